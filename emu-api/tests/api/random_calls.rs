//! Calls in random order with random arguments end in errors and diagnostics, never in a panic.
//!
//! `EMU12_RANDOM_PROGRAMS` sets how many programs run.

use std::cell::RefCell;
use std::collections::BTreeMap;

use fastrand::Rng;

use crate::rig::*;

const CALLS: usize = 600;

const SIGNATURE: &str = "RootConstants(num32BitConstants=4, b0), DescriptorTable(SRV(t0, numDescriptors=3)),
    DescriptorTable(UAV(u0, numDescriptors=2)), UAV(u2), SRV(t3), CBV(b1), StaticSampler(s0)";

const SHADERS: &str = "
    cbuffer A : register(b0) { uint4 a; }; cbuffer B : register(b1) { float4 b; };
    Texture2D images[2] : register(t0); Buffer<float4> typed : register(t2); ByteAddressBuffer raw : register(t3);
    RWTexture2D<float4> storage : register(u0); AppendStructuredBuffer<uint> appended : register(u1);
    RWByteAddressBuffer words : register(u2); SamplerState smooth : register(s0);
    float4 vs(uint i : SV_VertexID, float4 p : P) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0.5, 1) + p; }
    float4 ps(float4 p : SV_Position) : SV_Target { return images[a.x % 3].Sample(smooth, p.xy / 9) + typed[a.y] + b; }
    [numthreads(4, 4, 1)] void cs(uint2 i : SV_DispatchThreadID) {
        storage[i] = images[0].Load(int3(i, a.z));
        appended.Append(raw.Load(a.w));
        words.InterlockedAdd(i.x * 4 + a.x, 1);
    }";

/// Objects to pick from. Arguments are mostly plausible, so that many lists get past `close`.
struct World {
    rng: RefCell<Rng>,
    rig: Rig,
    queues: Vec<CommandQueue>,
    fences: Vec<Fence>,
    heaps: Vec<Heap>,
    queries: Vec<QueryHeap>,
    resources: Vec<Resource>,
    pipelines: Vec<PipelineState>,
    chain: SwapChain,
}

impl World {
    fn new(seed: u64, profile: &Profile, shaders: &[Shader; 3]) -> Self {
        let mut desc =
            DeviceDesc::new(profile.clone()).seed(seed % 3).capture(true).trace(seed.is_multiple_of(2)).threads(1);
        (desc.work_budget, desc.memory_limit_bytes) = (1 << 22, 1 << 26);
        let rig = Rig::new(desc);
        let Rig { device, queue, .. } = &rig;
        let signature = rig.signature(SIGNATURE);
        let mut tests = DepthStencilDesc::write(ComparisonFunc::Greater);
        (tests.stencil_enable, tests.front_face.pass) = (true, StencilOp::Invert);
        let plain = GraphicsPipelineDesc::new(&signature, &shaders[0])
            .pixel_shader(&shaders[1], &[RGBA, RGBA])
            .input_layout([InputElement::new("P", 0, RGBA)]);
        let mut streaming = plain.clone().blend(TargetBlend::ALPHA);
        streaming.stream_output.insert(StreamOutputDesc::default()).entries.push(StreamOutputEntry::new(
            "SV_Position",
            0,
            4,
        ));
        let graphics = [plain.clone().depth_stencil(tests, Format::D24UnormS8Uint), plain.samples(4), streaming];
        let pipelines = graphics.iter().map(|desc| device.create_graphics_pipeline_state(desc));
        let chain = device.create_swap_chain(queue, RGBA, SIZE, SIZE, 2).unwrap();
        let kinds = [
            QueryType::Occlusion,
            QueryType::Timestamp,
            QueryType::PipelineStatistics,
            QueryType::StreamOutputStatistics,
        ];
        let image = ResourceDesc::texture_2d(RGBA, SIZE, SIZE).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        let depth = ResourceDesc::texture_2d(Format::R24G8Typeless, SIZE, 20).flags(ResourceFlags::ALLOW_DEPTH_STENCIL);
        let descs =
            [image.samples(4), image.flags(ResourceFlags::ALLOW_UNORDERED_ACCESS).mips(3), depth, depth.samples(4)];
        let textures = descs.map(|desc| rig.resource(desc, S::COMMON));
        for (slot, texture) in (0..).zip(&textures) {
            _ = device.create_render_target_view(texture, &ViewDesc::new(), rig.rtvs.cpu(slot));
            _ = device.create_depth_stencil_view(texture, &ViewDesc::new(), rig.dsvs.cpu(slot % 2));
            _ = device.create_shader_resource_view(texture, &ViewDesc::new(), rig.views.cpu(slot));
        }
        Self {
            rng: Rng::with_seed(seed).into(),
            queues: [Compute, Copy, Direct]
                .map(|kind| device.create_command_queue(kind).unwrap())
                .into_iter()
                .chain([queue.clone()])
                .collect(),
            fences: vec![device.create_fence(0), device.create_fence(2)],
            heaps: [HeapType::Default, HeapType::Default, HeapType::Upload]
                .map(|kind| device.create_heap(kind, 4 * TILE_SIZE_BYTES).unwrap())
                .into(),
            queries: kinds.map(|kind| device.create_query_heap(kind, 4).unwrap()).into(),
            resources: chain
                .buffers()
                .iter()
                .cloned()
                .chain(textures)
                .chain([rig.buffer(&[1; 1024]), rig.buffer(&[3; 1024])])
                .collect(),
            pipelines: pipelines
                .chain([device.create_compute_pipeline_state(&signature, &shaders[2])])
                .collect::<Result<_>>()
                .unwrap(),
            chain,
            rig,
        }
    }

    fn pick<T: Clone>(&self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize].clone()
    }

    fn below(&self, limit: u32) -> u32 {
        self.rng.borrow_mut().u32(..limit)
    }

    fn chance(&self, one_in: u32) -> bool {
        self.below(one_in) == 0
    }

    /// Mostly small, sometimes extreme.
    fn number(&self) -> u32 {
        if self.chance(24) {
            self.pick(&[u32::MAX, 1 << 31, 65536, 16384, 255])
        } else {
            self.pick(&[0, 0, 0, 0, 1, 1, 2, 3, 4])
        }
    }

    fn offset(&self) -> u64 {
        if self.chance(24) {
            self.pick(&[u64::MAX, u64::MAX - 511, 1 << 32, 3, 4092])
        } else {
            self.pick(&[0, 0, 0, 512, 1024])
        }
    }

    fn float(&self) -> f32 {
        if self.chance(12) {
            self.pick(&[f32::NAN, f32::INFINITY, -1e30, 30000.0])
        } else {
            self.pick(&[0.0, 0.5, 1.0])
        }
    }

    fn rect(&self) -> Rect {
        let [left, top, right, bottom] = [0, 0, 20, 20].map(|base: i32| base.wrapping_add(self.number() as i32));
        Rect { left, top, right, bottom }
    }

    /// Mostly one of the named values.
    fn flags<F: bitflags::Flags<Bits = u32> + Clone>(&self) -> F {
        let named = || F::FLAGS[self.below(F::FLAGS.len() as u32) as usize].value().bits();
        F::from_bits_retain(match self.below(16) {
            0 => self.number(),
            1 => named() | named(),
            2..6 => 0,
            _ => named(),
        })
    }

    fn format(&self) -> Format {
        self.pick(&[RGBA, RGBA, RGBA, Format::R24G8Typeless, Format::R32Uint, self.pick(Format::ALL)])
    }

    fn layout(&self) -> BarrierLayout {
        use BarrierLayout as L;
        self.pick(&[
            L::Undefined,
            L::Common,
            L::Common,
            L::RenderTarget,
            L::ShaderResource,
            L::UnorderedAccess,
            L::DepthStencilWrite,
            L::CopyDest,
        ])
    }

    fn resource(&self) -> Resource {
        self.pick(&self.resources)
    }

    fn buffer(&self) -> Resource {
        (0..8).map(|_| self.resource()).find(|resource| resource.desc().is_buffer()).unwrap_or_else(|| self.resource())
    }

    fn address(&self) -> GpuAddress {
        self.buffer().gpu_address() + self.offset()
    }

    fn slot(&self) -> u32 {
        self.number().saturating_add(self.below(3))
    }

    fn subresources(&self) -> SubresourceRange {
        let range = || self.number()..self.number().saturating_add(1);
        self.pick(&[
            SubresourceRange::All,
            self.number().into(),
            SubresourceRange::Box { mips: range(), slices: range(), planes: 0..1 },
        ])
    }

    fn create_resource(&self) -> Result<Resource> {
        let side = || self.pick(&[SIZE, SIZE, SIZE, 1, 5, 70, self.number()]);
        let mut desc = match self.below(8) {
            0..3 => ResourceDesc::buffer(self.offset().saturating_add(4096))
                .flags(self.pick(&[ResourceFlags::empty(), ResourceFlags::ALLOW_UNORDERED_ACCESS])),
            3 => ResourceDesc::texture_3d(self.format(), side(), side(), side()).flags(self.flags()),
            4 => ResourceDesc::texture_1d(self.format(), side()).flags(self.flags()),
            _ => ResourceDesc::texture_2d(self.format(), side(), side()).flags(self.flags()).flags(self.flags()),
        };
        if self.chance(3) {
            desc = self.pick(&[
                desc.mips(self.number()),
                desc.array(self.number()),
                desc.samples(4),
                desc.array(6).mips(2),
            ]);
        }
        let initial = self.pick(&[S::COMMON.into(), self.flags::<S>().into(), InitialState::from(self.layout())]);
        let device = &self.rig.device;
        if device.resource_allocation_info(&desc)?.size_bytes > 1 << 20 {
            return device.create_buffer(self.pick(&[HeapType::Upload, HeapType::Readback]), 4096);
        }
        match self.below(6) {
            0 | 1 => device.create_placed_resource(
                &self.pick(&self.heaps),
                u64::from(self.number()) * TILE_SIZE_BYTES,
                &desc,
                initial,
            ),
            2 => device.create_reserved_resource(&desc, initial),
            3 => device.create_committed_resource_not_zeroed(HeapType::Default, &desc, initial),
            _ => device.create_committed_resource(HeapType::Default, &desc, initial),
        }
    }

    fn create_view(&self) -> Result<()> {
        let view = match self.below(14) {
            0 => ViewDesc::new().format(self.format()),
            1 => ViewDesc::new().mips(self.number()..self.number()),
            2 => ViewDesc::new().slice(self.number()).mip(self.number()),
            3 => ViewDesc::new().bytes(self.offset(), self.offset()).format(self.format()),
            4 => ViewDesc::new().counter(&self.buffer(), self.offset()),
            5 => ViewDesc::new().read_only(self.chance(2), self.chance(2)),
            6 => ViewDesc::new().plane(self.number()),
            7 => ViewDesc::new().dimension(self.pick(&[
                Dimension::TextureCube,
                Dimension::Texture2DArray,
                Dimension::Texture3D,
            ])),
            _ => ViewDesc::new(),
        };
        let Rig { device, views, rtvs, dsvs, .. } = &self.rig;
        match self.below(9) {
            0 | 1 => device.create_shader_resource_view(&self.resource(), &view, views.cpu(self.slot())),
            2 | 3 => device.create_unordered_access_view(&self.resource(), &view, views.cpu(self.slot())),
            4 | 5 => device.create_render_target_view(&self.resource(), &view, rtvs.cpu(self.slot())),
            6 => device.create_depth_stencil_view(&self.resource(), &view, dsvs.cpu(self.slot())),
            7 => device.create_constant_buffer_view(self.address(), self.offset(), views.cpu(self.slot())),
            _ => device.copy_descriptors(self.number(), rtvs.cpu(self.slot()), rtvs.cpu(self.slot())),
        }
    }

    fn record_work(&self, list: &mut GraphicsCommandList) {
        let (Rig { device, views, rtvs, dsvs, .. }, computes) = (&self.rig, self.chance(3));
        let constants = [(); 4].map(|()| self.number());
        list.set_descriptor_heaps(&[views]);
        if computes {
            use_compute(list, &self.pipelines[3]);
            list.set_compute_root_32bit_constants(0, &constants, 0);
            (1..3).for_each(|table| list.set_compute_root_descriptor_table(table, views.gpu(self.slot())));
            list.set_compute_root_unordered_access_view(3, self.address());
            list.set_compute_root_shader_resource_view(4, self.address());
        } else {
            use_graphics(list, &self.pick(&self.pipelines[..3]), &[rtvs.cpu(self.slot())], Some(dsvs.cpu(self.slot())));
            list.set_graphics_root_32bit_constants(0, &constants, 0);
            list.set_graphics_root_descriptor_table(1, views.gpu(self.slot()));
            list.set_graphics_root_constant_buffer_view(5, self.address());
            list.set_index_buffer(Some(IndexBufferView {
                address: self.address(),
                size_bytes: self.offset(),
                format: Format::R16Uint,
            }));
            match self.below(6) {
                0 => list.set_viewport(Viewport::new(
                    self.float(),
                    self.float(),
                    self.float() * 40.0,
                    self.float() * 40.0,
                )),
                1 => list.set_scissor_rect(self.rect()),
                2 => list.set_primitive_topology(self.pick(&[
                    PrimitiveTopology::PointList,
                    PrimitiveTopology::LineStrip,
                    PrimitiveTopology::TriangleStrip,
                ])),
                3 => list.set_stream_output_targets(
                    0,
                    &[StreamOutputBufferView {
                        address: self.address(),
                        size_bytes: self.offset(),
                        filled_size_address: self.address(),
                    }],
                ),
                _ => list.set_vertex_buffers(
                    self.number(),
                    &[VertexBufferView {
                        address: self.address(),
                        size_bytes: self.offset(),
                        stride_bytes: self.number(),
                    }],
                ),
            }
        }
        let count = self.number().saturating_add(3);
        match (computes, self.below(3)) {
            (_, 0) => {
                let call = if computes {
                    IndirectArgument::Dispatch
                } else {
                    self.pick(&[IndirectArgument::Draw, IndirectArgument::DrawIndexed])
                };
                let parts = [IndirectArgument::Constants { parameter: 0, first: self.number(), count: 1 }, call];
                let Ok(signature) =
                    device.create_command_signature(&parts, 32, Some(self.pipelines[0].root_signature()))
                else {
                    return;
                };
                let counter = self.buffer();
                list.execute_indirect(
                    &signature,
                    self.number(),
                    &self.buffer(),
                    self.offset(),
                    self.chance(2).then(|| (&counter, self.offset())),
                );
            }
            (true, _) => list.dispatch(count, self.number(), 1),
            (false, 1) => list.draw_instanced(count, self.number().max(1), self.number(), self.number()),
            (false, _) => list.draw_indexed_instanced(count, 1, self.number(), self.number() as i32, self.number()),
        }
    }

    fn record(&self, list: &mut GraphicsCommandList) {
        let (a, b, buffer, queries) = (self.resource(), self.resource(), self.buffer(), self.pick(&self.queries));
        let rects = if self.chance(2) { vec![] } else { vec![self.rect(), self.rect()] };
        let end = |resource| match Resource::desc(resource).is_buffer() {
            true => TextureCopyLocation::Footprint(
                resource,
                PlacedFootprint::new(self.offset(), self.format(), [4, self.number(), self.number().max(1)]),
            ),
            false => TextureCopyLocation::Subresource(resource, self.number()),
        };
        let enhanced = |barrier: Barrier| match self.chance(2) {
            true => barrier.sync(self.flags(), self.flags()).access(self.flags(), self.flags()),
            false => {
                barrier.access(self.pick(&[BarrierAccess::COMMON, BarrierAccess::NO_ACCESS]), BarrierAccess::COMMON)
            }
        };
        match self.below(24) {
            0..3 => list.resource_barrier(&[ResourceBarrier::transition(&a, self.flags(), self.flags())
                .subresource(self.pick(&[ALL_SUBRESOURCES, self.number()]))
                .flags(self.flags())]),
            3 => list.resource_barrier(&[
                ResourceBarrier::uav(self.chance(2).then_some(&a)),
                ResourceBarrier::aliasing(self.chance(3).then_some(&a), self.chance(2).then_some(&b)),
            ]),
            4 => list.barrier(&[enhanced(self.pick(&[Barrier::global(), Barrier::buffer(&buffer)]))]),
            5 | 6 => list.barrier(&[enhanced(
                Barrier::texture(&a).layout(self.layout(), self.layout()).subresources(self.subresources()),
            )]),
            7 => list.discard_resource(&a, self.subresources()),
            8 => list.clear_render_target_view(self.rig.rtvs.cpu(self.slot()), [self.float(); 4], &rects),
            9 => list.clear_depth_stencil_view(
                self.rig.dsvs.cpu(self.slot()),
                self.chance(2).then(|| self.float()),
                self.chance(2).then_some(1),
                &rects,
            ),
            10 => list.clear_unordered_access_view_float(self.rig.views.cpu(self.slot()), [self.float(); 4], &rects),
            11 => list.copy_resource(&a, &b),
            12 => list.copy_buffer_region(&buffer, self.offset(), &self.buffer(), self.offset(), self.offset()),
            13 | 14 => {
                let part = CopyBox { origin: [self.number(), self.number(), 0], size: [4, self.number(), 1] };
                list.copy_texture_region(
                    end(&a),
                    [self.number(), self.number(), 0],
                    end(&b),
                    self.chance(2).then_some(part),
                );
            }
            15 => {
                let source = self.resources.iter().find(|resource| resource.desc().sample_count > 1).unwrap_or(&b);
                list.resolve_subresource(&a, self.number(), source, self.number(), self.format());
            }
            16 => list.write_buffer_immediate(self.address(), self.number()),
            17 => list.set_predication(Some((
                &buffer,
                self.offset(),
                self.pick(&[PredicationOp::EqualZero, PredicationOp::NotEqualZero]),
            ))),
            18 => {
                let index = self.number();
                (queries.kind() != QueryType::Timestamp).then(|| list.begin_query(&queries, index));
                self.chance(2).then(|| self.record_work(list));
                list.end_query(&queries, index);
                list.resolve_query_data(&queries, self.number(), self.number(), &buffer, self.offset());
            }
            _ => self.record_work(list),
        }
    }

    /// Submits a few lists, each of which the runtime accepted.
    fn execute(&self) -> Result<()> {
        let queue = self.pick(&self.queues);
        let attempt = |_| {
            let mut list = self.rig.list(queue.kind());
            (0..=self.below(2)).for_each(|_| self.record(&mut list));
            list.close().ok().map(|()| list)
        };
        let lists: Vec<_> = (0..8).filter_map(attempt).collect();
        queue.execute_command_lists(&lists.iter().collect::<Vec<_>>())
    }

    fn call(&mut self) -> Result<()> {
        let (queue, fence, resource, value) =
            (self.pick(&self.queues), self.pick(&self.fences), self.resource(), u64::from(self.number()));
        match self.below(40) {
            0..8 => self.create_resource().map(|resource| self.resources.push(resource)),
            8..22 => self.create_view(),
            22 if self.resources.len() > 4 => {
                self.resources.retain(|other| *other != resource);
                Ok(())
            }
            23 => queue.signal(&fence, value),
            24 if self.chance(4) => queue.wait(&fence, value),
            25 => fence.wait(value).inspect_err(|_| fence.signal(u64::MAX)),
            26 => queue.signal(&fence, fence.completed_value()),
            27 => self.buffer().write(self.offset(), &[7; 24]),
            28 => self.buffer().read(self.offset(), self.offset()).map(drop),
            29 => resource.inspect(self.number()).and_then(|texels| resource.initialize(0, &texels)),
            30 => self.chain.present().map(drop),
            31 | 32 => {
                let (heap, tiles) = (self.pick(&self.heaps), self.number()..self.number());
                queue.update_tile_mappings(
                    &resource,
                    &[self
                        .pick(&[TileMapping::null(tiles.clone()), TileMapping::to_heap(tiles, &heap, self.number())])],
                )
            }
            _ => self.execute(),
        }
    }
}

#[test]
fn random_calls_never_panic() {
    let programs = std::env::var("EMU12_RANDOM_PROGRAMS").map_or(40, |text| text.parse().unwrap());
    let shaders = [("vs", Stage::Vertex), ("ps", Stage::Pixel), ("cs", Stage::Compute)]
        .map(|(entry, stage)| Shader::from_hlsl(SHADERS, entry, stage).unwrap());
    let (profiles, mut executed, mut failed) = (Profile::built_in(), BTreeMap::new(), Vec::new());
    for seed in 0..programs {
        let program = || {
            let mut world = World::new(seed, &profiles[seed as usize % profiles.len()], &shaders);
            for _ in 0..CALLS {
                if world.call().is_err_and(|error| error.kind() == ErrorKind::DeviceRemoved) {
                    break;
                }
            }
            let device = &world.rig.device;
            assert!(device.diagnostics().iter().all(|found| !found.to_string().is_empty()));
            if seed.is_multiple_of(4) {
                let mut options = CompareOptions::default();
                (options.profiles, options.device) = (vec![Profile::gcn()], device.desc().clone());
                _ = compare(&device.capture().unwrap(), &[&world.pick(Strategy::ALL)], &options);
            }
            device.timeline().into_iter().flat_map(|timeline| timeline.submissions).flat_map(|span| span.commands)
        };
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(program)) {
            Ok(commands) => commands.for_each(|command| *executed.entry(command.site.call).or_insert(0) += 1),
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "these seeds panic: {failed:?}");
    println!("{executed:?}");
    assert!(executed.len() >= 19, "too few kinds of command got past the runtime");
}
