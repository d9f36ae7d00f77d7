//! D3D12's objects: thin handles that check their arguments and append to the stream of host events.

mod allocator;
mod descriptor_heap;
mod device;
mod fence;
mod heap;
mod lifetime;
mod list;
mod pipeline;
mod progress;
mod query;
mod queue;
mod resource;
mod root_signature;
mod shared;
mod swap_chain;

pub use allocator::CommandAllocator;
pub use descriptor_heap::{CpuDescriptorHandle, DescriptorHeap, DescriptorHeapType, GpuDescriptorHandle};
pub use device::{Device, DeviceDesc};
pub use fence::Fence;
pub use heap::{Heap, HeapType};
pub use list::*;
pub use pipeline::{GraphicsPipelineDesc, PipelineState};
pub use progress::{Progress, ProgressEvents};
pub use query::{QueryHeap, QueryType};
pub use queue::{CommandQueue, TileMapping};
pub use resource::{GpuAddress, Resource};
pub use root_signature::RootSignature;
pub use swap_chain::{Frame, SwapChain};
