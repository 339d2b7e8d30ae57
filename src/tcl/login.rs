//! A login from start to end.

use crate::account::Account;
use crate::error::{Error, Result};
use crate::session::{Outcome, Session};
use crate::terminal::{Terminal, signals};

use super::Tcl;

/// Runs `work` in a new login, and ends the login cleanly however `work` ends.
pub fn with_login(account: Account, work: impl FnOnce(&mut Session) -> Result<Outcome>) -> Result<Outcome> {
    signals::install();
    let mut session: Session = Session::log_in(account, Terminal::open(), &Tcl)?;
    let outcome: Result<Outcome> = work(&mut session);
    let _ = session.terminal.flush();
    outcome
}

/// Runs sentences as if typed, as `-c` does.
pub fn run_sentences(session: &mut Session, sentences: &[Vec<u8>]) -> Result<Outcome> {
    let mut overall: Outcome = Outcome::Done;
    for sentence in sentences {
        session.variables.command.clone_from(sentence);
        match session.execute(sentence) {
            Ok(Outcome::Done) => {}
            Err(Error::Logout | Error::OutputClosed) => break,
            _ => overall = Outcome::Failed,
        }
    }
    Ok(overall)
}

/// Prompts for sentences until the user leaves.
pub fn run_prompt(session: &mut Session) -> Result<Outcome> {
    while let Ok(sentence) = session.terminal.read_line(b">") {
        run_sentences(session, &[sentence])?;
    }
    Ok(Outcome::Done)
}
