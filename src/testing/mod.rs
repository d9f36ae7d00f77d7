//! Rendering tests under `cargo test`: exact images, and a failure on any race.
//!
//! ```
//! use emu12::testing::{Rig, assert_race_free};
//! use emu12::{Format, ResourceBarrier, ResourceStates as State};
//!
//! const HLSL: &str = "
//!     Texture2D scene : register(t0);
//!     float4 vs(uint i : SV_VertexID) : SV_Position { return float4(i == 1 ? 3 : -1, i == 2 ? -3 : 1, 0, 1); }
//!     float4 invert(float4 p : SV_Position) : SV_Target { return 1 - scene[p.xy]; }";
//!
//! let picture = assert_race_free(2, |device| {
//!     let rig = Rig::new(device)?;
//!     let scene = rig.render_target("scene", Format::R8G8B8A8Unorm, 64, 64)?;
//!     let screen = rig.render_target("screen", Format::R8G8B8A8Unorm, 64, 64)?;
//!     let invert = rig.graphics(HLSL, "vs", "invert", "DescriptorTable(SRV(t0))", Format::R8G8B8A8Unorm)?;
//!     rig.execute(|list| {
//!         list.clear_render_target_view(rig.rtv(&scene)?, [1.0, 0.0, 0.0, 0.0], &[]);
//!         list.resource_barrier(&[ResourceBarrier::transition(&scene, State::RENDER_TARGET, State::PIXEL_SHADER_RESOURCE)]);
//!         rig.begin_pass(list, &invert, &screen)?;
//!         list.set_graphics_root_descriptor_table(0, rig.srv(&scene)?);
//!         list.draw_instanced(3, 1, 0, 0);
//!         Ok(())
//!     })?;
//!     rig.read_texture(&screen, 0)
//! });
//! assert_eq!(picture.texel(5, 5), Some([0.0, 1.0, 1.0, 1.0]));
//! ```

mod rig;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use emu_api::{Capture, Device, DeviceDesc, Profile, Severity};
pub use rig::Rig;

use crate::golden_file::GoldenFile;
use crate::picture::Picture;
use crate::report::Report;
use crate::scenario::{Contents, Output, ideal_twin};
use crate::story::Voice;
use crate::wording::{grouped, percent};
use crate::{files, story};

/// What a frame under test returns, so that `?` works on any error.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Whether golden files are to be rewritten.
pub(crate) fn is_updating() -> bool {
    std::env::var_os("EMU12_UPDATE").is_some_and(|value| !value.is_empty() && value != "0")
}

/// Asserts that a picture equals a PNG exactly. Any other kind of file holds the picture's raw bytes.
///
/// With `EMU12_UPDATE=1` in the environment, a file that differs or is missing is written instead.
///
/// # Panics
///
/// If they differ, after writing `NAME.actual.png` and `NAME.diff.png` beside the file.
#[track_caller]
pub fn assert_golden(picture: &Picture, path: impl AsRef<Path>) {
    assert_golden_within(picture, path, 0.0);
}

/// As [`assert_golden`], where each channel may be off by `tolerance` 8-bit steps.
#[track_caller]
pub fn assert_golden_within(picture: &Picture, path: impl AsRef<Path>, tolerance: f32) {
    let path = path.as_ref();
    let golden = GoldenFile { path: path.to_owned(), got: Arc::new(Contents::Picture(picture.clone())), tolerance };
    let Err(difference) = golden.check(files::read(path)) else { return };
    if is_updating() {
        return golden.accept().unwrap_or_else(|error| panic!("{error}"));
    }
    let evidence = match golden.leave_evidence() {
        Ok(paths) => paths.iter().map(|path| format!("\n  wrote {}", path.display())).collect(),
        Err(error) => format!("\n  {}", error.message()),
    };
    panic!(
        "the picture is not {}: {difference}{evidence}\nif it is right, run the test with EMU12_UPDATE=1",
        path.display()
    );
}

/// Runs a frame on `ideal`, on every other built-in profile, and on `strict` with seeds 0 to `seeds` - 1. Returns its
/// result.
///
/// # Panics
///
/// If the frame fails, the debug layer finds an error or a warning, or a result differs from the one on `ideal`. The
/// message has the diagnostics, the first wrong read, and the path of a [`Report`].
#[track_caller]
pub fn assert_race_free<T: PartialEq>(seeds: u64, frame: impl Fn(&Device) -> Result<T>) -> T {
    let meant = match frame(&Device::new(Profile::ideal())) {
        Ok(meant) => meant,
        Err(error) => panic!("the frame fails on ideal: {error}"),
    };
    let strict = (0..seeds.max(1)).map(|seed| DeviceDesc::new(Profile::strict()).seed(seed));
    let others = Profile::built_in().into_iter().filter(|profile| !profile.is_ideal() && *profile != Profile::strict());
    for desc in strict.chain(others.map(DeviceDesc::new)) {
        let device = Device::new(desc.capture(true));
        let fault = match frame(&device) {
            Ok(got) => (got != meant).then(|| "its result differs from the one on ideal".to_owned()),
            Err(error) => Some(error.to_string()),
        };
        if let Some(message) = failure(&device, fault) {
            panic!("{message}");
        }
    }
    meant
}

/// Runs a frame on one profile, and returns the cycles that it took.
///
/// # Panics
///
/// If they are more than `budget`, naming the dearest barriers; or if the frame fails or is not legal.
#[track_caller]
pub fn assert_cycles_within<T>(profile: Profile, budget: u64, frame: impl FnOnce(&Device) -> Result<T>) -> u64 {
    let device = Device::new(DeviceDesc::new(profile).capture(true).costs_by_call(true));
    if let Some(message) = failure(&device, frame(&device).err().map(|error| error.to_string())) {
        panic!("{message}");
    }
    let mut costs = device.barrier_costs_by_call();
    costs.sort_by_key(|total| std::cmp::Reverse(total.cost.cycles()));
    let dearest: String = costs
        .iter()
        .take(5)
        .map(|total| format!("\n  {} cycles at {}", grouped(total.cost.cycles()), total.site))
        .collect();
    let (cycles, name) = (device.cycles(), device.desc().profile.name());
    assert!(
        cycles <= budget,
        "the frame takes {} cycles on {name}, over its budget of {}{dearest}",
        grouped(cycles),
        grouped(budget)
    );
    cycles
}

/// Lets the device finish, and says all that is wrong with its run, if anything is.
fn failure(device: &Device, fault: Option<String>) -> Option<String> {
    let fault = fault.or(device.wait_idle().err().map(|error| error.to_string()));
    let grave = device.diagnostics().into_iter().filter(|found| found.severity > Severity::Performance);
    let mut parts: Vec<String> = grave.map(|found| found.to_string()).collect();
    if parts.is_empty() && fault.is_none() {
        return None;
    }
    let DeviceDesc { profile, seed, .. } = device.desc();
    let fault = fault.unwrap_or("the debug layer objects".into());
    parts.insert(0, format!("the frame fails on {}, seed {seed}: {fault}", profile.name()));
    let capture = device.capture()?;
    parts.extend(damage(&capture, device.desc()));
    let name = std::thread::current().name().unwrap_or("frame").to_owned();
    let path = report_folder().join(format!("{}.html", files::safe_file_name(&name)));
    if Report::new(capture, device.desc().clone()).title(name).save(&path).is_ok() {
        parts.push(format!("wrote {}", path.display()));
    }
    Some(parts.join("\n\n"))
}

/// The first corrupt output, and where its damage began.
fn damage(capture: &Capture, device: &DeviceDesc) -> Option<String> {
    let (got, meant) = (capture.replay(device).ok()?.outputs, capture.replay(&ideal_twin(device)).ok()?.outputs);
    let mut corrupt = got.iter().zip(&meant).enumerate().filter(|(_, (got, meant))| got.data != meant.data);
    let output = corrupt.find_map(|(look, (got, meant))| Output::of_replay(look, got, Some(meant)))?;
    let investigation = capture.investigate_outputs(device, &[output.look()]).ok()?;
    let explanation = (0..output.total()).find_map(|position| output.why(&investigation, position))?;
    let (read, voice) = (explanation.first_wrong_read(), Voice::default());
    Some(format!(
        "{} of `{}` is wrong. The first wrong read: {} read {} as {}, not {}.\n{}",
        percent(output.differing(), output.total()),
        output.name(),
        voice.call(&read.site),
        story::place(read),
        story::values(read, &read.got),
        story::values(read, &read.meant),
        voice.cause(&explanation),
    ))
}

/// Beside the test's own executable, so that `cargo clean` removes it.
fn report_folder() -> PathBuf {
    let executable = std::env::current_exe().ok();
    executable.and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_else(std::env::temp_dir).join("emu12-reports")
}
