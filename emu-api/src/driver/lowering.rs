//! The driver's own state, and its pass over a submission.

use std::sync::Arc;

use emu_core::{Engine, Packet};
use rustc_hash::FxHashMap;

use super::barriers::BarrierLowering;
use super::bindings::Binder;
use super::commands::Emitter;
use super::dependency::Dependencies;
use super::plan::{Plan, PlannedCommand};
use super::uses::PendingUses;
use super::views::{ShaderHeap, Tracking};
use crate::common::barrier::BarrierKind;
use crate::common::resource_info::ResourceInfo;
use crate::linked::{Command, HostOp, Op, Submission};
use crate::profile::Profile;
use crate::rules::{AdjacentSyncs, BarrierLayout};

/// What a plan and the machine's report tell besides costs. None of it changes a byte or a cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detail {
    pub uses: bool,
    /// Each barrier's packets in words.
    pub descriptions: bool,
    /// The blocks of each barrier's texture, before and after it.
    pub block_maps: bool,
}

pub(crate) struct Driver {
    profile: Profile,
    detail: Detail,
    heaps: FxHashMap<usize, ShaderHeap>,
    tracking: Tracking,
}

impl Driver {
    pub fn new(profile: Profile, detail: Detail) -> Self {
        Self {
            profile,
            detail,
            heaps: FxHashMap::default(),
            tracking: Tracking { is_on: detail.uses, ..Tracking::default() },
        }
    }

    /// Keeps up with what lowering depends on.
    pub fn follow(&mut self, op: &HostOp) {
        match op {
            HostOp::WriteDescriptor { slot, serial, descriptor } => {
                self.heaps.entry(slot.heap).or_default().write(
                    slot.index,
                    *serial,
                    descriptor.as_ref(),
                    &self.tracking,
                );
            }
            HostOp::ReleaseDescriptorHeap(heap) => _ = self.heaps.remove(heap),
            HostOp::ReleaseResource(resource) if self.tracking.discarded.contains(&resource.id()) => {
                Arc::make_mut(&mut self.tracking.discarded).remove(&resource.id());
            }
            HostOp::Execute(submission) if self.tracking.is_on => {
                for resource in submission.commands().flat_map(discarded_by) {
                    if !resource.starts_undefined() && !self.tracking.discarded.contains(&resource.id()) {
                        Arc::make_mut(&mut self.tracking.discarded).insert(resource.id());
                    }
                }
            }
            _ => {}
        }
    }

    /// Lowers a submission that is starting, with descriptors as they are now.
    pub fn lower(&self, submission: &Submission, engine: Engine) -> (Vec<Packet>, Plan) {
        let binder = Binder { heaps: &self.heaps, tracking: &self.tracking, pending: PendingUses::default() };
        let (mut out, mut plan) = (Emitter { packets: Vec::new(), predicated: false, binder }, Plan::default());
        let mut barriers = BarrierLowering::new(&self.profile, engine).mapping_blocks(self.detail.block_maps);
        let (mut dependencies, mut rest, mut is_in_run) = (Dependencies::default(), submission.commands(), false);
        for list in &submission.lists {
            out.predicated = false;
            for command in &list.commands {
                let (start, mut planned) = (out.packets.len(), PlannedCommand::default());
                if !std::mem::replace(&mut is_in_run, command.op.barriers().is_some()) && is_in_run {
                    let run = rest.clone().map_while(|command| command.op.barriers()).flatten();
                    dependencies.adjacent = AdjacentSyncs::of(run.map(|barrier| &barrier.kind));
                }
                rest.next();
                if let Op::Barriers(call) = &command.op {
                    let call: Vec<_> = call.iter().map(|barrier| dependencies.of(&barrier.kind)).collect();
                    planned.shares = barriers.lower(&call, &mut out.packets);
                    planned
                        .descriptions
                        .extend(out.packets[start..].iter().take_while(|_| self.detail.descriptions).map(describe));
                }
                out.emit(&command.op, engine);
                let uses = std::mem::take(&mut out.binder.pending);
                plan.commands.push(PlannedCommand { packets: start..out.packets.len(), uses, ..planned });
            }
        }
        (out.packets, plan)
    }
}

/// The resources whose contents a command makes undefined.
fn discarded_by(command: &Command) -> Vec<&ResourceInfo> {
    match &command.op {
        Op::Discard { resource, .. } => vec![resource],
        Op::Barriers(barriers) => {
            let discards = barriers.iter().filter_map(|barrier| match &barrier.kind {
                BarrierKind::Texture { resource, layout: (BarrierLayout::Undefined, _), .. } => Some(resource),
                _ => None,
            });
            discards.collect()
        }
        _ => Vec::new(),
    }
}

/// A barrier's packet in a few words.
fn describe(packet: &Packet) -> String {
    fn names<F: bitflags::Flags>(flags: &F) -> String {
        let names: Vec<_> = flags.iter_names().map(|(name, _)| name.to_lowercase()).collect();
        if flags.is_all() {
            "everything".into()
        } else if names.is_empty() {
            "nothing".into()
        } else {
            names.join(", ")
        }
    }
    match packet {
        Packet::Wait(_, stages) => format!("wait for {}", names(stages)),
        Packet::Flush(_, caches) => format!("flush {}", names(caches)),
        Packet::Invalidate(_, caches) => format!("invalidate {}", names(caches)),
        Packet::Decompress(_, _, level) => format!("decompress to {level:?}").to_lowercase(),
        Packet::SignalEvent(_, stages) => format!("signal an event after {}", names(stages)),
        Packet::WaitEvent(..) => "wait for the event".into(),
        Packet::Discard { .. } => "discard".into(),
        _ => "work".into(),
    }
}
