//! Linear-scan register allocation. It always takes the lowest free register, to keep the working set in L1.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::flatten::{Flat, Interval, Item, Virtual, of_var};
use super::instruction::Reg;
use crate::ir::{Def, Effect, Program, Value, Var, compute_input};

pub struct Registers {
    assigned: Vec<Option<Reg>>,
    /// The registers that differ between the waves of a group, and when each is needed.
    per_wave: Vec<(Interval, Reg)>,
    pub temporaries: std::ops::Range<usize>,
}

impl Registers {
    pub fn of(&self, register: Virtual) -> Reg {
        self.get(register).expect("every register that is touched is assigned")
    }

    pub fn get(&self, register: Virtual) -> Option<Reg> {
        self.assigned[register as usize]
    }

    /// What a wave must save while others run at this item.
    pub fn live_across(&self, item: usize) -> Vec<Reg> {
        let spans = |interval: &Interval| interval.start <= 2 * item && 2 * item < interval.end;
        self.per_wave.iter().filter(|(interval, _)| spans(interval)).map(|&(_, register)| register).collect()
    }

    pub fn allocate(program: &Program, flat: &Flat, inputs: usize) -> Option<Self> {
        let mut intervals = flat.intervals();
        let mut this = Self { assigned: vec![None; intervals.len()], per_wave: Vec::new(), temporaries: 0..0 };
        let mut next = inputs;
        for (value, interval) in intervals.iter().enumerate().take(program.values.len()) {
            let Some(interval) = *interval else { continue };
            match program.values.def(Value(value as u32)) {
                Def::Input(slot) => {
                    this.assigned[value] = Some(slot as Reg);
                    if slot >= compute_input::THREAD_IN_GROUP {
                        this.per_wave.push((interval, slot as Reg));
                    }
                }
                Def::Computed if interval.start >= 2 * flat.prologue_len => {}
                _ => {
                    this.assigned[value] = Some(Reg::try_from(next).ok()?);
                    next += 1;
                }
            }
        }

        let mut groups = adjacent_groups(program, flat, &mut intervals);
        let mut grouped = vec![false; intervals.len()];
        groups.iter().flatten().for_each(|&member| grouped[member as usize] = true);
        let alone = |&at: &usize| intervals[at].is_some() && !grouped[at] && this.assigned[at].is_none();
        groups.extend((0..intervals.len()).filter(alone).map(|at| vec![at as Virtual]));
        let interval = |member: Virtual| intervals[member as usize].expect("members are touched");
        groups.sort_by_key(|group| interval(group[0]).start);

        let mut pool = Pool { free: BTreeSet::new(), end: next };
        let mut active: BinaryHeap<Reverse<(usize, usize)>> = BinaryHeap::new();
        for group in groups {
            while let Some(&Reverse((_, register))) = active.peek().filter(|top| top.0.0 < interval(group[0]).start) {
                pool.free.insert(register);
                active.pop();
            }
            for (register, member) in (pool.take(group.len())..).zip(group) {
                let narrow = Reg::try_from(register).ok()?;
                this.assigned[member as usize] = Some(narrow);
                this.per_wave.push((interval(member), narrow));
                active.push(Reverse((interval(member).end, register)));
            }
        }
        this.temporaries = next..pool.end;
        Some(this)
    }
}

/// Registers that must be consecutive: the results of a call, and variables that are indexed together.
fn adjacent_groups(program: &Program, flat: &Flat, intervals: &mut [Option<Interval>]) -> Vec<Vec<Virtual>> {
    let mut groups = Vec::new();
    let mut indexed = Vec::new();
    for item in &flat.items {
        if let Item::Call { call, results, .. } = item {
            groups.extend((results.len() > 1).then(|| results.clone()));
            if let Effect::GetIndexed(vars) | Effect::SetIndexed(vars) = call.effect {
                let first = of_var(program, Var(vars.first));
                indexed.push((first, first + vars.len));
            }
        }
    }
    indexed.sort_unstable();
    indexed.dedup_by(|next, kept| {
        let overlaps = next.0 < kept.1;
        kept.1 = if overlaps { kept.1.max(next.1) } else { kept.1 };
        overlaps
    });
    for (start, end) in indexed {
        let members = &mut intervals[start as usize..end as usize];
        members.fill(members.iter().flatten().copied().reduce(Interval::hull));
        groups.push((start..end).collect());
    }
    groups
}

struct Pool {
    free: BTreeSet<usize>,
    /// The first register that has never been used.
    end: usize,
}

impl Pool {
    fn take(&mut self, count: usize) -> usize {
        let (mut start, mut found) = (self.end, 0);
        for &register in &self.free {
            if found == count {
                break;
            }
            (start, found) = if register == start + found { (start, found + 1) } else { (register, 1) };
        }
        if found < count && start + found != self.end {
            start = self.end;
        }
        (start..start + count).for_each(|register| _ = self.free.remove(&register));
        self.end = self.end.max(start + count);
        start
    }
}
