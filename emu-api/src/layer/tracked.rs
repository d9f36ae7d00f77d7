//! What the layer knows of each resource.

use std::ops::{Index, IndexMut};
use std::sync::{Arc, Weak};

use emu_core::RangeSet;
use rustc_hash::FxHashMap;

use super::changes::LastWrites;
use super::clock::Stamp;
use super::definedness::Definedness;
use super::history::AccessHistory;
use super::past::{PastAccess, PastAccesses};
use super::position::Finding;
use super::queues::Party;
use super::tiles::TileMaps;
use crate::common::barrier::BarrierKind;
use crate::common::origin::Site;
use crate::common::resource_desc::InitialState;
use crate::common::resource_info::{Facts, ResourceInfo};
use crate::rules::{BarrierAccess, BarrierLayout, BarrierSync, ResourceStates};

/// How a subresource came to its legacy state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StateCause {
    Creation,
    Barrier,
    Promotion,
    Decay,
    /// A use found it in this other state, which was reported.
    Assumed(ResourceStates),
}

/// The first half of a split barrier.
#[derive(Clone, Debug)]
pub(super) struct Begun {
    pub barrier: BarrierKind,
    pub site: Arc<Site>,
    /// A diagnostic has named it, so its end is optional.
    pub reported: bool,
}

/// The after side of the last enhanced barrier that named a subresource in this submission.
#[derive(Clone, Debug)]
pub(super) struct Promise {
    pub sync: BarrierSync,
    pub access: BarrierAccess,
    /// The accesses now allowed, which global barriers add to.
    pub allowed: BarrierAccess,
    pub site: Arc<Site>,
}

#[derive(Clone, Debug)]
pub(super) struct Subresource {
    /// Under enhanced barriers, the state that a legacy barrier would find.
    pub state: ResourceStates,
    pub state_cause: StateCause,
    /// Set while enhanced barriers govern it. A buffer's is `Common`.
    pub layout: Option<BarrierLayout>,
    /// The layout that a use found it in, if that was reported.
    pub doubted_layout: Option<BarrierLayout>,
    /// The call that gave it its state or layout.
    pub since: Arc<Site>,
    pub begun: Option<Box<Begun>>,
    /// The last access of each kind by each queue's finished operations, until the host has seen it.
    pub latest: Vec<PastAccess>,
    pub changes: LastWrites,
    pub local: Local,
}

/// What lasts only until the submission ends.
#[derive(Clone, Debug, Default)]
pub(super) struct Local {
    pub history: AccessHistory,
    /// One more than its last position among the scope's changed subresources; 0 until it is visited.
    pub logged: usize,
    /// All its memory is claimed for reading, and for writing.
    pub has_claimed: [bool; 2],
    /// The aliases whose claims it ended after an enhanced barrier. Its later barriers still stand for the rest of them.
    pub predecessors: Vec<(u32, u32)>,
    /// A global barrier has covered it, so its accesses need no states.
    pub met_global: bool,
    pub promise: Option<Promise>,
    /// The accesses made since the last barrier that named it.
    pub accesses: BarrierAccess,
    /// The transition whose state has not been used yet, by its position among the submission's notes.
    pub unused: Option<usize>,
    /// A layout change that did not wait for an access. The next use is blamed, or else the barrier.
    pub premature: Option<Box<Finding>>,
}

impl Subresource {
    pub fn enter(&mut self, state: ResourceStates, cause: StateCause, site: &Arc<Site>) {
        (self.state, self.state_cause, self.since) = (state, cause, site.clone());
    }

    /// Whether it is in `COMMON`, or got from there to its state without a barrier.
    pub fn counts_as_common(&self) -> bool {
        self.state == ResourceStates::COMMON || self.state_cause == StateCause::Promotion
    }

    /// Whether its accesses are judged by enhanced barriers' rules.
    pub fn is_enhanced(&self) -> bool {
        self.layout.is_some() || (self.local.met_global && self.counts_as_common())
    }
}

#[derive(Debug)]
pub(super) struct Tracked {
    pub info: ResourceInfo,
    pub subresources: Vec<Subresource>,
    /// The last call on each queue that needs it alive.
    pub users: Vec<(Stamp, Arc<Site>)>,
    /// Operations that a party has been reported for racing with on this resource.
    pub excused: Vec<(Party, Stamp)>,

    /// Its addresses that are still mapped to tiles of a released heap, and the last such release.
    pub dangling: Option<(RangeSet, Arc<Site>)>,
}

impl Tracked {
    fn new(info: &ResourceInfo, initial: InitialState) -> Self {
        let (state, layout) = match (info.fixed_state(), initial) {
            (Some(fixed), _) => (fixed, None),
            (None, InitialState::State(state)) if !info.desc().is_buffer() => (state, None),
            (None, InitialState::Layout(layout)) if !info.desc().is_simultaneous() => {
                (ResourceStates::COMMON, Some(layout))
            }
            (None, InitialState::Layout(_)) => (ResourceStates::COMMON, Some(BarrierLayout::Common)),
            (None, InitialState::State(_)) => (ResourceStates::COMMON, None),
        };
        let subresource = Subresource {
            state,
            state_cause: StateCause::Creation,
            layout,
            doubted_layout: None,
            since: info.site().clone(),
            begun: None,
            latest: Vec::new(),
            changes: LastWrites::default(),
            local: Local::default(),
        };
        Self {
            info: info.clone(),
            subresources: vec![subresource; info.desc().subresource_count() as usize],

            users: Vec::new(),
            excused: Vec::new(),

            dangling: None,
        }
    }

    pub fn is_excused(&self, party: Party, stamp: Stamp) -> bool {
        self.excused.iter().any(|&(who, upto)| who == party && upto.queue == stamp.queue && upto.event >= stamp.event)
    }

    pub fn note_user(&mut self, stamp: Stamp, site: &Arc<Site>) {
        match self.users.iter_mut().find(|(known, _)| known.queue == stamp.queue) {
            Some(user) => *user = (stamp, site.clone()),
            None => self.users.push((stamp, site.clone())),
        }
    }
}

/// Indexed by a resource's id, or by that and a subresource's index.
#[derive(Debug, Default)]
pub(super) struct Resources {
    pub living: FxHashMap<u32, Box<Tracked>>,
    /// The event and call that released each, for as long as a list, a descriptor or a diagnostic names it.
    released: FxHashMap<u32, (Weak<Facts>, usize, Arc<Site>)>,
    released_after_sweep: usize,
    pub tiles: TileMaps,
    pub contents: Definedness,
    pub past: PastAccesses,
    /// Some root signature promises static data.
    pub keeps_changes: bool,
}

impl Resources {
    pub fn create(&mut self, info: &ResourceInfo, initial: InitialState) {
        self.living.insert(info.id(), Box::new(Tracked::new(info, initial)));
        self.contents.create(info);
    }

    pub fn release(&mut self, info: &ResourceInfo, event: usize, site: &Arc<Site>) -> Option<Box<Tracked>> {
        if self.released.len() > 2 * self.released_after_sweep {
            self.released.retain(|_, (facts, ..)| facts.strong_count() > 0);
            self.released_after_sweep = self.released.len();
        }
        self.released.insert(info.id(), (Arc::downgrade(&info.0), event, site.clone()));
        self.tiles.release(info.id());
        self.contents.release(info);
        self.living.remove(&info.id())
    }

    /// The event and call that released a resource, if one has.
    pub fn release_of(&self, info: &ResourceInfo) -> Option<(usize, &Arc<Site>)> {
        self.released.get(&info.id()).map(|(_, event, site)| (*event, site))
    }
}

impl Index<u32> for Resources {
    type Output = Tracked;

    fn index(&self, id: u32) -> &Tracked {
        &self.living[&id]
    }
}

impl IndexMut<u32> for Resources {
    fn index_mut(&mut self, id: u32) -> &mut Tracked {
        self.living.get_mut(&id).expect("a rule is applied only to a living resource")
    }
}

impl Index<(u32, u32)> for Resources {
    type Output = Subresource;

    fn index(&self, (id, index): (u32, u32)) -> &Subresource {
        &self[id].subresources[index as usize]
    }
}

impl IndexMut<(u32, u32)> for Resources {
    fn index_mut(&mut self, (id, index): (u32, u32)) -> &mut Subresource {
        &mut self[id].subresources[index as usize]
    }
}
