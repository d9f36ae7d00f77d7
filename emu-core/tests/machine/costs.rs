//! What a barrier is charged is the time that it takes.

use emu_core::*;

use crate::rig::*;

const BUSY: &str = "RWByteAddressBuffer b; [numthreads(64, 1, 1)] void cs(uint id : SV_DispatchThreadID) {
    uint x = b.Load(id * 4);
    [loop] for (uint i = 0; i < 200; i++) x = x * 747796405 + i;
    b.Store(id * 4, x);
}";

fn total(report: &SubmissionReport) -> BarrierCost {
    report.packets.iter().fold(BarrierCost::default(), |mut total, packet| {
        total += packet.cost;
        total
    })
}

/// Between the start of the first command and the start of the last, each core is busy with the first or charged to
/// the barrier.
#[test]
fn the_parts_of_a_barrier_add_up_to_the_time_between_its_commands() {
    for order in [Order::InOrder, Order::Adversarial] {
        let mut rig = Rig::with(&config(order), RunOptions { trace: true, ..RunOptions::default() });
        let (surface, buffer) = (rig.target(Format::R8G8B8A8Unorm, 96), rig.buffer(&[0; 96 * 96]));
        let report = rig.run(vec![
            clear(surface, Rect::new(3, 3, 70, 80), 5),
            Packet::Wait(whole(), Stages::TARGET),
            Packet::Flush(whole(), Caches::COLOUR),
            Packet::Decompress(whole(), surface, Compression::Plain),
            Packet::Invalidate(whole(), Caches::SHADER),
            read_back(surface, &buffer),
        ]);
        let first = report.activity.iter().filter(|activity| activity.packet == 0);
        let busy: u64 = first.map(|activity| activity.cycles.end - activity.cycles.start).sum();
        let cost = total(&report);
        assert!([cost.latency, cost.drain, cost.cache, cost.layout].iter().all(|part| *part > 0), "{cost:?}");
        assert_eq!(report.packets[5].cycles.start - report.packets[0].cycles.start, busy.div_ceil(8) + cost.cycles());
    }
}

#[test]
fn a_drain_costs_the_cores_that_it_idles() {
    let drain = |groups: u32| {
        let mut rig = Rig::new(Order::InOrder);
        let buffer = rig.buffer(&[0; 64 * 8]);
        let report = rig
            .run(vec![dispatch(BUSY, groups, &[("b", buffer_view(&buffer))]), Packet::Wait(whole(), Stages::COMPUTE)]);
        let work = &report.packets[0].cycles;
        (report.packets[1].cost.drain, work.end - work.start)
    };
    let (idle, span) = drain(2);
    assert_eq!(idle, span * 6 / 8);
    assert_eq!(drain(8).0, 0);
}

#[test]
fn an_invalidation_pays_for_the_lines_that_are_fetched_again() {
    let refill = |again: bool| {
        let mut rig = Rig::new(Order::InOrder);
        let [source, other, target] = [0; 3].map(|_| rig.buffer(&[0; 1024]));
        let everywhere = |source| (0..8).map(|_| copy(source, &target)).collect::<Vec<_>>();
        let barrier = vec![Packet::Wait(whole(), Stages::COPY), Packet::Invalidate(whole(), Caches::SHADER)];
        total(&rig.run([everywhere(&source), barrier, everywhere(if again { &source } else { &other })].concat()))
            .refill
    };
    // Each core fetches 16 lines from L2 again.
    assert_eq!((refill(true), refill(false)), (16 * 4, 0));
}

#[test]
fn an_event_lets_later_work_fill_the_cores() {
    let cycles = |split: bool| {
        let mut rig = Rig::new(Order::InOrder);
        let [a, b] = [0; 2].map(|_| rig.buffer(&[0; 64 * 8]));
        let run = |buffer| dispatch(BUSY, 2, &[("b", buffer_view(buffer))]);
        let long = dispatch(&BUSY.replace("200", "800"), 2, &[("b", buffer_view(&b))]);
        let packets = match split {
            true => {
                vec![run(&a), Packet::SignalEvent(0, Stages::COMPUTE), long, Packet::WaitEvent(whole(), 0), run(&a)]
            }
            false => vec![run(&a), long, Packet::Wait(whole(), Stages::COMPUTE), run(&a)],
        };
        let report = rig.run(packets);
        let last = &report.packets[report.packets.len() - 1].cycles;
        (last.start, report.packets[0].cycles.end, report.packets[1 + usize::from(split)].cycles.end)
    };
    let (start, short_end, long_end) = cycles(true);
    assert!(start == short_end + 60 && start < long_end);
    let (start, _, long_end) = cycles(false);
    assert_eq!(start, long_end + 60);
}
