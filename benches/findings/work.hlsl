cbuffer Constants : register(b0) { uint steps; };
Texture2D image : register(t0);
StructuredBuffer<uint> numbers : register(t1);
RWStructuredBuffer<uint> target : register(u0);

uint churn(uint x) {
    for (uint step = 0; step < steps; step++) x = x * 1664525 + (x >> 13);
    return x;
}

[numthreads(64, 1, 1)] void churn_cs(uint i : SV_DispatchThreadID) { target[i] = churn(i); }
[numthreads(64, 1, 1)] void read_cs(uint i : SV_DispatchThreadID) { target[i] = churn(numbers[i]); }

float4 screen_vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0.5, 1); }
float4 ramp_ps(float4 p : SV_Position) : SV_Target { return float4(p.xy / 1024, churn(p.x) % 2 / 255.0, 1); }
float4 read_ps(float4 p : SV_Position) : SV_Target { return image.Load(int3(p.xy, 0)).gbra; }
