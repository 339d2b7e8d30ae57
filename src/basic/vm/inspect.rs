//! What debuggers, the profiler and a few built-ins may see and change of a running program.

use std::rc::Rc;

use super::{Context, Machine, Program, Routine};
use crate::account::activity::Activity;
use crate::basic::builtins::FileVariable;
use crate::basic::preprocess::Place;
use crate::value::Value;
use crate::value::display::visible;

const MOST_CALLS_PUBLISHED: usize = 40;

impl Context<'_> {
    pub fn program(&self) -> &Rc<Program> {
        &self.active().program
    }

    pub fn routine(&self) -> &Routine {
        self.active().routine()
    }

    pub fn instruction_number(&self) -> usize {
        self.active().number_of(self.at)
    }

    /// Whether the built-in that is running has an ON ERROR clause.
    pub fn has_on_error(&self) -> bool {
        self.routine().code.instructions[self.instruction_number()].d != crate::basic::code::NONE
    }

    pub fn call_depth(&self) -> usize {
        self.work.calls.len()
    }

    /// Where the program is, and each CALL and GOSUB that led there, innermost first; `true` marks a GOSUB.
    pub fn call_stack(&self) -> impl Iterator<Item = (&Rc<Program>, Place, bool)> {
        self.return_points().map(|(depth, instruction, is_gosub)| {
            let call = &self.work.calls[depth];
            (&call.program, call.routine().code.places[instruction], is_gosub)
        })
    }

    /// A wait cannot answer when it is asked what it is doing, so it tells first.
    pub fn announce_wait(&mut self) {
        if self.session.terminal.is_interactive() || !self.session.variables.phantom_output.is_empty() {
            self.publish_activity();
        }
    }

    /// Lets the users' view and PORT.STATUS see the calls and the open files.
    pub fn publish_activity(&mut self) {
        let call = |(program, place, is_gosub): (&Rc<Program>, Place, bool)| {
            format!("{}:{}{}", program.source_of(place).path, place.line, if is_gosub { " GOSUB" } else { "" })
        };
        let slots = |call: &super::Activation| 0..call.routine().code.slot_names.len() as u32;
        let innermost = self.work.calls.iter().rev().take(MOST_CALLS_PUBLISHED);
        let values = innermost.flat_map(|call| slots(call).map(|slot| call.frame.get(slot)));
        let files = values.filter_map(|value| Some(visible(&value.object::<FileVariable>()?.name)));
        let (calls, files) = (self.call_stack().take(MOST_CALLS_PUBLISHED).map(call).collect(), files.collect());
        let output = self.session.variables.phantom_output.clone();
        Activity { calls, files, output }.publish(&self.session.account);
        let _ = self.session.terminal.flush();
    }

    pub fn slot_named(&self, name: &str) -> Option<u32> {
        let names = &self.routine().code.slot_names;
        let exact = names.iter().position(|known| known == name);
        exact
            .or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name)))
            .filter(|_| !name.is_empty())
            .map(|slot| slot as u32)
    }

    pub fn peek(&self, slot: u32) -> Value {
        self.active().frame.get(slot)
    }

    /// CLEAR: every local variable and element becomes 0.
    pub fn clear_variables(&mut self) {
        for slot in self.routine().code.parameters..self.routine().code.locals {
            match self.peek(slot) {
                _ if !self.routine().code.is_variable(slot as usize)
                    || self.routine().code.slot_names[slot as usize].starts_with('@') => {}
                Value::Array(array) => array.fill(&Value::Int(0)),
                _ => self.frame().set(slot, Value::Int(0)),
            }
        }
    }
}

impl Machine<'_> {
    pub fn place(&self) -> Place {
        self.routine().code.places[self.instruction_number()]
    }

    pub fn gosub_depth(&self) -> usize {
        self.work.gosubs.len()
    }

    /// Makes an instruction of the current routine the next to run.
    pub fn go_to(&mut self, instruction: usize) {
        self.at = &self.routine().code.instructions[instruction];
        self.restart = true;
    }

    pub fn forget_last_gosub(&mut self) -> bool {
        self.work.gosubs.len() > self.active().gosub_base && self.work.gosubs.pop().is_some()
    }

    pub fn poke(&mut self, slot: u32, value: Value) {
        self.frame().set(slot, value);
    }
}

impl Machine<'_> {
    /// A value as text for use outside the program. One that has no text, such as a file variable, gives none.
    pub fn shown(&self, value: &Value) -> Vec<u8> {
        let mut text = Vec::new();
        self.write_text(value, &mut text).map_or(Vec::new(), |()| text)
    }
}
