//! Turns what people write, such as `'12/31/2020'` or `'$1.50'`, into a value of a column's type.

use super::values::{Datum, EMPTY, Type, decimal, read, rescaled};
use crate::conv::calendar::Date;
use crate::conv::{self, Context, Direction, NoHost, Status};
use crate::dictionary::Field;
use crate::value::number::{self, Number};

/// `None` if it is no value of that type.
pub fn parse(context: &Context, text: &[u8], kind: Type, field: Option<&Field>) -> Option<Datum> {
    let codes = field.filter(|field| Type::of(field) == kind).and_then(|field| field.conversion.as_ref());
    let by_field = || {
        let mut stored = Vec::new();
        let status = codes?.reversed().apply(context, &mut NoHost, Direction::Input, text, &mut stored);
        (status == Status::Converted && !stored.is_empty()).then_some(stored)
    };
    let by_code = |code: &[u8]| {
        let mut stored = Vec::new();
        (conv::iconv(context, &mut NoHost, text, code, &mut stored) == Status::Converted).then_some(stored)
    };
    let numeric = |stored: Vec<u8>| number::parse(&stored).map(|_| Datum::from(read(&stored, true)));
    match kind {
        Type::Text | Type::Unknown => Some(Datum::Text(by_field().unwrap_or_else(|| text.to_vec()))),
        _ if text.is_empty() => Some(Datum::Real(EMPTY)),
        Type::Number(scale) => match decimal(text.trim_ascii()) {
            Some((amount, given)) => Some(rescaled(&amount, given, scale)),
            None => by_field().and_then(numeric),
        },
        Type::Date | Type::Time if let Some(Number::Int(internal)) = number::parse(text) => Some(Datum::Int(internal)),
        Type::Date => match iso_date(text) {
            Some(date) => is_real(date).then(|| Datum::Int(date.number())),
            None => by_field().or_else(|| by_code(b"D")).and_then(numeric),
        },
        Type::Time => by_code(b"MTS").or_else(by_field).and_then(numeric),
    }
}

fn iso_date(text: &[u8]) -> Option<Date> {
    let parts: Vec<&str> = str::from_utf8(text).ok()?.split('-').collect();
    let [year, month, day] = parts[..] else { return None };
    (year.len() == 4).then_some(Date { year: year.parse().ok()?, month: month.parse().ok()?, day: day.parse().ok()? })
}

fn is_real(date: Date) -> bool {
    date.year > 0 && (1..=12).contains(&date.month) && (1..=date.days_in_month()).contains(&date.day)
}
