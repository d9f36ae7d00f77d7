//! The `expect` statement.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use emu_api::{Code, Diagnostic};

use super::Scenario;
use super::output::{Contents, Output};
use super::syntax::{Arg, Args, Data, Number, Result, Span};
use crate::golden_file::GoldenFile;
use crate::picture::Picture;
use crate::suggest;

/// How one `expect` line fared. A line that runs several times must be met every time.
#[derive(Clone, Debug)]
pub struct Expectation {
    pub(crate) line: u32,
    pub(crate) failure: Option<String>,
    pub(crate) mismatches: Vec<GoldenFile>,
}

impl Expectation {
    /// The line of its statement.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// What was found instead, unless it was met.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// Joins the earlier runs of its line, whose first failure stands.
    pub(super) fn merge_into(self, lines: &mut BTreeMap<u32, Self>) {
        let line = lines.entry(self.line).or_insert(Self { line: self.line, failure: None, mismatches: Vec::new() });
        line.failure = line.failure.take().or(self.failure);
        let unseen: Vec<_> =
            self.mismatches.into_iter().filter(|new| line.mismatches.iter().all(|old| old.path != new.path)).collect();
        line.mismatches.extend(unseen);
    }
}

/// One run of an `expect` statement.
#[derive(Debug)]
pub(super) struct Claim {
    pub line: u32,
    pub name_span: Span,
    pub kind: ClaimKind,
}

#[derive(Debug)]
pub(super) enum ClaimKind {
    Holds(String, Wanted),
    Corrupt(String),
    Diagnostic(Code),
}

#[derive(Debug)]
pub(super) enum Wanted {
    Data { data: Box<Data>, at: At, tolerance: f32 },
    File { path: PathBuf, tolerance: f32 },
}

#[derive(Clone, Copy, Debug)]
pub(super) enum At {
    Byte(usize),
    Texel(u32, u32),
}

impl Claim {
    pub fn read(args: &mut Args, scenario: &Scenario) -> Result<Self> {
        let first = args.word("an output's name")?;
        let second = args.optional_word();
        let tolerance = args.or("tolerance", Number::Integer(0), |arg| match Number::parse(arg.text) {
            Some(number) if number.to_f32() >= 0.0 => Ok(number),
            _ => Err(arg.expected("a tolerance of 0 or more")),
        })?;
        let (name, kind) = match (second, args.option("file")) {
            (None, Some(file)) => {
                // A fraction is a share of full scale; a whole number counts 8-bit steps.
                let is_share = matches!(tolerance, Number::Float(share) if share < 1.0);
                let tolerance = tolerance.to_f32() * if is_share { 255.0 } else { 1.0 };
                (
                    first,
                    ClaimKind::Holds(first.text.into(), Wanted::File { path: scenario.resolve(file.text), tolerance }),
                )
            }
            (Some(data), None) if data.text.contains('{') => {
                let at = args.or("at", At::Byte(0), At::read)?;
                (
                    first,
                    ClaimKind::Holds(
                        first.text.into(),
                        Wanted::Data { data: Box::new(data.data()?), at, tolerance: tolerance.to_f32() },
                    ),
                )
            }
            (Some(name), None) if first.is("corrupt") => (name, ClaimKind::Corrupt(name.text.into())),
            (Some(name), None) if first.is("diagnostic") => {
                let code = Code::ALL.iter().find(|code| name.is(code.name()));
                let unknown = || name.unknown("diagnostic", Code::ALL.iter().map(|code| code.name()));
                (name, ClaimKind::Diagnostic(*code.ok_or_else(unknown)?))
            }
            _ => {
                let meant = suggest::closest(first.text, ["corrupt", "diagnostic"]).filter(|meant| !first.is(meant));
                let help = meant.map_or_else(|| args.usage(), |meant| format!("did you mean `{meant}`?"));
                return Err(args.mistake("malformed `expect`").help(help));
            }
        };
        Ok(Self { line: args.statement.line, name_span: name.span, kind })
    }

    /// The output that it speaks of.
    pub fn output(&self) -> Option<&str> {
        match &self.kind {
            ClaimKind::Holds(name, _) | ClaimKind::Corrupt(name) => Some(name),
            ClaimKind::Diagnostic(_) => None,
        }
    }

    /// Judges it at the end of a run. It cannot be judged without the reference or the diagnostics that it needs.
    pub fn judge(
        &self,
        scenario: &Scenario,
        outputs: &[Output],
        diagnostics: Option<&[Diagnostic]>,
    ) -> Option<Expectation> {
        let output = outputs.iter().find(|output| Some(output.name()) == self.output());
        let failure = match (&self.kind, output) {
            (ClaimKind::Diagnostic(code), _) => {
                let is_missing = diagnostics?.iter().all(|diagnostic| diagnostic.code != *code);
                is_missing.then(|| format!("`{}` was not reported", code.name()))
            }
            (ClaimKind::Holds(name, _) | ClaimKind::Corrupt(name), None) => {
                Some(format!("the run stopped before `{name}` was made"))
            }
            (ClaimKind::Corrupt(name), Some(output)) => {
                output.meant()?;
                (output.differing() == 0).then(|| format!("`{name}` is just as on `ideal`"))
            }
            (ClaimKind::Holds(name, wanted), Some(output)) => {
                return Some(wanted.judge(self.line, name, &output.got, scenario));
            }
        };
        Some(Expectation { line: self.line, failure, mismatches: Vec::new() })
    }
}

impl At {
    fn read(arg: Arg) -> Result<Self> {
        match arg.split_once(",") {
            Some((x, y)) => Ok(Self::Texel(x.integer()?, y.integer()?)),
            None => arg.integer().map(Self::Byte),
        }
    }
}

impl Wanted {
    pub fn judge(&self, line: u32, name: &str, got: &Arc<Contents>, scenario: &Scenario) -> Expectation {
        let (outcome, mismatch) = match *self {
            Self::Data { ref data, at, tolerance } => (check_data(got, data, at, tolerance.into()), None),
            Self::File { ref path, tolerance } => {
                let mismatch = GoldenFile { path: path.clone(), got: got.clone(), tolerance };
                (mismatch.check(scenario.read_golden(path)), Some(mismatch))
            }
        };
        let failure = outcome.err().map(|found| format!("`{name}`: {found}"));
        Expectation { line, mismatches: mismatch.filter(|_| failure.is_some()).into_iter().collect(), failure }
    }
}

fn check_data(got: &Contents, data: &Data, at: At, tolerance: f64) -> std::result::Result<(), String> {
    let picture = got.picture().filter(|picture| !picture.format().is_block_compressed());
    let start = match (at, picture) {
        (At::Byte(offset), _) => offset,
        (At::Texel(x, y), Some(picture)) if x < picture.width() && y < picture.height() => {
            (y as usize * picture.width() as usize + x as usize) * picture.format().element_bytes() as usize
        }
        (At::Texel(x, y), Some(picture)) => {
            return Err(format!("{x},{y} lies outside its {}x{} texels", picture.width(), picture.height()));
        }
        (At::Texel(..), None) => return Err("it has no plain texels, so `at=` takes a byte offset".into()),
    };
    let bytes = got.bytes().get(start..).unwrap_or_default();
    let (wanted, found) = match picture {
        Some(picture) if data.has_floats() => as_channels(picture, bytes, data),
        _ => as_stored(bytes, data),
    };
    if found.len() < wanted.len() {
        return Err(format!("it ends after {} of these {} numbers", found.len(), wanted.len()));
    }
    let agree = |(wanted, found): (&Number, &Number)| {
        let distance = match (*wanted, *found) {
            (Number::Integer(wanted), Number::Integer(found)) => wanted.abs_diff(found) as f64,
            _ => (wanted.to_f64() - found.to_f64()).abs(),
        };
        wanted == found || distance <= tolerance || (wanted.to_f32().is_nan() && found.to_f32().is_nan())
    };
    let Some(first) = wanted.iter().zip(&found).position(|pair| !agree(pair)) else { return Ok(()) };
    let skipped = first / 8 * 8;
    let shown = found.iter().skip(skipped).take(8).map(|number| match number {
        Number::Integer(value) => value.to_string(),
        Number::Float(value) => format!("{value:?}"),
    });
    let shown = shown.collect::<Vec<_>>().join(", ");
    Err(match found.len() {
        ..=8 => format!("found {{{shown}}}"),
        _ => format!("number {first} is the first to differ; from number {skipped} on, found {{{shown}}}"),
    })
}

/// The numbers as the bytes hold them, each read as the type that it is compared with.
fn as_stored(bytes: &[u8], data: &Data) -> (Vec<Number>, Vec<Number>) {
    let read = |(bytes, wanted): (&[u8], &Number)| {
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | i128::from(byte));
        match *wanted {
            Number::Float(_) => Number::Float(f32::from_bits(bits as u32)),
            Number::Integer(..0) if bits >> (8 * data.width - 1) == 1 => {
                Number::Integer(bits - (1 << (8 * data.width)))
            }
            Number::Integer(_) => Number::Integer(bits),
        }
    };
    (data.numbers.to_vec(), bytes.chunks_exact(data.width).zip(&data.numbers).map(read).collect())
}

/// Channel values as a shader would load them. What is wanted is rounded to the format first: as the GPU rounds it,
/// or to nearest, as a file's texels are, if that is what was found.
fn as_channels(picture: &Picture, bytes: &[u8], data: &Data) -> (Vec<Number>, Vec<Number>) {
    let format = picture.format();
    let (size, channels) = (format.element_bytes() as usize, format.channel_count() as usize);
    let load = |texel: &[u8]| format.decode_texels(texel)[0].map(Number::Float).into_iter().take(channels);
    let found: Vec<_> = bytes.chunks_exact(size).flat_map(load).take(data.numbers.len()).collect();
    let rounded = data.numbers.chunks(channels).flat_map(|texel| {
        let colour = std::array::from_fn(|channel| texel.get(channel).map_or(0.0, |number| number.to_f32()));
        load(&format.encode_floats(colour)[..size]).zip(load(&format.encode_nearest(colour)[..size])).take(texel.len())
    });
    let closer = |(at, (drawn, nearest)): (usize, (Number, Number))| {
        let distance = |wanted: Number| found.get(at).map(|found| (found.to_f64() - wanted.to_f64()).abs());
        if distance(nearest) < distance(drawn) { nearest } else { drawn }
    };
    (rounded.enumerate().map(closer).collect(), found)
}
