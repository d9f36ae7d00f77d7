//! Thread groups. Their waves take turns from barrier to barrier on one register file, so constants are shared and the
//! working set is that of one wave.

use super::Fault;
use super::core::Core;
use super::interpreter::Wave;
use super::moves::{first_lanes, widened};
use crate::codegen::{Code, Reg};
use crate::ir::compute_input;
use crate::{LANES, Lanes, Resources};

#[derive(Debug, Default)]
struct Member {
    wave: Wave,
    finished: bool,
    /// Its live registers while it waits.
    saved: Vec<(Reg, Lanes)>,
    /// The inputs from [`compute_input::THREAD_IN_GROUP`] on.
    thread_ids: Vec<Lanes>,
}

#[derive(Debug, Default)]
pub struct Group {
    size: [u32; 3],
    members: Vec<Member>,
}

/// The position in a group of the thread with this index.
pub fn thread_in_group(index: u32, [width, height, _]: [u32; 3]) -> [u32; 3] {
    [index % width, index / width % height, index / (width * height)]
}

impl Group {
    fn threads(&self) -> usize {
        self.size.iter().product::<u32>() as usize
    }

    pub fn resize(&mut self, size: [u32; 3]) {
        if std::mem::replace(&mut self.size, size) == size {
            return;
        }
        let waves = self.threads().div_ceil(LANES);
        self.members.resize_with(waves.max(self.members.len()), Member::default);
        for (wave, member) in self.members[..waves].iter_mut().enumerate() {
            member.thread_ids.resize(4, Lanes::ZERO);
            for lane in 0..LANES {
                let index = (wave * LANES + lane) as u32;
                let [x, y, z] = thread_in_group(index, size);
                member.thread_ids.iter_mut().zip([x, y, z, index]).for_each(|(ids, id)| ids.0[lane] = id);
            }
        }
    }

    pub fn run(
        &mut self,
        core: &mut Core,
        code: &Code,
        id: [u32; 3],
        resources: &mut dyn Resources,
    ) -> Result<(), Fault> {
        core.splat((compute_input::GROUP_ID as Reg..).zip(id));
        core.shared.clear();
        core.shared.resize(code.shared.last().map_or(0, |last| last.end), 0);
        let threads = self.threads();
        let members = &mut self.members[..threads.div_ceil(LANES)];
        for (wave, member) in members.iter_mut().enumerate() {
            member.wave.start(first_lanes(threads - wave * LANES), 0, code.labels);
            if code.reads_inactive_lanes {
                core.registers[code.temporaries.clone()].fill(Lanes::ZERO);
            }
            let inputs = &mut core.registers[compute_input::THREAD_IN_GROUP as usize..][..4];
            widened(
                core.level,
                #[inline(always)]
                || inputs.copy_from_slice(&member.thread_ids[..4]),
            );
            member.advance(core, code, resources)?;
        }
        while members.iter().any(|member| !member.finished) {
            for member in members.iter_mut().filter(|member| !member.finished) {
                widened(
                    core.level,
                    #[inline(always)]
                    || {
                        member
                            .saved
                            .iter()
                            .for_each(|(register, lanes)| core.registers[usize::from(*register)] = *lanes)
                    },
                );
                member.advance(core, code, resources)?;
            }
        }
        Ok(())
    }
}

impl Member {
    fn advance(&mut self, core: &mut Core, code: &Code, resources: &mut dyn Resources) -> Result<(), Fault> {
        let barrier = core.run(code, &mut self.wave, resources)?;
        self.finished = barrier.is_none();
        if let Some(barrier) = barrier {
            self.saved.clear();
            self.saved.extend(barrier.args.iter().map(|&register| (register, core.registers[usize::from(register)])));
        }
        Ok(())
    }
}
