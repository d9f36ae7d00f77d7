//! Buffers and textures.

use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::asked;
use super::heap::Heap;
use super::lifetime::released;
use super::named::named;
use super::registry::GpuAddress;
use super::shared::{Allocation, Device, Shared};
use crate::common::error::{Error, ErrorKind, Result, require};
use crate::common::origin::Site;
use crate::common::resource_desc::{
    AllocationInfo, HeapType, InitialState, ResourceDesc, ResourceFlags, TILE_SIZE_BYTES,
};
use crate::common::resource_info::{Placement, ResourceInfo, ResourceSpec};
use crate::diagnostic::{Code, Violation};
use crate::linked::{BufferSlice, HostOp};
use crate::rules::{BarrierLayout, ResourceStates, check_state, check_state_suits};
use crate::stream::event::Backing;

/// A buffer or texture. It is destroyed when its last clone is dropped, even if the GPU still needs it: as in D3D12,
/// lists and descriptors do not keep it alive.
#[doc(alias = "ID3D12Resource")]
#[derive(Clone)]
pub struct Resource(Arc<Inner>);

struct Inner {
    info: ResourceInfo,
    memory: Arc<Allocation>,
    /// No earlier submission can reach its memory.
    first_submission: u64,
    has_had_pointer: AtomicBool,
}

impl Drop for Inner {
    fn drop(&mut self) {
        let device = &self.memory.device;
        device.registry().remove_buffer(&self.info);
        device.note(&self.info.site().dropped(), HostOp::ReleaseResource(self.info.clone()));
    }
}

/// Where a new resource goes.
pub(super) enum Memory<'a> {
    Committed(HeapType, Backing),
    Placed(&'a Heap, u64),
    Reserved,
    /// With the first buffer of its swap chain, unless it is that one.
    BackBuffer(Option<u32>),
}

impl Device {
    /// A resource with its own memory, which holds zeros.
    #[track_caller]
    pub fn create_committed_resource(
        &self,
        heap_type: HeapType,
        desc: &ResourceDesc,
        initial: impl Into<InitialState>,
    ) -> Result<Resource> {
        self.create_resource(
            Site::host("create_committed_resource"),
            Memory::Committed(heap_type, Backing::Zeros),
            desc,
            initial.into(),
        )
    }

    /// A resource with its own memory, whose contents are undefined. A target must be initialised as a placed one is.
    #[doc(alias = "D3D12_HEAP_FLAG_CREATE_NOT_ZEROED")]
    #[track_caller]
    pub fn create_committed_resource_not_zeroed(
        &self,
        heap_type: HeapType,
        desc: &ResourceDesc,
        initial: impl Into<InitialState>,
    ) -> Result<Resource> {
        let source = Memory::Committed(heap_type, Backing::Undefined);
        self.create_resource(Site::host("create_committed_resource_not_zeroed"), source, desc, initial.into())
    }

    /// A committed buffer with no flags, in its heap's fixed state or else in `COMMON`.
    #[track_caller]
    pub fn create_buffer(&self, heap_type: HeapType, size_bytes: u64) -> Result<Resource> {
        let (source, state) =
            (Memory::Committed(heap_type, Backing::Zeros), heap_type.fixed_state().unwrap_or_default());
        self.create_resource(Site::host("create_buffer"), source, &ResourceDesc::buffer(size_bytes), state.into())
    }

    /// A resource in part of a heap, whose bytes it really shares with any other placed there.
    #[track_caller]
    pub fn create_placed_resource(
        &self,
        heap: &Heap,
        offset_bytes: u64,
        desc: &ResourceDesc,
        initial: impl Into<InitialState>,
    ) -> Result<Resource> {
        self.create_resource(
            Site::host("create_placed_resource"),
            Memory::Placed(heap, offset_bytes),
            desc,
            initial.into(),
        )
    }

    /// A resource with no memory until [`update_tile_mappings`](crate::CommandQueue::update_tile_mappings) gives it some.
    #[track_caller]
    pub fn create_reserved_resource(&self, desc: &ResourceDesc, initial: impl Into<InitialState>) -> Result<Resource> {
        self.create_resource(Site::host("create_reserved_resource"), Memory::Reserved, desc, initial.into())
    }

    /// The size and alignment of a resource in a heap. They are the same on every profile.
    #[doc(alias = "GetResourceAllocationInfo")]
    pub fn resource_allocation_info(&self, desc: &ResourceDesc) -> Result<AllocationInfo> {
        desc.allocation_info()
    }

    pub(super) fn create_resource(
        &self,
        site: Arc<Site>,
        source: Memory,
        desc: &ResourceDesc,
        initial: InitialState,
    ) -> Result<Resource> {
        let needs = desc.allocation_info()?;
        let desc = ResourceDesc { mip_levels: desc.mip_count(), ..*desc };
        let (heap_type, placement) = match source {
            Memory::Committed(heap_type, backing) => {
                (heap_type, Placement::Committed { zeroed: backing == Backing::Zeros })
            }
            Memory::BackBuffer(_) => (HeapType::Default, Placement::Committed { zeroed: true }),
            Memory::Placed(heap, _) => (heap.heap_type(), Placement::Placed),
            Memory::Reserved => (HeapType::Default, Placement::Reserved),
        };
        let plain_buffer = desc.is_buffer() && desc.flags == ResourceFlags::empty();
        require!(
            heap_type == HeapType::Default || plain_buffer,
            "{} heap holds only buffers with no flags",
            heap_type.with_article()
        );
        let initial = starting_point(&desc, heap_type, initial)
            .map_err(|violation| self.0.reject(ErrorKind::InvalidArgument, violation.at(&site)))?;
        let allocate = |backing| Allocation::new(&self.0, &site, needs.size_bytes, backing);
        let (memory, offset) = match source {
            Memory::Committed(_, backing) => (allocate(backing)?, 0),
            Memory::BackBuffer(_) => (allocate(Backing::Zeros)?, 0),
            Memory::Reserved => (allocate(Backing::Unmapped)?, 0),
            Memory::Placed(heap, offset) => {
                self.0.owns(&heap.memory.device, "heap")?;
                let AllocationInfo { size_bytes, alignment_bytes } = needs;
                require!(
                    offset % alignment_bytes == 0,
                    "this resource lies at a multiple of {alignment_bytes} bytes, not at {offset}"
                );
                let room = heap.size_bytes();
                require!(
                    offset.saturating_add(size_bytes) <= room,
                    "{size_bytes} bytes at offset {offset} do not fit a heap of {room}"
                );
                (heap.memory.clone(), offset)
            }
        };
        let address = memory.range.start + offset;
        let (info, first_submission) = self.0.with(|host| {
            let id = host.resources;
            host.resources += 1;
            let swap_chain = if let Memory::BackBuffer(first) = source { first.or(Some(id)) } else { None };
            let spec = ResourceSpec { id, desc, heap_type, placement, initial, address, swap_chain };
            let info = ResourceInfo::new(self.0.id, spec, site);
            let first_submission = if info.can_alias() { 0 } else { host.submissions };
            host.note(info.site(), HostOp::CreateResource { resource: info.clone(), initial });
            (info, first_submission)
        });
        if desc.is_buffer() {
            self.0.registry().add_buffer(&info);
        }
        Ok(Resource(Arc::new(Inner { info, memory, first_submission, has_had_pointer: AtomicBool::new(false) })))
    }
}

/// The state or layout that a resource really starts in when a program asks for this one.
fn starting_point(desc: &ResourceDesc, heap_type: HeapType, asked: InitialState) -> Result<InitialState, Violation> {
    let fixed = heap_type.fixed_state();
    let buffer_state = InitialState::State(fixed.unwrap_or_default());
    match asked {
        InitialState::State(state) => {
            check_state(state)?;
            if let Some(fixed) = fixed.filter(|&fixed| fixed != state) {
                let message =
                    format!("a buffer on {} heap starts and stays in {fixed}, not {state}", heap_type.with_article());
                return Err(Violation::new(
                    Code::FixedHeapState,
                    message,
                    "create it in that state, or on a default heap",
                ));
            }
            check_state_suits(desc, &"the resource", state)?;
            Ok(if desc.is_buffer() && state != ResourceStates::RAYTRACING_ACCELERATION_STRUCTURE {
                buffer_state
            } else {
                asked
            })
        }
        InitialState::Layout(BarrierLayout::Undefined) if desc.is_buffer() => Ok(fixed.map_or(asked, |_| buffer_state)),
        InitialState::Layout(layout) if !desc.is_buffer() && desc.supports_layout(layout) => Ok(asked),
        InitialState::Layout(layout) => Err(Violation::new(
            Code::IncompatibleBarrierValues,
            format!("the resource cannot start in the layout {layout}"),
            "give a buffer UNDEFINED, and a texture a layout that its flags allow",
        )),
    }
}

named!(Resource, 0.info.0.name);
released!(Resource);

impl Resource {
    /// Its identity and description, which outlive it.
    pub fn info(&self) -> &ResourceInfo {
        &self.0.info
    }

    /// Its number, unique within its device and rising in the order of creation.
    pub fn id(&self) -> u32 {
        self.info().id()
    }

    /// Its description, with the number of mips resolved.
    #[doc(alias = "GetDesc")]
    pub fn desc(&self) -> &ResourceDesc {
        self.info().desc()
    }

    /// The address of a buffer's first byte. A texture's is null.
    #[doc(alias = "GetGPUVirtualAddress")]
    pub fn gpu_address(&self) -> GpuAddress {
        if self.desc().is_buffer() && self.info().can_alias() {
            asked::remember(self.info());
        }
        GpuAddress(if self.desc().is_buffer() { self.info().address() } else { 0 })
    }

    /// Writes an upload or readback buffer from the CPU now, waiting for nothing.
    #[track_caller]
    pub fn write(&self, offset_bytes: u64, data: &[u8]) -> Result<()> {
        self.check_mapped(offset_bytes, data.len() as u64)?;
        let (site, resource, data) = (Site::host("write"), self.info().clone(), data.into());
        self.device().with(|host| {
            host.note(&site, HostOp::Write { resource, offset_bytes, data, mask: None, serial: host.next_serial() });
        });
        Ok(())
    }

    /// Reads a readback or upload buffer from the CPU now, waiting for nothing.
    #[track_caller]
    pub fn read(&self, offset_bytes: u64, size_bytes: u64) -> Result<Vec<u8>> {
        self.check_mapped(offset_bytes, size_bytes)?;
        let op = HostOp::Read { resource: self.info().clone(), bytes: offset_bytes..offset_bytes + size_bytes };
        self.look(&Site::host("read"), [op])
    }

    /// A debugger's look: waits for every queue, then gives the true contents of a subresource, tightly packed, on
    /// any heap and in any state. D3D12 has no such call.
    #[track_caller]
    pub fn inspect(&self, subresource: u32) -> Result<Vec<u8>> {
        self.check_subresource(subresource)?;
        let op = HostOp::Inspect { resource: self.info().clone(), subresource };
        self.look(&Site::host("inspect"), [HostOp::WaitIdle { queue: None }, op])
    }

    /// Gives a subresource the contents that it starts with, tightly packed, on any heap and in any state. A buffer's
    /// may be shorter than the buffer. Work submitted earlier runs first, so it races with nothing. D3D12 has no such
    /// call.
    #[track_caller]
    pub fn initialize(&self, subresource: u32, data: &[u8]) -> Result<()> {
        self.check_subresource(subresource)?;
        let Some(surface) = self.info().surface(subresource) else { return self.initialize_bytes(0, data) };
        let (needed, name) = (surface.packed_bytes(), self.info().describe(subresource));
        require!(data.len() as u64 == needed, "{name} holds {needed} bytes, not {}", data.len());
        self.put(subresource, 0, data);
        Ok(())
    }

    /// As [`initialize`](Self::initialize), for part of a buffer.
    #[track_caller]
    pub fn initialize_bytes(&self, offset_bytes: u64, data: &[u8]) -> Result<()> {
        BufferSlice::new(self.info(), offset_bytes, data.len() as u64).map_err(Error::invalid)?;
        self.put(0, offset_bytes, data);
        Ok(())
    }

    /// The tiles that hold a subresource, or all of them for [`ALL_SUBRESOURCES`](crate::ALL_SUBRESOURCES). A tile is
    /// a run of the resource's bytes, so neighbouring subresources can share one.
    #[doc(alias = "GetResourceTiling")]
    pub fn tiles(&self, subresource: u32) -> Range<u32> {
        let (bytes, start) = (self.info().range_of(subresource), self.info().address());
        ((bytes.start - start) / TILE_SIZE_BYTES) as u32..(bytes.end - start).div_ceil(TILE_SIZE_BYTES) as u32
    }

    pub(super) fn device(&self) -> &Shared {
        &self.0.memory.device
    }

    #[track_caller]
    fn put(&self, subresource: u32, offset_bytes: u64, data: &[u8]) {
        let (site, resource) = (Site::host("initialize"), self.info().clone());
        self.device().with(|host| {
            host.catch_up(&site, self.0.first_submission);
            let serial = host.next_serial();
            host.note(&site, HostOp::Initialize { resource, subresource, offset_bytes, data: data.into(), serial });
        });
    }

    fn look<const N: usize>(&self, site: &Arc<Site>, ops: [HostOp; N]) -> Result<Vec<u8>> {
        let output = self.device().with(|host| ops.into_iter().try_fold(None, |_, op| host.push(site, op)))?;
        Ok(output.and_then(Arc::into_inner).and_then(|data| data.into_inner()).unwrap_or_default())
    }

    pub(super) fn map_pointer(&self, site: Arc<Site>) -> Result<NonNull<u8>> {
        let (buffer, is_first) = (self.info(), !self.0.has_had_pointer.swap(true, Ordering::Relaxed));
        let pointer = self.device().with(|host| {
            // Writing a byte that is already there cannot be seen, so nothing may count as undefined any longer.
            if is_first && buffer.starts_undefined() && buffer.heap_type() == HeapType::Upload {
                let mut data = vec![0; buffer.desc().width as usize];
                host.peek(buffer.address(), &mut data);
                let (resource, serial) = (buffer.clone(), host.next_serial());
                host.note(
                    &site,
                    HostOp::Initialize { resource, subresource: 0, offset_bytes: 0, data: data.into(), serial },
                );
            }
            host.mirrors.map(&mut host.gpu.machine, &self.0.memory.range, buffer, site)
        });
        pointer.ok_or_else(|| {
            Error::new(ErrorKind::OutOfMemory, format!("the host has too little memory to map {buffer}"))
        })
    }

    pub(super) fn unmap_pointer(&self) {
        self.device().with(|host| {
            host.take_pointer_writes();
            host.mirrors.unmap(&self.0.memory.range, self.info());
        });
    }

    pub(super) fn check_mapped(&self, offset_bytes: u64, size_bytes: u64) -> Result<()> {
        let info = self.info();
        require!(
            info.heap_type() != HeapType::Default,
            "the CPU cannot map {info}: copy through an upload or readback buffer"
        );
        BufferSlice::new(info, offset_bytes, size_bytes).map(drop).map_err(Error::invalid)
    }

    fn check_subresource(&self, subresource: u32) -> Result<()> {
        let count = self.desc().subresource_count();
        require!(subresource < count, "{} has {count} subresources, and {subresource} is not among them", self.info());
        Ok(())
    }
}

impl AsRef<ResourceInfo> for Resource {
    fn as_ref(&self) -> &ResourceInfo {
        self.info()
    }
}

impl PartialEq for Resource {
    fn eq(&self, other: &Self) -> bool {
        self.info() == other.info()
    }
}

impl Eq for Resource {}

impl std::hash::Hash for Resource {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.info().hash(state);
    }
}
