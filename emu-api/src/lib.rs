//! Direct3D 12's objects in Rust's idiom, the driver that runs them on a simulated GPU, and the debug layer.

mod analysis;
mod barrier;
mod capture;
mod descriptor;
mod diagnostic;
mod driver;
mod error;
mod forensics;
mod layer;
mod linked;
mod name;
mod origin;
mod profile;
mod resource_desc;
mod resource_info;
mod root_signature;
mod rules;
mod runtime;
mod stream;
mod timeline;

pub use analysis::*;
pub use barrier::{Barrier, BarrierFlags, BarrierKind, ResourceBarrier};
pub use capture::{Capture, Replay, ReplayOutput};
pub use descriptor::ViewDesc;
pub use diagnostic::{Code, Diagnostic, Fix, Related, Severity};
pub use emu_core::{
    AddressMode, BarrierCost, Blend, BlendDesc, BlendEquation, BlendOp, BlockState, CacheCounters, ColorWrites,
    ComparisonFunc, Counters, CullMode, DepthStencilDesc, Filter, Format, InputElement, Numeric, PrimitiveTopology,
    RasterizerDesc, Rect, SamplerDesc, StencilFace, StencilOp, StreamOutputDesc, StreamOutputEntry, TargetBlend,
    Viewport,
};
pub use emu_shaders::{
    AtomicOp, Binding, BindingKind, CompileError, Dimension, Hlsl, Include, Interpolation, Reflection, RegisterClass,
    RustShader, Sampling, ScalarKind, Shader, ShaderLimits, SimdLevel, Stage, SystemValue, Varying, closure, glam,
};
pub use error::{Error, ErrorKind, Result};
pub use forensics::{Cause, CauseMap, Explanation, Investigation, WrongRead};
pub use origin::{Origin, OriginGuard, Site};
pub use profile::{Profile, ProfileError};
pub use resource_desc::*;
pub use resource_info::{ResourceInfo, SubresourceRange};
pub use root_signature::{
    DescriptorFlags, DescriptorRange, RootParameter, RootSignatureDesc, RootSignatureVersion, ShaderVisibility,
    StaticSampler,
};
pub use rules::{BarrierAccess, BarrierLayout, BarrierSync, CommandListType, ResourceStates, Usage};
pub(crate) use rules::{Violation, check_barrier};
pub use runtime::*;
pub use timeline::*;
