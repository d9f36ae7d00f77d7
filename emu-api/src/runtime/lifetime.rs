//! Objects that lists name but do not keep alive.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use super::shared::Shared;
use crate::common::origin::Site;
use crate::linked::HostOp;
use crate::stream::event::{Object, ObjectKind};

/// Tells the device when the last handle of an object goes.
#[derive(Debug)]
pub(crate) struct Lifetime {
    device: Weak<Shared>,
    pub device_id: u64,
    pub object: Object,
    /// A handle was given up by `release`, not by a plain drop. Lists keep a clone.
    pub is_released: Arc<AtomicBool>,
    site: Arc<Site>,
}

impl Lifetime {
    pub fn new(device: &Arc<Shared>, kind: ObjectKind, site: Arc<Site>) -> Arc<Self> {
        let (object, is_released) = (device.new_object(kind), Arc::default());
        Arc::new(Self { device: Arc::downgrade(device), device_id: device.id, object, is_released, site })
    }
}

impl Drop for Lifetime {
    fn drop(&mut self) {
        if let Some(device) = self.device.upgrade() {
            device.note(&self.site.dropped(), HostOp::Release(self.object));
        }
    }
}

/// What a list knows of an object that it names.
#[derive(Clone)]
pub(super) struct Named {
    pub kind: ObjectKind,
    lifetime: Weak<Lifetime>,
    is_released: Arc<AtomicBool>,
}

impl Named {
    pub fn new(lifetime: &Arc<Lifetime>) -> Self {
        Self {
            kind: lifetime.object.kind,
            lifetime: Arc::downgrade(lifetime),
            is_released: lifetime.is_released.clone(),
        }
    }

    pub fn is_gone(&self) -> bool {
        self.lifetime.strong_count() == 0
    }

    pub fn is_released(&self) -> bool {
        self.is_gone() && self.is_released.load(Ordering::Relaxed)
    }
}

/// Gives a handle a `release` method, which marks these lifetimes.
macro_rules! released {
    ($type:ident $(, $($lifetime:ident).+)*) => {
        impl $type {
            /// Drops this handle as D3D12's `Release` does. Unlike a plain drop, it lets a diagnostic name the line.
            #[track_caller]
            pub fn release(self) {
                let _origin = $crate::Origin::caller().enter();
                $(self.$($lifetime).+.is_released.store(true, std::sync::atomic::Ordering::Relaxed);)*
                drop(self);
            }
        }
    };
}
pub(crate) use released;
