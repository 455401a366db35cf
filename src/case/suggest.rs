//! Matches words as people type them.

use super::error::clipped;

/// The word in lower case, with underscores for hyphens and spaces.
pub(super) fn folded(word: &str) -> String {
    word.trim().to_lowercase().replace(['-', ' '], "_")
}

/// The candidate that a misspelt word most likely meant.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = folded(&clipped(word));
    let distance = |candidate: &'a str| {
        let known = folded(&clipped(candidate));
        let edits = strsim::osa_distance(&word, &known);
        let (shorter, longer) = if word.len() < known.len() { (&word, &known) } else { (&known, &word) };
        let is_part = shorter.len() >= 3 && longer.contains(shorter);
        let is_reordered = word.rsplit('_').eq(known.split('_'));
        (edits <= (longer.chars().count() / 3).max(1) || is_part || is_reordered)
            .then_some((if is_reordered { 0 } else { edits }, candidate))
    };
    candidates.into_iter().filter_map(distance).min_by_key(|(edits, _)| *edits).map(|(_, candidate)| candidate)
}

/// The place of the candidate that is this word, but for letter case and hyphens. The error says what to write.
pub(super) fn choose(what: &str, word: &str, candidates: &[&str]) -> Result<usize, String> {
    let loose = || {
        let word = folded(word);
        candidates.iter().position(|known| folded(known) == word)
    };
    let found = candidates.iter().position(|known| *known == word).or_else(loose);
    found.ok_or_else(|| format!("there is no {what} `{}`; {}", clipped(word), advice(word, candidates)))
}

/// Names the nearest candidate, or else lists them.
pub(super) fn advice(word: &str, candidates: &[&str]) -> String {
    const MOST_LISTED: usize = 30;
    match nearest(word, candidates.iter().copied()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None if candidates.is_empty() => "leave it out".into(),
        None if candidates.len() > MOST_LISTED => format!("use one of {}, …", candidates[..MOST_LISTED].join(", ")),
        None => format!("use one of {}", candidates.join(", ")),
    }
}

/// The word as ids are written: in lower case, with hyphens.
pub(super) fn hyphenated(word: &str) -> String {
    folded(word).replace('_', "-")
}
