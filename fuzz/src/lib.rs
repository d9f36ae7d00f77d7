//! What the shader targets share.

use emu_shaders::*;

const BUDGET: u64 = 20_000;

/// Compiles for each stage, and runs a batch of whatever compiles.
pub fn compile_and_run(compile: impl Fn(Stage) -> Result<Shader, CompileError>) {
    for stage in [Stage::Compute, Stage::Pixel, Stage::Vertex] {
        run(compile(stage));
    }
}

/// Prints the error, or runs a batch.
pub fn run(compiled: Result<Shader, CompileError>) {
    let shader = match compiled {
        Ok(shader) if shader.reflection().stage > Stage::Compute => return,
        Ok(shader) => shader,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let mut memory = Checked(shader.reflection());
    let mut executor = Executor::new(SimdLevel::best(), BUDGET);
    executor.begin(&shader, &mut memory);
    if shader.reflection().stage == Stage::Compute {
        let _ = executor.run_group([1, 2, 3], &mut memory);
    } else {
        executor.inputs_mut().fill(Lanes(std::array::from_fn(|lane| lane as u32)));
        let _ = executor.run(0x7777_ffff, 0x8888_0000, &mut memory);
        for slot in shader.reflection().outputs.iter().flat_map(Varying::slots) {
            executor.output(slot);
        }
    }
}

/// Holds nothing, and checks that each access is one that the reflection announces, as the machine assumes.
struct Checked<'a>(&'a Reflection);

impl Checked<'_> {
    fn binding(&self, slot: Slot) -> &Binding {
        &self.0.bindings[slot.binding as usize]
    }

    fn untyped(&self, slot: Slot) -> &Binding {
        let binding = self.binding(slot);
        assert!(matches!(
            binding.kind,
            BindingKind::Constants { .. } | BindingKind::Structured { .. } | BindingKind::Raw
        ));
        binding
    }

    fn typed(&self, slot: Slot) -> &Binding {
        let binding = self.binding(slot);
        assert!(matches!(binding.kind, BindingKind::Typed(_) | BindingKind::Texture(..)));
        binding
    }
}

fn is_writable(binding: &Binding) -> bool {
    binding.class == RegisterClass::UnorderedAccess
}

impl Resources for Checked<'_> {
    fn load_uniform(&mut self, slot: Slot, offset_bytes: u32, out: &mut [u32]) {
        assert!(self.untyped(slot).reads);
        out.fill(offset_bytes);
    }

    fn load(&mut self, slot: Slot, offset_bytes: &Lanes, _: Mask, out: &mut [Lanes]) {
        assert!(self.untyped(slot).reads);
        out.fill(*offset_bytes);
    }

    fn store(&mut self, slot: Slot, _: &Lanes, _: Mask, _: &[&Lanes]) {
        assert!(self.untyped(slot).writes && is_writable(self.binding(slot)));
    }

    fn load_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, out: &mut Lanes) {
        self.load(slot, offset_bytes, mask, std::slice::from_mut(out));
    }

    fn store_short(&mut self, slot: Slot, offset_bytes: &Lanes, mask: Mask, value: &Lanes) {
        self.store(slot, offset_bytes, mask, &[value]);
    }

    fn long_atomic(&mut self, slot: Slot, _: &Atomic<[&Lanes; 2]>, _: Mask, _: &mut [Lanes; 2]) {
        assert!(self.binding(slot).atomics && is_writable(self.binding(slot)));
    }

    fn watch_tiles(&mut self) {}

    fn take_unmapped_lanes(&mut self) -> Mask {
        0
    }

    fn load_texel(&mut self, slot: Slot, at: [&Lanes; 3], _: &Lanes, _: Mask, out: &mut [Lanes; 4]) {
        assert!(self.typed(slot).reads);
        out.fill(*at[0]);
    }

    fn store_texel(&mut self, slot: Slot, _: [&Lanes; 3], _: Mask, _: [&Lanes; 4]) {
        assert!(self.typed(slot).writes && is_writable(self.binding(slot)));
    }

    fn atomic(&mut self, slot: Slot, _: &Atomic, _: Mask, old: Option<&mut Lanes>) {
        let binding = self.binding(slot);
        assert!(binding.atomics && is_writable(binding) && (old.is_none() || binding.uses_atomic_result));
    }

    fn count(&mut self, slot: Slot, _: bool, _: Mask, _: &mut Lanes) {
        assert!(self.untyped(slot).counter && is_writable(self.binding(slot)));
    }

    fn sample(&mut self, sample: &Sample, _: Mask, out: &mut [Lanes; 4]) {
        assert!(self.typed(sample.texture).reads && self.binding(sample.sampler).class == RegisterClass::Sampler);
        *out = sample.coords.map(|lanes| *lanes);
    }

    fn level_of_detail(&mut self, sample: &Sample, _: &mut [Lanes; 2]) {
        self.typed(sample.texture);
        assert!(self.binding(sample.sampler).class == RegisterClass::Sampler);
    }

    fn dimensions(&mut self, slot: Slot) -> Dimensions {
        assert!(self.binding(slot).class != RegisterClass::Sampler);
        Dimensions::default()
    }
}
