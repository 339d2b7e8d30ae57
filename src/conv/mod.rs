//! ICONV, OCONV, FMT, FOLD and pattern matching.
//!
//! Everything here reads bytes and appends to a buffer. Codes, masks and patterns are parsed once and cached.
//! This module knows nothing of sessions: settings come in a `Context`, and the rest through `Host`.

mod amount;
mod cache;
pub mod calendar;
pub mod characters;
mod code;
pub mod correlative;
mod date;
mod date_input;
mod decimal;
pub mod ebcdic;
mod exponent;
mod extract;
pub mod format;
pub mod locale;
pub mod map;
mod mask;
pub mod pattern;
mod radix;
mod syntax;
#[cfg(test)]
mod tests;
mod time;
mod timestamp;
mod translate;
pub mod units;
pub mod wrap;

pub use code::Conversion;
pub use format::Format;
use locale::Locales;
pub use units::Units;

use crate::flavor::{Switch, Switches};

/// What STATUS() gives after a conversion.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Converted = 0,
    BadData = 1,
    BadCode = 2,
    /// Converted, but perhaps not as meant: 31 April, or a character that a map lacks.
    Doubtful = 3,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

/// The settings that conversions depend on.
#[derive(Debug, Clone, Copy)]
pub struct Context {
    pub switches: Switches,
    pub nls: bool,
    /// A mask's scale counts from this.
    pub precision: u8,
    pub day_first: bool,
    pub locales: Locales,
    /// The first of the hundred years that two digits can name.
    pub century_pivot: i64,
}

impl Context {
    pub fn new(switches: Switches, nls: bool) -> Context {
        let century_pivot = if switches.has(Switch::CacheConversions) { 1900 } else { 1930 };
        Context { switches, nls, precision: 4, day_first: false, locales: Locales::default(), century_pivot }
    }

    #[inline]
    fn has(&self, switch: Switch) -> bool {
        self.switches.has(switch)
    }

    #[inline]
    pub fn letters(&self) -> characters::Letters {
        characters::Letters::of(self.switches, self.nls)
    }

    /// What LEN counts.
    pub fn units(&self) -> Units {
        if self.nls { Units::Characters } else { Units::Bytes }
    }
}

/// The counters of a running report, which A and F codes can read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Counter {
    Items,
    DetailLines,
    Value,
    Subvalue,
    BreakLevel,
}

/// What a few codes need from the layers above. The defaults know no record, file or login.
pub trait Host {
    /// A field of the current record; field 0 is its id.
    fn field(&mut self, _number: usize) -> Vec<u8> {
        Vec::new()
    }

    /// `N(name)` in an A code: a field by its dictionary name, after its own correlative.
    fn named_field(&mut self, _name: &[u8]) -> Option<Vec<u8>> {
        None
    }

    fn counter(&mut self, _counter: Counter) -> i64 {
        0
    }

    /// Whether `Tn` takes the first characters, as it does in a left-justified column, or the last.
    fn is_left_justified(&self) -> bool {
        false
    }

    /// Reads for a translation. `file` starts with `DICT ` for a dictionary. The error says why it cannot be read.
    fn read(&mut self, _file: &[u8], _id: &[u8]) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }

    /// Runs the user exit whose name follows the U.
    fn user_exit(&mut self, _name: &[u8], _direction: Direction, _data: &[u8], _out: &mut Vec<u8>) -> Status {
        Status::BadCode
    }

    /// Runs a CALL code's subroutine on the data, which is that value and subvalue of its field.
    fn call(
        &mut self,
        _name: &[u8],
        _direction: Direction,
        data: &[u8],
        _position: [usize; 2],
        out: &mut Vec<u8>,
    ) -> Status {
        unchanged(data, out, Status::BadCode)
    }

    fn warn(&mut self, _message: &str) {}
}

/// The host of a conversion that stands alone.
pub struct NoHost;

impl Host for NoHost {}

/// Appends the external form of `data`. What cannot be converted is appended as it is.
pub fn oconv(cx: &Context, host: &mut dyn Host, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Status {
    match Conversion::cached(cx, code) {
        Some(conversion) => conversion.apply(cx, host, Direction::Output, data, out),
        None => unchanged(data, out, Status::BadCode),
    }
}

/// Appends the internal form of `data`. Most codes append nothing for what they cannot convert.
pub fn iconv(cx: &Context, host: &mut dyn Host, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Status {
    match Conversion::cached(cx, code) {
        Some(conversion) => conversion.apply(cx, host, Direction::Input, data, out),
        None => unchanged(data, out, Status::BadCode),
    }
}

/// Converts by one date, time, amount or character code, which need no host. `None` for any other code.
#[inline]
pub fn alone(cx: &Context, direction: Direction, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Option<Status> {
    let stands_alone = matches!(code, [b'D' | b'M', ..]) && !code.contains(&crate::value::VM);
    let conversion = stands_alone.then(|| Conversion::cached(cx, code))??;
    Some(conversion.apply(cx, &mut NoHost, direction, data, out))
}

/// FMT, and FMTDP when `units` is `Columns`. A conversion code serves as a mask too.
pub fn fmt(cx: &Context, host: &mut dyn Host, units: Units, data: &[u8], mask: &[u8], out: &mut Vec<u8>) -> Status {
    match Format::cached(cx, mask) {
        Some(format) => format.write(cx, units, data, out),
        None => oconv(cx, host, data, mask, out),
    }
}

fn unchanged(data: &[u8], out: &mut Vec<u8>, status: Status) -> Status {
    out.extend_from_slice(data);
    status
}

fn push_integer(number: impl itoa::Integer, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends a number with leading zeros up to `width`.
#[inline]
fn push_padded(number: u32, width: usize, out: &mut Vec<u8>) {
    if width == 2 && number < 100 {
        return out.extend_from_slice(&[b'0' + (number / 10) as u8, b'0' + (number % 10) as u8]);
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(number);
    push_repeated(b"0", width.saturating_sub(digits.len()), out);
    out.extend_from_slice(digits.as_bytes());
}

#[inline]
fn push_repeated(text: &[u8], count: usize, out: &mut Vec<u8>) {
    match text {
        [byte] => out.resize(out.len() + count, *byte),
        _ => (0..count).for_each(|_| out.extend_from_slice(text)),
    }
}
