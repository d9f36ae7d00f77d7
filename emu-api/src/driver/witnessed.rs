//! Ties the actors of the machine's history to the program's calls.

use std::collections::BTreeMap;
use std::sync::Arc;

use emu_core::{Actor, History};

use super::{Gpu, Running};
use crate::Site;
use crate::name::lock;
use crate::stream::{HostEvent, HostOp, Submission};

#[derive(Default)]
pub(crate) struct Witnessed {
    /// The site of each [`Actor::Host`].
    pub host_calls: Vec<Arc<Site>>,
    /// One for each output.
    pub looks: Vec<Look>,
    /// By ticket, with where each command's packets end.
    pub submissions: BTreeMap<u64, (Submission, Vec<usize>)>,
}

pub(crate) struct Look {
    pub actor: Actor,
    /// The address of the first byte, if it is of a buffer.
    pub start: u64,
}

impl Gpu {
    pub fn keep_history(&mut self, history: History) {
        self.machine.keep_history(history);
        self.witnessed = Some(Witnessed::default());
    }

    pub fn take_history(&mut self) -> (History, Witnessed) {
        (self.machine.take_history().unwrap_or_default(), self.witnessed.take().unwrap_or_default())
    }

    /// Notes an event that is about to be carried out.
    pub(super) fn witness(&mut self, HostEvent { site, op }: &HostEvent) {
        let Some(witnessed) = &mut self.witnessed else { return };
        let (range, writes) = match op {
            HostOp::Initialize { resource, subresource, .. } if !resource.desc().is_buffer() => {
                (resource.range_of(*subresource), true)
            }
            HostOp::Initialize { resource, offset_bytes, data, .. }
            | HostOp::Write { resource, offset_bytes, data, .. } => {
                let start = resource.address() + offset_bytes;
                (start..start + data.len() as u64, true)
            }
            HostOp::Read { resource, bytes } => {
                (resource.address() + bytes.start..resource.address() + bytes.end, false)
            }
            HostOp::Inspect { resource, subresource } => (resource.range_of(*subresource), false),
            HostOp::Present { .. } => {
                return witnessed.looks.push(Look { actor: Actor::Display(self.tickets + 1), start: 0 });
            }
            _ => return,
        };
        let number = witnessed.host_calls.len() as u64;
        witnessed.host_calls.push(site.clone());
        if writes {
            return self.machine.note_host_write(number, range);
        }
        witnessed.looks.push(Look { actor: Actor::Host(number), start: range.start });
        let surface =
            if let HostOp::Inspect { resource, subresource } = op { resource.surface(*subresource) } else { None };
        self.machine.note_host_read(number, range, surface);
    }

    pub(super) fn witness_plan(&mut self, ticket: u64, running: &Running) {
        if let Some(witnessed) = &mut self.witnessed {
            let ends = lock(&running.plan).commands.iter().map(|command| command.packets.end).collect();
            witnessed.submissions.insert(ticket, (running.submission.clone(), ends));
        }
    }
}
