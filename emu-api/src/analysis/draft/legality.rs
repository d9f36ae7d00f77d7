//! Whether an edited draft is still legal, and which edits are to blame if not.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::entries::Draft;
use super::trails::{Moment, Trails};
use crate::common::barrier::BarrierKind;
use crate::common::origin::Origin;
use crate::common::resource_info::ResourceInfo;
use crate::diagnostic::{Code, Diagnostic, Fix};
use crate::layer::{Finding, Position};

/// Each round corrects one barrier of every subresource, and a correction seldom calls for another.
const MAX_ADJUSTMENTS: usize = 8;
/// Halving may judge a whole draft for each edit. It is used for a few, or while edits times commands stay below this.
const FEW_EDITS: usize = 16;
const MOST_HALVING_WORK: usize = 1 << 19;
/// Each round puts back one more edit before every mistake.
const MAX_BLAME_ROUNDS: usize = 16;

/// Judges the edits of one draft.
pub(in crate::analysis) struct LegalityCheck<'t, 'a> {
    pub trails: &'t Trails<'a>,
    /// The mistakes that the program has anyway.
    known: FxHashSet<(Code, Origin, Option<u32>)>,
}

pub(in crate::analysis) trait DraftEdit {
    fn apply(&self, draft: &mut Draft, trails: &Trails);

    /// The barriers that it changes.
    fn positions(&self) -> Vec<Position>;
}

impl<E: DraftEdit> DraftEdit for &E {
    fn apply(&self, draft: &mut Draft, trails: &Trails) {
        E::apply(self, draft, trails);
    }

    fn positions(&self) -> Vec<Position> {
        E::positions(self)
    }
}

/// The edits that could not be made, by their positions, each with the mistake that it leads to if that is known.
pub(in crate::analysis) type Refused = BTreeMap<usize, Option<Finding>>;

fn mistake(Finding { diagnostic, .. }: &Finding) -> (Code, Origin, Option<u32>) {
    (diagnostic.code, diagnostic.site.origin.clone(), diagnostic.resource.as_ref().map(ResourceInfo::id))
}

impl<'t, 'a> LegalityCheck<'t, 'a> {
    pub fn new(trails: &'t Trails<'a>, known: &[Finding]) -> Self {
        Self { trails, known: known.iter().map(mistake).collect() }
    }

    pub fn new_findings(&self, draft: &Draft) -> Vec<Finding> {
        draft.review().findings.into_iter().filter(|finding| !self.known.contains(&mistake(finding))).collect()
    }

    /// Corrects what barriers say about the past, until none is wrong. Gives the new mistakes of other kinds.
    pub fn adjust(&self, draft: &mut Draft) -> Vec<Finding> {
        let mut findings = Vec::new();
        for _ in 0..MAX_ADJUSTMENTS {
            findings = self.new_findings(draft);
            let others: Vec<_> = findings.iter().filter(|finding| !correct_the_past(draft, finding)).cloned().collect();
            if findings.is_empty() || !others.is_empty() {
                return others;
            }
        }
        findings
    }

    /// Makes as many of the edits as stay legal together.
    pub fn keep_legal(&self, draft: &mut Draft<'a>, edits: &[impl DraftEdit]) -> Refused {
        let mut refused = Refused::new();
        if can_halve(draft, edits.len()) {
            self.halve(draft, edits, 0, &mut refused);
        } else {
            self.blame(draft, edits, &mut refused);
        }
        refused
    }

    /// The edits that are illegal even with no other.
    pub fn try_alone(&self, draft: &Draft<'a>, edits: &[impl DraftEdit]) -> Refused {
        let mut batches: BTreeMap<(bool, usize), Vec<usize>> = BTreeMap::new();
        let (mut counts, is_small) = (BTreeMap::new(), can_halve(draft, edits.len()));
        for index in self.keep_legal(&mut draft.clone(), edits).into_keys() {
            // Of many, those share a batch that are not neighbours on one resource, since they seldom do one job.
            let resource = edits[index]
                .positions()
                .first()
                .and_then(|&at| draft.barrier(at)?.resources().last())
                .map(ResourceInfo::id);
            let count = counts.entry(resource).and_modify(|count| *count += 1).or_insert(0);
            batches.entry((resource.is_some(), if is_small { index } else { *count % 2 })).or_default().push(index);
        }
        let try_batch = |batch: Vec<usize>| {
            let members: Vec<_> = batch.iter().map(|&index| &edits[index]).collect();
            self.keep_legal(&mut draft.clone(), &members)
                .into_iter()
                .map(move |(member, finding)| (batch[member], finding))
        };
        batches.into_values().flat_map(try_batch).collect()
    }

    /// Tries all the edits, and if they fail each half in turn. `first` is the position of the first.
    fn halve(&self, draft: &mut Draft<'a>, edits: &[impl DraftEdit], first: usize, refused: &mut Refused) {
        if edits.is_empty() {
            return;
        }
        let mut trial = draft.clone();
        edits.iter().for_each(|edit| edit.apply(&mut trial, self.trails));
        match (self.adjust(&mut trial).into_iter().next(), edits.len()) {
            (None, _) => *draft = trial,
            (finding, 1) => _ = refused.insert(first, finding),
            (_, count) => {
                drop(trial);
                self.halve(draft, &edits[..count / 2], first, refused);
                self.halve(draft, &edits[count / 2..], first + count / 2, refused);
            }
        }
    }

    /// Tries all the edits, and takes back the nearest before each mistake, until none is left.
    fn blame(&self, draft: &mut Draft<'a>, edits: &[impl DraftEdit], refused: &mut Refused) {
        for _ in 0..MAX_BLAME_ROUNDS {
            let (mut trial, mut suspects) = (draft.clone(), Suspects::default());
            for (index, edit) in edits.iter().enumerate().filter(|(index, _)| !refused.contains_key(index)) {
                edit.positions().into_iter().for_each(|at| suspects.add(draft.barrier(at), self.trails.key(at), index));
                edit.apply(&mut trial, self.trails);
            }
            let findings = self.adjust(&mut trial);
            if findings.is_empty() {
                return *draft = trial;
            }
            for finding in findings {
                if let Some(index) = suspects.nearest(&finding.diagnostic, self.trails.key(finding.position)) {
                    refused.entry(index).or_insert(Some(finding));
                }
            }
        }
        (0..edits.len()).for_each(|index| _ = refused.entry(index).or_default());
    }
}

fn can_halve(draft: &Draft, edits: usize) -> bool {
    edits <= FEW_EDITS
        || edits * draft.entries.iter().map(|entry| entry.works.len() + 1).sum::<usize>() <= MOST_HALVING_WORK
}

/// Applies the fix of a barrier that misstates what came before it. False for any other finding.
fn correct_the_past(draft: &mut Draft, Finding { diagnostic, position, .. }: &Finding) -> bool {
    use Code::{BeforeLayoutMismatch, BeforeStateMismatch, SyncScopeMismatch, WrongAccess};
    let corrected = match &diagnostic.fix {
        _ if !matches!(
            diagnostic.code,
            BeforeStateMismatch | BeforeLayoutMismatch | WrongAccess | SyncScopeMismatch
        ) =>
        {
            return false;
        }
        Some(Fix::Remove) => None,
        Some(Fix::Replace(better)) if draft.accepts(position.event, better) => Some(better.clone()),
        _ => return false,
    };
    draft.set(*position, corrected);
    true
}

/// Edits by the resource that their barrier names, if it names one, and in ideal order.
#[derive(Default)]
struct Suspects {
    by_resource: BTreeSet<(Option<u32>, Moment, usize)>,
    all: BTreeSet<(Moment, usize)>,
}

impl Suspects {
    fn add(&mut self, barrier: Option<&BarrierKind>, moment: Moment, edit: usize) {
        let mut named = barrier.into_iter().flat_map(BarrierKind::resources).map(|resource| Some(resource.id()));
        self.by_resource.insert((named.next().flatten(), moment, edit));
        self.by_resource.extend(named.map(|id| (id, moment, edit)));
        self.all.insert((moment, edit));
    }

    fn nearest(&self, diagnostic: &Diagnostic, moment: Moment) -> Option<usize> {
        let inserted = if let Some(Fix::Insert(barriers)) = &diagnostic.fix { &barriers[..] } else { &[] };
        let concerned = diagnostic.resource.iter().chain(inserted.iter().flat_map(BarrierKind::resources));
        let last_on = |id| self.by_resource.range((id, Moment::default(), 0)..=(id, moment, usize::MAX)).next_back();
        let related = concerned.map(|resource| Some(resource.id())).chain([None]).filter_map(last_on);
        let any = || self.all.range(..=(moment, usize::MAX)).next_back().or(self.all.first()).copied();
        related.map(|&(_, moment, edit)| (moment, edit)).max().or_else(any).map(|(_, edit)| edit)
    }
}
