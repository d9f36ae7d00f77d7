// Small shaders that the feature tests share.
cbuffer Constants : register(b0) { float4 colour; float depth; };

float4 screen_vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, depth, 1); }
float4 mesh_vs(float2 p : POSITION) : SV_Position { return float4(p, 0.5, 1); }
float4 colour_ps() : SV_Target { return colour; }
float4 white_ps() : SV_Target { return 1; }
