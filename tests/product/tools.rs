//! `audit` and `fix`.

use emu12::{Audit, AuditOptions, FixOptions, FixedScenario, Profile, RunOptions, Scenario, Verdict};

use crate::layer::scenario;
use crate::{hashes, scenarios};

const TARGET: &str = "texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
execute gfx
  draw picture 3 rtv=t b0={0, 0}";
const SAMPLE: &str = "draw invert 3 rtv=result t0=t";

fn is_barrier(line: &str) -> bool {
    ["transition ", "uav_barrier ", "alias_barrier ", "barrier "].iter().any(|verb| line.trim_start().starts_with(verb))
}

fn audit(scenario: &Scenario, profile: Profile, reruns: usize) -> Audit {
    let mut options = AuditOptions::default();
    (options.device.profile, options.reruns) = (profile, reruns);
    let run = scenario.run(&RunOptions::new(Profile::ideal()).capture(true)).unwrap();
    emu12::audit(run.capture().unwrap(), &options).unwrap()
}

/// Each line's verdict, or the kind of its suggestion.
fn verdicts(body: &str, profile: Profile) -> Vec<String> {
    let audit = audit(&scenario(body), profile, 8);
    assert!(audit.diagnostics.is_empty(), "{}", audit.diagnostics[0]);
    let verdict = |line: &emu12::AuditedBarrier| match &line.suggestion {
        Some(suggestion) => suggestion.improvement.to_string(),
        None if line.is_alternative => "alternative".into(),
        None => line.verdict.to_string(),
    };
    audit.barriers.iter().map(verdict).collect()
}

fn cycles(scenario: &Scenario, profile: Profile) -> u64 {
    scenario.run(&RunOptions::new(profile).reference(false)).unwrap().cycles()
}

fn marked_cases() -> impl Iterator<Item = Scenario> {
    let is_marked = |line: &str| {
        is_barrier(line) && ["# needed", "# visible", "# redundant"].iter().any(|mark| line.contains(mark))
    };
    scenarios("tests/cases").into_iter().filter(move |case| case.text().lines().any(is_marked))
}

#[test]
fn audit_finds_what_is_marked_redundant_and_spares_what_is_needed() {
    let mut redundant = 0;
    for case in marked_cases() {
        for line in audit(&case, Profile::gcn(), 0).barriers {
            let text = case.text().lines().nth(line.site.origin.line() as usize - 1).unwrap();
            if text.contains('#') {
                assert_eq!(line.verdict == Verdict::Redundant, text.contains("# redundant"), "{}: {text}", case.name());
                redundant += u32::from(line.verdict == Verdict::Redundant);
            }
        }
    }
    assert!(redundant > 5);
}

#[test]
fn a_measured_saving_is_what_the_edited_scenario_saves() {
    let body = |barrier: &str| {
        format!("execute gfx\n dispatch fill 4 u1=a b0={{0, 0}}\n {barrier}\n dispatch fill 4 u1=b b0={{0, 0}}\n end")
    };
    let (with, without) = (scenario(&body("uav_barrier a")), scenario(&body("")));
    let saving = audit(&with, Profile::rdna2(), 1).barriers[0].saving.unwrap();
    assert!(saving.is_measured && saving.cycles > 0);
    assert_eq!(saving.cycles as u64, cycles(&with, Profile::rdna2()) - cycles(&without, Profile::rdna2()));
    assert!(!audit(&with, Profile::rdna2(), 0).barriers[0].saving.unwrap().is_measured);
}

#[test]
fn of_two_barriers_that_do_one_job_only_one_can_go() {
    let body = "execute gfx\n clear_uav a {1}\n uav_barrier a\n uav_barrier null\n dispatch mirror 256 u0=a u1=b\n end";
    assert_eq!(verdicts(body, Profile::gcn()), ["alternative", "redundant"]);
}

#[test]
fn the_barrier_after_a_round_trip_or_a_detour_is_needed() {
    let (out, read) = ("transition t RENDER_TARGET -> COMMON", "transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE");
    let round_trip = format!("{TARGET}\n {out}\n transition t COMMON -> RENDER_TARGET\n {read}\n {SAMPLE}\n end");
    assert_eq!(verdicts(&round_trip, Profile::gcn()), ["redundant", "redundant", "needed"]);
    let detour = "transition t RENDER_TARGET -> COPY_SOURCE\n transition t COPY_SOURCE -> PIXEL_SHADER_RESOURCE";
    assert_eq!(verdicts(&format!("{TARGET}\n {detour}\n {SAMPLE}\n end"), Profile::gcn()), ["redundant", "needed"]);
}

#[test]
fn audit_suggests_each_cheaper_form() {
    let check = |body: String, expected: &[&str]| assert_eq!(verdicts(&body, Profile::gcn()), expected, "{body}");
    let read = "transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE";
    check(format!("{TARGET}\n transition t RENDER_TARGET -> COMMON\n {SAMPLE}\n end"), &["skip-common"]);
    check(format!("{TARGET}\n {read} | INDIRECT_ARGUMENT\n {SAMPLE}\n end"), &["narrow-state"]);
    check(
        format!(
            "{TARGET}\n {read}\n {SAMPLE}\n transition t PIXEL_SHADER_RESOURCE -> NON_PIXEL_SHADER_RESOURCE\n dispatch halve 8 8 t0=t u2=canvas\n end"
        ),
        &["needed", "merge-reads"],
    );
    check(
        format!(
            "{TARGET}\n dispatch fill 4 u1=a b0={{0, 0}}\n {read}\n uav_barrier a\n {SAMPLE}\n dispatch count 4 u1=a\n end"
        ),
        &["needed", "batch"],
    );
    check(
        "execute gfx\n clear_uav a {1}\n transition a UNORDERED_ACCESS -> COMMON\n transition a COMMON -> COPY_SOURCE\n copy a -> b\n end".into(),
        &["alternative", "redundant"],
    );
    check(
        "execute gfx
          dispatch paint 8 8 u2=canvas b0={0, 0}
          transition canvas UNORDERED_ACCESS -> COMMON
          transition canvas COMMON -> UNORDERED_ACCESS
          dispatch paint 8 8 u2=canvas b0={1, 0}
        end"
        .into(),
        &["uav-barrier", "batch"],
    );
    check(
        format!(
            "texture t 256x256 R8G8B8A8_UNORM mips=3 flags=rt state=RENDER_TARGET\n execute gfx\n repeat 3 as i\n clear t[mip=$i] {{0.0, 0.0, 0.0, 1.0}}\n end\n {read}\n {SAMPLE}[mip=2]\n end"
        ),
        &["narrow-subresources"],
    );
    check(
        "execute gfx\n dispatch fill 4 u1=a b0={0, 0}\n barrier a sync=ALL->ALL access=COMMON->COMMON\n dispatch count 4 u1=a\n end".into(),
        &["narrow-scope"],
    );
}

#[test]
fn a_split_is_suggested_only_where_the_driver_honours_it() {
    let body = "compute churn cs=kit:churn_cs
        execute gfx
          dispatch fill 256 u1=a b0={0, 0}
          dispatch churn 2 u1=b b0={0, 0}
          transition a UNORDERED_ACCESS -> NON_PIXEL_SHADER_RESOURCE
          dispatch double 256 t2=a u1=c
          dispatch churn 2 u1=b[offset=1K] b0={1, 0}
        end";
    assert_eq!([Profile::rdna2(), Profile::gcn()].map(|profile| verdicts(body, profile)), [["split"], ["needed"]]);
}

#[test]
fn an_illegal_program_gets_no_verdicts() {
    let audit = audit(&scenario(&format!("{TARGET}\n uav_barrier null\n {SAMPLE}\n end")), Profile::rdna2(), 5);
    assert!(audit.barriers.is_empty() && audit.diagnostics.len() == 1);
}

fn fixed(scenario: &Scenario) -> FixedScenario {
    scenario.fix(&FixOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Fixes the lines that are unmarked or start with `-`, and requires those that are unmarked or start with `+`.
#[track_caller]
fn check_fix(diff: &str) {
    let side = |dropped: char| {
        let lines = diff.lines().skip(1).filter(|line| !line.starts_with(dropped));
        scenario(&lines.map(|line| line.get(2..).unwrap_or_default()).collect::<Vec<_>>().join("\n"))
    };
    let (result, expected) = (fixed(&side('+')), side('-'));
    assert!(
        result.scenario.text() == expected.text(),
        "got\n{}",
        result.scenario.text().split("halve_cs\n").nth(1).unwrap()
    );
    assert!(result.is_legal());
    assert_eq!(fixed(&expected).scenario.text(), expected.text(), "a second fix changes it again");
}

#[test]
fn fix_restores_every_case_from_no_barriers_at_little_cost() {
    for case in marked_cases() {
        let bare: String =
            case.text().lines().filter(|line| !is_barrier(line)).map(|line| format!("{line}\n")).collect();
        let result = fixed(&case.with_text(bare).unwrap());
        assert!(
            result.is_legal() && hashes(&result.proof) == hashes(&case.run(&RunOptions::default()).unwrap()),
            "{}",
            case.name()
        );
        assert!(
            cycles(&result.scenario, Profile::gcn()) * 100 <= cycles(&case, Profile::gcn()) * 105,
            "{}",
            case.name()
        );
    }
}

#[test]
fn fix_corrects_drops_and_batches_and_keeps_comments() {
    check_fix(
        "
  texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
  execute gfx
-   transition a COMMON -> UNORDERED_ACCESS
    clear_uav a {1}
    draw picture 3 rtv=t b0={0, 0}  # the scene
-   transition t RENDER_TARGET -> RENDER_TARGET
-   transition t COPY_DEST -> PIXEL_SHADER_RESOURCE # to sample it
-   uav_barrier a
+   batch
+     transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE # to sample it
+     uav_barrier a
+   end
    draw invert 3 rtv=result t0=t
    dispatch count 1 u1=a
    # Ready for the next frame.
    transition t PIXEL_SHADER_RESOURCE -> RENDER_TARGET
  end",
    );
}

#[test]
fn fix_needs_no_more_stack_for_deeper_blocks() {
    let (open, close) = ("repeat 1\n".repeat(3500), "end\n".repeat(3500));
    let deep = scenario(&format!("{open}execute gfx\n clear_uav a {{1}}\n clear_uav a {{2}}\n end\n{close}output a"));
    let fix = move || fixed(&deep.max_nesting(4000)).is_legal();
    assert!(std::thread::Builder::new().stack_size(512 << 10).spawn(fix).unwrap().join().unwrap());
}

#[test]
fn fix_keeps_loops() {
    check_fix(
        "
  texture t 256x256 R8G8B8A8_UNORM mips=4 flags=uav state=UNORDERED_ACCESS
  execute gfx
    repeat 3 as i
+     transition t[mip=$i] UNORDERED_ACCESS -> NON_PIXEL_SHADER_RESOURCE
      dispatch halve 1 1 t0=t[mip=$i] u2=t[mip=$(i + 1)]
    end
-   repeat 3
+   repeat 3 as pass
+     repeat $(pass > 0)
+       uav_barrier a
+     end
      clear_uav a {1}
    end
+   transition a UNORDERED_ACCESS -> COPY_SOURCE
    repeat 2
      copy a -> b
    end
  end",
    );
}

#[test]
fn fix_adds_fences_and_hands_a_texture_to_the_copy_queue() {
    check_fix(
        "
  texture t 256x256 R8G8B8A8_UNORM
  fence h
+ fence gfx_done
+ execute gfx
+   transition result RENDER_TARGET -> COMMON
+ end
+ signal gfx gfx_done 1
+ wait dma gfx_done 1
  execute dma
    copy result -> t
  end
  signal dma f 1
+ wait cpu f 1
  release t",
    );
}

#[test]
fn fix_activates_and_initialises_an_alias() {
    check_fix(
        "
  heap h size=1M
  buffer x size=64K flags=uav heap=h offset=0
  texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET heap=h offset=0
  execute gfx
    clear_uav x {1}
+   alias_barrier x -> t
+   discard t
    draw picture 3 rtv=t b0={0, 0}
  end
  output t",
    );
}

#[test]
fn fix_puts_a_bundles_barriers_before_it() {
    check_fix(
        "
  list reader bundle
    draw invert 3 rtv=result t0=canvas
  end
  execute gfx
    dispatch paint 8 8 u2=canvas b0={0, 0}
+   transition canvas UNORDERED_ACCESS -> PIXEL_SHADER_RESOURCE
    execute_bundle reader rtv=result
  end",
    );
}

#[test]
fn fix_says_what_no_barrier_helps_with() {
    for (body, code) in [
        ("execute gfx\n draw invert 3 rtv=result t0=result\n end", "read-write-conflict"),
        ("execute gfx\n discard result\n end\n output result", "undefined-read"),
        ("wait cpu f 1", "deadlock"),
    ] {
        let (broken, result) = (scenario(body), fixed(&scenario(body)));
        assert_eq!(result.remaining().map(|found| found.code.name()).collect::<Vec<_>>(), [code]);
        assert!(!result.is_legal() && result.scenario.text() == broken.text());
    }
}
