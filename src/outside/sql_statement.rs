//! Connections and statements of the SQL client. Values go both ways as text, and never become part of a statement.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::error::Error as StdError;
use std::rc::Rc;

use jiff::civil::{Date, Time, date};
use postgres::types::private::BytesMut;
use postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};
use postgres::{Client, SimpleQueryMessage};

use crate::basic::{Binding, Context};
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
    pub commits_by_hand: bool,
    pub in_transaction: bool,
    /// The program has said that BASIC's transactions are not meant to cover this connection.
    pub is_private: bool,
    pub empty_is_null: bool,
}

impl Connection {
    pub fn client(&mut self) -> Sql<&mut Client> {
        let why = "No data source is connected. uvsh has no SQL of its own: SQLConnect reaches PostgreSQL.";
        self.client.as_mut().ok_or_else(|| problem("08003", why))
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

#[derive(Debug)]
struct Text(Option<Vec<u8>>);

impl ToSql for Text {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn StdError + Sync + Send>> {
        self.0.iter().for_each(|bytes| out.extend_from_slice(bytes));
        Ok(if self.0.is_some() { IsNull::No } else { IsNull::Yes })
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

type Row = Vec<Option<String>>;

#[derive(Default)]
pub struct Statement {
    pub connection: Rc<RefCell<Connection>>,
    prepared: Option<(String, postgres::Statement)>,
    /// By number: the type of BASIC data, and the variable.
    pub columns: BTreeMap<usize, (i64, Binding)>,
    pub parameters: BTreeMap<usize, (i64, Binding)>,
    pub rows: Option<VecDeque<Row>>,
    pub count: usize,
    pub cursor_name: String,
}

/// Turns each `?` outside quotes and comments into PostgreSQL's `$1`, `$2` and so on.
fn number_markers(sql: &str) -> String {
    let (mut numbered, mut rest, mut count): (String, &str, usize) = (String::new(), sql, 0);
    while let Some(first) = rest.chars().next() {
        let quoted = [("'", "'"), ("\"", "\""), ("$$", "$$"), ("--", "\n"), ("/*", "*/")]
            .into_iter()
            .find(|(open, _)| rest.starts_with(open));
        let length = quoted.map_or(first.len_utf8(), |(open, close)| {
            rest[open.len()..].find(close).map_or(rest.len(), |end| open.len() + end + close.len())
        });
        if first == '?' {
            count += 1;
            numbered += &format!("${count}");
        } else {
            numbered += &rest[..length];
        }
        rest = &rest[length..];
    }
    numbered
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

fn from_server(text: String, basic_type: i64, given: &Type) -> Value {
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
    converted.unwrap_or_else(|| text.into())
}

impl Statement {
    pub fn prepared(&self) -> Sql<&postgres::Statement> {
        self.prepared.as_ref().map(|prepared| &prepared.1).ok_or_else(|| problem("S1010", "No statement is prepared."))
    }

    pub fn prepare(&mut self, sql: &[u8]) -> Sql {
        (self.prepared, self.rows) = (None, None);
        let sql = str::from_utf8(sql).map_err(|_| problem("22021", "The statement is not UTF-8."))?;
        let sql = number_markers(sql.trim_end_matches([';', ' ', '\n']));
        let statement = self.connection.borrow_mut().client()?.prepare(&sql)?;
        self.prepared = Some((sql, statement));
        Ok(())
    }

    pub fn execute(&mut self, vm: &mut Context) -> Sql {
        self.rows = None;
        let statement = self.prepared()?.clone();
        let sql = self.prepared.as_ref().map_or("", |prepared| &prepared.0);
        let (mut connection, width) = (self.connection.borrow_mut(), statement.columns().len());
        if vm.session.store.in_transaction() && width == 0 && !connection.is_private {
            return Err(problem(
                "25000",
                "A BASIC transaction cannot undo this. Set SQL.TX.PRIVATE, and use SQLTransact.",
            ));
        }
        let mut values = Vec::new();
        for (at, wanted) in statement.params().iter().enumerate() {
            let unbound = || problem("07001", format!("Parameter {} is not bound to a variable with a value.", at + 1));
            let (basic_type, binding) = self.parameters.get(&(at + 1)).ok_or_else(unbound)?;
            let value = vm.read_bound(binding).ok_or_else(unreachable_variable)?;
            let value =
                Some(value).filter(Value::is_assigned).and_then(|value| vm.text(value).ok()).ok_or_else(unbound)?;
            let is_null = value.bytes() == Value::Null.bytes() || connection.empty_is_null && value.byte_length() == 0;
            values.push(Text((!is_null).then(|| to_server(value, *basic_type, wanted))));
        }
        let values: Vec<&(dyn ToSql + Sync)> = values.iter().map(|value| value as _).collect();
        if connection.commits_by_hand && !connection.in_transaction {
            connection.client()?.batch_execute("BEGIN")?;
            connection.in_transaction = true;
        }
        let client = connection.client()?;
        if width == 0 {
            self.count = client.execute(&statement, &values)? as usize;
            return Ok(());
        }
        let rows: VecDeque<Row> = if values.is_empty() {
            let row = |message: SimpleQueryMessage| match message {
                SimpleQueryMessage::Row(row) => Some((0..row.len()).map(|at| row.get(at).map(String::from)).collect()),
                _ => None,
            };
            client.simple_query(sql)?.into_iter().filter_map(row).collect()
        } else {
            // With parameters, results come in binary, so the server is asked to make them text.
            let list = |suffix: &str| (0..width).map(|at| format!("c{at}{suffix}")).collect::<Vec<String>>().join(", ");
            let as_text =
                format!("WITH uvsh_result ({}) AS ({sql}\n) SELECT {} FROM uvsh_result", list(""), list("::text"));
            client.query(&as_text, &values)?.iter().map(|row| (0..width).map(|at| row.get(at)).collect()).collect()
        };
        (self.count, self.rows) = (rows.len(), Some(rows));
        Ok(())
    }

    /// Puts the next row in the bound variables, if there is one.
    pub fn fetch(&mut self, vm: &mut Context) -> Sql<bool> {
        let rows = self.rows.as_mut().ok_or_else(|| problem("24000", "The statement has no result."))?;
        let Some(row) = rows.pop_front() else { return Ok(false) };
        let null = if self.connection.borrow().empty_is_null { Value::EMPTY } else { Value::Null };
        for (at, (text, column)) in row.into_iter().zip(self.prepared()?.columns()).enumerate() {
            let Some((basic_type, binding)) = self.columns.get(&(at + 1)) else { continue };
            let value = text.map_or(null.clone(), |text| from_server(text, *basic_type, column.type_()));
            vm.write_bound(binding, value).ok_or_else(unreachable_variable)?;
        }
        Ok(true)
    }
}
