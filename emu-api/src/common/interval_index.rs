//! Finds which of many ranges overlap one.

use std::collections::BTreeSet;
use std::ops::Range;

/// A set of ranges that may overlap, each with a value.
///
/// They are sorted by their length's power of two, then by their start. So within one such class, only those that start
/// shortly before a range can reach into it.
#[derive(Clone, Debug)]
pub(crate) struct IntervalIndex<T> {
    entries: BTreeSet<Entry<T>>,
}

/// The class, the start, and then the end with the value; `None` only bounds a search.
type Entry<T> = (u32, u64, Option<(u64, T)>);

impl<T> Default for IntervalIndex<T> {
    fn default() -> Self {
        Self { entries: BTreeSet::new() }
    }
}

impl<T: Ord + Copy> IntervalIndex<T> {
    fn entry(range: &Range<u64>, value: T) -> Entry<T> {
        ((range.end - range.start).max(1).ilog2(), range.start, Some((range.end, value)))
    }

    pub fn insert(&mut self, range: Range<u64>, value: T) {
        self.entries.extend((!range.is_empty()).then(|| Self::entry(&range, value)));
    }

    pub fn remove(&mut self, range: &Range<u64>, value: T) {
        self.entries.remove(&Self::entry(range, value));
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Those that share an address with `range`, in an order that depends on the entries alone.
    pub fn overlapping(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, T)> {
        let next_class = |least: u32| self.entries.range((least, 0, None)..).next().map(|entry| entry.0);
        let classes = std::iter::successors(next_class(0), move |class| next_class(class + 1));
        let (start, end) = (range.start, range.end.max(range.start));
        classes
            .flat_map(move |class| {
                self.entries.range((class, start.saturating_sub(2 << class), None)..(class, end, None))
            })
            .filter_map(|&(_, own_start, rest)| rest.map(|(own_end, value)| (own_start..own_end, value)))
            .filter(move |(own, _)| own.end > start && start < end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_search_of_all() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut draw = || {
            let (start, scale) = (random.u64(..5000), random.u32(..12));
            start..start + random.u64(..=1 << scale)
        };
        let (mut index, ranges) = (IntervalIndex::default(), Vec::from_iter((0..300).map(|_| draw())));
        ranges.iter().enumerate().for_each(|(value, range)| index.insert(range.clone(), value));
        ranges.iter().enumerate().take(100).for_each(|(value, range)| index.remove(range, value));
        for asked in (0..300).map(|_| draw()) {
            let found = BTreeSet::from_iter(index.overlapping(asked.clone()).map(|(_, value)| value));
            assert_eq!(found, (100..300).filter(|&value| emu_core::overlap(&ranges[value], &asked)).collect());
        }
    }
}
