//! HLSL's literals, and overloads on its narrow types. Each value is also what DXC 1.9 gives for HLSL 2021.

use super::Statements;
use super::functional::evaluated;

const VALUES: &str = "typedef min16float narrow; typedef vector<min16int, 2> pair;
    static float f = 1; static half h = 1; static min16float m = 1; static narrow n = 1; static pair mi2 = 1;
    static int i = 5; static uint u = 2; static min16int mi = 1; static min16uint mu = 1; static bool b = true;";

#[test]
fn literals() {
    let mut s = Statements::of("HLSL");
    #[rustfmt::skip]
    let rows = [
        ("a decimal literal is signed", "uint2(-2147483648 < i, max(i, -2147483648))", "{1, 5}"),
        ("so is its quotient", "-2147483648 / 2", "{-1073741824}"),
        ("and its float", "float2(-2147483648, -4294967295)", "{-2147483648.0, -4294967296.0}"),
        ("literals have 64 bits among themselves", "int3((1 << 31) >> 31, (1 << 32) >> 32, 4294967296 / 65536)", "{1, 1, 65536}"),
        ("also when compared", "uint2(2147483647 + 1 > 0, -3000000000 < 0)", "{1, 1}"),
        ("and on their way to a float", "float3(65536 * 65536, 4294967296 * 0.5, 1 << 31)", "{4294967296.0, 2147483648.0, 2147483648.0}"),
        ("an integer takes their low bits", "uint2(0x100000005, -4294967295)", "{5, 1}"),
        ("they take the sign of what they meet", "uint3((0 - 1) / u, -8 >> u, (-i & (1 << 31)) >> 31)", "{2147483647, 1073741822, -1}"),
        ("a suffix makes one unsigned", "uint2(-1 < 1u, -1 / 2U)", "{0, 2147483647}"),
        ("a large hexadecimal one is positive", "(float)0xFFFFFFFF", "{4294967296.0}"),
        ("a leading 0 is octal", "uint2(010, 0x10)", "{8, 16}"),
        ("the forms of a float", "float4(1e2, .5f, 2.h, 25E-2L)", "{100.0, 0.5, 2.0, 0.25}"),
    ];
    for (statement, expression, wanted) in rows {
        s.hold(&format!("0017 {statement}"), evaluated("", VALUES, expression, wanted));
    }
}

#[test]
fn overloads() {
    let mut s = Statements::of("HLSL");
    const ALL: &str = "float min16float int min16int uint min16uint";
    // A statement, the overloads' parameters, and arguments with the parameter that each chooses.
    type Row<'a> = (&'a str, &'a str, &'a [(&'a str, &'a str)]);
    #[rustfmt::skip]
    let rows: &[Row] = &[
        ("each type has its own", ALL, &[("m", "min16float"), ("mi", "min16int"), ("mu", "min16uint"), ("f", "float")]),
        ("so has half", "half float", &[("h", "half"), ("f", "float")]),
        ("a typedef is its type", "float narrow int2 pair", &[("m", "narrow"), ("n", "narrow"), ("mi2", "pair"), ("i.xx", "int2")]),
        ("a literal yields", ALL, &[("m * 2", "min16float"), ("m * 2.0", "min16float"), ("mi + 1", "min16int")]),
        ("one with a suffix does not", ALL, &[("m * 2.0f", "float"), ("mi + 1u", "uint")]),
        ("the wider operand wins", ALL, &[("m * f", "float"), ("mi + i", "int"), ("mi + mu", "min16uint"), ("mu + i", "uint")]),
        ("an integer does not widen a float", ALL, &[("m * i", "min16float"), ("mi * 1.5", "float"), ("mi + b", "min16int")]),
        ("a shift has its left type", ALL, &[("mu << i", "min16uint"), ("1 << mi", "int")]),
        ("unary operators keep it", ALL, &[("-mi", "min16int"), ("~mu", "min16uint"), ("mi++", "min16int")]),
        ("swizzles and elements keep it", ALL, &[("m.xx.y", "min16float"), ("mi2[1]", "min16int")]),
        ("a choice keeps it", ALL, &[("b ? m : 1", "min16float"), ("b ? m : f", "float")]),
        ("intrinsics keep it", ALL, &[("lerp(m, m, 0.5)", "min16float"), ("lerp(m, m, f)", "float"), ("dot(m.xx, m.xx)", "min16float"), ("length(m.xx)", "min16float")]),
        ("unless they give a type of their own", ALL, &[("sign(m)", "int"), ("sin(mi)", "float"), ("countbits(mu)", "uint")]),
        ("templates deduce it", ALL, &[("same(m)", "min16float"), ("same(1.0) * m", "float")]),
        ("half widens rather than narrows", "min16float float", &[("h", "float"), ("1.0", "float")]),
        ("a change of sign beats narrowing", "min16uint int", &[("u", "int"), ("mi", "int")]),
        ("narrowing beats a float", "float min16int", &[("i", "min16int"), ("u", "min16int"), ("m", "float")]),
    ];
    for (statement, parameters, calls) in rows {
        let position = |wanted| parameters.split(' ').position(|parameter| parameter == wanted).unwrap().to_string();
        let overload = |parameter| format!("uint which({parameter} x) {{ return {}; }}", position(parameter));
        let overloads: String = parameters.split(' ').map(overload).collect();
        let (arguments, wanted): (Vec<_>, Vec<_>) =
            calls.iter().map(|(argument, chosen)| (format!("which({argument})"), position(*chosen))).unzip();
        s.hold(
            &format!("overloads: {statement}"),
            evaluated(
                "",
                &format!("{VALUES} {overloads} template <typename T> T same(T x) {{ return x; }}"),
                &format!("uint{}({})", calls.len(), arguments.join(", ")),
                &format!("{{{}}}", wanted.join(", ")),
            ),
        );
    }
}
