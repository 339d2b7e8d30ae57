//! Chooses the index ranges that hold every record a condition could pass.
//!
//! A plan may find too many records, never too few: each one is still tested.

use std::cmp::Ordering;
use std::ops::Bound;

use super::condition::{Check, Condition, Logic, Test};
use super::field::{Field, Source, formula_of};
use super::ordering::Comparable;
use crate::error::Result;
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
pub fn choose(condition: &Condition, indexes: &[Index]) -> Option<Vec<Lookup>> {
    match condition {
        Logic::One(test) => lookups_for(test, indexes),
        Logic::Not(_) => None,
        Logic::All(parts) => {
            let widest = |lookups: &Vec<Lookup>| lookups.iter().map(|lookup| lookup.span.breadth()).max();
            parts.iter().filter_map(|part| choose(part, indexes)).min_by_key(widest)
        }
        Logic::Any(parts) => {
            let each: Vec<Vec<Lookup>> = parts.iter().map(|part| choose(part, indexes)).collect::<Option<_>>()?;
            Some(each.into_iter().flatten().collect())
        }
    }
}

fn lookups_for(test: &Test, indexes: &[Index]) -> Option<Vec<Lookup>> {
    let spans = spans(&test.checks, test.field.is_numeric)?;
    let wants_empty = spans.iter().any(|span| span.low.is_empty());
    let fits = |index: &&Index| is_on(index, &test.field) && !(wants_empty && index.definition.no_nulls);
    let index = indexes.iter().find(fits)?;
    Some(spans.into_iter().map(|span| Lookup { index: index.clone(), span }).collect())
}

fn is_on(index: &Index, field: &Field) -> bool {
    let holds_field = match (&field.source, index.definition.field) {
        (Source::Stored(number), indexed) => indexed == Some(*number),
        (_, indexed) => {
            indexed.is_none()
                && index.definition.name == field.name
                && formula_of(&index.definition.item) == field.formula
        }
    };
    holds_field && index.is_built && index.definition.right_justified == field.is_numeric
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
