//! Dispatches. An item is a run of thread groups.

use emu_shaders::LANES;

use super::calls::Call;
use super::{BoundShader, ItemContext, Overrun, Task, charge_instructions, must_run_alone};
use crate::packet::{Dispatch, MOST_GROUPS};

const MOST_WAVES_IN_AN_ITEM: u64 = 64;
/// A dispatch is cut into at least this many items, if it has the groups, so that it fills any machine.
const LEAST_ITEMS: u64 = 256;

pub(crate) struct ComputeTask {
    dispatch: Box<Dispatch>,
    calls: Vec<Call>,
    /// Where each call's groups end, counting through all calls.
    ends: Vec<u64>,
    groups_in_an_item: u64,
    alone: bool,
}

impl ComputeTask {
    pub fn new(dispatch: Box<Dispatch>, calls: Vec<Call>, work_budget: u64) -> Result<Self, Overrun> {
        let mut total = 0u64;
        let ends = calls.iter().map(|call| {
            let groups = call.groups();
            total = total.saturating_add(
                groups.iter().map(|&count| if count > MOST_GROUPS { 0 } else { u64::from(count) }).product(),
            );
            total
        });
        let ends = ends.collect();
        let waves = threads_in_a_group(&dispatch).div_ceil(LANES as u64).max(1);
        if total.saturating_mul(waves * LANES as u64) > work_budget {
            return Err(Overrun);
        }
        let groups_in_an_item = 1 << (total / LEAST_ITEMS).min(MOST_WAVES_IN_AN_ITEM / waves).max(1).ilog2();
        Ok(Self {
            alone: must_run_alone(&dispatch.shader, &dispatch.bindings),
            dispatch,
            calls,
            ends,
            groups_in_an_item,
        })
    }

    fn groups(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }
}

fn threads_in_a_group(dispatch: &Dispatch) -> u64 {
    dispatch.shader.reflection().group_size.map(u64::from).iter().product()
}

impl Task for ComputeTask {
    fn items(&self) -> usize {
        self.groups().div_ceil(self.groups_in_an_item) as usize
    }

    fn runs_alone(&self) -> bool {
        self.alone
    }

    fn run(&self, item: usize, unit: &mut ItemContext) -> Result<(), Overrun> {
        let mut next = item as u64 * self.groups_in_an_item;
        let end = (next + self.groups_in_an_item).min(self.groups());
        unit.tally.statistics.compute_invocations += (end - next) * threads_in_a_group(&self.dispatch);
        while next < end {
            let index = self.ends.partition_point(|&end| end <= next);
            let (call, start) = (&self.calls[index], index.checked_sub(1).map_or(0, |before| self.ends[before]));
            let [across, down, _] = call.groups().map(u64::from);
            let views = call.apply(&self.dispatch.bindings);
            let bound = BoundShader { shader: &self.dispatch.shader, views: &views, alone: self.alone };
            let executor = &mut unit.scratch.executor;
            let mut memory = bound.memory(&mut unit.port, unit.tally, &mut unit.scratch.access);
            executor.begin(bound.shader, &mut memory);
            executor.set_group_count(call.groups());
            for group in next - start..end.min(self.ends[index]) - start {
                executor.run_group(
                    [group % across, group / across % down, group / across / down].map(|id| id as u32),
                    &mut memory,
                )?;
                charge_instructions(executor, memory.port, memory.tally, unit.work_budget)?;
            }
            next = self.ends[index];
        }
        Ok(())
    }
}
