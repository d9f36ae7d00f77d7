//! The ways in which a command can use a subresource.

use super::enhanced::{BarrierAccess, BarrierSync};
use super::states::ResourceStates;

/// One kind of access by one stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each has a row in the table below")]
pub enum Usage {
    IndexBuffer,
    VertexBuffer,
    VertexConstants,
    PixelConstants,
    ComputeConstants,
    VertexSrv,
    PixelSrv,
    ComputeSrv,
    VertexUav,
    PixelUav,
    ComputeUav,
    ClearUav,
    StreamOutput,
    RenderTarget,
    DepthWrite,
    DepthRead,
    IndirectArgument,
    Predicate,
    CopySource,
    CopyDest,
    ResolveSource,
    ResolveDest,
}

impl Usage {
    #[rustfmt::skip]
    const fn row(self) -> (ResourceStates, BarrierSync, BarrierAccess, &'static str) {
        use {BarrierAccess as A, BarrierSync as Y, ResourceStates as S};
        const GEOMETRY: S = S::VERTEX_AND_CONSTANT_BUFFER;
        const NON_PIXEL: S = S::NON_PIXEL_SHADER_RESOURCE;
        const PIXEL: S = S::PIXEL_SHADER_RESOURCE;
        const CLEAR: Y = Y::CLEAR_UNORDERED_ACCESS_VIEW;
        match self {
            Self::IndexBuffer      => (S::INDEX_BUFFER,      Y::INDEX_INPUT,      A::INDEX_BUFFER,        "as an index buffer"),
            Self::VertexBuffer     => (GEOMETRY,             Y::VERTEX_SHADING,   A::VERTEX_BUFFER,       "as a vertex buffer"),
            Self::VertexConstants  => (GEOMETRY,             Y::VERTEX_SHADING,   A::CONSTANT_BUFFER,     "as a vertex shader's constants"),
            Self::PixelConstants   => (GEOMETRY,             Y::PIXEL_SHADING,    A::CONSTANT_BUFFER,     "as a pixel shader's constants"),
            Self::ComputeConstants => (GEOMETRY,             Y::COMPUTE_SHADING,  A::CONSTANT_BUFFER,     "as a compute shader's constants"),
            Self::VertexSrv        => (NON_PIXEL,            Y::VERTEX_SHADING,   A::SHADER_RESOURCE,     "by a vertex shader"),
            Self::PixelSrv         => (PIXEL,                Y::PIXEL_SHADING,    A::SHADER_RESOURCE,     "by a pixel shader"),
            Self::ComputeSrv       => (NON_PIXEL,            Y::COMPUTE_SHADING,  A::SHADER_RESOURCE,     "by a compute shader"),
            Self::VertexUav        => (S::UNORDERED_ACCESS,  Y::VERTEX_SHADING,   A::UNORDERED_ACCESS,    "through a vertex shader's UAV"),
            Self::PixelUav         => (S::UNORDERED_ACCESS,  Y::PIXEL_SHADING,    A::UNORDERED_ACCESS,    "through a pixel shader's UAV"),
            Self::ComputeUav       => (S::UNORDERED_ACCESS,  Y::COMPUTE_SHADING,  A::UNORDERED_ACCESS,    "through a compute shader's UAV"),
            Self::ClearUav         => (S::UNORDERED_ACCESS,  CLEAR,               A::UNORDERED_ACCESS,    "by a UAV clear"),
            Self::StreamOutput     => (S::STREAM_OUT,        Y::VERTEX_SHADING,   A::STREAM_OUTPUT,       "by stream output"),
            Self::RenderTarget     => (S::RENDER_TARGET,     Y::RENDER_TARGET,    A::RENDER_TARGET,       "as a render target"),
            Self::DepthWrite       => (S::DEPTH_WRITE,       Y::DEPTH_STENCIL,    A::DEPTH_STENCIL_WRITE, "as a depth target"),
            Self::DepthRead        => (S::DEPTH_READ,        Y::DEPTH_STENCIL,    A::DEPTH_STENCIL_READ,  "by the depth test"),
            Self::IndirectArgument => (S::INDIRECT_ARGUMENT, Y::EXECUTE_INDIRECT, A::INDIRECT_ARGUMENT,   "as indirect arguments"),
            Self::Predicate        => (S::PREDICATION,       Y::PREDICATION,      A::PREDICATION,         "as a predicate"),
            Self::CopySource       => (S::COPY_SOURCE,       Y::COPY,             A::COPY_SOURCE,         "by a copy"),
            Self::CopyDest         => (S::COPY_DEST,         Y::COPY,             A::COPY_DEST,           "by a copy"),
            Self::ResolveSource    => (S::RESOLVE_SOURCE,    Y::RESOLVE,          A::RESOLVE_SOURCE,      "by a resolve"),
            Self::ResolveDest      => (S::RESOLVE_DEST,      Y::RESOLVE,          A::RESOLVE_DEST,        "by a resolve"),
        }
    }

    /// The legacy state that it needs.
    pub const fn state(self) -> ResourceStates {
        self.row().0
    }

    /// The single stage that makes it.
    pub const fn sync(self) -> BarrierSync {
        self.row().1
    }

    /// Its access in an enhanced barrier.
    pub const fn access(self) -> BarrierAccess {
        self.row().2
    }

    /// What follows "read" or "written" in a message.
    #[doc(hidden)]
    pub const fn manner(self) -> &'static str {
        self.row().3
    }

    /// Whether a subresource in `state` may be used so.
    pub fn is_allowed_in(self, state: ResourceStates) -> bool {
        state.contains(self.state()) || (self == Self::DepthRead && state == ResourceStates::DEPTH_WRITE)
    }

    /// Whether the fixed-function units keep it in order after `earlier` with no barrier.
    pub(crate) fn follows_in_order(self, earlier: Self) -> bool {
        match self {
            Self::DepthWrite | Self::DepthRead => matches!(earlier, Self::DepthWrite | Self::DepthRead),
            Self::RenderTarget | Self::StreamOutput | Self::CopyDest | Self::ResolveDest => earlier == self,
            _ => false,
        }
    }
}
