// Small passes that the workloads share.
cbuffer Constants : register(b0) { uint seed; uint size; };
Texture2D image : register(t0);
Texture2D other : register(t1);
StructuredBuffer<float4> particles : register(t2);
RWStructuredBuffer<float4> moved : register(u0);
RWTexture2D<float4> canvas : register(u1);
SamplerState smooth : register(s0);

float4 screen_vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0.5, 1); }

// One small triangle for each particle.
float4 particle_vs(uint i : SV_VertexID) : SV_Position {
    return float4(particles[i / 3].xy + 0.03 * float2(i % 3 == 1, i % 3 == 2), 0.5, 1);
}

float4 pattern(float2 p) { return float4(0.5 + 0.5 * sin(p.xyx * float3(0.05, 0.04, 0.02) + seed), 1); }

float4 blurred(float2 p) {
    float4 sum = 0;
    for (int i = -2; i <= 2; i++) sum += image.SampleLevel(smooth, (p + i * float2(seed & 1, ~seed & 1)) / size, 0);
    return sum / 5;
}

float4 pattern_ps(float4 p : SV_Position) : SV_Target { return pattern(p.xy); }
float4 blur_ps(float4 p : SV_Position) : SV_Target { return blurred(p.xy); }
float4 mix_ps(float4 p : SV_Position) : SV_Target {
    return lerp(image.Sample(smooth, p.xy / size), other.Sample(smooth, p.xy / size), 0.3);
}

[numthreads(8, 8, 1)] void pattern_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = pattern(p); }
[numthreads(8, 8, 1)] void blur_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = blurred(p + 0.5); }

[numthreads(64, 1, 1)] void move_cs(uint i : SV_DispatchThreadID) {
    float4 mine = particles[i], neighbour = particles[(i * 7 + seed) % size];
    moved[i] = sin(mine.yzwx + neighbour + i * float4(0.37, 0.11, 0.73, 0.59));
}
