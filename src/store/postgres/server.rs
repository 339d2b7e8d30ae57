//! One login's connection to the server that holds an account's files.
//!
//! A call that finds the connection gone fails, and the next one connects again. No statement is sent twice, and the
//! locks that went with a connection are remembered as lost.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use postgres::error::{Severity, SqlState};
use postgres::types::ToSql;
use postgres::{Client, Row, Statement};
use rustc_hash::{FxHashMap, FxHashSet};

use super::address::{Address, describe};
use super::session;
use super::watcher::{Watched, Watcher};
use crate::store::caller::{Caller, port_name};
use crate::store::records::{Durability, Engine};
use crate::store::site::ACCOUNT_MARKER;
use crate::store::{Store, StoreError, StoreResult};

const URL_VARIABLE: &str = "UVSH_POSTGRES_URL";
/// How long a statement that would keep readers out may wait for its locks, and how long it then leaves them alone.
const BRIEF_WAIT: &str = "SAVEPOINT brief; SET LOCAL lock_timeout = '20ms'";
const BETWEEN_BRIEF_WAITS: Duration = Duration::from_millis(300);

/// A file's key, and a target as `schema.sql` describes it.
pub type LockName = (Rc<str>, Vec<u8>);
pub type Parameters<'a> = &'a [&'a (dyn ToSql + Sync)];

impl Store {
    /// The servers on which this login has locks, or had until it lost them.
    pub(in crate::store) fn servers_with_locks(&self) -> Vec<Rc<dyn Engine>> {
        let has_locks = |server: &&Rc<Server>| !server.held.borrow().is_empty() || !server.lost.borrow().is_empty();
        let servers = self.connection.servers.borrow();
        servers.iter().filter(has_locks).map(|server| Rc::clone(server) as Rc<dyn Engine>).collect()
    }
}

fn url_for(account: &Path) -> Option<String> {
    std::env::var(URL_VARIABLE).ok().filter(|url| !url.is_empty()).or_else(|| {
        let settings: toml::Table = std::fs::read_to_string(account.join(ACCOUNT_MARKER)).ok()?.parse().ok()?;
        Some(settings.get("postgres")?.get("url")?.as_str()?.to_owned())
    })
}

struct Link {
    client: Client,
    watcher: Rc<Watcher>,
    statements: FxHashMap<String, Statement>,
}

pub struct Server {
    url: String,
    name: PathBuf,
    pub caller: Rc<Caller>,
    link: RefCell<Option<Link>>,
    /// What tells this connection's locks from others'.
    login: Cell<i64>,
    depth: Cell<usize>,
    pub held: RefCell<FxHashSet<LockName>>,
    pub lost: RefCell<FxHashSet<LockName>>,
}

impl Server {
    /// The server of the account that a path is in, if it names one.
    pub fn named_for(store: &Store, path: &Path) -> Option<Rc<Server>> {
        let url = url_for(&store.site_of(path).root)?;
        let servers = &mut *store.connection.servers.borrow_mut();
        if !servers.iter().any(|server| server.url == url) {
            let (name, caller) = (format!("postgres {}", servers.len()).into(), Rc::clone(store.caller()));
            let (link, login, depth, held, lost) = Default::default();
            servers.push(Rc::new(Server { url: url.clone(), name, caller, link, login, depth, held, lost }));
        }
        servers.iter().find(|server| server.url == url).cloned()
    }

    pub fn of(store: &Store, path: &Path) -> StoreResult<Rc<Server>> {
        let why =
            || format!("No PostgreSQL server is named: set url under [postgres] in uvsh.toml, or {URL_VARIABLE}.");
        Server::named_for(store, path).ok_or_else(|| StoreError::Refused(why()))
    }

    fn open(&self) -> Result<Link, String> {
        let mut address = Address::parse(&self.url)?;
        if address.config.get_application_name().is_none() {
            address.config.application_name(&format!("uvsh on {}", port_name(self.caller.port.get())));
        }
        let (mut client, login) = (address.connect()?, getrandom::u64().map_err(|error| error.to_string())? as i64);
        let backend = session::prepare(&mut client, &address, login)?;
        self.login.set(login);
        let watched =
            Watched { address, token: client.cancel_token(), backend, attendant: self.caller.attendant.get() };
        Ok(Link { client, watcher: Rc::new(Watcher::start(watched)), statements: FxHashMap::default() })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Link) -> Result<T, postgres::Error>) -> StoreResult<T> {
        let mut link = match self.link.take() {
            Some(link) => link,
            None if self.is_in_transaction() => return Err(lost_connection("it broke earlier in this commit")),
            None => self.open().map_err(|why| StoreError::Refused(format!("Cannot connect to PostgreSQL: {why}.")))?,
        };
        let outcome = Rc::clone(&link.watcher).over(|| work(&mut link));
        if let Err(error) = &outcome
            && error.as_db_error().is_none_or(|report| report.parsed_severity() != Some(Severity::Error))
        {
            self.lost.borrow_mut().extend(self.held.take());
            return Err(lost_connection(&describe(error)));
        }
        self.link.replace(Some(link));
        outcome.map_err(|error| {
            let why = format!("PostgreSQL refused: {}.", describe(&error));
            match error.code() {
                Some(&SqlState::UNDEFINED_TABLE) => StoreError::Gone("The file".into()),
                Some(&SqlState::QUERY_CANCELED) => self.caller.check().err().unwrap_or(StoreError::Refused(why)),
                Some(&SqlState::T_R_DEADLOCK_DETECTED) => StoreError::Contended(why),
                Some(&SqlState::LOCK_NOT_AVAILABLE) => StoreError::Locked(why),
                _ => StoreError::Refused(why),
            }
        })
    }

    pub fn login(&self) -> StoreResult<i64> {
        self.with(|_| Ok(())).map(|()| self.login.get())
    }

    pub fn query(&self, sql: &str, parameters: Parameters) -> StoreResult<Vec<Row>> {
        self.with(|link| link.statement(sql).and_then(|statement| link.client.query(&statement, parameters)))
    }

    /// Gives the number of rows changed.
    pub fn execute(&self, sql: &str, parameters: Parameters) -> StoreResult<u64> {
        self.with(|link| link.statement(sql).and_then(|statement| link.client.execute(&statement, parameters)))
    }

    pub fn run(&self, sql: &str) -> StoreResult<()> {
        self.with(|link| link.client.batch_execute(sql))
    }

    pub fn is_connected(&self) -> bool {
        self.link.borrow().is_some()
    }

    pub fn is_in_transaction(&self) -> bool {
        self.depth.get() > 0
    }

    pub fn atomically<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        self.begin(Durability::Process)?;
        let result = work().inspect_err(|_| self.roll_back())?;
        self.commit().map(|()| result)
    }

    /// For work that needs a table or a view to itself. While it waited, all later readers would wait behind it, so it
    /// tries briefly, again and again.
    pub fn without_blocking_readers<T>(&self, work: impl Fn() -> StoreResult<T>) -> StoreResult<T> {
        let mut waiting = self.caller.start_waiting();
        self.atomically(|| {
            loop {
                match self.run(BRIEF_WAIT).and_then(|()| work()) {
                    Err(StoreError::Locked(_)) => self.run("ROLLBACK TO brief; RELEASE brief")?,
                    outcome => {
                        return outcome.and_then(|done| self.run("RELEASE brief; RESET lock_timeout").map(|()| done));
                    }
                }
                waiting.check(|| "a session of PostgreSQL that is reading the file, such as pg_dump's".into())?;
                std::thread::sleep(BETWEEN_BRIEF_WAITS);
            }
        })
    }

    fn end(&self, sql: &str) -> StoreResult<()> {
        let outcome = if self.depth.get() == 1 { self.run(sql) } else { Ok(()) };
        self.depth.set(self.depth.get().saturating_sub(1));
        outcome
    }
}

fn lost_connection(why: &str) -> StoreError {
    StoreError::Refused(format!("The connection to PostgreSQL was lost, with its locks: {why}."))
}

pub fn lost_lock() -> StoreError {
    StoreError::Refused(
        "A lock was lost with the connection to PostgreSQL: release it, or read the record again with a lock.".into(),
    )
}

impl Link {
    fn statement(&mut self, sql: &str) -> Result<Statement, postgres::Error> {
        if let Some(known) = self.statements.get(sql) {
            return Ok(known.clone());
        }
        self.client.prepare(sql).inspect(|statement| drop(self.statements.insert(sql.into(), statement.clone())))
    }
}

impl Engine for Server {
    fn name(&self) -> &Path {
        &self.name
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn begin(&self, durability: Durability) -> StoreResult<()> {
        // A program's transaction may rest on any of its locks.
        if durability == Durability::Disk && !self.lost.borrow().is_empty() {
            return Err(lost_lock());
        }
        if !self.is_in_transaction() {
            self.run("BEGIN")?;
        }
        self.depth.set(self.depth.get() + 1);
        Ok(())
    }

    fn commit(&self) -> StoreResult<()> {
        self.end("COMMIT")
    }

    fn roll_back(&self) {
        // The server also rolls back when the connection goes.
        if self.end("ROLLBACK").is_err() {
            self.link.take();
            self.lost.borrow_mut().extend(self.held.take());
        }
    }
}
