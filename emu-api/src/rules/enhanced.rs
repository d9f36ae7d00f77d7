//! The three parts of an enhanced barrier: sync (who waits), access (which caches) and layout (which encoding).

use std::fmt;

use super::flags::write_flags;
use super::list_type::CommandListType;

bitflags::bitflags! {
    /// The stages that a barrier waits for, or holds back.
    #[doc(alias = "D3D12_BARRIER_SYNC")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BarrierSync: u32 {
        /// No use of the resource on this side of the barrier, within the `execute_command_lists` call.
        const NONE = 0;
        /// Every stage.
        const ALL = 0x1;
        /// Index input, vertex and pixel shading, depth and colour output.
        const DRAW = 0x2;
        /// Index fetch.
        const INDEX_INPUT = 0x4;
        /// Vertex fetch, vertex shaders and stream output.
        const VERTEX_SHADING = 0x8;
        /// Pixel shaders.
        const PIXEL_SHADING = 0x10;
        /// Depth and stencil tests, writes and clears.
        const DEPTH_STENCIL = 0x20;
        /// Colour writes and clears.
        const RENDER_TARGET = 0x40;
        /// Compute shaders.
        const COMPUTE_SHADING = 0x80;
        /// Ray-tracing shaders.
        const RAYTRACING = 0x100;
        /// Copies.
        const COPY = 0x200;
        /// Multisample resolves.
        const RESOLVE = 0x400;
        /// The fetch of indirect arguments.
        const EXECUTE_INDIRECT = 0x800;
        /// The fetch of a predicate. The same bit as `EXECUTE_INDIRECT`.
        const PREDICATION = 0x800;
        /// Vertex, pixel and compute shaders.
        const ALL_SHADING = 0x1000;
        /// Vertex and compute shaders.
        const NON_PIXEL_SHADING = 0x2000;
        /// Queries about an acceleration structure.
        const EMIT_RAYTRACING_ACCELERATION_STRUCTURE_POSTBUILD_INFO = 0x4000;
        /// UAV clears.
        const CLEAR_UNORDERED_ACCESS_VIEW = 0x8000;
        /// Builds of an acceleration structure.
        const BUILD_RAYTRACING_ACCELERATION_STRUCTURE = 0x80_0000;
        /// Copies of an acceleration structure.
        const COPY_RAYTRACING_ACCELERATION_STRUCTURE = 0x100_0000;
        /// The other half of a split barrier.
        const SPLIT = 0x8000_0000;
    }

    /// The accesses whose writes a barrier publishes, or to which it makes them visible.
    #[doc(alias = "D3D12_BARRIER_ACCESS")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BarrierAccess: u32 {
        /// Every access that the layout allows.
        const COMMON = 0;
        /// Vertex fetch.
        const VERTEX_BUFFER = 0x1;
        /// Constant buffer reads.
        const CONSTANT_BUFFER = 0x2;
        /// Index fetch.
        const INDEX_BUFFER = 0x4;
        /// Colour output.
        const RENDER_TARGET = 0x8;
        /// Reads and writes through a UAV.
        const UNORDERED_ACCESS = 0x10;
        /// Depth and stencil tests and writes.
        const DEPTH_STENCIL_WRITE = 0x20;
        /// Depth and stencil tests.
        const DEPTH_STENCIL_READ = 0x40;
        /// Reads through an SRV.
        const SHADER_RESOURCE = 0x80;
        /// Stream output.
        const STREAM_OUTPUT = 0x100;
        /// The fetch of indirect arguments.
        const INDIRECT_ARGUMENT = 0x200;
        /// The fetch of a predicate. The same bit as `INDIRECT_ARGUMENT`.
        const PREDICATION = 0x200;
        /// Writes by a copy.
        const COPY_DEST = 0x400;
        /// Reads by a copy.
        const COPY_SOURCE = 0x800;
        /// Writes by a resolve.
        const RESOLVE_DEST = 0x1000;
        /// Reads by a resolve.
        const RESOLVE_SOURCE = 0x2000;
        /// Reads of an acceleration structure.
        const RAYTRACING_ACCELERATION_STRUCTURE_READ = 0x4000;
        /// Writes of an acceleration structure.
        const RAYTRACING_ACCELERATION_STRUCTURE_WRITE = 0x8000;
        /// Reads of a shading-rate image.
        const SHADING_RATE_SOURCE = 0x1_0000;
        /// None. It stands alone.
        const NO_ACCESS = 0x8000_0000;
    }
}

impl BarrierSync {
    const AGGREGATES: Self = Self::ALL.union(Self::DRAW).union(Self::ALL_SHADING).union(Self::NON_PIXEL_SHADING);
    const NON_PIXEL: Self = Self::VERTEX_SHADING.union(Self::COMPUTE_SHADING);
    const SHADERS: Self = Self::NON_PIXEL.union(Self::PIXEL_SHADING);
    const GRAPHICS: Self = Self::INDEX_INPUT
        .union(Self::VERTEX_SHADING)
        .union(Self::PIXEL_SHADING)
        .union(Self::DEPTH_STENCIL)
        .union(Self::RENDER_TARGET);

    /// The single stages that it stands for: aggregates are expanded, and `SPLIT` is none.
    pub fn stages(self) -> Self {
        let aggregates = [
            (Self::ALL, Self::all()),
            (Self::DRAW, Self::GRAPHICS),
            (Self::ALL_SHADING, Self::SHADERS),
            (Self::NON_PIXEL_SHADING, Self::NON_PIXEL),
        ];
        let held = aggregates.into_iter().filter(|(aggregate, _)| self.contains(*aggregate));
        held.fold(self, |all, (_, stages)| all | stages) - Self::AGGREGATES - Self::SPLIT
    }

    /// The bits that a list of this type may name.
    pub fn supported_by(list: CommandListType) -> Self {
        match list {
            CommandListType::Direct => Self::all(),
            CommandListType::Bundle => Self::empty(),
            CommandListType::Compute => Self::all() - Self::GRAPHICS - Self::DRAW - Self::RESOLVE,
            CommandListType::Copy => Self::ALL | Self::COPY | Self::SPLIT,
        }
    }
}

/// The stages that make each access.
#[rustfmt::skip]
const STAGES_OF_ACCESS: [(BarrierAccess, BarrierSync); 17] = {
    use {BarrierAccess as A, BarrierSync as Y};
    const POSTBUILD: Y = Y::EMIT_RAYTRACING_ACCELERATION_STRUCTURE_POSTBUILD_INFO;
    const TRACE_OR_BUILD: Y = Y::RAYTRACING.union(Y::BUILD_RAYTRACING_ACCELERATION_STRUCTURE);
    const STRUCTURE: Y = TRACE_OR_BUILD.union(Y::COMPUTE_SHADING).union(Y::COPY_RAYTRACING_ACCELERATION_STRUCTURE);
    const UAV: Y = Y::SHADERS.union(Y::CLEAR_UNORDERED_ACCESS_VIEW).union(Y::RAYTRACING).union(POSTBUILD);
    [
        (A::VERTEX_BUFFER,                           Y::VERTEX_SHADING),
        (A::CONSTANT_BUFFER,                         Y::SHADERS),
        (A::INDEX_BUFFER,                            Y::INDEX_INPUT),
        (A::RENDER_TARGET,                           Y::RENDER_TARGET),
        (A::UNORDERED_ACCESS,                        UAV),
        (A::DEPTH_STENCIL_WRITE,                     Y::DEPTH_STENCIL),
        (A::DEPTH_STENCIL_READ,                      Y::DEPTH_STENCIL),
        (A::SHADER_RESOURCE,                         Y::SHADERS.union(TRACE_OR_BUILD)),
        (A::STREAM_OUTPUT,                           Y::VERTEX_SHADING),
        (A::INDIRECT_ARGUMENT,                       Y::EXECUTE_INDIRECT),
        (A::COPY_DEST,                               Y::COPY),
        (A::COPY_SOURCE,                             Y::COPY),
        (A::RESOLVE_DEST,                            Y::RESOLVE),
        (A::RESOLVE_SOURCE,                          Y::RESOLVE),
        (A::RAYTRACING_ACCELERATION_STRUCTURE_READ,  STRUCTURE.union(POSTBUILD)),
        (A::RAYTRACING_ACCELERATION_STRUCTURE_WRITE, STRUCTURE),
        (A::SHADING_RATE_SOURCE,                     Y::PIXEL_SHADING),
    ]
};

impl BarrierAccess {
    /// The single accesses that it stands for: all for `COMMON`, none for `NO_ACCESS`.
    pub(crate) fn expanded(self) -> Self {
        let mut accesses = if self.is_empty() { Self::all() } else { self };
        if accesses.contains(Self::DEPTH_STENCIL_WRITE) {
            accesses |= Self::DEPTH_STENCIL_READ;
        }
        accesses - Self::NO_ACCESS
    }

    /// Those of its accesses that no stage in `sync` makes.
    pub(crate) fn unserved_by(self, sync: BarrierSync) -> Self {
        let stages = sync.stages();
        let unserved = STAGES_OF_ACCESS.iter().filter(|(_, makers)| !makers.intersects(stages));
        self & unserved.map(|&(access, _)| access).collect()
    }

    /// The bits that a list of this type may name.
    pub fn supported_by(list: CommandListType) -> Self {
        Self::all() - Self::all().unserved_by(BarrierSync::supported_by(list) - BarrierSync::AGGREGATES)
    }
}

impl fmt::Display for BarrierSync {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_flags(self, "NONE", f)
    }
}

impl fmt::Display for BarrierAccess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_flags(self, "COMMON", f)
    }
}

macro_rules! layouts {
    ($($variant:ident = $value:literal, $name:literal, [$($queue:ident)*], [$($access:ident)*];)*) => {
        /// How a texture's memory is encoded, and so which accesses can understand it. It never promotes or decays.
        #[doc(alias = "D3D12_BARRIER_LAYOUT")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u32)]
        #[non_exhaustive]
        pub enum BarrierLayout {
            $(#[doc = concat!("`", $name, "`. Allows:" $(, " `", stringify!($access), "`")*)] $variant = $value,)*
        }

        impl BarrierLayout {
            /// Every layout.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in the header, without the prefix.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The accesses that it allows.
            pub const fn allows(self) -> BarrierAccess {
                match self { $(Self::$variant => BarrierAccess::empty()$(.union(BarrierAccess::$access))*,)* }
            }

            /// Whether a queue of this type may use a texture that is in it.
            pub const fn usable_on(self, queue: CommandListType) -> bool {
                match self { $(Self::$variant => matches!(queue, $(CommandListType::$queue)|*),)* }
            }
        }
    };
}

layouts! {
    Undefined = 0xFFFF_FFFF, "UNDEFINED", [Direct Compute Copy], [NO_ACCESS];
    Common = 0, "COMMON", [Direct Compute Copy], [SHADER_RESOURCE COPY_SOURCE COPY_DEST];
    GenericRead = 1, "GENERIC_READ", [Direct Compute], [SHADER_RESOURCE COPY_SOURCE];
    RenderTarget = 2, "RENDER_TARGET", [Direct], [RENDER_TARGET];
    UnorderedAccess = 3, "UNORDERED_ACCESS", [Direct Compute], [UNORDERED_ACCESS];
    DepthStencilWrite = 4, "DEPTH_STENCIL_WRITE", [Direct], [DEPTH_STENCIL_WRITE DEPTH_STENCIL_READ];
    DepthStencilRead = 5, "DEPTH_STENCIL_READ", [Direct], [DEPTH_STENCIL_READ];
    ShaderResource = 6, "SHADER_RESOURCE", [Direct Compute], [SHADER_RESOURCE];
    CopySource = 7, "COPY_SOURCE", [Direct Compute], [COPY_SOURCE];
    CopyDest = 8, "COPY_DEST", [Direct Compute], [COPY_DEST];
    ResolveSource = 9, "RESOLVE_SOURCE", [Direct], [RESOLVE_SOURCE];
    ResolveDest = 10, "RESOLVE_DEST", [Direct], [RESOLVE_DEST];
    ShadingRateSource = 11, "SHADING_RATE_SOURCE", [Direct], [SHADING_RATE_SOURCE];
    DirectQueueCommon = 18, "DIRECT_QUEUE_COMMON", [Direct], [SHADER_RESOURCE COPY_SOURCE COPY_DEST UNORDERED_ACCESS];
    DirectQueueGenericRead = 19, "DIRECT_QUEUE_GENERIC_READ", [Direct],
        [SHADER_RESOURCE COPY_SOURCE DEPTH_STENCIL_READ RESOLVE_SOURCE SHADING_RATE_SOURCE];
    DirectQueueUnorderedAccess = 20, "DIRECT_QUEUE_UNORDERED_ACCESS", [Direct], [UNORDERED_ACCESS];
    DirectQueueShaderResource = 21, "DIRECT_QUEUE_SHADER_RESOURCE", [Direct], [SHADER_RESOURCE];
    DirectQueueCopySource = 22, "DIRECT_QUEUE_COPY_SOURCE", [Direct], [COPY_SOURCE];
    DirectQueueCopyDest = 23, "DIRECT_QUEUE_COPY_DEST", [Direct], [COPY_DEST];
    ComputeQueueCommon = 24, "COMPUTE_QUEUE_COMMON", [Compute],
        [SHADER_RESOURCE COPY_SOURCE COPY_DEST UNORDERED_ACCESS];
    ComputeQueueGenericRead = 25, "COMPUTE_QUEUE_GENERIC_READ", [Compute], [SHADER_RESOURCE COPY_SOURCE];
    ComputeQueueUnorderedAccess = 26, "COMPUTE_QUEUE_UNORDERED_ACCESS", [Compute], [UNORDERED_ACCESS];
    ComputeQueueShaderResource = 27, "COMPUTE_QUEUE_SHADER_RESOURCE", [Compute], [SHADER_RESOURCE];
    ComputeQueueCopySource = 28, "COMPUTE_QUEUE_COPY_SOURCE", [Compute], [COPY_SOURCE];
    ComputeQueueCopyDest = 29, "COMPUTE_QUEUE_COPY_DEST", [Compute], [COPY_DEST];
    DirectQueueGenericReadComputeQueueAccessible = 31, "DIRECT_QUEUE_GENERIC_READ_COMPUTE_QUEUE_ACCESSIBLE",
        [Direct Compute], [SHADER_RESOURCE COPY_SOURCE DEPTH_STENCIL_READ RESOLVE_SOURCE SHADING_RATE_SOURCE];
}

impl BarrierLayout {
    /// `Common`, as a swap chain calls it.
    pub const PRESENT: Self = Self::Common;

    /// The layout with this name in the header, without the prefix.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|layout| layout.name() == name).or((name == "PRESENT").then_some(Self::PRESENT))
    }

    /// The narrowest layout that allows the reads of both.
    pub(crate) fn combined_for_reading(self, other: Self) -> Self {
        match self.allows() | other.allows() {
            _ if self == other => self,
            access if Self::GenericRead.allows().contains(access) => Self::GenericRead,
            _ => Self::DirectQueueGenericRead,
        }
    }

    /// Whether a list of this type may move a texture into or out of it.
    pub(crate) fn changeable_on(self, list: CommandListType) -> bool {
        match list {
            CommandListType::Copy => false,
            CommandListType::Compute if self == Self::DirectQueueGenericReadComputeQueueAccessible => false,
            _ => self.usable_on(list),
        }
    }
}

impl fmt::Display for BarrierLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::{BarrierAccess as A, BarrierSync as Y, *};

    #[test]
    fn aggregates_expand_to_single_stages() {
        assert_eq!(Y::NON_PIXEL_SHADING.stages(), Y::VERTEX_SHADING | Y::COMPUTE_SHADING);
        assert!(Y::DRAW.stages().contains(Y::INDEX_INPUT | Y::RENDER_TARGET));
        assert!(!Y::DRAW.stages().intersects(Y::COMPUTE_SHADING | Y::EXECUTE_INDIRECT | Y::DRAW));
        assert_eq!(Y::SPLIT.stages(), Y::NONE);
    }

    #[test]
    fn queues_support_the_accesses_of_their_stages() {
        assert_eq!(A::supported_by(CommandListType::Copy), A::COPY_DEST | A::COPY_SOURCE | A::NO_ACCESS);
        let compute = A::supported_by(CommandListType::Compute);
        assert!(compute.contains(A::CONSTANT_BUFFER | A::INDIRECT_ARGUMENT | A::UNORDERED_ACCESS));
        assert!(!compute.intersects(A::VERTEX_BUFFER | A::RENDER_TARGET | A::STREAM_OUTPUT | A::RESOLVE_DEST));
    }

    #[test]
    fn layouts_are_found_by_name() {
        for &layout in BarrierLayout::ALL {
            assert_eq!(BarrierLayout::from_name(layout.name()), Some(layout));
        }
        assert_eq!(BarrierLayout::from_name("PRESENT"), Some(BarrierLayout::Common));
    }
}
