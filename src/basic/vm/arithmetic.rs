//! Arithmetic, comparison and logic on any values.

use std::cmp::Ordering;

use super::{Context, Fault, Machine, Run};
use crate::basic::builtins::{self};
use crate::basic::code::{Instruction, Opcode, when};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::flavor::rules::Range;
use crate::value::number::{self, Number, WIDE_ZERO};
use crate::value::{Value, is_mark};

/// The largest numbers of those systems; R83's at PRECISION 4.
const R83_LARGEST: f64 = 14_073_748_835.532_7;
const CACHE_LARGEST: f64 = 9.223_372_036_854_776e145;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[inline(always)]
pub(super) fn order_of_ints(left: i64, right: i64) -> u32 {
    1 << (u32::from(left >= right) + u32::from(left > right))
}

#[inline(always)]
pub(super) fn order_of_floats(left: f64, right: f64) -> u32 {
    1 << (u32::from(left - right > -WIDE_ZERO) + u32::from(left - right >= WIDE_ZERO))
}

fn mask(order: Ordering) -> u32 {
    1 << (order as i32 + 1)
}

/// The order of two values, unless it takes a number's printed form or a warning.
#[inline(never)]
pub(super) fn order_of_strings(left: &Value, right: &Value) -> Option<u32> {
    if let (Value::Short(left), Value::Short(right)) = (left, right)
        && let Some(order) = left.order_as_text(right)
    {
        return Some(mask(order));
    }
    if left.is_string() && right.is_string() {
        // Asking whether a long string is empty must not scan it.
        if right.byte_length() == 0 {
            return Some(mask(left.byte_length().cmp(&0)));
        }
        return Some(mask(number::compare_strings(left.bytes(), right.bytes())));
    }
    Some(mask(left.number()?.compare(right.number()?)))
}

/// Arithmetic on strings of digits, as every field of a record is. It is kept out of the loop, which needs its
/// registers.
#[inline(never)]
pub(super) fn on_plain_ints(left: &Value, right: &Value, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<i64> {
    operation(left.plain_int()?, right.plain_int()?)
}

/// `divisor` is positive. A 32-bit division is the quicker one.
#[inline(always)]
pub(super) fn remainder(dividend: i64, divisor: i64) -> i64 {
    match (u32::try_from(dividend), std::num::NonZeroU32::new(u32::try_from(divisor).unwrap_or(0))) {
        (Ok(dividend), Some(divisor)) => i64::from(dividend % divisor),
        _ => dividend % divisor,
    }
}

fn immediate(now: &Instruction) -> Option<i64> {
    matches!(now.opcode, Opcode::AddInt | Opcode::MultiplyInt | Opcode::RemainderInt | Opcode::BranchInt)
        .then_some(i64::from(now.c as i32))
}

impl Context<'_> {
    #[inline]
    pub fn calculate(&mut self, operation: Arithmetic, left: Number, right: Number) -> Run<Number> {
        if let (Number::Int(left), Number::Int(right)) = (left, right) {
            let exact = match operation {
                Arithmetic::Add => left.checked_add(right),
                Arithmetic::Subtract => left.checked_sub(right),
                Arithmetic::Multiply => left.checked_mul(right),
                Arithmetic::Divide => left.checked_div(right).filter(|_| left % right == 0),
                Arithmetic::Remainder => left.checked_rem(right),
                Arithmetic::Power => {
                    u32::try_from(right).ok().filter(|power| *power > 0).and_then(|power| left.checked_pow(power))
                }
            };
            if let Some(whole) = exact {
                return Ok(Number::Int(whole));
            }
        }
        let (left, right) = (left.to_f64(), right.to_f64());
        let real = match operation {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide | Arithmetic::Remainder if right == 0.0 => return self.divided_by_zero(),
            Arithmetic::Divide => left / right,
            // 0.3 holds 0.1 three times, though the floats say not quite.
            Arithmetic::Remainder => {
                Some(left % right).filter(|rest| (rest.abs() - right.abs()).abs() >= WIDE_ZERO).unwrap_or(0.0)
            }
            Arithmetic::Power if left == 0.0 && right == 0.0 => self.rules().numbers.zero_to_the_zero,
            Arithmetic::Power if left == 0.0 && right < 0.0 => self.rules().numbers.zero_to_a_negative,
            Arithmetic::Power => return self.function_result(left.powf(right)).map(Number::Float),
        };
        self.finite(real).map(Number::Float)
    }

    pub fn divided_by_zero(&mut self) -> Run<Number> {
        if self.rules().messages.are_numbered() {
            self.warn_worded(24, &[]);
            return Ok(Number::Int(0));
        }
        self.zero_instead(ErrorKind::DivisionByZero, "Attempt to divide by zero").map(|_| Number::Int(0))
    }

    /// `finite`, for a power or a logarithm: R83 gives 0 without a word, and Caché's numbers end sooner than a float's.
    pub fn function_result(&mut self, real: f64) -> Run<f64> {
        match real.abs() {
            ..R83_LARGEST => Ok(real),
            size if self.rules().numbers.range == Range::Scaled => {
                Ok(if size < R83_LARGEST * 10f64.powi(4 - i32::from(self.scope.precision)) { real } else { 0.0 })
            }
            CACHE_LARGEST.. if self.rules().numbers.range == Range::Decimal && real != f64::NEG_INFINITY => {
                self.finite(f64::INFINITY)
            }
            _ => self.finite(real),
        }
    }

    /// A result that is not a number is an error in Caché, and elsewhere a warning and zero.
    #[inline]
    pub fn finite(&mut self, real: f64) -> Run<f64> {
        match real {
            _ if real.is_finite() => Ok(real),
            f64::INFINITY => self.zero_instead(ErrorKind::Overflow, "The result is too large"),
            _ => self.zero_instead(ErrorKind::IllegalValue, "The result is not defined, or is out of range"),
        }
    }

    #[cold]
    fn zero_instead(&mut self, kind: ErrorKind, problem: &str) -> Run<f64> {
        if self.rules().numbers.undefined_is_error {
            return Err(Fault::new(kind, format!("{problem}.")));
        }
        self.warn(&format!("{problem}; zero used."));
        Ok(0.0)
    }
}

impl Machine<'_> {
    fn right_operand(&mut self, now: &Instruction) -> Run<Value> {
        immediate(now).map_or_else(|| self.operand(now.c), |whole| Ok(Value::Int(whole)))
    }

    #[inline(never)]
    pub(super) fn arithmetic(&mut self, operation: Arithmetic, now: &Instruction) -> Run {
        let right = immediate(now).map_or_else(|| self.frame().number(now.c), |whole| Some(Number::Int(whole)));
        let result = match (self.frame().number(now.b), right) {
            (Some(left), Some(right)) => self.calculate(operation, left, right)?.into(),
            _ => {
                let (left, right) = (self.operand(now.b)?, self.right_operand(now)?);
                self.calculate_any(operation, left, right)?
            }
        };
        self.frame().set(now.a, result);
        Ok(())
    }

    fn calculate_any(&mut self, operation: Arithmetic, left: Value, right: Value) -> Run<Value> {
        if left.is_null() || right.is_null() {
            return Ok(Value::Null);
        }
        if operation != Arithmetic::Remainder && (self.is_vector(&left) || self.is_vector(&right)) {
            let (left, right) = (self.text(left)?, self.text(right)?);
            return builtins::vector_arithmetic(self, operation, &left, &right);
        }
        let (left, right) = (self.number(&left)?, self.number(&right)?);
        Ok(self.calculate(operation, left, right)?.into())
    }

    fn is_vector(&self, value: &Value) -> bool {
        self.has(Switch::VectorMath) && value.bytes().iter().any(|byte| is_mark(*byte))
    }

    #[inline(never)]
    pub(super) fn negate(&mut self, now: &Instruction) -> Run {
        let (operand, minus_one) = (self.operand(now.b)?, Value::Int(-1));
        let minus_one = if self.is_vector(&operand) { builtins::reused(self.text(minus_one)?) } else { minus_one };
        let result = self.calculate_any(Arithmetic::Multiply, operand, minus_one)?;
        self.frame().set(now.a, result);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn truncate(&mut self, slot: u32) {
        if let Value::Float(real) = self.frame().get(slot) {
            let scale = 10f64.powi(self.scope.precision.into());
            let units = (real * scale * (1.0 + 4.0 * f64::EPSILON) + 1e-7f64.copysign(real)).trunc();
            // A result too large for a scaled integer is 0.
            self.frame().set(slot, Value::from_real(if units.abs() < 2f64.powi(63) { units / scale } else { 0.0 }));
        }
    }

    #[inline(never)]
    pub(super) fn real_function(&mut self, now: &Instruction) -> Run {
        let entry = self.active().routine().builtins[now.c as usize];
        let result = self.run_builtin(entry, &[now.b])?;
        self.frame().set(now.a, result);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn order(&mut self, now: &Instruction) -> Run<u32> {
        let (left, right) = (self.operand(now.b)?, self.right_operand(now)?);
        match (&left, &right) {
            (Value::Null, _) | (_, Value::Null) => Ok(when::NULL),
            (Value::Object(left), Value::Object(right)) if std::rc::Rc::ptr_eq(left, right) => Ok(when::EQUAL),
            // Programs ask whether a file is open by comparing its variable with "" or 0.
            (Value::Object(_), _) => Ok(when::GREATER),
            (_, Value::Object(_)) => Ok(when::LESS),
            _ => match order_of_strings(&left, &right) {
                Some(order) => Ok(order),
                None => Ok(mask(self.text(left)?.bytes().cmp(self.text(right)?.bytes()))),
            },
        }
    }

    #[inline(never)]
    pub(super) fn logic(&mut self, now: &Instruction) -> Run {
        let truths = self.truth_of_slot(now.b)? | self.truth_of_slot(now.c)?;
        let is_and = now.opcode == Opcode::And;
        let result = match truths {
            _ if truths & if is_and { when::FALSE } else { when::TRUE } != 0 => Value::from(!is_and),
            _ if truths & when::NULL != 0 => Value::Null,
            _ => Value::from(is_and),
        };
        self.frame().set(now.a, result);
        Ok(())
    }

    /// Any of the three FOR instructions; says whether the body runs.
    #[inline(never)]
    pub(super) fn for_step(&mut self, now: &Instruction) -> Run<bool> {
        let mut number = |slot: u32| self.operand(slot).and_then(|value| self.number(&value));
        let (mut counter, limit, step) = (number(now.b)?, number(now.c)?, number(now.d)?);
        if now.opcode != Opcode::ForEnter {
            counter = self.calculate(Arithmetic::Add, counter, step)?;
        }
        let runs = counter.compare(limit) != if step.to_f64() < 0.0 { Ordering::Less } else { Ordering::Greater };
        if now.opcode == Opcode::ForNext || (runs && now.opcode == Opcode::ForNextIfRoom) {
            self.frame().set(now.b, counter.into());
        }
        Ok(runs)
    }

    #[inline(never)]
    pub(super) fn move_unassigned(&mut self, now: &Instruction) -> Run {
        let value = self.operand(now.b)?;
        self.frame().set(now.a, value);
        Ok(())
    }
}
