//! The built-in barrier strategies on five kinds of frame, measured in simulated cycles instead of time.
//!
//! The figures are the same on any machine, so a change that criterion reports is a change in the model or a strategy.

use std::cell::LazyCell;
use std::path::Path;
use std::time::Duration;

use criterion::measurement::{Measurement, ValueFormatter};
use criterion::{Criterion, SamplingMode, Throughput};
use emu12::{BarrierStrategy, DeviceDesc, Profile, RunOptions, Scenario, Strategy};

const WORKLOADS: [&str; 5] = [
    "scenes/deferred.emu",
    "benches/workloads/compute-chain.emu",
    "benches/workloads/streaming.emu",
    "benches/workloads/async-compute.emu",
    "benches/workloads/aliased-transients.emu",
];

/// The simulated clock. Each run has its own, so benchmarks report through `iter_custom`.
struct Cycles;

impl Measurement for Cycles {
    type Intermediate = ();
    type Value = u64;

    fn start(&self) {}

    fn end(&self, (): ()) -> u64 {
        unreachable!("only `iter_custom` can read a device's clock")
    }

    fn add(&self, a: &u64, b: &u64) -> u64 {
        a + b
    }

    fn zero(&self) -> u64 {
        0
    }

    fn to_f64(&self, cycles: &u64) -> f64 {
        *cycles as f64
    }

    fn formatter(&self) -> &dyn ValueFormatter {
        self
    }
}

impl ValueFormatter for Cycles {
    fn scale_values(&self, _typical: f64, _values: &mut [f64]) -> &'static str {
        "cycles"
    }

    fn scale_throughputs(&self, _typical: f64, _throughput: &Throughput, _values: &mut [f64]) -> &'static str {
        "cycles"
    }

    fn scale_for_machines(&self, _values: &mut [f64]) -> &'static str {
        "cycles"
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let criterion = Criterion::default().with_measurement(Cycles).sample_size(10).nresamples(1001).without_plots();
    let criterion = criterion.warm_up_time(Duration::from_nanos(1)).measurement_time(Duration::from_millis(10));
    let mut criterion = criterion.configure_from_args();
    for path in WORKLOADS.map(|path| Path::new(env!("CARGO_MANIFEST_DIR")).join(path)) {
        let run = Scenario::open(&path)?.run(&RunOptions::new(Profile::ideal()).capture(true))?;
        let workload = run.capture().ok_or("the run kept no capture")?.workload()?;
        for profile in [Profile::gcn(), Profile::rdna2(), Profile::turing()] {
            let mut group = criterion.benchmark_group(format!(
                "{}/{}",
                path.file_stem().unwrap_or_default().display(),
                profile.name()
            ));
            group.sampling_mode(SamplingMode::Flat);
            let device = DeviceDesc::new(profile).debug_layer(false);
            for strategy in Strategy::ALL {
                // Every run takes the same cycles, so one stands for all of criterion's samples.
                let run = || workload.apply(strategy).and_then(|capture| capture.replay(&device));
                let cycles = LazyCell::new(|| run().expect("a test runs every workload").cycles);
                group.bench_function(strategy.name(), |bencher| {
                    let cycles = *cycles;
                    bencher.iter_custom(|runs| runs * cycles);
                });
            }
        }
    }
    criterion.final_summary();
    Ok(())
}
