// What needs the whole machine, of shader models 5.1 to 6.6.

cbuffer Constants : register(b0) { uint first; };
RWStructuredBuffer<uint> words : register(u0);

struct Varyings {
    float4 position : SV_Position;
    float2 pixel : PIXEL;
    nointerpolation uint corner : CORNER;
    nointerpolation uint instance : INSTANCE;
};

// Covers a target of 4x4 pixels with a triangle whose legs are 8 long.
Varyings corners_vs(uint id : SV_VertexID, uint instance : SV_InstanceID) {
    float2 pixel = float2(id == 1 ? 8 : 0, id == 2 ? 8 : 0);
    Varyings o = { float4(pixel.x / 2 - 1, 1 - pixel.y / 2, 0, 1), pixel, 10 * id, instance };
    return o;
}

[RootSignature("RootFlags(CBV_SRV_UAV_HEAP_DIRECTLY_INDEXED | SAMPLER_HEAP_DIRECTLY_INDEXED), "
               "RootConstants(num32BitConstants = 1, b0), DescriptorTable(SRV(t0, numDescriptors = unbounded, "
               "flags = DESCRIPTORS_VOLATILE), UAV(u1, space = 2, offset = 5), visibility = SHADER_VISIBILITY_PIXEL), "
               "CBV(b1, flags = DATA_STATIC), StaticSampler(s0, filter = FILTER_COMPARISON_MIN_MAG_MIP_LINEAR, "
               "addressV = TEXTURE_ADDRESS_BORDER, borderColor = STATIC_BORDER_COLOR_OPAQUE_BLACK)")]
[numthreads(4, 1, 1)]
void bindless_cs(uint i : SV_GroupIndex) {
    StructuredBuffer<uint> source = ResourceDescriptorHeap[NonUniformResourceIndex(first + i % 2)];
    Texture2D<float> ramp = ResourceDescriptorHeap[first + 2];
    SamplerState sampling = SamplerDescriptorHeap[NonUniformResourceIndex(3 + i / 2)];
    RWStructuredBuffer<uint> target = ResourceDescriptorHeap[first + 3];
    target[i] = source[i / 2] + ramp.SampleLevel(sampling, float2(1.25, 0), 0);
}

RasterizerOrderedTexture2D<uint> layers : register(u1);

void ordered_ps(Varyings v) {
    uint2 at = v.position.xy;
    layers[at] = 3 * layers[at] + v.instance + 1;
}

float4 barycentric_ps(Varyings v, float3 weights : SV_Barycentrics) : SV_Target {
    return float4(weights, GetAttributeAtVertex(v.corner, 2));
}

float4 evaluate_ps(Varyings v) : SV_Target {
    return float4(EvaluateAttributeAtSample(v.pixel, 1), EvaluateAttributeSnapped(v.pixel, int2(-8, 4)));
}

ByteAddressBuffer sparse : register(t0);

[numthreads(3, 1, 1)]
void residency_cs(uint i : SV_GroupIndex) {
    uint status, word = sparse.Load(i << 16, status);
    words[i] = CheckAccessFullyMapped(status) ? 100 + word : word;
}

RWTexture2D<uint64_t> nearest : register(u1);
RWStructuredBuffer<uint64_t> total : register(u2);
RWStructuredBuffer<uint16_t> shorts : register(u3);

[numthreads(64, 1, 1)]
void widths_cs(uint i : SV_DispatchThreadID) {
    InterlockedMax(nearest[uint2(i % 2, 0)], uint64_t(i % 100) << 32 | i);
    InterlockedAdd(total[0], 0x1000000ull * i);
    if (i < 3) shorts[i] = uint16_t(i + 1);
}

Texture2D<float> levels : register(t0);
SamplerState sharp : register(s0);
groupshared uint2 exchanged[4];

[numthreads(2, 2, 1)]
void derivative_cs(uint2 at : SV_GroupThreadID, uint i : SV_GroupIndex) {
    exchanged[i] = uint2(levels.Sample(sharp, at * first / 4.0), i);
    GroupMemoryBarrierWithGroupSync();
    words[i] = exchanged[3 - i].x + exchanged[3 - i].y;
}

Texture2D partial : register(t0);

[numthreads(2, 1, 1)]
void sampled_residency_cs(uint mip : SV_GroupIndex) {
    uint sampled, loaded;
    partial.SampleLevel(sharp, 0.5, mip, 0, sampled);
    partial.Load(int3(1, 1, mip), 0, loaded);
    words[mip] = CheckAccessFullyMapped(sampled) + 10 * CheckAccessFullyMapped(loaded);
}

struct Tilted {
    float4 position : SV_Position;
    float smooth : SMOOTH;
    noperspective float straight : STRAIGHT;
    nointerpolation float flat : FLAT;
};

// A strip in perspective, which the near plane cuts.
Tilted tilted_vs(uint id : SV_VertexID) {
    const float4 corners[] = { -3, -1, -0.5, 1, -1, 4, 1, 2, 3, -3, 1, 3, 5, 4, 0.5, 1.5 };
    Tilted o = { corners[id], id * id, id * id, id * id };
    return o;
}

void consistent_ps(Tilted v, float3 smooth : SV_Barycentrics0, noperspective float3 straight : SV_Barycentrics1) {
    float3 corners = { GetAttributeAtVertex(v.flat, 0), GetAttributeAtVertex(v.flat, 1), GetAttributeAtVertex(v.flat, 2) };
    float3 found = { dot(smooth, corners), dot(straight, corners), EvaluateAttributeCentroid(v.smooth) };
    InterlockedOr(words[0], all(abs(found - float3(v.smooth, v.straight, v.smooth)) < 1e-3) ? 1 : 2);
}
