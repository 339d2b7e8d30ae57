//! The loop around `numeric`. It does the usual case of the other instructions, and hands anything else to
//! `Machine::finish`.

use super::array::{Array, Shared};
use super::registers::{Registers, append};
use super::{Frame, Machine, numeric};
use crate::limits;
use crate::terminal::signals;
use crate::vsi::builtins::{Arguments, Run};
use crate::vsi::code::{Call, Op, Operand, Register, Unit};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::types::{LONG, QUAD, Type, WIDEST_REAL};
use crate::vsi::value::{self, Operator, compare_text};

/// Runs until an instruction needs more than the frame, and gives it. The frame's `next` is then just past it.
pub fn run(frame: &mut Frame, unit: &Unit, scratch: &mut Vec<u8>) -> Outcome<Op> {
    let Frame { registers: Registers { numbers, texts }, arrays, references, level, next: resume_at, .. } = frame;
    let (ops, numbers, arrays) = (&unit.ops, numbers, arrays);
    let signal = signals::flag();
    let mut next = *resume_at;

    macro_rules! or_stop {
        ($found:expr) => {
            match $found {
                Some(found) => found,
                None => {
                    std::hint::cold_path();
                    break;
                }
            }
        };
    }
    macro_rules! attempt {
        ($outcome:expr) => {
            match $outcome {
                Ok(done) => done,
                Err(fault) => {
                    *resume_at = next;
                    return Err(fault);
                }
            }
        };
    }
    macro_rules! jump {
        ($target:expr) => {{
            attempt!(signals::check().map_err(Into::into));
            next = $target as usize;
        }};
    }

    loop {
        let interrupted: Option<u32>;
        (next, interrupted) = numeric::run(ops, next, numbers, arrays, signal);
        match ops[next - 1] {
            _ if let Some(target) = interrupted => jump!(target),
            Op::MoveText(to, from) => texts.put(to, from, true),
            Op::OnReals(real, operator, to, left, right) => {
                let [left, right] = [left, right].map(|register| f64::from_bits(numbers[register as usize]));
                numbers[to as usize] = or_stop!(real.fit(attempt!(value::on_reals(operator, left, right)))).to_bits();
            }
            Op::Join(to, left, right) => {
                attempt!(
                    limits::STRING_BYTES.check(texts.get(left).len() + texts.get(right).len()).map_err(Into::into)
                );
                if to == right && to != left {
                    scratch.clear();
                    append(scratch, texts.get(left));
                    append(scratch, texts.get(right));
                    std::mem::swap(&mut texts.variables[to as usize], scratch);
                } else {
                    if to != left {
                        texts.put(to, left, true);
                    }
                    texts.put(to, right, false);
                }
            }
            Op::Length(to, text) => numbers[to as usize] = texts.get(text).len() as u64,
            Op::GetText(to, array, position) => {
                let array = &arrays[array as usize].borrow();
                texts.variables[to as usize].clone_from(or_stop!(
                    array.texts.get((numbers[position as usize] as i64).wrapping_sub(array.first) as usize)
                ));
            }
            Op::SetText(from, array, position) => {
                let array: &mut Array = &mut arrays[array as usize].borrow_mut();
                texts.get(from).clone_into(or_stop!(
                    array.texts.get_mut((numbers[position as usize] as i64).wrapping_sub(array.first) as usize)
                ));
            }
            Op::JumpIfText(test, left, right, target) => {
                if test.passes(compare_text(texts.get(left), texts.get(right))) {
                    jump!(target);
                }
            }
            Op::Gosub(target) => {
                attempt!(limits::GOSUB_DEPTH.check(level.gosubs.len() + 1).map_err(Into::into));
                let back = next;
                jump!(target);
                level.gosubs.push(back);
            }
            Op::Return => next = or_stop!(level.gosubs.pop()),
            Op::Call(index) => {
                let Call { run, arguments, result } = &unit.calls[index as usize];
                let arguments = Arguments { operands: arguments, numbers, texts, options: &unit.options };
                match (*run, result.of) {
                    (Run::Integer(function), Type::Integer(bytes)) => {
                        let number = attempt!(function(&arguments));
                        numbers[result.register as usize] =
                            attempt!(value::fit_integer(number.into(), bytes, &unit.options)) as u64;
                    }
                    (Run::Real(function), Type::Real(real)) => {
                        let number = attempt!(function(&arguments));
                        numbers[result.register as usize] =
                            attempt!(real.fit(number).ok_or(fault::REAL_OVERFLOW)).to_bits();
                    }
                    (Run::Text(function), _) => {
                        scratch.clear();
                        attempt!(function(&arguments, scratch));
                        std::mem::swap(&mut texts.variables[result.register as usize], scratch);
                    }
                    _ => break,
                }
            }
            Op::Refresh(_) | Op::Publish(_) if references.is_empty() => {}
            _ => break,
        }
    }
    *resume_at = next;
    Ok(ops[next - 1])
}

impl Machine<'_> {
    /// Does an instruction that the inner loop would not.
    pub(super) fn finish(&mut self, op: Op, unit: &Unit) -> Outcome {
        let number = |register: Register, of: Type| self.frame.registers.get(Operand { register, of });
        let exact = |operator: Operator, of: Type, to: Register, left: Register, right: Register| {
            number(left, of)
                .apply(operator, &number(right, of), of, &unit.options)
                .map(|value| (Operand { register: to, of }, value))
        };
        let (result, value) = match op {
            Op::Add(bytes, to, left, right) => exact(Operator::Add, Type::Integer(bytes), to, left, right)?,
            Op::Subtract(bytes, to, left, right) => exact(Operator::Subtract, Type::Integer(bytes), to, left, right)?,
            Op::Multiply(bytes, to, left, right) => exact(Operator::Multiply, Type::Integer(bytes), to, left, right)?,
            Op::AddLong(to, left, right) => exact(Operator::Add, LONG, to, left, right)?,
            Op::SubtractLong(to, left, right) => exact(Operator::Subtract, LONG, to, left, right)?,
            Op::MultiplyLong(to, left, right) => exact(Operator::Multiply, LONG, to, left, right)?,
            Op::Divide(bytes, to, left, right) => exact(Operator::Divide, Type::Integer(bytes), to, left, right)?,
            Op::Modulo(bytes, to, left, right) => exact(Operator::Modulo, Type::Integer(bytes), to, left, right)?,
            Op::Narrow(bytes, register, from) => (Operand { register, of: Type::Integer(bytes) }, number(from, QUAD)),
            Op::Truncate(bytes, register, from) => {
                (Operand { register, of: Type::Integer(bytes) }, number(from, WIDEST_REAL))
            }
            Op::NarrowReal(real, register, from) => {
                (Operand { register, of: Type::Real(real) }, number(from, WIDEST_REAL))
            }
            Op::AddReal(real, to, left, right) | Op::AddShort(real, to, left, right) => {
                exact(Operator::Add, Type::Real(real), to, left, right)?
            }
            Op::SubtractReal(real, to, left, right) | Op::SubtractShort(real, to, left, right) => {
                exact(Operator::Subtract, Type::Real(real), to, left, right)?
            }
            Op::MultiplyReal(real, to, left, right) | Op::MultiplyShort(real, to, left, right) => {
                exact(Operator::Multiply, Type::Real(real), to, left, right)?
            }
            Op::DivideReal(real, to, left, right) | Op::DivideShort(real, to, left, right) => {
                exact(Operator::Divide, Type::Real(real), to, left, right)?
            }

            Op::Get(register, slot, position) | Op::GetText(register, slot, position) => {
                let (array, operand, index) = self.indexed(register, slot, position)?;
                (operand, self.element(&array, index)?)
            }
            Op::Set(register, slot, position) | Op::SetText(register, slot, position) => {
                let (array, operand, index) = self.indexed(register, slot, position)?;
                return self.set_element(&array, index, self.frame.registers.get(operand));
            }
            Op::Refresh(parameter) => return self.refresh(parameter as usize),
            Op::Publish(parameter) => return self.publish(parameter as usize),
            Op::Index(..) => return Err(fault::SUBSCRIPT),
            Op::Return => return Err(fault::NO_GOSUB),
            Op::Control(control) => return self.control(control, unit),
            Op::Call(index) => {
                let call = &unit.calls[index as usize];
                match call.run {
                    Run::Act(act) => return act(self, call),
                    Run::Value(function) => (call.result, function(self, call)?),
                    Run::Operate(operator) => (
                        call.result,
                        self.value(call, 0).apply(
                            operator,
                            &self.value(call, 1),
                            call.arguments[0].of,
                            &unit.options,
                        )?,
                    ),
                    _ => return Err(fault::ARGUMENTS_DIFFER),
                }
            }
            _ => return Err(fault::REAL_OVERFLOW),
        };
        self.assign(result, value)
    }

    fn indexed(&self, register: Register, slot: u32, position: Register) -> Outcome<(Shared, Operand, usize)> {
        let array = self.frame.arrays[slot as usize].clone();
        let (of, index) =
            (array.borrow().of, array.borrow().index(self.frame.registers.numbers[position as usize] as i64)?);
        Ok((array, Operand { register, of: of.loaded() }, index))
    }
}
