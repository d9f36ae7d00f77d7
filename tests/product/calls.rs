//! One line that makes many calls: each is told apart, with the values of its loops.

use emu12::{Scenario, Shader, Stage, TextureFile};

use crate::cli::Desk;

const CASCADES: &str = "hlsl kit file=kit.hlsl
queue gfx direct
texture csm 64x64 R8G8B8A8_UNORM array=3 flags=rt state=RENDER_TARGET
texture result 64x64 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
graphics invert vs=kit:screen_vs ps=kit:invert_ps
execute gfx
  repeat 3 as c
    clear csm[slice=$c] {0.8, 0.4, 0.2, 1.0}
    transition csm[slice=$c] RENDER_TARGET -> PIXEL_SHADER_RESOURCE
  end
  draw invert 3 rtv=result t0=csm[slice=2]
end
output result
";

#[test]
fn a_line_keeps_one_entry_and_its_calls_get_their_own() {
    let desk = Desk::new();
    desk.write("loop.emu", CASCADES);
    for command in ["run", "audit"] {
        let json = desk.emu12(&format!("{command} loop.emu --json")).json();
        let (lines, calls) = (json["barriers"].as_array().unwrap(), json["barrier_calls"].as_array().unwrap());
        assert_eq!(
            calls.iter().map(|call| call["values"].as_str().unwrap()).collect::<Vec<_>>(),
            ["c=0", "c=1", "c=2"]
        );
        let sum: u64 = calls.iter().map(|call| call["cycles"].as_u64().unwrap()).sum();
        assert_eq!((lines.len(), lines[0]["cycles"].as_u64()), (1, Some(sum)));
    }
    let json = desk.emu12("audit loop.emu --json").json();
    let verdicts = [0, 1, 2].map(|call| json["barrier_calls"][call]["verdict"].as_str().unwrap());
    assert_eq!(
        (verdicts, json["barriers"][0]["verdict"].as_str()),
        (["redundant", "redundant", "needed"], Some("needed"))
    );
    desk.emu12("audit loop.emu").says(0, &["2 calls judged apart", "transition csm[slice=1] RENDER_TARGET"]);
}

#[test]
fn messages_traces_and_why_show_loop_values() {
    let desk = Desk::new();
    desk.write("loop.emu", CASCADES.replace("    transition", "    # transition"));
    desk.emu12("run loop.emu --trace trace.json").says(1, &["(c=2)"]);
    let trace = desk.read("trace.json");
    assert!(trace.contains("clear csm[slice=1]") && !trace.contains("$c"));
    assert!(desk.emu12("why loop.emu result 1,1").out.contains("the `clear` on line 8 (c=2)"));
}

#[test]
fn a_race_names_its_submissions_and_the_value_that_was_needed() {
    let desk = Desk::new();
    let text = "hlsl kit file=kit.hlsl
        compute fill cs=kit:fill_cs
        queue gfx direct
        queue side compute
        fence f
        buffer b size=256 flags=uav
        repeat 2 as i
          execute gfx
            dispatch fill 1 u1=b b0={0, $i}
          end
          signal gfx f $(i+1)
        end
        wait side f 1
        execute side
          dispatch fill 1 u1=b b0={0, 5}
        end";
    desk.write("race.emu", text);
    let parts = ["submission 1 (line 8, i=1)", "submission 2 (line 14)", "waited for 'f' to reach 1, and needed 2"];
    desk.emu12("run race.emu").says(1, &parts);
}

/// So many that the audit cannot ask about each alone.
#[test]
fn the_needed_calls_are_found_among_thousands() {
    let text = "hlsl kit file=kit.hlsl
        compute fill cs=kit:fill_cs
        queue gfx direct
        buffer b size=1M flags=uav
        execute gfx
          repeat 2000 as i
            dispatch fill 1 u1=b b0={$i, $(i / 2 * 64)}
            uav_barrier b
          end
        end";
    let desk = Desk::new();
    desk.write("many.emu", text);
    let json = desk.emu12("audit many.emu --json").json();
    let calls = json["barrier_calls"].as_array().unwrap();
    let needed = (0..).zip(calls).filter(|(_, call)| call["verdict"] != "redundant").map(|(i, _)| i);
    assert_eq!(needed.collect::<Vec<_>>(), (0..2000).step_by(2).collect::<Vec<_>>());
}

#[test]
fn every_kind_of_error_passes_through_one_result() {
    let attempts: [fn() -> emu12::Result<()>; 3] = [
        || Ok(_ = Shader::from_hlsl("void cs(", "cs", Stage::Compute)?),
        || Ok(_ = TextureFile::open("missing.png")?),
        || Ok(_ = Scenario::open("missing.emu")?),
    ];
    for (attempt, part) in attempts.into_iter().zip(["expected", "missing.png", "missing.emu"]) {
        let message = attempt().unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}
