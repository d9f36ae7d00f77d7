use emu_shaders::{Hlsl, Shader, Stage};

#[test]
fn an_error_points_at_its_place() {
    let source = "float4 main(float4 colour : COLOR) : SV_Target {\n\treturn /* é */ color;\n}";
    let error = Hlsl::new(source).file("lit.emu").first_line(10).compile("main", Stage::Pixel).unwrap_err();
    let expected = "lit.emu:11:17: 'color' is not declared; did you mean 'colour'?\n 11 |  return /* é */ color;\n    |                 ^";
    assert_eq!(error.to_string(), expected);
}

/// Each case is declarations, a pixel shader's body with `@` before the place of the error, and part of the message.
#[test]
fn mistakes_and_missing_features_are_named() {
    let cases = [
        ("", "float3 v = @float2(1, 2);", "cannot convert float2 to float3"),
        ("", "float3 v = @float3(1, 2);", "float3 has 3 components, not 2"),
        ("", "float2 v; v.@z = 1;", "float2 has no member 'z'"),
        ("", "float2 v; @v.xx = 1;", "repeats a component"),
        ("", "const int n = 1; @n = 2;", "constant"),
        ("", "int a[2]; a[@2] = 1; return a[0];", "int[2] has no element 2"),
        ("", "int n = 2; int a[@n];", "must be a constant"),
        ("", "int a; float @a;", "declared twice"),
        ("", "if (@bool2(1, 0)) {}", "use any() or all()"),
        ("", "int a = @1\nint b;", "expected ';' after '1'"),
        ("", "@flaot4 v;", "did you mean 'float4'?"),
        ("", "@saturat(1);", "did you mean 'saturate'?"),
        ("", "@lerp(1, 2);", "takes 3 arguments, not 2"),
        ("", "1.0 @& 1;", "needs integers"),
        ("", "@break;", "in a loop or a switch"),
        ("", "switch (1) { case 1: @case 1: break; }", "appears twice"),
        ("", "@uint16_t n;", "16bit"),
        ("", "EvaluateAttributeCentroid(@1);", "takes an input of the pixel shader"),
        ("", "@GroupMemoryBarrierWithGroupSync();", "needs a compute shader"),
        ("float g;", "@g = 1;", "needs 'static'"),
        ("Texture2D t;", "@t[uint2(0, 0)] = 1;", "read-only"),
        ("Texture2D t; SamplerComparisonState s;", "t.Sample(@s, 0);", "expected a SamplerState"),
        ("Texture2D t : register(@u0);", "", "needs a 't' register"),
        ("Texture2D a : register(t0), b : register(t0);", "return a[uint2(0, 0)] + @b[uint2(0, 0)];", "both at t0"),
        ("Texture2D a, b; bool c;", "Texture2D t = a; if (c) t = b; return @t[uint2(0, 0)];", "one global resource"),
        ("cbuffer C { float3 @v : packoffset(c0.z); }", "", "cross a 16-byte row"),
        ("int f(int n) { return @f(n); }", "f(1);", "no recursion"),
        ("int @f() {}", "f();", "must return int"),
        ("void f(int a, float b) {} void f(float a, int b) {}", "@f(1, 1);", "ambiguous"),
        ("struct S { int a; }; void f(S s) {}", "@f(1);", "takes (S), not (int)"),
        ("#@if 1\n", "", "no #endif"),
        ("#@error too old\n", "", "#error too old"),
        ("#include @\"x.h\"\n", "", "cannot include 'x.h'"),
        ("#define M(a) a\n", "@M(1, 2);", "takes 1 arguments, not 2"),
        ("@/* open", "", "never ends"),
    ];
    for (declarations, body, message) in cases {
        let marked = format!("{declarations} float4 main() : SV_Target {{ {body} return 0; }}");
        let error = Shader::from_hlsl(&marked.replace('@', ""), "main", Stage::Pixel).expect_err(&marked);
        let before = marked.split('@').next().unwrap();
        let place = (before.split('\n').count(), before.rsplit('\n').next().unwrap().len() + 1);
        assert!(
            error.message.contains(message) && (error.line as usize, error.column as usize) == place,
            "{marked}\n{error}"
        );
    }
}

#[test]
fn entry_points_are_checked() {
    let cases = [
        ("void mian() {}", Stage::Vertex, "did you mean 'mian'?"),
        ("void main() {}", Stage::Compute, "needs [numthreads"),
        ("[numthreads(64, 64, 1)] void main() {}", Stage::Compute, "1 to 1024"),
        ("float4 main(float4 p) : SV_Position { return p; }", Stage::Vertex, "'p' needs a semantic"),
        ("float4 main() : COLOR { return 0; }", Stage::Pixel, "use SV_Target"),
        ("float4 main(float x : X) : SV_Position { return ddx(x); }", Stage::Vertex, "needs a pixel shader"),
        (
            "[maxvertexcount(3)] void main(triangle float4 p[3] : P, inout TriangleStream<float4> s) {}",
            Stage::Vertex,
            "geometry",
        ),
        (
            "groupshared float s[9000]; [numthreads(1, 1, 1)] void main() { s[0] = 1; }",
            Stage::Compute,
            "more than 32768",
        ),
    ];
    for (source, stage, message) in cases {
        let error = Shader::from_hlsl(source, "main", stage).expect_err(source);
        assert!(error.message.contains(message), "{source}\n{error}");
    }
}
