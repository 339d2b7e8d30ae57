//! Connections and statements of the SQL client. Values go both ways as text, and never become part of a statement.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use jiff::civil::{Date, Time, date};
use postgres::Client;
use postgres::error::SqlState;
use postgres::types::{Format, Type};

use super::sql_escapes;
use super::sql_local::Local;
use super::sql_rows::{self, Raw, Row};
use crate::basic::{Binding, Context};
use crate::sql::values::Datum;
use crate::store::postgres::describe;
use crate::value::Value;

/// Types of BASIC data, from ODBC.H.
const AS_TEXT: i64 = 1;
const AS_DATE: i64 = 101;
const AS_TIME: i64 = 103;
const DAY_ZERO: Date = date(1967, 12, 31);

pub struct Diagnostic {
    pub state: String,
    pub message: String,
}

/// Why the last call on a handle failed, until SQLError takes it.
pub type LastError = Rc<Cell<Option<Diagnostic>>>;

pub type Sql<T = ()> = Result<T, Diagnostic>;

pub fn problem(state: &str, message: impl Into<String>) -> Diagnostic {
    Diagnostic { state: state.into(), message: message.into() }
}

impl From<postgres::Error> for Diagnostic {
    fn from(error: postgres::Error) -> Diagnostic {
        problem(error.code().map_or("08S01", |state| state.code()), describe(&error))
    }
}

#[derive(Default)]
pub struct Connection {
    pub client: Option<Client>,
    /// It reaches the account's own files, and needs no client.
    pub is_local: bool,
    pub commits_by_hand: bool,
    pub in_transaction: bool,
    /// The program has said that BASIC's transactions are not meant to cover this connection.
    pub is_private: bool,
    pub empty_is_null: bool,
    pub last_error: LastError,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Any,
    ReadOnly,
    /// The statement itself starts, marks or ends a transaction.
    Steering,
}

fn beyond_rollback() -> Diagnostic {
    problem("25000", "A BASIC transaction cannot undo this. Set SQL.TX.PRIVATE, and use SQLTransact.")
}

impl Connection {
    pub fn local() -> Rc<RefCell<Connection>> {
        Rc::new(RefCell::new(Connection { is_local: true, ..Connection::default() }))
    }

    pub fn client(&mut self) -> Sql<&mut Client> {
        let why = "No data source is connected. SQLConnect reaches PostgreSQL.";
        self.client.as_mut().ok_or_else(|| problem("08003", why))
    }

    /// Runs a step so that its failure leaves an open transaction as it was, which PostgreSQL would abort.
    fn attempt<T>(&mut self, access: Access, step: impl FnOnce(&mut Client) -> Sql<T>) -> Sql<T> {
        const UNDO: &str = "ROLLBACK TO SAVEPOINT uvsh_step; RELEASE SAVEPOINT uvsh_step";
        let (begin, keep, undo) = match (self.in_transaction, access) {
            (false, Access::Any) | (_, Access::Steering) => return step(self.client()?),
            (true, Access::Any) => ("SAVEPOINT uvsh_step", "RELEASE SAVEPOINT uvsh_step", UNDO),
            (true, Access::ReadOnly) => ("SAVEPOINT uvsh_step; SET LOCAL transaction_read_only = on", UNDO, UNDO),
            (false, Access::ReadOnly) => ("BEGIN READ ONLY", "COMMIT", "ROLLBACK"),
        };
        let client = self.client()?;
        client.batch_execute(begin)?;
        let done = step(client);
        let ended = client.batch_execute(if done.is_ok() { keep } else { undo });
        done.and_then(|result| Ok(ended.map(|()| result)?))
    }

    pub fn end_transaction(&mut self, commits: bool) -> Sql {
        if !std::mem::take(&mut self.in_transaction) {
            return Ok(());
        }
        let client = self.client()?;
        // After an error PostgreSQL answers COMMIT by rolling back, and says nothing.
        let ended = client.batch_execute(if commits { "SELECT; COMMIT" } else { "ROLLBACK" });
        Ok(ended.inspect_err(|_| drop(client.batch_execute("ROLLBACK")))?)
    }
}

#[derive(Default)]
pub struct Statement {
    pub connection: Rc<RefCell<Connection>>,
    pub(super) prepared: Option<(String, postgres::Statement)>,
    /// What is prepared instead, on the local connection.
    pub local: Option<Local>,
    /// By number: the type of BASIC data, and the variable.
    pub columns: BTreeMap<usize, (i64, Binding)>,
    pub parameters: BTreeMap<usize, (i64, Binding)>,
    pub rows: Option<VecDeque<Row>>,
    pub count: usize,
    pub cursor_name: String,
    pub last_error: LastError,
}

fn unreachable_variable() -> Diagnostic {
    problem("S1009", "A bound variable belongs to a routine that has returned.")
}

fn to_server(value: Value, basic_type: i64, wanted: &Type) -> Vec<u8> {
    let is_internal =
        |kind: i64, sql_type: &Type| value.number().is_some() && (basic_type == kind || wanted == sql_type);
    let day = jiff::Span::new().try_days(value.int()).ok().and_then(|days| DAY_ZERO.checked_add(days).ok());
    match day {
        Some(day) if is_internal(AS_DATE, &Type::DATE) => day.to_string().into(),
        _ if is_internal(AS_TIME, &Type::TIME) => {
            Time::MIN.wrapping_add(jiff::SignedDuration::from_secs(value.int())).to_string().into()
        }
        _ if *wanted == Type::BYTEA => format!("\\x{}", super::ciphers::hexadecimal(value.bytes())).into(),
        _ => value.bytes().to_vec(),
    }
}

fn from_server(bytes: Vec<u8>, basic_type: i64, given: &Type) -> Value {
    let text = String::from_utf8_lossy(&bytes);
    let is_internal = |kind: i64, sql_type: &Type| basic_type == kind || basic_type != AS_TEXT && given == sql_type;
    let converted = if is_internal(AS_DATE, &Type::DATE) {
        text.parse().ok().map(|day: Date| i64::from((day - DAY_ZERO).get_days()).into())
    } else if is_internal(AS_TIME, &Type::TIME) {
        text.parse().ok().map(|time: Time| time.duration_since(Time::MIN).as_secs().into())
    } else if *given == Type::BYTEA {
        text.strip_prefix("\\x").and_then(|digits| super::ciphers::from_hexadecimal(digits.as_bytes())).map(Value::from)
    } else {
        (*given == Type::BOOL).then(|| text.starts_with('t').into())
    };
    converted.unwrap_or_else(|| bytes.into())
}

impl Statement {
    pub fn prepared(&self) -> Sql<&postgres::Statement> {
        self.prepared.as_ref().map(|prepared| &prepared.1).ok_or_else(|| problem("S1010", "No statement is prepared."))
    }

    pub fn width(&self) -> Sql<usize> {
        self.local.as_ref().map_or_else(|| Ok(self.prepared()?.columns().len()), |local| Ok(local.columns.len()))
    }

    pub fn parameter_count(&self) -> Sql<usize> {
        self.local.as_ref().map_or_else(|| Ok(self.prepared()?.params().len()), |local| Ok(local.parameters()))
    }

    /// What a parameter's variable holds, counting from 0, with its type of BASIC data. `None` is NULL.
    fn parameter(&self, vm: &mut Context, at: usize, empty_is_null: bool) -> Sql<Option<(Value, i64)>> {
        let unbound = || problem("07001", format!("Parameter {} is not bound to a variable with a value.", at + 1));
        let (basic_type, binding) = self.parameters.get(&(at + 1)).ok_or_else(unbound)?;
        let value = vm.read_bound(binding).ok_or_else(unreachable_variable)?;
        let value = Some(value).filter(Value::is_assigned).and_then(|value| vm.text(value).ok()).ok_or_else(unbound)?;
        let is_null = value.bytes() == Value::Null.bytes() || empty_is_null && value.byte_length() == 0;
        Ok((!is_null).then_some((value, *basic_type)))
    }

    pub fn prepare(&mut self, vm: &mut Context, sql: &[u8]) -> Sql {
        (self.prepared, self.local, self.rows) = (None, None, None);
        if self.connection.borrow().is_local {
            return Local::prepare(vm.session, sql).map(|local| self.local = Some(local));
        }
        let sql = str::from_utf8(sql).map_err(|_| problem("22021", "The statement is not UTF-8."))?;
        self.prepare_translated(sql_escapes::translated(sql.trim_end_matches([';', ' ', '\n']))?)
    }

    fn prepare_translated(&mut self, sql: String) -> Sql {
        let prepared = self.connection.borrow_mut().attempt(Access::Any, |client| Ok(client.prepare(&sql)?));
        match (prepared, sql.strip_prefix("CALL ")) {
            // ODBC calls functions as it does procedures.
            (Err(failed), Some(call)) if failed.state == SqlState::WRONG_OBJECT_TYPE.code() => {
                return self.prepare_translated(format!("SELECT * FROM {call}"));
            }
            (prepared, _) => self.prepared = Some((sql, prepared?)),
        }
        Ok(())
    }

    /// Runs a query of uvsh's own.
    pub fn ask(&mut self, sql: &str, values: &[Value]) -> Sql {
        (self.prepared, self.rows) = (None, None);
        self.prepare_translated(sql.into())?;
        let values: Vec<Raw> = values.iter().map(|value| Raw(Some(value.bytes().to_vec()), Format::Text)).collect();
        self.run(&values, Access::Any)
    }

    pub fn execute(&mut self, vm: &mut Context) -> Sql {
        self.rows = None;
        let empty_is_null = self.connection.borrow().empty_is_null;
        let datum =
            |given: Option<(Value, i64)>| given.map_or(Datum::Null, |(value, _)| Datum::Text(value.bytes().to_vec()));
        let count = self.local.as_ref().map_or(0, Local::parameters);
        let given: Vec<_> =
            (0..count).map(|at| self.parameter(vm, at, empty_is_null).map(datum)).collect::<Sql<_>>()?;
        if let Some(local) = &mut self.local {
            return local.run(vm.session, &given).map(|ran| (self.count, self.rows) = ran);
        }
        let statement = self.prepared()?.clone();
        let mut connection = self.connection.borrow_mut();
        let only_reads = vm.session.store.in_transaction() && !connection.is_private;
        if only_reads && statement.columns().is_empty() {
            return Err(beyond_rollback());
        }
        let mut values = Vec::new();
        for (at, wanted) in statement.params().iter().enumerate() {
            let given = self.parameter(vm, at, connection.empty_is_null)?;
            values.push(Raw(given.map(|(value, basic_type)| to_server(value, basic_type, wanted)), Format::Text));
        }
        if connection.commits_by_hand && !connection.in_transaction {
            connection.client()?.batch_execute("BEGIN")?;
            connection.in_transaction = true;
        }
        drop(connection);
        let is_write = |failed: &Diagnostic| only_reads && failed.state == SqlState::READ_ONLY_SQL_TRANSACTION.code();
        let done = self.run(&values, if only_reads { Access::ReadOnly } else { Access::Any });
        done.map_err(|failed| if is_write(&failed) { beyond_rollback() } else { failed })
    }

    fn run(&mut self, values: &[Raw], mut access: Access) -> Sql {
        let (statement, mut connection) = (self.prepared()?.clone(), self.connection.borrow_mut());
        let sql = self.prepared.as_ref().map_or("", |prepared| &prepared.0);
        let words: Vec<String> = sql.split_whitespace().take(3).map(str::to_ascii_uppercase).collect();
        let starts_with = |known: &[&str]| words.first().is_some_and(|first| known.contains(&first.as_str()));
        let ends = starts_with(&["COMMIT", "END", "ROLLBACK", "ABORT"]) && !words.contains(&"TO".into());
        let begins = starts_with(&["BEGIN", "START"]);
        if ends
            || begins
            || starts_with(&["SAVEPOINT", "RELEASE", "ROLLBACK"])
            || words.starts_with(&["SET", "TRANSACTION"].map(String::from))
        {
            access = Access::Steering;
        }
        connection.in_transaction &= !ends;
        (self.count, self.rows) = connection.attempt(access, |client| match statement.columns() {
            [] => Ok((client.execute(&statement, &sql_rows::borrowed(values))? as usize, None)),
            _ => sql_rows::query(client, sql, &statement, values).map(|rows| (rows.len(), Some(rows.into()))),
        })?;
        connection.in_transaction |= begins;
        Ok(())
    }

    /// Puts the next row in the bound variables, if there is one.
    pub fn fetch(&mut self, vm: &mut Context) -> Sql<bool> {
        let rows = self.rows.as_mut().ok_or_else(|| problem("24000", "The statement has no result."))?;
        let Some(row) = rows.pop_front() else { return Ok(false) };
        let null = if self.connection.borrow().empty_is_null { Value::EMPTY } else { Value::Null };
        for (at, text) in row.into_iter().enumerate() {
            let Some((basic_type, binding)) = self.columns.get(&(at + 1)) else { continue };
            let value = match (text, &self.prepared) {
                (None, _) => null.clone(),
                (Some(text), Some((_, prepared))) => from_server(text, *basic_type, prepared.columns()[at].type_()),
                (Some(text), None) => text.into(),
            };
            vm.write_bound(binding, value).ok_or_else(unreachable_variable)?;
        }
        Ok(true)
    }
}
