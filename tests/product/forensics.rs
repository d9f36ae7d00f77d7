//! Each mechanism of corruption is told from the others, and damage is followed to where it began.

use emu12::{Cause, Explanation, Profile, RunOptions, Scenario};

use crate::{broken, case, line_of};

/// The groups of the first corrupt output, the largest first.
fn causes(scenario: &Scenario, profile: Profile) -> Vec<Explanation> {
    let mut run = scenario.run(&RunOptions::new(profile)).unwrap();
    let investigation = scenario.investigate(&mut run).unwrap();
    assert_eq!(investigation.replay().cycles, run.cycles(), "watching changes nothing");
    let output = run.outputs().iter().find(|output| output.differing() > 0).expect("an output is corrupt");
    let mut groups = output.causes().unwrap().groups.clone();
    assert_eq!(groups.iter().map(|(_, count)| count).sum::<u64>(), output.differing());
    groups.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    groups.into_iter().map(|(explanation, _)| explanation).collect()
}

#[test]
fn writes_that_go_past_each_others_caches_are_told_apart() {
    let (clear, paint) = ("clear image {0.0, 1.0, 0.0, 1.0}", "dispatch paint 8 8 u2=image b0={1, 0}");
    let draw = |pipeline| format!("draw {pipeline} 3 rtv=image b0={{2, 0}}");
    for (first, then, cause) in [
        (format!("{clear}\n end\n execute gfx"), paint.into(), Cause::StaleMetadata),
        (paint.into(), draw("blended"), Cause::DirtyInL2),
        (paint.into(), draw("picture"), Cause::Overwritten),
    ] {
        let scenario = crate::layer::scenario(&format!(
            "texture image 64x64 R8G8B8A8_UNORM flags=rt,uav state=RENDER_TARGET
            execute gfx\n {first}\n {then}\n end\n output image"
        ));
        let found: Vec<_> = causes(&scenario, Profile::strict()).iter().map(|group| group.cause).collect();
        assert!(found.contains(&cause) && !found.contains(&Cause::Unknown), "{then}: {found:?}");
    }
}

#[test]
fn a_query_that_is_resolved_too_early_names_its_end() {
    let scenario = Scenario::open(crate::repository("tests/features/queries-across-queues.emu")).unwrap();
    let scenario = scenario.without_line(line_of(&scenario, "wait reader")).unwrap();
    let found = &causes(&scenario, Profile::strict())[0];
    assert_eq!(found.cause, Cause::NotYetWritten);
    assert_eq!(found.writer.as_ref().unwrap().origin.line(), line_of(&scenario, "end_query"));
}

#[test]
fn each_mechanism_is_recognised() {
    use Cause::*;
    #[rustfmt::skip]
    let table = [
        ("uav-chain", "uav_barrier", Profile::strict(), NotYetWritten, "dispatch"),
        ("readback", "wait cpu", Profile::strict(), NotYetWritten, "read "),
        ("frames-in-flight", "wait cpu", Profile::strict(), Overwritten, "draw"),
        ("render-to-texture", "transition", Profile::gcn(), DirtyInColourCache, "draw invert"),
        ("shadow-map", "DEPTH_WRITE ->", Profile::strict(), DirtyInDepthCache, "t0="),
        ("indirect", "transition", Profile::gcn(), DirtyInL2, "draw_indirect"),
        ("copy-queue", "-> COMMON", Profile::strict(), Compressed, "copy painted"),
        ("hello-triangle", "-> PRESENT", Profile::strict(), FastCleared, "present"),
        ("write-after-read", "RENDER_TARGET ->", Profile::strict(), StaleLine, "draw"),
        ("aliasing", "# visible: uninitialized", Profile::strict(), Undefined, ""),
    ];
    for (name, deleted, profile, cause, reader) in table {
        let scenario = broken(name, deleted);
        let groups = causes(&scenario, profile);
        let all: Vec<Cause> = groups.iter().map(|group| group.cause).collect();
        let group = groups.iter().find(|group| group.cause == cause).unwrap_or_else(|| panic!("{name}: {all:?}"));
        let line = scenario.text().lines().nth(group.first_wrong_read().site.origin.line() as usize - 1).unwrap();
        assert!(line.contains(reader) && group.diagnostic.is_some() && all[0] != Unknown, "{name}: {all:?} at {line}");
        assert!(group.reads.iter().all(|read| read.got != read.meant), "{name}");
    }
}

#[test]
fn a_texel_is_followed_through_a_copy_and_a_shader_to_the_element_that_was_missed() {
    let text = "hlsl s
        RWStructuredBuffer<uint> a : register(u0);
        RWStructuredBuffer<uint> b : register(u1);
        [numthreads(64, 1, 1)] void count(uint i : SV_DispatchThreadID) { a[i] = i + 1; }
        [numthreads(64, 1, 1)] void mirror(uint i : SV_DispatchThreadID) {
            b[i] = 2 * a[4095 - i];
        }
        end hlsl
        queue gfx direct
        buffer a size=16K flags=uav
        buffer b size=16K flags=uav
        texture image 64x64 R32_UINT
        compute count cs=s:count
        compute mirror cs=s:mirror
        execute gfx
          dispatch count 64 u0=a
          dispatch mirror 64 u0=a u1=b
          transition b UNORDERED_ACCESS -> COPY_SOURCE
          copy b -> image
        end
        output image";
    let scenario = Scenario::parse("chain.emu", text).unwrap();
    let mut run = scenario.run(&RunOptions::default()).unwrap();
    let investigation = scenario.investigate(&mut run).unwrap();
    let why = run.outputs()[0].why(&investigation, 2 * 64 + 5).unwrap();
    let way: Vec<_> =
        why.reads.iter().map(|read| (read.site.origin.line(), read.resource.name(), read.position)).collect();
    assert_eq!(
        way,
        [
            (21, "image".into(), [5, 2, 0]),
            (19, "b".into(), [4 * 133, 0, 0]),
            (17, "a".into(), [4 * (4095 - 133), 0, 0])
        ]
    );
    let first = why.first_wrong_read();
    assert_eq!((&first.got[..], &first.meant[..]), (&[0; 4][..], &3963u32.to_le_bytes()[..]));
    assert_eq!(first.shader_line, Some(("chain.emu".into(), 6)));
    assert_eq!(
        (why.cause, why.writer.as_ref().unwrap().origin.line()),
        (Cause::NotYetWritten, line_of(&scenario, "dispatch count"))
    );
    assert_eq!(why.diagnostic.unwrap().code.name(), "uav-hazard");
    assert!(run.outputs()[0].why(&investigation, 4095).is_none(), "the last texel came from the half that was written");
}

#[test]
fn a_legal_program_has_nothing_to_explain() {
    let scenario = case("shadow-map");
    let mut run = scenario.run(&RunOptions::default()).unwrap();
    let investigation = scenario.investigate(&mut run).unwrap();
    assert!(investigation.causes(0).groups.is_empty() && run.outputs()[0].causes().is_none());
}
