//! Slow reading, done off the drawing thread in a session of its own.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Weak};
use std::time::Duration;

use crate::account::Account;
use crate::error::{Result, fail};
use crate::session::{Outcome, Session};
use crate::tcl::Tcl;
use crate::terminal::Terminal;
use crate::value::display::visible;
use crate::value::dynamic;

/// A way into the account that has no terminal and is no login.
pub fn open_session(account: Account) -> Result<Session> {
    Session::log_in(account, Terminal::detached(), &Tcl)
}

/// Runs a sentence, and shows nothing. If it fails, what it said is the error.
pub fn run_quietly(session: &mut Session, sentence: &[u8]) -> Result<()> {
    session.terminal.begin_capture();
    let outcome = session.execute(sentence);
    let said = session.terminal.end_capture();
    match outcome? {
        Outcome::Done => Ok(()),
        Outcome::Failed => fail!(Invalid, "{}", dynamic::fields(&said).map(visible).collect::<Vec<_>>().join(" ")),
    }
}

/// The results of work in progress. Dropping it tells the work to stop.
pub struct Background<T> {
    running: Option<(Receiver<Result<T>>, Arc<()>)>,
}

pub struct Results<T> {
    sender: Sender<Result<T>>,
    wanted: Weak<()>,
}

impl<T> Results<T> {
    pub fn send(&self, result: T) {
        // Nobody may want it any more.
        let _ = self.sender.send(Ok(result));
    }

    pub fn are_wanted(&self) -> bool {
        self.wanted.strong_count() > 0
    }
}

impl<T> Default for Background<T> {
    fn default() -> Background<T> {
        Background { running: None }
    }
}

impl<T: Send + 'static> Background<T> {
    pub fn start(
        account: &Account,
        work: impl FnOnce(&mut Session, &Results<T>) -> Result<()> + Send + 'static,
    ) -> Self {
        let (sender, receiver) = mpsc::channel::<Result<T>>();
        let wanted = Arc::new(());
        let results = Results { sender, wanted: Arc::downgrade(&wanted) };
        let account = account.clone();
        std::thread::spawn(move || {
            let run = || open_session(account).and_then(|mut session| work(&mut session, &results));
            if let Err(error) = stacker::grow(crate::limits::STACK_BYTES, run) {
                let _ = results.sender.send(Err(error));
            }
        });
        Background { running: Some((receiver, wanted)) }
    }

    /// The next result, if one is ready.
    pub fn take(&mut self) -> Result<Option<T>> {
        match self.running.as_ref().map(|(receiver, _)| receiver.try_recv()) {
            Some(Ok(result)) => return result.map(Some),
            Some(Err(TryRecvError::Disconnected)) => self.running = None,
            Some(Err(TryRecvError::Empty)) | None => {}
        }
        Ok(None)
    }

    pub fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// How soon to look for more.
    pub fn next_tick(&self) -> Option<Duration> {
        self.is_running().then_some(Duration::from_millis(12))
    }
}
