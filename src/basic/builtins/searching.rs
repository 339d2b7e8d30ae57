//! LOCATE, FIND and SORT.

use std::cmp::Ordering;

use super::strings::occurrences;
use super::{Family, outcome, pure, statement};
use crate::basic::vm::{Context, Run};
use crate::flavor::Switch;
use crate::value::dynamic::{self, LEVELS};
use crate::value::{FM, Position, SM, VM, Value, is_mark, order};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Searching", setup: "A = 'ash':@FM:'elm':@VM:'oak'", builtins: &[
    statement("LOCATE sought IN ~array [, #start] [BY order] [SETTING >position] +then",
        "Finds a whole element among the fields or, given array<f> or array<f,v>, inside that element. With an order \
         (AL, AR, DL or DR) the position of a missing one is where it belongs; otherwise it is after the last.",
        "LOCATE 'fir' IN A<2> BY 'AL' SETTING P ELSE PRINT P => 2", locate_in),
    statement("LOCATE (sought, ~array [, #field [, #value [, #start]]]; >position [; order]) +then",
        "The same search, in Pick's spelling.", "LOCATE('oak', A, 2; P) THEN PRINT P => 2", locate_with_parentheses),
    statement("<FIND|FINDSTR> sought IN array [, #occurrence] SETTING >field [, >value [, >subvalue]] +then",
        "Finds an element at any level that equals the text or, with FINDSTR, that holds it.",
        "FIND 'oak' IN A SETTING F, V THEN PRINT F:V => 22", find),
    pure("SORT(array)", "The elements in the order of their bytes, joined by the highest mark among them.",
        "SORT('b':@VM:'a') => a]b", sort),
]};

fn locate_in(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (mut numbers, mut start) = ([args[2].int(), args[3].int(), args[4].int()], args[5].int());
    let given = args[2..5].iter().filter_map(Value::given).count();
    let is_unidata = vm.has(Switch::ZeroIsOne) && vm.has(Switch::InformationLocate);
    let given =
        if is_unidata { given.min(1 + numbers[1..].iter().take_while(|number| **number > 0).count()) } else { given };
    numbers[given..].fill(0);
    if given == 3 || (given > 0 && vm.has(Switch::InformationLocate)) {
        start = start.max(std::mem::take(&mut numbers[given - 1]));
    }
    let (found, position) =
        locate(vm, args[0].bytes(), &args[1], Position::new(numbers[0], numbers[1], 0), start, args[6].bytes());
    args[7] = position.into();
    Ok(found.into())
}

fn locate_with_parentheses(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (mut within, element) = (Position::new(args[5].int(), args[6].int(), 0), [2, 3, 4].map(|at| args[at].int()));
    // Caché reads `array<f>` here as it does after IN.
    if vm.rules().arrays.locate_inside && args[5].given().is_none() {
        within = Position::new(element[0], element[1], 0);
    } else if args[2].given().is_some() {
        args[1] = args[1].extract(vm.position(element));
    }
    let (found, position) = locate(vm, args[0].bytes(), &args[1], within, args[7].int(), args[9].bytes());
    args[8] = position.into();
    Ok(found.into())
}

fn locate(vm: &Context, sought: &[u8], array: &Value, within: Position, start: i64, order: &[u8]) -> (bool, usize) {
    let (whole, mark) = (&array.bytes()[array.element_range(within)], LEVELS[within.depth()]);
    let start = start.max(1) as usize;
    let has_empty_part = vm.rules().arrays.have_one_empty_part;
    if whole.is_empty() {
        let is_found = sought.is_empty() && (start == 1 && order.is_empty() || vm.has(Switch::ZeroIsOne));
        return (is_found, if has_empty_part { start } else { 1 });
    }
    let Ok(first) = dynamic::find_part(whole, mark, start) else {
        return (false, if has_empty_part { start } else { dynamic::count(whole, mark) + 1 });
    };
    let list = &whole[first.start..];
    let beyond = if order.first().is_some_and(|letter| letter.eq_ignore_ascii_case(&b'D')) {
        Ordering::Less
    } else {
        Ordering::Greater
    };
    let index = match [0, 1].map(|at| order.get(at).map(u8::to_ascii_uppercase)) {
        [Some(b'A' | b'D'), Some(b'R' | b'N')] => order::seek_right_justified(list, mark, sought, beyond),
        [Some(b'A' | b'D'), _] if has_empty_part && crate::value::number::parse(sought).is_some() => {
            by_value(sought, list, mark, beyond)
        }
        [Some(b'A' | b'D'), _] => order::seek_left_justified(list, mark, sought, beyond),
        _ => anywhere(sought, list, mark),
    };
    (index.is_ok(), start + index.unwrap_or_else(|index| index))
}

/// Caché keeps numbers in their order even in a left-justified list.
fn by_value(sought: &[u8], list: &[u8], mark: u8, beyond: Ordering) -> Result<usize, usize> {
    let orders = dynamic::parts(list, mark).map(|element| crate::value::number::compare_strings(element, sought));
    match orders.enumerate().find(|(_, order)| *order != beyond.reverse()) {
        Some((index, Ordering::Equal)) => Ok(index),
        Some((index, _)) => Err(index),
        None => Err(dynamic::count(list, mark)),
    }
}

/// The index of the element, or else how many there are.
fn anywhere(sought: &[u8], list: &[u8], mark: u8) -> Result<usize, usize> {
    let marks_before = |end: usize| memchr::memchr_iter(mark, &list[..end]).count();
    let found = if sought.is_empty() || sought.contains(&mark) {
        list.split(|byte| *byte == mark).position(|element| element == sought)
    } else {
        let is_whole = |at: &usize| {
            (*at == 0 || list[at - 1] == mark) && list.get(at + sought.len()).is_none_or(|next| *next == mark)
        };
        occurrences(list, sought, false).find(is_whole).map(marks_before)
    };
    found.ok_or_else(|| marks_before(list.len()) + 1)
}

fn find(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (whole_only, sought, array) = (args[0].bytes() == b"FIND", args[1].bytes(), args[2].bytes());
    let is_boundary = |byte: Option<&u8>| byte.is_none_or(|byte| (SM..=FM).contains(byte));
    let is_whole =
        |at: &usize| !whole_only || is_boundary(array[..*at].last()) && is_boundary(array.get(at + sought.len()));
    let skipped = args[3].count().saturating_sub(1);
    let found = if sought.is_empty() {
        (0..=array.len()).filter(is_whole).nth(skipped)
    } else {
        occurrences(array, sought, true).filter(is_whole).nth(skipped)
    };
    let Some(found) = found else { return Ok(outcome::ELSE) };
    let mut before = &array[..found];
    let positions = [FM, VM, SM].map(|mark| {
        let marks = memchr::memchr_iter(mark, before).count();
        before = &before[memchr::memrchr(mark, before).map_or(0, |last| last + 1)..];
        marks + 1
    });
    [args[4], args[5], args[6]] = positions.map(Value::from);
    Ok(outcome::THEN)
}

fn sort(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let array = args[0].bytes();
    let mut elements: Vec<&[u8]> = array.split(|byte| is_mark(*byte)).collect();
    elements.sort_unstable();
    Ok(dynamic::join(elements, array.iter().copied().filter(|byte| is_mark(*byte)).max().unwrap_or(FM)).into())
}
