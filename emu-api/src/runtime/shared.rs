//! What all of a device's handles share.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use crossbeam_channel::Sender;

use crate::descriptor::DescriptorTables;
use crate::driver::{Gpu, Output};
use crate::error::require;
use crate::name::lock;
use crate::stream::{Backing, HostEvent, HostOp, Object, ObjectKind};
use crate::{DescriptorHeapType, DeviceDesc, Diagnostic, Error, ErrorKind, ResourceInfo, Result, Site};

pub(crate) struct Shared {
    /// Tells this device's objects from another's. No result depends on it.
    pub id: u64,
    pub desc: DeviceDesc,
    pub descriptors: DescriptorTables,
    /// The last [serial](HostOp) given out. It only changes while the host is locked.
    serial: AtomicU64,
    objects: AtomicU64,
    host: Mutex<Host>,
    /// Apart from `host`, so that lists can be recorded while another thread runs the GPU.
    registry: Mutex<Registry>,
}

/// What addresses and handles stand for.
#[derive(Default)]
pub(crate) struct Registry {
    /// The living ones, by id.
    pub buffers: BTreeMap<u32, ResourceInfo>,
    /// `None` once released.
    pub descriptor_heaps: Vec<Option<HeapShape>>,
    pub allocators: usize,
    pub lists: usize,
    pub recordings: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct HeapShape {
    pub kind: DescriptorHeapType,
    pub count: u32,
    pub shader_visible: bool,
}

/// The GPU, and the stream's position.
pub(crate) struct Host {
    pub gpu: Gpu,
    pub capture: Option<Vec<HostEvent>>,
    /// Threads in a wait that only another thread's call can satisfy.
    pub sleepers: Vec<Sender<()>>,
    pub resources: u32,
    pub submissions: u64,

    /// The diagnostics that [`DeviceDesc::panic_on`] has looked at.
    screened: usize,
}

impl Host {
    /// Appends to the stream. An event that fails leaves only its diagnostic there.
    pub fn push(&mut self, site: &Arc<Site>, op: HostOp) -> Result<Option<Output>> {
        if matches!(op, HostOp::Signal { .. }) {
            self.sleepers.drain(..).for_each(|sleeper| _ = sleeper.send(()));
        }
        let event = HostEvent { site: site.clone(), op };
        match self.gpu.apply(&event) {
            Ok(output) => {
                self.capture.iter_mut().for_each(|events| events.push(event.clone()));
                Ok(output)
            }
            Err(error) => {
                error.diagnostic().into_iter().for_each(|diagnostic| self.report(diagnostic.clone()));
                Err(error)
            }
        }
    }

    /// Appends an event that cannot fail.
    pub fn note(&mut self, site: &Arc<Site>, op: HostOp) {
        let noted = self.push(site, op);
        debug_assert!(noted.is_ok());
    }

    /// Lets the queues do all that they can, if a submission from this one on is unfinished.
    pub fn catch_up(&mut self, site: &Arc<Site>, first_submission: u64) {
        if self.gpu.last_unfinished().is_some_and(|id| id >= first_submission) {
            self.note(site, HostOp::CatchUp);
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.note(&diagnostic.site.clone(), HostOp::Rejected(Box::new(diagnostic)));
    }
}

impl Shared {
    pub fn new(desc: DeviceDesc) -> Self {
        static DEVICES: AtomicU64 = AtomicU64::new(0);
        let gpu = Gpu::new(&desc, false);
        let descriptors = gpu.descriptors().clone();
        let capture = desc.capture.then(Vec::new);
        let host = Host { gpu, capture, sleepers: Vec::new(), resources: 0, submissions: 0, screened: 0 };
        Self {
            id: DEVICES.fetch_add(1, Ordering::Relaxed),
            desc,
            descriptors,
            serial: AtomicU64::new(0),
            objects: AtomicU64::new(0),
            host: Mutex::new(host),
            registry: Mutex::default(),
        }
    }

    /// Gives one call the host to itself.
    pub fn with<T>(&self, call: impl FnOnce(&mut Host) -> T) -> T {
        let mut host = lock(&self.host);
        let result = call(&mut host);
        if let Some(least) = self.desc.panic_on.filter(|_| !std::thread::panicking()) {
            let diagnostics = host.gpu.diagnostics();
            let fatal =
                diagnostics[host.screened..].iter().find(|found| found.severity >= least && self.desc.shows(found));
            let message = fatal.map(Diagnostic::to_string);
            host.screened = diagnostics.len();
            drop(host);
            if let Some(message) = message {
                panic!("{message}");
            }
        }
        result
    }

    pub fn note(&self, site: &Arc<Site>, op: HostOp) {
        self.with(|host| host.note(site, op));
    }

    pub fn serial(&self) -> u64 {
        self.serial.load(Ordering::Relaxed)
    }

    /// For the event that the locked host appends next.
    pub fn next_serial(&self) -> u64 {
        self.serial.fetch_add(1, Ordering::Relaxed) + 1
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

    pub fn registry(&self) -> MutexGuard<'_, Registry> {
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

/// Gives a handle with a `name` field its naming methods and a short `Debug`.
macro_rules! named {
    ($type:ident, $($name:tt).+) => {
        impl $type {
            /// Names it in diagnostics and traces.
            #[doc(alias = "SetName")]
            pub fn set_name(&self, name: &str) {
                self.$($name).+.set(name);
            }

            /// The same object, after [`set_name`](Self::set_name).
            #[must_use]
            pub fn named(self, name: &str) -> Self {
                self.set_name(name);
                self
            }

            /// The name that it was given, or else one made from its kind and number.
            pub fn name(&self) -> String {
                self.$($name).+.get()
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}('{}')", stringify!($type), self.name())
            }
        }
    };
}
pub(crate) use named;
