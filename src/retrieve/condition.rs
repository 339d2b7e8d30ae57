//! The tests of WITH and WHEN.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::rc::Rc;

use super::ordering::{Comparable, leaves};
use super::row::{Passing, Position};
use crate::conv::characters::soundex;
use crate::conv::pattern::Pattern;
use crate::dictionary::{Depth, Evaluator, Field, Record};
use crate::error::Result;
use crate::flavor::Switch;
use crate::value::number::Number;
use crate::value::{NULL_BYTE, SM, VM};

/// Tests joined by AND, OR and NOT.
pub enum Logic<T> {
    One(T),
    Not(Box<Logic<T>>),
    All(Vec<Logic<T>>),
    Any(Vec<Logic<T>>),
}

/// What a record must satisfy.
pub type Condition = Logic<Test>;

pub struct Test {
    pub field: Rc<Field>,
    pub needs_every_value: bool,
    /// What one value must satisfy.
    pub checks: Logic<Check>,
}

/// The outcomes of a comparison that pass, from the first to the last.
pub type Outcomes = (Ordering, Ordering);

pub enum Check {
    Compare(Outcomes, Vec<u8>, Option<Number>),
    CompareField(Outcomes, Rc<Field>),
    /// A pattern, and the text that all its matches start with.
    Like(Pattern, Vec<u8>),
    Said(Vec<u8>),
    Filled,
    Null,
}

impl<T> Logic<T> {
    pub fn and(self, other: Logic<T>) -> Logic<T> {
        let mut parts = if let Logic::All(parts) = self { parts } else { vec![self] };
        parts.push(other);
        Logic::All(parts)
    }

    pub fn or(self, other: Logic<T>) -> Logic<T> {
        let mut parts = if let Logic::Any(parts) = self { parts } else { vec![self] };
        parts.push(other);
        Logic::Any(parts)
    }

    pub fn negated_if(self, negates: bool) -> Logic<T> {
        if negates { Logic::Not(Box::new(self)) } else { self }
    }

    #[inline]
    fn decide(&self, passes: &mut impl FnMut(&T) -> Result<bool>) -> Result<bool> {
        let (parts, deciding) = match self {
            Logic::One(test) => return passes(test),
            Logic::Not(inner) => return Ok(!inner.decide(passes)?),
            Logic::All(parts) => (parts, false),
            Logic::Any(parts) => (parts, true),
        };
        for part in parts {
            if part.decide(passes)? == deciding {
                return Ok(deciding);
            }
        }
        Ok(!deciding)
    }

    pub fn tests(&self) -> Vec<&T> {
        match self {
            Logic::One(test) => vec![test],
            Logic::Not(inner) => inner.tests(),
            Logic::All(parts) | Logic::Any(parts) => parts.iter().flat_map(Logic::tests).collect(),
        }
    }
}

impl Test {
    /// Whether these values pass. `position` picks the value of another multivalued field to compare with.
    #[inline]
    fn passes(
        &self,
        evaluator: &mut Evaluator,
        record: Record,
        values: &[u8],
        position: Option<usize>,
    ) -> Result<bool> {
        for text in leaves(values) {
            let value = Comparable::new(text, self.field.is_numeric);
            let is_within = |(first, last): Outcomes, other: Comparable| (first..=last).contains(&value.compare(other));
            let passes = self.checks.decide(&mut |check| {
                Ok(match check {
                    Check::Compare(outcomes, text, number) => {
                        is_within(*outcomes, Comparable { text, number: *number })
                    }
                    Check::CompareField(outcomes, field) => {
                        let others = evaluator.value(field, record)?;
                        let others = match position.filter(|_| field.goes_with(&self.field)) {
                            Some(position) => crate::value::dynamic::part(&others, VM, position + 1),
                            None => &others,
                        };
                        leaves(others).any(|other| is_within(*outcomes, Comparable::new(other, self.field.is_numeric)))
                    }
                    Check::Like(pattern, _) => pattern.matches(text),
                    Check::Said(code) => soundex(text) == *code,
                    Check::Filled => !text.is_empty(),
                    Check::Null => text == [NULL_BYTE],
                })
            })?;
            if passes != self.needs_every_value {
                return Ok(passes);
            }
        }
        Ok(self.needs_every_value)
    }
}

impl Condition {
    pub fn holds(&self, evaluator: &mut Evaluator, record: Record) -> Result<bool> {
        self.decide(&mut |test| {
            let values = evaluator.value(&test.field, record)?;
            test.passes(evaluator, record, &values, None)
        })
    }

    /// The positions in its fields' values at which it holds. Each subvalue is tested alone, unless EVERY is used.
    pub fn positions(&self, evaluator: &mut Evaluator, record: Record) -> Result<Passing> {
        let tests = self.tests();
        let fields: Vec<Cow<[u8]>> =
            tests.iter().map(|test| evaluator.value(&test.field, record)).collect::<Result<_>>()?;
        let values: Vec<Vec<&[u8]>> = fields.iter().map(|field| field.split(|byte| *byte == VM).collect()).collect();
        let splits_values = !evaluator.session().has(Switch::QueriesIgnoreSubvalues)
            && !tests.iter().any(|test| test.needs_every_value);
        let mut passing = Passing::default();
        for value in 1..=values.iter().map(Vec::len).max().unwrap_or(0) {
            let parts_of = |at: usize| -> Vec<&[u8]> {
                let own = &values[at];
                let repeats = tests[at].field.depth == Depth::Single && own.len() == 1;
                let text = own.get(if repeats { 0 } else { value - 1 }).copied().unwrap_or_default();
                text.split(|byte| splits_values && *byte == SM).collect()
            };
            let parts: Vec<Vec<&[u8]>> = (0..tests.len()).map(parts_of).collect();
            let count = parts.iter().map(Vec::len).max().unwrap_or(1);
            for subvalue in 1..=count {
                let holds = self.decide(&mut |test| {
                    let own = &parts[tests.iter().position(|known| std::ptr::eq(*known, test)).unwrap_or(0)];
                    let text = own.get(if own.len() == 1 { 0 } else { subvalue - 1 }).copied().unwrap_or_default();
                    test.passes(evaluator, record, text, Some(value - 1))
                })?;
                passing.0.extend(holds.then_some(Position { value, subvalue: if count == 1 { 0 } else { subvalue } }));
            }
        }
        Ok(passing)
    }
}
