//! Turns a free node's work into a task, and settles the order of its items.

use std::sync::Arc;

use super::Submission;
use crate::memory::access_trace::Reader;
use crate::packet::{Calls, MOST_GROUPS, Work};
use crate::raster::{GeometryTask, PixelTask};
use crate::schedule::cores::Cores;
use crate::schedule::node::{Body, NodeId};
use crate::support::random::Random;
use crate::support::rect::Tile;
use crate::task::calls::Call;
use crate::task::{ClearTask, ComputeTask, DecompressTask, Overrun, Task, TransferTask};

impl Submission {
    /// Cuts a free node's work into items.
    pub(super) fn prepare(&mut self, id: NodeId, cores: &Cores) -> Result<(), Overrun> {
        if self.nodes[id].predicate.is_some_and(|predicate| self.nodes[predicate].skips) {
            self.reports[self.nodes[id].packet].skipped = true;
            self.nodes[id].body = Body::Join;
        }
        let task: Arc<dyn Task> = match std::mem::replace(&mut self.nodes[id].body, Body::Join) {
            Body::Work(work, calls) => self.cut(id, work, calls, cores)?,
            Body::Pixels(Some(geometry)) => Arc::new(PixelTask::new(geometry)),
            Body::Decompress(surface, level) => Arc::new(DecompressTask::new(surface, level, &cores.shared)),
            other => {
                self.nodes[id].body = other;
                return Ok(());
            }
        };
        let mut shuffled = Vec::new();
        if self.random.is_some() && task.items() > 0 && (task.tile(0).is_some() || !task.runs_alone()) {
            shuffled = (0..task.items() as u32).collect();
            shuffled.sort_by_cached_key(|&item| match task.tile(item as usize) {
                Some(tile) => self.tile_key(tile),
                None => self.random.as_mut().map_or(0, Random::next),
            });
        }
        let node = &mut self.nodes[id];
        (node.items, node.shuffled, node.body) = (task.items(), shuffled, Body::Items(task));
        Ok(())
    }

    fn cut(&mut self, id: NodeId, work: Work, mut calls: Vec<Call>, cores: &Cores) -> Result<Arc<dyn Task>, Overrun> {
        let budget = cores.options.work_budget;
        let reader = match self.nodes[id].reads_queries {
            _ if self.info.processors != cores.shader_cores() => Reader::CopyEngine,
            true => Reader::Coherent,
            false => Reader::Shader,
        };
        Ok(match work {
            Work::Draw(draw) => {
                if let Calls::Direct(call) = &draw.calls {
                    calls.push(Call::of_draw(call, draw.index_buffer.is_some()));
                }
                let geometry = Arc::new(GeometryTask::new(draw, calls, budget)?);
                self.nodes[id + 1].body = Body::Pixels(Some(Arc::clone(&geometry)));
                geometry
            }
            Work::Dispatch(dispatch) => {
                if let Calls::Direct(groups) = dispatch.calls {
                    calls.push(Call::of_dispatch(groups));
                }
                let oversized = |groups: &[u32; 3]| groups.iter().any(|&count| count > MOST_GROUPS);
                self.reports[self.nodes[id].packet].oversized_dispatch = calls.iter().map(Call::groups).find(oversized);
                Arc::new(ComputeTask::new(dispatch, calls, budget)?)
            }
            Work::Clear(clear) => Arc::new(ClearTask::new(clear)),
            Work::Fill(fill) => Arc::new(TransferTask::fill(&fill, reader)),
            Work::CopyBuffer { source, target } => Arc::new(TransferTask::copy_buffer(source, target, reader)),
            Work::CopyTexture(copy) => Arc::new(TransferTask::copy_texture(&copy, reader)),
            Work::Resolve(resolve) => Arc::new(TransferTask::resolve(&resolve)),
        })
    }

    /// A tile's place in the order in which all of the submission's tasks visit tiles. It is below `u64::MAX`.
    pub(in crate::schedule) fn tile_key(&self, [x, y]: Tile) -> u64 {
        let in_rows = u64::from(y) << 16 | u64::from(x);
        self.tile_salt.map_or(in_rows, |salt| Random::new(salt ^ in_rows).next() >> 33 << 32 | in_rows)
    }
}
