//! Enhanced barriers on one subresource with no command between them act as if each had the sync bits of all.

use std::collections::BTreeMap;

use super::enhanced::BarrierSync;
use crate::common::barrier::BarrierKind;
use crate::common::sides::Sides;

type Syncs = (BarrierSync, BarrierSync);

/// The combined sync bits of a run of barriers, for each subresource of the resources that several of them name.
#[derive(Debug, Default)]
pub(crate) struct AdjacentSyncs(BTreeMap<(u32, u32), Syncs>);

impl AdjacentSyncs {
    pub fn of<'a>(run: impl Iterator<Item = &'a BarrierKind>) -> Self {
        let mut named: Vec<_> = run.filter_map(|barrier| Some((whole_syncs(barrier)?, barrier))).collect();
        named.sort_by_key(|((id, _), _)| *id);
        let mut combined = BTreeMap::<_, Syncs>::new();
        for &((_, sync), barrier) in named.chunk_by(|a, b| a.0.0 == b.0.0).filter(|same| same.len() > 1).flatten() {
            for key in keys(barrier) {
                let all = combined.entry(key).or_default();
                *all = (all.0 | sync.before(), all.1 | sync.after());
            }
        }
        Self(combined)
    }

    /// The sync bits that a whole barrier of the run has for one subresource, given by resource and index.
    pub fn for_subresource(&self, key: (u32, u32), own: Syncs) -> Syncs {
        self.0.get(&key).copied().filter(|_| !(own.0 | own.1).contains(BarrierSync::SPLIT)).unwrap_or(own)
    }

    /// Those that it has for any of its subresources.
    pub fn for_barrier(&self, barrier: &BarrierKind, own: Syncs) -> Syncs {
        let each = keys(barrier).take_while(|_| !self.0.is_empty()).map(|key| self.for_subresource(key, own));
        each.fold(own, |all, sync| (all.0 | sync.before(), all.1 | sync.after()))
    }
}

/// The resource and sync bits of a buffer or texture barrier that is not split.
fn whole_syncs(barrier: &BarrierKind) -> Option<(u32, Syncs)> {
    match barrier {
        BarrierKind::Buffer { resource, sync, .. } | BarrierKind::Texture { resource, sync, .. } => {
            barrier.split().is_empty().then_some((resource.id(), *sync))
        }
        _ => None,
    }
}

fn keys(barrier: &BarrierKind) -> impl Iterator<Item = (u32, u32)> {
    barrier
        .resources()
        .flat_map(|resource| barrier.subresources().indices(resource.desc()).map(|index| (resource.id(), index)))
}
