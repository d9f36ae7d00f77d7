//! A fence's value, and since when it has been at least each lower one.

use std::collections::VecDeque;

/// A wait for a value older than this many signals counts as met at the oldest that is remembered.
const MOST_STEPS: usize = 4096;

pub(super) struct Fence {
    /// By rising value and cycle: it has been at least this value since this cycle. The last is its value.
    steps: VecDeque<(u64, u64)>,
    /// The host's handle, and the queue entries that name it.
    pub references: u64,
}

impl Fence {
    pub fn new(value: u64) -> Self {
        Self { steps: [(value, 0)].into(), references: 1 }
    }

    pub fn value(&self) -> u64 {
        self.steps.back().map_or(0, |(value, _)| *value)
    }

    /// Since when it has been at least `wanted`, if it is now.
    pub fn reached(&self, wanted: u64) -> Option<u64> {
        self.steps.get(self.steps.partition_point(|(value, _)| *value < wanted)).map(|(_, cycle)| *cycle)
    }

    pub fn set(&mut self, value: u64, mut cycle: u64) {
        while let Some((_, since)) = self.steps.pop_back_if(|(higher, since)| *higher >= value || *since >= cycle) {
            cycle = cycle.min(since);
        }
        self.steps.push_back((value, cycle));
        if self.steps.len() > MOST_STEPS {
            self.steps.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lowering_a_fence_keeps_the_time_of_the_values_that_it_still_has() {
        let mut fence = Fence::new(0);
        [(2, 10), (5, 20), (3, 30), (6, 40)].into_iter().for_each(|(value, cycle)| fence.set(value, cycle));
        assert_eq!([0, 1, 3, 4, 7].map(|value| fence.reached(value)), [Some(0), Some(10), Some(20), Some(40), None]);
    }
}
