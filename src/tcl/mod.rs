//! The command level: finds a sentence's verb in the VOC and runs it.

pub mod line_editor;
pub mod login;
pub mod sentence;
pub mod verbs;

use sentence::Sentence;

use crate::account::voc::BuiltIn;
use crate::error::{Error, Result, fail};
use crate::flavor::Switches;
use crate::session::{Outcome, Session, Shell};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub struct Tcl;

impl BuiltIn for Tcl {
    fn entry(&self, id: &[u8], _switches: Switches) -> Option<Vec<u8>> {
        verbs::find(id).map(|verb| dynamic::join(["V", verb.name, "I"], FM))
    }

    fn ids(&self, _switches: Switches) -> Vec<Vec<u8>> {
        verbs::all().map(|verb| verb.name.into()).collect()
    }
}

impl Shell for Tcl {
    fn execute(&self, session: &mut Session, sentence: &[u8]) -> Result<Outcome> {
        let outer: Vec<u8> = std::mem::replace(&mut session.variables.sentence, sentence.to_vec());
        session.variables.system_return_code = 0;
        let ended: Result<()> = dispatch(session, sentence);
        session.variables.sentence = outer;
        match ended {
            Ok(()) => return Ok(Outcome::Done),
            Err(Error::Failed(message)) => session.terminal.complain(message),
            Err(Error::Reported) => {}
            Err(unwinding) => return Err(unwinding),
        }
        session.variables.system_return_code = -1;
        Ok(Outcome::Failed)
    }
}

fn dispatch(session: &mut Session, text: &[u8]) -> Result<()> {
    let sentence: Sentence = Sentence::new(text);
    let name: &[u8] = sentence.verb();
    if name.is_empty() {
        return Ok(());
    }
    let Some(entry) = session.voc.read(&name.to_ascii_uppercase())? else {
        return verbs::programs::run_cataloged(session, name, None, &sentence);
    };
    match (dynamic::field(&entry, 3), verbs::find(dynamic::field(&entry, 2))) {
        (b"I", Some(verb)) => (verb.run)(session, &sentence),
        (b"B", _) => verbs::programs::run_cataloged(session, name, Some(&entry), &sentence),
        _ => fail!("\"{}\" is not a verb.", visible(name)),
    }
}
