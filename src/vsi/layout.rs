//! How values lie in the bytes of a MAP, a COMMON, a RECORD or a file: as they do on OpenVMS.

use bigdecimal::{BigDecimal, ToPrimitive};

use super::types::{Real, Type};
use super::value::{Value, wrap};

const FRACTION_BITS: u32 = 52;
const FRACTION: u64 = (1 << FRACTION_BITS) - 1;

/// `bytes` is as long as the type.
pub fn read(bytes: &[u8], of: Type) -> Value {
    match of {
        Type::Integer(size) => Value::Integer(wrap(little_endian(bytes) as i64, size)),
        Type::Real(real) => {
            Value::Real(Some(read_real(bytes, real)).filter(|number| number.is_finite()).unwrap_or(0.0))
        }
        Type::Decimal { scale, .. } => {
            let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).take(bytes.len() * 2 - 1);
            let units = nibbles.fold(0, |units, digit| units * 10 + i128::from(digit));
            let is_negative = bytes.last().is_some_and(|last| matches!(last & 15, 0xB | 0xD));
            Value::Decimal(BigDecimal::new(if is_negative { -units } else { units }.into(), scale.into()))
        }
        _ => Value::Text(bytes.to_vec()),
    }
}

/// The value has the type already. A string is cut, or padded with blanks.
pub fn write(bytes: &mut [u8], of: Type, value: &Value) {
    match of {
        Type::Integer(_) => set_little_endian(bytes, value.whole() as u128),
        Type::Real(real) => write_real(bytes, real, value.real()),
        Type::Decimal { scale, .. } => {
            let units = decimal_units(&value.exact(), scale);
            let (mut rest, mut low) = (units.unsigned_abs(), if units < 0 { 0xD } else { 0xC });
            for byte in bytes.iter_mut().rev() {
                *byte = ((rest % 10) as u8) << 4 | low;
                (rest, low) = (rest / 100, (rest / 10 % 10) as u8);
            }
        }
        _ => pad(bytes, value.bytes(), b' '),
    }
}

pub fn pad(bytes: &mut [u8], text: &[u8], filler: u8) {
    let kept = text.len().min(bytes.len());
    bytes[..kept].copy_from_slice(&text[..kept]);
    bytes[kept..].fill(filler);
}

/// A decimal number as a count of its last place.
pub fn decimal_units(number: &BigDecimal, scale: u8) -> i128 {
    number.with_scale(scale.into()).into_bigint_and_exponent().0.to_i128().unwrap_or(0)
}

pub fn little_endian(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |number, byte| number << 8 | u128::from(*byte))
}

fn set_little_endian(bytes: &mut [u8], number: u128) {
    let length = bytes.len();
    bytes.copy_from_slice(&number.to_le_bytes()[..length]);
}

/// The width of the exponent, its value for 1.0, and whether the 16-bit words run from the most significant.
fn format_of(real: Real) -> (u32, i64, bool) {
    match real {
        Real::Single | Real::Double => (8, 129, true),
        Real::Gfloat => (11, 1025, true),
        Real::Sfloat => (8, 127, false),
        Real::Tfloat => (11, 1023, false),
        Real::Xfloat => (15, 16383, false),
    }
}

fn reverse_words(bits: u128, words: usize) -> u128 {
    (0..words).fold(0, |reversed, word| reversed << 16 | bits >> (16 * word) & 0xFFFF)
}

fn read_real(bytes: &[u8], real: Real) -> f64 {
    let (width, bias, is_vax) = format_of(real);
    let bits = if is_vax { reverse_words(little_endian(bytes), bytes.len() / 2) } else { little_endian(bytes) };
    let bits = bits << (128 - 8 * bytes.len());
    let stored: i64 = (bits << 1 >> (128 - width)) as i64;
    let exponent = stored - bias + 1023;
    if stored == 0 || exponent <= 0 {
        return 0.0;
    }
    let with_guard_bit = (bits << (1 + width) >> (127 - FRACTION_BITS)) as u64;
    let size = f64::from_bits(((exponent.min(2047) as u64) << FRACTION_BITS) + with_guard_bit.div_ceil(2));
    if bits >> 127 == 1 { -size } else { size }
}

fn write_real(bytes: &mut [u8], real: Real, number: f64) {
    let (width, bias, is_vax) = format_of(real);
    let exponent = (number.abs().to_bits() >> FRACTION_BITS) as i64 - 1023 + bias;
    if !number.is_normal() || exponent <= 0 {
        return bytes.fill(0);
    }
    let bits: u128 = u128::from(number < 0.0) << 127
        | (exponent.min((1 << width) - 1) as u128) << (127 - width)
        | u128::from(number.to_bits() & FRACTION) << (127 - width - FRACTION_BITS);
    let bits = bits >> (128 - 8 * bytes.len());
    set_little_endian(bytes, if is_vax { reverse_words(bits, bytes.len() / 2) } else { bits });
}
