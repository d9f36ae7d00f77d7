//! Statements that make objects.

use emu_api::{
    BarrierLayout, ClearValue, CommandListType, Format, GraphicsPipelineDesc, HeapType, InitialState,
    PrimitiveTopology, QueryType, Resource, ResourceDesc, ResourceFlags, ResourceStates, RootSignatureDesc, Stage,
};

use super::halt::Result;
use super::names::{Object, lookup};
use super::pipeline::{Kind, Pipeline};
use super::player::Player;
use super::{state, words};
use crate::scenario::syntax::{Arg, Args};

impl Player<'_> {
    /// Takes the name that a declaration starts with.
    pub(super) fn new_name<'a>(&self, args: &mut Args<'a>) -> Result<Arg<'a>> {
        let name = args.word("a name")?;
        self.names.check_free(name)?;
        Ok(name)
    }

    pub(super) fn declare(&mut self, name: Arg, args: &Args, object: Object) -> Result {
        self.names.set(name.text, args.statement.line, object);
        Ok(())
    }

    pub(super) fn queue(&mut self, args: &mut Args) -> Result {
        let (name, kind) = (self.new_name(args)?, words::list_type(args.word("a type")?)?);
        let queue = self.needed(self.device.create_command_queue(kind), args)?;
        queue.set_name(name.text);
        if kind == CommandListType::Direct {
            self.first_direct_queue.get_or_insert_with(|| queue.clone());
        }
        self.declare(name, args, Object::Queue(queue))
    }

    pub(super) fn fence(&mut self, args: &mut Args) -> Result {
        let (name, fence) = (self.new_name(args)?, self.device.create_fence(0));
        fence.set_name(name.text);
        self.declare(name, args, Object::Fence(fence))
    }

    pub(super) fn heap(&mut self, args: &mut Args) -> Result {
        let (name, size) = (self.new_name(args)?, args.required("size")?.integer()?);
        let heap = self.needed(self.device.create_heap(HeapType::Default, size), args)?;
        self.declare(name, args, Object::Heap(heap))
    }

    pub(super) fn buffer(&mut self, args: &mut Args) -> Result {
        let name = self.new_name(args)?;
        self.resource(name, args, ResourceDesc::buffer(args.required("size")?.integer()?), Format::Unknown)
    }

    pub(super) fn texture(&mut self, args: &mut Args) -> Result {
        let name = self.new_name(args)?;
        let (size, declared) = (words::extent(args.word("a size")?)?, words::format(args.word("a format")?)?);
        let format = if declared.is_depth() { declared.family() } else { declared };
        let mut desc = match size[..] {
            [width] => ResourceDesc::texture_1d(format, width),
            [width, height] => ResourceDesc::texture_2d(format, width, height),
            _ => ResourceDesc::texture_3d(format, size[0], size[1], size[2]),
        };
        if let Some(slices) = args.option("array") {
            if size.len() == 3 {
                return Err(slices.mistake("a volume cannot be an array").into());
            }
            desc = desc.array(slices.integer()?);
        }
        desc = desc.mips(args.or("mips", 1, Arg::integer)?).samples(args.or("samples", 1, Arg::integer)?);
        desc.clear_value = args.option("clear").map(clear_value).transpose()?;
        self.resource(name, args, desc, declared)
    }

    fn resource(&mut self, name: Arg, args: &Args, desc: ResourceDesc, declared: Format) -> Result {
        let desc = desc.flags(args.or("flags", ResourceFlags::empty(), words::resource_flags)?);
        let (state, layout) = (args.option("state").map(words::states).transpose()?, args.option("layout"));
        if let Some(layout) = layout.filter(|_| state.is_some()) {
            return Err(layout.mistake("a resource starts with a state or with a layout, not with both").into());
        }
        let layout: Option<BarrierLayout> = layout.map(words::layout).transpose()?;
        let initial = |heap_type: HeapType| match layout {
            Some(layout) => InitialState::Layout(layout),
            None => InitialState::State(state.or(heap_type.fixed_state()).unwrap_or(ResourceStates::COMMON)),
        };
        let (device, offset) = (self.device, args.option("offset"));
        let committed = |heap_type| device.create_committed_resource(heap_type, &desc, initial(heap_type));
        let placed_in =
            args.option("heap").and_then(|heap| lookup!(self.names, heap, "heap", Object::Heap(heap) => heap).ok());
        let made = match (placed_in, args.option("heap"), offset) {
            (Some(heap), ..) => device.create_placed_resource(
                heap,
                args.or("offset", 0, Arg::integer)?,
                &desc,
                initial(HeapType::Default),
            ),
            (_, Some(heap), _) if !["default", "upload", "readback", "reserved"].iter().any(|word| heap.is(word)) => {
                let meant = crate::suggest::closest(heap.text, ["default", "upload", "readback", "reserved"]);
                let unknown = self.names.not_a(heap, "heap");
                let help = meant.map(|meant| format!("did you mean `{meant}`?")).or(unknown.help.clone());
                return Err(unknown.help(help).into());
            }
            (.., Some(offset)) => return Err(offset.mistake("`offset` needs `heap=` with a declared heap").into()),
            (_, Some(heap), _) if heap.is("upload") => committed(HeapType::Upload),
            (_, Some(heap), _) if heap.is("readback") => committed(HeapType::Readback),
            (_, Some(heap), _) if heap.is("reserved") => {
                device.create_reserved_resource(&desc, initial(HeapType::Default))
            }
            _ => committed(HeapType::Default),
        };
        let resource: Resource = self.needed(made, args)?;
        resource.set_name(name.text);
        self.declare(name, args, Object::Resource(resource, declared))
    }

    pub(super) fn swap_chain(&mut self, args: &mut Args) -> Result {
        let (name, size) = (self.new_name(args)?, args.word("a size")?);
        let [width, height] = words::extent(size)?[..] else {
            return Err(size.expected("a size such as `256x256`").into());
        };
        let (format, buffers) = (words::format(args.word("a format")?)?, args.or("buffers", 2, Arg::integer)?);
        let lacking = || {
            args.mistake("a swap chain needs a direct queue").help("declare one first: `queue gfx direct`".to_owned())
        };
        let queue = self.first_direct_queue.as_ref().ok_or_else(lacking)?;
        let chain = self.needed(self.device.create_swap_chain(queue, format, width, height, buffers), args)?;
        for (index, buffer) in chain.buffers().iter().enumerate() {
            buffer.set_name(&format!("{}[buffer={index}]", name.text));
        }
        self.declare(name, args, Object::SwapChain(chain))
    }

    pub(super) fn sampler(&mut self, args: &mut Args) -> Result {
        let (name, desc) = (self.new_name(args)?, state::sampler(args)?);
        let slot = self.descriptors.add_sampler(&desc, args.option("index"), name)?;
        self.declare(name, args, Object::Sampler(slot, desc))
    }

    pub(super) fn queries(&mut self, args: &mut Args) -> Result {
        use QueryType::*;
        #[rustfmt::skip]
        let kinds = [
            ("timestamp", Timestamp), ("occlusion", Occlusion), ("binary_occlusion", BinaryOcclusion),
            ("statistics", PipelineStatistics), ("stream_statistics", StreamOutputStatistics),
        ];
        let (name, kind) = (self.new_name(args)?, args.word("a kind")?.choice("kind of query", &kinds)?);
        let heap = self.needed(self.device.create_query_heap(kind, args.or("count", 1, Arg::integer)?), args)?;
        self.declare(name, args, Object::Queries(heap))
    }

    pub(super) fn allocator(&mut self, args: &mut Args) -> Result {
        let (name, kind) = (self.new_name(args)?, words::list_type(args.word("a type")?)?);
        let allocator = self.device.create_command_allocator(kind);
        allocator.set_name(name.text);
        self.declare(name, args, Object::Allocator(allocator))
    }

    pub(super) fn release(&mut self, args: &mut Args) -> Result {
        match self.names.release(args.word("a name")?, args.statement.line)? {
            Object::Resource(resource, _) => {
                self.descriptors.release(&resource);
                self.names.forget_descriptors_of(&resource);
            }
            Object::Allocator(allocator) => allocator.release(),
            Object::Pipeline(pipeline) => pipeline.release(),
            _ => {}
        }
        Ok(())
    }
}

fn clear_value(arg: Arg) -> crate::scenario::syntax::Result<ClearValue> {
    match arg.data()?.numbers[..] {
        [depth] => Ok(ClearValue::DepthStencil(depth.to_f32(), 0)),
        [depth, stencil] => Ok(ClearValue::DepthStencil(depth.to_f32(), stencil.to_f32() as u8)),
        _ => words::colour(arg).map(ClearValue::Color),
    }
}

impl Player<'_> {
    pub(super) fn compute(&mut self, args: &mut Args) -> Result {
        let (name, shader) = (self.new_name(args)?, self.shader(args.required("cs")?, Stage::Compute)?);
        self.declare(name, args, Object::Pipeline(Pipeline::new(Kind::Compute(shader.clone()), [&shader], args)?))
    }

    pub(super) fn graphics(&mut self, args: &mut Args) -> Result {
        let (name, vertex) = (self.new_name(args)?, self.shader(args.required("vs")?, Stage::Vertex)?);
        let pixel = args.option("ps").map(|arg| self.shader(arg, Stage::Pixel)).transpose()?;
        let placeholder = self.needed(self.device.create_root_signature(&RootSignatureDesc::new([])), args)?;
        let mut desc = GraphicsPipelineDesc::new(&placeholder, &vertex);
        desc.pixel_shader = pixel.clone();
        desc.input_layout = args.or("input", Vec::new(), state::input_layout)?;
        (desc.blend, desc.rasterizer, desc.depth_stencil) =
            (state::blend(args)?, state::rasterizer(args)?, state::depth_stencil(args)?);
        desc.sample_mask = args.or("sample_mask", u32::MAX, Arg::integer)?;
        let rasterises = pixel.is_some() || ["depth", "stencil"].iter().any(|key| args.option(key).is_some());
        desc.stream_output =
            args.option("stream_output").map(|arg| state::stream_output(arg, rasterises)).transpose()?;
        desc.strip_cut = args.option("strip_cut").map(Arg::integer).transpose()?;
        let kind =
            Kind::Graphics(Box::new(desc), args.or("topology", PrimitiveTopology::TriangleList, state::topology)?);
        self.declare(name, args, Object::Pipeline(Pipeline::new(kind, [&vertex].into_iter().chain(&pixel), args)?))
    }
}
