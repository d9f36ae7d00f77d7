//! Where a call came from.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

/// A file and line: the Rust caller of an API function, or whatever [`Origin::enter`] names instead.
#[derive(Clone, Debug)]
pub struct Origin {
    line: u32,
    file: File,
    step: u64,
    values: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
enum File {
    Rust(&'static str),
    Named(Arc<str>),
}

thread_local! {
    static ENTERED: RefCell<Option<Origin>> = const { RefCell::new(None) };
}

impl Origin {
    /// A line, counted from 1, of any file.
    pub fn new(file: impl Into<Arc<str>>, line: u32) -> Self {
        Self { line, file: File::Named(file.into()), step: 0, values: None }
    }

    /// The origin that this thread has entered, or else the caller.
    #[track_caller]
    pub fn caller() -> Self {
        let caller = Location::caller();
        Self::entered().unwrap_or(Self { line: caller.line(), file: File::Rust(caller.file()), step: 0, values: None })
    }

    pub(crate) fn entered() -> Option<Self> {
        ENTERED.try_with(|entered| entered.borrow().clone()).ok().flatten()
    }

    /// Another line of the same file.
    pub fn with_line(&self, line: u32) -> Self {
        Self { line, file: self.file.clone(), step: 0, values: None }
    }

    /// With an interpreter's count of the statements that it has run, which tells the passes of a loop apart. It has
    /// no part in comparisons.
    #[must_use]
    pub fn with_step(self, step: u64) -> Self {
        Self { step, ..self }
    }

    /// What [`with_step`](Self::with_step) gave it, or 0.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// With the values of an interpreter's loops, as in `f=3, c=2`. They have no part in comparisons.
    #[must_use]
    pub fn with_values(self, values: Arc<str>) -> Self {
        Self { values: Some(values), ..self }
    }

    /// What [`with_values`](Self::with_values) gave it.
    pub fn values(&self) -> Option<&str> {
        self.values.as_deref()
    }

    /// As in `line 12, f=3`.
    pub(crate) fn line_and_values(&self) -> String {
        self.values().into_iter().fold(format!("line {}", self.line), |line, values| format!("{line}, {values}"))
    }

    /// The file's name.
    pub fn file(&self) -> &str {
        match &self.file {
            File::Rust(name) => name,
            File::Named(name) => name,
        }
    }

    /// The line, counted from 1.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// Attributes this thread's API calls to this origin until the guard is dropped. It serves interpreters and
    /// bindings, whose Rust callers mean nothing to their users.
    pub fn enter(self) -> OriginGuard {
        OriginGuard { outer: ENTERED.replace(Some(self)), thread: PhantomData }
    }

    fn key(&self) -> (&str, u32) {
        (self.file(), self.line)
    }
}

impl PartialEq for Origin {
    fn eq(&self, other: &Self) -> bool {
        self.line == other.line && self.file() == other.file()
    }
}

impl Eq for Origin {}

impl PartialOrd for Origin {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Origin {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.key().cmp(&other.key())
    }
}

impl std::hash::Hash for Origin {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line)
    }
}

/// Restores the previous origin when dropped.
#[derive(Debug)]
#[must_use = "the origin applies only while the guard lives"]
pub struct OriginGuard {
    outer: Option<Origin>,
    thread: PhantomData<*const ()>,
}

impl Drop for OriginGuard {
    fn drop(&mut self) {
        ENTERED.set(self.outer.take());
    }
}

/// One API call. Its list, events and position say where it stands in the frame; its origin only describes it, since one
/// line of an engine may make every barrier.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// Its file and line.
    pub origin: Origin,
    /// The function's name, such as `draw_instanced`.
    pub call: &'static str,
    /// The name of its command list, if it was recorded in one that has a name.
    pub list: Option<Arc<str>>,
    /// How many commands and barrier calls its list held before it, if it was recorded in one.
    pub position: Option<u32>,
    /// The enclosing `begin_event` names, outermost first, joined by ` > `.
    pub events: Option<Arc<str>>,
    /// The `execute_bundle` call that ran it, if it was recorded in a bundle.
    pub bundle_call: Option<Arc<Origin>>,
}

impl Site {
    /// A call made outside any command list.
    #[track_caller]
    pub(crate) fn host(call: &'static str) -> Arc<Self> {
        Self::at(Origin::caller(), call)
    }

    pub(crate) fn at(origin: Origin, call: &'static str) -> Arc<Self> {
        Arc::new(Self { origin, call, list: None, position: None, events: None, bundle_call: None })
    }

    /// The dropping of what this call made. Rust does not say where a drop happens, so it names the same line.
    pub(crate) fn dropped(&self) -> Arc<Self> {
        Self::at(Origin::entered().unwrap_or_else(|| self.origin.clone()), "drop")
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}", self.origin, self.call)?;
        if let Some(list) = &self.list {
            write!(f, " in '{list}'")?;
        }
        if let Some(events) = &self.events {
            write!(f, ", {events}")?;
        }
        if let Some(values) = self.origin.values() {
            write!(f, ", {values}")?;
        }
        f.write_str(")")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guards_nest_and_restore_the_caller() {
        let outer = Origin::new("frame.emu", 3);
        {
            let _outer = outer.clone().enter();
            {
                let _inner = outer.with_line(9).enter();
                assert_eq!(Origin::caller().to_string(), "frame.emu:9");
            }
            assert_eq!(Origin::caller(), outer);
        }
        assert_eq!(Origin::caller(), Origin::new(file!(), line!()));
    }
}
