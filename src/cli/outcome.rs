//! How a subcommand ends.

use crate::error::InputError;

/// How the user's program fared. It is the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Pass = 0,
    Fail = 1,
}

impl Status {
    pub(super) fn of(passed: bool) -> Self {
        if passed { Self::Pass } else { Self::Fail }
    }
}

/// What a subcommand ends with. An error is exit status 2.
pub(super) type Outcome = Result<Status, InputError>;
