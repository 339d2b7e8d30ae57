//! The functions that cut, search and change strings. Positions count bytes, from 1.

use bstr::ByteSlice;

use super::{Arguments, Builtin, Gives, Run, TEXT, function};

use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::registers::append;

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("ASCII|ASC", "ASCII(string)", "The code of the first character, or 0.", "s", Gives::Integer,
        Run::Integer(ascii)),
    function("CHR$", "CHR$(code)", "The character that has this code.", "i", TEXT, Run::Text(chr_text)),
    function("EDIT$|CVT$$", "EDIT$(string, flags)",
        "Tidies a string. Add up: 1 clears parity bits, 2 drops blanks and tabs, 4 drops line ends and their like, 8 \
         drops leading blanks, 16 shortens runs of blanks, 32 makes capitals, 64 turns [ ] into ( ), 128 drops \
         trailing blanks, 256 spares what is in quotes.", "si", TEXT, Run::Text(edit)),
    function("INSTR", "INSTR(start, string, sought)", "Where one string is in another, from a position on; or 0.",
        "iss", Gives::Integer, Run::Integer(instr)),
    function("LEFT$|LEFT", "LEFT$(string, length)", "The start of a string.", "si", TEXT, Run::Text(left_text)),
    function("LEN", "LEN(string)", "The number of bytes in a string.", "s", Gives::Length, Run::Integer(len)),
    function("MID$|MID", "MID$(string, start, length)", "Part of a string, by its length.", "sii", TEXT,
        Run::Text(mid_text)),
    function("POS", "POS(string, sought, start)", "Where one string is in another, from a position on; or 0.", "ssi",
        Gives::Integer, Run::Integer(pos)),
    function("RIGHT$|RIGHT", "RIGHT$(string, start)", "A string from a position on. The number is not a length.", "si",
        TEXT, Run::Text(right_text)),
    function("SEG$", "SEG$(string, first, last)", "Part of a string, by its first and last positions.", "sii", TEXT,
        Run::Text(seg_text)),
    function("SPACE$", "SPACE$(count)", "So many blanks.", "i", TEXT, Run::Text(space_text)),
    function("STRING$", "STRING$(count, code)", "So many of one character.", "ii", TEXT, Run::Text(string_text)),
    function("TRM$", "TRM$(string)", "A string without its trailing blanks and tabs.", "s", TEXT, Run::Text(trm_text)),
    function("XLATE$|XLATE", "XLATE$(string, table)",
        "Replaces each character by the table's entry for its code, counting from 0. A null or missing entry drops it.",
        "ss", TEXT, Run::Text(translate)),
];

fn ascii(x: &Arguments) -> Outcome<i64> {
    Ok(x.text(0).first().map_or(0, |code| (*code).into()))
}

fn chr_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, &[x.integer(0) as u8])
}

fn instr(x: &Arguments) -> Outcome<i64> {
    Ok(search(x.text(1), x.text(2), x.count(0)))
}

fn left_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, part(x.text(0), 1, x.count(1)))
}

fn len(x: &Arguments) -> Outcome<i64> {
    Ok(x.text(0).len() as i64)
}

fn mid_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, part(x.text(0), x.count(1), x.count(2)))
}

fn pos(x: &Arguments) -> Outcome<i64> {
    Ok(search(x.text(0), x.text(1), x.count(2)))
}

fn right_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, part(x.text(0), x.count(1), usize::MAX))
}

fn seg_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, part(x.text(0), x.count(1), (x.count(2) + 1).saturating_sub(x.count(1).max(1))))
}

fn space_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    repeat(out, x.count(0), b' ')
}

fn string_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    repeat(out, x.count(0), x.integer(1) as u8)
}

fn trm_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, trimmed(x.text(0)))
}

#[inline]
pub fn give(out: &mut Vec<u8>, text: &[u8]) -> Outcome {
    append(out, text);
    Ok(())
}

pub fn repeat(out: &mut Vec<u8>, count: usize, byte: u8) -> Outcome {
    if count > usize::from(u16::MAX) {
        return Err(fault::STRING_TOO_LONG);
    }
    out.resize(count, byte);
    Ok(())
}

#[inline]
pub fn part(text: &[u8], start: usize, length: usize) -> &[u8] {
    let rest = text.get(start.saturating_sub(1)..).unwrap_or_default();
    &rest[..length.min(rest.len())]
}

pub fn search(text: &[u8], sought: &[u8], start: usize) -> i64 {
    let skipped = start.saturating_sub(1).min(text.len());
    let found = match sought {
        [only] => text[skipped..].find_byte(*only),
        _ => text[skipped..].find(sought),
    };
    found.map_or(0, |index| (skipped + index + 1) as i64)
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub fn trimmed(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|byte| !is_blank(*byte)).map_or(0, |last| last + 1)]
}

fn translate(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    out.extend(x.text(0).iter().filter_map(|code| x.text(1).get(usize::from(*code))).filter(|entry| **entry != 0));
    Ok(())
}

fn edit(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    let has = |flag: i64| x.integer(1) & flag != 0;
    let mut quote: Option<u8> = None;
    for byte in x.text(0).iter().map(|byte| if has(1) { byte & 127 } else { *byte }) {
        let is_dropped = is_blank(byte) && (has(2) || has(8) && out.is_empty() || has(16) && out.last() == Some(&b' '));
        match byte {
            _ if quote.is_some() => {
                quote.take_if(|quote| *quote == byte);
                out.push(byte);
            }
            b'"' | b'\'' if has(256) => out.push(*quote.insert(byte)),
            0 | b'\n' | 12 | b'\r' | 27 | 127 if has(4) => {}
            _ if is_dropped => {}
            b'\t' if has(16) => out.push(b' '),
            b'[' if has(64) => out.push(b'('),
            b']' if has(64) => out.push(b')'),
            _ => out.push(if has(32) { byte.to_ascii_uppercase() } else { byte }),
        }
    }
    if has(128) && quote.is_none() {
        out.truncate(trimmed(out).len());
    }
    Ok(())
}

/// LSET and RSET: the old string, the value, and whether it goes at the right.
pub fn justify(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    let (width, value) = (x.text(0).len(), x.text(1));
    let kept = width.min(value.len());
    out.resize(width, b' ');
    match x.integer(2) {
        0 => out[..kept].copy_from_slice(&value[..kept]),
        _ => out[width - kept..].copy_from_slice(&value[value.len() - kept..]),
    }
    Ok(())
}

/// The MID$ statement: the old string, the value, the start, and perhaps a length.
pub fn overwrite(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    out.extend_from_slice(x.text(0));
    let value = part(x.text(1), 1, if x.operands.len() > 3 { x.count(3) } else { usize::MAX });
    out.iter_mut().skip(x.count(2).saturating_sub(1)).zip(value).for_each(|(old, new)| *old = *new);
    Ok(())
}
