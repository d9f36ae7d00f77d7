//! What submitted work needs besides resources.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Weak};

use emu_core::SparseArray;
use rustc_hash::FxHashMap;

use super::clock::{Clock, Stamp};
use crate::common::origin::Site;
use crate::common::resource_info::ResourceInfo;
use crate::linked::{Descriptor, Recording, Use};
use crate::stream::descriptor::DescriptorSlot;

/// An object other than a resource that a submission needs until it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    Object(u64),
    List(u64),
    Descriptor(DescriptorSlot),
}

#[derive(Debug, Default)]
pub(super) struct Holds {
    /// The last user of each object on each queue, with its event.
    users: BTreeMap<(Held, usize), (usize, Arc<Site>)>,
    users_after_sweep: usize,
    /// The lists among them. One that is gone cannot be submitted again.
    lists: FxHashMap<u64, Weak<Recording>>,
    /// The serial of the last descriptor write.
    pub serial: u64,
    /// The current back buffer of each swap chain, by the id of its first.
    pub back_buffers: BTreeMap<u32, ResourceInfo>,
    pub queries: QueryUses,
    pub descriptors: FxHashMap<usize, SparseArray<DescriptorWrite>>,
}

impl Holds {
    pub(super) fn hold(&mut self, held: Held, stamp: Stamp, site: &Arc<Site>) {
        self.users.insert((held, stamp.queue), (stamp.event, site.clone()));
    }

    pub fn hold_list(&mut self, list: &Arc<Recording>, stamp: Stamp, site: &Arc<Site>) {
        self.lists.insert(list.id, Arc::downgrade(list));
        self.hold(Held::List(list.id), stamp, site);
        list.objects.iter().for_each(|&object| self.hold(Held::Object(object), stamp, site));
    }

    /// Lists and allocators are seldom released by name, so users that the host has seen finish are swept out now and
    /// then.
    pub(super) fn forget_finished(&mut self, host: &Clock) {
        if self.users.len() > 2 * self.users_after_sweep {
            self.lists.retain(|_, list| list.strong_count() > 0);
            let is_gone = |held| matches!(held, Held::List(id) if !self.lists.contains_key(&id));
            self.users
                .retain(|&(held, queue), &mut (event, _)| !host.has_seen(Stamp { queue, event }) && !is_gone(held));
            self.users_after_sweep = self.users.len();
        }
    }

    /// Removes the users of an object.
    pub(super) fn take(&mut self, held: Held) -> Vec<(Stamp, Arc<Site>)> {
        let users = self.users.extract_if((held, 0)..=(held, usize::MAX), |_, _| true);
        users.map(|((_, queue), (event, site))| (Stamp { queue, event }, site)).collect()
    }

    pub fn hold_descriptor(&mut self, slot: DescriptorSlot, stamp: Stamp, site: &Arc<Site>) {
        self.hold(Held::Descriptor(slot), stamp, site);
    }

    /// Whether a use came from a descriptor that the host wrote only after the submission could start.
    pub fn is_from_the_future(&self, used: &Use) -> bool {
        used.descriptor_serial > self.serial
    }

    pub fn flip(&mut self, next: &ResourceInfo) {
        self.back_buffers.extend(next.spec().swap_chain.map(|chain| (chain, next.clone())));
    }
}

#[derive(Debug)]
pub(super) struct QueryUse {
    pub results: Range<u64>,
    pub writes: bool,
    pub stamp: Stamp,
    pub site: Arc<Site>,
}

#[derive(Debug, Default)]
pub(super) struct QueryUses {
    /// Each queue's uses that the host has not seen finish, oldest first.
    pub by_queue: BTreeMap<usize, VecDeque<QueryUse>>,
    /// The addresses of the queries that have ever ended.
    pub ended: BTreeSet<u64>,
}

impl QueryUses {
    /// Forgets the results in a released heap.
    pub fn forget(&mut self, heap: &Range<u64>) {
        self.ended.extract_if(heap.clone(), |_| true).for_each(drop);
    }
}

/// The last write to a slot of a shader-visible heap.
#[derive(Clone, Debug)]
pub(super) struct DescriptorWrite {
    pub serial: u64,
    pub site: Arc<Site>,
    pub descriptor: Option<Arc<Descriptor>>,
}
