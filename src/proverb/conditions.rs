//! IF and IFN.

use std::cmp::Ordering;

use super::machine::Machine;
use super::moves::list_number;
use super::syntax::{Candidate, Condition, Operand, Subject, Test};
use crate::conv::pattern;
use crate::error::Result;
use crate::value::number::{self, Number};
use crate::value::{FM, VM};

/// The message that a query ends with when it finds nothing.
const NO_RECORDS: &[u8] = b"401";

/// The number that the text starts with, or 0.
fn leading_number(text: &[u8]) -> f64 {
    let sign = usize::from(matches!(text.first(), Some(b'+' | b'-')));
    let digits = |from: usize| from + text[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = digits(sign);
    let end = if text.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    number::parse(&text[..end]).map_or(0.0, Number::to_f64)
}

fn compare(left: &[u8], right: &[u8], is_numeric: bool) -> Ordering {
    if is_numeric { number::compare_floats(leading_number(left), leading_number(right)) } else { left.cmp(right) }
}

impl Machine<'_> {
    /// `None` if the condition is false; else which candidate matched, which chooses among several commands.
    pub fn test(&mut self, condition: &Condition) -> Result<Option<usize>> {
        let is_numeric = condition.is_numeric || !matches!(condition.subject, Subject::Value(_));
        let (exists, values) = self.subject(&condition.subject)?;
        Ok(match &condition.test {
            Test::Exists(wanted) => (exists == *wanted).then_some(0),
            Test::Order(holds, limit) => holds(compare(&values[0], &self.value(limit)?, is_numeric)).then_some(0),
            Test::Among(true, candidates) => self.position(&values, candidates, is_numeric)?,
            Test::Among(false, candidates) => self.position(&values, candidates, is_numeric)?.is_none().then_some(0),
        })
    }

    /// Whether the subject is present, and its values. `E` has the return code, then each message number.
    fn subject(&mut self, subject: &Subject) -> Result<(bool, Vec<Vec<u8>>)> {
        Ok(match subject {
            Subject::Value(operand) => self.value(operand).map(|value| (!value.is_empty(), vec![value]))?,
            Subject::List(list) => {
                let length = self.session.lists.get(list_number(*list)?).len();
                (length > 0, vec![length.to_string().into_bytes()])
            }
            Subject::Error => {
                let code = self.session.variables.system_return_code.to_string().into_bytes();
                let values: Vec<Vec<u8>> = std::iter::once(code).chain(self.message_numbers()).collect();
                (self.last_failed || values[1..].iter().any(|number| number == NO_RECORDS), values)
            }
        })
    }

    pub fn message_numbers(&self) -> Vec<Vec<u8>> {
        let numbers = self.session.variables.message_numbers.split(|byte| [b' ', FM, VM].contains(byte));
        numbers.filter(|number| !number.is_empty()).map(<[u8]>::to_vec).collect()
    }

    fn position(&mut self, values: &[Vec<u8>], candidates: &[Candidate], is_numeric: bool) -> Result<Option<usize>> {
        let mut passed: usize = 0;
        for candidate in candidates {
            let matches = match candidate {
                Candidate::Pattern(text) => {
                    vec![pattern::matches(&self.session.conversion_context(), &values[0], text)]
                }
                Candidate::Value(operand) => {
                    let splits = !matches!(operand, Operand::Text(_));
                    let equals = |text: &[u8]| values.iter().any(|value| compare(value, text, is_numeric).is_eq());
                    self.value(operand)?.split(|byte| splits && *byte == VM).map(equals).collect()
                }
            };
            if let Some(at) = matches.iter().position(|is_match| *is_match) {
                return Ok(Some(passed + at));
            }
            passed += matches.len();
        }
        Ok(None)
    }
}
