//! The syntax of the A code: an infix expression, in which a bare number is a field and a quoted one a constant.

use std::cmp::Ordering::{Equal, Greater, Less};

use nom::Parser;
use nom::character::complete::{char, space0};
use nom::combinator::opt;
use nom::sequence::preceded;

use super::{Operator, Step, conversion, operand};
use crate::conv::Context;
use crate::conv::syntax::{Parsed, no_match, parenthesized, string, whole, word};
use crate::limits::NESTING;

/// Each operator with how tightly it binds. A spelling comes before any that it starts with.
const OPERATORS: &[(&str, u8, Operator)] = &[
    ("OR", 1, Operator::Or),
    ("AND", 1, Operator::And),
    ("<=", 2, Operator::Compare(Greater, false)),
    ("LE", 2, Operator::Compare(Greater, false)),
    (">=", 2, Operator::Compare(Less, false)),
    ("GE", 2, Operator::Compare(Less, false)),
    ("<>", 2, Operator::Compare(Equal, false)),
    ("#", 2, Operator::Compare(Equal, false)),
    ("NE", 2, Operator::Compare(Equal, false)),
    ("=", 2, Operator::Compare(Equal, true)),
    ("EQ", 2, Operator::Compare(Equal, true)),
    ("<", 2, Operator::Compare(Less, true)),
    ("LT", 2, Operator::Compare(Less, true)),
    (">", 2, Operator::Compare(Greater, true)),
    ("GT", 2, Operator::Compare(Greater, true)),
    (":", 3, Operator::Concatenate),
    ("+", 4, Operator::Add),
    ("-", 4, Operator::Subtract),
    ("*", 5, Operator::Multiply(0)),
    ("/", 5, Operator::Divide),
];

fn token<'a>(text: &'static str, input: &'a [u8]) -> Parsed<'a, &'a [u8]> {
    preceded(space0, word(text)).parse(input)
}

struct Compiler<'c> {
    cx: &'c Context,
    steps: Vec<Step>,
    depth: usize,
}

impl Compiler<'_> {
    /// `term { operator term }`, taking the operators that bind more tightly than `above`.
    fn expression<'a>(&mut self, input: &'a [u8], above: u8) -> Parsed<'a, ()> {
        self.depth += 1;
        if NESTING.check(self.depth).is_err() {
            return no_match();
        }
        let mut input = self.term(input)?.0;
        while let Some((rest, binding, operator)) = OPERATORS
            .iter()
            .find_map(|&(text, binding, operator)| Some((token(text, input).ok()?.0, binding, operator)))
            .filter(|found| found.1 > above)
        {
            input = self.expression(rest, binding)?.0;
            self.steps.push(Step::Apply(operator));
        }
        self.depth -= 1;
        Ok((input, ()))
    }

    /// Expressions, each followed by its token.
    fn arguments<'a>(&mut self, mut input: &'a [u8], ends: &[&'static str]) -> Parsed<'a, ()> {
        for end in ends {
            input = token(end, self.expression(input, 0)?.0)?.0;
        }
        Ok((input, ()))
    }

    /// `primary { [start, length] | (code) }`
    fn term<'a>(&mut self, input: &'a [u8]) -> Parsed<'a, ()> {
        let mut input = self.primary(input.trim_ascii_start())?.0;
        loop {
            let (rest, step) = if let Ok((rest, _)) = token("[", input) {
                (self.arguments(rest, &[",", "]"])?.0, Step::Apply(Operator::Substring))
            } else if token("(", input).is_ok() {
                conversion(self.cx, input.trim_ascii_start())?
            } else {
                return Ok((input, ()));
            };
            self.steps.push(step);
            input = rest;
        }
    }

    fn primary<'a>(&mut self, input: &'a [u8]) -> Parsed<'a, ()> {
        let after = |text: &'static str| token(text, input).ok().map(|(rest, _)| rest);
        let (rest, step) = if let Some(rest) = after("(") {
            return self.arguments(rest, &[")"]);
        } else if let Some(rest) = after("IF") {
            (self.choices(rest)?.0, Step::Apply(Operator::Choose))
        } else if let Some(rest) = after("R(") {
            (self.arguments(rest, &[",", ")"])?.0, Step::Apply(Operator::Remainder))
        } else if let Some(rest) = after("S(") {
            (self.arguments(rest, &[")"])?.0, Step::Sum)
        } else if let Some(rest) = after("IN(") {
            (self.arguments(rest, &[")"])?.0, Step::Apply(Operator::IsNull))
        } else if let Ok((rest, name)) = preceded(word("N"), parenthesized).parse(input) {
            (rest, Step::Named(name.trim_ascii().to_vec()))
        } else {
            string.map(|text| Step::Constant(text.to_vec())).or(operand).parse(input)?
        };
        self.steps.push(step);
        Ok((rest, ()))
    }

    /// After IF: `condition [THEN expression] [ELSE expression] [END]`
    fn choices<'a>(&mut self, input: &'a [u8]) -> Parsed<'a, ()> {
        let mut input = self.expression(input, 0)?.0;
        for keyword in ["THEN", "ELSE"] {
            match token(keyword, input) {
                Ok((rest, _)) => input = self.expression(rest, 0)?.0,
                Err(_) => self.steps.push(Step::Constant(Vec::new())),
            }
        }
        Ok((token("END", input).map_or(input, |(rest, _)| rest), ()))
    }
}

/// After the A: `[;] expression`.
pub fn parse(cx: &Context, text: &[u8]) -> Option<Vec<Step>> {
    let mut compiler = Compiler { cx, steps: Vec::new(), depth: 0 };
    whole(text.trim_ascii_end(), preceded(opt(char(';')), |input| compiler.expression(input, 0)))?;
    Some(compiler.steps)
}
