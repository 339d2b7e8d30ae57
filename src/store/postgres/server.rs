//! One login's connection to the server that holds an account's files.
//!
//! A call that finds the connection gone fails, and the next one connects again. Nothing is ever retried, and the locks
//! that went with a connection are remembered as lost.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use postgres::error::{Severity, SqlState};
use postgres::types::ToSql;
use postgres::{Client, Row, Statement};
use rustc_hash::{FxHashMap, FxHashSet};

use super::address::{Address, describe};
use crate::store::caller::Caller;
use crate::store::records::{Durability, Engine};
use crate::store::site::ACCOUNT_MARKER;
use crate::store::{Store, StoreError, StoreResult};

const URL_VARIABLE: &str = "UVSH_POSTGRES_URL";
const FORMAT: i64 = 1;
/// Every statement has an index to use, even where a table looks small; and a dead host's locks go within a minute.
const SETTINGS: &str = "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; \
    SET default_transaction_isolation = 'read committed'; \
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4";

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
        let mut client = Address::parse(&self.url)?.connect()?;
        let login = getrandom::u64().map_err(|error| error.to_string())? as i64;
        let format = prepare(&mut client, login).map_err(|error| describe(&error))?;
        if format > FORMAT {
            return Err(format!("its files have format {format}, and this uvsh reads up to {FORMAT}: upgrade uvsh"));
        }
        self.login.set(login);
        Ok(Link { client, statements: FxHashMap::default() })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Link) -> Result<T, postgres::Error>) -> StoreResult<T> {
        let mut link = match self.link.take() {
            Some(link) => link,
            None if self.is_in_transaction() => return Err(lost_connection("it broke earlier in this commit")),
            None => self.open().map_err(|why| StoreError::Refused(format!("Cannot connect to PostgreSQL: {why}.")))?,
        };
        let outcome = work(&mut link);
        if let Err(error) = &outcome
            && error.as_db_error().is_none_or(|report| report.parsed_severity() != Some(Severity::Error))
        {
            self.lost.borrow_mut().extend(self.held.take());
            return Err(lost_connection(&describe(error)));
        }
        self.link.replace(Some(link));
        outcome.map_err(|error| match error.code() {
            Some(&SqlState::UNDEFINED_TABLE) => {
                StoreError::Refused("The file is no longer on the PostgreSQL server.".into())
            }
            Some(&SqlState::T_R_DEADLOCK_DETECTED) => {
                StoreError::Contended(format!("PostgreSQL refused: {}.", describe(&error)))
            }
            _ => StoreError::Refused(format!("PostgreSQL refused: {}.", describe(&error))),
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

    pub fn is_in_transaction(&self) -> bool {
        self.depth.get() > 0
    }

    pub fn atomically<T>(&self, work: impl FnOnce() -> StoreResult<T>) -> StoreResult<T> {
        self.begin(Durability::Process)?;
        let result = work().inspect_err(|_| self.roll_back())?;
        self.commit().map(|()| result)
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

/// Readies a new connection, and a new server. Gives the server's format.
fn prepare(client: &mut Client, login: i64) -> Result<i64, postgres::Error> {
    client.batch_execute(SETTINGS)?;
    client.execute("SELECT pg_advisory_lock($1)", &[&login])?;
    let is_new = |client: &mut Client| {
        let sql = "SELECT FROM pg_tables WHERE schemaname = 'uvsh' AND tablename = 'format'";
        client.execute(sql, &[]).map(|found| found == 0)
    };
    if is_new(client)? {
        client.batch_execute("BEGIN; SELECT pg_advisory_xact_lock(1968, 0)")?;
        if is_new(client)? {
            client.batch_execute(include_str!("schema.sql"))?;
        }
        client.batch_execute("COMMIT")?;
    }
    client.query_one("SELECT version FROM uvsh.format", &[])?.try_get(0)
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
        // If it fails, the connection is gone, and the server has rolled back.
        self.end("ROLLBACK").ok();
    }
}
