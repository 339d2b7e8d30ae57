//! Splits one line into tokens. It is forgiving: any text has tokens, and no line depends on another.
//!
//! As in the compiler, a word's position says whether it is a keyword.

use std::ops::Range;

use bstr::ByteSlice;

use super::Language;
use crate::basic::interface::is_statement;

/// Keywords wherever they stand.
const RESERVED: &str = "THEN ELSE TO FROM ON AND OR EQ NE GT LT GE LE MAT GOSUB GOTO DO REPEAT UNTIL WHILE LOCKED CAT \
                        MATCH MATCHES SETTING";
/// Keywords only where no variable could stand.
const CLAUSES: &str = "APPEND ARE AT BEFORE BY CALLING CAPTURING CASE CLOSE ERROR GO IN LIT LITERALLY OFF PASSLIST \
                       RETURNING RTNLIST STEP TRANSACTION TRY USING WITH";
/// Statements that go on with a keyword.
const PHRASES: &str = "BEGIN END PRINTER ECHO BREAK HUSH";
const VSI_CLAUSES: &str = "ACCESS ALLOW ALTERNATE AND AS BY BYTE CONSTANT DECIMAL DEF DOUBLE ELSE EQV ERROR FILE FOR \
                           FUNCTION GFLOAT GOSUB GOTO HANDLER IF IMP IN INDEXED INPUT INTEGER KEY LONG MAP NOT OR \
                           ORGANIZATION OTHERWISE OUTPUT PRIMARY PROGRAM QUAD REAL RECORD RELATIVE RFA SELECT \
                           SEQUENTIAL SFLOAT SINGLE STEP STRING SUB TFLOAT THEN TO UNLESS UNTIL USE USING WHEN WHILE \
                           WORD XFLOAT XOR";
const SENTENCE_CLAUSES: &str = "AND BY BY.DSND BY.EXP DICT EQ FROM GE GT LE LT NE OR THEN TO USING WITH";
/// The words that a new statement follows.
const OPENERS: &str = "THEN ELSE LOCKED DO LOOP ERROR";
/// The statements that a program's name follows, which may hold almost anything.
const NAMING: &str = "CALL ENTER SUBROUTINE FUNCTION PROGRAM";
pub(super) const INCLUDING: &str = "$INCLUDE INCLUDE #INCLUDE $INSERT $CHAIN";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A name or a sign.
    Plain,
    Keyword,
    String,
    Number,
    Comment,
    Label,
    Function,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub range: Range<usize>,
    pub kind: Kind,
    pub starts_statement: bool,
}

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'$' | b'%' | b'@')
}

/// Whether a byte may be in the name of a verb, a file or a field.
pub fn is_sentence_word_byte(byte: u8) -> bool {
    is_word_byte(byte) || b"-&/*!".contains(&byte) || (0x80..0xF8).contains(&byte)
}

/// `words` are in capitals, with a blank between them.
pub(super) fn is_among(word: &[u8], words: &str) -> bool {
    let Some(first) = word.first() else { return false };
    let words = words.as_bytes();
    memchr::memchr_iter(first.to_ascii_uppercase(), words).any(|at| {
        (at == 0 || words[at - 1] == b' ')
            && words.get(at + word.len()).is_none_or(|next| *next == b' ')
            && words.get(at..at + word.len()).is_some_and(|known| known.eq_ignore_ascii_case(word))
    })
}

fn run_of(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().position(|byte| !belongs(*byte)).unwrap_or(text.len())
}

/// The length of the label that the text starts with, and of any colon after it.
fn label_length(text: &[u8], language: Language) -> Option<usize> {
    let digits = run_of(text, |byte| byte.is_ascii_digit() || byte == b'.');
    let (word, rest) = text.split_at(run_of(text, is_word_byte));
    let is_named = rest.starts_with(b":") && !rest.starts_with(b":=") && !is_among(word, "PRINT CRT DISPLAY");
    let length = match language {
        Language::Paragraph => {
            text.fields_with(char::is_whitespace).next()?.strip_suffix(b":").filter(|_| text[0] != b'*')?.len()
        }
        Language::Basic | Language::Vsi | Language::Proc if text.first()?.is_ascii_digit() => digits,
        Language::Basic | Language::Vsi if is_named && !word.is_empty() => word.len(),
        _ => return None,
    };
    Some(length + usize::from(text.get(length) == Some(&b':')))
}

/// The line's tokens, without the blanks between them.
pub fn tokens(line: &[u8], language: Language) -> Vec<Token> {
    let mut scan = Scan { line, tokens: Vec::new(), starts_statement: true };
    let mut at = run_of(line, |byte| byte.is_ascii_whitespace());
    if let Some(length) = label_length(&line[at..], language) {
        scan.tokens.push(Token { range: at..at + length, kind: Kind::Label, starts_statement: false });
        at += length;
    }
    scan.finish(at, language)
}

/// The tokens of an expression, or of the words after a verb.
pub(super) fn continuing(text: &[u8], language: Language) -> Vec<Token> {
    Scan { line: text, tokens: Vec::new(), starts_statement: false }.finish(0, language)
}

struct Scan<'a> {
    line: &'a [u8],
    tokens: Vec<Token>,
    starts_statement: bool,
}

impl Scan<'_> {
    fn finish(mut self, mut at: usize, language: Language) -> Vec<Token> {
        loop {
            at += run_of(&self.line[at..], |byte| byte.is_ascii_whitespace());
            let rest = &self.line[at..];
            let (length, kind) = match language {
                _ if rest.is_empty() => return self.tokens,
                Language::Basic => self.basic(rest),
                Language::Vsi => self.vsi(rest),
                Language::Proc if self.starts_statement => proc_command(rest),
                Language::Proc | Language::Paragraph => self.sentence(rest),
                _ => (rest.len(), Kind::Plain),
            };
            self.tokens.push(Token { range: at..at + length, kind, starts_statement: self.starts_statement });
            let follows = |words| kind == Kind::Keyword && is_among(&rest[..length], words);
            self.starts_statement = match language {
                Language::Basic => rest[0] == b';' && !self.is_in_brackets() || follows(OPENERS),
                Language::Vsi => rest[0] == b'\\' || follows("THEN ELSE"),
                _ => follows("THEN"),
            };
            at += length;
        }
    }

    fn text(&self, token: &Token) -> &[u8] {
        &self.line[token.range.clone()]
    }

    fn follows(&self, keywords: &str) -> bool {
        self.tokens.last().is_some_and(|last| last.kind == Kind::Keyword && is_among(self.text(last), keywords))
    }

    fn verb_is(&self, keywords: &str) -> bool {
        let verb = self.tokens.iter().rfind(|token| token.starts_statement);
        verb.is_some_and(|verb| verb.kind == Kind::Keyword && is_among(self.text(verb), keywords))
    }

    /// Whether a parenthesis of this statement is open, as in `LOCATE(X, A; P)`.
    fn is_in_brackets(&self) -> bool {
        let own = self.tokens.iter().rev().take_while(|token| !token.starts_statement);
        own.map(|token| i32::from(self.text(token) == b"(") - i32::from(self.text(token) == b")")).sum::<i32>() > 0
    }

    fn follows_operand(&self) -> bool {
        self.tokens.last().is_some_and(|last| match last.kind {
            Kind::Plain => self.text(last).last().is_some_and(|byte| is_word_byte(*byte) || b")]>".contains(byte)),
            kind => kind != Kind::Keyword,
        })
    }

    fn basic(&self, rest: &[u8]) -> (usize, Kind) {
        let marked = usize::from(self.starts_statement && rest[0] == b'#');
        let (word, after) = rest.split_at(marked + run_of(&rest[marked..], is_word_byte));
        let is_first_argument = self.tokens.last().is_some_and(|last| last.starts_statement);
        let is_directive = self
            .tokens
            .first()
            .is_some_and(|first| first.kind == Kind::Keyword && is_among(self.text(first), INCLUDING));
        match rest {
            [b'*' | b'!', ..] | [b'$', b'*', ..] if self.starts_statement => (rest.len(), Kind::Comment),
            [b'"' | b'\'' | b'\\', ..] => (string_length(rest), Kind::String),
            [b';' | b'(', ..] => (1, Kind::Plain),
            _ if is_directive && !self.starts_statement => match run_of(rest, |byte| byte > b' ' && byte != b';') {
                1 if b"*!".contains(&rest[0]) => (rest.len(), Kind::Comment),
                length => (length.max(1), Kind::Plain),
            },
            _ if is_first_argument && self.follows(NAMING) => {
                (run_of(rest, |byte| byte > b' ' && !b"(;,\"'".contains(&byte)).max(1), Kind::Function)
            }
            _ if word.is_empty() => (run_of(rest, |byte| !byte.is_ascii()).max(1), Kind::Plain),
            [b'0'..=b'9' | b'.', ..] => (word.len(), Kind::Number),
            [b'@', ..] => (word.len(), Kind::Function),
            _ if self.starts_statement && is_assigned(after) => (word.len(), Kind::Plain),
            _ if self.starts_statement && is_among(word, "REM") => (rest.len(), Kind::Comment),
            [b'$' | b'#', ..] if self.starts_statement => (word.len(), Kind::Keyword),
            _ if self.starts_statement && is_statement(word) || self.is_clause(word) => (word.len(), Kind::Keyword),
            _ if !self.starts_statement && after.starts_with(b"(") => (word.len(), Kind::Function),
            _ => (word.len(), Kind::Plain),
        }
    }

    fn is_clause(&self, word: &[u8]) -> bool {
        is_among(word, RESERVED)
            || match word.eq_ignore_ascii_case(b"ERROR") {
                true => self.follows("ON"),
                false => is_among(word, CLAUSES) && (self.follows_operand() || self.follows(PHRASES)),
            }
    }

    fn vsi(&self, rest: &[u8]) -> (usize, Kind) {
        let (word, after) = rest.split_at(run_of(rest, is_word_byte));
        match rest[0] {
            b'!' => (rest.len(), Kind::Comment),
            b'"' | b'\'' => (string_length(rest), Kind::String),
            _ if word.is_empty() => (run_of(rest, |byte| !byte.is_ascii()).max(1), Kind::Plain),
            b'0'..=b'9' | b'.' => (word.len(), Kind::Number),
            b'%' => (word.len(), Kind::Keyword),
            _ if self.starts_statement && is_assigned(after) => (word.len(), Kind::Plain),
            _ if self.starts_statement && is_among(word, "REM") => (rest.len(), Kind::Comment),
            _ if self.starts_statement || is_among(word, VSI_CLAUSES) => (word.len(), Kind::Keyword),
            _ if after.starts_with(b"(") => (word.len(), Kind::Function),
            _ => (word.len(), Kind::Plain),
        }
    }

    fn sentence(&self, rest: &[u8]) -> (usize, Kind) {
        let word = &rest[..run_of(rest, is_sentence_word_byte)];
        match rest {
            [b'*'] | [b'*', b' ' | b'*' | b'-' | b'=', ..] if self.starts_statement => (rest.len(), Kind::Comment),
            [b'<', b'<', ..] => (rest.find(">>").map_or(rest.len(), |end| end + 2), Kind::Function),
            _ if !self.starts_statement && self.verb_is("DISPLAY DATA") => {
                (rest.find("<<").unwrap_or(rest.len()), Kind::Plain)
            }
            [b'"' | b'\'' | b'\\', ..] => (string_length(rest), Kind::String),
            _ if word.is_empty() => (1, Kind::Plain),
            _ if self.starts_statement || is_among(word, SENTENCE_CLAUSES) => (word.len(), Kind::Keyword),
            [b'@' | b'%', ..] => (word.len(), Kind::Function),
            _ if word.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.') => (word.len(), Kind::Number),
            _ => (word.len(), Kind::Plain),
        }
    }
}

/// A string that is never closed runs to the end.
fn string_length(rest: &[u8]) -> usize {
    rest[1..].find_byte(rest[0]).map_or(rest.len(), |end| end + 2)
}

/// Whether what follows a statement's first word makes that word a variable.
fn is_assigned(after: &[u8]) -> bool {
    let mut depth = 0;
    let closes = |byte: &u8| {
        depth += i32::from(*byte == b'(') - i32::from(*byte == b')');
        depth == 0
    };
    match after {
        [b'<' | b'[', ..] => true,
        // An element is assigned, but `IF(A) = 1 THEN` is a test.
        [b'(', ..] => after.iter().position(closes).is_some_and(|end| {
            let rest = &after[end + 1..];
            !rest.starts_with(b"(")
                && is_assigned(rest)
                && !rest.fields_with(char::is_whitespace).any(|word| is_among(word, "THEN ELSE DO"))
        }),
        _ => matches!(after.trim_ascii_start(), [b'=', ..] | [b'+' | b'-' | b':' | b'/', b'=', ..]),
    }
}

/// A PROC's command runs straight into its text, as in `HLIST` and `OHello`.
fn proc_command(rest: &[u8]) -> (usize, Kind) {
    match rest {
        [b'C', ..] => (rest.len(), Kind::Comment),
        [b'H' | b'O' | b'X', ..] => (1, Kind::Keyword),
        [b'I', b'H', ..] => (2, Kind::Keyword),
        _ => (run_of(rest, |byte| byte.is_ascii_alphabetic() || byte == b'-').max(1), Kind::Keyword),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each byte of the line as the initial of its kind.
    fn initials(line: &str, language: Language) -> String {
        let mut initials = vec![b' '; line.len()];
        for token in tokens(line.as_bytes(), language).into_iter().filter(|token| token.kind != Kind::Plain) {
            initials[token.range].fill(format!("{:?}", token.kind).as_bytes()[0]);
        }
        String::from_utf8(initials).unwrap()
    }

    #[test]
    fn words_are_keywords_by_their_place() {
        for (language, line, expected) in [
            (Language::Basic, "10 IF X THEN PRINT LEN('a;b') ;* why", "LL KK   KKKK KKKKK FFF SSSSS   CCCCC"),
            (Language::Basic, "PRINT = A * 2", "            N"),
            (Language::Basic, "DONE: RETURN", "LLLLL KKKKKK"),
            (Language::Basic, "IF ERROR * STEP THEN CALL *A-B", "KK              KKKK KKKK FFFF"),
            (Language::Basic, "LOCATE(A,B;IN) ELSE DATA(1) = 2", "KKKKKK         KKKK      N    N"),
            (Language::Vsi, r"10 A% = 1 \ PRINT CAT IF A% ! why", "LL      N   KKKKK     KK    CCCCC"),
            (Language::Proc, "20 HLIST %2", "LL K     FF"),
            (Language::Paragraph, "CT BP <<Which>>", "KK    FFFFFFFFF"),
        ] {
            assert_eq!(initials(line, language), expected, "{line}");
        }
    }
}
