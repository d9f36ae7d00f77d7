//! Data that a root signature promises will not change.

use std::ops::Range;
use std::sync::Arc;

use emu_core::RangeSet;

use super::changes::LastWrite;
use super::history::{Act, Mode, Touch};
use super::scope::Scope;
use super::subject::Subject;
use super::tracked::Resources;
use crate::diagnostic::Code;
use crate::linked::{Op, Use, is_in_mask};
use crate::root_signature::DataPromise;

impl Resources {
    /// Remembers a write, once a root signature has promised that some data stays as it is.
    pub fn note_change(&mut self, subject: Subject, touch: Touch, change: impl FnOnce() -> LastWrite) {
        if self.keeps_changes && touch.mode != Mode::Read && matches!(touch.act, Act::Use(_) | Act::Discard) {
            let (change, whole) = (change(), [subject.resource.range_of(subject.index)]);
            let exact = touch.bytes.filter(|_| subject.resource.desc().is_simultaneous());
            for range in exact.map_or(&whole[..], RangeSet::ranges).iter().filter(|range| !range.is_empty()) {
                self[subject.key()].changes.insert(range.clone(), change.clone());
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
        let breaks_promise = |change: &LastWrite| match promise {
            DataPromise::Static => change.serial > setting.serial,
            _ => change.serial == self.serial && change.command >= set_at,
        };
        let (changes, whole) = (&self.resources[subject.key()].changes, [subject.resource.range_of(subject.index)]);
        let ranges = read.map_or(&whole[..], RangeSet::ranges);
        let changed = |range: &Range<u64>| {
            changes.overlapping(range).filter(|(_, change)| breaks_promise(change)).find_map(|(run, change)| {
                let shared = run.start.max(range.start)..run.end.min(range.end);
                let is_changed =
                    |(first, mask): &(u64, Arc<[u8]>)| shared.clone().any(|address| is_in_mask(mask, address - first));
                change.mask.as_ref().is_none_or(is_changed).then(|| (shared.clone(), change))
            })
        };
        let Some((bytes, change)) = ranges.iter().find_map(changed) else {
            return;
        };
        let place = subject.resource.describe_bytes(subject.index, &bytes);
        let message = format!("{place}: written after '{}' is set as {flag}, then read", binding.name);
        let diagnostic = subject.diagnostic(Code::StaticDataChanged, message).id(id).label("read here");
        self.reports
            .push(diagnostic.related(&setting.site, "set here").related(&change.site, "written here").advice(advice));
    }
}
