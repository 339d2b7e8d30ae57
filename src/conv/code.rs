//! Tells conversion codes apart, and runs a chain of them in either direction.

use std::rc::Rc;

use bstr::ByteSlice;

use super::amount::{AmountCode, Family};
use super::cache::Cache;
use super::characters::{self, Class};
use super::correlative::Correlative;
use super::date::DateCode;
use super::extract::Extraction;
use super::locale::{self, Category, ENGLISH};
use super::map::Map;
use super::mask::Side;
use super::radix::{self, Base};
use super::syntax::whole;
use super::time::{self, TimeCode};
use super::timestamp::TimestampCode;
use super::translate::Translation;
use super::{Context, Direction, Format, Host, Status, calendar, exponent, unchanged};
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::{FM, SM, VM, dynamic, number};

#[derive(Debug, Clone)]
enum Code {
    Amount(AmountCode),
    /// MM, which gives nothing for bad data. `None` is an MM with options that it does not have.
    Money(Option<AmountCode>),
    Date(DateCode),
    /// DI: on output, text that is no day number is read as a date.
    EitherWayDate(DateCode),
    Time(TimeCode),
    Timestamp(Box<TimestampCode>),
    UpperCase,
    LowerCase,
    TitleCase,
    Keep(Class, bool),
    Printable,
    FullWidth,
    Soundex,
    Unchanged,
    Digits,
    /// `None` is a map that we do not have.
    Map(Option<Map>),
    Number(Base),
    Bytes(Base),
    BitString(Base),
    Utf16,
    Packed,
    /// Caché's MCX reads a number on output, and shows bytes on input.
    CacheHexadecimal,
    Roman,
    /// Does on output what the code inside does on input, and the other way round.
    Reversed(Box<Code>),
    /// A Q code, or a format mask used as a code. `None` is QX.
    Formatted(Option<Format>),
    Extract(Extraction),
    Translate(Translation),
    Correlative(Correlative),
    UserExit(Vec<u8>),
    /// A subroutine that changes its one argument.
    Call(Vec<u8>),
}

impl Code {
    fn named(cx: &Context, name: &[u8]) -> Option<Code> {
        let reversed = |code: Code| Code::Reversed(Box::new(code));
        let is_cache = cx.has(Switch::CacheConversions);
        Some(match name {
            b"MCU" => Code::UpperCase,
            b"MCL" => Code::LowerCase,
            b"MCT" => Code::TitleCase,
            b"MCA" | b"MC/A" => Code::Keep(Class::Letter, name == b"MCA"),
            b"MCN" | b"MC/N" => Code::Keep(Class::Digit, name == b"MCN"),
            b"MCB" | b"MC/B" | b"MCAN" | b"MC/AN" => Code::Keep(Class::LetterOrDigit, name[2] != b'/'),
            b"MCM" | b"MC/M" if cx.nls => Code::Keep(Class::Multibyte, name == b"MCM"),
            b"MCW" if cx.nls => Code::FullWidth,
            b"MCP" => Code::Printable,
            b"MCX" if is_cache => Code::CacheHexadecimal,
            b"MX" if is_cache => Code::Bytes(Base::Hexadecimal),
            b"MX" | b"MCD" | b"MCDX" => Code::Number(Base::Hexadecimal),
            b"MCX" | b"MCXD" => reversed(Code::Number(Base::Hexadecimal)),
            b"MO" => Code::Number(Base::Octal),
            b"MB" => Code::Number(Base::Binary),
            b"MX0C" | b"MCAX" => Code::Bytes(Base::Hexadecimal),
            b"MY" | b"MCXA" => reversed(Code::Bytes(Base::Hexadecimal)),
            b"MO0C" => Code::Bytes(Base::Octal),
            b"MB0C" => Code::Bytes(Base::Binary),
            b"MU0C" if cx.nls => Code::Utf16,
            b"MCWX" => Code::Utf16,
            b"MCXW" => reversed(Code::Utf16),
            b"BB" => Code::BitString(Base::Binary),
            b"BX" => Code::BitString(Base::Hexadecimal),
            b"MP" => Code::Packed,
            b"NR" => Code::Roman,
            b"NL" => Code::Digits,
            b"ECS" | b"" => Code::Unchanged,
            b"S" => Code::Soundex,
            b"QX" => Code::Formatted(None),
            b"DI" => {
                Code::EitherWayDate(DateCode::parse(cx, &cx.locales.get(Category::Time).date.as_bytes()[1..]).ok()?.1)
            }
            b"TI" => Code::Time(TimeCode::parse(b"").ok()?.1),
            _ => return None,
        })
    }

    fn parse(cx: &Context, text: &[u8]) -> Option<Code> {
        let name = text.to_ascii_uppercase();
        if let Some(code) = Code::named(cx, name.trim_ascii()) {
            return Some(code);
        }
        match name[..] {
            [b'M', b'D', ..] => AmountCode::parse(cx, Family::Decimal, Side::Right, &text[2..]).map(Code::Amount),
            [b'M', b'R', ..] => AmountCode::parse(cx, Family::Justified, Side::Right, &text[2..]).map(Code::Amount),
            [b'M', b'L', ..] => AmountCode::parse(cx, Family::Justified, Side::Left, &text[2..]).map(Code::Amount),
            [b'M', b'M', ..] => Some(Code::Money(AmountCode::parse_monetary(cx, &text[2..]))),
            [b'M', b'T', ..] => whole(&text[2..], TimeCode::parse).map(Code::Time),
            [b'D', b'T', ..] if let Some(code) = TimestampCode::parse(cx, &text[2..]) => {
                Some(Code::Timestamp(code.into()))
            }
            [b'D', ..] => whole(&text[1..], |input| DateCode::parse(cx, input)).map(Code::Date),
            [b'N', b'L', b'S', ..] if cx.nls => Some(Code::Map(Map::named(&text[3..]))),
            [b'C', b'A', b'L', b'L', b' ', ..] => {
                text[4..].fields_with(|c| c == ' ').last().map(|name| Code::Call(name.to_vec()))
            }
            [b'A' | b'F', ..] => Correlative::parse(cx, text).map(Code::Correlative),
            [b'T', ..] if text.contains(&b';') => Translation::parse(cx, &text[1..]).map(Code::Translate),
            [b'U', _, ..] => Some(Code::UserExit(text[1..].to_vec())),
            [b'Q' | b'0'..=b'9', ..] | [b'L' | b'R', b'#' | b'%' | b'*' | b'(', ..] => {
                Some(Code::Formatted(Some(Format::parse(cx, text)?)))
            }
            _ => Extraction::parse(cx, text).map(Code::Extract),
        }
    }

    fn apply(&self, cx: &Context, host: &mut dyn Host, direction: Direction, data: &[u8], out: &mut Vec<u8>) -> Status {
        let start = out.len();
        self.convert(cx, host, direction, data, out).unwrap_or_else(|| {
            out.truncate(start);
            unchanged(self.stand_in(cx, direction, data), out, Status::BadData)
        })
    }

    /// What data that cannot be converted becomes.
    fn stand_in<'a>(&self, cx: &Context, direction: Direction, data: &'a [u8]) -> &'a [u8] {
        match self {
            _ if direction == Direction::Output || cx.has(Switch::IconvKeepsBadInput) => data,
            Code::Amount(_) if cx.has(Switch::IconvNonNumberZero) => b"0",
            Code::Time(_) if cx.has(Switch::CacheConversions) => data,
            Code::Packed => data,
            _ => b"",
        }
    }

    /// `None` when the data does not suit the code.
    fn convert(
        &self,
        cx: &Context,
        host: &mut dyn Host,
        direction: Direction,
        data: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<Status> {
        use Direction::{Input, Output};
        let is_cache = cx.has(Switch::CacheConversions);
        match (self, direction) {
            (Code::Money(None), _) => return Some(Status::BadCode),
            (Code::Money(_), Output) if !data.is_empty() && number::parse(data).is_none() => {
                return Some(Status::BadData);
            }
            (Code::Amount(code) | Code::Money(Some(code)), Output) => return Some(code.output(cx, data, out)),
            (Code::Extract(code), _) => code.apply(cx, host, data, out),
            (Code::Correlative(code), _) => return Some(code.evaluate(cx, host, data, out)),
            (Code::Formatted(Some(format)), Output) => return Some(format.write(cx, cx.units(), data, out)),
            (Code::UserExit(name), _) => {
                let status = host.user_exit(name, direction, data, out);
                return Some(if status == Status::BadCode { unchanged(data, out, status) } else { status });
            }
            (Code::Call(name), _) => return Some(host.call(name, direction, data, [1, 1], out)),
            _ if data.is_empty() => {}
            (Code::CacheHexadecimal, Output) => {
                Base::Hexadecimal.read_number(leading(data, b"", u8::is_ascii_hexdigit), out)?
            }
            (Code::CacheHexadecimal, Input) => Base::Hexadecimal.show_bytes(data, out),
            (Code::Amount(code) | Code::Money(Some(code)), Input) => code.input(cx, data, out)?,
            (Code::EitherWayDate(_), Output) if is_cache && !data.iter().any(u8::is_ascii_digit) => {
                return Some(unchanged(b"-46384", out, Status::BadData));
            }
            (Code::EitherWayDate(code), Output) if is_cache || number::parse(data).is_none() => {
                return code.input(cx, data, out);
            }
            (Code::Date(code) | Code::EitherWayDate(code), Output) => code.output(cx, data, out)?,
            (Code::Date(code) | Code::EitherWayDate(code), Input) => return code.input(cx, data, out),
            (Code::Time(_), Output) if is_cache && number::parse(data)?.to_i64() >= calendar::SECONDS_A_DAY => {
                return None;
            }
            (Code::Time(code), Output) => code.output(cx, data, out)?,
            (Code::Time(_), Input) => time::input(cx, data, out)?,
            (Code::Timestamp(code), Output) => code.output(cx, data, out)?,
            (Code::Timestamp(code), Input) => code.input(cx, data, out)?,
            (Code::UpperCase, _) => characters::upper_case(data, cx.letters(), out),
            (Code::LowerCase, _) => characters::lower_case(data, cx.letters(), out),
            (Code::TitleCase, _) => characters::title_case(data, cx.nls, cx.has(Switch::TitleAfterSigns), out),
            (Code::Keep(class, wanted), _) => characters::keep(data, cx.nls, *class, *wanted, out),
            (Code::Printable, _) => characters::printable(data, cx.nls, out),
            (Code::FullWidth, _) => characters::change_width(data, direction, out),
            (Code::Soundex, _) if is_cache && !data.iter().any(u8::is_ascii_alphabetic) => {
                out.extend_from_slice(b"0000")
            }
            (Code::Soundex, _) => out.extend(characters::soundex(data)),
            (Code::Digits, Output) => locale::change_digits(data, ENGLISH.digits, local_digits(cx), out)?,
            (Code::Digits, Input) => locale::change_digits(data, local_digits(cx), ENGLISH.digits, out)?,
            (Code::Unchanged, _) => out.extend_from_slice(data),
            (Code::Map(None), _) => return Some(Status::BadData),
            (Code::Map(Some(map)), _) => return Some(map.convert(direction, data, out)),
            (Code::Number(base), Output) if is_cache => {
                match number::parse(leading(data, b"-", u8::is_ascii_digit))? {
                    // Caché's negative numbers have 64 bits, however small.
                    number::Number::Int(negative @ ..0) => {
                        base.show_number((negative as u64).to_string().as_bytes(), out)?
                    }
                    _ => base.show_number(leading(data, b"-", u8::is_ascii_digit), out)?,
                }
            }
            (Code::Number(base), Input) if is_cache => {
                base.read_number(leading(data, b"", u8::is_ascii_hexdigit), out)?
            }
            (Code::Number(base), Output) => base.show_number(data, out)?,
            (Code::Number(base), Input) => base.read_number(data, out)?,
            (Code::Bytes(base), Output) => base.show_bytes(data, out),
            (Code::Bytes(base), Input) => base.read_bytes(data, out)?,
            (Code::BitString(base), Output) => base.show_bit_string(data, out),
            (Code::BitString(base), Input) => base.read_bit_string(data, out)?,
            (Code::Utf16, Output) => characters::to_code_units(data, out),
            (Code::Utf16, Input) => characters::from_code_units(data, out)?,
            (Code::Packed, Output) => radix::unpack(data, out)?,
            (Code::Packed, Input) => radix::pack(data, out)?,
            (Code::Roman, Output) => radix::show_roman(data, out)?,
            (Code::Roman, Input) => radix::read_roman(data, out)?,
            (Code::Reversed(code), Output) => return code.convert(cx, host, Input, data, out),
            (Code::Reversed(code), Input) => return code.convert(cx, host, Output, data, out),
            (Code::Formatted(_), _) => exponent::expand(data, out)?,
            (Code::Translate(code), _) => return Some(code.apply(host, direction, data, out)),
        }
        Some(Status::Converted)
    }
}

fn local_digits(cx: &Context) -> &'static str {
    cx.locales.get(Category::Numeric).language.digits
}

/// The number that the data starts with, or 0.
fn leading<'a>(data: &'a [u8], sign: &[u8], is_digit: fn(&u8) -> bool) -> &'a [u8] {
    let signed = if data.starts_with(sign) { sign.len() } else { 0 };
    match data[signed..].iter().take_while(|byte| is_digit(byte)).count() {
        0 => b"0",
        digits => &data[..signed + digits],
    }
}

/// One code, or several between value marks.
#[derive(Debug, Clone)]
pub struct Conversion(Vec<Code>);

thread_local!(static CONVERSIONS: Cache<Conversion> = const { Cache::new() });

impl Conversion {
    pub fn cached(cx: &Context, code: &[u8]) -> Option<Rc<Conversion>> {
        CONVERSIONS.with(|conversions| conversions.get(cx, code, Conversion::parse))
    }

    /// `None` if any of the codes is not one.
    pub fn parse(cx: &Context, codes: &[u8]) -> Option<Conversion> {
        dynamic::parts(codes, VM).map(|code| Code::parse(cx, code)).collect::<Option<Vec<Code>>>().map(Conversion)
    }

    /// The same codes from last to first, which is how a query undoes them for a typed value.
    pub fn reversed(&self) -> Conversion {
        Conversion(self.0.iter().rev().cloned().collect())
    }

    /// Runs the codes from left to right, each on the result of the one before. The status is the first that is not 0.
    #[inline]
    pub fn apply(
        &self,
        cx: &Context,
        host: &mut dyn Host,
        direction: Direction,
        data: &[u8],
        out: &mut Vec<u8>,
    ) -> Status {
        match &self.0[..] {
            [only] => only.apply(cx, host, direction, data, out),
            _ => self.chain(data, out, |code, data, out| code.apply(cx, host, direction, data, out)),
        }
    }

    /// Converts a whole field for output, as a dictionary does: A, F and C codes run once, others on each subvalue.
    pub fn apply_to_field(&self, cx: &Context, host: &mut dyn Host, field: &[u8], out: &mut Vec<u8>) -> Status {
        self.chain(field, out, |code, field, out| {
            if matches!(code, Code::Correlative(_) | Code::Extract(Extraction::Concatenate(_))) {
                return code.apply(cx, host, Direction::Output, field, out);
            }
            let mut status = Status::Converted;
            let (mut start, mut position) = (0, [1, 1]);
            for end in memchr::memchr3_iter(FM, VM, SM, field).chain([field.len()]) {
                status = status.or(match code {
                    Code::Call(name) => host.call(name, Direction::Output, &field[start..end], position, out),
                    _ => code.apply(cx, host, Direction::Output, &field[start..end], out),
                });
                position =
                    if field.get(end) == Some(&SM) { [position[0], position[1] + 1] } else { [position[0] + 1, 1] };
                out.extend(field.get(end));
                start = end + 1;
            }
            status
        })
    }

    fn chain(
        &self,
        data: &[u8],
        out: &mut Vec<u8>,
        mut run: impl FnMut(&Code, &[u8], &mut Vec<u8>) -> Status,
    ) -> Status {
        let Some((last, earlier)) = self.0.split_last() else { return unchanged(data, out, Status::Converted) };
        let mut status = Status::Converted;
        let mut current: Option<Vec<u8>> = None;
        for code in earlier {
            let mut next = Vec::new();
            status = status.or(run(code, current.as_deref().unwrap_or(data), &mut next));
            // No code makes its data more than eight times as long.
            if STRING_BYTES.check(next.len() * 8).is_err() {
                return unchanged(data, out, Status::BadData);
            }
            current = Some(next);
        }
        status.or(run(last, current.as_deref().unwrap_or(data), out))
    }
}

impl Status {
    pub(super) fn or(self, later: Status) -> Status {
        if self == Status::Converted { later } else { self }
    }
}
