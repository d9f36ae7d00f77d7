//! Fences, and goals: fence values that the host hears of without waiting in a call.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::named::named;
use super::shared::{Device, Shared};
use crate::common::error::{Error, ErrorKind, Result};
use crate::common::name::{Name, lock};
use crate::common::origin::Site;
use crate::linked::HostOp;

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
pub struct Fence(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub device: Arc<Shared>,
    pub index: usize,
    name: Arc<Name>,
    site: Arc<Site>,
    /// What the last poll found.
    polled: AtomicU64,
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.device.note(&self.site.dropped(), HostOp::ReleaseFence(self.index));
    }
}

/// Set once a fence has reached a value, for any thread to wait on. Waiting on it makes no call on the device.
#[derive(Clone, Debug, Default)]
pub struct FenceEvent(Arc<(Mutex<Option<Result<()>>>, Condvar)>);

impl Device {
    /// A fence that starts at this value.
    #[track_caller]
    pub fn create_fence(&self, value: u64) -> Fence {
        let site = Site::host("create_fence");
        let (index, name) = self.0.with(|host| {
            let (index, name) = (host.fences, Arc::new(Name::new("fence", host.fences)));
            host.fences += 1;
            host.note(&site, HostOp::CreateFence { value, name: name.clone() });
            (index, name)
        });
        Fence(Arc::new(Inner { device: self.0.clone(), index, name, site, polled: value.into() }))
    }
}

named!(Fence, 0.name);

impl Fence {
    /// Its value, after letting the GPU finish one more queue entry, so that a polling loop ends. On a removed device
    /// it is `u64::MAX`.
    #[doc(alias = "GetCompletedValue")]
    #[track_caller]
    pub fn completed_value(&self) -> u64 {
        let site = Site::host("completed_value");
        self.0.device.with(|host| host.poll(&site, self.0.index, &self.0.polled)).unwrap_or(u64::MAX)
    }

    /// Sets it from the host.
    #[track_caller]
    pub fn signal(&self, value: u64) {
        self.0.device.note(&Site::host("signal"), HostOp::Signal { queue: None, fence: self.0.index, value });
    }

    /// Runs the GPU until the fence is at least `value`. If nothing that is queued can get it there, it fails at once
    /// with a deadlock that names the waits involved.
    #[track_caller]
    pub fn wait(&self, value: u64) -> Result<()> {
        let site = Site::host("wait");
        self.0.device.with(|host| host.push(&site, HostOp::HostWait { fence: self.0.index, value })).map(drop)
    }

    /// As [`wait`](Self::wait), but when nothing that is queued can satisfy it, it gives other threads this long to
    /// submit or signal what is missing.
    #[track_caller]
    pub fn wait_timeout(&self, value: u64, timeout: Duration) -> Result<()> {
        let (site, fence, event) = (Site::host("wait_timeout"), self.0.index, FenceEvent::default());
        let goal = self.0.device.with(|host| match host.gpu.is_blocked_before(fence, value) {
            true => Ok(Some(host.add_goal(site, fence, value, Box::new(event.setter())))),
            false => host.push(&site, HostOp::HostWait { fence, value }).map(|_| None),
        });
        let Some(goal) = goal? else { return Ok(()) };
        event.outcome_within(timeout).unwrap_or_else(|| match self.0.device.with(|host| host.remove_goal(goal)) {
            None => event.wait(),
            Some(_) => Err(Error::new(
                ErrorKind::Timeout,
                format!("fence '{}' did not reach {value} within {timeout:?}", self.name()),
            )),
        })
    }

    /// Calls back once the fence is at least `value`, or with an error once it never can be: the device is removed, or
    /// the fence is released.
    ///
    /// Whichever call makes the value reachable runs the GPU that far, and calls back on its own thread before it
    /// returns. That may be this one. The debug layer then counts the host as having waited.
    ///
    /// ```
    /// # use emu_api::*;
    /// let device = Device::default();
    /// let (queue, fence) = (device.create_command_queue(CommandListType::Direct)?, device.create_fence(0));
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// fence.on_completion(1, move |outcome| sender.send(outcome).unwrap());
    /// assert!(receiver.try_recv().is_err());
    ///
    /// queue.signal(&fence, 1)?;
    /// assert!(matches!(receiver.try_recv(), Ok(Ok(()))));
    /// # Ok::<(), Error>(())
    /// ```
    #[track_caller]
    pub fn on_completion(&self, value: u64, callback: impl FnOnce(Result<()>) + Send + 'static) {
        let site = Site::host("on_completion");
        self.0.device.with(|host| host.add_goal(site, self.0.index, value, Box::new(callback)));
    }

    /// An event that is set when [`on_completion`](Self::on_completion) would call back.
    #[doc(alias = "SetEventOnCompletion")]
    #[track_caller]
    pub fn event_on_completion(&self, value: u64) -> FenceEvent {
        let event = FenceEvent::default();
        self.on_completion(value, event.setter());
        event
    }
}

impl FenceEvent {
    fn setter(&self) -> impl FnOnce(Result<()>) + Send + use<> {
        let shared = self.0.clone();
        move |outcome| {
            *lock(&shared.0) = Some(outcome);
            shared.1.notify_all();
        }
    }

    fn outcome_within(&self, timeout: Duration) -> Option<Result<()>> {
        let waited = self.0.1.wait_timeout_while(lock(&self.0.0), timeout, |outcome| outcome.is_none());
        waited.unwrap_or_else(PoisonError::into_inner).0.clone()
    }

    /// Whether a wait would end at once.
    pub fn is_set(&self) -> bool {
        lock(&self.0.0).is_some()
    }

    /// Blocks until it is set, which only another thread's call can do.
    pub fn wait(&self) -> Result<()> {
        self.wait_timeout(Duration::MAX)
    }

    /// The same for at most this long.
    pub fn wait_timeout(&self, timeout: Duration) -> Result<()> {
        let late = || Err(Error::new(ErrorKind::Timeout, format!("the event was not set within {timeout:?}")));
        self.outcome_within(timeout).unwrap_or_else(late)
    }
}
