//! Steps through a program in the order in which it runs.

use smallvec::SmallVec;

use super::Result;
use super::args::{Arg, Args};
use super::expr::{Expr, Template};
use super::grammar::Verb;
use super::program::{Program, Statement};

#[derive(Clone)]
struct Loop {
    done: i64,
    count: i64,
    /// The values outside: a `let` in the body lasts for one pass.
    outer: Vec<Option<i64>>,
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
}

impl<'a> Walk<'a> {
    /// `define` gives the values from the command line.
    pub fn new(program: &'a Program, define: impl Fn(&str) -> Option<i64>, bounds: Bounds) -> Self {
        let overrides: Vec<_> = program.variables().map(define).collect();
        let values = overrides.clone();
        Self { program, next: 0, values, overrides, loops: Vec::new(), steps: 0, bounds, filled: String::new() }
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
                        self.loops.push(Loop { done: 0, count, outer: self.values.clone() });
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
        let pairs = statement.options.iter().flat_map(|(key, value)| [key, value]);
        let mut ends = SmallVec::<[usize; 8]>::new();
        self.filled.clear();
        for template in statement.words.iter().chain(pairs).filter(|template| !template.is_literal()) {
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
