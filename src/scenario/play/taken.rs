//! An output as the player holds it.

use std::cell::OnceCell;
use std::sync::Arc;

use emu_api::{Format, Frame};

use crate::picture::Picture;
use crate::scenario::output::{Contents, Output};

/// An output, which for a presented frame may have no contents yet.
pub(super) struct Taken {
    pub name: String,
    pub line: u32,
    pub unordered: bool,
    pub look: usize,
    /// Where its first byte is among those that the look took.
    pub skipped_bytes: u64,
    pub contents: OnceCell<Arc<Contents>>,
    pub frame: Option<(Frame, [u32; 2], Format)>,
}

impl Taken {
    pub(super) fn contents(&self) -> Option<&Arc<Contents>> {
        if let (None, Some((frame, [width, height], format))) = (self.contents.get(), &self.frame) {
            let picture = Picture::new(*width, *height, *format, frame.texels()?.to_vec()).ok()?;
            return Some(self.contents.get_or_init(|| Arc::new(Contents::Picture(picture))));
        }
        self.contents.get()
    }

    pub fn output(&self) -> Option<Output> {
        let Self { line, unordered, look, skipped_bytes, .. } = *self;
        let got = self.contents()?.clone();
        Some(Output { name: self.name.clone(), line, unordered, look, skipped_bytes, got, meant: None, causes: None })
    }
}
