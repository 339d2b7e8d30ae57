//! The DT codes. A timestamp is stored as the milliseconds since 1970 began in UTC.

use bstr::ByteSlice;
use jiff::civil::{self, DateTime, ISOWeekDate, Time, Weekday};
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, fmt::rfc2822};

use super::calendar::{self, Moment};
use super::date::DateCode;
use super::syntax::whole;
use super::time::{self, TimeCode};
use super::{Context, Status, push_integer};
use crate::value::number;

#[derive(Debug, Clone)]
pub struct TimestampCode {
    form: Form,
    /// `None` is the local zone.
    zone: Option<TimeZone>,
}

#[derive(Debug, Clone)]
enum Form {
    /// `2019-08-16 12:59:00`, and the milliseconds if there are any.
    Plain,
    Fixed(&'static str),
    Converted(Option<DateCode>, Option<TimeCode>),
    Iso(Iso),
    /// As in mail and HTTP.
    Web,
}

#[derive(Debug, Clone)]
struct Iso {
    layout: String,
    is_utc: bool,
}

impl TimestampCode {
    /// After the DT: `[form][;zone]`, or `;[date code];[time code][;zone]`.
    pub fn parse(cx: &Context, text: &[u8]) -> Option<TimestampCode> {
        let mut parts = text.split_str(";");
        let letters = parts.next()?.to_ascii_uppercase();
        let (mut date, mut time, mut zone) = (None, None, None);
        for part in parts.filter(|part| !part.is_empty()) {
            match part {
                _ if let Some(named) = zone_in(part) => zone = Some(named),
                [b'M' | b'm', b'T' | b't', rest @ ..] => time = Some(whole(rest, TimeCode::parse)?),
                [b'D' | b'd', rest @ ..] => date = Some(whole(rest, |input| DateCode::parse(cx, input))?),
                _ => return None,
            }
        }
        let form = match &letters[..] {
            b"" if date.is_some() || time.is_some() => Form::Converted(date, time),
            _ if date.is_some() || time.is_some() => return None,
            b"" => Form::Plain,
            b"M" => Form::Fixed("%d %b %Y %H:%M"),
            b"4" => Form::Fixed("%m %d %Y %H:%M"),
            b"D" => Form::Fixed("%d %b %Y"),
            b"4D" => Form::Fixed("%m %d %Y"),
            b"T" => Form::Fixed("%H:%M"),
            b"TS" => Form::Fixed("%H:%M:%S"),
            b"Z" => Form::Fixed("%Y-%m-%d %H:%M:%S %Z"),
            b"W" => Form::Web,
            [b'I', options @ ..] => Form::Iso(Iso::parse(options)?),
            _ => return None,
        };
        Some(TimestampCode { form, zone })
    }

    fn zone(&self) -> TimeZone {
        match &self.form {
            Form::Iso(Iso { is_utc: true, .. }) => TimeZone::UTC,
            _ => self.zone.clone().unwrap_or_else(calendar::zone),
        }
    }

    pub fn output(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let time = Timestamp::from_millisecond(number::parse(data)?.to_i64()).ok()?.to_zoned_datetime(self.zone());
        let layout = match &self.form {
            Form::Plain if time.millisecond() == 0 => "%Y-%m-%d %H:%M:%S",
            Form::Plain => "%Y-%m-%d %H:%M:%S%.3f",
            Form::Fixed(layout) => layout,
            Form::Iso(iso) => &iso.layout,
            Form::Web => "%a, %d %b %Y %H:%M:%S %z",
            Form::Converted(date, clock) => {
                let Moment { day, second, .. } = Moment::of(&time);
                date.iter().try_for_each(|code| code.output(cx, day.to_string().as_bytes(), out))?;
                out.extend((date.is_some() && clock.is_some()).then_some(b' '));
                return clock.iter().try_for_each(|code| code.output(cx, second.to_string().as_bytes(), out));
            }
        };
        out.extend_from_slice(jiff::fmt::strtime::format(layout, &time).ok()?.as_bytes());
        Some(())
    }

    /// Any of the forms is read under any of the codes. An offset in the text outranks the code's zone.
    pub fn input(&self, cx: &Context, data: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let text = str::from_utf8(data).ok()?.trim();
        let in_zone = |time: DateTime| self.zone().to_timestamp(time).ok();
        let stamp = match with_calendar_date(text).as_deref().unwrap_or(text) {
            iso if let Ok(stamp) = iso.parse() => stamp,
            iso if !iso.bytes().all(|byte| byte.is_ascii_digit())
                && let Ok(time) = iso.parse() =>
            {
                in_zone(time)?
            }
            iso if let Ok(day) = iso.parse::<civil::Date>() => in_zone(day.into())?,
            _ if let Some(stamp) = web_input(text) => stamp,
            _ => in_zone(self.loose_input(cx, text)?)?,
        };
        push_integer(stamp.as_millisecond(), out);
        Some(())
    }

    /// A date as ICONV reads it, and then a time. With no date it is 1 January 1970.
    fn loose_input(&self, cx: &Context, text: &str) -> Option<DateTime> {
        let time_at = text.find(':').map_or(text.len(), |colon| text[..colon].rfind(' ').map_or(0, |blank| blank + 1));
        let (date_text, time_text) = (text[..time_at].trim(), &text[time_at..]);
        let (mut day, mut second) = (Vec::new(), Vec::new());
        let code = match &self.form {
            Form::Converted(Some(code), _) => code.clone(),
            _ => DateCode::parse(cx, b"").ok()?.1,
        };
        if date_text.is_empty() {
            push_integer(calendar::UNIX_EPOCH_DAY, &mut day);
        } else if code.input(cx, date_text.as_bytes(), &mut day)? != Status::Converted {
            return None;
        }
        time::input(cx, if time_text.is_empty() { b"0:00:00" } else { time_text.as_bytes() }, &mut second)?;
        let seconds = number::parse(&second)?.to_f64() % calendar::SECONDS_A_DAY as f64;
        calendar::civil(number::parse(&day)?.to_i64(), (seconds * 1000.0).round() as i64)
    }
}

impl Iso {
    /// B leaves out the separators, R and W count days of the year and of the week, S puts a blank for the T, Z is
    /// UTC, and a digit is the decimals of the second.
    fn parse(options: &[u8]) -> Option<Iso> {
        let has = |letter: u8| options.contains(&letter);
        let date = if has(b'W') {
            "%G-W%V-%u"
        } else if has(b'R') {
            "%Y-%j"
        } else {
            "%Y-%m-%d"
        };
        let decimals = options.iter().find(|letter| letter.is_ascii_digit()).map_or(3, |digit| digit - b'0');
        let fraction = if decimals == 0 { String::new() } else { format!("%.{decimals}f") };
        let (between, offset) = (if has(b'S') { ' ' } else { 'T' }, if has(b'Z') { "Z" } else { "%:z" });
        let layout = format!("{date}{between}%H:%M:%S{fraction}{offset}");
        let layout = if has(b'B') { layout.replace(['-', ':'], "") } else { layout };
        options.iter().all(|letter| b"BRWSZ0123".contains(letter)).then_some(Iso { layout, is_utc: has(b'Z') })
    }
}

/// A zone's name, or an offset such as `+08:00`.
fn zone_in(text: &[u8]) -> Option<TimeZone> {
    let Some(sign @ (b'+' | b'-')) = text.first() else {
        // A POSIX rule has a name of three letters or more, so no date code is one.
        return calendar::zone_named(text);
    };
    let digits = str::from_utf8(&text[1..]).ok()?.replace(':', "");
    let (hours, minutes) = digits.split_at_checked(digits.len().min(2))?;
    let minutes = if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok().filter(|minutes| *minutes < 60)? };
    let seconds = (i32::from(hours.parse::<u8>().ok()?) * 60 + i32::from(minutes)) * 60;
    Some(TimeZone::fixed(Offset::from_seconds(if *sign == b'-' { -seconds } else { seconds }).ok()?))
}

/// Spells ISO 8601's `2019-124` and `1970-W01-4` as a year, a month and a day.
fn with_calendar_date(text: &str) -> Option<String> {
    let (date, rest) = text.split_at(text.find(['T', ' ']).unwrap_or(text.len()));
    let date = date.replace('-', "");
    let (year, within) = date.split_at_checked(4)?;
    let year = year.parse().ok()?;
    let day = match within.as_bytes() {
        [b'W', _, _, weekday @ b'1'..=b'7'] => {
            let weekday = Weekday::from_monday_one_offset((weekday - b'0') as i8).ok()?;
            ISOWeekDate::new(year, within.get(1..3)?.parse().ok()?, weekday).ok()?.date()
        }
        [_, _, _] => civil::Date::new(year, 1, 1).ok()?.with().day_of_year(within.parse().ok()?).build().ok()?,
        _ => return None,
    };
    Some(if rest.is_empty() { day.to_datetime(Time::MIN).to_string() } else { format!("{day}{rest}") })
}

/// The day of the week says nothing more, and often lacks its comma.
fn web_input(text: &str) -> Option<Timestamp> {
    let start = text.trim_start_matches(|letter: char| letter.is_ascii_alphabetic()).trim_start_matches([',', ' ']);
    rfc2822::DateTimeParser::new().parse_timestamp(start).ok()
}
