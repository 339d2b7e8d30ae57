//! Reading, changing and walking the elements of a dynamic array.

use super::{DONE, Family, function, operator, pure, statement};
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::value::{FM, IM, Position, Text, Value};

/// REMOVE, RAISE and LOWER know three more marks below the text mark.
const LOWEST_MARK: u8 = 0xF8;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Dynamic arrays", setup: "A = 'a':@FM:'b':@VM:'c'", builtins: &[
    pure("EXTRACT(array, #field [, #value [, #subvalue]])", "An element, as array<field, value, subvalue> gives it.",
        "EXTRACT(A, 2, 2) => c", extract),
    operator("extract(array, #field, #value, #subvalue)", extract),
    function("REPLACE(array, #field, #value, #subvalue, new)",
        "A copy with one element replaced; -1 appends. REPLACE(array, field; new) is the short form.",
        "REPLACE(A, 2, 1; 'X') => a^X]c", replace_function),
    operator("replace(&array, #field, #value, #subvalue, new)", replace),
    function("INSERT(array, #field, #value, #subvalue, new)",
        "A copy with a new element before that one. INSERT(array, field; new) is the short form.",
        "INSERT(A, 2; 'X') => a^X^b]c", insert_function),
    operator("insert(&array, #field, #value, #subvalue, new)", insert),
    statement("INS new BEFORE ^element", "Inserts an element into a variable.",
        "INS 'X' BEFORE A<2, 2>; PRINT A => a^b]X]c", insert_statement),
    pure("DELETE(array, #field [, #value [, #subvalue]])", "A copy without one element.", "DELETE(A, 2, 1) => a^c",
        delete_function),
    operator("delete(&array, #field, #value, #subvalue)", delete),
    statement("DEL ^element", "Deletes an element of a variable.", "DEL A<1>; PRINT A => b]c", delete),
    function("REMOVE(&array, >code)",
        "The next element. The code is 0 at the end, or else 1 to 5 for the mark that followed it, from item mark to \
         text mark.", "X = REMOVE(A, D); PRINT X:D => a2", remove_function),
    statement("REMOVE >element FROM &array SETTING >code",
        "Takes the next element, as the function REMOVE does. Assigning the array starts it over.",
        "REMOVE X FROM A SETTING D; PRINT X:D => a2", remove_statement),
    statement("REMOVE >element FROM array AT &position SETTING >code",
        "The same, with the pointer kept in a variable of yours.",
        "P = 2; REMOVE X FROM A AT P SETTING D; PRINT X:P => b4", remove_at),
    statement("REVREMOVE >element FROM &array SETTING >code",
        "Takes the element before the pointer, and moves the pointer back.",
        "SETREM 4 ON A; REVREMOVE X FROM A SETTING D; PRINT X => b", reverse_remove),
    function("GETREM(?array)", "The position of REMOVE's pointer.", "REMOVE(A, D):GETREM(A) => a2", getrem),
    statement("SETREM #position ON &array", "Moves REMOVE's pointer.", "SETREM 4 ON A; PRINT REMOVE(A, D) => c",
        setrem),
    pure("RAISE(array)", "Each mark becomes the next higher one.", "RAISE('a':@VM:'b') => a^b", raise),
    pure("LOWER(array)", "Each mark becomes the next lower one.", "LOWER(A) => a]b\\c", lower),
]};

fn replace_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    copy_changed(vm, args, replace)
}

fn insert_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    copy_changed(vm, args, insert)
}

fn delete_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    copy_changed(vm, args, delete)
}

fn remove_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    remove(vm, &mut args[0]).map(|(element, code)| {
        args[1] = code;
        element
    })
}

fn remove_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    (args[0], args[2]) = remove(vm, &mut args[1])?;
    DONE
}

fn getrem(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(if let Value::Text(text) = &args[0] { pointer_in(text).into() } else { Value::Int(0) })
}

fn setrem(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let position = args[0].count();
    walked(vm, &mut args[1])?.set_remove_pointer(position);
    DONE
}

fn raise(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(shifted(&args[0], vm.rules().arrays.lowest_mark..=FM, 1))
}

fn lower(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(shifted(&args[0], vm.rules().arrays.lowest_mark + 1..=IM, -1))
}

fn numbers(args: &[Value]) -> [i64; 3] {
    [args[1].int(), args[2].int(), args[3].int()]
}

fn extract(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].extract(vm.position(numbers(args))))
}

fn copy_changed(vm: &mut Context, args: &mut [Value], change: super::Work) -> Run<Value> {
    change(vm, args)?;
    Ok(args[0].take())
}

/// Caché makes an array that does not exist yet.
fn growable<'v>(vm: &mut Context, array: &'v mut Value) -> Run<&'v mut Value> {
    if !array.is_assigned() && vm.rules().unassigned.counts_as_empty_array {
        *array = Value::EMPTY;
    }
    vm.editable(array)
}

fn replace(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (numbers, new) = (numbers(args), args[4].take());
    let array = growable(vm, &mut args[0])?;
    vm.replace_element(array, numbers, new.bytes())?;
    DONE
}

fn insert(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let ([field, value, subvalue], new) = (numbers(args), args[4].take());
    vm.editable(&mut args[0])?.edit().insert(
        Position::new(field, value, subvalue),
        new.bytes(),
        vm.adds_extra_mark(),
    )?;
    DONE
}

fn insert_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let ([field, value, subvalue], new) = (numbers(&args[1..]), args[0].take());
    growable(vm, &mut args[1])?.edit().insert(
        Position::new(field, value, subvalue),
        new.bytes(),
        vm.adds_extra_mark(),
    )?;
    DONE
}

fn delete(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let position = vm.position(numbers(args));
    if !args[0].is_null() {
        vm.editable(&mut args[0])?.edit().delete(position);
    }
    DONE
}

fn shifted(array: &Value, marks: std::ops::RangeInclusive<u8>, by: i8) -> Value {
    array
        .bytes()
        .iter()
        .map(|byte| if marks.contains(byte) { byte.wrapping_add_signed(by) } else { *byte })
        .collect::<Vec<u8>>()
        .into()
}

/// The array's text, which no other variable shares, so that it can hold the pointer.
fn walked<'v>(vm: &mut Context, array: &'v mut Value) -> Run<&'v Text> {
    if !matches!(array, Value::Text(text) if text.remove_pointer() != 0) {
        vm.editable(array)?.edit();
    }
    match array {
        Value::Text(text) => Ok(text),
        _ => Err(Fault::new(ErrorKind::WrongType, "REMOVE needs a string.")),
    }
}

#[inline]
fn pointer_in(text: &Text) -> usize {
    if text.is_walked_back() { 0 } else { text.remove_pointer() }
}

fn code_of(mark: Option<&u8>) -> Value {
    Value::Int(mark.map_or(0, |mark| 256 - i64::from(*mark)))
}

/// The element at `start`, its code, and where the next starts.
fn element_from(bytes: &[u8], start: usize) -> (Value, Value, usize) {
    let rest = bytes.get(start..).unwrap_or_default();
    let length = rest.iter().position(|byte| *byte >= LOWEST_MARK).unwrap_or(rest.len());
    (Value::element(&rest[..length]), code_of(rest.get(length)), (start + length).min(bytes.len()) + 1)
}

fn remove(vm: &mut Context, array: &mut Value) -> Run<(Value, Value)> {
    if array.is_null() {
        return Ok((Value::Null, Value::Int(0)));
    }
    let text = walked(vm, array)?;
    let (element, code, next) = element_from(text.bytes(), pointer_in(text));
    text.set_remove_pointer(next);
    Ok((element, code))
}

fn remove_at(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    // The position is that of the mark before the element, as REMOVE leaves it, or of the element's first character.
    let (array, position) = (args[1].bytes(), args[2].count());
    let is_inside = array.get(position.wrapping_sub(1)).is_some_and(|byte| *byte < LOWEST_MARK);
    let (element, code, next) = element_from(array, position - usize::from(is_inside));
    (args[0], args[2], args[3]) = (element, next.into(), code);
    DONE
}

fn reverse_remove(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let text = walked(vm, &mut args[1])?;
    // In Caché a fresh array is walked from its end.
    let pointer = if text.remove_pointer() == 0 && vm.rules().arrays.walk_back_from_the_end {
        text.len() + 1
    } else {
        pointer_in(text)
    };
    let before = &text.bytes()[..pointer.saturating_sub(1)];
    let mark = before.iter().rposition(|byte| *byte >= LOWEST_MARK);
    let start = mark.map_or(0, |mark| mark + 1);
    let (element, code) = (Value::element(&before[start..]), code_of(mark.map(|mark| &before[mark])));
    if start == 0 && vm.rules().arrays.walk_back_from_the_end {
        text.set_walked_back();
    } else {
        text.set_remove_pointer(start);
    }
    (args[0], args[2]) = (element, code);
    DONE
}
