//! The syntax of the F code: elements in reverse Polish order, between semicolons.

use std::cmp::Ordering::{Equal, Greater, Less};

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_till;
use nom::character::complete::{char, digit1, space0};
use nom::combinator::{opt, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded};

use super::{Operator, Step, conversion, operand};
use crate::conv::Context;
use crate::conv::syntax::{Parsed, digit, number, quoted, string, word};

fn comparison(input: &[u8]) -> Parsed<'_, Operator> {
    alt((
        value(Operator::Compare(Equal, false), alt((word("#"), word("<>")))),
        value(Operator::Compare(Equal, true), word("=")),
        value(Operator::Compare(Less, true), word("<")),
        value(Operator::Compare(Greater, true), word(">")),
        value(Operator::Compare(Greater, false), alt((word("["), word("{")))),
        value(Operator::Compare(Less, false), alt((word("]"), word("}")))),
    ))
    .parse(input)
}

fn operator(input: &[u8]) -> Parsed<'_, Operator> {
    alt((
        preceded(char('*'), opt(digit)).map(|scale| Operator::Multiply(scale.unwrap_or(0))),
        value(Operator::Add, word("+")),
        value(Operator::Subtract, word("-")),
        value(Operator::Divide, word("/")),
        value(Operator::Remainder, word("R")),
        value(Operator::Concatenate, word(":")),
        value(Operator::Substring, word("[]")),
        value(Operator::And, word("&")),
        value(Operator::Or, word("!")),
        value(Operator::IsNull, word("IN")),
        comparison,
    ))
    .parse(input)
}

/// A `Skip` comes back with a count of characters, which `parse` turns into a step's number.
fn element<'a>(cx: &Context, input: &'a [u8]) -> Parsed<'a, Step> {
    let lone_backslash = (char('\\'), nom::combinator::peek(alt((word(";"), nom::combinator::eof))));
    alt((
        delimited(char('\\'), digit1, char('\\')).map(|name: &[u8]| Step::Label(name.to_vec())),
        value(Step::Duplicate, lone_backslash),
        alt((quoted, string, preceded(word("C"), take_till(|byte| byte == b';'))))
            .map(|text| Step::Constant(text.to_vec())),
        operand,
        (comparison, digit1).map(|(test, label)| Step::Jump(Some(test), label.to_vec())),
        operator.map(Step::Apply),
        value(Step::JumpToTop, word("G*")),
        preceded(word("G"), digit1).map(|label: &[u8]| Step::Jump(None, label.to_vec())),
        preceded(word("F"), number).map(|characters| Step::Skip(true, characters)),
        preceded(word("B"), number).map(|characters| Step::Skip(false, characters)),
        value(Step::Sum, word("S")),
        value(Step::Swap, word("_")),
        value(Step::Duplicate, word("P")),
        value(Step::Drop, word("^")),
        |input| conversion(cx, input),
    ))
    .parse(input)
}

/// With `reversed`, subtraction takes the second entry from the top one.
pub fn parse(cx: &Context, text: &[u8], reversed: bool) -> Option<Vec<Step>> {
    let gap = |input| (space0::<&[u8], ()>, many0((char(';'), space0))).parse(input).ok().map(|(rest, _)| rest);
    let mut steps = Vec::new();
    let mut offsets = Vec::new();
    let mut input = gap(text)?;
    while !input.is_empty() {
        let (rest, mut step) = element(cx, input).ok()?;
        match &mut step {
            Step::Apply(Operator::Subtract) if reversed => steps.push(Step::Swap),
            Step::Skip(_, target) => *target = target.saturating_add(text.len() - rest.len()),
            _ => {}
        }
        steps.push(step);
        offsets.resize(steps.len(), text.len() - input.len());
        input = gap(rest)?;
    }
    for step in &mut steps {
        if let Step::Skip(_, target) = step {
            *target = offsets.partition_point(|offset| offset < target);
        }
    }
    (!steps.is_empty()).then_some(steps)
}
