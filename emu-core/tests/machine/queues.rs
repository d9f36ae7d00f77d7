//! Laziness, fences, and what runs beside what.

use emu_core::*;

use crate::rig::*;

#[test]
fn nothing_runs_until_the_host_waits_and_no_more_than_it_waits_for() {
    let mut rig = Rig::new(Order::InOrder);
    let (buffer, fence) = (rig.buffer(&[0]), rig.fence());
    for value in 1..=2 {
        rig.submit(rig.queue, vec![fill(&buffer, value)]);
        rig.machine.enqueue(rig.queue, QueueOp::Signal(fence, value.into()));
    }
    assert_eq!(rig.words(&buffer), [0]);
    for value in 1..=2 {
        rig.run_to(Goal::Fence(fence, value.into())).unwrap();
        assert_eq!((rig.words(&buffer), rig.machine.fence_value(fence)), (vec![value], value.into()));
    }
}

#[test]
fn a_wait_may_come_before_its_signal_and_blocks_until_then() {
    for order in [Order::Adversarial, Order::InOrder, Order::Ideal] {
        let mut rig = Rig::new(order);
        let (copy_queue, fence) = (rig.machine.add_queue(Engine::Copy), rig.fence());
        let [first, second, third] = [7, 0, 0].map(|value| rig.buffer(&[value; 8192]));
        rig.machine.enqueue(rig.queue, QueueOp::Wait(fence, 1));
        rig.submit(rig.queue, vec![copy(&second, &third)]);
        assert_eq!(rig.run_to(Goal::Idle), Err(Stall::Blocked(vec![(rig.queue, 0)])));
        rig.submit(copy_queue, vec![copy(&first, &second)]);
        rig.machine.enqueue(copy_queue, QueueOp::Signal(fence, 1));
        rig.run_to(Goal::Idle).unwrap();
        assert_eq!(rig.words(&third), [7; 8192]);
        let [Event::Executed(_, before), Event::Executed(_, after)] = &rig.machine.take_events()[..] else { panic!() };
        assert_eq!(after.cycles.start, before.cycles.end + config(order).cycles.fence);
    }
}

#[test]
fn a_later_queue_overtakes_one_that_it_does_not_wait_for() {
    let mut rig = Rig::new(Order::Adversarial);
    let copy_queue = rig.machine.add_queue(Engine::Copy);
    let [first, second, third] = [7, 1, 0].map(|value| rig.buffer(&[value; 8192]));
    rig.submit(copy_queue, vec![copy(&first, &second)]);
    rig.run(vec![copy(&second, &third)]);
    assert_eq!(rig.words(&third), [[7; 4096], [1; 4096]].concat());
}

#[test]
fn a_predicate_skips_work_and_a_query_counts_what_ran() {
    let mut rig = Rig::new(Order::Adversarial);
    let (zero, flags, result, copied) =
        (rig.buffer(&[0; 2]), rig.buffer(&[0; 2]), rig.buffer(&[9; 22]), rig.buffer(&[9; 22]));
    let set = |slot: u32, groups| {
        let source =
            format!("RWByteAddressBuffer flags; [numthreads(8, 1, 1)] void cs() {{ flags.Store({}, 1); }}", slot * 4);
        let Packet::Work(work) = dispatch(&source, groups, &[("flags", buffer_view(&flags))]) else { panic!() };
        Packet::Predicated(work)
    };
    let report = rig.run(vec![
        Packet::BeginQuery(result.start),
        Packet::SetPredicate { address: zero.start, skip_if_zero: true },
        set(0, 5),
        Packet::SetPredicate { address: zero.start, skip_if_zero: false },
        set(1, 3),
        Packet::EndQuery(result.start, Query::PipelineStatistics),
        copy(&result, &copied),
    ]);
    assert_eq!(rig.words(&flags), [0, 1]);
    assert_eq!([report.packets[2].skipped, report.packets[4].skipped], [true, false]);
    assert_eq!(rig.words(&copied), [&[0; 20][..], &[24, 0]].concat());
}

#[test]
fn an_endless_shader_removes_the_device_for_good() {
    let mut rig = Rig::with(&config(Order::InOrder), RunOptions { work_budget: 1 << 22, ..RunOptions::default() });
    let buffer = rig.buffer(&[0; 4]);
    let endless = "RWByteAddressBuffer b; [numthreads(1, 1, 1)] void cs() { uint n = 0; while (b.Load(0) == 0) b.Store(4, n++); }";
    rig.submit(rig.queue, vec![fill(&buffer, 0), dispatch(endless, 1, &[("b", buffer_view(&buffer))])]);
    for _ in 0..2 {
        assert_eq!(rig.run_to(Goal::Idle), Err(Stall::Removed { ticket: 0, packet: 1 }));
    }
}
