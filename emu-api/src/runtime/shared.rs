//! What all of a device's handles share.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use super::host::Host;
use super::registry::Registry;
use crate::common::error::{Error, ErrorKind, Result, require};
use crate::common::name::lock;
use crate::common::origin::Site;
use crate::diagnostic::Diagnostic;
use crate::gpu::DeviceDesc;
use crate::linked::HostOp;
use crate::stream::event::{Backing, Object, ObjectKind};

pub(crate) struct Shared {
    /// Tells this device's objects from another's. No result depends on it.
    pub id: u64,
    pub desc: DeviceDesc,
    /// The host's.
    serial: Arc<AtomicU64>,
    objects: AtomicU64,
    host: Mutex<Host>,
    /// Apart from `host`, so that lists can be recorded while another thread runs the GPU.
    registry: Mutex<Registry>,
}

impl Shared {
    pub fn new(desc: DeviceDesc) -> Self {
        static DEVICES: AtomicU64 = AtomicU64::new(0);
        let host = Host::new(&desc);
        Self {
            id: DEVICES.fetch_add(1, Ordering::Relaxed),
            desc,
            serial: host.serial.clone(),
            objects: AtomicU64::new(0),
            host: Mutex::new(host),
            registry: Mutex::default(),
        }
    }

    /// Gives one call the host to itself.
    pub(super) fn with<T>(&self, call: impl FnOnce(&mut Host) -> T) -> T {
        let mut host = lock(&self.host);
        let (result, mut fatal) = (call(&mut host), None);
        if let Some(least) = self.desc.panic_on.filter(|_| !std::thread::panicking()) {
            let diagnostics = host.observers.diagnostics();
            let found =
                diagnostics[host.screened..].iter().find(|found| found.severity >= least && self.desc.shows(found));
            (fatal, host.screened) = (found.map(Diagnostic::to_string), diagnostics.len());
        }
        let due = std::mem::take(&mut host.due);
        drop(host);
        due.into_iter().for_each(|(callback, outcome)| callback(outcome));
        if let Some(message) = fatal {
            panic!("{message}");
        }
        result
    }

    pub fn note(&self, site: &Arc<Site>, op: HostOp) {
        self.with(|host| host.note(site, op));
    }

    pub fn serial(&self) -> u64 {
        self.serial.load(Ordering::Relaxed)
    }

    pub fn new_object(&self, kind: ObjectKind) -> Object {
        Object { id: self.objects.fetch_add(1, Ordering::Relaxed), kind }
    }

    /// Reports a call that breaks a rule, whether or not it goes ahead.
    pub fn report(&self, diagnostic: Diagnostic) {
        self.with(|host| host.report(diagnostic));
    }

    /// Reports a refused call, and gives its error.
    pub fn reject(&self, kind: ErrorKind, diagnostic: Diagnostic) -> Error {
        self.report(diagnostic.clone());
        Error::diagnosed(kind, diagnostic)
    }

    pub(super) fn registry(&self) -> MutexGuard<'_, Registry> {
        lock(&self.registry)
    }

    /// Checks that an object was made by this device.
    pub fn owns(&self, owner: &Self, what: &str) -> Result<()> {
        require!(self.id == owner.id, "the {what} belongs to another device");
        Ok(())
    }
}

/// Addresses that are given back when the last handle that needs them goes.
pub(crate) struct Allocation {
    pub device: Arc<Shared>,
    pub range: Range<u64>,
    site: Arc<Site>,
}

impl Allocation {
    pub fn new(device: &Arc<Shared>, site: &Arc<Site>, size_bytes: u64, backing: Backing) -> Result<Arc<Self>> {
        let range = device.with(|host| {
            let range = host.gpu.allocate(size_bytes, backing)?;
            host.note(site, HostOp::Allocate { range: range.clone(), backing });
            Ok::<_, Error>(range)
        })?;
        Ok(Arc::new(Self { device: device.clone(), range, site: site.clone() }))
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.device.note(&self.site.dropped(), HostOp::Free { range: self.range.clone() });
    }
}

/// A simulated GPU. Clones are the same device.
///
/// It is lazy: queues run only while the host waits, polls, reaches a goal or asks for diagnostics, or has got far ahead.
///
/// ```
/// # use emu_api::*;
/// let device = Device::new(Profile::strict());
/// let queue = device.create_command_queue(CommandListType::Copy)?;
/// let upload = device.create_buffer(HeapType::Upload, 4)?;
/// let readback = device.create_buffer(HeapType::Readback, 4)?;
/// upload.write(0, &[1, 2, 3, 4])?;
///
/// let allocator = device.create_command_allocator(CommandListType::Copy);
/// let mut list = device.create_command_list(CommandListType::Copy, &allocator)?;
/// list.copy_resource(&readback, &upload);
/// list.close()?;
/// queue.execute_command_lists(&[&list])?;
///
/// queue.wait_idle()?;
/// assert_eq!(readback.read(0, 4)?, [1, 2, 3, 4]);
/// assert!(device.diagnostics().is_empty());
/// # Ok::<(), Error>(())
/// ```
#[doc(alias = "ID3D12Device")]
#[derive(Clone)]
pub struct Device(pub(crate) Arc<Shared>);
