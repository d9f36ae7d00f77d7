// Meshes under one light with a shadow map.

cbuffer Constants : register(b0) {
    float4x4 to_clip;
    float4x4 to_light;
    float3 centre;
    float material;
    float3 scale;
};

Texture2D<float> shadow_map : register(t0);
SamplerComparisonState shadow_sampler : register(s1);

static const float3 LIGHT = normalize(float3(-3, 5, -2));

struct Surface {
    float4 position : SV_Position;
    float3 world : WORLD;
    float3 normal : NORMAL;
    float2 uv : TEXCOORD;
};

float4 shadow_vs(float3 position : POSITION) : SV_Position {
    return mul(to_light, float4(centre + position * scale, 1));
}

Surface scene_vs(float3 position : POSITION, float3 normal : NORMAL, float2 uv : TEXCOORD) {
    float3 world = centre + position * scale;
    Surface surface = { mul(to_clip, float4(world, 1)), world, normal, uv };
    return surface;
}

float3 light(Surface s) {
    float3 normal = normalize(s.normal);
    float3 p = mul(to_light, float4(s.world + 0.04 * normal, 1)).xyz;
    float visible = shadow_map.SampleCmpLevelZero(shadow_sampler, p.xy * float2(0.5, -0.5) + 0.5, p.z - 0.001);
    return float3(0.24, 0.28, 0.36) + float3(0.85, 0.78, 0.66) * visible * saturate(dot(normal, LIGHT));
}
