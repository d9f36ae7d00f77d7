cbuffer Frame : register(b0) { float2 scroll; float time; };
Texture2D first : register(t0);
Texture2D second : register(t1);
StructuredBuffer<float4> sparks : register(t2);
RWStructuredBuffer<float4> new_sparks : register(u0);
Texture2D tiles[] : register(t0, space1);
SamplerState smooth : register(s0);

static const uint GRID = 100;
static const uint SPARKS = 8;

struct Screen { float4 position : SV_Position; float2 uv : TEXCOORD; };

Screen screen_vs(uint id : SV_VertexID) {
    float2 uv = float2(id == 1 ? 2 : 0, id == 2 ? 2 : 0);
    Screen screen = { float4(uv * float2(2, -2) + float2(-1, 1), 0, 1), uv };
    return screen;
}

[numthreads(SPARKS, 1, 1)]
void move_sparks(uint i : SV_DispatchThreadID) {
    float angle = time + i * 6.2832 / SPARKS;
    new_sparks[i] = float4(0.5 + 0.33 * float2(cos(angle), sin(angle)), 0, 0);
}

// A window of 10 by 10 on a wall of tiles, each with a texture of its own.
float4 wall(Screen s) : SV_Target {
    float2 place = s.uv * 10 + scroll;
    uint2 tile = uint2(place) % GRID;
    return tiles[NonUniformResourceIndex(tile.y * GRID + tile.x)].SampleLevel(smooth, frac(place), 0);
}

float4 bright(Screen s) : SV_Target { return max(first.Sample(smooth, s.uv) - 0.6, 0) * 2; }

float4 blur(float2 uv, float2 step) {
    return (first.Sample(smooth, uv - step) + first.Sample(smooth, uv) + first.Sample(smooth, uv + step)) / 3;
}
float4 blur_x(Screen s) : SV_Target { return blur(s.uv, float2(0.02, 0)); }
float4 blur_y(Screen s) : SV_Target { return blur(s.uv, float2(0, 0.02)); }

float4 compose(Screen s) : SV_Target {
    float3 color = 0.6 * first.Sample(smooth, s.uv).rgb + second.Sample(smooth, s.uv).rgb;
    for (uint i = 0; i < SPARKS; i++) color += saturate(1.5 - 25 * distance(s.uv, sparks[i].xy));
    return float4(color, 1);
}
