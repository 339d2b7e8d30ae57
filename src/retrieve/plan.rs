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

/// A plan that finds no more records than this is good enough.
const FIRST_TRIAL: usize = 64;

/// Keys from `low` to `high`, both included. The empty string is the lowest of all.
#[derive(Debug, Clone, Default)]
struct Span {
    low: Vec<u8>,
    high: Option<Vec<u8>>,
}

pub struct Lookup {
    index: Index,
    span: Span,
    /// Its ids, if they were all read while plans were compared.
    found: Option<Vec<Vec<u8>>>,
}

/// The lookups that together cover the condition, if there are any.
pub fn choose(session: &mut Session, file: &File, condition: &Condition) -> Result<Option<Vec<Lookup>>> {
    let mut each =
        |parts: &[Condition]| parts.iter().map(|part| choose(session, file, part)).collect::<Result<Vec<_>>>();
    Ok(match condition {
        Logic::One(test) => lookups_for(session, file, test)?,
        Logic::Not(_) => None,
        Logic::All(parts) => {
            let plans = each(parts)?.into_iter().flatten().collect();
            narrowest(file, joined_ranges(file, plans)?)?
        }
        Logic::Any(parts) => {
            each(parts)?.into_iter().collect::<Option<Vec<_>>>().map(|all| all.into_iter().flatten().collect())
        }
    })
}

/// Makes one range of `X >= a AND X <= b`. That is sound only while no record has several keys, since each test may
/// otherwise pass on another value.
fn joined_ranges(file: &File, plans: Vec<Vec<Lookup>>) -> Result<Vec<Vec<Lookup>>> {
    let mut joined: Vec<Vec<Lookup>> = Vec::new();
    for plan in plans {
        let same = joined
            .iter_mut()
            .find(|known| known.len() == 1 && plan.len() == 1 && known[0].index.number == plan[0].index.number);
        match same {
            Some(known) if !file.may_have_several_keys(&plan[0].index)? => {
                known[0].span = known[0].span.within(&plan[0].span, plan[0].index.definition.right_justified);
                known[0].found = None;
            }
            _ => joined.push(plan),
        }
    }
    Ok(joined)
}

/// The plan that finds the fewest records. Each is read ever further until one ends, so none is read far past that.
fn narrowest(file: &File, mut plans: Vec<Vec<Lookup>>) -> Result<Option<Vec<Lookup>>> {
    plans.sort_by_key(|plan| plan.iter().map(|lookup| lookup.span.breadth()).max());
    let mut most = FIRST_TRIAL;
    while plans.len() > 1 {
        for at in 0..plans.len() {
            let mut left = Some(most);
            for lookup in &mut plans[at] {
                let Some(room) = left else { break };
                lookup.found = lookup.read(file, room)?;
                left = lookup.found.as_ref().map(|ids| room - ids.len());
            }
            if left.is_some() {
                return Ok(Some(plans.swap_remove(at)));
            }
        }
        most *= 8;
    }
    Ok(plans.pop())
}

fn lookups_for(session: &mut Session, file: &File, test: &Test) -> Result<Option<Vec<Lookup>>> {
    let Some(spans) = spans(&test.checks, test.field.is_numeric) else { return Ok(None) };
    let wants_empty = spans.iter().any(|span| span.low.is_empty());
    let mut fitting = indexes::on_field(session, file, &test.field)?.into_iter();
    let index = fitting.find(|index| !(wants_empty && index.definition.no_nulls));
    Ok(index.map(|index| spans.into_iter().map(|span| Lookup { index: index.clone(), span, found: None }).collect()))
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
    /// Its ids, unless there are more than `most`.
    fn read(&self, file: &File, most: usize) -> Result<Option<Vec<Vec<u8>>>> {
        let (mut ids, mut polled) = (Vec::new(), Ok(()));
        let high = self.span.high.as_deref().map_or(Bound::Unbounded, Bound::Included);
        file.scan_index(&self.index, Bound::Included(&self.span.low), high, &mut |entry| {
            ids.push(entry.id.clone());
            polled = signals::check();
            polled.is_ok() && ids.len() <= most
        })?;
        polled.map(|()| (ids.len() <= most).then_some(ids))
    }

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
    let mut ids = Vec::new();
    for lookup in lookups {
        let found = if lookup.found.is_some() { lookup.found.clone() } else { lookup.read(file, usize::MAX)? };
        ids.extend(found.into_iter().flatten());
    }
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}
