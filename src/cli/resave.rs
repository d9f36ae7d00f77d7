//! Saves an edited text as its file was saved.

use similar::{DiffTag, TextDiff};

use crate::files::TextForm;

/// The bytes of `new`, an edit of `old`, which `saved` decodes to. Lines that stay keep their bytes; the others get the
/// file's encoding, and the line end of the line before them.
pub fn resave(saved: &[u8], old: &str, new: &str) -> Result<Vec<u8>, &'static str> {
    let form = TextForm::of(saved)?;
    let (mark, body) = saved.split_at(form.mark_bytes);
    let (lines, diff) = (split_lines(body, form), TextDiff::from_lines(old, new));
    let end_of = |line: &[u8]| ["\r\n", "\r"].into_iter().find(|end| line.ends_with(&form.encode(end))).unwrap_or("\n");
    let mut bytes = mark.to_vec();
    for (tag, old_rows, new_rows) in diff.ops().iter().map(similar::DiffOp::as_tag_tuple) {
        if tag == DiffTag::Equal {
            lines.get(old_rows).ok_or("its lines cannot be told apart")?.iter().for_each(|line| bytes.extend(*line));
        } else {
            let end = lines.get(old_rows.start.saturating_sub(1)).map_or("\n", |line| end_of(line));
            bytes.extend(form.encode(&diff.new_slices()[new_rows].concat().replace('\n', end)));
        }
    }
    Ok(bytes)
}

/// Each line with its end.
fn split_lines(mut rest: &[u8], form: TextForm) -> Vec<&[u8]> {
    let (feed, back) = (form.encode("\n"), form.encode("\r"));
    let (unit, mut lines) = (feed.len(), Vec::new());
    while let Some(end) = rest.chunks(unit).position(|found| found == feed || found == back) {
        let is_pair = rest[end * unit..].starts_with(&back) && rest[(end + 1) * unit..].starts_with(&feed);
        let line;
        (line, rest) = rest.split_at((end + 1 + usize::from(is_pair)) * unit);
        lines.push(line);
    }
    lines.extend((!rest.is_empty()).then_some(rest));
    lines
}
