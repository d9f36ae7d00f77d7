//! The host time that each part of the machine takes, and the scenes on one thread and on all.
//!
//! Each part is a scenario in `benches/parts` that leans on it. Its first row is the lightest, so a run shows what
//! the part adds as a ratio.

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use emu12::{DeviceDesc, Profile, RunOptions, Scenario};

/// A scenario, the value that it varies, and the rows.
const PARTS: [(&str, &str, &[i64]); 4] = [
    ("rasteriser", "CELL", &[1024, 32, 8, 2]),
    ("sampler", "FILTER", &[0, 1, 2, 3]),
    ("compressor", "NOISE", &[0, 3, 15, 255]),
    ("barriers", "BARRIERS", &[0, 1]),
];
const SCENES: [&str; 6] = ["compute", "deferred", "fill", "geometry", "passes", "raymarch"];

fn open(path: &str, name: &str, value: i64) -> Scenario {
    let scenario = Scenario::open(Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    scenario.and_then(|scenario| scenario.define(name, value)).unwrap_or_else(|error| panic!("{error}"))
}

/// Times rows of a scenario and a number of threads, on `strict` with the debug layer on.
fn time(criterion: &mut Criterion, name: &str, rows: impl Iterator<Item = (String, Scenario, usize)>) {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(500));
    for (row, scenario, threads) in rows {
        let mut device = DeviceDesc::from(Profile::strict());
        device.threads = threads;
        let options = RunOptions::new(device).reference(false);
        group.bench_function(row, |bencher| {
            bencher.iter(|| assert!(scenario.run(&options).is_ok_and(|run| run.passed())))
        });
    }
    group.finish();
}

fn parts(criterion: &mut Criterion) {
    for (part, name, values) in PARTS {
        let row =
            |value: &i64| (format!("{name}={value}"), open(&format!("benches/parts/{part}.emu"), name, *value), 1);
        time(criterion, part, values.iter().map(row));
    }
}

fn scenes(criterion: &mut Criterion) {
    for scene in SCENES {
        let row = |(row, threads): (&str, usize)| {
            (row.to_owned(), open(&format!("scenes/{scene}.emu"), "FRAMES", 4), threads)
        };
        time(criterion, scene, [("one thread", 1), ("all threads", 0)].into_iter().map(row));
    }
}

criterion_group!(benches, parts, scenes);
criterion_main!(benches);
