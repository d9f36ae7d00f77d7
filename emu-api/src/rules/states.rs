//! Legacy resource states: which queue may name them, and which of them `COMMON` promotes to.

use std::fmt;

use super::enhanced::{BarrierAccess, BarrierLayout, BarrierSync};
use super::flags::write_flags;
use super::list_type::CommandListType;

bitflags::bitflags! {
    /// How a subresource may be used: a lone write state, or any set of read states.
    #[doc(alias = "D3D12_RESOURCE_STATES")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct ResourceStates: u32 {
        /// Ready for any queue, the CPU and the display. The first use may promote it.
        const COMMON = 0;
        /// `COMMON`, as a swap chain calls it.
        const PRESENT = 0;
        /// Read as vertices or constants.
        const VERTEX_AND_CONSTANT_BUFFER = 0x1;
        /// Read as indices.
        const INDEX_BUFFER = 0x2;
        /// Drawn to, cleared or discarded as a colour target.
        const RENDER_TARGET = 0x4;
        /// Read and written through a UAV.
        const UNORDERED_ACCESS = 0x8;
        /// Tested, written, cleared or discarded as a depth target.
        const DEPTH_WRITE = 0x10;
        /// Tested as a depth target.
        const DEPTH_READ = 0x20;
        /// Read through an SRV by a vertex or compute shader.
        const NON_PIXEL_SHADER_RESOURCE = 0x40;
        /// Read through an SRV by a pixel shader.
        const PIXEL_SHADER_RESOURCE = 0x80;
        /// Written by stream output.
        const STREAM_OUT = 0x100;
        /// Read by `execute_indirect`.
        const INDIRECT_ARGUMENT = 0x200;
        /// Read by `set_predication`. The same bit as `INDIRECT_ARGUMENT`.
        const PREDICATION = 0x200;
        /// Written by a copy.
        const COPY_DEST = 0x400;
        /// Read by a copy.
        const COPY_SOURCE = 0x800;
        /// Written by a resolve.
        const RESOLVE_DEST = 0x1000;
        /// Read by a resolve.
        const RESOLVE_SOURCE = 0x2000;
        /// Given at creation, and never entered or left.
        const RAYTRACING_ACCELERATION_STRUCTURE = 0x40_0000;
        /// Read as a shading-rate image.
        const SHADING_RATE_SOURCE = 0x100_0000;
        /// The fixed state of an upload heap.
        const GENERIC_READ = 0xAC3;
        /// Read through an SRV by any shader.
        const ALL_SHADER_RESOURCE = 0xC0;
    }
}

struct Row {
    state: ResourceStates,
    sync: BarrierSync,
    access: BarrierAccess,
    layout: BarrierLayout,
}

/// What each state means as an enhanced barrier. States of buffers have the layout `Common`.
#[rustfmt::skip]
const EQUIVALENTS: [Row; 15] = {
    use {BarrierAccess as A, BarrierLayout as L, BarrierSync as Y, ResourceStates as S};
    const fn row(state: S, sync: Y, access: A, layout: L) -> Row {
        Row { state, sync, access, layout }
    }
    const GEOMETRY: A = A::VERTEX_BUFFER.union(A::CONSTANT_BUFFER);
    const UAV: Y = Y::ALL_SHADING.union(Y::CLEAR_UNORDERED_ACCESS_VIEW);
    [
        row(S::VERTEX_AND_CONSTANT_BUFFER, Y::ALL_SHADING,       GEOMETRY,               L::Common),
        row(S::INDEX_BUFFER,               Y::INDEX_INPUT,       A::INDEX_BUFFER,        L::Common),
        row(S::RENDER_TARGET,              Y::RENDER_TARGET,     A::RENDER_TARGET,       L::RenderTarget),
        row(S::UNORDERED_ACCESS,           UAV,                  A::UNORDERED_ACCESS,    L::UnorderedAccess),
        row(S::DEPTH_WRITE,                Y::DEPTH_STENCIL,     A::DEPTH_STENCIL_WRITE, L::DepthStencilWrite),
        row(S::DEPTH_READ,                 Y::DEPTH_STENCIL,     A::DEPTH_STENCIL_READ,  L::DepthStencilRead),
        row(S::NON_PIXEL_SHADER_RESOURCE,  Y::NON_PIXEL_SHADING, A::SHADER_RESOURCE,     L::ShaderResource),
        row(S::PIXEL_SHADER_RESOURCE,      Y::PIXEL_SHADING,     A::SHADER_RESOURCE,     L::ShaderResource),
        row(S::STREAM_OUT,                 Y::VERTEX_SHADING,    A::STREAM_OUTPUT,       L::Common),
        row(S::INDIRECT_ARGUMENT,          Y::EXECUTE_INDIRECT,  A::INDIRECT_ARGUMENT,   L::Common),
        row(S::COPY_DEST,                  Y::COPY,              A::COPY_DEST,           L::CopyDest),
        row(S::COPY_SOURCE,                Y::COPY,              A::COPY_SOURCE,         L::CopySource),
        row(S::RESOLVE_DEST,               Y::RESOLVE,           A::RESOLVE_DEST,        L::ResolveDest),
        row(S::RESOLVE_SOURCE,             Y::RESOLVE,           A::RESOLVE_SOURCE,      L::ResolveSource),
        row(S::SHADING_RATE_SOURCE,        Y::PIXEL_SHADING,     A::SHADING_RATE_SOURCE, L::ShadingRateSource),
    ]
};

impl ResourceStates {
    const WRITES: Self = Self::RENDER_TARGET
        .union(Self::UNORDERED_ACCESS)
        .union(Self::DEPTH_WRITE)
        .union(Self::STREAM_OUT)
        .union(Self::COPY_DEST)
        .union(Self::RESOLVE_DEST);
    const COPIES: Self = Self::COPY_DEST.union(Self::COPY_SOURCE);

    /// Whether it holds a state in which the GPU writes.
    pub const fn is_write(self) -> bool {
        self.intersects(Self::WRITES)
    }

    /// Whether a subresource can be in it: a state that excludes others stands alone.
    pub const fn is_valid_combination(self) -> bool {
        !self.intersects(Self::WRITES.union(Self::RAYTRACING_ACCELERATION_STRUCTURE)) || self.bits().is_power_of_two()
    }

    /// The states that a list of this type may name in a barrier.
    pub const fn supported_by(list: CommandListType) -> Self {
        match list {
            CommandListType::Direct => Self::all(),
            CommandListType::Bundle => Self::empty(),
            CommandListType::Compute => Self::COPIES
                .union(Self::VERTEX_AND_CONSTANT_BUFFER)
                .union(Self::UNORDERED_ACCESS)
                .union(Self::NON_PIXEL_SHADER_RESOURCE)
                .union(Self::INDIRECT_ARGUMENT)
                .union(Self::RAYTRACING_ACCELERATION_STRUCTURE),
            CommandListType::Copy => Self::COPIES,
        }
    }

    /// The states that a first use reaches from `COMMON` with no barrier. `simultaneous` holds for buffers and
    /// simultaneous-access textures.
    pub const fn promotable(simultaneous: bool) -> Self {
        if simultaneous {
            Self::all()
                .difference(Self::DEPTH_WRITE.union(Self::DEPTH_READ).union(Self::RAYTRACING_ACCELERATION_STRUCTURE))
        } else {
            Self::COPIES.union(Self::ALL_SHADER_RESOURCE)
        }
    }

    fn rows(self) -> impl Iterator<Item = &'static Row> {
        EQUIVALENTS.iter().filter(move |row| self.contains(row.state))
    }

    /// The stages that may use a resource in this state, as an enhanced barrier names them.
    pub fn sync(self) -> BarrierSync {
        if self.is_empty() { BarrierSync::ALL } else { self.rows().map(|row| row.sync).collect() }
    }

    /// The accesses that this state allows, as an enhanced barrier names them.
    pub fn access(self) -> BarrierAccess {
        self.rows().map(|row| row.access).collect()
    }

    /// The narrowest layout that allows a texture every access of this state.
    pub fn layout(self) -> BarrierLayout {
        let layouts = self.rows().map(|row| row.layout).filter(|&layout| layout != BarrierLayout::Common);
        layouts.reduce(BarrierLayout::combined_for_reading).unwrap_or(BarrierLayout::Common)
    }
}

impl fmt::Display for ResourceStates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::GENERIC_READ { f.write_str("GENERIC_READ") } else { write_flags(self, "COMMON", f) }
    }
}

#[cfg(test)]
mod tests {
    use super::ResourceStates as S;
    use super::*;

    #[test]
    fn a_write_state_stands_alone() {
        for a in &EQUIVALENTS {
            for b in &EQUIVALENTS {
                let reads = !a.state.is_write() && !b.state.is_write();
                assert_eq!((a.state | b.state).is_valid_combination(), reads || a.state == b.state);
            }
        }
    }

    #[test]
    fn every_state_is_a_valid_enhanced_scope() {
        for row in &EQUIVALENTS {
            assert_eq!(row.access.unserved_by(row.sync), BarrierAccess::empty(), "{}", row.state);
            assert!(row.layout == BarrierLayout::Common || row.layout.allows().contains(row.access));
        }
    }

    #[test]
    fn combined_reads_take_a_generic_layout() {
        assert_eq!(S::ALL_SHADER_RESOURCE.layout(), BarrierLayout::ShaderResource);
        assert_eq!(S::GENERIC_READ.layout(), BarrierLayout::GenericRead);
        assert_eq!((S::DEPTH_READ | S::PIXEL_SHADER_RESOURCE).layout(), BarrierLayout::DirectQueueGenericRead);
    }

    #[test]
    fn states_print_as_the_header_names_them() {
        assert_eq!(S::PRESENT.to_string(), "COMMON");
        assert_eq!((S::PIXEL_SHADER_RESOURCE | S::DEPTH_READ).to_string(), "DEPTH_READ | PIXEL_SHADER_RESOURCE");
        assert_eq!(S::from_name("PREDICATION"), Some(S::INDIRECT_ARGUMENT));
    }
}
