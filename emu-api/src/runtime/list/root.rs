//! Pipelines, root signatures and their arguments.

use std::sync::Arc;

use emu_shaders::RegisterClass;

use super::recorder::GraphicsCommandList;
use super::state::{BindPoint, Checked, Needs, Root, State, check, invalid};
use crate::common::origin::{Origin, Site};
use crate::linked::{LinkedShader, RootArgument, Setting};
use crate::root_signature::{ParameterKind, RootLayout};
use crate::runtime::descriptor_heap::{CONSTANT_ALIGNMENT, DescriptorHeap, GpuDescriptorHandle};
use crate::runtime::pipeline::{PipelineState, Program};
use crate::runtime::registry::{DescriptorHeapType, GpuAddress};
use crate::runtime::root_signature::RootSignature;
use crate::stream::descriptor::DescriptorSlot;

impl Root {
    fn parameter(&mut self, index: u32) -> Checked<(ParameterKind, &mut RootArgument)> {
        let parameters = &self
            .signature
            .as_ref()
            .ok_or_else(|| invalid("no root signature is set for this argument"))?
            .desc
            .parameters;
        let missing = || {
            invalid(format!("the root signature has {} parameters, and {index} is not among them", parameters.len()))
        };
        let kind = parameters.get(index as usize).ok_or_else(missing)?.kind;
        Ok((kind, &mut Arc::make_mut(&mut self.arguments)[index as usize]))
    }
}

impl State {
    /// The arguments of a draw or dispatch, if all that its shaders use are set.
    pub(super) fn arguments<'a>(
        &self,
        point: BindPoint,
        layout: &RootLayout,
        shaders: impl IntoIterator<Item = &'a LinkedShader>,
    ) -> Checked<Arc<[RootArgument]>> {
        let root = &self.roots[point as usize];
        let matches = root.signature.as_deref() == Some(layout);
        check!(matches, InvalidCommand, "the pipeline's root signature is not the one that is set");
        let mut arguments = root.arguments.clone();
        if layout.desc.flags.indexed_heaps() != [false; 2] {
            let whole = |heap: Option<usize>| {
                heap.map_or(RootArgument::Unset, |heap| RootArgument::Table(DescriptorSlot { heap, index: 0 }, None))
            };
            arguments = arguments.iter().cloned().chain(self.descriptor_heaps.map(whole)).collect();
        }
        for (binding, location) in shaders.into_iter().flat_map(LinkedShader::bindings) {
            let Some(parameter) = location.parameter() else { continue };

            let cause = match arguments[parameter] {
                RootArgument::Unset if binding.indexes_heap => {
                    return Err(invalid(format!(
                        "the shader uses '{}', but `set_descriptor_heaps` has set no such heap",
                        binding.name
                    )));
                }
                RootArgument::Unset => "is not set",
                RootArgument::Table(slot, _) if !self.descriptor_heaps.contains(&Some(slot.heap)) => {
                    "points into a heap that is no longer set"
                }
                _ => continue,
            };
            return Err(invalid(format!(
                "the shader uses '{}' through root parameter {parameter}, which {cause}",
                binding.name
            )));
        }
        Ok(arguments)
    }
}

/// The setters of one bind point.
macro_rules! root_setters {
    ($point:ident, $work:literal: $signature:ident, $table:ident, $constants:ident, $cbv:ident, $srv:ident, $uav:ident) => {
        #[doc = concat!("Sets the root signature of later ", $work, ". A different one unsets their arguments.")]
        #[track_caller]
        pub fn $signature(&mut self, signature: &RootSignature) {
            self.set_signature(stringify!($signature), BindPoint::$point, signature);
        }

        #[doc = concat!("Points a table of later ", $work, " into a heap given to `set_descriptor_heaps`.")]
        #[track_caller]
        pub fn $table(&mut self, parameter: u32, first: GpuDescriptorHandle) {
            self.set_table(stringify!($table), BindPoint::$point, parameter, first);
        }

        #[doc = concat!("Sets root constants of later ", $work, ", from the word at `first` on.")]
        #[track_caller]
        pub fn $constants(&mut self, parameter: u32, words: &[u32], first: u32) {
            self.set_constants(stringify!($constants), BindPoint::$point, parameter, words.into(), first);
        }

        #[doc = concat!("Gives later ", $work, " the constants at a multiple of 256 bytes in a buffer.")]
        #[track_caller]
        pub fn $cbv(&mut self, parameter: u32, address: GpuAddress) {
            self.set_buffer(stringify!($cbv), BindPoint::$point, RegisterClass::ConstantBuffer, parameter, address);
        }

        #[doc = concat!("Lets later ", $work, " read a buffer from this address on.")]
        #[track_caller]
        pub fn $srv(&mut self, parameter: u32, address: GpuAddress) {
            self.set_buffer(stringify!($srv), BindPoint::$point, RegisterClass::ShaderResource, parameter, address);
        }

        #[doc = concat!("Lets later ", $work, " read and write a buffer from this address on.")]
        #[track_caller]
        pub fn $uav(&mut self, parameter: u32, address: GpuAddress) {
            self.set_buffer(stringify!($uav), BindPoint::$point, RegisterClass::UnorderedAccess, parameter, address);
        }
    };
}

impl GraphicsCommandList {
    root_setters!(Graphics, "draws":
        set_graphics_root_signature, set_graphics_root_descriptor_table, set_graphics_root_32bit_constants,
        set_graphics_root_constant_buffer_view, set_graphics_root_shader_resource_view,
        set_graphics_root_unordered_access_view);

    root_setters!(Compute, "dispatches":
        set_compute_root_signature, set_compute_root_descriptor_table, set_compute_root_32bit_constants,
        set_compute_root_constant_buffer_view, set_compute_root_shader_resource_view,
        set_compute_root_unordered_access_view);

    /// Sets the pipeline of later draws or dispatches.
    #[track_caller]
    pub fn set_pipeline_state(&mut self, pipeline: &PipelineState) {
        let needs = if matches!(pipeline.linked, Program::Graphics(_)) { Needs::Direct } else { Needs::Compute };
        self.state.depend_on(&pipeline.lifetime);
        let pipeline = (pipeline.linked.clone(), pipeline.signature.layout.clone());
        self.record_or_defer("set_pipeline_state", needs, move |state| {
            state.pipeline = Some(pipeline.clone());
            Ok(None)
        });
    }

    /// Sets the shader-visible heaps that tables point into: at most one of views and one of samplers.
    #[track_caller]
    pub fn set_descriptor_heaps(&mut self, heaps: &[&DescriptorHeap]) {
        heaps.iter().for_each(|heap| self.state.depend_on(&heap.0.lifetime));
        let in_bundle = self.kind() == crate::rules::CommandListType::Bundle;
        let heaps: Vec<_> = heaps.iter().map(|heap| (heap.0.device.id, heap.0.index, heap.0.shape)).collect();
        self.record_or_defer("set_descriptor_heaps", Needs::Compute, move |state| {
            for (position, (device, index, shape)) in heaps.iter().enumerate() {
                check!(*device == state.device.id, InvalidCommand, "the descriptor heap belongs to another device");
                check!(shape.shader_visible, InvalidCommand, "only a shader-visible descriptor heap can be set");
                let repeated = heaps[..position].iter().any(|(.., other)| other.kind == shape.kind);
                check!(
                    !repeated,
                    InvalidCommand,
                    "two descriptor heaps of type {:?} cannot be set at once",
                    shape.kind
                );
                let inherited = state.descriptor_heaps.contains(&Some(*index));
                check!(
                    !in_bundle || inherited,
                    InvalidCommand,
                    "a bundle's descriptor heaps must be those of the list that executes it"
                );
            }
            if !in_bundle {
                let of_kind = |kind| heaps.iter().find(|(.., shape)| shape.kind == kind).map(|&(_, index, _)| index);
                state.descriptor_heaps = [DescriptorHeapType::CbvSrvUav, DescriptorHeapType::Sampler].map(of_kind);
            }
            Ok(None)
        });
    }

    #[track_caller]
    fn set_signature(&mut self, call: &'static str, point: BindPoint, signature: &RootSignature) {
        self.state.depend_on(&signature.lifetime);
        let signature = signature.layout.clone();
        self.record_or_defer(call, point.needs(), move |state| {
            state.has_tables |= signature.desc.flags.indexed_heaps().contains(&true);
            let root = &mut state.roots[point as usize];
            if root.signature.as_ref() != Some(&signature) {
                let arguments = signature.desc.parameters.iter().map(|_| RootArgument::Unset).collect();
                *root = Root { signature: Some(signature.clone()), arguments };
            }
            Ok(None)
        });
    }

    /// Gives the [`Setting`] of an argument that this call sets. A bundle's promises hold from its own recording on.
    #[track_caller]
    fn setting(
        &self,
        call: &'static str,
        point: BindPoint,
        parameter: u32,
    ) -> impl Fn(&State) -> Option<Setting> + use<> {
        let (origin, serial) = (Origin::caller(), self.state.device.serial());
        move |state| {
            state.roots[point as usize].signature.as_ref().filter(|layout| layout.promises_anything(parameter))?;
            Some(Setting { site: Site::at(origin.clone(), call), serial, commands_before: state.commands_before })
        }
    }

    #[track_caller]
    fn set_table(&mut self, call: &'static str, point: BindPoint, parameter: u32, first: GpuDescriptorHandle) {
        let setting = self.setting(call, point, parameter);
        self.record_or_defer(call, point.needs(), move |state| {
            let setting = setting(state);
            let (ParameterKind::Table { samplers }, argument) = state.roots[point as usize].parameter(parameter)?
            else {
                return Err(invalid(format!("root parameter {parameter} is not a descriptor table")));
            };
            let kind = if samplers { DescriptorHeapType::Sampler } else { DescriptorHeapType::CbvSrvUav };
            let slot = state.device.registry().slot_in(first.0, kind).map_err(invalid)?;
            check!(
                state.descriptor_heaps.contains(&Some(slot.heap)),
                InvalidCommand,
                "the table's heap was not given to `set_descriptor_heaps`"
            );
            *argument = RootArgument::Table(slot, setting);
            state.has_tables = true;
            Ok(None)
        });
    }

    #[track_caller]
    fn set_constants(&mut self, call: &'static str, point: BindPoint, parameter: u32, words: Vec<u32>, first: u32) {
        self.record_or_defer(call, point.needs(), move |state| {
            state
                .set_constants(point, parameter, first, words.len(), |target| target.copy_from_slice(&words))
                .map(|()| None)
        });
    }

    #[track_caller]
    fn set_buffer(
        &mut self,
        call: &'static str,
        point: BindPoint,
        class: RegisterClass,
        parameter: u32,
        address: GpuAddress,
    ) {
        let (setting, addressed) = (self.setting(call, point, parameter), self.state.addressed(address));
        self.record_or_defer(call, point.needs(), move |state| {
            let (setting, slice) = (setting(state), state.buffer_at(addressed, None));
            let (kind, argument) = state.roots[point as usize].parameter(parameter)?;
            check!(
                kind == ParameterKind::Buffer(class),
                InvalidCommand,
                "root parameter {parameter} is not a `{}` register's address",
                class.letter()
            );
            let alignment = if class == RegisterClass::ConstantBuffer { CONSTANT_ALIGNMENT } else { 4 };
            check!(
                address.0.is_multiple_of(alignment),
                InvalidCommand,
                "this address must be a multiple of {alignment} bytes"
            );
            let slice = slice?;
            if let Some(buffer) = slice
                .as_ref()
                .filter(|slice| !slice.is_guess)
                .map(|slice| &slice.resource)
                .filter(|_| class == RegisterClass::UnorderedAccess)
            {
                let writable = buffer.desc().flags.contains(crate::ResourceFlags::ALLOW_UNORDERED_ACCESS);
                check!(writable, InvalidCommand, "{buffer} cannot be a UAV: create it with ALLOW_UNORDERED_ACCESS");
            }
            *argument = RootArgument::Buffer(slice, setting);
            Ok(None)
        });
    }
}

impl State {
    /// Changes `count` root constants from `first` on. Those never set are zero.
    pub(super) fn set_constants(
        &mut self,
        point: BindPoint,
        parameter: u32,
        first: u32,
        count: usize,
        change: impl FnOnce(&mut [u32]),
    ) -> Checked {
        let (ParameterKind::Constants(size), argument) = self.roots[point as usize].parameter(parameter)? else {
            return Err(invalid(format!("root parameter {parameter} holds no constants")));
        };
        let mut words =
            if let RootArgument::Constants(words) = argument { words.to_vec() } else { vec![0; size as usize] };
        let target = words.get_mut(first as usize..).and_then(|rest| rest.get_mut(..count));
        change(target.ok_or_else(|| {
            invalid(format!("{count} words from word {first} do not fit the {size} of root parameter {parameter}"))
        })?);
        *argument = RootArgument::Constants(words.into());
        Ok(())
    }
}
