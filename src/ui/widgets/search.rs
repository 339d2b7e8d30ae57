//! Finds what the user typed. Letter case is ignored everywhere, since most of these systems are in capitals.

use std::ops::Range;

/// Where `sought` lies in the text, without overlaps. The empty string is nowhere.
pub fn occurrences<'a>(text: &'a [u8], sought: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
    let first = sought.first().copied().unwrap_or(0);
    let starts = memchr::memchr2_iter(first.to_ascii_lowercase(), first.to_ascii_uppercase(), text);
    let mut free_from: usize = 0;
    starts.take_while(|_| !sought.is_empty()).map(|start| start..start + sought.len()).filter(move |range| {
        let matches =
            range.start >= free_from && text.get(range.clone()).is_some_and(|part| part.eq_ignore_ascii_case(sought));
        if matches {
            free_from = range.end;
        }
        matches
    })
}

/// Whether a filter lets the text through.
pub fn contains(text: &[u8], sought: &str) -> bool {
    sought.is_empty() || occurrences(text, sought.as_bytes()).next().is_some()
}

/// How well the text fits a pattern whose letters it has in order; lower is better. Runs and word starts fit best.
pub fn fuzzy_cost(text: &str, pattern: &str) -> Option<usize> {
    let text = text.as_bytes();
    let is_word_start = |at: usize| at == 0 || !text[at - 1].is_ascii_alphanumeric();
    let mut cost = text.len();
    for word in pattern.split_whitespace().map(str::as_bytes) {
        let is_word_end = |at: usize| text.get(at).is_none_or(|byte| *byte == b' ');
        let whole = occurrences(text, word)
            .map(|found| 30 * usize::from(!is_word_start(found.start)) + 15 * usize::from(!is_word_end(found.end)));
        if let Some(best) = whole.min() {
            cost += best;
            continue;
        }
        let mut at: usize = 0;
        for letter in word {
            let gap = text[at..].iter().position(|byte| byte.eq_ignore_ascii_case(letter))?;
            at += gap + 1;
            cost += if gap == 0 {
                0
            } else if is_word_start(at - 1) {
                25
            } else {
                60
            };
        }
        cost += 50;
    }
    Some(cost)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn occurrences_ignore_case_and_never_overlap() {
        assert_eq!(occurrences(b"aAaa a", b"aa").collect::<Vec<_>>(), [0..2, 2..4]);
        assert_eq!(occurrences(b"a\0", b"").count(), 0);
    }

    #[test]
    fn closer_fits_cost_less() {
        let costs = ["BP ORDER", "BP ORDER.ENTRY", "BP BACKORDERS", "BP OLD.READER"]
            .map(|text| fuzzy_cost(text, "order").unwrap());
        assert!(costs.is_sorted(), "{costs:?}");
        assert_eq!(fuzzy_cost("LIST", "order"), None);
    }
}
