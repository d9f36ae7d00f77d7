//! A list's life cycle, and how a call becomes a command.

use std::sync::Arc;

use super::state::{Checked, Needs, State, check, invalid};
use crate::common::error::{Error, ErrorKind, Result};
use crate::common::name::Name;
use crate::common::origin::{Origin, Site};
use crate::diagnostic::{Code, Diagnostic, Violation};
use crate::linked::{Command, Op, Recording};
use crate::rules::CommandListType;
use crate::runtime::allocator::{CommandAllocator, Lease};
use crate::runtime::asked;
use crate::runtime::lifetime::Named;
use crate::runtime::named::named;
use crate::runtime::shared::{Device, Shared};
use crate::stream::event::ObjectKind;

/// A call that a bundle keeps, to be made on the list that executes it.
pub(super) type Deferred = Arc<dyn Fn(&mut State) -> Checked<Option<Op>> + Send + Sync>;

/// Records commands for a queue, or for a bundle.
///
/// As in D3D12, commands return nothing: one that the runtime refuses makes [`close`](Self::close) fail. Lists can be
/// recorded on many threads at once, each into its own allocator.
#[doc(alias = "ID3D12GraphicsCommandList")]
pub struct GraphicsCommandList {
    name: Arc<Name>,
    pub(super) state: State,
    phase: Phase,
    /// Its own allocator, then those of its bundles.
    leases: Vec<Lease>,
    commands: Vec<Command>,
    deferred: Vec<(Arc<Site>, Deferred)>,
    refused: Vec<Diagnostic>,
    /// The open `begin_event` names, each joined to those around it.
    events: Vec<Arc<str>>,
}

pub(super) enum Phase {
    Open,
    Closed(Arc<Recording>),
    Failed,
}

impl Device {
    /// A list that is open for recording.
    #[track_caller]
    pub fn create_command_list(
        &self,
        kind: CommandListType,
        allocator: &CommandAllocator,
    ) -> Result<GraphicsCommandList> {
        let lease = allocator.lease(&self.0, kind, &Site::host("create_command_list"))?;
        let mut registry = self.0.registry();
        registry.lists += 1;
        Ok(GraphicsCommandList::open(Arc::new(Name::new("list", registry.lists - 1)), State::new(&self.0, kind), lease))
    }
}

named!(GraphicsCommandList, name);

impl GraphicsCommandList {
    fn open(name: Arc<Name>, state: State, lease: Lease) -> Self {
        asked::forget_all();
        let (commands, deferred, refused, events) = Default::default();
        Self { name, state, phase: Phase::Open, leases: vec![lease], commands, deferred, refused, events }
    }

    /// The type of queue that runs it.
    pub fn kind(&self) -> CommandListType {
        self.state.kind
    }

    /// Ends recording. If the runtime refused any command, it reports them all and fails with the first; the list
    /// then cannot be executed until it is reset.
    #[track_caller]
    pub fn close(&mut self) -> Result<()> {
        let site = self.site("close");
        if !matches!(self.phase, Phase::Open) {
            return Err(Error::new(ErrorKind::InvalidCall, format!("the list '{}' is already closed", self.name())));
        }
        if !self.state.open_queries.is_empty() {
            self.refused.push(invalid("the list closes between a query's beginning and its end").at(&site));
        }
        self.leases[0].finish();
        self.phase = Phase::Failed;
        let refused = std::mem::take(&mut self.refused);
        let errors: Vec<_> =
            refused.into_iter().map(|found| self.device().reject(ErrorKind::InvalidArgument, found)).collect();
        errors.into_iter().next().map_or(Ok(()), Err)?;
        let mut registry = self.state.device.registry();
        registry.recordings += 1;
        let used = self
            .state
            .objects
            .iter()
            .filter(|(_, object)| self.state.has_tables || object.kind != ObjectKind::DescriptorHeap);
        self.phase = Phase::Closed(Arc::new(Recording {
            id: registry.recordings,
            name: self.name.clone(),
            objects: self.leases.iter().map(Lease::id).chain(used.map(|(id, _)| *id)).collect(),
            commands: std::mem::take(&mut self.commands),
        }));
        Ok(())
    }

    /// Opens a closed list again, empty and with no state set. Its earlier commands may still be running.
    #[track_caller]
    pub fn reset(&mut self, allocator: &CommandAllocator) -> Result<()> {
        if matches!(self.phase, Phase::Open) {
            return Err(Error::new(
                ErrorKind::InvalidCall,
                format!("the list '{}' is still open: close it first", self.name()),
            ));
        }
        let lease = allocator.lease(self.device(), self.kind(), &Site::host("reset"))?;
        *self = Self::open(self.name.clone(), State::new(&self.state.device, self.kind()), lease);
        Ok(())
    }

    /// Starts a named group of commands, which diagnostics and traces show.
    #[doc(alias = "PIXBeginEvent")]
    pub fn begin_event(&mut self, name: &str) {
        self.events.push(self.events.last().map_or(name.into(), |outer| format!("{outer} > {name}").into()));
    }

    /// Ends the innermost group.
    #[doc(alias = "PIXEndEvent")]
    pub fn end_event(&mut self) {
        self.events.pop();
    }

    /// Makes a closed bundle's calls here. It inherits all but the pipeline and the topology, and what it sets stays.
    #[track_caller]
    pub fn execute_bundle(&mut self, bundle: &Self) {
        let accepted = self.record("execute_bundle", Needs::Direct, |state| {
            check!(bundle.device().id == state.device.id, InvalidCommand, "the bundle belongs to another device");
            check!(
                bundle.kind() == CommandListType::Bundle,
                ListTypeMismatch,
                "'{}' is a {} list, not a bundle",
                bundle.name(),
                bundle.kind()
            );
            bundle.recording().map(|_| None)
        });
        if !accepted {
            return;
        }
        let lease = &bundle.leases[0];
        if self.leases.iter().all(|known| known.id() != lease.id()) {
            self.leases.push(lease.clone());
        }
        self.state.objects.extend(bundle.state.objects.clone());
        let (pipeline, topology) = (self.state.pipeline.take(), self.state.fixed_mut().topology.take());
        let bundle_call = Some(Arc::new(Origin::caller()));
        for (site, call) in &bundle.deferred {
            let events = self.events.last().or(site.events.as_ref()).cloned();
            let position = Some(self.commands.len() as u32);
            let site = Arc::new(Site { position, events, bundle_call: bundle_call.clone(), ..(**site).clone() });
            let verdict = call(&mut self.state);
            self.settle(|_| site, verdict);
        }
        self.state.pipeline = self.state.pipeline.take().or(pipeline);
        let fixed = self.state.fixed_mut();
        fixed.topology = fixed.topology.or(topology);
    }

    pub(crate) fn device(&self) -> &Shared {
        &self.state.device
    }

    /// What a queue of this type would run.
    pub(crate) fn executable_on(&self, queue: CommandListType) -> Checked<Arc<Recording>> {
        let (id, advice) = match self.kind() {
            kind if kind == queue => return self.recording(),
            CommandListType::Bundle => (835, "execute it from a direct list"),
            _ => (836, "submit it to a queue of its own type"),
        };
        let message = format!("a {queue} queue cannot run the {} list '{}'", self.kind(), self.name());
        Err(Violation::new(Code::ListTypeMismatch, message, advice).id(id))
    }

    fn uses_lost(&self, is_lost: impl Fn(&Named) -> bool) -> Option<Violation> {
        let kind = self.state.objects.values().find(|object| is_lost(object))?.kind;
        let message = format!("the list '{}' uses {} that has been released", self.name(), kind.with_article());
        Some(Violation::new(Code::ReleasedInFlight, message, "release it only when the list has finished"))
    }

    /// A released pipeline or root signature. Commands hold all that they need of those, so the list can still run.
    pub(crate) fn lost_state(&self) -> Option<Violation> {
        self.uses_lost(Named::is_released)
    }

    fn recording(&self) -> Checked<Arc<Recording>> {
        let is_heap = |object: &Named| matches!(object.kind, ObjectKind::DescriptorHeap | ObjectKind::QueryHeap);
        self.uses_lost(|object| is_heap(object) && object.is_gone()).map_or(Ok(()), Err)?;
        let (cause, id, advice) = match (&self.phase, self.leases.iter().find(|lease| lease.is_revoked())) {
            (Phase::Closed(recording), None) => return Ok(recording.clone()),
            (Phase::Open, _) => ("it is still open".into(), 837, "close it first"),
            (Phase::Failed, _) => {
                ("closing it failed".into(), 838, "reset it, and record it without the refused command")
            }
            (_, Some(lease)) => (
                format!("the allocator '{}' has been reset or released since", lease.allocator.name()),
                541,
                "record it again",
            ),
        };
        Err(Violation::new(Code::ListNotExecutable, format!("the list '{}' cannot run: {cause}", self.name()), advice)
            .id(id))
    }

    #[track_caller]
    pub(super) fn site(&self, call: &'static str) -> Arc<Site> {
        self.site_at(Origin::caller(), call)
    }

    fn site_at(&self, origin: Origin, call: &'static str) -> Arc<Site> {
        Arc::new(Site {
            origin,
            call,
            list: self.name.given(),
            position: Some(self.commands.len() as u32),
            events: self.events.last().cloned(),
            bundle_call: None,
        })
    }

    /// Records a call that no bundle can hold, and tells whether it was accepted.
    #[track_caller]
    pub(super) fn record(
        &mut self,
        call: &'static str,
        needs: Needs,
        make: impl FnOnce(&mut State) -> Checked<Option<Op>>,
    ) -> bool {
        let origin = Origin::caller();
        let verdict = match self.phase {
            Phase::Open if self.kind() == CommandListType::Bundle => {
                let message = format!("a bundle cannot hold `{call}`");
                Err(Violation::new(
                    Code::InvalidBundleCommand,
                    message,
                    "record it in the list that executes the bundle",
                ))
            }
            Phase::Open => self.state.supports(call, needs).and_then(|()| make(&mut self.state)),
            _ => Err(Violation::new(
                Code::InvalidCommand,
                format!("the list '{}' is closed", self.name()),
                "reset it first",
            )),
        };
        self.settle(|list| list.site_at(origin, call), verdict)
    }

    /// Records a call that a bundle can hold too.
    #[track_caller]
    pub(super) fn record_or_defer(
        &mut self,
        call: &'static str,
        needs: Needs,
        make: impl Fn(&mut State) -> Checked<Option<Op>> + Send + Sync + 'static,
    ) {
        if self.kind() == CommandListType::Bundle && matches!(self.phase, Phase::Open) {
            self.deferred.push((self.site(call), Arc::new(make)));
        } else {
            self.record(call, needs, make);
        }
    }

    fn settle(&mut self, site: impl FnOnce(&Self) -> Arc<Site>, verdict: Checked<Option<Op>>) -> bool {
        match verdict {
            Ok(None) => {}
            Ok(Some(op)) => {
                self.state.commands_before += u32::from(op.is_counted());
                self.state.note_named_buffers(&op);
                self.commands.push(Command { site: site(self), op });
            }
            Err(violation) => {
                self.refuse(violation.at(&site(self)));
                return false;
            }
        }
        true
    }

    pub(super) fn refuse(&mut self, diagnostic: Diagnostic) {
        // A call that a bundle cannot hold is dropped, and a closed list has no `close` to fail.
        if matches!(self.phase, Phase::Open) && diagnostic.code != Code::InvalidBundleCommand {
            self.refused.push(diagnostic);
        } else {
            self.device().report(diagnostic);
        }
    }
}

impl Drop for GraphicsCommandList {
    fn drop(&mut self) {
        if matches!(self.phase, Phase::Open) {
            self.leases[0].finish();
        }
    }
}
