//! Exponential notation: the Q code, which is also a justification of FMT.

use nom::Parser;
use nom::character::complete::{char, one_of};
use nom::combinator::opt;
use nom::sequence::preceded;

use super::amount::Editing;
use super::decimal::{Decimal, Rounding};
use super::push_integer;
use super::syntax::{Parsed, digit};

const LARGEST_EXPONENT: isize = 9999;

/// `[n [{E|.} m]]`: the decimals, and a fixed exponent.
pub fn digits(input: &[u8]) -> Parsed<'_, (Option<u8>, Option<isize>)> {
    let signed =
        (opt(char('-')), digit).map(|(minus, power)| isize::from(power) * if minus.is_some() { -1 } else { 1 });
    (opt(digit), opt(preceded(opt(one_of("Ee.")), signed))).parse(input)
}

/// A number that may have an exponent, and that exponent.
pub fn parse(data: &[u8]) -> Option<(Decimal<'_>, isize)> {
    let Some(at) = data.iter().position(|byte| matches!(byte, b'E' | b'e')) else {
        return Some((Decimal::parse(data)?, 0));
    };
    let power: isize = std::str::from_utf8(&data[at + 1..]).ok()?.parse().ok()?;
    Some((Decimal::parse(&data[..at])?, power)).filter(|_| (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(&power))
}

pub fn write(editing: &Editing, data: &[u8], places: usize, fixed: Option<isize>, out: &mut Vec<u8>) -> Option<()> {
    let (number, given) = parse(data)?;
    let mut power = fixed.unwrap_or_else(|| number.magnitude().map_or(0, |magnitude| magnitude + given));
    let mut mantissa = number.fixed(given - power, places, editing.rounding);
    if fixed.is_none() && mantissa.whole().len() > 1 {
        power += 1;
        mantissa = number.fixed(given - power, places, editing.rounding);
    }
    let mut exponent = Vec::new();
    if editing.hides_zero {
        mantissa.drop_trailing_zeros();
    }
    if power != 0 || !editing.hides_zero {
        exponent.push(b'E');
        push_integer(power, &mut exponent);
    }
    editing.write(&mantissa, &exponent, out);
    Some(())
}

/// Appends the number without an exponent.
pub fn expand(data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (number, power) = parse(data.trim_ascii())?;
    let places = (number.fraction.len() as isize - power).max(0) as usize;
    let mut plain = number.fixed(power, places, Rounding::Truncate);
    plain.drop_trailing_zeros();
    plain.write_plain(out);
    Some(())
}
