//! The boundary between the terminal type that programs are told and the terminal that is really there.
//!
//! On an ANSI terminal, a Wyse or a Viewpoint is emulated. On an old one, ANSI sequences become its own codes.

use super::charset::Charset;
use super::codes::{self, Code, Dialect};
use super::emulation::Emulation;
use super::host::Report;
use super::{ESCAPE, Model, SlavePrinter, Terminal};
use crate::error::Result;
use crate::value::code_page;
use crate::value::display::{visible, with_signs};

/// Undoes what a program may leave on: attributes, line drawing, insert mode and a hidden cursor.
const PLAIN_STYLE: &[u8] = b"\x0F\x1B[m\x1B(B\x1B[4l\x1B[?25h";
/// Shifts a VT100 to line drawing.
const SHIFT_OUT: u8 = 0x0E;
/// A code that has not ended after so many bytes is no code.
const LONGEST_CODE: usize = 16 * 1024;

pub(super) struct Device {
    /// What TERM says is there.
    real: &'static Model,
    /// What programs are told.
    pub model: &'static Model,
    pub emulation: Option<Emulation>,
    charset: Charset,
    /// 80 or 132.
    pub columns: usize,
    /// The start of a code or a character whose other bytes have not been written yet.
    held: Vec<u8>,
    /// While output goes to the terminal's printer, the code that ends that.
    printer_off: Option<Vec<u8>>,
    slave: Option<SlavePrinter>,
    /// Whether codes have been written since the last command.
    is_styled: bool,
}

impl Device {
    pub fn new(real: &'static Model, charset: Charset) -> Device {
        let (emulation, printer_off, slave, held) = (None, None, None, Vec::new());
        Device { real, model: real, emulation, charset, columns: 80, held, printer_off, slave, is_styled: false }
    }

    /// The terminal on the wire. An old one is believed when it is said to be another.
    pub fn wire(&self) -> &'static Model {
        if self.real.dialect == Dialect::Ansi { self.real } else { self.model }
    }

    pub fn is_printing(&self) -> bool {
        self.printer_off.is_some()
    }

    /// Whether uvsh stands in for the terminal's printer, status line and AccuTerm.
    fn stands_in(&self) -> bool {
        self.wire().is_modern || self.emulation.is_some()
    }

    fn encode_text(&self, bytes: &[u8], out: &mut Vec<u8>) {
        match self.charset {
            Charset::Utf8 => out.extend_from_slice(with_signs(bytes).as_bytes()),
            // Such a terminal has the account's code page, and programs draw boxes with its upper half.
            _ if str::from_utf8(bytes).is_err() => out.extend_from_slice(bytes),
            charset => charset.encode(&with_signs(bytes), out),
        }
    }

    fn translate(&mut self, code: Code, bytes: &[u8], out: &mut Vec<u8>) {
        let wire = self.wire();
        match (&mut self.emulation, code) {
            (Some(emulation), Code::Text) => emulation.write(&with_signs(bytes)),
            (Some(emulation), _) => emulation.obey(code, bytes),
            (None, Code::Text) => self.encode_text(bytes, out),
            (None, Code::Column(_)) if !wire.is_modern && bytes[0] == ESCAPE => out.extend(wire.spell(code)),
            (None, _) if wire.dialect != Dialect::Ansi && bytes.starts_with(b"\x1B[") => out.extend(wire.spell(code)),
            (None, _) => out.extend_from_slice(bytes),
        }
    }

    /// Passes bytes to the printer as far as the code that turns it off, and says how many it has used.
    fn print(&mut self, off: Vec<u8>, bytes: &[u8], out: &mut Vec<u8>) -> Result<usize> {
        let end = memchr::memmem::find(bytes, &off);
        let unsure = || (1..off.len()).rev().find(|length| bytes.ends_with(&off[..*length])).unwrap_or(0);
        let text = &bytes[..end.unwrap_or_else(|| bytes.len() - unsure())];
        let used = end.map_or(text.len(), |end| end + off.len());
        if !self.stands_in() {
            out.extend_from_slice(text);
            let own = if self.wire().dialect == Dialect::Ansi { &off } else { self.wire().get("mc4") };
            out.extend_from_slice(if end.is_some() { own } else { b"" });
        } else if let Some(slave) = &mut self.slave {
            slave.write(text)?;
        }
        self.printer_off = end.is_none().then_some(off);
        Ok(used)
    }
}

impl Terminal {
    /// The codes and keys of the type that programs are told.
    pub fn model(&self) -> &'static Model {
        self.device.model
    }

    /// Whether the real terminal could show the full screen.
    pub fn is_modern(&self) -> bool {
        self.device.wire().is_modern
    }

    /// Whether the real terminal can play any built-in type.
    pub fn can_emulate(&self) -> bool {
        self.device.real.dialect == Dialect::Ansi
    }

    /// SET.TERM.TYPE. On an ANSI terminal, a type that is not built in gets ANSI's codes.
    pub fn set_kind(&mut self, name: String) {
        let model = match self.can_emulate() {
            true => Model::built_in(&name).filter(|model| model.has("cup")).unwrap_or(Model::ansi()),
            false => Model::of_device(&name),
        };
        self.kind = name;
        if std::ptr::eq(model, self.device.model) {
            return;
        }
        self.reset_device();
        let emulates = self.on_screen && self.can_emulate() && model.dialect != Dialect::Ansi;
        (self.device.model, self.device.emulation) = (model, emulates.then(|| Emulation::new(model.dialect)));
        self.prepare_device();
    }

    pub(super) fn prepare_device(&mut self) {
        self.keyboard.sender = self.device.wire();
        self.measure();
        if let Some(output) = self.output.as_mut().filter(|_| self.on_screen && self.device.model.has("enacs")) {
            // A closed output is noticed by the next write.
            let _ = output.write(self.device.model.get("enacs"));
        }
    }

    pub fn set_slave_printer(&mut self, slave: SlavePrinter) {
        self.close_slave_job();
        self.device.slave = Some(slave);
    }

    /// The codes to put before and after some output, so that the cursor ends where it is now.
    pub fn keeping_cursor(&self) -> [Vec<u8>; 2] {
        let (model, position) = (self.model(), self.position);
        match model.has("sc") {
            true => ["sc", "rc"].map(|name| model.get(name).to_vec()),
            false => [Vec::new(), model.at(position.column, Some(position.row.min(self.depth.saturating_sub(1))))],
        }
    }

    /// Sends output proper to the screen, and follows the cursor through it.
    pub(super) fn send(&mut self, bytes: &[u8]) -> Result<()> {
        let device = &mut self.device;
        let has_codes = device.model.dialect != Dialect::Ansi || memchr::memchr2(ESCAPE, SHIFT_OUT, bytes).is_some();
        device.is_styled |=
            has_codes && (device.stands_in() || bytes.iter().any(|byte| matches!(*byte, ESCAPE | SHIFT_OUT)));
        if !has_codes && self.bell && device.held.is_empty() && !device.is_printing() && bytes.is_ascii() {
            self.position.advance(Dialect::Ansi, bytes);
            return self.output.as_mut().map_or(Ok(()), |output| output.write(bytes));
        }
        let mut input = std::mem::take(&mut device.held);
        input.extend_from_slice(bytes);
        let (mut rest, mut out) = (&input[..], Vec::with_capacity(input.len()));
        loop {
            if let Some(off) = self.device.printer_off.take() {
                rest = &rest[self.device.print(off, rest, &mut out)?..];
                if self.device.is_printing() {
                    break;
                }
            }
            let (code, length) = match codes::read(self.device.model.dialect, rest) {
                Some((Code::Text, length)) if length == rest.len() => (Code::Text, length - unfinished_character(rest)),
                Some(found) => found,
                None => (Code::Other, usize::from(rest.len() > LONGEST_CODE)),
            };
            if length == 0 {
                break;
            }
            self.position.follow(code, &rest[..length]);
            self.obey(code, &rest[..length], &mut out)?;
            rest = &rest[length..];
        }
        self.device.held = rest.to_vec();
        self.deliver(&mut out)
    }

    /// Sends whole codes and text of the shell's own, past the printer and whatever is held.
    pub(super) fn send_aside(&mut self, mut bytes: &[u8]) -> Result<()> {
        let mut out = Vec::with_capacity(bytes.len());
        while let Some((code, length)) = codes::read(self.device.model.dialect, bytes) {
            self.device.translate(code, &bytes[..length], &mut out);
            bytes = &bytes[length..];
        }
        self.deliver(&mut out)
    }

    fn obey(&mut self, code: Code, bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let stands_in = self.device.stands_in();
        match code {
            Code::Bell if !self.bell => return Ok(()),
            Code::Unwanted if stands_in => return Ok(()),
            Code::PrinterOn => {
                self.device.printer_off = Some(match bytes {
                    b"\x1B[5i" => b"\x1B[4i".to_vec(),
                    b"\x1B[?5i" => b"\x1B[?4i".to_vec(),
                    _ => self.model().get("mc4").to_vec(),
                });
                if stands_in {
                    return Ok(());
                }
            }
            Code::PrintScreen if let (Some(screen), Some(slave)) = (&self.device.emulation, &mut self.device.slave) => {
                slave.write(screen.text().as_bytes())?;
            }
            Code::Status(text) if self.is_hosted() => {
                self.report(|| Report::StatusLine(visible(text)));
                return Ok(());
            }
            Code::Status(text) if self.is_modern() => {
                self.deliver(out)?;
                out.extend(format!("\x1B]2;{}\x07", visible(text)).bytes());
                return Ok(());
            }
            Code::Columns(columns) => {
                self.deliver(out)?;
                self.device.columns = columns;
                if self.is_hosted() {
                    self.ask_host(Report::Columns(columns))?;
                } else if self.device.emulation.is_some() {
                    out.extend_from_slice(Model::ansi().get(if columns > 80 { "cols132" } else { "cols80" }));
                }
                self.measure();
            }
            _ => {}
        }
        self.device.translate(code, bytes, out);
        Ok(())
    }

    fn deliver(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if let Some(emulation) = &mut self.device.emulation {
            emulation.settle();
            self.device.charset.encode(&String::from_utf8_lossy(&emulation.out), out);
            emulation.out.clear();
        }
        let written = self.output.as_mut().map_or(Ok(()), |output| output.write(out));
        out.clear();
        written
    }

    /// Before a wait for the user: shows the bytes that began no character after all, and sends what was printed.
    pub(super) fn settle_device(&mut self) -> Result<()> {
        if self.device.is_printing() {
            return Ok(());
        }
        if self.device.held.first().is_some_and(|byte| !byte.is_ascii()) && self.keyboard.queued().is_empty() {
            let stray = std::mem::take(&mut self.device.held);
            self.position.follow(Code::Text, &stray);
            self.echo_codes(&stray)?;
        }
        self.close_slave_job();
        Ok(())
    }

    fn close_slave_job(&mut self) {
        if let Some(Err(error)) = self.device.slave.as_mut().map(SlavePrinter::close) {
            self.complain(format!("The terminal's print job is held. {error}"));
        }
    }

    /// Undoes the modes that a program has left on.
    pub(super) fn reset_device(&mut self) {
        let device = &mut self.device;
        let wire = device.wire();
        let mut codes = Vec::new();
        if device.held.first().is_some_and(u8::is_ascii) {
            device.held.clear();
        }
        if device.printer_off.take().is_some() && !device.stands_in() {
            codes.extend_from_slice(wire.get("mc4"));
        }
        if std::mem::take(&mut device.is_styled) {
            device.emulation.iter_mut().for_each(Emulation::reset_modes);
            let own = ["sgr0", "rmir", "cnorm", "rmpm", "rmlock"].map(|name| wire.get(name)).concat();
            codes.extend_from_slice(if wire.is_modern { PLAIN_STYLE } else { &own });
        }
        if let Some(output) = self.output.as_mut().filter(|_| !codes.is_empty()) {
            let _ = output.write(&codes).and_then(|()| output.flush());
        }
        self.close_slave_job();
    }

    /// Call when something else has written to the screen.
    pub(super) fn forget_screen(&mut self) {
        self.device.emulation.iter_mut().for_each(Emulation::forget_screen);
    }
}

/// How many bytes at the end are the start of a UTF-8 character.
fn unfinished_character(text: &[u8]) -> usize {
    let last: &[u8] = text[text.len().saturating_sub(3)..].utf8_chunks().last().map_or(b"", |chunk| chunk.invalid());
    let is_start = str::from_utf8(last).is_err_and(|error| error.error_len().is_none());
    if is_start && !code_page::is_chosen() { last.len() } else { 0 }
}
