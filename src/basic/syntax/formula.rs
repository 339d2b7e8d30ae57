//! The grammar of an I-descriptor: BASIC's expressions in steps, where TRANS takes bare names.

use nom::Parser as _;
use nom::combinator::cut;

use super::Parser;
use super::tokens::{Input, Parsed, after, blanks, expected, is_name_byte, token};
use super::tree::{Expr, ExprKind};
use crate::basic::preprocess::Expanded;
use crate::diagnostic::Diagnostic;

/// The steps of the formula that fills the line at this offset.
pub fn parse_formula(expanded: &Expanded, start: usize) -> Result<Vec<Expr<'_>>, Diagnostic> {
    let parser = Parser { in_formula: true, ..Parser::new(expanded) };
    parser.steps(&expanded.text[start..]).map(|(_, steps)| steps).map_err(|problem| parser.diagnose(problem))
}

impl<'a> Parser<'a> {
    /// steps = expression {";" expression} [";"]
    fn steps(&self, mut input: Input<'a>) -> Parsed<'a, Vec<Expr<'a>>> {
        let mut steps = Vec::new();
        loop {
            let (rest, step) = self.expression(input)?;
            steps.push(step);
            let next = after(rest, ";");
            match (blanks(next.unwrap_or(rest)), next) {
                ([] | [b'\n', ..], _) => return Ok((rest, steps)),
                (_, Some(next)) => input = next,
                (_, None) => return expected(rest, "an operator or the end"),
            }
        }
    }

    /// The arguments of TRANS, of which the first and the third name a file and a field.
    pub(super) fn translation_arguments(&self, input: Input<'a>) -> Parsed<'a, Vec<Expr<'a>>> {
        let (mut rest, mut arguments) = (token("(")(input)?.0, Vec::new());
        loop {
            let (following, argument) = match bare_name(rest).filter(|_| matches!(arguments.len(), 0 | 2)) {
                Some((following, name)) => (following, self.node(rest, ExprKind::Text(name))),
                None => cut(|input| self.argument(input)).parse(rest)?,
            };
            arguments.push(argument);
            match after(following, ",") {
                Some(next) => rest = next,
                None => return cut(token(")")).parse(following).map(|(rest, ())| (rest, arguments)),
            }
        }
    }
}

/// A file's name may hold more than a word does.
fn bare_name(input: Input<'_>) -> Option<(Input<'_>, &[u8])> {
    let input = blanks(input);
    let length = input.iter().take_while(|byte| is_name_byte(**byte) || b"-& ".contains(byte)).count();
    let (name, rest) = input.split_at(length);
    let starts_well = name.first().is_some_and(|first| first.is_ascii_alphabetic() || *first == b'&');
    (starts_well && matches!(rest, [b',' | b')', ..])).then(|| (rest, name.trim_ascii_end()))
}
