//! What the machine gathers while work runs, and tells when it has finished.

mod first_touch;
pub(crate) mod footprint;
pub(crate) mod results;
pub(crate) mod tally;
