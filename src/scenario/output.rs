//! What a scenario shows of its results.

use std::sync::Arc;

use emu_api::{Capture, Cause, CauseMap, DeviceDesc, ErrorKind, Explanation, Investigation, ReplayOutput};
use sha2::{Digest, Sha256};

use crate::picture::Picture;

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
    pub(super) look: usize,
    pub(super) skipped_bytes: u64,
    pub(super) got: Arc<Contents>,
    pub(super) meant: Option<Arc<Contents>>,
    pub(super) causes: Option<Arc<CauseMap>>,
}

/// Fills in the causes of the corrupt outputs, or of as many of the first as an investigation has room for.
pub(crate) fn find_causes(outputs: &mut [Output], capture: &Capture, device: &DeviceDesc) -> emu_api::Result<()> {
    let mut corrupt: Vec<_> =
        outputs.iter_mut().filter(|output| output.causes.is_none() && output.differing() > 0).collect();
    corrupt.sort_by_key(|output| output.look);
    while !corrupt.is_empty() {
        match capture.investigate_outputs(device, &Vec::from_iter(corrupt.iter().map(|output| output.look))) {
            Ok(investigation) => corrupt.drain(..).for_each(|output| output.find_causes(&investigation)),
            Err(error) if error.kind() == ErrorKind::OutOfMemory && corrupt.len() > 1 => {
                corrupt.truncate(corrupt.len().div_ceil(8))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl Output {
    /// The `look`th output of a capture's run, beside the same on `ideal`. `None` for a frame that was never shown.
    pub(crate) fn of_replay(look: usize, got: &ReplayOutput, meant: Option<&ReplayOutput>) -> Option<Self> {
        let contents = |ReplayOutput { resource, subresource, data, .. }: &ReplayOutput| match resource.desc() {
            desc if desc.is_buffer() => Some(Arc::new(Contents::Bytes(data.clone()))),
            desc => Picture::of_subresource(desc, desc.format, *subresource, data.clone())
                .ok()
                .map(|picture| Arc::new(Contents::Picture(picture))),
        };
        let (name, line) = (got.resource.name(), got.site.origin.line());
        Some(Self {
            name,
            line,
            unordered: false,
            look,
            skipped_bytes: 0,
            got: contents(got)?,
            meant: meant.and_then(contents),
            causes: None,
        })
    }

    /// The element of its look that holds a texel, counted row by row, or a byte.
    fn element(&self, position: u64) -> u64 {
        let Some(picture) = self.got.picture() else { return self.skipped_bytes + position };
        let (width, side) = (u64::from(picture.width()), u64::from(picture.format().element_side()));
        position / width / side * width.div_ceil(side) + position % width / side
    }

    /// Explains a texel, counted row by row, or a byte of a buffer. `None` if it is right.
    pub fn why(&self, investigation: &Investigation, position: u64) -> Option<Explanation> {
        investigation.why(self.look, self.element(position)).filter(|_| position < self.total())
    }

    /// Its position among a capture's outputs.
    pub(crate) fn look(&self) -> usize {
        self.look
    }

    pub(super) fn find_causes(&mut self, investigation: &Investigation) {
        if self.differing() == 0 {
            return;
        }
        let mut map = investigation.causes(self.look);
        map.elements = (0..self.total())
            .map(|position| map.elements.get(self.element(position) as usize).copied().unwrap_or(0))
            .collect();
        map.groups.iter_mut().for_each(|(_, count)| *count = 0);
        map.elements
            .iter()
            .filter_map(|group| group.checked_sub(1))
            .for_each(|group| map.groups[group as usize].1 += 1);
        self.causes = Some(Arc::new(map));
    }

    /// Where its damage began, if it is corrupt and [`Scenario::find_causes`](crate::Scenario::find_causes) has run.
    pub fn causes(&self) -> Option<&CauseMap> {
        self.causes.as_deref()
    }

    /// How many texels or bytes each cause spoilt, the most first.
    pub(crate) fn split_by_cause(&self) -> Vec<(Cause, u64)> {
        let mut totals = std::collections::BTreeMap::new();
        for (explanation, count) in self.causes.iter().flat_map(|map| &map.groups).filter(|(_, count)| *count > 0) {
            *totals.entry(explanation.cause).or_default() += count;
        }
        let mut totals = Vec::from_iter(totals);
        totals.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        totals
    }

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
