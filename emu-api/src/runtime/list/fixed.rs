//! The state of the stages around the shaders: input, stream output, the rasteriser and the targets.

use std::sync::Arc;

use emu_core::{Format, PrimitiveTopology, Rect, Viewport};

use super::recorder::GraphicsCommandList;
use super::state::{Addressed, Checked, Needs, State, check, invalid};
use crate::linked::{BufferSlice, FixedState};
use crate::runtime::descriptor_heap::CpuDescriptorHandle;
use crate::runtime::pipeline::MAX_TARGETS;
use crate::runtime::registry::{DescriptorHeapType, GpuAddress};
use crate::runtime::resource::Resource;

const VERTEX_SLOTS: usize = 32;
const STREAM_SLOTS: usize = 4;
const MAX_STRIDE_BYTES: u32 = 2048;
const VIEWPORT_BOUND: f32 = 32768.0;

/// A stream of vertices. A null address unbinds its slot.
#[doc(alias = "D3D12_VERTEX_BUFFER_VIEW")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub struct VertexBufferView {
    pub address: GpuAddress,
    pub size_bytes: u64,
    pub stride_bytes: u32,
}

impl VertexBufferView {
    /// All of a buffer.
    pub fn whole(buffer: &Resource, stride_bytes: u32) -> Self {
        Self { address: buffer.gpu_address(), size_bytes: buffer.desc().width, stride_bytes }
    }
}

/// A list of `R16Uint` or `R32Uint` indices.
#[doc(alias = "D3D12_INDEX_BUFFER_VIEW")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is its D3D12 namesake")]
pub struct IndexBufferView {
    pub address: GpuAddress,
    pub size_bytes: u64,
    pub format: Format,
}

impl IndexBufferView {
    /// All of a buffer.
    pub fn whole(buffer: &Resource, format: Format) -> Self {
        Self { address: buffer.gpu_address(), size_bytes: buffer.desc().width, format }
    }
}

/// A target of stream output. A null address unbinds its slot.
#[doc(alias = "D3D12_STREAM_OUTPUT_BUFFER_VIEW")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StreamOutputBufferView {
    /// Its first byte.
    pub address: GpuAddress,
    /// Its length.
    pub size_bytes: u64,
    /// A 32-bit count of the bytes filled, which draws read and advance.
    pub filled_size_address: GpuAddress,
}

impl GraphicsCommandList {
    /// Sets how vertices form primitives.
    #[doc(alias = "IASetPrimitiveTopology")]
    #[track_caller]
    pub fn set_primitive_topology(&mut self, topology: PrimitiveTopology) {
        self.record_or_defer("set_primitive_topology", Needs::Direct, move |state| {
            state.fixed_mut().topology = Some(topology);
            Ok(None)
        });
    }

    /// Binds vertex buffers from a slot on.
    #[doc(alias = "IASetVertexBuffers")]
    #[track_caller]
    pub fn set_vertex_buffers(&mut self, first_slot: u32, views: &[VertexBufferView]) {
        let views: Vec<_> = views.iter().map(|view| (*view, self.state.addressed(view.address))).collect();
        self.record_or_defer("set_vertex_buffers", Needs::Direct, move |state| {
            let resolve = |&(VertexBufferView { size_bytes, stride_bytes, .. }, address)| {
                check!(
                    stride_bytes <= MAX_STRIDE_BYTES,
                    InvalidCommand,
                    "a vertex has at most {MAX_STRIDE_BYTES} bytes, not {stride_bytes}"
                );
                Ok(state.bytes_at(address, size_bytes, 1)?.map(|slice| (slice, stride_bytes)))
            };
            let buffers = views.iter().map(resolve).collect::<Checked<_>>()?;
            bind(&mut state.fixed_mut().vertex_buffers, VERTEX_SLOTS, first_slot, buffers).map(|()| None)
        });
    }

    /// Binds or unbinds the index buffer.
    #[doc(alias = "IASetIndexBuffer")]
    #[track_caller]
    pub fn set_index_buffer(&mut self, view: Option<IndexBufferView>) {
        let view = view.map(|view| (view, self.state.addressed(view.address)));
        self.record_or_defer("set_index_buffer", Needs::Direct, move |state| {
            let resolve = |(IndexBufferView { size_bytes, format, .. }, address)| {
                check!(
                    matches!(format, Format::R16Uint | Format::R32Uint),
                    InvalidCommand,
                    "indices are R16_UINT or R32_UINT, not {format}"
                );
                Ok(state
                    .bytes_at(address, size_bytes, format.element_bytes().into())?
                    .map(|slice| (slice, format.element_bytes())))
            };
            state.fixed_mut().index_buffer = view.map_or(Ok(None), resolve)?;
            Ok(None)
        });
    }

    /// Binds stream-output buffers from a slot on.
    #[doc(alias = "SOSetTargets")]
    #[track_caller]
    pub fn set_stream_output_targets(&mut self, first_slot: u32, views: &[StreamOutputBufferView]) {
        self.record("set_stream_output_targets", Needs::Direct, |state| {
            let resolve = |view: &StreamOutputBufferView| {
                let Some(buffer) = state.bytes_at(state.addressed(view.address), view.size_bytes, 4)? else {
                    return Ok(None);
                };
                let filled = state.bytes_at(state.addressed(view.filled_size_address), 4, 4)?;
                Ok(Some((
                    buffer,
                    filled.ok_or_else(|| invalid("a stream-output buffer needs the address of its filled size"))?,
                )))
            };
            let buffers = views.iter().map(resolve).collect::<Checked<_>>()?;
            bind(&mut state.fixed_mut().stream_buffers, STREAM_SLOTS, first_slot, buffers).map(|()| None)
        });
    }

    /// Sets the mapping from clip space to pixels.
    #[doc(alias = "RSSetViewports")]
    #[track_caller]
    pub fn set_viewport(&mut self, viewport: Viewport) {
        self.record("set_viewport", Needs::Direct, |state| {
            let Viewport { x, y, width, height, min_depth, max_depth } = viewport;
            let bounded = [x, y, x + width, y + height].iter().all(|edge| edge.abs() <= VIEWPORT_BOUND);
            check!(
                bounded && width >= 0.0 && height >= 0.0,
                InvalidCommand,
                "a viewport has no negative side, and lies within ±{VIEWPORT_BOUND}"
            );
            let unit = [min_depth, max_depth].iter().all(|depth| (0.0..=1.0).contains(depth));
            check!(unit, InvalidCommand, "a viewport's depths lie from 0 to 1");
            state.fixed_mut().viewport = Some(viewport);
            Ok(None)
        });
    }

    /// Sets the pixels that draws may reach.
    #[doc(alias = "RSSetScissorRects")]
    #[track_caller]
    pub fn set_scissor_rect(&mut self, rect: Rect) {
        self.record("set_scissor_rect", Needs::Direct, |state| {
            state.fixed_mut().scissor = Some(rect);
            Ok(None)
        });
    }

    /// Binds up to eight render targets and a depth buffer, as their descriptors are now.
    #[doc(alias = "OMSetRenderTargets")]
    #[track_caller]
    pub fn set_render_targets(&mut self, targets: &[CpuDescriptorHandle], depth: Option<CpuDescriptorHandle>) {
        self.record("set_render_targets", Needs::Direct, |state| {
            check!(
                targets.len() <= MAX_TARGETS,
                InvalidCommand,
                "a draw has at most {MAX_TARGETS} targets, not {}",
                targets.len()
            );
            let targets = targets
                .iter()
                .map(|&view| state.writable_view(view, DescriptorHeapType::Rtv))
                .collect::<Checked<_>>()?;
            let depth = depth.map_or(Ok(None), |view| state.writable_view(view, DescriptorHeapType::Dsv))?;
            let fixed = state.fixed_mut();
            (fixed.targets, fixed.depth) = (targets, depth);
            Ok(None)
        });
    }

    /// Sets the value of [`Blend::BlendFactor`](crate::Blend::BlendFactor), which starts as ones.
    #[doc(alias = "OMSetBlendFactor")]
    #[track_caller]
    pub fn set_blend_factor(&mut self, factor: [f32; 4]) {
        self.record_or_defer("set_blend_factor", Needs::Direct, move |state| {
            state.fixed_mut().blend_factor = Some(factor);
            Ok(None)
        });
    }

    /// Sets the stencil reference, which starts as 0.
    #[doc(alias = "OMSetStencilRef")]
    #[track_caller]
    pub fn set_stencil_ref(&mut self, reference: u8) {
        self.record_or_defer("set_stencil_ref", Needs::Direct, move |state| {
            state.fixed_mut().stencil_ref = reference;
            Ok(None)
        });
    }
}

impl State {
    pub(super) fn fixed_mut(&mut self) -> &mut FixedState {
        Arc::make_mut(&mut self.fixed)
    }

    fn bytes_at(&self, address: Addressed, size_bytes: u64, alignment: u64) -> Checked<Option<BufferSlice>> {
        check!(
            address.0.0.is_multiple_of(alignment),
            InvalidCommand,
            "this address must be a multiple of {alignment} bytes"
        );
        self.buffer_at(address, Some(size_bytes))
    }
}

fn bind<T: Clone>(slots: &mut Vec<Option<T>>, limit: usize, first: u32, values: Vec<Option<T>>) -> Checked {
    let end = (first as usize).saturating_add(values.len());
    check!(end <= limit, InvalidCommand, "{} buffers from slot {first} do not fit the {limit} slots", values.len());
    slots.resize(slots.len().max(end), None);
    slots.splice(first as usize..end, values);
    Ok(())
}
