//! Puts adjacent barrier statements into one `batch`.

use std::ops::Range;

use super::lines::Lines;
use crate::scenario::Scenario;
use crate::scenario::syntax::{Statement, Verb};

/// The text with each run of barrier calls made one call.
pub(super) fn join(scenario: &Scenario) -> String {
    let mut batcher = Batcher { statements: scenario.statements(), lines: Lines::new(scenario) };
    // No recursion, since the limit on nesting can be raised past any stack.
    let mut bodies = Vec::from_iter(std::iter::once(0..batcher.statements.len()));
    while let Some(body) = bodies.pop() {
        batcher.block(body, &mut bodies);
    }
    batcher.lines.finish()
}

struct Batcher<'a> {
    statements: &'a [Statement],
    lines: Lines<'a>,
}

impl Batcher<'_> {
    /// Joins what it can among the statements of one block, and adds the bodies of its other blocks to `inner`.
    fn block(&mut self, body: Range<usize>, inner: &mut Vec<Range<usize>>) {
        let mut items: Vec<(Range<usize>, Option<bool>)> = Vec::new();
        let mut first = body.start;
        while first < body.end {
            let statement = &self.statements[first];
            let item = first..if statement.verb.opens_block() { statement.partner } else { first } + 1;
            first = item.end;
            let verbs = || self.statements[item.clone()].iter().map(|statement| statement.verb);
            if verbs().any(|verb| verb == Verb::Batch) && verbs().all(is_grouping) {
                self.statements[item].iter().for_each(|empty| self.lines.replace(empty, []));
            } else {
                items.push((item.clone(), self.model(item)));
            }
        }
        for run in items.chunk_by(|(_, a), (_, b)| a.is_some() && a == b) {
            let all = run[0].0.start..run[run.len() - 1].0.end;
            match run {
                [(item, None)] if item.len() > 1 => inner.push(item.start + 1..item.end - 1),
                [(item, model)] if model.is_none() || self.is_one_call(item.clone()) => {}
                _ => self.wrap(all),
            }
        }
    }

    /// Whether its barriers are enhanced ones, if it holds only barriers, and of one model.
    fn model(&self, item: Range<usize>) -> Option<bool> {
        let mut verbs = self.statements[item].iter().map(|statement| statement.verb).filter(|&verb| !is_grouping(verb));
        let is_enhanced = verbs.next().filter(|&verb| is_barrier(verb))? == Verb::Barrier;
        verbs.all(|verb| is_barrier(verb) && (verb == Verb::Barrier) == is_enhanced).then_some(is_enhanced)
    }

    fn is_one_call(&self, item: Range<usize>) -> bool {
        let first = &self.statements[item.start];
        let is_condition = || ["==", "!=", " > ", " < "].iter().any(|test| self.lines.text_of(first).contains(test));
        first.verb != Verb::Repeat || (is_condition() && item.len() == 3)
    }

    fn wrap(&mut self, all: Range<usize>) {
        let (first, last) = (&self.statements[all.start], &self.statements[all.end - 1]);
        for batch in self.statements[all].iter().filter(|statement| statement.verb == Verb::Batch) {
            let end = &self.statements[batch.partner];
            self.lines.shift(self.lines.rows(batch).end..self.lines.rows(end).start, false);
            [batch, end].into_iter().for_each(|statement| self.lines.replace(statement, []));
        }
        self.lines.shift(self.lines.rows(first).start..self.lines.rows(last).end, true);
        self.lines.insert_before(first, ["batch".into()]);
        self.lines.insert_after(last, ["end".into()]);
    }
}

fn is_grouping(verb: Verb) -> bool {
    matches!(verb, Verb::Batch | Verb::Repeat | Verb::End)
}

pub(super) fn is_barrier(verb: Verb) -> bool {
    matches!(verb, Verb::Transition | Verb::UavBarrier | Verb::AliasBarrier | Verb::Barrier)
}
