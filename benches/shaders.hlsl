// One kernel for each kind of work that the executor does.
RWStructuredBuffer<float> results : register(u0);
groupshared float4 tile[272];
groupshared uint bins[64];

[numthreads(16, 16, 1)]
void arithmetic(uint2 id : SV_DispatchThreadID, uint i : SV_GroupIndex) {
    float3 p = float3(id * 0.01, 1), sum = 0;
    for (int light = 0; light < 100; light++) {
        float3 towards = float3(light * 0.1, 2, -1) - p, h = normalize(towards + float3(0, 0, 1));
        sum += lerp(p, h, saturate(dot(h, p))) / (1 + dot(towards, towards));
    }
    results[i] = sum.x + sum.y + sum.z;
}

[numthreads(16, 16, 1)]
void transcendental(uint2 id : SV_DispatchThreadID, uint i : SV_GroupIndex) {
    float x = id.x * 0.01 + id.y;
    for (int n = 0; n < 20; n++) x = pow(1.5 + sin(x), 2.2) + cos(x + n);
    results[i] = x;
}

[numthreads(16, 16, 1)]
void divergent(uint2 id : SV_DispatchThreadID, uint i : SV_GroupIndex) {
    float3 ray = normalize(float3(id * 0.01 - 0.6, 1));
    float t = 0;
    for (int n = 0; n < 80; n++) {
        float3 p = ray * t - float3(0, 0.6, 3);
        float d = min(length(p) - 0.7, length(max(abs(p - 0.5) - 0.3, 0)));
        if (d < 0.001 || t > 50) break;
        t += d;
    }
    results[i] = t;
}

[numthreads(256, 1, 1)]
void shared_memory(uint i : SV_GroupIndex) {
    tile[i] = i * float4(1, 2, 3, 4);
    GroupMemoryBarrierWithGroupSync();
    float4 sum = 0;
    for (uint n = 0; n < 16; n++) sum += tile[i + n];
    sum += tile[i * 7 % 256];
    InterlockedAdd(bins[uint(sum.x) % 64], 1);
    GroupMemoryBarrierWithGroupSync();
    results[i] = dot(sum, bins[i / 4]);
}

[numthreads(16, 16, 1)]
void local_array(uint i : SV_GroupIndex) {
    float values[8] = { 1, 2, 3, 4, 5, 6, 7, 8 };
    for (uint n = 0; n < 100; n++) values[n % 8] += values[(n + i) % 8] * 0.5;
    results[i] = values[0];
}
