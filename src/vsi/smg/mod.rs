//! SMG$, the screen manager of OpenVMS: virtual displays pasted on the terminal, and a virtual keyboard.
//!
//! A routine only changes the model. After each, the screen gets the cells that differ from what it shows.

pub mod codes;
mod display;
mod keyboard;
mod pasting;
mod screen;
mod writing;

use codes::{BAD_ARGUMENT, BAD_COLUMN, BAD_ROW, NORMAL, refusal};
use display::{Cell, Display, Place};
pub use screen::Screen;

use super::builtins::library::Passed;
use super::fault::{self, Fault, Outcome};
use super::help::Topic;
use super::machine::Machine;
use super::value::Value;
use crate::terminal::Terminal;

/// What a routine works with.
pub struct Request<'a> {
    screen: &'a mut Screen,
    terminal: &'a mut Terminal,
    given: Given<'a>,
}

struct Given<'a>(&'a mut Passed);

pub type Routine = fn(&mut Request) -> Outcome<i64>;

const fn routine(names: &'static str, syntax: &'static str, help: &'static str, run: Routine) -> (Topic, Routine) {
    (Topic { names, syntax, help }, run)
}

pub fn routines() -> impl Iterator<Item = &'static (Topic, Routine)> {
    [pasting::ROUTINES, writing::ROUTINES, keyboard::ROUTINES].into_iter().flatten()
}

pub fn find(name: &str) -> Option<Routine> {
    routines().take_while(|_| name.starts_with("SMG$")).find(|(topic, _)| topic.is_called(name)).map(|(_, run)| *run)
}

pub fn call(routine: Routine, machine: &mut Machine, passed: &mut Passed) -> Outcome<i64> {
    let (screen, terminal) = (&mut machine.state.screen, &mut machine.session.terminal);
    match routine(&mut Request { screen, terminal, given: Given(passed) }) {
        Err(Fault::Signalled(status)) => Ok(status.into()),
        ended => ended.and_then(|status| screen.refresh(terminal).map(|()| status)),
    }
}

impl Given<'_> {
    fn value(&self, index: usize) -> Option<&Value> {
        self.0.0.get(index)?.as_ref()
    }

    fn number(&self, index: usize) -> Outcome<Option<i64>> {
        match self.value(index) {
            Some(Value::Text(_)) => Err(fault::ARGUMENTS_DIFFER),
            value => Ok(value.map(|value| value.whole().clamp(i32::MIN.into(), i32::MAX.into()) as i64)),
        }
    }

    fn required(&self, index: usize) -> Outcome<i64> {
        self.number(index)?.ok_or(fault::TOO_FEW_ARGUMENTS)
    }

    fn flags(&self, index: usize) -> Outcome<i64> {
        Ok(self.number(index)?.unwrap_or(0))
    }

    fn count(&self, index: usize, usual: usize) -> Outcome<usize> {
        self.number(index)?.map_or(Ok(usual), |count| count.try_into().map_err(|_| refusal(BAD_ARGUMENT)))
    }

    /// A zero by value stands for a string that is left out.
    fn text(&self, index: usize) -> Outcome<&[u8]> {
        match self.value(index) {
            None | Some(Value::Integer(0)) => Ok(b""),
            Some(Value::Text(text)) => Ok(text),
            Some(_) => Err(fault::ARGUMENTS_DIFFER),
        }
    }

    /// Gives a result to an argument, if there is one.
    fn answer(&mut self, index: usize, value: Value) -> Outcome<i64> {
        if self.value(index).is_some() { self.0.set(index, value) } else { Ok(NORMAL) }
    }

    fn answer_place(&mut self, indexes: [usize; 2], (row, column): Place) -> Outcome<i64> {
        self.answer(indexes[0], Value::Integer(row as i64))?;
        self.answer(indexes[1], Value::Integer(column as i64))
    }

    /// From the bits to set, and then those to turn over.
    fn rendition(&self, index: usize, display: &Display) -> Outcome<u8> {
        Ok((display.rendition | self.flags(index)? as u8) ^ self.flags(index + 1)? as u8)
    }

    fn cells(&self, text: usize, rendition: usize, display: &Display) -> Outcome<Vec<Cell>> {
        Ok(Cell::of_text(self.text(text)?, self.rendition(rendition, display)?))
    }

    /// A row or a column, from 0. It is `None` if it is left out or zero.
    fn along(&self, index: usize, length: usize, status: i64) -> Outcome<Option<usize>> {
        match self.flags(index)? {
            0 => Ok(None),
            at if (1..=length as i64).contains(&at) => Ok(Some(at as usize - 1)),
            _ => Err(refusal(status)),
        }
    }

    fn row(&self, index: usize, display: &Display, usual: usize) -> Outcome<usize> {
        Ok(self.along(index, display.size().0, BAD_ROW)?.unwrap_or(usual))
    }

    /// A row and the column after it.
    fn place(&self, index: usize, display: &Display, usual: Place) -> Outcome<Place> {
        let row = self.row(index, display, usual.0)?;
        Ok((row, self.along(index + 1, display.size().1, BAD_COLUMN)?.unwrap_or(usual.1)))
    }
}
