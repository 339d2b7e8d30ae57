//! Codes that pick from the data or pass it through a test: C, G, L, P, R, S, T and ZV. Each works alike both ways.

use memchr::memmem;
use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, value};
use nom::multi::{many0, separated_list1};
use nom::number::complete::recognize_float;
use nom::sequence::{preceded, separated_pair, terminated};

use super::pattern::Pattern;
use super::syntax::{Parsed, number, parenthesized, separator, string, whole, word};
use super::{Context, Host, push_integer};
use crate::flavor::Switch;
use crate::value::number::{self as numbers, Number};
use crate::value::{NULL_BYTE, VM, dynamic};

#[derive(Debug, Clone)]
pub enum Operand {
    Field(usize),
    Text(Vec<u8>),
    Data,
}

impl Operand {
    fn push(&self, host: &mut dyn Host, data: &[u8], out: &mut Vec<u8>) {
        match self {
            Operand::Field(number) => out.extend(host.field(*number)),
            Operand::Text(text) => out.extend_from_slice(text),
            Operand::Data => out.extend_from_slice(data),
        }
    }
}

fn operand(input: &[u8]) -> Parsed<'_, Operand> {
    alt((number.map(Operand::Field), string.map(|text| Operand::Text(text.to_vec())), value(Operand::Data, char('*'))))
        .parse(input)
}

/// After the C: operands, each followed by one separator; a semicolon is none, and blanks may repeat.
fn concatenation(input: &[u8]) -> Parsed<'_, Vec<Operand>> {
    let text = |text: &[u8]| Operand::Text(if text == b";" { Vec::new() } else { text.to_vec() });
    let gap = || many0(alt((word(" "), word(";"))).map(text));
    let step = (operand, opt(separator.map(text)), gap());
    let (input, (lead, steps)) = (gap(), nom::multi::many1(step)).parse(input)?;
    let steps =
        steps.into_iter().flat_map(|(operand, separator, gap)| [operand].into_iter().chain(separator).chain(gap));
    Ok((input, lead.into_iter().chain(steps).collect()))
}

fn bound(input: &[u8]) -> Parsed<'_, Number> {
    recognize_float.map_opt(numbers::parse).parse(input)
}

#[derive(Debug, Clone)]
pub enum Extraction {
    Concatenate(Vec<Operand>),
    Groups {
        skipped: usize,
        delimiter: Vec<u8>,
        count: usize,
    },
    Length,
    LengthWithin(usize, usize),
    Matching(Vec<Pattern>),
    Within(Vec<(Number, Number)>),
    /// What stands for data that is not zero, is zero or empty, and is null.
    Substitute(Vec<Operand>),
    Text {
        start: Option<usize>,
        length: usize,
    },
    Value(usize),
}

impl Extraction {
    pub fn parse(cx: &Context, code: &[u8]) -> Option<Extraction> {
        let groups = (opt(number), separator, number).map(|(skipped, delimiter, count)| Extraction::Groups {
            skipped: skipped.unwrap_or(0),
            delimiter: delimiter.to_vec(),
            count,
        });
        let length = opt((number, opt(preceded(one_of(",-"), number)))).map(|bounds| match bounds {
            None | Some((0, None)) => Extraction::Length,
            Some((exact, None)) if cx.has(Switch::CacheConversions) => Extraction::LengthWithin(exact, exact),
            Some((most, None)) => Extraction::LengthWithin(0, most),
            Some((least, Some(most))) => Extraction::LengthWithin(least, most),
        });
        let or = || (nom::character::complete::space0, one_of(";/"), nom::character::complete::space0);
        let patterns = separated_list1(or(), parenthesized.map(|pattern| Pattern::parse(cx, pattern)));
        let ranges = separated_list1(or(), separated_pair(bound, one_of(",-"), bound));
        let substitutes = nom::multi::many_m_n(2, 3, preceded(char(';'), operand));
        let text =
            (opt(terminated(number, char(','))), number).map(|(start, length)| Extraction::Text { start, length });
        let any = alt((
            preceded(word("C"), concatenation.map(Extraction::Concatenate)),
            preceded(word("G"), groups),
            preceded(word("L"), length),
            preceded(word("P"), patterns.map(Extraction::Matching)),
            preceded(word("R"), ranges.map(Extraction::Within)),
            preceded(word("S"), substitutes.map(Extraction::Substitute)),
            preceded(word("T"), text),
            preceded(word("ZV"), number.map(Extraction::Value)),
        ));
        whole(code, any)
    }

    pub fn apply(&self, cx: &Context, host: &mut dyn Host, data: &[u8], out: &mut Vec<u8>) {
        let only_if = |passes: bool| if passes { data } else { b"" };
        let picked = match self {
            Extraction::Concatenate(_) if data.is_empty() => return,
            Extraction::Concatenate(operands) => {
                return operands.iter().for_each(|operand| operand.push(host, data, out));
            }
            Extraction::Groups { skipped, delimiter, count } => groups(data, delimiter, *skipped, *count),
            Extraction::Length => return push_integer(cx.units().measure(data), out),
            Extraction::LengthWithin(least, most) => only_if((*least..=*most).contains(&cx.units().measure(data))),
            Extraction::Matching(patterns) => only_if(patterns.iter().any(|pattern| pattern.matches(data))),
            Extraction::Within(ranges) => only_if(
                numbers::parse(data)
                    .or(cx.has(Switch::CacheConversions).then_some(numbers::Number::Int(0)))
                    .is_some_and(|number| {
                        // The bounds may come in either order.
                        ranges.iter().any(|(one, other)| number.compare(*one) as i8 * number.compare(*other) as i8 <= 0)
                    }),
            ),
            Extraction::Substitute(choices) => {
                let is_zero =
                    data.trim_ascii().is_empty() || numbers::parse(data).is_some_and(|number| number.to_f64() == 0.0);
                let choice = if data == [NULL_BYTE] { 2 } else { usize::from(is_zero) };
                return choices.get(choice).unwrap_or(&Operand::Data).push(host, data, out);
            }
            Extraction::Text { start: None, length } if !host.is_left_justified() => cx.units().last(data, *length),
            Extraction::Text { start, length } => {
                cx.units().split(cx.units().split(data, start.unwrap_or(1).saturating_sub(1)).1, *length).0
            }
            Extraction::Value(0) => data,
            Extraction::Value(position) => dynamic::part(data, VM, *position),
        };
        out.extend_from_slice(picked);
    }
}

/// So many delimited groups, after skipping some.
pub fn groups<'a>(data: &'a [u8], delimiter: &[u8], skipped: usize, count: usize) -> &'a [u8] {
    let mut ends = memmem::find_iter(data, delimiter);
    let start = if skipped == 0 { Some(0) } else { ends.nth(skipped - 1).map(|at| at + delimiter.len()) };
    match (start, count.checked_sub(1)) {
        (Some(start), Some(more)) => &data[start..ends.nth(more).unwrap_or(data.len())],
        _ => b"",
    }
}
