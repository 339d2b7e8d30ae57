//! Rows of one table, with their columns worked out, as SQLite takes them a page at a time.

use std::borrow::Cow;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rusqlite::types::ValueRef;

use crate::dictionary::{Evaluator, Record, Source};
use crate::error::Result;
use crate::sql::table::{Column, Reading, Table};
use crate::sql::values::read;
use crate::value::{NULL_BYTE, VM, dynamic};

#[derive(Clone, Copy)]
enum Cell {
    Null,
    Int(i64),
    Real(f64),
    /// Where it lies in the page's text.
    Text(usize, usize),
}

#[derive(Default)]
pub struct Page {
    /// For each row its identity, and then its columns.
    cells: Vec<Cell>,
    text: Vec<u8>,
    rows: usize,
    stride: usize,
}

pub fn hash(value: impl std::hash::Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl Page {
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn bytes(&self) -> usize {
        size_of::<Page>() + self.cells.capacity() * size_of::<Cell>() + self.text.capacity()
    }

    pub fn value(&self, row: usize, column: usize) -> ValueRef<'_> {
        match self.cells[row * self.stride + 1 + column] {
            Cell::Null => ValueRef::Null,
            Cell::Int(whole) => ValueRef::Integer(whole),
            Cell::Real(real) => ValueRef::Real(real),
            Cell::Text(start, end) => ValueRef::Text(&self.text[start..end]),
        }
    }

    /// What tells the row from the table's others, when two look-ups may both find it.
    pub fn identity(&self, row: usize) -> i64 {
        if let Cell::Int(identity) = self.cells[row * self.stride] { identity } else { 0 }
    }

    fn push(&mut self, stored: &[u8], is_numeric: bool) {
        self.cells.push(match read(stored, is_numeric) {
            ValueRef::Null => Cell::Null,
            ValueRef::Integer(whole) => Cell::Int(whole),
            ValueRef::Real(real) => Cell::Real(real),
            _ => {
                self.text.extend_from_slice(stored);
                Cell::Text(self.text.len() - stored.len(), self.text.len())
            }
        });
    }

    fn start_row(&mut self, table: &Table, record: Record, position: usize) {
        (self.rows, self.stride) = (self.rows + 1, table.columns.len() + 1);
        self.cells.reserve(self.stride);
        self.cells.push(Cell::Int(hash((record.id, position)) as i64));
    }

    /// Adds the record's rows, if it passes the table's condition.
    #[inline]
    pub fn add(&mut self, evaluator: &mut Evaluator, table: &Table, record: Record) -> Result<()> {
        if let Some(condition) = &table.condition
            && !condition.holds(evaluator, record)?
        {
            return Ok(());
        }
        if table.nest.is_some() {
            return self.add_positions(evaluator, table, record);
        }
        self.start_row(table, record, 0);
        for column in &table.columns {
            self.push(&text_of(evaluator, column, record)?, column.reading == Reading::Number);
        }
        Ok(())
    }

    fn add_positions(&mut self, evaluator: &mut Evaluator, table: &Table, record: Record) -> Result<()> {
        let Some(nest) = &table.nest else { return Ok(()) };
        let has_stored = nest.members.iter().any(|member| matches!(member.source, Source::Stored(_)));
        let mut count = usize::from(!nest.is_table);
        for member in nest.members.iter().filter(|member| !has_stored || matches!(member.source, Source::Stored(_))) {
            let values = evaluator.value(member, record)?;
            count = count.max(if *values == [NULL_BYTE] { 0 } else { dynamic::count(&values, VM) });
        }
        let texts: Vec<_> =
            table.columns.iter().map(|column| text_of(evaluator, column, record)).collect::<Result<_>>()?;
        let mut lists: Vec<_> = texts.iter().map(|text| dynamic::parts(text, VM)).collect();
        for position in 1..=count {
            self.start_row(table, record, position);
            for ((column, text), values) in table.columns.iter().zip(&texts).zip(&mut lists) {
                match column.reading {
                    Reading::Position => self.cells.push(Cell::Int(position as i64)),
                    reading if column.is_nested && **text != [NULL_BYTE] => {
                        self.push(values.next().unwrap_or_default(), reading == Reading::Number)
                    }
                    reading => self.push(text, reading == Reading::Number),
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn text_of<'r>(evaluator: &mut Evaluator, column: &Column, record: Record<'r>) -> Result<Cow<'r, [u8]>> {
    if column.reading == Reading::Position {
        return Ok(Cow::Borrowed(b""));
    }
    let stored = evaluator.value(&column.field, record)?;
    if column.reading != Reading::Converted || *stored == [NULL_BYTE] {
        return Ok(stored);
    }
    evaluator.converted(&column.field, record, &stored).map(Cow::Owned)
}
