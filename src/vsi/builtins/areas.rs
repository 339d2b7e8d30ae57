//! Reads and writes the bytes of areas, for MAP, COMMON, RECORD, FIELD, REMAP and MOVE.

use std::ops::Range;
use std::rc::Rc;

use crate::vsi::code::{Call, Operand};
use crate::vsi::fault::{self, Fault, Outcome};
use crate::vsi::layout;
use crate::vsi::machine::Machine;
use crate::vsi::machine::array::{self, Area, Storage};
use crate::vsi::machine::registers::Registers;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

/// From the three operands that `Bytes::operands` makes.
fn locate(machine: &Machine, call: &Call) -> Outcome<(Area, Range<usize>, Type)> {
    let (area, of) = (machine.area(call, 0), call.arguments[0].of);
    let size = machine.given(call, 2).map_or(of.size(), |length| length as usize);
    let range = array::within(&area, machine.integer(call, 1) as usize, size)?;
    Ok((area, range, of))
}

pub fn load(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    locate(machine, call).map(|(area, range, of)| layout::read(&area.borrow()[range], of))
}

pub fn store(machine: &mut Machine, call: &Call) -> Outcome {
    locate(machine, call)
        .map(|(area, range, of)| layout::write(&mut area.borrow_mut()[range], of, &machine.value(call, 3)))
}

/// Gives a FIELD string bytes of its own.
pub fn detach(machine: &mut Machine, call: &Call) -> Outcome {
    let text = machine.text(call, 3);
    machine.assign(call.arguments[1], Value::Integer(0))?;
    machine.assign(call.arguments[2], Value::Integer(text.len() as i64))?;
    machine.set_area(call, 0, Rc::new(text.into()));
    Ok(())
}

/// Channel, area.
pub fn bind_buffer(machine: &mut Machine, call: &Call) -> Outcome {
    let buffer = Rc::clone(&machine.channels.get(machine.integer(call, 0))?.buffer);
    machine.set_area(call, 1, buffer);
    Ok(())
}

/// FIELD for an element: array, position, area, offset, size.
pub fn field_element(machine: &mut Machine, call: &Call) -> Outcome {
    let (elements, area) = (machine.array(call, 0), machine.area(call, 2));
    let index = elements.borrow().index(machine.integer(call, 1))?;
    let range = array::within(&area, machine.integer(call, 3) as usize, machine.integer(call, 4) as usize)?;
    elements.borrow_mut().set_window(index, (area, range))
}

/// Sets an element without taking it out of its buffer: array, position, string.
pub fn store_in_element(machine: &mut Machine, call: &Call) -> Outcome {
    let elements = machine.array(call, 0);
    let index = elements.borrow().index(machine.integer(call, 1))?;
    if let Storage::Windows(windows) = &elements.borrow().storage {
        let (area, range) = &windows[index];
        layout::pad(&mut area.borrow_mut()[range.clone()], &machine.text(call, 2), b' ');
        return Ok(());
    }
    machine.set_element(&elements, index, machine.value(call, 2))
}

/// Area, offset, size, and the error for going past the end. Gives the next offset.
pub fn advance(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let range =
        array::within(&machine.area(call, 0), machine.integer(call, 1) as usize, machine.integer(call, 2) as usize);
    range.map(|range| Value::Integer(range.end as i64)).map_err(|_| Fault::Numbered(machine.integer(call, 3) as i32))
}

/// The arrays of offsets and of lengths, area, position (absent for all), offset, size. Gives the next offset.
pub fn remap_elements(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let (offsets, lengths, area) = (machine.array(call, 0), machine.array(call, 1), machine.area(call, 2));
    let indexes = match machine.given(call, 3) {
        Some(position) => offsets.borrow().index(position).map(|index| index..index + 1)?,
        None => 0..offsets.borrow().count(),
    };
    let (mut offset, size) = (machine.integer(call, 4) as usize, machine.integer(call, 5) as usize);
    for index in indexes {
        let end = array::within(&area, offset, size).map_err(|_| fault::REMAP_OVERFLOW)?.end;
        (offsets.borrow_mut().words[index], lengths.borrow_mut().words[index], offset) =
            (offset as u64, size as u64, end);
    }
    Ok(Value::Integer(offset as i64))
}

/// Array, area, offset, the size of an element, and whether it goes to the buffer. Gives the next offset.
pub fn move_array(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let (elements, area, of) = (machine.array(call, 0), machine.area(call, 1), call.arguments[0].of);
    let (mut offset, size, count) =
        (machine.integer(call, 2) as usize, machine.integer(call, 3) as usize, elements.borrow().count());
    for index in 0..count {
        let range = array::within(&area, offset, size).map_err(|_| fault::MOVE_OVERFLOW)?;
        offset = range.end;
        if machine.integer(call, 4) == 0 {
            let value = layout::read(&area.borrow()[range], of);
            machine.set_element(&elements, index, value)?;
        } else {
            let value = machine.element(&elements, index)?;
            layout::write(&mut area.borrow_mut()[range], of, &value);
        }
    }
    Ok(Value::Integer(offset as i64))
}

/// An address as a LONG. Only the distances within one array, record or area are as on OpenVMS.
fn short_address<T>(start: *const T, offset: usize) -> Value {
    Value::Integer((start.addr().wrapping_add(offset) & i32::MAX as usize) as i64)
}

pub fn address(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    locate(machine, call).map(|(area, range, _)| short_address(area.borrow().as_ptr(), range.start))
}

pub fn element_address(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let shared = machine.array(call, 0);
    let array = &shared.borrow();
    let offset = array.index(machine.integer(call, 1))? * array.of.size();
    match &array.storage {
        Storage::Own if array.of.is_word() => Ok(short_address(array.words.as_ptr(), offset)),
        Storage::Windows(windows) => Ok(short_address(windows.as_ptr(), offset)),
        Storage::Own => Ok(short_address(array.texts.as_ptr(), offset)),
        Storage::Area(area, start) => Ok(short_address(area.borrow().as_ptr(), start + offset)),
        Storage::File { .. } => Err(fault::ILLEGAL_OPERATION.because("a virtual array is not in memory")),
    }
}

pub fn register_address(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let (Operand { register, of }, Registers { numbers, texts }) = (call.arguments[0], &machine.frame.registers);
    Ok(if of.is_word() {
        short_address(&numbers[register as usize], 0)
    } else {
        short_address(&texts.variables[register as usize], 0)
    })
}
