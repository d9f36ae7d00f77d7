//! Why a run ends early.

use emu_api::ErrorKind;

use crate::error::InputError;
use crate::scenario::syntax::{Mistake, Statement};

/// Why a run ends early.
pub(super) enum Halt {
    Mistake(Mistake),
    Input(InputError),
    /// The program can go no further: a deadlock, a removed device, or an object that the runtime refused to make.
    Stuck(Stop),
}

impl From<Mistake> for Halt {
    fn from(mistake: Mistake) -> Self {
        Self::Mistake(mistake)
    }
}

pub(super) type Result<T = ()> = std::result::Result<T, Halt>;

/// Where and why a program could go no further.
#[derive(Clone, Debug)]
pub(in crate::scenario) struct Stop {
    pub line: u32,
    pub message: String,
    /// A diagnostic tells the same.
    pub is_diagnosed: bool,
}

pub(super) fn halt(error: &emu_api::Error, at: &Statement) -> Halt {
    let message =
        error.to_string().replace("`memory_limit_bytes`", "`--max-memory`").replace("`work_budget`", "`--max-work`");
    let stop = |message| Halt::Stuck(Stop { line: at.line, message, is_diagnosed: error.diagnostic().is_some() });
    match (error.kind(), error.diagnostic()) {
        (_, Some(diagnostic)) => stop(diagnostic.message.clone()),
        (ErrorKind::DeviceRemoved | ErrorKind::Deadlock, _) => stop(message),
        _ => at.span.mistake(message).into(),
    }
}
