//! Fences, between queues and with the host.

use super::check;

const WRITE_A: &str = "execute async\n dispatch fill 256 u1=a b0={0, 0}\n end";

#[test]
fn a_wait_may_be_submitted_before_its_signal() {
    check(&format!("wait gfx f 1\n execute gfx\n copy a -> b\n end\n {WRITE_A}\n signal async f 1\n output b"));
}

#[test]
fn order_passes_through_other_queues_and_the_host() {
    let read = "execute gfx\n copy a -> b\n end\n output b";
    check(&format!("{WRITE_A}\n signal async f 1\n wait dma f 1\n signal dma g 1\n wait gfx g 1\n {read}"));
    check(&format!("{WRITE_A}\n signal async f 1\n wait cpu f 1\n {read}"));
    check(&format!(
        "wait gfx g 1\n execute gfx\n copy a -> b\n end\n {WRITE_A}\n signal async f 1\n wait cpu f 1\n signal cpu g 1"
    ));
}

#[test]
fn a_wait_for_too_early_a_value_orders_nothing() {
    let read = "execute gfx\n copy a -> b  # error queue-race\n copy a -> c\n end";
    check(&format!("signal async f 1\n {WRITE_A}\n signal async f 2\n wait gfx f 1\n {read}"));
}

#[test]
fn a_wait_that_another_signal_can_end_orders_nothing() {
    let read = "execute gfx\n copy a -> b  # error queue-race\n end";
    check(&format!("{WRITE_A}\n signal async f 1\n signal dma f 2\n wait gfx f 1\n {read}"));
    check(&format!("{WRITE_A}\n signal async f 1\n wait gfx f 1\n signal dma f 2  # warning queue-race"));
    check(&format!("{WRITE_A}\n signal async f 1\n wait gfx f 1\n signal gfx f 2\n wait dma f 2\n signal dma f 3"));
}

#[test]
fn a_fence_can_be_set_back() {
    let rewind = "signal dma f 5\n wait cpu f 5\n signal cpu f 0";
    check(&format!(
        "{rewind}\n {WRITE_A}\n signal async f 1\n wait gfx f 1\n execute gfx\n copy a -> b\n end\n output b"
    ));
}

#[test]
fn a_race_is_blamed_on_the_later_line_even_if_it_runs_first() {
    check(
        "wait gfx f 1
        execute gfx
          copy a -> b
        end
        execute async
          dispatch fill 256 u1=a b0={0, 0}  # error queue-race
        end
        signal cpu f 1",
    );
}

#[test]
fn buffers_race_by_the_byte_but_have_one_writer() {
    let first = "execute dma\n copy c[size=256] -> a\n end\n execute gfx";
    check(&format!("{first}\n copy a[offset=256, size=256] -> b\n end"));
    check(&format!("{first}\n copy a[offset=252, size=256] -> b  # error queue-race\n end"));
    check(&format!("{first}\n copy c[size=256] -> a[offset=256]  # error simultaneous-writers\n end"));
    check(&format!("{first}\n transition a COMMON -> COPY_SOURCE  # error queue-race\n end"));
}

#[test]
fn plain_textures_race_by_the_subresource() {
    for (flags, mark) in [("uav", "# error queue-race"), ("simultaneous", "")] {
        check(&format!(
            "texture t 256x256 R8G8B8A8_UNORM mips=2 flags={flags}
            texture u 256x256 R8G8B8A8_UNORM
            texture v 256x256 R8G8B8A8_UNORM
            execute dma
              copy u[w=8, h=8] -> t
            end
            execute gfx
              copy t[mip=1] -> v
              copy t[x=64, y=64, w=8, h=8] -> v  {mark}
            end"
        ));
    }
}

#[test]
fn a_copy_state_of_the_direct_queue_is_not_the_copy_queues() {
    check(
        "texture t 256x256 R8G8B8A8_UNORM state=COPY_DEST
        texture u 256x256 R8G8B8A8_UNORM
        execute dma
          copy u -> t  # error queue-handover-state
          transition t COPY_DEST -> COPY_SOURCE
        end",
    );
}

#[test]
fn the_host_races_by_the_byte() {
    check(
        "buffer up size=512 heap=upload
        buffer down size=512 heap=readback
        execute gfx
          copy up[size=256] -> down
        end
        write up[offset=256] {1}
        read down[offset=256]
        write up[offset=252] {1}  # error host-race
        write up {1}
        read down  # error host-race",
    );
}

#[test]
fn the_host_may_write_for_a_submission_that_waits_for_it() {
    check(
        "buffer up size=4 heap=upload
        wait gfx f 1
        execute gfx
          copy up -> a
        end
        write up {7}
        signal cpu f 1
        output a
        expect a {7}",
    );
}

#[test]
fn a_blocked_submission_still_needs_its_resources() {
    check("wait gfx f 1\n execute gfx\n copy a -> b\n end\n release a  # error released-in-flight\n signal cpu f 1");
}
