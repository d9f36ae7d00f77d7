//! Integer expressions, and words that contain them.

use std::fmt::Write;

use super::number::parse_integer;
use super::{Result, Span};
use crate::suggest;

const MAX_DEPTH: usize = 64;

/// The names that `let` and `repeat` define and `$` uses. A name's position is its slot.
#[derive(Debug, Default)]
pub(super) struct Variables(pub Vec<String>);

impl Variables {
    pub fn slot(&mut self, name: &str) -> usize {
        self.0.iter().position(|known| known == name).unwrap_or_else(|| {
            self.0.push(name.to_owned());
            self.0.len() - 1
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Constant(i64),
    Variable(usize),
    Binary(&'static str),
}

/// An expression in postfix order.
#[derive(Debug)]
pub(super) struct Expr {
    steps: Vec<Step>,
    span: Span,
}

/// Loosest first.
const OPERATORS: [&[&str]; 4] = [&["==", "!=", "<=", ">=", "<", ">"], &["<<", ">>"], &["+", "-"], &["*", "/", "%"]];

impl Expr {
    pub fn parse(text: &str, span: Span, variables: &mut Variables) -> Result<Self> {
        let mut parser = Parser { rest: text, steps: Vec::new(), span, variables };
        parser.binary(0, 0)?;
        match parser.rest.trim() {
            "" => Ok(Self { steps: parser.steps, span }),
            rest => Err(span
                .mistake(format!("unexpected `{rest}` in an expression"))
                .help("expressions have integers, names, parentheses, `+ - * / % << >>` and comparisons".to_owned())),
        }
    }

    pub fn evaluate(&self, values: &[Option<i64>], names: &Variables) -> Result<i64> {
        let mut stack = smallvec::SmallVec::<[i64; 8]>::new();
        for step in &self.steps {
            let value = match *step {
                Step::Constant(value) => value,
                Step::Variable(slot) => values[slot].ok_or_else(|| {
                    let defined = names.0.iter().zip(values).filter(|(_, value)| value.is_some());
                    let name = &names.0[slot];
                    let help = suggest::closest(name, defined.map(|(name, _)| name.as_str()))
                        .map_or(format!("define it above with `let {name} = …`"), |meant| {
                            format!("did you mean `{meant}`?")
                        });
                    self.span.mistake(format!("`{name}` has no value here")).help(help)
                })?,
                Step::Binary(operator) => {
                    let (right, left) = (stack.pop().unwrap_or(0), stack.pop().unwrap_or(0));
                    apply(operator, left, right)
                        .ok_or_else(|| self.span.mistake(format!("`{left} {operator} {right}` has no 64-bit result")))?
                }
            };
            stack.push(value);
        }
        Ok(stack.pop().unwrap_or(0))
    }
}

/// Division rounds down, so that `(i - 1) % 2` alternates from `i` = 0 on.
fn apply(operator: &str, left: i64, right: i64) -> Option<i64> {
    let rounds_up = || Some(left.checked_rem(right)? != 0 && (left < 0) != (right < 0));
    match operator {
        "==" => Some((left == right).into()),
        "!=" => Some((left != right).into()),
        "<=" => Some((left <= right).into()),
        ">=" => Some((left >= right).into()),
        "<" => Some((left < right).into()),
        ">" => Some((left > right).into()),
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => Some(left.checked_div(right)? - i64::from(rounds_up()?)),
        "%" => Some(left.checked_rem(right)? + right * i64::from(rounds_up()?)),
        "<<" => left.checked_mul(2i64.checked_pow(right.try_into().ok()?)?),
        _ => left.checked_shr(right.try_into().ok()?),
    }
}

struct Parser<'a> {
    rest: &'a str,
    steps: Vec<Step>,
    span: Span,
    variables: &'a mut Variables,
}

impl Parser<'_> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn binary(&mut self, level: usize, depth: usize) -> Result<()> {
        let Some(operators) = OPERATORS.get(level) else { return self.operand(depth) };
        self.binary(level + 1, depth)?;
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            self.binary(level + 1, depth)?;
            self.steps.push(Step::Binary(operator));
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            let mistake = self.span.mistake(format!("this expression nests more than {MAX_DEPTH} deep"));
            return Err(mistake.help("that is fixed, so name its inner parts with `let`".to_owned()));
        }
        self.eat("$");
        if self.eat("(") {
            self.binary(0, depth + 1)?;
            return if self.eat(")") { Ok(()) } else { Err(self.span.mistake("expected an operator or `)`")) };
        }
        if self.eat("-") {
            self.steps.push(Step::Constant(0));
            self.operand(depth + 1)?;
            self.steps.push(Step::Binary("-"));
            return Ok(());
        }
        let rest = self.rest.trim_start();
        let word;
        (word, self.rest) = rest.split_at(name_len(rest));
        self.steps.push(match parse_integer(word).and_then(|value| value.try_into().ok()) {
            Some(value) => Step::Constant(value),
            None if is_name(word) => Step::Variable(self.variables.slot(word)),
            None => return Err(self.span.mistake("expected an integer or a name in this expression")),
        });
        Ok(())
    }
}

fn name_len(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
}

pub(super) fn is_name(text: &str) -> bool {
    name_len(text) == text.len() && text.starts_with(|c: char| !c.is_numeric())
}

/// Text with holes for `$NAME` and `$(…)`.
#[derive(Debug)]
pub(super) struct Template {
    /// All that is not a hole.
    pub literal: String,
    /// Each with its position in `literal`.
    holes: Vec<(usize, Expr)>,
    pub span: Span,
}

impl Template {
    pub fn parse(text: &str, span: Span, variables: &mut Variables) -> Result<Self> {
        let (mut literal, mut holes, mut rest) = (String::new(), Vec::new(), text);
        while let Some((before, after)) = rest.split_once('$') {
            literal += before;
            let len = if after.starts_with('(') { parenthesised_len(after) } else { name_len(after) };
            let start = span.start + text.len() - after.len() - 1;
            let hole = if text.len() == span.range().len() { Span { start, end: start + 1 + len } } else { span };
            holes.push((literal.len(), Expr::parse(&after[..len], hole, variables)?));
            rest = &after[len..];
        }
        Ok(Self { literal: literal + rest, holes, span })
    }

    /// The slots that its holes read.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        let steps = self.holes.iter().flat_map(|(_, expr)| &expr.steps);
        steps.filter_map(|step| if let Step::Variable(slot) = step { Some(*slot) } else { None })
    }

    pub fn is_literal(&self) -> bool {
        self.holes.is_empty()
    }

    /// Appends it to `out`, with each hole filled by `value`.
    pub fn fill(&self, out: &mut String, value: impl Fn(&Expr) -> Result<i64>) -> Result<()> {
        let mut done = 0;
        for (at, expr) in &self.holes {
            *out += &self.literal[done..*at];
            _ = write!(out, "{}", value(expr)?);
            done = *at;
        }
        *out += &self.literal[done..];
        Ok(())
    }
}

fn parenthesised_len(text: &str) -> usize {
    let mut depth = 0;
    let close = text.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    });
    close.map_or(text.len(), |close| close + 1)
}
