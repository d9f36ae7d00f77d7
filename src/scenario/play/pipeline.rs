//! What the `graphics` and `compute` statements make.
//!
//! A pipeline state needs its targets' formats, and its root signature needs to know which registers get root
//! constants. Only a command tells those, so the state is made at the first command that needs it.

use std::cell::RefCell;
use std::rc::Rc;

use emu_api::{
    Binding, DescriptorFlags, DescriptorRange, Device, Format, GraphicsPipelineDesc, Origin, PipelineState,
    PrimitiveTopology, RegisterClass, RootParameter, RootSignatureDesc, RootSignatureFlags, Shader,
};
use smallvec::SmallVec;

use super::halt::Result;
use crate::scenario::syntax::Args;

pub(super) struct Pipeline {
    kind: Kind,
    /// One root parameter each.
    pub bindings: Vec<Binding>,
    /// For the heaps that its shaders index.
    heap_flags: RootSignatureFlags,
    /// `None` for root signature 1.0.
    flags: Option<DescriptorFlags>,
    /// Its statement, which diagnostics about its state name.
    origin: Origin,
    states: RefCell<Vec<(Variant, PipelineState)>>,
}

pub(super) enum Kind {
    Graphics(Box<GraphicsPipelineDesc>, PrimitiveTopology),
    Compute(Shader),
}

/// What a command decides about its pipeline state.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Variant {
    /// For each binding, how many root constants it gets, or 0 for a table.
    pub constants: SmallVec<[u32; 8]>,
    pub rtv_formats: SmallVec<[Format; 8]>,
    pub dsv_format: Format,
    pub sample_count: u32,
}

impl Pipeline {
    pub(super) fn new<'a>(kind: Kind, shaders: impl IntoIterator<Item = &'a Shader>, args: &Args) -> Result<Rc<Self>> {
        let mut bindings: Vec<Binding> =
            shaders.into_iter().flat_map(|shader| shader.reflection().bindings.clone()).collect();
        let heap_flags = bindings.extract_if(.., |binding| binding.indexes_heap).map(|binding| match binding.class {
            RegisterClass::Sampler => RootSignatureFlags::SAMPLER_HEAP_DIRECTLY_INDEXED,
            _ => RootSignatureFlags::CBV_SRV_UAV_HEAP_DIRECTLY_INDEXED,
        });
        let heap_flags = heap_flags.collect();
        let place = |binding: &Binding| (binding.class, binding.space, binding.register);
        // Where two stages share a register, the longer array is kept.
        bindings.sort_by_key(|binding| (place(binding), binding.count.map(std::cmp::Reverse)));
        bindings.dedup_by_key(|binding| place(binding));
        Ok(Rc::new(Self {
            kind,
            bindings,
            heap_flags,
            flags: descriptor_flags(args)?,
            origin: Origin::caller(),
            states: RefCell::default(),
        }))
    }

    pub fn release(&self) {
        self.states.take().into_iter().for_each(|(_, state)| state.release());
    }

    /// `None` for a compute pipeline.
    pub fn graphics(&self) -> Option<(&GraphicsPipelineDesc, PrimitiveTopology)> {
        match &self.kind {
            Kind::Graphics(desc, topology) => Some((desc, *topology)),
            Kind::Compute(_) => None,
        }
    }

    pub fn state(&self, device: &Device, variant: &Variant) -> emu_api::Result<PipelineState> {
        if let Some((_, state)) = self.states.borrow().iter().find(|(known, _)| known == variant) {
            return Ok(state.clone());
        }
        let _origin = self.origin.clone().enter();
        let parameter = |(binding, &constants): (&Binding, &u32)| match (binding.class, constants) {
            (RegisterClass::ConstantBuffer, 1..) => {
                RootParameter::constants(binding.register, constants).space(binding.space)
            }
            (class, _) => {
                let count = binding.count.unwrap_or(DescriptorRange::UNBOUNDED);
                let range = DescriptorRange::new(class, binding.register, count).space(binding.space);
                // What the statement says about data is about what shaders only read.
                let is_read = matches!(class, RegisterClass::ConstantBuffer | RegisterClass::ShaderResource);
                let flags =
                    self.flags.map(|flags| if is_read { flags } else { flags & DescriptorFlags::DESCRIPTORS_VOLATILE });
                RootParameter::table([flags.into_iter().fold(range, DescriptorRange::flags)])
            }
        };
        let root_signature = device.create_root_signature(
            &RootSignatureDesc::new(self.bindings.iter().zip(&variant.constants).map(parameter)).flags(self.heap_flags),
        )?;
        let state = match &self.kind {
            Kind::Compute(shader) => device.create_compute_pipeline_state(&root_signature, shader)?,
            Kind::Graphics(desc, _) => {
                let mut desc = (**desc).clone();
                desc.root_signature = root_signature;
                desc.rtv_formats = variant.rtv_formats.to_vec();
                (desc.dsv_format, desc.sample_count) = (variant.dsv_format, variant.sample_count);
                device.create_graphics_pipeline_state(&desc)?
            }
        };
        self.states.borrow_mut().push((variant.clone(), state.clone()));
        Ok(state)
    }
}

/// The options `descriptors=` and `data=`.
fn descriptor_flags(args: &Args) -> Result<Option<DescriptorFlags>> {
    use DescriptorFlags as F;
    let kinds = [("static", F::empty()), ("volatile", F::DESCRIPTORS_VOLATILE)];
    let descriptors = args.option("descriptors").map(|arg| arg.choice("kind of descriptors", &kinds)).transpose()?;
    let Some(arg) = args.option("data") else { return Ok(descriptors.filter(F::is_empty)) };
    let kinds = [
        ("static", F::DATA_STATIC),
        ("static_while_set", F::DATA_STATIC_WHILE_SET_AT_EXECUTE),
        ("volatile", F::DATA_VOLATILE),
    ];
    match (arg.choice("kind of data", &kinds)?, descriptors) {
        (F::DATA_STATIC, Some(F::DESCRIPTORS_VOLATILE)) => {
            Err(arg.mistake("static data needs static descriptors").into())
        }
        (F::DATA_STATIC, _) => Ok(Some(F::DATA_STATIC)),
        (data, descriptors) => Ok(Some(data | descriptors.unwrap_or(F::DESCRIPTORS_VOLATILE))),
    }
}
