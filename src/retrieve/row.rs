//! A selected record, and which of its values BY.EXP and WHEN leave showing.

use std::borrow::Cow;

use super::evaluator::{Evaluator, Record};
use super::field::{Depth, Field};
use super::query::Clauses;
use crate::error::Result;
use crate::value::{SM, VM, dynamic};

/// Counted from 1; 0 is all of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub value: usize,
    pub subvalue: usize,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub record: Record<'a>,
    pub position: Position,
    pub(super) clauses: &'a Clauses,
    /// For each limiter, whether each position passes.
    pub(super) passing: &'a [Vec<bool>],
}

impl<'a> Row<'a> {
    /// The field's stored values that this row shows.
    #[inline]
    pub fn shown(&self, evaluator: &mut Evaluator, field: &Field) -> Result<Cow<'a, [u8]>> {
        let values: Cow<[u8]> = evaluator.value(field, self.record)?;
        Ok(if self.position.value == 0 && self.passing.is_empty() { values } else { self.narrowed(field, values) })
    }

    pub fn narrowed(&self, field: &Field, values: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        if self.position.value > 0 && self.is_exploded(field, &values) {
            let value: &[u8] = dynamic::part(&values, VM, self.position.value);
            let has_subvalues: bool = self.position.subvalue > 0 && value.contains(&SM);
            return Cow::Owned(
                if has_subvalues { dynamic::part(value, SM, self.position.subvalue) } else { value }.to_vec(),
            );
        }
        let Some(length) = self.limits(field).map(Vec::len).min() else { return values };
        let padded = dynamic::parts(&values, VM).chain(std::iter::repeat(&b""[..])).take(length);
        Cow::Owned(dynamic::join(padded.zip(1..).filter(|(_, at)| self.shows(field, *at)).map(|(value, _)| value), VM))
    }

    fn is_exploded(&self, field: &Field, values: &[u8]) -> bool {
        let exploded: Option<&Field> = self.clauses.exploded.as_deref();
        match field.depth {
            _ if exploded.is_some_and(|exploded| field.goes_with(exploded)) => true,
            Depth::Unstated if field.association.is_empty() => values.contains(&VM),
            // A position from a select list does not say which field it counts in.
            depth => depth != Depth::Single && exploded.is_none(),
        }
    }

    fn limits(&self, field: &Field) -> impl Iterator<Item = &'a Vec<bool>> {
        let limiters = self.clauses.limiters.iter().zip(self.passing);
        limiters
            .filter(|(limiter, _)| limiter.fields.iter().any(|own| own.goes_with(field)))
            .map(|(_, passing)| passing)
    }

    /// Whether the limiters leave this value of the field showing.
    pub(super) fn shows(&self, field: &Field, value: usize) -> bool {
        self.limits(field).all(|passing| passing.get(value - 1) == Some(&true))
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
