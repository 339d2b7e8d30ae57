//! Gives a field's value for a record, and converts values to and from the form that people read.

use std::borrow::Cow;
use std::rc::Rc;

use super::{Dictionary, Field, Known, Source};
use crate::basic::Stored;
use crate::basic::formula::Formula;
use crate::conv::correlative::{COUNT_FIELD, SIZE_FIELD};
use crate::conv::format::Justification;
use crate::conv::{Context, Counter, Direction, Host, Status};
use crate::error::{Error, Result, fail, failure};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::conversions::Converter;
use crate::value::display::visible;
use crate::value::{Value, dynamic};

const MOST_NESTED_NAMES: usize = 32;

#[derive(Debug, Clone, Copy, Default)]
pub struct Record<'a> {
    pub id: &'a [u8],
    pub fields: &'a [u8],
}

/// @NI, @ND, @NV, @NS and @NB.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counters {
    pub items: usize,
    pub details: usize,
    pub value: usize,
    pub subvalue: usize,
    pub break_level: usize,
}

impl Counters {
    fn published(session: &mut Session) -> Counters {
        let mut get = |variable: Stored| variable.get(session).count();
        Counters {
            items: get(Stored::ItemCount),
            details: get(Stored::DetailCount),
            value: get(Stored::ValueNumber),
            subvalue: get(Stored::SubvalueNumber),
            break_level: get(Stored::BreakLevel),
        }
    }

    /// Puts them in BASIC's @variables.
    fn publish(&self, session: &mut Session) {
        for (variable, count) in [
            (Stored::ItemCount, self.items),
            (Stored::DetailCount, self.details),
            (Stored::ValueNumber, self.value),
            (Stored::SubvalueNumber, self.subvalue),
            (Stored::BreakLevel, self.break_level),
        ] {
            variable.set(session, count.into());
        }
    }
}

pub struct Evaluator<'s> {
    /// Kept for the whole query, so that each translation file is opened once.
    converter: Converter<'s>,
    pub dictionary: Rc<Dictionary>,
    pub counters: Counters,
    /// Whether the counters are those of whatever is running already, which are in BASIC's @variables.
    is_nested: bool,
    nested_names: usize,
}

impl<'s> Evaluator<'s> {
    /// For a command's own work.
    pub fn new(session: &'s mut Session, dictionary: Rc<Dictionary>) -> Evaluator<'s> {
        if session.depth <= 1 {
            Known::of(session).forget();
        }
        Stored::FileName.set(session, dictionary.subject[..].into());
        Evaluator { is_nested: false, ..Evaluator::nested(session, dictionary) }
    }

    /// For work within a program or a query, whose @FILENAME and counters stay as they are.
    #[inline]
    pub fn nested(session: &'s mut Session, dictionary: Rc<Dictionary>) -> Evaluator<'s> {
        let (converter, counters) = (session.converter(), Counters::default());
        Evaluator { converter, dictionary, counters, is_nested: true, nested_names: 0 }
    }

    /// The field's value for the present @ID and @RECORD. A formula's number keeps all its digits.
    pub fn present(session: &mut Session, dictionary: Rc<Dictionary>, field: &Field) -> Result<Value> {
        if let Source::Formula(formula) = &field.source {
            return formula.value(session, &dictionary);
        }
        let [id, fields] = [Stored::Id, Stored::Record].map(|variable| variable.get(session));
        let [id, fields] = [id, fields].map(|value| match value.number() {
            Some(number) if value.bytes().is_empty() => number.to_bytes(4).into(),
            _ => value,
        });
        let record = Record { id: id.bytes(), fields: fields.bytes() };
        Ok(Value::element(&Evaluator::nested(session, dictionary).value(field, record)?))
    }

    fn current_counters(&mut self) -> Counters {
        if self.is_nested { Counters::published(self.converter.session) } else { self.counters }
    }

    pub fn formula(&mut self, formula: &Formula, record: Record) -> Result<Vec<u8>> {
        if !self.is_nested {
            self.counters.publish(self.converter.session);
        }
        formula.evaluate(self.converter.session, &self.dictionary, record)
    }

    #[inline]
    pub fn session(&mut self) -> &mut Session {
        self.converter.session
    }

    #[inline]
    pub fn context(&self) -> Context {
        self.converter.context
    }

    pub fn field(&mut self, name: &[u8]) -> Result<Option<Rc<Field>>> {
        self.dictionary.field(self.converter.session, name)
    }

    pub fn id_field(&mut self) -> Result<Rc<Field>> {
        self.dictionary.id_field(self.converter.session)
    }

    pub fn stored_fields(&mut self) -> Result<Vec<Rc<Field>>> {
        self.dictionary.stored_fields(self.converter.session)
    }

    /// The field in its stored form, with all its values.
    #[inline]
    pub fn value<'r>(&mut self, field: &Field, record: Record<'r>) -> Result<Cow<'r, [u8]>> {
        match &field.source {
            Source::Stored(number) => Ok(self.stored(*number, record)),
            Source::Formula(formula) => self.formula(formula, record).map(Cow::Owned),
            Source::Correlative(number, codes) => {
                let (stored, context) = (self.stored(*number, record), self.context());
                let mut value = Vec::new();
                let status =
                    self.hosting(field, record, |host| codes.apply_to_field(&context, host, &stored, &mut value))?;
                if status == Status::BadCode {
                    fail!(
                        Refused,
                        "The correlative of {} cannot be computed for \"{}\".",
                        visible(&field.name),
                        visible(record.id)
                    );
                }
                Ok(Cow::Owned(value))
            }
        }
    }

    #[inline]
    fn stored<'r>(&mut self, number: usize, record: Record<'r>) -> Cow<'r, [u8]> {
        match number {
            0 => Cow::Borrowed(record.id),
            COUNT_FIELD => Cow::Owned(self.current_counters().items.to_string().into_bytes()),
            SIZE_FIELD => Cow::Owned(record.fields.len().to_string().into_bytes()),
            _ => Cow::Borrowed(dynamic::field(record.fields, number)),
        }
    }

    /// Appends a stored value, or several, as people read it.
    pub fn convert(&mut self, field: &Field, record: Record, stored: &[u8], out: &mut Vec<u8>) -> Result<()> {
        // A report leaves an empty amount blank, where BASIC's MR2 would show 0.00.
        let context =
            Context { switches: self.context().switches.with(Switch::MaskKeepsEmpty, true), ..self.context() };
        match &field.conversion {
            Some(codes) => drop(self.hosting(field, record, |host| codes.apply_to_field(&context, host, stored, out))?),
            None => out.extend_from_slice(stored),
        }
        Ok(())
    }

    pub fn converted(&mut self, field: &Field, record: Record, stored: &[u8]) -> Result<Vec<u8>> {
        let mut shown = Vec::new();
        self.convert(field, record, stored, &mut shown).map(|()| shown)
    }

    /// The stored form of one typed value, with the conversion's status.
    pub fn internal(&mut self, field: &Field, typed: &[u8]) -> Result<(Vec<u8>, Status)> {
        let Some(codes) = field.conversion.as_ref().filter(|_| !typed.is_empty()) else {
            return Ok((typed.to_vec(), Status::Converted));
        };
        let (context, mut stored) = (self.context(), Vec::new());
        let undo = |host: &mut dyn Host| codes.reversed().apply(&context, host, Direction::Input, typed, &mut stored);
        let status = self.hosting(field, Record::default(), undo)?;
        Ok((stored, status))
    }

    fn hosting(&mut self, field: &Field, record: Record, work: impl FnOnce(&mut dyn Host) -> Status) -> Result<Status> {
        let is_left_justified = field.format.justification != Justification::Right;
        let field_number = match field.source {
            Source::Stored(number) | Source::Correlative(number, _) => number,
            Source::Formula(_) => 0,
        };
        let mut host = RecordHost { evaluator: self, record, is_left_justified, field_number, error: None };
        let status = work(&mut host);
        host.error.map_or(Ok(status), Err)
    }
}

/// What conversion codes see of the record, its dictionary and the report.
struct RecordHost<'a, 's> {
    evaluator: &'a mut Evaluator<'s>,
    record: Record<'a>,
    is_left_justified: bool,
    field_number: usize,
    error: Option<Error>,
}

impl RecordHost<'_, '_> {
    fn named(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        let Some(field) = self.evaluator.field(name)? else {
            fail!(NotFound, "N({}) names no field.{}", visible(name), self.evaluator.dictionary.hint(name));
        };
        if self.evaluator.nested_names == MOST_NESTED_NAMES {
            return Err(failure!(Invalid, "The correlative of {} depends on itself.", visible(name)));
        }
        self.evaluator.nested_names += 1;
        let value = self.evaluator.value(&field, self.record);
        self.evaluator.nested_names -= 1;
        value.map(Cow::into_owned)
    }
}

impl Host for RecordHost<'_, '_> {
    fn field(&mut self, number: usize) -> Vec<u8> {
        self.evaluator.stored(number, self.record).into_owned()
    }

    fn named_field(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        self.named(name).map_err(|error| self.error = Some(error)).ok()
    }

    fn counter(&mut self, counter: Counter) -> i64 {
        let counters = self.evaluator.current_counters();
        (match counter {
            Counter::Items => counters.items,
            Counter::DetailLines => counters.details,
            Counter::Value => counters.value,
            Counter::Subvalue => counters.subvalue,
            Counter::BreakLevel => counters.break_level,
        }) as i64
    }

    fn is_left_justified(&self) -> bool {
        self.is_left_justified
    }

    fn read(&mut self, file: &[u8], id: &[u8]) -> Result<Option<Vec<u8>>, String> {
        self.evaluator.converter.read(file, id).inspect_err(|why| self.error = Some(failure!(Invalid, "{why}")))
    }

    fn user_exit(&mut self, name: &[u8], direction: Direction, data: &[u8], out: &mut Vec<u8>) -> Status {
        self.evaluator.converter.user_exit(name, direction, data, out)
    }

    /// A value typed in a query is compared as it is.
    fn call(
        &mut self,
        name: &[u8],
        direction: Direction,
        data: &[u8],
        [value, subvalue]: [usize; 2],
        out: &mut Vec<u8>,
    ) -> Status {
        let mut argument = [data.to_vec()];
        if direction == Direction::Output && self.error.is_none() {
            let counters = Counters { value, subvalue, ..self.evaluator.current_counters() };
            let session = self.evaluator.session();
            counters.publish(session);
            session.variables.called_for_field = self.field_number;
            let outer = [
                Stored::Id.set(session, self.record.id.into()),
                Stored::Record.set(session, self.record.fields.into()),
            ];
            self.error = session.call_subroutine(name, &mut argument).err();
            for (variable, old) in [Stored::Id, Stored::Record].into_iter().zip(outer) {
                variable.set(session, old);
            }
        }
        out.append(&mut argument[0]);
        Status::Converted
    }

    fn warn(&mut self, message: &str) {
        if self.error.is_none() {
            self.evaluator.converter.warn(message);
        }
    }
}
