//! How sets of D3D12's flags are written.

use std::fmt;

/// Writes a set of flags as the header's names joined by ` | `, or `none` for the empty set.
pub(super) fn write_flags<F>(flags: &F, none: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result
where
    F: bitflags::Flags<Bits = u32>,
{
    if flags.is_empty() { f.write_str(none) } else { bitflags::parser::to_writer(flags, f) }
}
