//! The tables of promotion and decay, cell by cell.

use super::codes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Buffer,
    Simultaneous,
    Plain,
    Depth,
    Multisampled,
}

use Kind::*;

const DECLARATIONS: &str = "
buffer filled size=8
texture from 256x256 R8G8B8A8_UNORM
texture to 256x256 R8G8B8A8_UNORM
texture samples 256x256 R8G8B8A8_UNORM samples=4 flags=rt state=RESOLVE_SOURCE
texture smooth 256x256 R8G8B8A8_UNORM state=RESOLVE_DEST";

/// Each state, the kinds of resource that a command can use in it, and that command.
const USES: &[(&str, &[Kind], &str)] = &[
    ("NON_PIXEL_SHADER_RESOURCE", &[Buffer], "dispatch double 1 t2=x u1=a"),
    ("NON_PIXEL_SHADER_RESOURCE", &[Simultaneous, Plain, Depth], "dispatch halve 1 1 t0=x u2=canvas"),
    ("PIXEL_SHADER_RESOURCE", &[Simultaneous, Plain, Depth], "draw invert 3 rtv=result t0=x viewport=0,0,8,8"),
    ("COPY_SOURCE", &[Buffer], "copy x -> b"),
    ("COPY_SOURCE", &[Simultaneous, Plain], "copy x -> to"),
    ("COPY_DEST", &[Buffer], "copy c -> x"),
    ("COPY_DEST", &[Simultaneous, Plain], "copy from -> x"),
    ("VERTEX_AND_CONSTANT_BUFFER", &[Buffer], "draw mesh 3 rtv=result vb=x b0={0, 0}"),
    ("INDEX_BUFFER", &[Buffer], "draw triangle 3 rtv=result ib=x b0={0, 0}"),
    ("INDIRECT_ARGUMENT", &[Buffer], "draw_indirect triangle x rtv=result b0={0, 0}"),
    ("INDIRECT_ARGUMENT", &[Buffer], "predicate x equal_zero\npredicate off"),
    ("STREAM_OUT", &[Buffer], "draw stream 3 so=x so_size=filled b0={0, 0}"),
    ("RENDER_TARGET", &[Simultaneous, Plain, Multisampled], "clear x {0.0, 0.0, 0.0, 0.0}"),
    ("UNORDERED_ACCESS", &[Buffer], "clear_uav x {0}"),
    ("UNORDERED_ACCESS", &[Simultaneous, Plain], "clear_uav x {0.0}"),
    ("RESOLVE_SOURCE", &[Multisampled], "resolve x -> smooth"),
    ("RESOLVE_DEST", &[Simultaneous, Plain], "resolve samples -> x"),
    ("DEPTH_WRITE", &[Depth], "clear_depth x 1.0"),
    ("DEPTH_READ", &[Depth], "draw tested 3 rtv=result dsv=x[read_only] b0={0, 0} viewport=0,0,8,8"),
];

#[derive(Clone, Copy, Debug)]
struct Cell {
    kind: Kind,
    state: &'static str,
    command: &'static str,
}

impl Cell {
    fn all() -> impl Iterator<Item = Self> {
        USES.iter().flat_map(|&(state, kinds, command)| kinds.iter().map(move |&kind| Self { kind, state, command }))
    }

    fn is_simultaneous(self) -> bool {
        matches!(self.kind, Buffer | Simultaneous)
    }

    fn promotes(self) -> bool {
        self.is_simultaneous() || self.state.ends_with("SHADER_RESOURCE") || self.state.starts_with("COPY")
    }

    fn writes(self) -> bool {
        ["COPY_DEST", "STREAM_OUT", "RENDER_TARGET", "UNORDERED_ACCESS", "RESOLVE_DEST", "DEPTH_WRITE"]
            .contains(&self.state)
    }

    /// Whether these submissions on `x` are silent. Otherwise they must get `code` alone.
    fn is_legal(self, submissions: &[(&str, String)], code: &str) -> bool {
        let x = match self.kind {
            Buffer => "buffer x size=64K flags=uav",
            Simultaneous => "texture x 256x256 R8G8B8A8_UNORM flags=rt,uav,simultaneous",
            Plain => "texture x 256x256 R8G8B8A8_UNORM flags=rt,uav",
            Depth => "texture x 256x256 D32_FLOAT flags=ds",
            Multisampled => "texture x 256x256 R8G8B8A8_UNORM samples=4 flags=rt",
        };
        let submit = |(value, (queue, commands)): (u32, &(&str, String))| {
            format!("execute {queue}\n{commands}\nend\nsignal {queue} f {value}\nwait cpu f {value}\n")
        };
        let text = format!("{DECLARATIONS}\n{x}\n{}", (1..).zip(submissions).map(submit).collect::<String>());
        let found = codes(&text);
        assert!(found.is_empty() || found == [format!("error {code}")], "{found:?} in{text}");
        found.is_empty()
    }

    /// Whether `x` is in `COMMON` after a submission. Only there is a before-state that it was never in accepted.
    fn ends_in_common(self, queue: &str, commands: String) -> bool {
        let other = if self.state == "COPY_SOURCE" { "COPY_DEST" } else { "COPY_SOURCE" };
        self.is_legal(&[(queue, commands), ("gfx", format!("transition x {other} -> COMMON"))], "before-state-mismatch")
    }
}

#[test]
fn a_first_use_promotes_as_the_table_says() {
    for cell in Cell::all() {
        assert_eq!(cell.is_legal(&[("gfx", cell.command.into())], "wrong-state"), cell.promotes(), "{cell:?}");
    }
}

#[test]
fn promoted_reads_add_up_and_a_promoted_write_stands_alone() {
    for first in Cell::all().filter(|cell| cell.promotes()) {
        for second in Cell::all().filter(|cell| cell.kind == first.kind && cell.state != first.state) {
            let legal = first.is_legal(&[("gfx", format!("{}\n{}", first.command, second.command))], "wrong-state");
            assert_eq!(legal, second.promotes() && !first.writes() && !second.writes(), "{first:?}, then {second:?}");
        }
    }
}

#[test]
fn a_state_from_a_barrier_allows_only_its_own_uses() {
    for entered in Cell::all() {
        for used in Cell::all().filter(|cell| cell.kind == entered.kind) {
            let legal = used.is_legal(
                &[("gfx", format!("transition x COMMON -> {}\n{}", entered.state, used.command))],
                "wrong-state",
            );
            let tests_depth = (entered.state, used.state) == ("DEPTH_WRITE", "DEPTH_READ");
            assert_eq!(legal, entered.state == used.state || tests_depth, "{entered:?}, then {used:?}");
        }
    }
}

#[test]
fn a_before_state_is_valid_as_the_table_says() {
    for cell in Cell::all() {
        let (state, command) = (cell.state, cell.command);
        let other = if state == "COPY_DEST" { "COPY_SOURCE" } else { "COPY_DEST" };
        let takes = |history: &str, before: &str| {
            let after = if before == "COMMON" { other } else { "COMMON" };
            cell.is_legal(&[("gfx", format!("{history}\ntransition x {before} -> {after}"))], "before-state-mismatch")
        };
        assert_eq!(takes("", state), cell.promotes(), "{cell:?} in COMMON");
        let explicit = format!("transition x COMMON -> {state}");
        assert_eq!(
            [state, "COMMON", other].map(|before| takes(&explicit, before)),
            [true, false, false],
            "{cell:?} by a barrier"
        );
        if cell.promotes() {
            assert_eq!(
                [state, "COMMON", other].map(|before| takes(command, before)),
                [true, true, false],
                "{cell:?} by promotion"
            );
        }
    }
}

#[test]
fn a_submission_ends_in_decay_as_the_table_says() {
    for cell in Cell::all() {
        let explicit = format!("transition x COMMON -> {}\n{}", cell.state, cell.command);
        assert_eq!(cell.ends_in_common("gfx", explicit.clone()), cell.is_simultaneous(), "{cell:?} by a barrier");
        if cell.promotes() {
            let decays = cell.is_simultaneous() || !cell.writes();
            assert_eq!(cell.ends_in_common("gfx", cell.command.into()), decays, "{cell:?} by promotion");
        }
        if cell.state.starts_with("COPY") {
            assert!(
                cell.ends_in_common("dma", explicit) && cell.ends_in_common("dma", cell.command.into()),
                "{cell:?} on a copy queue"
            );
        }
    }
}

#[test]
fn nothing_decays_between_the_lists_of_a_submission() {
    for cell in Cell::all().filter(|cell| cell.promotes()) {
        let other = if cell.state == "COPY_SOURCE" { "COPY_DEST" } else { "COPY_SOURCE" };
        let commands = format!("{}\nnext_list\ntransition x {other} -> COMMON", cell.command);
        assert!(!cell.is_legal(&[("gfx", commands)], "before-state-mismatch"), "{cell:?}");
    }
}
