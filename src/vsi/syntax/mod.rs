//! From source text to statements: `lexer` makes tokens, `directives` obeys the `%` words, and the rest parse.
//!
//! Statements come as a flat list in which the start and the end of a block are statements of their own. Modifiers
//! become such blocks, and every IF gets its END IF. Nothing here knows what a name stands for.

mod blocks;
mod declarations;
pub mod directives;
mod expressions;
mod input_output;
mod lexer;
mod parser;
pub mod statements;
pub mod tree;

pub use blocks::parse;
pub use declarations::{data_items, type_called};
pub use expressions::decimal_type;

/// A place in the source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    /// The program is 0, and its includes follow.
    pub file: u32,
    /// Counts from 1.
    pub line: u32,
    /// Counts bytes, from 1.
    pub column: u32,
}

#[derive(Debug)]
pub struct Problem {
    pub at: At,
    pub message: String,
}

pub type Checked<T = ()> = Result<T, Problem>;

impl At {
    pub fn problem(self, message: impl Into<String>) -> Problem {
        Problem { at: self, message: message.into() }
    }

    pub fn refuse<T>(self, message: impl Into<String>) -> Checked<T> {
        Err(self.problem(message))
    }
}
