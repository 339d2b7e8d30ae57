//! Day numbers and the clock. Day 0 is 31 December 1967; a time is the seconds since midnight.

use std::cell::RefCell;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

pub const SECONDS_A_DAY: i64 = 86_400;
/// The day number of 1 January 1970.
pub const UNIX_EPOCH_DAY: i64 = 732;
/// The days from 1 January of year 1 to 31 December 9999.
pub const DAYS: std::ops::RangeInclusive<i64> = -718_430..=2_933_628;

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// Day 0, counted from 1 March of year 0. Years that start in March have their leap day last.
const DAY_ZERO: i64 = 718_736;
const DAYS_IN_400_YEARS: i64 = 146_097;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Date {
    pub year: i64,
    pub month: u32,
    pub day: u32,
}

impl Date {
    pub fn from_number(number: i64) -> Date {
        let days = number.saturating_add(DAY_ZERO);
        let in_era = days.rem_euclid(DAYS_IN_400_YEARS) as u32;
        let years = (in_era - in_era / 1460 + in_era / 36_524 - in_era / 146_096) / 365;
        let in_year = in_era - (365 * years + years / 4 - years / 100);
        let from_march = (5 * in_year + 2) / 153;
        let month = if from_march < 10 { from_march + 3 } else { from_march - 9 };
        let year = days.div_euclid(DAYS_IN_400_YEARS) * 400 + i64::from(years) + i64::from(month <= 2);
        Date { year, month, day: in_year - (153 * from_march + 2) / 5 + 1 }
    }

    /// The day number. A day past the month's end runs on into the next month.
    pub fn number(self) -> i64 {
        let year = self.year - i64::from(self.month <= 2);
        let years = year.rem_euclid(400);
        let in_year = i64::from((153 * ((self.month + 9) % 12) + 2) / 5 + self.day) - 1;
        year.div_euclid(400) * DAYS_IN_400_YEARS + years * 365 + years / 4 - years / 100 + in_year - DAY_ZERO
    }

    pub fn days_in_month(self) -> u32 {
        match self.month {
            2 => 28 + u32::from(self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0)),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    pub fn day_of_year(self) -> u32 {
        (self.number() - Date { month: 1, day: 1, ..self }.number()) as u32 + 1
    }
}

/// Monday is 1 and Sunday is 7.
pub fn weekday(number: i64) -> u32 {
    (number - 1).rem_euclid(7) as u32 + 1
}

/// A moment on the local clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub day: i64,
    pub second: i64,
    pub millisecond: i64,
}

impl Moment {
    pub fn now() -> Moment {
        Moment::of(&now())
    }

    /// The local moment of a Unix time, such as a file's.
    pub fn from_unix(seconds: i64) -> Moment {
        Moment::of(&Timestamp::from_second(seconds).unwrap_or_default().to_zoned_datetime(zone()))
    }

    pub fn of(time: &ZonedDateTime) -> Moment {
        let date = Date { year: time.year().into(), month: time.month() as u32, day: time.day() as u32 };
        let second = i64::from(time.hour()) * 3600 + i64::from(time.minute()) * 60 + i64::from(time.second());
        Moment { day: date.number(), second, millisecond: time.millisecond().into() }
    }
}

/// As TIMEDATE() has it: `13:45:30 07 NOV 2000`.
impl std::fmt::Display for Moment {
    fn fmt(&self, to: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Date { year, month, day } = Date::from_number(self.day);
        let month = MONTHS[month as usize - 1][..3].to_ascii_uppercase();
        let (hour, minute, second) = (self.second / 3600, self.second / 60 % 60, self.second % 60);
        write!(to, "{hour:02}:{minute:02}:{second:02} {day:02} {month} {year}")
    }
}

/// The time on the local clock, in the zone that @TZ has chosen.
pub fn now() -> ZonedDateTime {
    Timestamp::now().to_zoned_datetime(zone())
}

/// A day's number and the milliseconds since its midnight, in no zone.
pub fn civil(day: i64, millisecond: i64) -> Option<DateTime> {
    let milliseconds = day.checked_sub(UNIX_EPOCH_DAY)?.checked_mul(SECONDS_A_DAY * 1000)?.checked_add(millisecond)?;
    Some(TimeZone::UTC.to_datetime(Timestamp::from_millisecond(milliseconds).ok()?))
}

/// When the local clock shows that time. A skipped time counts from before the change, and a repeated one is its first.
pub fn instant(day: i64, millisecond: i64) -> Option<Timestamp> {
    zone().to_timestamp(civil(day, millisecond)?).ok()
}

/// How long it is until the local clock next shows that time of day. A day may have 23 or 25 hours.
pub fn seconds_until(time_of_day: i64) -> i64 {
    seconds_from(unix_time(), time_of_day)
}

fn seconds_from(now: i64, time_of_day: i64) -> i64 {
    let today = Moment::from_unix(now).day;
    let waits = (today..=today + 1).filter_map(|day| Some(instant(day, time_of_day * 1000)?.as_second() - now));
    waits.filter(|wait| *wait >= 0).min().unwrap_or(0)
}

pub fn today() -> i64 {
    Moment::now().day
}

pub fn unix_time() -> i64 {
    Timestamp::now().as_second()
}

pub fn zone_name() -> String {
    now().strftime("%Z").to_string()
}

thread_local!(static CHOSEN_ZONE: RefCell<Option<TimeZone>> = const { RefCell::new(None) });

/// The local clock's zone: the one chosen, or else the system's.
pub fn zone() -> TimeZone {
    CHOSEN_ZONE.with_borrow(Clone::clone).unwrap_or_else(TimeZone::system)
}

/// A zone by its name, such as `Europe/Oslo`, or by a POSIX rule, such as `EST5`.
pub fn zone_named(name: &[u8]) -> Option<TimeZone> {
    let name = str::from_utf8(name).ok()?;
    if name == "UTC" { Some(TimeZone::UTC) } else { TimeZone::get(name).or_else(|_| TimeZone::posix(name)).ok() }
}

pub fn choose_zone(zone: Option<TimeZone>) {
    CHOSEN_ZONE.set(zone);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_for_a_time_of_day_follows_the_clock_through_its_changes() {
        choose_zone(zone_named(b"CET-1CEST,M3.5.0,M10.5.0/3"));
        let hours_until_six =
            |start: &str| seconds_from(start.parse::<Timestamp>().unwrap().as_second(), 6 * 3600) / 3600;
        let evenings = ["2026-03-28T22:00+01:00", "2026-10-24T22:00+02:00", "2026-06-01T22:00+02:00"];
        assert_eq!(evenings.map(hours_until_six), [7, 9, 8]);
    }
}
