//! Buffers and textures.

use std::ops::{Add, Range};
use std::sync::Arc;

use super::lifetime::released;
use super::shared::{Allocation, Shared, named};
use crate::error::require;
use crate::name::Name;
use crate::resource_info::{Facts, Placement};
use crate::rules::{check_state, check_state_suits};
use crate::stream::{Backing, BufferSlice, HostOp};
use crate::{
    AllocationInfo, BarrierLayout, Code, Device, Error, ErrorKind, Heap, HeapType, InitialState, ResourceDesc,
    ResourceFlags, ResourceInfo, ResourceStates, Result, Site, TILE_SIZE_BYTES, Violation,
};

/// A place in a buffer. Add an offset in bytes to move along it; 0 is null.
#[doc(alias = "D3D12_GPU_VIRTUAL_ADDRESS")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GpuAddress(pub u64);

impl Add<u64> for GpuAddress {
    type Output = Self;

    fn add(self, offset_bytes: u64) -> Self {
        Self(self.0.saturating_add(offset_bytes))
    }
}

impl Shared {
    /// The bytes at an address, or the rest of its buffer; `None` for the null address.
    pub(super) fn buffer_at(
        &self,
        address: GpuAddress,
        size_bytes: Option<u64>,
    ) -> Result<Option<BufferSlice>, String> {
        if address.0 == 0 {
            return Ok(None);
        }
        let (id, offset) = (((address.0 >> 32) as u32).wrapping_sub(1), address.0 & u64::from(u32::MAX));
        let registry = self.registry();
        let buffer = registry
            .buffers
            .get(&id)
            .ok_or_else(|| format!("the address {:#x} lies in no living buffer", address.0))?;
        BufferSlice::new(buffer, offset, size_bytes.unwrap_or(buffer.desc().width.saturating_sub(offset))).map(Some)
    }
}

/// A buffer or texture. It is destroyed when its last clone is dropped, even if the GPU still needs it: as in D3D12,
/// lists and descriptors do not keep it alive.
#[doc(alias = "ID3D12Resource")]
#[derive(Clone)]
pub struct Resource(Arc<Owner>);

struct Owner {
    info: ResourceInfo,
    memory: Arc<Allocation>,
    /// No earlier submission can reach its memory.
    first_submission: u64,
}

impl Drop for Owner {
    fn drop(&mut self) {
        let device = &self.memory.device;
        device.registry().buffers.remove(&self.info.id());
        device.note(&self.info.site().dropped(), HostOp::ReleaseResource(self.info.clone()));
    }
}

/// Where a new resource goes.
pub(super) enum Home<'a> {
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
            Home::Committed(heap_type, Backing::Zeros),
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
        let home = Home::Committed(heap_type, Backing::Undefined);
        self.create_resource(Site::host("create_committed_resource_not_zeroed"), home, desc, initial.into())
    }

    /// A committed buffer with no flags, in its heap's fixed state or else in `COMMON`.
    #[track_caller]
    pub fn create_buffer(&self, heap_type: HeapType, size_bytes: u64) -> Result<Resource> {
        let (home, state) = (Home::Committed(heap_type, Backing::Zeros), heap_type.fixed_state().unwrap_or_default());
        self.create_resource(Site::host("create_buffer"), home, &ResourceDesc::buffer(size_bytes), state.into())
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
            Home::Placed(heap, offset_bytes),
            desc,
            initial.into(),
        )
    }

    /// A resource with no memory until [`update_tile_mappings`](crate::CommandQueue::update_tile_mappings) gives it some.
    #[track_caller]
    pub fn create_reserved_resource(&self, desc: &ResourceDesc, initial: impl Into<InitialState>) -> Result<Resource> {
        self.create_resource(Site::host("create_reserved_resource"), Home::Reserved, desc, initial.into())
    }

    /// The size and alignment of a resource in a heap. They are the same on every profile.
    #[doc(alias = "GetResourceAllocationInfo")]
    pub fn resource_allocation_info(&self, desc: &ResourceDesc) -> Result<AllocationInfo> {
        desc.allocation_info()
    }

    pub(super) fn create_resource(
        &self,
        site: Arc<Site>,
        home: Home,
        desc: &ResourceDesc,
        initial: InitialState,
    ) -> Result<Resource> {
        let needs = desc.allocation_info()?;
        let desc = ResourceDesc { mip_levels: desc.mip_count(), ..*desc };
        let (heap_type, placement) = match home {
            Home::Committed(heap_type, backing) => {
                (heap_type, Placement::Committed { zeroed: backing == Backing::Zeros })
            }
            Home::BackBuffer(_) => (HeapType::Default, Placement::Committed { zeroed: true }),
            Home::Placed(heap, _) => (heap.heap_type(), Placement::Placed),
            Home::Reserved => (HeapType::Default, Placement::Reserved),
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
        let (memory, offset) = match home {
            Home::Committed(_, backing) => (allocate(backing)?, 0),
            Home::BackBuffer(_) => (allocate(Backing::Zeros)?, 0),
            Home::Reserved => (allocate(Backing::Unmapped)?, 0),
            Home::Placed(heap, offset) => {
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
            let can_alias = !matches!(placement, Placement::Committed { .. });
            let texture =
                desc.texture_at(address, id).map(|texture| Arc::new(if can_alias { texture.keyed() } else { texture }));
            let range = texture.as_ref().map_or(address..address + desc.width, |texture| texture.range());
            let name = Name::new(if desc.is_buffer() { "buffer" } else { "texture" }, id as usize);
            let swap_chain = if let Home::BackBuffer(first) = home { first.or(Some(id)) } else { None };
            let facts = Facts {
                device: self.0.id,
                id,
                name,
                desc,
                heap_type,
                placement,
                initial,
                range,
                texture,
                swap_chain,
                site,
            };
            let info = ResourceInfo(Arc::new(facts));
            host.note(info.site(), HostOp::CreateResource { resource: info.clone(), initial });
            (info, if can_alias { 0 } else { host.submissions })
        });
        if desc.is_buffer() {
            self.0.registry().buffers.insert(info.id(), info.clone());
        }
        Ok(Resource(Arc::new(Owner { info, memory, first_submission })))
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

    /// Its description, with the number of mips resolved.
    #[doc(alias = "GetDesc")]
    pub fn desc(&self) -> &ResourceDesc {
        self.info().desc()
    }

    /// The address of a buffer's first byte. A texture's is null.
    #[doc(alias = "GetGPUVirtualAddress")]
    pub fn gpu_address(&self) -> GpuAddress {
        GpuAddress(if self.desc().is_buffer() { (u64::from(self.info().id()) + 1) << 32 } else { 0 })
    }

    /// Writes an upload or readback buffer from the CPU now, waiting for nothing.
    #[doc(alias = "Map")]
    #[track_caller]
    pub fn write(&self, offset_bytes: u64, data: &[u8]) -> Result<()> {
        self.check_mapped(offset_bytes, data.len() as u64)?;
        let (site, resource, data) = (Site::host("write"), self.info().clone(), data.into());
        self.device().with(|host| {
            host.note(&site, HostOp::Write { resource, offset_bytes, data, serial: self.device().next_serial() });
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
            let serial = self.device().next_serial();
            host.note(&site, HostOp::Initialize { resource, subresource, offset_bytes, data: data.into(), serial });
        });
    }

    fn look<const N: usize>(&self, site: &Arc<Site>, ops: [HostOp; N]) -> Result<Vec<u8>> {
        let output = self.device().with(|host| ops.into_iter().try_fold(None, |_, op| host.push(site, op)))?;
        Ok(output.and_then(Arc::into_inner).and_then(|data| data.into_inner()).unwrap_or_default())
    }

    fn check_mapped(&self, offset_bytes: u64, size_bytes: u64) -> Result<()> {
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
