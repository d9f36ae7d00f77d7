//! What shader models 6.0 to 6.6 brought. The claims depend on `i`, so that no compiler can fold them.

use emu_shaders::Stage;

use crate::harness::*;

/// A different 64-bit number for each thread, in HLSL and in Rust.
const LONG: &str = "uint64_t mixed(uint i) { return (i + 1) * 0x9e3779b97f4a7c15ull; }";

fn mixed(i: u32) -> u64 {
    u64::from(i + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Checks both words of an expression of `uint64_t a, b` and `uint i`.
#[track_caller]
fn check_long(expression: &str, expected: impl Fn(u64, u64, u32) -> u64) {
    for shift in [0, 32] {
        let setup = "uint64_t a = mixed(i), b = mixed(i + 7) >> (i % 60); int64_t x = a, y = b;";
        let source = format!("{LONG} uint f(uint i) {{ {setup} return uint(uint64_t({expression}) >> {shift}); }}");
        check(&source, |i| (expected(mixed(i), mixed(i + 7) >> (i % 60), i) >> shift) as u32);
    }
}

#[test]
fn integers_of_64_bits_are_rusts() {
    check_long("a + b", |a, b, _| a.wrapping_add(b));
    check_long("b - a", |a, b, _| b.wrapping_sub(a));
    check_long("a * b", |a, b, _| a.wrapping_mul(b));
    check_long("a / (b | 1) ^ a % (b | 1)", |a, b, _| (a / (b | 1)) ^ (a % (b | 1)));
    check_long("x / (y | 1) ^ x % (y | 1)", |a, b, _| {
        ((a as i64 / (b | 1) as i64) ^ (a as i64 % (b | 1) as i64)) as u64
    });
    check_long("a << i", |a, _, i| a << (i % 64));
    check_long("a >> i", |a, _, i| a >> (i % 64));
    check_long("x >> i", |a, _, i| (a as i64 >> (i % 64)) as u64);
    check_long("a < b ? ~a : -b", |a, b, _| if a < b { !a } else { b.wrapping_neg() });
    check_long("min(x, y) ^ max(a, b)", |a, b, _| (a as i64).min(b as i64) as u64 ^ a.max(b));
    check_long("abs(x)", |a, _, _| (a as i64).unsigned_abs());
    check_long("countbits(a)", |a, _, _| a.count_ones().into());
    check_long("firstbitlow(a << 33 | 1ull << 63)", |a, _, _| (a << 33 | 1 << 63).trailing_zeros().into());
    check_long("firstbithigh(b | 1)", |_, b, _| (b | 1).ilog2().into());
    check_long("reversebits(a)", |a, _, _| a.reverse_bits());
    check_long("int(a)", |a, _, _| a as i32 as u64);
    check_long("asuint(float(a))", |a, _, _| (a as f32).to_bits().into());
    check_long("int64_t(float(x >> 1))", |a, _, _| (a as i64 >> 1) as f32 as i64 as u64);
}

#[test]
fn doubles_are_rusts() {
    let check_double = |expression: &str, expected: fn(f64, f64) -> f64| {
        let source = format!(
            "uint f(uint i) {{ precise double a = i / 7.0L, b = 3.0L - i, c = {expression}; uint low, high; asuint(c, low, high); return low ^ high; }}"
        );
        check(&source, |i| {
            let bits = expected(f64::from(i) / 7.0, 3.0 - f64::from(i)).to_bits();
            (bits ^ bits >> 32) as u32
        });
    };
    check_double("a * b + 0.1L", |a, b| a * b + 0.1);
    check_double("fma(a, a, b)", |a, b| a.mul_add(a, b));
    check_double("b / (a + 1)", |a, b| b / (a + 1.0));
    check_double("a > b ? saturate(a) : abs(b)", |a, b| if a > b { a.clamp(0.0, 1.0) } else { b.abs() });
    check_double("double(float(a)) + int(b)", |a, b| f64::from(a as f32) + b);
}

#[test]
fn integers_of_16_bits_wrap() {
    let check_short = |expression: &str, expected: fn(u16, i16) -> i32| {
        let setup = "uint16_t a = uint16_t(i * 1237); int16_t x = int16_t(i * 2741);";
        let source = format!("{SHORT}uint f(uint i) {{ {setup} return int({expression}); }}");
        check(&source, |i| expected((i * 1237) as u16, (i * 2741) as i16) as u32);
    };
    check_short("a * a + a", |a, _| a.wrapping_mul(a).wrapping_add(a).into());
    check_short("x / int16_t(3) - x % int16_t(5)", |_, x| (x / 3 - x % 5).into());
    check_short("x >> int16_t(3)", |_, x| (x >> 3).into());
    check_short("a << uint16_t(5)", |a, _| (a << 5).into());
    check_short("max(x, int16_t(-5))", |_, x| x.max(-5).into());
    check_short("x < int16_t(0) ? ~a : a", |a, x| if x < 0 { !a } else { a }.into());
    check_short("countbits(a)", |a, _| a.count_ones() as i32);
    check_short("reversebits(a)", |a, _| a.reverse_bits().into());
}

#[test]
fn halves_round_after_each_operation() {
    holds(
        &format!("{SHORT}half h(float x, uint i) {{ return half(x + i / 1000); }}"),
        "h(2048, i) + h(1, i) == 2048 && h(2048, i) + h(3, i) == 2052
        asuint16(h(1, i) / h(3, i)) == 0x3555 && asuint16(h(-2, i)) == 0xc000
        asuint16(h(65504, i) * h(2, i)) == 0x7c00
        asuint16(asfloat16(uint16_t(i)) * h(2, i)) == 2 * i
        sizeof(half3) == 6 && sizeof(float16_t) == 2 && sizeof(min16uint) == 2
        dot2add(half2(h(2048, i), 1), half2(1, 1), 0.5) == 2049.5",
    );
    holds("", "half big = 2048 + i / 1000; big + 1 == 2049 && sizeof(half) == 4");
}

#[test]
fn short_and_long_members_lie_at_their_own_alignment() {
    let bytes = || (0..64).map(|word| u32::from_le_bytes([0, 1, 2, 3].map(|byte| 4 * word + byte)));
    let declarations = format!(
        "{SHORT}struct S {{ uint16_t a; uint16_t3 b; uint c; uint64_t d; uint16_t e; }};
        StructuredBuffer<S> s; ByteAddressBuffer raw;
        cbuffer C {{ uint16_t p; uint16_t2 q; uint64_t r; uint16_t t[2]; }};"
    );
    holds_on(
        &["s", "raw", "C"].iter().fold(Memory::default(), |memory, name| memory.with(name, bytes())),
        &declarations,
        "s[0].b == uint16_t3(0x0302, 0x0504, 0x0706) && s[0].c == 0x0b0a0908 && s[0].d == 0x1716151413121110ull
        s[i % 2].e == 0x1918 + 0x2020 * (i % 2) && sizeof(S) == 32
        raw.Load<uint16_t>(2 * i) == 0x0100 + 0x0202 * i
        raw.Load<uint64_t>(8) == 0x0f0e0d0c0b0a0908ull
        p == 0x0100 && q.y == 0x0504 && r == 0x0f0e0d0c0b0a0908ull && t[i % 2] == 0x1110 + 0x1010 * (i % 2)",
    );
}

#[test]
fn short_stores_leave_their_neighbours() {
    let source = "RWStructuredBuffer<uint16_t> s; groupshared uint16_t shorts[4];
        [numthreads(4, 1, 1)] void main(uint i : SV_GroupIndex) {
            shorts[i] = uint16_t(i + 1);
            GroupMemoryBarrierWithGroupSync();
            if (i % 3 != 0) s[i] = shorts[3 - i];
        }";
    let memory = Memory::default().with("s", [u32::MAX; 2]).run(&compile(&format!("{SHORT}{source}"), Stage::Compute));
    assert_eq!(memory.words["s"], [0x0003_ffff, 0xffff_0002]);
}

#[test]
fn atomics_of_64_bits_carry() {
    let source = "RWByteAddressBuffer raw; RWStructuredBuffer<int64_t> s; groupshared uint64_t largest;
        [numthreads(4, 1, 1)] void main(uint i : SV_GroupIndex) {
            largest = 0;
            GroupMemoryBarrierWithGroupSync();
            uint64_t before;
            raw.InterlockedAdd64(0, 0x80000000ull, before);
            InterlockedMax(largest, before + i);
            InterlockedMin(s[0], -int64_t(i) << 32);
            InterlockedCompareStore(s[1], int64_t(i) << 32, int64_t(i + 1) << 32);
            GroupMemoryBarrierWithGroupSync();
            raw.Store<uint64_t>(8, largest);
        }";
    let memory = Memory::default().with("raw", [0; 4]).with("s", [0; 4]).run(&compile(source, Stage::Compute));
    assert_eq!(memory.words["raw"], [0, 2, 0x8000_0003, 1]);
    assert_eq!(memory.words["s"], [0, -3i32 as u32, 0, 4]);
}

#[test]
fn bytes_pack_and_multiply() {
    holds(
        "",
        "dot4add_u8packed(0xff020304, 0x02030400 + i, 7) == 7 + 510 + 6 + 12 + 4 * i
        dot4add_i8packed(0xff020380, 0x02030400 + i, -7) == -7 - 2 + 6 + 12 - 128 * int(i)
        uint(pack_u8(uint4(i, 0x102, 3, 4))) == 0x04030200 + i
        uint(pack_clamp_u8(int4(i, -5, 300, 4))) == 0x04ff0000 + i
        uint(pack_clamp_s8(int4(i, -500, 300, -1))) == 0xff7f8000 + i
        unpack_s8s32(int8_t4_packed(0xff7f8000 + i)) == int4(i, -128, 127, -1)
        unpack_u8u32(uint8_t4_packed(0xff7f8000 + i)) == uint4(i, 128, 127, 255)",
    );
}

/// The threads of `i`'s wave.
fn wave_of(i: u32) -> std::ops::Range<u32> {
    i / 64 * 64..(i / 64 * 64 + 64).min(THREADS)
}

#[test]
fn waves_split_by_value() {
    let peers = |i: u32| wave_of(i).filter(move |other| other % 5 == i % 5);
    let earlier = |i: u32| peers(i).filter(move |&other| other < i);
    let with_peers = |result: &str| format!("uint f(uint i) {{ uint4 peers = WaveMatch(i % 5); return {result}; }}");
    check(&with_peers("peers.x + 3 * peers.y + peers.z"), |i| {
        let mask: u64 = peers(i).map(|other| 1 << (other % 64)).sum();
        (mask as u32).wrapping_add(((mask >> 32) as u32).wrapping_mul(3))
    });
    check(&with_peers("WaveMultiPrefixSum(i, peers)"), |i| earlier(i).sum());
    check(&with_peers("WaveMultiPrefixProduct(i | 1, peers)"), |i| {
        earlier(i).fold(1, |all, x| all.wrapping_mul(x | 1))
    });
    check(&with_peers("WaveMultiPrefixBitXor(i, peers)"), |i| earlier(i).fold(0, |all, x| all ^ x));
    check(&with_peers("WaveMultiPrefixBitAnd(~i, peers)"), |i| earlier(i).fold(u32::MAX, |all, x| all & !x));
    check(&with_peers("WaveMultiPrefixCountBits(i % 2, peers)"), |i| earlier(i).filter(|x| x % 2 == 1).count() as u32);
}

#[test]
fn waves_carry_64_bits() {
    check_long("WaveActiveSum(a)", |_, _, i| wave_of(i).map(mixed).fold(0, u64::wrapping_add));
    check_long("WavePrefixSum(a)", |_, _, i| (wave_of(i).start..i).map(mixed).fold(0, u64::wrapping_add));
    check_long("WaveActiveMin(x)", |_, _, i| wave_of(i).map(|i| mixed(i) as i64).min().unwrap() as u64);
    check_long("WaveReadLaneAt(a, 3)", |_, _, i| mixed(wave_of(i).start + 3));
}

#[test]
fn threads_meet_again_after_loops_and_branches() {
    let count = |i: u32, is_in: &dyn Fn(u32) -> bool| wave_of(i).filter(|&other| is_in(other)).count() as u32;
    // Those that leave in one round are together before the `break`, and all are after the loop.
    let scalarised = "uint f(uint i) { uint together = 0;
        for (;;) { if (WaveReadLaneFirst(i % 3) == i % 3) { together = WaveActiveCountBits(true); break; } }
        return 100 * together + WaveActiveCountBits(true); }";
    check(scalarised, |i| 100 * count(i, &|other| other % 3 == i % 3) + count(i, &|_| true));
    let nested = "uint f(uint i) { uint sum = 0;
        [loop] for (uint round = 0; round < i % 4; ++round) {
            [branch] if (i % 2 == round % 2) { sum += WaveActiveCountBits(true); if (i % 5 == 0) continue; }
            sum += 100 * WaveActiveCountBits(true);
        }
        return sum + 100000 * WaveActiveCountBits(true); }";
    check(nested, |i| {
        let round = |round: u32| {
            let branches = |i: u32| round < i % 4 && i % 2 == round % 2;
            let stays = |i: u32| round < i % 4 && !(branches(i) && i.is_multiple_of(5));
            u32::from(branches(i)) * count(i, &branches) + u32::from(stays(i)) * 100 * count(i, &stays)
        };
        (0..4).map(round).sum::<u32>() + 100_000 * count(i, &|_| true)
    });
}

#[test]
fn compute_shaders_take_derivatives_in_quads() {
    let derivatives = |size: &str| {
        let source = format!(
            "RWStructuredBuffer<uint> results;
            [numthreads({size})] void main(uint i : SV_GroupIndex) {{
                float x = i * i; results[i] = 1000 * ddx_fine(x) + ddy_fine(x);
            }}"
        );
        Memory::default().with("results", [0; 8]).run(&compile(&source, Stage::Compute)).words["results"].clone()
    };
    assert_eq!(derivatives("8, 1, 1"), [1004, 1008, 5004, 5008, 9020, 9024, 13020, 13024]);
    assert_eq!(derivatives("4, 2, 1"), [1016, 1024, 5032, 5040, 9016, 9024, 13032, 13040]);
}

#[test]
fn accesses_tell_whether_their_tiles_are_mapped() {
    holds_on(
        &Memory::default().with("image", [5; 4]).with("raw", [6]),
        "Texture2D<uint> image; ByteAddressBuffer raw;",
        "uint status, texel = image.Load(0, 0, status); texel == 5 && CheckAccessFullyMapped(status) == (i % 2 == 0)
        uint status, word = raw.Load(0, status); word == 6 && CheckAccessFullyMapped(status) == (i % 2 == 0)",
    );
}
