//! Vertex fetch (8), and loads, stores and queries (22.4), in range and out of it.

use super::{evaluated, statements};

const PAIR: &str = "buffer t size=16 flags=uav\ninit t {1, 2, 3, 4}\n";

#[test]
fn loads_out_of_bounds() {
    let mut s = statements();
    let texture = |format: &str| format!("texture t 4x4 {format} mips=2 array=2\ninit t u8{{255, 255}}");
    let (array, far) = ("Texture2DArray t;", "t.Load(int4(4, 0, 0, 0))");
    #[rustfmt::skip]
    let rows = [
        ("22.4.6 the format's channels are 0", texture("R8G8B8A8_UNORM"), array, far, "{0.0, 0.0, 0.0, 0.0}"),
        ("22.4.6 missing channels have their defaults", texture("R8G8_UNORM"), array, far, "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.6 an integer's default is 1", texture("R16_UINT"), "Texture2DArray<uint4> t;", far, "{0, 0, 0, 1}"),
        ("22.4.6 BC1 has alpha", texture("BC1_UNORM"), array, far, "{0.0, 0.0, 0.0, 0.0}"),
        ("22.4.6 BC6H has none", texture("BC6H_UF16"), array, far, "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.6 a slice out of range", texture("R8_UNORM"), array, "t.Load(int4(0, 0, 2, 0))", "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.6 a level out of range", texture("R8_UNORM"), array, "t.Load(int4(0, 0, 0, 2))", "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.6 an offset below zero", texture("R8_UNORM"), array, "t.Load(0, int2(-1, 0)).x", "{0.0}"),
        ("22.4.6 an offset into range", texture("R8_UNORM"), array, "t.Load(int4(4, 0, 0, 0), int2(-3, 0)).x", "{1.0}"),
        ("22.4.6 the view's bounds count", texture("R8_UNORM") + "\ninit t[slice=1] u8{9}\nbind t[slice=0]", array, "t.Load(int4(0, 0, 1, 0)).x", "{0.0}"),
        ("22.4.6 a typed buffer", format!("{PAIR}bind t[format=R32G32_UINT]"), "Buffer<uint4> t;", "t[2]", "{0, 0, 0, 1}"),
        ("22.4.6 nothing bound is all 0", "bind null".into(), array, "t.Load(0)", "{0.0, 0.0, 0.0, 0.0}"),
        ("22.4.7 ld2dms", "texture t 2x2 R16_FLOAT samples=2 flags=rt".into(), "Texture2DMS<float4> t;", "t.Load(int2(0, 2), 0)", "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.8 ld_uav_typed", "texture t 2x2 R32_FLOAT flags=uav state=UNORDERED_ACCESS".into(), "RWTexture2D<float4> t;", "t[int2(-1, 0)]", "{0.0, 0.0, 0.0, 1.0}"),
        ("22.4.10 ld_raw goes by component", PAIR.into(), "ByteAddressBuffer t;", "t.Load4(8)", "{3, 4, 0, 0}"),
        ("22.4.10 an address does not wrap", PAIR.into(), "ByteAddressBuffer t;", "t.Load4(none - 8)", "{0, 0, 0, 0}"),
        ("22.4.12 ld_structured", PAIR.into(), "StructuredBuffer<uint2> t;", "uint4(t[2], t[none + 0x20000000])", "{0, 0, 0, 0}"),
        ("7.5 a constant buffer", "buffer t size=512\ninit t[offset=256] {5}\nbind t[size=256]".into(), "cbuffer t { uint4 rows[32]; };", "rows[none + 16].x", "{0}"),
        ("7.5.1 an immediate constant buffer", String::new(), "static const uint rows[3] = {4, 5, 6};", "uint2(rows[none + 2], rows[none + 3])", "{6, 0}"),
    ];
    for (statement, setup, declarations, expression, wanted) in rows {
        s.hold(statement, evaluated(&setup, declarations, expression, wanted));
    }
}

#[test]
fn stores_out_of_bounds() {
    let mut s = statements();
    #[rustfmt::skip]
    let rows = [
        ("22.4.9 store_uav_typed", "[size=8,format=R32_UINT]", "RWBuffer<uint> t;", "t[2] = 9; t[-1] = 9;", "{1, 2, 3, 4}"),
        ("22.4.11 store_raw writes what is in bounds", "[size=12]", "RWByteAddressBuffer t;", "t.Store3(8, 9);", "{1, 2, 9, 4}"),
        ("22.4.13 store_structured", "[size=8]", "RWStructuredBuffer<uint2> t;", "t[1] = 9; t[0x20000000] = 9;", "{1, 2, 3, 4}"),
        ("22.17.12 an atomic", "[size=8]", "RWByteAddressBuffer t;", "t.InterlockedAdd(8, 5); t.InterlockedAdd(4, 5);", "{1, 7, 3, 4}"),
    ];
    for (statement, view, declaration, stores, wanted) in rows {
        let function = format!("{declaration} uint store() {{ {stores} return 0; }}");
        let program = evaluated(&format!("{PAIR}bind t{view}"), &function, "store()", "{0}");
        s.hold(statement, format!("{program}\noutput t\nexpect t {wanted}"));
    }
    let counted = format!("{PAIR}buffer n size=4 flags=uav\nbind t[counter=n]");
    s.hold(
        "22.17.18 a counter wraps, and gives its new value as it falls",
        evaluated(&counted, "RWStructuredBuffer<uint> t;", "t.DecrementCounter()", "{-1}"),
    );
}

#[test]
fn queries_of_views() {
    let mut s = statements();
    let size =
        "Texture2DArray t; uint4 size(uint mip) { uint4 d; t.GetDimensions(mip, d.x, d.y, d.z, d.w); return d; }";
    let array = "texture t 8x2 R8_UNORM mips=4 array=3\n";
    let ms = "texture t 2x2 R8_UNORM samples=4 flags=rt";
    let count = "uint count() { uint n; t.GetDimensions(n); return n; }";
    #[rustfmt::skip]
    let rows = [
        ("22.4.14 resinfo gives a level's size", array.into(), size.to_owned(), "size(2)", "{2, 1, 3, 4}"),
        ("22.4.14 it speaks of the view", format!("{array}bind t[mip=1,mips=2,slice=1]"), size.into(), "size(0)", "{4, 1, 1, 2}"),
        ("22.4.14 a level out of range has no size", array.into(), size.into(), "size(none + 4)", "{0, 0, 0, 4}"),
        ("22.4.14 nothing bound has none", "bind null".into(), size.into(), "size(0)", "{0, 0, 0, 0}"),
        ("22.4.1 bufinfo counts elements", format!("{PAIR}bind t[format=R16_UINT]"), format!("Buffer<uint> t; {count}"), "count()", "{8}"),
        ("22.4.22 samplepos", ms.into(), "Texture2DMS<float> t;".into(), "float4(t.GetSamplePosition(1), t.GetSamplePosition(none + 4))", "{0.375, -0.125, 0.0, 0.0}"),
    ];
    for (statement, setup, declarations, expression, wanted) in rows {
        s.hold(statement, evaluated(&setup, &declarations, expression, wanted));
    }
}

/// Streams out each vertex's attribute as `a`, and its vertex and instance IDs as `ids`.
fn fetched(state: &str, draw: &str, wanted: &str) -> String {
    format!(
        "queue gfx direct
        hlsl s
        void vs(inout uint4 a : A, uint v : SV_VertexID, uint i : SV_InstanceID, out uint ids : B) {{ ids = 10 * i + v; }}
        end hlsl
        graphics g vs=s:vs stream_output=A:4,B:1:1 {state}
        buffer t size=32
        init t {{1, 2, 3, 4, 5, 6, 7, 8}}
        buffer indices size=32
        init indices {{2, 0, 1, -1, 3, 2, 1, 0}}
        buffer a size=256
        buffer ids size=64
        buffer filled size=16
        execute gfx
          draw g {draw} so0=a so1=ids so_size0=filled so_size1=filled[offset=8]
        end
        output a
        output ids
        expect {wanted}"
    )
}

#[test]
fn the_input_assembler() {
    let mut s = statements();
    let points = "input=A:uint2 topology=points";
    #[rustfmt::skip]
    let rows = [
        ("8.16 VertexID starts at 0", points, "2 first=1 vb=t", "ids {0, 1}"),
        ("8.16 with indices it is the index", points, "2 base_vertex=1 vb=t ib=indices", "ids {2, 0}"),
        ("8.18 InstanceID starts at 0", points, "1 instances=2 first_instance=2 vb=t", "ids {0, 10}"),
        ("8.4.1 instance data starts at the first instance", "input=A:uint2:instance topology=points", "1 instances=2 first_instance=2 vb=t", "a {5, 6, 0, 1, 7, 8, 0, 1}"),
        ("8.19.1 a negative base vertex wraps", points, "1 base_vertex=-1 vb=t ib=indices", "a {3, 4, 0, 1}"),
        ("8.19.2 a vertex out of bounds is 0, with defaults", points, "1 first=2 vb=t[size=16]", "a {0, 0, 0, 1}"),
        ("8.19.2 so is one that ends out of bounds", points, "1 first=1 vb=t[size=12]", "a {0, 0, 0, 1}"),
        ("8.19.2 an index out of bounds is 0", points, "2 vb=t ib=indices[size=4]", "ids {2, 0}"),
        ("8.19.4 a stride may be 0", points, "2 vb=t[stride=0]", "a {1, 2, 0, 1, 1, 2, 0, 1}"),
        ("8.20 an empty slot is 0, without defaults", points, "1 vb=t[size=0]", "a {0, 0, 0, 0}"),
        ("8.10 a strip keeps its winding, and 8.14 its leading vertex", "input=A:uint2 topology=strip", "4 vb=t", "ids {0, 1, 2, 1, 3, 2}"),
        ("8.12 a cut starts a new strip", "input=A:uint2 topology=strip strip_cut=0xFFFFFFFF", "8 vb=t ib=indices", "ids {2, 0, 1, 3, 2, 1, 2, 0, 1}"),
        ("8.13 an incomplete primitive is dropped", "input=A:uint2", "5 vb=t", "ids {0, 1, 2, 0, 0}"),
    ];
    for (statement, state, draw, wanted) in rows {
        s.hold(statement, fetched(state, draw, wanted));
    }
}

#[test]
fn clears_and_resolves() {
    let mut s = statements();
    let cleared = |format: &str, values: &str, rest: &str| {
        format!(
            "queue gfx direct
            texture t 1x1 {format} flags=uav state=UNORDERED_ACCESS
            execute gfx
              clear_uav t {values}
            end
            output t
            {rest}"
        )
    };
    s.hold("5.2.3.2 integers give their low bits", cleared("R8G8_UNORM", "{0x1FE, 3}", "expect t u8{0xFE, 3}"));
    s.hold("5.2.3.2 floats are converted", cleared("R8G8_SNORM", "{-2.0, 0.3}", "expect t u8{-127, 38}"));
    s.hold("5.2.3.2 an integer view takes no floats", cleared("R8_SINT", "{1.5} # error invalid-command", ""));
    let raw = "execute gfx\nclear_uav t {7, 8, 9, 10}\nend\noutput t\nexpect t {7, 7, 7, 7}";
    s.hold("5.2.3.2 a raw view takes the first value", format!("queue gfx direct\n{PAIR}{raw}"));
    let resolved = |format: &str, resolve: &str, rest: &str| {
        format!(
            "queue gfx direct
            texture m 1x1 {format} samples=2 flags=rt state=RESOLVE_SOURCE
            texture c 1x1 {format} state=RESOLVE_DEST
            init m u8{{0, 0, 0, 0, 255, 255, 255, 102}}
            execute gfx
              resolve {resolve}
            end
            output c
            {rest}"
        )
    };
    s.hold("19.2.4 a resolve averages", resolved("R8G8B8A8_UNORM", "m -> c", "expect c u8{128, 128, 128, 51}"));
    s.hold("5.6.6 in linear space", resolved("R8G8B8A8_UNORM_SRGB", "m -> c", "expect c u8{188, 188, 188, 51}"));
    s.hold(
        "5.6.6 typeless resources take the call's format",
        resolved("R8G8B8A8_TYPELESS", "m[format=R8G8B8A8_UNORM_SRGB] -> c", "expect c u8{188, 188, 188, 51}"),
    );
    s.hold("19.2.2 integers are not resolved", resolved("R8G8B8A8_UINT", "m -> c # error invalid-resolve", ""));
}
