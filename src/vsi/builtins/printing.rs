//! PRINT: zones, margins and TAB. The first argument of each is the channel.

use super::{format, strings};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::Machine;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

pub const ZONE: usize = 14;
const USUAL_MARGIN: usize = 72;

impl Machine<'_> {
    pub fn column(&mut self, channel: i64) -> Outcome<usize> {
        Ok(self.channels.get(channel)?.column(self.session))
    }

    /// Starts a new line wherever the text meets the margin.
    pub fn write(&mut self, channel: i64, text: &[u8]) -> Outcome {
        let margin: usize = self.channels.get(channel)?.margin;
        if margin == 0 {
            return self.channels.get(channel)?.print(self.session, text);
        }
        for mut line in text.split_inclusive(|byte| *byte == b'\n') {
            loop {
                let room: usize = margin.saturating_sub(self.column(channel)?);
                if line.len() - usize::from(line.ends_with(b"\n")) <= room {
                    break;
                }
                self.channels.get(channel)?.print(self.session, &[&line[..room], b"\n"].concat())?;
                line = &line[room..];
            }
            self.channels.get(channel)?.print(self.session, line)?;
        }
        Ok(())
    }

    fn fits(&mut self, channel: i64, width: usize) -> Outcome<bool> {
        let margin: usize = self.channels.get(channel)?.margin;
        Ok(margin == 0 || self.column(channel)? + width <= margin)
    }

    /// A number is never split over two lines.
    pub fn print(&mut self, channel: i64, value: &Value) -> Outcome {
        if let Value::Text(text) = value {
            return self.write(channel, text);
        }
        let text: String = format::padded(value);
        if !self.fits(channel, text.len())? && self.column(channel)? > 0 {
            self.write(channel, b"\n")?;
        }
        self.write(channel, text.as_bytes())
    }

    pub fn next_zone(&mut self, channel: i64) -> Outcome {
        let gap: usize = ZONE - self.column(channel)? % ZONE;
        if self.fits(channel, gap + ZONE)? {
            self.write(channel, &[b' '; ZONE][..gap])
        } else {
            self.write(channel, b"\n")
        }
    }

    /// The blanks that reach a column.
    pub fn gap_to(&mut self, channel: i64, column: i64) -> Outcome<Vec<u8>> {
        let mut blanks: Vec<u8> = Vec::new();
        strings::repeat(&mut blanks, (column.max(0) as usize).saturating_sub(self.column(channel)?), b' ')
            .map(|()| blanks)
    }
}

pub fn value(machine: &mut Machine, call: &Call) -> Outcome {
    machine.print(machine.integer(call, 0), &machine.value(call, 1))
}

pub fn next_zone(machine: &mut Machine, call: &Call) -> Outcome {
    machine.next_zone(machine.integer(call, 0))
}

pub fn end_line(machine: &mut Machine, call: &Call) -> Outcome {
    machine.write(machine.integer(call, 0), b"\n")
}

pub fn tab(machine: &mut Machine, call: &Call) -> Outcome {
    let blanks: Vec<u8> = machine.gap_to(machine.integer(call, 0), machine.integer(call, 1))?;
    machine.write(machine.integer(call, 0), &blanks)
}

pub fn using(machine: &mut Machine, call: &Call) -> Outcome {
    let values: Vec<(Value, Type)> =
        (2..call.arguments.len()).map(|index| machine.arguments(call).typed(index)).collect();
    let mut text: Vec<u8> = Vec::new();
    format::using(&machine.text(call, 1), &values, &mut text)?;
    machine.write(machine.integer(call, 0), &text)
}

pub fn set_margin(machine: &mut Machine, call: &Call) -> Outcome {
    let margin: usize = usize::try_from(machine.integer(call, 1)).map_err(|_| fault::ILLEGAL_OPERATION)?;
    machine.channels.get(machine.integer(call, 0))?.margin = if margin == 0 { USUAL_MARGIN } else { margin };
    Ok(())
}
