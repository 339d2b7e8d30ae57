//! Calls of DEF functions, of other units, and of the run-time library.

use std::rc::Rc;

use super::{Frame, Level, Machine};
use crate::limits;
use crate::vsi::builtins::library;
use crate::vsi::code::{Control, Def, DefCall, Op, Program, RoutineCall, Unit};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::smg;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

/// What a call of a DEF puts aside.
pub struct Interrupted {
    pub call: usize,
    pub back: usize,
    live: Vec<Value>,
}

impl Machine<'_> {
    pub(super) fn link(&mut self, program: &Program) {
        for unit in program.units.iter().filter(|unit| !unit.is_main()) {
            self.routines.entry(unit.name.clone()).or_insert_with(|| Rc::clone(unit));
        }
    }

    pub(super) fn call_def(&mut self, unit: &Unit, index: usize) -> Outcome {
        limits::CALL_DEPTH.check(self.callers.len() + self.defs + 1)?;
        let DefCall { def, arguments, live, .. } = &unit.def_calls[index];
        let Def { entry, parameters, result, is_open, .. } = &unit.defs[*def];
        let Frame { registers, level, outer, next, .. } = &mut self.frame;
        let live: Vec<Value> = live.iter().map(|operand| registers.get(*operand)).collect();
        let values: smallvec::SmallVec<[Value; 4]> = arguments.iter().map(|operand| registers.get(*operand)).collect();
        parameters.iter().zip(values).for_each(|(parameter, value)| registers.set(*parameter, value));
        if !is_open {
            registers.set(*result, Value::zero(result.of));
        }
        let inner =
            Level { on_error: level.on_error.filter(|_| *is_open && level.pending.is_empty()), ..Level::default() };
        outer.push((std::mem::replace(level, inner), Interrupted { call: index, back: *next, live }));
        (*next, self.defs) = (*entry as usize, self.defs + 1);
        Ok(())
    }

    /// `None` if no DEF is running.
    pub(super) fn leave_def(&mut self) -> Option<()> {
        let Frame { unit, registers, level, outer, next, .. } = &mut self.frame;
        let (caller, interrupted) = outer.pop()?;
        let call = &unit.def_calls[interrupted.call];
        let result = registers.get(unit.defs[call.def].result);
        call.live.iter().zip(interrupted.live).for_each(|(operand, value)| registers.set(*operand, value));
        registers.set(call.result, result);
        (*level, *next, self.defs) = (caller, interrupted.back, self.defs - 1);
        Some(())
    }

    pub(super) fn call_routine(&mut self, call: &RoutineCall) -> Outcome {
        if !self.routines.contains_key(&call.name) {
            if let Some(routine) = library::find(&call.name) {
                return self.call_library(routine, call);
            } else if let Some(routine) = smg::find(&call.name) {
                return self.call_library(|machine, passed| smg::call(routine, machine, passed), call);
            }
            if let Some(program) = self.origin.find(self.session, &call.name)? {
                self.link(&program);
                // It may be cataloged under another name than its own.
                let first = program.units.iter().find(|unit| !unit.is_main()).cloned();
                self.routines.extend(
                    first.filter(|_| !self.routines.contains_key(&call.name)).map(|unit| (call.name.clone(), unit)),
                );
            }
        }
        let unit = match self.routines.get(&call.name) {
            Some(unit) => Rc::clone(unit),
            None if call.name.trim_end_matches('$').contains('$') => return Err(fault::needs_openvms(&call.name)),
            None => {
                return Err(crate::error::failure!(
                    NotFound,
                    "There is no SUB or FUNCTION called {}. Compile and \
                    catalog it.",
                    call.name
                )
                .into());
            }
        };
        let because = |fault: fault::Fault| fault.because(format!("{} takes {}", unit.name, unit.parameters.len()));
        match call.arguments.len().cmp(&unit.parameters.len()) {
            std::cmp::Ordering::Less => return Err(because(fault::TOO_FEW_ARGUMENTS)),
            std::cmp::Ordering::Greater => return Err(because(fault::TOO_MANY_ARGUMENTS)),
            std::cmp::Ordering::Equal => {}
        }
        limits::CALL_DEPTH.check(self.callers.len() + self.defs + 1)?;
        limits::CALL_MEMORY.check(self.weight)?;
        let mut callee = Frame::new(&unit, &mut self.shared)?;
        for index in 0..call.arguments.len() {
            if !self.receive(&mut callee, &call.arguments, index)? {
                return Err(fault::ARGUMENTS_DIFFER.because(format!("argument {} of {}", index + 1, unit.name)));
            }
        }
        if call.result.of != Type::Absent && unit.result.is_some_and(|result| !call.result.of.accepts(result.of)) {
            return Err(fault::ARGUMENTS_DIFFER.because(format!("the result of {}", unit.name)));
        }
        self.weight += callee.weight;
        self.callers.push(std::mem::replace(&mut self.frame, callee));
        Ok(())
    }

    /// Goes back to the caller, also after an error. A main program has none, and the run is over.
    pub(super) fn leave(&mut self) -> Outcome {
        let Some(caller) = self.callers.pop() else {
            self.is_over = true;
            return Ok(());
        };
        let callee = std::mem::replace(&mut self.frame, caller);
        (self.weight, self.defs) = (self.weight - callee.weight, self.defs - callee.outer.len());
        let unit = Rc::clone(&self.frame.unit);
        let Op::Control(Control::CallRoutine(index)) = unit.ops[self.frame.next - 1] else { return Ok(()) };
        let call = &unit.routine_calls[index as usize];
        self.take_back(&callee, &call.arguments)?;
        self.assign(
            call.result,
            callee.unit.result.map_or(Value::zero(call.result.of), |result| callee.registers.get(result)),
        )
    }

    fn call_library(
        &mut self,
        routine: impl FnOnce(&mut Machine, &mut library::Passed) -> Outcome<i64>,
        call: &RoutineCall,
    ) -> Outcome {
        let given: Vec<Option<Value>> =
            call.arguments.iter().map(|argument| self.argument(*argument)).collect::<Outcome<_>>()?;
        let mut passed = library::Passed(given.clone());
        let status = routine(self, &mut passed).map_err(|fault| fault.because(&*call.name))?;
        for ((argument, before), after) in call.arguments.iter().zip(given).zip(passed.0) {
            if let Some(value) = after.filter(|after| Some(after) != before.as_ref()) {
                self.set_argument(*argument, value)?;
            }
        }
        self.assign(call.result, Value::Integer(status))
    }
}
