//! Finds the statement and the pass that each change belongs to, and spells it there.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use emu_api::{Action, Addition, Anchor, Change};

use super::lines::{INDENT, Lines};
use super::passes::{Visit, fold};
use crate::error::InputError;
use crate::scenario::syntax::{Statement, Verb};
use crate::scenario::{Scenario, spell};

/// A statement by its index, and where at it; `None` is in its place.
type Spot = (usize, Option<Anchor>);

/// The text with these changes made.
pub(super) fn apply(scenario: &Scenario, changes: &[Change]) -> Result<String, InputError> {
    let statements = scenario.statements();
    let mut writer = Writer {
        statements,
        lines: Lines::new(scenario),
        text: scenario.text(),
        fences: BTreeMap::new(),
        named: BTreeSet::new(),
    };
    let index_of =
        |change: &Change| statements.binary_search_by_key(&change.origin.line(), |statement| statement.line).ok();
    let Runs { visits, by_step } = Runs::of(scenario, changes.iter().filter_map(index_of))?;
    let mut spots: BTreeMap<Spot, Vec<Visit>> = BTreeMap::new();
    for change in changes {
        let Some((index, &run)) = index_of(change).zip(by_step.get(&change.origin.step())) else { continue };
        let anchor = if let Action::Add(anchor, _) = change.action { Some(anchor) } else { None };
        let unchanged = Vec::from_iter(anchor.is_none().then(|| writer.lines.text_of(&statements[index]).to_owned()));
        let fresh =
            || visits[&index].iter().map(|passes| Visit { passes: passes.clone(), lines: unchanged.clone() }).collect();
        let lines = &mut spots.entry((index, anchor)).or_insert_with(fresh)[run].lines;
        // A statement for some mips or slices is several barriers; once one changes, they are all spelt out.
        lines.retain(|line| !unchanged.contains(line));
        let new = match &change.action {
            Action::Add(_, addition) => writer.spell(addition, index),
            Action::Replace(barrier) => spell::barrier(barrier),
            _ => continue,
        };
        // A list that is submitted again asks again.
        if !lines.contains(&new) || statements[writer.outermost_block(index)].verb != Verb::List {
            lines.push(new);
        }
    }
    writer.declare_fences();
    for ((index, anchor), visits) in spots {
        writer.write(index, anchor, visits);
    }
    Ok(writer.lines.finish())
}

/// When some statements ran.
struct Runs {
    /// For each, the passes of its loops in each of its runs.
    visits: BTreeMap<usize, Vec<Vec<i64>>>,
    /// Which of its statement's runs a step was.
    by_step: HashMap<u64, usize>,
}

impl Runs {
    fn of(scenario: &Scenario, wanted: impl Iterator<Item = usize>) -> Result<Self, InputError> {
        let mut runs = Self { visits: wanted.map(|index| (index, Vec::new())).collect(), by_step: HashMap::new() };
        let (statements, mut walk) = (scenario.statements(), scenario.walk());
        while let Some(statement) = walk.advance().map_err(|mistake| scenario.error(mistake))? {
            let is_end = statement.verb == Verb::End;
            let index = if is_end {
                statement.partner
            } else {
                statements.partition_point(|other| other.line < statement.line)
            };
            if let Some(visits) = runs.visits.get_mut(&index) {
                visits.extend((!is_end).then(|| walk.passes().collect()));
                runs.by_step.insert(walk.steps(), visits.len() - 1);
            }
        }
        Ok(runs)
    }
}

struct Writer<'a> {
    statements: &'a [Statement],
    lines: Lines<'a>,
    text: &'a str,
    /// For each new fence, its name in the text and the first statement that needs it.
    fences: BTreeMap<String, (String, usize)>,
    /// The loops that have been given a variable.
    named: BTreeSet<usize>,
}

impl Writer<'_> {
    fn spell(&mut self, addition: &Addition, index: usize) -> String {
        match addition {
            Addition::Barrier(barrier) => spell::barrier(barrier),
            Addition::Discard { resource, subresources, .. } => {
                format!("discard {}", spell::range(resource, subresources))
            }
            Addition::Submit { queue, barriers, .. } => {
                submission(queue, barriers.iter().map(spell::barrier)).join("\n")
            }
            Addition::Signal { queue, fence, value, .. } => {
                format!("signal {} {} {value}", spell::word(queue), spell::word(&self.new_fence(fence, index)))
            }
            Addition::Wait { queue, fence, is_new, value, .. } => {
                let fence = if *is_new { self.new_fence(fence, index) } else { fence.clone() };
                format!("wait {} {} {value}", spell::party(queue.as_deref()), spell::word(&fence))
            }
            other => format!("# {other}"),
        }
    }

    /// A name that the text does not use.
    fn fresh(&self, name: &str) -> String {
        let is_taken =
            |name: &String| self.text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name);
        let mut name = name.to_owned();
        while is_taken(&name) {
            name.push('_');
        }
        name
    }

    fn new_fence(&mut self, name: &str, index: usize) -> String {
        let known = self.fences.remove(name).unwrap_or_else(|| (self.fresh(name), index));
        self.fences.entry(name.into()).or_insert((known.0, known.1.min(index))).0.clone()
    }

    /// Declares each after the last queue or fence above its first use.
    fn declare_fences(&mut self) {
        for (name, first) in std::mem::take(&mut self.fences).into_values() {
            let (first, declaration) = (self.outermost_block(first), [format!("fence {}", spell::word(&name))]);
            let is_kin = |&index: &usize| {
                matches!(self.statements[index].verb, Verb::Queue | Verb::Fence) && self.outermost_block(index) == index
            };
            match (0..first).rfind(is_kin) {
                Some(kin) => self.lines.insert_after(&self.statements[kin], declaration),
                None => self.lines.insert_before(&self.statements[first], declaration),
            }
        }
    }

    /// The blocks around a statement, outermost first.
    fn blocks(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..index)
            .filter(move |&block| self.statements[block].verb.opens_block() && self.statements[block].partner > index)
    }

    fn outermost_block(&self, index: usize) -> usize {
        self.blocks(index).next().unwrap_or(index)
    }

    fn write(&mut self, mut index: usize, anchor: Option<Anchor>, mut visits: Vec<Visit>) {
        // What only a loop's first pass needs at its top goes before the loop.
        while anchor == Some(Anchor::Before)
            && index > 0
            && self.statements[index - 1].verb == Verb::Repeat
            && visits.iter().all(|visit| visit.lines.is_empty() || visit.passes.last() == Some(&0))
        {
            visits.retain_mut(|visit| visit.passes.pop() == Some(0));
            index -= 1;
        }
        let statement = &self.statements[index];
        let last = if statement.verb.opens_block() { &self.statements[statement.partner] } else { statement };
        let new = self.fold(index, &visits);
        match anchor {
            None if new.is_empty() => self.lines.delete(statement),
            None => self.lines.replace(statement, new),
            Some(Anchor::Before) => self.lines.insert_before(statement, new),
            Some(Anchor::AtEnd) if statement.verb == Verb::Execute => {
                self.lines.insert_before(last, new.into_iter().map(|line| format!("{INDENT}{line}")));
            }
            // The lists of a `submit` may run elsewhere too, so the barriers get a submission of their own.
            Some(Anchor::AtEnd) => {
                let queue = self.lines.text_of(statement).split_whitespace().nth(1).unwrap_or_default();
                self.lines.insert_after(last, submission(queue, new));
            }
            Some(_) => self.lines.insert_after(last, new),
        }
    }

    /// The lines for all of a statement's runs. A loop that they depend on gets a variable if it has none.
    fn fold(&mut self, index: usize, visits: &[Visit]) -> Vec<String> {
        if visits.iter().all(|visit| visit.lines == visits[0].lines) {
            return visits[0].lines.iter().flat_map(|line| line.lines()).map(String::from).collect();
        }
        let loops: Vec<_> = self.blocks(index).filter(|&block| self.statements[block].verb == Verb::Repeat).collect();
        let given = |block: usize| match self
            .lines
            .text_of(&self.statements[block])
            .split_whitespace()
            .rev()
            .collect::<Vec<_>>()[..]
        {
            [name, keyword, ..] if keyword.eq_ignore_ascii_case("as") => Some(name.to_owned()),
            _ => None,
        };
        let made_up = |depth: usize| self.fresh(&format!("{}pass", "sub".repeat(depth)));
        let names: Vec<_> =
            loops.iter().enumerate().map(|(depth, &block)| given(block).unwrap_or_else(|| made_up(depth))).collect();
        let new = fold(visits, &names);
        let unnamed: Vec<_> = loops.into_iter().zip(names).filter(|(block, _)| given(*block).is_none()).collect();
        for (block, name) in unnamed {
            if new.iter().any(|line| line.contains(&name)) && self.named.insert(block) {
                let header = format!("{} as {name}", self.lines.text_of(&self.statements[block]));
                self.lines.replace(&self.statements[block], [header]);
            }
        }
        new
    }
}

fn submission(queue: &str, commands: impl IntoIterator<Item = String>) -> Vec<String> {
    let commands = commands.into_iter().map(|line| format!("{INDENT}{line}"));
    [format!("execute {}", spell::word(queue))].into_iter().chain(commands).chain(["end".into()]).collect()
}
