//! The optimiser.
//!
//! Invariant: no pass changes a result by so much as a bit, apart from the bits of NaNs, which [`nan`] hides.

mod coalesce;
mod dead_code;
mod fuse;
mod known;
mod nan;
pub(crate) mod rebuild;
mod simplify;
mod tail_breaks;
mod trip_count;

use rebuild::UniformSites;

use crate::ir::Program;
use crate::reflection::Binding;

/// `is_computed_input` says which input slots hold floats that the machine has computed.
pub fn optimise(
    mut program: Program,
    bindings: &[Binding],
    is_computed_input: impl Fn(u32) -> bool,
) -> (Program, UniformSites) {
    let mut sites = UniformSites::new();
    // Branches become selects only in the second round, when their dead assignments are gone.
    for flatten_branches in [false, true] {
        tail_breaks::remove(&mut program.body);
        program = rebuild::rebuild(&program, bindings, &mut sites, flatten_branches);
        // A loop's dead reads keep assignments alive for one pass.
        dead_code::remove(&mut program);
        dead_code::remove(&mut program);
    }
    coalesce::coalesce(&mut program.body);
    nan::canonicalise(&mut program, is_computed_input);
    fuse::fuse(&mut program);
    (program, sites)
}
