//! Captures: the stream as plain data with ids.

mod flatten;
mod link;

use std::fmt;
use std::sync::Arc;

use link::Attachments;

use crate::common::error::Result;
use crate::linked::HostEvent;
use crate::stream::event;
use crate::stream::plain::PlainStream;

/// All that a program gave a device, ready to run on another. It holds no device and no GPU memory.
///
/// The host's own logic is not part of it: what the program wrote after reading a result is written again as it was.
///
/// ```
#[doc = include_str!("../analysis/example_frame.txt")]
/// // Two copies, with no transition between them.
/// let capture = copy_through_a_buffer(&[])?;
///
/// let meant = capture.replay(&Profile::ideal().into())?;
/// let got = capture.replay(&Profile::strict().into())?;
/// assert_ne!(got.outputs[0].data, meant.outputs[0].data);
/// assert_eq!(got.diagnostics[0].code, Code::WrongState);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Capture(Arc<(PlainStream, Attachments)>);

impl Capture {
    /// Objects get the names that they have now.
    pub(crate) fn of(events: &[HostEvent]) -> Self {
        Self(Arc::new(flatten::flatten(events)))
    }

    /// Its events as a device takes them.
    pub(crate) fn link(&self) -> Result<Vec<HostEvent>> {
        link::link(&self.0.0, &self.0.1)
    }

    /// The same capture without its compiled shaders, which each run then compiles from their sources.
    #[doc(hidden)]
    #[must_use]
    pub fn without_compiled_shaders(&self) -> Self {
        let (stream, Attachments { blobs, .. }) = (*self.0).clone();
        Self(Arc::new((stream, Attachments { blobs, shaders: Vec::new() })))
    }
}

impl fmt::Debug for Capture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let events = &self.0.0.events;
        let submissions = events.iter().filter(|event| matches!(event.op, event::HostOp::Execute(_))).count();
        write!(f, "Capture({} calls, {submissions} submissions)", events.len())
    }
}
