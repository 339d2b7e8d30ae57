//! Commands that leave the PROC: P runs a sentence, and IT reads the tape.

use bstr::ByteSlice;

use super::buffers::{Fields, Input};
use super::machine::Machine;
use super::syntax::Process;
use crate::error::{Error, Result, Unwind};
use crate::session::Outcome;
use crate::store::locks::Wait;
use crate::value::{FM, dynamic};

impl Machine<'_> {
    pub fn current_line(&self) -> usize {
        self.frame.proc.statements.get(self.frame.next - 1).map_or(0, |statement| statement.line)
    }

    pub fn warn(&mut self, message: &str) {
        let place = self.place(self.current_line());
        self.session.terminal.complain(format!("{place}: {message}"));
    }

    pub fn process(&mut self, options: Process) -> Result<()> {
        let [command, stack] = std::mem::take(&mut self.outputs).map(|buffer| buffer.joined(b' '));
        (self.uses_stack, self.uses_secondary, self.idle_links) = (false, false, 0);
        let command = self.session.expand_prompts(command.trim_ascii_end())?;
        let stack = self.session.expand_prompts(&stack)?;
        if options.shows || options.waits {
            self.session.terminal.write_line(&command)?;
            stack.lines().try_for_each(|line| self.session.terminal.write_line([line, b"<"].concat()))?;
        }
        if options.waits {
            match self.session.input(b"?")?.first().map(u8::to_ascii_uppercase) {
                Some(b'S') => return Ok(()),
                Some(b'N' | b'X') => return Err(Error::Unwind(Unwind::Abort)),
                _ => {}
            }
        }
        if let Some(number) = options.lock {
            self.session.terminal.flush()?;
            self.session.store.lock_task(number, Wait::Forever)?;
        }
        let ended = self.execute(&command, &stack, options.hushes);
        if let Some(number) = options.lock {
            self.session.store.release_named(number.to_string().as_bytes())?;
        }
        self.last_failed = ended? == Outcome::Failed;
        if self.last_failed && !options.hushes {
            let place = self.place(self.current_line());
            self.session.terminal.complain(format!("({place})"));
        }
        // Pick leaves the numbers of the command's messages in the secondary input buffer.
        if !self.session.variables.message_numbers.is_empty() {
            self.inputs[1] = Input::new(self.message_numbers());
        }
        if options.exits {
            self.stop();
        }
        Ok(())
    }

    fn execute(&mut self, command: &[u8], stack: &[u8], hushes: bool) -> Result<Outcome> {
        let separator = if self.frame.proc.is_new_style { FM } else { b' ' };
        let given = self.inputs[0].fields.joined(separator);
        let outer = self.session.variables.proc_input.replace(given.clone());
        let waiting = self.session.data.len();
        stack.lines().rev().for_each(|line| self.session.data.push_front(line.to_vec()));
        let was_hushed = self.session.terminal.hushed;
        self.session.terminal.hushed |= hushes;
        self.session.variables.new_prompt = None;

        let ended = self.session.execute_command(command);

        if let Some(prompt) = self.session.variables.new_prompt.take() {
            self.prompt = prompt;
        }
        if hushes {
            self.session.terminal.hushed = was_hushed;
        }
        if !stack.is_empty() {
            self.session.data.drain(..self.session.data.len().saturating_sub(waiting));
        }
        let returned = std::mem::replace(&mut self.session.variables.proc_input, outer);
        if let Some(written) = returned.filter(|written| *written != given) {
            self.inputs[0] = Input::new(Fields::split(&written.replace([separator], [FM]), FM).0);
        }
        ended
    }

    pub fn read_tape(&mut self, unit: usize, from_ebcdic: bool, flips_high_bit: bool) -> Result<()> {
        // As in MTU's three digits, the unit is the last.
        let mut block = crate::tape::read_block(&mut self.session.tapes, (unit % 10) as u8)?;
        block.iter_mut().filter(|_| from_ebcdic).for_each(|byte| *byte = crate::conv::ebcdic::to_latin1(*byte));
        block.iter_mut().filter(|_| flips_high_bit).for_each(|byte| *byte ^= 0x80);
        (self.inputs[0], self.uses_secondary) =
            (Input::new(dynamic::fields(&block).map(<[u8]>::to_vec).collect()), false);
        Ok(())
    }
}
