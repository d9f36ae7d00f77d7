//! Vector clocks over the queues.
//!
//! The host needs no component: whatever is judged after one of its calls was caused by that call or a later one.

/// One operation of a queue, numbered by the host event that queued it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub queue: usize,
    pub event: usize,
}

/// For each queue, the first event whose operation is not known to have finished.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Clock(Vec<usize>);

impl Clock {
    fn of(&self, queue: usize) -> usize {
        self.0.get(queue).copied().unwrap_or(0)
    }

    /// Whether the operation is known to have finished.
    pub fn has_seen(&self, stamp: Stamp) -> bool {
        stamp.event < self.of(stamp.queue)
    }

    /// Whether it knows of an operation that the host queued after this event.
    pub fn has_seen_any_after(&self, event: usize) -> bool {
        self.0.iter().any(|&first_unseen| first_unseen > event + 1)
    }

    /// Whether it knows all that the other does.
    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().enumerate().all(|(queue, &event)| event <= self.of(queue))
    }

    /// Learns that an operation has finished, and with it the earlier ones of its queue.
    pub fn see(&mut self, stamp: Stamp) {
        self.0.resize(self.0.len().max(stamp.queue + 1), 0);
        self.0[stamp.queue] = self.0[stamp.queue].max(stamp.event + 1);
    }

    /// Learns all that the other knows.
    pub fn join(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(own, &theirs)| *own = theirs.max(*own));
    }

    /// Learns what the other knows of one queue.
    pub fn join_one(&mut self, other: &Self, queue: usize) {
        other.of(queue).checked_sub(1).into_iter().for_each(|event| self.see(Stamp { queue, event }));
    }

    /// Keeps only what the other knows too.
    pub fn meet(&mut self, other: &Self) {
        self.0.iter_mut().enumerate().for_each(|(queue, own)| *own = other.of(queue).min(*own));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_join_knows_what_either_does_and_a_meet_what_both_do() {
        let stamp = |queue, event| Stamp { queue, event };
        let (mut a, mut b) = (Clock::default(), Clock::default());
        a.see(stamp(0, 5));
        b.see(stamp(0, 2));
        b.see(stamp(3, 7));
        let (mut either, mut both) = (a.clone(), a.clone());
        either.join(&b);
        both.meet(&b);
        assert!(either.has_seen(stamp(0, 5)) && either.has_seen(stamp(3, 7)) && !either.has_seen(stamp(0, 6)));
        assert!(both.has_seen(stamp(0, 2)) && !both.has_seen(stamp(0, 3)) && !both.has_seen(stamp(3, 0)));
        assert!(either.covers(&a) && a.covers(&both) && !a.covers(&b));
    }
}
