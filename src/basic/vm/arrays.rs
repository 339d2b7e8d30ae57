//! Dimensioned arrays, with subscripts of any kind.

use std::rc::Rc;

use super::{Fault, Machine, Run};
use crate::basic::builtins;
use crate::basic::code::{Instruction, NONE, Opcode};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::limits::{ARRAY_ELEMENTS, check_memory};
use crate::value::{Array, Value};

impl Machine<'_> {
    fn array_in(&mut self, slot: u32) -> Run<Rc<Array>> {
        match self.frame().get(slot) {
            Value::Array(array) => Ok(array),
            _ => Err(Fault::new(
                ErrorKind::Subscript,
                format!(
                    "{} is not a dimensioned array here: its DIM has not run, or it was not passed with MAT.",
                    self.slot_name(slot)
                ),
            )),
        }
    }

    /// Any of the three instructions on an element.
    #[inline(never)]
    pub(super) fn element(&mut self, now: &Instruction) -> Run {
        let stored =
            if now.opcode == Opcode::StoreElement { self.operand(now.a)?.assigned_copy() } else { Value::Omitted };

        let (array, row, column) = match self.frame().get(now.b) {
            sparse if builtins::is_sparse(&sparse) => (self.sparse_cell(&sparse, now)?, 1, 1),
            _ => (self.array_in(now.b)?, self.int_of_slot(now.c)?, self.int_of_slot(now.d)?),
        };
        let subscripts = || if now.d == NONE { format!("({row})") } else { format!("({row},{column})") };
        let has_zero = !self.has(Switch::StaticArrays) || self.rules().arrays.have_element_zero;
        let address: Option<*mut Value> = match (row, column) {
            (0, 0) | (0, 1) if has_zero => Some(array.zero.address(0)),
            _ if now.d == NONE => array.address(row),
            _ => array.address_at(row, column),
        };
        let Some(address) = address else {
            let size = if array.columns == 0 {
                array.rows.to_string()
            } else {
                format!("{} by {}", array.rows, array.columns)
            };
            return Err(Fault::worded(ErrorKind::OutOfBounds, &[&subscripts(), &self.slot_name(now.b), &size]));
        };
        match now.opcode {
            // SAFETY: the address was just taken from this array.
            Opcode::Element => unsafe { self.frame().point_into(now.a, &array, address) },
            // SAFETY: `array` keeps the element alive, and no other reference to it exists.
            Opcode::StoreElement => unsafe { (*address).set(stored) },
            _ => {
                // SAFETY: as above.
                let value = match unsafe { (*address).assigned_copy() } {
                    Value::Unassigned => {
                        let element = format!("Element {} of {}", subscripts(), self.slot_name(now.b));
                        self.unassigned(&element)?
                    }
                    value => value,
                };
                self.frame().set(now.a, value);
            }
        }
        Ok(())
    }

    #[cold]
    fn sparse_cell(&mut self, sparse: &Value, now: &Instruction) -> Run<Rc<Array>> {
        let slots = [now.c, now.d].into_iter().filter(|slot| *slot != NONE);
        let subscripts: Vec<Value> =
            slots.map(|slot| self.operand(slot).and_then(|value| self.text(value))).collect::<Run<_>>()?;
        builtins::sparse_cell(sparse, &subscripts)
    }

    #[inline(never)]
    pub(super) fn dimension(&mut self, now: &Instruction) -> Run {
        let old = self.frame().get(now.a);
        if now.opcode == Opcode::DimensionIfNone && matches!(old, Value::Array(_)) {
            return Ok(());
        }
        let (Ok(rows), Ok(columns)) =
            (usize::try_from(self.int_of_slot(now.b)?), usize::try_from(self.int_of_slot(now.c)?))
        else {
            return Err(Fault::new(
                ErrorKind::Subscript,
                format!("{} cannot have a negative size.", self.slot_name(now.a)),
            ));
        };
        let is_empty = rows == 0 || columns == 0 && now.c != NONE;
        if self.rules().arrays.largest_dimension.is_some_and(|most| is_empty || rows.max(columns) > most) {
            let message = format!("{} needs sizes from 1 to 65,535.", self.slot_name(now.a));
            return Err(Fault::new(ErrorKind::Dimension, message));
        }
        let elements = rows.max(1).saturating_mul(columns.max(1));
        ARRAY_ELEMENTS.check(elements).and_then(|()| check_memory(elements * size_of::<Value>()))?;
        let array = match old {
            Value::Array(old) if (old.rows, old.columns) == (rows, columns) => return Ok(()),
            Value::Array(old) => old.resized(rows, columns),
            _ => Array::new(rows, columns, &Value::Unassigned),
        };
        if !self.rules().statuses.are_zero_or_negative {
            self.inmat = Value::Int(0);
        }
        self.frame().set(now.a, Value::Array(Rc::new(array)));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn reshape(&mut self, now: &Instruction) -> Run {
        let (array, columns) = (self.array_in(now.a)?, self.int_of_slot(now.b)?);
        if let Ok(columns @ 1..) = usize::try_from(columns)
            && columns != array.columns
        {
            self.frame().hold(now.a, Value::Array(Rc::new(array.reshaped(columns))));
        }
        Ok(())
    }
}
