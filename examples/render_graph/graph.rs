//! A render graph: passes say what they read and write, and it finds their memory and their barriers.

use std::collections::HashMap;

use emu12::{ResourceStates as State, *};

use crate::settings::{Bug, FORMAT, SIZE};

/// Draws over all of one target.
pub struct Pass {
    pub name: &'static str,
    pub pipeline: PipelineState,
    /// The earlier passes whose targets it samples.
    pub reads: Vec<usize>,
}

pub struct Graph {
    device: Device,
    passes: Vec<Pass>,
    /// The target of each pass but the last, which draws to the back buffer.
    transients: Vec<Resource>,
    states: HashMap<u32, State>,
    target_view: DescriptorHeap,
    /// The textures that each pass samples.
    tables: Vec<GpuDescriptorHandle>,
}

/// The most textures that a pass samples.
pub const READS: u32 = 2;
/// The root parameter of their table.
const TEXTURES: u32 = 1;

impl Graph {
    /// Its tables take the first slots of `views`.
    pub fn new(device: &Device, passes: Vec<Pass>, views: &DescriptorHeap) -> Result<Self> {
        let desc = ResourceDesc::texture_2d(FORMAT, SIZE, SIZE).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        let (places, size_bytes) = (places(&passes), device.resource_allocation_info(&desc)?.size_bytes);
        let heap = device.create_heap(HeapType::Default, size_bytes * (places.iter().max().unwrap_or(&0) + 1))?;
        let create = |(pass, place): (&Pass, &u64)| {
            Ok(device.create_placed_resource(&heap, place * size_bytes, &desc, State::RENDER_TARGET)?.named(pass.name))
        };
        let transients = passes.iter().zip(&places).map(create).collect::<Result<Vec<_>>>()?;

        let mut tables = Vec::new();
        for (first, pass) in (0..).step_by(READS as usize).zip(&passes) {
            for (slot, &read) in (first..).zip(&pass.reads) {
                device.create_shader_resource_view(&transients[read], &ViewDesc::new(), views.cpu(slot))?;
            }
            tables.push(views.gpu(first));
        }
        let states = transients.iter().map(|transient| (transient.id(), State::RENDER_TARGET)).collect();
        let target_view = device.create_descriptor_heap(DescriptorHeapType::Rtv, 1, false)?;
        Ok(Self { device: device.clone(), passes, transients, states, target_view, tables })
    }

    pub fn record(&mut self, list: &mut GraphicsCommandList, back_buffer: &Resource, bug: Option<Bug>) -> Result<()> {
        for (index, pass) in self.passes.iter().enumerate() {
            let transient = self.transients.get(index);
            let target = transient.unwrap_or(back_buffer);
            list.begin_event(pass.name);

            let mut barriers = Vec::new();
            if transient.is_some() && bug != Some(Bug::NoAliasingBarrier(pass.name)) {
                barriers.push(ResourceBarrier::aliasing(None, transient));
            }
            barriers.extend(enter(&mut self.states, target, State::RENDER_TARGET));
            for &read in pass.reads.iter().filter(|_| bug != Some(Bug::NoReadTransition(pass.name))) {
                barriers.extend(enter(&mut self.states, &self.transients[read], State::PIXEL_SHADER_RESOURCE));
            }
            if !barriers.is_empty() {
                list.resource_barrier(&barriers);
            }
            if let Some(transient) = transient {
                list.discard_resource(transient, SubresourceRange::All);
            }

            // A list takes a target's descriptor at once, so one slot serves all.
            self.device.create_render_target_view(target, &ViewDesc::new(), self.target_view.cpu(0))?;
            list.set_render_targets(&[self.target_view.cpu(0)], None);
            list.set_graphics_root_descriptor_table(TEXTURES, self.tables[index]);
            list.set_pipeline_state(&pass.pipeline);
            list.draw_instanced(3, 1, 0, 0);
            list.end_event();
        }
        list.resource_barrier(enter(&mut self.states, back_buffer, State::PRESENT).as_slice());
        Ok(())
    }
}

/// Every transition of the frame comes from this one line.
fn enter(states: &mut HashMap<u32, State>, resource: &Resource, after: State) -> Option<ResourceBarrier> {
    let before = states.insert(resource.id(), after).unwrap_or(State::PRESENT);
    (before != after).then(|| ResourceBarrier::transition(resource, before, after))
}

/// Gives each transient the first place in the heap whose last reader has passed.
fn places(passes: &[Pass]) -> Vec<u64> {
    let mut busy_until: Vec<usize> = Vec::new();
    let place = |writer: usize| {
        let free = busy_until.iter().position(|&last| last < writer).unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(free + 1), 0);
        busy_until[free] = passes.iter().rposition(|pass| pass.reads.contains(&writer)).unwrap_or(writer);
        free as u64
    };
    (0..passes.len() - 1).map(place).collect()
}
