//! The two banks of registers, and how a value is held in each.

use std::rc::Rc;

use bigdecimal::BigDecimal;

use crate::vsi::code::{CONSTANT_TEXT, Operand, Register, Unit};
use crate::vsi::layout;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

pub fn to_word(value: &Value, of: Type) -> u64 {
    if let Type::Real(_) = of { value.real().to_bits() } else { value.whole() as u64 }
}

pub fn from_word(word: u64, of: Type) -> Value {
    if let Type::Real(_) = of { Value::Real(f64::from_bits(word)) } else { Value::Integer(word as i64) }
}

/// A DECIMAL is the count of its last place, in 16 bytes.
pub fn to_text(value: Value, of: Type) -> Vec<u8> {
    match (value, of) {
        (value, Type::Decimal { scale, .. }) => layout::decimal_units(&value.exact(), scale).to_le_bytes().to_vec(),
        (Value::Text(text), _) => text,
        _ => Vec::new(),
    }
}

/// An empty register is the zero of any type.
pub fn from_text(text: &[u8], of: Type) -> Value {
    match of {
        Type::Decimal { scale, .. } => {
            Value::Decimal(BigDecimal::new(text.try_into().map_or(0, i128::from_le_bytes).into(), scale.into()))
        }
        _ if text.is_empty() => Value::zero(of),
        _ => Value::Text(text.to_vec()),
    }
}

pub struct Texts {
    pub variables: Vec<Vec<u8>>,
    constants: Rc<Vec<Vec<u8>>>,
}

impl Texts {
    #[inline(always)]
    pub fn get(&self, register: Register) -> &[u8] {
        match self.variables.get(register as usize) {
            Some(text) => text,
            None => &self.constants[(register - CONSTANT_TEXT) as usize],
        }
    }

    /// Appends one register to another, or with `replaces` copies it there.
    #[inline(always)]
    pub fn put(&mut self, to: Register, from: Register, replaces: bool) {
        let (target, source): (&mut Vec<u8>, &[u8]) = if from >= CONSTANT_TEXT {
            (&mut self.variables[to as usize], &self.constants[(from - CONSTANT_TEXT) as usize])
        } else if let Ok([target, source]) = self.variables.get_disjoint_mut([to as usize, from as usize]) {
            (target, source)
        } else {
            return if !replaces {
                self.variables[to as usize].extend_from_within(..)
            };
        };
        if replaces {
            target.clear();
        }
        append(target, source);
    }
}

/// One character is so common that it is worth sparing it a call of `memcpy`.
#[inline(always)]
pub fn append(target: &mut Vec<u8>, source: &[u8]) {
    match source {
        [only] => target.push(*only),
        _ => target.extend_from_slice(source),
    }
}

pub struct Registers {
    pub numbers: Vec<u64>,
    pub texts: Texts,
}

impl Registers {
    pub fn new(unit: &Unit) -> Registers {
        let texts = Texts { variables: vec![Vec::new(); unit.text_count], constants: Rc::clone(&unit.constants) };
        Registers { numbers: unit.numbers.clone(), texts }
    }

    pub fn get(&self, Operand { register, of }: Operand) -> Value {
        match of {
            Type::Absent => Value::Integer(0),
            _ if of.is_word() => from_word(self.numbers[register as usize], of),
            _ => from_text(self.texts.get(register), of),
        }
    }

    /// The value has the operand's type already.
    pub fn set(&mut self, Operand { register, of }: Operand, value: Value) {
        match of {
            Type::Absent => {}
            _ if of.is_word() => self.numbers[register as usize] = to_word(&value, of),
            _ => self.texts.variables[register as usize] = to_text(value, of),
        }
    }
}
