//! A selected record, and which of its values BY.EXP and WHEN leave showing.

use std::borrow::Cow;

use super::query::Clauses;
use crate::dictionary::{Depth, Evaluator, Field, Record};
use crate::error::Result;
use crate::value::{SM, VM, dynamic};

/// Counted from 1; 0 is all of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub value: usize,
    pub subvalue: usize,
}

/// The positions that pass a limiter, in order. A value that was not tested by subvalues has subvalue 0.
#[derive(Debug, Default)]
pub struct Passing(pub Vec<Position>);

impl Passing {
    /// Whether the position passes, or any part of it does.
    pub fn includes(&self, position: Position) -> bool {
        let has = |subvalue: usize| self.0.binary_search(&Position { subvalue, ..position }).is_ok();
        match position {
            Position { value: 0, .. } => !self.0.is_empty(),
            Position { value, subvalue: 0 } => self.0.binary_search_by_key(&value, |known| known.value).is_ok(),
            Position { subvalue, .. } => has(0) || has(subvalue),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub record: Record<'a>,
    pub position: Position,
    pub(super) clauses: &'a Clauses,
    /// One for each limiter.
    pub(super) passing: &'a [Passing],
}

impl<'a> Row<'a> {
    /// A record that shows all its values.
    pub fn whole(record: Record<'a>, clauses: &'a Clauses) -> Row<'a> {
        Row { record, position: Position::default(), clauses, passing: &[] }
    }

    /// The field's stored values that this row shows.
    #[inline]
    pub fn shown(&self, evaluator: &mut Evaluator, field: &Field) -> Result<Cow<'a, [u8]>> {
        Ok(self.shown_of(field, evaluator.value(field, self.record)?))
    }

    /// What the row shows of all a field's values.
    pub fn shown_of(&self, field: &Field, values: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        if self.position.value == 0 && self.passing.is_empty() { values } else { self.narrowed(field, values) }
    }

    pub fn narrowed(&self, field: &Field, values: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        if self.position.value > 0 && self.is_exploded(field, &values) {
            let value = dynamic::part(&values, VM, self.position.value);
            return Cow::Owned(match self.position.subvalue {
                0 => self.shown_subvalues(field, self.position.value, value),
                subvalue if value.contains(&SM) => dynamic::part(value, SM, subvalue).to_vec(),
                _ => value.to_vec(),
            });
        }
        let last_passing = |passing: &Passing| passing.0.last().map_or(0, |last| last.value);
        let Some(length) = self.limits(field).map(last_passing).min() else { return values };
        let padded = dynamic::parts(&values, VM).chain(std::iter::repeat(&b""[..])).zip(1..=length);
        let shown = padded.filter(|(_, value)| self.shows(field, Position { value: *value, subvalue: 0 }));
        Cow::Owned(dynamic::join(shown.map(|(text, value)| self.shown_subvalues(field, value, text)), VM))
    }

    /// A value with no subvalues goes with each subvalue of the fields beside it, so it stays.
    fn shown_subvalues(&self, field: &Field, value: usize, text: &[u8]) -> Vec<u8> {
        if !text.contains(&SM) {
            return text.to_vec();
        }
        let shown =
            dynamic::parts(text, SM).zip(1..).filter(|&(_, subvalue)| self.shows(field, Position { value, subvalue }));
        dynamic::join(shown.map(|(text, _)| text), SM)
    }

    fn is_exploded(&self, field: &Field, values: &[u8]) -> bool {
        let exploded = self.clauses.exploded.as_deref();
        match field.depth {
            _ if exploded.is_some_and(|exploded| field.goes_with(exploded)) => true,
            Depth::Unstated if field.association.is_empty() => values.contains(&VM),
            // A position from a select list does not say which field it counts in.
            depth => depth != Depth::Single && exploded.is_none(),
        }
    }

    fn limits(&self, field: &Field) -> impl Iterator<Item = &'a Passing> {
        let limiters = self.clauses.limiters.iter().zip(self.passing);
        limiters
            .filter(|(limiter, _)| limiter.fields.iter().any(|own| own.goes_with(field)))
            .map(|(_, passing)| passing)
    }

    /// Whether the limiters leave this part of the field showing.
    pub(super) fn shows(&self, field: &Field, position: Position) -> bool {
        self.limits(field).all(|passing| passing.includes(position))
    }

    /// Appends the row as a select list holds it.
    pub fn push_entry(&self, entry: &mut Vec<u8>) {
        entry.extend_from_slice(self.record.id);
        for position in [self.position.value, self.position.subvalue].into_iter().filter(|position| *position > 0) {
            entry.push(VM);
            entry.extend_from_slice(itoa::Buffer::new().format(position).as_bytes());
        }
    }
}
