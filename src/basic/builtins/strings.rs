//! Functions that measure, make and change strings.

use std::ops::Range;

use bstr::ByteSlice;

use super::{DONE, Family, operator, pieces, pure, statement};
use crate::basic::vm::{Context, Run};
use crate::conv::{characters, ebcdic};
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::{Value, display, is_mark, order};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Strings", setup: "", builtins: &[
    pure("LEN(string)", "The length in bytes or, with NLS on, in characters.", "LEN('harbour') => 7", len),
    pure("LEFT(string, #count)", "The first so many characters.", "LEFT('anchor', 3) => anc", left),
    pure("RIGHT(string, #count)", "The last so many characters.", "RIGHT('anchor', 2) => or", right),
    pure("CHAR(%code)", "The character with this code.", "CHAR(65) => A", char_function),
    pure("SEQ(string)", "The code of the first character.", "SEQ('A') => 65", seq),
    pure("STR(string, #count)", "The string repeated. A count below 1 gives the empty string.",
        "STR('-=', 3) => -=-=-=", str_function),
    pure("SPACE(#count)", "So many blanks.", "'a':SPACE(3):'b' => a   b", space),
    pure("UPCASE(string)", "The string in upper case.", "UPCASE('Oak 1') => OAK 1", upcase),
    pure("DOWNCASE|LOWCASE(string)", "The string in lower case.", "DOWNCASE('Oak') => oak", downcase),
    pure("QUOTE|DQUOTE(string)", "The string in double quotes.", "QUOTE('hull') => \"hull\"", quote),
    pure("SQUOTE(string)", "The string in single quotes.", "SQUOTE('hull') => 'hull'", squote),
    pure("ALPHA(string)", "1 if the string has letters and nothing else.", "ALPHA('Word'):ALPHA('a1') => 10",
        is_alphabetic)
        .or_in(Switch::CacheRuntime, is_alphabetic_between_marks),
    pure("TRIM(string [, character [, option]])",
        "Removes leading, trailing and repeated blanks, or that character. The options: L leading, T trailing, B both, \
         A all, R as usual; F, E and D are L, T and R for blanks.",
        "TRIM('  two   words '):TRIM('0070', '0', 'L') => two words70", trim),
    pure("TRIMF(string)", "Removes leading blanks and tabs.", "TRIMF('  a '):'|' => a |", trimf),
    pure("TRIMB(string)", "Removes trailing blanks and tabs.", "'|':TRIMB(' a  '):'|' => | a|", trimb),
    pure("INDEX(string, substring, #occurrence)", "Where that occurrence of the substring starts, or 0.",
        "INDEX('banana', 'an', 2) => 4", index_function),
    pure("COUNT(string, substring)", "How often the substring occurs.", "COUNT('banana', 'an') => 2", count_function),
    pure("DCOUNT(string, delimiter)", "How many parts the delimiter divides the string into; 0 for the empty string.",
        "DCOUNT('a,b,', ',') => 3", count_parts)
        .or_in(Switch::R83Runtime, count_parts_if_delimited),
    pure("CHANGE|SWAP(string, old, new [, #count [, #first]])",
        "Replaces every occurrence of a substring, or so many, from the first or another.",
        "CHANGE('la la la', 'la', 'do', 1, 2) => la do la", change_function),
    pure("EREPLACE(string, old, new [, #count [, #first]])",
        "CHANGE, except that an empty substring puts the new one in front.", "EREPLACE('door', '', 'in') => indoor",
        replace_or_prefix),
    statement("CHANGE|SWAP old {TO|WITH} new IN &variable", "Replaces every occurrence of a substring in a variable.",
        "S = 'a-b'; CHANGE '-' TO '++' IN S; PRINT S => a++b", change_variable),
    pure("CONVERT(old, new, string)",
        "Replaces each old character with the new one in the same place, or deletes it if there is none.",
        "CONVERT('ab-', 'AB', 'a-b-c') => ABc", convert_function),
    statement("CONVERT old TO new IN &variable", "Does what the function CONVERT does, to a variable.",
        "S = 'a,b'; CONVERT ',' TO @VM IN S; PRINT S => a]b", convert_variable),
    pure("EXCHANGE(string, old, new)", "Replaces one byte with another, each given in hexadecimal; FF deletes it.",
        "EXCHANGE('a.b', '2E', '2D') => a-b", exchange),
    pure("COMPARE(left, right [, justification])",
        "-1, 0 or 1 as the strings would sort, left-justified or, with R, right-justified.",
        "COMPARE('B100', 'B99', 'R') => 1", compare),
    pure("CHECKSUM(string)", "A number of five digits that changes when the string does; 0 for the empty string.",
        "CHECKSUM('a') = CHECKSUM('b') => 0", checksum),
    pure("SOUNDEX(string)", "A letter and three digits that stand for the sound of a name.",
        "SOUNDEX('Rupert') => R163", soundex)
        .or_in(Switch::CacheRuntime, soundex_or_zeros),
    pure("ASCII(string)", "Translates from EBCDIC.", "ASCII(CHAR(193)) => A", ascii),
    pure("EBCDIC(string)", "Translates to EBCDIC, code page 037.", "SEQ(EBCDIC('A')) => 193", ebcdic),
    operator("tail(string, #count)", tail),
    operator("overlay(&string, new, %first [, #second [, #third]])", overlay),
]};

fn len(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(vm.length(&args[0]).into())
}

fn left(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].bytes()[vm.span(&args[0], 0, args[1].count())].into())
}

fn right(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].bytes()[last(vm, &args[0], args[1].count())].into())
}

fn char_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    code_in(vm, &args[0]).map(|code| character(vm, code))
}

fn seq(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(code_of(vm, args[0].bytes()).into())
}

fn str_function(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    repeat(args[0].bytes(), args[1].count()).map(Value::from)
}

fn space(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    repeat(b" ", args[0].count()).map(Value::from)
}

fn upcase(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(recased(vm, &args[0], characters::upper_case))
}

fn downcase(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(recased(vm, &args[0], characters::lower_case))
}

fn quote(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok([b"\"", args[0].bytes(), b"\""].concat().into())
}

fn squote(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok([b"'", args[0].bytes(), b"'"].concat().into())
}

fn trimf(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(without_leading(args[0].bytes(), None).into())
}

fn trimb(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(without_trailing(args[0].bytes(), None).into())
}

fn index_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(index(vm, args[0].bytes(), args[1].bytes(), args[2].int()).into())
}

fn count_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(count(vm, &args[0], args[1].bytes()).into())
}

fn change_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    change(vm, &args[0], &args[1], &args[2], args[3].count(), args[4].count())
}

fn checksum(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Value::Int(if args[0].bytes().is_empty() {
        0
    } else {
        i64::from(10_000 + crc32fast::hash(args[0].bytes()) % 55_536)
    }))
}

fn ascii(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].bytes().iter().copied().map(ebcdic::to_latin1).collect::<Vec<u8>>().into())
}

fn ebcdic(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].bytes().iter().copied().map(ebcdic::from_latin1).collect::<Vec<u8>>().into())
}

fn last(vm: &Context, string: &Value, count: usize) -> Range<usize> {
    vm.span(string, vm.length(string).saturating_sub(count), count)
}

/// `string[count]`
fn tail_span(vm: &Context, string: &Value, count: &Value) -> Range<usize> {
    if vm.has(Switch::OneCharacterSubstring) {
        vm.substring_span(string, count.int(), 1)
    } else {
        last(vm, string, count.count())
    }
}

fn tail(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(if args[0].is_null() { Value::Null } else { args[0].bytes()[tail_span(vm, &args[0], &args[1])].into() })
}

/// Assignment to a substring, in any of its three forms.
fn overlay(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [string, new, first, second, third] = args else { return DONE };
    let string = vm.editable(string)?;
    if third.given().is_some() {
        *string =
            pieces::stored(string.bytes(), vm.text(first.clone())?.bytes(), second.int(), third.int(), new.bytes())?
                .into();
        return DONE;
    }
    let first: Value = vm.number(first)?.into();
    let has_start = second.given().is_some();
    let span =
        if has_start { vm.substring_span(string, first.int(), second.int()) } else { tail_span(vm, string, &first) };
    // A start past the end is reached with blanks.
    let padding = if has_start && span.start == string.byte_length() {
        first.count().saturating_sub(vm.length(string) + 1)
    } else {
        0
    };
    STRING_BYTES.check(padding.saturating_add(string.byte_length() + new.byte_length() - span.len()))?;
    if padding > 0 {
        string.append(&[&b" ".repeat(padding), new.bytes()].concat());
    } else {
        string.edit().splice(span, new.bytes());
    }
    DONE
}

/// The character code that a value gives. In Caché, what is no number gives that of no character.
#[inline]
pub fn code_in(vm: &mut Context, code: &Value) -> Run<i64> {
    match code {
        Value::Int(code) => Ok(*code),
        _ if vm.rules().arrays.refuse_bad_codes
            && code.is_string()
            && !code.bytes().first().is_some_and(u8::is_ascii_digit) =>
        {
            Ok(-1)
        }
        _ => vm.number(code).map(|code| code.to_i64()),
    }
}

pub fn character(vm: &Context, code: i64) -> Value {
    match u8::try_from(code) {
        Ok(byte) if byte <= 0x80 || byte >= 0xF8 || !vm.session.account.config.nls => Value::from(&[byte][..]),
        _ if vm.session.account.config.nls => super::national::unicode_character(code),
        _ => Value::EMPTY,
    }
}

pub fn code_of(vm: &Context, string: &[u8]) -> i64 {
    match string.first() {
        Some(&byte) if byte.is_ascii() || !vm.session.account.config.nls => byte.into(),
        Some(&byte) => bstr::decode_utf8(string).0.map_or(byte.into(), |character| character as i64),
        None if vm.rules().arrays.refuse_bad_codes => -1,
        None if vm.has(Switch::EmptySeqIs255) => 255,
        None => 0,
    }
}

pub fn repeat(string: &[u8], count: usize) -> Run<Vec<u8>> {
    // Checked first, because a failed allocation aborts the process.
    let length = string.len().saturating_mul(count);
    STRING_BYTES.check(length).and_then(|()| crate::limits::check_memory(length))?;
    Ok(if string.is_empty() { Vec::new() } else { string.repeat(count) })
}

fn recased(vm: &mut Context, string: &Value, change: fn(&[u8], characters::Letters, &mut Vec<u8>)) -> Value {
    let mut out = vm.buffer();
    change(string.bytes(), characters::Letters::of(vm.scope.switches, vm.session.account.config.nls), &mut out);
    vm.finish(out)
}

fn is_alphabetic_between_marks(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let text = args[0].bytes();
    if !text.iter().any(|byte| is_mark(*byte)) {
        return is_alphabetic(vm, args);
    }
    Ok(text.iter().all(|byte| byte.is_ascii_alphabetic() || is_mark(*byte)).into())
}

fn is_alphabetic(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (text, nls) = (args[0].bytes(), vm.session.account.config.nls);
    let letters = if nls { text.chars().all(char::is_alphabetic) } else { text.iter().all(u8::is_ascii_alphabetic) };
    Ok((letters && !text.is_empty()).into())
}

/// `None` stands for blanks and tabs.
fn is_trimmed(byte: u8, unwanted: Option<u8>) -> bool {
    unwanted.map_or(byte == b' ' || byte == b'\t', |unwanted| byte == unwanted)
}

pub fn without_leading(text: &[u8], unwanted: Option<u8>) -> &[u8] {
    &text[text.iter().take_while(|byte| is_trimmed(**byte, unwanted)).count()..]
}

pub fn without_trailing(text: &[u8], unwanted: Option<u8>) -> &[u8] {
    &text[..text.len() - text.iter().rev().take_while(|byte| is_trimmed(**byte, unwanted)).count()]
}

pub fn squeeze(text: &[u8], unwanted: Option<u8>, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(without_trailing(without_leading(text, unwanted), unwanted));
    let (bytes, mut kept, mut after_one) = (&mut out[start..], 0, false);
    for at in 0..bytes.len() {
        let is_one = is_trimmed(bytes[at], unwanted);
        bytes[kept] = bytes[at];
        kept += usize::from(!(is_one && after_one));
        after_one = is_one;
    }
    out.truncate(start + kept);
}

fn trim(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (text, option) = (args[0].bytes(), args[2].bytes().first().map_or(b'R', u8::to_ascii_uppercase));
    let unwanted = args[1].bytes().first().copied().filter(|_| !b"DEF".contains(&option));
    if args[1].given().is_some_and(|character| character.bytes().is_empty()) && !b"DEF".contains(&option) {
        return Ok(args[0].take());
    }
    let mut out = vm.buffer();
    match option {
        b'L' | b'F' => out.extend_from_slice(without_leading(text, unwanted)),
        b'T' | b'E' => out.extend_from_slice(without_trailing(text, unwanted)),
        b'B' => out.extend_from_slice(without_trailing(without_leading(text, unwanted), unwanted)),
        b'A' => out.extend(text.iter().filter(|byte| !is_trimmed(**byte, unwanted))),
        _ if unwanted.is_none() && vm.rules().arrays.trim_tabs => squeeze(&text.replace("\t", " "), None, &mut out),
        _ => squeeze(text, unwanted, &mut out),
    }
    Ok(vm.finish(out))
}

/// Where each occurrence of a substring that is not empty starts.
pub fn occurrences<'a>(text: &'a [u8], sought: &'a [u8], overlapping: bool) -> impl Iterator<Item = usize> + 'a {
    // Setting a vector search up costs more than a short text takes to scan.
    let finder = (text.len() > 256 && sought.len() > 1).then(|| Box::new(memchr::memmem::Finder::new(sought)));
    let mut from: usize = 0;
    std::iter::from_fn(move || {
        let rest = text.get(from..)?;
        let found = from
            + match &finder {
                Some(finder) => finder.find(rest)?,
                None => memchr::memchr_iter(*sought.first()?, rest)
                    .find(|at| sought.len() == 1 || rest[*at..].starts_with(sought))?,
            };
        from = found + if overlapping { 1 } else { sought.len() };
        Some(found)
    })
}

pub fn index(vm: &Context, text: &[u8], sought: &[u8], occurrence: i64) -> usize {
    let Ok(skipped) = usize::try_from(occurrence.saturating_sub(1)) else { return 0 };
    if sought.is_empty() {
        return 1;
    }
    let found = match sought {
        [byte] => crate::value::scan::find(text, *byte, skipped),
        _ => occurrences(text, sought, vm.has(Switch::CountOverlaps)).nth(skipped),
    };
    found.map_or(0, |at| 1 + if vm.session.account.config.nls { display::characters(&text[..at]).count() } else { at })
}

pub fn count(vm: &Context, string: &Value, sought: &[u8]) -> usize {
    match sought {
        [] => vm.length(string),
        [byte] => string.count_parts(*byte).saturating_sub(1),
        _ => occurrences(string.bytes(), sought, vm.has(Switch::CountOverlaps)).count(),
    }
}

fn count_parts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Value::from(if args[0].byte_length() == 0 { 0 } else { count(vm, &args[0], args[1].bytes()) + 1 }))
}

fn count_parts_if_delimited(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[1].bytes().is_empty() { Ok(Value::Int(0)) } else { count_parts(vm, args) }
}

/// A `count` or a `first` of 0 means all.
fn change(vm: &mut Context, string: &Value, old: &Value, new: &Value, count: usize, first: usize) -> Run<Value> {
    let (text, old, new) = (string.bytes(), old.bytes(), new.bytes());
    let (mut out, mut copied) = (vm.buffer(), 0);
    for at in
        occurrences(text, old, false).skip(first.saturating_sub(1)).take(if count == 0 { usize::MAX } else { count })
    {
        STRING_BYTES.check(out.len() + at - copied + new.len())?;
        out.extend_from_slice(&text[copied..at]);
        out.extend_from_slice(new);
        copied = at + old.len();
    }
    out.extend_from_slice(&text[copied..]);
    Ok(vm.finish(out))
}

fn replace_or_prefix(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[1].byte_length() > 0 {
        return change(vm, &args[0], &args[1], &args[2], args[3].count(), args[4].count());
    }
    STRING_BYTES.check(args[0].byte_length() + args[2].byte_length())?;
    Ok([args[2].bytes(), args[0].bytes()].concat().into())
}

fn change_variable(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.editable(&mut args[2])?;
    args[2] = change(vm, &args[2], &args[0], &args[1], 0, 0)?;
    DONE
}

fn convert(vm: &mut Context, old: &[u8], new: &[u8], text: &[u8]) -> Value {
    let mut out = vm.buffer();
    let is_wide = |bytes: &[u8]| bytes.iter().any(|byte| !byte.is_ascii() && !is_mark(*byte));
    if vm.session.account.config.nls && (is_wide(old) || is_wide(new)) {
        let split =
            |bytes: &[u8]| display::characters(bytes).map(|(range, _)| bytes[range].to_vec()).collect::<Vec<Vec<u8>>>();
        let (old, new) = (split(old), split(new));
        for character in display::characters(text).map(|(range, _)| &text[range]) {
            out.extend(
                old.iter()
                    .position(|known| known == character)
                    .map_or(character, |at| new.get(at).map_or(&[], Vec::as_slice)),
            );
        }
        return vm.finish(out);
    }
    let mut replacements: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    old.iter().zip(new).rev().for_each(|(old, new)| replacements[usize::from(*old)] = *new);
    if old.len() <= new.len() {
        out.extend(text.iter().map(|byte| replacements[usize::from(*byte)]));
    } else {
        let mut kept = [true; 256];
        old.iter().enumerate().rev().for_each(|(at, old)| kept[usize::from(*old)] = at < new.len());
        out.extend(text.iter().filter(|byte| kept[usize::from(**byte)]).map(|byte| replacements[usize::from(*byte)]));
    }
    vm.finish(out)
}

fn convert_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if vm.has(Switch::ConvertStringFirst) {
        args.rotate_left(1);
    }
    Ok(convert(vm, args[0].bytes(), args[1].bytes(), args[2].bytes()))
}

fn convert_variable(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if !args[2].is_null() {
        vm.editable(&mut args[2])?;
        args[2] = convert(vm, args[0].bytes(), args[1].bytes(), args[2].bytes());
    }
    DONE
}

fn exchange(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let byte =
        |digits: &Value| u8::from_str_radix(digits.bytes().get(..2).unwrap_or(digits.bytes()).to_str().ok()?, 16).ok();
    let (Some(old), Some(new)) = (byte(&args[1]), byte(&args[2])) else { return Ok(args[0].take()) };
    Ok(convert(vm, &[old], if new == 0xFF { &[] } else { std::slice::from_ref(&new) }, args[0].bytes()))
}

fn compare(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (left, right) = (args[0].bytes(), args[1].bytes());
    let order =
        if args[2].bytes().eq_ignore_ascii_case(b"R") { order::right_justified(left, right) } else { left.cmp(right) };
    Ok(Value::Int(order as i64))
}

fn soundex(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(characters::soundex(args[0].bytes()).into())
}

fn soundex_or_zeros(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let code = characters::soundex(args[0].bytes());
    Ok(if code.is_empty() && args[0].byte_length() > 0 { "0000".into() } else { code.into() })
}
