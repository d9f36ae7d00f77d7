//! Random legal programs: what they do. Each action follows from one number, so a failing program shrinks well.

mod setting;

use super::uses::{Dice, Queue, Use};
use super::writer::{WHOLE, Writer};

/// The comment that starts each action.
pub const ACTION: &str = "# action";
/// Lower ones are for the first contents.
const FIRST_SEED: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Buffer,
    /// Holds small counts, so that it is safe as indirect arguments.
    Counts,
    Colour {
        side: u32,
    },
    Depth,
    Multisampled,
    Upload,
    Readback,
}

struct Program {
    declarations: String,
    writer: Writer,
    kinds: Vec<Kind>,
    /// The parts that the actions pick from.
    pool: Vec<usize>,
    /// The parts that share a heap, and the one that has it.
    aliases: Vec<usize>,
    active: Option<usize>,
    /// Resources that one command writes, to keep what it read.
    sinks: Vec<String>,
    queues: Vec<Queue>,
    /// The parts whose last write came from a read, which only they show.
    results: Vec<usize>,
    /// The buffers of counts that hold no zeros.
    counting: Vec<usize>,
    /// Differs for each action.
    seed: usize,
}

/// The text of a scenario. `setting` chooses its resources, queues and barrier models.
pub fn generate(setting: u64, actions: &[u64]) -> String {
    let mut program = Program::new(Dice(setting));
    program.fill_some(Dice(!setting));
    for (seed, &action) in (FIRST_SEED..).zip(actions) {
        program.writer.comment(ACTION);
        (program.seed, program.writer.dice) = (seed, Dice(action));
        program.act();
    }
    let Program { declarations, writer, pool, aliases, active, sinks, .. } = program;
    let visible = pool.iter().filter(|&&part| !aliases.contains(&part) || active == Some(part));
    let views = visible.map(|&part| writer.parts[part].view.clone()).chain(sinks);
    let outputs: String = views.enumerate().map(|(index, view)| format!("output {view} as out{index}\n")).collect();
    declarations + &writer.finish() + &outputs
}

impl Program {
    /// Gives most parts contents, since zeros look the same however stale they are.
    fn fill_some(&mut self, dice: Dice) {
        self.writer.dice = dice;
        for part in self.pool.clone() {
            if !self.aliases.contains(&part) && !self.writer.dice.one_in(8) {
                self.seed += 1;
                self.write(part);
            }
        }
    }

    fn act(&mut self) {
        let part = self.writer.dice.pick(&self.pool);
        match self.writer.dice.below(20) {
            0 => self.writer.close(),
            1 => self.writer.next_list(),
            _ if self.aliases.contains(&part) && self.active != Some(part) => self.activate(part),
            2..10 if self.may_overwrite(part) => self.write(part),
            _ => self.read(part),
        }
    }

    /// A result that is written over unread would hide a race on what it was made from, so that is kept rare.
    fn may_overwrite(&mut self, part: usize) -> bool {
        !self.results.contains(&part) || self.writer.dice.one_in(4)
    }

    /// Records a command on a queue that supports it, mostly the open one. `{}` stands for each part's view in turn.
    fn command(&mut self, uses: &[(usize, Use, u8)], text: &str) {
        let weakest = if text.starts_with("draw") {
            Use::Target
        } else if text.starts_with("copy") {
            Use::CopyTo
        } else {
            Use::UavWrite
        };
        let supports = |queue: &Queue| queue.supports(weakest) && uses.iter().all(|&(_, used, _)| queue.supports(used));
        let able: Vec<_> = self.queues.iter().copied().filter(supports).collect();
        let open = self.writer.open_queue().filter(|open| able.contains(open) && !self.writer.dice.one_in(5));
        let queue = open.unwrap_or_else(|| self.writer.dice.pick(&able));
        self.command_on(queue, uses, text);
    }

    fn command_on(&mut self, queue: Queue, uses: &[(usize, Use, u8)], text: &str) {
        let text = uses
            .iter()
            .fold(text.to_owned(), |text, &(part, ..)| text.replacen("{}", &self.writer.parts[part].view, 1));
        self.results.retain(|result| uses.iter().all(|(part, ..)| part != result));
        self.results.extend(uses.get(1).map(|&(part, ..)| part));
        self.writer.command(queue, uses, &text);
    }

    fn activate(&mut self, part: usize) {
        let is_colour = matches!(self.kinds[part], Kind::Colour { .. });
        let source = self.other(part, self.kinds[part]).filter(|source| !self.aliases.contains(source));
        let source = source.filter(|_| is_colour && self.writer.dice.one_in(2));
        self.writer.activate(self.active.replace(part), part, &self.aliases.clone());
        if let Some(source) = source {
            let uses = [(source, Use::CopyFrom, WHOLE), (part, Use::CopyTo, WHOLE)];
            return self.command_on(Queue::Direct, &uses, "copy {} -> {}");
        }
        let (seed, shade) = (self.seed, self.shade());
        let (used, text) = match self.kinds[part] {
            Kind::Buffer => (Use::UavWrite, format!("dispatch fill 64 u1={{}} b0={{{seed}, 0}}")),
            Kind::Depth => (Use::DepthWrite, format!("clear_depth {{}} {shade}")),
            _ if self.writer.dice.one_in(2) => (Use::Target, format!("clear {{}} {{{shade}, 0.5, 0.0, 1.0}}")),
            // An enhanced barrier has discarded it already.
            _ if self.writer.parts[part].is_enhanced && !self.writer.dice.one_in(4) => {
                (Use::Target, format!("draw cover 3 rtv={{}} b0={{{seed}, 0}}"))
            }
            _ => (
                Use::Target,
                format!("discard {}\ndraw cover 3 rtv={{}} b0={{{seed}, 0}}", self.writer.parts[part].view),
            ),
        };
        self.command_on(Queue::Direct, &[(part, used, WHOLE)], &text);
    }

    fn shade(&self) -> String {
        format!("0.{:02}", self.seed * 37 % 100)
    }

    /// A new resource for one command to write, in this state.
    fn sink(&mut self, side: Option<u32>, state: &str) -> String {
        let name = format!("sink{}", self.sinks.len());
        self.declare(match side {
            Some(side) => format!("texture {name} {side}x{side} R8G8B8A8_UNORM flags=rt,uav state={state}"),
            None => format!("buffer {name} size=16K flags=uav"),
        });
        self.sinks.push(name.clone());
        name
    }

    /// Another part of this kind that holds data, if the pool has one.
    fn other(&mut self, part: usize, kind: Kind) -> Option<usize> {
        let holds_data = |other: usize| !self.aliases.contains(&other) || self.active == Some(other);
        let others: Vec<_> = self
            .pool
            .iter()
            .copied()
            .filter(|&other| other != part && self.kinds[other] == kind && holds_data(other))
            .collect();
        (!others.is_empty()).then(|| self.writer.dice.pick(&others))
    }

    /// Either half of a buffer or both: the mask, and the first word and groups of 64 words.
    fn halves(&mut self) -> (u8, u32, u32) {
        self.writer.dice.pick(&[(WHOLE, 0, 64), (1, 0, 32), (2, 2048, 32)])
    }

    fn write(&mut self, part: usize) {
        let (seed, shade, kind) = (self.seed, self.shade(), self.kinds[part]);
        let constants = format!("b0={{{seed}, 0}}");
        let (used, text) = match (kind, self.writer.dice.below(7)) {
            (Kind::Counts, _) => {
                // Zero and another count take turns, so that a stale one changes a predicate as well as a dispatch.
                let was_counting = self.counting.extract_if(.., |&mut counts| counts == part).count() > 0;
                self.counting.extend((!was_counting).then_some(part));
                (Use::UavClear, format!("clear_uav {{}} {{{}}}", if was_counting { 0 } else { 1 + seed % 3 }))
            }
            (Kind::Buffer, 0) => (Use::UavClear, format!("clear_uav {{}} {{{seed}}}")),
            (Kind::Buffer, 1) => (Use::UavAdd, format!("dispatch add 64 u1={{}} {constants}")),
            (Kind::Buffer, 2) => {
                let sink = self.sink(Some(64), "RENDER_TARGET");
                (Use::PixelUavWrite, format!("draw pixel_fill 3 rtv={sink} u1={{}} {constants}"))
            }
            (Kind::Buffer, 3 | 4) => return self.upload(part),
            (Kind::Buffer, _) => {
                let (halves, first, groups) = self.halves();
                return self.command(
                    &[(part, Use::UavWrite, halves)],
                    &format!("dispatch fill {groups} u1={{}} b0={{{seed}, {first}}}"),
                );
            }
            (Kind::Depth, 0..3) => (Use::DepthWrite, format!("clear_depth {{}} {shade}")),
            (Kind::Depth, _) => (Use::DepthWrite, format!("draw solid 3 dsv={{}} {constants}")),
            (Kind::Colour { .. }, 0) => (Use::UavClear, format!("clear_uav {{}} {{{shade}}}")),
            (Kind::Colour { side }, 1 | 2) => {
                (Use::UavWrite, format!("dispatch paint {0} {0} u2={{}} {constants}", side / 8))
            }
            (_, 0 | 3) => (Use::Target, format!("clear {{}} {{0.5, {shade}, 0.0, 1.0}}")),
            (_, 1 | 4) => (Use::Target, format!("draw cover 3 rtv={{}} {constants}")),
            _ => (Use::Target, format!("draw triangle 3 rtv={{}} {constants}")),
        };
        self.command(&[(part, used, WHOLE)], &text);
    }

    fn upload(&mut self, part: usize) {
        let (upload, seed, (halves, first, groups)) = (0, self.seed, self.halves());
        self.writer.synchronize(None, upload, WHOLE, true);
        (0..4).for_each(|page| self.writer.host(format!("write upload[offset={}K] {{{seed}, {page}}}", page * 4)));
        let text = format!("copy {{}}[size={}] -> {{}}[offset={}]", groups * 256, first * 4);
        self.command(&[(upload, Use::CopyFrom, WHOLE), (part, Use::CopyTo, halves)], &text);
    }

    fn read(&mut self, part: usize) {
        match self.kinds[part] {
            Kind::Buffer => self.read_buffer(part),
            Kind::Counts => {
                let (sink, seed) = (self.sink(None, ""), self.seed);
                let text = match self.writer.dice.one_in(2) {
                    true => format!("dispatch_indirect add {{}} u1={sink} b0={{{seed}, 0}}"),
                    false => {
                        format!("predicate {{}} equal_zero\ndispatch fill 64 u1={sink} b0={{{seed}, 0}}\npredicate off")
                    }
                };
                self.command(&[(part, Use::Arguments, WHOLE)], &text);
            }
            Kind::Multisampled => match self.other(part, Kind::Colour { side: 64 }) {
                Some(other) => {
                    self.command(&[(part, Use::ResolveFrom, WHOLE), (other, Use::ResolveTo, WHOLE)], "resolve {} -> {}")
                }
                None => {
                    let sink = self.sink(Some(64), "RESOLVE_DEST");
                    self.command(&[(part, Use::ResolveFrom, WHOLE)], &format!("resolve {{}} -> {sink}"));
                }
            },
            Kind::Depth if self.writer.dice.one_in(2) => {
                let sink = self.sink(Some(64), "RENDER_TARGET");
                let text = format!("draw tested 3 rtv={sink} dsv={{}}[read_only] b0={{{}, 0}}", self.seed);
                self.command(&[(part, Use::DepthTest, WHOLE)], &text);
            }
            Kind::Colour { side: 64 } if self.writer.dice.one_in(10) => {
                let view = self.writer.parts[part].view.clone();
                let text = format!(
                    "transition screen PRESENT -> RENDER_TARGET\ndraw show_image 3 rtv=screen t0={view}\ntransition screen RENDER_TARGET -> PRESENT"
                );
                self.command_on(Queue::Direct, &[(part, Use::PixelRead, WHOLE)], &text);
                self.writer.host(format!("present screen as frame{}", self.seed));
            }
            Kind::Colour { side } => self.read_texture(part, side, 4),
            _ => self.read_texture(part, 64, 2),
        }
    }

    fn read_texture(&mut self, part: usize, side: u32, ways: usize) {
        let groups = format!("{0} {0}", side / 8);
        let (from, to, text) = match self.writer.dice.below(ways) {
            0 => (Use::PixelRead, Use::Target, "draw show_image 3 t0={} rtv=".into()),
            1 => (Use::ComputeRead, Use::UavWrite, format!("dispatch image {groups} t0={{}} u2=")),
            2 => (Use::UavRead, Use::UavWrite, format!("dispatch repaint {groups} u3={{}} u2=")),
            _ => (Use::CopyFrom, Use::CopyTo, "copy {} -> ".into()),
        };
        self.transform((part, from, WHOLE), Kind::Colour { side }, to, &text);
    }

    fn read_buffer(&mut self, part: usize) {
        let (seed, image) = (self.seed, Kind::Colour { side: 64 });
        let (from, kind, to, text) = match self.writer.dice.below(8) {
            0 => (Use::PixelRead, image, Use::Target, "draw show_numbers 3 t1={} rtv=".into()),
            1 => (Use::VertexRead, image, Use::Target, "draw load 4096 t1={} rtv=".into()),
            2 => (Use::Vertices, image, Use::Target, "draw fetch 4096 vb={} rtv=".into()),
            3 => {
                (Use::UavRead, Kind::Buffer, Use::UavWrite, format!("dispatch mirror 64 b0={{{seed}, 0}} u0={{}} u1="))
            }
            4 => {
                (Use::Constants, Kind::Buffer, Use::UavWrite, format!("dispatch table 16 b0={{{seed}, 0}} b1={{}} u1="))
            }
            5 => (Use::CopyFrom, Kind::Buffer, Use::CopyTo, "copy {} -> ".into()),
            6 => {
                let (halves, first, groups) = self.halves();
                let text = format!("dispatch numbers {groups} b0={{{seed}, {first}}} t1={{}} u1=");
                return self.transform((part, Use::ComputeRead, halves), Kind::Buffer, Use::UavWrite, &text);
            }
            _ => {
                let readback = 1;
                self.command(&[(part, Use::CopyFrom, WHOLE), (readback, Use::CopyTo, WHOLE)], "copy {} -> {}");
                self.writer.synchronize(None, readback, WHOLE, false);
                return self.writer.host(format!("read readback as read{seed}"));
            }
        };
        self.transform((part, from, WHOLE), kind, to, &text);
    }

    /// Ends a reading command with what it writes: another part, or a sink.
    fn transform(&mut self, source: (usize, Use, u8), kind: Kind, to: Use, text: &str) {
        match self.other(source.0, kind).filter(|&other| self.writer.dice.one_in(3) && self.may_overwrite(other)) {
            Some(other) => self.command(&[source, (other, to, WHOLE)], &format!("{text}{{}}")),
            None => {
                let side = if let Kind::Colour { side } = kind { Some(side) } else { None };
                let sink = self.sink(side, if to == Use::CopyTo { "COMMON" } else { to.row().state });
                self.command(&[source], &format!("{text}{sink}"));
            }
        }
    }
}
