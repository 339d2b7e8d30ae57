//! Registers, constants, labels and the writing of instructions.

use super::{Compiler, Label};
use crate::vsi::builtins::Run;
use crate::vsi::code::{Address, AreaPlan, CONSTANT_TEXT, Call, Op, Operand, Register};
use crate::vsi::machine::registers;
use crate::vsi::syntax::Checked;
use crate::vsi::syntax::tree::Target;
use crate::vsi::types::{QUAD, Type};
use crate::vsi::value::Value;

impl Compiler {
    pub(super) fn here(&self) -> Address {
        self.unit.ops.len() as Address
    }

    pub(super) fn emit(&mut self, op: Op) {
        self.unit.ops.push(op);
        self.unit.span_of.push(self.unit.spans.len() as u32 - 1);
        self.produced = None;
    }

    /// Emits an instruction that sets a new temporary register.
    pub(super) fn produce(&mut self, of: Type, op: impl FnOnce(Register) -> Op) -> Operand {
        let result = self.temporary(of);
        self.emit(op(result.register));
        self.produced = Some(result);
        result
    }

    pub(super) fn call(&mut self, run: Run, arguments: &[Operand], gives: Type) -> Operand {
        let result = if gives == Type::Absent { Operand::ABSENT } else { self.temporary(gives) };
        self.emit(Op::Call(self.unit.calls.len() as u32));
        self.unit.calls.push(Call { run, arguments: arguments.to_vec(), result });
        self.produced = Some(result);
        result
    }

    pub(super) fn act(&mut self, action: crate::vsi::builtins::Act, arguments: &[Operand]) {
        self.call(Run::Act(action), arguments, Type::Absent);
    }

    /// Copies between registers of one type, where it can by redirecting the instruction that made the value.
    pub(super) fn copy(&mut self, to: Operand, from: Operand) {
        if self.produced.take() == Some(from) {
            let result = match self.unit.ops.last_mut() {
                Some(Op::Call(index)) => Some(&mut self.unit.calls[*index as usize].result.register),
                Some(op) => op.result_mut(),
                None => None,
            };
            if let Some(result) = result {
                *result = to.register;
                return;
            }
        }
        self.emit(if to.of.is_word() {
            Op::Move(to.register, from.register)
        } else {
            Op::MoveText(to.register, from.register)
        });
    }

    /// A temporary register that holds what the operand holds now.
    pub(super) fn snapshot(&mut self, operand: Operand) -> Operand {
        let copy = self.temporary(operand.of);
        self.produced = None;
        self.copy(copy, operand);
        copy
    }

    pub(super) fn register(&mut self, of: Type) -> Operand {
        let register = if of.is_word() {
            self.unit.numbers.push(0);
            self.is_constant.push(false);
            self.unit.numbers.len() - 1
        } else {
            self.unit.text_count += 1;
            self.unit.text_count - 1
        };
        Operand { register: register as Register, of: of.loaded() }
    }

    /// A register that outlives its statement, and that a recursive DEF must keep.
    pub(super) fn local(&mut self, of: Type) -> Operand {
        let local = self.register(of);
        if let [_, def] = &mut self.bodies[..] {
            def.registers.push(local);
        }
        local
    }

    pub(super) fn temporary(&mut self, of: Type) -> Operand {
        let idle = self.idle[usize::from(of.is_word())].pop();
        let temporary = idle.map_or_else(|| self.register(of), |register| Operand { register, of: of.loaded() });
        self.busy.push(temporary);
        temporary
    }

    pub(super) fn release_temporaries(&mut self) {
        self.produced = None;
        for temporary in self.busy.drain(..) {
            self.idle[usize::from(temporary.of.is_word())].push(temporary.register);
        }
    }

    pub(super) fn new_area(&mut self, size: usize) -> u32 {
        self.unit.areas.push(AreaPlan::Own(size));
        self.unit.areas.len() as u32 - 1
    }

    /// The value has the type already.
    pub(super) fn constant(&mut self, value: Value, of: Type) -> Operand {
        if !of.is_word() {
            self.text_constants.push(registers::to_text(value, of));
            return Operand { register: (self.text_constants.len() as Register - 1) | CONSTANT_TEXT, of: of.loaded() };
        }
        let bits = registers::to_word(&value, of);
        let register = self.number_constants.get(&bits).copied().unwrap_or_else(|| {
            let register = self.register(of).register;
            (self.unit.numbers[register as usize], self.is_constant[register as usize]) = (bits, true);
            self.number_constants.insert(bits, register);
            register
        });
        Operand { register, of }
    }

    pub(super) fn whole(&mut self, number: impl TryInto<i64>) -> Operand {
        self.constant(Value::Integer(number.try_into().unwrap_or(i64::MAX)), QUAD)
    }

    /// The value of an operand that is a constant.
    pub(super) fn known(&self, Operand { register, of }: Operand) -> Option<Value> {
        if of.is_word() {
            return self.is_constant[register as usize]
                .then(|| registers::from_word(self.unit.numbers[register as usize], of));
        }
        let index = register.checked_sub(CONSTANT_TEXT)?;
        Some(registers::from_text(&self.text_constants[index as usize], of))
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels.push(None);
        self.labels.len() as Label - 1
    }

    pub(super) fn mark(&mut self, label: Label) {
        self.labels[label as usize] = Some(self.here());
        self.produced = None;
    }

    pub(super) fn target(&mut self, target: &Target) -> Label {
        let known = self.targets.get(&target.name).map(|(label, _)| *label);
        known.unwrap_or_else(|| {
            let label = self.label();
            self.targets.insert(target.name.clone(), (label, target.at));
            label
        })
    }

    pub(super) fn mark_target(&mut self, name: &str) -> Checked {
        let label = self.target(&Target { at: self.at, name: name.into() });
        if self.labels[label as usize].is_some() {
            return self.at.refuse(format!("This program unit has {} already.", name.trim_start_matches(':')));
        }
        if !name.starts_with(':') {
            self.note_home(label);
        }
        self.mark(label);
        Ok(())
    }
}
