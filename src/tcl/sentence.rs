//! Splits a sentence into words.

use bstr::ByteSlice;

use crate::error::{Result, fail};
use crate::session::words;
pub use crate::session::words::{Word, word};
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
        let (words, unclosed): (Vec<Word>, &[u8]) = words::split(self.rest());
        if !unclosed.is_empty() {
            let column: usize = self.text.len() - unclosed.len() + 1;
            fail!("The quote at column {column} is never closed: {}", visible(self.text));
        }
        Ok(words)
    }
}
