use emu_shaders::{Fault, SimdLevel, Stage};

use crate::harness::*;

#[test]
fn branches_diverge() {
    check("uint f(uint i) { if (i % 3 == 0) return 7; else if (i > 50) i *= 2; else { i += 1; } return i; }", |i| {
        match i {
            _ if i % 3 == 0 => 7,
            51.. => i * 2,
            _ => i + 1,
        }
    });
}

#[test]
fn loops_end_at_different_times() {
    check("uint f(uint i) { uint n = 0; for (i++; i != 1; n++) i = i & 1 ? 3 * i + 1 : i / 2; return n; }", |i| {
        std::iter::successors(Some(i + 1), |&x| (x != 1).then(|| if x % 2 == 1 { 3 * x + 1 } else { x / 2 })).count()
            as u32
            - 1
    });
    check("uint f(uint i) { uint n = 0; do { n += 3; } while (n < i); return n; }", |i| i.max(1).next_multiple_of(3));
}

#[test]
fn break_continue_and_return_leave_nested_loops() {
    let source = "uint f(uint i) {
        uint sum = 0;
        for (uint a = 0; a < i; ++a) {
            if (a % 4 == 1) continue;
            [unroll] for (uint b = 0; b < 5; ++b) { if (b > a) break; sum += a * b; if (sum > 9000) return a; }
        }
        return sum;
    }";
    check(source, |i| {
        let mut sum = 0;
        for a in (0..i).filter(|a| a % 4 != 1) {
            for b in (0..5).take_while(|&b| b <= a) {
                sum += a * b;
                if sum > 9000 {
                    return a;
                }
            }
        }
        sum
    });
}

#[test]
fn a_switch_falls_through() {
    let source = "uint f(uint i) {
        uint r = 0;
        for (uint n = 0; n < 2; n++) {
            switch (i % 6) { case 0: r += 1; case 1: case 2: r += 10; break; default: r += 100; case 4: continue; case 5: return 5; }
            r += 1000;
        }
        return r;
    }";
    check(source, |i| [2022, 2020, 2020, 200, 0, 5][i as usize % 6]);
}

#[test]
fn scalar_operators_short_circuit() {
    let source = "static uint calls; bool count(bool x) { calls++; return x; }
        uint f(uint i) { bool r = (count(i & 1) && count(i & 2)) || (i > 50 ? count(true) : false); return calls * 2 + r; }";
    check(source, |i| {
        let both = i & 3 == 3;
        2 * (1 + (i & 1) + u32::from(!both && i > 50)) + u32::from(both || i > 50)
    });
}

#[test]
fn local_arrays_are_indexed_per_lane() {
    let source = "uint f(uint i) {
        uint2 a[5];
        for (uint k = 0; k < 5; k++) a[k] = uint2(k, k * k);
        a[i % 5][i & 1] += 100;
        return a[(i / 5) % 5].x + 1000 * a[i % 5].y;
    }";
    check(source, |i| {
        let mut a = [0, 1, 2, 3, 4].map(|k| [k, k * k]);
        a[i as usize % 5][i as usize & 1] += 100;
        a[i as usize / 5 % 5][0] + 1000 * a[i as usize % 5][1]
    });
    check("static const uint t[] = { 5, 7, 11 }; uint f(uint i) { return t[i % 3]; }", |i| [5, 7, 11][i as usize % 3]);
}

#[test]
fn a_long_local_array_reads_zero_out_of_range() {
    let source = "uint f(uint i) { uint a[40]; a[i] = i + 1; a[i / 2] += 100; return a[i] + a[i / 64 * 39]; }";
    check(source, |i| match i {
        0 => 202,
        1 => 102,
        2..40 => i + 1,
        78 | 79 => 100,
        _ => 0,
    });
}

#[test]
fn groupshared_accesses_stay_within_their_variable() {
    let source = "groupshared uint a[70], b[70];
        uint f(uint i) {
            if (i >= 5 && i < 75) b[i - 5] = 1000;
            a[i - 10] = i;
            GroupMemoryBarrierWithGroupSync();
            return a[i - 20] + a[i + 3] + b[i];
        }";
    let a = |at: u32| if at < 70 { at + 10 } else { 0 };
    check(source, |i| a(i.wrapping_sub(20)) + a(i + 3) + if i < 70 { 1000 } else { 0 });
}

#[test]
fn barriers_order_groupshared_memory_across_waves() {
    let source = "groupshared uint2 s[10][10]; groupshared uint total;
        uint f(uint i) {
            s[i / 10][i % 10] = uint2(i, 2 * i);
            InterlockedAdd(total, i);
            GroupMemoryBarrierWithGroupSync();
            return s[i % 10][i / 10][i & 1] + total + i;
        }";
    check(source, |i| (i % 10 * 10 + i / 10) * (1 + i % 2) + 4950 + i);
    let reduction = "groupshared uint s[128];
        uint f(uint i) {
            s[i] = i;
            for (uint n = 64; n > 0; n >>= 1) { GroupMemoryBarrierWithGroupSync(); if (i < n && i + n < 100) s[i] += s[i + n]; }
            GroupMemoryBarrierWithGroupSync();
            return s[0];
        }";
    check(reduction, |_| 4950);
}

#[test]
fn wave_operations_see_the_active_lanes() {
    let odd_peers = |i: u32| (i / 64 * 64..THREADS.min(i / 64 * 64 + 64)).filter(|peer| peer % 2 == 1);
    let in_odd_lanes = |expr: &str| format!("uint f(uint i) {{ if (i & 1) return {expr}; return 0; }}");
    check(&in_odd_lanes("WaveActiveSum(i)"), |i| i % 2 * odd_peers(i).sum::<u32>());
    check(&in_odd_lanes("WavePrefixSum(i)"), |i| i % 2 * odd_peers(i).filter(|&peer| peer < i).sum::<u32>());
    check(&in_odd_lanes("WaveActiveMax(i)"), |i| i % 2 * odd_peers(i).max().unwrap());
    check(&in_odd_lanes("WaveReadLaneFirst(i)"), |i| i % 2 * odd_peers(i).min().unwrap());
    check(&in_odd_lanes("WaveActiveCountBits(i > 9)"), |i| {
        i % 2 * odd_peers(i).filter(|&peer| peer > 9).count() as u32
    });
    check(&in_odd_lanes("WaveActiveBallot(true).x"), |i| i % 2 * 0xaaaa_aaaa);
    check(&in_odd_lanes("WaveIsFirstLane()"), |i| u32::from(i % 64 == 1));
    check("uint f(uint i) { return WaveReadLaneAt(i, 3) + WaveGetLaneIndex() + QuadReadAcrossY(i); }", |i| {
        i + 3 + (i ^ 2)
    });
}

#[test]
fn an_endless_loop_runs_out_of_budget() {
    let shader = compile("[numthreads(1, 1, 1)] void main() { while (true) {} }", Stage::Compute);
    let mut memory = Memory::default();
    assert_eq!(memory.begin(&shader, SimdLevel::best()).run_group([0; 3], &mut memory), Err(Fault::Timeout));
}
