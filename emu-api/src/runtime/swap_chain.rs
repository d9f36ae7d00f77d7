//! A swap chain with no window.

use std::sync::atomic::{AtomicUsize, Ordering};

use emu_core::Format;

use super::queue::CommandQueue;
use super::resource::{Memory, Resource};
use super::shared::Device;
use crate::common::error::{Result, require};
use crate::common::origin::Site;
use crate::common::resource_desc::{ResourceDesc, ResourceFlags};
use crate::gpu::Output;
use crate::linked::HostOp;
use crate::rules::{CommandListType, ResourceStates};

/// Back buffers that a simulated display reads in turn.
#[doc(alias = "IDXGISwapChain3")]
#[derive(Debug)]
pub struct SwapChain {
    queue: CommandQueue,
    buffers: Vec<Resource>,
    current: AtomicUsize,
}

/// What the display shows for one [`SwapChain::present`], once the queue gets there.
#[derive(Clone, Debug)]
pub struct Frame {
    queue: CommandQueue,
    texels: Output,
}

impl Device {
    /// A swap chain of 1 to 16 render targets, which start in `PRESENT`. It presents on a direct queue.
    #[track_caller]
    pub fn create_swap_chain(
        &self,
        queue: &CommandQueue,
        format: Format,
        width: u32,
        height: u32,
        buffer_count: u32,
    ) -> Result<SwapChain> {
        self.0.owns(&queue.device, "queue")?;
        require!(queue.kind() == CommandListType::Direct, "a swap chain presents on a direct queue");
        require!((1..=16).contains(&buffer_count), "a swap chain has 1 to 16 buffers, not {buffer_count}");
        require!(format.is_renderable(), "a swap chain cannot have the format {format}");
        let site = Site::host("create_swap_chain");
        let desc = ResourceDesc::texture_2d(format, width, height).flags(ResourceFlags::ALLOW_RENDER_TARGET);
        let mut buffers: Vec<Resource> = Vec::new();
        for index in 0..buffer_count {
            let source = Memory::BackBuffer(buffers.first().map(|first| first.info().id()));
            let buffer = self.create_resource(site.clone(), source, &desc, ResourceStates::PRESENT.into())?;
            buffers.push(buffer.named(&format!("back_buffer{index}")));
        }
        Ok(SwapChain { queue: queue.clone(), buffers, current: AtomicUsize::new(0) })
    }
}

impl SwapChain {
    /// Its back buffers.
    #[doc(alias = "GetBuffer")]
    pub fn buffers(&self) -> &[Resource] {
        &self.buffers
    }

    /// The position of the buffer that the next [`present`](Self::present) shows.
    #[doc(alias = "GetCurrentBackBufferIndex")]
    pub fn current_index(&self) -> usize {
        self.current.load(Ordering::Relaxed)
    }

    /// The buffer that the next [`present`](Self::present) shows.
    pub fn current_buffer(&self) -> &Resource {
        &self.buffers[self.current_index()]
    }

    /// Queues the current buffer for the display, and moves on to the next. It is no wait for the host.
    #[track_caller]
    pub fn present(&self) -> Result<Frame> {
        let site = Site::host("present");
        let texels = self.queue.device.with(|host| {
            let (buffer, next) =
                (self.current_buffer().info().clone(), (self.current_index() + 1) % self.buffers.len());
            self.current.store(next, Ordering::Relaxed);
            host.push(
                &site,
                HostOp::Present { queue: self.queue.index, buffer, next: self.buffers[next].info().clone() },
            )
        })?;
        Ok(Frame { queue: self.queue.clone(), texels: texels.unwrap_or_default() })
    }
}

impl Frame {
    /// Its tightly packed texels, if the display has read them yet.
    pub fn texels(&self) -> Option<&[u8]> {
        self.texels.get().map(Vec::as_slice)
    }

    /// Waits until its queue is idle, and gives its tightly packed texels.
    #[track_caller]
    pub fn wait(&self) -> Result<&[u8]> {
        self.queue.wait_idle()?;
        Ok(self.texels().unwrap_or_default())
    }
}
