//! Tools that work on a [`Capture`](crate::Capture).

mod audit;
mod compare;
mod draft;
mod fix;
mod forensics;
mod replay;
mod strategy;

pub use audit::{Audit, AuditOptions, AuditedBarrier, Improvement, Saving, Suggestion, Verdict, audit};
pub use compare::{CompareOptions, Comparison, Contestant, Trial, compare, compare_captures};
pub use fix::{Action, Addition, Anchor, Change, FixOptions, Fixed, fix};
pub use forensics::{Cause, CauseMap, Explanation, Investigation, WrongRead};
pub use replay::{Replay, ReplayOutput};
pub use strategy::{BarrierPlan, BarrierStrategy, Need, Step, Strategy, Workload, WorkloadSubmission};
