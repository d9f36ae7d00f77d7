//! The generator's own tables of D3D12's rules. They share nothing with the debug layer's.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Queue {
    Direct,
    SecondDirect,
    Compute,
    Copy,
}

impl Queue {
    pub const ALL: [Self; 4] = [Self::Direct, Self::SecondDirect, Self::Compute, Self::Copy];

    pub fn name(self) -> &'static str {
        ["gfx", "gfx2", "async", "dma"][self as usize]
    }

    pub fn kind(self) -> &'static str {
        ["direct", "direct", "compute", "copy"][self as usize]
    }

    pub fn supports(self, used: Use) -> bool {
        self <= used.row().weakest_queue
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Target,
    DepthWrite,
    DepthTest,
    PixelRead,
    VertexRead,
    ComputeRead,
    Vertices,
    Constants,
    Arguments,
    UavRead,
    UavWrite,
    UavAdd,
    UavClear,
    PixelUavWrite,
    CopyFrom,
    CopyTo,
    ResolveFrom,
    ResolveTo,
}

pub struct Row {
    pub state: &'static str,
    pub sync: &'static str,
    pub access: &'static str,
    pub layout: &'static str,
    pub writes: bool,
    weakest_queue: Queue,
}

impl Use {
    #[rustfmt::skip]
    pub fn row(self) -> Row {
        use Queue::{Compute as C, Copy as Y, SecondDirect as D};
        const UAV: &str = "UNORDERED_ACCESS";
        const SRV: &str = "SHADER_RESOURCE";
        let (state, sync, access, layout, writes, weakest_queue) = match self {
            Self::Target        => ("RENDER_TARGET", "RENDER_TARGET", "RENDER_TARGET", "RENDER_TARGET", true, D),
            Self::DepthWrite    => ("DEPTH_WRITE", "DEPTH_STENCIL", "DEPTH_STENCIL_WRITE", "DEPTH_STENCIL_WRITE", true, D),
            Self::DepthTest     => ("DEPTH_READ", "DEPTH_STENCIL", "DEPTH_STENCIL_READ", "DEPTH_STENCIL_READ", false, D),
            Self::PixelRead     => ("PIXEL_SHADER_RESOURCE", "PIXEL_SHADING", SRV, SRV, false, D),
            Self::VertexRead    => ("NON_PIXEL_SHADER_RESOURCE", "VERTEX_SHADING", SRV, SRV, false, D),
            Self::ComputeRead   => ("NON_PIXEL_SHADER_RESOURCE", "COMPUTE_SHADING", SRV, SRV, false, C),
            Self::Vertices      => ("VERTEX_AND_CONSTANT_BUFFER", "VERTEX_SHADING", "VERTEX_BUFFER", "", false, D),
            Self::Constants     => ("VERTEX_AND_CONSTANT_BUFFER", "COMPUTE_SHADING", "CONSTANT_BUFFER", "", false, C),
            Self::Arguments     => ("INDIRECT_ARGUMENT", "EXECUTE_INDIRECT", "INDIRECT_ARGUMENT", "", false, C),
            Self::UavRead       => (UAV, "COMPUTE_SHADING", UAV, UAV, false, C),
            Self::UavWrite      => (UAV, "COMPUTE_SHADING", UAV, UAV, true, C),
            Self::UavAdd        => (UAV, "COMPUTE_SHADING", UAV, UAV, true, C),
            Self::UavClear      => (UAV, "CLEAR_UNORDERED_ACCESS_VIEW", UAV, UAV, true, C),
            Self::PixelUavWrite => (UAV, "PIXEL_SHADING", UAV, UAV, true, D),
            Self::CopyFrom      => ("COPY_SOURCE", "COPY", "COPY_SOURCE", "COPY_SOURCE", false, Y),
            Self::CopyTo        => ("COPY_DEST", "COPY", "COPY_DEST", "COPY_DEST", true, Y),
            Self::ResolveFrom   => ("RESOLVE_SOURCE", "RESOLVE", "RESOLVE_SOURCE", "RESOLVE_SOURCE", false, D),
            Self::ResolveTo     => ("RESOLVE_DEST", "RESOLVE", "RESOLVE_DEST", "RESOLVE_DEST", true, D),
        };
        Row { state, sync, access, layout, writes, weakest_queue }
    }

    pub fn is_unordered(self) -> bool {
        self.row().state == "UNORDERED_ACCESS"
    }

    /// Whether its state can be combined with others.
    pub fn has_read_state(self) -> bool {
        !self.row().writes && !self.is_unordered()
    }

    /// Whether a texture without simultaneous access allows it in `COMMON`, by promotion or by layout.
    pub fn suits_common(self) -> bool {
        matches!(self, Self::PixelRead | Self::VertexRead | Self::ComputeRead | Self::CopyFrom | Self::CopyTo)
    }

    /// Whether it needs no barrier after an earlier use of the same bytes.
    pub fn may_follow(self, earlier: Self) -> bool {
        let in_order = matches!(self, Self::Target | Self::DepthWrite | Self::CopyTo | Self::ResolveTo | Self::UavAdd);
        (self == earlier && in_order) || !(self.row().writes || earlier.row().writes)
    }
}

/// Distinct words joined by `|`, or `none`.
pub fn joined<'a>(words: impl IntoIterator<Item = &'a str>, none: &str) -> String {
    let words: std::collections::BTreeSet<_> = words.into_iter().collect();
    if words.is_empty() { none.into() } else { Vec::from_iter(words).join("|") }
}

/// A stream of choices that depends on its seed alone.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}
