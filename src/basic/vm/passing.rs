//! Passes slots to a built-in as the arguments that it declares, and takes back what it assigns.

use std::mem::ManuallyDrop;

use super::{Machine, Run};
use crate::basic::builtins::Entry;
use crate::basic::builtins::grammar::Coercion;
use crate::basic::code::NONE;
use crate::value::Value;

/// Up to this many arguments are passed on the stack, by code made for their number.
const FEW: usize = 10;

type Table = *mut *mut Value;
type Passer = unsafe fn(&mut Machine, &Plan, Table, &[u32], u32) -> Run;

pub(super) const PASSERS: [Passer; FEW + 1] = [
    pass::<0>, pass::<1>, pass::<2>, pass::<3>, pass::<4>, pass::<5>, pass::<6>, pass::<7>, pass::<8>, pass::<9>,
    pass::<10>,
];

/// A built-in's first few coercions as bits, which are quicker to test.
pub struct Plan {
    pub entry: &'static Entry,
    /// For each argument, the kinds of value that need no conversion.
    accepted: [u16; FEW],
    /// A bit for each argument that is a variable, and for each of those whose value moves in.
    variables: u16,
    moving_in: u16,
}

impl Plan {
    pub fn of(entry: &'static Entry) -> Plan {
        let coercions = std::array::from_fn(|index| entry.grammar().coercion(index));
        let bits =
            |wanted: Coercion| coercions.iter().rev().fold(0, |bits, this| bits << 1 | u16::from(*this == wanted));
        let moving_in = bits(Coercion::InOut);
        Plan { entry, accepted: coercions.map(accepted), variables: bits(Coercion::Out) | moving_in, moving_in }
    }
}

fn accepted(coercion: Coercion) -> u16 {
    match coercion {
        Coercion::Text => Value::STRING_KINDS | Value::OMITTED_KIND,
        Coercion::Number => Value::NUMBER_KINDS | Value::OMITTED_KIND,
        Coercion::Any => Value::STRING_KINDS | Value::NUMBER_KINDS | Value::OMITTED_KIND,
        Coercion::Raw => u16::MAX,
        Coercion::Out | Coercion::InOut => 0,
    }
}

/// `Machine::run_builtin` for `N` arguments, with the result put in its slot.
///
/// # Safety
/// `table` is the top frame's. The loader has checked `slots` and `result` as operands of this built-in.
unsafe fn pass<const N: usize>(machine: &mut Machine, plan: &Plan, table: Table, slots: &[u32], result: u32) -> Run {
    // SAFETY: the caller's promise. Each reference ends with its statement, and a built-in leaves the same frame on
    // top.
    let slot_at = |slot: u32| unsafe { &mut **table.add(slot as usize) };
    // SAFETY: as above; this one may be a constant, which is only read.
    let value_at = |slot: u32| unsafe { &**table.add(slot as usize) };
    let Some(slots) = slots.first_chunk::<N>() else { return Ok(()) };
    let is_given_among = |bits: u16, index: &usize| bits >> index & 1 != 0 && slots[*index] != NONE;
    let mut arguments = [const { Value::Omitted }; N];
    let mut has_null = false;
    for index in (0..N).filter(|index| slots[*index] != NONE) {
        let value = value_at(slots[index]);
        let argument = if value.is_among(plan.accepted[index]) {
            value.clone()
        } else if plan.variables >> index & 1 != 0 {
            Value::Unassigned
        } else {
            let coerced = machine.coerce(plan.entry.grammar().coercion(index), slots[index])?;
            has_null |= coerced.is_null();
            coerced
        };
        // What it replaces is `Omitted`.
        std::mem::forget(std::mem::replace(&mut arguments[index], argument));
    }
    if plan.moving_in != 0 {
        for index in (0..N).filter(|index| is_given_among(plan.moving_in, index)) {
            arguments[index].set_taken(slot_at(slots[index]));
        }
    }
    let mut outcome = ManuallyDrop::new(if has_null && plan.entry.spreads_null() {
        Ok(Value::Null)
    } else {
        plan.entry.run(machine, &mut arguments)
    });
    if plan.variables != 0 {
        for index in (0..N).filter(|index| is_given_among(plan.variables, index)) {
            if arguments[index].is_assigned() {
                slot_at(slots[index]).set_taken(&mut arguments[index]);
            }
        }
    }
    let Ok(value) = &mut *outcome else { return ManuallyDrop::into_inner(outcome).map(drop) };
    slot_at(result).set_taken(value);
    // Freeing them one by one here saves the call that would look at each again.
    arguments.iter_mut().for_each(Value::release);
    std::mem::forget(arguments);
    Ok(())
}

impl Machine<'_> {
    /// Runs a built-in of any number of arguments.
    #[inline(never)]
    pub(super) fn run_builtin(&mut self, entry: &'static Entry, slots: &[u32]) -> Run<Value> {
        let grammar = entry.grammar();
        let given =
            || (0..slots.len()).filter(|index| slots[*index] != NONE).map(|index| (index, grammar.coercion(index)));
        let is_variable = |coercion: Coercion| matches!(coercion, Coercion::Out | Coercion::InOut);
        let mut arguments = std::mem::take(&mut self.work.arguments);
        let mut has_null = false;
        arguments.resize_with(slots.len(), || Value::Omitted);
        for (index, coercion) in given() {
            arguments[index] =
                if is_variable(coercion) { Value::Unassigned } else { self.coerce(coercion, slots[index])? };
            has_null |= arguments[index].is_null() && coercion != Coercion::Raw;
        }
        // Variables move in only now, so that another argument that names the same one has had its copy.
        for (index, _) in given().filter(|(_, coercion)| *coercion == Coercion::InOut) {
            self.frame().move_out(slots[index], &mut arguments[index]);
        }
        let result = if has_null && entry.spreads_null() { Ok(Value::Null) } else { entry.run(self, &mut arguments) };
        for (index, _) in given().filter(|(_, coercion)| is_variable(*coercion)) {
            if arguments[index].is_assigned() {
                self.frame().set_taken(slots[index], &mut arguments[index]);
            }
        }
        arguments.clear();
        self.work.arguments = arguments;
        result
    }

    /// A slot's value as the kind that a built-in wants.
    #[inline(never)]
    fn coerce(&mut self, coercion: Coercion, slot: u32) -> Run<Value> {
        if coercion == Coercion::Raw {
            return Ok(self.frame().get(slot));
        }
        let value = self.operand(slot)?;
        match coercion {
            Coercion::Text => self.text(value),
            Coercion::Number if !value.is_null() && value.given().is_some() => self.number(&value).map(Value::from),
            _ => Ok(value),
        }
    }
}
