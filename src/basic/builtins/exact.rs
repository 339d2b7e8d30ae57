//! Arithmetic on strings of any length, without rounding.

use std::str::FromStr;

use bigdecimal::{BigDecimal, RoundingMode, Zero};

use super::{Family, pure};
use crate::basic::vm::{Context, Run};
use crate::limits::EXACT_DIGITS;
use crate::value::Value;

const QUOTIENT_DECIMALS: i64 = 14;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Exact arithmetic", setup: "", builtins: &[
    pure("SADD(left, right)", "The exact sum of two numeric strings.",
        "SADD('99999999999999999999', 1) => 100000000000000000000", sadd),
    pure("SSUB(left, right)", "The exact difference of two numeric strings.", "SSUB('5', '12.5') => -7.5", ssub),
    pure("SMUL(left, right)", "The exact product of two numeric strings.",
        "SMUL('11111111111', '11111111111') => 123456790120987654321", smul),
    pure("SDIV(dividend, divisor [, #decimals])", "The quotient of two numeric strings, to 14 decimals or so many.",
        "SDIV(2, 3, 20) => 0.66666666666666666667", divide),
    pure("SCMP(left, right)", "-1, 0 or 1 as the left numeric string is less than, equal to or greater than the right.",
        "SCMP('10', '9') => 1", scmp),
]};

fn sadd(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    operands(vm, args).map(|(left, right)| shown(vm, left + right))
}

fn ssub(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    operands(vm, args).map(|(left, right)| shown(vm, left - right))
}

fn smul(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    operands(vm, args).map(|(left, right)| shown(vm, left * right))
}

fn scmp(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    operands(vm, args).map(|(left, right)| Value::Int(left.cmp(&right) as i64))
}

fn decimal(vm: &mut Context, text: &[u8]) -> Run<BigDecimal> {
    EXACT_DIGITS.check(text.len())?;
    let read = |text: &[u8]| BigDecimal::from_str(std::str::from_utf8(text).ok()?).ok();
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    let exact = digits.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.').then(|| read(text)).flatten();
    Ok(exact.or_else(|| read(&vm.number_in(text).to_bytes(15))).unwrap_or_default())
}

fn operands(vm: &mut Context, args: &[Value]) -> Run<(BigDecimal, BigDecimal)> {
    Ok((decimal(vm, args[0].bytes())?, decimal(vm, args[1].bytes())?))
}

fn shown(vm: &Context, number: BigDecimal) -> Value {
    let mut text = number.to_plain_string();
    if vm.rules().numbers.show_all_digits && !number.is_zero() && text.trim_start_matches('-').starts_with("0.") {
        text = text.replacen("0.", ".", 1);
    }
    Value::from(if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text })
}

fn divide(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (dividend, divisor) = operands(vm, args)?;
    if divisor.is_zero() {
        return vm.divided_by_zero().map(Value::from);
    }
    // The crate's own division stops at 100 digits, so this divides whole numbers, with one decimal to round by.
    EXACT_DIGITS.check(args[2].count())?;
    let decimals = vm.rules().numbers.quotient_decimals.unwrap_or(args[2].int_or(QUOTIENT_DECIMALS).max(0));
    let scale = dividend.fractional_digit_count().max(divisor.fractional_digit_count());
    let whole = |number: &BigDecimal, scale: i64| number.with_scale(scale).into_bigint_and_scale().0;
    let quotient = BigDecimal::new(whole(&dividend, scale + decimals + 1) / whole(&divisor, scale), decimals + 1);
    Ok(shown(vm, quotient.with_scale_round(decimals, RoundingMode::HalfUp)))
}
