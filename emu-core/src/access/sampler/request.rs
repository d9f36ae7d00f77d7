//! One call of the sampler, and its working memory.

use emu_shaders::{LANES, Lanes, Mask, Sample};

use crate::access::fetch::Fetcher;
use crate::access::window::Words;
use crate::memory::Port;
use crate::report::footprint::Marks;
use crate::resource::TextureView;
use crate::state::SamplerDesc;
use crate::support::wide::{Floats, Ints};

pub(crate) struct SamplerScratch {
    pub taps: [Words; 4],
    pub texels: [[Lanes; 4]; 4],
    pub(super) axes: [Axis; 2],
}

impl Default for SamplerScratch {
    fn default() -> Self {
        Self { taps: [[Lanes::ZERO; 4]; 4], texels: [[Lanes::ZERO; 4]; 4], axes: [Axis::new(); 2] }
    }
}

/// One call of the sampler.
pub(crate) struct Sampler<'a, 'b> {
    pub port: &'a mut Port<'b>,
    pub fetcher: &'a mut Fetcher,
    pub scratch: &'a mut SamplerScratch,
    pub footprint: Option<&'a mut Marks>,
    pub view: &'a TextureView,
    pub desc: &'a SamplerDesc,
    pub request: &'a Sample<'a>,
    /// Batch-wide texel fetches so far.
    pub fetches: u64,
}

/// Where each lane samples.
#[derive(Clone, Copy)]
pub(super) struct Position<'a> {
    /// From 0 to 1 across a texture or a cube's face.
    pub uvw: [&'a Floats; 3],
    /// The array slice or face, if the view can have several.
    pub slices: Option<&'a [u32; LANES]>,
}

/// The two texels along one axis.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Axis {
    /// Always inside the surface.
    pub texels: [Ints; 2],
    /// The second's share, in 256ths.
    pub fraction: Ints,
    /// The lanes for which each is really outside, on a border or across a cube's seam.
    pub border: [Mask; 2],
}

impl Axis {
    #[inline(always)]
    pub fn new() -> Self {
        Self { texels: [[0; LANES]; 2], fraction: [0; LANES], border: [0; 2] }
    }
}
