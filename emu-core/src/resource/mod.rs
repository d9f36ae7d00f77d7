//! How memory is laid out and named: blocks and pages, textures, views and descriptor heaps.

mod descriptor_heap;
pub(crate) mod texture;
mod units;
mod view;

pub use descriptor_heap::{Bindings, Bound, DescriptorArray, DescriptorHeap};
pub use texture::{Codec, Owner, Surface, Texture, TextureShape};
pub use units::{BLOCK_BYTES, Mapping, PAGE_BYTES};
pub use view::*;
