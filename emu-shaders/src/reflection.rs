//! What a compiled shader consumes, produces and binds.

use std::fmt;
use std::str::FromStr;

use crate::error::CompileError;

/// A programmable stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    /// Once a vertex.
    Vertex,
    /// Once a pixel or sample.
    Pixel,
    /// In thread groups.
    Compute,
    /// Once a primitive. This and the following are read from containers, but no pipeline takes them.
    Geometry,
    /// Before the tessellator.
    Hull,
    /// After it.
    Domain,
    /// Before mesh shaders.
    Amplification,
    /// Makes primitives in thread groups.
    Mesh,
}

impl Stage {
    pub(crate) fn can_run(self) -> bool {
        self <= Self::Compute
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Vertex => "vertex",
            Self::Pixel => "pixel",
            Self::Compute => "compute",
            Self::Geometry => "geometry",
            Self::Hull => "hull",
            Self::Domain => "domain",
            Self::Amplification => "amplification",
            Self::Mesh => "mesh",
        })
    }
}

impl FromStr for Stage {
    type Err = CompileError;

    /// Reads `vs`, `ps` or `cs`, a profile such as `ps_6_0`, or the stage's name. Other stages are refused by name.
    fn from_str(text: &str) -> Result<Self, CompileError> {
        let refused = match text.to_ascii_lowercase().split('_').next().unwrap_or_default() {
            "vs" | "vertex" => return Ok(Self::Vertex),
            "ps" | "pixel" => return Ok(Self::Pixel),
            "cs" | "compute" => return Ok(Self::Compute),
            "gs" | "geometry" => "geometry",
            "hs" | "hull" | "ds" | "domain" => "tessellation",
            "ms" | "mesh" | "as" | "amplification" => "mesh",
            "lib" | "raygeneration" | "intersection" | "anyhit" | "closesthit" | "miss" | "callable" => "ray-tracing",
            _ => return Err(CompileError::unplaced(format!("'{text}' is not a stage; use vs, ps or cs"))),
        };
        Err(CompileError::unplaced(format!("{refused} shaders are not supported")))
    }
}

/// A shader's interface.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reflection {
    /// The stage that it was compiled for.
    pub stage: Stage,
    /// The entry point's name.
    pub entry: String,
    /// Inputs of a vertex or pixel shader. A compute shader has none: the executor makes its thread IDs.
    pub inputs: Vec<Varying>,
    /// Outputs of a vertex or pixel shader.
    pub outputs: Vec<Varying>,
    /// The resources that the compiled code uses, and no others.
    pub bindings: Vec<Binding>,
    /// `numthreads`, or ones.
    pub group_size: [u32; 3],
    /// It may discard a pixel.
    pub discards: bool,
    /// It has `[earlydepthstencil]`.
    pub early_depth_stencil: bool,
    /// The text of its `[RootSignature]` attribute.
    pub root_signature: Option<String>,
    /// The `RTS0` part of its container.
    #[doc(hidden)]
    pub root_signature_part: Option<Vec<u8>>,
    /// It has ray queries, so no pipeline takes it.
    pub has_ray_queries: bool,
}

/// One input or output of up to four components. Matrices and arrays take one each per row or element.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Varying {
    /// In upper case, without its index.
    pub semantic: String,
    /// The number after the semantic.
    pub index: u32,
    /// Its meaning to the fixed-function stages. `SV_Position` into a vertex shader has none.
    pub system_value: Option<SystemValue>,
    /// The type of each component.
    pub scalar: ScalarKind,
    /// One to four.
    pub components: u32,
    /// A bit for each component that the compiled code reads (inputs) or writes (outputs).
    #[doc(hidden)]
    pub used: u8,
    /// How a pixel shader's input is interpolated. Integers are always flat.
    pub interpolation: Interpolation,
    /// Where in the pixel it is interpolated.
    pub sampling: Sampling,
    /// The position of its first component among the executor's inputs or outputs.
    #[doc(hidden)]
    pub slot: usize,
    /// It is not declared, but stands for an input that the code wants at another place, or for a system value.
    pub is_implied: bool,
    /// The vertex of the primitive whose own value it has.
    #[doc(hidden)]
    pub vertex: Option<u8>,
}

impl Varying {
    pub(crate) fn plain(semantic: String, scalar: ScalarKind, components: u32) -> Self {
        Self {
            semantic,
            index: 0,
            system_value: None,
            scalar,
            components,
            used: 0,
            interpolation: Interpolation::Perspective,
            sampling: Sampling::Center,
            slot: 0,
            is_implied: false,
            vertex: None,
        }
    }
    /// The positions of its components among the executor's inputs or outputs.
    #[doc(hidden)]
    #[inline]
    pub fn slots(&self) -> std::ops::Range<usize> {
        self.slot..self.slot + self.components as usize
    }
}

/// An `SV_` semantic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is its HLSL namesake")]
pub enum SystemValue {
    Position,
    VertexId,
    InstanceId,
    PrimitiveId,
    IsFrontFace,
    SampleIndex,
    Coverage,
    ClipDistance,
    CullDistance,
    RenderTargetArrayIndex,
    Target,
    /// Also `SV_DepthGreaterEqual` and `SV_DepthLessEqual`.
    Depth,
    StencilRef,
    ViewportArrayIndex,
    Barycentrics,
    /// What `GetRenderTargetSampleCount` gives.
    SampleCount,
}

/// How 32 bits are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is its HLSL namesake")]
pub enum ScalarKind {
    Float,
    Int,
    Uint,
    Bool,
}

impl fmt::Display for ScalarKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Float => "float",
            Self::Int => "int",
            Self::Uint => "uint",
            Self::Bool => "bool",
        })
    }
}

/// How a value varies across a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// Perspective-correct, the default.
    Perspective,
    /// `noperspective`.
    Linear,
    /// `nointerpolation`: the first vertex's value.
    Flat,
}

/// The point of a pixel at which a value is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    /// The default.
    Center,
    /// `centroid`.
    Centroid,
    /// `sample`, which runs the shader once a sample.
    Sample,
}

/// The letter of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RegisterClass {
    /// `b`
    ConstantBuffer,
    /// `t`
    ShaderResource,
    /// `u`
    UnorderedAccess,
    /// `s`
    Sampler,
}

impl RegisterClass {
    /// `b`, `t`, `u` or `s`.
    pub fn letter(self) -> char {
        match self {
            Self::ConstantBuffer => 'b',
            Self::ShaderResource => 't',
            Self::UnorderedAccess => 'u',
            Self::Sampler => 's',
        }
    }
}

/// A resource, or an array of them, at a register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// Its name in the source.
    pub name: String,
    /// The register's letter.
    pub class: RegisterClass,
    /// The register's number.
    pub register: u32,
    /// The register's space.
    pub space: u32,
    /// 1 for a lone resource, `None` for an unbounded array.
    pub count: Option<u32>,
    /// What must be bound.
    pub kind: BindingKind,
    /// The code loads or samples from it.
    pub reads: bool,
    /// The code stores to it.
    pub writes: bool,
    /// The code runs atomics on it.
    pub atomics: bool,
    /// The code uses the value that such an atomic returns.
    #[doc(hidden)]
    pub uses_atomic_result: bool,
    /// Some of them have 64 bits.
    #[doc(hidden)]
    pub has_long_atomics: bool,
    /// The code moves its hidden counter.
    pub counter: bool,
    /// It is `globallycoherent`.
    pub globally_coherent: bool,
    /// It is a rasteriser-ordered view.
    pub rasterizer_ordered: bool,
    /// It is `ResourceDescriptorHeap` or `SamplerDescriptorHeap`, as one kind of resource, and has no register.
    pub indexes_heap: bool,
}

/// The kind of resource behind a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BindingKind {
    /// A constant buffer.
    Constants {
        /// Its declared size.
        size_bytes: u32,
    },
    /// A structured, append or consume buffer.
    Structured {
        /// The size of an element.
        stride_bytes: u32,
    },
    /// A byte-address buffer.
    Raw,
    /// A typed buffer.
    Typed(ScalarKind),
    /// A texture.
    Texture(Dimension, ScalarKind),
    /// A sampler.
    Sampler {
        /// It is a `SamplerComparisonState`.
        comparison: bool,
    },
    /// A ray-tracing acceleration structure.
    AccelerationStructure,
}

/// The shape of a texture as a shader or a view sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each is its HLSL namesake")]
pub enum Dimension {
    Texture1D,
    Texture1DArray,
    Texture2D,
    Texture2DArray,
    Texture2DMs,
    Texture2DMsArray,
    Texture3D,
    TextureCube,
    TextureCubeArray,
}

/// How many slots these inputs or outputs take.
pub fn slots(varyings: &[Varying]) -> usize {
    varyings.last().map_or(0, |last| last.slots().end)
}
