//! Chooses the index ranges that hold every record a condition could pass.
//!
//! A plan may find too many records, never too few: each one is still tested.

use std::cmp::Ordering;
use std::ops::Bound;

use super::condition::{Check, Condition, Logic, Test};
use super::ordering::Comparable;
use crate::dictionary::indexes;
use crate::error::Result;
use crate::session::Session;
use crate::store::File;
use crate::store::index::Index;
use crate::terminal::signals;
use crate::value::display::visible;

/// Keys from `low` to `high`, both included. The empty string is the lowest of all.
#[derive(Debug, Clone, Default)]
struct Span {
    low: Vec<u8>,
    high: Option<Vec<u8>>,
}

pub struct Lookup {
    index: Index,
    span: Span,
}

/// The lookups that together cover the condition, if there are any.
pub fn choose(session: &mut Session, file: &File, condition: &Condition) -> Result<Option<Vec<Lookup>>> {
    let mut each =
        |parts: &[Condition]| parts.iter().map(|part| choose(session, file, part)).collect::<Result<Vec<_>>>();
    Ok(match condition {
        Logic::One(test) => lookups_for(session, file, test)?,
        Logic::Not(_) => None,
        Logic::All(parts) => {
            let widest = |lookups: &Vec<Lookup>| lookups.iter().map(|lookup| lookup.span.breadth()).max();
            each(parts)?.into_iter().flatten().min_by_key(widest)
        }
        Logic::Any(parts) => {
            each(parts)?.into_iter().collect::<Option<Vec<_>>>().map(|all| all.into_iter().flatten().collect())
        }
    })
}

fn lookups_for(session: &mut Session, file: &File, test: &Test) -> Result<Option<Vec<Lookup>>> {
    let Some(spans) = spans(&test.checks, test.field.is_numeric) else { return Ok(None) };
    let wants_empty = spans.iter().any(|span| span.low.is_empty());
    let mut fitting = indexes::on_field(session, file, &test.field)?.into_iter();
    let index = fitting.find(|index| !(wants_empty && index.definition.no_nulls));
    Ok(index.map(|index| spans.into_iter().map(|span| Lookup { index: index.clone(), span }).collect()))
}

fn spans(checks: &Logic<Check>, is_numeric: bool) -> Option<Vec<Span>> {
    match checks {
        Logic::One(Check::Compare((first, last), key, _)) => Some(vec![Span {
            low: if *first == Ordering::Less { Vec::new() } else { key.clone() },
            high: (*last != Ordering::Greater).then(|| key.clone()),
        }]),
        Logic::One(Check::Like(_, prefix)) if !prefix.is_empty() && !is_numeric => {
            Some(vec![Span { low: prefix.clone(), high: Some([&prefix[..], &[u8::MAX; 2]].concat()) }])
        }
        Logic::One(_) | Logic::Not(_) => None,
        Logic::Any(parts) => {
            Some(parts.iter().map(|part| spans(part, is_numeric)).collect::<Option<Vec<_>>>()?.concat())
        }
        Logic::All(parts) => {
            parts.iter().filter_map(|part| spans(part, is_numeric)).reduce(|own, other| match (&own[..], &other[..]) {
                ([own], [other]) => vec![own.within(other, is_numeric)],
                _ => own,
            })
        }
    }
}

impl Span {
    /// 0 for one key, 1 for a range, and 2 for a range with an open end.
    fn breadth(&self) -> u8 {
        match &self.high {
            Some(high) if *high == self.low => 0,
            Some(_) if !self.low.is_empty() => 1,
            _ => 2,
        }
    }

    fn within(&self, other: &Span, is_numeric: bool) -> Span {
        let order = |left: &&Vec<u8>, right: &&Vec<u8>| {
            Comparable::new(left, is_numeric).compare(Comparable::new(right, is_numeric))
        };
        Span {
            low: std::cmp::max_by(&self.low, &other.low, order).clone(),
            high: self.high.iter().chain(&other.high).min_by(order).cloned(),
        }
    }
}

impl Lookup {
    pub fn describe(&self) -> String {
        let (name, low) = (visible(&self.index.definition.name), visible(&self.span.low));
        match &self.span.high {
            Some(high) if *high == self.span.low => format!("Index {name}: the key \"{low}\"."),
            Some(high) if high.ends_with(&[u8::MAX]) => format!("Index {name}: keys that start with \"{low}\"."),
            Some(high) => format!("Index {name}: keys from \"{low}\" to \"{}\".", visible(high)),
            None => format!("Index {name}: keys from \"{low}\" on."),
        }
    }
}

/// The ids that the lookups find, each once, in byte order.
pub fn find(file: &File, lookups: &[Lookup]) -> Result<Vec<Vec<u8>>> {
    let (mut ids, mut polled) = (Vec::new(), Ok(()));
    for Lookup { index, span } in lookups {
        let high = span.high.as_deref().map_or(Bound::Unbounded, Bound::Included);
        file.scan_index(index, Bound::Included(&span.low), high, &mut |entry| {
            ids.push(entry.id.clone());
            polled = signals::check();
            polled.is_ok()
        })?;
        polled.clone()?;
    }
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}
