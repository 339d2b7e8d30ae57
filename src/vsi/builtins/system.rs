//! Errors, dates and times, and the ways in which a program ends.

use std::sync::LazyLock;
use std::time::Instant;

use bstr::ByteSlice;
use jiff::ToSpan;
use jiff::civil::{Date, DateTime};

use super::{Arguments, Builtin, Gives, Run, TEXT, areas, function, input, strings};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Fault, NOT_BASIC, Outcome};
use crate::vsi::machine::Machine;

use crate::vsi::types::{LONG, SINGLE};
use crate::vsi::value::Value;

const MINUTES_A_DAY: i64 = 1440;

/// When this process first ran a program.
pub static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("DATE$", "DATE$(day)",
        "A date as dd-Mmm-yy. 0 is today; otherwise give 1000 times the years since 1970, plus the day of the year.",
        "i", TEXT, Run::Text(date_text)),
    function("DATE4$", "DATE4$(day)", "As DATE$, with four digits for the year.", "i", TEXT, Run::Text(date4_text)),
    function("TIME", "TIME(kind)",
        "With 0, the seconds since midnight. With 1, processor time in tenths of a second. With 2, the minutes since \
         this login first ran a program.", "i", Gives::Exactly(SINGLE), Run::Real(time_function)),
    function("TIME$", "TIME$(minutes)", "The time so many minutes before midnight, as hh:mm AM. 0 is now.", "i", TEXT,
        Run::Text(time_text)),
    function("ERL", "ERL", "The line number at which the latest error arose.", "", Gives::Exactly(LONG),
        Run::Value(erl)),
    function("ERN$", "ERN$", "The name of the unit or DEF in which the latest error arose.", "", TEXT,
        Run::Value(ern_text)),
    function("ERR", "ERR", "The number of the latest error.", "", Gives::Exactly(LONG), Run::Value(err)),
    function("ERT$", "ERT$(number)", "The text of an error.", "i", TEXT, Run::Text(ert_text)),
    function("LOC", "LOC(variable | routine)",
        "Where a variable is in memory. It serves to measure distances within a MAP, a record or an array.", "v",
        Gives::Address, Run::Value(areas::address)),
    function("SYS", "SYS(string)",
        "Would make a system call in the manner of RSTS/E. It needs OpenVMS, and raises error 250.", "s", TEXT,
        Run::Text(sys)),
    
];

fn date_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    strings::give(out, date(x.integer(0), "%d-%b-%y").as_bytes())
}

fn date4_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    strings::give(out, date(x.integer(0), "%d-%b-%Y").as_bytes())
}

fn time_function(x: &Arguments) -> Outcome<f64> {
    time(x.integer(0))
}

fn time_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    strings::give(out, clock(x.integer(0))?.as_bytes())
}

fn erl(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.raised.as_ref().map_or(0, |raised| raised.span.line_number.into())))
}

fn ern_text(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Text(machine.raised.as_ref().map_or(Vec::new(), |raised| raised.module.as_bytes().to_vec())))
}

fn err(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.raised.as_ref().map_or(0, |raised| raised.fault.number().unwrap_or(NOT_BASIC)).into()))
}

fn ert_text(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    strings::give(out, fault::text(x.integer(0)).as_bytes())
}

fn sys(_: &Arguments, _: &mut Vec<u8>) -> Outcome {
    Err(fault::needs_openvms("SYS"))
}

pub fn now() -> DateTime {
    crate::conv::calendar::now().datetime()
}

fn date(day: i64, format: &str) -> String {
    let stated =
        || Date::new(i16::try_from(1970 + day / 1000).ok()?, 1, 1).ok()?.checked_add((day % 1000 - 1).days()).ok();
    let date = if day == 0 { Some(now().date()) } else { stated() };
    date.map_or("00-XXX-00".to_owned(), |date| date.strftime(format).to_string())
}

fn time(kind: i64) -> Outcome<f64> {
    match kind {
        0 => Ok(now().duration_since(now().start_of_day()).as_secs() as f64),
        1 => {
            let used = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
            Ok(used.tv_sec as f64 * 10.0 + (used.tv_nsec / 100_000_000) as f64)
        }
        2 => Ok((STARTED.elapsed().as_secs() / 60) as f64),
        _ => Err(fault::NOT_IMPLEMENTED),
    }
}

fn clock(before_midnight: i64) -> Outcome<String> {
    let minutes = match before_midnight {
        0 => time(0)? as i64 / 60,
        1..=MINUTES_A_DAY => MINUTES_A_DAY - before_midnight,
        _ => return Err(fault::ILLEGAL_NUMBER),
    };
    Ok(format!(
        "{:02}:{:02} {}",
        (minutes / 60 + 11) % 12 + 1,
        minutes % 60,
        if minutes < MINUTES_A_DAY / 2 { "AM" } else { "PM" }
    ))
}

pub fn cause_error(machine: &mut Machine, call: &Call) -> Outcome {
    Err(Fault::Numbered(
        i32::try_from(machine.integer(call, 0)).ok().filter(|number| (1..400).contains(number)).unwrap_or(NOT_BASIC),
    ))
}

pub fn on_out_of_range(_: &mut Machine, _: &Call) -> Outcome {
    Err(fault::ON_RANGE)
}

pub fn sleep(machine: &mut Machine, call: &Call) -> Outcome {
    Ok(machine.session.terminal.sleep(input::seconds(machine.integer(call, 0)).unwrap_or_default())?)
}

pub fn set_status(machine: &mut Machine, call: &Call) -> Outcome {
    machine.state.status = machine.integer(call, 0);
    Ok(())
}

pub fn stop(machine: &mut Machine, _: &Call) -> Outcome {
    let here = machine.here(Fault::Numbered(0));
    machine.session.terminal.complain(format!("{}: Stop.", here.place()));
    let prompt = b"CONTINUE or EXIT # ";
    let goes_on = |answer: Vec<u8>| answer.trim_ascii().first().is_some_and(|first| first.eq_ignore_ascii_case(&b'C'));
    machine.is_over = !(machine.session.terminal.is_interactive() && machine.ask(prompt).is_ok_and(goes_on));
    Ok(())
}

pub fn chain(machine: &mut Machine, call: &Call) -> Outcome {
    let name = machine.text(call, 0).trim_ascii().to_str_lossy().into_owned();
    let program = machine.origin.find(machine.session, &name)?;
    (machine.state.chained, machine.is_over) = (Some(program.ok_or(fault::NO_FILE.because(name))?), true);
    Ok(())
}
