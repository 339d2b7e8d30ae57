//! The pieces of a string between delimiters.

use std::ops::Range;

use super::strings::occurrences;
use super::{DONE, Family, function, operator, pure, statement};
use crate::basic::vm::NO_COLUMN;
use crate::basic::vm::{Context, Run};
use crate::conv::{Units, pattern, wrap};
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::{FM, VM, Value, display};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Delimited pieces", setup: "", builtins: &[
    pure("FIELD|GROUP(string, delimiter, #first [, #count])",
        "One piece between delimiters, or so many. It sets COL1() and COL2().", "FIELD('12*north*7', '*', 2) => north",
        field),
    operator("pieces(string, delimiter, #first, #count)", pieces),
    function("COL1()", "The position just before the piece that FIELD last gave.",
        "FIELD('a,bc,d', ',', 2):COL1() => bc2", col1),
    function("COL2()", "The position just after the piece that FIELD last gave.",
        "FIELD('a,bc,d', ',', 2):COL2() => bc5", col2),
    pure("FIELDSTORE(string, delimiter, #first, #count, new)",
        "Replaces so many pieces with as many of the new ones. A count of 0 inserts, and a negative one deletes that \
         many and inserts all.", "FIELDSTORE('a/b/c', '/', 2, 1, 'X') => a/X/c", field_store)
        .or_in(Switch::CacheRuntime, field_store_whole),
    statement("GROUPSTORE new IN &variable USING #first, #count [, delimiter]",
        "Does what FIELDSTORE does, to a variable. The delimiter defaults to a field mark.",
        "S = 'a/b'; GROUPSTORE 'X' IN S USING 2, 0, '/'; PRINT S => a/X/b", group_store),
    pure("FOLD(string, #width [, delimiter])", "Breaks text at blanks into fields of at most that width.",
        "FOLD('the tide came in', 10) => the tide^came in", fold_function),
    pure("FOLDDP(string, #width [, delimiter])", "FOLD, measuring in screen columns.", "FOLDDP('日本語', 4) => 日本^語",
        folddp),
    pure("MATCHFIELD(string, pattern, #first [, #last])",
        "The text that one part of a pattern matches, or several; empty unless the whole matches.",
        "MATCHFIELD('KX204b', '2A3N1A', 2) => 204", match_field),
    operator("matches(string, pattern)", matches_operator)
        .or_in(Switch::R83Runtime, matches_or_warns),
]};

fn pieces(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[0].is_null() { Ok(Value::Null) } else { field(vm, args) }
}

fn col1(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    column(vm, vm.scope.columns.0)
}

fn col2(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    column(vm, vm.scope.columns.1)
}

fn fold_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(fold(vm, args, vm.session.conversion_context().units()))
}

fn folddp(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(fold(vm, args, Units::Columns))
}

fn matches_operator(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args.iter().any(Value::is_null) {
        return Ok(Value::Null);
    }
    Ok(pattern::matches(&vm.session.conversion_context(), args[0].bytes(), args[1].bytes()).into())
}

fn matches_or_warns(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (is_known, wanted) = (!args.iter().any(Value::is_null), args[1].bytes());
    if is_known && (has_bare_count(wanted) || has_bare_code(wanted)) {
        vm.warn_worded(19, &[]);
    }
    if is_known && has_bare_count(wanted) { Ok(Value::Int(0)) } else { matches_operator(vm, args) }
}

/// Only the first character counts, unless the switch FULL.DELIM is on.
pub fn delimiter<'a>(vm: &Context, given: &'a [u8]) -> &'a [u8] {
    match given {
        [first, _, ..] if !vm.has(Switch::FullDelimiter) => {
            let wide = !first.is_ascii() && vm.session.account.config.nls;
            &given[..if wide { display::characters(given).next().map_or(1, |(range, _)| range.end) } else { 1 }]
        }
        _ => given,
    }
}

pub fn span(string: &Value, delimiter: &[u8], first: i64, count: i64) -> Option<Range<usize>> {
    let (text, first, count) = (string.bytes(), first.max(1) as usize, count.max(1) as usize);
    let start = match delimiter {
        [] => return Some(0..text.len()),
        _ if first == 1 => 0,
        [byte] => string.piece_start(*byte, first)?,
        _ => occurrences(text, delimiter, false).nth(first - 2)? + delimiter.len(),
    };
    let length = match (delimiter, count) {
        ([byte], _) => crate::value::scan::find(&text[start..], *byte, count - 1),
        _ => occurrences(&text[start..], delimiter, false).nth(count - 1),
    };
    Some(start..length.map_or(text.len(), |length| start + length))
}

fn field(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let found = span(&args[0], delimiter(vm, args[1].bytes()), args[2].int(), args[3].int());
    let measure = |offset: usize| Units::Characters.measure(&args[0].bytes()[..offset]);
    let position = |offset: usize| if vm.session.account.config.nls { measure(offset) } else { offset } as u32;
    vm.scope.columns = found.as_ref().map_or((0, 0), |range| (position(range.start), position(range.end) + 1));
    if found == Some(0..args[0].byte_length()) && args[3].int() < 2 && vm.rules().arrays.field_stops_at_the_end {
        vm.scope.columns.1 -= 1;
    }
    Ok(args[0].bytes()[found.unwrap_or(0..0)].into())
}

fn column(vm: &mut Context, position: u32) -> Run<Value> {
    if position == NO_COLUMN && vm.rules().messages.are_numbered() {
        vm.warn_worded(20, &[]);
    }
    Ok(Value::Int(if position == NO_COLUMN { 0 } else { position.into() }))
}

pub fn stored(text: &[u8], delimiter: &[u8], first: i64, count: i64, new: &[u8]) -> Run<Vec<u8>> {
    let Some(&delimiter) = delimiter.first() else { return Ok(text.to_vec()) };
    let (first, replaced) = (first.max(1) as usize - 1, count.unsigned_abs() as usize);
    // Each piece takes a slice here, so the limit is met long before memory runs out.
    STRING_BYTES
        .check(first.saturating_add(if count > 0 { replaced } else { 0 }).saturating_mul(size_of::<&[u8]>()))?;
    let mut pieces: Vec<&[u8]> = crate::value::dynamic::parts(text, delimiter).collect();
    let mut news: Vec<&[u8]> = new.split(|byte| *byte == delimiter).collect();
    if count > 0 {
        news.resize(replaced, &[]);
    }
    pieces.resize(pieces.len().max(first), &[]);
    pieces.splice(first..pieces.len().min(first.saturating_add(replaced)), news);
    Ok(bstr::join([delimiter], pieces))
}

fn field_store(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    stored(args[0].bytes(), args[1].bytes(), args[2].int(), args[3].int(), args[4].bytes()).map(Value::from)
}

/// Puts the new text in whole, whatever the count.
fn field_store_whole(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[3] = Value::Int(-args[3].int().saturating_abs());
    field_store(vm, args)
}

fn group_store(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.editable(&mut args[1])?;
    args[1] = stored(
        args[1].bytes(),
        args[4].given().map_or(&[FM], Value::bytes),
        args[2].int(),
        args[3].int(),
        args[0].bytes(),
    )?
    .into();
    DONE
}

fn fold(vm: &Context, args: &[Value], units: Units) -> Value {
    let mark = [if vm.has(Switch::FoldWithValueMarks) { VM } else { FM }];
    let width = args[1].count().max(vm.has(Switch::FoldAtLeastOne).into());
    wrap::fold(args[0].bytes(), width, Some(args[2].bytes()).filter(|given| !given.is_empty()).unwrap_or(&mark), units)
        .into()
}

fn match_field(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let first = args[2].count().max(1);
    let parts = first..args[3].count().max(first).saturating_add(1);
    Ok(pattern::match_fields(&vm.session.conversion_context(), args[0].bytes(), args[1].bytes(), parts).into())
}

/// Whether a number outside quotes is followed by a letter that is no class of characters.
fn has_bare_count(pattern: &[u8]) -> bool {
    let mut unquoted = pattern.split(|byte| b"'\"".contains(byte)).step_by(2).flat_map(|part| part.windows(2));
    unquoted.any(|pair| {
        pair[0].is_ascii_digit() && pair[1].is_ascii_alphabetic() && !b"NAX".contains(&pair[1].to_ascii_uppercase())
    })
}

/// Whether a pattern of nothing but codes has an N, A or X with no count. It still matches as text.
fn has_bare_code(pattern: &[u8]) -> bool {
    pattern.iter().all(|byte| byte.is_ascii_digit() || b"NAX".contains(byte))
        && pattern.split_inclusive(u8::is_ascii_alphabetic).any(|code| !code[0].is_ascii_digit())
}
