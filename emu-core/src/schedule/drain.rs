//! Charges idle cores to the waits that kept work from them.

use std::ops::Range;

use super::processor::Processor;

/// A wait, from when the last work before it began until that work had ended.
pub(super) struct DrainInterval {
    pub packet: usize,
    pub cycles: Range<u64>,
    /// What the packet is charged anyway, after the window.
    pub latency: u64,
}

/// Calls `charge` with each window's packet and its idle cycles, summed over `processors`. Where windows overlap the
/// first to close pays, so no cycle is charged twice.
pub(super) fn charge_idle_time(
    windows: &mut [DrainInterval],
    processors: &[Processor],
    mut charge: impl FnMut(usize, u64),
) {
    windows.sort_by_key(|window| window.cycles.end);
    let mut charged_until = 0;
    for window in windows {
        let open = window.cycles.start.max(charged_until)..window.cycles.end;
        charged_until = charged_until.max(open.end + window.latency);
        if !open.is_empty() {
            charge(window.packet, processors.iter().map(|processor| idle_within(processor, &open)).sum());
        }
    }
}

fn idle_within(processor: &Processor, window: &Range<u64>) -> u64 {
    let shared = |gap: &Range<u64>| gap.end.min(window.end).saturating_sub(gap.start.max(window.start));
    let gaps = &processor.gaps[processor.gaps.partition_point(|gap| gap.end <= window.start)..];
    gaps.iter().take_while(|gap| gap.start < window.end).map(shared).sum::<u64>()
        + shared(&(processor.free_at..u64::MAX))
}
