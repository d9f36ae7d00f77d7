//! What the examples share, so that each shows only its own point. None of it records a barrier or waits.

#![allow(dead_code, reason = "no example uses all of it")]

pub mod lit;
pub mod mesh;

use std::cell::Cell;

use emu12::*;

pub type Fallible<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub const FORMAT: Format = Format::R8G8B8A8Unorm;

/// A vertex shader `screen_vs` that covers the viewport with three vertices, and gives `uv` from 0 to 1.
pub const SCREEN_VS: &str = "
struct Screen { float4 position : SV_Position; float2 uv : TEXCOORD; };
Screen screen_vs(uint id : SV_VertexID) {
    float2 uv = float2(id == 1 ? 2 : 0, id == 2 ? 2 : 0);
    Screen screen = { float4(uv * float2(2, -2) + float2(-1, 1), 0, 1), uv };
    return screen;
}";

/// Constants at `b0`, four textures from `t0`, a UAV at `u0`, a sampler at `s0` and a shadow sampler at `s1`.
const ROOT_SIGNATURE: &str = "
    RootConstants(num32BitConstants = 40, b0),
    DescriptorTable(SRV(t0, numDescriptors = 4)),
    DescriptorTable(UAV(u0)),
    StaticSampler(s0, filter = FILTER_ANISOTROPIC, maxAnisotropy = 8),
    StaticSampler(s1, filter = FILTER_COMPARISON_MIN_MAG_LINEAR_MIP_POINT,
        addressU = TEXTURE_ADDRESS_BORDER, addressV = TEXTURE_ADDRESS_BORDER)";

/// The root parameters.
pub const CONSTANTS: u32 = 0;
pub const TEXTURES: u32 = 1;
pub const UAV: u32 = 2;

/// A direct queue, one root signature, and descriptor heaps that fill from the front.
pub struct App {
    pub device: Device,
    pub queue: CommandQueue,
    pub root_signature: RootSignature,
    views: Slots,
    targets: Slots,
    depths: Slots,
}

struct Slots(DescriptorHeap, Cell<u32>);

impl Slots {
    fn take(&self, count: usize) -> u32 {
        self.1.replace(self.1.get() + count as u32)
    }
}

impl App {
    pub fn new(desc: impl Into<DeviceDesc>) -> Fallible<Self> {
        let device = Device::new(desc);
        let slots =
            |kind, visible| device.create_descriptor_heap(kind, 64, visible).map(|heap| Slots(heap, Cell::new(0)));
        Ok(Self {
            queue: device.create_command_queue(CommandListType::Direct)?.named("direct"),
            root_signature: device.create_root_signature(&ROOT_SIGNATURE.parse()?)?,
            views: slots(DescriptorHeapType::CbvSrvUav, true)?,
            targets: slots(DescriptorHeapType::Rtv, false)?,
            depths: slots(DescriptorHeapType::Dsv, false)?,
            device,
        })
    }

    #[track_caller]
    pub fn resource(&self, name: &str, desc: ResourceDesc, state: ResourceStates) -> Fallible<Resource> {
        Ok(self.device.create_committed_resource(HeapType::Default, &desc, state)?.named(name))
    }

    /// A square render target in `RENDER_TARGET`, and its view.
    #[track_caller]
    pub fn target(&self, name: &str, size: u32) -> Fallible<(Resource, CpuDescriptorHandle)> {
        let desc = ResourceDesc::texture_2d(FORMAT, size, size).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        let target = self.resource(name, desc, ResourceStates::RENDER_TARGET)?;
        let view = self.rtv(&target)?;
        Ok((target, view))
    }

    /// An upload buffer that holds these values.
    #[track_caller]
    pub fn upload<T: bytemuck::Pod>(&self, values: &[T]) -> Fallible<Resource> {
        let buffer = self.device.create_buffer(HeapType::Upload, size_of_val(values) as u64)?;
        buffer.write(0, bytemuck::cast_slice(values))?;
        Ok(buffer)
    }

    pub fn rtv(&self, target: &Resource) -> Fallible<CpuDescriptorHandle> {
        let handle = self.targets.0.cpu(self.targets.take(1));
        self.device.create_render_target_view(target, &ViewDesc::new(), handle)?;
        Ok(handle)
    }

    pub fn dsv(&self, depth: &Resource) -> Fallible<CpuDescriptorHandle> {
        let handle = self.depths.0.cpu(self.depths.take(1));
        self.device.create_depth_stencil_view(depth, &ViewDesc::new(), handle)?;
        Ok(handle)
    }

    /// A table of whole resources. A texture with six slices is a cube.
    pub fn srvs(&self, resources: &[&Resource]) -> Fallible<GpuDescriptorHandle> {
        let first = self.views.take(resources.len());
        for (index, resource) in (first..).zip(resources) {
            let view = if resource.desc().array_size() == 6 {
                ViewDesc::new().dimension(Dimension::TextureCube)
            } else {
                ViewDesc::new()
            };
            self.device.create_shader_resource_view(resource, &view, self.views.0.cpu(index))?;
        }
        Ok(self.views.0.gpu(first))
    }

    pub fn uav(&self, resource: &Resource) -> Fallible<GpuDescriptorHandle> {
        let index = self.views.take(1);
        self.device.create_unordered_access_view(resource, &ViewDesc::new(), self.views.0.cpu(index))?;
        Ok(self.views.0.gpu(index))
    }

    /// The description of a pipeline that draws to one target of [`FORMAT`].
    pub fn pipeline_desc(&self, source: &str, vs: &str, ps: &str) -> Fallible<GraphicsPipelineDesc> {
        let desc = GraphicsPipelineDesc::new(&self.root_signature, &Shader::from_hlsl(source, vs, Stage::Vertex)?);
        Ok(desc.pixel_shader(&Shader::from_hlsl(source, ps, Stage::Pixel)?, &[FORMAT]))
    }

    /// A pipeline that runs a pixel shader behind [`SCREEN_VS`].
    pub fn screen_pass(&self, source: &str, ps: &str) -> Fallible<PipelineState> {
        Ok(self.device.create_graphics_pipeline_state(&self.pipeline_desc(
            &format!("{SCREEN_VS}{source}"),
            "screen_vs",
            ps,
        )?)?)
    }

    pub fn compute(&self, source: &str, cs: &str) -> Fallible<PipelineState> {
        Ok(self
            .device
            .create_compute_pipeline_state(&self.root_signature, &Shader::from_hlsl(source, cs, Stage::Compute)?)?)
    }

    /// An open list with its own allocator. A direct one has the heap, root signatures and topology set.
    pub fn list(&self, kind: CommandListType) -> Fallible<GraphicsCommandList> {
        let mut list = self.device.create_command_list(kind, &self.device.create_command_allocator(kind))?;
        if kind == CommandListType::Direct {
            list.set_descriptor_heaps(&[&self.views.0]);
            list.set_graphics_root_signature(&self.root_signature);
            list.set_compute_root_signature(&self.root_signature);
            list.set_primitive_topology(PrimitiveTopology::TriangleList);
        }
        Ok(list)
    }
}

/// Closes a list and submits it alone.
#[track_caller]
pub fn submit(queue: &CommandQueue, mut list: GraphicsCommandList) -> Fallible {
    list.close()?;
    Ok(queue.execute_command_lists(&[&list])?)
}

/// Sets the viewport and the scissor to one rectangle.
pub fn frame(list: &mut GraphicsCommandList, x: u32, y: u32, width: u32, height: u32) {
    list.set_viewport(Viewport::new(x as f32, y as f32, width as f32, height as f32));
    list.set_scissor_rect(Rect::new(x as i32, y as i32, width, height));
}

/// Runs a [`App::screen_pass`] over all of a square target.
#[track_caller]
pub fn draw_screen(list: &mut GraphicsCommandList, pipeline: &PipelineState, target: CpuDescriptorHandle, size: u32) {
    frame(list, 0, 0, size, size);
    list.set_render_targets(&[target], None);
    list.set_pipeline_state(pipeline);
    list.draw_instanced(3, 1, 0, 0);
}

/// Waits for the GPU, and takes a texture's true contents.
#[track_caller]
pub fn picture(texture: &Resource) -> Fallible<Picture> {
    let desc = texture.desc();
    Ok(Picture::new(desc.width as u32, desc.height, desc.format, texture.inspect(0)?)?)
}

/// Renders on every profile, and fails unless the debug layer is silent and the pictures are all the same.
pub fn verify(render: impl Fn(&App) -> Fallible<Picture>) -> Fallible<Picture> {
    let mut first: Option<Picture> = None;
    for profile in Profile::built_in() {
        let app = App::new(DeviceDesc::new(profile.clone()).panic_on(Severity::Warning))?;
        let picture = render(&app)?;
        println!("{:>7}: {:>9} cycles", profile.name(), app.device.cycles());
        if *first.get_or_insert_with(|| picture.clone()) != picture {
            return Err(format!("the picture differs on {}", profile.name()).into());
        }
    }
    Ok(first.ok_or("there is no profile")?)
}

pub fn save(picture: &Picture, name: &str) -> Fallible {
    picture.save_png(format!("{name}.png"))?;
    println!("wrote {name}.png");
    Ok(())
}
