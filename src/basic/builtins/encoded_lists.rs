//! The `$LIST` family. Each element is its length, a type byte and its text; the length counts all three.
//!
//! A lone length of 1 is an element that was left out. A length of 0 is followed by a longer one, of the type and text.
//!
//! Lists that Caché itself stored also have numbers and UTF-16 text, which are read as text.

use std::borrow::Cow;

use bstr::ByteSlice;

use super::{Family, function};
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::value::Value;

const TEXT: u8 = 1;
const WIDE_TEXT: u8 = 2;
const POSITIVE: u8 = 4;
const NEGATIVE: u8 = 5;
const POSITIVE_SCALED: u8 = 6;
const NEGATIVE_SCALED: u8 = 7;
const DOUBLE: u8 = 8;

type Element<'a> = Option<Cow<'a, [u8]>>;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Encoded lists",
    setup: "$OPTIONS CACHE\nL = $LB('a', 'b', 'c')",
    builtins: &[
    function("$LISTBUILD|$LB([?elements...])", "A list of the arguments. Two lists can be joined with a colon.",
        "$LISTLENGTH(L:$LISTBUILD(1, 2)) => 5", build),
    function("$LIST|$LI(list [, #position] [, #last])",
        "One element, or a range as a list; -1 is the last. A missing element is an error.", "$LIST(L, -1) => c", list),
    function("$LISTGET|$LG(list [, #position] [, default])", "One element, or the default if it is missing.",
        "$LISTGET(L, 9, 'none') => none", listget),
    function("$LISTDATA|$LD(list [, #position])", "1 if the element is there.", "$LISTDATA(L, 4) => 0", listdata),
    function("$LISTLENGTH|$LL(list)", "How many elements there are.", "$LL(L) => 3", listlength),
    function("$LISTFIND|$LF(list, value [, #after])", "The position of the first equal element after a position, or 0.",
        "$LISTFIND(L, 'b') => 2", find),
    function("$LISTSAME|$LS(left, right)", "1 if the lists have the same elements.", "$LISTSAME(L, $LB('a')) => 0",
        listsame),
    function("$LISTVALID|$LV(list)", "1 if the string is a list.", "$LISTVALID('abc') => 0", listvalid),
    function("$LISTNEXT(list, &pointer, &value)",
        "Gets the element after the pointer, which starts at 0. Gives 0 after the last.",
        "P = 0; PRINT $LISTNEXT(L, P, V):V => 1a", next),
    function("$LISTFROMSTRING|$LFS(text [, delimiter])",
        "A list of the parts between delimiters, which are commas unless given.", "$LIST($LFS('x,y'), 2) => y",
        from_string),
    function("$LISTTOSTRING|$LTS(list [, delimiter] [, #lenient])",
        "The elements with delimiters between. A missing one is an error unless lenient is 1.", "$LTS(L, '-') => a-b-c",
        to_string),
]};

fn listget(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(element_at(args)?.as_deref().unwrap_or(args[2].bytes()).into())
}

fn listdata(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(element_at(args)?.is_some().into())
}

fn listlength(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(elements(args[0].bytes())?.len().into())
}

fn listsame(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((if args.iter().any(|list| list.byte_length() == 0) {
        args[0].bytes() == args[1].bytes()
    } else {
        elements(args[0].bytes())? == elements(args[1].bytes())?
    })
    .into())
}

fn listvalid(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(elements(args[0].bytes()).is_ok().into())
}

fn encode<'a>(elements: impl IntoIterator<Item = Option<&'a [u8]>>) -> Value {
    let mut list = Vec::new();
    for element in elements {
        match element.map(<[u8]>::len) {
            None => list.push(1),
            Some(length @ ..254) => list.extend([length as u8 + 2, TEXT]),
            Some(length @ ..65535) => list.extend([&[0][..], &(length as u16 + 1).to_le_bytes(), &[TEXT]].concat()),
            Some(length) => list.extend([&[0, 0, 0][..], &(length as u32 + 1).to_le_bytes(), &[TEXT]].concat()),
        }
        list.extend_from_slice(element.unwrap_or_default());
    }
    list.into()
}

/// A whole number is little-endian two's complement without its leading sign bytes; a scaled one starts with a power of
/// ten.
fn text_of(kind: u8, body: &[u8]) -> Option<Cow<'_, [u8]>> {
    let whole = |digits: &[u8]| {
        let mut bytes = [if matches!(kind, NEGATIVE | NEGATIVE_SCALED) { 0xFF } else { 0 }; 8];
        bytes.get_mut(..digits.len())?.copy_from_slice(digits);
        Some(i64::from_le_bytes(bytes))
    };
    let text = match (kind, body) {
        (TEXT, _) => return Some(body.into()),
        (WIDE_TEXT, _) if let (pairs, []) = body.as_chunks::<2>() => {
            String::from_utf16(&pairs.iter().copied().map(u16::from_le_bytes).collect::<Vec<u16>>()).ok()?
        }
        (POSITIVE | NEGATIVE, _) => whole(body)?.to_string(),
        (POSITIVE_SCALED | NEGATIVE_SCALED, [power, digits @ ..]) => {
            format!("{}e{}", whole(digits)?, *power as i8).parse::<f64>().ok()?.to_string()
        }
        (DOUBLE, _) => f64::from_le_bytes(body.try_into().ok()?).to_string(),
        _ => return None,
    };
    Some(text.into_bytes().into())
}

fn split_first(list: &[u8]) -> Run<(Element<'_>, &[u8])> {
    let (length, rest): (usize, &[u8]) = match *list {
        [0, 0, 0, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        [0, low, high, ref rest @ ..] => (u16::from_le_bytes([low, high]).into(), rest),
        [length @ 1..=255, ref rest @ ..] => (usize::from(length) - 1, rest),
        _ => (1, &[]),
    };
    match rest.split_at_checked(length) {
        Some(([], rest)) if list[0] == 1 => Ok((None, rest)),
        Some(([kind, body @ ..], rest)) if let Some(text) = text_of(*kind, body) => Ok((Some(text), rest)),
        _ => Err(Fault::new(ErrorKind::NotAList, "This string is not a list that $LISTBUILD made.")),
    }
}

fn elements(mut list: &[u8]) -> Run<Vec<Element<'_>>> {
    let mut elements = Vec::new();
    while !list.is_empty() {
        let (element, rest) = split_first(list)?;
        elements.push(element);
        list = rest;
    }
    Ok(elements)
}

fn position(value: &Value, length: usize) -> Run<usize> {
    match value.int_or(1) {
        -1 => Ok(length),
        position => usize::try_from(position)
            .map_err(|_| Fault::new(ErrorKind::ListPosition, format!("A list has no position {position}."))),
    }
}

fn element_at(args: &[Value]) -> Run<Element<'_>> {
    let elements = elements(args[0].bytes())?;
    Ok(elements.get(position(&args[1], elements.len())?.wrapping_sub(1)).cloned().flatten())
}

fn missing() -> Fault {
    Fault::new(ErrorKind::NoListValue, "The list has no value at that position.")
}

fn build(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let text = |value: &Value| {
        value.given().filter(|value| value.is_assigned()).map(|value| vm.text(value.clone())).transpose()
    };
    let texts: Vec<Option<Value>> = args.iter().map(text).collect::<Run<_>>()?;
    Ok(if texts.is_empty() { encode([None]) } else { encode(texts.iter().map(|text| text.as_ref().map(Value::bytes))) })
}

fn list(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[2].given().is_none() {
        return Ok(element_at(args)?.ok_or_else(missing)?[..].into());
    }
    let elements = elements(args[0].bytes())?;
    let (first, last) = (position(&args[1], elements.len())?, position(&args[2], elements.len())?);
    Ok(encode(elements.iter().take(last).skip(first.saturating_sub(1)).map(Option::as_deref)))
}

fn find(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let elements = elements(args[0].bytes())?;
    let after = if args[2].given().is_some() { position(&args[2], elements.len())? } else { 0 };
    Ok(elements
        .iter()
        .skip(after)
        .position(|element| element.as_deref() == Some(args[1].bytes()))
        .map_or(0, |found| after + found + 1)
        .into())
}

fn next(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [list, pointer, value] = args else { return Ok(false.into()) };
    let Some(rest) = list.bytes().get(pointer.count()..).filter(|rest| !rest.is_empty()) else {
        *pointer = Value::Int(0);
        return Ok(false.into());
    };
    let (element, rest) = split_first(rest)?;
    (*pointer, *value) =
        ((list.bytes().len() - rest.len()).into(), element.as_deref().map_or(Value::Unassigned, Value::from));
    Ok(true.into())
}

fn delimiter(value: &Value) -> &[u8] {
    value.given().map_or(b",", Value::bytes)
}

fn from_string(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (text, delimiter) = (args[0].bytes(), delimiter(&args[1]));
    if delimiter.is_empty() {
        return Err(Fault::new(ErrorKind::EmptyDelimiter, "$LISTFROMSTRING needs a delimiter that is not empty."));
    }
    Ok(encode(text.split_str(delimiter).map(Some)))
}

fn to_string(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let text = |element| Option::or(element, (args[2].int() != 0).then(Cow::default)).ok_or_else(missing);
    let texts: Vec<Cow<[u8]>> = elements(args[0].bytes())?.into_iter().map(text).collect::<Run<_>>()?;
    Ok(texts.join(delimiter(&args[1])).into())
}
