//! Splits a sentence into words.

use bstr::ByteSlice;

use crate::error::{Result, fail};
use crate::session::words;
pub use crate::session::words::{Word, as_word, word};
use crate::value::display::visible;

/// A command as typed. Words are split on demand, since DISPLAY and SH take their text whole.
#[derive(Debug, Clone, Copy)]
pub struct Sentence<'a> {
    pub text: &'a [u8],
}

impl<'a> Sentence<'a> {
    pub fn new(text: &'a [u8]) -> Sentence<'a> {
        Sentence { text: text.trim_ascii_start() }
    }

    pub fn verb(&self) -> &'a [u8] {
        &self.text[..self.text.find_byteset(b" \t").unwrap_or(self.text.len())]
    }

    /// Everything after the verb and one blank.
    pub fn rest(&self) -> &'a [u8] {
        self.text.get(self.verb().len() + 1..).unwrap_or_default()
    }

    /// The words after the verb.
    pub fn words(&self) -> Result<Vec<Word<'a>>> {
        self.closed(words::split(self.rest()))
    }

    /// The words after the verb, with each comma outside quotes as a word.
    pub fn words_and_commas(&self) -> Result<Vec<Word<'a>>> {
        self.closed(words::split_at_commas(self.rest()))
    }

    fn closed(&self, (words, unclosed): (Vec<Word<'a>>, &[u8])) -> Result<Vec<Word<'a>>> {
        if !unclosed.is_empty() {
            let column = self.text.len() - unclosed.len() + 1;
            fail!(Invalid, "The quote at column {column} is never closed: {}", visible(self.text));
        }
        Ok(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_can_be_made_one_word() {
        for text in ["A", "", "a b", "a\tb", "it's", "\"a", "\"it's\" so", "(P", "*"] {
            let line = [b"VERB ", &as_word(text.as_bytes())[..]].concat();
            let words: Vec<_> = Sentence::new(&line).words().unwrap().iter().map(|word| word.text).collect();
            assert_eq!(words, [text.as_bytes()]);
        }
    }
}
