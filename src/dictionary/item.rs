//! A dictionary item, decoded. Only this file knows which of an item's fields holds what.

use bstr::ByteSlice;

use crate::source;
use crate::value::{FM, dynamic};

/// UniVerse keeps object code after this many fields.
const SOURCE_FIELDS: usize = 10;
const OBJECT_FIELD: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// D.
    Data,
    /// I or V.
    Formula,
    /// A or S.
    Attribute,
    /// PH.
    Phrase,
    Other,
}

impl Kind {
    /// A description may follow the type.
    pub fn of(item: &[u8]) -> Kind {
        match item.trim_ascii_start() {
            [b'D' | b'd', ..] => Kind::Data,
            [b'I' | b'i' | b'V' | b'v', ..] => Kind::Formula,
            [b'A' | b'a' | b'S' | b's', ..] => Kind::Attribute,
            [b'P' | b'p', b'H' | b'h', ..] => Kind::Phrase,
            _ => Kind::Other,
        }
    }
}

/// Where an item's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Definition<'a> {
    /// A field of the record; 0 is the id.
    Stored(usize),
    /// A field, after these codes.
    Correlative(usize, &'a [u8]),
    Formula(&'a [u8]),
    /// What stands where a field number should.
    BadNumber(&'a [u8]),
    NoField,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Single,
    Multiple,
    /// A and S items do not say, so the data decides.
    Unstated,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    pub kind: Kind,
    text: Vec<u8>,
}

impl Item {
    pub fn new(record: &[u8]) -> Item {
        let text = source::clean(record).0.into_owned();
        Item { kind: Kind::of(&text), text }
    }

    /// A D or I item: its type, definition, conversion, heading, format, depth and association.
    pub fn of_parts(parts: [&[u8]; 7]) -> Item {
        let filled = parts.iter().rposition(|part| !part.is_empty()).map_or(0, |last| last + 1);
        Item::new(&dynamic::join(&parts[..filled], FM))
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn at(&self, position: usize) -> &[u8] {
        dynamic::field(&self.text, position)
    }

    /// The field at one position in a D or I item, and at another in an A or S item.
    fn either(&self, usual: usize, in_attribute: usize) -> &[u8] {
        self.at(if self.kind == Kind::Attribute { in_attribute } else { usual })
    }

    pub fn location(&self) -> Option<usize> {
        self.at(2).trim_ascii().to_str().ok()?.parse().ok()
    }

    pub fn definition(&self) -> Definition<'_> {
        match self.kind {
            Kind::Formula => Definition::Formula(self.at(2).trim_ascii()),
            Kind::Attribute if !self.at(8).is_empty() => {
                Definition::Correlative(self.location().unwrap_or(0), self.at(8))
            }
            Kind::Data | Kind::Attribute => {
                self.location().map_or(Definition::BadNumber(self.at(2)), Definition::Stored)
            }
            Kind::Phrase | Kind::Other => Definition::NoField,
        }
    }

    /// The field number, expression or correlative, as the item spells it.
    pub fn formula(&self) -> &[u8] {
        match self.definition() {
            Definition::Correlative(_, codes) => codes,
            _ => self.at(2).trim_ascii(),
        }
    }

    pub fn conversion(&self) -> &[u8] {
        self.either(3, 7)
    }

    /// A value for each line.
    pub fn heading(&self) -> &[u8] {
        self.either(4, 3)
    }

    pub fn format(&self) -> Vec<u8> {
        if self.kind != Kind::Attribute {
            return self.at(5).trim_ascii().to_vec();
        }
        let width = if self.at(10).is_empty() { b"10" } else { self.at(10).trim_ascii() };
        [width, self.at(9).get(..1).unwrap_or(b"L")].concat()
    }

    pub fn depth(&self) -> Depth {
        match (self.kind, self.at(6)) {
            (Kind::Attribute, _) => Depth::Unstated,
            (_, [b'M' | b'm', ..]) => Depth::Multiple,
            _ => Depth::Single,
        }
    }

    /// An A or S item's is named by the number of its controlling field.
    pub fn association(&self) -> &[u8] {
        if self.kind != Kind::Attribute {
            return self.at(7).trim_ascii();
        }
        let mut parts = self.at(4).split_str(";");
        match (parts.next(), parts.next()) {
            (Some(b"C"), _) => self.at(2),
            (Some(b"D"), Some(controller)) => controller,
            _ => b"",
        }
    }

    /// A phrase may go on over several fields, each but the last ending in `_`.
    pub fn words(&self) -> Vec<u8> {
        let mut words = Vec::new();
        for line in dynamic::fields(&self.text).skip(1) {
            let continued = line.trim_ascii_end().strip_suffix(b"_");
            words.extend_from_slice(continued.unwrap_or(line));
            if continued.is_none() {
                break;
            }
            words.push(b' ');
        }
        words
    }

    /// A record of a dictionary without the object code that UniVerse keeps after an item's source.
    pub fn without_object_code(record: &[u8]) -> Vec<u8> {
        match Kind::of(record) {
            Kind::Attribute if dynamic::field(record, OBJECT_FIELD).is_empty() => record.to_vec(),
            Kind::Attribute | Kind::Formula => dynamic::join(dynamic::fields(record).take(SOURCE_FIELDS), FM),
            _ => record.to_vec(),
        }
    }
}
