//! Explanations, barriers and fixes in the words of the program's own language: a scenario's or Rust's.

use std::collections::BTreeMap;

use emu_api::{Audit, AuditedBarrier, BarrierKind, Cause, Diagnostic, Explanation, Site, Verdict, WrongRead};

use crate::picture::shown_format;
use crate::scenario::{Scenario, spell};
use crate::wording::{grouped, in_brackets};

#[derive(Clone, Copy, Default)]
pub(crate) struct Voice<'a>(pub Option<&'a Scenario>);

impl<'a> Voice<'a> {
    #[cfg(feature = "cli")]
    pub fn of(scenario: &'a Scenario) -> Self {
        Self(Some(scenario))
    }

    pub fn barrier(self, barrier: &BarrierKind) -> String {
        if self.0.is_some() { spell::barrier(barrier) } else { barrier.to_string() }
    }

    /// A command's statement, or its call's name.
    pub fn title(self, site: &Site) -> String {
        self.0.map_or_else(|| site.call.to_owned(), |scenario| scenario.statement_as_run(&site.origin))
    }

    /// Such as "the `draw` on line 12".
    pub fn call(self, site: &Site) -> String {
        match self.0.and_then(|scenario| scenario.statement_at(site.origin.line())) {
            Some(statement) => format!(
                "the `{}` on line {}{}",
                statement.verb.word(),
                statement.line,
                in_brackets(site.origin.values())
            ),
            None => format!("the `{}` at {}{}", site.call, site.origin, in_brackets(site.events.as_deref())),
        }
    }

    /// What tells an audited call from the others of its line.
    pub fn one_call(self, AuditedBarrier { site, kind, .. }: &AuditedBarrier) -> String {
        let details: Vec<_> = site.events.as_deref().into_iter().chain(site.origin.values()).collect();
        format!("{}{}", self.barrier(kind), in_brackets((!details.is_empty()).then(|| details.join(", ")).as_deref()))
    }

    pub fn fix(self, diagnostic: &Diagnostic) -> Option<String> {
        let fix = diagnostic.fix.as_ref()?;
        if self.0.is_none() {
            return Some(fix.to_string());
        }
        let (advice, statements) = spell::fix(fix, diagnostic.site.list.is_some());
        let statements: Vec<_> = statements.iter().map(|statement| crate::wording::code(statement)).collect();
        Some(if statements.is_empty() { advice } else { format!("{advice}: {}", statements.join(", ")) })
    }

    /// Where the right bytes were, as a sentence.
    pub fn cause(self, explanation: &Explanation) -> String {
        let name = |site: &Option<std::sync::Arc<Site>>| {
            site.as_ref().map_or("an earlier write".into(), |site| self.call(site))
        };
        let (writer, intruder) = (name(&explanation.writer), name(&explanation.intruder));
        match explanation.cause {
            Cause::NotYetWritten => format!("The data was not there yet: {writer} had not reached it."),
            Cause::Overwritten => format!("The data was gone: {intruder} had overwritten it out of turn."),
            Cause::DirtyInColourCache | Cause::DirtyInDepthCache | Cause::DirtyInL2 => {
                format!("What {writer} wrote was still {}, where the reader does not look.", explanation.cause)
            }
            Cause::Compressed => {
                format!("What {writer} wrote was still compressed, and the reader took the packed bytes for texels.")
            }
            Cause::FastCleared => format!(
                "The block was only marked as cleared by {writer}, and the reader took the old bytes for texels."
            ),
            Cause::StaleLine => {
                format!("What {writer} wrote had arrived, but the reader's cache still held an older line.")
            }
            Cause::StaleMetadata => {
                format!("What {writer} wrote had arrived, but the block's metadata still said cleared or compressed.")
            }
            Cause::Undefined => "Nothing had defined that memory.".into(),
            _ => "The damage could not be traced further.".into(),
        }
    }

    /// The first wrong read, its cause and its cure, for all the texels that share them.
    pub fn summary(self, explanation: &Explanation) -> String {
        let read = explanation.first_wrong_read();
        let cure = explanation
            .diagnostic
            .as_ref()
            .and_then(|found| Some(format!(" To prevent it, at {}, {}.", self.call(&found.site), self.fix(found)?)));
        let (reader, resource) = (self.call(&read.site), read.resource.name());
        format!("it began when {reader} read `{resource}`. {}{}", self.cause(explanation), cure.unwrap_or_default())
    }
}

/// The calls that could go or be cheaper although their line cannot.
pub(crate) fn exceptions(audit: &Audit) -> Vec<&AuditedBarrier> {
    let of_lines: BTreeMap<_, _> = audit.barriers.iter().map(|line| (&line.site.origin, line.verdict)).collect();
    let stands_out = |call: &&AuditedBarrier| {
        call.verdict != Verdict::Needed && of_lines.get(&call.site.origin) != Some(&call.verdict)
    };
    let mut calls: Vec<_> = audit.calls.iter().filter(stands_out).collect();
    calls.sort_by_key(|call| std::cmp::Reverse(call.saving.map(|saving| saving.cycles)));
    calls
}

/// Such as "texel 3,4 of `chain[mip=1]`".
pub(crate) fn place(read: &WrongRead) -> String {
    let ([x, y, z], desc) = (read.position, read.resource.desc());
    if desc.is_buffer() {
        return format!("byte {} of `{}`", grouped(x.into()), read.resource.name());
    }
    let layer = if desc.mip_size(0)[2] > 1 { format!(",{z}") } else { String::new() };
    format!("texel {x},{y}{layer} of `{}`", spell::view(&read.resource, read.subresource))
}

/// Bytes of a read, as the values that they stand for.
pub(crate) fn values(read: &WrongRead, bytes: &[u8]) -> String {
    let desc = read.resource.desc();
    let format = shown_format(desc, desc.format, read.subresource);
    let number = |value: f32| {
        if value.abs() < 1e6 && (value.abs() >= 1e-3 || value == 0.0) {
            format!("{}", (value * 1e4).round() / 1e4)
        } else {
            format!("{value:.3e}")
        }
    };
    let numbers: Vec<String> = if desc.is_buffer()
        || format.is_block_compressed()
        || format.is_integer()
        || bytes.len() < format.element_bytes() as usize
    {
        let width = if format.is_integer() {
            (format.element_bytes() / format.channel_count()).clamp(1, 4) as usize
        } else {
            4
        };
        let word = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
        // A buffer has no type, so a word is shown as a float if it looks like one.
        let shown = |word: u32| match f32::from_bits(word) {
            value if desc.is_buffer() && (1e-6..1e9).contains(&value.abs()) => format!("{value:?}"),
            _ => word.to_string(),
        };
        bytes.chunks(width).map(word).map(shown).collect()
    } else {
        format.decode_texels(&bytes[..format.element_bytes() as usize])[0]
            .into_iter()
            .take(format.channel_count() as usize)
            .map(number)
            .collect()
    };
    format!("{{{}}}", numbers.join(", "))
}
