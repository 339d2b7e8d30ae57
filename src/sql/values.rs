//! SQL's types and values, and how stored text becomes them.
//!
//! An amount is its stored whole number, with the scale in its type, so sums are exact. In a column of numbers the
//! empty string is minus infinity: it equals itself, sorts first, and is not NULL.

use rusqlite::types::{Assign, ToSql, ValueRef};

use crate::conv::calendar::{DAYS, Date};
use crate::dictionary::Field;
use crate::value::NULL_BYTE;
use crate::value::number::{self, Number};

/// The most decimals that a conversion code can show.
pub const LARGEST_SCALE: u8 = 9;
/// The decimals that are shown of a quotient, as BASIC's usual PRECISION.
pub const SHOWN_DECIMALS: u8 = 4;
pub const EMPTY: f64 = f64::NEG_INFINITY;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    /// Of NULL alone.
    Unknown,
    Text,
    /// The value is the amount times ten to this power.
    Number(u8),
    Date,
    Time,
}

impl Type {
    pub fn of(field: &Field) -> Type {
        match &field.conversion_code.to_ascii_uppercase()[..] {
            [b'D', ..] => Type::Date,
            [b'M', b'T', ..] => Type::Time,
            [b'M', b'D' | b'L' | b'R', options @ ..] => {
                let digits = options.iter().take(2).take_while(|byte| byte.is_ascii_digit());
                Type::Number(digits.last().map_or(0, |digit| digit - b'0'))
            }
            [] if field.is_numeric => Type::Number(0),
            _ => Type::Text,
        }
    }

    pub fn is_numeric(self) -> bool {
        !matches!(self, Type::Text | Type::Unknown)
    }

    pub fn scale(self) -> u8 {
        if let Type::Number(scale) = self { scale } else { 0 }
    }

    /// The conversion that shows it, when no column says how.
    pub fn conversion(self) -> String {
        match self {
            Type::Number(scale @ 1..) => format!("MD{scale}"),
            Type::Date => "D4/".into(),
            Type::Time => "MTS".into(),
            _ => String::new(),
        }
    }

    /// A number for it, to pass through SQLite.
    pub fn code(self) -> i64 {
        match self {
            Type::Number(scale) => scale.into(),
            Type::Text | Type::Unknown => -1,
            Type::Date => -2,
            Type::Time => -3,
        }
    }

    pub fn from_code(code: i64) -> Type {
        match code {
            -2 => Type::Date,
            -3 => Type::Time,
            _ => u8::try_from(code).map_or(Type::Text, Type::Number),
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Type::Number(_) => "a number",
            Type::Date => "a date",
            Type::Time => "a time",
            Type::Text | Type::Unknown => "text",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Datum {
    Null,
    Int(i64),
    Real(f64),
    Text(Vec<u8>),
}

impl Datum {
    pub fn borrowed(&self) -> ValueRef<'_> {
        match self {
            Datum::Null => ValueRef::Null,
            Datum::Int(whole) => ValueRef::Integer(*whole),
            Datum::Real(real) => ValueRef::Real(*real),
            Datum::Text(text) => ValueRef::Text(text),
        }
    }
}

impl From<ValueRef<'_>> for Datum {
    fn from(value: ValueRef) -> Datum {
        match value {
            ValueRef::Null => Datum::Null,
            ValueRef::Integer(whole) => Datum::Int(whole),
            ValueRef::Real(real) => Datum::Real(real),
            ValueRef::Text(text) | ValueRef::Blob(text) => Datum::Text(text.to_vec()),
        }
    }
}

impl ToSql for Datum {
    fn to_sql(&self, place: Assign) -> rusqlite::Result<()> {
        self.borrowed().to_sql(place)
    }
}

/// What stored text is to SQL. Text that is no number stays text, even in a column of numbers.
#[inline]
pub fn read(stored: &[u8], is_numeric: bool) -> ValueRef<'_> {
    match stored {
        [NULL_BYTE] => ValueRef::Null,
        _ if !is_numeric => ValueRef::Text(stored),
        [] => ValueRef::Real(EMPTY),
        _ => match number::parse(stored) {
            Some(Number::Int(whole)) => ValueRef::Integer(whole),
            Some(Number::Float(real)) => ValueRef::Real(real),
            None => ValueRef::Text(stored),
        },
    }
}

/// Appends a value's stored form, with all its digits. Equal values give the same text.
#[inline]
pub fn write(value: ValueRef, out: &mut Vec<u8>) {
    match value {
        ValueRef::Null => out.push(NULL_BYTE),
        ValueRef::Integer(whole) => out.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes()),
        ValueRef::Real(real) if real.is_finite() => out.extend((real + 0.0).to_string().bytes()),
        ValueRef::Real(_) => {}
        ValueRef::Text(text) | ValueRef::Blob(text) => out.extend_from_slice(text),
    }
}

pub fn stored(value: ValueRef) -> Vec<u8> {
    let mut out = Vec::new();
    write(value, &mut out);
    out
}

/// The value as text that reads back as a literal of its type.
pub fn spelled(value: ValueRef, kind: Type) -> Vec<u8> {
    let unit = 10_u64.pow(kind.scale().into());
    match (value, kind) {
        (ValueRef::Integer(whole), Type::Number(scale @ 1..)) => {
            let (sign, size, scale) = (if whole < 0 { "-" } else { "" }, whole.unsigned_abs(), usize::from(scale));
            format!("{sign}{}.{:0scale$}", size / unit, size % unit).into()
        }
        (ValueRef::Integer(day), Type::Date) if DAYS.contains(&day) => {
            let Date { year, month, day } = Date::from_number(day);
            format!("{year:04}-{month:02}-{day:02}").into()
        }
        (ValueRef::Integer(second @ 0..), Type::Time) => {
            format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60).into()
        }
        (ValueRef::Real(real), _) if real.is_finite() => Number::Float(real / unit as f64).to_bytes(LARGEST_SCALE),
        _ => stored(value),
    }
}

/// A numeral as a whole number and its scale, or as a float if it has too many digits.
pub fn decimal(numeral: &[u8]) -> Option<(Datum, u8)> {
    let real = number::parse(numeral)?.to_f64();
    let point = numeral.iter().position(|byte| *byte == b'.');
    let scale = point.map_or(0, |point| numeral.len() - point - 1);
    let digits: Vec<u8> = numeral.iter().copied().filter(|byte| *byte != b'.').collect();
    Some(match (number::parse(&digits), u8::try_from(scale)) {
        (Some(Number::Int(whole)), Ok(scale @ ..=LARGEST_SCALE)) => (Datum::Int(whole), scale),
        _ => (Datum::Real(real), 0),
    })
}

/// The same amount at another scale. It becomes a float if it must.
pub fn rescaled(value: &Datum, from: u8, to: u8) -> Datum {
    let factor = 10_i64.pow(from.abs_diff(to).into());
    match *value {
        Datum::Int(whole)
            if to >= from
                && let Some(exact) = whole.checked_mul(factor) =>
        {
            Datum::Int(exact)
        }
        Datum::Int(whole) if to < from && whole % factor == 0 => Datum::Int(whole / factor),
        Datum::Int(whole) => rescaled(&Datum::Real(whole as f64), from, to),
        Datum::Real(real) => Datum::Real(if to >= from { real * factor as f64 } else { real / factor as f64 }),
        _ => value.clone(),
    }
}

/// To the nearest whole number, with a half going away from zero.
pub fn rounded(value: Datum) -> Datum {
    // The nudge lifts 100.49999999999999, which is how a float holds 1.005 times 100.
    let nearest = |real: f64| (real * (1.0 + 4.0 * f64::EPSILON)).round();
    match value {
        Datum::Real(real) if real.abs() < 1e14 => Datum::Int(nearest(real) as i64),
        Datum::Real(real) if real.is_finite() => Datum::Real(real.round()),
        other => other,
    }
}
