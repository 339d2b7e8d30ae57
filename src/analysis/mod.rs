//! What an account's source means: both BASICs, PROCs, paragraphs, menus and dictionary items.
//!
//! Text goes in, and tokens, symbols and diagnostics come out, also for broken text. Nothing here needs a login or
//! writes anything. `tokens` and `symbols` read one record; a `Workspace` answers for the whole account. There is no
//! index to go stale: a search reads the records, and looks closely only at the lines that hold the name.
//!
//! Lines count from 0 and columns are byte offsets, except in a `Diagnostic`.

mod basic_symbols;
mod calls;
mod checks;
mod commons;
mod completion;
mod folder;
mod hover;
pub mod indent;
mod language;
mod navigation;
mod saving;
mod script_symbols;
mod search;
mod shelves;
pub mod symbols;
pub mod tokens;
mod uses;
mod workspace;

pub use checks::Problem;
pub use completion::{Completion, Sort};
pub use folder::Project;
pub use language::Language;
pub use saving::Consequences;
pub use search::{Pattern, occurrences};
pub use workspace::Workspace;

use crate::account::files::Part;
use crate::session::words::as_word;
use crate::value::display::visible;
use crate::value::dynamic;

/// A record, by the names that a sentence would use.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Address {
    pub part: Part,
    pub file: Vec<u8>,
    pub id: Vec<u8>,
}

impl Address {
    /// The file's name may have `DICT` before it.
    pub fn new(file: &[u8], id: &[u8]) -> Address {
        let (part, file) = file.strip_prefix(b"DICT ").map_or((Part::Data, file), |file| (Part::Dictionary, file));
        Address { part, file: file.to_vec(), id: id.to_vec() }
    }

    /// With `DICT` before it for a dictionary.
    pub fn full_file_name(&self) -> Vec<u8> {
        [if self.part == Part::Dictionary { &b"DICT "[..] } else { b"" }, &self.file].concat()
    }

    /// The sentence that gives the record to a verb.
    pub fn sentence(&self, verb: &str) -> Vec<u8> {
        let dictionary = (self.part == Part::Dictionary).then(|| b"DICT".to_vec());
        bstr::join(" ", [verb.into()].into_iter().chain(dictionary).chain([as_word(&self.file), as_word(&self.id)]))
    }

    /// `BP HELLO`, or `DICT ORDERS DATE`.
    pub fn title(&self) -> String {
        format!("{} {}", visible(&self.full_file_name()), visible(&self.id))
    }

    /// `BP/HELLO`, or `D_ORDERS/DATE`.
    pub fn path(&self) -> String {
        let prefix = if self.part == Part::Dictionary { "D_" } else { "" };
        format!("{prefix}{}/{}", visible(&self.file), visible(&self.id))
    }
}

/// A record as clean lines, a field for each.
#[derive(Debug, Clone)]
pub struct Unit {
    pub address: Address,
    pub language: Language,
    pub text: Vec<u8>,
}

impl Unit {
    pub fn line(&self, line: usize) -> &[u8] {
        dynamic::field(&self.text, line + 1)
    }

    pub fn symbols(&self) -> Vec<symbols::Symbol<'_>> {
        symbols::of(&self.text, self.language)
    }

    fn place_of(&self, symbol: &symbols::Symbol) -> Place {
        let columns = symbol.start..symbol.start + symbol.name.len();
        Place { address: self.address.clone(), line: symbol.line, columns, text: symbol.whole_line.to_vec() }
    }

    fn top(&self) -> Place {
        Place { address: self.address.clone(), line: 0, columns: 0..0, text: self.line(0).to_vec() }
    }
}

/// A name, or other text, in a line of a record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub address: Address,
    pub line: usize,
    pub columns: std::ops::Range<usize>,
    /// The whole line.
    pub text: Vec<u8>,
}

impl Place {
    /// The start of a line whose text is not at hand.
    pub fn at(address: Address, line: usize) -> Place {
        Place { address, line, columns: 0..0, text: Vec::new() }
    }

    /// `FILE/ID:line`.
    pub fn position(&self) -> String {
        format!("{}:{}", self.address.path(), self.line + 1)
    }

    /// The line without its indentation, safe to show.
    pub fn shown_text(&self) -> String {
        visible(&bstr::ByteSlice::replace(self.text.trim_ascii(), "\t", " "))
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}: {}", self.position(), self.shown_text())
    }
}
