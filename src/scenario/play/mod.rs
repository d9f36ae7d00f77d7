//! Makes a scenario's API calls on one device. It uses only the public API, and never adds a barrier or a wait.

mod barriers;
mod commands;
mod contents;
mod declare;
mod descriptor_statements;
mod descriptors;
mod draw;
mod halt;
mod host;
mod named_descriptors;
mod names;
mod pipeline;
mod player;
mod recorder;
mod shaders;
mod state;
mod taken;
mod view;
mod view_words;
mod words;

use std::collections::{BTreeMap, HashMap};

use descriptors::Descriptors;
use emu_api::{Device, Diagnostic, Origin};
pub(super) use halt::Stop;
use halt::{Halt, Result};
use names::Names;
use player::Player;

use super::Scenario;
use super::expect::{Claim, Expectation};
use super::output::Output;
use super::syntax::{Args, Verb};
use crate::error::InputError;

/// What a scenario left behind on one device.
pub(super) struct Played<T> {
    pub outputs: Vec<Output>,
    /// The `expect` lines that could be judged on the way.
    pub judged: BTreeMap<u32, Expectation>,
    /// Those that need the whole run.
    pub claims: Vec<Claim>,
    /// What the runtime refused, which it does with the debug layer off too.
    pub refusals: Vec<Diagnostic>,
    pub stop: Option<Stop>,
    /// What was taken from the device while every object still lived.
    pub harvest: T,
}

/// Runs `scenario` to its end, and calls `harvest` before anything is released. Only if `judges` are its `expect`
/// lines looked at.
pub(super) fn play<T>(
    scenario: &Scenario,
    device: &Device,
    judges: bool,
    harvest: impl FnOnce() -> T,
) -> std::result::Result<Played<T>, InputError> {
    let mut player = Player {
        scenario,
        device,
        origin: Origin::new(scenario.name(), 1),
        names: Names::default(),
        descriptors: Descriptors::new(device)?,
        first_direct_queue: None,
        recorder: None,
        outputs: Vec::new(),
        output_positions: HashMap::new(),
        looks: 0,
        judges,
        judged: BTreeMap::new(),
        claims: Vec::new(),
        refusals: Vec::new(),
    };
    let stop = match player.run() {
        Ok(()) => None,
        Err(Halt::Stuck(stop)) => Some(stop),
        Err(Halt::Mistake(mistake)) => return Err(scenario.error(mistake)),
        Err(Halt::Input(error)) => return Err(error),
    };
    let claims = player.settle_claims(stop.is_none()).map_err(|mistake| scenario.error(mistake))?;
    let outputs = player.outputs.iter().filter_map(|taken| taken.output()).collect();
    Ok(Played { outputs, judged: player.judged, claims, refusals: player.refusals, stop, harvest: harvest() })
}

impl Player<'_> {
    fn run(&mut self) -> Result {
        let mut walk = self.scenario.walk();
        walk.count()?;
        while let Some(statement) = walk.advance()? {
            // What an `end` does is the doing of the block that it closes.
            let subject =
                if statement.verb == Verb::End { &self.scenario.statements()[statement.partner] } else { statement };
            let origin = self.origin.with_line(subject.line).with_step(walk.steps());
            let _origin = walk.values(subject).into_iter().fold(origin, Origin::with_values).enter();
            let mut args = walk.args(statement)?;
            if statement.verb == Verb::End {
                args.statement = subject;
                self.end_block(&args)?;
            } else {
                self.statement(&mut args)?;
                args.finish()?;
            }
        }
        let Some(last) = self.scenario.statements().last() else { return Ok(()) };
        let _origin = self.origin.with_line(last.line).enter();
        self.device.wait_idle().or_else(|error| self.refused(error, last))
    }

    fn statement(&mut self, args: &mut Args) -> Result {
        match args.statement.verb {
            Verb::Format | Verb::Let | Verb::Repeat | Verb::End => Ok(()),
            Verb::Hlsl | Verb::Spirv | Verb::Bytecode => self.source(args),
            Verb::Queue => self.queue(args),
            Verb::Fence => self.fence(args),
            Verb::Heap => self.heap(args),
            Verb::Buffer => self.buffer(args),
            Verb::Texture => self.texture(args),
            Verb::Swapchain => self.swap_chain(args),
            Verb::Sampler => self.sampler(args),
            Verb::Graphics => self.graphics(args),
            Verb::Compute => self.compute(args),
            Verb::Queries => self.queries(args),
            Verb::Allocator => self.allocator(args),
            Verb::Descriptor => self.descriptor(args),
            Verb::CopyDescriptor => self.copy_descriptor(args),
            Verb::Init => self.init(args),
            Verb::Execute => self.execute(args),
            Verb::List => self.list(args),
            Verb::NextList => self.next_list(args),
            Verb::Submit => self.submit(args),
            Verb::Reset => self.reset(args),
            Verb::MapTiles => self.map_tiles(args),
            Verb::Signal | Verb::Wait => self.fence_operation(args),
            Verb::Write => self.write(args),
            Verb::Read => self.read(args),
            Verb::Present => self.present(args),
            Verb::Output => self.output(args),
            Verb::Release => self.release(args),
            Verb::Expect => self.expect(args),
            Verb::Event => self.event(args),
            Verb::Clear | Verb::ClearDepth | Verb::ClearUav => self.clear(args),
            Verb::Discard => self.discard(args),
            Verb::Draw => self.draw(args),
            Verb::Dispatch => self.dispatch(args),
            Verb::DrawIndirect | Verb::DispatchIndirect => self.indirect(args),
            Verb::ExecuteBundle => self.execute_bundle(args),
            Verb::Copy => self.copy(args),
            Verb::Resolve => self.resolve(args),
            Verb::Predicate => self.predicate(args),
            Verb::BeginQuery | Verb::EndQuery => self.query(args),
            Verb::ResolveQueries => self.resolve_queries(args),
            Verb::Batch => self.batch(),
            Verb::Transition => self.transition(args),
            Verb::UavBarrier => self.uav_barrier(args),
            Verb::AliasBarrier => self.alias_barrier(args),
            Verb::Barrier => self.enhanced_barrier(args),
        }
    }
}
