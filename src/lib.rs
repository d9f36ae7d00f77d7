//! A software GPU with a Direct3D 12-style API, on which missing barriers really corrupt the picture.
//!
//! | To | Start at |
//! |---|---|
//! | Write a D3D12-style program in Rust | [`Device`] |
//! | Test a renderer under `cargo test` | [`testing`] |
//! | Run a `.emu` file | [`Scenario`] |
//! | Audit, fix or compare a frame's barriers | [`Capture`] |
//!
//! What is documented here keeps working in every later release. The crates `emu-api`, `emu-core` and `emu-shaders` are
//! its parts, and make no such promise.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "only the command uses some parts"))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod course;
mod error;
#[cfg(feature = "cli")]
mod explain;
mod files;
mod golden_file;
mod picture;
mod report;
mod scenario;
mod shader_file;
mod story;
mod suggest;
pub mod testing;
mod trace;
mod wording;

// Named one by one, since whatever is exported stays for good.
pub use emu_api::{
    ALL_SUBRESOURCES, Action, Addition, AddressMode, AllocationInfo, Anchor, AtomicOp, Audit, AuditOptions,
    AuditedBarrier, Barrier, BarrierAccess, BarrierCost, BarrierFlags, BarrierKind, BarrierLayout, BarrierPlan,
    BarrierSpan, BarrierStrategy, BarrierSync, BarrierTotal, Binding, BindingKind, Blend, BlendDesc, BlendEquation,
    BlendOp, BlockMaps, BlockState, CacheCounters, Capture, Cause, CauseMap, Change, ClearValue, Code, ColorWrites,
    CommandAllocator, CommandListType, CommandQueue, CommandSignature, CommandSpan, CompareOptions, Comparison,
    ComparisonFunc, CompileError, Contestant, CopyBox, CoreSpan, Counters, CpuDescriptorHandle, CullMode,
    DepthStencilDesc, DescriptorFlags, DescriptorHeap, DescriptorHeapType, DescriptorRange, Device, DeviceDesc,
    DiagnosedCall, Diagnostic, Dimension, Error, ErrorKind, Explanation, Fence, FenceEvent, FenceMark, Filter, Fix,
    FixOptions, Fixed, Format, Frame, GpuAddress, GpuDescriptorHandle, GraphicsCommandList, GraphicsPipelineDesc, Heap,
    HeapType, Hlsl, Improvement, Include, IndexBufferView, IndirectArgument, InitialState, InputElement, Interpolation,
    Investigation, MappedBuffer, MappedBytes, Need, Numeric, Origin, OriginGuard, PacketSpan, PipelineState,
    PlacedFootprint, PredicationOp, PrimitiveTopology, Profile, ProfileError, Progress, ProgressEvents, QueryHeap,
    QueryType, RasterizerDesc, Rect, Reflection, RegisterClass, Related, Replay, ReplayOutput, Resource,
    ResourceBarrier, ResourceDesc, ResourceDimension, ResourceFlags, ResourceInfo, ResourceStates, ResourceUse, Result,
    RootParameter, RootSignature, RootSignatureDesc, RootSignatureFlags, RootSignatureVersion, RustShader, SamplerDesc,
    Sampling, Saving, ScalarKind, Severity, Shader, ShaderLimits, ShaderVisibility, SimdLevel, Site, Stage,
    StaticSampler, StencilFace, StencilOp, Step, Strategy, StreamOutputBufferView, StreamOutputDesc, StreamOutputEntry,
    SubmissionSpan, SubresourceRange, Suggestion, SwapChain, SystemValue, TEXTURE_DATA_PITCH_ALIGNMENT,
    TEXTURE_DATA_PLACEMENT_ALIGNMENT, TILE_SIZE_BYTES, TargetBlend, TextureCopyLocation, TileMapping, Timeline, Trial,
    Usage, Varying, Verdict, VertexBufferView, ViewDesc, Viewport, Workload, WorkloadSubmission, WrongRead, audit,
    closure, compare, compare_captures, fix, glam,
};
pub use error::InputError;
pub use picture::Picture;
pub use picture::texture_file::TextureFile;
pub use report::Report;
pub use scenario::{Contents, Expectation, FixedScenario, Output, Run, RunOptions, Scenario};
pub use shader_file::ShaderFile;
pub use trace::perfetto_trace;
