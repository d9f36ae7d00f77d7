//! Shared memory, and undefined contents.

use super::check;

const PLACED: &str = "heap h size=1M
texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET heap=h offset=0
texture u 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET heap=h offset=0
buffer x size=64K flags=uav heap=h offset=0
buffer y size=64K flags=uav heap=h offset=0
buffer far size=64K flags=uav heap=h offset=512K";
const BLACK: &str = "{0.0, 0.0, 0.0, 1.0}";

#[test]
fn a_submission_boundary_is_an_aliasing_barrier() {
    check(&format!("{PLACED}\n execute gfx\n clear t {BLACK}\n end\n execute gfx\n clear u {BLACK}\n end\n output u"));
}

#[test]
fn an_aliasing_barrier_activates_what_it_names_or_anything() {
    for (barrier, mark) in [
        ("x -> y", ""),
        ("null -> y", ""),
        ("x -> null", ""),
        ("null -> null", ""),
        ("x -> far", "# error aliasing-hazard"),
    ] {
        check(&format!(
            "{PLACED}\n execute gfx\n clear_uav x {{1}}\n clear_uav far {{1}}\n alias_barrier {barrier}\n clear_uav y {{2}}  {mark}\n end"
        ));
    }
}

#[test]
fn a_round_trip_through_an_alias_orders_a_resources_own_writes() {
    for (there, back, mark) in [
        ("x -> y", "y -> x", ""),
        ("null -> y", "null -> x", ""),
        ("null -> far", "null -> far", "# warning uav-hazard"),
    ] {
        check(&format!(
            "{PLACED}\n execute gfx\n clear_uav x {{1}}\n alias_barrier {there}\n alias_barrier {back}
            clear_uav x {{2}}  {mark}\n end\n output x"
        ));
    }
}

const TRANSIENTS: &str = "heap h size=1M
texture t 128x128 R8G8B8A8_UNORM flags=rt layout=UNDEFINED heap=h offset=0
texture u 64x64 R8G8B8A8_UNORM flags=rt layout=UNDEFINED heap=h offset=0
texture v 64x64 R8G8B8A8_UNORM mips=2 flags=rt layout=UNDEFINED heap=h offset=0";

fn take(view: &str, after: &str) -> String {
    format!(
        "barrier {view} sync={after}->RENDER_TARGET access=NO_ACCESS->RENDER_TARGET layout=UNDEFINED->RENDER_TARGET discard"
    )
}

fn retire(view: &str, before: &str) -> String {
    format!(
        "barrier {view} sync=RENDER_TARGET->{before} access=RENDER_TARGET->NO_ACCESS layout=RENDER_TARGET->UNDEFINED"
    )
}

#[test]
fn enhanced_barriers_chain_through_a_third_alias() {
    for (link, mark) in [("COPY", ""), ("RESOLVE", "# error aliasing-hazard")] {
        let first =
            format!("{}\n draw picture 3 rtv=t b0={{1, 0}}\n {}", take("t", "NONE"), retire("t", "PIXEL_SHADING"));
        let second =
            format!("{}\n draw picture 3 rtv=u b0={{1, 0}}\n {}", take("u", "PIXEL_SHADING"), retire("u", "COPY"));
        let third = format!("{}  {mark}\n draw picture 3 rtv=v b0={{1, 0}}", take("v[mip=0]", link));
        check(&format!("{TRANSIENTS}\n execute gfx\n {first}\n {second}\n {third}\n end\n output v"));
    }
}

#[test]
fn each_subresource_waits_for_an_alias_itself() {
    for (link, mark) in [("PIXEL_SHADING", ""), ("NONE", "# error aliasing-hazard")] {
        let first =
            format!("{}\n draw picture 3 rtv=t b0={{1, 0}}\n {}", take("t", "NONE"), retire("t", "PIXEL_SHADING"));
        let both = format!("{}\n {}  {mark}", take("v[mip=0]", "PIXEL_SHADING"), take("v[mip=1]", link));
        check(&format!(
            "{TRANSIENTS}\n execute gfx\n {first}\n {both}\n draw picture 3 rtv=v[mip=1] b0={{1, 0}}\n end"
        ));
    }
}

#[test]
fn buffers_inherit_data_from_buffers_alone() {
    let read = "alias_barrier null -> y\n copy y -> a";
    check(&format!("{PLACED}\n execute gfx\n clear_uav x {{7}}\n {read}\n end\n output a\n expect a {{7}}"));
    check(&format!("{PLACED}\n execute gfx\n clear t {BLACK}\n {read}  # warning undefined-read\n end"));
}

#[test]
fn a_new_buffer_inherits_from_a_released_one() {
    check(&format!(
        "{PLACED}
        execute gfx
          clear_uav far {{7}}
        end
        output far
        release far
        buffer heir size=64K heap=h offset=512K
        output heir
        expect heir {{7}}"
    ));
}

#[test]
fn a_target_is_initialised_again_when_it_gets_its_memory_back() {
    check(&format!(
        "{PLACED}
        execute gfx
          clear t {BLACK}
        end
        execute gfx
          clear u {BLACK}
        end
        execute gfx
          draw picture 3 rtv=t b0={{0, 0}}  # error uninitialized-placed-resource
          draw picture 3 rtv=t b0={{0, 0}}
        end"
    ));
}

#[test]
fn part_of_a_clear_initialises_nothing() {
    check(&format!("{PLACED}\n execute gfx\n clear t[w=255] {BLACK}  # error uninitialized-placed-resource\n end"));
}

#[test]
fn decompressing_an_inactive_target_writes_to_its_alias() {
    check(&format!(
        "{PLACED}
        execute gfx
          clear t {BLACK}
          alias_barrier t -> u
          clear u {BLACK}
          transition t RENDER_TARGET -> COMMON  # error aliasing-hazard
        end"
    ));
}

#[test]
fn enhanced_barriers_hand_memory_over_once_the_old_work_is_flushed() {
    let retire =
        "barrier old sync=RENDER_TARGET->RENDER_TARGET access=RENDER_TARGET->NO_ACCESS layout=RENDER_TARGET->UNDEFINED";
    for (retire, mark) in [(retire, ""), ("", "# error aliasing-hazard")] {
        check(&format!(
            "heap h size=1M
            texture old 256x256 R8G8B8A8_UNORM flags=rt layout=RENDER_TARGET heap=h offset=0
            texture new 256x256 R8G8B8A8_UNORM flags=uav layout=UNDEFINED heap=h offset=0
            execute gfx
              clear old {BLACK}
              {retire}
              barrier new sync=RENDER_TARGET->COMPUTE_SHADING access=NO_ACCESS->UNORDERED_ACCESS layout=UNDEFINED->UNORDERED_ACCESS  {mark}
              dispatch paint 32 32 u2=new b0={{0, 0}}
              barrier global sync=COMPUTE_SHADING->CLEAR_UNORDERED_ACCESS_VIEW access=UNORDERED_ACCESS->UNORDERED_ACCESS
              clear_uav new[w=8] {{0.5}}
            end
            output new"
        ));
    }
}

#[test]
fn aliases_race_between_queues() {
    check(&format!(
        "{PLACED}\n execute gfx\n clear t {BLACK}\n end\n execute async\n clear_uav x {{1}}  # error queue-race\n end"
    ));
}

#[test]
fn undefined_texels_are_tracked_exactly() {
    let sample = |draw: &str, mark: &str| {
        check(&format!(
            "texture t 256x256 R8G8B8A8_UNORM flags=rt state=RENDER_TARGET
            execute gfx
              discard t
              draw picture 3 rtv=t b0={{0, 0}} scissor=0,0,101,101
              transition t RENDER_TARGET -> PIXEL_SHADER_RESOURCE
              draw invert 3 rtv=result t0=t {draw}  {mark}
            end
            output result"
        ));
    };
    sample("scissor=0,0,100,100", "");
    sample("scissor=0,0,102,100", "# warning undefined-read");
}

#[test]
fn a_store_excuses_only_the_reads_that_must_see_it() {
    let run = |code: &str, mark: &str| {
        check(&format!(
            "hlsl s
            RWStructuredBuffer<uint> scratch : register(u0);
            RWStructuredBuffer<uint> seen : register(u1);
            [numthreads(64, 1, 1)] void main(uint i : SV_DispatchThreadID) {{ {code} }}
            end hlsl
            heap transient size=64K
            buffer scratch size=4K flags=uav heap=transient offset=0
            compute tried cs=s:main
            execute gfx
              dispatch tried 16 u0=scratch u1=a  {mark}
            end
            output a"
        ));
    };
    run("scratch[i] = i; seen[i] = scratch[i];", "");
    for early in [
        "seen[i] = scratch[i]; scratch[i] = i;",
        "InterlockedAdd(scratch[i], 1); scratch[i] = seen[i];",
        "if (i != 1000) scratch[i] = i; seen[i] = scratch[i];",
        "scratch[i] = i; seen[i] = scratch[i % 64];",
    ] {
        run(early, "# warning undefined-read");
    }
}

#[test]
fn blending_and_inspecting_read() {
    check("execute gfx\n discard result\n draw blended 3 rtv=result b0={0, 0}  # warning undefined-read\n end");
    check(
        "execute gfx\n discard result\n draw triangle 3 rtv=result b0={0, 0}\n end\n output result  # warning undefined-read",
    );
}

#[test]
fn reserved_resources_alias_through_their_tiles() {
    let program = |offset: &str, mark: &str| {
        check(&format!(
            "{PLACED}
            buffer tiled size=64K flags=uav heap=reserved
            map_tiles gfx tiled -> h offset={offset}
            execute gfx
              clear_uav x {{1}}
              clear_uav tiled {{2}}  {mark}
            end"
        ));
    };
    program("0", "# error aliasing-hazard");
    program("64K", "");
}

#[test]
fn a_store_excuses_a_read_through_another_view_of_its_resource() {
    let run = |code: &str, mark: &str| {
        check(&format!(
            "hlsl s
            RWStructuredBuffer<uint> stored : register(u0);
            RWByteAddressBuffer loaded : register(u1);
            RWStructuredBuffer<uint> seen : register(u2);
            [numthreads(64, 1, 1)] void main(uint i : SV_DispatchThreadID) {{ {code} }}
            end hlsl
            heap transient size=64K
            buffer scratch size=4K flags=uav heap=transient offset=0
            compute tried cs=s:main
            execute gfx
              dispatch tried 16 u0=scratch u1=scratch u2=a  {mark}
            end
            output a"
        ));
    };
    run("stored[i] = i; seen[i] = loaded.Load(i * 4);", "");
    run("seen[i] = loaded.Load(i * 4); stored[i] = i;", "# warning undefined-read");
}
