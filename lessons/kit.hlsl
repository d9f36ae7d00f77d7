// The shaders that the lessons share. Nothing here needs changing: every lesson's fault is in its barriers.
cbuffer Constants : register(b0) { float hour; float size; };
Texture2D first : register(t0);
Texture2D second : register(t1);
StructuredBuffer<float> heights : register(t2);
SamplerState smooth : register(s0);
RWTexture2D<unorm float4> canvas : register(u0);
RWTexture2D<unorm float4> sketch : register(u1);
RWStructuredBuffer<float> new_heights : register(u2);

// Hills under a sun, from noon (hour = 0) to dusk (hour = 1).
float3 hills(float2 p) {
    float3 top = lerp(float3(0.16, 0.45, 0.86), float3(0.16, 0.10, 0.38), hour);
    float3 haze = lerp(float3(0.80, 0.92, 0.98), float3(1.00, 0.56, 0.30), hour);
    float away = length(p - float2(0.32 + 0.34 * hour, 0.20 + 0.22 * hour));
    float3 colour = lerp(top, haze, saturate(p.y * 1.7)) + float3(0.5, 0.35, 0.1) * saturate(1 - away * 3.5) * 0.6;
    colour = lerp(colour, float3(1, 0.97, 0.82), saturate((0.085 - away) * 200));
    float3 land = lerp(float3(0.05, 0.33, 0.22), float3(0.10, 0.05, 0.20), hour);
    [unroll] for (int i = 0; i < 3; i++) {
        float ridge = 0.55 + 0.14 * i + 0.06 * sin(p.x * (9 - 2 * i) + i * 2.3) + 0.018 * sin(p.x * 27 + i * 4);
        colour = lerp(colour, lerp(haze, land, 0.45 + 0.27 * i), saturate((p.y - ridge) * 200));
    }
    return colour;
}

// A banded planet. Alpha is 0 around it.
float4 planet(float2 p) {
    float2 q = (p - 0.5) / 0.34;
    float z = sqrt(saturate(1 - dot(q, q)));
    float band = 0.5 + 0.5 * sin((q.y + 0.3 * q.x + 0.15 * z) * 11);
    float3 colour = lerp(float3(0.90, 0.42, 0.20), float3(1.00, 0.86, 0.62), band);
    return float4(colour * (0.18 + 0.9 * saturate(dot(float3(q, z), float3(-0.5, -0.45, 0.74)))), dot(q, q) < 1);
}

struct Screen { float4 position : SV_Position; float2 uv : TEXCOORD; };

Screen screen_vs(uint i : SV_VertexID) {
    float2 uv = float2(i == 1 ? 2 : 0, i == 2 ? 2 : 0);
    Screen o = { float4(uv * float2(2, -2) + float2(-1, 1), 0, 1), uv };
    return o;
}

float4 hills_ps(Screen s) : SV_Target { return float4(hills(s.uv), 1); }

float4 planet_ps(Screen s) : SV_Target {
    float4 colour = planet(s.uv);
    clip(colour.a - 0.5);
    return colour;
}

float4 show_ps(Screen s) : SV_Target { return float4(first.SampleLevel(smooth, s.uv, 0).rgb, 1); }

// The first image, with its reflection in rippling water.
float4 lake_ps(Screen s) : SV_Target {
    float depth = saturate((s.uv.y - 0.68) / 0.32);
    float2 uv = depth > 0 ? float2(s.uv.x + 0.012 * depth * sin(s.uv.y * 190), 0.85 - 0.7 * depth) : s.uv * float2(1, 1.25);
    return float4(first.SampleLevel(smooth, saturate(uv), 0).rgb * (depth > 0 ? float3(0.72, 0.80, 0.92) : 1), 1);
}

// The first image on the left of a slanted line, the second on the right.
float4 wipe_ps(Screen s) : SV_Target {
    float side = s.uv.x + 0.3 * s.uv.y - 0.65;
    float3 colour = side < 0 ? first.SampleLevel(smooth, s.uv, 0).rgb : second.SampleLevel(smooth, s.uv, 0).rgb;
    return float4(abs(side) < 0.005 ? 1 : colour, 1);
}

// Four mips of the first image, in four stripes.
float4 mips_ps(Screen s) : SV_Target {
    uint mip = uint(s.uv.x * 4);
    return float4(first.Load(int3(uint2(s.position.xy) >> mip, mip)).rgb, 1);
}

// A skyline of 32 towers in front of the first image.
float4 towers_ps(Screen s) : SV_Target {
    uint2 p = uint2(s.position.xy);
    bool window = p.x % 4 == 2 && p.y % 6 < 2 && (p.x * 7 + p.y / 6 * 13) % 5 < 3;
    float3 tower = window ? float3(1, 0.85, 0.4) : float3(0.07, 0.06, 0.14);
    return float4(1 - s.uv.y < heights[p.x / 8] ? tower : first.SampleLevel(smooth, s.uv, 0).rgb, 1);
}

[numthreads(1, 1, 1)] void towers_cs(uint i : SV_DispatchThreadID) {
    new_heights[i] = 0.12 + (i * i * 7 + i * 3) % 11 * 0.03;
}

[numthreads(8, 8, 1)] void hills_cs(uint2 p : SV_DispatchThreadID) { canvas[p] = float4(hills((p + 0.5) / 256), 1); }

// Turns the sketch into a kaleidoscope.
[numthreads(8, 8, 1)] void fold_cs(uint2 p : SV_DispatchThreadID) {
    uint2 q = uint2(abs(p - 127.5));
    canvas[p] = sketch[uint2(min(q.x, q.y) + 110, 255 - max(q.x, q.y) * 2)];
}

[numthreads(8, 8, 1)] void halve_cs(uint2 p : SV_DispatchThreadID) {
    int3 at = int3(p * 2, 0);
    canvas[p] = (first.Load(at) + first.Load(at, int2(1, 0)) + first.Load(at, int2(0, 1)) + first.Load(at, int2(1, 1))) / 4;
}

// A Julia set, `size` texels across. Few threads and a long loop: it keeps a handful of cores busy for a long time.
[numthreads(8, 8, 1)] void julia_cs(uint2 p : SV_DispatchThreadID) {
    float2 z = (p + 0.5) / size * 2.6 - 1.3;
    float steps = 0;
    for (int i = 0; i < 300; i++) {
        bool inside = dot(z, z) < 4;
        z = inside ? float2(z.x * z.x - z.y * z.y - 0.4, 2 * z.x * z.y + 0.6 + 0.1 * hour) : z;
        steps += inside;
    }
    canvas[p] = float4(sqrt(saturate(steps / float3(60, 120, 25))), 1);
}
