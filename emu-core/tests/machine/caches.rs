//! Each packet of a barrier mends one kind of damage, and leaving it out shows that kind.

use emu_core::*;

use crate::rig::*;

const WORDS: usize = 16 * 1024;

fn count(words: &[u32], value: u32) -> usize {
    words.iter().filter(|word| **word == value).count()
}

#[test]
fn without_a_wait_a_copy_overtakes_half_of_a_fill() {
    let copied = |between: Vec<Packet>| {
        let mut rig = Rig::new(Order::Adversarial);
        let (source, target) = (rig.buffer(&[1; WORDS]), rig.buffer(&[0; WORDS]));
        rig.run([vec![fill(&source, 2)], between, vec![copy(&source, &target)]].concat());
        rig.words(&target)
    };
    assert_eq!(copied(vec![]), [[2; WORDS / 2], [1; WORDS / 2]].concat());
    assert_eq!(count(&copied(vec![Packet::Wait(whole(), Stages::FILL)]), 2), WORDS);
    assert_eq!(count(&copied(vec![Packet::Wait(whole(), Stages::COMPUTE)]), 2), WORDS / 2);
    let elsewhere = Scope { range: Some(1 << 30..1 << 31), ..Scope::everything() };
    assert_eq!(count(&copied(vec![Packet::Wait(elsewhere, Stages::FILL)]), 2), WORDS / 2);
    let holds_others = Scope { holds: Stages::PIXEL, ..Scope::everything() };
    assert_eq!(count(&copied(vec![Packet::Wait(holds_others, Stages::FILL)]), 2), WORDS / 2);
}

#[test]
fn without_an_invalidation_a_core_reads_its_old_lines() {
    let stale_words = |caches: Caches| {
        let mut rig = Rig::new(Order::Adversarial);
        let (source, target) = (rig.buffer(&[1; 64]), rig.buffer(&[0; 64 * 1024]));
        let read = "ByteAddressBuffer source; RWByteAddressBuffer target;
            [numthreads(64, 1, 1)] void cs(uint id : SV_DispatchThreadID) { target.Store(id * 4, source.Load(id % 64 * 4)); }";
        let read = dispatch(read, 1024, &[("source", buffer_view(&source)), ("target", buffer_view(&target))]);
        let wait = Packet::Wait(whole(), Stages::all());
        rig.run(vec![read.clone(), wait.clone(), fill(&source, 2), wait, Packet::Invalidate(whole(), caches), read]);
        count(&rig.words(&target), 1)
    };
    assert!(stale_words(Caches::INDEX) > 32 * 1024);
    assert_eq!(stale_words(Caches::SHADER), 0);
}

#[test]
fn a_target_is_readable_only_when_flushed_and_decompressed() {
    let (inner, cleared, drawn) = (Rect::new(8, 8, 16, 16), 0x1122_3344, 0x5566_7788);
    let read = |flush: bool, level: Compression| {
        let mut rig = Rig::new(Order::Adversarial);
        let (surface, buffer) = (rig.target(Format::R8G8B8A8Unorm, 64), rig.buffer(&[0; 64 * 64]));
        let caches = if flush { Caches::COLOUR } else { Caches::DEPTH };
        rig.run(vec![
            clear(surface, surface.rect(), cleared),
            clear(surface, inner, drawn),
            Packet::Wait(whole(), Stages::TARGET),
            Packet::Flush(whole(), caches),
            Packet::Decompress(whole(), surface, level),
            read_back(surface, &buffer),
        ]);
        let words = rig.words(&buffer);
        (count(&words, cleared), count(&words, drawn))
    };
    assert_eq!(read(true, Compression::Plain), (64 * 64 - 256, 256));
    // The drawn blocks are still in the colour caches.
    assert_eq!(read(false, Compression::Plain), (64 * 64, 0));
    // Each of the four drawn blocks is a 32-byte payload, and the cleared ones were never written.
    assert_eq!(read(true, Compression::Cleared), (0, 4 * 8));
    assert_eq!(read(true, Compression::Packed), (64 * 64 - 256, 4 * 8));
}

#[test]
fn probes_follow_blocks_through_a_barrier() {
    let mut rig = Rig::new(Order::Adversarial);
    let surface = rig.target(Format::R8G8B8A8Unorm, 16);
    let probe = Packet::Probe(surface);
    let report = rig.run(vec![
        clear(surface, surface.rect(), 1),
        clear(surface, Rect::new(0, 0, 8, 8), 2),
        Packet::Wait(whole(), Stages::TARGET),
        probe.clone(),
        Packet::Flush(whole(), Caches::COLOUR),
        probe.clone(),
        Packet::Decompress(whole(), surface, Compression::Plain),
        probe,
    ]);
    use BlockState::*;
    assert_eq!(report.packets[3].blocks, [DirtyInBackEnd, Cleared, Cleared, Cleared]);
    assert_eq!(report.packets[5].blocks, [Compressed, Cleared, Cleared, Cleared]);
    assert_eq!(report.packets[7].blocks, [Plain; 4]);
}

#[test]
fn a_discard_leaves_a_loud_pattern_except_on_an_ideal_machine() {
    for (order, left) in [(Order::Adversarial, LOUD), (Order::InOrder, LOUD), (Order::Ideal, 0)] {
        let mut rig = Rig::new(order);
        let buffer = rig.buffer(&[1; 256]);
        let half = buffer.start..buffer.start + 512;
        rig.run(vec![
            fill(&buffer, 2),
            Packet::Discard { range: half, owner: None, stages: (Stages::all(), Stages::all()), initialise: vec![] },
        ]);
        assert_eq!(rig.words(&buffer), [[left; 128], [2; 128]].concat());
    }
}

#[test]
fn clears_and_copies_keep_their_promised_order_under_every_seed() {
    for seed in 0..12 {
        let mut rig = Rig::with(&config(Order::Adversarial), RunOptions { seed, ..RunOptions::default() });
        let (surface, target) = (rig.target(Format::R8G8B8A8Unorm, 160), rig.buffer(&[0; WORDS]));
        let mut packets = Vec::new();
        for step in 0..9 {
            packets.push(clear(surface, Rect::new(step * 9, step * 9, 160, 160), step as u32));
            packets.push(copy(&rig.buffer(&[step as u32; WORDS]), &target));
        }
        rig.run(packets);
        let meant: Vec<u32> = (0..160 * 160).map(|at| ((at % 160).min(at / 160) / 9).min(8)).collect();
        assert!(rig.texels::<u32>(&surface) == meant, "seed {seed}");
        assert_eq!(count(&rig.words(&target), 8), WORDS, "seed {seed}");
    }
}
