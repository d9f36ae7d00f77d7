//! Enhanced barriers.

use super::check;

const FILL: &str = "execute gfx\n dispatch fill 256 u1=a b0={0, 0}";
const READ: &str = "dispatch double 256 t2=a u1=b";
const TO_READ: &str = "access=UNORDERED_ACCESS->SHADER_RESOURCE";
const IMAGE: &str = "texture t 256x256 R8G8B8A8_UNORM flags=uav layout=UNORDERED_ACCESS
execute gfx
  dispatch paint 32 32 u2=t b0={0, 0}";

#[test]
fn a_barrier_must_cover_both_stages_and_both_accesses() {
    for (barrier, mark) in [
        (format!("global sync=COMPUTE_SHADING->COMPUTE_SHADING {TO_READ}"), ""),
        (format!("a sync=ALL_SHADING->NON_PIXEL_SHADING {TO_READ}"), ""),
        ("global sync=ALL->ALL access=COMMON->COMMON".into(), ""),
        (format!("a sync=PIXEL_SHADING->COMPUTE_SHADING {TO_READ}"), "# error sync-hazard"),
        (format!("a sync=COMPUTE_SHADING->PIXEL_SHADING {TO_READ}"), "# error sync-hazard"),
        ("global sync=ALL->ALL access=SHADER_RESOURCE->SHADER_RESOURCE".into(), "# error sync-hazard"),
        ("global sync=ALL->ALL access=UNORDERED_ACCESS->COPY_SOURCE".into(), "# error sync-hazard"),
        ("a sync=ALL->ALL access=UNORDERED_ACCESS->COPY_SOURCE".into(), "# error wrong-access"),
        ("a sync=ALL->NONE access=UNORDERED_ACCESS->NO_ACCESS".into(), "# error sync-scope-mismatch"),
        (format!("c sync=ALL->ALL {TO_READ}"), "# error wrong-state"),
    ] {
        check(&format!("{FILL}\n barrier {barrier}\n {READ}  {mark}\n end\n output b"));
    }
}

#[test]
fn a_write_after_a_read_needs_only_the_wait() {
    check(&format!(
        "execute gfx
          {READ}
          barrier global sync=COMPUTE_SHADING->COMPUTE_SHADING access=NO_ACCESS->NO_ACCESS
          dispatch fill 256 u1=a b0={{0, 0}}
        end
        output b"
    ));
}

#[test]
fn a_barrier_must_be_true_to_the_past() {
    let first = format!("barrier a sync=COMPUTE_SHADING->ALL_SHADING {TO_READ}");
    let back = "access=SHADER_RESOURCE->UNORDERED_ACCESS";
    check(&format!(
        "{FILL}\n barrier a sync=COPY->ALL access=COPY_DEST->SHADER_RESOURCE  # error wrong-access\n {READ}\n end"
    ));
    check(&format!(
        "{FILL}\n barrier a sync=NONE->ALL access=NO_ACCESS->SHADER_RESOURCE  # error sync-scope-mismatch\n {READ}\n end"
    ));
    check(&format!(
        "{FILL}\n {first}\n {READ}\n barrier a sync=COMPUTE_SHADING->ALL {back}  # error sync-scope-mismatch\n end"
    ));
    check(&format!("{FILL}\n {first}\n {READ}\n barrier a sync=ALL_SHADING->ALL {back}\n end"));
}

#[test]
fn a_layout_change_that_does_not_wait_is_blamed_on_the_next_use_or_else_on_itself() {
    let barrier =
        format!("barrier t sync=PIXEL_SHADING->PIXEL_SHADING {TO_READ} layout=UNORDERED_ACCESS->SHADER_RESOURCE");
    check(&format!("{IMAGE}\n {barrier}\n draw invert 3 rtv=result t0=t  # error sync-hazard\n end"));
    check(&format!("{IMAGE}\n {barrier}  # error sync-hazard\n end"));
}

#[test]
fn a_missing_layout_change_is_one_mistake() {
    check(&format!(
        "{IMAGE}
          draw invert 3 rtv=result t0=t  # error wrong-layout
          draw invert 3 rtv=result t0=t
          barrier t sync=PIXEL_SHADING->ALL access=SHADER_RESOURCE->UNORDERED_ACCESS layout=SHADER_RESOURCE->UNORDERED_ACCESS
          dispatch paint 32 32 u2=t b0={{0, 0}}
        end"
    ));
}

#[test]
fn layouts_outlive_a_submission_and_accesses_do_not() {
    check(&format!(
        "{IMAGE}
          barrier t sync=COMPUTE_SHADING->NONE access=UNORDERED_ACCESS->NO_ACCESS layout=UNORDERED_ACCESS->DIRECT_QUEUE_SHADER_RESOURCE
        end
        execute gfx
          draw invert 3 rtv=result t0=t
        end
        output result
        execute async
          dispatch halve 1 1 t0=t u2=canvas  # error wrong-layout
        end"
    ));
}

#[test]
fn a_buffer_has_one_writer_beside_readers_of_other_bytes() {
    check(
        "execute gfx
          barrier a sync=NONE->ALL access=NO_ACCESS->COMMON
          dispatch fill 1 u1=a b0={0, 0}
          copy a[offset=256, size=256] -> b
          
          copy a[size=256] -> c  # error wrong-state
        end",
    );
}

#[test]
fn models_change_in_common() {
    let legacy = "transition t COMMON -> PIXEL_SHADER_RESOURCE";
    let to_common =
        "barrier t sync=COMPUTE_SHADING->ALL access=UNORDERED_ACCESS->COMMON layout=UNORDERED_ACCESS->COMMON";
    check(&format!("{IMAGE}\n {to_common}\n {legacy}\n draw invert 3 rtv=result t0=t\n end\n output result"));
    check(&format!("{IMAGE}\n {legacy}  # error barrier-interop\n draw invert 3 rtv=result t0=t\n end"));
    check(&format!(
        "{FILL}\n barrier a sync=ALL->ALL {TO_READ}\n end\n {FILL}\n transition a UNORDERED_ACCESS -> COPY_SOURCE\n end"
    ));
}
