//! Makes a value into the string, number or truth that an operation needs, warning as UniVerse does.

use super::{Context, Fault, Machine, Run};
use crate::basic::code::{NONE, when};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::flavor::rules::Reading;
use crate::value::Value;
use crate::value::display::{truncate, visible};
use crate::value::number::{self, Number, WIDE_ZERO};

/// Caché shows every digit that a float can be trusted for.
const ALL_DIGITS: u8 = 15;

impl Context<'_> {
    /// `what` names the variable, as in `Variable "X"`.
    #[cold]
    pub fn unassigned(&mut self, what: &str) -> Run<Value> {
        if self.has(Switch::UnassignedIsEmpty) {
            return Ok(Value::EMPTY);
        }
        match self.rules().unassigned.reading {
            Reading::Error => Err(Fault::new(ErrorKind::Unassigned, format!("{what} is undefined."))),
            Reading::Zero => {
                self.warn_worded(10, &[what]);
                Ok(Value::Int(0))
            }
            Reading::Empty => {
                self.warn(&format!("{what} is unassigned (previously undefined); the empty string is used."));
                Ok(Value::EMPTY)
            }
        }
    }

    #[inline]
    pub fn write_number(&self, number: Number, out: &mut Vec<u8>) {
        if matches!(number, Number::Int(_)) || !self.rules().numbers.show_all_digits {
            return number.write(self.scope.precision, out);
        }
        let start = out.len();
        number.write(ALL_DIGITS, out);
        let first_digit = start + usize::from(out[start] == b'-');
        if out[first_digit..].starts_with(b"0.") {
            out.remove(first_digit);
        }
    }

    /// Appends an assigned value as a string; null in its stored form.
    #[inline]
    pub fn write_text(&self, value: &Value, out: &mut Vec<u8>) -> Run {
        match value {
            Value::Int(whole) => out.extend_from_slice(itoa::Buffer::new().format(*whole).as_bytes()),
            Value::Float(real) => self.write_number(Number::Float(*real), out),
            Value::Array(_) | Value::Object(_) => return Err(improper(value)),
            _ => out.extend_from_slice(value.bytes()),
        }
        Ok(())
    }

    /// An assigned value as a string. Null and an omitted argument stay what they are.
    #[inline]
    pub fn text(&mut self, value: Value) -> Run<Value> {
        match value {
            Value::Int(whole) => Ok(Value::from(itoa::Buffer::new().format(whole))),
            Value::Float(_) | Value::Array(_) | Value::Object(_) => {
                let mut digits = self.buffer();
                self.write_text(&value, &mut digits)?;
                Ok(self.finish(digits))
            }
            _ => Ok(value),
        }
    }

    /// An assigned value as a number; null is 0.
    #[inline]
    pub fn number(&mut self, value: &Value) -> Run<Number> {
        match value {
            Value::Int(whole) => Ok(Number::Int(*whole)),
            Value::Float(real) => Ok(Number::Float(*real)),
            Value::Array(_) | Value::Object(_) => Err(improper(value)),
            Value::Null => Ok(Number::Int(0)),
            _ => Ok(self.number_in(value.bytes())),
        }
    }

    #[inline]
    pub fn number_in(&mut self, text: &[u8]) -> Number {
        number::parse(text).unwrap_or_else(|| if text.is_empty() { Number::Int(0) } else { self.not_a_number(text) })
    }

    #[cold]
    fn not_a_number(&mut self, text: &[u8]) -> Number {
        if !self.has(Switch::WholeNumbersOnly) {
            return leading_number(text);
        }
        let shown = visible(truncate(&text[..text.len().min(200)], 40));
        self.warn_worded(16, &[&shown]);
        Number::Int(0)
    }

    /// `when::TRUE`, `FALSE` or `NULL`.
    pub fn truth(&self, value: &Value) -> u32 {
        match value {
            Value::Null => when::NULL,
            Value::Int(whole) => when::FALSE + u32::from(*whole != 0),
            Value::Float(real) => when::FALSE + u32::from(real.abs() >= WIDE_ZERO),
            Value::Array(_) | Value::Object(_) => when::TRUE,
            _ => when::FALSE + u32::from(self.is_true_text(value.bytes())),
        }
    }

    pub fn is_true(&self, value: &Value) -> bool {
        self.truth(value) == when::TRUE
    }

    pub fn is_true_text(&self, text: &[u8]) -> bool {
        let number = if self.has(Switch::WholeNumbersOnly) { number::parse(text) } else { Some(leading_number(text)) };
        number.map_or(!text.is_empty(), |number| number.to_f64().abs() >= WIDE_ZERO)
    }
}

impl Machine<'_> {
    /// A slot's value; for an unassigned one, what stands in for it after the warning.
    #[inline]
    pub(super) fn operand(&mut self, slot: u32) -> Run<Value> {
        if slot == NONE {
            return Ok(Value::Omitted);
        }
        match self.frame().get(slot) {
            Value::Unassigned => self.unassigned_slot(slot),
            value => Ok(value),
        }
    }

    #[cold]
    pub(super) fn unassigned_slot(&mut self, slot: u32) -> Run<Value> {
        let name = self.slot_name(slot);
        self.unassigned(&name)
    }

    pub(super) fn truth_of_slot(&mut self, slot: u32) -> Run<u32> {
        let value = self.operand(slot)?;
        Ok(self.truth(&value))
    }

    /// The slot as a whole number; 0 for one that is left out.
    pub(super) fn int_of_slot(&mut self, slot: u32) -> Run<i64> {
        let value = self.operand(slot)?;
        Ok(self.number(&value)?.to_i64())
    }

    pub(super) fn text_of_slot(&mut self, slot: u32) -> Run<Value> {
        let value = self.operand(slot)?;
        self.text(value)
    }
}

#[cold]
fn improper(value: &Value) -> Fault {
    let kind = if matches!(value, Value::Array(_)) {
        "a whole array"
    } else {
        "a file variable, a select list or another handle"
    };
    Fault::new(ErrorKind::WrongType, format!("Improper data type: {kind} cannot be used as a string or a number."))
}

/// Caché's reading: any run of signs, then as much of a number as there is.
fn leading_number(text: &[u8]) -> Number {
    let (signs, rest) = text.split_at(text.iter().take_while(|byte| matches!(byte, b'+' | b'-')).count());
    let starts_well = matches!(rest, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]);
    let real = fast_float2::parse_partial::<f64, _>(rest)
        .ok()
        .filter(|found| starts_well && found.0.is_finite())
        .map_or(0.0, |found| found.0);
    let negative = signs.iter().filter(|sign| **sign == b'-').count() % 2 == 1;
    Value::from_real(if negative { -real } else { real }).number().unwrap_or(Number::Int(0))
}
