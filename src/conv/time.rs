//! The MT code for times of day.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, verify};
use nom::multi::{many0, separated_list1};
use nom::sequence::delimited;

use super::calendar::SECONDS_A_DAY;
use super::syntax::{Parsed, quoted, separator};
use super::{Context, push_integer, push_padded};
use crate::flavor::Switch;
use crate::value::number;

#[derive(Debug, Clone)]
pub struct TimeCode {
    twelve_hours: bool,
    half_first: bool,
    no_zero: bool,
    seconds: bool,
    /// What follows the hours, the minutes and the seconds.
    after: [Vec<u8>; 3],
}

impl TimeCode {
    /// After the MT: `[H] [P] [Z] [S] [c] [[text, text, text]]`.
    pub fn parse(input: &[u8]) -> Parsed<'_, TimeCode> {
        let flags = many0(one_of("HPZShpzs").map(|flag| flag.to_ascii_uppercase()));
        let between = opt(alt((quoted, verify(separator, |found: &[u8]| found != b"["))));
        let texts = opt(delimited(char('['), separated_list1(char(','), opt(quoted)), char(']')));
        let (input, (flags, between, texts)) = (flags, between, texts).parse(input)?;
        let (seconds, half_first) = (flags.contains(&'S'), flags.contains(&'P'));
        let after = std::array::from_fn(|at| {
            let usual = if at == 0 || at == 1 && seconds { between.unwrap_or(b":") } else { b"" };
            texts.as_ref().and_then(|texts| *texts.get(at)?).unwrap_or(usual).to_vec()
        });
        let twelve_hours = half_first || flags.contains(&'H');
        Ok((input, TimeCode { twelve_hours, half_first, no_zero: flags.contains(&'Z'), seconds, after }))
    }

    pub fn output(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let time = number::parse(data)?.to_i64().rem_euclid(SECONDS_A_DAY) as u32;
        let hour = time / 3600;
        let half = cx.locales.language().halves[usize::from(hour >= 12)].as_bytes();
        if self.half_first {
            out.extend_from_slice(half);
        }
        push_padded(if self.twelve_hours { (hour + 11) % 12 + 1 } else { hour }, if self.no_zero { 1 } else { 2 }, out);
        out.extend_from_slice(&self.after[0]);
        push_padded(time / 60 % 60, 2, out);
        out.extend_from_slice(&self.after[1]);
        if self.seconds {
            push_padded(time % 60, 2, out);
            out.extend_from_slice(&self.after[2]);
        }
        if self.twelve_hours && !self.half_first {
            out.extend_from_slice(half);
        }
        Some(())
    }
}

/// Takes AM, A, PM or P off either end, and tells whether it means the afternoon.
fn split_half<'a>(cx: &Context, text: &'a [u8]) -> Option<(&'a [u8], Option<bool>)> {
    let start = text.iter().position(u8::is_ascii_digit)?;
    let end = text.iter().rposition(u8::is_ascii_digit)? + 1;
    let afternoon = match (text[..start].trim_ascii(), text[end..].trim_ascii()) {
        (b"", b"") => None,
        (b"", half) | (half, b"") => match half {
            [b'A' | b'a'] | [b'A' | b'a', b'M' | b'm'] => Some(false),
            [b'P' | b'p'] | [b'P' | b'p', b'M' | b'm'] => Some(true),
            _ => Some(cx.locales.language().halves.iter().position(|known| known.as_bytes() == half)? == 1),
        },
        _ => return None,
    };
    Some((&text[start..end], afternoon))
}

pub fn input(cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let is_cache = cx.has(Switch::CacheConversions);
    let unsigned = data.strip_prefix(b"-").filter(|_| is_cache).unwrap_or(data);
    let (text, afternoon) = split_half(cx, unsigned)?;
    let mut parts = text.split(|byte| !byte.is_ascii_digit());
    let mut clock: [u32; 3] = [0; 3];
    for (amount, digits) in clock.iter_mut().zip(&mut parts) {
        (1..=5).contains(&digits.len()).then_some(())?;
        *amount = digits.iter().fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'));
    }
    let fraction = parts.next();
    let [hour, minute, second] = clock;
    let hour = match afternoon {
        Some(afternoon) if hour <= 12 => hour % 12 + 12 * u32::from(afternoon),
        _ => hour,
    };
    let time = i64::from(hour * 3600 + minute * 60 + second);
    if minute > 59 || second > 59 || parts.next().is_some() || time > SECONDS_A_DAY && !is_cache {
        return None;
    }
    out.extend_from_slice(&data[..data.len() - unsigned.len()]);
    let midnight = if cx.has(Switch::MidnightIs86400) { SECONDS_A_DAY } else { 0 };
    push_integer(if time % SECONDS_A_DAY == 0 && !is_cache { midnight } else { time }, out);
    if let Some(fraction) = fraction.filter(|_| is_cache) {
        out.push(b'.');
        out.extend_from_slice(fraction);
    }
    Some(())
}
