//! Reads and prints numbers the way BASIC spells them.

use std::cmp::Ordering;
use std::io::Write;

/// Two numbers closer than this are equal, so that rounding noise never decides a comparison.
pub const WIDE_ZERO: f64 = 2.91e-11;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Number::Int(whole) => whole as f64,
            Number::Float(real) => real,
        }
    }

    /// Drops the fraction, after forgiving noise such as 2.9999999999999996.
    #[inline]
    pub fn to_i64(self) -> i64 {
        match self {
            Number::Int(whole) => whole,
            Number::Float(real) => (real + WIDE_ZERO.copysign(real)) as i64,
        }
    }

    #[inline]
    pub fn compare(self, other: Number) -> Ordering {
        match (self, other) {
            (Number::Int(left), Number::Int(right)) => left.cmp(&right),
            _ => compare_floats(self.to_f64(), other.to_f64()),
        }
    }

    /// Appends the number, rounded to `precision` decimals, with no trailing zeros.
    pub fn write(self, precision: u8, out: &mut Vec<u8>) {
        match self {
            Number::Int(whole) => out.extend_from_slice(itoa::Buffer::new().format(whole).as_bytes()),
            Number::Float(real) => write_float(real, precision, out),
        }
    }

    pub fn to_bytes(self, precision: u8) -> Vec<u8> {
        let mut out = Vec::new();
        self.write(precision, &mut out);
        out
    }
}

#[inline]
pub fn compare_floats(left: f64, right: f64) -> Ordering {
    let difference = left - right;
    if difference >= WIDE_ZERO {
        Ordering::Greater
    } else if difference <= -WIDE_ZERO {
        Ordering::Less
    } else {
        Ordering::Equal
    }
}

/// Reads a numeric string: a sign, digits and at most one point. The empty string is not one.
#[inline]
pub fn parse(text: &[u8]) -> Option<Number> {
    let (negative, digits) = match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    };
    let mut whole: i64 = 0;
    for &byte in digits {
        if !byte.is_ascii_digit() {
            return if byte == b'.' { parse_wide(text, digits) } else { None };
        }
        whole = whole.wrapping_mul(10).wrapping_add(i64::from(byte - b'0'));
    }
    match digits.len() {
        0 => None,
        1..=18 => Some(Number::Int(if negative { -whole } else { whole })),
        _ => parse_wide(text, digits),
    }
}

fn parse_wide(text: &[u8], digits: &[u8]) -> Option<Number> {
    if !digits.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.') {
        return None;
    }
    if digits.len() > 18
        && let Ok(whole) = std::str::from_utf8(text).ok()?.parse::<i64>()
    {
        return Some(Number::Int(whole));
    }
    fast_float2::parse::<f64, _>(text).ok().filter(|real| real.is_finite()).map(Number::Float)
}

/// Orders two strings as BASIC's `<` does: as numbers when both are, else byte by byte.
pub fn compare_strings(left: &[u8], right: &[u8]) -> Ordering {
    match parse(left).and_then(|number| Some((number, parse(right)?))) {
        Some((left, right)) => left.compare(right),
        None => left.cmp(right),
    }
}

const POWERS_OF_TEN: [u64; 16] = {
    let mut powers: [u64; 16] = [1; 16];
    let mut at: usize = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

fn write_float(real: f64, precision: u8, out: &mut Vec<u8>) {
    let precision = usize::from(precision).min(15);
    let scale = POWERS_OF_TEN[precision];
    let scaled = real.abs() * scale as f64;
    if scaled >= 1e14 || scaled.is_nan() {
        return write_long_float(real, precision, out);
    }
    // The nudge makes 1.005 round as the decimal that it was typed as, not as the binary just under it.
    let units = (scaled * (1.0 + 4.0 * f64::EPSILON) + 0.5) as u64;
    if real < 0.0 && units != 0 {
        out.push(b'-');
    }
    let mut digits = itoa::Buffer::new();
    out.extend_from_slice(digits.format(units / scale).as_bytes());
    if !units.is_multiple_of(scale) {
        out.push(b'.');
        out.extend_from_slice(digits.format(units % scale + scale)[1..].trim_end_matches('0').as_bytes());
    }
}

/// Prints at most 15 significant digits: the rest would be noise.
fn write_long_float(real: f64, precision: usize, out: &mut Vec<u8>) {
    let whole_digits = if real.abs() < 1.0 { 0 } else { real.abs().log10() as usize + 1 };
    if whole_digits > 15 {
        let rounded = format!("{real:.14e}").parse().unwrap_or(real);
        let _ = write!(out, "{}", if real.abs() < 9.007_199_254_740_992e15 { real.round() } else { rounded });
        return;
    }
    let text = format!("{real:.*}", precision.min(15 - whole_digits));
    let text = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    out.extend_from_slice(text.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_round_as_decimals() {
        let rows =
            [(2.0 / 3.0, 4, "0.6667"), (1.005, 2, "1.01"), (-0.00001, 4, "0"), (1e20, 4, "100000000000000000000")];
        for (real, precision, shown) in rows {
            assert_eq!(Number::Float(real).to_bytes(precision), shown.as_bytes());
        }
    }

    #[test]
    fn only_plain_decimals_are_numeric() {
        for text in ["", "-", ".", "1.2.3", " 1", "1,000", "inf", "1.e5"] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
        assert_eq!(parse(b"-.5"), Some(Number::Float(-0.5)));
        assert_eq!(parse(b"+007"), Some(Number::Int(7)));
    }
}
