//! Copies, fills and resolves, on shader cores or a copy engine. An item reads a slab into scratch and writes it out.

use std::ops::Range;

use emu_shaders::{LANES, Lanes, SimdLevel};

use super::{ItemContext, Overrun, Task};
use crate::format::Format;
use crate::format::convert::{element_words, pack, unpack};
use crate::memory::access_trace::{ItemAccess, Reader};
use crate::memory::codec::PLAIN;
use crate::memory::{Block, BlockMetadata, ByteMask, Port};
use crate::packet::{CopyPlace, CopyTexture, Fill, FillTarget, Resolve};
use crate::resource::texture::split;
use crate::resource::{BLOCK_BYTES, Surface};

/// A slab is a block wide and this many rows high; in a buffer, this many blocks.
const SLAB_SHIFT: u8 = 6;
const SLAB_BYTES: u64 = BLOCK_BYTES << SLAB_SHIFT;

enum Input {
    Buffer(u64),
    /// A repeating element.
    Value([u8; 16], usize),
    Place(CopyPlace),
    Samples(Surface, Format),
}

enum Output {
    Buffer(Range<u64>),
    /// A box. Columns count samples.
    Place {
        place: CopyPlace,
        extent: [u32; 3],
        element_shift: u8,
        initialises: bool,
    },
}

pub(crate) struct TransferTask {
    from: Input,
    to: Output,
    /// What reads the source.
    reader: Reader,
}

/// Part of a box, from the box's corner.
struct Slab {
    columns: Range<u32>,
    rows: Range<u32>,
    layer: u32,
    element_shift: u8,
}

impl TransferTask {
    pub fn copy_buffer(source: Range<u64>, target: u64, reader: Reader) -> Self {
        let size = source.end.saturating_sub(source.start);
        Self { from: Input::Buffer(source.start), to: Output::Buffer(target..target.saturating_add(size)), reader }
    }

    pub fn copy_texture(&CopyTexture { source, target, mut extent }: &CopyTexture, reader: Reader) -> Self {
        let ((CopyPlace::Texture(surface, _), _) | (_, CopyPlace::Texture(surface, _))) = (target, source) else {
            return Self::copy_buffer(0..0, 0, reader);
        };
        let initialises = matches!(target, CopyPlace::Texture(_, [0, 0, 0])) && extent == surface.elements;
        extent[0] <<= surface.sample_shift;
        Self {
            from: Input::Place(source),
            to: Output::Place { place: target, extent, element_shift: surface.element_shift, initialises },
            reader,
        }
    }

    pub fn fill(fill: &Fill, reader: Reader) -> Self {
        let (size, to) = match fill.target {
            FillTarget::Buffer(ref range, size) => (size, Output::Buffer(range.clone())),
            FillTarget::Texture(surface, rect) => {
                let rect = Some(rect.intersection(surface.rect())).filter(|rect| !rect.is_empty()).unwrap_or_default();
                let place = CopyPlace::Texture(surface, [rect.left as u32, rect.top as u32, 0]);
                let extent = [
                    ((rect.right - rect.left) as u32) << surface.sample_shift,
                    (rect.bottom - rect.top) as u32,
                    surface.size[2],
                ];
                (
                    surface.element_bytes(),
                    Output::Place { place, extent, element_shift: surface.element_shift, initialises: false },
                )
            }
        };
        Self { from: Input::Value(fill.value, size.clamp(1, 16) as usize), to, reader }
    }

    pub fn resolve(&Resolve { source, target, format }: &Resolve) -> Self {
        let extent = [0, 1, 2].map(|axis| source.elements[axis].min(target.elements[axis]));
        let to = Output::Place {
            place: CopyPlace::Texture(target, [0; 3]),
            extent,
            element_shift: target.element_shift,
            initialises: true,
        };
        Self { from: Input::Samples(source, format), to, reader: Reader::Shader }
    }

    /// Fills `bytes` with a slab's rows, or with a buffer's bytes from `offset`.
    fn read(&self, port: &mut Port, slab: Option<&Slab>, offset: u64, bytes: &mut [u8]) {
        match (&self.from, slab) {
            (Input::Buffer(address), _) => port.read(self.reader, address.saturating_add(offset), bytes),
            (Input::Value(value, size), _) => {
                let element = value[..*size].iter().cycle().skip((offset % *size as u64) as usize);
                bytes.iter_mut().zip(element).for_each(|(byte, value)| *byte = *value);
            }
            (Input::Place(place), Some(slab)) => slab.read(port, self.reader, place, bytes),
            (Input::Samples(surface, format), Some(slab)) => {
                let columns = slab.columns.start << surface.sample_shift..slab.columns.end << surface.sample_shift;
                let mut samples = vec![0; bytes.len() << surface.sample_shift];
                Slab { columns, rows: slab.rows.clone(), ..*slab }.read(
                    port,
                    self.reader,
                    &CopyPlace::Texture(*surface, [0; 3]),
                    &mut samples,
                );
                average(port.shared.simd, *format, surface, &samples, bytes);
            }
            (_, None) => {}
        }
    }
}

/// The target's slabs along one axis: cut at its own blocks, so that no two items write one block.
fn slabs(place: &CopyPlace, extent: &[u32; 3], element_shift: u8, axis: usize) -> (u32, impl Fn(u32) -> Range<u32>) {
    let (start, length) = (corner(place)[axis], extent[axis]);
    let shift = if axis == 0 { 8 - element_shift } else { SLAB_SHIFT };
    let skipped = start & ((1 << shift) - 1);
    let count = if length == 0 { 0 } else { (skipped + length).div_ceil(1 << shift) };
    (count, move |index: u32| (index << shift).saturating_sub(skipped)..(((index + 1) << shift) - skipped).min(length))
}

/// The first column, row and layer of a box.
fn corner(place: &CopyPlace) -> [u32; 3] {
    match *place {
        CopyPlace::Texture(surface, [x, y, z]) => [x << surface.sample_shift, y, z],
        CopyPlace::Linear { .. } => [0; 3],
    }
}

impl Task for TransferTask {
    fn items(&self) -> usize {
        match &self.to {
            Output::Buffer(range) if range.is_empty() => 0,
            Output::Buffer(range) => (range.end.div_ceil(SLAB_BYTES) - range.start / SLAB_BYTES) as usize,
            Output::Place { place, extent, element_shift, .. } => {
                let count = |axis| slabs(place, extent, *element_shift, axis).0 as usize;
                count(0) * count(1) * extent[2] as usize
            }
        }
    }

    fn run(&self, item: usize, ItemContext { port, tally, scratch, .. }: &mut ItemContext) -> Result<(), Overrun> {
        let (bytes, item) = (&mut scratch.bytes, item as u64);
        let writer = if self.reader == Reader::CopyEngine { Reader::CopyEngine } else { Reader::Shader };
        match &self.to {
            Output::Buffer(range) => {
                let slab = (range.start / SLAB_BYTES + item) * SLAB_BYTES;
                let part = slab.max(range.start)..slab.saturating_add(SLAB_BYTES).min(range.end);
                bytes.resize((part.end - part.start) as usize, 0);
                self.read(port, None, part.start - range.start, bytes);
                port.write(writer, part.start, bytes);
                if let Input::Buffer(source) = &self.from {
                    let from = |address: u64| source + (address - range.start);
                    let mut words = part.step_by(4).map(|address| (address, from(address)..from(address) + 4));
                    port.trace(ItemAccess::Copied(&mut words));
                }
            }
            &Output::Place { ref place, ref extent, element_shift, initialises } => {
                let [(across, columns), (down, rows)] = [0, 1].map(|axis| slabs(place, extent, element_shift, axis));
                let (across, down) = (u64::from(across), u64::from(down));
                let (columns, rows) = (columns((item % across) as u32), rows((item / across % down) as u32));
                let slab = Slab { columns, rows, layer: (item / across / down) as u32, element_shift };
                bytes.resize(slab.row_bytes() * slab.rows.len(), 0);
                self.read(port, Some(&slab), 0, bytes);
                slab.write(port, writer, place, initialises, bytes);
                if port.is_traced() {
                    slab.trace(port, &self.from, place);
                }
            }
        }
        let prices = &port.shared.config.cycles;
        tally.cycles += (bytes.len() as u64).div_ceil(BLOCK_BYTES)
            * if writer == Reader::CopyEngine { prices.copy_line } else { prices.fetch };
        Ok(())
    }
}

/// The rows that a slab has in one block: their bytes there, and their bytes in scratch.
type Rows<'a> = &'a mut dyn Iterator<Item = (Range<usize>, Range<usize>)>;

impl Slab {
    fn row_bytes(&self) -> usize {
        self.columns.len() << self.element_shift
    }

    /// Tells the trace where each element that it wrote came from.
    #[cold]
    fn trace(&self, port: &mut Port, from: &Input, to: &CopyPlace) {
        let (source, samples) = match *from {
            Input::Place(place) => (place, 1),
            Input::Samples(surface, _) => (CopyPlace::Texture(surface, [0; 3]), surface.samples()),
            Input::Buffer(_) | Input::Value(..) => return,
        };
        let address = |place: &CopyPlace, column: u32, row: u32| match (*place, corner(place)) {
            (CopyPlace::Texture(surface, _), [x, y, z]) => surface.address_of(x + column, y + row, z + self.layer),
            (CopyPlace::Linear { address, row_pitch, layer_pitch }, _) => {
                address
                    + layer_pitch * u64::from(self.layer)
                    + row_pitch * u64::from(row)
                    + (u64::from(column) << self.element_shift)
            }
        };
        let elements = self.rows.clone().flat_map(|row| self.columns.clone().map(move |column| (column, row)));
        port.trace(ItemAccess::Copied(&mut elements.map(|(column, row)| {
            let start = address(&source, column * samples, row);
            (address(to, column, row), start..start + (u64::from(samples) << self.element_shift))
        })));
    }

    /// Calls `visit` with the address of each row in a buffer, and its bytes in scratch.
    fn for_each_row(&self, address: u64, row_pitch: u64, layer_pitch: u64, mut visit: impl FnMut(u64, Range<usize>)) {
        let first = address
            .wrapping_add(layer_pitch.wrapping_mul(self.layer.into()))
            .wrapping_add(u64::from(self.columns.start) << self.element_shift);
        for (index, row) in self.rows.clone().enumerate() {
            visit(
                first.wrapping_add(row_pitch.wrapping_mul(row.into())),
                index * self.row_bytes()..(index + 1) * self.row_bytes(),
            );
        }
    }

    /// Calls `visit` with the position of each block in a surface, and the slab's rows there.
    fn for_each_block(&self, place: &CopyPlace, surface: &Surface, mut visit: impl FnMut(u32, Rows)) {
        let [left, top, front] = corner(place);
        let (left, top, layer) = (left + self.columns.start, top + self.rows.start, front + self.layer);
        if surface.element_shift != self.element_shift {
            return;
        }
        for rows in split(top..top + self.rows.len() as u32, surface.row_shift) {
            for columns in split(left..left + self.columns.len() as u32, surface.column_shift) {
                let size = columns.len() << self.element_shift;
                let mut rows_here = rows.clone().map(|row| {
                    let within = surface.offset_in_block(columns.start, row) as usize;
                    let packed = (row - top) as usize * self.row_bytes()
                        + (((columns.start - left) as usize) << self.element_shift);
                    (within..within + size, packed..packed + size)
                });
                visit(surface.block_index(columns.start, rows.start, layer), &mut rows_here);
            }
        }
    }

    fn read(&self, port: &mut Port, reader: Reader, place: &CopyPlace, bytes: &mut [u8]) {
        bytes.fill(0);
        match *place {
            CopyPlace::Linear { address, row_pitch, layer_pitch } => {
                self.for_each_row(address, row_pitch, layer_pitch, |address, row| {
                    port.read(reader, address, &mut bytes[row])
                });
            }
            CopyPlace::Texture(ref surface, _) => self.for_each_block(place, surface, |index, rows| {
                let line = port.line(reader, surface.first_block().wrapping_add(index), Some(surface));
                rows.for_each(|(within, packed)| bytes[packed].copy_from_slice(&line.0[within]));
            }),
        }
    }

    fn write(&self, port: &mut Port, writer: Reader, place: &CopyPlace, initialises: bool, bytes: &[u8]) {
        match *place {
            CopyPlace::Linear { address, row_pitch, layer_pitch } => {
                self.for_each_row(address, row_pitch, layer_pitch, |address, row| {
                    port.write(writer, address, &bytes[row])
                });
            }
            CopyPlace::Texture(ref surface, _) => self.for_each_block(place, surface, |index, rows| {
                let block = surface.first_block().wrapping_add(index);
                let effect = match BlockMetadata::of(surface, index) {
                    Some(metadata) if initialises => metadata.set_code(PLAIN),
                    _ => port.effect_on(writer, surface, block),
                };
                port.store(writer, block, effect, |line: &mut Block| {
                    rows.fold(ByteMask::NONE, |mut written, (within, packed)| {
                        line.0[within.clone()].copy_from_slice(&bytes[packed]);
                        written |= ByteMask::of(within);
                        written
                    })
                });
            }),
        }
    }
}

/// Averages each pixel's samples; an integer format takes the first.
fn average(level: SimdLevel, format: Format, surface: &Surface, samples: &[u8], out: &mut [u8]) {
    let (size, count) = (surface.element_bytes() as usize, surface.samples() as usize);
    let taken = if format.is_integer() { 1 } else { count };
    let [mut words, mut values, mut sums] = [[Lanes::ZERO; 4]; 3];
    for (pixels, out) in samples.chunks(size * count * LANES).zip(out.chunks_mut(size * LANES)) {
        for sample in 0..taken {
            for (lane, pixel) in pixels.chunks_exact(size * count).enumerate() {
                let element = element_words(&pixel[sample * size..][..size]);
                (0..4).for_each(|word| words[word].0[lane] = element[word]);
            }
            unpack(level, format, &words, 0xF, &mut values);
            for (sum, value) in sums.iter_mut().zip(&values) {
                let share = |lane: usize| value.f32()[lane] / taken as f32;
                *sum = match sample {
                    _ if taken == 1 => *value,
                    0 => Lanes(std::array::from_fn(|lane| share(lane).to_bits())),
                    _ => Lanes(std::array::from_fn(|lane| (sum.f32()[lane] + share(lane)).to_bits())),
                };
            }
        }
        pack(level, format, sums.each_ref(), &mut words);
        for (lane, out) in out.chunks_exact_mut(size).enumerate() {
            out.copy_from_slice(&bytemuck::bytes_of(&words.each_ref().map(|word| word.0[lane]))[..size]);
        }
    }
}
