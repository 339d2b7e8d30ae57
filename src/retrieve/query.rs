//! A sentence, with its names resolved.

use std::rc::Rc;

use super::condition::Condition;
use super::keywords::Keyword;
use crate::dictionary::Field;
use crate::session::printing::Channel;
use crate::store::File;
pub use crate::transfer::export::Export;

/// What a verb makes of its rows, which decides what a bare field name means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Columns, which the dictionary supplies when none is named.
    Report,
    /// Only the columns that are named.
    Columns,
    List,
    WholeRecords,
}

pub struct SortKey {
    pub field: Rc<Field>,
    pub is_descending: bool,
}

/// A WHEN clause or a print limiter: it hides the positions at which its condition fails.
pub struct Limiter {
    pub condition: Condition,
    /// The fields that it tests. Those that go with them are limited too.
    pub fields: Vec<Rc<Field>>,
    /// Whether a record with no position left is left out.
    pub drops_records: bool,
}

/// What a column shows on break and total lines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Summary {
    Total,
    Average,
    Largest,
    Smallest,
    Count,
    /// With so many decimals.
    Percent(usize),
    Calculated,
    Last,
}

/// The text after BREAK.ON or GRAND.TOTAL.
#[derive(Debug, Clone, Default)]
pub struct Caption {
    /// The text, divided where the break's value goes.
    pub pieces: Vec<Vec<u8>>,
    pub codes: Vec<u8>,
}

impl Caption {
    pub fn parse(text: &[u8]) -> Caption {
        let mut caption = Caption { pieces: vec![Vec::new()], codes: Vec::new() };
        let runs: Vec<&[u8]> = text.split(|byte| *byte == b'\'').collect();
        for (at, run) in runs.iter().enumerate() {
            let literal = match run {
                _ if at % 2 == 0 => run.to_vec(),
                _ if run.is_empty() || at + 1 == runs.len() => [b"'", *run].concat(),
                _ => {
                    caption.codes.extend(run.to_ascii_uppercase());
                    caption
                        .pieces
                        .extend(run.iter().filter(|code| code.eq_ignore_ascii_case(&b'V')).map(|_| Vec::new()));
                    continue;
                }
            };
            caption.pieces.last_mut().into_iter().for_each(|piece| piece.extend_from_slice(&literal));
        }
        caption
    }

    pub fn has(&self, code: u8) -> bool {
        self.codes.contains(&code)
    }

    pub fn text(&self, value: &[u8]) -> Vec<u8> {
        self.pieces.join(value)
    }
}

#[derive(Clone)]
pub struct Column {
    pub field: Rc<Field>,
    pub summary: Option<Summary>,
    pub skips_empty: bool,
    /// Present if a change of the field's value is a break.
    pub break_caption: Option<Caption>,
    pub is_hidden: bool,
}

impl Column {
    pub fn of(field: Rc<Field>) -> Column {
        Column { field, summary: None, skips_empty: false, break_caption: None, is_hidden: false }
    }
}

#[derive(Default)]
pub struct Clauses {
    pub ids: Vec<Vec<u8>>,
    /// The ids that had no quotes, and so may be mistyped field names.
    pub bare_ids: Vec<Vec<u8>>,
    pub condition: Option<Condition>,
    pub limiters: Vec<Limiter>,
    pub sort: Vec<SortKey>,
    /// The field of the first BY.EXP.
    pub exploded: Option<Rc<Field>>,
    pub columns: Vec<Column>,
    pub heading: Option<Vec<u8>>,
    pub footing: Option<Vec<u8>>,
    pub grand_total: Caption,
    pub export: Option<Export>,
    pub export_path: Option<Vec<u8>>,
    /// The keywords that stand alone, and those that take a number.
    pub options: Vec<(Keyword, usize)>,
    /// Whether anything but the id is looked at.
    pub reads_records: bool,
}

impl Clauses {
    pub fn has(&self, keyword: Keyword) -> bool {
        self.number(keyword).is_some()
    }

    /// Where the output goes.
    pub fn channel(&self) -> Channel {
        self.number(Keyword::Printer).map_or(Channel::Screen, |unit| Channel::Unit(unit as u8))
    }

    pub fn number(&self, keyword: Keyword) -> Option<usize> {
        self.options.iter().find(|(given, _)| *given == keyword).map(|(_, number)| *number)
    }
}

pub struct Query {
    pub sentence: Vec<u8>,
    pub purpose: Purpose,
    pub file: File,
    /// With `DICT ` before it for a dictionary.
    pub file_name: Vec<u8>,
    pub id_field: Rc<Field>,
    pub clauses: Clauses,
}

impl Query {
    /// The columns, with the id's first unless ID.SUP drops it.
    pub fn columns_with_id(&self) -> Vec<Column> {
        let id = (!self.clauses.has(Keyword::NoId)).then(|| Column::of(Rc::clone(&self.id_field)));
        id.into_iter().chain(self.clauses.columns.iter().cloned()).collect()
    }
}
