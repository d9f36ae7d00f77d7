//! The debug layer's verdicts, beyond the example of each code that `explain` tests.

mod aliasing;
mod enhanced;
mod fences;
mod promotion;
mod queues;
mod states;

use std::sync::LazyLock;

use emu12::{Profile, RunOptions, Scenario, Severity};

use crate::repository;

const PRELUDE: &str = "\
hlsl kit file=kit.hlsl
queue gfx direct
queue async compute
queue dma copy
fence f
fence g
texture result 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
texture canvas 256x256 R8G8B8A8_UNORM flags=uav state=UNORDERED_ACCESS
buffer a size=64K flags=uav
buffer b size=64K flags=uav
buffer c size=64K flags=uav
graphics picture vs=kit:screen_vs ps=kit:picture_ps
graphics triangle vs=kit:triangle_vs ps=kit:picture_ps
graphics blended vs=kit:triangle_vs ps=kit:picture_ps blend=alpha
graphics invert vs=kit:screen_vs ps=kit:invert_ps
graphics tested vs=kit:screen_vs ps=kit:picture_ps depth=test
graphics solid vs=kit:triangle_vs depth=write
graphics mesh vs=kit:mesh_vs ps=kit:picture_ps input=POSITION:float3
graphics stream vs=kit:triangle_vs stream_output=SV_Position:4
compute fill cs=kit:fill_cs
compute mirror cs=kit:mirror_cs
compute double cs=kit:double_cs
compute count cs=kit:count_cs
compute paint cs=kit:paint_cs
compute halve cs=kit:halve_cs
";

/// The prelude, then `body`.
pub fn scenario(body: &str) -> Scenario {
    // Its copies share their compiled shaders.
    static BLANK: LazyLock<Scenario> =
        LazyLock::new(|| Scenario::parse(repository("tests/cases/layer.emu"), "").unwrap());
    BLANK.with_text(format!("{PRELUDE}{body}\n")).unwrap_or_else(|error| panic!("{error}"))
}

/// The errors and warnings of a run, each with its line's text, in the order of the lines.
fn verdict(scenario: &Scenario, profile: Profile) -> Vec<(u32, String)> {
    let run = scenario.run(&RunOptions::new(profile).reference(false)).unwrap_or_else(|error| panic!("{error}"));
    let alarms = run.diagnostics().iter().filter(|found| found.severity > Severity::Performance);
    let mut verdict: Vec<_> =
        alarms.map(|found| (found.site.origin.line(), format!("{} {}", found.severity, found.code))).collect();
    verdict.sort();
    verdict
}

fn codes(body: &str) -> Vec<String> {
    verdict(&scenario(body), Profile::ideal()).into_iter().map(|(_, code)| code).collect()
}

/// Requires exactly the errors and warnings that the comments name (`# error CODE`), whatever the profile.
#[track_caller]
fn check(body: &str) {
    let scenario = scenario(body);
    let marks = (1..)
        .zip(scenario.text().lines())
        .filter_map(|(number, line)| Some((number, line.split_once("# ")?.1.to_owned())));
    let marks: Vec<_> = marks.collect();
    for profile in [Profile::ideal(), Profile::strict()] {
        assert_eq!(verdict(&scenario, profile), marks, "in\n{body}");
    }
    if marks.is_empty() {
        assert!(scenario.run(&RunOptions::default()).unwrap().passed(), "a silent program is corrupt:\n{body}");
    }
}
