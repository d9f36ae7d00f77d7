//! Steps through a program in the order in which it runs.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Result;
use super::arg::Arg;
use super::args::Args;
use super::expr::{Expr, Template};
use super::grammar::Verb;
use super::program::{Program, Statement};

#[derive(Clone)]
struct Loop {
    done: i64,
    count: i64,
    /// The values outside: a `let` in the body lasts for one pass.
    outer: Vec<Option<i64>>,
    variable: Option<usize>,
}

/// The most statements that a walk takes, and how deep their blocks may nest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub steps: u64,
    pub nesting: usize,
}

/// Yields every statement but `let`, `repeat` and the latter's `end`.
#[derive(Clone)]
pub(crate) struct Walk<'a> {
    program: &'a Program,
    next: usize,
    values: Vec<Option<i64>>,
    overrides: Vec<Option<i64>>,
    loops: Vec<Loop>,
    steps: u64,
    bounds: Bounds,
    filled: String,
    /// What [`Self::values`] gave last, and the slots and values behind it.
    shown: Option<Arc<str>>,
    shown_values: SmallVec<[(usize, i64); 8]>,
}

impl<'a> Walk<'a> {
    /// `define` gives the values from the command line.
    pub fn new(program: &'a Program, define: impl Fn(&str) -> Option<i64>, bounds: Bounds) -> Self {
        let overrides: Vec<_> = program.variables().map(define).collect();
        let values = overrides.clone();
        Self {
            program,
            next: 0,
            values,
            overrides,
            loops: Vec::new(),
            steps: 0,
            bounds,
            filled: String::new(),
            shown: None,
            shown_values: SmallVec::new(),
        }
    }

    /// The number of statements to come, found without running any; fails at once if there are too many.
    pub fn count(&self) -> Result<u64> {
        let (mut ahead, mut count, mut recorded) = (self.clone(), 0, 0);
        while let Some(statement) = ahead.advance()? {
            count += 1;
            // A list is held in memory whole.
            recorded = if statement.verb.place() == super::grammar::Place::Host { 0 } else { recorded + 1 };
            if recorded > self.bounds.steps / 10 {
                return Err(ahead.too_long(statement, "one submission", self.bounds.steps / 10));
            }
        }
        Ok(count)
    }

    /// The pass that each enclosing `repeat` is in, outermost first.
    pub fn passes(&self) -> impl Iterator<Item = i64> {
        self.loops.iter().map(|pass| pass.done)
    }

    /// Within a loop, the loops' values and then the others that a statement reads, as in `f=3, c=2`.
    pub fn values(&mut self, statement: &Statement) -> Option<Arc<str>> {
        self.loops.first()?;
        let slots = self
            .loops
            .iter()
            .filter_map(|pass| pass.variable)
            .chain(statement.templates().flat_map(Template::variables));
        let mut values = SmallVec::new();
        for value in slots.filter_map(|slot| Some((slot, self.values[slot]?))) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        if values != self.shown_values {
            let pairs: Vec<_> =
                values.iter().map(|&(slot, value)| format!("{}={value}", self.program.variables.0[slot])).collect();
            (self.shown_values, self.shown) = (values, (!pairs.is_empty()).then(|| pairs.join(", ").into()));
        }
        self.shown.clone()
    }

    /// The statements passed so far, which names one run of one statement.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn advance(&mut self) -> Result<Option<&'a Statement>> {
        let statements = &self.program.statements;
        while let Some(statement) = statements.get(self.next) {
            self.next += 1;
            self.steps += 1;
            if self.steps > self.bounds.steps {
                return Err(self.too_long(statement, "the scenario", self.bounds.steps));
            }
            if statement.verb.opens_block() && statement.depth >= self.bounds.nesting {
                let mistake = statement.span.mistake(format!("blocks nest more than {} deep", self.bounds.nesting));
                return Err(mistake.help("raise the limit with `--max-nesting`".to_owned()));
            }
            match (statement.verb, &statement.value) {
                (Verb::Let, Some(value)) => {
                    let overridden = statement.variable.and_then(|slot| self.overrides[slot]);
                    self.set(statement, overridden.map_or_else(|| self.evaluate(value), Ok)?);
                }
                (Verb::Repeat, Some(count)) => match self.evaluate(count)? {
                    0 => self.next = statement.partner + 1,
                    count if count < 0 => return Err(statement.span.mistake(format!("cannot repeat {count} times"))),
                    count => {
                        self.loops.push(Loop {
                            done: 0,
                            count,
                            outer: self.values.clone(),
                            variable: statement.variable,
                        });
                        self.set(statement, 0);
                    }
                },
                (Verb::End, _) if statements[statement.partner].verb == Verb::Repeat => self.end_pass(statement),
                _ => return Ok(Some(statement)),
            }
        }
        Ok(None)
    }

    /// The words of `statement`, which [`Self::advance`] has just returned.
    pub fn args(&mut self, statement: &'a Statement) -> Result<Args<'_>> {
        let mut ends = SmallVec::<[usize; 8]>::new();
        self.filled.clear();
        for template in statement.templates().filter(|template| !template.is_literal()) {
            template.fill(&mut self.filled, |expr| expr.evaluate(&self.values, &self.program.variables))?;
            ends.push(self.filled.len());
        }
        let (mut ends, mut start, filled) = (ends.into_iter(), 0, &self.filled);
        let mut arg = |template: &'a Template| {
            if template.is_literal() {
                return Arg { text: &template.literal, span: template.span };
            }
            let end = ends.next().unwrap_or(start);
            Arg { text: &filled[std::mem::replace(&mut start, end)..end], span: template.span }
        };
        let words = statement.words.iter().map(&mut arg).collect();
        let options = statement.options.iter().map(|(key, value)| (arg(key), arg(value))).collect();
        Ok(Args { statement, words, taken: 0, options })
    }

    fn evaluate(&self, expr: &Expr) -> Result<i64> {
        expr.evaluate(&self.values, &self.program.variables)
    }

    fn set(&mut self, statement: &Statement, value: i64) {
        if let Some(slot) = statement.variable {
            self.values[slot] = Some(value);
        }
    }

    fn end_pass(&mut self, end: &Statement) {
        let Some(pass) = self.loops.last_mut() else { return };
        self.values.copy_from_slice(&pass.outer);
        pass.done += 1;
        let done = pass.done;
        if done == pass.count {
            self.loops.pop();
        } else {
            self.set(&self.program.statements[end.partner], done);
            self.next = end.partner + 1;
        }
    }

    /// Blames the innermost `repeat` around `statement`, if there is one.
    fn too_long(&self, statement: &Statement, what: &str, limit: u64) -> super::Mistake {
        let mut before = self.program.statements[..self.next].iter().rev();
        let repeat = before.find(|block| block.verb == Verb::Repeat && block.partner + 1 >= self.next);
        let span = repeat.unwrap_or(statement).span;
        span.mistake(format!("{what} runs more than {limit} statements"))
            .help(format!("raise the limit with `--max-statements` (now {})", self.bounds.steps))
    }
}
