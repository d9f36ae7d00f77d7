//! Folds the lines that each pass of some loops needs back into one text for their body.
//!
//! A number that changes with the pass becomes an expression, and a line that only some passes need goes under a
//! condition. Where no formula fits, each pass gets a condition of its own, so no loop is ever unrolled.

use std::collections::{BTreeMap, BTreeSet};

use super::lines::INDENT;

/// The longest period of a pattern over passes, as in a ring of buffers.
const MAX_PERIOD: i64 = 8;

/// One run of a statement: the pass of each loop around it, outermost first, and what is to be there.
#[derive(Clone, Debug, Default)]
pub(super) struct Visit {
    pub passes: Vec<i64>,
    pub lines: Vec<String>,
}

/// Lines that differ only in their numbers.
struct Item<'a> {
    words: Vec<&'a str>,
    /// The visits that have it, each with its text and numbers.
    instances: Vec<(usize, &'a str, Vec<&'a str>)>,
}

/// The text that gives each visit its lines, where `names` are the loops' variables.
pub(super) fn fold(visits: &[Visit], names: &[String]) -> Vec<String> {
    let folder = Folder { visits, names };
    let guarded: Vec<_> = align(visits).iter().flat_map(|item| folder.item(item)).collect();
    let mut text = Vec::new();
    for run in guarded.chunk_by(|a, b| a.0 == b.0) {
        let (condition, lines) = (&run[0].0, run.iter().flat_map(|(_, line)| line.lines()));
        if condition.is_empty() {
            text.extend(lines.map(String::from));
        } else {
            text.push(format!("repeat $({condition})"));
            text.extend(lines.map(|line| format!("{INDENT}{line}")));
            text.push("end".into());
        }
    }
    text
}

/// Merges the visits' lines into one sequence that keeps the order of each.
fn align(visits: &[Visit]) -> Vec<Item<'_>> {
    let mut items: Vec<Item> = Vec::new();
    for (index, visit) in visits.iter().enumerate() {
        let mut cursor = 0;
        for line in &visit.lines {
            let (words, numbers) = cut(line);
            let found = items[cursor..].iter().position(|item| item.words == words);
            cursor += found.unwrap_or(0);
            if found.is_none() {
                items.insert(cursor, Item { words, instances: Vec::new() });
            }
            items[cursor].instances.push((index, line, numbers));
            cursor += 1;
        }
    }
    items
}

/// A line's numbers, and the text around them.
fn cut(line: &str) -> (Vec<&str>, Vec<&str>) {
    let (mut words, mut numbers, mut rest) = (Vec::new(), Vec::new(), line);
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let end = rest[start..].find(|c: char| !c.is_ascii_digit()).map_or(rest.len(), |length| start + length);
        words.push(&rest[..start]);
        numbers.push(&rest[start..end]);
        rest = &rest[end..];
    }
    words.push(rest);
    (words, numbers)
}

struct Folder<'a> {
    visits: &'a [Visit],
    names: &'a [String],
}

impl Folder<'_> {
    /// Lines with their conditions; an empty one always holds.
    fn item(&self, item: &Item) -> Vec<(String, String)> {
        let all: Vec<_> = item.instances.iter().map(|&(visit, ..)| visit).collect();
        if let Some(whole) = self.condition(&all).zip(self.template(item)) {
            return vec![whole];
        }
        let mut by_text: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        item.instances.iter().for_each(|&(visit, text, _)| by_text.entry(text).or_default().push(visit));
        let mut by_text: Vec<_> = by_text.into_iter().collect();
        by_text.sort_by_key(|(_, visits)| visits[0]);
        let conditions = |visits: &[usize]| match self.condition(visits) {
            Some(condition) => vec![condition],
            None => visits.iter().filter_map(|&visit| self.condition(&[visit])).collect(),
        };
        let guarded = by_text
            .into_iter()
            .flat_map(|(text, visits)| conditions(&visits).into_iter().map(|condition| (condition, text.into())));
        guarded.collect()
    }

    fn template(&self, item: &Item) -> Option<String> {
        let mut text = item.words[0].to_owned();
        for (column, after) in item.words[1..].iter().enumerate() {
            let first = item.instances[0].2[column];
            if item.instances.iter().all(|(.., numbers)| numbers[column] == first) {
                text += first;
            } else {
                let value = |digits: &str| {
                    digits.parse::<u32>().ok().filter(|value| value.to_string() == digits).map(i64::from)
                };
                let points = item
                    .instances
                    .iter()
                    .map(|(visit, _, numbers)| Some((&self.visits[*visit].passes[..], value(numbers[column])?)));
                let formula = self.formula(&points.collect::<Option<Vec<_>>>()?)?;
                let stands_alone =
                    self.names.contains(&formula) && !after.starts_with(|c: char| c.is_alphanumeric() || c == '_');
                text += &if stands_alone { format!("${formula}") } else { format!("$({formula})") };
            }
            text += after;
        }
        Some(text)
    }

    /// A sum of multiples of the passes that gives these values, perhaps modulo a short period.
    fn formula(&self, points: &[(&[i64], i64)]) -> Option<String> {
        let (origin, first) = points[0];
        let slope = |level: usize| {
            let is_step =
                |passes: &[i64]| (0..origin.len()).all(|other| (passes[other] == origin[other]) == (other != level));
            points
                .iter()
                .find(|(passes, _)| is_step(passes))
                .map_or(0, |(passes, value)| (value - first) / (passes[level] - origin[level]))
        };
        let slopes: Vec<_> = (0..origin.len()).map(slope).collect();
        let sum =
            |slopes: &[i64], passes: &[i64]| slopes.iter().zip(passes).map(|(slope, pass)| slope * pass).sum::<i64>();
        let offset = first - sum(&slopes, origin);
        if points.iter().all(|(passes, value)| sum(&slopes, passes) + offset == *value) {
            return Some(self.sum(&slopes, offset));
        }
        (2..=MAX_PERIOD).find_map(|period| {
            let slopes: Vec<_> = slopes.iter().map(|slope| slope.rem_euclid(period)).collect();
            let offset = (first - sum(&slopes, origin)).rem_euclid(period);
            let fits = points.iter().all(|(passes, value)| (sum(&slopes, passes) + offset) % period == *value);
            let sum = self.sum(&slopes, offset);
            fits.then(|| if sum.contains(' ') { format!("({sum}) % {period}") } else { format!("{sum} % {period}") })
        })
    }

    fn sum(&self, slopes: &[i64], offset: i64) -> String {
        let terms = self.names.iter().zip(slopes).map(|(name, &slope)| match slope.abs() {
            1 => (slope, name.clone()),
            size => (slope, format!("{name} * {size}")),
        });
        let mut terms: Vec<_> =
            terms.chain([(offset, offset.abs().to_string())]).filter(|(factor, _)| *factor != 0).collect();
        terms.sort_by_key(|(factor, _)| *factor < 0);
        let text: String =
            terms.iter().map(|(factor, term)| format!(" {} {term}", if *factor < 0 { '-' } else { '+' })).collect();
        text.strip_prefix(" + ").map_or_else(|| format!("0{text}"), String::from)
    }

    /// What holds in just these visits, which are in order.
    fn condition(&self, chosen: &[usize]) -> Option<String> {
        let mut remaining: Vec<_> = (0..self.visits.len()).collect();
        let mut tests = Vec::new();
        for (level, name) in self.names.iter().enumerate() {
            let passes = |visits: &[usize]| {
                visits.iter().map(|&visit| self.visits[visit].passes[level]).collect::<BTreeSet<_>>()
            };
            let (wanted, all) = (passes(chosen), passes(&remaining));
            if wanted != all {
                tests.push(test(name, &wanted, &all)?);
                remaining.retain(|&visit| wanted.contains(&self.visits[visit].passes[level]));
            }
        }
        if remaining == chosen {
            return Some(if tests.len() > 1 { format!("({})", tests.join(") * (")) } else { tests.concat() });
        }
        // All but the very first pass of nested loops.
        let is_first = |visit: &Visit| visit.passes.iter().all(|&pass| pass == 0);
        let later = (0..self.visits.len()).filter(|&visit| !is_first(&self.visits[visit]));
        later.eq(chosen.iter().copied()).then(|| format!("{} > 0", self.names.join(" + ")))
    }
}

/// A comparison that picks some of a variable's values.
fn test(name: &str, wanted: &BTreeSet<i64>, all: &BTreeSet<i64>) -> Option<String> {
    let (first, last, left_out) = (*wanted.first()?, *wanted.last()?, *all.difference(wanted).next()?);
    let picks = |holds: &dyn Fn(i64) -> bool| all.iter().all(|pass| holds(*pass) == wanted.contains(pass));
    if picks(&|pass| pass >= first) && (first == 1 || wanted.len() > 1) {
        Some(format!("{name} > {}", first - 1))
    } else if wanted.len() == 1 {
        Some(format!("{name} == {first}"))
    } else if picks(&|pass| pass <= last) {
        Some(format!("{name} < {}", last + 1))
    } else if picks(&|pass| pass != left_out) {
        Some(format!("{name} != {left_out}"))
    } else {
        let period = (2..=MAX_PERIOD).find(|period| picks(&|pass| pass % period == first % period))?;
        Some(format!("{name} % {period} == {}", first % period))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Folds what `lines` gives for each pass of loops with these counts.
    fn folded(outer: i64, inner: i64, lines: impl Fn(i64, i64) -> Vec<String>) -> String {
        let passes = (0..outer).flat_map(|frame| (0..inner).map(move |i| (frame, i)));
        let visits: Vec<_> =
            passes.map(|(frame, i)| Visit { passes: vec![frame, i], lines: lines(frame, i) }).collect();
        fold(&visits, &["frame".into(), "i".into()]).join("; ")
    }

    #[test]
    fn numbers_become_expressions() {
        assert_eq!(folded(2, 3, |_, i| vec![format!("a[mip={i}] 7")]), "a[mip=$i] 7");
        assert_eq!(folded(2, 3, |frame, i| vec![format!("v {}", frame * 3 + i + 1)]), "v $(frame * 3 + i + 1)");
        assert_eq!(folded(1, 4, |_, i| vec![format!("a{}_b", 3 - i)]), "a$(3 - i)_b");
        assert_eq!(folded(2, 6, |_, i| vec![format!("image{}", (i + 1) % 2)]), "image$((i + 1) % 2)");
    }

    #[test]
    fn lines_of_some_passes_get_conditions() {
        let when = |holds: fn(i64, i64) -> bool| {
            folded(3, 6, |frame, i| holds(frame, i).then(|| "x".into()).into_iter().collect())
        };
        assert_eq!(when(|frame, _| frame > 0), "repeat $(frame > 0);   x; end");
        assert_eq!(when(|frame, i| frame == 0 && i < 5), "repeat $((frame == 0) * (i < 5));   x; end");
        assert_eq!(when(|_, i| i % 3 == 1), "repeat $(i % 3 == 1);   x; end");
        assert_eq!(when(|frame, i| frame + i > 0), "repeat $(frame + i > 0);   x; end");
    }

    #[test]
    fn irregular_passes_are_spelt_out() {
        let lines = |_, i: i64| vec![format!("t{}", [5, 1, 9][i as usize]), "x".into()];
        assert_eq!(
            folded(1, 3, lines),
            "repeat $(i == 0);   t5; end; repeat $(i == 1);   t1; end; repeat $(i == 2);   t9; end; x"
        );
    }
}
