//! The shader compiler, and the executor without a machine behind it, at each SIMD level.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use emu_shaders::*;

const SOURCE: &str = include_str!("shaders.hlsl");
const KERNELS: [&str; 5] = ["arithmetic", "transcendental", "divergent", "shared_memory", "local_array"];

/// The kernels only store.
struct Sink;

#[rustfmt::skip]
impl Resources for Sink {
    fn store(&mut self, _: Slot, _: &Lanes, _: Mask, words: &[&Lanes]) { std::hint::black_box(words); }
    fn load_uniform(&mut self, _: Slot, _: u32, _: &mut [u32]) {}
    fn load(&mut self, _: Slot, _: &Lanes, _: Mask, _: &mut [Lanes]) {}
    fn load_short(&mut self, _: Slot, _: &Lanes, _: Mask, _: &mut Lanes) {}
    fn store_short(&mut self, _: Slot, _: &Lanes, _: Mask, _: &Lanes) {}
    fn long_atomic(&mut self, _: Slot, _: &Atomic<[&Lanes; 2]>, _: Mask, _: &mut [Lanes; 2]) {}
    fn watch_tiles(&mut self) {}
    fn take_unmapped_lanes(&mut self) -> Mask { 0 }
    fn load_texel(&mut self, _: Slot, _: [&Lanes; 3], _: &Lanes, _: Mask, _: &mut [Lanes; 4]) {}
    fn store_texel(&mut self, _: Slot, _: [&Lanes; 3], _: Mask, _: [&Lanes; 4]) {}
    fn atomic(&mut self, _: Slot, _: &Atomic, _: Mask, _: Option<&mut Lanes>) {}
    fn count(&mut self, _: Slot, _: bool, _: Mask, _: &mut Lanes) {}
    fn sample(&mut self, _: &Sample, _: Mask, _: &mut [Lanes; 4]) {}
    fn level_of_detail(&mut self, _: &Sample, _: &mut [Lanes; 2]) {}
    fn dimensions(&mut self, _: Slot) -> Dimensions { Dimensions::default() }
}

fn compile(entry: &str) -> Shader {
    Shader::from_hlsl(SOURCE, entry, Stage::Compute).unwrap()
}

fn execute(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("execute");
    for kernel in KERNELS {
        let shader = compile(kernel);
        group.throughput(Throughput::Elements(shader.reflection().group_size.iter().product::<u32>().into()));
        for level in SimdLevel::all() {
            let mut executor = Executor::new(level, u64::MAX);
            executor.begin(&shader, &mut Sink);
            group.bench_function(BenchmarkId::new(kernel, level), |bencher| {
                bencher.iter(|| executor.run_group([3, 5, 0], &mut Sink).unwrap());
            });
        }
    }
}

fn compile_hlsl(criterion: &mut Criterion) {
    criterion.bench_function("compile", |bencher| bencher.iter(|| compile("divergent")));
}

criterion_group!(benches, execute, compile_hlsl);
criterion_main!(benches);
