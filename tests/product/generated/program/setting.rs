//! What a random program declares: its pipelines, queues and resources.

use std::fmt::Write;

use super::{Kind, Program};
use crate::generated::uses::{Dice, Queue, Use};
use crate::generated::writer::{Part, Writer};

const PIPELINES: &str = "\
hlsl s file=shaders.hlsl
graphics cover vs=s:screen_vs ps=s:pattern_ps
graphics triangle vs=s:triangle_vs ps=s:pattern_ps blend=add
graphics solid vs=s:triangle_vs depth=write
graphics tested vs=s:slope_vs ps=s:pattern_ps depth=test
graphics show_image vs=s:screen_vs ps=s:image_ps
graphics show_numbers vs=s:screen_vs ps=s:numbers_ps
graphics pixel_fill vs=s:screen_vs ps=s:fill_ps
graphics fetch vs=s:fetch_vs ps=s:dot_ps topology=points input=WORD:uint
graphics load vs=s:load_vs ps=s:dot_ps topology=points
compute fill cs=s:fill_cs
compute add cs=s:add_cs
compute mirror cs=s:mirror_cs
compute numbers cs=s:numbers_cs
compute table cs=s:table_cs
compute paint cs=s:paint_cs
compute image cs=s:image_cs
compute repaint cs=s:repaint_cs
";

impl Program {
    pub fn new(mut dice: Dice) -> Self {
        let (writer, (kinds, pool, aliases, sinks, results, counting)) = (Writer::new(Vec::new()), Default::default());
        let queues = Queue::ALL.into_iter().filter(|&queue| queue == Queue::Direct || dice.one_in(2)).collect();
        let mut program = Self {
            declarations: PIPELINES.into(),
            writer,
            kinds,
            pool,
            aliases,
            active: None,
            sinks,
            queues,
            results,
            counting,
            seed: 0,
        };
        for queue in program.queues.clone() {
            program.declare(format!("queue {0} {1}\nfence {0}_fence", queue.name(), queue.kind()));
        }
        program.declare("buffer upload size=16K heap=upload\nbuffer readback size=16K heap=readback".into());
        program.declare("swapchain screen 64x64 R8G8B8A8_UNORM".into());
        for (name, kind) in [("upload", Kind::Upload), ("readback", Kind::Readback)] {
            program.add_part(kind, Part { view: name.into(), is_simultaneous: true, ..Part::default() });
        }
        let models = dice.pick(&[[false, false], [true, true], [false, true]]);
        for index in 0..2 + dice.below(3) {
            let is_enhanced = dice.pick(&models);
            program.add_resource(&mut dice, format!("r{index}"), is_enhanced, "");
        }
        if dice.one_in(3) {
            program.declare("heap shared size=1M".into());
            let (first, is_enhanced, is_staggered) = (program.kinds.len(), dice.pick(&models), dice.one_in(3));
            program.writer.aliases_overlap = !is_staggered;
            (0..2 + dice.below(2)).for_each(|index| {
                // The larger textures have their metadata at 64K.
                let offset = if is_staggered { dice.pick(&["0", "64K"]) } else { "0" };
                program.add_resource(
                    &mut dice,
                    format!("a{index}"),
                    is_enhanced,
                    &format!(" heap=shared offset={offset}"),
                )
            });
            program.aliases = (first..program.kinds.len()).collect();
        }
        program.pool = (2..program.kinds.len()).collect();
        program
    }

    pub fn declare(&mut self, text: String) {
        writeln!(self.declarations, "{text}").unwrap();
    }

    fn add_part(&mut self, kind: Kind, part: Part) {
        self.kinds.push(kind);
        self.writer.parts.push(part);
    }

    fn add_resource(&mut self, dice: &mut Dice, name: String, is_enhanced: bool, placement: &str) {
        let colour = Kind::Colour { side: 64 };
        let kind = match placement {
            "" => dice.pick(&[
                Kind::Buffer,
                Kind::Buffer,
                Kind::Buffer,
                Kind::Counts,
                colour,
                colour,
                colour,
                colour,
                Kind::Depth,
                Kind::Multisampled,
            ]),
            _ => dice.pick(&[Kind::Buffer, colour, Kind::Colour { side: 128 }, Kind::Depth]),
        };
        let mut part =
            Part { resource: name.clone(), view: name.clone(), is_enhanced, layout: "COMMON", ..Part::default() };
        if matches!(kind, Kind::Buffer | Kind::Counts) {
            self.declare(format!("buffer {name} size=16K flags=uav{placement}"));
            if kind == Kind::Buffer && placement.is_empty() {
                self.declare(format!("init {name} {{{}, 77}}", self.kinds.len()));
            }
            return self.add_part(kind, Part { is_buffer: true, is_simultaneous: true, ..part });
        }
        let has_mips = kind == colour && placement.is_empty() && dice.one_in(3);
        part.is_simultaneous = kind == colour && placement.is_empty() && dice.one_in(5);
        let shape = match kind {
            Kind::Depth => "64x64 D32_FLOAT flags=ds",
            Kind::Multisampled => "64x64 R8G8B8A8_UNORM samples=4 flags=rt",
            _ if has_mips => "128x128 R8G8B8A8_UNORM mips=2 flags=rt,uav",
            Kind::Colour { side: 128 } => "128x128 R8G8B8A8_UNORM flags=rt,uav",
            _ => "64x64 R8G8B8A8_UNORM flags=rt,uav",
        };
        if !part.is_simultaneous && dice.one_in(2) {
            let first = if kind == Kind::Depth { Use::DepthWrite } else { Use::Target };
            (part.state, part.layout) = (vec![first], first.row().layout);
        }
        if is_enhanced && !placement.is_empty() {
            part.layout = "UNDEFINED";
        }
        let initial = match is_enhanced {
            true => format!("layout={}", part.layout),
            false => format!("state={}", part.state.first().map_or("COMMON", |first| first.row().state)),
        };
        self.declare(format!(
            "texture {name} {shape}{} {initial}{placement}",
            if part.is_simultaneous { ",simultaneous" } else { "" }
        ));
        if has_mips {
            self.add_part(Kind::Colour { side: 128 }, Part { view: format!("{name}[mip=0]"), ..part.clone() });
            part.view = format!("{name}[mip=1]");
        }
        if kind == colour && placement.is_empty() {
            self.declare(format!("init {} {{0x{:x}}}", part.view, 0x1020_3040 + self.kinds.len()));
        }
        self.add_part(kind, part);
    }
}
