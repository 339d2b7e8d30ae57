//! Brings values to one type, so that SQLite can compare and combine them.

use std::rc::Rc;

use super::{Translator, Typed};
use crate::dictionary::Field;
use crate::error::{ErrorKind, Result};
use crate::sql::literals;
use crate::sql::table::Reading;
use crate::sql::values::{Datum, Type, decimal, rescaled, spelled};
use crate::value::display::visible;

fn is_text_literal(value: &Typed) -> bool {
    matches!(value.constant, Some(Datum::Text(_))) && value.kind == Type::Text
}

fn wider(one: Type, other: Type) -> Type {
    match (one, other) {
        (Type::Unknown, kind) | (kind, Type::Unknown) => kind,
        (Type::Number(own), Type::Number(its)) => Type::Number(own.max(its)),
        (Type::Number(0), kind) | (kind, Type::Number(0)) => kind,
        _ if one == other => one,
        _ => Type::Text,
    }
}

impl Translator<'_> {
    /// As people read it.
    pub(super) fn as_text(&mut self, value: Typed) -> Typed {
        let sql = match (&value.constant, value.table, &value.field) {
            _ if !value.kind.is_numeric() => return value,
            (Some(Datum::Null), ..) => value.sql.clone(),
            (Some(constant), ..) => {
                return self.constant(Datum::Text(spelled(constant.borrowed(), value.kind)), Type::Text);
            }
            (_, Some(table), Some(field)) => {
                self.reading(table, field, if field.conversion.is_some() { Reading::Converted } else { Reading::Text })
            }
            _ => format!("spelled({}, {})", value.sql, value.kind.code()),
        };
        Typed { is_multivalued: value.is_multivalued, width: value.width, ..Typed::new(sql, Type::Text) }
    }

    /// For arithmetic, in which an empty value is 0.
    pub(super) fn as_amount(&mut self, value: Typed, at: usize) -> Result<Typed> {
        if let Some(Datum::Text(text)) = &value.constant {
            let bad = || self.error(ErrorKind::IllegalValue, at, format!("'{}' is not a number.", visible(text)));
            let (amount, scale) = if text.is_empty() { (Datum::Int(0), 0) } else { decimal(text).ok_or_else(bad)? };
            return Ok(self.constant(amount, Type::Number(scale)));
        }
        let kind = if value.kind.is_numeric() { value.kind } else { Type::Number(0) };
        if !value.is_loose && value.kind != Type::Text {
            return Ok(Typed { kind, ..value });
        }
        Ok(Typed { kind, is_loose: false, ..value.with_sql(format!("amount({})", value.sql)) })
    }

    /// `like` is a column whose conversion reads literals.
    pub(super) fn converted(&mut self, value: Typed, kind: Type, like: Option<&Rc<Field>>, at: usize) -> Result<Typed> {
        if let Some(Datum::Text(text)) = value.constant.as_ref().filter(|_| value.kind == Type::Text) {
            // A right-justified column may hold codes as well as numbers.
            let holds_text = like.is_some_and(|field| field.conversion.is_none());
            let parsed = literals::parse(&self.session.conversion_context(), text, kind, like.map(|field| &**field));
            let bad =
                || self.error(ErrorKind::IllegalValue, at, format!("'{}' is not {}.", visible(text), kind.noun()));
            let constant = parsed.or_else(|| holds_text.then(|| Datum::Text(text.clone()))).ok_or_else(bad)?;
            return Ok(self.constant(constant, kind));
        }
        let (from, to) = (value.kind.scale(), kind.scale());
        let sql = match &value.constant {
            _ if value.kind == kind || value.kind == Type::Unknown || kind == Type::Unknown => return Ok(value),
            _ if kind == Type::Text => return Ok(self.as_text(value)),
            Some(constant) => return Ok(self.constant(rescaled(constant, from, to), kind)),
            None if value.kind == Type::Text => format!("parsed({}, {})", value.sql, kind.code()),
            None if from == to => return Ok(Typed { kind, ..value }),
            None => format!("rescaled({}, {from}, {to})", value.sql),
        };
        Ok(Typed { kind, field: None, is_loose: value.is_loose || value.kind == Type::Text, ..value.with_sql(sql) })
    }

    /// The values in one type, and what an expression that gives any of them is like.
    pub(super) fn unified(&mut self, values: Vec<Typed>, at: usize) -> Result<(Vec<Typed>, Typed)> {
        let mut kind =
            values.iter().filter(|value| !is_text_literal(value)).map(|value| value.kind).fold(Type::Unknown, wider);
        let mut like = values.iter().filter(|value| value.kind == kind).find_map(|value| value.field.clone());
        let context = self.session.conversion_context();
        let misfits = |value: &Typed| match &value.constant {
            Some(Datum::Text(text)) => literals::parse(&context, text, kind, like.as_deref()).is_none(),
            _ => false,
        };
        if kind == Type::Unknown && values.iter().any(is_text_literal) || values.iter().any(misfits) {
            (kind, like) = (Type::Text, None);
        }
        // The result is not the column, so a conversion of its text no longer applies.
        let like = like.filter(|field| kind != Type::Text || field.conversion.is_none());
        let values: Vec<_> =
            values.into_iter().map(|value| self.converted(value, kind, like.as_ref(), at)).collect::<Result<_>>()?;
        let common = Typed {
            field: like,
            is_multivalued: values.iter().any(|value| value.is_multivalued),
            is_loose: values.iter().any(|value| value.is_loose),
            width: values.iter().map(|value| value.width).max().unwrap_or(0),
            ..Typed::new(String::new(), kind)
        };
        Ok((values, common))
    }

    /// The two sides of a comparison. A column stays bare wherever it can, so that it can be looked up.
    pub(super) fn comparable(&mut self, left: Typed, right: Typed, is_equality: bool, at: usize) -> Result<[Typed; 2]> {
        let is_text = |value: &Typed| value.kind == Type::Text;
        let kind = match (&left.constant, &right.constant) {
            (None, Some(_)) => left.kind,
            (Some(_), None) => right.kind,
            _ if is_text(&left) == is_text(&right) => wider(left.kind, right.kind),
            // Ids and the fields that hold them are often justified differently.
            (None, None) if is_equality && [left.kind, right.kind].contains(&Type::Number(0)) => Type::Text,
            _ => {
                if is_text(&left) {
                    right.kind
                } else {
                    left.kind
                }
            }
        };
        let likes = [right.field.clone(), left.field.clone()];
        Ok([self.converted(left, kind, likes[0].as_ref(), at)?, self.converted(right, kind, likes[1].as_ref(), at)?])
    }
}
