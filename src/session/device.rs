//! Gives the login's terminal the settings of its account.

use super::Session;
use crate::account::user_name;
use crate::error::Result;
use crate::terminal::SlavePrinter;
use crate::value::code_page;

impl Session {
    /// Called at login and after LOGTO. An old terminal keeps its own type.
    pub fn set_up_terminal(&mut self) -> Result<()> {
        let config = &self.account.config;
        code_page::choose(config.code_page()?.as_ref());
        self.terminal.has_terminfo_keys = config.section("terminfo_keys")?.unwrap_or(false);
        if let Some(kind) = config.section("terminal")?.filter(|_| self.terminal.can_emulate()) {
            self.terminal.set_kind(kind);
        }
        if let Ok(queue) = self.account.print_queue() {
            self.terminal.set_slave_printer(SlavePrinter::new(queue, user_name().to_owned(), self.port()));
        }
        Ok(())
    }

    /// What a verb may show of a record. A program that captures the output gets every byte.
    pub fn showable<'t>(&self, text: &'t [u8]) -> std::borrow::Cow<'t, [u8]> {
        let is_captured = self.terminal.is_capturing() && !self.is_printer_on();
        if is_captured { text.into() } else { crate::value::display::disarmed(text) }
    }
}
