//! The functions that translated queries call, where SQLite has none or its own would give another answer.

use std::collections::HashSet;

use rusqlite::Connection;
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::types::ValueRef;

use crate::conv::characters::soundex;
use crate::retrieve::ordering::leaves;
use crate::sql::literals;
use crate::sql::values::{self, Datum, Type, read};
use crate::value::display::{characters, visible};
use crate::value::{SM, VM, dynamic};

type Answer = rusqlite::Result<Datum>;
type Function = fn(&Context) -> Answer;

/// A position is its value's number from 0, times this, plus its subvalue's from 1.
const SUBVALUES: i64 = 1 << 30;

/// Each gives NULL if its first argument is, unless it is `positions`, whose first never is.
const FUNCTIONS: &[(&str, Function)] = &[
    ("amount", amount),
    ("quotient", quotient),
    ("rescaled", rescaled),
    ("whole", whole),
    ("spelled", spelled),
    ("piece", piece),
    ("fits", fits),
    ("sound", sound),
    ("upper", upper),
    ("lower", lower),
    ("positions", positions),
    ("part", part),
];

pub fn register(connection: &Connection, settings: crate::conv::Context) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    for &(name, function) in FUNCTIONS {
        let unless_null =
            move |call: &mut Context| if call.get_raw(0) == ValueRef::Null { Ok(Datum::Null) } else { function(call) };
        connection.create_scalar_function(name, -1, flags, unless_null)?;
    }
    connection.create_scalar_function("parsed", 2, flags, move |call| parsed(call, &settings))?;
    connection.create_aggregate_function("gathered", 1, flags, Gather::All)?;
    connection.create_aggregate_function("only", 1, flags, Gather::One)?;
    connection.create_aggregate_function("count_distinct", 2, flags, Distinct::Count)?;
    connection.create_aggregate_function("sum_distinct", 2, flags, Distinct::Sum)
}

fn refuse<T>(why: String) -> rusqlite::Result<T> {
    Err(rusqlite::Error::UserFunctionError(why.into()))
}

fn text(call: &Context, at: usize) -> Vec<u8> {
    values::stored(call.get_raw(at))
}

fn integer(call: &Context, at: usize) -> i64 {
    real(call.get_raw(at)) as i64
}

fn real(value: ValueRef) -> f64 {
    match value {
        ValueRef::Integer(whole) => whole as f64,
        ValueRef::Real(real) => real,
        _ => 0.0,
    }
}

/// An empty value counts as 0, and so does text that is no number, as in a report's totals.
fn amount(call: &Context) -> Answer {
    let value = call.get_raw(0);
    Ok(match if let ValueRef::Text(text) = value { read(text, true) } else { value } {
        ValueRef::Integer(whole) => Datum::Int(whole),
        ValueRef::Real(real) if real.is_finite() => Datum::Real(real),
        ValueRef::Text(text) if text.contains(&VM) || text.contains(&SM) => {
            return refuse(format!("'{}' holds several values where one number is needed", visible(text)));
        }
        _ => Datum::Int(0),
    })
}

/// The first over the second, times ten to the third. It rounds once, so 0.30 / 3 equals 0.10.
fn quotient(call: &Context) -> Answer {
    let (dividend, divisor, shift) = (real(call.get_raw(0)), real(call.get_raw(1)), integer(call, 2) as i32);
    match call.get_raw(1) {
        ValueRef::Null => Ok(Datum::Null),
        _ if divisor == 0.0 => refuse("Division by zero. NULLIF(divisor, 0) gives NULL for it".into()),
        _ => Ok(Datum::Real(dividend * 10_f64.powi(shift.max(0)) / (divisor * 10_f64.powi((-shift).max(0))))),
    }
}

/// Applies `change` to the first argument, or to each of its values.
fn each_value(call: &Context, is_numeric: bool, change: impl Fn(Datum) -> Answer) -> Answer {
    let Some(whole) = call.get_raw(0).as_bytes().ok().filter(|text| text.contains(&VM)) else {
        return change(call.get_raw(0).into());
    };
    let changed =
        dynamic::parts(whole, VM).map(|value| Ok(values::stored(change(read(value, is_numeric).into())?.borrowed())));
    Ok(Datum::Text(dynamic::join(changed.collect::<rusqlite::Result<Vec<_>>>()?, VM)))
}

fn rescaled(call: &Context) -> Answer {
    each_value(call, true, |value| Ok(values::rescaled(&value, integer(call, 1) as u8, integer(call, 2) as u8)))
}

/// Rounds if the second argument is 1, and otherwise drops the fraction.
fn whole(call: &Context) -> Answer {
    each_value(call, true, |value| match value {
        Datum::Real(real) if integer(call, 1) == 0 => Ok(values::rounded(Datum::Real(real.trunc()))),
        other => Ok(values::rounded(other)),
    })
}

fn spelled(call: &Context) -> Answer {
    each_value(call, true, |value| {
        Ok(Datum::Text(values::spelled(value.borrowed(), Type::from_code(integer(call, 1)))))
    })
}

fn parsed(call: &Context, settings: &crate::conv::Context) -> Answer {
    let kind = Type::from_code(integer(call, 1));
    each_value(call, false, |value| match &value {
        Datum::Text(text) => literals::parse(settings, text, kind, None)
            .map_or_else(|| refuse(format!("'{}' is not {}", visible(text), kind.noun())), Ok),
        _ => Ok(value),
    })
}

/// SUBSTRING. Characters before the first count towards the length.
fn piece(call: &Context) -> Answer {
    if (1..call.len()).any(|at| call.get_raw(at) == ValueRef::Null) {
        return Ok(Datum::Null);
    }
    let (whole, start) = (text(call, 0), integer(call, 1));
    let end = if call.len() > 2 { start.saturating_add(integer(call, 2)) } else { i64::MAX };
    let wanted = characters(&whole).zip(1..).filter(|(_, at)| (start..end).contains(at));
    Ok(Datum::Text(wanted.flat_map(|((bytes, _), _)| &whole[bytes]).copied().collect()))
}

/// LIKE, where case counts. After a miss it goes back only to the last `%`, so no pattern takes long.
fn fits(call: &Context) -> Answer {
    if call.get_raw(1) == ValueRef::Null {
        return Ok(Datum::Null);
    }
    let (text, pattern, escape) = (text(call, 0), text(call, 1), u8::try_from(integer(call, 2)).ok());
    let character = |at: usize| characters(&text[at..]).next().map_or(1, |(bytes, _)| bytes.len());
    let (mut at, mut next, mut retry) = (0, 0, None);
    loop {
        (at, next) = match (&pattern[next..], text.get(at)) {
            ([], None) => return Ok(Datum::Int(1)),
            ([first, wanted, ..], byte) if Some(*first) == escape && byte == Some(wanted) => (at + 1, next + 2),
            ([b'%', ..], _) if escape != Some(b'%') => *retry.insert((at, next + 1)),
            ([b'_', ..], Some(_)) if escape != Some(b'_') => (at + character(at), next + 1),
            ([wanted, ..], Some(byte)) if wanted == byte && Some(*wanted) != escape => (at + 1, next + 1),
            _ => match retry.filter(|(start, _)| *start < text.len()) {
                Some((start, after)) => *retry.insert((start + character(start), after)),
                None => return Ok(Datum::Int(0)),
            },
        };
    }
}

fn sound(call: &Context) -> Answer {
    Ok(Datum::Text(soundex(&text(call, 0))))
}

/// Marks, and other bytes that are not UTF-8, stay as they are.
fn recased(call: &Context, change: fn(&str) -> String) -> Datum {
    let whole = text(call, 0);
    Datum::Text(whole.utf8_chunks().flat_map(|run| [change(run.valid()).as_bytes(), run.invalid()].concat()).collect())
}

fn upper(call: &Context) -> Answer {
    Ok(recased(call, str::to_uppercase))
}

fn lower(call: &Context) -> Answer {
    Ok(recased(call, str::to_lowercase))
}

/// A JSON list of the positions in the columns that follow: whether subvalues count, and the least number of values.
fn positions(call: &Context) -> Answer {
    let mut subvalues = vec![1; integer(call, 1) as usize];
    for column in (2..call.len()).map(|at| text(call, at)) {
        for (at, value) in dynamic::parts(&column, VM).enumerate() {
            subvalues.resize(subvalues.len().max(at + 1), 1);
            subvalues[at] = subvalues[at].max(dynamic::count(value, SM) as i64 * integer(call, 0));
        }
    }
    let numbered = subvalues.iter().zip(0..).flat_map(|(&count, value)| {
        (i64::from(count > 1)..=if count > 1 { count } else { 0 })
            .map(move |subvalue| (value * SUBVALUES + subvalue).to_string())
    });
    Ok(Datum::Text(format!("[{}]", numbered.collect::<Vec<_>>().join(",")).into()))
}

/// A column's value at a position. One that has no subvalues goes with each subvalue beside it.
fn part(call: &Context) -> Answer {
    let (column, position) = (text(call, 0), call.get_raw(1).as_i64().unwrap_or(0));
    let value = dynamic::part(&column, VM, (position / SUBVALUES) as usize + 1);
    let value = match (position % SUBVALUES) as usize {
        subvalue @ 1.. if value.contains(&SM) => dynamic::part(value, SM, subvalue),
        _ => value,
    };
    Ok(read(value, Type::from_code(integer(call, 2)).is_numeric()).into())
}

enum Gather {
    /// Makes a multivalue of several rows.
    All,
    /// The value of a subquery.
    One,
}

impl Aggregate<Vec<Datum>, Datum> for Gather {
    fn init(&self, _: &mut Context<'_>) -> rusqlite::Result<Vec<Datum>> {
        Ok(Vec::new())
    }

    fn step(&self, call: &mut Context<'_>, all: &mut Vec<Datum>) -> rusqlite::Result<()> {
        if matches!(self, Gather::One) && !all.is_empty() {
            return refuse("A subquery that stands for one value gave several rows".into());
        }
        all.push(call.get_raw(0).into());
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, all: Option<Vec<Datum>>) -> Answer {
        let mut all = all.unwrap_or_default();
        Ok(match all.len() {
            0 | 1 => all.pop().unwrap_or(Datum::Null),
            _ => Datum::Text(dynamic::join(all.iter().map(|value| values::stored(value.borrowed())), VM)),
        })
    }
}

/// Set functions with DISTINCT, over all the values of multivalues.
enum Distinct {
    Count,
    Sum,
}

impl Aggregate<HashSet<Vec<u8>>, Datum> for Distinct {
    fn init(&self, _: &mut Context<'_>) -> rusqlite::Result<HashSet<Vec<u8>>> {
        Ok(HashSet::new())
    }

    fn step(&self, call: &mut Context<'_>, seen: &mut HashSet<Vec<u8>>) -> rusqlite::Result<()> {
        seen.extend(leaves(&text(call, 0)).filter(|value| read(value, false) != ValueRef::Null).map(Vec::from));
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, seen: Option<HashSet<Vec<u8>>>) -> Answer {
        let seen = seen.unwrap_or_default();
        let add = |sum: Datum, value: &Vec<u8>| match (&sum, read(value, true)) {
            (Datum::Int(own), ValueRef::Integer(more)) if let Some(exact) = own.checked_add(more) => Datum::Int(exact),
            (_, more) => Datum::Real(real(sum.borrowed()) + real(more)),
        };
        Ok(match self {
            Distinct::Count => Datum::Int(seen.len() as i64),
            Distinct::Sum if seen.is_empty() => Datum::Null,
            Distinct::Sum => seen.iter().fold(Datum::Int(0), add),
        })
    }
}
