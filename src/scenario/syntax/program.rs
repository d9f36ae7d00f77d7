//! The statements of a file, checked for their place, their options and their nesting.

use super::arg::Arg;
use super::expr::{Expr, Template, Variables, is_name};
use super::grammar::{Place, Verb};
use super::lexer::{Lexer, Token};
use super::{Result, Span};
use crate::suggest;

/// Within a format, statements and options may be added, but none changes its meaning.
const FORMAT: u32 = 1;
const MAX_VARIABLES: usize = 4096;

#[derive(Debug)]
pub(crate) struct Statement {
    pub verb: Verb,
    pub line: u32,
    pub span: Span,
    /// The index of a block's `end`, or of the block that an `end` closes.
    pub partner: usize,
    /// The source inside an `hlsl` block.
    pub body: Option<Span>,
    pub(super) words: Vec<Template>,
    pub(super) options: Vec<(Template, Template)>,
    /// The blocks around it.
    pub(super) depth: usize,
    /// The innermost of them that is no `repeat`.
    block: Option<usize>,
    /// The slot that `let` or `repeat` sets.
    pub(super) variable: Option<usize>,
    /// The value of `let`, or the count of `repeat`.
    pub(super) value: Option<Expr>,
}

impl Statement {
    /// Its words, then each option's key and value.
    pub(super) fn templates(&self) -> impl Iterator<Item = &Template> {
        self.words.iter().chain(self.options.iter().flat_map(|(key, value)| [key, value]))
    }
    pub fn is_unordered_output(&self) -> bool {
        let is_marked = |word: &Template| word.is_literal() && word.literal.eq_ignore_ascii_case("unordered");
        matches!(self.verb, Verb::Read | Verb::Output)
            && self.words.len().is_multiple_of(2)
            && self.words.last().is_some_and(is_marked)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    pub statements: Vec<Statement>,
    pub(super) variables: Variables,
}

impl Program {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut program, mut lexer, mut open) = (Self::default(), Lexer::new(text), Vec::new());
        while let Some((line, tokens)) = lexer.statement()? {
            let mut statement = program.statement(text, line, &tokens)?;
            statement.depth = open.len();
            statement.block = open.last().and_then(|&index: &usize| match &program.statements[index] {
                parent if parent.verb == Verb::Repeat => parent.block,
                _ => Some(index),
            });
            program.check_place(&statement)?;
            let (index, span) = (program.statements.len(), statement.span);
            match statement.verb {
                Verb::Hlsl if !statement.options.iter().any(|(key, _)| key.literal == "file") => {
                    let unclosed = || span.mistake("this block is never closed").help("add `end hlsl`".to_owned());
                    statement.body = Some(lexer.hlsl_body().ok_or_else(unclosed)?);
                }
                Verb::End => {
                    statement.partner = open.pop().ok_or_else(|| span.mistake("this `end` has no block to close"))?;
                    let block = &mut program.statements[statement.partner];
                    block.partner = index;
                    if tokens.len() > 2
                        || tokens.get(1).is_some_and(|named| Verb::from_word(&named.text) != Some(block.verb))
                    {
                        let help = format!("it closes the `{}` on line {}", block.verb.word(), block.line);
                        return Err(span.mistake("`end` takes no other words").help(help));
                    }
                    statement.words.clear();
                }
                verb if verb.opens_block() => open.push(index),
                _ => {}
            }
            if program.variables.0.len() > MAX_VARIABLES {
                return Err(span.mistake(format!("a scenario may have at most {MAX_VARIABLES} named values")));
            }
            program.statements.push(statement);
        }
        match open.pop().map(|index| &program.statements[index]) {
            Some(block) => Err(block.span.mistake("this block is never closed").help("add `end`".to_owned())),
            None => Ok(program),
        }
    }

    /// A statement's part of the `text`, filled in with the values that [`Walk::values`](super::Walk::values) gave.
    pub fn filled(&self, statement: &Statement, text: &str, given: &str) -> String {
        let mut values = vec![None; self.variables.0.len()];
        for (name, value) in given.split(", ").filter_map(|pair| pair.split_once('=')) {
            self.variables()
                .position(|known| known == name)
                .into_iter()
                .for_each(|slot| values[slot] = value.parse().ok());
        }
        let mut templates: Vec<_> = statement.templates().filter(|template| !template.is_literal()).collect();
        templates.sort_by_key(|template| template.span.start);
        let (mut filled, mut done) = (String::new(), statement.span.start);
        for template in templates {
            let mut word = String::new();
            if template.span.start >= done
                && template.fill(&mut word, |expr| expr.evaluate(&values, &self.variables)).is_ok()
            {
                filled.extend([&text[done..template.span.start], &word]);
                done = template.span.end;
            }
        }
        filled + &text[done..statement.span.end]
    }

    /// The names that `-D` may set.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.variables.0.iter().map(String::as_str)
    }

    fn statement(&mut self, text: &str, line: u32, tokens: &[Token]) -> Result<Statement> {
        let (first, rest) = (&tokens[0], &tokens[1..]);
        let span = Span { start: first.span.start, end: tokens[rest.len()].span.end };
        let unknown = || arg(first).unknown("statement", Verb::ALL.iter().map(|verb| verb.word()));
        let verb = Verb::from_word(&first.text).ok_or_else(unknown)?;
        let (words, options) = (Vec::new(), Vec::new());
        let mut statement = Statement {
            verb,
            line,
            span,
            partner: 0,
            body: None,
            words,
            options,
            depth: 0,
            block: None,
            variable: None,
            value: None,
        };
        let malformed =
            || span.mistake(format!("malformed `{}`", verb.word())).help(format!("the form is `{}`", verb.usage()));
        let (name, value) = match (verb, rest) {
            (Verb::Let, _) => {
                let whole = Arg { text: &text[first.span.end..span.end], span: Span { start: first.span.end, ..span } };
                let (name, value) = whole.split_once("=").ok_or_else(malformed)?;
                (Some(name), value)
            }
            (Verb::Repeat, [count]) => (None, arg(count)),
            (Verb::Repeat, [count, keyword, name]) if arg(keyword).is("as") => (Some(arg(name)), arg(count)),
            (Verb::Format, [version]) if arg(version).integer::<u32>()? == FORMAT => return Ok(statement),
            (Verb::Format, [version]) => {
                let message = format!(
                    "this scenario has format {}, but this version of emu12 reads format {FORMAT}",
                    version.text
                );
                return Err(version.span.mistake(message).help("update emu12".to_owned()));
            }
            (Verb::Repeat | Verb::Format, _) => return Err(malformed()),
            _ => {
                rest.iter().try_for_each(|token| self.add_word(&mut statement, token))?;
                return Ok(statement);
            }
        };
        if let Some(name) = name.filter(|name| !is_name(name.text)) {
            return Err(name.expected("a name"));
        }
        statement.variable = name.map(|name| self.variables.slot(name.text));
        statement.value = Some(Expr::parse(value.text, value.span, &mut self.variables)?);
        Ok(statement)
    }

    fn add_word(&mut self, statement: &mut Statement, token: &Token) -> Result<()> {
        let (whole, verb) = (arg(token), statement.verb);
        let mut template = |part: Arg| Template::parse(part.text, part.span, &mut self.variables);
        let Some(key_len) = token.key_len() else {
            statement.words.push(template(whole)?);
            return Ok(());
        };
        let key_arg = whole.part(&token.text[..key_len]);
        let (mut key, value) = (template(key_arg)?, template(whole.part(&token.text[key_len + 1..]))?);
        key.literal.make_ascii_lowercase();
        let mut sample = String::new();
        key.fill(&mut sample, |_| Ok(0))?;
        if !verb.takes(&sample) {
            let help = suggest::advice(&sample, verb.options()).unwrap_or(format!("the form is `{}`", verb.usage()));
            return Err(key_arg.mistake(format!("`{}` has no option `{}`", verb.word(), key_arg.text)).help(help));
        }
        if key.is_literal() && statement.options.iter().any(|(other, _)| other.is_literal() && other.literal == sample)
        {
            return Err(key_arg.mistake(format!("`{sample}` is given twice")));
        }
        statement.options.push((key, value));
        Ok(())
    }

    fn check_place(&self, statement: &Statement) -> Result<()> {
        let block = statement.block.map(|index| &self.statements[index]);
        let (verb, word) = (statement.verb, statement.verb.word());
        let (message, help) = match (verb.place(), block) {
            (Place::Anywhere, _) | (Place::Host, None) | (Place::Barrier, Some(_)) => return Ok(()),
            (_, None) => (
                format!("`{word}` is a command, and needs a list"),
                "put it between `execute QUEUE` and `end`".to_owned(),
            ),
            (Place::List, Some(block)) if block.verb == Verb::Execute => return Ok(()),
            (Place::List, Some(block)) if block.verb != Verb::Batch && verb != Verb::NextList => return Ok(()),
            (_, Some(block)) => (
                format!("`{word}` cannot stand inside `{}`", block.verb.word()),
                format!("does the `{}` on line {} lack its `end`?", block.verb.word(), block.line),
            ),
        };
        Err(statement.span.mistake(message).help(help))
    }
}

fn arg(token: &Token) -> Arg<'_> {
    Arg { text: &token.text, span: token.span }
}
