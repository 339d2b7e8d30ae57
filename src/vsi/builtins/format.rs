//! Numbers as PRINT shows them, and the formats of PRINT USING.

use bigdecimal::{BigDecimal, RoundingMode, Signed, Zero};

use crate::vsi::fault::{self, Outcome};
use crate::vsi::types::{Real, Type};
use crate::vsi::value::{Value, significant};

const PRINTED_DIGITS: i64 = 6;

/// A number with the digits that its type vouches for.
pub fn digits_of(number: &Value, of: Type) -> BigDecimal {
    let Type::Real(real) = of else { return number.exact() };
    // The sixteenth digit of a DOUBLE is more than 53 bits can vouch for, unless the number needs it.
    let shortest: Option<BigDecimal> =
        (real == Real::Double).then(|| format!("{:e}", number.real()).parse().ok()).flatten();
    shortest
        .filter(|shortest| shortest.digits() as usize <= real.digits())
        .unwrap_or_else(|| significant(number.real(), real.digits()))
}

/// No exponent, no zeros after the last digit, and none before the point.
pub fn plain(number: &BigDecimal) -> String {
    let text = number.normalized().to_plain_string();
    match text.split_once("0.") {
        Some((sign @ ("" | "-"), fraction)) => format!("{sign}.{fraction}"),
        _ => text,
    }
}

pub fn brief(number: &Value) -> String {
    let real = match number {
        Value::Integer(whole) => return whole.to_string(),
        Value::Real(real) if real.fract() == 0.0 && real.abs() < 1e6 => return (*real as i64).to_string(),
        Value::Real(real) => *real,
        _ => return plain(&number.exact()),
    };
    let rounded = significant(real.abs(), PRINTED_DIGITS as usize + 9).with_prec(PRINTED_DIGITS as u64).normalized();
    let (scale, exponent) =
        (rounded.fractional_digit_count(), rounded.digits() as i64 - rounded.fractional_digit_count());
    let sign = if real < 0.0 { "-" } else { "" };
    if exponent <= PRINTED_DIGITS && scale <= PRINTED_DIGITS {
        return format!("{sign}{}", plain(&rounded));
    }
    format!("{sign}.{}E{exponent:+03}", rounded.into_bigint_and_exponent().0)
}

/// With a place for the sign before it, and a blank after.
pub fn padded(number: &Value) -> String {
    let text = brief(number);
    format!("{}{text} ", if text.starts_with('-') { "" } else { " " })
}

/// What a number field shows for `$`, `,` and `.`.
pub struct Currency {
    pub symbol: char,
    pub separator: char,
    pub point: char,
}

enum Field {
    /// With its width, and one of L, R, C and E.
    Text(usize, u8),
    Number(NumberField),
}

#[derive(Default)]
struct NumberField {
    /// The places before the point, those of `$$`, `**` and commas included.
    whole: usize,
    /// The places after the point, if there is one.
    fraction: Option<usize>,
    filler: u8,
    has_dollar: bool,
    has_commas: bool,
    hides_zero: bool,
    has_exponent: bool,
    /// What follows a negative number, zero and a positive number, when the sign trails.
    signs: Option<[&'static str; 3]>,
}

fn eat(format: &mut &[u8], start: &str) -> bool {
    let is_there = format.get(..start.len()).is_some_and(|found| found.eq_ignore_ascii_case(start.as_bytes()));
    *format = &format[if is_there { start.len() } else { 0 }..];
    is_there
}

fn eat_all(format: &mut &[u8], byte: u8) -> usize {
    let count = format.iter().take_while(|next| next.eq_ignore_ascii_case(&byte)).count();
    *format = &format[count..];
    count
}

fn number_field(format: &mut &[u8]) -> Option<NumberField> {
    let mut field = NumberField { filler: b' ', has_dollar: eat(format, "$$"), ..NumberField::default() };
    if field.has_dollar {
        field.whole = 2;
    } else if eat(format, "**") {
        (field.whole, field.filler) = (2, b'*');
    } else if eat(format, "<0>") {
        (field.whole, field.filler) = (1, b'0');
    }
    field.hides_zero = field.filler != b'0' && eat(format, "<%>");
    field.whole += usize::from(field.hides_zero) + eat_all(format, b'#');
    while field.whole > 0 && matches!(format, [b',', b'#' | b'.', ..]) {
        field.has_commas = true;
        field.whole += eat_all(format, b',') + eat_all(format, b'#');
    }
    if (field.whole > 0 || format.starts_with(b".#")) && eat(format, ".") {
        field.fraction = Some(eat_all(format, b'#'));
    }
    if field.whole == 0 && field.fraction.is_none() {
        return None;
    }
    field.has_exponent = eat(format, "^^^^");
    field.signs =
        if eat(format, "-") { Some(["-", " ", " "]) } else { eat(format, "<CD>").then_some(["CR", "CR", "DR"]) };
    Some(field)
}

/// Copies the format up to its next field, and takes that.
fn next_field(format: &mut &[u8], out: &mut Vec<u8>) -> Option<Field> {
    loop {
        if let Some(field) = number_field(format) {
            return Some(Field::Number(field));
        }
        let (&first, rest) = format.split_first()?;
        *format = rest;
        let blanks = if first == b'\\' { rest.iter().take_while(|next| **next == b' ').count() } else { 0 };
        match (first, rest.first().map(u8::to_ascii_uppercase)) {
            (b'\'', Some(letter @ (b'L' | b'R' | b'C' | b'E'))) => {
                return Some(Field::Text(1 + eat_all(format, letter), letter));
            }
            (b'\'' | b'!', _) => return Some(Field::Text(1, b'L')),
            (b'\\', _) if rest.get(blanks) == Some(&b'\\') => {
                *format = &rest[blanks + 1..];
                return Some(Field::Text(blanks + 2, b'L'));
            }
            (b'_', Some(next)) if b"#,.-^$*<'!\\_".contains(&next) => {
                out.push(next);
                *format = &rest[1..];
            }
            _ => out.push(first),
        }
    }
}

/// Values beyond the last field start a new line, and use the format again.
pub fn using(format: &[u8], values: &[(Value, Type)], currency: &Currency, out: &mut Vec<u8>) -> Outcome {
    let mut rest = format;
    for (value, of) in values {
        let field = match next_field(&mut rest, out) {
            Some(field) => field,
            None => {
                out.push(b'\n');
                rest = format;
                next_field(&mut rest, out).ok_or(fault::USING_FORMAT)?
            }
        };
        match (field, value) {
            (Field::Text(width, letter), Value::Text(text)) => {
                let text = if letter == b'E' { text } else { &text[..width.min(text.len())] };
                let spare = width.saturating_sub(text.len());
                let before = if letter == b'R' {
                    spare
                } else if letter == b'C' {
                    spare / 2
                } else {
                    0
                };
                out.extend([&vec![b' '; before], text, &vec![b' '; spare - before]].concat());
            }
            (Field::Number(field), _) if of.is_number() => {
                let shown = field.show(&digits_of(value, *of), *of).unwrap_or_else(|| format!("%{}", padded(value)));
                let local = |sign: char| match sign {
                    '$' => currency.symbol,
                    ',' => currency.separator,
                    '.' => currency.point,
                    other => other,
                };
                out.extend(shown.chars().map(local).collect::<String>().bytes());
            }
            _ => return Err(fault::USING_FORMAT),
        }
    }
    next_field(&mut rest, out);
    Ok(())
}

impl NumberField {
    /// `None` if the number does not fit.
    fn show(&self, number: &BigDecimal, of: Type) -> Option<String> {
        let places = self.fraction.unwrap_or(0);
        let sign_places = |number: &BigDecimal| usize::from(number.is_negative() && self.signs.is_none());
        let (rounded, exponent) = if self.has_exponent && !number.is_zero() {
            let whole = self.whole.checked_sub(sign_places(number)).filter(|whole| whole + places > 0)?;
            let kept = number.abs().with_prec((whole + places) as u64);
            let exponent = kept.digits() as i64 - kept.fractional_digit_count() - whole as i64;
            let (units, scale) = kept.into_bigint_and_exponent();
            (
                BigDecimal::new(if number.is_negative() { -units } else { units }, scale + exponent)
                    .with_scale(places as i64),
                exponent,
            )
        } else {
            (number.with_scale_round(places as i64, RoundingMode::HalfUp), 0)
        };
        let mut digits = rounded.abs().into_bigint_and_exponent().0.to_string();
        digits.insert_str(0, &"0".repeat(places.saturating_sub(digits.len())));
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let mut text = ["-".repeat(sign_places(&rounded)), "$".repeat(self.has_dollar.into())].concat();
        let signs = text.len();
        for (index, digit) in whole.char_indices() {
            text.extend(
                (self.has_commas && index > 0 && (whole.len() - index) % 3 == 0)
                    .then_some(',')
                    .into_iter()
                    .chain([digit]),
            );
        }
        if whole.is_empty() && text.len() < self.whole {
            text.push('0');
        }
        let filling = char::from(self.filler).to_string().repeat(self.whole.checked_sub(text.len())?);
        text.insert_str(if self.filler == b'0' { signs } else { 0 }, &filling);
        text.extend(self.fraction.map(|_| format!(".{fraction}")));
        let width = match of {
            Type::Real(Real::Gfloat | Real::Tfloat) => 4,
            Type::Real(Real::Xfloat) => 5,
            _ => 3,
        };
        text.extend(self.has_exponent.then(|| format!("E{exponent:+0width$}")));
        text.extend(self.signs.map(|signs| signs[(rounded.cmp(&BigDecimal::zero()) as i8 + 1) as usize]));
        Some(if self.hides_zero && rounded.is_zero() { " ".repeat(text.len()) } else { text })
    }
}
