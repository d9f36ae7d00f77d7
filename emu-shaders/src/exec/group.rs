//! Thread groups. Their waves take turns from barrier to barrier on one register file, so constants are shared and the
//! working set is that of one wave.

use fearless_simd::dispatch;

use super::core::{Core, Fault};
use super::interpreter::Wave;
use super::moves::{copy, copy_each, first_lanes};
use crate::codegen::instruction::Reg;
use crate::ir::compute_input;
use crate::lanes::{LANES, Lanes, thread_in_group};
use crate::resources::Resources;
use crate::shader::Shader;

#[derive(Debug, Default)]
struct Member {
    wave: Wave,
    /// The barrier that it waits at, among the calls.
    waits_at: Option<usize>,
    /// Its live registers while it waits.
    saved: Vec<Lanes>,
    /// The inputs from [`compute_input::THREAD_IN_GROUP`] on.
    thread_ids: Vec<Lanes>,
}

#[derive(Debug, Default)]
pub struct Group {
    size: [u32; 3],
    /// Each quad is two threads of two rows, as derivatives need.
    is_in_squares: bool,
    members: Vec<Member>,
}

impl Group {
    fn threads(&self) -> usize {
        self.size.iter().product::<u32>() as usize
    }

    pub fn resize(&mut self, size @ [width, height, _]: [u32; 3], needs_quads: bool) {
        let is_in_squares = needs_quads && width % 2 == 0 && height % 2 == 0;
        if (self.size, self.is_in_squares) == (size, is_in_squares) {
            return;
        }
        (self.size, self.is_in_squares) = (size, is_in_squares);
        let waves = self.threads().div_ceil(LANES);
        self.members.resize_with(waves.max(self.members.len()), Member::default);
        for (wave, member) in self.members[..waves].iter_mut().enumerate() {
            member.thread_ids.resize(4, Lanes::ZERO);
            for lane in 0..LANES {
                let mut index = (wave * LANES + lane) as u32;
                if is_in_squares {
                    let within = index % (2 * width);
                    index += within / 4 * 2 + within % 2 + within / 2 % 2 * width;
                    index -= within;
                }
                let [x, y, z] = thread_in_group(index, size);
                member.thread_ids.iter_mut().zip([x, y, z, index]).for_each(|(ids, id)| ids.0[lane] = id);
            }
        }
    }

    pub fn run(
        &mut self,
        core: &mut Core,
        shader: &Shader,
        id: [u32; 3],
        resources: &mut dyn Resources,
    ) -> Result<(), Fault> {
        core.splat((compute_input::GROUP_ID as Reg..).zip(id));
        core.shared.clear();
        let code = shader.code();
        core.shared.resize(code.shared.last().map_or(0, |last| last.end), 0);
        let threads = self.threads();
        let members = &mut self.members[..threads.div_ceil(LANES)];
        for (wave, member) in members.iter_mut().enumerate() {
            member.wave.start(first_lanes(threads - wave * LANES), 0, code.labels);
            if code.reads_inactive_lanes {
                core.registers[code.temporaries.clone()].fill(Lanes::ZERO);
            }
            let inputs = &mut core.registers[compute_input::THREAD_IN_GROUP as usize..];
            copy_each(core.level, inputs.iter_mut().zip(&member.thread_ids));
            member.advance(core, shader, resources)?;
        }
        while members.iter().any(|member| member.waits_at.is_some()) {
            for member in members.iter_mut() {
                let Some(barrier) = member.waits_at else { continue };
                dispatch!(core.level.token(), simd => for (&register, saved) in code.calls[barrier].args.iter().zip(&member.saved) {
                    copy(simd, &mut core.registers[usize::from(register)], saved);
                });
                member.advance(core, shader, resources)?;
            }
        }
        Ok(())
    }
}

impl Member {
    fn advance(&mut self, core: &mut Core, shader: &Shader, resources: &mut dyn Resources) -> Result<(), Fault> {
        self.waits_at = core.run(shader, &mut self.wave, resources)?;
        if let Some(live) = self.waits_at.map(|barrier| &shader.code().calls[barrier].args) {
            self.saved.resize(live.len().max(self.saved.len()), Lanes::ZERO);
            copy_each(
                core.level,
                self.saved.iter_mut().zip(live.iter().map(|&register| &core.registers[usize::from(register)])),
            );
        }
        Ok(())
    }
}
