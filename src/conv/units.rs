//! The three ways to measure text.

use crate::value::display;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Units {
    Bytes,
    Characters,
    /// Screen columns, of which a wide character fills two.
    Columns,
}

impl Units {
    #[inline]
    pub fn measure(self, text: &[u8]) -> usize {
        match self {
            Units::Bytes => text.len(),
            Units::Characters if text.is_ascii() => text.len(),
            Units::Characters => display::characters(text).count(),
            Units::Columns => display::width(text),
        }
    }

    /// Splits after the longest start that measures at most `most`.
    #[inline]
    pub fn split(self, text: &[u8], most: usize) -> (&[u8], &[u8]) {
        text.split_at(match self {
            Units::Bytes => most.min(text.len()),
            Units::Characters => display::characters(text).nth(most).map_or(text.len(), |(range, _)| range.start),
            Units::Columns => display::truncate(text, most).len(),
        })
    }

    /// Like `split`, but takes a character even if it does not fit, so that a loop moves on.
    pub fn split_some(self, text: &[u8], most: usize) -> (&[u8], &[u8]) {
        // Four bytes a character and its accents: looking no further keeps a loop over long text linear.
        let window = &text[..text.len().min(most.saturating_add(1).saturating_mul(32))];
        match self.split(window, most).0.len() {
            0 => Units::Characters.split(text, 1),
            length => text.split_at(length),
        }
    }

    /// The longest end that measures at most `most`.
    #[inline]
    pub fn last(self, text: &[u8], most: usize) -> &[u8] {
        let excess = self.measure(text).saturating_sub(most);
        let (head, tail) = self.split(text, excess);
        if self.measure(head) < excess { Units::Characters.split(tail, 1).1 } else { tail }
    }
}
