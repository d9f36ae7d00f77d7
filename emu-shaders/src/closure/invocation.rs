//! One run of a closure.

use std::cell::{Cell, RefCell};

use bytemuck::Pod;
use glam::UVec3;
use smallvec::SmallVec;

use super::data::Attribute;
use super::handles::*;
use crate::lanes::{LANES, Lanes, Mask, each_lane, thread_in_group};
use crate::resources::{Atomic, AtomicOp, Lod, Resources, Sample, Slot};

pub(crate) struct Function {
    pub run: Box<dyn Fn(&Invocation) + Send + Sync>,
    pub cost: u32,
}

/// What the invocations of one batch share.
pub(crate) struct Batch<'a> {
    pub inputs: &'a [Lanes],
    pub outputs: &'a mut [Lanes],
    pub resources: &'a mut dyn Resources,
    pub group: [u32; 3],
    pub group_size: [u32; 3],
    /// The index in its group of lane 0.
    pub first_thread: u32,
}

impl Function {
    /// Returns the lanes that were not discarded, and the instructions that the batch stands for.
    pub fn run_batch(&self, batch: Batch, lanes: Mask) -> (Mask, u64) {
        batch.outputs.fill(Lanes::ZERO);
        let mut invocation =
            Invocation { batch: RefCell::new(batch), lane: 0, live: Cell::new(lanes), accesses: Cell::new(0) };
        let mut most_accesses = 0;
        for lane in each_lane(lanes) {
            invocation.lane = lane;
            (self.run)(&invocation);
            most_accesses = invocation.accesses.take().max(most_accesses);
        }
        (invocation.live.get(), u64::from(self.cost) + most_accesses)
    }
}

/// One vertex, pixel or thread. Accesses out of range read zero and write nothing.
pub struct Invocation<'a> {
    batch: RefCell<Batch<'a>>,
    lane: usize,
    live: Cell<Mask>,
    accesses: Cell<u64>,
}

type Words<T> = SmallVec<[T; 4]>;

fn splats(value: impl Attribute) -> [Lanes; 4] {
    value.to_words().map(Lanes::splat)
}

fn slot(binding: u32) -> Slot {
    Slot { binding, element: 0, site: binding }
}

/// Stays out of range if the index is.
fn offset_of<T>(index: u32) -> Lanes {
    let stride = size_of::<T>() as u32;
    Lanes::splat(index.min(u32::MAX / stride - 1) * stride)
}

impl Invocation<'_> {
    /// `SV_DispatchThreadID`. Like the other IDs, it is zero outside a compute shader.
    pub fn dispatch_thread_id(&self) -> UVec3 {
        self.group_id() * UVec3::from(self.batch.borrow().group_size) + self.group_thread_id()
    }

    /// `SV_GroupID`.
    pub fn group_id(&self) -> UVec3 {
        self.batch.borrow().group.into()
    }

    /// `SV_GroupThreadID`.
    pub fn group_thread_id(&self) -> UVec3 {
        thread_in_group(self.group_index(), self.batch.borrow().group_size).into()
    }

    /// `SV_GroupIndex`.
    pub fn group_index(&self) -> u32 {
        let batch = self.batch.borrow();
        (batch.first_thread + self.lane as u32) % batch.group_size.iter().product::<u32>()
    }

    /// Reads an input.
    pub fn input<T: Attribute>(&self, input: Input<T>) -> T {
        self.own(&self.batch.borrow().inputs[input.0 as usize..][..T::COMPONENTS as usize])
    }

    /// Sets an output.
    pub fn output<T: Attribute>(&self, output: Output<T>, value: T) {
        let outputs = &mut self.batch.borrow_mut().outputs[output.0 as usize..][..T::COMPONENTS as usize];
        outputs.iter_mut().zip(value.to_words()).for_each(|(output, word)| output.0[self.lane] = word);
    }

    /// Drops this pixel. The closure goes on, but its later stores and atomics do nothing.
    pub fn discard(&self, _: Discard) {
        self.live.set(self.live.get() & !self.mask());
    }

    /// Reads a constant buffer.
    pub fn constants<T: Pod>(&self, constants: Constants<T>) -> T {
        let mut words: SmallVec<[u32; 32]> = SmallVec::from_elem(0, size_of::<T>() / 4);
        self.batch.borrow_mut().resources.load_uniform(slot(constants.0), 0, &mut words);
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words))
    }

    /// Reads an element of a [`Buffer`] or an [`RwBuffer`].
    pub fn load<T: Pod>(&self, buffer: impl Into<Buffer<T>>, index: u32) -> T {
        let (buffer, mut lanes) = (buffer.into(), Words::from_elem(Lanes::ZERO, size_of::<T>() / 4));
        self.access(|resources| resources.load(slot(buffer.0), &offset_of::<T>(index), self.mask(), &mut lanes));
        let words: Words<u32> = lanes.iter().map(|lanes| lanes.0[self.lane]).collect();
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&words))
    }

    /// Writes an element.
    pub fn store<T: Pod>(&self, buffer: RwBuffer<T>, index: u32, value: T) {
        let word = |bytes: &[u8; 4]| Lanes::splat(u32::from_ne_bytes(*bytes));
        let lanes: Words<Lanes> = bytemuck::bytes_of(&value).as_chunks().0.iter().map(word).collect();
        let words: Words<&Lanes> = lanes.iter().collect();
        self.change(|resources| resources.store(slot(buffer.0), &offset_of::<T>(index), self.mask(), &words));
    }

    /// Combines an element with `value`, and returns what it held. Only `CompareExchange` looks at `compare`.
    pub fn atomic(&self, buffer: AtomicBuffer, index: u32, op: AtomicOp, value: u32, compare: u32) -> u32 {
        let (at, mut old) = ([&offset_of::<u32>(index), &Lanes::ZERO, &Lanes::ZERO], Lanes::ZERO);
        let atomic = Atomic { op, at, value: &Lanes::splat(value), compare: &Lanes::splat(compare) };
        self.change(|resources| resources.atomic(slot(buffer.0), &atomic, self.mask(), Some(&mut old)));
        old.0[self.lane]
    }

    /// Reads a texel of a [`Texture`] or an [`RwTexture`]. `level` is the mip, or a multisampled texture's sample.
    pub fn load_texel<T: Attribute>(
        &self,
        texture: impl Into<Texture<T>>,
        at: impl Attribute<Component = u32>,
        level: u32,
    ) -> T {
        let (texture, [x, y, z, _], mut texel) = (texture.into(), &splats(at), [Lanes::ZERO; 4]);
        self.access(|resources| {
            resources.load_texel(slot(texture.0), [x, y, z], &Lanes::splat(level), self.mask(), &mut texel)
        });
        self.own(&texel)
    }

    /// Writes a texel.
    pub fn store_texel<T: Attribute>(&self, texture: RwTexture<T>, at: impl Attribute<Component = u32>, value: T) {
        let ([x, y, z, _], texel) = (&splats(at), splats(value));
        self.change(|resources| resources.store_texel(slot(texture.0), [x, y, z], self.mask(), texel.each_ref()));
    }

    /// `SampleLevel`. A closure sees no neighbouring pixels, so there is no `Sample`.
    pub fn sample_level<T: Attribute<Component = f32>>(
        &self,
        texture: Texture<T>,
        sampler: Sampler,
        at: impl Attribute<Component = f32>,
        level: f32,
    ) -> T {
        let (coords, level, mut texel) = (splats(at), Lanes::splat(level.to_bits()), [Lanes::ZERO; 4]);
        let sample = Sample {
            texture: slot(texture.0),
            sampler: slot(sampler.0),
            coords: coords.each_ref(),
            lod: Lod::Level(&level),
            min_lod: None,
            compare: None,
            offset: None,
            gather: None,
            used: (1 << T::COMPONENTS) - 1,
        };
        self.access(|resources| resources.sample(&sample, self.mask(), &mut texel));
        self.own(&texel)
    }

    /// Width, height and depth or array length.
    pub fn texture_size<T>(&self, texture: impl Into<Texture<T>>) -> UVec3 {
        let texture = texture.into();
        self.access(|resources| resources.dimensions(slot(texture.0))).size.into()
    }

    fn mask(&self) -> Mask {
        1 << (self.lane % LANES)
    }

    fn own<T: Attribute>(&self, lanes: &[Lanes]) -> T {
        T::from_words(std::array::from_fn(|i| lanes.get(i).map_or(0, |lanes| lanes.0[self.lane])))
    }

    fn access<T>(&self, access: impl FnOnce(&mut dyn Resources) -> T) -> T {
        self.accesses.update(|count| count + 1);
        access(self.batch.borrow_mut().resources)
    }

    fn change(&self, access: impl FnOnce(&mut dyn Resources)) {
        if self.live.get() & self.mask() != 0 {
            self.access(access);
        }
    }
}
