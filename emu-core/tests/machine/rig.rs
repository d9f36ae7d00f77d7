//! A small machine and shorthands for its packets.

use std::ops::Range;
use std::sync::Arc;

use emu_core::*;
use emu_shaders::{Dimension, Shader, Stage};

pub const LOUD: u32 = 0xFFFF_00FF;

/// A triangle over the whole viewport, with `uv` from 0 to 1.
pub const SCREEN: &str = "
struct V { float4 position : SV_Position; float2 uv : UV; };
V vs(uint id : SV_VertexID) {
    V v;
    v.uv = float2(id & 2, (id & 1) * 2);
    v.position = float4(v.uv * float2(2, -2) + float2(-1, 1), 0.5, 1);
    return v;
}";

pub fn config(order: Order) -> MachineConfig {
    let plain = Compression::Plain;
    MachineConfig {
        order,
        cores: 8,
        copy_engines: 1,
        overlaps_draws_and_dispatches: true,
        cache_bytes: CacheSizes { shader: 16384, colour: 4096, depth: 2048, index: 2048, command: 2048, l2: 262144 },
        bypasses_l2: Bypass { back_ends: true, index_fetch: true, command_processor: true, copy_engine: true },
        understands: Understanding { shader_reads: plain, shader_writes: plain, copy_engine: plain, display: plain },
        cycles: Timing {
            submit: 200,
            fence: 100,
            command: 8,
            wait: 60,
            wait_end_of_pipe: 120,
            flush: 80,
            invalidate: 40,
            item: 16,
            instruction: 1,
            fetch: 4,
            primitive: 4,
            back_end: 16,
            l2_line: 4,
            memory_line: 12,
            copy_line: 24,
        },
    }
}

pub struct Rig {
    pub machine: Machine,
    submitted: Vec<Vec<Packet>>,
    pub queue: QueueId,
}

impl Rig {
    pub fn new(order: Order) -> Self {
        Self::with(&config(order), RunOptions::default())
    }

    pub fn with(config: &MachineConfig, options: RunOptions) -> Self {
        let mut machine = Machine::new(config, options);
        Self { queue: machine.add_queue(Engine::Cores), machine, submitted: Vec::new() }
    }

    pub fn buffer(&mut self, words: &[u32]) -> Range<u64> {
        let size = words.len() as u64 * 4;
        let address = self.machine.allocate(size, Contents::Zeros).unwrap();
        self.machine.write(address, bytemuck::cast_slice(words));
        address..address + size
    }

    pub fn words(&self, buffer: &Range<u64>) -> Vec<u32> {
        let mut words = vec![0; (buffer.end - buffer.start) as usize / 4];
        self.machine.read(buffer.start, bytemuck::cast_slice_mut(&mut words));
        words
    }

    pub fn texture(&mut self, shape: TextureShape) -> Arc<Texture> {
        let address = self.machine.allocate(Texture::new(shape, 0, 0).range().end, Contents::Zeros).unwrap();
        Arc::new(Texture::new(shape, address, 0))
    }

    /// A square render or depth target.
    pub fn target(&mut self, format: Format, side: u32) -> Surface {
        let codec = Some(if format.is_depth() { Codec::Depth } else { Codec::Colour });
        self.texture(TextureShape { codec, ..shape(format, side, side) }).surfaces()[0]
    }

    pub fn texels<T: bytemuck::Pod>(&self, surface: &Surface) -> Vec<T> {
        self.machine.read_surface(surface).chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
    }

    pub fn submit(&mut self, queue: QueueId, packets: Vec<Packet>) {
        self.machine.enqueue(queue, QueueOp::Execute(self.submitted.len() as u64));
        self.submitted.push(packets);
    }

    pub fn fence(&mut self) -> FenceId {
        self.machine.add_fence(FenceId(0), 0);
        FenceId(0)
    }

    pub fn run_to(&mut self, goal: Goal) -> Result<(), Stall> {
        loop {
            match self.machine.run(goal) {
                Err(Stall::NeedsPackets(queue, ticket)) => {
                    self.machine.start(queue, self.submitted[ticket as usize].clone())
                }
                outcome => return outcome,
            }
        }
    }

    pub fn run(&mut self, packets: Vec<Packet>) -> SubmissionReport {
        self.submit(self.queue, packets);
        self.run_to(Goal::Idle).unwrap();
        match self.machine.take_events().pop() {
            Some(Event::Executed(_, report)) => report,
            other => panic!("{other:?}"),
        }
    }
}

pub fn shape(format: Format, width: u32, height: u32) -> TextureShape {
    TextureShape { format, size: [width, height, 1], mips: 1, slices: 1, samples: 1, codec: None }
}

pub fn whole() -> Scope {
    Scope::everything()
}

pub fn fill(buffer: &Range<u64>, value: u32) -> Packet {
    let (target, value) = (FillTarget::Buffer(buffer.clone(), 4), bytemuck::cast([value; 4]));
    Packet::Work(Work::Fill(Box::new(Fill { target, stage: Stages::FILL, value })))
}

pub fn copy(source: &Range<u64>, target: &Range<u64>) -> Packet {
    Packet::Work(Work::CopyBuffer { source: source.clone(), target: target.start })
}

pub fn clear(surface: Surface, rect: Rect, value: u32) -> Packet {
    let stage = if surface.codec() == Some(Codec::Depth) { Stages::DEPTH } else { Stages::TARGET };
    Packet::Work(Work::Clear(Box::new(Clear { surface, layer: 0, stage, rect, value: bytemuck::cast([value; 4]) })))
}

pub fn read_back(surface: Surface, buffer: &Range<u64>) -> Packet {
    let row_pitch = u64::from(surface.size()[0] * surface.element_bytes());
    let target = CopyPlace::Linear { address: buffer.start, row_pitch, layer_pitch: 0 };
    let source = CopyPlace::Texture(surface, [0; 3]);
    Packet::Work(Work::CopyTexture(Box::new(CopyTexture { source, target, extent: surface.elements() })))
}

pub fn buffer_view(buffer: &Range<u64>) -> View {
    let size_bytes = buffer.end - buffer.start;
    View::Buffer(BufferView { address: buffer.start, size_bytes, track: true, ..BufferView::default() })
}

pub fn texture_view(texture: &Arc<Texture>, dimension: Dimension) -> View {
    let TextureShape { format, mips, slices, .. } = *texture.shape();
    let texture = Arc::clone(texture);
    View::Texture(TextureView {
        texture,
        format,
        dimension,
        mips: 0..mips,
        slices: 0..slices,
        plane: 0,
        track: false,
        track_order: false,
        resource: 0,
    })
}

/// The views in the shader's order, from their names.
pub fn bind(shader: &Shader, views: &[(&str, View)]) -> Bindings {
    let view_of = |name: &str| views.iter().find(|(known, _)| *known == name).expect(name).1.clone();
    shader.reflection().bindings.iter().map(|binding| Bound::View(view_of(&binding.name))).collect()
}

pub fn compile(source: &str, entry: &str, stage: Stage) -> Shader {
    Shader::from_hlsl(source, entry, stage).unwrap_or_else(|error| panic!("{error}"))
}

pub fn dispatch(source: &str, groups: u32, views: &[(&str, View)]) -> Packet {
    let shader = compile(source, "cs", Stage::Compute);
    let bindings = bind(&shader, views);
    Packet::Work(Work::Dispatch(Box::new(Dispatch { shader, bindings, calls: Calls::Direct([groups, 1, 1]) })))
}

/// Entry points `vs` and `ps`, with no culling and no tests.
pub fn state(source: &str) -> GraphicsState {
    let mut rasterizer = RasterizerDesc::default();
    rasterizer.cull_mode = CullMode::None;
    let mut depth_stencil = DepthStencilDesc::default();
    depth_stencil.depth_enable = false;
    GraphicsState {
        vertex_shader: compile(source, "vs", Stage::Vertex),
        pixel_shader: Some(compile(source, "ps", Stage::Pixel)),
        input_layout: Vec::new(),
        stream_output: None,
        blend: BlendDesc::default(),
        sample_mask: u32::MAX,
        rasterizer,
        depth_stencil,
        strip_cut: None,
    }
}

pub fn attach(surface: Surface, format: Format) -> Option<Target> {
    Some(Target { surface, layer: 0, format, read_only: false, track: false })
}

/// A list of triangles over all of one target.
pub fn draw(state: GraphicsState, surface: Surface, format: Format, count: u32, views: &[(&str, View)]) -> Box<Draw> {
    let [width, height, _] = surface.size();
    Box::new(Draw {
        vertex_bindings: bind(&state.vertex_shader, views),
        pixel_bindings: state.pixel_shader.as_ref().map_or(Vec::new(), |shader| bind(shader, views)),
        pipeline: Arc::new(GraphicsPipeline::new(state).unwrap()),
        topology: PrimitiveTopology::TriangleList,
        vertex_buffers: Vec::new(),
        index_buffer: None,
        stream_buffers: Vec::new(),
        targets: vec![attach(surface, format)],
        depth: None,
        stencil: None,
        viewport: Viewport::new(0.0, 0.0, width as f32, height as f32),
        scissor: surface.rect(),
        blend_factor: [0.0; 4],
        stencil_ref: 0,
        depth_format: Format::Unknown,
        calls: Calls::Direct(DrawCall { count, instances: 1, ..DrawCall::default() }),
    })
}

pub fn work(draw: Box<Draw>) -> Packet {
    Packet::Work(Work::Draw(draw))
}
