//! Bounds, DIM at run time, arrays of and in records, and CHANGE.

use std::rc::Rc;

use super::{Arguments, Builtin, Gives, Run, function};
use crate::vsi::code::{Call, Extent};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::Machine;
use crate::vsi::machine::array::{Array, Shared, Storage};
use crate::vsi::value::Value;

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("DET", "DET", "The determinant of the matrix that INV was last given.", "", Gives::Real, Run::Value(det)),
    function("LBOUND", "LBOUND(array [, dimension])", "The first subscript of an array.", "a?i", Gives::Integer,
        Run::Value(lbound)),
    function("UBOUND", "UBOUND(array [, dimension])", "The last subscript of an array.", "a?i", Gives::Integer,
        Run::Value(ubound)),
    function("NUM", "NUM", "The row of the last element that MAT INPUT, MAT LINPUT or MAT READ filled.", "",
        Gives::Integer, Run::Value(num)),
    function("NUM2", "NUM2", "The column of the last element that MAT INPUT, MAT LINPUT or MAT READ filled.", "",
        Gives::Integer, Run::Value(num2)),
];

fn det(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Real(machine.state.determinant))
}

fn lbound(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    extent(machine, call).map(|(first, _)| Value::Integer(first))
}

fn ubound(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    extent(machine, call).map(|(first, count)| Value::Integer(first + (count as i64 - 1)))
}

fn num(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.state.entered.0))
}

fn num2(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.state.entered.1))
}

fn extent(machine: &Machine, call: &Call) -> Outcome<Extent> {
    machine
        .array(call, 0)
        .borrow()
        .extents
        .get((machine.given(call, 1).unwrap_or(1) as usize).wrapping_sub(1))
        .copied()
        .ok_or(fault::SUBSCRIPT)
}

/// Makes the first argument anew, with the pairs of bounds that end the arguments.
fn remake(machine: &mut Machine, call: &Call, bounds_from: usize, storage: Storage) -> Outcome {
    let extent = |index: usize| {
        let first = machine.integer(call, index);
        usize::try_from(machine.integer(call, index + 1).saturating_sub(first))
            .map(|span| (first, span + 1))
            .map_err(|_| fault::SUBSCRIPT)
    };
    let extents = (bounds_from..call.arguments.len()).step_by(2).map(extent).collect::<Outcome<_>>()?;
    machine.array(call, 0).replace(Array::new(call.arguments[0].of, extents, storage)?);
    Ok(())
}

pub fn dimension(machine: &mut Machine, call: &Call) -> Outcome {
    remake(machine, call, 1, Storage::Own)
}

/// Lays an array over a member of a record: array, area, offset, bounds.
pub fn view(machine: &mut Machine, call: &Call) -> Outcome {
    remake(machine, call, 3, Storage::Area(machine.area(call, 1), machine.integer(call, 2) as usize))
}

/// Array of records, position, and a slot that gets the array's area. Gives the element's offset.
pub fn locate(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let shared = machine.array(call, 0);
    let array = &shared.borrow();
    let (index, Storage::Area(area, offset)) = (array.index(machine.integer(call, 1))?, &array.storage) else {
        return Err(fault::SUBSCRIPT);
    };
    machine.set_area(call, 2, Rc::clone(area));
    Ok(Value::Integer((offset + index * array.of.size()) as i64))
}

/// Offset, subscript, first subscript, count, stride.
pub fn member_offset(x: &Arguments) -> Outcome<i64> {
    let index = x.integer(1).wrapping_sub(x.integer(2));
    if (0..x.integer(3)).contains(&index) { Ok(x.integer(0) + index * x.integer(4)) } else { Err(fault::SUBSCRIPT) }
}

fn in_first_row(array: &Shared, position: i64) -> Outcome<usize> {
    match array.borrow().extents[..] {
        [_, (_, columns)] if position >= columns as i64 => Err(fault::SUBSCRIPT),
        _ => array.borrow().index(position),
    }
}

pub fn from_text(machine: &mut Machine, call: &Call) -> Outcome {
    let (array, text) = (machine.array(call, 0), machine.text(call, 1));
    for (position, number) in [text.len() as i64].into_iter().chain(text.iter().map(|code| (*code).into())).enumerate()
    {
        let index = in_first_row(&array, position as i64)?;
        machine.set_element(&array, index, Value::Integer(number))?;
    }
    Ok(())
}

pub fn to_text(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let array = machine.array(call, 0);
    let mut number = |position: i128| -> Outcome<i128> {
        let index = in_first_row(&array, position as i64)?;
        Ok(machine.element(&array, index)?.whole())
    };
    (1..=number(0)?).map(|position| Ok(number(position)? as u8)).collect::<Outcome<_>>().map(Value::Text)
}
