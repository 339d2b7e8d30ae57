//! The order of values: for tests, and as keys whose bytes sort the same way.
//!
//! In a numeric field the empty string comes first, then numbers, then other text, as in an index.

use std::cmp::Ordering;

use crate::value::number::{self, Number};
use crate::value::{FM, SM, VM};

const END: u8 = 0;
const EMPTY: u8 = 1;
const NUMBER: u8 = 2;
const TEXT: u8 = 3;

/// The values and subvalues of a field. An empty field has one.
#[inline]
pub fn leaves(field: &[u8]) -> impl Iterator<Item = &[u8]> {
    field.split(|byte| matches!(*byte, FM | VM | SM))
}

/// A value with its number, if it is one and is to be compared as one.
#[derive(Debug, Clone, Copy)]
pub struct Comparable<'a> {
    pub text: &'a [u8],
    pub number: Option<Number>,
}

impl<'a> Comparable<'a> {
    #[inline]
    pub fn new(text: &'a [u8], is_numeric: bool) -> Comparable<'a> {
        Comparable { text, number: if is_numeric { number::parse(text) } else { None } }
    }

    #[inline]
    pub fn compare(self, other: Comparable) -> Ordering {
        let against_text = |text: &[u8]| if text.is_empty() { Ordering::Greater } else { Ordering::Less };
        match (self.number, other.number) {
            (Some(Number::Int(left)), Some(Number::Int(right))) => left.cmp(&right),
            (Some(left), Some(right)) => left.to_f64().partial_cmp(&right.to_f64()).unwrap_or(Ordering::Equal),
            (Some(_), None) => against_text(other.text),
            (None, Some(_)) => against_text(self.text).reverse(),
            (None, None) => self.text.cmp(other.text),
        }
    }
}

/// Appends a field's key. No key is the start of another, so keys can follow one another.
pub fn push_key(field: &[u8], is_numeric: bool, is_descending: bool, key: &mut Vec<u8>) {
    let start = key.len();
    for value in leaves(field) {
        match Comparable::new(value, is_numeric).number {
            _ if value.is_empty() => key.push(EMPTY),
            Some(number) => push_number(number, key),
            None => {
                key.push(TEXT);
                if is_numeric {
                    push_natural(value, key)
                } else {
                    push_text(value, key)
                }
                key.push(END);
            }
        }
    }
    key.push(END);
    if is_descending {
        key[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}

fn push_number(number: Number, key: &mut Vec<u8>) {
    let real = number.to_f64() + 0.0;
    let bits = real.to_bits();
    key.push(NUMBER);
    key.extend((if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }).to_be_bytes());
    // Past 2^53 several whole numbers share a float, and what was rounded off tells them apart.
    if real.abs() >= (1_u64 << f64::MANTISSA_DIGITS) as f64 {
        let rest = if let Number::Int(whole) = number { i128::from(whole) - real as i128 } else { 0 };
        key.extend(((rest + 0x8000) as u16).to_be_bytes());
    }
}

fn push_text(text: &[u8], key: &mut Vec<u8>) {
    if text.iter().all(|byte| *byte > 1) {
        return key.extend_from_slice(text);
    }
    for &byte in text {
        if byte > 1 { key.push(byte) } else { key.extend([1, byte + 1]) }
    }
}

/// Runs of digits sort as numbers, so that A9 comes before A10.
fn push_natural(text: &[u8], key: &mut Vec<u8>) {
    for run in text.chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|digit| **digit == b'0').count()..];
            key.extend([b'0', u8::try_from(digits.len() + 1).unwrap_or(u8::MAX)]);
            key.extend_from_slice(digits);
        } else {
            push_text(run, key);
        }
    }
}
