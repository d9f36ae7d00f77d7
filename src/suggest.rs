//! "Did you mean".

/// The candidate that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).max(1);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::osa_distance(&word, &candidate);
        let is_part = word.len() >= 4 && candidate.contains(&word);
        (edits <= allowed || is_part).then_some(edits)
    };
    // Ties go to the alphabet, so that the order of the candidates never shows.
    candidates.into_iter().filter_map(|candidate| Some((distance(candidate)?, candidate))).min().map(|best| best.1)
}

/// Advice on an unknown `word`: the closest candidate, or else all of them if they are few.
pub fn advice<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut candidates: Vec<&str> = candidates.into_iter().collect();
    if let Some(meant) = closest(word, candidates.iter().copied()) {
        return Some(format!("did you mean `{meant}`?"));
    }
    candidates.sort_unstable();
    candidates.dedup();
    match candidates[..] {
        [only] => Some(format!("the only choice is `{only}`")),
        [ref most @ .., last] if most.len() < 24 => {
            Some(format!("the choices are `{}` and `{last}`", most.join("`, `")))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_and_fragments_are_recognised() {
        let words = ["dispatch", "draw", "PIXEL_SHADER_RESOURCE", "NON_PIXEL_SHADER_RESOURCE"];
        assert_eq!(closest("darw", words), Some("draw"));
        assert_eq!(closest("pixel_shader", words), Some("PIXEL_SHADER_RESOURCE"));
        assert_eq!(closest("present", words), None);
        assert_eq!(advice("up", ["wrap", "clamp"]).unwrap(), "the choices are `clamp` and `wrap`");
    }
}
