//! Bit fields, operators, templates, and the rarer ways to declare resources.

use emu_shaders::{Shader, Stage};

use crate::harness::*;

#[test]
fn bit_fields_share_words_from_the_low_bit_up() {
    holds_on(
        &Memory::default().with("s", [0xfedc_ba98, 0x7654_3210]),
        "struct S { uint a : 4; int b : 8; uint c : 20; uint d : 3; }; StructuredBuffer<S> s;",
        "s[0].a == 8 && s[0].b == -87 && s[0].c == 0xfedcb && s[0].d == 0 && sizeof(S) == 8
        S x = s[0]; x.a = i; x.b += 1; x.a == i % 16 && x.b == -86 && x.c == 0xfedcb
        S x = (S)0; x.d = 7; x.d++; x.d == 0 && x.c == 0",
    );
}

#[test]
fn operators_are_methods() {
    holds(
        "struct Pair {
            int a, b;
            Pair operator+(Pair other) { Pair sum = { a + other.a, b + other.b }; return sum; }
            Pair operator*(int factor) { Pair product = { a * factor, b * factor }; return product; }
            bool operator<(Pair other) { return a < other.a; }
            int operator[](uint index) { return index ? b : a; }
            int operator()(int x, int y) { return a * x + b * y; }
        };",
        "Pair p = { i, 2 }, q = p + p * 3; q.a == 4 * i && q.b == 8
        Pair p = { i, 2 }, q = { 50, 0 }; (p < q) == (i < 50) && p[1] == 2 && p[0] == i && p(2, 5) == 2 * i + 10",
    );
}

#[test]
fn struct_templates_take_types_and_values() {
    holds(
        "template <typename T, int N = 2> struct Row {
            T items[N];
            T sum() { T all = 0; for (int k = 0; k < N; ++k) all += items[k]; return all; }
        };
        template <typename T> struct Kind { static const uint code = 0; };
        template <> struct Kind<float> { static const uint code = 1; };
        template <typename T, int N> T last(Row<T, N> row) { return row.items[N - 1]; }",
        "Row<uint, 3> row = { i, 1, 2 }; row.sum() == i + 3 && last(row) == 2
        Row<float2> row = { 0.5, 1, 2, 3 }; row.sum() == float2(2.5, 4)
        Row<Row<int> > rows = { 1, 2, 3, 4 }; rows.items[1].sum() == 7
        Kind<int>::code == 0 && Kind<float>::code == 1",
    );
}

#[test]
fn sizeof_does_not_evaluate() {
    holds("", "float3 v = i; uint n = 0; sizeof(v) == 12 && sizeof(v.xy * 2) == 8 && sizeof(n++) == 4 && n == 0");
}

#[test]
fn texture_buffers_pack_as_constant_buffers_do() {
    holds_on(
        &Memory::default().with("T", (0..16).map(|word| 4 * word)),
        "tbuffer T : register(t0) { uint a; uint3 b; uint c[2]; uint d; };",
        "a == 0 && b == uint3(4, 8, 12) && c[i % 2] == 16 + 16 * (i % 2) && d == 36",
    );
}

#[test]
fn global_structs_hold_resources() {
    holds_on(
        &Memory::default().with("set.raw", [7, 8]).with("set.words", [9]),
        "struct Set { ByteAddressBuffer raw; StructuredBuffer<uint> words; }; Set set;
        uint sum(Set of, uint i) { return of.raw.Load(4 * i) + of.words[0]; }",
        "sum(set, i % 2) == 16 + i % 2",
    );
}

#[test]
fn a_resource_variable_needs_a_value_only_where_it_is_used() {
    holds_on(
        &Memory::default().with("raw", [7]),
        "ByteAddressBuffer raw;",
        "ByteAddressBuffer maybe; if (i % 2) maybe = raw; (i % 2 ? maybe.Load(0) : 7) == 7",
    );
}

#[test]
fn an_index_may_be_out_of_range_where_nothing_runs() {
    let source = |mode| {
        format!(
            "RWStructuredBuffer<uint> result; [numthreads(1, 1, 1)] void main() {{
            const int mode = {mode}; const uint steps[] = {{ 4, 5 }};
            if (mode == 0) result[0] = 9; else result[0] = steps[mode - 1]; }}"
        )
    };
    assert_eq!(Memory::default().with("result", [0]).run(&compile(&source(0), Stage::Compute)).words["result"], [9]);
    let error = Shader::from_hlsl(&source(3), "main", Stage::Compute).unwrap_err();
    assert!(error.message.ends_with("has no element 2") && error.line == 3, "{error}");
}
