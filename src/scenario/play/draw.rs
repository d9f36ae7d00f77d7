//! Draws and dispatches, with their bindings.

use std::rc::Rc;

use emu_api::{
    Binding, BindingKind, CommandListType, CpuDescriptorHandle, Format, GpuDescriptorHandle, GraphicsCommandList,
    GraphicsPipelineDesc, IndexBufferView, IndirectArgument, PipelineState, Rect, RegisterClass,
    StreamOutputBufferView, VertexBufferView, Viewport,
};
use smallvec::SmallVec;

use super::descriptors::{Content, Role};
use super::halt::Result;
use super::names::{Object, lookup};
use super::pipeline::{Pipeline, Variant};
use super::player::Player;
use super::view::View;
use super::words;
use crate::scenario::syntax::{Arg, Args, Verb};

/// A resource array is bound up to its highest register, which may be no further on than this.
const MOST_ELEMENTS: u32 = 1 << 16;
const TARGET_SLOTS: u32 = 8;
const STREAM_SLOTS: u32 = 4;

enum Argument {
    Constants(SmallVec<[u32; 16]>),
    Table(GpuDescriptorHandle),
}

/// The registers that an indirect command's records set: a space, a register and a count of words.
type IndirectConstants = Option<(u32, u32, u32)>;

/// The option `STEM` + number, where no number is 0.
fn numbered<'a>(args: &Args<'a>, stem: &str, slot: u32) -> Option<Arg<'a>> {
    let is_it = |key: &str| {
        key.strip_prefix(stem)
            .is_some_and(|number| if number.is_empty() { slot == 0 } else { number.parse() == Ok(slot) })
    };
    args.options.iter().find(|(key, _)| is_it(key.text)).map(|&(_, value)| value)
}

/// The space and number of a key such as `t3` or `t3_space1`, if it has this letter.
fn register(key: &str, letter: char) -> Option<(u32, u32)> {
    let rest = key.strip_prefix(letter)?;
    let (number, space) = rest.split_once("_space").unwrap_or((rest, "0"));
    Some((space.parse().ok()?, number.parse().ok()?))
}

impl Player<'_> {
    pub(super) fn draw(&mut self, args: &mut Args) -> Result {
        let (pipeline, count) = (self.pipeline(args, true)?, args.word("a count of vertices")?.integer()?);
        self.bind(&pipeline, args, None)?;
        let (instances, first) = (args.or("instances", 1, Arg::integer)?, args.or("first", 0, Arg::integer)?);
        let first_instance = args.or("first_instance", 0, Arg::integer)?;
        match (args.option("ib"), args.option("base_vertex")) {
            (Some(_), _) => self.commands().draw_indexed_instanced(
                count,
                instances,
                first,
                args.or("base_vertex", 0, Arg::integer)?,
                first_instance,
            ),
            (None, None) => self.commands().draw_instanced(count, instances, first, first_instance),
            (None, Some(base)) => return Err(base.mistake("`base_vertex` needs an index buffer").into()),
        }
        Ok(())
    }

    pub(super) fn dispatch(&mut self, args: &mut Args) -> Result {
        let (pipeline, x) = (self.pipeline(args, false)?, args.word("a count of groups")?.integer()?);
        let mut axis = || args.optional_word().map_or(Ok(1), Arg::integer);
        let (y, z) = (axis()?, axis()?);
        self.bind(&pipeline, args, None)?;
        self.commands().dispatch(x, y, z);
        Ok(())
    }

    pub(super) fn indirect(&mut self, args: &mut Args) -> Result {
        let is_draw = args.statement.verb == Verb::DrawIndirect;
        let pipeline = self.pipeline(args, is_draw)?;
        let records = self.view(args.word("a buffer of arguments")?)?.buffer()?;
        let count = args.option("count").map(|arg| self.view(arg)?.buffer()).transpose()?;
        let constants = args.option("constants").map(|arg| {
            let parts = arg
                .split_once(":")
                .and_then(|(key, count)| Some((register(&key.text.to_ascii_lowercase(), 'b')?, count)));
            let ((space, number), count) = parts.ok_or_else(|| arg.expected("`b0:COUNT`"))?;
            let is_it = |binding: &Binding| {
                (binding.class, binding.space, binding.register) == (RegisterClass::ConstantBuffer, space, number)
            };
            let parameter = pipeline
                .bindings
                .iter()
                .position(is_it)
                .ok_or_else(|| arg.mistake("the shaders do not use this register"))?;
            words::within(count, 1..=64).map(|count| (parameter as u32, (space, number, count)))
        });
        let constants = constants.transpose()?;
        let state = self.bind(&pipeline, args, constants.map(|(_, registers)| registers))?;
        let (call, call_words) = match args.option("ib") {
            _ if !is_draw => (IndirectArgument::Dispatch, 3),
            Some(_) => (IndirectArgument::DrawIndexed, 5),
            None => (IndirectArgument::Draw, 4),
        };
        let first =
            constants.map(|(parameter, (.., count))| IndirectArgument::Constants { parameter, first: 0, count });
        let layout: Vec<_> = first.into_iter().chain([call]).collect();
        let stride =
            args.or("stride", 4 * (call_words + constants.map_or(0, |(_, (.., count))| count)), Arg::integer)?;
        let signature = self.needed(
            self.device.create_command_signature(&layout, stride, first.map(|_| state.root_signature())),
            args,
        )?;
        let count = count.as_ref().map(|view| (&view.resource, view.offset()));
        self.commands().execute_indirect(
            &signature,
            args.or("max", 1, Arg::integer)?,
            &records.resource,
            records.offset(),
            count,
        );
        Ok(())
    }

    pub(super) fn execute_bundle(&mut self, args: &mut Args) -> Result {
        let name = args.word("a bundle")?;
        self.set_heaps();
        self.targets(args)?;
        let bundle = lookup!(self.names, name, "command list", Object::List(list) => list)?;
        self.recorder.iter_mut().for_each(|recorder| recorder.list.execute_bundle(bundle));
        Ok(())
    }

    fn pipeline(&self, args: &mut Args, is_graphics: bool) -> Result<Rc<Pipeline>> {
        let name = args.word("a pipeline")?;
        let pipeline = lookup!(self.names, name, "pipeline", Object::Pipeline(pipeline) => pipeline)?;
        if pipeline.graphics().is_some() != is_graphics {
            return Err(name.expected(if is_graphics { "a graphics pipeline" } else { "a compute pipeline" }).into());
        }
        Ok(pipeline.clone())
    }

    fn set_heaps(&mut self) {
        if let Some(recorder) = self.recorder.as_mut().filter(|recorder| !recorder.has_heaps) {
            recorder.list.set_descriptor_heaps(&self.descriptors.shader_visible_heaps());
            recorder.has_heaps = true;
        }
    }

    /// Sets all that the command needs.
    fn bind(&mut self, pipeline: &Pipeline, args: &Args, indirect: IndirectConstants) -> Result<PipelineState> {
        self.set_heaps();
        let arguments = pipeline.bindings.iter().map(|binding| self.argument(binding, args, indirect));
        let arguments: SmallVec<[Argument; 8]> = arguments.collect::<Result<_>>()?;
        let mut variant = Variant::default();
        if let Some((desc, topology)) = pipeline.graphics() {
            variant = self.targets(args)?;
            self.commands().set_primitive_topology(topology);
            self.inputs(desc, args)?;
        }
        let words =
            |argument: &Argument| if let Argument::Constants(words) = argument { words.len() as u32 } else { 0 };
        variant.constants = arguments.iter().map(words).collect();
        let state = self.needed(pipeline.state(self.device, &variant), args)?;
        let (list, is_graphics) = (self.commands(), pipeline.graphics().is_some());
        list.set_pipeline_state(&state);
        if is_graphics {
            list.set_graphics_root_signature(state.root_signature());
        } else {
            list.set_compute_root_signature(state.root_signature());
        }
        for (parameter, argument) in (0..).zip(&arguments) {
            match argument {
                Argument::Constants(words) if is_graphics => {
                    list.set_graphics_root_32bit_constants(parameter, words, 0)
                }
                Argument::Constants(words) => list.set_compute_root_32bit_constants(parameter, words, 0),
                Argument::Table(first) if is_graphics => list.set_graphics_root_descriptor_table(parameter, *first),
                Argument::Table(first) => list.set_compute_root_descriptor_table(parameter, *first),
            }
        }
        Ok(state)
    }

    fn argument<'a>(&mut self, binding: &Binding, args: &Args<'a>, indirect: IndirectConstants) -> Result<Argument> {
        let (letter, most) = (binding.class.letter(), binding.count.unwrap_or(MOST_ELEMENTS).min(MOST_ELEMENTS));
        if let Some((.., count)) =
            indirect.filter(|&(space, number, _)| (letter, space, number) == ('b', binding.space, binding.register))
        {
            return Ok(Argument::Constants(smallvec::smallvec![0; count as usize]));
        }
        let mut elements: SmallVec<[Option<Arg>; 1]> =
            smallvec::smallvec![None; binding.count.map_or(0, |_| most) as usize];
        for &(key, value) in &args.options {
            let number =
                register(key.text, letter).filter(|&(space, _)| space == binding.space).map(|(_, number)| number);
            if let Some(element) =
                number.and_then(|number| number.checked_sub(binding.register)).filter(|&element| element < most)
            {
                elements.resize(elements.len().max(element as usize + 1), None);
                elements[element as usize] = Some(value);
            }
        }
        let Some(&first) = elements.iter().flatten().next() else {
            let space = if binding.space == 0 { String::new() } else { format!("_space{}", binding.space) };
            let missing = args.mistake(format!("the shaders use `{}`, but nothing is bound to it", binding.name));
            return Err(missing.help(format!("add `{letter}{}{space}=…`", binding.register)).into());
        };
        let dimension = if let BindingKind::Texture(dimension, _) = binding.kind { Some(dimension) } else { None };
        let role = match binding.class {
            RegisterClass::Sampler => {
                let sampler =
                    |name: Arg| lookup!(self.names, name, "sampler", Object::Sampler(slot, desc) => (*slot, *desc));
                let samplers: SmallVec<[_; 1]> =
                    elements.iter().map(|name| name.map(sampler).transpose()).collect::<std::result::Result<_, _>>()?;
                return Ok(Argument::Table(self.descriptors.sampler_table(&samplers, first)?));
            }
            RegisterClass::ConstantBuffer if first.text.ends_with('}') => {
                let bytes = first.data()?.bytes();
                let word = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
                return Ok(Argument::Constants(bytes.chunks(4).map(word).collect()));
            }
            RegisterClass::ConstantBuffer => Role::Constants,
            RegisterClass::ShaderResource => Role::Read(dimension),
            RegisterClass::UnorderedAccess => Role::Unordered(dimension),
        };
        if let (Some(Object::Descriptor(named)), 1) = (self.names.find_mut(first.text), elements.len()) {
            return Ok(Argument::Table(named.bind(role, &mut self.descriptors, first)?));
        }
        let content = |element: Option<Arg<'a>>| match element {
            None => Ok(Content::Unwritten),
            Some(arg) if arg.is("null") => Ok(Content::Null),
            Some(arg) => self.shader_view(arg, binding).map(Content::View),
        };
        let views: SmallVec<[_; 1]> = elements.into_iter().map(content).collect::<Result<_>>()?;
        Ok(Argument::Table(self.descriptors.table(role, &views, first)?))
    }

    /// A view of the kind that the shader declares. D3D12 leaves a mismatch undefined; here it is an error.
    fn shader_view<'a>(&self, arg: Arg<'a>, binding: &Binding) -> Result<View<'a>> {
        let view = self.view(arg)?.without_region()?;
        let declared = |what: &str| arg.mistake(format!("the shader declares `{}` as {what}", binding.name));
        match binding.kind {
            BindingKind::Texture(..) if view.is_buffer() => Err(declared("a texture, but this is a buffer").into()),
            BindingKind::Texture(..) => Ok(view),
            _ if !view.is_buffer() => Err(declared("a buffer, but this is a texture").into()),
            BindingKind::Typed(_) if view.part.format.is_none() => {
                Err(declared("a typed buffer").help("select a format: `[format=R32_UINT]`".to_owned()).into())
            }
            _ => Ok(view),
        }
    }

    /// Sets what a bundle cannot: targets, viewport, scissor and stream output. In a bundle it only finds the formats.
    fn targets(&mut self, args: &Args) -> Result<Variant> {
        let mut variant = Variant { sample_count: 1, ..Variant::default() };
        let (mut handles, mut size) = (SmallVec::<[CpuDescriptorHandle; 8]>::new(), None);
        let mut target = |this: &mut Self, arg, role| -> Result<_> {
            let view = this.view(arg)?.texture()?.without_region()?;
            size.get_or_insert(view.mip_size());
            variant.sample_count = view.resource.desc().sample_count;
            Ok((this.descriptors.cpu(role, &view)?, view.format))
        };
        let mut formats = SmallVec::new();
        for slot in 0..TARGET_SLOTS {
            if let Some(arg) = numbered(args, "rtv", slot) {
                let (handle, format) = target(self, arg, Role::Target)?;
                // A slot that is skipped has no format, and so is left alone.
                formats.resize(slot as usize, Format::Unknown);
                formats.push(format);
                handles.resize(formats.len(), handle);
            }
        }
        let depth = args.option("dsv").map(|arg| target(self, arg, Role::Depth)).transpose()?;
        let typed = |format: Format| {
            Format::ALL.iter().copied().find(|typed| typed.is_depth() && typed.family() == format.family())
        };
        variant.dsv_format = depth.and_then(|(_, format)| typed(format)).unwrap_or_default();
        variant.rtv_formats = formats;
        if self.commands().kind() == CommandListType::Bundle {
            return Ok(variant);
        }
        let viewport = args.option("viewport").map(|arg| arg.tuple("X,Y,W,H", Arg::float)).transpose()?;
        let [x, y, width, height] =
            viewport.or(size.map(|[width, height, _]| [0.0, 0.0, width as f32, height as f32])).unwrap_or_default();
        let scissor = args.option("scissor").map(|arg| arg.tuple::<u16, 4>("X,Y,W,H", Arg::integer)).transpose()?;
        let [left, top, across, down] = scissor.unwrap_or([0, 0, 16384, 16384]);
        let streams = self.streams(args)?;
        let list = self.commands();
        list.set_render_targets(&handles, depth.map(|(handle, _)| handle));
        list.set_viewport(Viewport::new(x, y, width, height));
        list.set_scissor_rect(Rect::new(left.into(), top.into(), across.into(), down.into()));
        if let Some(streams) = streams {
            list.set_stream_output_targets(0, &streams);
        }
        Ok(variant)
    }

    /// All the slots of stream output, unless none is or was bound in this list.
    fn streams(&mut self, args: &Args) -> Result<Option<[StreamOutputBufferView; STREAM_SLOTS as usize]>> {
        let mut streams = [StreamOutputBufferView::default(); STREAM_SLOTS as usize];
        let mut is_any = false;
        for (slot, arg) in (0..STREAM_SLOTS).filter_map(|slot| Some((slot, numbered(args, "so", slot)?))) {
            let filled =
                numbered(args, "so_size", slot).ok_or_else(|| arg.mistake("stream output needs `so_size=` too"))?;
            let (view, filled) = (self.view(arg)?.buffer()?, self.view(filled)?.buffer()?);
            let address = |view: &View| view.bytes().map(|bytes| view.resource.gpu_address() + bytes.start);
            streams[slot as usize] = StreamOutputBufferView {
                address: address(&view)?,
                size_bytes: view.size(),
                filled_size_address: address(&filled)?,
            };
            is_any = true;
        }
        let was_any =
            self.recorder.as_mut().is_some_and(|recorder| std::mem::replace(&mut recorder.has_streams, is_any));
        Ok((is_any || was_any).then_some(streams))
    }

    fn inputs(&mut self, desc: &GraphicsPipelineDesc, args: &Args) -> Result {
        let mut slots: SmallVec<[u32; 4]> = desc.input_layout.iter().map(|element| element.input_slot).collect();
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            let missing = || {
                args.mistake(format!("the pipeline reads vertex buffer {slot}, but none is bound"))
                    .help(format!("add `vb{slot}=…`"))
            };
            let view = self.view(numbered(args, "vb", slot).ok_or_else(missing)?)?.buffer()?;
            let elements = desc.input_layout.iter().filter(|element| element.input_slot == slot);
            let stride_bytes =
                view.part.stride.unwrap_or_else(|| elements.map(|element| element.format.element_bytes()).sum());
            let address = view.resource.gpu_address() + view.bytes()?.start;
            self.commands()
                .set_vertex_buffers(slot, &[VertexBufferView { address, size_bytes: view.size(), stride_bytes }]);
        }
        if let Some(arg) = args.option("ib") {
            let view = self.view(arg)?.buffer()?;
            let (address, format) =
                (view.resource.gpu_address() + view.bytes()?.start, view.part.format.unwrap_or(Format::R32Uint));
            self.commands().set_index_buffer(Some(IndexBufferView { address, size_bytes: view.size(), format }));
        }
        let list: &mut GraphicsCommandList = self.commands();
        list.set_stencil_ref(args.or("stencil_ref", 0, Arg::integer)?);
        list.set_blend_factor(args.or("blend_factor", [1.0; 4], words::colour)?);
        Ok(())
    }
}
