//! What the runtime and the debug layer have to say, as data.

mod code;
mod message;
mod violation;

pub use code::{Code, Severity};
pub use message::{DiagnosedCall, Diagnostic, Fix, Related};
pub(crate) use violation::Violation;
