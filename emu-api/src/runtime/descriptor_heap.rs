//! Descriptor heaps, and the calls that fill them.

use std::fmt;
use std::sync::Arc;

use emu_core::{SamplerDesc, SparseArray};
use emu_shaders::RegisterClass;

use super::asked;
use super::lifetime::{Lifetime, released};
use super::registry::{DescriptorHeapType, GpuAddress, HeapShape};
use super::resource::Resource;
use super::shared::{Device, Shared};
use super::view_desc::{ViewDesc, ViewKind};
use crate::common::error::{Error, Result, require};
use crate::common::origin::Site;
use crate::linked::{BufferSlice, Descriptor, HostOp, ResourceView};
use crate::root_signature::check_sampler;
use crate::stream::descriptor::DescriptorSlot;
use crate::stream::event::ObjectKind;

const MAX_DESCRIPTORS: u32 = 1_000_000;
const MAX_CONSTANT_BYTES: u64 = 65536;
/// A constant buffer starts at a multiple of this many bytes.
pub(super) const CONSTANT_ALIGNMENT: u64 = 256;

/// A slot of a descriptor heap, as the CPU names it. Neighbouring slots differ by one.
#[doc(alias = "D3D12_CPU_DESCRIPTOR_HANDLE")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CpuDescriptorHandle(pub u64);

/// A slot of a shader-visible descriptor heap, as a root table names it. Neighbouring slots differ by one.
#[doc(alias = "D3D12_GPU_DESCRIPTOR_HANDLE")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct GpuDescriptorHandle(pub u64);

impl CpuDescriptorHandle {
    /// The slot this many further on.
    #[must_use]
    pub fn offset(self, descriptors: u32) -> Self {
        Self(self.0.saturating_add(descriptors.into()))
    }
}

impl GpuDescriptorHandle {
    /// The slot this many further on.
    #[must_use]
    pub fn offset(self, descriptors: u32) -> Self {
        Self(self.0.saturating_add(descriptors.into()))
    }
}

/// An array of descriptors. A shader must not reach one that was never written.
///
/// A list copies render-target and depth-stencil views when it records them. It reads a table only when its
/// submission starts on the GPU, so a descriptor that is overwritten too early really changes what a shader sees.
#[doc(alias = "ID3D12DescriptorHeap")]
#[derive(Clone)]
pub struct DescriptorHeap(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub device: Arc<Shared>,
    pub index: usize,
    pub shape: HeapShape,
    pub lifetime: Arc<Lifetime>,
    site: Arc<Site>,
}

released!(DescriptorHeap);

impl Drop for Inner {
    fn drop(&mut self) {
        self.device.registry().descriptor_heaps.remove(&self.index);
        self.device.note(&self.site.dropped(), HostOp::ReleaseDescriptorHeap(self.index));
    }
}

impl DescriptorHeap {
    /// What it holds.
    pub fn kind(&self) -> DescriptorHeapType {
        self.0.shape.kind
    }

    /// How many slots it has.
    pub fn count(&self) -> u32 {
        self.0.shape.count
    }

    /// The CPU's handle of a slot.
    #[doc(alias = "GetCPUDescriptorHandleForHeapStart")]
    pub fn cpu(&self, index: u32) -> CpuDescriptorHandle {
        CpuDescriptorHandle((self.0.index as u64 + 1) << 32).offset(index)
    }

    /// The GPU's handle of a slot. It is of use only if the heap is shader-visible.
    #[doc(alias = "GetGPUDescriptorHandleForHeapStart")]
    pub fn gpu(&self, index: u32) -> GpuDescriptorHandle {
        GpuDescriptorHandle(self.cpu(index).0)
    }
}

impl fmt::Debug for DescriptorHeap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DescriptorHeap({:?}, {})", self.kind(), self.count())
    }
}

impl Device {
    /// A heap of up to a million descriptors. Only one of views or samplers can be shader-visible.
    #[track_caller]
    pub fn create_descriptor_heap(
        &self,
        kind: DescriptorHeapType,
        count: u32,
        shader_visible: bool,
    ) -> Result<DescriptorHeap> {
        require!(
            (1..=MAX_DESCRIPTORS).contains(&count),
            "a descriptor heap has 1 to {MAX_DESCRIPTORS} slots, not {count}"
        );
        let for_shaders = matches!(kind, DescriptorHeapType::CbvSrvUav | DescriptorHeapType::Sampler);
        require!(for_shaders || !shader_visible, "a heap of type {kind:?} cannot be shader-visible");
        let (site, shape) = (Site::host("create_descriptor_heap"), HeapShape { kind, count, shader_visible });
        let mut registry = self.0.registry();
        let index = registry.descriptor_heaps_made;
        registry.descriptor_heaps_made += 1;
        registry.descriptor_heaps.insert(index, (shape, SparseArray::default()));
        drop(registry);
        let lifetime = Lifetime::new(&self.0, ObjectKind::DescriptorHeap, site.clone());
        Ok(DescriptorHeap(Arc::new(Inner { device: self.0.clone(), index, shape, lifetime, site })))
    }

    /// Writes a view of up to 64 KiB of constants, which start at a multiple of 256 bytes in their buffer.
    #[track_caller]
    pub fn create_constant_buffer_view(
        &self,
        address: GpuAddress,
        size_bytes: u64,
        target: CpuDescriptorHandle,
    ) -> Result<()> {
        require!(
            address.0.is_multiple_of(CONSTANT_ALIGNMENT),
            "constants start at a multiple of {CONSTANT_ALIGNMENT} bytes"
        );
        require!(
            size_bytes <= MAX_CONSTANT_BYTES,
            "a constant buffer has at most {MAX_CONSTANT_BYTES} bytes, not {size_bytes}"
        );
        let slice =
            self.0.registry().buffer_at(address, Some(size_bytes), [asked::meant_by(self.0.id, address.0), None]);
        let view = slice.map_err(Error::invalid)?.map(BufferSlice::into_view);
        let descriptor = view.map_or(Descriptor::Null, |view| Descriptor::Shader(RegisterClass::ConstantBuffer, view));
        self.write_descriptor("create_constant_buffer_view", DescriptorHeapType::CbvSrvUav, target, descriptor)
    }

    /// Writes a view that shaders read.
    #[track_caller]
    pub fn create_shader_resource_view(
        &self,
        resource: &Resource,
        desc: &ViewDesc,
        target: CpuDescriptorHandle,
    ) -> Result<()> {
        let descriptor =
            Descriptor::Shader(RegisterClass::ShaderResource, self.view(resource, desc, ViewKind::ShaderResource)?);
        self.write_descriptor("create_shader_resource_view", DescriptorHeapType::CbvSrvUav, target, descriptor)
    }

    /// Writes a view that shaders read and write.
    #[track_caller]
    pub fn create_unordered_access_view(
        &self,
        resource: &Resource,
        desc: &ViewDesc,
        target: CpuDescriptorHandle,
    ) -> Result<()> {
        let descriptor =
            Descriptor::Shader(RegisterClass::UnorderedAccess, self.view(resource, desc, ViewKind::UnorderedAccess)?);
        self.write_descriptor("create_unordered_access_view", DescriptorHeapType::CbvSrvUav, target, descriptor)
    }

    /// Writes a view that draws render to. Draws reach its first slice; clears reach all.
    #[track_caller]
    pub fn create_render_target_view(
        &self,
        resource: &Resource,
        desc: &ViewDesc,
        target: CpuDescriptorHandle,
    ) -> Result<()> {
        let descriptor = Descriptor::RenderTarget(self.view(resource, desc, ViewKind::RenderTarget)?);
        self.write_descriptor("create_render_target_view", DescriptorHeapType::Rtv, target, descriptor)
    }

    /// Writes a view of depth, and of stencil if the format has it.
    #[track_caller]
    pub fn create_depth_stencil_view(
        &self,
        resource: &Resource,
        desc: &ViewDesc,
        target: CpuDescriptorHandle,
    ) -> Result<()> {
        let descriptor = Descriptor::DepthStencil(self.view(resource, desc, ViewKind::DepthStencil)?);
        self.write_descriptor("create_depth_stencil_view", DescriptorHeapType::Dsv, target, descriptor)
    }

    /// Writes a sampler.
    #[track_caller]
    pub fn create_sampler(&self, desc: &SamplerDesc, target: CpuDescriptorHandle) -> Result<()> {
        check_sampler(desc)?;
        self.write_descriptor("create_sampler", DescriptorHeapType::Sampler, target, Descriptor::Sampler(*desc))
    }

    /// Writes a descriptor of any kind that reads zero and takes no writes.
    #[track_caller]
    pub fn create_null_view(&self, target: CpuDescriptorHandle) -> Result<()> {
        let (_, shape) = self.0.registry().slot_at(target.0).map_err(Error::invalid)?;
        self.write_descriptor("create_null_view", shape.kind, target, Descriptor::Null)
    }

    /// Copies a run of descriptors between heaps of one type. The source heap is not shader-visible.
    #[doc(alias = "CopyDescriptorsSimple")]
    #[track_caller]
    pub fn copy_descriptors(&self, count: u32, target: CpuDescriptorHandle, source: CpuDescriptorHandle) -> Result<()> {
        let (from, source_shape) = self.0.registry().slot_at(source.0).map_err(Error::invalid)?;
        let (to, shape) = self.0.registry().slot_at(target.0).map_err(Error::invalid)?;
        require!(!source_shape.shader_visible, "the CPU cannot read a shader-visible heap: copy from one that is not");
        require!(
            count <= (source_shape.count - from.index).min(shape.count - to.index),
            "{count} descriptors run past the end of a heap"
        );

        let (site, registry) = (Site::host("copy_descriptors"), self.0.registry());
        registry.slot_in(target.0, source_shape.kind).map_err(Error::invalid)?;
        let copies: Vec<_> = (from.index..from.index + count)
            .map(|index| registry.descriptor(DescriptorSlot { index, ..from }))
            .collect();
        drop(registry);
        self.store_descriptors(&site, to, shape, &copies);
        Ok(())
    }

    #[track_caller]
    fn view(&self, resource: &Resource, desc: &ViewDesc, kind: ViewKind) -> Result<ResourceView> {
        self.0.owns(resource.device(), "resource")?;
        let view = desc.resolve(resource.info(), kind, &self.0.registry())?;
        if let Some(violation) = desc.flaw(&view, kind) {
            self.0.report(violation.at(&Site::host(kind.call())).about(resource.info()));
        }
        Ok(view)
    }

    #[track_caller]
    fn write_descriptor(
        &self,
        call: &'static str,
        kind: DescriptorHeapType,
        target: CpuDescriptorHandle,
        descriptor: Descriptor,
    ) -> Result<()> {
        let registry = self.0.registry();
        let found = registry.slot_in(target.0, kind).and_then(|_| registry.slot_at(target.0));
        drop(registry);
        let (slot, shape) = found.map_err(Error::invalid)?;
        self.store_descriptors(&Site::host(call), slot, shape, &[Some(Arc::new(descriptor))]);
        Ok(())
    }

    /// The GPU never sees a heap that is not shader-visible, so writing one needs no event and no turn at the host.
    fn store_descriptors(
        &self,
        site: &Arc<Site>,
        first: DescriptorSlot,
        shape: HeapShape,
        descriptors: &[Option<Arc<Descriptor>>],
    ) {
        if let Some((_, slots)) = self.0.registry().descriptor_heaps.get_mut(&first.heap) {
            (first.index..).zip(descriptors).for_each(|(index, descriptor)| slots.set(index, descriptor.clone()));
        }
        if shape.shader_visible {
            self.0.with(|host| {
                for (index, descriptor) in (first.index..).zip(descriptors.iter().cloned()) {
                    let (slot, serial) = (DescriptorSlot { index, ..first }, host.next_serial());
                    host.note(site, HostOp::WriteDescriptor { slot, serial, descriptor });
                }
            });
        }
    }
}
