//! A variable that a built-in was given, remembered so that a later call can read or fill it, as SQLFetch does.

use std::rc::Rc;

use super::{Context, Program, Routine};
use crate::value::{Array, Value};

pub enum Binding {
    /// An array's element, or a variable in COMMON.
    Element(Rc<Array>, usize),
    /// Any other variable. It can be reached while that routine is running at that depth.
    Slot { depth: usize, slot: u32, routine: *const Routine, _keeps_routine: Rc<Program> },
}

impl Context<'_> {
    /// The variable that is the running built-in's argument, unless that is only part of one.
    pub fn bind(&self, argument: usize) -> Option<Binding> {
        let code = &self.routine().code;
        let instruction = &code.instructions[self.instruction_number()];
        let slot = *(instruction.opcode == crate::basic::code::Opcode::Builtin)
            .then(|| code.list(instruction.c))?
            .get(argument)?;
        if let Some((array, index)) = self.active().frame.element_behind(slot) {
            return Some(Binding::Element(array, index));
        }
        let (depth, routine): (usize, *const Routine) = (self.call_depth() - 1, self.routine());
        let is_named = !code.slot_names.get(slot as usize)?.is_empty();
        is_named.then(|| Binding::Slot { depth, slot, routine, _keeps_routine: Rc::clone(self.program()) })
    }

    pub fn read_bound(&self, binding: &Binding) -> Option<Value> {
        match binding {
            Binding::Element(array, index) => Some(array.get(*index)),
            Binding::Slot { depth, slot, routine, .. } => Some(
                self.work.calls.get(*depth).filter(|call| std::ptr::eq(call.routine(), *routine))?.frame.get(*slot),
            ),
        }
    }

    pub fn write_bound(&mut self, binding: &Binding, value: Value) -> Option<()> {
        match binding {
            Binding::Element(array, index) => array.set(*index, value),
            Binding::Slot { depth, slot, routine, .. } => self
                .work
                .calls
                .get_mut(*depth)
                .filter(|call| std::ptr::eq(call.routine(), *routine))?
                .frame
                .set(*slot, value),
        }
        Some(())
    }
}
