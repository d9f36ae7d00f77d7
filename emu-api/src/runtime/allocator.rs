//! Command allocators.

use std::sync::{Arc, Mutex};

use super::named::named;
use super::shared::{Device, Shared};
use crate::common::error::{ErrorKind, Result};
use crate::common::name::{Name, lock};
use crate::common::origin::Site;
use crate::diagnostic::{Code, Violation};
use crate::linked::HostOp;
use crate::rules::CommandListType;
use crate::stream::event::{Object, ObjectKind};

/// The memory that lists record into. It serves one open list at a time, and may be reset once the GPU has finished
/// all that was recorded into it.
#[doc(alias = "ID3D12CommandAllocator")]
#[derive(Clone)]
pub struct CommandAllocator(Arc<Allocator>);

struct Allocator {
    device: Arc<Shared>,
    object: Object,
    kind: CommandListType,
    name: Arc<Name>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    resets: u64,
    recording: bool,
}

impl Device {
    /// An allocator for lists of this type.
    pub fn create_command_allocator(&self, kind: CommandListType) -> CommandAllocator {
        let mut registry = self.0.registry();
        let index = registry.allocators;
        registry.allocators += 1;
        let (name, object) = (Arc::new(Name::new("allocator", index)), self.0.new_object(ObjectKind::Allocator));
        CommandAllocator(Arc::new(Allocator { device: self.0.clone(), object, kind, name, state: Mutex::default() }))
    }
}

named!(CommandAllocator, 0.name);

impl CommandAllocator {
    /// Takes its memory back. The lists recorded into it can no longer be executed.
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        let site = Site::host("reset");
        let mut state = lock(&self.0.state);
        if state.recording {
            drop(state);
            return Err(self.busy(&site, 543));
        }
        state.resets += 1;
        drop(state);
        self.0.device.note(&site, HostOp::ResetAllocator { allocator: self.0.object.id, name: self.0.name.clone() });
        Ok(())
    }

    /// Frees its memory now, as D3D12's last `Release` does. After a plain drop, its lists keep it.
    #[track_caller]
    pub fn release(self) {
        lock(&self.0.state).resets += 1;
        self.0.device.note(&Site::host("release"), HostOp::Release(self.0.object));
    }

    /// Lends it to a list until [`Lease::finish`].
    pub(super) fn lease(&self, device: &Shared, kind: CommandListType, site: &Arc<Site>) -> Result<Lease> {
        device.owns(&self.0.device, "allocator")?;
        if kind != self.0.kind {
            let message = format!("a {kind} list cannot record into the {} allocator '{}'", self.0.kind, self.name());
            let violation = Violation::new(Code::ListTypeMismatch, message, "create an allocator of the list's type");
            return Err(device.reject(ErrorKind::InvalidArgument, violation.id(549).at(site)));
        }
        let mut state = lock(&self.0.state);
        if std::mem::replace(&mut state.recording, true) {
            drop(state);
            return Err(self.busy(site, 540));
        }
        Ok(Lease { allocator: self.clone(), resets: state.resets })
    }

    fn busy(&self, site: &Arc<Site>, id: u32) -> crate::common::error::Error {
        let message = format!("a list is still recording into the allocator '{}'", self.name());
        let violation = Violation::new(Code::AllocatorBusy, message, "close that list first, or use another allocator");
        self.0.device.reject(ErrorKind::InvalidCall, violation.id(id).at(site))
    }
}

/// A list's claim on the memory of an allocator.
#[derive(Clone)]
pub(super) struct Lease {
    pub allocator: CommandAllocator,
    resets: u64,
}

impl Lease {
    pub fn id(&self) -> u64 {
        self.allocator.0.object.id
    }

    /// Frees the allocator for another list.
    pub fn finish(&self) {
        lock(&self.allocator.0.state).recording = false;
    }

    /// Whether a reset has taken the memory back.
    pub fn is_revoked(&self) -> bool {
        lock(&self.allocator.0.state).resets != self.resets
    }
}
