//! A footprint is exactly the bytes that lanes touched, in whatever order they did.

use emu_core::*;

use crate::rig::*;

#[test]
fn buffer_footprints_are_exact_for_any_pattern() {
    type Pattern = (&'static str, fn(u64) -> u64);
    let patterns: [Pattern; 5] = [
        ("id", |id| id),
        ("999 - id", |id| 999 - id),
        ("id * 2", |id| id * 2),
        ("id / 3 * 5 % 97", |id| id / 3 * 5 % 97),
        ("id * 37 % 4001", |id| id * 37 % 4001),
    ];
    for ((index, element), size) in patterns.into_iter().flat_map(|pattern| [(pattern, 4), (pattern, 12)]) {
        let mut rig = Rig::new(Order::Adversarial);
        let buffer = rig.buffer(&[0; 12_003]);
        let source = format!(
            "RWStructuredBuffer<uint{}> b; [numthreads(64, 1, 1)] void cs(uint id : SV_DispatchThreadID) {{ if (id != 70) b[{index}] = 7; }}",
            size / 4
        );
        let report = rig.run(vec![dispatch(&source, 3, &[("b", buffer_view(&buffer))])]);
        let starts = (0..192).filter(|id| *id != 70).map(|id| buffer.start + element(id) * size);
        let meant: RangeSet = starts.map(|start| start..start + size).collect();
        assert_eq!(report.packets[0].accesses[0].written, meant, "{index}");
        assert_eq!(rig.words(&buffer).iter().filter(|word| **word == 7).count() as u64 * 4, meant.len());
    }
}
