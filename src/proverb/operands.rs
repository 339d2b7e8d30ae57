//! Parses what commands have in common: references, text, places and the elements of T and L.

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till, take_till1, take_while, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy, space0, space1, usize as number};
use nom::combinator::{eof, opt, peek, recognize, success, value, verify};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::syntax::{Element, Extract, Index, Operand, Place, Reference, Start};
use crate::limits::NESTING;
use crate::value::VM;

pub type Parsed<'a, T> = IResult<&'a [u8], T>;

/// index = number | reference
pub fn index(input: &[u8]) -> Parsed<'_, Index> {
    nested_index(input, 0)
}

fn nested_index(input: &[u8], depth: usize) -> Parsed<'_, Index> {
    let inner = |input| nested_reference(input, depth + 1);
    alt((number.map(Index::Number), inner.map(|reference| Index::Of(Box::new(reference))))).parse(input)
}

/// reference = "%" index | "#" index | "!" index | "&" index ["." index]
pub fn reference(input: &[u8]) -> Parsed<'_, Reference> {
    nested_reference(input, 0)
}

fn nested_reference(input: &[u8], depth: usize) -> Parsed<'_, Reference> {
    let (input, sign) = verify(one_of("%#!&"), |_| NESTING.check(depth).is_ok()).parse(input)?;
    let (input, first) = nested_index(input, depth)?;
    match sign {
        '%' => Ok((input, Reference::Input(first))),
        '#' => Ok((input, Reference::Output(first))),
        '!' => Ok((input, Reference::Select(first))),
        _ => {
            let (input, field) = opt(preceded(char('.'), |input| nested_index(input, depth))).parse(input)?;
            Ok((
                input,
                field.map_or(Reference::File(Index::Number(0), first.clone()), |field| Reference::File(first, field)),
            ))
        }
    }
}

/// converted = reference [":" code ":" | ";" code ";"]
pub fn converted(input: &[u8]) -> Parsed<'_, Operand> {
    let code = |sign: u8| delimited(char(sign as char), take_till(move |byte| byte == sign), char(sign as char));
    let (input, (reference, output, entry)) = (reference, opt(code(b':')), opt(code(b';'))).parse(input)?;
    Ok((
        input,
        match (output, entry) {
            (Some(code), _) => Operand::Output(reference, code.to_vec()),
            (_, Some(code)) => Operand::Input(reference, code.to_vec()),
            _ => Operand::Reference(reference),
        },
    ))
}

pub fn text(bytes: &[u8]) -> Operand {
    Operand::Text(bytes.to_vec())
}

/// A reference if that is all there is, and else text as it stands.
pub fn reference_or_text(input: &[u8]) -> Operand {
    (converted, space0, eof).parse(input).map_or_else(|_| text(input), |(_, (operand, ..))| operand)
}

pub fn quoted(input: &[u8]) -> Parsed<'_, Operand> {
    let between = |quote: u8| delimited(char(quote as char), take_till(move |byte| byte == quote), char(quote as char));
    alt((between(b'"'), between(b'\''), between(b'\\'))).map(text).parse(input)
}

/// A quoted string, or what comes before a blank, a value mark or one of `stops`.
pub fn word<'a>(stops: &'static [u8]) -> impl FnMut(&'a [u8]) -> Parsed<'a, Operand> {
    let is_end = move |byte: u8| byte == b' ' || byte == b'\t' || byte == VM || stops.contains(&byte);
    move |input| alt((quoted, take_till1(is_end).map(reference_or_text))).parse(input)
}

/// extract = [number] ["," number] | "(" [number] ["," number] ")"
pub fn extract(input: &[u8]) -> Parsed<'_, Extract> {
    let parts = |start: fn(usize) -> Start| {
        (opt(number), opt(preceded(char(','), number)))
            .map(move |(at, length)| Extract { start: at.map_or(Start::Pointer, start), length })
    };
    alt((delimited(char('('), parts(Start::Column), char(')')), parts(Start::Field))).parse(input)
}

/// An A command that gives a value to IF or GO.
pub fn extract_operand(input: &[u8]) -> Parsed<'_, Operand> {
    let end = peek(alt((space1, eof, recognize(one_of("=#<>")))));
    delimited((opt(tag_no_case("N")), tag_no_case("A"), opt(one_of("\"'\\"))), extract, end)
        .map(Operand::Extract)
        .parse(input)
}

/// place = ["DICT"] [file] [id]
pub fn place<'a>(stops: &'static [u8]) -> impl FnMut(&'a [u8]) -> Parsed<'a, Place> {
    move |input| {
        let part = || opt(terminated(word(stops), space0));
        let (input, (_, dictionary, file, id)) =
            (space0, opt((tag_no_case("DICT"), space1)), part(), part()).parse(input)?;
        Ok((input, Place { is_dictionary: dictionary.is_some(), file, id }))
    }
}

/// elements = { element [","] }
pub fn elements(input: &[u8]) -> Parsed<'_, Vec<Element>> {
    let gap = || take_while(|byte: u8| b" \t,".contains(&byte));
    preceded(gap(), many0(terminated(element, gap()))).parse(input)
}

fn element(input: &[u8]) -> Parsed<'_, Element> {
    let amount = || alt((reference.map(Operand::Reference), recognize((opt(char('-')), digit1)).map(text)));
    let position = delimited(char('('), (opt(amount()), opt(preceded((char(','), space0), amount()))), char(')'));
    let hexadecimal =
        alt((reference.map(Operand::Reference), take_while1(|byte: u8| byte.is_ascii_hexdigit()).map(text)));
    let with_argument = alt(((one_of("ISis"), amount().map(Some)), (one_of("Xx"), hexadecimal.map(Some))));
    let letters =
        terminated(satisfy(|letter| letter.is_ascii_alphabetic()), take_while(|byte: u8| byte.is_ascii_alphabetic()));
    alt((
        alt((quoted, converted)).map(Element::Value),
        position.map(|(column, row)| Element::Position(column, row)),
        value(Element::SameLine, char('+')),
        number.map(Element::Lines),
        alt((with_argument, (letters, success(None))))
            .map(|(letter, argument)| Element::Letter(letter.to_ascii_uppercase() as u8, argument)),
    ))
    .parse(input)
}
