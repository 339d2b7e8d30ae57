//! A file's fields as the full screen shows them, in tables and beside a record's lines.
//!
//! They are computed in a session of their own. Browsing runs no programs, so items that call one are left out.

use std::cell::RefCell;
use std::rc::Rc;

use super::background::open_session;
use crate::account::files::Part;
use crate::dictionary::{self, Definition, Depth, Evaluator, Record, Source};
use crate::error::Result;
use crate::session::Session;
use crate::value::display::{visible, width};
use crate::value::{VM, dynamic};

/// What the fields of a `D` item mean, for when the file being shown is itself a dictionary.
const ITEM_FIELDS: [(&str, u16); 7] =
    [("TYPE", 4), ("FIELD", 14), ("CONV", 8), ("HEADING", 14), ("FORMAT", 6), ("S/M", 3), ("ASSOC", 8)];
const MOST_VALUES: usize = 100;

pub struct Field {
    /// 0 is the id, and any computed field.
    pub number: usize,
    pub name: String,
    pub width: u16,
    pub right_aligned: bool,
    pub meaning: Rc<dictionary::Field>,
}

#[derive(Default)]
pub struct Dictionary {
    /// The stored fields by number, one for each.
    pub fields: Vec<Field>,
    pub computed: Vec<Field>,
    workplace: Option<(RefCell<Session>, Rc<dictionary::Dictionary>)>,
}

impl Dictionary {
    /// A file without a readable dictionary has no named fields.
    pub fn of(session: &Session, part: Part, file: &[u8]) -> Dictionary {
        if part == Part::Data {
            return Dictionary::read(session, file).unwrap_or_default();
        }
        let field = |((name, width), number): (&(&str, u16), usize)| {
            let plain =
                dictionary::Field::plain(&session.conversion_context(), name.as_bytes(), Source::Stored(number));
            Field { width: *width, ..Field::of(Rc::new(plain)) }
        };
        Dictionary { fields: ITEM_FIELDS.iter().zip(1..).map(field).collect(), ..Dictionary::default() }
    }

    fn read(session: &Session, file: &[u8]) -> Result<Dictionary> {
        let mut own = open_session(session.account.clone())?;
        let names = dictionary::Dictionary::in_file(own.files().find(Part::Dictionary, file)?, file);
        let is_computed = |(_, item): &(Vec<u8>, dictionary::Item)| {
            matches!(item.definition(), Definition::Formula(_) | Definition::Correlative(..))
        };
        let mut usable = |name: Vec<u8>| {
            let field = names.field(&mut own, &name).ok()??;
            (!matches!(&field.source, Source::Formula(formula) if formula.calls_subroutines)).then(|| Field::of(field))
        };
        let fields = names.stored_names()?.into_iter().filter_map(|(_, name)| usable(name)).collect();
        let computed = names.items()?.into_iter().filter(is_computed).filter_map(|(name, _)| usable(name)).collect();
        Ok(Dictionary { fields, computed, workplace: Some((RefCell::new(own), names)) })
    }

    pub fn field(&self, number: usize) -> Option<&Field> {
        self.fields.iter().find(|field| field.number == number)
    }

    /// A table's columns after the id: the stored fields, then the computed ones.
    pub fn columns(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| field.number > 0).chain(&self.computed)
    }

    /// The room that the fields' names need; `None` if no field but the id has one.
    pub fn name_width(&self) -> Option<usize> {
        self.fields.iter().filter(|field| field.number > 0).map(|field| field.name.len().min(16)).max()
    }

    fn evaluating<T>(&self, work: impl FnOnce(&mut Evaluator) -> Result<T>) -> Option<T> {
        let (session, names) = self.workplace.as_ref()?;
        work(&mut Evaluator::nested(&mut session.borrow_mut(), Rc::clone(names))).ok()
    }

    /// The stored text as a report would show it, value by value.
    pub fn converted(&self, field: &Field, stored: &[u8]) -> Vec<u8> {
        self.converted_in(field, Record::default(), stored)
    }

    fn converted_in(&self, field: &Field, record: Record, stored: &[u8]) -> Vec<u8> {
        if field.meaning.conversion.is_none() {
            return stored.to_vec();
        }
        let convert = |value: &[u8]| {
            let shown = self.evaluating(|evaluator| evaluator.converted(&field.meaning, record, value));
            shown.filter(|shown| !shown.is_empty()).unwrap_or_else(|| value.to_vec())
        };
        dynamic::join(dynamic::parts(stored, VM).take(MOST_VALUES).map(convert), VM)
    }

    /// A column's text for a record, or `?` if it cannot be computed.
    pub fn cell(&self, field: &Field, record: Record) -> Vec<u8> {
        if field.number > 0 && self.workplace.is_none() {
            return dynamic::field(record.fields, field.number).to_vec();
        }
        let value = self.evaluating(|evaluator| evaluator.value(&field.meaning, record));
        value.map_or_else(|| b"?".to_vec(), |value| self.converted_in(field, record, &value))
    }
}

impl Field {
    fn of(meaning: Rc<dictionary::Field>) -> Field {
        let values_shown = if meaning.depth == Depth::Multiple { 3 } else { 1 };
        Field {
            number: if let Source::Stored(number) = meaning.source { number } else { 0 },
            name: visible(&meaning.name),
            width: meaning.format.columns().saturating_mul(values_shown).max(width(&meaning.name)).min(40) as u16,
            right_aligned: meaning.is_numeric && values_shown == 1,
            meaning,
        }
    }
}
