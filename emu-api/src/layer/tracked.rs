//! What the layer knows of each resource.

use std::ops::{Index, IndexMut, Range};
use std::sync::Arc;

use emu_core::RangeSet;

use super::aliasing::Backing;
use super::clock::Stamp;
use super::history::History;
use super::static_data::Changes;
use super::timeline::Party;
use crate::resource_info::Placement;
use crate::{BarrierAccess, BarrierKind, BarrierLayout, BarrierSync, InitialState, ResourceInfo, ResourceStates, Site};

/// How a subresource came to its legacy state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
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
    pub cause: Cause,
    /// Set while enhanced barriers govern it. A buffer's is `Common`.
    pub layout: Option<BarrierLayout>,
    /// The layout that a use found it in, if that was reported.
    pub doubted_layout: Option<BarrierLayout>,
    /// The call that gave it its state or layout.
    pub since: Arc<Site>,
    pub begun: Option<Box<Begun>>,
    pub history: History,
    pub undefined: RangeSet,
    /// Its compression metadata is garbage.
    pub uninitialized: bool,
    /// The call that made it undefined or uninitialised, and how.
    pub spoiled_by: (Arc<Site>, &'static str),
    pub changes: Changes,
    pub local: Local,
}

/// What lasts only until the submission ends.
#[derive(Clone, Debug, Default)]
pub(super) struct Local {
    pub visited: bool,
    /// A global barrier has covered it, so its accesses need no states.
    pub met_global: bool,
    pub promise: Option<Promise>,
    /// The accesses made since the last barrier that named it.
    pub accesses: BarrierAccess,
    /// The transition whose state has not been used yet, by its position among the submission's notes.
    pub unused: Option<usize>,
    /// A layout change that did not wait for an access. The next use is blamed, or else the barrier.
    pub premature: Option<Box<super::Finding>>,
}

impl Subresource {
    pub fn enter(&mut self, state: ResourceStates, cause: Cause, site: &Arc<Site>) {
        (self.state, self.cause, self.since) = (state, cause, site.clone());
    }

    /// Whether it is in `COMMON`, or got from there to its state without a barrier.
    pub fn counts_as_common(&self) -> bool {
        self.state == ResourceStates::COMMON || self.cause == Cause::Promotion
    }

    /// Whether its accesses are judged by enhanced barriers' rules.
    pub fn is_enhanced(&self) -> bool {
        self.layout.is_some() || (self.local.met_global && self.counts_as_common())
    }
}

#[derive(Debug)]
pub(super) struct Tracked {
    pub info: ResourceInfo,
    /// Empty once it is released, unless an alias could still inherit its contents.
    pub subresources: Vec<Subresource>,
    pub backing: Backing,
    /// The resources that share memory with it.
    pub aliases: Vec<u32>,
    /// The last call on each queue that needs it alive.
    pub users: Vec<(Stamp, Arc<Site>)>,
    /// Operations that a party has been reported for racing with on this resource.
    pub excused: Vec<(Party, Stamp)>,
    /// The event and call that released it.
    pub released: Option<(usize, Arc<Site>)>,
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
            cause: Cause::Creation,
            layout,
            doubted_layout: None,
            since: info.site().clone(),
            begun: None,
            history: History::default(),
            undefined: RangeSet::default(),
            uninitialized: false,
            spoiled_by: (info.site().clone(), "created here"),
            changes: Changes::default(),
            local: Local::default(),
        };
        Self {
            info: info.clone(),
            subresources: vec![subresource; info.desc().subresource_count() as usize],
            backing: Backing::of(info),
            aliases: Vec::new(),
            users: Vec::new(),
            excused: Vec::new(),
            released: None,
            dangling: None,
        }
    }

    /// Its subresources with their indices and addresses.
    pub fn each(&self) -> impl Iterator<Item = (u32, Range<u64>, &Subresource)> {
        (0..).zip(&self.subresources).map(|(index, subresource)| (index, self.info.range_of(index), subresource))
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
    by_id: Vec<Option<Box<Tracked>>>,
    /// The placed and reserved ones whose contents still matter.
    pub sharing: Vec<u32>,
    /// Some root signature promises static data.
    pub keeps_changes: bool,
}

impl Resources {
    pub fn create(&mut self, info: &ResourceInfo, initial: InitialState) {
        let id = info.id();
        self.by_id.resize_with(self.by_id.len().max(id as usize + 1), || None);
        self.by_id[id as usize] = Some(Box::new(Tracked::new(info, initial)));
        // A reserved resource reads as zeros until it is given tiles.
        if info.starts_undefined() && info.0.placement != Placement::Reserved {
            self[id].spoil_all(info.site(), "created here, in memory that holds anything");
        }
        if info.can_alias() {
            self.place(id);
        }
    }
}

impl Index<u32> for Resources {
    type Output = Tracked;

    fn index(&self, id: u32) -> &Tracked {
        self.by_id[id as usize].as_deref().expect("a resource is created before it is used")
    }
}

impl IndexMut<u32> for Resources {
    fn index_mut(&mut self, id: u32) -> &mut Tracked {
        self.by_id[id as usize].as_deref_mut().expect("a resource is created before it is used")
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
