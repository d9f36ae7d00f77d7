//! Plugs a render graph's barrier policy into `compare`, beside the built-in strategies.
//!
//! `cargo run --example custom_strategy`

mod common;

use std::collections::BTreeMap;

use common::*;
use emu12::{ResourceStates as State, *};

const SIZE: u32 = 128;

const SHADERS: &str = "
Texture2D source : register(t0);
SamplerState smooth : register(s0);
float4 paint(Screen s) : SV_Target { return float4(frac(s.uv * 4), 0.5, 1); }
float4 blur(Screen s) : SV_Target {
    return (source.Sample(smooth, s.uv - 0.01) + source.Sample(smooth, s.uv + 0.01)) / 2;
}";

/// What most engines start with: before each command, one call that moves each subresource to the state it needs.
struct JustInTime;

impl BarrierStrategy for JustInTime {
    fn name(&self) -> &str {
        "just-in-time"
    }

    fn plan(&self, workload: &Workload, plan: &mut BarrierPlan) {
        let mut states = BTreeMap::new();
        for (index, submission) in workload.submissions().iter().enumerate() {
            let needs = submission.steps.iter().map(|step| &step.needs).chain([&submission.exits]);
            for (step, needs) in needs.enumerate() {
                let barrier = |Need { resource, subresource, state, .. }: &Need| {
                    let created =
                        if let InitialState::State(state) = resource.initial_state() { state } else { State::COMMON };
                    match states
                        .insert((resource.id(), *subresource), (resource.clone(), *state))
                        .map_or(created, |last| last.1)
                    {
                        before if before != *state => {
                            Some(BarrierKind::transition(resource, *subresource, before, *state))
                        }
                        State::UNORDERED_ACCESS => Some(BarrierKind::Uav { resource: Some(resource.clone()) }),
                        _ => None,
                    }
                };
                plan.insert(index, step, needs.iter().filter_map(barrier));
            }
            // Buffers decay to COMMON when a submission ends.
            states.retain(|_, (resource, _)| !resource.desc().is_buffer());
        }
    }
}

/// Two chains of blurs, taking turns. It records no barrier at all, and leaves them to the strategies.
fn capture_frame() -> Fallible<Capture> {
    let app = App::new(DeviceDesc::new(Profile::ideal()).capture(true))?;
    let (paint, blur) = (app.screen_pass(SHADERS, "paint")?, app.screen_pass(SHADERS, "blur")?);
    let targets = (0..8).map(|index| app.target(&format!("pass{index}"), SIZE)).collect::<Fallible<Vec<_>>>()?;
    let mut list = app.list(CommandListType::Direct)?;
    for (index, &(_, view)) in targets.iter().enumerate() {
        if index >= 2 {
            list.set_graphics_root_descriptor_table(TEXTURES, app.srvs(&[&targets[index - 2].0])?);
        }
        draw_screen(&mut list, if index < 2 { &paint } else { &blur }, view, SIZE);
    }
    submit(&app.queue, list)?;
    // What the host looks at is what every strategy is checked on.
    picture(&targets[6].0)?;
    picture(&targets[7].0)?;
    Ok(app.device.capture().ok_or("the device keeps no capture")?)
}

fn contest() -> Fallible<Comparison> {
    let mut strategies: Vec<&dyn BarrierStrategy> = vec![&JustInTime];
    strategies.extend(Strategy::ALL.iter().map(|strategy| strategy as &dyn BarrierStrategy));
    Ok(compare(&capture_frame()?, &strategies, &CompareOptions::default())?)
}

fn main() -> Fallible {
    print!("{}", contest()?);
    Ok(())
}

#[test]
fn only_the_frame_without_barriers_is_disqualified() {
    let comparison = contest().unwrap();
    let disqualified: Vec<_> =
        comparison.contestants.iter().filter(|entry| entry.trials.is_err()).map(|entry| &entry.name).collect();
    assert_eq!(disqualified, ["as-written"]);
}
