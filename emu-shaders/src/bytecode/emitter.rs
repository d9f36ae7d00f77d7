//! What DXBC and DXIL share: the state of a translation, and the operations that both took from Direct3D 11.

use std::sync::Arc;

use crate::ir::{Access, Body, Builder, Effect, Handle, Number, Op, SampleArgs, SampleMode, Value, Vars, Width};
use crate::limits::ShaderLimits;
use crate::reflection::{
    Binding, BindingKind, Dimension, Interpolation, Reflection, Sampling, ScalarKind, Stage, SystemValue, Varying,
};
use crate::shader::Site;
use crate::signature::Declared;

pub type Result<T> = std::result::Result<T, String>;

/// The site of an access in a container without debug information.
pub const UNKNOWN_SITE: u32 = u32::MAX;

/// In the order in which both forms number them.
pub const TEXTURES: [Dimension; 9] = {
    use Dimension::*;
    [
        Texture1D,
        Texture2D,
        Texture2DMs,
        Texture3D,
        TextureCube,
        Texture1DArray,
        Texture2DArray,
        Texture2DMsArray,
        TextureCubeArray,
    ]
};

pub struct Emitter {
    pub ir: Builder,
    pub reflection: Reflection,
    pub sites: Vec<Site>,
    pub site: u32,
    pub limits: ShaderLimits,
    depth: usize,
}

/// One descriptor.
#[derive(Clone, Copy)]
pub struct Resource {
    pub handle: Handle,
    pub kind: BindingKind,
}

/// The stage and the shader model in the word that starts a program.
pub fn stage_and_model(version: u32) -> Result<(Stage, (u32, u32))> {
    let stage = match version >> 16 {
        0 => Stage::Pixel,
        1 => Stage::Vertex,
        2 => Stage::Geometry,
        3 => Stage::Hull,
        4 => Stage::Domain,
        5 => Stage::Compute,
        13 => Stage::Mesh,
        14 => Stage::Amplification,
        6 => return Err("libraries, as for ray-tracing pipelines and work graphs, are not supported".into()),
        other => return Err(format!("{other} is no kind of shader")),
    };
    Ok((stage, (version >> 4 & 15, version & 15)))
}

impl Declared<'_> {
    /// With an interpolation mode by D3D's number.
    pub fn interpolated(self, mode: u32) -> Self {
        let (interpolation, sampling) = match mode {
            1 => (Interpolation::Flat, Sampling::Center),
            3 => (Interpolation::Perspective, Sampling::Centroid),
            4 => (Interpolation::Linear, Sampling::Center),
            5 => (Interpolation::Linear, Sampling::Centroid),
            6 => (Interpolation::Perspective, Sampling::Sample),
            7 => (Interpolation::Linear, Sampling::Sample),
            _ => (Interpolation::Perspective, Sampling::Center),
        };
        Self { interpolation, sampling, ..self }
    }
}

impl Binding {
    /// With its register as its name, if the container has stripped that.
    pub(super) fn named(self, name: Option<&str>) -> Self {
        let name = name.filter(|name| !name.is_empty()).map(|name| name.chars().take(256).collect());
        Self { name: name.unwrap_or_else(|| format!("{}{}", self.class.letter(), self.register)), ..self }
    }
}

impl Emitter {
    pub fn new(stage: Stage, entry: &str, limits: ShaderLimits) -> Self {
        let reflection = Reflection::empty(stage, entry);
        Self { ir: Builder::default(), reflection, sites: Vec::new(), site: UNKNOWN_SITE, limits, depth: 0 }
    }

    pub fn charge(&mut self, size: usize) -> Result<()> {
        self.ir.charge(size);
        self.limits.check_operations(self.ir.size())
    }

    /// Starts a body that will lie so many levels deeper, and gives the one that it interrupts.
    pub fn open(&mut self, levels: usize) -> Result<Body> {
        self.depth += levels;
        self.limits.check_expanded_depth(self.depth).map(|()| self.ir.swap_body(Vec::new()))
    }

    pub fn close(&mut self, levels: usize, outer: Body) -> Body {
        self.depth -= levels;
        self.ir.swap_body(outer)
    }

    pub fn require_stage(&self, stage: Stage, what: &str) -> Result<()> {
        if self.reflection.stage == stage { Ok(()) } else { Err(format!("{what} needs a {stage} shader")) }
    }

    pub fn require_quads(&self) -> Result<()> {
        self.reflection.check_quads().map_err(|cause| format!("the shader takes derivatives, {cause}"))
    }

    pub fn resource(&mut self, binding: usize, element: Value) -> Resource {
        Resource { handle: Handle { element, ..self.ir.handle(binding) }, kind: self.reflection.bindings[binding].kind }
    }

    /// The element of a binding that lies at this register.
    pub fn element_at(&mut self, binding: usize, register: Value) -> Value {
        self.ir.op_uint(Op::ISub, register, self.reflection.bindings[binding].register)
    }

    pub fn access(&mut self, access: Access, resource: Resource, args: &[Value], results: usize) -> Vec<Value> {
        self.ir.access(access, self.site, resource.handle, args, results)
    }

    /// Gives the accesses that follow their place in the source.
    pub fn locate(&mut self, file: &Arc<str>, line: u32) {
        if self.sites.last().is_none_or(|last| (&last.0, last.1) != (file, line)) {
            self.sites.push((file.clone(), line));
        }
        self.site = self.sites.len() as u32 - 1;
    }

    /// An access's coordinates: a texel's, or the bytes before a structure's member. Those that the resource lacks
    /// become zero, since a register holds anything there.
    pub fn address(&mut self, resource: Resource, mut at: [Value; 3]) -> [Value; 3] {
        if let BindingKind::Structured { stride_bytes } = resource.kind {
            let start = self.ir.structure_offset(at[0], stride_bytes);
            at[0] = self.ir.op(Op::IAdd, &[start, at[1]]);
        }
        let count = if let BindingKind::Texture(dimension, _) = resource.kind { dimension.coordinates() } else { 1 };
        self.ir.padded(&at[..count.min(3) as usize])
    }

    pub fn load_texel(&mut self, resource: Resource, at: [Value; 3], offset: [Value; 3], level: Value) -> Vec<Value> {
        let at = [0, 1, 2].map(|axis| self.ir.op(Op::IAdd, &[at[axis], offset[axis]]));
        let [x, y, z] = self.address(resource, at);
        let level = if matches!(resource.kind, BindingKind::Texture(..)) { level } else { self.ir.uint(0) };
        self.access(Access::LoadTexel, resource, &[x, y, z, level], 4)
    }

    pub fn store_texel(&mut self, resource: Resource, at: [Value; 3], channels: [Value; 4]) {
        let float =
            matches!(resource.kind, BindingKind::Typed(ScalarKind::Float) | BindingKind::Texture(_, ScalarKind::Float));
        let at = self.address(resource, at);
        self.access(Access::StoreTexel { float }, resource, &[&at[..], &channels].concat(), 0);
    }

    /// An offset or a clamp counts unless it is the constant zero.
    pub fn sample(&mut self, texture: Resource, mode: SampleMode, mut args: SampleArgs<Value>) -> Result<Vec<Value>> {
        let axes = if let BindingKind::Texture(dimension, _) = texture.kind { dimension.axes() as usize } else { 0 };
        [args.ddx, args.ddy] = [args.ddx, args.ddy].map(|gradient| self.ir.padded(&gradient[..axes]));
        let is_given = |value: &Value| self.ir.as_constant(*value) != Some(0);
        let mode = SampleMode { offset: args.offset.iter().any(is_given), min_lod: is_given(&args.min_lod), ..mode };
        if (Effect::Access { access: Access::Sample(mode), site: 0, status: false }).needs_quads() {
            self.require_quads()?;
        }
        Ok(self.access(Access::Sample(mode), texture, &args.to_vec(), 4))
    }

    /// The operands of a sample that has only coordinates. Those that the texture lacks become zero.
    pub fn sample_args(&mut self, texture: Resource, sampler: Resource, coords: &[Value]) -> SampleArgs<Value> {
        let count =
            if let BindingKind::Texture(dimension, _) = texture.kind { dimension.coordinates() as usize } else { 0 };
        let (sampler, coords) = ([sampler.handle.binding, sampler.handle.element], &coords[..count.min(coords.len())]);
        SampleArgs { sampler, coords: self.ir.padded(coords), ..SampleArgs::filled(self.ir.uint(0)) }
    }

    /// Three sizes at a level, of which a buffer has one; then the mips and the samples.
    pub fn dimensions(&mut self, resource: Resource, level: Value) -> [Value; 5] {
        let mut found = self.access(Access::Dimensions, resource, &[], 5);
        let (mips, samples) = (found[3], found[4]);
        found.truncate(if let BindingKind::Texture(dimension, _) = resource.kind {
            dimension.sizes() as usize
        } else {
            1
        });
        match resource.kind {
            BindingKind::Texture(dimension, _) if !dimension.is_multisampled() => {
                self.ir.sizes_at_level(dimension, &mut found, level, mips)
            }
            BindingKind::Structured { stride_bytes } => found[0] = self.ir.op_uint(Op::UDiv, found[0], stride_bytes),
            _ => {}
        }
        let [width, height, depth] = self.ir.padded(&found);
        [width, height, depth, mips, samples]
    }

    /// A system value of a pixel shader, whether its signature has it or not.
    pub fn pixel_value(&mut self, value: SystemValue) -> Result<Value> {
        self.require_stage(Stage::Pixel, &format!("{value:?}"))?;
        Ok(self.reflection.system_input(&mut self.ir, value, 0))
    }

    /// Ends the program with outputs that are in variables, one for each component.
    pub fn write_outputs(&mut self, outputs: &[(Varying, Vars)]) {
        let mut finished = Vec::new();
        for (varying, vars) in outputs {
            let effect = |slot| Effect::Output { slot: slot as u32, float: varying.scalar == ScalarKind::Float };
            finished.extend(varying.slots().map(effect).zip(self.ir.get_all(*vars)));
        }
        finished.into_iter().for_each(|(effect, word)| _ = self.ir.effect(effect, &[word], 0));
    }

    /// The high and the low word of a product.
    pub fn long_product(&mut self, kind: ScalarKind, a: Value, b: Value) -> [Value; 2] {
        let long = Number::new(kind, Width::Long);
        let factors = [a, b].map(|factor| self.ir.convert(factor, Number::of(kind), long));
        let product = self.ir.apply(long.width, Op::IMul, &factors);
        [self.ir.split(product)[1], self.ir.op(Op::IMul, &[a, b])]
    }

    /// The result of `IAdd` or `ISub`, and whether it carries or borrows.
    pub fn with_carry(&mut self, op: Op, a: Value, b: Value) -> [Value; 2] {
        let result = self.ir.op(op, &[a, b]);
        [result, self.ir.op(Op::ULt, &if op == Op::IAdd { [result, a] } else { [a, b] })]
    }
}
