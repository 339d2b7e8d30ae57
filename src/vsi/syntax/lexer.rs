//! Cuts source into tokens, and drops comments and continuation marks.

use bstr::ByteSlice;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while};
use nom::character::complete::{char, digit0, digit1, one_of, satisfy, space0};
use nom::combinator::{not, opt, recognize};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::At;
use super::tree::Name;
use crate::value::FM;

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Word(Name),
    Number(Name),
    /// A string, or with either letter a literal such as `X"FF"W`.
    Quoted {
        radix: Option<char>,
        text: Vec<u8>,
        suffix: Option<char>,
    },
    Symbol(&'static str),
    /// With its `%`.
    Directive(Name),
    LineNumber(u32),
    /// What follows DATA.
    Data(Vec<u8>),
    Bad(&'static str),
    LineEnd,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub at: At,
    pub kind: Kind,
}

/// Longer symbols come before their beginnings.
const SYMBOLS: &[&str] = &[
    "::", "**", "<>", "><", "<=", "=<", ">=", "=>", "==", "(", ")", ",", ";", "=", "+", "-", "*", "/", "^", "<", ">",
    "#", ":", "\\",
];

const LONGEST_NAME: usize = 31;

type Lexed<'a, T> = IResult<&'a [u8], T, ()>;

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$')
}

fn capitals(text: &[u8]) -> Name {
    text.to_ascii_uppercase().to_str_lossy().into()
}

/// letter { letter | digit | _ | . | $ } [ % [ $ ] ]
fn word(input: &[u8]) -> Lexed<'_, &[u8]> {
    recognize((
        satisfy(|first| first.is_ascii_alphabetic()),
        take_while(is_name_byte),
        opt((char('%'), opt(char('$')))),
    ))
    .parse(input)
}

/// digits [ . digits ] [ E [ [ sign ] digits ] ] [ % ]
fn number(input: &[u8]) -> Lexed<'_, &[u8]> {
    let mantissa = alt((recognize((digit1, opt((char('.'), digit0)))), recognize((char('.'), digit1))));
    let power = alt((recognize((opt(one_of("+-")), digit1)), recognize(not(satisfy(|next| is_name_byte(next as u8))))));
    recognize((mantissa, opt((one_of("Ee"), power)), opt(char('%')))).parse(input)
}

/// [ radix ] "text" [ type ]
///
/// Beside text that is plainly no number, a letter is a variable, as in `PRINT X"PAYS"F`. So is a letter
/// before a blank, unless a type follows.
fn quoted(input: &[u8]) -> Lexed<'_, Kind> {
    let between = |quote: char| delimited(char(quote), take_till(move |byte: u8| byte == quote as u8), char(quote));
    let (rest, (radix, gap, text)) =
        (opt(one_of("ABDOXabdox")), space0, alt((between('"'), between('\'')))).parse(input)?;
    let radix = radix.map(|letter| letter.to_ascii_uppercase());
    let may_be_number = match radix {
        Some('A') => text.len() == 1,
        Some('X') => text.iter().all(u8::is_ascii_hexdigit),
        _ => text.iter().any(u8::is_ascii_digit) && text.iter().all(|byte| b"0123456789+-.Ee ".contains(byte)),
    };
    if radix.is_some() && !may_be_number {
        return Err(nom::Err::Error(()));
    }
    let suffix = terminated(
        one_of("BWLQFDGHSTXPCbwlqfdghstxpc"),
        not(satisfy(|next| is_name_byte(next as u8) || "%(".contains(next))),
    );
    let (rest, suffix) = if may_be_number { opt(suffix).parse(rest)? } else { (rest, None) };
    if !gap.is_empty() && suffix.is_none() {
        return Err(nom::Err::Error(()));
    }
    Ok((rest, Kind::Quoted { radix, text: text.to_vec(), suffix: suffix.map(|letter| letter.to_ascii_uppercase()) }))
}

fn symbol(input: &[u8]) -> Lexed<'_, Kind> {
    let found: &'static str =
        SYMBOLS.iter().find(|symbol| input.starts_with(symbol.as_bytes())).ok_or(nom::Err::Error(()))?;
    tag(found).map(|_| Kind::Symbol(found)).parse(input)
}

fn token(input: &[u8]) -> (&[u8], Kind) {
    let lexed = alt((
        quoted,
        word.map(|text| match text.len() {
            ..=LONGEST_NAME => Kind::Word(capitals(text)),
            _ => Kind::Bad("A name has at most 31 characters."),
        }),
        number.map(|text| Kind::Number(capitals(text))),
        symbol,
        recognize(preceded(char('%'), word)).map(|text| Kind::Directive(capitals(text))),
    ))
    .parse(input);
    lexed.unwrap_or(match input[0] {
        b'"' | b'\'' => (&[], Kind::Bad("This string has no closing quote.")),
        _ => (&[], Kind::Bad("This character has no meaning here.")),
    })
}

fn skip_blanks(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|byte| **byte <= b' ').count()..]
}

fn line_number(text: &[u8]) -> Option<(&[u8], u32)> {
    let lexed: Lexed<'_, &[u8]> = terminated(digit1, not(one_of("%."))).parse(text);
    lexed.ok().map(|(rest, digits)| (rest, digits.to_str_lossy().parse().unwrap_or(u32::MAX)))
}

/// What follows the `!` that closes a comment, when it looks like code. Programs also use `!` in mere prose.
fn after_comment<'a>(comment: &'a [u8], before: Option<&Token>) -> &'a [u8] {
    let rest: &[u8] = comment.find_byte(b'!').map_or(&[], |end| skip_blanks(&comment[end + 1..]));
    let is_unfinished =
        before.is_some_and(|token| matches!(token.kind, Kind::Symbol(symbol) if !");:".contains(symbol)));
    let starts_statement = word(rest).is_ok_and(|(after, first)| {
        skip_blanks(after).starts_with(b"=") || super::statements::starts_with(&capitals(first))
    });
    if is_unfinished || starts_statement || matches!(rest, [b'\\' | b';', ..]) { rest } else { &[] }
}

/// The source is lines between field marks.
pub fn tokens(source: &[u8], file: u32) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut is_continued, mut is_numbered, mut in_remark): (bool, bool, bool) = (false, false, false);
    for (index, line) in source.split(|byte| *byte == FM).enumerate() {
        let line = line.trim_ascii_end();
        let continues = line.ends_with(b"&");
        let line = &line[..line.len() - usize::from(continues)];
        let at = |rest: &[u8]| At { file, line: index as u32 + 1, column: (line.len() - rest.len()) as u32 + 1 };
        let mut rest = skip_blanks(line);
        let first = tokens.len();
        let is_between_statements: bool = !is_continued || tokens.last().is_none_or(|last| last.kind == Kind::LineEnd);
        if is_between_statements && let Some((after, number)) = line_number(rest) {
            tokens.push(Token { at: at(rest), kind: Kind::LineNumber(number) });
            (rest, is_numbered, in_remark) = (skip_blanks(after), true, false);
        }
        if let (true, Some(Token { kind: Kind::Data(text), .. })) = (is_continued, tokens.last_mut()) {
            text.extend_from_slice(std::mem::take(&mut rest));
        }
        while !rest.is_empty() && !in_remark {
            if let Some(comment) = rest.strip_prefix(b"!") {
                rest = after_comment(comment, tokens[first..].last());
                continue;
            }
            let (after, kind) = token(rest);
            let starts_statement = tokens.last().is_none_or(|last| match &last.kind {
                Kind::Word(word) => matches!(&**word, "THEN" | "ELSE"),
                other => matches!(other, Kind::LineEnd | Kind::LineNumber(_) | Kind::Symbol("\\" | ":")),
            });
            let keyword = if let (true, Kind::Word(word)) = (starts_statement, &kind) { word } else { "" };
            if keyword == "REM" {
                if !is_numbered && file == 0 {
                    tokens.push(Token {
                        at: at(rest),
                        kind: Kind::Bad("REM needs line numbers. Start a comment with !."),
                    });
                }
                in_remark = true;
            } else if keyword == "DATA" {
                tokens
                    .extend([Token { at: at(rest), kind }, Token { at: at(after), kind: Kind::Data(after.to_vec()) }]);
                break;
            } else {
                tokens.push(Token { at: at(rest), kind });
            }
            rest = skip_blanks(after);
        }
        is_continued = continues && (is_continued || !line.is_empty());
        if !is_continued || in_remark {
            in_remark &= is_numbered || is_continued;
            tokens.push(Token { at: at(&[]), kind: Kind::LineEnd });
        }
    }
    let at = tokens.last().map_or(At { file, line: 1, column: 1 }, |last| last.at);
    tokens.push(Token { at, kind: Kind::LineEnd });
    tokens
}
