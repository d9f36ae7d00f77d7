// glslangValidator -D -V -S vert -e vs rings.hlsl -o rings.vs.spv
// glslangValidator -D -V -S frag -e ps rings.hlsl -o rings.ps.spv
cbuffer Constants : register(b0) { float4 tint; };
Texture2D palette : register(t1);
SamplerState smooth : register(s2);

struct Varyings { float4 position : SV_Position; float2 uv : TEXCOORD0; };

Varyings vs(uint id : SV_VertexID) {
    Varyings o;
    o.uv = float2(id == 1 ? 2 : 0, id == 2 ? 2 : 0);
    o.position = float4(o.uv * float2(2, -2) + float2(-1, 1), 0, 1);
    return o;
}

float4 ps(Varyings v) : SV_Target {
    float radius = length(v.uv - 0.5);
    if (radius > 0.48) discard;
    float4 sum = 0;
    for (float ring = 0; ring < radius; ring += 0.125) sum += palette.SampleLevel(smooth, v.uv + ring, 0);
    return sum * tint;
}
