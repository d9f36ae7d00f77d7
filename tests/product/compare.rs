//! Barrier strategies and their comparison.

use emu12::*;
use rayon::prelude::*;

use crate::{repository, scenarios};

fn capture(scenario: &Scenario) -> Capture {
    scenario.run(&RunOptions::new(Profile::ideal()).capture(true)).unwrap().capture().unwrap().clone()
}

fn on(profile: Profile) -> CompareOptions {
    let mut options = CompareOptions::default();
    options.profiles = vec![profile];
    options
}

fn built_in() -> Vec<&'static dyn BarrierStrategy> {
    Strategy::ALL.iter().map(|strategy| strategy as _).collect()
}

fn case(name: &str) -> Scenario {
    Scenario::open(repository(&format!("tests/cases/{name}.emu"))).unwrap()
}

#[test]
fn every_strategy_keeps_every_legal_program_legal_and_right() {
    let all: Vec<_> = ["tests/cases", "tests/features", "benches/workloads"].into_iter().flat_map(scenarios).collect();
    all.par_iter()
        .filter(|scenario| !scenario.text().contains("# error") && !scenario.name().contains("cost"))
        .for_each(|scenario| {
            let mut options = on(Profile::strict());
            options.unordered_outputs = scenario.unordered_outputs();
            for entry in compare(&capture(scenario), &built_in(), &options).unwrap().contestants {
                assert!(entry.trials.is_ok(), "{} on {}: {:?}", entry.name, scenario.name(), entry.trials);
            }
        });
}

#[test]
fn each_refinement_saves_barriers_calls_and_cycles() {
    let chain = Scenario::open(repository("benches/workloads/compute-chain.emu")).unwrap();
    let strategies: [&dyn BarrierStrategy; 4] =
        [&Strategy::ThroughCommon, &Strategy::PerUse, &Strategy::Batched, &Strategy::PromotionAware];
    let comparison = compare(&capture(&chain), &strategies, &on(Profile::gcn())).unwrap();
    let ranked: Vec<_> = comparison
        .ranking(0)
        .iter()
        .map(|(entry, _)| (entry.name.as_str(), entry.barriers, entry.barrier_calls))
        .collect();
    // Two frames of three chains: each of the 24 dispatches needs two transitions, and each of the 3 draws one.
    assert_eq!(ranked[..3], [("promotion-aware", 90, 16), ("batched", 102, 18), ("per-use", 102, 102)]);
}

struct Planner(fn(&Workload, &mut BarrierPlan));

impl BarrierStrategy for Planner {
    fn name(&self) -> &str {
        "mine"
    }

    fn plan(&self, workload: &Workload, plan: &mut BarrierPlan) {
        self.0(workload, plan);
    }
}

#[test]
fn a_wrong_strategy_is_disqualified_with_its_reason() {
    let capture = capture(&case("render-to-texture"));
    let reason = |planner, options: &CompareOptions| {
        let comparison = compare(&capture, &[&Planner(planner), &Strategy::AsWritten], options).unwrap();
        assert_eq!(comparison.ranking(0).len(), 1);
        comparison.contestants[0].trials.clone().unwrap_err()
    };
    let mut options = on(Profile::strict());
    assert!(reason(|_, _| {}, &options).starts_with("wrong-state"));
    assert!(
        reason(|_, plan| plan.insert(0, 99, [BarrierKind::Uav { resource: None }]), &options).contains("no step 99")
    );
    let same_state = |workload: &Workload, plan: &mut BarrierPlan| {
        let need = &workload.submissions()[0].steps[0].needs[0];
        plan.insert(0, 0, [BarrierKind::transition(&need.resource, 0, need.state, need.state)]);
    };
    assert!(reason(same_state, &options).contains("same-before-after"));
    options.device.muted = vec![Code::WrongState, Code::PresentState];
    assert!(reason(|_, _| {}, &options).contains("differs from `ideal` on `strict`"));
}

#[test]
#[cfg(feature = "cli")]
fn the_command_writes_the_same_figures_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    let legal = std::fs::read_to_string(repository("tests/cases/uav-chain.emu")).unwrap();
    let faulty: Vec<_> = legal.lines().filter(|line| !line.contains("uav_barrier")).collect();
    for (name, text) in [("=a&b.emu", legal.clone()), ("faulty.emu", faulty.join("\n"))] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    std::fs::copy(repository("tests/cases/kit.hlsl"), folder.path().join("kit.hlsl")).unwrap();
    let run = |arguments: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_emu12"));
        let output = command.current_dir(folder.path()).arg("compare").args(arguments.split(' ')).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();

    let (status, text) = run("=a&b.emu faulty.emu --profile gcn --csv out.csv --svg out.svg --json");
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    let cycles = case("uav-chain").run(&RunOptions::new(Profile::gcn())).unwrap().cycles();
    assert_eq!((status, json["contestants"][0]["trials"][0]["cycles"].as_u64()), (1, Some(cycles)));
    assert!(json["contestants"][1]["disqualified"].as_str().unwrap().starts_with("uav-hazard"));
    let csv = read("out.csv");
    let row: Vec<_> = csv.lines().nth(1).unwrap().split(',').collect();
    assert_eq!([row[0], row[1], row[4]], ["'=a&b.emu", "gcn", &cycles.to_string()]);
    assert!(read("out.svg").contains(">=a&amp;b.emu<") && read("out.svg").contains("disqualified"));

    let (status, text) = run("=a&b.emu --profile gcn --strategy as-written");
    assert!(status == 0 && text.contains(&cycles.to_string()), "{text}");
    assert_eq!((run("faulty.emu --csv kit.hlsl").0, run("faulty.emu --strategy splat").0), (2, 2));
    assert_eq!(read("kit.hlsl"), std::fs::read_to_string(repository("tests/cases/kit.hlsl")).unwrap());
}
