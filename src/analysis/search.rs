//! Finds text: plainly in any letter case, or by a regular expression.

use std::ops::Range;

use regex::bytes::{Regex, RegexBuilder};

use crate::error::{Result, failure};
use crate::value::FM;

/// Letters and signs from the commonest in source to the rarest; any other byte is rarer still.
const BY_FREQUENCY: &[u8] = b" ETRNIAOSLDC.MPUF";

/// Where `sought` lies in the text, in any letter case and without overlaps. The empty string is nowhere.
pub fn occurrences<'a>(text: &'a [u8], sought: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
    let rarity =
        |at: &usize| BY_FREQUENCY.iter().position(|byte| byte.eq_ignore_ascii_case(&sought[*at])).unwrap_or(99);
    let offset = (0..sought.len()).max_by_key(rarity).unwrap_or(0);
    let rarest = sought.get(offset).copied().unwrap_or(0);
    let haystack = text.get(offset..).filter(|_| !sought.is_empty()).unwrap_or_default();
    let starts = memchr::memchr2_iter(rarest.to_ascii_lowercase(), rarest.to_ascii_uppercase(), haystack);
    let mut free_from = 0;
    starts.map(|start| start..start + sought.len()).filter(move |range| {
        let matches =
            range.start >= free_from && text.get(range.clone()).is_some_and(|part| part.eq_ignore_ascii_case(sought));
        if matches {
            free_from = range.end;
        }
        matches
    })
}

/// A regular expression over a record, whose fields are its lines.
pub struct Pattern(Regex);

impl Pattern {
    pub fn new(expression: &str, ignores_case: bool) -> Result<Pattern> {
        let mut builder = RegexBuilder::new(expression);
        let built = builder.unicode(false).case_insensitive(ignores_case).multi_line(true).line_terminator(FM).build();
        // The crate's message draws the pattern, and gives the reason last.
        let reason = |error: regex::Error| error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
        built
            .map(Pattern)
            .map_err(|error| failure!(Invalid, "That is not a pattern: {}.", reason(error).trim_end_matches('.')))
    }

    /// Matches the text as it stands and, if it is one, as a regular expression too. So `A(1)` finds itself.
    pub fn lenient(text: &[u8], ignores_case: bool) -> Result<Pattern> {
        let literal: String = text.iter().map(|byte| format!("\\x{byte:02X}")).collect();
        let valid = str::from_utf8(text).ok().filter(|text| Pattern::new(text, ignores_case).is_ok());
        Pattern::new(&valid.map_or(literal.clone(), |text| format!("{literal}|{text}")), ignores_case)
    }

    pub fn find(&self, text: &[u8]) -> Option<Range<usize>> {
        self.0.find(text).map(|found| found.range())
    }

    /// The matches that are not empty.
    pub fn find_all<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        self.0.find_iter(text).map(|found| found.range()).filter(|range| !range.is_empty())
    }

    /// What replaces the match that starts there: `$1` in the template stands for its first group.
    pub fn replacement(&self, text: &[u8], start: usize, template: &[u8]) -> Vec<u8> {
        let mut expanded = Vec::new();
        self.0.captures_at(text, start).inspect(|groups| groups.expand(template, &mut expanded));
        expanded
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn occurrences_ignore_case_and_never_overlap() {
        assert_eq!(occurrences(b"aAaa a", b"aa").collect::<Vec<_>>(), [0..2, 2..4]);
        assert_eq!(occurrences(b"x ex Ex", b"EX").collect::<Vec<_>>(), [2..4, 5..7]);
        assert_eq!(occurrences(b"a\0", b"").count(), 0);
    }
}
