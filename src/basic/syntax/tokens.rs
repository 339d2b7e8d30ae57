//! The smallest pieces of the grammar. Each skips the blanks before it, and none crosses a line end unless it says so.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while1};
use nom::character::complete::{digit0, digit1, one_of};
use nom::combinator::{opt, recognize};
use nom::error::{ErrorKind, ParseError};
use nom::{Err, IResult, Parser};
use smallvec::{SmallVec, smallvec};

pub type Input<'a> = &'a [u8];
pub type Parsed<'a, T> = IResult<Input<'a>, T, Problem>;

#[derive(Debug)]
pub struct Problem {
    /// How much input was left, which says where it is.
    pub left: usize,
    pub complaint: Complaint,
    pub number: u16,
}

/// R83's numbers for what the parser finds.
pub mod numbers {
    pub const UNCLOSED_BLOCK: u16 = 101;
    pub const BAD_STATEMENT: u16 = 102;
    pub const NO_CLAUSE: u16 = 107;
    pub const NO_NEXT: u16 = 108;
    pub const NO_COUNTER: u16 = 109;
    pub const NO_END: u16 = 110;
    pub const NO_LOOP_TEST: u16 = 111;
    pub const NO_REPEAT: u16 = 112;
    pub const UNTERMINATED: u16 = 113;
    pub const TOO_LARGE: u16 = 126;
    pub const OTHER_COUNTER: u16 = 154;
}

impl Problem {
    #[inline]
    pub fn new(left: usize, complaint: Complaint) -> Problem {
        Problem { left, complaint, number: numbers::BAD_STATEMENT }
    }
}

/// Gives a failure a number more exact than that of any bad statement.
pub fn numbered<T>(number: u16, parsed: Parsed<T>) -> Parsed<T> {
    parsed.map_err(|error| error.map(|problem| Problem { number, ..problem }))
}

/// The complaint about text that follows a whole statement.
pub fn left_over<T>(input: Input) -> Parsed<T> {
    numbered(numbers::UNTERMINATED, expected(input, "the end of the statement"))
}

#[derive(Debug)]
pub enum Complaint {
    Expected(&'static str),
    Missing(&'static str),
    Said(Cow<'static, str>),
}

impl ParseError<Input<'_>> for Problem {
    fn from_error_kind(input: Input, _: ErrorKind) -> Problem {
        Problem::new(input.len(), Complaint::Expected("something else"))
    }

    fn append(_: Input, _: ErrorKind, problem: Problem) -> Problem {
        problem
    }

    /// Of two failed alternatives, the one that got further knows more.
    fn or(self, other: Problem) -> Problem {
        if other.left < self.left { other } else { self }
    }
}

pub fn expected<'a, T>(input: Input<'a>, what: &'static str) -> Parsed<'a, T> {
    Err(Err::Error(Problem::new(blanks(input).len(), Complaint::Expected(what))))
}

/// A complaint that no other reading of the text can answer.
pub fn refuse<'a, T>(input: Input<'a>, message: impl Into<Cow<'static, str>>) -> Parsed<'a, T> {
    Err(Err::Failure(Problem::new(blanks(input).len(), Complaint::Said(message.into()))))
}

#[inline]
pub fn blanks(mut input: Input) -> Input {
    while let [b' ' | b'\t' | b'\r' | 0x0C, rest @ ..] = input {
        input = rest;
    }
    input
}

#[inline]
pub fn is_name_byte(byte: u8) -> bool {
    // A table, because the parser asks this of almost every byte, and more than once.
    const IS_NAME_BYTE: [bool; 256] = {
        let (mut table, mut byte): ([bool; 256], u8) = ([false; 256], 0);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'$' | b'%' | b'_');
            byte += 1;
        }
        table
    };
    IS_NAME_BYTE[usize::from(byte)]
}

/// The name that starts the text, if any, and what follows it.
#[inline]
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let length = if text.first().is_some_and(u8::is_ascii_alphabetic) {
        text.iter().position(|byte| !is_name_byte(*byte)).unwrap_or(text.len())
    } else {
        0
    };
    text.split_at(length)
}

pub fn ascii(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap_or_default()
}

/// name = letter (letter | digit | "." | "$" | "%" | "_")*
pub fn word<'a>(input: Input<'a>) -> Parsed<'a, &'a str> {
    match split_word(blanks(input)) {
        ([], _) => expected(input, "a name"),
        (word, rest) => Ok((rest, ascii(word))),
    }
}

/// A keyword in any letter case, or punctuation.
#[inline]
pub fn token<'a>(text: &'static str) -> impl Fn(Input<'a>) -> Parsed<'a, ()> + Copy {
    move |input: Input<'a>| match after(input, text) {
        Some(rest) => Ok((rest, ())),
        None => Err(Err::Error(Problem::new(blanks(input).len(), Complaint::Missing(text)))),
    }
}

/// What follows the keyword or punctuation, if the input starts with it.
#[inline(always)]
pub fn after<'a>(input: Input<'a>, text: &str) -> Option<Input<'a>> {
    let input = blanks(input);
    if !input.first()?.eq_ignore_ascii_case(text.as_bytes().first()?) {
        return None;
    }
    if text.len() == 1 && !text.as_bytes()[0].is_ascii_alphabetic() {
        Some(&input[1..])
    } else {
        after_keyword(input, text)
    }
}

fn after_keyword<'a>(input: Input<'a>, text: &str) -> Option<Input<'a>> {
    let (start, rest) = input.split_at_checked(text.len())?;
    let runs_on =
        || rest.first().is_some_and(|next| is_name_byte(*next)) && text.bytes().any(|byte| byte.is_ascii_alphabetic());
    (start.eq_ignore_ascii_case(text.as_bytes()) && !runs_on()).then_some(rest)
}

/// The keywords are in upper case.
#[inline(always)]
pub fn starts_with_any(input: Input, keywords: &[&str]) -> bool {
    let input = blanks(input);
    let Some(first) = input.first().map(u8::to_ascii_uppercase) else { return false };
    keywords.iter().any(|keyword| keyword.as_bytes()[0] == first && after_keyword(input, keyword).is_some())
}

/// Like nom's `separated_list1`, but without spare room, which would nearly double a large program's tree.
pub fn list_of<'a, T>(
    mut separator: impl Parser<Input<'a>, Error = Problem>,
    mut item: impl Parser<Input<'a>, Output = T, Error = Problem>,
) -> impl FnMut(Input<'a>) -> Parsed<'a, Vec<T>> {
    move |input: Input<'a>| {
        let (mut rest, first) = item.parse(input)?;
        let mut items: SmallVec<[T; 4]> = smallvec![first];
        while let Ok((following, _)) = separator.parse(rest) {
            let (following, next) = item.parse(following)?;
            items.push(next);
            rest = following;
        }
        let mut exact = Vec::with_capacity(items.len());
        exact.extend(items);
        Ok((rest, exact))
    }
}

/// A comma, after which the statement may go on to the next line.
pub fn comma(input: Input) -> Parsed<()> {
    let (rest, ()) = token(",")(input)?;
    Ok((if at_line_end(rest) { next_code(rest) } else { rest }, ()))
}

/// number = digits ["." digits] ["E" [sign] digits] | "." digits
pub fn numeral<'a>(input: Input<'a>) -> Parsed<'a, &'a [u8]> {
    let mantissa = alt((recognize((digit1, opt((tag("."), digit0)))), recognize((tag("."), digit1))));
    recognize((mantissa, opt((one_of("Ee"), opt(one_of("+-")), digit1)))).parse(blanks(input))
}

/// string = '"' text '"' | "'" text "'" | '\' text '\'
pub fn string<'a>(input: Input<'a>) -> Parsed<'a, &'a [u8]> {
    let (rest, quote) =
        one_of::<_, _, Problem>("\"'\\")(blanks(input)).or_else(|_| expected(input, "a quoted string"))?;
    let (rest, text) = take_till(|byte| byte == quote as u8 || byte == b'\n').parse(rest)?;
    match rest.split_first() {
        Some((&closing, rest)) if closing != b'\n' => Ok((rest, text)),
        _ => numbered(numbers::UNTERMINATED, refuse(input, format!("this string has no closing {quote}"))),
    }
}

/// label = name | digits ["." digits]
pub fn label<'a>(input: Input<'a>) -> Parsed<'a, &'a str> {
    let numeric = recognize((digit1, opt(take_while1(|byte: u8| byte.is_ascii_digit() || byte == b'.')))).map(ascii);
    alt((word, numeric)).parse(blanks(input)).or_else(|_| expected(input, "a label"))
}

/// A program's name, which may hold almost anything.
pub fn program_name<'a>(input: Input<'a>) -> Parsed<'a, &'a [u8]> {
    let bare = take_while1(|byte: u8| !byte.is_ascii_whitespace() && !b"(;,\"'".contains(&byte));
    alt((string, bare)).parse(blanks(input)).or_else(|_| expected(input, "a program's name"))
}

#[inline]
pub fn is_comment(input: Input) -> bool {
    match blanks(input) {
        [b'*' | b'!', ..] | [b'$', b'*', ..] => true,
        [b'R' | b'r', ..] => after(input, "REM").is_some_and(|rest| !matches!(blanks(rest), [b'=', ..])),
        _ => false,
    }
}

/// Skips semicolons and a comment, up to the next statement or the line's end.
pub fn separators(mut input: Input) -> Input {
    while let [b';', rest @ ..] = blanks(input) {
        input = rest;
    }
    if is_comment(input) { line_end(input) } else { blanks(input) }
}

pub fn line_end(input: Input) -> Input {
    &input[memchr::memchr(b'\n', input).unwrap_or(input.len())..]
}

/// Whether nothing but a comment is left on the line.
pub fn at_line_end(input: Input) -> bool {
    matches!(separators(input), [] | [b'\n', ..])
}

/// Skips to the next thing that is not a separator, a comment or a line end.
pub fn next_code(mut input: Input) -> Input {
    while let [b'\n', rest @ ..] = separators(input) {
        input = rest;
    }
    separators(input)
}
