//! Stream output. Its items run one at a time, each appending where the last one stopped.

use super::assemble::Primitive;
use super::vertices::Vertices;
use crate::memory::access_trace::Reader;
use crate::packet::Draw;
use crate::report::results::Source;
use crate::task::ItemContext;

pub(super) fn stream_out(
    draw: &Draw,
    primitives: &[Primitive],
    vertices: &Vertices,
    ItemContext { port, tally, .. }: &mut ItemContext,
) {
    let (pipeline, corners) = (&draw.pipeline, draw.topology.corners() as usize);
    let first_word = 4 + pipeline.clip_distances.len() + pipeline.cull_distances.len();
    let buffers = draw.stream_buffers.iter().zip(pipeline.stream_strides.map(u64::from)).enumerate();
    let buffers = buffers.filter(|(_, (buffer, stride))| *stride > 0 && !buffer.range.is_empty());
    let mut filled = [0u32; 4];
    // Once any buffer is full, none takes more.
    let mut count = primitives.len() as u64;
    for (slot, (buffer, stride)) in buffers.clone() {
        port.read(Reader::Coherent, buffer.filled_size, bytemuck::bytes_of_mut(&mut filled[slot]));
        count = count.min(
            (buffer.range.end - buffer.range.start).saturating_sub(filled[slot].into()) / (stride * corners as u64),
        );
    }
    for (slot, (buffer, stride)) in buffers {
        let mut end = u64::from(filled[slot]);
        let written = &mut tally.footprints.of(Source::StreamBuffer(slot as u32)).written;
        for &vertex in primitives[..count as usize].iter().flat_map(|primitive| &primitive.corners[..corners]) {
            for (index, word) in pipeline.streamed.iter().enumerate().filter(|(_, word)| word.buffer == slot) {
                let address = buffer.range.start + end + u64::from(word.offset_bytes);
                port.write(Reader::Shader, address, &vertices.output(vertex, first_word + index).to_le_bytes());
                written.add(address..address + 4);
            }
            end += stride;
        }
        port.write(Reader::Shader, buffer.filled_size, &(end as u32).to_le_bytes());
        let counter = tally.footprints.of(Source::StreamFilledSize(slot as u32));
        for list in [&mut counter.read, &mut counter.written] {
            list.add(buffer.filled_size..buffer.filled_size.saturating_add(4));
        }
    }
    tally.statistics.primitives_streamed += count;
    tally.statistics.primitives_to_stream += primitives.len() as u64;
}
