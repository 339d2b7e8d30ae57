//! Values apart from registers: constants, and the operands of whatever is too rare to have an instruction.

use std::cmp::Ordering;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use super::fault::{self, Outcome};
use super::types::{DOUBLE, Options, Real, Type};

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Integer(i64),
    Real(f64),
    Decimal(BigDecimal),
    /// A string, or the bytes of an RFA or a record.
    Text(Vec<u8>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Modulo,
    And,
    Or,
    Xor,
    Eqv,
    Imp,
    Compare(Test),
    /// `==`: numbers that print alike, or strings that are the same without padding.
    Alike,
}

/// The orderings that pass, a bit for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Test(u8);

impl Test {
    pub const LESS: Test = Test(1);
    pub const EQUAL: Test = Test(2);
    pub const AT_MOST: Test = Test(3);
    pub const GREATER: Test = Test(4);
    pub const UNEQUAL: Test = Test(5);
    pub const AT_LEAST: Test = Test(6);

    #[inline(always)]
    pub fn passes(self, ordering: Ordering) -> bool {
        self.0 >> (ordering as i8 + 1) & 1 != 0
    }

    pub fn opposite(self) -> Test {
        Test(self.0 ^ 7)
    }
}

impl Operator {
    pub fn is_logical(self) -> bool {
        matches!(self, Operator::And | Operator::Or | Operator::Xor | Operator::Eqv | Operator::Imp)
    }

    pub fn is_relation(self) -> bool {
        matches!(self, Operator::Compare(_) | Operator::Alike)
    }
}

/// Compares as if the shorter string were padded with blanks.
#[inline]
pub fn compare_text(left: &[u8], right: &[u8]) -> Ordering {
    if let (Some(first), Some(second)) = (left.first(), right.first())
        && first != second
    {
        return first.cmp(second);
    }
    let shared = left.len().min(right.len());
    let against_blanks =
        |rest: &[u8]| rest.iter().find(|byte| **byte != b' ').map_or(Ordering::Equal, |byte| byte.cmp(&b' '));
    left[..shared]
        .cmp(&right[..shared])
        .then_with(|| against_blanks(&left[shared..]))
        .then_with(|| against_blanks(&right[shared..]).reverse())
}

/// Keeps the low bytes, with their sign.
#[inline(always)]
pub fn wrap(number: i64, bytes: u8) -> i64 {
    let spare = 64 - 8 * u32::from(bytes);
    number.wrapping_shl(spare).wrapping_shr(spare)
}

pub fn fit_integer(number: i128, bytes: u8, options: &Options) -> Outcome<i64> {
    let wrapped = wrap(number as i64, bytes);
    if i128::from(wrapped) != number && options.checks_integers { Err(fault::INTEGER_OVERFLOW) } else { Ok(wrapped) }
}

/// A number rounded to some significant digits.
pub fn significant(number: f64, digits: usize) -> BigDecimal {
    format!("{number:.*e}", digits - 1).parse().unwrap_or_default()
}

impl Value {
    pub fn zero(of: Type) -> Value {
        match of {
            Type::Integer(_) | Type::Absent => Value::Integer(0),
            Type::Real(_) => Value::Real(0.0),
            Type::Decimal { .. } => Value::Decimal(BigDecimal::zero()),
            Type::Text | Type::Fixed(_) => Value::Text(Vec::new()),
            Type::Rfa | Type::Record { .. } => Value::Text(vec![0; of.size()]),
        }
    }

    pub fn truth(holds: bool) -> Value {
        Value::Integer(-i64::from(holds))
    }

    pub fn whole(&self) -> i128 {
        match self {
            Value::Integer(number) => (*number).into(),
            Value::Real(number) => *number as i128,
            Value::Decimal(number) => number.with_scale(0).to_i128().unwrap_or(i128::MAX),
            Value::Text(_) => 0,
        }
    }

    pub fn real(&self) -> f64 {
        match self {
            Value::Integer(number) => *number as f64,
            Value::Real(number) => *number,
            Value::Decimal(number) => number.to_scientific_notation().parse().unwrap_or(f64::INFINITY),
            Value::Text(_) => 0.0,
        }
    }

    /// A floating number gives the shortest digits that tell it from its neighbours.
    pub fn exact(&self) -> BigDecimal {
        match self {
            Value::Integer(number) => (*number).into(),
            Value::Real(number) if f64::from(*number as f32) == *number && number.abs() < 1e7 => {
                format!("{:e}", *number as f32).parse().unwrap_or_default()
            }
            Value::Real(number) => format!("{number:e}").parse().unwrap_or_default(),
            Value::Decimal(number) => number.clone(),
            Value::Text(_) => BigDecimal::zero(),
        }
    }

    pub fn bytes(&self) -> &[u8] {
        if let Value::Text(text) = self { text } else { &[] }
    }

    pub fn convert(self, to: Type, options: &Options) -> Outcome<Value> {
        Ok(match to {
            Type::Integer(bytes) if let (Value::Decimal(number), true) = (&self, options.rounds_decimals) => {
                let rounded = Value::Decimal(number.with_scale_round(0, RoundingMode::HalfUp));
                Value::Integer(fit_integer(rounded.whole(), bytes, options)?)
            }
            Type::Integer(bytes) => Value::Integer(fit_integer(self.whole(), bytes, options)?),
            DOUBLE => Value::Real(Real::Double.fit(options.scaled(self.real())).ok_or(fault::REAL_OVERFLOW)?),
            Type::Real(real) => Value::Real(real.fit(self.real()).ok_or(fault::REAL_OVERFLOW)?),
            Type::Decimal { digits, scale } => {
                let mode = if options.rounds_decimals { RoundingMode::HalfUp } else { RoundingMode::Down };
                let units = self.exact().with_scale_round(scale.into(), mode).into_bigint_and_exponent().0;
                let kept = &units % 10_i128.pow(digits.into());
                if kept != units && options.checks_decimals {
                    return Err(fault::DECIMAL_OVERFLOW);
                }
                Value::Decimal(BigDecimal::new(kept, scale.into()))
            }
            _ => self,
        })
    }

    pub fn compare(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Value::Text(left), Value::Text(right)) => compare_text(left, right),
            (Value::Real(_), _) | (_, Value::Real(_)) => {
                self.real().partial_cmp(&other.real()).unwrap_or(Ordering::Equal)
            }
            _ => self.exact().cmp(&other.exact()),
        }
    }

    /// Reads a number as VAL and INPUT do: blanks and tabs count for nothing.
    pub fn parse(text: &[u8], to: Type, options: &Options) -> Outcome<Value> {
        const LONGEST: usize = 1000;
        let digits: String =
            text.iter().filter(|byte| !matches!(byte, b' ' | b'\t')).map(|byte| char::from(*byte)).collect();
        if digits.is_empty() {
            return Ok(Value::zero(to));
        }
        if let Type::Integer(bytes) = to {
            let number = digits.parse().map_err(|_| fault::ILLEGAL_NUMBER)?;
            return Ok(Value::Integer(fit_integer(number, bytes, options)?));
        }
        if digits.len() > LONGEST || !digits.bytes().all(|byte| b"0123456789+-.Ee".contains(&byte)) {
            return Err(fault::ILLEGAL_NUMBER);
        }
        let number: f64 = digits.parse().map_err(|_| fault::ILLEGAL_NUMBER)?;
        match to {
            Type::Decimal { .. } if number.is_infinite() => Err(fault::DECIMAL_OVERFLOW),
            Type::Decimal { .. } if number != 0.0 => {
                Value::Decimal(digits.parse().map_err(|_| fault::ILLEGAL_NUMBER)?).convert(to, options)
            }
            _ => Value::Real(number).convert(to, options),
        }
    }

    /// Applies an operator to two values of the type `within`.
    pub fn apply(&self, operator: Operator, other: &Value, within: Type, options: &Options) -> Outcome<Value> {
        match (operator, within) {
            (Operator::Compare(test), Type::Rfa | Type::Record { .. }) => {
                Ok(Value::truth(test.passes(self.bytes().cmp(other.bytes()))))
            }
            (Operator::Compare(test), _) => Ok(Value::truth(test.passes(self.compare(other)))),
            (Operator::Alike, Type::Real(_)) => {
                let digits = Real::Single.digits();
                Ok(Value::truth(significant(self.real(), digits) == significant(other.real(), digits)))
            }
            (Operator::Alike, _) => Ok(Value::truth(self == other)),
            (_, Type::Integer(bytes)) => {
                Ok(Value::Integer(fit_integer(on_integers(operator, self.whole(), other.whole())?, bytes, options)?))
            }
            (_, Type::Real(_)) => Value::Real(on_reals(operator, self.real(), other.real())?).convert(within, options),
            (_, Type::Decimal { .. }) => on_decimals(operator, self, other)?.convert(within, options),
            _ => Ok(Value::Text([self.bytes(), other.bytes()].concat())),
        }
    }
}

fn on_integers(operator: Operator, left: i128, right: i128) -> Outcome<i128> {
    Ok(match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left.checked_div(right).ok_or(fault::DIVISION_BY_ZERO)?,
        Operator::Modulo => left.checked_rem(right).ok_or(fault::DIVISION_BY_ZERO)?,
        Operator::Power => match left {
            0 if right < 0 => return Err(fault::DIVISION_BY_ZERO),
            1 | -1 => left.pow((right & 1) as u32),
            _ if right < 0 => 0,
            _ => left.checked_pow(right.min(128) as u32).ok_or(fault::INTEGER_OVERFLOW)?,
        },
        Operator::And => left & right,
        Operator::Or => left | right,
        Operator::Xor => left ^ right,
        Operator::Eqv => !(left ^ right),
        _ => !left | right,
    })
}

pub fn on_reals(operator: Operator, left: f64, right: f64) -> Outcome<f64> {
    Ok(match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide | Operator::Modulo if right == 0.0 => return Err(fault::DIVISION_BY_ZERO),
        Operator::Divide => left / right,
        Operator::Modulo => left % right,
        _ if left == 0.0 && right < 0.0 => return Err(fault::DIVISION_BY_ZERO),
        _ if left < 0.0 && right.fract() != 0.0 => return Err(fault::BAD_LOGARITHM),
        _ if right == 2.0 => left * left,
        _ => left.powf(right),
    })
}

fn on_decimals(operator: Operator, left: &Value, right: &Value) -> Outcome<Value> {
    let (first, second) = (left.exact(), right.exact());
    Ok(Value::Decimal(match operator {
        Operator::Add => first + second,
        Operator::Subtract => first - second,
        Operator::Multiply => first * second,
        Operator::Divide | Operator::Modulo if second.is_zero() => return Err(fault::DIVISION_BY_ZERO),
        Operator::Divide => first / second,
        Operator::Modulo => first % second,
        _ if second.is_integer() && (0..=1000).contains(&right.whole()) => {
            (0..right.whole()).fold(BigDecimal::from(1), |product, _| product * &first)
        }
        _ => {
            let power = on_reals(operator, left.real(), right.real())?;
            significant(Real::Double.fit(power).ok_or(fault::DECIMAL_OVERFLOW)?, 15)
        }
    }))
}
