//! What the debug layer and an audit cost, as multiples of one run: `cargo bench --bench tools`.

use std::time::{Duration, Instant};

use emu12::{AuditOptions, DeviceDesc, Profile, RunOptions, Scenario};

const DECLARATIONS: &str = "\
hlsl kit file=kit.hlsl
queue gfx direct
graphics invert vs=kit:screen_vs ps=kit:invert_ps
compute mirror cs=kit:mirror_cs
texture t0 128x128 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
texture t1 128x128 R8G8B8A8_UNORM flags=rt state=PIXEL_SHADER_RESOURCE
buffer b0 size=64K flags=uav
buffer b1 size=64K flags=uav
";

const DRAW: &str = "\
transition t{a} RENDER_TARGET -> PIXEL_SHADER_RESOURCE
transition t{b} PIXEL_SHADER_RESOURCE -> RENDER_TARGET
draw invert 3 rtv=t{b} t0=t{a}
";
const DETOUR: &str = "\
transition t{b} RENDER_TARGET -> COMMON
transition t{b} COMMON -> RENDER_TARGET
alias_barrier null -> null
";
const TWICE: &str = "dispatch mirror 256 u0=b{a} u1=b{b}\nuav_barrier null\nuav_barrier null\n";

/// A frame of 500 barriers, each on a line of its own, from passes that swap `{a}` and `{b}`.
fn frame(pass: &str) -> Scenario {
    let barriers = pass.lines().filter(|line| !line.starts_with('d')).count();
    let nth = |index: usize| pass.replace("{a}", &(index % 2).to_string()).replace("{b}", &(1 - index % 2).to_string());
    let passes: String = (0..500 / barriers).map(nth).collect();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/frame.emu");
    Scenario::parse(path, format!("{DECLARATIONS}execute gfx\n{passes}end\n")).unwrap()
}

fn main() {
    let frames = [
        ("500 needed transitions", frame(DRAW)),
        ("500 barriers, most redundant", frame(&[DRAW, DETOUR].concat())),
        ("500 UAV barriers in pairs", frame(TWICE)),
        ("scenes/passes.emu", Scenario::open(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/passes.emu")).unwrap()),
    ];
    let rounds = if std::env::args().any(|argument| argument == "--bench") { 15 } else { 1 };
    println!("{:30} {:>9} {:>14} {:>8}", "frame", "run", "run / no layer", "audit / run");
    for (name, scenario) in frames {
        let mut options = AuditOptions::default();
        options.device = DeviceDesc::new(Profile::rdna2()).threads(1);
        let run = RunOptions::new(options.device.clone()).reference(false);
        let unwatched = run.clone().debug_layer(false);
        let jobs: [&dyn Fn(); 3] = [&|| drop(scenario.run(&run)), &|| drop(scenario.run(&unwatched)), &|| {
            let recorded = scenario.run(&unwatched.clone().capture(true)).unwrap();
            assert!(!emu12::audit(recorded.capture().unwrap(), &options).unwrap().barriers.is_empty());
        }];
        // In turns, so that a busy moment slows all three alike.
        let mut best = [Duration::MAX; 3];
        for _ in 0..rounds {
            for (job, best) in jobs.iter().zip(&mut best) {
                let start = Instant::now();
                job();
                *best = start.elapsed().min(*best);
            }
        }
        let [watched, bare, audit] = best;
        println!(
            "{name:30} {watched:>9.1?} {:>14.2} {:>8.1}",
            watched.div_duration_f64(bare),
            audit.div_duration_f64(watched)
        );
    }
}
