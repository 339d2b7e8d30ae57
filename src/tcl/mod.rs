//! The command level: finds a sentence's verb in the VOC and runs it.

pub mod adoption;
pub mod arguments;
mod built_in;
pub mod compiler;
pub mod demo;
mod dispatch;
pub mod help;
pub mod line_editor;
pub mod login;
mod menu;
mod paragraph;
mod processors;
mod remaking;
pub mod sentence;
mod stack;
mod state;
pub mod verbs;

use crate::error::{Error, Failure, R83Number, Result, Unwind};
use crate::session::{Outcome, Session, Shell};

pub struct Tcl;

impl Shell for Tcl {
    fn execute(&self, session: &mut Session, sentence: &[u8]) -> Result<Outcome> {
        let outer = std::mem::replace(&mut session.variables.sentence, sentence.trim_ascii_start().to_vec());
        let earlier = std::mem::take(&mut session.variables.system_return_code);
        session.variables.earlier_return_code.get_or_insert(earlier);
        session.variables.message_numbers.clear();
        let ended = dispatch::run_sentence(session, sentence);
        (session.variables.sentence, session.variables.earlier_return_code) = (outer, None);
        match ended {
            Ok(()) => return Ok(Outcome::Done),
            Err(Error::Failed(Failure { kind, message })) => {
                if let R83Number::Shell(number) = kind.r83_number()
                    && session.rules().messages.are_numbered()
                    && session.variables.message_numbers.is_empty()
                {
                    session.variables.message_numbers = number.to_string().into_bytes();
                }
                session.terminal.complain(message)
            }
            Err(Error::Reported) => {}
            Err(Error::Unwind(Unwind::Abort)) if session.terminal.take_quit_at_pause() => return Ok(Outcome::Done),
            Err(unwinding) => return Err(unwinding),
        }
        session.variables.system_return_code = session.variables.system_return_code.min(-1);
        Ok(Outcome::Failed)
    }

    fn has_subroutine(&self, session: &mut Session, name: &[u8]) -> Result<bool> {
        Ok(crate::basic::library::find_subroutine(session, name, b"")?.is_some())
    }

    fn call_walking(
        &self,
        session: &mut Session,
        name: &[u8],
        arguments: &mut [Vec<u8>],
        offset: usize,
    ) -> Result<usize> {
        crate::basic::launch::call_subroutine(session, name, arguments, offset)
    }
}
