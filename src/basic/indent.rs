//! FORMAT: indents source by its blocks, and changes nothing else.

use bstr::ByteSlice;

use super::syntax::tokens::split_word;
use crate::value::{FM, dynamic};

const MARGIN: usize = 6;
const STEP: usize = 3;

pub fn format(source: &[u8]) -> Vec<u8> {
    // Whether each open block is an arm of BEGIN CASE.
    let mut open = Vec::new();
    let lines = dynamic::fields(source).map(|line| {
        let (label, code) = split_label(line.trim_ascii());
        if code.is_empty() || label.is_empty() && (b"*!".contains(&line[0]) || code.starts_with(b"$")) {
            return line.trim_ascii().to_vec();
        }
        let mut depth = open.len();
        for (index, words) in statements(code).iter().enumerate() {
            let least = follow(&words.iter().map(Vec::as_slice).collect::<Vec<&[u8]>>(), &mut open);
            depth = if index == 0 { least } else { depth };
        }
        [label, &b" ".repeat((MARGIN + STEP * depth).saturating_sub(label.len()).max(1)), code].concat()
    });
    dynamic::join(lines.collect::<Vec<Vec<u8>>>(), FM)
}

/// Opens and closes blocks for one statement, and gives the depth to show it at.
fn follow(words: &[&[u8]], open: &mut Vec<bool>) -> usize {
    if matches!(words, [b"CASE", ..] | [b"END", b"CASE", ..]) {
        open.pop_if(|is_arm| *is_arm);
    }
    let is_middle = matches!(words, [b"WHILE" | b"UNTIL" | b"CATCH", ..]) && !open.is_empty();
    if matches!(words, [b"END" | b"NEXT", ..]) || words.last() == Some(&&b"REPEAT"[..]) && words[0] != b"LOOP" {
        open.pop();
    }
    let depth = open.len().saturating_sub(usize::from(is_middle));
    match words {
        [_, b"=", ..] | [b"LOOP", .., b"REPEAT"] => {}
        [b"CASE", ..] => open.push(true),
        [b"FOR" | b"LOOP" | b"BEGIN" | b"TRY", ..] | [.., b"THEN" | b"ELSE" | b"LOCKED"] | [.., b"ON", b"ERROR"] => {
            open.push(false)
        }
        _ => {}
    }
    depth
}

fn split_label(line: &[u8]) -> (&[u8], &[u8]) {
    let length = line.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"._$%".contains(byte)).count();
    match &line[length..] {
        [b':', rest @ ..] if length > 0 && !rest.starts_with(b"=") => (&line[..=length], rest.trim_ascii_start()),
        rest if line.first().is_some_and(u8::is_ascii_digit) && rest.starts_with(b" ") => {
            (&line[..length], rest.trim_ascii_start())
        }
        _ => (b"", line),
    }
}

/// The words and signs of each statement, in upper case, up to any comment.
fn statements(mut rest: &[u8]) -> Vec<Vec<Vec<u8>>> {
    let mut statements = vec![Vec::new()];
    while let (Some(first), Some(words)) = (rest.first(), statements.last_mut()) {
        let length = match first {
            b'"' | b'\'' | b'\\' => rest[1..].find_byte(*first).map_or(rest.len(), |end| end + 2),
            _ => split_word(rest).0.len().max(1),
        };
        let word = rest[..length].to_ascii_uppercase();
        let starts_statement = words.last().is_none_or(|last| last == b"THEN" || last == b"ELSE");
        match &word[..] {
            b"*" | b"!" | b"REM" if starts_statement => break,
            b";" => statements.push(Vec::new()),
            _ => words.push(word),
        }
        rest = rest[length..].trim_ascii_start();
    }
    statements
}
