use emu_shaders::{Hlsl, Include, ShaderLimits, Stage};

use crate::harness::check;

fn numbered(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (1..=count).map(|n| line(n, n - 1) + "\n").collect()
}

#[test]
fn runaway_sources_are_refused_by_the_limit_that_they_pass() {
    let deep = |open: &str, middle: &str, close: &str| open.repeat(20_000) + middle + &close.repeat(20_000);
    let none = String::new;
    let cases = [
        (none(), deep("(", "1", ")") + ";", "nests more than 1000"),
        (none(), deep("{", "", "}"), "nests more than 1000"),
        (none(), deep("-~", "1;", ""), "nests more than 1000"),
        (none(), deep("1 + ", "1;", ""), "nests more than 1000"),
        (none(), deep("", "1", ".x") + ";", "nests more than 1000"),
        (none(), deep("if (1) ; else ", ";", ""), "nests more than 1000"),
        (deep("vector<", "int", ">") + " v;", none(), "nests more than 1000"),
        (format!("#if {}\n#endif\n", deep("(", "1", ")")), none(), "nests more than 100 deep"),
        ("#define F(x) x\n".into(), "F(".repeat(100) + &")".repeat(100), "nest more than 64"),
        (numbered(40, |n, m| format!("#define M{n} M{m} M{m}")), "M40".into(), "expand to more than"),
        (
            "#define G(x) x##x\n#define D(x) G(x)\n".into(),
            "D(".repeat(40) + "a" + &")".repeat(40),
            "expand to more than",
        ),
        ("#include \"self\"\n".into(), none(), "nest more than 64"),
        (
            "void f0() {}".to_string() + &numbered(40, |n, m| format!("void f{n}() {{ f{m}(); f{m}(); }}")),
            "f40();".into(),
            "larger than",
        ),
        (
            "void f0() {}".to_string() + &numbered(1500, |n, m| format!("void f{n}() {{ f{m}(); }}")),
            "f1500();".into(),
            "nests more than 2000",
        ),
        (
            "struct S0 { int a; };".to_string() + &numbered(40, |n, m| format!("struct S{n} {{ S{m} a, b; }};")),
            none(),
            "components",
        ),
        (
            "struct S0 {};".to_string() + &numbered(99, |n, m| format!("struct S{n} {{ S{m} a; }};")),
            none(),
            "nests more than 64",
        ),
        (none(), "float4 a[2000000000][2000000000];".into(), "components"),
        ("Texture2D t[100000000];".into(), "Texture2D copy[100000000] = t;".into(), "larger than"),
    ];
    for (declarations, body, message) in cases {
        let source = format!("{declarations} [numthreads(1, 1, 1)] void main() {{ {body} }}");
        let hlsl = Hlsl::new(&source).includes(|_, _| Ok(Include::new("self", "#include \"self\"")));
        let error = hlsl.compile("main", Stage::Compute).unwrap_err();
        assert!(error.message.contains(message), "{}…\n{error}", &source[..60]);
    }
}

#[test]
fn each_limit_says_how_to_raise_it_and_can_be_raised() {
    let doubled = |count| numbered(count, |n, m| format!("#define M{n} M{m} M{m}"));
    let calls = numbered(12, |n, m| format!("void f{n}() {{ f{m}(); f{m}(); }}"));
    type Field = fn(&mut ShaderLimits) -> &mut usize;
    let cases: [(&str, String, String, Field, usize); 5] = [
        ("source-bytes", " ".repeat(5000), String::new(), |limits| &mut limits.source_bytes, 4096),
        ("include-depth", "#include \"5000\"\n".into(), String::new(), |limits| &mut limits.include_depth, 64),
        (
            "macro-tokens",
            "#define M0 ;\n".to_string() + &doubled(10),
            "M10".into(),
            |limits| &mut limits.macro_tokens,
            500,
        ),
        ("nesting", String::new(), "{".repeat(8000) + &"}".repeat(8000), |limits| &mut limits.nesting, 100),
        ("operations", format!("void f0() {{}} {calls}"), "f12();".into(), |limits| &mut limits.operations, 1000),
    ];
    for (option, declarations, body, field, low) in cases {
        let source = format!("{declarations} [numthreads(1, 1, 1)] void main() {{ {body} }}");
        let compile = |limit| {
            let mut limits = ShaderLimits::default();
            *field(&mut limits) = limit;
            let countdown = |path: &str, _: &str| {
                let next = path.parse::<u32>().unwrap().checked_sub(1);
                Ok(Include::new(path, next.map_or(String::new(), |next| format!("#include \"{next}\""))))
            };
            Hlsl::new(&source).includes(countdown).limits(limits).compile("main", Stage::Compute)
        };
        assert!(compile(low).unwrap_err().message.contains(&format!("`--max-{option}`")), "{option}");
        compile(low * 100).unwrap();
    }
}

#[test]
fn large_shaders_within_the_limits_run() {
    let chain = numbered(400, |n, _| format!("if (i == {n}) return {}; else", 3 * n));
    check(&format!("uint f(uint i) {{ {chain} return 0; }}"), |i| 3 * i);
    let calls = numbered(300, |n, m| format!("uint f{n}(uint i) {{ return f{m}(i) + 1; }}"));
    check(&format!("uint f0(uint i) {{ return i; }} {calls} uint f(uint i) {{ return f300(i); }}"), |i| i + 300);
    let table = numbered(10_000, |n, _| format!("{n},"));
    check(&format!("static const uint t[] = {{ {table} }}; uint f(uint i) {{ return t[i * 99]; }}"), |i| i * 99 + 1);
}
