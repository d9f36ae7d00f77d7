//! When the GPU runs without a wait: goals, polls and the bound on its lag.

use std::sync::mpsc::channel;
use std::time::Duration;

use crate::host::copy_and_signal;
use crate::rig::*;

#[test]
fn a_reached_goal_has_run_the_work_and_counts_as_a_wait() {
    everywhere(|rig| {
        let (_source, readback, fence) = copy_and_signal(rig);
        assert!(fence.event_on_completion(1).is_set());
        assert_eq!(words(&readback.read(0, 4).unwrap()), [7]);
    });
}

#[test]
fn the_call_that_makes_a_goal_reachable_sets_it_for_a_sleeping_thread() {
    everywhere(|rig| {
        let gate = rig.device.create_fence(0);
        rig.queue.wait(&gate, 1).unwrap();
        let (_source, readback, fence) = copy_and_signal(rig);
        let (first, second) = (fence.event_on_completion(1), fence.event_on_completion(2));
        assert_eq!(first.wait_timeout(Duration::ZERO).unwrap_err().kind(), ErrorKind::Timeout);
        std::thread::scope(|scope| {
            let sleeper = scope.spawn(|| first.wait().and_then(|()| readback.read(0, 4)));
            gate.signal(1);
            assert_eq!(words(&sleeper.join().unwrap().unwrap()), [7]);
        });
        assert!(!second.is_set());
    });
}

#[test]
fn a_callback_may_call_the_device_and_hears_of_a_released_fence() {
    let (rig, (sender, heard)) = (Rig::strict(), channel());
    let (fence, next) = (rig.device.create_fence(0), rig.device.create_fence(0));
    let chained = next.event_on_completion(5);
    fence.on_completion(1, move |_| next.signal(5));
    fence.on_completion(2, move |outcome| sender.send(outcome).unwrap());
    rig.queue.signal(&fence, 1).unwrap();
    chained.wait_timeout(Duration::ZERO).unwrap();
    assert!(heard.try_recv().is_err());
    drop(fence);
    assert!(heard.try_recv().unwrap().is_err());
}

#[test]
fn work_that_nobody_waits_for_runs_in_the_end_but_is_still_raced_with() {
    let rig = Rig::strict();
    let (_source, readback, _fence) = copy_and_signal(&rig);
    let other = rig.device.create_command_queue(Compute).unwrap();
    let seen_after = |submissions| {
        for _ in 0..submissions {
            let mut list = rig.list(Compute);
            list.close().unwrap();
            other.execute_command_lists(&[&list]).unwrap();
            other.wait_idle().unwrap();
        }
        words(&readback.read(0, 4).unwrap())[0]
    };
    assert_eq!([seen_after(100), seen_after(30)], [0, 7]);
    assert_eq!(rig.codes(), [Code::HostRace]);
}

#[test]
fn a_replay_takes_the_steps_that_polls_and_goals_took() {
    let rig = Rig::new(DeviceDesc::new(Profile::strict()).capture(true));
    let (copies, idle) = ([(); 4].map(|()| copy_and_signal(&rig)), rig.device.create_fence(0));
    let mut seen = Vec::new();
    let mut look = || seen.extend(copies.iter().map(|(_, readback, _)| readback.read(0, 4).unwrap()));
    for _ in 0..3 {
        assert_eq!(idle.completed_value(), 0);
        look();
    }
    copies[2].2.event_on_completion(1);
    look();
    let replay = rig.device.capture().unwrap().without_compiled_shaders().replay(rig.device.desc()).unwrap();
    assert_eq!(replay.outputs.into_iter().map(|output| output.data).collect::<Vec<_>>(), seen);
    let arrived: Vec<_> = seen.chunks(4).map(|all| all.iter().filter(|bytes| bytes[0] == 7).count()).collect();
    assert_eq!(arrived, [1, 1, 2, 3]);
}
