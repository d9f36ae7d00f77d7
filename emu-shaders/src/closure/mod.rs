//! Rust closures as shaders. They run one lane at a time and reach memory through the same bindings as any other.

mod data;
mod handles;
mod invocation;

use std::panic::Location;

pub use data::Attribute;
pub use handles::*;
pub use invocation::Invocation;
pub(crate) use invocation::{Batch, Function};

use crate::error::CompileError;
use crate::link::{assign_registers, check_group_size};
use crate::reflection::{Binding, BindingKind, Dimension, Reflection, RegisterClass, Stage};
use crate::shader::{Shader, Site};
use crate::signature::{Declared, Direction, split_semantic};

/// What a batch costs besides its accesses, unless [`RustShader::cost`] says otherwise. Assumed.
const DEFAULT_COST: u32 = 16;

/// Declares a closure's inputs, outputs and resources. Each declaration returns the handle to reach it with.
///
/// ```
/// use emu_shaders::{Dimension, RustShader};
/// use glam::{Vec2, Vec4};
///
/// let mut shader = RustShader::pixel("tint");
/// let (uv, colour) = (shader.input::<Vec2>("TEXCOORD"), shader.output::<Vec4>("SV_Target"));
/// let (image, sampler) = (shader.texture::<Vec4>(0, Dimension::Texture2D), shader.sampler(0));
/// let tint = shader.constants::<Vec4>(0);
/// let shader = shader.build(move |pixel| {
///     let texel = pixel.sample_level(image, sampler, pixel.input(uv), 0.0);
///     pixel.output(colour, texel * pixel.constants(tint));
/// })?;
/// assert_eq!(shader.reflection().bindings.len(), 3);
/// # Ok::<(), emu_shaders::CompileError>(())
/// ```
#[derive(Debug)]
pub struct RustShader {
    reflection: Reflection,
    /// Where each binding is declared.
    sites: Vec<Site>,
    space: u32,
    cost: u32,
    error: Option<String>,
}

impl RustShader {
    fn new(stage: Stage, name: &str) -> Self {
        Self {
            reflection: Reflection::empty(stage, name),
            sites: Vec::new(),
            space: 0,
            cost: DEFAULT_COST,
            error: None,
        }
    }

    /// A vertex shader. The name appears in messages.
    pub fn vertex(name: &str) -> Self {
        Self::new(Stage::Vertex, name)
    }

    /// A pixel shader.
    pub fn pixel(name: &str) -> Self {
        Self::new(Stage::Pixel, name)
    }

    /// A compute shader with this `numthreads`.
    pub fn compute(name: &str, group_size: [u32; 3]) -> Self {
        let mut shader = Self::new(Stage::Compute, name);
        shader.reflection.group_size = group_size;
        shader
    }

    /// The instructions that one invocation stands for in the cycle model, besides its accesses.
    pub fn cost(&mut self, instructions: u32) {
        self.cost = instructions;
    }

    /// The register space of the resources that are declared from here on. It starts as 0.
    pub fn space(&mut self, space: u32) {
        self.space = space;
    }

    /// An input with this semantic, such as `TEXCOORD1` or `SV_VertexID`.
    pub fn input<T: Attribute>(&mut self, semantic: &str) -> Input<T> {
        Input::new(self.varying::<T>(Direction::In, semantic))
    }

    /// An output with this semantic. It is zero unless the closure sets it.
    pub fn output<T: Attribute>(&mut self, semantic: &str) -> Output<T> {
        Output::new(self.varying::<T>(Direction::Out, semantic))
    }

    /// Lets a pixel shader discard, which delays its depth writes.
    pub fn discard(&mut self) -> Discard {
        if self.reflection.stage != Stage::Pixel {
            self.error.get_or_insert("only a pixel shader can discard".into());
        }
        self.reflection.discards = true;
        Discard(())
    }

    fn varying<T: Attribute>(&mut self, direction: Direction, written: &str) -> u32 {
        let (semantic, index) = split_semantic(written);
        let declared = match self.reflection.stage {
            Stage::Compute => Err(format!("a compute shader cannot have '{written}'; its invocation knows its IDs")),
            _ => self.reflection.declare(direction, Declared::new(semantic, index, T::SCALAR, T::COMPONENTS)),
        };
        match declared {
            Ok(varying) if varying.scalar == T::SCALAR => return varying.slot as u32,
            Ok(varying) => self.error.get_or_insert(format!("'{written}' holds {}, not {}", varying.scalar, T::SCALAR)),
            Err(message) => self.error.get_or_insert(message),
        };
        0
    }

    #[track_caller]
    fn bind(&mut self, class: RegisterClass, register: u32, kind: BindingKind) -> u32 {
        let binding = Binding::declared(&format!("{}{register}", class.letter()), class, register, self.space, kind);
        let (reads, writes) = (class != RegisterClass::Sampler, class == RegisterClass::UnorderedAccess);
        self.reflection.bindings.push(Binding { reads, writes, ..binding });
        self.sites.push((Location::caller().file().into(), Location::caller().line()));
        self.sites.len() as u32 - 1
    }

    fn size_of<T>(&mut self) -> u32 {
        if size_of::<T>() == 0 || !size_of::<T>().is_multiple_of(4) {
            self.error.get_or_insert(format!("{} is not a whole number of 32-bit words", std::any::type_name::<T>()));
        }
        size_of::<T>() as u32
    }

    /// A constant buffer at a `b` register, laid out as Rust lays out `T`.
    #[track_caller]
    pub fn constants<T: bytemuck::Pod>(&mut self, register: u32) -> Constants<T> {
        let kind = BindingKind::Constants { size_bytes: self.size_of::<T>() };
        Constants::new(self.bind(RegisterClass::ConstantBuffer, register, kind))
    }

    /// A structured buffer at a `t` register.
    #[track_caller]
    pub fn buffer<T: bytemuck::Pod>(&mut self, register: u32) -> Buffer<T> {
        let kind = BindingKind::Structured { stride_bytes: self.size_of::<T>() };
        Buffer::new(self.bind(RegisterClass::ShaderResource, register, kind))
    }

    /// A structured buffer at a `u` register.
    #[track_caller]
    pub fn rw_buffer<T: bytemuck::Pod>(&mut self, register: u32) -> RwBuffer<T> {
        let kind = BindingKind::Structured { stride_bytes: self.size_of::<T>() };
        RwBuffer::new(self.bind(RegisterClass::UnorderedAccess, register, kind))
    }

    /// A buffer of `u32` at a `u` register, for atomics.
    #[track_caller]
    pub fn atomic_buffer(&mut self, register: u32) -> AtomicBuffer {
        let index = self.bind(RegisterClass::UnorderedAccess, register, BindingKind::Structured { stride_bytes: 4 });
        let binding = &mut self.reflection.bindings[index as usize];
        (binding.reads, binding.writes, binding.atomics, binding.uses_atomic_result) = (false, false, true, true);
        AtomicBuffer(index)
    }

    /// A texture of `T` at a `t` register.
    #[track_caller]
    pub fn texture<T: Attribute>(&mut self, register: u32, dimension: Dimension) -> Texture<T> {
        Texture::new(self.bind(RegisterClass::ShaderResource, register, BindingKind::Texture(dimension, T::SCALAR)))
    }

    /// A texture of `T` at a `u` register.
    #[track_caller]
    pub fn rw_texture<T: Attribute>(&mut self, register: u32, dimension: Dimension) -> RwTexture<T> {
        RwTexture::new(self.bind(RegisterClass::UnorderedAccess, register, BindingKind::Texture(dimension, T::SCALAR)))
    }

    /// A sampler at an `s` register.
    #[track_caller]
    pub fn sampler(&mut self, register: u32) -> Sampler {
        Sampler(self.bind(RegisterClass::Sampler, register, BindingKind::Sampler { comparison: false }))
    }

    /// Finishes the shader, or reports the first wrong declaration.
    ///
    /// Results repeat only if the closure keeps no state. It must use no handle from another `RustShader`.
    pub fn build(mut self, run: impl Fn(&Invocation) + Send + Sync + 'static) -> Result<Shader, CompileError> {
        let used = vec![Some(0); self.sites.len()];
        let checked = check_group_size(self.reflection.group_size)
            .and_then(|()| assign_registers(&mut self.reflection.bindings, &used));
        if let Some(message) = self.error.or(checked.err().map(|error| error.message)) {
            return Err(CompileError::unplaced(format!("'{}': {message}", self.reflection.entry)));
        }
        self.reflection.inputs.iter_mut().for_each(|input| input.used = (1 << input.components) - 1);
        Ok(Shader::from_function(self.reflection, Function { run: Box::new(run), cost: self.cost }, self.sites))
    }
}
