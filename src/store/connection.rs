//! One login's state in the store: its transactions, locks, open accounts and servers, and its ways up.

use std::cell::RefCell;
use std::path::Path;
use std::rc::{Rc, Weak};

use super::caller::{Attendant, Caller};
use super::change::Guard;
use super::index::Evaluator;
use super::locks::held::Held;
use super::logins::Presence;
use super::postgres::Server;
use super::site::Site;
use super::transaction::Transactions;
use super::watch::Watch;

#[derive(Default)]
pub(super) struct Connection {
    pub caller: Rc<Caller>,
    pub transactions: RefCell<Transactions>,
    pub held: RefCell<Held>,
    pub sites: RefCell<Vec<Rc<Site>>>,
    pub servers: RefCell<Vec<Rc<Server>>>,
    pub watches: RefCell<Vec<Weak<Watch>>>,
    pub presence: RefCell<Option<Presence>>,
    pub evaluator: RefCell<Option<Rc<dyn Evaluator>>>,
    pub guard: RefCell<Option<Rc<dyn Guard>>>,
}

/// Ends a connection. What it drops holds open files, which hold the connection in their turn.
struct Owner(Store);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.roll_back_to(0);
        drop((self.0.connection.evaluator.take(), self.0.connection.guard.take()));
    }
}

/// A connection, as seen from one account.
pub struct Store {
    /// The folder whose `.uvsh/` holds the task locks and tables.
    pub(super) account: Rc<Path>,
    pub(super) connection: Rc<Connection>,
    _owner: Option<Box<Owner>>,
}

/// A clone shares the connection, but does not keep it from ending.
impl Clone for Store {
    fn clone(&self) -> Store {
        Store { account: Rc::clone(&self.account), connection: Rc::clone(&self.connection), _owner: None }
    }
}

impl Store {
    /// A new connection. When this is dropped, an open transaction is rolled back.
    pub fn new(account: &Path) -> Store {
        let store = Store { account: account.into(), connection: Rc::default(), _owner: None };
        Store { _owner: Some(Box::new(Owner(store.clone()))), ..store }
    }

    /// A clone for another account.
    pub fn in_account(&self, account: &Path) -> Store {
        Store { account: account.into(), ..self.clone() }
    }

    /// LOGTO. Locks, transactions and the port stay.
    pub fn move_to(&mut self, account: &Path) {
        self.account = account.into();
    }

    pub fn set_attendant(&self, attendant: Attendant) {
        self.caller().attendant.set(attendant);
    }

    pub fn set_evaluator(&self, evaluator: Rc<dyn Evaluator>) {
        self.connection.evaluator.replace(Some(evaluator));
    }

    pub fn set_guard(&self, guard: Rc<dyn Guard>) {
        self.connection.guard.replace(Some(guard));
    }

    pub(super) fn caller(&self) -> &Rc<Caller> {
        &self.connection.caller
    }

    pub(super) fn site(&self) -> Rc<Site> {
        self.site_of(&self.account)
    }
}
