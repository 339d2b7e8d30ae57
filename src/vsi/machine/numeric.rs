//! The innermost loop: the usual case of each instruction that works on numbers alone.
//!
//! It calls nothing, so that the processor's registers hold all of its state.

use std::cmp::Ordering;
use std::sync::atomic::{self, AtomicUsize};

use super::array::{Array, Shared};
use crate::vsi::code::{Op, Register};
use crate::vsi::types::{USUAL_LARGEST, USUAL_SMALLEST};
use crate::vsi::value::wrap;

/// A number register. Checking its index would add a third to the instructions of a numeric loop.
#[inline(always)]
fn word(numbers: &mut [u64], register: Register) -> &mut u64 {
    // SAFETY: code is never read from a file, and the compiler names only the registers that it has added to
    // `Unit::numbers`, of which the bank is a copy.
    unsafe { numbers.get_unchecked_mut(register as usize) }
}

#[inline(always)]
fn high_product(left: u64, right: u64) -> u64 {
    ((u128::from(left) * u128::from(right)) >> 64) as u64
}

#[inline(always)]
fn short(number: f64) -> f64 {
    f64::from(number as f32)
}

/// Runs from `start` to an instruction that it cannot do, and gives the address after that one. If it stops at a jump
/// because a signal has come, it also gives the target.
#[inline(never)]
pub fn run(
    ops: &[Op],
    start: usize,
    numbers: &mut [u64],
    arrays: &[Shared],
    signal: &AtomicUsize,
) -> (usize, Option<u32>) {
    let mut rest = ops[start..].iter();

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
    macro_rules! set_sum {
        ($to:expr, $number:expr) => {
            word!($to) = or_stop!(Some($number).filter(|number| number.abs() <= USUAL_LARGEST)).to_bits()
        };
    }
    // Unlike a sum, a product may underflow.
    macro_rules! set_product {
        ($to:expr, $number:expr) => {{
            let number = $number;
            if number.abs() < USUAL_SMALLEST {
                std::hint::cold_path();
                or_stop!((number == 0.0).then_some(()));
            }
            set_sum!($to, number)
        }};
    }
    // Every loop passes through one of these, so the break key always gets its turn.
    macro_rules! jump_if {
        ($holds:expr, $target:expr) => {
            if $holds {
                if signal.load(atomic::Ordering::Relaxed) != 0 {
                    std::hint::cold_path();
                    return (ops.len() - rest.len(), Some($target));
                }
                rest = ops[$target as usize..].iter();
            }
        };
    }

    while let Some(op) = rest.next() {
        match *op {
            Op::Move(to, from) => word!(to) = word!(from),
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
            Op::AddReal(_, to, left, right) => set_sum!(to, real!(left) + real!(right)),
            Op::AddShort(_, to, left, right) => set_sum!(to, short(real!(left) + real!(right))),
            Op::SubtractReal(_, to, left, right) => set_sum!(to, real!(left) - real!(right)),
            Op::SubtractShort(_, to, left, right) => set_sum!(to, short(real!(left) - real!(right))),
            Op::MultiplyReal(_, to, left, right) => set_product!(to, real!(left) * real!(right)),
            Op::MultiplyShort(_, to, left, right) => set_product!(to, short(real!(left) * real!(right))),
            Op::DivideReal(_, to, left, right) => set_product!(to, real!(left) / real!(right)),
            Op::DivideShort(_, to, left, right) => set_product!(to, short(real!(left) / real!(right))),
            Op::Float(real, to, from) => word!(to) = real.rounded(int!(from) as f64).to_bits(),
            Op::NarrowReal(real, to, from) => set_product!(to, real.rounded(real!(from))),
            Op::Truncate(bytes, to, from) => {
                set_int!(bytes, to, Some(real!(from)).filter(|number| number.abs() < 9e18).map(|number| number as i64))
            }
            Op::Get(to, array, position) => {
                let array = &arrays[array as usize].borrow();
                word!(to) = *or_stop!(array.words.get(int!(position).wrapping_sub(array.first) as usize));
            }
            Op::Set(from, array, position) => {
                let array: &mut Array = &mut arrays[array as usize].borrow_mut();
                *or_stop!(array.words.get_mut(int!(position).wrapping_sub(array.first) as usize)) = word!(from);
            }
            Op::Index(dimension, position, array, subscript) => {
                let (first, count) = *or_stop!(arrays[array as usize].borrow().extents.get(usize::from(dimension)));
                let index =
                    or_stop!(Some(int!(subscript).wrapping_sub(first) as u64).filter(|index| *index < count as u64));
                word!(position) = if dimension == 0 { index } else { word!(position) * count as u64 + index };
            }
            Op::Jump(target) => jump_if!(true, target),
            Op::JumpIfEqual(left, right, target) => jump_if!(word!(left) == word!(right), target),
            Op::JumpIfUnequal(left, right, target) => jump_if!(word!(left) != word!(right), target),
            Op::JumpIfLess(left, right, target) => jump_if!(int!(left) < int!(right), target),
            Op::JumpIfAtMost(left, right, target) => jump_if!(int!(left) <= int!(right), target),
            Op::JumpIfRealLess(left, right, target) => jump_if!(real!(left) < real!(right), target),
            Op::JumpIfRealAtMost(left, right, target) => jump_if!(real!(left) <= real!(right), target),
            Op::JumpIfReal(test, left, right, target) => {
                jump_if!(test.passes((real!(left) > real!(right)).cmp(&(real!(left) < real!(right)))), target)
            }
            Op::Next(variable, limit, top) => {
                let (step, limit) = (int!(limit + 1), int!(limit));
                let (stepped, overflowed) = int!(variable).overflowing_add(step);
                if !overflowed && if step < 0 { stepped >= limit } else { stepped <= limit } {
                    word!(variable) = stepped as u64;
                    jump_if!(true, top);
                }
            }
            Op::NextReal(real, variable, limit, top) => {
                let (step, limit) = (real!(limit + 1), real!(limit));
                let stepped = real.rounded(real!(variable) + step);
                if stepped.partial_cmp(&limit) != Some(if step < 0.0 { Ordering::Less } else { Ordering::Greater }) {
                    word!(variable) = stepped.to_bits();
                    jump_if!(true, top);
                }
            }
            _ => break,
        }
    }
    (ops.len() - rest.len(), None)
}
