Texture2D source : register(t0);
StructuredBuffer<uint> numbers : register(t1);
RWStructuredBuffer<uint> result : register(u0);
cbuffer Constants : register(b0) { uint index; };

float4 vs(uint id : SV_VertexID) : SV_Position { return float4(id == 1 ? 3 : -1, id == 2 ? -3 : 1, 0, 1); }
float4 flat() : SV_Target { return index % 7 / 7.0; }
float4 show(float4 at : SV_Position) : SV_Target { return source[at.xy]; }
[numthreads(1, 1, 1)] void put() { result[index] = index + 1; }
[numthreads(1, 1, 1)] void add() { result[0] += index; }
[numthreads(1, 1, 1)] void take() { result[index] = numbers[0]; }
