//! Plain memory for shaders to run on.

use std::collections::BTreeMap;

use emu_shaders::*;

pub use crate::dxc::SHORT;

pub const BUDGET: u64 = 1_000_000;

/// Words by the name of a binding, or by `name[element]`. A texture is four words a texel, and `WIDTH` texels wide.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {
    pub words: BTreeMap<String, Vec<u32>>,
    /// A description of each sample, as lane 0 made it.
    pub samples: Vec<String>,
    pub counter: u32,
    pub last_load_site: u32,
    bindings: Vec<Binding>,
}

pub const WIDTH: u32 = 8;

impl Memory {
    pub fn with(mut self, name: &str, words: impl IntoIterator<Item = u32>) -> Self {
        self.words.insert(name.into(), words.into_iter().collect());
        self
    }

    pub fn begin(&mut self, shader: &Shader, level: SimdLevel) -> Executor {
        self.bindings = shader.reflection().bindings.clone();
        let mut executor = Executor::new(level, BUDGET);
        executor.begin(shader, self);
        executor
    }

    /// Runs one group at every SIMD level, which must agree.
    pub fn run(self, shader: &Shader) -> Self {
        let run = |level| {
            let mut memory = self.clone();
            memory.begin(shader, level).run_group([0; 3], &mut memory).unwrap();
            memory
        };
        let results: Vec<Self> = SimdLevel::all().into_iter().map(run).collect();
        assert!(results.iter().all(|result| *result == results[0]), "SIMD levels differ");
        results[0].clone()
    }

    fn name(&self, slot: Slot) -> String {
        let Binding { name, count, .. } = &self.bindings[slot.binding as usize];
        if *count == Some(1) { name.clone() } else { format!("{name}[{}]", slot.element) }
    }

    fn word(&mut self, slot: Slot, index: usize) -> Option<&mut u32> {
        let name = self.name(slot);
        self.words.get_mut(&name).unwrap_or_else(|| panic!("'{name}' is not bound")).get_mut(index)
    }

    fn read(&mut self, slot: Slot, index: usize) -> u32 {
        self.word(slot, index).map_or(0, |word| *word)
    }

    fn write(&mut self, slot: Slot, index: usize, value: u32) {
        self.word(slot, index).into_iter().for_each(|word| *word = value);
    }
}

fn lanes(mask: Mask) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |lane| mask >> lane & 1 != 0)
}

fn texel(at: [&Lanes; 3], lane: usize) -> usize {
    4 * (at[0].0[lane] as usize + at[1].0[lane] as usize * WIDTH as usize)
}

impl Resources for Memory {
    fn load_uniform(&mut self, slot: Slot, offset: u32, out: &mut [u32]) {
        out.iter_mut().zip(offset as usize / 4..).for_each(|(word, index)| *word = self.read(slot, index));
    }

    fn load(&mut self, slot: Slot, offset: &Lanes, mask: Mask, out: &mut [Lanes]) {
        self.last_load_site = slot.site;
        for lane in lanes(mask) {
            out.iter_mut()
                .zip(offset.0[lane] as usize / 4..)
                .for_each(|(word, index)| word.0[lane] = self.read(slot, index));
        }
    }

    fn store(&mut self, slot: Slot, offset: &Lanes, mask: Mask, words: &[&Lanes]) {
        for lane in lanes(mask) {
            words
                .iter()
                .zip(offset.0[lane] as usize / 4..)
                .for_each(|(word, index)| self.write(slot, index, word.0[lane]));
        }
    }

    fn load_short(&mut self, slot: Slot, offset: &Lanes, mask: Mask, out: &mut Lanes) {
        for lane in lanes(mask) {
            out.0[lane] = self.read(slot, offset.0[lane] as usize / 4) >> (offset.0[lane] % 4 * 8) & 0xffff;
        }
    }

    fn store_short(&mut self, slot: Slot, offset: &Lanes, mask: Mask, value: &Lanes) {
        for lane in lanes(mask) {
            let (index, shift) = (offset.0[lane] as usize / 4, offset.0[lane] % 4 * 8);
            self.word(slot, index)
                .into_iter()
                .for_each(|word| *word = *word & !(0xffff << shift) | value.0[lane] << shift);
        }
    }

    fn long_atomic(&mut self, slot: Slot, atomic: &Atomic<[&Lanes; 2]>, mask: Mask, old: &mut [Lanes; 2]) {
        let long = |[low, high]: [u32; 2]| u64::from(low) | u64::from(high) << 32;
        for lane in lanes(mask) {
            let index = atomic.at[0].0[lane] as usize / 4;
            let before = [self.read(slot, index), self.read(slot, index + 1)];
            let [value, compare] = [atomic.value, atomic.compare].map(|words| long(words.map(|word| word.0[lane])));
            let after = atomic.op.apply_long(long(before), value, compare);
            self.write(slot, index, after as u32);
            self.write(slot, index + 1, (after >> 32) as u32);
            [old[0].0[lane], old[1].0[lane]] = before;
        }
    }

    fn watch_tiles(&mut self) {}

    /// The odd ones.
    fn take_unmapped_lanes(&mut self) -> Mask {
        0xaaaa_aaaa_aaaa_aaaa
    }

    fn load_texel(&mut self, slot: Slot, at: [&Lanes; 3], level: &Lanes, mask: Mask, out: &mut [Lanes; 4]) {
        for lane in lanes(mask) {
            for (word, index) in out.iter_mut().zip(texel(at, lane)..) {
                word.0[lane] = self.read(slot, index) + 1000 * level.0[lane];
            }
        }
    }

    fn store_texel(&mut self, slot: Slot, at: [&Lanes; 3], mask: Mask, value: [&Lanes; 4]) {
        for lane in lanes(mask) {
            value.iter().zip(texel(at, lane)..).for_each(|(word, index)| self.write(slot, index, word.0[lane]));
        }
    }

    fn atomic(&mut self, slot: Slot, atomic: &Atomic, mask: Mask, mut old: Option<&mut Lanes>) {
        let is_typed =
            matches!(self.bindings[slot.binding as usize].kind, BindingKind::Typed(_) | BindingKind::Texture(..));
        for lane in lanes(mask) {
            let index = if is_typed { texel(atomic.at, lane) } else { atomic.at[0].0[lane] as usize / 4 };
            let before = self.read(slot, index);
            self.write(slot, index, atomic.op.apply(before, atomic.value.0[lane], atomic.compare.0[lane]));
            old.iter_mut().for_each(|old| old.0[lane] = before);
        }
    }

    fn count(&mut self, _: Slot, increment: bool, mask: Mask, out: &mut Lanes) {
        for lane in lanes(mask) {
            out.0[lane] = self.counter.wrapping_sub((!increment).into());
            self.counter = out.0[lane].wrapping_add(increment.into());
        }
    }

    /// Gives its coordinates back.
    fn sample(&mut self, sample: &Sample, _: Mask, out: &mut [Lanes; 4]) {
        let first = |lanes: &Lanes| lanes.f32()[0];
        let mut text =
            format!("{} {} {:?}", self.name(sample.texture), self.name(sample.sampler), sample.coords.map(first));
        text += &match sample.lod {
            _ if let Some(channel) = sample.gather => format!(" gather {channel}"),
            Lod::Implicit => String::new(),
            Lod::Bias(bias) => format!(" bias {}", first(bias)),
            Lod::Level(level) => format!(" level {}", first(level)),
            Lod::Gradients(ddx, ddy) => format!(" gradients {:?} {:?}", ddx.map(first), ddy.map(first)),
        };
        text.extend(sample.compare.map(|reference| format!(" compare {}", first(reference))));
        text.extend(sample.offset.map(|offset| format!(" offset {:?}", offset.map(|lanes| lanes.i32()[0]))));
        text.extend(sample.min_lod.map(|level| format!(" from {}", first(level))));
        self.samples.push(text);
        *out = sample.coords.map(|lanes| *lanes);
    }

    fn level_of_detail(&mut self, _: &Sample, out: &mut [Lanes; 2]) {
        *out = [2f32, 2.5].map(|level| Lanes::splat(level.to_bits()));
    }

    fn dimensions(&mut self, _: Slot) -> Dimensions {
        Dimensions { size: [96, 40, 6], mips: 5, samples: 4 }
    }
}

#[track_caller]
pub fn compile(source: &str, stage: Stage) -> Shader {
    let hlsl = Hlsl::new(source).enable_16bit_types(source.starts_with(SHORT));
    hlsl.compile("main", stage).unwrap_or_else(|error| panic!("{error}"))
}

pub const THREADS: u32 = 100;

/// What `uint f(uint i)` gives in each thread of a group that is one wave and a part.
#[track_caller]
pub fn results_on(memory: Memory, source: &str) -> Vec<u32> {
    let main = "void main(uint i : SV_GroupIndex) { results[i] = f(i); }";
    let source = format!("{source}\nRWStructuredBuffer<uint> results;\n[numthreads({THREADS}, 1, 1)] {main}");
    let run =
        |shader: &Shader| memory.clone().with("results", [0; THREADS as usize]).run(shader).words["results"].clone();
    let results = run(&compile(&source, Stage::Compute));
    if let Some(theirs) = crate::dxc::compile(&source) {
        assert_eq!(run(&theirs), results, "DXC's DXIL differs:\n{source}");
    }
    results
}

/// Checks `uint f(uint i)` in each thread.
#[track_caller]
pub fn check(source: &str, expected: impl Fn(u32) -> u32) {
    assert_eq!(results_on(Memory::default(), source), (0..THREADS).map(expected).collect::<Vec<_>>(), "{source}");
}

/// Checks that each line of `claims` is true in all its components.
#[track_caller]
pub fn holds_on(memory: &Memory, declarations: &str, claims: &str) {
    for claim in claims.lines().map(str::trim).filter(|claim| !claim.is_empty()) {
        let (setup, claim) = claim.rsplit_once(';').unwrap_or(("", claim));
        let source = format!("{declarations}\nuint f(uint i) {{ {setup}; return all({claim}); }}");
        assert!(results_on(memory.clone(), &source).iter().all(|&result| result == 1), "false: {setup}; {claim}");
    }
}

#[track_caller]
pub fn holds(declarations: &str, claims: &str) {
    holds_on(&Memory::default(), declarations, claims);
}
