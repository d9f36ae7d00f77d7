//! Work, cut into items that cores run.
//!
//! How work is cut depends on the packet alone, never on the machine, so every profile shades the same batches.

pub(crate) mod calls;
mod compute;
mod targets;
mod transfer;

use std::any::Any;

pub(crate) use compute::ComputeTask;
use emu_shaders::{Executor, Fault, Shader};
pub(crate) use targets::{ClearTask, DecompressTask};
pub(crate) use transfer::TransferTask;

use crate::access::{AccessScratch, ShaderMemory};
use crate::config::RunOptions;
use crate::memory::Port;
use crate::memory::access_trace::ItemAccess;
use crate::report::tally::Tally;
use crate::resource::Bound;
use crate::support::rect::Tile;

/// A command has taken more than the work budget.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overrun;

impl From<Fault> for Overrun {
    fn from(_: Fault) -> Self {
        Self
    }
}

pub(crate) trait Task: Send + Sync {
    fn items(&self) -> usize;

    /// The screen tile of an item that must run on that tile's back end. Items are in the order of their tiles' rows.
    fn tile(&self, _item: usize) -> Option<Tile> {
        None
    }

    /// Whether each item must see all that those before it did.
    fn runs_alone(&self) -> bool {
        false
    }

    fn run(&self, item: usize, unit: &mut ItemContext) -> Result<(), Overrun>;
}

/// A host thread's working memory. Nothing in it outlives an item.
pub(crate) struct Scratch {
    pub executor: Executor,
    pub access: AccessScratch,
    pub of_task: TaskScratch,
    pub bytes: Vec<u8>,
}

impl Scratch {
    pub fn new(options: &RunOptions) -> Self {
        // One batch gets a small part of a command's budget, so that an endless loop is found at once.
        let executor = Executor::new(options.simd, options.work_budget / 256);
        Self { executor, access: AccessScratch::default(), of_task: TaskScratch::default(), bytes: Vec::new() }
    }
}

/// Working memory of a type that only its tasks know, made when they first run.
#[derive(Default)]
pub(crate) struct TaskScratch(Option<Box<dyn Any + Send>>);

impl TaskScratch {
    pub fn get<T: Any + Send + Default>(&mut self) -> &mut T {
        self.0.take_if(|held| !held.is::<T>());
        self.0.get_or_insert_with(|| Box::new(T::default())).downcast_mut().expect("it was just given this type")
    }
}

/// A core running one item.
pub(crate) struct ItemContext<'a> {
    pub port: Port<'a>,
    pub tally: &'a mut Tally,
    pub scratch: &'a mut Scratch,
    pub work_budget: u64,
}

/// A shader with its views.
#[derive(Clone, Copy)]
pub(crate) struct BoundShader<'a> {
    pub shader: &'a Shader,
    pub views: &'a [Bound],
    pub alone: bool,
}

impl<'a> BoundShader<'a> {
    #[inline(always)]
    pub fn memory<'b, 'c>(
        &self,
        port: &'b mut Port<'c>,
        tally: &'b mut Tally,
        scratch: &'b mut AccessScratch,
    ) -> ShaderMemory<'b, 'c>
    where
        'a: 'b,
    {
        port.trace(ItemAccess::Batch(self.shader));
        ShaderMemory {
            port,
            tally,
            scratch,
            reflection: self.shader.reflection(),
            views: self.views,
            alone: self.alone,
        }
    }
}

/// Charges the instructions that the executor has run.
#[inline(always)]
pub(crate) fn charge_instructions(
    executor: &mut Executor,
    port: &Port,
    tally: &mut Tally,
    work_budget: u64,
) -> Result<(), Overrun> {
    tally.cycles += executor.take_instructions() * port.shared.config.cycles.instruction;
    if tally.cycles > work_budget { Err(Overrun) } else { Ok(()) }
}

/// Whether a shader's items must run one at a time: it looks at what other groups write, or its atomics cannot
/// wait for the write buffer.
pub(crate) fn must_run_alone(shader: &Shader, views: &[Bound]) -> bool {
    let compressible = |bound: &Bound| match bound {
        Bound::View(view) => view.is_compressible(),
        Bound::Array(array) => array.may_write_compressible(),
    };
    shader.reflection().bindings.iter().enumerate().any(|(index, binding)| {
        let mixed = binding.atomics && (binding.reads || binding.writes || views.get(index).is_some_and(compressible));
        binding.uses_atomic_result || binding.counter || binding.globally_coherent || binding.has_long_atomics || mixed
    })
}
