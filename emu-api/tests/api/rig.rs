//! A device with a direct queue and descriptor heaps.

use std::cell::Cell;

pub use emu_api::{CommandListType::*, ResourceStates as S, *};

pub const SIZE: u32 = 32;
pub const RGBA: Format = Format::R8G8B8A8Unorm;

pub const SCREEN_VS: &str = "
    float4 vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0.5, 1); }";

pub struct Rig {
    pub device: Device,
    pub queue: CommandQueue,
    pub views: DescriptorHeap,
    pub rtvs: DescriptorHeap,
    pub dsvs: DescriptorHeap,
    next_rtv: Cell<u32>,
}

/// Runs a legal program on every profile, and expects silence.
pub fn everywhere(program: impl Fn(&Rig)) {
    for profile in Profile::built_in() {
        println!("on {}", profile.name());
        let rig = Rig::new(DeviceDesc::new(profile).panic_on(Severity::Warning));
        program(&rig);
    }
}

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
}

pub fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub fn contents(resource: &Resource) -> Vec<u32> {
    words(&resource.inspect(0).unwrap())
}

impl Rig {
    pub fn new(desc: impl Into<DeviceDesc>) -> Self {
        let device = Device::new(desc);
        let heap = |kind, visible| device.create_descriptor_heap(kind, 16, visible).unwrap();
        Self {
            queue: device.create_command_queue(Direct).unwrap().named("direct"),
            views: heap(DescriptorHeapType::CbvSrvUav, true),
            rtvs: heap(DescriptorHeapType::Rtv, false),
            dsvs: heap(DescriptorHeapType::Dsv, false),
            next_rtv: Cell::new(0),
            device,
        }
    }

    pub fn strict() -> Self {
        Self::new(Profile::strict())
    }

    pub fn codes(&self) -> Vec<Code> {
        self.device.diagnostics().iter().map(|found| found.code).collect()
    }

    pub fn resource(&self, desc: ResourceDesc, state: S) -> Resource {
        self.device.create_committed_resource(HeapType::Default, &desc, state).unwrap()
    }

    /// A default-heap buffer that can be a UAV.
    pub fn buffer(&self, words: &[u32]) -> Resource {
        let desc = ResourceDesc::buffer(4 * words.len() as u64).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
        let buffer = self.resource(desc, S::COMMON);
        buffer.initialize(0, &bytes(words)).unwrap();
        buffer
    }

    pub fn target(&self) -> (Resource, CpuDescriptorHandle) {
        let desc = ResourceDesc::texture_2d(RGBA, SIZE, SIZE).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        let (target, view) =
            (self.resource(desc, S::RENDER_TARGET), self.rtvs.cpu(self.next_rtv.replace(self.next_rtv.get() + 1)));
        self.device.create_render_target_view(&target, &ViewDesc::new(), view).unwrap();
        (target, view)
    }

    pub fn signature(&self, text: &str) -> RootSignature {
        self.device.create_root_signature(&text.parse().unwrap()).unwrap()
    }

    pub fn compute(&self, signature: &str, source: &str) -> PipelineState {
        let shader = Shader::from_hlsl(source, "cs", Stage::Compute).unwrap();
        self.device.create_compute_pipeline_state(&self.signature(signature), &shader).unwrap()
    }

    /// A pipeline that covers one target with the pixel shader `ps`.
    pub fn screen_desc(&self, signature: &str, source: &str) -> GraphicsPipelineDesc {
        GraphicsPipelineDesc::new(
            &self.signature(signature),
            &Shader::from_hlsl(SCREEN_VS, "vs", Stage::Vertex).unwrap(),
        )
        .pixel_shader(&Shader::from_hlsl(source, "ps", Stage::Pixel).unwrap(), &[RGBA])
    }

    /// A pipeline that draws the colour in its root constants.
    pub fn flat(&self) -> PipelineState {
        let desc = self.screen_desc(
            "RootConstants(num32BitConstants=4, b0)",
            "float4 color; float4 ps() : SV_Target { return color; }",
        );
        self.device.create_graphics_pipeline_state(&desc).unwrap()
    }

    pub fn list(&self, kind: CommandListType) -> GraphicsCommandList {
        self.device.create_command_list(kind, &self.device.create_command_allocator(kind)).unwrap()
    }

    /// Records a direct list, with the view heap set, and submits it.
    pub fn run(&self, record: impl FnOnce(&mut GraphicsCommandList)) {
        let mut list = self.list(Direct);
        list.set_descriptor_heaps(&[&self.views]);
        record(&mut list);
        list.close().unwrap();
        self.queue.execute_command_lists(&[&list]).unwrap();
    }
}

pub fn use_compute(list: &mut GraphicsCommandList, pipeline: &PipelineState) {
    list.set_compute_root_signature(pipeline.root_signature());
    list.set_pipeline_state(pipeline);
}

pub fn use_graphics(
    list: &mut GraphicsCommandList,
    pipeline: &PipelineState,
    targets: &[CpuDescriptorHandle],
    depth: Option<CpuDescriptorHandle>,
) {
    list.set_graphics_root_signature(pipeline.root_signature());
    list.set_pipeline_state(pipeline);
    list.set_primitive_topology(PrimitiveTopology::TriangleList);
    list.set_viewport(Viewport::new(0.0, 0.0, SIZE as f32, SIZE as f32));
    list.set_scissor_rect(Rect::new(0, 0, SIZE, SIZE));
    list.set_render_targets(targets, depth);
}

pub fn set_color(list: &mut GraphicsCommandList, color: [f32; 4]) {
    list.set_graphics_root_32bit_constants(0, &color.map(f32::to_bits), 0);
}
