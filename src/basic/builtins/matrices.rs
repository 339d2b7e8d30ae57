//! Statements on whole dimensioned arrays.

use std::ops::Range;

use super::{DONE, Family, function, operator, statement};
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::display::visible;
use crate::value::{Array, FM, VM, Value, dynamic};

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Dimensioned arrays", setup: "DIM V(3), W(3)", builtins: &[
    statement("MAT $target = MAT $source", "Copies an array's elements, row by row, as far as the smaller goes.",
        "MAT W = 7; MAT V = MAT W; PRINT V(3) => 7", copy),
    statement("MAT $target = %value", "Assigns every element.", "MAT V = 'x'; PRINT V(1):V(3) => xx", mat),
    statement("SWAP MAT $left, MAT $right", "Exchanges the elements of two arrays.",
        "MAT V = 1; MAT W = 2; SWAP MAT V, MAT W; PRINT V(1):W(1) => 21", swap),
    statement("MATPARSE $array [, =first [, =last]] FROM string [{,|USING} delimiters] [SETTING >count]",
        "Puts each field, or each piece between delimiters, in an element. INMAT() is then their number, or 0 if they \
         did not fit. With several delimiters, each run of one gets an element too; with none, each character does.",
        "MATPARSE V FROM 'a,b', ','; PRINT V(2):INMAT() => b2", parse_statement),
    statement("MATBUILD >string FROM $array [, #first [, #last]] [USING delimiter]",
        "Joins the elements with field marks, or that delimiter, leaving out empty ones at the end.",
        "MAT V = ''; V(1) = 'a'; V(2) = 'b'; MATBUILD S FROM V; PRINT S => a^b", build_statement),
    operator("same.size(?array, #rows, #columns)", same_size_operator),
        operator("undimensioned(name)", undimensioned),
        function("INMAT([?array])",
            "The count that MATREAD or MATPARSE left, or the modulo after OPEN. Given an array, its rows and columns.",
            "INMAT(V) => 3]1", dimensions),
]};

fn mat(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    array(&args[0])?.fill(&args[1]);
    DONE
}

fn same_size_operator(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    same_size(array(&args[0])?, args[1].count().saturating_mul(args[2].count().max(1)))
}

fn undimensioned(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Err(Fault::new(
        ErrorKind::Unassigned,
        format!("{} is not a function, and no DIM makes it an array.", visible(args[0].bytes())),
    ))
}

pub fn array(value: &Value) -> Run<&Array> {
    match value {
        Value::Array(array) => Ok(array),
        _ => Err(Fault::new(
            ErrorKind::Dimension,
            "This needs a dimensioned array: its DIM has not run, or it was not passed with MAT.",
        )),
    }
}

fn same_size(array: &Array, wanted: usize) -> Run<Value> {
    if array.len() == wanted {
        return DONE;
    }
    Err(Fault::worded(ErrorKind::OtherSize, &[&array.len().to_string(), &wanted.to_string()]))
}

fn copy(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (target, source) = (array(&args[0])?, array(&args[1])?);
    if vm.rules().arrays.match_in_size {
        same_size(source, target.len())?;
    }
    (0..target.len().min(source.len())).for_each(|index| target.set(index, source.get(index).assigned_copy()));
    target.zero.replace(0, source.zero.get(0));
    DONE
}

fn swap(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (left, right) = (array(&args[0])?, array(&args[1])?);
    for index in 0..left.len().min(right.len()) {
        let held = left.get(index);
        left.set(index, right.get(index));
        right.set(index, held);
    }
    DONE
}

/// The indexes that two optional element numbers mean.
fn range(array: &Array, first: &Value, last: &Value) -> Range<usize> {
    let end = if (1..=array.len()).contains(&last.count()) { last.count() } else { array.len() };
    first.count().saturating_sub(1).min(end)..end
}

fn parse_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let target = array(&args[0])?;
    parse(vm, target, range(target, &args[1], &args[2]), args[3].bytes(), args[4].given().map_or(&[FM], Value::bytes));
    args[5] = vm.inmat.clone();
    DONE
}

pub fn parse(vm: &mut Context, array: &Array, indexes: Range<usize>, text: &[u8], delimiters: &[u8]) {
    // The length of the first piece, and of the delimiter that is dropped after it.
    let first_piece = |rest: &[u8], is_even: bool| match delimiters {
        [] => (1, 0),
        [delimiter] => (memchr::memchr(*delimiter, rest).unwrap_or(rest.len()), 1),
        _ if is_even => (rest.iter().take_while(|byte| !delimiters.contains(byte)).count(), 0),
        _ => (rest.iter().take_while(|byte| **byte == rest[0]).count(), 0),
    };
    let (mut rest, mut filled): (Option<&[u8]>, usize) = ((!text.is_empty()).then_some(text), 0);
    let mut overflowed: bool = false;
    for index in indexes.clone() {
        let Some(text) = rest else {
            array.set(index, Value::EMPTY);
            continue;
        };
        let (length, dropped) = first_piece(text, filled % 2 == 0);
        rest = text.get(length + dropped..).filter(|rest| dropped > 0 || !rest.is_empty());
        overflowed = index + 1 == indexes.end && rest.is_some();
        let joins_last = overflowed && vm.has(Switch::StaticArrays);
        array.set(index, Value::element(if joins_last { text } else { &text[..length] }));
        filled += 1;
    }
    array.zero.replace(0, rest.filter(|_| !vm.has(Switch::StaticArrays)).unwrap_or_default().into());
    vm.inmat = Value::from(if overflowed { 0 } else { filled.max(vm.rules().arrays.have_one_empty_part.into()) });
}

fn build_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let source = array(&args[1])?;
    let given: &[u8] = args[4].given().map_or(&[FM], Value::bytes);
    let delimiter =
        if vm.rules().arrays.build_with_one_character { super::pieces::delimiter(vm, given) } else { given };
    args[0] = build(vm, source, range(source, &args[2], &args[3]), delimiter)?.into();
    DONE
}

pub fn build(vm: &mut Context, array: &Array, indexes: Range<usize>, delimiter: &[u8]) -> Run<Vec<u8>> {
    let (mut record, mut significant) = (Vec::new(), 0);
    let surplus = Some(array.zero.get(0)).filter(|surplus| surplus.byte_length() > 0 && indexes.end == array.len());
    for (index, element) in indexes.map(|index| array.get(index)).chain(surplus).enumerate() {
        if !element.is_assigned() && vm.has(Switch::BuildNeedsAssigned) {
            vm.unassigned(&format!("Element {} of the array", index + 1))?;
        }
        record.extend_from_slice(if index == 0 { &[] } else { delimiter });
        let start = record.len();
        vm.write_text(&element, &mut record)?;
        STRING_BYTES.check(record.len())?;
        if record.len() > start || vm.has(Switch::BuildKeepsEmpties) {
            significant = record.len();
        }
    }
    record.truncate(significant);
    Ok(record)
}

fn dimensions(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(given) = args[0].given() else { return Ok(vm.inmat.clone()) };
    let array = array(given)?;
    Ok(dynamic::join([array.rows.to_string(), array.columns.max(1).to_string()], VM).into())
}
