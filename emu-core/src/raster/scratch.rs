//! A host thread's working memory for draws.

use super::assemble::Assembly;
use super::attachment::Storage;
use super::shade::ShadeScratch;
use super::vertices::Vertices;

#[derive(Default)]
pub(crate) struct RasterScratch {
    pub(super) assembly: Assembly,
    pub(super) vertices: Vertices,
    pub(super) bins: Vec<(crate::support::rect::Tile, u32)>,
    pub(super) pixels: PixelScratch,
}

#[derive(Default)]
pub(super) struct PixelScratch {
    /// Depth, stencil, then the render targets.
    pub storage: Box<[Storage; 10]>,
    pub shade: ShadeScratch,
}
