//! Legacy states, split barriers and unordered access.

use emu12::{Code, RunOptions};

use super::{check, scenario};

#[test]
fn a_missing_transition_to_several_reads_is_one_mistake() {
    check(
        "texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
        execute gfx
          draw invert 3 rtv=result t0=t  # error wrong-state
          dispatch halve 1 1 t0=t u2=canvas
          transition t PIXEL_SHADER_RESOURCE | NON_PIXEL_SHADER_RESOURCE -> RENDER_TARGET
          clear t {0.0, 0.0, 0.0, 0.0}
        end",
    );
}

#[test]
fn a_stray_use_does_not_spoil_the_next_barrier() {
    check(
        "texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
        execute gfx
          draw invert 3 rtv=result t0=t  # error wrong-state
          transition t RENDER_TARGET -> COPY_SOURCE
        end",
    );
}

#[test]
fn subresources_have_their_own_states() {
    check(
        "texture t 256x256 R8G8B8A8_UNORM mips=3 flags=rt state=RENDER_TARGET
        execute gfx
          transition t[mip=0] RENDER_TARGET -> PIXEL_SHADER_RESOURCE
          draw invert 3 rtv=t[mip=1] t0=t[mip=0]
          draw invert 3 rtv=t[mip=1] t0=t[mip=0, mips=2]  # error read-write-conflict
          transition t RENDER_TARGET -> COPY_SOURCE  # error before-state-mismatch
          transition t COPY_SOURCE -> COMMON
        end",
    );
}

#[test]
fn part_of_the_promoted_reads_is_no_before_state() {
    check(
        "execute gfx
          copy a -> b
          dispatch double 1 t2=a u1=c
          transition a COPY_SOURCE -> UNORDERED_ACCESS  # error before-state-mismatch
        end",
    );
}

#[test]
fn a_binding_that_no_shader_uses_needs_no_state() {
    check("execute gfx\n draw picture 3 rtv=result t0=canvas b0={0, 0}\n end");
}

#[test]
fn a_missing_half_of_a_split_is_one_mistake() {
    let texture = "texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET";
    let rest = "draw invert 3 rtv=result t0=t\n transition t PIXEL_SHADER_RESOURCE -> RENDER_TARGET\n end";
    check(&format!(
        "{texture}
        execute gfx
          transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE begin_only
          draw invert 3 rtv=result t0=t  # error split-in-progress
          {rest}"
    ));
    check(&format!(
        "{texture}
        execute gfx
          transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE end_only  # error split-mismatch
          {rest}"
    ));
}

#[test]
fn only_a_plain_textures_split_outlives_its_submission() {
    check(
        "execute gfx
          transition canvas UNORDERED_ACCESS -> COPY_SOURCE begin_only
          transition a COMMON -> COPY_SOURCE begin_only  # warning split-across-scopes
        end
        execute gfx
          transition canvas UNORDERED_ACCESS -> COPY_SOURCE end_only
          transition a COMMON -> COPY_SOURCE end_only
          copy a -> b
        end",
    );
}

#[test]
fn unordered_access_is_judged_by_the_byte() {
    check(
        "execute gfx
          dispatch fill 1 u1=a b0={0, 0}
          dispatch fill 1 u1=a b0={0, 64}
          dispatch mirror 1 u0=a u1=b
          dispatch fill 1 u1=a b0={0, 127}  # warning uav-hazard
          dispatch fill 1 u1=a b0={0, 256}
          dispatch mirror 1 u0=a u1=c
          dispatch fill 1 u1=a b0={0, 16320}  # error uav-hazard
        end",
    );
}

#[test]
fn atomics_need_a_barrier_from_all_but_their_own_kind() {
    check(
        "hlsl s
        RWStructuredBuffer<uint> words : register(u1);
        [numthreads(16, 1, 1)] void most(uint i : SV_DispatchThreadID) { InterlockedMax(words[i], i); }
        [numthreads(1, 1, 1)] void ticket() { uint old; InterlockedAdd(words[0], 1, old); words[100 + old % 2] = 1; }
        end hlsl
        compute most cs=s:most
        compute ticket cs=s:ticket
        execute gfx
          dispatch count 1 u1=a
          dispatch count 1 u1=a
          dispatch most 1 u1=a  # warning uav-hazard
          dispatch count 1 u1=b
          dispatch ticket 1 u1=b  # warning uav-hazard
          clear_uav c {0}
          dispatch count 1 u1=c  # error uav-hazard
        end",
    );
}

#[test]
fn a_uav_barrier_covers_only_its_resource() {
    check(
        "execute gfx
          dispatch fill 256 u1=a b0={0, 0}
          uav_barrier b
          dispatch mirror 256 u0=a u1=b  # error uav-hazard
          uav_barrier null
          dispatch mirror 256 u0=b u1=a
        end",
    );
}

#[test]
fn a_hazard_names_the_command_that_wrote_those_bytes() {
    let scenario = scenario(
        "execute gfx
          dispatch fill 1 u1=a b0={0, 16320}
          dispatch fill 1 u1=a b0={0, 0}
          dispatch mirror 1 u0=a u1=b
        end",
    );
    let run = scenario.run(&RunOptions::default()).unwrap();
    let [hazard] = run.diagnostics() else { panic!("{:?}", run.diagnostics()) };
    assert_eq!(hazard.related[0].site.origin.line() + 2, hazard.site.origin.line());
    assert!(hazard.message.starts_with("bytes 65280..65536 of 'a'"), "{}", hazard.message);
}

#[test]
fn a_barrier_that_some_pass_needs_is_not_called_redundant() {
    let notes = |passes: u32| {
        let body = format!("execute gfx\n repeat {passes}\n clear_uav a {{1}}\n uav_barrier a\n end\n end");
        let run = scenario(&body).run(&RunOptions::default()).unwrap();
        run.diagnostics().iter().map(|found| found.code).collect::<Vec<_>>()
    };
    assert_eq!((notes(1), notes(2)), (vec![Code::RedundantBarrier], vec![]));
}
