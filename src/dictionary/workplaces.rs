//! Sessions that work for the store while a login writes: they compute index keys, and run triggers.
//!
//! Each is in the file's own account, so the result is the same whoever writes. They share the login's transaction,
//! locks and named COMMON, and what they print reaches its screen. They have no keyboard.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use crate::account::Account;
use crate::basic::formula::{Commons, NamedCommons};
use crate::error::{Result, failure};
use crate::session::{Session, Shell};
use crate::store::File;
use crate::terminal::{Inbox, Terminal};

pub struct Workplaces {
    shell: &'static dyn Shell,
    commons: NamedCommons,
    inbox: Inbox,
    /// By file. One is taken out while it is used, since its work may write to that file again.
    idle: RefCell<Vec<(Rc<Path>, Box<Session>)>>,
}

impl Workplaces {
    pub fn new(login: &mut Session, shell: &'static dyn Shell) -> Rc<Workplaces> {
        let (commons, inbox) = (Commons::named_in(login), login.terminal.inbox());
        Rc::new(Workplaces { shell, commons, inbox, idle: RefCell::default() })
    }

    pub fn with<T>(&self, file: &File, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let path = file.identity();
        let known = self.idle.borrow_mut().extract_if(.., |(own, _)| own.as_os_str() == path.as_os_str()).next();
        let mut session = match known {
            Some((_, session)) => session,
            None => Box::new(self.open(file)?),
        };
        let result = work(&mut session);
        self.idle.borrow_mut().push((Rc::clone(path), session));
        result
    }

    /// Shows a line on the login's screen.
    pub fn show(&self, line: &[u8]) {
        self.inbox.borrow_mut().extend(line.iter().chain(b"\n"));
    }

    fn open(&self, file: &File) -> Result<Session> {
        let folder = file.identity().ancestors().find(|folder| Account::is_at(folder));
        let folder = folder.ok_or_else(|| failure!(Invalid, "{} is in no account.", file.identity().display()))?;
        let (store, account) = (file.store().in_account(folder), Account::open(folder)?);
        let mut session = Session::with_store(store, account, Terminal::detached(), self.shell)?;
        Commons::share(&mut session, Rc::clone(&self.commons));
        Ok(session)
    }
}
