//! R83's data area, which `CHAIN "RUN ... (I)"` hands on by position: the simple variables in the order in which they
//! first appear, then the elements of the arrays.

use super::{Context, Machine, Run};
use crate::value::Value;

impl Context<'_> {
    fn data_slots(&self) -> Vec<u32> {
        let code = &self.routine().code;
        let is_own = |slot: &u32| code.is_variable(*slot as usize) && !code.slot_names[*slot as usize].starts_with('@');
        let mut slots: Vec<u32> = (code.parameters..code.locals).filter(is_own).collect();
        slots.sort_by_key(|slot| matches!(self.peek(*slot), Value::Array(_)));
        slots
    }

    pub fn data_area(&self) -> Vec<Value> {
        let values = |slot: u32| match self.peek(slot) {
            Value::Array(array) => (0..array.len()).map(|index| array.get(index)).collect(),
            value => vec![value],
        };
        self.data_slots().into_iter().flat_map(values).collect()
    }
}

impl Machine<'_> {
    pub(super) fn inherit(&mut self) -> Run {
        if self.options.inherited.is_empty() {
            return Ok(());
        }
        let code = &self.routine().code;
        let dimensions = code.instructions[..code.first_statement as usize].to_vec();
        dimensions.iter().try_for_each(|instruction| self.dimension(instruction))?;
        let mut values = std::mem::take(&mut self.options.inherited).into_iter();
        for slot in self.data_slots() {
            match self.peek(slot) {
                Value::Array(array) => (0..array.len()).zip(&mut values).for_each(|(at, value)| array.set(at, value)),
                _ => self.poke(slot, values.next().unwrap_or(Value::Unassigned)),
            }
        }
        Ok(())
    }
}
