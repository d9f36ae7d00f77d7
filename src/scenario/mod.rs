//! Scenarios: D3D12 programs as short text.

mod describe;
mod expect;
mod output;
mod play;
mod rewrite;
mod run;
mod shader_key;
pub(crate) mod spell;
pub(crate) mod syntax;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use emu_api::{Origin, Shader, ShaderLimits};
pub use expect::Expectation;
pub(crate) use output::find_causes;
pub use output::{Contents, Output};
pub use rewrite::FixedScenario;
pub(crate) use run::ideal_twin;
pub use run::{Run, RunOptions};
use shader_key::ShaderKey;
use syntax::{Bounds, Mistake, Program, Statement, Walk};

use crate::error::InputError;
use crate::{files, suggest};

/// A parsed `.emu` file. It reads each file that it names once, and compiles each shader once, however often it runs.
///
/// ```
/// use emu12::{Profile, RunOptions, Scenario};
///
/// let text = "
///     queue gfx direct
///     buffer a size=8
///     buffer b size=8
///     init a {1, 2}
///     execute gfx
///       copy a -> b
///     end
///     output b
///     expect b {1, 2}";
/// let run = Scenario::parse("copy.emu", text)?.run(&RunOptions::new(Profile::strict()))?;
/// assert!(run.passed());
/// # Ok::<(), emu12::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario {
    name: String,
    folder: PathBuf,
    text: String,
    program: Arc<Program>,
    defines: BTreeMap<String, i64>,
    bounds: Bounds,
    shader_limits: ShaderLimits,
    loaded: Arc<Loaded>,
}

#[derive(Debug, Default)]
struct Loaded {
    /// `None` for a file that could not be read, which is tried again.
    files: Mutex<BTreeMap<PathBuf, Option<Vec<u8>>>>,
    /// Those of them that some statement other than `expect` has asked for.
    inputs: Mutex<BTreeSet<PathBuf>>,
    shaders: Mutex<HashMap<ShaderKey, Shader>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Scenario {
    /// The default of [`Self::max_statements`].
    pub const MAX_STATEMENTS: u64 = 20_000_000;
    /// The default of [`Self::max_nesting`].
    pub const MAX_NESTING: usize = 1000;

    /// Reads and parses a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Self::parse(&path, files::read_text(path.as_ref())?)
    }

    /// Parses `text` as if it stood in the file at `path`, which names it in messages and anchors its paths.
    pub fn parse(path: impl AsRef<Path>, text: impl AsRef<str>) -> Result<Self, InputError> {
        let (path, text) = (path.as_ref(), text.as_ref());
        let text = files::with_plain_line_ends(text.strip_prefix('\u{FEFF}').unwrap_or(text));
        let name = path.display().to_string();
        if text.contains('\0') {
            return Err(InputError::new(format!("{name} is not a text file")));
        }
        let program = Arc::new(Program::parse(&text).map_err(|mistake| placed(mistake, &name, &text))?);
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let (defines, shader_limits, loaded) = Default::default();
        let bounds = Bounds { steps: Self::MAX_STATEMENTS, nesting: Self::MAX_NESTING };
        Ok(Self { name, folder, text, program, defines, bounds, shader_limits, loaded })
    }

    /// Overrides a `let`. Fails if the scenario has no such value.
    pub fn define(mut self, name: &str, value: i64) -> Result<Self, InputError> {
        if !self.program.variables().any(|known| known == name) {
            let error = InputError::new(format!("{} has no value `{name}` to define", self.name));
            return Err(error.with_help(suggest::advice(name, self.program.variables())));
        }
        self.defines.insert(name.into(), value);
        Ok(self)
    }

    /// The most statements that it may run, loops included.
    #[must_use]
    pub fn max_statements(self, max_statements: u64) -> Self {
        Self { bounds: Bounds { steps: max_statements, ..self.bounds }, ..self }
    }

    /// How deep its blocks may nest.
    #[must_use]
    pub fn max_nesting(self, nesting: usize) -> Self {
        Self { bounds: Bounds { nesting, ..self.bounds }, ..self }
    }

    /// What its shaders may ask of the compiler.
    #[must_use]
    pub fn shader_limits(self, shader_limits: ShaderLimits) -> Self {
        Self { shader_limits, ..self }
    }

    /// Supplies the file that the scenario knows as `path`, so that none is read from disk.
    #[must_use]
    pub fn with_file(self, path: &str, bytes: impl Into<Vec<u8>>) -> Self {
        let mut files = lock(&self.loaded.files).clone();
        files.insert(self.resolve(path), Some(bytes.into()));
        Self { loaded: Arc::new(Loaded { files: Mutex::new(files), ..Loaded::default() }), ..self }
    }

    /// Other text in the same place, with the same values, limits and files.
    pub fn with_text(&self, text: impl Into<String>) -> Result<Self, InputError> {
        let text = text.into();
        let program = Arc::new(Program::parse(&text).map_err(|mistake| placed(mistake, &self.name, &text))?);
        Ok(Self { text, program, ..self.clone() })
    }

    /// The same without the statement that starts on `line`, if there is one. No other statement changes its line.
    pub fn without_line(&self, line: u32) -> Result<Self, InputError> {
        let mut text = self.text.clone();
        if let Some(range) = self.statement_at(line).map(|statement| statement.span.range()) {
            text.replace_range(range.clone(), &"\n".repeat(self.text[range].matches('\n').count()));
        }
        self.with_text(text)
    }

    /// Its path, as messages show it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, with `\n` at the end of each line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The other files that its runs so far have read, or tried to.
    pub fn files(&self) -> Vec<PathBuf> {
        lock(&self.loaded.files).keys().cloned().collect()
    }

    /// Those of [`files`](Self::files) that are more than golden files.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        lock(&self.loaded.inputs).iter().cloned().collect()
    }

    /// The files that its text names, whether or not a run has got to them.
    pub(crate) fn named_files(&self) -> Vec<PathBuf> {
        let (mut walk, mut found) = (self.walk(), BTreeSet::new());
        while let Ok(Some(statement)) = walk.advance() {
            if statement.verb.takes("file") {
                found.extend(walk.args(statement).ok().and_then(|args| Some(args.option("file")?.text.to_owned())));
            }
        }
        found.iter().map(|written| self.resolve(written)).collect()
    }

    /// In the order of the text.
    pub(crate) fn statements(&self) -> &[Statement] {
        &self.program.statements
    }

    pub(crate) fn statement_at(&self, line: u32) -> Option<&Statement> {
        let statements = self.statements();
        statements.binary_search_by_key(&line, |statement| statement.line).ok().map(|index| &statements[index])
    }

    /// The statement on `line`, on one line and without its comment.
    pub(crate) fn statement_text(&self, line: u32) -> String {
        on_one_line(self.statement_at(line).map_or("", |statement| &self.text[statement.span.range()]))
    }

    /// The same for one run of it, with the values that it had then.
    pub(crate) fn statement_as_run(&self, origin: &Origin) -> String {
        match self.statement_at(origin.line()).zip(origin.values()) {
            Some((statement, values)) => on_one_line(&self.program.filled(statement, &self.text, values)),
            None => self.statement_text(origin.line()),
        }
    }

    pub(crate) fn walk(&self) -> Walk<'_> {
        Walk::new(&self.program, |name| self.defines.get(name).copied(), self.bounds)
    }

    pub(crate) fn error(&self, mistake: Mistake) -> InputError {
        placed(mistake, &self.name, &self.text)
    }

    fn resolve(&self, written: &str) -> PathBuf {
        files::resolve(&self.folder, written)
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, InputError> {
        lock(&self.loaded.inputs).insert(path.to_owned());
        self.read_golden(path)
    }

    fn read_golden(&self, path: &Path) -> Result<Vec<u8>, InputError> {
        let mut files = lock(&self.loaded.files);
        let slot = files.entry(path.to_owned()).or_default();
        match slot {
            Some(bytes) => Ok(bytes.clone()),
            None => Ok(slot.insert(files::read(path)?).clone()),
        }
    }

    /// Reads a file anew the next time that it is needed.
    pub(crate) fn forget(&self, path: &Path) {
        lock(&self.loaded.files).remove(path);
    }
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().filter(|word| *word != "\\").collect::<Vec<_>>().join(" ")
}

fn placed(Mistake { span, message, help }: Mistake, name: &str, text: &str) -> InputError {
    InputError::new(message).at(name, text, span.range()).with_help(help)
}
