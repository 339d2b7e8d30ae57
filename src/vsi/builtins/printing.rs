//! PRINT: zones, margins and TAB. The first argument of each is the channel.

use super::format::{self, Currency};
use super::strings;
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::files::{LINE_BYTES, USUAL_MARGIN};
use crate::vsi::machine::Machine;
use crate::vsi::syntax::tree::Organization;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

pub const ZONE: usize = 14;

impl Machine<'_> {
    pub fn column(&mut self, channel: i64) -> Outcome<usize> {
        Ok(self.channels.get(channel)?.column(self.session))
    }

    /// Starts a new line wherever the text meets the margin.
    pub fn write(&mut self, channel: i64, text: &[u8]) -> Outcome {
        let margin = self.channels.get(channel)?.margin;
        if margin == 0 {
            return self.channels.get(channel)?.print(self.session, text);
        }
        for mut line in text.split_inclusive(|byte| *byte == b'\n') {
            loop {
                let room = margin.saturating_sub(self.column(channel)?);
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
        let margin = self.channels.get(channel)?.margin;
        Ok(margin == 0 || self.column(channel)? + width <= margin)
    }

    /// A number that does not fit starts a new line, and so does a string in a file.
    pub fn print(&mut self, channel: i64, value: &Value) -> Outcome {
        let Value::Text(text) = value else {
            let text = format::padded(value);
            self.make_room(channel, text.len() - 1)?;
            let shown = text.len() - usize::from(!self.fits(channel, text.len())?);
            return self.write(channel, &text.as_bytes()[..shown]);
        };
        if !self.channels.get(channel)?.is_terminal() {
            self.make_room(channel, text.iter().take_while(|byte| **byte != b'\n').count())?;
        }
        self.write(channel, text)
    }

    fn make_room(&mut self, channel: i64, width: usize) -> Outcome {
        if !self.fits(channel, width)? && self.column(channel)? > 0 { self.write(channel, b"\n") } else { Ok(()) }
    }

    /// What the logical names say of the signs in numbers.
    pub fn currency(&mut self) -> Currency {
        let sign = |logical: &str, usual: char| {
            self.session.environment_variable(logical).and_then(|value| value.to_str()?.chars().next()).unwrap_or(usual)
        };
        Currency {
            symbol: sign("SYS$CURRENCY", '$'),
            separator: sign("SYS$DIGIT_SEP", ','),
            point: sign("SYS$RADIX_POINT", '.'),
        }
    }

    pub fn next_zone(&mut self, channel: i64) -> Outcome {
        let gap = ZONE - self.column(channel)? % ZONE;
        if self.fits(channel, gap + ZONE)? {
            self.write(channel, &[b' '; ZONE][..gap])
        } else {
            self.write(channel, b"\n")
        }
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
    let (channel, column) = (machine.integer(call, 0), machine.arguments(call).count(1));
    let column = match machine.channels.get(channel)?.margin {
        0 => column,
        margin => column.min(margin),
    };
    let mut blanks = Vec::new();
    strings::repeat(&mut blanks, column.saturating_sub(machine.column(channel)?), b' ')?;
    machine.write(channel, &blanks)
}

pub fn using(machine: &mut Machine, call: &Call) -> Outcome {
    let values: Vec<(Value, Type)> =
        (2..call.arguments.len()).map(|index| machine.arguments(call).typed(index)).collect();
    let mut text = Vec::new();
    format::using(&machine.text(call, 1), &values, &machine.currency(), &mut text)?;
    machine.write(machine.integer(call, 0), &text)
}

/// Without a width it is NOMARGIN.
pub fn set_margin(machine: &mut Machine, call: &Call) -> Outcome {
    let stated = machine.given(call, 1);
    let open = machine.channels.get(machine.integer(call, 0))?;
    if !matches!(open.manner.organization, Organization::Terminal | Organization::Sequential) || open.manner.is_fixed {
        return Err(fault::ILLEGAL_OPERATION.because("only text has a margin"));
    }
    open.margin = match stated {
        None => LINE_BYTES,
        Some(0) => open.stated_size.unwrap_or(USUAL_MARGIN),
        Some(width @ 1..) if open.stated_size.is_none_or(|size| width as usize <= size) => width as usize,
        Some(_) => return Err(fault::ILLEGAL_OPERATION.because("a margin is from 0 to the RECORDSIZE")),
    };
    Ok(())
}
