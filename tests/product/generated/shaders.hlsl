// Every write depends on its command's `seed`, and every read lands in an output, so that a wrong order shows.
cbuffer Constants : register(b0) { uint seed; uint first; };
cbuffer Table : register(b1) { uint4 table[1024]; };
Texture2D image : register(t0);
StructuredBuffer<uint> numbers : register(t1);
RWStructuredBuffer<uint> source : register(u0);
RWStructuredBuffer<uint> target : register(u1);
RWTexture2D<unorm float4> canvas : register(u2);
RWTexture2D<unorm float4> painted : register(u3);

float4 pattern(float2 p) { return float4(frac(p / 128 + seed * 0.07), frac(seed * 0.31), 1); }
float4 colour(uint word) { return (word >> uint4(0, 8, 16, 24) & 255) / 255.0; }
uint index(float4 p) { return uint(p.y) * 64 + uint(p.x); }

float4 screen_vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0.5, 1); }
// Its depth runs from 0 to 1 across the screen, so that any depth it is tested against leaves its own edge.
float4 slope_vs(uint i : SV_VertexID) : SV_Position { return float4(screen_vs(i).xy, i == 1 ? 2 : 0, 1); }
float4 triangle_vs(uint i : SV_VertexID) : SV_Position {
    float2 corner = float2(i == 0 ? 0 : i == 1 ? 0.9 : -0.9, i == 0 ? 0.9 : -0.9);
    return float4(corner + frac(seed * 0.37) / 4, frac(seed * 0.13) / 2 + i * 0.25, 1);
}

// One point for each word of a buffer.
struct Dot { float4 position : SV_Position; nointerpolation uint word : WORD; };
Dot dot_at(uint i, uint word) {
    Dot result = { float4((float2(i % 64, i / 64) + 0.5) / 32 - 1, 0.5, 1), word };
    return result;
}
Dot fetch_vs(uint i : SV_VertexID, uint word : WORD) { return dot_at(i, word); }
Dot load_vs(uint i : SV_VertexID) { return dot_at(i, numbers[i]); }
float4 dot_ps(Dot input) : SV_Target { return colour(input.word); }

float4 pattern_ps(float4 p : SV_Position) : SV_Target { return pattern(p.xy); }
float4 image_ps(float4 p : SV_Position) : SV_Target { return image.Load(int3(p.xy, 0)).gbra; }
float4 numbers_ps(float4 p : SV_Position) : SV_Target { return colour(numbers[4095 - index(p)]); }
float4 fill_ps(float4 p : SV_Position) : SV_Target {
    target[index(p)] = index(p) * 5 + seed * 7919;
    return 0;
}

[numthreads(64, 1, 1)] void fill_cs(uint i : SV_DispatchThreadID) { target[first + i] = i * 3 + seed * 7919; }
[numthreads(64, 1, 1)] void add_cs(uint i : SV_DispatchThreadID) { InterlockedAdd(target[i], seed); }
[numthreads(64, 1, 1)] void mirror_cs(uint i : SV_DispatchThreadID) { target[i] = source[4095 - i] + seed; }
[numthreads(64, 1, 1)] void numbers_cs(uint i : SV_DispatchThreadID) { target[i] = numbers[first + i] + seed; }
[numthreads(64, 1, 1)] void table_cs(uint i : SV_DispatchThreadID) { target[i] = table[i].x + seed; }
[numthreads(8, 8, 1)] void paint_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = pattern(p); }
[numthreads(8, 8, 1)] void image_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = image.Load(int3(p, 0)).brga; }
[numthreads(8, 8, 1)] void repaint_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = painted[p].grba; }
