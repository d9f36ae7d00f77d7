//! Sums what barriers cost.

use std::collections::BTreeMap;
use std::sync::Arc;

use emu_core::BarrierCost;

use crate::common::barrier::BarrierKind;
use crate::common::identity::CallIdentity;
use crate::common::origin::{Origin, Site};
use crate::gpu::{Finished, Observer};
use crate::linked::RecordedBarrier;

/// The barriers of one line of source, or of one call over all frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BarrierTotal {
    /// The first one's site.
    pub site: Arc<Site>,
    /// The first one.
    pub kind: BarrierKind,
    /// How many have run.
    pub count: u64,
    /// What they cost together. Barriers of one call share the packets that they share.
    pub cost: BarrierCost,
}

pub(crate) struct Costs {
    by_line: BTreeMap<Origin, BarrierTotal>,
    by_call: Option<BTreeMap<CallIdentity, BarrierTotal>>,
}

impl Costs {
    pub fn new(by_call: bool) -> Self {
        Self { by_line: BTreeMap::new(), by_call: by_call.then(BTreeMap::new) }
    }

    pub fn by_line(&self) -> Vec<BarrierTotal> {
        self.by_line.values().cloned().collect()
    }

    pub fn by_call(&self) -> Vec<BarrierTotal> {
        self.by_call.iter().flat_map(BTreeMap::values).cloned().collect()
    }
}

impl Observer for Costs {
    fn finished(&mut self, Finished { submission, execution, .. }: &Finished) {
        for (command, run) in submission.commands().zip(&execution.commands) {
            for (RecordedBarrier { kind, site }, &cost) in
                command.op.barriers().unwrap_or_default().iter().zip(&run.costs)
            {
                let first =
                    || BarrierTotal { site: site.clone(), kind: kind.clone(), count: 0, cost: BarrierCost::default() };
                let call = self
                    .by_call
                    .as_mut()
                    .map(|calls| calls.entry(CallIdentity::of_barrier(site, kind)).or_insert_with(first));
                for total in call.into_iter().chain([self.by_line.entry(site.origin.clone()).or_insert_with(first)]) {
                    total.count += 1;
                    total.cost += cost;
                }
            }
        }
    }
}
