//! The inner loop. It does the usual case of each instruction, and hands anything else to `Machine::finish`.

use std::cmp::Ordering;
use std::sync::atomic::{self, AtomicUsize};

use super::array::{Array, Shared};
use super::registers::{Registers, append};
use super::{Frame, Machine};
use crate::limits;
use crate::terminal::signals;
use crate::vsi::builtins::{Arguments, Run};
use crate::vsi::code::{Call, Op, Operand, Register, Unit};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::types::{QUAD, Type, WIDEST_REAL};
use crate::vsi::value::{self, Operator, Value, compare_text, wrap};

/// A number register. Checking its index would add a third to the instructions of a numeric loop.
#[inline(always)]
#[allow(unsafe_code)]
fn word(numbers: &mut [u64], register: Register) -> &mut u64 {
    // SAFETY: code is never read from a file, and the compiler names only the registers that it has added to
    // `Unit::numbers`, of which the bank is a copy.
    unsafe { numbers.get_unchecked_mut(register as usize) }
}

#[inline(always)]
fn high_product(left: u64, right: u64) -> u64 {
    ((u128::from(left) * u128::from(right)) >> 64) as u64
}

/// Runs until an instruction needs more than the frame, and gives it. The frame's `next` is then just past it.
pub fn run(frame: &mut Frame, unit: &Unit, scratch: &mut Vec<u8>) -> Outcome<Op> {
    let Frame { registers: Registers { numbers, texts }, arrays, references, level, next: resume_at, .. } = frame;
    let (ops, numbers, arrays): (&[Op], &mut [u64], &[Shared]) = (&unit.ops, numbers, arrays);
    let signal: &AtomicUsize = signals::flag();
    let mut next: usize = *resume_at;

    macro_rules! word {
        ($register:expr) => {
            *word(numbers, $register)
        };
    }
    macro_rules! int {
        ($register:expr) => {
            word!($register) as i64
        };
    }
    macro_rules! real {
        ($register:expr) => {
            f64::from_bits(word!($register))
        };
    }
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
    macro_rules! set_int {
        ($bytes:expr, $to:expr, $number:expr) => {
            word!($to) = or_stop!($number.filter(|number| wrap(*number, $bytes) == *number)) as u64
        };
    }
    macro_rules! set_long {
        ($to:expr, $left:expr, $operation:ident, $right:expr) => {
            word!($to) = i64::from(or_stop!((word!($left) as i32).$operation(word!($right) as i32))) as u64
        };
    }
    macro_rules! set_real {
        ($real:expr, $to:expr, $number:expr) => {
            word!($to) = or_stop!($real.fit($number)).to_bits()
        };
    }
    macro_rules! set_rounded {
        ($real:expr, $to:expr, $number:expr) => {
            word!($to) = or_stop!($real.hold($number)).to_bits()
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
    // Every loop passes through one of these, so the break key always gets its turn.
    macro_rules! jump {
        ($target:expr) => {{
            if signal.load(atomic::Ordering::Relaxed) != 0 {
                std::hint::cold_path();
                attempt!(signals::check().map_err(Into::into));
            }
            next = $target as usize;
        }};
    }

    macro_rules! jump_if {
        ($holds:expr, $target:expr) => {
            if $holds {
                jump!($target);
            }
        };
    }

    loop {
        let op: &Op = &ops[next];
        next += 1;
        match *op {
            Op::Move(to, from) => word!(to) = word!(from),
            Op::MoveText(to, from) => texts.put(to, from, true),
            Op::Add(bytes, to, left, right) => set_int!(bytes, to, int!(left).checked_add(int!(right))),
            Op::Subtract(bytes, to, left, right) => set_int!(bytes, to, int!(left).checked_sub(int!(right))),
            Op::Multiply(bytes, to, left, right) => set_int!(bytes, to, int!(left).checked_mul(int!(right))),
            Op::Divide(bytes, to, left, right) => set_int!(bytes, to, int!(left).checked_div(int!(right))),
            Op::Modulo(_, to, left, right) => word!(to) = or_stop!(int!(left).checked_rem(int!(right))) as u64,
            Op::AddLong(to, left, right) => set_long!(to, left, checked_add, right),
            Op::SubtractLong(to, left, right) => set_long!(to, left, checked_sub, right),
            Op::MultiplyLong(to, left, right) => set_long!(to, left, checked_mul, right),
            Op::DivideBy(to, left, divisor) => {
                word!(to) = match u32::try_from(word!(left)) {
                    Ok(small) => high_product(word!(divisor + 1), small.into()),
                    Err(_) => (int!(left) / int!(divisor)) as u64,
                }
            }
            Op::ModuloBy(to, left, divisor) => {
                word!(to) = match u32::try_from(word!(left)) {
                    Ok(small) => high_product(word!(divisor + 1).wrapping_mul(small.into()), word!(divisor)),
                    Err(_) => (int!(left) % int!(divisor)) as u64,
                }
            }
            Op::Narrow(bytes, to, from) => set_int!(bytes, to, Some(int!(from))),
            Op::And(to, left, right) => word!(to) = word!(left) & word!(right),
            Op::Or(to, left, right) => word!(to) = word!(left) | word!(right),
            Op::Xor(to, left, right) => word!(to) = word!(left) ^ word!(right),
            Op::AddReal(real, to, left, right) => set_rounded!(real, to, real!(left) + real!(right)),
            Op::AddShort(real, to, left, right) => {
                set_rounded!(real, to, f64::from((real!(left) + real!(right)) as f32))
            }
            Op::SubtractReal(real, to, left, right) => set_rounded!(real, to, real!(left) - real!(right)),
            Op::SubtractShort(real, to, left, right) => {
                set_rounded!(real, to, f64::from((real!(left) - real!(right)) as f32))
            }
            Op::MultiplyReal(real, to, left, right) => set_rounded!(real, to, real!(left) * real!(right)),
            Op::MultiplyShort(real, to, left, right) => {
                set_rounded!(real, to, f64::from((real!(left) * real!(right)) as f32))
            }
            Op::DivideReal(real, to, left, right) => set_rounded!(real, to, real!(left) / real!(right)),
            Op::DivideShort(real, to, left, right) => {
                set_rounded!(real, to, f64::from((real!(left) / real!(right)) as f32))
            }
            Op::OnReals(real, operator, to, left, right) => {
                set_real!(real, to, attempt!(value::on_reals(operator, real!(left), real!(right))))
            }
            Op::NarrowReal(real, to, from) => set_real!(real, to, real!(from)),
            Op::Float(real, to, from) => set_real!(real, to, int!(from) as f64),
            Op::Truncate(bytes, to, from) => {
                set_int!(bytes, to, Some(real!(from)).filter(|number| number.abs() < 9e18).map(|number| number as i64))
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
            Op::Length(to, text) => word!(to) = texts.get(text).len() as u64,
            Op::Get(to, array, position) => {
                let array: &Array = &arrays[array as usize].borrow();
                word!(to) = *or_stop!(array.words.get(int!(position).wrapping_sub(array.first) as usize));
            }
            Op::Set(from, array, position) => {
                let array: &mut Array = &mut arrays[array as usize].borrow_mut();
                *or_stop!(array.words.get_mut(int!(position).wrapping_sub(array.first) as usize)) = word!(from);
            }
            Op::GetText(to, array, position) => {
                let array: &Array = &arrays[array as usize].borrow();
                texts.variables[to as usize]
                    .clone_from(or_stop!(array.texts.get(int!(position).wrapping_sub(array.first) as usize)));
            }
            Op::SetText(from, array, position) => {
                let array: &mut Array = &mut arrays[array as usize].borrow_mut();
                texts
                    .get(from)
                    .clone_into(or_stop!(array.texts.get_mut(int!(position).wrapping_sub(array.first) as usize)));
            }
            Op::Index(dimension, position, array, subscript) => {
                let (first, count): (i64, usize) =
                    *or_stop!(arrays[array as usize].borrow().extents.get(usize::from(dimension)));
                let index: u64 =
                    or_stop!(Some(int!(subscript).wrapping_sub(first) as u64).filter(|index| *index < count as u64));
                word!(position) = if dimension == 0 { index } else { word!(position) * count as u64 + index };
            }
            Op::Jump(target) => jump!(target),
            Op::JumpIfEqual(left, right, target) => jump_if!(word!(left) == word!(right), target),
            Op::JumpIfUnequal(left, right, target) => jump_if!(word!(left) != word!(right), target),
            Op::JumpIfLess(left, right, target) => jump_if!(int!(left) < int!(right), target),
            Op::JumpIfAtMost(left, right, target) => jump_if!(int!(left) <= int!(right), target),
            Op::JumpIfRealLess(left, right, target) => jump_if!(real!(left) < real!(right), target),
            Op::JumpIfRealAtMost(left, right, target) => jump_if!(real!(left) <= real!(right), target),
            Op::JumpIfReal(test, left, right, target) => {
                if test.passes((real!(left) > real!(right)).cmp(&(real!(left) < real!(right)))) {
                    jump!(target);
                }
            }
            Op::JumpIfText(test, left, right, target) => {
                if test.passes(compare_text(texts.get(left), texts.get(right))) {
                    jump!(target);
                }
            }
            Op::Next(variable, limit, top) => {
                let (step, limit): (i64, i64) = (int!(limit + 1), int!(limit));
                let (stepped, overflowed): (i64, bool) = int!(variable).overflowing_add(step);
                if !overflowed && if step < 0 { stepped >= limit } else { stepped <= limit } {
                    jump!(top);
                    word!(variable) = stepped as u64;
                }
            }
            Op::NextReal(real, variable, limit, top) => {
                let (step, limit): (f64, f64) = (real!(limit + 1), real!(limit));
                if let Some(stepped) = real.fit(real!(variable) + step)
                    && stepped.partial_cmp(&limit) != Some(if step < 0.0 { Ordering::Less } else { Ordering::Greater })
                {
                    jump!(top);
                    word!(variable) = stepped.to_bits();
                }
            }
            Op::Gosub(target) => {
                attempt!(limits::GOSUB_DEPTH.check(level.gosubs.len() + 1).map_err(Into::into));
                let back: usize = next;
                jump!(target);
                level.gosubs.push(back);
            }
            Op::Return => next = or_stop!(level.gosubs.pop()),
            Op::Call(index) => {
                let Call { run, arguments, result } = &unit.calls[index as usize];
                let arguments: Arguments = Arguments { operands: arguments, numbers, texts, options: &unit.options };
                match (*run, result.of) {
                    (Run::Integer(function), Type::Integer(bytes)) => {
                        let number: i64 = attempt!(function(&arguments));
                        word!(result.register) =
                            attempt!(value::fit_integer(number.into(), bytes, &unit.options)) as u64;
                    }
                    (Run::Real(function), Type::Real(real)) => {
                        let number: f64 = attempt!(function(&arguments));
                        word!(result.register) = attempt!(real.fit(number).ok_or(fault::REAL_OVERFLOW)).to_bits();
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
            Op::Refresh(_) | Op::Publish(_) | Op::Control(_) => break,
        }
    }
    *resume_at = next;
    Ok(ops[next - 1])
}

impl Machine<'_> {
    /// Does an instruction that the inner loop would not.
    pub(super) fn finish(&mut self, op: Op, unit: &Unit) -> Outcome {
        let number = |register: Register, of: Type| self.frame.registers.get(Operand { register, of });
        let exact = |operator: Operator, bytes: u8, to: Register, left: Register, right: Register| {
            let of: Type = Type::Integer(bytes);
            number(left, of)
                .apply(operator, &number(right, of), of, &unit.options)
                .map(|value| (Operand { register: to, of }, value))
        };
        let (result, value): (Operand, Value) = match op {
            Op::Add(bytes, to, left, right) => exact(Operator::Add, bytes, to, left, right)?,
            Op::Subtract(bytes, to, left, right) => exact(Operator::Subtract, bytes, to, left, right)?,
            Op::Multiply(bytes, to, left, right) => exact(Operator::Multiply, bytes, to, left, right)?,
            Op::AddLong(to, left, right) => exact(Operator::Add, 4, to, left, right)?,
            Op::SubtractLong(to, left, right) => exact(Operator::Subtract, 4, to, left, right)?,
            Op::MultiplyLong(to, left, right) => exact(Operator::Multiply, 4, to, left, right)?,
            Op::Divide(bytes, to, left, right) => exact(Operator::Divide, bytes, to, left, right)?,
            Op::Modulo(bytes, to, left, right) => exact(Operator::Modulo, bytes, to, left, right)?,
            Op::Narrow(bytes, register, from) => (Operand { register, of: Type::Integer(bytes) }, number(from, QUAD)),
            Op::Truncate(bytes, register, from) => {
                (Operand { register, of: Type::Integer(bytes) }, number(from, WIDEST_REAL))
            }
            Op::DivideReal(.., divisor) | Op::DivideShort(.., divisor)
                if number(divisor, WIDEST_REAL).real() == 0.0 =>
            {
                return Err(fault::DIVISION_BY_ZERO);
            }
            Op::Get(register, slot, position) | Op::GetText(register, slot, position) => {
                let (array, operand, index): (Shared, Operand, usize) = self.indexed(register, slot, position)?;
                (operand, self.element(&array, index)?)
            }
            Op::Set(register, slot, position) | Op::SetText(register, slot, position) => {
                let (array, operand, index): (Shared, Operand, usize) = self.indexed(register, slot, position)?;
                return self.set_element(&array, index, self.frame.registers.get(operand));
            }
            Op::Refresh(parameter) => return self.refresh(parameter as usize),
            Op::Publish(parameter) => return self.publish(parameter as usize),
            Op::Index(..) => return Err(fault::SUBSCRIPT),
            Op::Return => return Err(fault::NO_GOSUB),
            Op::Control(control) => return self.control(control, unit),
            Op::Call(index) => {
                let call: &Call = &unit.calls[index as usize];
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
        let array: Shared = self.frame.arrays[slot as usize].clone();
        let (of, index): (Type, usize) =
            (array.borrow().of, array.borrow().index(self.frame.registers.numbers[position as usize] as i64)?);
        Ok((array, Operand { register, of: of.loaded() }, index))
    }
}
