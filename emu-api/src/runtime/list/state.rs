//! What the earlier commands of a list have set, and the checks that all commands share.

use std::collections::BTreeMap;
use std::sync::Arc;

use rangemap::RangeMap;

use crate::common::error::Result;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Violation};
use crate::linked::{BufferSlice, FixedState, Op, RootArgument};
use crate::root_signature::RootLayout;
use crate::rules::CommandListType;
use crate::runtime::asked;
use crate::runtime::lifetime::{Lifetime, Named};
use crate::runtime::pipeline::Program;
use crate::runtime::registry::GpuAddress;
use crate::runtime::resource::Resource;
use crate::runtime::shared::Shared;

pub(super) type Checked<T = ()> = Result<T, Violation>;

/// What earlier commands have set.
pub(super) struct State {
    pub device: Arc<Shared>,
    pub kind: CommandListType,
    /// With the root signature that it was made for.
    pub pipeline: Option<(Program, Arc<RootLayout>)>,
    /// For graphics, then compute.
    pub roots: [Root; 2],
    /// That of views, then that of samplers.
    pub descriptor_heaps: [Option<usize>; 2],
    pub fixed: Arc<FixedState>,
    /// The addresses of the queries that have begun.
    pub open_queries: Vec<u64>,
    /// The objects that it names, by id. It does not keep them alive.
    pub objects: BTreeMap<u64, Named>,
    /// Without a table, the GPU never looks at its descriptor heaps.
    pub has_tables: bool,
    /// How many [counted](Op::is_counted) commands it holds.
    pub commands_before: u32,
    /// The id of the placed buffer that a barrier or a copy named last at each address.
    named_buffers: RangeMap<u64, u32>,
}

/// An address, with the buffer that its caller seems to mean by it.
#[derive(Clone, Copy)]
pub(super) struct Addressed(pub GpuAddress, Option<u32>);

/// The least capable list that can hold a command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Needs {
    Copy,
    Compute,
    Direct,
}

pub(crate) fn invalid(message: impl Into<String>) -> Violation {
    Violation::new(Code::InvalidCommand, message, "")
}

/// Refuses a command with a code unless the condition holds.
macro_rules! check {
    ($condition:expr, $code:ident, $($message:tt)+) => {
        if !$condition {
            return Err($crate::diagnostic::Violation::new($crate::diagnostic::Code::$code, format!($($message)+), ""));
        }
    };
}

pub(super) use check;

impl State {
    pub(super) fn new(device: &Arc<Shared>, kind: CommandListType) -> Self {
        Self {
            device: device.clone(),
            kind,
            pipeline: None,
            roots: Default::default(),
            descriptor_heaps: [None; 2],
            fixed: Arc::default(),
            open_queries: Vec::new(),
            objects: BTreeMap::new(),
            has_tables: false,
            commands_before: 0,
            named_buffers: RangeMap::new(),
        }
    }

    /// Taken when the call is made, which for a bundle is long before it is resolved.
    pub(super) fn addressed(&self, address: GpuAddress) -> Addressed {
        Addressed(address, asked::meant_by(self.device.id, address.0))
    }

    /// The bytes at an address, or the rest of its buffer; `None` for the null address.
    pub(super) fn buffer_at(
        &self,
        Addressed(address, meant): Addressed,
        size_bytes: Option<u64>,
    ) -> Checked<Option<BufferSlice>> {
        let likely = [meant, self.named_buffers.get(&address.0).copied()];
        self.device.registry().buffer_at(address, size_bytes, likely).map_err(invalid)
    }

    pub(super) fn note_named_buffers(&mut self, op: &Op) {
        let mut note = |resource: &ResourceInfo| {
            if resource.can_alias() && resource.desc().is_buffer() {
                self.named_buffers.insert(resource.range(), resource.id());
            }
        };
        match op {
            Op::Barriers(barriers) => {
                barriers.iter().filter_map(|barrier| barrier.kind.resources().last()).for_each(note)
            }
            Op::CopyBuffer { target, .. } => note(&target.resource),
            _ => {}
        }
    }

    pub(super) fn depend_on(&mut self, lifetime: &Arc<Lifetime>) {
        if lifetime.device_id == self.device.id {
            self.objects.entry(lifetime.object.id).or_insert_with(|| Named::new(lifetime));
        }
    }

    pub(super) fn own<'a>(&self, resource: &'a ResourceInfo) -> Checked<&'a ResourceInfo> {
        check!(resource.device() == self.device.id, InvalidCommand, "{resource} belongs to another device");
        Ok(resource)
    }

    /// Part of a buffer, or a refusal with this code.
    pub(super) fn slice(
        &self,
        buffer: &Resource,
        offset_bytes: u64,
        size_bytes: u64,
        code: Code,
    ) -> Checked<BufferSlice> {
        BufferSlice::new(self.own(buffer.info())?, offset_bytes, size_bytes)
            .map_err(|cause| Violation::new(code, cause, ""))
    }

    pub(super) fn supports(&self, call: &str, needs: Needs) -> Checked {
        let advice = match (self.kind, needs) {
            (CommandListType::Copy | CommandListType::Compute, Needs::Direct) => "record it in a direct list",
            (CommandListType::Copy, Needs::Compute) => "record it in a compute or direct list",
            _ => return Ok(()),
        };
        Err(Violation::new(
            Code::CommandUnsupportedByQueue,
            format!("a {} list cannot hold this `{call}`", self.kind),
            advice,
        ))
    }
}

/// Draws and dispatches each have their own root signature and arguments.
#[derive(Clone, Copy)]
pub(crate) enum BindPoint {
    Graphics,
    Compute,
}

impl BindPoint {
    pub(super) fn needs(self) -> Needs {
        match self {
            Self::Graphics => Needs::Direct,
            Self::Compute => Needs::Compute,
        }
    }
}

#[derive(Default)]
pub(super) struct Root {
    pub signature: Option<Arc<RootLayout>>,
    /// Commands share them until one changes.
    pub arguments: Arc<[RootArgument]>,
}
