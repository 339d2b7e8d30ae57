//! What the break key does: returns to the prompt or, after BREAK MENU, offers choices.

use super::Session;
use crate::error::{Error, Result, Unwind};
use crate::terminal::{Field, signals};

/// How the user chose to go on after a break.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resumption {
    Continue,
    Debug,
}

impl Session {
    /// BREAK ON and BREAK OFF. If `counts`, each OFF needs an ON of its own.
    pub fn allow_break(&mut self, on: bool, counts: bool) {
        let turned_off = &mut self.variables.breaks_turned_off;
        *turned_off = match (on, counts) {
            (false, _) if signals::is_break_enabled() => 1,
            // Whatever turned it off before, such as a paragraph, counts once.
            (false, _) => (*turned_off).max(1).saturating_add(1),
            (true, true) => turned_off.saturating_sub(1),
            (true, false) => 0,
        };
        signals::enable_break(*turned_off == 0);
    }

    /// Polls the break key at a point from which the work can go on.
    pub fn check_break(&mut self) -> Result<()> {
        match signals::check() {
            Err(Error::Unwind(Unwind::Interrupted)) => self.offer_break_menu(false).map(drop),
            other => other,
        }
    }

    /// Call on `Error::Unwind(Unwind::Interrupted)`. Without the menu, it gives that error back.
    pub fn offer_break_menu(&mut self, can_debug: bool) -> Result<Resumption> {
        if !self.variables.break_menu || !self.terminal.is_interactive() || self.terminal.is_capturing() {
            return Err(Error::Unwind(Unwind::Interrupted));
        }
        let can_debug = can_debug && !self.terminal.is_captive;
        let debug = if can_debug { "(D)ebug, " } else { "" };
        let prompt = format!("Break: (A)bort, (C)ontinue, {debug}(L)ogout, (Q)uit = ");
        loop {
            self.terminal.finish_line()?;
            let field = Field { prompt: prompt.as_bytes(), limit: Some(1), ..Field::default() };
            match self.terminal.read_field(&field)?.text.to_ascii_uppercase().as_slice() {
                b"A" => return Err(Error::Unwind(Unwind::Abort)),
                b"C" => return Ok(Resumption::Continue),
                b"D" if can_debug => return Ok(Resumption::Debug),
                b"L" => return Err(Error::Unwind(Unwind::Logout)),
                b"Q" => return Err(Error::Unwind(Unwind::Interrupted)),
                _ => {}
            }
        }
    }
}
