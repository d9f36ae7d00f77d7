//! Each command does what D3D12 says, on every profile.

use crate::rig::*;

const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
const RED_TEXEL: u32 = 0xFF00_00FF;

#[test]
fn every_kind_of_root_parameter_reaches_its_register() {
    everywhere(|rig| {
        let pipeline = rig.compute(
            "RootConstants(num32BitConstants=2, b0), CBV(b1), SRV(t0, space=1), UAV(u0),
             DescriptorTable(SRV(t0, numDescriptors=2), CBV(b2, offset=3))",
            "cbuffer A : register(b0) { uint2 a; }; cbuffer B : register(b1) { uint b; }; cbuffer C : register(b2) { uint c; };
             ByteAddressBuffer d : register(t0, space1); Buffer<uint> e : register(t1); RWStructuredBuffer<uint> o : register(u0);
             [numthreads(1, 1, 1)] void cs() { o[0] = a.y; o[1] = b; o[2] = c; o[3] = d.Load(4); o[4] = e[1]; }",
        );
        let (input, output) = (rig.buffer(&(0..192).collect::<Vec<_>>()), rig.buffer(&[0; 6]));
        rig.device
            .create_shader_resource_view(
                &input,
                &ViewDesc::new().format(Format::R16Uint).bytes(42, 8),
                rig.views.cpu(5),
            )
            .unwrap();
        rig.device.create_constant_buffer_view(input.gpu_address() + 512, 256, rig.views.cpu(7)).unwrap();
        rig.run(|list| {
            use_compute(list, &pipeline);
            list.set_compute_root_32bit_constants(0, &[77], 1);
            list.set_compute_root_constant_buffer_view(1, input.gpu_address() + 256);
            list.set_compute_root_shader_resource_view(2, input.gpu_address() + 8);
            list.set_compute_root_unordered_access_view(3, output.gpu_address() + 4);
            list.set_compute_root_descriptor_table(4, rig.views.gpu(4));
            list.dispatch(1, 1, 1);
        });
        assert_eq!(contents(&output), [0, 77, 64, 128, 3, 11]);
    });
}

#[test]
fn an_unbounded_array_needs_states_only_for_the_elements_reached() {
    everywhere(|rig| {
        let pipeline = rig.compute(
            "DescriptorTable(SRV(t0, numDescriptors=unbounded)), UAV(u0)",
            "Texture2D<uint> all[] : register(t0); RWStructuredBuffer<uint> o : register(u0);
             [numthreads(3, 1, 1)] void cs(uint i : SV_DispatchThreadID) { o[i] = all[NonUniformResourceIndex(i * 2)].Load(0); }",
        );
        let staging = rig.device.create_descriptor_heap(DescriptorHeapType::CbvSrvUav, 3, false).unwrap();
        let textures = [S::COMMON, S::COPY_DEST, S::NON_PIXEL_SHADER_RESOURCE]
            .map(|state| rig.resource(ResourceDesc::texture_2d(Format::R32Uint, 1, 1), state));
        for (index, texture) in (0..).zip(&textures) {
            texture.initialize(0, &bytes(&[10 + index])).unwrap();
            rig.device.create_shader_resource_view(texture, &ViewDesc::new(), staging.cpu(index)).unwrap();
        }
        rig.device.copy_descriptors(3, rig.views.cpu(1), staging.cpu(0)).unwrap();
        rig.device.create_null_view(rig.views.cpu(5)).unwrap();
        let output = rig.buffer(&[9; 3]);
        rig.run(|list| {
            use_compute(list, &pipeline);
            list.set_compute_root_descriptor_table(0, rig.views.gpu(1));
            list.set_compute_root_unordered_access_view(1, output.gpu_address());
            list.dispatch(1, 1, 1);
        });
        assert_eq!(contents(&output), [10, 12, 0]);
    });
}

#[test]
fn an_append_counter_drives_an_indirect_count_and_constants() {
    everywhere(|rig| {
        let emit = rig.compute(
            "DescriptorTable(UAV(u0))",
            "AppendStructuredBuffer<uint4> records : register(u0);
             [numthreads(8, 1, 1)] void cs(uint i : SV_DispatchThreadID) { if (i % 3 == 1) records.Append(uint4(i, i, 1, 1)); }",
        );
        let count_groups = rig.compute(
            "RootConstants(num32BitConstants=1, b0), UAV(u0)",
            "uint slot; RWStructuredBuffer<uint> o : register(u0); [numthreads(1, 1, 1)] void cs() { InterlockedAdd(o[slot], 1); }",
        );
        let (records, counter, output) = (rig.buffer(&[1; 32]), rig.buffer(&[5; 1025]), rig.buffer(&[0; 8]));
        rig.device
            .create_unordered_access_view(&records, &ViewDesc::new().counter(&counter, 4096), rig.views.cpu(0))
            .unwrap();
        let parts = [IndirectArgument::Constants { parameter: 0, first: 0, count: 1 }, IndirectArgument::Dispatch];
        let signature = rig.device.create_command_signature(&parts, 16, Some(count_groups.root_signature())).unwrap();
        rig.run(|list| {
            list.write_buffer_immediate(counter.gpu_address() + 4096, 0);
            list.resource_barrier(&[ResourceBarrier::transition(&counter, S::COPY_DEST, S::UNORDERED_ACCESS)]);
            use_compute(list, &emit);
            list.set_compute_root_descriptor_table(0, rig.views.gpu(0));
            list.dispatch(1, 1, 1);
            list.resource_barrier(
                &[&records, &counter]
                    .map(|buffer| ResourceBarrier::transition(buffer, S::UNORDERED_ACCESS, S::INDIRECT_ARGUMENT)),
            );
            use_compute(list, &count_groups);
            list.set_compute_root_unordered_access_view(1, output.gpu_address());
            list.execute_indirect(&signature, 8, &records, 0, Some((&counter, 4096)));
        });
        assert_eq!(contents(&counter)[1023..], [5, 3]);
        assert_eq!(contents(&output), [0, 1, 0, 0, 4, 0, 0, 7]);
    });
}

#[test]
fn an_occlusion_query_predicates_later_work_of_its_list_only() {
    everywhere(|rig| {
        let (target, view) = rig.target();
        let queries = rig.device.create_query_heap(QueryType::Occlusion, 2).unwrap();
        let (results, source, copies) = (rig.buffer(&[9; 4]), rig.buffer(&[7]), rig.buffer(&[0; 3]));
        let (mut first, mut second) = (rig.list(Direct), rig.list(Direct));
        use_graphics(&mut first, &rig.flat(), &[view], None);
        set_color(&mut first, RED);
        for (query, width) in [(0, 5), (1, 0)] {
            first.set_scissor_rect(Rect::new(0, 0, width, 3));
            first.begin_query(&queries, query);
            first.draw_instanced(3, 1, 0, 0);
            first.end_query(&queries, query);
        }
        first.resolve_query_data(&queries, 0, 2, &results, 0);
        first.resource_barrier(&[ResourceBarrier::transition(&results, S::COPY_DEST, S::PREDICATION)]);
        for query in 0..2 {
            first.set_predication(Some((&results, query * 8, PredicationOp::EqualZero)));
            first.copy_buffer_region(&copies, query * 4, &source, 0, 4);
        }
        second.copy_buffer_region(&copies, 8, &source, 0, 4);
        first.close().and(second.close()).unwrap();
        rig.queue.execute_command_lists(&[&first, &second]).unwrap();
        assert_eq!(contents(&results), [15, 0, 0, 0]);
        assert_eq!(contents(&copies), [7, 0, 7]);
        assert_eq!(contents(&target).iter().filter(|&&texel| texel == RED_TEXEL).count(), 15);
    });
}

#[test]
fn timestamps_and_statistics_measure_the_work_between() {
    everywhere(|rig| {
        let (_target, view) = rig.target();
        let [clock, statistics] = [QueryType::Timestamp, QueryType::PipelineStatistics]
            .map(|kind| rig.device.create_query_heap(kind, 2).unwrap());
        let readback = rig.device.create_buffer(HeapType::Readback, 104).unwrap();
        rig.run(|list| {
            use_graphics(list, &rig.flat(), &[view], None);
            set_color(list, RED);
            list.end_query(&clock, 0);
            // The heap's line is then in a cache, without the second timestamp.
            list.resolve_query_data(&clock, 0, 1, &readback, 0);
            list.begin_query(&statistics, 1);
            list.draw_instanced(3, 2, 0, 0);
            list.end_query(&statistics, 1);
            list.end_query(&clock, 1);
            list.resolve_query_data(&clock, 1, 1, &readback, 8);
            list.resolve_query_data(&statistics, 1, 1, &readback, 16);
        });
        rig.queue.wait_idle().unwrap();
        let results: Vec<_> = words(&readback.read(0, 104).unwrap()).into_iter().step_by(2).collect();
        assert!(results[0] < results[1] && u64::from(results[1]) <= rig.device.cycles(), "{results:?}");
        assert_eq!((results[2], results[3], results[9]), (6, 2, 2 * SIZE * SIZE));
    });
}

#[test]
fn stream_output_appends_and_can_be_drawn_from() {
    everywhere(|rig| {
        let signature = rig.signature("");
        let vertex = |source| Shader::from_hlsl(source, "vs", Stage::Vertex).unwrap();
        let mut desc = GraphicsPipelineDesc::new(&signature, &vertex(SCREEN_VS));
        desc.stream_output.insert(StreamOutputDesc::default()).entries.push(StreamOutputEntry::new(
            "SV_Position",
            0,
            4,
        ));
        let stream = rig.device.create_graphics_pipeline_state(&desc).unwrap();
        let mut desc = rig
            .screen_desc("", "float4 ps() : SV_Target { return float4(1, 0, 0, 1); }")
            .input_layout([InputElement::new("P", 0, Format::R32G32B32A32Float)]);
        desc.vertex_shader = vertex("float4 vs(float4 p : P) : SV_Position { return p; }");
        let redraw = rig.device.create_graphics_pipeline_state(&desc).unwrap();
        let ((target, view), streamed, filled, indices) =
            (rig.target(), rig.buffer(&[0; 24]), rig.buffer(&[0]), rig.buffer(&[0x0002_0001, 3]));
        rig.run(|list| {
            use_graphics(list, &stream, &[], None);
            list.set_stream_output_targets(
                0,
                &[StreamOutputBufferView {
                    address: streamed.gpu_address(),
                    size_bytes: 96,
                    filled_size_address: filled.gpu_address(),
                }],
            );
            list.draw_instanced(3, 1, 0, 0);
            list.draw_instanced(3, 1, 0, 0);
            list.resource_barrier(&[ResourceBarrier::transition(
                &streamed,
                S::STREAM_OUT,
                S::VERTEX_AND_CONSTANT_BUFFER,
            )]);
            use_graphics(list, &redraw, &[view], None);
            list.set_vertex_buffers(0, &[VertexBufferView::whole(&streamed, 16)]);
            list.set_index_buffer(Some(IndexBufferView::whole(&indices, Format::R16Uint)));
            list.draw_indexed_instanced(3, 1, 0, 2, 0);
        });
        assert_eq!(contents(&filled), [96]);
        assert_eq!(contents(&target), [RED_TEXEL; (SIZE * SIZE) as usize]);
    });
}

#[test]
fn a_bundle_inherits_bindings_and_leaves_its_own_behind() {
    everywhere(|rig| {
        let (pipeline, (first, first_view), (second, second_view)) = (rig.flat(), rig.target(), rig.target());
        let mut bundle = rig.list(Bundle);
        bundle.set_pipeline_state(&pipeline);
        bundle.set_primitive_topology(PrimitiveTopology::TriangleList);
        bundle.draw_instanced(3, 1, 0, 0);
        bundle.set_graphics_root_32bit_constants(0, &[1f32.to_bits()], 1);
        bundle.close().unwrap();
        rig.run(|list| {
            use_graphics(list, &pipeline, &[first_view], None);
            set_color(list, RED);
            list.execute_bundle(&bundle);
            list.set_render_targets(&[second_view], None);
            list.draw_instanced(3, 1, 0, 0);
        });
        assert_eq!((contents(&first)[0], contents(&second)[0]), (RED_TEXEL, 0xFF00_FFFF));
    });
}

#[test]
fn clears_keep_to_their_rectangles_slices_and_planes() {
    everywhere(|rig| {
        let desc = ResourceDesc::texture_2d(Format::R32Uint, 4, 1).array(2);
        let storage = rig.resource(desc.flags(ResourceFlags::ALLOW_UNORDERED_ACCESS), S::UNORDERED_ACCESS);
        let depth = rig.resource(
            ResourceDesc::texture_2d(Format::D32FloatS8X24Uint, 4, 1).flags(ResourceFlags::ALLOW_DEPTH_STENCIL),
            S::DEPTH_WRITE,
        );
        let volume = rig.resource(
            ResourceDesc::texture_3d(RGBA, 1, 1, 3).flags(ResourceFlags::ALLOW_RENDER_TARGET),
            S::RENDER_TARGET,
        );
        let buffer = rig.buffer(&[0; 4]);
        rig.device.create_unordered_access_view(&storage, &ViewDesc::new().slice(1), rig.views.cpu(0)).unwrap();
        rig.device
            .create_unordered_access_view(
                &buffer,
                &ViewDesc::new().format(Format::R16Float).bytes(4, 6),
                rig.views.cpu(1),
            )
            .unwrap();
        rig.device.create_depth_stencil_view(&depth, &ViewDesc::new(), rig.dsvs.cpu(0)).unwrap();
        rig.device.create_render_target_view(&volume, &ViewDesc::new().slices(1..3), rig.rtvs.cpu(0)).unwrap();
        rig.run(|list| {
            list.clear_unordered_access_view_uint(
                rig.views.cpu(0),
                [6; 4],
                &[Rect::new(-5, 0, 6, 9), Rect::new(3, 0, 9, 1)],
            );
            list.clear_unordered_access_view_float(rig.views.cpu(1), [1.0; 4], &[]);
            list.clear_depth_stencil_view(rig.dsvs.cpu(0), Some(0.5), Some(3), &[]);
            list.clear_depth_stencil_view(rig.dsvs.cpu(0), None, Some(8), &[Rect::new(1, 0, 2, 1)]);
            list.clear_render_target_view(rig.rtvs.cpu(0), RED, &[]);
        });
        assert_eq!((contents(&storage), words(&storage.inspect(1).unwrap())), (vec![0; 4], vec![6, 0, 0, 6]));
        assert_eq!(contents(&buffer), [0, 0x3C00_3C00, 0x3C00, 0]);
        assert_eq!((contents(&depth), depth.inspect(1).unwrap()), (vec![0.5f32.to_bits(); 4], vec![3, 8, 8, 3]));
        assert_eq!(contents(&volume), [0, RED_TEXEL, RED_TEXEL]);
    });
}

#[test]
fn texels_survive_a_trip_through_boxes_and_footprints() {
    everywhere(|rig| {
        let desc = ResourceDesc::texture_2d(Format::R32Uint, 20, 12).mips(2);
        let (source, target) = (rig.resource(desc, S::COMMON), rig.resource(desc, S::COMMON));
        source.initialize(1, &bytes(&(0..60).collect::<Vec<_>>())).unwrap();
        let footprint = rig.device.copyable_footprints(&desc, 0).unwrap()[1];
        assert_eq!((footprint.offset_bytes, footprint.row_pitch_bytes, footprint.size), (3072, 256, [10, 6, 1]));
        let buffer = rig.device.create_buffer(HeapType::Default, footprint.end_bytes()).unwrap();
        let rows = TextureCopyLocation::Footprint(&buffer, footprint);
        rig.run(|list| {
            list.copy_texture_region(rows, [0; 3], TextureCopyLocation::Subresource(&source, 1), None);
            list.resource_barrier(&[ResourceBarrier::transition(&buffer, S::COPY_DEST, S::COPY_SOURCE)]);
            let part = CopyBox { origin: [7, 2, 0], size: [2, 2, 1] };
            list.copy_texture_region(TextureCopyLocation::Subresource(&target, 0), [15, 7, 0], rows, Some(part));
        });
        let written: Vec<_> = contents(&target).into_iter().enumerate().filter(|&(_, texel)| texel != 0).collect();
        assert_eq!(written, [(155, 27), (156, 28), (175, 37), (176, 38)]);
    });
}

#[test]
fn reserved_tiles_share_a_heaps_bytes_and_unmapped_ones_read_zero() {
    everywhere(|rig| {
        let heap = rig.device.create_heap(HeapType::Default, 2 * TILE_SIZE_BYTES).unwrap();
        let desc = ResourceDesc::buffer(2 * TILE_SIZE_BYTES);
        let placed = rig.device.create_placed_resource(&heap, 0, &desc, S::COMMON).unwrap();
        let reserved = rig.device.create_reserved_resource(&desc, S::COMMON).unwrap();
        assert_eq!(reserved.tiles(0), 0..2);
        rig.queue.update_tile_mappings(&reserved, &[TileMapping::to_heap(0..1, &heap, 1)]).unwrap();
        let (source, output) = (rig.buffer(&[42]), rig.buffer(&[9, 9]));
        rig.run(|list| {
            list.copy_buffer_region(&placed, TILE_SIZE_BYTES + 8, &source, 0, 4);
            list.resource_barrier(&[ResourceBarrier::aliasing(Some(&placed), Some(&reserved))]);
            list.copy_buffer_region(&output, 0, &reserved, 8, 4);
            list.copy_buffer_region(&output, 4, &reserved, TILE_SIZE_BYTES + 8, 4);
        });
        assert_eq!(contents(&output), [42, 0]);
    });
}

#[test]
fn stencil_masks_a_draw_and_can_be_sampled() {
    everywhere(|rig| {
        let ((target, view), output) = (rig.target(), rig.buffer(&[0; 2]));
        let depth = rig.resource(
            ResourceDesc::texture_2d(Format::R24G8Typeless, SIZE, SIZE).flags(ResourceFlags::ALLOW_DEPTH_STENCIL),
            S::DEPTH_WRITE,
        );
        rig.device.create_depth_stencil_view(&depth, &ViewDesc::new(), rig.dsvs.cpu(0)).unwrap();
        rig.device
            .create_shader_resource_view(&depth, &ViewDesc::new().format(Format::X24TypelessG8Uint), rig.views.cpu(0))
            .unwrap();
        let mut tests = DepthStencilDesc::default();
        (tests.stencil_enable, tests.front_face.func, tests.front_face.pass) =
            (true, ComparisonFunc::Equal, StencilOp::Incr);
        let desc = rig
            .screen_desc("", "float4 ps() : SV_Target { return float4(1, 0, 0, 1); }")
            .depth_stencil(tests, Format::D24UnormS8Uint);
        let read = rig.compute(
            "DescriptorTable(SRV(t0)), UAV(u0)",
            "Texture2D<uint2> stencil : register(t0); RWStructuredBuffer<uint> o : register(u0);
             [numthreads(2, 1, 1)] void cs(uint i : SV_DispatchThreadID) { o[i] = stencil.Load(int3(i, 0, 0)).g; }",
        );
        rig.run(|list| {
            list.clear_depth_stencil_view(rig.dsvs.cpu(0), None, Some(5), &[Rect::new(1, 0, 1, 1)]);
            use_graphics(
                list,
                &rig.device.create_graphics_pipeline_state(&desc).unwrap(),
                &[view],
                Some(rig.dsvs.cpu(0)),
            );
            list.set_stencil_ref(5);
            list.draw_instanced(3, 1, 0, 0);
            list.resource_barrier(&[
                ResourceBarrier::transition(&depth, S::DEPTH_WRITE, S::NON_PIXEL_SHADER_RESOURCE).subresource(1)
            ]);
            use_compute(list, &read);
            list.set_compute_root_descriptor_table(0, rig.views.gpu(0));
            list.set_compute_root_unordered_access_view(1, output.gpu_address());
            list.dispatch(1, 1, 1);
        });
        assert_eq!(contents(&target)[..3], [0, RED_TEXEL, 0]);
        assert_eq!(contents(&output), [0, 6]);
    });
}
