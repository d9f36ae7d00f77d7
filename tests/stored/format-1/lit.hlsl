Texture2D albedo : register(t0);
float4 main(float4 p : SV_Position) : SV_Target { return albedo[p.xy]; }
