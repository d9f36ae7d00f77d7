//! Sets of addresses.

use std::ops::Range;

/// A set of addresses, kept as sorted ranges that neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RangeSet(Vec<Range<u64>>);

/// Whether two ranges share an address.
#[inline]
pub fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

impl RangeSet {
    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many addresses it holds.
    pub fn len(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    /// Its ranges in rising order.
    pub fn ranges(&self) -> &[Range<u64>] {
        &self.0
    }

    /// The least range that holds it.
    pub fn bounds(&self) -> Option<Range<u64>> {
        Some(self.0.first()?.start..self.0.last()?.end)
    }

    /// The positions of the ranges that share an address with `range`.
    fn meeting(&self, range: &Range<u64>) -> Range<usize> {
        let first = self.0.partition_point(|own| own.end <= range.start);
        first..first + self.0[first..].partition_point(|own| own.start < range.end)
    }

    /// Whether it has any byte of a range.
    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        self.0.get(self.0.partition_point(|own| own.end <= range.start)).is_some_and(|own| overlap(own, range))
    }

    /// The lowest run of addresses that both sets hold.
    pub fn first_overlap(&self, other: &Self) -> Option<Range<u64>> {
        self.shared_with(other).next()
    }

    /// The addresses that both sets hold.
    pub fn intersection(&self, other: &Self) -> Self {
        Self(self.shared_with(other).collect())
    }

    fn shared_with<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Range<u64>> + 'a {
        let (few, many) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().flat_map(|a| many.0[many.meeting(a)].iter().map(|b| a.start.max(b.start)..a.end.min(b.end)))
    }

    /// Adds the other set's addresses.
    pub fn add(&mut self, other: &Self) {
        let Some(bounds) = other.bounds() else { return };
        let near = self.meeting(&(bounds.start.saturating_sub(1)..bounds.end.saturating_add(1)));
        let merged: Self = self.0[near.clone()].iter().chain(&other.0).cloned().collect();
        self.0.splice(near, merged.0);
    }

    /// Removes the other set's addresses.
    pub fn subtract(&mut self, other: &Self) {
        let Some(bounds) = other.bounds() else { return };
        let near = self.meeting(&bounds);
        let mut kept = Vec::new();
        for range in &self.0[near.clone()] {
            let mut start = range.start;
            for hole in &other.0[other.meeting(range)] {
                kept.extend((start < hole.start).then_some(start..hole.start));
                start = hole.end;
            }
            kept.extend((start < range.end).then_some(start..range.end));
        }
        self.0.splice(near, kept);
    }
}

impl From<Range<u64>> for RangeSet {
    fn from(range: Range<u64>) -> Self {
        std::iter::once(range).collect()
    }
}

impl From<Vec<Range<u64>>> for RangeSet {
    fn from(mut ranges: Vec<Range<u64>>) -> Self {
        normalise(&mut ranges);
        Self(ranges)
    }
}

impl FromIterator<Range<u64>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut list = Vec::new();
        ranges.into_iter().for_each(|range| append(&mut list, range));
        list.into()
    }
}

/// Adds a range to an unsorted list, joining it to the last where it can. Repeats never pile up: the list is
/// normalised before it grows.
#[inline]
pub(crate) fn append(list: &mut Vec<Range<u64>>, range: Range<u64>) {
    match list.last_mut() {
        Some(last) if (last.start..=last.end).contains(&range.start) => last.end = last.end.max(range.end),
        _ => {
            if list.len() == list.capacity() && list.len() >= 1024 {
                normalise(list);
                list.reserve(list.len());
            }
            list.push(range);
        }
    }
}

pub(crate) fn span(address: u64, size_bytes: u64) -> Range<u64> {
    address..address.saturating_add(size_bytes)
}

/// Calls `visit` with each run of consecutive numbers among these, in rising order.
pub(crate) fn for_each_run(numbers: impl ExactSizeIterator<Item = u64> + Clone, mut visit: impl FnMut(Range<u64>)) {
    let (least, most) =
        numbers.clone().fold((u64::MAX, 0), |(least, most), number| (least.min(number), most.max(number)));
    if most.saturating_sub(least) / 64 >= numbers.len() as u64 {
        return numbers.map(|number| number..number + 1).collect::<RangeSet>().0.into_iter().for_each(visit);
    }
    let mut present = vec![0u64; ((most - least) / 64 + 1) as usize];
    numbers.for_each(|number| present[((number - least) / 64) as usize] |= 1 << ((number - least) % 64));
    for_each_run_of_bits(&present, |run| visit(least + run.start..least + run.end));
}

/// Calls `visit` with the positions of each run of set bits. Runs are cut where words end.
pub(crate) fn for_each_run_of_bits(words: &[u64], mut visit: impl FnMut(Range<u64>)) {
    for (base, mut bits) in (0..).step_by(64).zip(words.iter().copied()) {
        while bits != 0 {
            let start = bits.trailing_zeros();
            let end = start + (bits >> start).trailing_ones();
            visit(base + u64::from(start)..base + u64::from(end));
            bits &= u64::MAX.unbounded_shl(end);
        }
    }
}

fn normalise(ranges: &mut Vec<Range<u64>>) {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let joins = next.start <= kept.end;
        if joins {
            kept.end = kept.end.max(next.end);
        }
        joins
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;

    fn from_bits(bits: u64) -> RangeSet {
        (0..64).rev().filter(|bit| bits >> bit & 1 == 1).map(|bit| bit..bit + 1).collect()
    }

    #[test]
    fn agrees_with_a_bit_set() {
        let mut random = Random::new(1);
        for _ in 0..2000 {
            let (a, b) = (random.next() | random.next(), random.next() >> random.below(64));
            let (mut sum, mut difference) = (from_bits(a), from_bits(a));
            sum.add(&from_bits(b));
            difference.subtract(&from_bits(b));
            assert_eq!(sum, from_bits(a | b));
            assert_eq!(difference, from_bits(a & !b));
            assert_eq!(from_bits(a).intersection(&from_bits(b)), from_bits(a & b));
            assert_eq!(sum.len(), u64::from((a | b).count_ones()));
        }
    }
}
