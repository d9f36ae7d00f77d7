use emu_shaders::{Hlsl, Include, Stage};

use crate::harness::{check, holds};

#[test]
fn macros_expand_as_in_c() {
    let declarations = "
        static const int self = 1, ab = 7, x2 = 9, F = 4;
        #define self (self + 1)
        #define GLUE(a, b) a ## b
        #define EXPAND_GLUE(a, b) GLUE(a, b)
        #define TWO 2
        #define F(x) ((x) * \\
            TWO)
        #define APPLY(f, ...) f(__VA_ARGS__)
        #define NOTHING()
        #define ALIAS F
        #define SPACED (3)";
    holds(
        declarations,
        "self == 2 && F(self) == 4 && F(F(1)) == 4 && F == 4 && ALIAS(5) == 10 && SPACED == 3
        GLUE(a, b) == 7 && GLUE(, ab) == 7 && GLUE(ab, ) == 7 && EXPAND_GLUE(x, TWO) == 9 && GLUE(1, .5) == 1.5
        APPLY(max, 1, min(5, 6)) NOTHING() == 5",
    );
}

#[test]
fn conditionals() {
    let source = "\u{feff}#define A 3\r
        #if A * 2 == 6 && defined(A) && !defined B && UNKNOWN == 0 && (1 << 40) > 1 && (0 ? 1 / 0 : 1)\r
            #ifndef A\r
                it's not \"code\r
                #bogus\r
            #elif __SHADER_TARGET_STAGE == __SHADER_STAGE_COMPUTE // a comment \\\r
                that goes on\r
                #undef A\r
                static const int A = __LINE__; /* and\r
                #error another */\r
            #else\r
                #error wrong\r
            #endif\r
        #elif 1\r
            #error wrong\r
        #endif\r
        uint f(uint i) { return A; }";
    check(source, |_| 9);
}

#[test]
fn includes_defines_and_strings() {
    let resolve = |path: &str, from: &str| match (path, from) {
        ("lib/a.hlsli", "main.hlsl") => {
            Ok(Include::new("a", "#pragma once\n#include <b.hlsli>\nstatic const int y = Y;"))
        }
        ("b.hlsli", "a") => Ok(Include::new("b", "#define Y 3\n#define QUOTE(x) #x")),
        _ => Err("no such file".into()),
    };
    let source = r#"#include "lib/a.hlsli"
        #define PATH "lib/a.hlsli"
        #include PATH
        [RootSignature("CBV(b0), " QUOTE(UAV(u1, space = 2)))] [numthreads(X, y, 1)] void main() {}"#;
    let shader = Hlsl::new(source)
        .file("main.hlsl")
        .define("X", "2 + 3")
        .includes(resolve)
        .compile("main", Stage::Compute)
        .unwrap();
    assert_eq!(shader.reflection().group_size, [5, 3, 1]);
    assert_eq!(shader.reflection().root_signature.as_deref(), Some("CBV(b0), UAV(u1, space = 2)"));
}
