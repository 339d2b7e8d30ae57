//! INPUT, LINPUT and READ, and the functions that concern the terminal.

use std::time::Duration;

use super::printing::ZONE;
use super::{Arguments, Builtin, Gives, Run, TEXT, function, strings};
use crate::error::{Error, Unwind};
use crate::terminal::{Ending, Field};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Fault, Outcome};
use crate::vsi::machine::Machine;
use crate::vsi::syntax::{self, tree::Datum};
use crate::vsi::types::{LONG, Type};
use crate::vsi::value::Value;

/// A handler that retries at the end of the input would never finish, so after this many the run is ended.
const MOST_ENDS: usize = 20;
const LONGEST_WAIT: i64 = 255;

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("CCPOS", "CCPOS(channel)", "The column that printing has reached, from 0.", "i", Gives::Integer,
        Run::Value(ccpos)),
    function("CTRLC", "CTRLC", "Makes the break key raise error 28 instead of ending the program.", "", Gives::Integer,
        Run::Value(ctrlc)),
    function("RCTRLC", "RCTRLC", "Lets the break key end the program again.", "", Gives::Integer, Run::Value(rctrlc)),
    function("RCTRLO", "RCTRLO(channel)", "Would undo Ctrl-O, which never hides output here. Gives 0.", "i",
        Gives::Integer, Run::Value(rctrlo)),
    function("ECHO", "ECHO(channel)", "Shows what is typed.", "i", Gives::Integer, Run::Value(echo)),
    function("NOECHO", "NOECHO(channel)", "Hides what is typed.", "i", Gives::Integer, Run::Value(noecho)),
    function("INKEY$", "INKEY$(channel [, WAIT [seconds]])",
        "One key, or a name such as UP, PF1 or F7. If none comes in time, that is error 15.", "i?i", TEXT,
        Run::Value(key)),
    function("MAR|MAR%", "MAR(channel)", "The margin, or 0 if there is none.", "i", Gives::Exactly(LONG),
        Run::Value(mar)),
    function("RECOUNT", "RECOUNT", "How many bytes the latest input or GET read.", "", Gives::Exactly(LONG),
        Run::Value(recount)),
    function("TAB", "TAB(column)", "In PRINT, the blanks that reach a column. Elsewhere, so many blanks.", "i", TEXT,
        Run::Text(tab)),
];

fn ccpos(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.column(machine.integer(call, 0))? as i64))
}

fn ctrlc(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    switch(&mut machine.state.traps_break, true)
}

fn rctrlc(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    switch(&mut machine.state.traps_break, false)
}

fn rctrlo(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    machine.channels.get(machine.integer(call, 0)).map(|_| Value::Integer(0))
}

fn echo(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    hide_typing(machine, call, false)
}

fn noecho(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    hide_typing(machine, call, true)
}

fn mar(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.channels.get(machine.integer(call, 0))?.margin as i64))
}

fn recount(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.state.recount as i64))
}

fn tab(x: &Arguments, out: &mut Vec<u8>) -> Outcome {
    strings::repeat(out, x.count(0), b' ')
}

#[rustfmt::skip]
const KEY_NAMES: &[(&str, &str)] = &[
    ("A", "UP"), ("B", "DOWN"), ("C", "RIGHT"), ("D", "LEFT"), ("P", "PF1"), ("Q", "PF2"), ("R", "PF3"), ("S", "PF4"),
    ("M", "ENTER"), ("1~", "E1"), ("2~", "E2"), ("3~", "E3"), ("4~", "E4"), ("5~", "E5"), ("6~", "E6"), ("17~", "F6"),
    ("18~", "F7"), ("19~", "F8"), ("20~", "F9"), ("21~", "F10"), ("23~", "F11"), ("24~", "F12"), ("25~", "F13"),
    ("26~", "F14"), ("28~", "F15"), ("29~", "F16"), ("31~", "F17"), ("32~", "F18"), ("33~", "F19"), ("34~", "F20"),
    ("l", "KP,"), ("m", "KP-"), ("n", "KP."), ("p", "KP0"), ("q", "KP1"), ("r", "KP2"), ("s", "KP3"), ("t", "KP4"),
    ("u", "KP5"), ("v", "KP6"), ("w", "KP7"), ("x", "KP8"), ("y", "KP9"),
];

fn switch(setting: &mut bool, on: bool) -> Outcome<Value> {
    *setting = on;
    Ok(Value::Integer(0))
}

fn hide_typing(machine: &mut Machine, call: &Call, on: bool) -> Outcome<Value> {
    let is_terminal = machine.channels.get(machine.integer(call, 0)).is_ok_and(|open| open.is_terminal());
    if is_terminal { switch(&mut machine.state.hides_typing, on) } else { Ok(Value::Integer(0)) }
}

fn key(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    if !machine.channels.get(machine.integer(call, 0))?.is_terminal() {
        return Err(fault::ILLEGAL_OPERATION);
    }
    let patience = machine.given(call, 1).map_or(Some(Duration::ZERO), seconds);
    let read = machine.session.terminal.read_key(patience);
    let key = machine.typed(read)?.ok_or(fault::WAIT_EXHAUSTED)?;
    let name = KEY_NAMES.iter().find(|(end, _)| key[0] == 27 && key.get(2..) == Some(end.as_bytes()));
    Ok(Value::Text(name.map_or(key, |(_, name)| name.as_bytes().to_vec())))
}

/// No time above zero means no limit.
pub fn seconds(count: i64) -> Option<Duration> {
    (count > 0).then(|| Duration::from_secs(count.min(u32::MAX.into()) as u64))
}

impl Machine<'_> {
    /// Turns the end of the terminal's input into error 11.
    fn typed<T>(&mut self, read: Result<T, Error>) -> Outcome<T> {
        self.state.ends_met = if read.is_ok() { 0 } else { self.state.ends_met + 1 };
        read.map_err(|error| {
            if error == Error::Unwind(Unwind::EndOfInput) && self.state.ends_met <= MOST_ENDS {
                fault::END_OF_FILE
            } else {
                error.into()
            }
        })
    }

    /// A line from the terminal, which stacked DATA answers first.
    pub fn ask(&mut self, prompt: &[u8]) -> Outcome<Vec<u8>> {
        if !self.session.data.is_empty() {
            return Ok(self.session.input(prompt)?);
        }
        let field = Field { prompt, hidden: self.state.hides_typing, timeout: self.state.patience, ..Field::default() };
        let read = self.session.terminal.read_field(&field);
        let answer = self.typed(read)?;
        if answer.ending == Ending::TimedOut { Err(fault::WAIT_EXHAUSTED) } else { Ok(answer.text) }
    }

    pub fn read_line(&mut self, channel: i64) -> Outcome<Vec<u8>> {
        let mut prompt = std::mem::take(&mut self.state.prompt);
        let is_terminal = self.channels.get(channel)?.is_terminal();
        if channel == 0 && !self.state.hides_question_mark {
            prompt.extend_from_slice(b"? ");
        }
        let read = if is_terminal { self.ask(&prompt) } else { self.channels.get(channel)?.read_line() };
        let line = self.channels.note(channel, read)?;
        self.state.recount = line.len() + if is_terminal { 2 } else { 0 };
        Ok(line)
    }

    pub fn parse_datum(&self, Datum { text, is_quoted }: &Datum, of: Type) -> Outcome<Value> {
        match of {
            _ if of.is_text() => Ok(Value::Text(text.clone())),
            _ if *is_quoted => Err(fault::DATA_FORMAT),
            _ => Value::parse(text, of, self.options()).map_err(|error: Fault| {
                if error.number() == fault::ILLEGAL_NUMBER.number() { fault::DATA_FORMAT } else { error }
            }),
        }
    }
}

pub fn begin(machine: &mut Machine, _: &Call) -> Outcome {
    (machine.state.prompt, machine.state.items) = (Vec::new(), None);
    Ok(())
}

/// The text, and whether a comma follows it.
pub fn prompt(machine: &mut Machine, call: &Call) -> Outcome {
    let mut prompt = [std::mem::take(&mut machine.state.prompt), machine.text(call, 0)].concat();
    if machine.integer(call, 1) != 0 {
        prompt.resize(prompt.len() + ZONE - (machine.column(0)? + prompt.len()) % ZONE, b' ');
    }
    machine.state.prompt = prompt;
    Ok(())
}

pub fn item(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let channel = machine.integer(call, 0);
    loop {
        if let Some(items) = &mut machine.state.items {
            if let Some(datum) = items.pop_front() {
                machine.state.prompt.clear();
                let value = machine.parse_datum(&datum, call.result.of);
                machine.state.was_mistyped = value.is_err() && machine.channels.get(channel)?.is_terminal();
                return value;
            }
            if !machine.channels.get(channel)?.is_terminal() {
                return Err(fault::NOT_ENOUGH_DATA);
            }
        }
        machine.state.items = Some(syntax::data_items(&machine.read_line(channel)?).ok_or(fault::DATA_FORMAT)?.into());
    }
}

pub fn line(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    machine.read_line(machine.integer(call, 0)).map(Value::Text)
}

pub fn whole_line(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(Value::Text([line(machine, call)?.bytes(), b"\r\n"].concat()))
}

/// The next item of DATA.
pub fn datum(machine: &mut Machine, of: Type) -> Outcome<Value> {
    let index = machine.frame.next_datum;
    machine.frame.next_datum += 1;
    machine.parse_datum(machine.frame.unit.data.get(index).ok_or(fault::OUT_OF_DATA)?, of)
}

pub fn restore(machine: &mut Machine, _: &Call) -> Outcome {
    machine.frame.next_datum = 0;
    Ok(())
}

pub fn set_prompt(machine: &mut Machine, call: &Call) -> Outcome {
    machine.state.hides_question_mark = machine.integer(call, 0) == 0;
    Ok(())
}

pub fn set_wait(machine: &mut Machine, call: &Call) -> Outcome {
    machine.state.patience = seconds(machine.integer(call, 0).min(LONGEST_WAIT));
    Ok(())
}
