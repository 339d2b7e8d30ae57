//! Other ways to write numbers and bytes: bases 2, 8 and 16, bit strings, packed decimal and Roman numerals.

use super::push_integer;
use crate::value::number;

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
const PACKED_MINUS: u8 = 0xD;
const ROMAN_LETTERS: &[u8; 13] = b"ivxlcdmVXLCDM";

/// A base, as the bits that one digit holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Base {
    Binary = 1,
    Octal = 3,
    Hexadecimal = 4,
}

impl Base {
    fn value(self, digits: &[u8]) -> Option<u64> {
        let radix = 1 << self as u32;
        let add = |sum: u64, digit: &u8| {
            sum.checked_mul(radix.into())?.checked_add(char::from(*digit).to_digit(radix)?.into())
        };
        digits.iter().try_fold(0, add)
    }

    fn push(self, value: u64, digits: u32, out: &mut Vec<u8>) {
        let bits = self as u32;
        out.extend((0..digits).rev().map(|place| DIGITS[(value >> (place * bits)) as usize & ((1 << bits) - 1)]));
    }

    fn digits_a_byte(self) -> u32 {
        8_u32.div_ceil(self as u32)
    }

    /// A negative number is shown in two's complement: 32 bits if it fits them, else 64.
    pub fn show_number(self, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let value = match number::parse(data)? {
            number::Number::Float(real) if real.abs() >= i64::MAX as f64 => {
                std::str::from_utf8(data).ok()?.parse().ok()?
            }
            number => i32::try_from(number.to_i64()).map_or(number.to_i64() as u64, |small| u64::from(small as u32)),
        };
        self.push(value, (u64::BITS - value.leading_zeros()).div_ceil(self as u32).max(1), out);
        Some(())
    }

    pub fn read_number(self, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        push_integer(self.value(data)?, out);
        Some(())
    }

    pub fn show_bytes(self, data: &[u8], out: &mut Vec<u8>) {
        data.iter().for_each(|byte| self.push((*byte).into(), self.digits_a_byte(), out));
    }

    /// Digits that do not fill whole bytes count as if they had leading zeros.
    pub fn read_bytes(self, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        for digits in data.rchunks(self.digits_a_byte() as usize).rev() {
            out.push(u8::try_from(self.value(digits)?).ok()?);
        }
        Some(())
    }

    fn letter(self) -> u8 {
        if self == Base::Binary { b'B' } else { b'X' }
    }

    /// `B'0100'` or `X'4A'`. A bit string is stored as its bytes, filled out with zeros at the end.
    pub fn read_bit_string(self, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let [letter, b'\'', digits @ .., b'\''] = data.trim_ascii() else { return None };
        let mut digits = Some(digits.to_vec()).filter(|_| letter.to_ascii_uppercase() == self.letter())?;
        digits.resize(digits.len().next_multiple_of(self.digits_a_byte() as usize), b'0');
        self.read_bytes(&digits, out)
    }

    pub fn show_bit_string(self, data: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&[self.letter(), b'\'']);
        self.show_bytes(data, out);
        out.push(b'\'');
    }
}

pub fn pack(data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (digits, sign): (&[u8], &[u8]) = match data {
        [b'-', digits @ ..] => (digits, &DIGITS[PACKED_MINUS.into()..][..1]),
        [b'+', digits @ ..] | digits => (digits, b""),
    };
    (!digits.is_empty() && digits.iter().all(u8::is_ascii_digit)).then_some(())?;
    Base::Hexadecimal.read_bytes(&[digits, sign].concat(), out)
}

pub fn unpack(data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let mut digits = Vec::new();
    Base::Hexadecimal.show_bytes(data, &mut digits);
    if digits.pop_if(|last| *last == DIGITS[usize::from(PACKED_MINUS)]).is_some() {
        out.push(b'-');
    }
    let zeros = digits.iter().take_while(|digit| **digit == b'0').count().min(digits.len().checked_sub(1)?);
    out.extend_from_slice(&digits[zeros..]);
    digits.iter().all(u8::is_ascii_digit).then_some(())
}

/// Small letters go up to m, a thousand; capitals stand for a thousand times their small letters.
pub fn push_roman(number: u32, out: &mut Vec<u8>) {
    const SHAPES: [&[usize]; 10] =
        [&[], &[0], &[0, 0], &[0, 0, 0], &[0, 1], &[1], &[1, 0], &[1, 0, 0], &[1, 0, 0, 0], &[0, 2]];
    for place in (0..7).rev() {
        let shape = SHAPES[(number / 10_u32.pow(place) % 10) as usize];
        out.extend(shape.iter().filter_map(|step| ROMAN_LETTERS.get(2 * place as usize + step)));
    }
}

pub fn show_roman(data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let number = Some(number::parse(data)?.to_i64()).filter(|number| (1..4_000_000).contains(number))?;
    push_roman(number as u32, out);
    Some(())
}

pub fn read_roman(data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (mut total, mut largest): (i64, i64) = (0, 0);
    for letter in data.iter().rev() {
        let at = ROMAN_LETTERS.iter().position(|known| known == letter)?;
        let worth = 10_i64.pow(at as u32 / 2) * if at % 2 == 1 { 5 } else { 1 };
        total += if worth < largest { -worth } else { worth };
        largest = largest.max(worth);
    }
    push_integer(total, out);
    Some(())
}
