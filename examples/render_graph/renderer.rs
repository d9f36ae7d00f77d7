//! The frame loop around the graph: frames in flight, the upload ring, the bindless textures and the compute queue.

use emu12::{CommandListType as Kind, ResourceStates as State, *};

use crate::graph::{Graph, Pass, READS};
use crate::settings::{Bug, FORMAT, SIZE};

const FRAMES_IN_FLIGHT: u64 = 3;
const TILES: u32 = 10_000;
const CONSTANTS_BYTES: u64 = 256;

const SHADERS: &str = include_str!("shaders.hlsl");
const ROOT_SIGNATURE: &str = "
    CBV(b0),
    DescriptorTable(SRV(t0, numDescriptors = 2)),
    DescriptorTable(SRV(t0, space = 1, numDescriptors = unbounded)),
    SRV(t2),
    UAV(u0),
    StaticSampler(s0, filter = FILTER_MIN_MAG_MIP_LINEAR, addressU = TEXTURE_ADDRESS_CLAMP, addressV = TEXTURE_ADDRESS_CLAMP)";
const CONSTANTS: u32 = 0;
const BINDLESS: u32 = 2;
const SPARKS: u32 = 3;
const NEW_SPARKS: u32 = 4;

/// Each pass with its pixel shader, and the passes that it reads.
const PASSES: [(&str, &str, &[usize]); 5] = [
    ("Wall", "wall", &[]),
    ("Bright", "bright", &[0]),
    ("Blur X", "blur_x", &[1]),
    ("Blur Y", "blur_y", &[2]),
    ("Compose", "compose", &[0, 3]),
];
const FIRST_TILE_SLOT: u32 = PASSES.len() as u32 * READS;

/// A queue with its list, an allocator for each frame in flight, and a fence that counts its finished frames.
struct Context {
    queue: CommandQueue,
    list: GraphicsCommandList,
    allocators: Vec<CommandAllocator>,
    frames_done: Fence,
}

impl Context {
    fn new(device: &Device, kind: Kind, name: &str) -> Result<Self> {
        let allocators: Vec<_> = (0..FRAMES_IN_FLIGHT).map(|_| device.create_command_allocator(kind)).collect();
        let mut list = device.create_command_list(kind, &allocators[0])?.named(name);
        list.close()?;
        let frames_done = device.create_fence(0).named(&format!("{name} frames"));
        Ok(Self { queue: device.create_command_queue(kind)?.named(name), list, allocators, frames_done })
    }

    fn begin(&mut self, slot: usize) -> Result<&mut GraphicsCommandList> {
        self.allocators[slot].reset()?;
        self.list.reset(&self.allocators[slot])?;
        Ok(&mut self.list)
    }

    #[track_caller]
    fn submit(&mut self) -> Result<()> {
        self.list.close()?;
        self.queue.execute_command_lists(&[&self.list])
    }
}

pub struct Renderer {
    direct: Context,
    compute: Context,
    swap_chain: SwapChain,
    views: DescriptorHeap,
    graph: Graph,
    move_sparks: PipelineState,
    ring: MappedBuffer,
    /// One for each frame in flight.
    sparks: Vec<Resource>,
    _tiles: Vec<Resource>,
    frame: u64,
}

impl Renderer {
    pub fn new(device: &Device) -> Result<Self> {
        let (direct, compute) =
            (Context::new(device, Kind::Direct, "direct")?, Context::new(device, Kind::Compute, "compute")?);
        let signature = device.create_root_signature(&ROOT_SIGNATURE.parse()?)?;
        let screen = GraphicsPipelineDesc::new(&signature, &Shader::from_hlsl(SHADERS, "screen_vs", Stage::Vertex)?);
        let pass = |(name, entry, reads): (&'static str, &str, &[usize])| {
            let desc = screen.clone().pixel_shader(&Shader::from_hlsl(SHADERS, entry, Stage::Pixel)?, &[FORMAT]);
            Ok(Pass { name, pipeline: device.create_graphics_pipeline_state(&desc)?, reads: reads.to_vec() })
        };
        let views = device.create_descriptor_heap(DescriptorHeapType::CbvSrvUav, FIRST_TILE_SLOT + TILES, true)?;
        let sparks = |slot| {
            let desc = ResourceDesc::buffer(256).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
            Ok(device
                .create_committed_resource(HeapType::Default, &desc, State::COMMON)?
                .named(&format!("sparks {slot}")))
        };
        Ok(Self {
            swap_chain: device.create_swap_chain(&direct.queue, FORMAT, SIZE, SIZE, FRAMES_IN_FLIGHT as u32)?,
            graph: Graph::new(device, PASSES.into_iter().map(pass).collect::<Result<_>>()?, &views)?,
            move_sparks: device.create_compute_pipeline_state(
                &signature,
                &Shader::from_hlsl(SHADERS, "move_sparks", Stage::Compute)?,
            )?,
            ring: device.create_buffer(HeapType::Upload, FRAMES_IN_FLIGHT * CONSTANTS_BYTES)?.named("ring").map()?,
            sparks: (0..FRAMES_IN_FLIGHT).map(sparks).collect::<Result<_>>()?,
            _tiles: tiles(device, &views)?,
            direct,
            compute,
            views,
            frame: 0,
        })
    }

    pub fn render(&mut self, bug: Option<Bug>) -> Result<Frame> {
        let (frame, slot) = (self.frame, (self.frame % FRAMES_IN_FLIGHT) as usize);
        self.direct.frames_done.wait((frame + 1).saturating_sub(FRAMES_IN_FLIGHT))?;

        let offset = if bug == Some(Bug::RingOfOne) { 0 } else { slot as u64 * CONSTANTS_BYTES };
        let constants = [frame as f32 * 10.3 % 100.0, frame as f32 % 100.0, frame as f32 / 20.0];
        self.ring.bytes_mut(offset..offset + 12)?.copy_from_slice(bytemuck::bytes_of(&constants));
        let (constants, sparks) = (self.ring.buffer().gpu_address() + offset, self.sparks[slot].gpu_address());
        let signature = self.move_sparks.root_signature();

        let list = self.compute.begin(slot)?;
        list.begin_event("Sparks");
        list.set_compute_root_signature(signature);
        list.set_pipeline_state(&self.move_sparks);
        list.set_compute_root_constant_buffer_view(CONSTANTS, constants);
        list.set_compute_root_unordered_access_view(NEW_SPARKS, sparks);
        list.dispatch(1, 1, 1);
        list.end_event();
        self.compute.submit()?;
        self.compute.queue.signal(&self.compute.frames_done, frame + 1)?;

        let list = self.direct.begin(slot)?;
        list.set_descriptor_heaps(&[&self.views]);
        list.set_graphics_root_signature(signature);
        list.set_graphics_root_constant_buffer_view(CONSTANTS, constants);
        list.set_graphics_root_descriptor_table(BINDLESS, self.views.gpu(FIRST_TILE_SLOT));
        list.set_graphics_root_shader_resource_view(SPARKS, sparks);
        list.set_primitive_topology(PrimitiveTopology::TriangleList);
        list.set_viewport(Viewport::new(0.0, 0.0, SIZE as f32, SIZE as f32));
        list.set_scissor_rect(Rect::new(0, 0, SIZE, SIZE));
        self.graph.record(list, self.swap_chain.current_buffer(), bug)?;
        self.direct.queue.wait(&self.compute.frames_done, frame + u64::from(bug != Some(Bug::WaitOneTooLow)))?;
        self.direct.submit()?;

        let shown = self.swap_chain.present()?;
        self.frame += 1;
        self.direct.queue.signal(&self.direct.frames_done, self.frame)?;
        Ok(shown)
    }
}

/// Small textures, each of its own colour and with a dark rim.
fn tiles(device: &Device, views: &DescriptorHeap) -> Result<Vec<Resource>> {
    let desc = ResourceDesc::texture_2d(FORMAT, 4, 4);
    let tile = |index: u32| {
        let tile = device.create_committed_resource(HeapType::Default, &desc, State::PIXEL_SHADER_RESOURCE)?;
        let color = index.wrapping_mul(0x9E37_79B9) >> 8 | 0xFF00_0000;
        let texels: [u32; 16] =
            std::array::from_fn(|at| if matches!(at, 5 | 6 | 9 | 10) { color } else { 0xFF20_1010 });
        tile.initialize(0, bytemuck::bytes_of(&texels))?;
        device.create_shader_resource_view(&tile, &ViewDesc::new(), views.cpu(FIRST_TILE_SLOT + index))?;
        Ok(tile)
    };
    (0..TILES).map(tile).collect()
}
