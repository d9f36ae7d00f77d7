//! Fences.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::shared::{Shared, named};
use crate::name::Name;
use crate::stream::HostOp;
use crate::{Device, Error, ErrorKind, Result, Site};

/// A 64-bit value that queues and the host set and wait for.
///
/// ```
/// # use emu_api::*;
/// let device = Device::default();
/// let (queue, fence) = (device.create_command_queue(CommandListType::Direct)?, device.create_fence(0));
/// queue.signal(&fence, 1)?;
/// fence.wait(1)?;
///
/// // Nothing will ever signal 2, so this fails instead of hanging.
/// assert_eq!(fence.wait(2).unwrap_err().kind(), ErrorKind::Deadlock);
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "ID3D12Fence")]
#[derive(Clone)]
pub struct Fence {
    pub(super) device: Arc<Shared>,
    pub(super) index: usize,
    name: Arc<Name>,
}

impl Device {
    /// A fence that starts at this value.
    #[track_caller]
    pub fn create_fence(&self, value: u64) -> Fence {
        let site = Site::host("create_fence");
        self.0.with(|host| {
            let index = host.gpu.fence_count();
            let name = Arc::new(Name::new("fence", index));
            host.note(&site, HostOp::CreateFence { value, name: name.clone() });
            Fence { device: self.0.clone(), index, name }
        })
    }
}

named!(Fence, name);

impl Fence {
    /// Its value, after letting the GPU finish one more queue entry, so that a polling loop ends. On a removed device
    /// it is `u64::MAX`.
    #[doc(alias = "GetCompletedValue")]
    #[track_caller]
    pub fn completed_value(&self) -> u64 {
        let site = Site::host("completed_value");
        self.device.with(|host| {
            let Some((value, is_news)) = host.gpu.poll(self.index) else { return u64::MAX };
            if is_news {
                host.note(&site, HostOp::Poll { fence: self.index, value });
            }
            value
        })
    }

    /// Sets it from the host.
    #[track_caller]
    pub fn signal(&self, value: u64) {
        self.device.note(&Site::host("signal"), HostOp::Signal { queue: None, fence: self.index, value });
    }

    /// Runs the GPU until the fence is at least `value`. If nothing that is queued can get it there, it fails at once
    /// with a deadlock that names the waits involved.
    #[doc(alias = "SetEventOnCompletion")]
    #[track_caller]
    pub fn wait(&self, value: u64) -> Result<()> {
        let site = Site::host("wait");
        self.device.with(|host| host.push(&site, HostOp::HostWait { fence: self.index, value })).map(drop)
    }

    /// As [`wait`](Self::wait), but when nothing that is queued can satisfy it, it gives other threads this long to
    /// submit or signal what is missing.
    #[track_caller]
    pub fn wait_timeout(&self, value: u64, timeout: Duration) -> Result<()> {
        let (site, start) = (Site::host("wait_timeout"), Instant::now());
        loop {
            let (sleeper, alarm) = crossbeam_channel::bounded(1);
            let ended = self.device.with(|host| {
                if host.gpu.is_blocked_before(self.index, value) {
                    host.sleepers.push(sleeper);
                    return None;
                }
                Some(host.push(&site, HostOp::HostWait { fence: self.index, value }))
            });
            if let Some(result) = ended {
                return result.map(drop);
            }
            if alarm.recv_timeout(timeout.saturating_sub(start.elapsed())).is_err() {
                let message = format!("fence '{}' did not reach {value} within {timeout:?}", self.name());
                return Err(Error::new(ErrorKind::Timeout, message));
            }
        }
    }
}
