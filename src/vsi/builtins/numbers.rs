//! The mathematical functions.

use std::cmp::Ordering;

use super::{Arguments, Builtin, Gives, Run, function};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::Machine;
use crate::vsi::types::{SINGLE, Type};
use crate::vsi::value::{Operator, Value};

/// Without RANDOMIZE, every run gets the same numbers.
const FIRST_SEED: u64 = 1964;

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("ABS", "ABS(number)", "A number without its sign, as a floating number.", "r", Gives::Widest,
        Run::Real(abs)),
    function("ABS%", "ABS%(number)", "A number without its sign, as an integer.", "i", Gives::Integer,
        Run::Integer(abs_integer)),
    function("ATN", "ATN(tangent)", "The angle that has this tangent.", "r", Gives::Widest, Run::Real(atn)),
    function("COS", "COS(angle)", "The cosine, of radians unless OPTION ANGLE says degrees.", "r", Gives::Widest,
        Run::Real(cos)),
    function("EXP", "EXP(power)", "e raised to a power.", "r", Gives::Widest, Run::Real(exponential)),
    function("FIX", "FIX(number)", "A number without its fraction.", "r", Gives::Widest, Run::Real(fix)),
    function("INT", "INT(number)", "The largest whole number that is not above this one.", "r", Gives::Widest,
        Run::Real(int)),
    function("LOG", "LOG(number)", "The natural logarithm.", "r", Gives::Widest, Run::Real(log)),
    function("LOG10", "LOG10(number)", "The logarithm to base 10.", "r", Gives::Widest, Run::Real(log10_function)),
    function("MAG", "MAG(number)", "A number without its sign, in its own type.", "n", Gives::Widest,
        Run::Value(magnitude)),
    function("MAX", "MAX(number, number, ...)", "The largest of up to eight numbers.", "nn?nnnnnn", Gives::Widest,
        Run::Value(max)),
    function("MIN", "MIN(number, number, ...)", "The smallest of up to eight numbers.", "nn?nnnnnn", Gives::Widest,
        Run::Value(min)),
    function("MOD", "MOD(dividend, divisor)", "The remainder, with the sign of the dividend.", "nn", Gives::Remainder,
        Run::Operate(Operator::Modulo)),
    function("RND", "RND", "A random number from 0 up to, but not including, 1.", "?n", Gives::Exactly(SINGLE),
        Run::Value(random)),
    function("SGN", "SGN(number)", "-1, 0 or 1, by the sign.", "n", Gives::Integer, Run::Integer(sgn)),
    function("SIN", "SIN(angle)", "The sine, of radians unless OPTION ANGLE says degrees.", "r", Gives::Widest,
        Run::Real(sin)),
    function("SQR|SQRT", "SQR(number)", "The square root.", "r", Gives::Widest, Run::Real(sqr)),
    function("TAN", "TAN(angle)", "The tangent, of radians unless OPTION ANGLE says degrees.", "r", Gives::Widest,
        Run::Real(tangent)),
];

fn abs(x: &Arguments) -> Outcome<f64> {
    Ok(x.real(0).abs())
}

fn abs_integer(x: &Arguments) -> Outcome<i64> {
    x.integer(0).checked_abs().ok_or(fault::INTEGER_OVERFLOW)
}

fn atn(x: &Arguments) -> Outcome<f64> {
    Ok(if x.options.degrees { x.real(0).atan().to_degrees() } else { x.real(0).atan() })
}

fn cos(x: &Arguments) -> Outcome<f64> {
    Ok(if x.options.degrees { of_degrees(x.real(0)).1 } else { x.real(0).cos() })
}

fn fix(x: &Arguments) -> Outcome<f64> {
    Ok(x.real(0).trunc())
}

fn int(x: &Arguments) -> Outcome<f64> {
    Ok(x.real(0).floor())
}

fn log(x: &Arguments) -> Outcome<f64> {
    positive(x).map(f64::ln)
}

fn log10_function(x: &Arguments) -> Outcome<f64> {
    positive(x).map(f64::log10)
}

fn max(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(extreme(machine, call, Ordering::Greater))
}

fn min(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(extreme(machine, call, Ordering::Less))
}

fn sgn(x: &Arguments) -> Outcome<i64> {
    Ok(x.typed(0).0.compare(&Value::Real(0.0)) as i64)
}

fn sin(x: &Arguments) -> Outcome<f64> {
    Ok(if x.options.degrees { of_degrees(x.real(0)).0 } else { x.real(0).sin() })
}

fn sqr(x: &Arguments) -> Outcome<f64> {
    if x.real(0) < 0.0 { Err(fault::IMAGINARY_ROOT) } else { Ok(x.real(0).sqrt()) }
}

/// Quarter turns are taken out first, so that a right angle has a cosine of exactly 0.
fn of_degrees(angle: f64) -> (f64, f64) {
    let quarters = (angle % 360.0 / 90.0).round();
    let start = (angle % 360.0 - 90.0 * quarters).to_radians().sin_cos();
    (0..(quarters as i32).rem_euclid(4)).fold(start, |(sine, cosine), _| (cosine, -sine))
}

fn tangent(x: &Arguments) -> Outcome<f64> {
    Ok(if x.options.degrees { of_degrees(x.real(0)).0 / of_degrees(x.real(0)).1 } else { x.real(0).tan() })
}

fn positive(x: &Arguments) -> Outcome<f64> {
    if x.real(0) > 0.0 { Ok(x.real(0)) } else { Err(fault::BAD_LOGARITHM) }
}

fn exponential(x: &Arguments) -> Outcome<f64> {
    let Type::Real(real) = x.operands[0].of else { return Err(fault::ARGUMENTS_DIFFER) };
    real.fit(x.real(0).exp()).ok_or(fault::EXP_TOO_LARGE)
}

fn magnitude(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let (number, zero) = (machine.value(call, 0), Value::zero(call.result.of));
    if number.compare(&zero).is_lt() {
        zero.apply(Operator::Subtract, &number, call.result.of, machine.options())
    } else {
        Ok(number)
    }
}

fn extreme(machine: &Machine, call: &Call, wanted: Ordering) -> Value {
    let others = (1..call.arguments.len()).map(|index| machine.value(call, index));
    others.fold(machine.value(call, 0), |best, next| if next.compare(&best) == wanted { next } else { best })
}

fn random(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    // 24 bits, so that rounding to SINGLE cannot make 1.
    let bits: u32 = machine.state.random.get_or_insert_with(|| fastrand::Rng::with_seed(FIRST_SEED)).u32(..1 << 24);
    Ok(Value::Real(f64::from(bits) / f64::from(1 << 24)))
}

pub fn randomize(machine: &mut Machine, _: &Call) -> Outcome {
    machine.state.random = Some(fastrand::Rng::new());
    Ok(())
}
