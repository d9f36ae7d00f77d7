//! Data that a root signature promises will not change.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;

use super::history::{Act, Mode, Touch};
use super::scope::{Scope, Subject};
use super::tracked::Resources;
use crate::root_signature::DataPromise;
use crate::stream::{Op, Use};
use crate::{Code, Site};

/// A write by the host or by a command.
#[derive(Clone, Debug)]
pub(super) struct Change {
    /// That of the host's write, or of the submission.
    pub serial: u64,
    /// How many [counted](Op::is_counted) commands of the submission came before it.
    pub command: u32,
    pub site: Arc<Site>,
}

/// The last change to each run of a subresource's bytes, by its start and with its end.
#[derive(Clone, Debug, Default)]
pub(super) struct Changes(BTreeMap<u64, (u64, Change)>);

impl Changes {
    fn add(&mut self, range: Range<u64>, change: &Change) {
        for cut in [range.start, range.end] {
            if let Some((_, (end, old))) = self.0.range_mut(..cut).next_back().filter(|(_, (end, _))| *end > cut) {
                let rest = (std::mem::replace(end, cut), old.clone());
                self.0.insert(cut, rest);
            }
        }
        self.0.extract_if(range.clone(), |_, _| true).for_each(drop);
        self.0.insert(range.start, (range.end, change.clone()));
    }

    fn within(&self, range: &Range<u64>) -> impl Iterator<Item = (Range<u64>, &Change)> {
        let runs = self.0.range(..range.end).rev().take_while(|(_, (end, _))| *end > range.start);
        runs.map(|(start, (end, change))| (range.start.max(*start)..range.end.min(*end), change))
    }
}

impl Resources {
    /// Remembers a write, once a root signature has promised that some data stays as it is.
    pub fn note_change(&mut self, subject: Subject, touch: Touch, change: impl FnOnce() -> Change) {
        if self.keeps_changes && touch.mode != Mode::Read && matches!(touch.act, Act::Use(_) | Act::Discard) {
            let (change, whole) = (change(), [subject.resource.range_of(subject.index)]);
            let exact = touch.bytes.filter(|_| subject.resource.desc().is_simultaneous());
            for range in exact.map_or(&whole[..], RangeSet::ranges) {
                self[subject.key()].changes.add(range.clone(), &change);
            }
        }
    }
}

impl Scope<'_> {
    /// Checks that what a use read has not changed since its root argument was set. `None` is the whole subresource.
    pub fn check_static_data(&mut self, subject: Subject, op: &Op, used: &Use, read: Option<&RangeSet>) {
        let Some((binding, location, Some(argument))) = used.binding.and_then(|binding| op.binding(binding)) else {
            return;
        };
        let (promise, Some(setting)) = (location.promises().data, argument.setting()) else { return };
        let set_at = self.commands_run.saturating_sub(op.commands_before() - setting.commands_before);
        let (id, flag, advice) = match promise {
            DataPromise::Volatile => return,
            DataPromise::StaticWhileSet => (
                1003,
                "DATA_STATIC_WHILE_SET_AT_EXECUTE",
                "set the argument again after the write, or make it DATA_VOLATILE",
            ),
            DataPromise::Static => {
                (1002, "DATA_STATIC", "write the data before the list is recorded, or drop DATA_STATIC")
            }
        };
        let breaks_promise = |(_, change): &(Range<u64>, &Change)| match promise {
            DataPromise::Static => change.serial > setting.serial,
            _ => change.serial == self.serial && change.command >= set_at,
        };
        let (changes, whole) = (&self.resources[subject.key()].changes, [subject.resource.range_of(subject.index)]);
        let ranges = read.map_or(&whole[..], RangeSet::ranges);
        let Some((bytes, change)) = ranges.iter().find_map(|range| changes.within(range).find(breaks_promise)) else {
            return;
        };
        let place = subject.resource.describe_bytes(subject.index, &bytes);
        let message = format!("{place}: written after '{}' is set as {flag}, then read", binding.name);
        let diagnostic = subject.diagnostic(Code::StaticDataChanged, message).id(id).label("read here");
        self.reports
            .push(diagnostic.related(&setting.site, "set here").related(&change.site, "written here").advice(advice));
    }
}
