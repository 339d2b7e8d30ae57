//! Finds what the user typed. Letter case is ignored everywhere, since most of these systems are in capitals.

use crate::analysis::occurrences;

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
    fn closer_fits_cost_less() {
        let costs = ["BP ORDER", "BP ORDER.ENTRY", "BP BACKORDERS", "BP OLD.READER"]
            .map(|text| fuzzy_cost(text, "order").unwrap());
        assert!(costs.is_sorted(), "{costs:?}");
        assert_eq!(fuzzy_cost("LIST", "order"), None);
    }
}
