//! What a scenario shows of its results.

use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::Picture;

/// The data of an output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// Part of a buffer.
    Bytes(Vec<u8>),
    /// A subresource of a texture. A volume's slices lie below one another.
    Picture(Picture),
}

impl Contents {
    /// The bytes of a buffer, or tightly packed texels.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Picture(picture) => picture.bytes(),
        }
    }

    /// The picture, unless it came from a buffer.
    pub fn picture(&self) -> Option<&Picture> {
        match self {
            Self::Bytes(_) => None,
            Self::Picture(picture) => Some(picture),
        }
    }
}

/// The last `read`, `present` or `output` of one name.
#[derive(Clone, Debug)]
pub struct Output {
    pub(super) name: String,
    pub(super) line: u32,
    pub(super) unordered: bool,
    /// Its place among all the looks that the program took, and among that look's bytes.
    pub(crate) look: usize,
    pub(crate) skipped_bytes: u64,
    pub(super) got: Arc<Contents>,
    pub(super) meant: Option<Arc<Contents>>,
}

impl Output {
    /// As the scenario names it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The line of its statement.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// What came out.
    pub fn contents(&self) -> &Contents {
        &self.got
    }

    /// What came out on `ideal`, if the two were compared.
    pub fn meant(&self) -> Option<&Contents> {
        self.meant.as_deref()
    }

    /// What was meant and what came out, if it is a picture and the two were compared.
    pub fn pictures(&self) -> Option<(&Picture, &Picture)> {
        self.meant()?.picture().zip(self.got.picture())
    }

    /// Its size in texels, or in bytes if it came from a buffer.
    pub fn total(&self) -> u64 {
        match &*self.got {
            Contents::Bytes(bytes) => bytes.len() as u64,
            Contents::Picture(picture) => u64::from(picture.width()) * u64::from(picture.height()),
        }
    }

    /// How many of those differ from [`Self::meant`]; 0 if nothing was compared.
    pub fn differing(&self) -> u64 {
        match (&*self.got, self.meant()) {
            (_, None) => 0,
            (Contents::Picture(got), Some(Contents::Picture(meant))) => got.count_differing(meant),
            (got, Some(meant)) => {
                got.bytes().iter().zip(meant.bytes()).filter(|(got, meant)| got != meant).count() as u64
            }
        }
    }

    /// The SHA-256 of its bytes, in hexadecimal.
    pub fn sha256(&self) -> String {
        Sha256::digest(self.got.bytes()).iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
