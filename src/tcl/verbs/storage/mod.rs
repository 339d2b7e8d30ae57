//! Verbs for file shapes, indexes, distributed files, locks, logins and phantoms.

pub mod distributed;
mod indexes;
mod lock_list;
mod locks;
mod logins;
pub mod phantoms;
mod ports;
mod shapes;
mod statistics;

use std::rc::Rc;

use super::Family;
use crate::account::user_name;
use crate::dictionary::Workplaces;
use crate::dictionary::indexes::Computer;
use crate::error::Result;
use crate::session::Session;
use crate::session::presence::PHANTOM_TERMINAL;
use crate::session::printing::Channel;
use crate::sql::guard::Guardian;
use crate::store::{self, File};
use crate::tcl::arguments::Arguments;
use crate::terminal::signals;

pub static FAMILIES: &[Family] = &[
    Family { title: "File types and sizes", verbs: shapes::VERBS },
    Family { title: "Indexes", verbs: indexes::VERBS },
    Family { title: "Distributed files", verbs: distributed::VERBS },
    Family { title: "Locks", verbs: locks::VERBS },
    Family { title: "Other logins", verbs: logins::VERBS },
    Family { title: "Phantoms", verbs: phantoms::VERBS },
];

/// Gives a new login its port, and its indexes a way to compute keys.
pub fn begin_login(session: &mut Session) -> Result<()> {
    let workplaces = Workplaces::new(session, &crate::tcl::Tcl);
    session.store.set_evaluator(Rc::new(Computer::new(Rc::clone(&workplaces))));
    let sentry = Guardian::install(session, workplaces);
    session.store.set_guard(Rc::new(sentry));
    let device = || Some(rustix::termios::ttyname(std::io::stdin(), Vec::new()).ok()?.to_string_lossy().into_owned());
    let terminal = if phantoms::is_this_process() { PHANTOM_TERMINAL.into() } else { device().unwrap_or_default() };
    session.take_port(user_name().into(), terminal)
}

/// Shows what has happened since the last prompt: messages, and phantoms that have ended.
pub fn show_news(session: &mut Session) -> Result<()> {
    let messages = session.store.take_messages();
    session.terminal.write(&messages)?;
    phantoms::report_ended(session)
}

fn chosen_channel(session: &Session, arguments: &mut Arguments) -> Channel {
    if arguments.keyword(session, "LPTR") || arguments.has_letter(b'P') { Channel::Unit(0) } else { Channel::Screen }
}

/// Runs long work on a file. The work calls its argument for each record, which shows progress and polls the break key.
fn with_progress(
    session: &mut Session,
    what: &str,
    file: &File,
    work: impl FnOnce(&mut dyn FnMut() -> Result<()>) -> store::StoreResult<()>,
) -> Result<usize> {
    let (total, mut done): (usize, usize) = (file.count()?, 0);
    let outcome: store::StoreResult<()> = work(&mut || {
        done += 1;
        if done.is_multiple_of(256) {
            session.terminal.progress(what, done, Some(total));
        }
        signals::check()
    });
    session.terminal.end_progress();
    Ok(outcome.map(|()| done)?)
}
