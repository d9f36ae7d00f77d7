//! Why a call failed.

use emu_shaders::CompileError;

use crate::diagnostic::Diagnostic;

/// The result of an API call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`], after the `HRESULT` that D3D12 would return.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The runtime rejects an argument, or a command that a list recorded.
    #[doc(alias = "E_INVALIDARG")]
    InvalidArgument,
    /// The object is in no state for the call.
    #[doc(alias = "E_FAIL")]
    InvalidCall,
    /// The GPU's address space is full.
    #[doc(alias = "E_OUTOFMEMORY")]
    OutOfMemory,
    /// Nothing that is queued can satisfy a wait.
    Deadlock,
    /// No other thread satisfied a wait in time.
    #[doc(alias = "WAIT_TIMEOUT")]
    Timeout,
    /// A command never ended, and the GPU has stopped for good.
    #[doc(alias = "DXGI_ERROR_DEVICE_HUNG")]
    DeviceRemoved,
}

/// A failed API call.
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    diagnostic: Option<Box<Diagnostic>>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), diagnostic: None }
    }

    /// An invalid argument.
    #[doc(hidden)]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) fn diagnosed(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Self { kind, message: diagnostic.to_string(), diagnostic: Some(Box::new(diagnostic)) }
    }

    /// Its class.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The rule that was broken, if the failure has a [`Code`](crate::Code). A device with the debug layer on lists
    /// it among its diagnostics too.
    pub fn diagnostic(&self) -> Option<&Diagnostic> {
        self.diagnostic.as_deref()
    }
}

/// So that `?` takes a shader that does not compile.
impl From<CompileError> for Error {
    fn from(error: CompileError) -> Self {
        Self::invalid(error.to_string())
    }
}

/// As readable as `Display`, since `unwrap` and `main` print this form.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}

/// Returns an invalid-argument error unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::Error::invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
