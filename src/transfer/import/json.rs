//! Reads JSON: a list of objects, or an object on each line. A list of objects inside one is an association.

use rustc_hash::FxHashMap;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::outline::Outline;
use super::table::{Header, Table};
use super::text::Text;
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
    serde_json::from_str(value.get()).map_err(|cause| failure!(Invalid, "{cause}."))
}

fn starts(value: &RawValue, with: char) -> bool {
    value.get().starts_with(with)
}

struct Reader {
    table: Table,
    columns: FxHashMap<(String, String), usize>,
    /// The current row's cells.
    cells: Vec<Option<Vec<u8>>>,
    /// Why a row stopped the reading of a list.
    error: Option<Error>,
}

pub fn read(text: &Text, is_id: &dyn Fn(&str) -> bool) -> Result<Table> {
    let mut reader = Reader { table: Table::new(None)?, columns: FxHashMap::default(), cells: Vec::new(), error: None };
    let not_json = |cause: serde_json::Error| failure!(Invalid, "it is not JSON: {cause}.");
    let path = if text.start()?.trim_ascii_start().starts_with(b"[") {
        Some(Vec::new())
    } else {
        let outline = serde_json::from_reader::<_, Outline>(text.reader()?).ok();
        outline.and_then(|outline| outline.path_to_rows(is_id, &mut reader.table.remarks))
    };
    let mut source = serde_json::Deserializer::from_reader(text.reader()?);
    if let Some(path) = path {
        let ended = Rows { reader: &mut reader, path: &path }.deserialize(&mut source).and_then(|()| source.end());
        ended.map_err(|cause| reader.error.take().unwrap_or_else(|| not_json(cause)))?;
    } else {
        source.into_iter::<Box<RawValue>>().try_for_each(|row| reader.row(&row.map_err(not_json)?))?;
    }
    Ok(reader.table)
}

/// Goes down the members that the path names, and takes the list there a row at a time.
struct Rows<'r> {
    reader: &'r mut Reader,
    path: &'r [String],
}

impl<'a> DeserializeSeed<'a> for Rows<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a> Visitor<'a> for Rows<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a list")
    }

    fn visit_seq<S: SeqAccess<'a>>(self, mut rows: S) -> Result<(), S::Error> {
        while let Some(row) = rows.next_element::<Box<RawValue>>()? {
            self.reader.row(&row).map_err(|error| de::Error::custom(self.reader.error.insert(error)))?;
        }
        Ok(())
    }

    fn visit_map<M: MapAccess<'a>>(self, mut members: M) -> Result<(), M::Error> {
        while let Some(name) = members.next_key::<String>()? {
            match self.path.split_first().filter(|(wanted, _)| **wanted == name) {
                Some((_, path)) => members.next_value_seed(Rows { reader: self.reader, path })?,
                None => members.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }
}

impl Reader {
    fn row(&mut self, row: &RawValue) -> Result<()> {
        let number = self.table.lines.count + 1;
        if !starts(row, '{') {
            fail!(Invalid, "row {number} is not an object.");
        }
        self.object("", row, 0).map_err(|error| failure!(Invalid, "row {number}: {error}"))?;
        let cells: Vec<Vec<u8>> = self.cells.drain(..).map(Option::unwrap_or_default).collect();
        self.table.lines.push(number, &cells)
    }

    fn set(&mut self, association: &str, name: String, cell: Cell, is_list: bool) -> Result<()> {
        let next = self.table.headers.len();
        let column = *self.columns.entry((association.to_owned(), name.clone())).or_insert(next);
        if column == next {
            self.table.headers.push(Header {
                name: name.clone(),
                association: association.to_owned(),
                ..Header::default()
            });
        }
        self.table.headers[column].is_list |= is_list;
        self.table.headers[column].has_strings |= cell.has_strings;
        self.cells.resize(self.cells.len().max(column + 1), None);
        if self.cells[column].replace(cell.text).is_some() {
            fail!(Invalid, "\"{name}\" is given twice.");
        }
        Ok(())
    }

    /// The members of an object inside another are named `outer.inner`.
    fn object(&mut self, prefix: &str, object: &RawValue, depth: usize) -> Result<()> {
        NESTING.check(depth)?;
        for (name, value) in parsed::<Object>(object)?.0 {
            let name = format!("{prefix}{name}");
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
        let mut members = Vec::new();
        for (position, group) in groups.iter().enumerate() {
            for (name, value) in parsed::<Object>(group)?.0 {
                let at = members.iter().position(|(known, _)| *known == name).unwrap_or(members.len());
                members.extend((at == members.len()).then(|| (name, Vec::new())));
                members[at].1.resize_with(position, Cell::default);
                members[at].1.push(cell(value, &[SM])?);
            }
        }
        members.into_iter().try_for_each(|(name, values)| self.set(association, name, Cell::joined(values, VM), true))
    }
}

#[derive(Default)]
struct Cell {
    text: Vec<u8>,
    has_strings: bool,
}

impl Cell {
    fn joined(parts: Vec<Cell>, mark: u8) -> Cell {
        let has_strings = parts.iter().any(|part| part.has_strings);
        Cell { text: dynamic::join(parts.into_iter().map(|part| part.text), mark), has_strings }
    }
}

/// A value's text, with `marks` for the levels of lists that may still open.
fn cell(value: &RawValue, marks: &[u8]) -> Result<Cell> {
    let text = match (value.get().as_bytes(), marks) {
        (b"null", _) => Vec::new(),
        (b"true", _) => b"1".to_vec(),
        (b"false", _) => b"0".to_vec(),
        ([b'"', ..], _) => parsed::<String>(value)?.into_bytes(),
        ([b'[', ..], [mark, lower @ ..]) => {
            let items = parsed::<Vec<&RawValue>>(value)?.into_iter().map(|item| cell(item, lower));
            return Ok(Cell::joined(items.collect::<Result<_>>()?, *mark));
        }
        ([b'[' | b'{', ..], _) => fail!(Invalid, "it nests deeper than fields, values and subvalues."),
        (number, _) if number.contains(&b'e') || number.contains(&b'E') => {
            parsed::<f64>(value)?.to_string().into_bytes()
        }
        (number, _) => number.to_vec(),
    };
    Ok(Cell { has_strings: starts(value, '"') && !text.is_empty(), text })
}
