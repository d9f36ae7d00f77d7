//! Places in the stream, and what is found there.

use std::sync::Arc;

use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;
use crate::linked::{Command, CommandRun};

/// A place in the stream: a host event, and for a submission a command or one of the barriers before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position {
    pub event: usize,
    pub command: usize,
    pub barrier: usize,
}

impl Position {
    /// The barrier index of a command itself, which follows the barriers before it.
    const WORK: usize = usize::MAX;

    pub fn work(event: usize, command: usize) -> Self {
        Self { event, command, barrier: Self::WORK }
    }

    pub fn is_work(self) -> bool {
        self.barrier == Self::WORK
    }

    pub fn host(event: usize) -> Self {
        Self { event, command: 0, barrier: 0 }
    }
}

/// One occurrence of a diagnostic.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub diagnostic: Diagnostic,
    /// The call that its fix concerns.
    pub position: Position,
    /// For a missing wait, the event to wait for.
    pub awaited: Option<usize>,
}

/// Something that a submission does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ScopeStep<'a> {
    Work(&'a Command, &'a CommandRun),
    Barrier(&'a BarrierKind, &'a Arc<Site>),
}

impl<'a> ScopeStep<'a> {
    pub(super) fn barrier(self) -> Option<&'a BarrierKind> {
        if let Self::Barrier(kind, _) = self { Some(kind) } else { None }
    }
}
