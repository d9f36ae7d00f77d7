//! Barrier strategies and their comparison.

use emu12::*;
use rayon::prelude::*;

use crate::{repository, scenarios};

fn capture(scenario: &Scenario) -> Capture {
    let run = scenario.run(&RunOptions::new(Profile::ideal()).capture(true)).unwrap();
    assert_eq!(run.stopped(), None);
    run.capture().unwrap().clone()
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

const RANDOM_PRELUDE: &str = "
hlsl s
cbuffer C : register(b0) { uint seed; };
Texture2D image : register(t0);
StructuredBuffer<uint> numbers : register(t1);
RWTexture2D<unorm float4> canvas : register(u0);
RWStructuredBuffer<uint> words : register(u1);
float4 value(uint2 p) { return frac(image.Load(int3(p.yx / 2, 0)).gbra + (numbers[p.x] + p.y + seed) % 16 / 16.0); }
float4 vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 1 : -1, i == 2 ? -2 : 1, (seed + i) % 8 / 8.0, 1); }
float4 ps(float4 p : SV_Position) : SV_Target { return value(p.xy); }
[numthreads(8, 8, 1)] void paint(uint2 p : SV_DispatchThreadID) { canvas[p] = value(p); }
[numthreads(64, 1, 1)] void mix(uint i : SV_DispatchThreadID) { words[i] = words[i] * 3 + value(i).x * 16; }
end hlsl
queue gfx direct
texture t0 64x64 R8G8B8A8_UNORM flags=rt,uav mips=2
texture t1 64x64 R8G8B8A8_UNORM flags=rt,uav mips=2 state=RENDER_TARGET
texture t2 64x64 R8G8B8A8_UNORM flags=rt,uav mips=2 layout=SHADER_RESOURCE
texture t3 64x64 R8G8B8A8_UNORM flags=rt,uav,simultaneous mips=2
texture depth 64x64 D32_FLOAT flags=ds state=DEPTH_WRITE
texture smooth 64x64 R8G8B8A8_UNORM flags=rt samples=4 state=RESOLVE_SOURCE
swapchain screen 64x64 R8G8B8A8_UNORM
repeat 3 as i
  buffer b$i size=256 flags=uav
end
graphics flat vs=s:vs ps=s:ps blend=alpha
graphics test vs=s:vs ps=s:ps depth=test depth_func=greater
graphics write vs=s:vs ps=s:ps depth=write depth_func=greater
compute paint cs=s:paint
compute mix cs=s:mix
";

/// A few submissions of random work, with no barriers at all.
fn random_work(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut text = RANDOM_PRELUDE.to_owned();
    for _ in 0..3 {
        text += "execute gfx\n";
        for _ in 0..rng.u32(1..12) {
            let (to, buffer, mip) = (rng.u32(..4), rng.u32(..3), rng.u32(..2));
            let (from, numbers) = ((to + rng.u32(1..4)) % 4, (buffer + rng.u32(1..3)) % 3);
            let images =
                [format!("t{from}"), format!("t{from}[mip=1]"), format!("t{to}[mip={}]", 1 - mip), "depth".into()];
            let inputs = |image: &str| format!("t0={image} t1=b{numbers} b0={{{}}}", seed % 7 + u64::from(from));
            let (any, target) = (inputs(&images[rng.usize(..4)]), format!("t{to}[mip={mip}]"));
            let commands = [
                format!("draw flat 3 rtv={target} {any}"),
                format!("draw flat 3 rtv={} {any}", ["smooth", "screen"][mip as usize]),
                format!("draw test 3 rtv={target} dsv=depth[read_only] {any}"),
                format!("draw {} 3 rtv={target} dsv=depth {}", ["test", "write"][rng.usize(..2)], inputs(&images[0])),
                format!("dispatch paint 8 8 u0={target} {any}"),
                format!("dispatch mix 1 u1=b{buffer} {any}"),
                format!("clear {target} {{0.25, 0.5, 0.75, 1.0}}"),
                format!(
                    "discard t{to}\nclear t{to}[mip=0] {{1.0, 0.0, 0.0, 1.0}}\ncopy t{from} -> t{to}\ncopy t{from}[mip=1] -> t{to}[mip=1]"
                ),
                format!("clear_uav b{buffer} {{{to}}}"),
                format!("copy t{from}[mip={mip}] -> {target}"),
                format!("copy b{numbers} -> b{buffer}"),
                format!("resolve smooth -> t{to}[mip=0]"),
                "clear_depth depth 0.25".into(),
                "next_list".into(),
            ];
            text += &format!("{}\n", commands[rng.usize(..commands.len())]);
        }
        text += "end\npresent screen\n";
    }
    text + "repeat 3 as i\noutput b$i\nend\nrepeat 8 as i\noutput t$(i / 2)[mip=$(i % 2)]\nend\noutput depth\n"
}

/// `EMU12_RANDOM_PROGRAMS` sets how many programs run.
#[test]
fn every_strategy_makes_random_work_legal_and_right() {
    let programs = std::env::var("EMU12_RANDOM_PROGRAMS").map_or(24, |text| text.parse().unwrap());
    let profiles = CompareOptions::default().profiles;
    (0..programs).into_par_iter().for_each(|seed: u64| {
        let scenario = Scenario::parse("random.emu", random_work(seed)).unwrap();
        let mut options = on(profiles[seed as usize % profiles.len()].clone());
        options.device.seed = seed / 4;
        for entry in compare(&capture(&scenario), &built_in()[1..], &options).unwrap().contestants {
            assert!(entry.trials.is_ok(), "{} with seed {seed}: {:?}\n{}", entry.name, entry.trials, scenario.text());
        }
    });
}
