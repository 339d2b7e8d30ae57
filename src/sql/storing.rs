//! Where an INSERT or an UPDATE puts a value, and the form in which it is stored.

use std::rc::Rc;

use super::rules::Declared;
use super::syntax::tree::Name;
use super::table::{ROW_NUMBER, Table};
use super::translate::Typed;
use super::values::{self, Datum, Type};
use super::{PREFIX, literals, problem};
use crate::conv::Context;
use crate::conv::correlative::COUNT_FIELD;
use crate::dictionary::{Depth, Field, Source};
use crate::error::{ErrorKind, Result, fail};
use crate::session::Session;
use crate::value::display::visible;
use crate::value::{FM, IM, NULL_BYTE, SM, TM, VM, dynamic};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// This part of the id, from 1; 0 is all of it.
    Key(usize),
    Field(usize),
    /// The position in an association.
    Position,
}

pub struct Destination {
    pub field: Rc<Field>,
    pub place: Place,
    /// Whether a row holds one of its values.
    pub is_nested: bool,
    declared: Option<Declared>,
}

impl Destination {
    pub fn named(
        session: &mut Session,
        table: &Table,
        text: &[u8],
        Name { text: name, at }: &Name,
    ) -> Result<Destination> {
        let Some(field) = table.column(session, name)? else {
            let (file, hint) = (visible(&table.name), table.dictionary.hint(name));
            let why = format!("\"{}\" is not a column of {file}.{hint}", visible(name));
            return Err(problem(ErrorKind::NoSuchColumn, text, *at, why));
        };
        let place = match (&field.source, table.key().iter().position(|part| *part == field.name)) {
            _ if field.name == ROW_NUMBER && table.nest.is_some() => Place::Position,
            (Source::Stored(0), _) => Place::Key(0),
            (_, Some(part)) => Place::Key(part + 1),
            (Source::Stored(number @ ..COUNT_FIELD), _) => Place::Field(*number),
            _ => {
                return Err(problem(
                    ErrorKind::Syntax,
                    text,
                    *at,
                    format!("{} is computed, so it cannot be set.", visible(name)),
                ));
            }
        };
        let declared =
            table.declared.as_ref().and_then(|table| table.column(&field.name)).map(|column| column.declared);
        Ok(Destination { is_nested: table.is_nested(&field), field, place, declared })
    }

    /// The stored form of the values of one or more outputs.
    pub fn stored(&self, context: &Context, given: &[(&Datum, &Typed)], is_one_value: bool) -> Result<Vec<u8>> {
        let mut values = Vec::new();
        for (datum, typed) in given {
            match datum {
                Datum::Text(text) if text.contains(&VM) => {
                    for value in text.split(|byte| *byte == VM) {
                        values.push(self.one(context, values::read(value, typed.kind.is_numeric()).into(), typed)?);
                    }
                }
                _ => values.push(self.one(context, Datum::clone(datum), typed)?),
            }
        }
        let is_key = matches!(self.place, Place::Key(_));
        let name = visible(&self.field.name);
        if values.len() > 1 && (is_one_value || is_key || self.is_nested || self.field.depth == Depth::Single) {
            fail!(Constraint, "{PREFIX}: {name} takes one value, not {}.", values.len());
        }
        let stored = dynamic::join(values, VM);
        // A mark in the data would move the record's other fields, or the parts of its id.
        let is_misplaced = |byte: &u8| {
            matches!(*byte, FM | IM) || is_key && (*byte == SM || *byte == TM && self.place != Place::Key(0))
        };
        if stored.iter().any(is_misplaced) {
            fail!(IllegalValue, "{PREFIX}: A value for {name} holds a mark: '{}'.", visible(&stored));
        }
        Ok(stored)
    }

    fn one(&self, context: &Context, value: Datum, typed: &Typed) -> Result<Vec<u8>> {
        let (kind, is_plain) = (Type::of(&self.field), self.field.conversion.is_none() && self.declared.is_none());
        let value = match value {
            Datum::Null => return Ok(vec![NULL_BYTE]),
            // Another column's text is in its stored form already, and a code such as 007 keeps its zeros.
            Datum::Text(text) if is_plain || kind == Type::Text && typed.constant.is_none() => return Ok(text),
            Datum::Text(text) if typed.kind == kind && text.contains(&SM) => return Ok(text),
            Datum::Text(text) => match literals::parse(context, &text, kind, Some(&self.field)) {
                Some(value) => value,
                None => fail!(
                    IllegalValue,
                    "{PREFIX}: {} needs {}, not '{}'.",
                    visible(&self.field.name),
                    kind.noun(),
                    visible(&text)
                ),
            },
            number if kind == Type::Text || is_plain && typed.kind.scale() > 0 => {
                return Ok(values::spelled(number.borrowed(), typed.kind));
            }
            number => values::rescaled(&number, typed.kind.scale(), kind.scale()),
        };
        let keeps_fraction = is_plain || self.declared == Some(Declared::Float);
        Ok(values::stored(if keeps_fraction { value } else { values::rounded(value) }.borrowed()))
    }
}

/// A record that is being made or changed.
pub struct Draft {
    pub id: Vec<u8>,
    pub fields: Vec<u8>,
}

impl Draft {
    /// `position` is that of the value to replace, or 0 for the whole field.
    pub fn set(&mut self, place: Place, position: usize, value: &[u8]) -> Result<()> {
        match place {
            Place::Key(0) => self.id = value.to_vec(),
            Place::Key(part) => {
                let mut parts: Vec<&[u8]> = dynamic::parts(&self.id, TM).collect();
                parts.resize(parts.len().max(part), b"");
                parts[part - 1] = value;
                self.id = dynamic::join(parts, TM);
            }
            Place::Field(number) if dynamic::extract(&self.fields, [number, position, 0]) != value => {
                dynamic::replace(&mut self.fields, [number, position, 0], value)?;
            }
            Place::Field(_) | Place::Position => {}
        }
        Ok(())
    }
}
