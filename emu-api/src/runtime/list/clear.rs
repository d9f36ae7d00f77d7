//! Clears. With no rectangles, each clears its whole view.

use emu_core::{Format, Rect};
use emu_shaders::RegisterClass;

use super::recorder::GraphicsCommandList;
use super::state::{Checked, Needs, State, check, invalid};
use crate::linked::{Descriptor, Op, ResourceView, ViewShape};
use crate::runtime::descriptor_heap::CpuDescriptorHandle;
use crate::runtime::registry::DescriptorHeapType;

impl GraphicsCommandList {
    /// Clears these rectangles of a render target, or all of it if there are none.
    #[track_caller]
    pub fn clear_render_target_view(&mut self, view: CpuDescriptorHandle, color: [f32; 4], rects: &[Rect]) {
        self.record("clear_render_target_view", Needs::Direct, |state| {
            let view = state.view_to_clear(view, DescriptorHeapType::Rtv)?;
            Ok(Some(Op::ClearTarget { view, color, rects: rects.into() }))
        });
    }

    /// Clears the planes that are given a value, in these rectangles, or everywhere if there are none.
    #[track_caller]
    pub fn clear_depth_stencil_view(
        &mut self,
        view: CpuDescriptorHandle,
        depth: Option<f32>,
        stencil: Option<u8>,
        rects: &[Rect],
    ) {
        self.record("clear_depth_stencil_view", Needs::Direct, |state| {
            let view = state.view_to_clear(view, DescriptorHeapType::Dsv)?;
            let stencil = stencil.filter(|_| view.format.planes() > 1);
            let locked = (depth.is_some() && view.is_read_only(0)) || (stencil.is_some() && view.is_read_only(1));
            check!(!locked, InvalidCommand, "a read-only view of {} cannot be cleared", view.resource);
            let depth = depth.map(|depth| if depth.is_nan() { 0.0 } else { depth.clamp(0.0, 1.0) });
            Ok(Some(Op::ClearDepth { view, depth, stencil, rects: rects.into() }))
        });
    }

    /// Fills a UAV with the low bits of each value; a raw or structured buffer takes the first in every word. It is
    /// an unordered access, so only a barrier orders it against others.
    #[track_caller]
    pub fn clear_unordered_access_view_uint(&mut self, view: CpuDescriptorHandle, values: [u32; 4], rects: &[Rect]) {
        self.clear_uav("clear_unordered_access_view_uint", view, rects, false, |format| match format {
            Format::Unknown => Format::R32Uint.encode_bits(values),
            format => format.encode_bits(values),
        });
    }

    /// As [`clear_unordered_access_view_uint`](Self::clear_unordered_access_view_uint), converting to the view's format,
    /// which must be a float or normalised one.
    #[track_caller]
    pub fn clear_unordered_access_view_float(&mut self, view: CpuDescriptorHandle, values: [f32; 4], rects: &[Rect]) {
        self.clear_uav("clear_unordered_access_view_float", view, rects, true, |format| match format {
            Format::Unknown => Format::R32Float.encode_floats(values),
            format => format.encode_floats(values),
        });
    }

    #[track_caller]
    fn clear_uav(
        &mut self,
        call: &'static str,
        view: CpuDescriptorHandle,
        rects: &[Rect],
        is_float: bool,
        encode: impl FnOnce(Format) -> [u8; 16],
    ) {
        let mut flaw = None;
        self.record(call, Needs::Compute, |state| {
            let view = state.view_to_clear(view, DescriptorHeapType::CbvSrvUav)?;
            let is_buffer = matches!(view.shape, ViewShape::Buffer { .. });
            check!(
                rects.is_empty() || !is_buffer,
                InvalidCommand,
                "a buffer has no rectangles: clear a view of its part"
            );
            if is_float && (view.format.is_integer() || view.format == Format::Unknown) {
                flaw = Some(view.resource.clone());
            }
            Ok(Some(Op::ClearUav { element: encode(view.format), view, rects: rects.into() }))
        });
        // Only the debug layer minds, so the clear still runs.
        if let Some(resource) = flaw {
            let message = format!("{resource} is cleared with floats through an integer, raw or structured view");
            self.device()
                .report(invalid(message).at(&self.site(call)).about(&resource).advice("clear it with integers"));
        }
    }
}

impl State {
    /// The writable view that a slot holds now, if any.
    pub(super) fn writable_view(
        &self,
        handle: CpuDescriptorHandle,
        kind: DescriptorHeapType,
    ) -> Checked<Option<ResourceView>> {
        let registry = self.device.registry();
        match registry.descriptor(registry.slot_in(handle.0, kind).map_err(invalid)?).as_deref() {
            Some(
                Descriptor::RenderTarget(view)
                | Descriptor::DepthStencil(view)
                | Descriptor::Shader(RegisterClass::UnorderedAccess, view),
            ) => Ok(Some(view.clone())),
            _ => Ok(None),
        }
    }

    fn view_to_clear(&self, handle: CpuDescriptorHandle, kind: DescriptorHeapType) -> Checked<ResourceView> {
        self.writable_view(handle, kind)?
            .ok_or_else(|| invalid("the descriptor holds no view that this call can clear"))
    }
}
