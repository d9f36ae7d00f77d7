//! Direct3D 12's objects in Rust's idiom, the driver that runs them on a simulated GPU, and the debug layer.
//!
//! From the top down: `analysis` works on captures; `runtime` has the handles, which append to the `stream`; a `gpu`
//! carries that out through the `driver`, while the `observers` and the debug `layer` watch.

mod analysis;
mod capture;
mod common;
mod diagnostic;
mod driver;
mod gpu;
mod layer;
mod linked;
mod observers;
mod profile;
mod root_signature;
mod rules;
mod runtime;
mod stream;

pub use analysis::*;
pub use capture::Capture;
pub use common::barrier::{BarrierFlags, BarrierKind};
pub use common::error::{Error, ErrorKind, Result};
pub use common::origin::{Origin, OriginGuard, Site};
pub use common::resource_desc::*;
pub use common::resource_info::{ResourceInfo, SubresourceRange};
pub use diagnostic::{Code, DiagnosedCall, Diagnostic, Fix, Related, Severity};
pub use emu_core::{
    AddressMode, BarrierCost, Blend, BlendDesc, BlendEquation, BlendOp, BlockState, CacheCounters, ColorWrites,
    ComparisonFunc, Counters, CullMode, DepthStencilDesc, Filter, Format, InputElement, Numeric, PrimitiveTopology,
    RasterizerDesc, Rect, SamplerDesc, StencilFace, StencilOp, StreamOutputDesc, StreamOutputEntry, TargetBlend,
    Viewport,
};
pub use emu_shaders::{
    AtomicOp, Binding, BindingKind, CompileError, Dimension, Hlsl, Include, Interpolation, Reflection, RegisterClass,
    RustShader, Sampling, ScalarKind, Shader, ShaderLimits, SimdLevel, Stage, SystemValue, Varying, closure, glam,
    is_container,
};
pub use gpu::DeviceDesc;
pub use observers::{
    BarrierSpan, BarrierTotal, BlockMaps, CommandSpan, CoreSpan, FenceMark, PacketSpan, Progress, ResourceUse,
    SubmissionSpan, Timeline,
};
pub use profile::{Profile, ProfileError};
pub use root_signature::{
    DescriptorFlags, DescriptorRange, RootParameter, RootSignatureDesc, RootSignatureFlags, RootSignatureVersion,
    ShaderVisibility, StaticSampler,
};
pub use rules::list_type::CommandListType;
pub use rules::{BarrierAccess, BarrierLayout, BarrierSync, ResourceStates, Usage};
pub use runtime::*;
pub use stream::indirect::IndirectArgument;
pub use stream::query::QueryType;
