//! I-descriptors and EVAL, which BASIC compiles and runs. For CALC, each `TOTAL(x)` is taken out of the text.

use std::ops::Range;

use super::evaluator::{Counters, Record};

use crate::basic::formula::Formula;
use crate::error::Result;
use crate::session::Session;
use crate::store::File;
use crate::value::{FM, dynamic};

const TOTAL: &[u8] = b"TOTAL(";

pub struct Expression {
    formula: Formula,
    name: Vec<u8>,
    text: Vec<u8>,
    dictionary: Option<File>,
}

impl Expression {
    pub fn compile(session: &Session, dictionary: Option<&File>, name: &[u8], text: &[u8]) -> Result<Expression> {
        let formula = Formula::of_item(session, dictionary, name, &dynamic::join([b"I", text], FM))?;
        Ok(Expression { formula, name: name.to_vec(), text: text.to_vec(), dictionary: dictionary.cloned() })
    }

    pub fn evaluate(&self, session: &mut Session, record: Record, counters: &Counters) -> Result<Vec<u8>> {
        counters.publish(session);
        self.formula.evaluate(session, record.id, record.fields)
    }

    /// The argument of each TOTAL.
    pub fn totalled(&self, session: &Session) -> Result<Vec<Expression>> {
        let compile =
            |at: Range<usize>| Expression::compile(session, self.dictionary.as_ref(), &self.name, &self.text[at]);
        total_arguments(&self.text).into_iter().map(compile).collect()
    }

    /// The expression with a sum in place of each TOTAL.
    pub fn with_sums(&self, session: &Session, sums: &[Vec<u8>]) -> Result<Expression> {
        let mut text = self.text.clone();
        for (argument, sum) in total_arguments(&self.text).into_iter().zip(sums).rev() {
            text.splice(argument, sum.iter().copied());
        }
        Expression::compile(session, self.dictionary.as_ref(), &self.name, &text)
    }
}

/// Where the argument of each outermost TOTAL lies.
fn total_arguments(text: &[u8]) -> Vec<Range<usize>> {
    let mut arguments = Vec::new();
    let (mut quote, mut start, mut depth): (Option<u8>, usize, usize) = (None, 0, 0);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            _ if quote.is_some() => quote = quote.filter(|open| *open != byte),
            b'"' | b'\'' | b'\\' => quote = Some(byte),
            b'(' if depth > 0 => depth += 1,
            b'(' if ends_with_total(&text[..=at]) => (start, depth) = (at + 1, 1),
            b')' if depth > 0 => {
                depth -= 1;
                arguments.extend((depth == 0).then_some(start..at));
            }
            _ => {}
        }
    }
    arguments
}

fn ends_with_total(text: &[u8]) -> bool {
    let (before, word) = text.split_at(text.len().saturating_sub(TOTAL.len()));
    word.eq_ignore_ascii_case(TOTAL)
        && !before.last().is_some_and(|byte| byte.is_ascii_alphanumeric() || b"._$%@".contains(byte))
}
