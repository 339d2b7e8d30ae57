//! Between numbers and strings, and arithmetic on strings of digits.

use bigdecimal::{BigDecimal, RoundingMode, Zero};
use bstr::ByteSlice;

use super::strings::give;
use super::{Arguments, Builtin, Gives, Run, TEXT, format, function};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::layout;
use crate::vsi::machine::Machine;
use crate::vsi::types::Type;
use crate::vsi::value::{Value, wrap};

const MOST_DIGITS: i64 = 60;
/// Added to a number of places, it asks for cutting instead of rounding.
const TRUNCATE: i64 = 10_000;
const RADIX_50: &[u8; 40] = b" ABCDEFGHIJKLMNOPQRSTUVWXYZ$.?0123456789";

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("COMP%", "COMP%(digits, digits)",
        "-1, 0 or 1, as the first string of digits is less than, equal to or more than the second.", "ss",
        Gives::Integer, Run::Integer(comp_integer)),
    function("CVT$%", "CVT$%(string)", "The integer in two bytes, the high one first.", "s", Gives::Integer,
        Run::Integer(cvt_integer)),
    function("CVT%$", "CVT%$(integer)", "An integer as two bytes, the high one first.", "i", TEXT, Run::Text(cvt_text)),
    function("CVT$F", "CVT$F(string)", "The floating number whose bytes are in a string, in reverse.", "s", Gives::Real,
        Run::Real(cvt_f)),
    function("CVTF$", "CVTF$(number)", "The bytes of a floating number, in reverse.", "n", TEXT, Run::Text(real_bytes)),
    function("DECIMAL", "DECIMAL(value [, digits, scale])", "A number or a string as a DECIMAL.", "v?vv",
        Gives::Stated("DECIMAL"), Run::Value(parse)),
    function("DIF$", "DIF$(digits, digits)", "The exact difference of two strings of digits.", "ss", TEXT,
        Run::Text(dif_text)),
    function("FORMAT$", "FORMAT$(value, format)", "A value as PRINT USING would show it.", "vs", TEXT,
        Run::Value(formatted)),
    function("INTEGER", "INTEGER(value [, BYTE | WORD | LONG | QUAD])", "A number or a string as an integer.", "v?v",
        Gives::Stated("INTEGER"), Run::Value(parse)),
    function("NUM$", "NUM$(number)", "A number as PRINT shows it, with the blanks around it.", "n", TEXT,
        Run::Text(num_text)),
    function("NUM1$", "NUM1$(number)", "A number with all its digits, and without blanks or an exponent.", "n", TEXT,
        Run::Text(in_full)),
    function("PLACE$", "PLACE$(digits, places)",
        "A string of digits rounded to some places, or with 10000 added to them, cut.", "si", TEXT,
        Run::Text(place_text)),
    function("PROD$", "PROD$(digits, digits, places)", "The product of two strings of digits, to places as in PLACE$.",
        "ssi", TEXT, Run::Text(prod_text)),
    function("QUO$", "QUO$(digits, digits, places)", "The quotient of two strings of digits, to places as in PLACE$.",
        "ssi", TEXT, Run::Text(quotient)),
    function("RAD$", "RAD$(integer)", "The three characters of a Radix-50 word.", "i", TEXT, Run::Text(rad_text)),
    function("REAL", "REAL(value [, SINGLE | DOUBLE | ...])", "A number or a string as a floating number.", "v?v",
        Gives::Stated("REAL"), Run::Value(parse)),
    function("STR$", "STR$(number)", "A number as PRINT shows it, without blanks.", "n", TEXT, Run::Text(briefly)),
    function("SUM$", "SUM$(digits, digits)", "The exact sum of two strings of digits.", "ss", TEXT,
        Run::Text(sum_text)),
    function("SWAP%", "SWAP%(integer)", "A word with its two bytes exchanged.", "i", Gives::Exactly(Type::Integer(2)),
        Run::Integer(swap_integer)),
    function("VAL", "VAL(string)", "The floating number in a string. Anything else is error 52.", "s", Gives::Real,
        Run::Value(parse)),
    function("VAL%", "VAL%(string)", "The integer in a string. Anything else is error 52.", "s", Gives::Integer,
        Run::Value(parse)),
];

fn comp_integer(x: &Arguments) -> Outcome<i64> {
    Ok(digits(x, 0)?.cmp(&digits(x, 1)?) as i64)
}

fn cvt_integer(x: &Arguments) -> Outcome<i64> {
    Ok(wrap(layout::little_endian(&reversed(x.text(0), 2)) as i64, 2))
}

fn cvt_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, &(x.integer(0) as i16).to_be_bytes())
}

fn cvt_f(x: &Arguments) -> Outcome<f64> {
    Ok(layout::read(&reversed(x.text(0), x.options.real.size()), x.options.real).real())
}

fn dif_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    show(out, digits(x, 0)? - digits(x, 1)?)
}

fn num_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, format::padded(&x.typed(0).0).as_bytes())
}

fn place_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    place(out, digits(x, 0)?, x.integer(1))
}

fn prod_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    place(out, digits(x, 0)? * digits(x, 1)?, x.integer(2))
}

fn rad_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    give(out, &[1600, 40, 1].map(|weight| RADIX_50[usize::from(x.integer(0) as u16) / weight % 40]))
}

fn sum_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    show(out, digits(x, 0)? + digits(x, 1)?)
}

fn swap_integer(x: &Arguments) -> Outcome<i64> {
    Ok((x.integer(0) as i16).swap_bytes().into())
}

fn parse(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Value::parse(machine.arguments(call).text(0), call.result.of, machine.options())
}

fn formatted(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let (currency, mut text) = (machine.currency(), Vec::new());
    let x = machine.arguments(call);
    format::using(x.text(1), &[x.typed(0)], &currency, &mut text).map(|()| Value::Text(text))
}

fn briefly(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    match x.operands[0].of {
        Type::Integer(_) => give(out, itoa::Buffer::new().format(x.integer(0)).as_bytes()),
        _ => give(out, format::brief(&x.typed(0).0).as_bytes()),
    }
}

fn in_full(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    match x.typed(0) {
        (Value::Integer(_), _) => briefly(x, out),
        (number, of) => show(out, format::digits_of(&number, of)),
    }
}

fn reversed(text: &[u8], size: usize) -> Vec<u8> {
    (0..size).rev().map(|index| text.get(index).copied().unwrap_or(0)).collect()
}

fn real_bytes(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    out.resize(x.options.real.size(), 0);
    layout::write(out, x.options.real, &x.typed(0).0.convert(x.options.real, x.options)?);
    out.reverse();
    Ok(())
}

fn digits(x: &Arguments, index: usize) -> Outcome<BigDecimal> {
    let text = x.text(index).trim_ascii();
    let is_plain = text.iter().all(|byte| b"+-.0123456789".contains(byte))
        && text.iter().filter(|byte| byte.is_ascii_digit()).count() <= MOST_DIGITS as usize;
    match text.to_str() {
        Ok("") => Ok(BigDecimal::zero()),
        Ok(text) if is_plain => text.parse().map_err(|_| fault::ILLEGAL_NUMBER),
        _ => Err(fault::ILLEGAL_NUMBER),
    }
}

fn show(out: &mut Vec<u8>, number: BigDecimal) -> Outcome {
    give(out, format::plain(&number).as_bytes())
}

fn place(out: &mut Vec<u8>, number: BigDecimal, places: i64) -> Outcome {
    let (places, mode) =
        if places > TRUNCATE / 2 { (places - TRUNCATE, RoundingMode::Down) } else { (places, RoundingMode::HalfUp) };
    if !(-MOST_DIGITS..=MOST_DIGITS).contains(&places) {
        return give(out, b"0");
    }
    // Places left of the point are dropped, not zeroed.
    let (units, scale) = number.with_scale_round(places, mode).into_bigint_and_exponent();
    show(out, BigDecimal::new(units, scale.max(0)))
}

fn quotient(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    let units =
        |index: usize, scale: i64| digits(x, index).map(|number| number.with_scale(scale).into_bigint_and_exponent().0);
    let (dividend, divisor) = (units(0, 2 * (MOST_DIGITS + 1))?, units(1, MOST_DIGITS + 1)?);
    if divisor.is_zero() {
        return Err(fault::DIVISION_BY_ZERO);
    }
    place(out, BigDecimal::new(dividend / divisor, MOST_DIGITS + 1), x.integer(2))
}
