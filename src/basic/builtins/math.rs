//! Numeric functions.

use super::{Builtin, DONE, Family, Kind, function, pure, statement};
use crate::basic::state::Basic;
use crate::basic::vm::Fault;
use crate::basic::vm::{Arithmetic, Context, Run};
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::value::Value;
use crate::value::number::{self, Number};

const fn real(syntax: &'static str, help: &'static str, example: &'static str, function: fn(f64) -> f64) -> Builtin {
    Builtin::new(Kind::Real(function), syntax, help, example, |_, _| DONE)
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Numbers", setup: "", builtins: &[
    pure("ABS(#number)", "The number without its sign.", "ABS(-2.5) => 2.5", abs),
    pure("NEG(#number)", "The number with the other sign.", "NEG(6) => -6", neg),
    pure("INT(#number)", "The number without its fraction.", "INT(-7.9) => -7", int),
    pure("REAL(#number)", "The number as a floating-point number.", "REAL('12') + 1 => 13", real_function),
    pure("MOD|REM(#dividend, #divisor)", "The remainder of a division, with the sign of the dividend.",
        "MOD(17, 5) => 2", mod_function),
    pure("DIV(#dividend, #divisor)", "The whole part of a division.", "DIV(17, 5) => 3", divide_whole),
    pure("PWR(#base, #power)", "The base raised to the power.", "PWR(3, 4) => 81", pwr),
    pure("FADD(#left, #right)", "Floating-point addition.", "FADD(1.5, 2.25) => 3.75", fadd),
    pure("FSUB(#left, #right)", "Floating-point subtraction.", "FSUB(1.5, 2) => -0.5", fsub),
    pure("FMUL(#left, #right)", "Floating-point multiplication.", "FMUL(1.5, 4) => 6", fmul),
    pure("FDIV(#left, #right)", "Floating-point division.", "FDIV(9, 4) => 2.25", fdiv),
    pure("FFIX(#number)", "The number as a string, cut to PRECISION decimals.", "FFIX(2 / 3) => 0.6666", ffix),
    pure("FFLT(#number)", "The number as a string with up to 14 decimals.", "FFLT(1 / 3) => 0.33333333333333", fflt),
    pure("FIX(#number [, #decimals [, #mode]])",
        "The number rounded to PRECISION or to so many decimals; mode 1 cuts instead.", "FIX(2.718, 2) => 2.72", fix),
    pure("ROUND(#number [, #decimals])", "The number rounded to a whole number, or to so many decimals.",
        "ROUND(1.235, 2) => 1.24", round),
    pure("TRUNC(#number [, #decimals])", "The number cut toward zero, to a whole number or to so many decimals.",
        "TRUNC(-2.789, 2) => -2.78", trunc),
    real("SQRT(#number)", "The square root.", "SQRT(144) => 12", f64::sqrt),
    real("LN(#number)", "The natural logarithm.", "LN(100) => 4.6052", f64::ln),
    real("EXP(#power)", "e raised to the power.", "EXP(1) => 2.7183", f64::exp),
    pure("SIN(#angle)", "The sine of an angle in degrees or, with the switch RADIANS, in radians.", "SIN(30) => 0.5",
        sin_function),
    pure("COS(#angle)", "The cosine of an angle.", "COS(60) => 0.5", cos_function),
    pure("TAN(#angle)", "The tangent of an angle.", "TAN(45) => 1", tan_function),
    pure("SINH(#angle)", "The hyperbolic sine of an angle.", "SINH(0) => 0", sinh_function),
    pure("COSH(#angle)", "The hyperbolic cosine of an angle.", "COSH(0) => 1", cosh_function),
    pure("TANH(#angle)", "The hyperbolic tangent of an angle.", "TANH(0) => 0", tanh_function),
    pure("ASIN(#sine)", "The angle that has this sine.", "ASIN(1) => 90", asin),
    pure("ACOS(#cosine)", "The angle that has this cosine.", "ACOS(0.5) => 60", acos),
    pure("ATAN(#tangent)", "The angle that has this tangent.", "ATAN(1) => 45", atan),
    function("RND(#limit)", "A random whole number from 0 to one less than the limit.", "RND(1) => 0", random),
    statement("RANDOMIZE [#seed]", "Restarts RND's sequence; one seed always gives the same sequence.",
        "RANDOMIZE 7; A = RND(999); RANDOMIZE 7; PRINT A = RND(999) => 1", randomize),
    statement("PRECISION #decimals",
        "Sets how many decimals, from 0 to 14, a number keeps when it becomes a string. The default is 4.",
        "PRECISION 2; PRINT 2 / 3 => 0.67", precision),
    pure("NUM(%value)", "1 if the value is a number, a numeric string or empty.", "NUM('1.5'):NUM('1,5') => 10", num),
    pure("NOT(%condition)", "1 if the condition is false, and 0 if it is true.", "NOT('') => 1", not),
    pure("BITAND(#left, #right)", "The bits that both numbers have.", "BITAND(14, 9) => 8", bitand),
    pure("BITOR(#left, #right)", "The bits that either number has.", "BITOR(14, 9) => 15", bitor),
    pure("BITXOR(#left, #right)", "The bits that just one number has.", "BITXOR(14, 9) => 7", bitxor),
    pure("BITNOT(#number [, #bit])", "The number with every bit, or that one, turned over. Bits count from 0.",
        "BITNOT(6, 0) => 7", bitnot),
    pure("BITSET(#number, #bit)", "The number with that bit on.", "BITSET(64, 4) => 80", bitset),
    pure("BITRESET(#number, #bit)", "The number with that bit off.", "BITRESET(65, 0) => 64", bitreset),
    pure("BITTEST(#number, #bit)", "1 if that bit is on.", "BITTEST(14, 1) => 1", bittest),
    pure("DTX(#number [, #width])", "The number in hexadecimal, with zeros before it up to the width.",
        "DTX(255, 4) => 00FF", to_hexadecimal)
        .or_in(Switch::CacheRuntime, to_wide_hexadecimal),
    pure("XTD(digits)", "The number that hexadecimal digits spell.", "XTD('1F') => 31", from_hexadecimal),
]};

fn abs(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(absolute(of(&args[0])).into())
}

fn neg(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.calculate(Arithmetic::Subtract, Number::Int(0), of(&args[0])).map(Value::from)
}

fn int(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(whole_part(of(&args[0])).into())
}

fn real_function(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Value::Float(args[0].real()))
}

fn mod_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Remainder, args)
}

fn pwr(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Power, args)
}

fn fadd(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Add, args)
}

fn fsub(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Subtract, args)
}

fn fmul(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Multiply, args)
}

fn fdiv(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    both(vm, Arithmetic::Divide, args)
}

fn ffix(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(shown(vm, truncated(args[0].real(), vm.scope.precision), vm.scope.precision))
}

fn fflt(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(shown(vm, args[0].real(), 14))
}

fn sin_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::sin)
}

fn cos_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::cos)
}

fn tan_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::tan)
}

fn sinh_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::sinh)
}

fn cosh_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::cosh)
}

fn tanh_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    of_angle(vm, &args[0], f64::tanh)
}

fn asin(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    angle(vm, args[0].real().asin())
}

fn acos(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    angle(vm, args[0].real().acos())
}

fn atan(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    angle(vm, args[0].real().atan())
}

fn num(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(is_numeric(vm, &args[0]).into())
}

fn not(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((!vm.is_true(&args[0])).into())
}

fn bitand(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() & args[1].int()).into())
}

fn bitor(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() | args[1].int()).into())
}

fn bitxor(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() ^ args[1].int()).into())
}

fn bitnot(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() ^ args[1].given().map_or(Ok(-1), |number| bit(vm, number))?).into())
}

fn bitset(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() | bit(vm, &args[1])?).into())
}

fn bitreset(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() & !bit(vm, &args[1])?).into())
}

fn bittest(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok((args[0].int() & bit(vm, &args[1])? != 0).into())
}

fn of(value: &Value) -> Number {
    value.number().unwrap_or(Number::Int(0))
}

pub fn absolute(number: Number) -> Number {
    match number {
        Number::Int(whole) if whole != i64::MIN => Number::Int(whole.abs()),
        _ => Number::Float(number.to_f64().abs()),
    }
}

pub fn whole_part(number: Number) -> Number {
    match number {
        Number::Float(real) if real.abs() >= 9e18 => number,
        _ => Number::Int(number.to_i64()),
    }
}

fn both(vm: &mut Context, operation: Arithmetic, args: &[Value]) -> Run<Value> {
    vm.calculate(operation, of(&args[0]), of(&args[1])).map(Value::from)
}

fn divide_whole(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let [Value::Int(dividend), Value::Int(divisor @ 1..)] = args {
        return Ok(Value::Int(*dividend / *divisor));
    }
    vm.calculate(Arithmetic::Divide, of(&args[0]), of(&args[1])).map(|quotient| whole_part(quotient).into())
}

fn truncated(real: f64, decimals: u8) -> f64 {
    let scale = 10f64.powi(decimals.into());
    whole_part(Number::Float(real * scale)).to_f64() / scale
}

/// A string, so that PRECISION does not round it again.
fn shown(vm: &Context, real: f64, decimals: u8) -> Value {
    let mut digits = Number::Float(real).to_bytes(decimals);
    let first = usize::from(digits[0] == b'-');
    if vm.rules().numbers.show_all_digits && digits[first..].starts_with(b"0.") {
        digits.remove(first);
    }
    digits.into()
}

fn trunc(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let decimals = args[1].count().min(15) as u8;
    Ok(if let Value::Int(_) = args[0] {
        args[0].take()
    } else {
        shown(vm, truncated(args[0].real(), decimals), decimals)
    })
}

fn fix(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let decimals = match args[1].int_or(-1) {
        0 if vm.rules().numbers.fix_zero_is_precision => vm.scope.precision,
        ..0 => vm.scope.precision,
        decimals => decimals.min(15) as u8,
    };
    Ok(shown(vm, if args[2].int() == 0 { args[0].real() } else { truncated(args[0].real(), decimals) }, decimals))
}

/// Rounding never adds digits, but keeps the zeros that it makes: 1.999 to two decimals is 2.00.
fn round(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let decimals = args[1].int().clamp(0, 15) as u8;
    let decimals_of =
        |digits: &[u8]| digits.iter().position(|byte| *byte == b'.').map_or(0, |point| digits.len() - point - 1);
    let mut digits = shown(vm, args[0].real(), decimals).bytes().to_vec();
    if decimals > 0 && decimals_of(&of(&args[0]).to_bytes(15)) > usize::from(decimals) {
        digits.extend((decimals_of(&digits) == 0).then_some(b'.'));
        digits.resize(digits.len() + usize::from(decimals) - decimals_of(&digits), b'0');
    }
    Ok(digits.into())
}

fn of_angle(vm: &mut Context, angle: &Value, function: fn(f64) -> f64) -> Run<Value> {
    let radians = if vm.has(Switch::Radians) { angle.real() } else { angle.real().to_radians() };
    vm.finite(function(radians)).map(Value::Float)
}

fn angle(vm: &mut Context, radians: f64) -> Run<Value> {
    vm.finite(if vm.has(Switch::Radians) { radians } else { radians.to_degrees() }).map(Value::Float)
}

fn random(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let limit = args[0].int();
    let drawn = vm.session.state::<Basic>().login.random.i64(0..limit.saturating_abs().max(1));
    Ok(Value::Int(drawn * limit.signum()))
}

fn randomize(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session
        .state::<Basic>()
        .login
        .random
        .seed(args[0].given().map_or_else(|| fastrand::u64(..), |seed| seed.real().to_bits()));
    DONE
}

fn precision(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match u8::try_from(args[0].int()) {
        Ok(decimals @ 0..=15) => vm.scope.precision = decimals,
        _ => vm.warn(&format!("PRECISION {} is not from 0 to 14, and is ignored.", args[0].int())),
    }
    DONE
}

fn is_numeric(vm: &Context, value: &Value) -> bool {
    match value {
        Value::Int(_) | Value::Float(_) => true,
        _ => value.is_string() && is_numeric_text(vm, value.bytes()),
    }
}

pub fn is_numeric_text(vm: &Context, text: &[u8]) -> bool {
    let too_precise = || {
        text.iter()
            .rev()
            .position(|byte| *byte == b'.')
            .is_some_and(|decimals| decimals > usize::from(vm.scope.precision))
    };
    // Caché's own numbers may have a run of signs.
    let signs =
        if vm.has(Switch::WholeNumbersOnly) { 0 } else { text.iter().take_while(|byte| b"+-".contains(byte)).count() };
    text.is_empty()
        || (number::parse(&text[signs.saturating_sub(1)..]).is_some()
            && !(vm.has(Switch::ScaledArithmetic) && too_precise()))
}

/// Caché refuses some arguments that the others make the best of.
fn strictly(vm: &Context, is_good: bool, complaint: &str) -> Run {
    if is_good || !vm.rules().numbers.refuse_bad_arguments {
        Ok(())
    } else {
        Err(Fault::new(ErrorKind::Function, complaint))
    }
}

fn bit(vm: &Context, number: &Value) -> Run<i64> {
    strictly(vm, (0..=62).contains(&number.int()), "A bit's number is from 0 to 62.")?;
    Ok(u32::try_from(number.int()).ok().and_then(|shift| 1i64.checked_shl(shift)).unwrap_or(0))
}

fn to_hexadecimal(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (whole, width) = (args[0].int(), args[1].count().min(1024));
    Ok(i32::try_from(whole).map_or_else(|_| format!("{whole:0width$X}"), |narrow| format!("{narrow:0width$X}")).into())
}

fn to_wide_hexadecimal(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    strictly(vm, args[0].real().fract() == 0.0, "DTX needs a whole number.")?;
    Ok(format!("{:01$X}", args[0].int(), args[1].count().min(1024)).into())
}

/// Reads as many digits as there are.
fn from_hexadecimal(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    strictly(vm, args[0].byte_length() > 0, "XTD needs at least one digit.")?;
    let digits = args[0].bytes().iter().map_while(|byte| char::from(*byte).to_digit(16));
    Ok(Value::Int(digits.fold(0i64, |sum, digit| sum.wrapping_shl(4) | i64::from(digit))))
}
