//! Deletes or weakens one barrier or wait of a program.

use super::program::ACTION;
use super::uses::Dice;

/// Words of a barrier, each with one that may be valid in its place and does less.
const WEAKER: [(&str, &str); 12] = [
    ("sync=COMPUTE_SHADING", "sync=PIXEL_SHADING"),
    ("sync=PIXEL_SHADING", "sync=VERTEX_SHADING"),
    ("sync=CLEAR_UNORDERED_ACCESS_VIEW", "sync=COMPUTE_SHADING"),
    ("->COMPUTE_SHADING", "->PIXEL_SHADING"),
    ("->PIXEL_SHADING", "->VERTEX_SHADING"),
    ("access=UNORDERED_ACCESS", "access=NO_ACCESS"),
    ("access=RENDER_TARGET", "access=NO_ACCESS"),
    ("->CONSTANT_BUFFER", "->SHADER_RESOURCE"),
    (" discard", ""),
    (" RENDER_TARGET ->", " COPY_SOURCE ->"),
    (" UNORDERED_ACCESS ->", " NON_PIXEL_SHADER_RESOURCE ->"),
    ("-> PIXEL_SHADER_RESOURCE", "-> NON_PIXEL_SHADER_RESOURCE"),
];

pub struct Mutant {
    pub text: String,
    pub line: usize,
}

fn synchronises(line: &str) -> bool {
    ["transition ", "uav_barrier ", "alias_barrier ", "barrier ", "wait "].iter().any(|verb| line.starts_with(verb))
}

/// The program without each barrier or wait of its last action in turn, whose damage nothing can write over.
pub fn last_deletions(text: &str) -> Vec<String> {
    let lines: Vec<_> = text.lines().collect();
    let last = lines.iter().rposition(|line| *line == ACTION).unwrap_or(lines.len());
    let without = |index: usize| [&lines[..index], &lines[index + 1..], &[""]].concat().join("\n");
    (last..lines.len()).filter(|&index| synchronises(lines[index])).map(without).collect()
}

/// `None` for a program with no barrier or wait.
pub fn mutate(text: &str, mut dice: Dice) -> Option<Mutant> {
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    let candidates: Vec<_> = (0..lines.len()).filter(|&index| synchronises(&lines[index])).collect();
    let index = (!candidates.is_empty()).then(|| dice.pick(&candidates))?;
    let weaker: Vec<_> = WEAKER.into_iter().filter(|(word, _)| lines[index].contains(word)).collect();
    let is_deletion = weaker.is_empty() || dice.one_in(2);
    lines[index] = if is_deletion {
        String::new()
    } else {
        let (word, instead) = dice.pick(&weaker);
        lines[index].replacen(word, instead, 1)
    };
    Some(Mutant { text: lines.join("\n") + "\n", line: index + 1 })
}
