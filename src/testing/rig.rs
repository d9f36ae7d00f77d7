//! The set-up that most tests need.

use std::cell::Cell;

use bytemuck::Pod;
use emu_api::{
    CommandListType, CommandQueue, CpuDescriptorHandle, DescriptorHeap, DescriptorHeapType, Device, Format,
    GpuDescriptorHandle, GraphicsCommandList, GraphicsPipelineDesc, HeapType, PipelineState, PrimitiveTopology, Rect,
    Resource, ResourceDesc, ResourceFlags, ResourceStates, Shader, Stage, ViewDesc, Viewport,
};

use super::Result;
use crate::error::InputError;
use crate::picture::{Picture, TextureFile};

const DESCRIPTORS: u32 = 1 << 16;

/// A direct queue and descriptor heaps, with short ways to make, fill and read resources. It never adds a barrier.
///
/// Uploads and reads go straight to memory, as a debugger's do. They need no state and cost no cycles, so they neither
/// hide a race nor count against a budget.
///
/// ```
/// use emu12::glam::{UVec2, Vec4};
/// use emu12::testing::Rig;
/// use emu12::{Device, Dimension, Format, ResourceDesc, ResourceFlags, ResourceStates, RustShader};
///
/// let mut shader = RustShader::compute("ramp", [8, 8, 1]);
/// let image = shader.rw_texture::<Vec4>(0, Dimension::Texture2D);
/// let shader = shader.build(move |thread| {
///     let at = (thread.group_id() * 8 + thread.group_thread_id()).truncate();
///     let share = at.as_vec2() / (thread.texture_size(image).truncate() - UVec2::ONE).as_vec2();
///     thread.store_texel(image, at, Vec4::new(share.x, share.y, 0.0, 1.0));
/// })?;
///
/// let device = Device::default();
/// let rig = Rig::new(&device)?;
/// let desc = ResourceDesc::texture_2d(Format::R8G8B8A8Unorm, 16, 8).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
/// let texture = rig.resource("image", &desc, ResourceStates::UNORDERED_ACCESS)?;
/// let signature = device.create_root_signature(&"DescriptorTable(UAV(u0))".parse()?)?;
/// let pipeline = device.create_compute_pipeline_state(&signature, &shader)?;
/// rig.execute(|list| {
///     list.set_pipeline_state(&pipeline);
///     list.set_compute_root_signature(&signature);
///     list.set_compute_root_descriptor_table(0, rig.uav(&texture)?);
///     list.dispatch(2, 1, 1);
///     Ok(())
/// })?;
/// assert_eq!(rig.read_texture(&texture, 0)?.texel(15, 0), Some([1.0, 0.0, 0.0, 1.0]));
/// # Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
/// ```
#[derive(Debug)]
pub struct Rig {
    device: Device,
    queue: CommandQueue,
    views: DescriptorHeap,
    targets: DescriptorHeap,
    depths: DescriptorHeap,
    used: Cell<u32>,
}

impl Rig {
    /// On this device.
    pub fn new(device: &Device) -> Result<Self> {
        let heap = |kind| device.create_descriptor_heap(kind, DESCRIPTORS, kind == DescriptorHeapType::CbvSrvUav);
        Ok(Self {
            device: device.clone(),
            queue: device.create_command_queue(CommandListType::Direct)?,
            views: heap(DescriptorHeapType::CbvSrvUav)?,
            targets: heap(DescriptorHeapType::Rtv)?,
            depths: heap(DescriptorHeapType::Dsv)?,
            used: Cell::new(0),
        })
    }

    /// The queue that [`Self::execute`] submits to.
    pub fn queue(&self) -> &CommandQueue {
        &self.queue
    }

    /// A named resource with its own memory, which holds zeros.
    #[track_caller]
    pub fn resource(&self, name: &str, desc: &ResourceDesc, state: ResourceStates) -> Result<Resource> {
        let resource = self.device.create_committed_resource(HeapType::Default, desc, state)?;
        resource.set_name(name);
        Ok(resource)
    }

    /// A texture in `RENDER_TARGET`.
    #[track_caller]
    pub fn render_target(&self, name: &str, format: Format, width: u32, height: u32) -> Result<Resource> {
        let desc = ResourceDesc::texture_2d(format, width, height).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        self.resource(name, &desc, ResourceStates::RENDER_TARGET)
    }

    /// A buffer in `COMMON` that holds `data`, and allows unordered access.
    #[track_caller]
    pub fn upload_buffer<T: Pod>(&self, name: &str, data: &[T]) -> Result<Resource> {
        let desc = ResourceDesc::buffer(size_of_val(data) as u64).flags(ResourceFlags::ALLOW_UNORDERED_ACCESS);
        let buffer = self.resource(name, &desc, ResourceStates::COMMON)?;
        buffer.initialize(0, bytemuck::cast_slice(data))?;
        Ok(buffer)
    }

    /// A texture in `COMMON` with all the mips and slices of a PNG or DDS file.
    #[track_caller]
    pub fn upload_texture(&self, name: &str, file: &TextureFile) -> Result<Resource> {
        let desc = match file.size() {
            [width, height, 1] => ResourceDesc::texture_2d(file.format(), width, height).array(file.array_size()),
            [width, height, depth] => ResourceDesc::texture_3d(file.format(), width, height, depth),
        };
        let texture = self.resource(name, &desc.mips(file.mip_levels()), ResourceStates::COMMON)?;
        for (subresource, texels) in (0..).zip(file.subresources()) {
            texture.initialize(subresource, texels)?;
        }
        Ok(texture)
    }

    /// Waits for all queues, and gives the whole elements that a buffer holds.
    #[track_caller]
    pub fn read_buffer<T: Pod>(&self, buffer: &Resource) -> Result<Vec<T>> {
        Ok(buffer.inspect(0)?.chunks_exact(size_of::<T>().max(1)).map(bytemuck::pod_read_unaligned).collect())
    }

    /// Waits for all queues, and gives a subresource's texels.
    #[track_caller]
    pub fn read_texture(&self, texture: &Resource, subresource: u32) -> Result<Picture> {
        Ok(Picture::of_subresource(texture.desc(), texture.desc().format, subresource, texture.inspect(subresource)?)?)
    }

    /// A pipeline with no blending or depth test, from HLSL and the text of a root signature.
    pub fn graphics(
        &self,
        hlsl: &str,
        vs: &str,
        ps: &str,
        root_signature: &str,
        target: Format,
    ) -> Result<PipelineState> {
        let (vertex, pixel) = (compile(hlsl, vs, Stage::Vertex)?, compile(hlsl, ps, Stage::Pixel)?);
        let desc = GraphicsPipelineDesc::new(&self.device.create_root_signature(&root_signature.parse()?)?, &vertex);
        Ok(self.device.create_graphics_pipeline_state(&desc.pixel_shader(&pixel, &[target]))?)
    }

    /// A compute pipeline, from HLSL and the text of a root signature.
    pub fn compute(&self, hlsl: &str, cs: &str, root_signature: &str) -> Result<PipelineState> {
        let root_signature = self.device.create_root_signature(&root_signature.parse()?)?;
        Ok(self.device.create_compute_pipeline_state(&root_signature, &compile(hlsl, cs, Stage::Compute)?)?)
    }

    fn slot(&self) -> u32 {
        self.used.replace(self.used.get() + 1)
    }

    /// A new view of all of a resource for shaders to read. Views that are made in turn form one table.
    #[track_caller]
    pub fn srv(&self, resource: &Resource) -> Result<GpuDescriptorHandle> {
        let slot = self.slot();
        self.device.create_shader_resource_view(resource, &ViewDesc::new(), self.views.cpu(slot))?;
        Ok(self.views.gpu(slot))
    }

    /// The same, for shaders to write.
    #[track_caller]
    pub fn uav(&self, resource: &Resource) -> Result<GpuDescriptorHandle> {
        let slot = self.slot();
        self.device.create_unordered_access_view(resource, &ViewDesc::new(), self.views.cpu(slot))?;
        Ok(self.views.gpu(slot))
    }

    /// A new render-target view.
    #[track_caller]
    pub fn rtv(&self, texture: &Resource) -> Result<CpuDescriptorHandle> {
        let handle = self.targets.cpu(self.slot());
        self.device.create_render_target_view(texture, &ViewDesc::new(), handle)?;
        Ok(handle)
    }

    /// A new depth-stencil view.
    #[track_caller]
    pub fn dsv(&self, texture: &Resource) -> Result<CpuDescriptorHandle> {
        let handle = self.depths.cpu(self.slot());
        self.device.create_depth_stencil_view(texture, &ViewDesc::new(), handle)?;
        Ok(handle)
    }

    /// Sets a pipeline with its root signature, a triangle list, and one whole target.
    #[track_caller]
    pub fn begin_pass(&self, list: &mut GraphicsCommandList, pipeline: &PipelineState, target: &Resource) -> Result {
        let [width, height, _] = target.desc().mip_size(0);
        list.set_pipeline_state(pipeline);
        list.set_graphics_root_signature(pipeline.root_signature());
        list.set_primitive_topology(PrimitiveTopology::TriangleList);
        list.set_render_targets(&[self.rtv(target)?], None);
        list.set_viewport(Viewport::new(0.0, 0.0, width as f32, height as f32));
        list.set_scissor_rect(Rect::new(0, 0, width, height));
        Ok(())
    }

    /// Records one list, with the rig's heap set, and submits it. It does not wait.
    #[track_caller]
    pub fn execute(&self, record: impl FnOnce(&mut GraphicsCommandList) -> Result) -> Result {
        let allocator = self.device.create_command_allocator(CommandListType::Direct);
        let mut list = self.device.create_command_list(CommandListType::Direct, &allocator)?;
        list.set_descriptor_heaps(&[&self.views]);
        record(&mut list)?;
        list.close()?;
        Ok(self.queue.execute_command_lists(&[&list])?)
    }
}

fn compile(hlsl: &str, entry: &str, stage: Stage) -> std::result::Result<Shader, InputError> {
    Ok(Shader::from_hlsl(hlsl, entry, stage)?)
}
