// Shaders of the gallery, whose golden pictures benches/peers/agree.py holds to lavapipe's.
cbuffer Constants : register(b0) { uint hue; };
Texture2D image : register(t0);
TextureCube cube : register(t1);
SamplerState chosen : register(s0);
RWStructuredBuffer<uint> noise : register(u0);

struct Cell { float4 position : SV_Position; float2 uv : TEXCOORD; };

Cell cell_vs(uint i : SV_VertexID) {
    Cell cell;
    cell.uv = float2(i == 1 ? 2 : 0, i == 2 ? 2 : 0);
    cell.position = float4(cell.uv * float2(2, -2) + float2(-1, 1), 0.5, 1);
    return cell;
}

// Triangles of both windings that overlap and cross in depth.
Cell star_vs(uint i : SV_VertexID) {
    float angle = i * 2.1 * (i / 3 % 2 == 0 ? 1 : -1) + i / 3 * 0.9;
    Cell cell;
    cell.uv = float2(cos(angle), sin(angle)) * 0.9;
    cell.position = float4(cell.uv, 0.2 + i % 3 * 0.3, 1);
    return cell;
}

float4 paint_ps(Cell cell) : SV_Target {
    return float4(0.5 + 0.5 * cos(hue * 1.1 + float3(0, 2, 4) + float3(cell.uv * 3, 0)), 0.2 + 0.7 * cell.uv.y);
}
float4 veil_ps(Cell cell) : SV_Target { return float4(cell.uv.yx, 0.6, saturate(1.2 - 2 * length(cell.uv - 0.5))); }
float4 flat_ps(Cell cell) : SV_Target { return float4(0.6 + cell.uv * 0.4, 0.8, 1); }

float4 tiled_ps(Cell cell) : SV_Target { return image.Sample(chosen, cell.uv * 4 - 1.49); }
float4 show_ps(Cell cell) : SV_Target { return image.Sample(chosen, cell.uv); }
float4 gather_ps(Cell cell) : SV_Target { return frac(image.GatherGreen(chosen, cell.uv + 0.003) * 15.9); }
float4 offset_ps(Cell cell) : SV_Target { return image.SampleLevel(chosen, cell.uv, 1, int2(-5, 3)); }
float4 texels_ps(Cell cell) : SV_Target { return image.Load(int3(cell.uv * float2(128, 16), 0)); }
float4 sky_ps(Cell cell) : SV_Target {
    float2 angles = cell.uv * float2(6.283, 3.1416);
    return cube.SampleLevel(chosen, float3(cos(angles.x) * sin(angles.y), cos(angles.y), sin(angles.x) * sin(angles.y)), 0);
}

[numthreads(64, 1, 1)]
void scramble_cs(uint i : SV_DispatchThreadID) {
    uint x = i * 747796405u + 12345u;
    x = (x ^ x >> 15) * 277803737u;
    noise[i] = x ^ x >> 13;
}
