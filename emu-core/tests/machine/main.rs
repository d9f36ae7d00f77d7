//! The machine driven by packets alone, with no driver to add what a test leaves out.

mod caches;
mod costs;
mod footprints;
mod queues;
mod raster;
mod rig;
mod sampler;
