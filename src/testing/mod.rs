//! Helpers for rendering tests under `cargo test`.

/// Whether golden files are to be rewritten.
pub(crate) fn is_updating() -> bool {
    std::env::var_os("EMU12_UPDATE").is_some_and(|value| !value.is_empty() && value != "0")
}
