//! D, T and L: showing and printing.

use std::time::Duration;

use bstr::ByteSlice;

use super::machine::Machine;
use super::moves::integer;
use super::syntax::{Element, Index, Operand};
use crate::error::{Result, fail};
use crate::flavor::{Switch, Switches};
use crate::session::printing::Channel;
use crate::value::display::{truncate, visible, width};

const LOOP_TURNS: usize = 3;
const DELAY: Duration = Duration::from_millis(400);
/// No screen or page has more columns or lines.
const FARTHEST: usize = 100_000;

impl Machine<'_> {
    fn amount(&mut self, operand: &Operand) -> Result<usize> {
        Ok(usize::try_from(integer(&self.value(operand)?)).unwrap_or(0).min(FARTHEST))
    }

    pub fn display(&mut self, field: Option<&Index>, length: Option<usize>, ends_line: bool) -> Result<()> {
        let text = match field.map(|field| self.number(field)).transpose()? {
            None => self.input().current().to_vec(),
            Some(0) => self.input().fields.joined(b' '),
            Some(field) => self.input().fields.get(field).to_vec(),
        };
        self.session.terminal.write(length.map_or(&text, |length| truncate(&text, length)))?;
        if ends_line { self.session.terminal.write(b"\n") } else { Ok(()) }
    }

    pub fn write_terminal(&mut self, elements: &[Element]) -> Result<()> {
        let (mut at, mut loop_start, mut turns): (usize, usize, usize) = (0, 0, 1);
        while let Some(element) = elements.get(at) {
            at += 1;
            match element {
                Element::Letter(b'T', _) => (loop_start, turns) = (at, 1),
                Element::Letter(b'L', _) if turns < LOOP_TURNS => (at, turns) = (loop_start, turns + 1),
                Element::Letter(b'D', _) if self.session.terminal.is_interactive() => {
                    self.session.terminal.sleep(DELAY)?
                }
                Element::Letter(b'L' | b'D', _) => {}
                Element::Position(column, row) => {
                    let codes = self.cursor_codes(column.as_ref(), row.as_ref())?;
                    self.session.terminal.write(&codes)?;
                }
                other => {
                    let text = self.text_of(other)?;
                    self.session.terminal.write(&text)?;
                }
            }
        }
        if stays_on_line(elements) { Ok(()) } else { self.session.terminal.write(b"\n") }
    }

    fn cursor_codes(&mut self, column: Option<&Operand>, row: Option<&Operand>) -> Result<Vec<u8>> {
        let column = match column {
            Some(column) => integer(&self.value(column)?),
            None => self.session.terminal.column() as i64,
        };
        let row = row.map(|row| self.amount(row)).transpose()?;
        Ok(match usize::try_from(column) {
            Ok(column) => self.session.terminal.model().at(column.min(FARTHEST), row),
            Err(_) => self.session.terminal.model().code(
                self.session.account.config.emulated(),
                column,
                row.map(|row| row as i64).as_slice(),
            ),
        })
    }

    /// The elements that mean the same in T and L.
    fn text_of(&mut self, element: &Element) -> Result<Vec<u8>> {
        Ok(match element {
            Element::Value(operand) => self.value(operand)?,
            Element::SameLine | Element::Position(..) => Vec::new(),
            Element::Lines(count) => vec![b'\n'; (*count).min(FARTHEST)],
            Element::Letter(b'S', Some(count)) => vec![b' '; self.amount(count)?],
            Element::Letter(b'I', Some(code)) => vec![self.amount(code)? as u8],
            Element::Letter(b'X', Some(digits)) => {
                let digits = self.value(digits)?;
                let Ok(byte) = u8::from_str_radix(&digits.to_str_lossy(), 16) else {
                    fail!(Invalid, "\"{}\" is not a hexadecimal number from 00 to FF.", visible(&digits));
                };
                vec![byte]
            }
            Element::Letter(b'B', _) => vec![0x07],
            Element::Letter(b'C', _) => self.session.terminal.capability("clear"),
            Element::Letter(b'U', _) => self.session.terminal.capability("cuu1"),
            Element::Letter(letter, _) => {
                fail!(NotFound, "There is no element {} here. Text needs quotes.", *letter as char)
            }
        })
    }

    /// The blanks that reach a column, counted from 1, when the line has `used` columns.
    fn padding(&mut self, column: &Operand, used: usize) -> Result<Vec<u8>> {
        Ok(vec![b' '; self.amount(column)?.saturating_sub(used + 1)])
    }

    pub fn print(&mut self, elements: &[Element]) -> Result<()> {
        let mut has_text = elements.is_empty();
        for element in elements {
            let text = match element {
                Element::Letter(letter @ (b'N' | b'C' | b'E'), _) => {
                    match (letter, self.printer) {
                        (b'N', _) => self.printer = Channel::Screen,
                        (b'E', channel) => self.session.new_page(channel, None)?,
                        (_, Channel::Screen) => self.session.end_report(Channel::Screen)?,
                        (_, Channel::Unit(_)) => self.session.close_printer(self.session.account.switches)?,
                    }
                    continue;
                }
                Element::Position(Some(column), _) => {
                    let used = self.session.column(self.printer);
                    self.padding(column, used)?
                }
                other => self.text_of(other)?,
            };
            // A reference that stands alone and holds a number is a count of blank lines.
            let is_count = matches!(elements, [Element::Value(Operand::Reference(_))])
                && !text.is_empty()
                && text.iter().all(u8::is_ascii_digit);
            has_text |= !is_count && !matches!(element, Element::Lines(_));
            let text = if is_count { vec![b'\n'; self.amount(&Operand::Text(text))?] } else { text };
            self.session.print(self.printer, &text)?;
        }
        if has_text && !stays_on_line(elements) { self.session.print(self.printer, b"\n") } else { Ok(()) }
    }

    /// `L HDR`, by way of HEADING's notation.
    pub fn set_heading(&mut self, elements: &[Element]) -> Result<()> {
        let mut template = b"'Q'".to_vec();
        let (mut used, mut restarts) = (0, false);
        for element in elements {
            let (notation, columns) = match element {
                Element::Letter(b'P', _) => (b"'P4'".into(), 4),
                Element::Letter(b'T', _) => (b"'T'".into(), "hh:mm:ss  dd mmm yyyy".len()),
                Element::Letter(b'Z', _) => {
                    restarts = true;
                    continue;
                }
                Element::Position(Some(column), _) => {
                    self.padding(column, used).map(|blanks| (blanks.clone(), blanks.len()))?
                }
                other => self.text_of(other).map(|text| (text.replace("'", "''"), width(&text)))?,
            };
            used = if matches!(element, Element::Lines(_)) { 0 } else { used + columns };
            template.extend(notation);
        }
        self.session.set_heading(self.printer, &template, Switches::default().with(Switch::HeadingEjects, true))?;
        if restarts {
            self.session.layout(self.printer).page = 1;
        }
        Ok(())
    }
}

fn stays_on_line(elements: &[Element]) -> bool {
    matches!(elements.last(), Some(Element::SameLine))
}
