//! Reads JSON: a list of objects, or an object on each line. A list of objects inside one is an association.

use rustc_hash::FxHashMap;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::table::{Header, Line, Table};
use crate::error::{Error, Result, fail, failure};
use crate::limits::NESTING;
use crate::value::{SM, VM, dynamic};

/// An object's members in their order. They stay unparsed, so that a number keeps its digits.
struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Object<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Object<'a>, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Object<'a> {
    type Value = Object<'a>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut members: M) -> Result<Object<'a>, M::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn parsed<'a, T: Deserialize<'a>>(value: &'a RawValue) -> Result<T> {
    serde_json::from_str(value.get()).map_err(|cause| failure!("{cause}."))
}

fn starts(value: &RawValue, with: char) -> bool {
    value.get().starts_with(with)
}

#[derive(Default)]
struct Reader {
    table: Table,
    columns: FxHashMap<(String, String), usize>,
    /// The current row's cells.
    cells: Vec<Option<Vec<u8>>>,
}

pub fn read(text: &str) -> Result<Table> {
    let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let mut rows: Vec<&RawValue> =
        values.collect::<Result<_, _>>().map_err(|cause| failure!("it is not JSON: {cause}."))?;
    if let [only] = rows[..] {
        // The list may be the one member of an object.
        let inner: Option<&RawValue> = parsed(only)
            .ok()
            .and_then(|Object(members)| members.first().filter(|_| members.len() == 1).map(|member| member.1));
        if let Some(list) = [only].into_iter().chain(inner).find(|value| starts(value, '[')) {
            rows = parsed(list)?;
        }
    }
    let mut reader: Reader = Reader::default();
    for (row, number) in rows.into_iter().zip(1..) {
        let in_row = |error: Error| failure!("row {number}: {error}");
        if !starts(row, '{') {
            fail!("row {number} is not an object.");
        }
        reader.object("", row, 0).map_err(in_row)?;
        reader
            .table
            .lines
            .push(Line { number, cells: reader.cells.drain(..).map(Option::unwrap_or_default).collect() });
    }
    Ok(reader.table)
}

impl Reader {
    fn set(&mut self, association: &str, name: String, cell: Vec<u8>, is_list: bool) -> Result<()> {
        let next: usize = self.table.headers.len();
        let column: usize = *self.columns.entry((association.to_owned(), name.clone())).or_insert(next);
        if column == next {
            self.table.headers.push(Header { name: name.clone(), association: association.to_owned(), is_list });
        }
        self.table.headers[column].is_list |= is_list;
        self.cells.resize(self.cells.len().max(column + 1), None);
        if self.cells[column].replace(cell).is_some() {
            fail!("\"{name}\" is given twice.");
        }
        Ok(())
    }

    /// The members of an object inside another are named `outer.inner`.
    fn object(&mut self, prefix: &str, object: &RawValue, depth: usize) -> Result<()> {
        NESTING.check(depth)?;
        for (name, value) in parsed::<Object>(object)?.0 {
            let name: String = format!("{prefix}{name}");
            let items: Vec<&RawValue> = if starts(value, '[') { parsed(value)? } else { Vec::new() };
            match items.first() {
                _ if starts(value, '{') => self.object(&format!("{name}."), value, depth + 1)?,
                Some(first) if starts(first, '{') => self.association(&name, &items)?,
                // An empty list does not say whether it is a field or an association.
                None if starts(value, '[') => {}
                _ => self.set("", name, cell(value, &[VM, SM])?, !items.is_empty())?,
            }
        }
        Ok(())
    }

    fn association(&mut self, association: &str, groups: &[&RawValue]) -> Result<()> {
        let mut members: Vec<(String, Vec<Vec<u8>>)> = Vec::new();
        for (position, group) in groups.iter().enumerate() {
            for (name, value) in parsed::<Object>(group)?.0 {
                let at: usize = members.iter().position(|(known, _)| *known == name).unwrap_or(members.len());
                members.extend((at == members.len()).then(|| (name, Vec::new())));
                members[at].1.resize(position, Vec::new());
                members[at].1.push(cell(value, &[SM])?);
            }
        }
        members.into_iter().try_for_each(|(name, values)| self.set(association, name, dynamic::join(values, VM), true))
    }
}

/// A value's text, with `marks` for the levels of lists that may still open.
fn cell(value: &RawValue, marks: &[u8]) -> Result<Vec<u8>> {
    Ok(match (value.get().as_bytes(), marks) {
        (b"null", _) => Vec::new(),
        (b"true", _) => b"1".to_vec(),
        (b"false", _) => b"0".to_vec(),
        ([b'"', ..], _) => parsed::<String>(value)?.into_bytes(),
        ([b'[', ..], [mark, lower @ ..]) => {
            let items = parsed::<Vec<&RawValue>>(value)?.into_iter().map(|item| cell(item, lower));
            dynamic::join(items.collect::<Result<Vec<Vec<u8>>>>()?, *mark)
        }
        ([b'[' | b'{', ..], _) => fail!("it nests deeper than fields, values and subvalues."),
        (number, _) if number.contains(&b'e') || number.contains(&b'E') => {
            parsed::<f64>(value)?.to_string().into_bytes()
        }
        (number, _) => number.to_vec(),
    })
}
