//! Barriers that name no resource.
//!
//! Passing the same barrier twice with nothing between changes nothing, and a program has few different ones. So each
//! visits only the subresources that have changed since its like last passed.

use super::claims::Key;
use super::order::BarrierSides;
use super::scope::Scope;
use super::tracked::Local;
use crate::common::sides::Sides;
use crate::rules::{BarrierAccess, BarrierSync};

impl Scope<'_> {
    /// Has later barriers with no resource look at a subresource again.
    pub fn note_changed(&mut self, key: Key) {
        let logged = &mut self.resources[key].local.logged;
        if *logged <= self.passed.last().map_or(0, |(_, length)| *length) {
            self.changed.push(key);
            *logged = self.changed.len();
        }
    }

    /// `pass` takes one subresource past the barrier, and tells whether that changed it.
    pub fn pass_everything(&mut self, barrier: &BarrierSides, mut pass: impl FnMut(&mut Local) -> bool) {
        let first = self.passed.extract_if(.., |(like, _)| like == barrier).next().map_or(0, |(_, length)| length);
        let end = self.changed.len();
        self.passed.push((*barrier, end));
        for position in first..end {
            let key = self.changed[position];
            let local = &mut self.resources[key].local;
            if local.logged == position + 1 && pass(local) {
                self.note_changed(key);
            }
        }
    }

    pub fn global_barrier(&mut self, sync: (BarrierSync, BarrierSync), access: (BarrierAccess, BarrierAccess)) {
        let barrier = BarrierSides::enhanced(sync, access, false);
        self.pass_everything(&barrier, |local| {
            local.met_global = true;
            if let Some(promise) = local.promise.as_mut().filter(|promise| promise.access != BarrierAccess::NO_ACCESS) {
                promise.allowed |= barrier.access.after();
            }
            local.history.records_mut().fold(false, |has_changed, record| record.pass(&barrier) | has_changed)
        });
    }
}
