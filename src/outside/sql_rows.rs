//! Gets a statement's rows as the server would print them, in whatever encoding the connection has.
//!
//! A statement with parameters answers in binary. Text and whole numbers are read here, and the server is asked to
//! print the rest, so the statement itself runs once and as it was written.

use std::error::Error;

use postgres::types::private::BytesMut;
use postgres::types::{Format, FromSql, IsNull, ToSql, Type, to_sql_checked};
use postgres::{Client, SimpleQueryMessage, Statement};

use super::sql_statement::Sql;

/// Under the server's limit on the columns of a result.
const VALUES_A_TRIP: usize = 1000;

pub type Row = Vec<Option<Vec<u8>>>;
type Coded<T> = Result<T, Box<dyn Error + Sync + Send>>;

/// A value of any type as it travels; `None` is null.
#[derive(Debug)]
pub struct Raw(pub Option<Vec<u8>>, pub Format);

impl ToSql for Raw {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Coded<IsNull> {
        self.0.iter().for_each(|bytes| out.extend_from_slice(bytes));
        Ok(if self.0.is_some() { IsNull::No } else { IsNull::Yes })
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        self.1
    }

    to_sql_checked!();
}

impl FromSql<'_> for Raw {
    fn from_sql(_: &Type, bytes: &[u8]) -> Coded<Raw> {
        Ok(Raw(Some(bytes.to_vec()), Format::Binary))
    }

    fn from_sql_null(_: &Type) -> Coded<Raw> {
        Ok(Raw(None, Format::Binary))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

pub fn borrowed(values: &[Raw]) -> Vec<&(dyn ToSql + Sync)> {
    values.iter().map(|value| value as _).collect()
}

fn is_text(kind: &Type) -> bool {
    matches!(*kind, Type::TEXT | Type::VARCHAR | Type::BPCHAR | Type::NAME | Type::JSON | Type::UNKNOWN | Type::VOID)
}

fn whole_number(kind: &Type, bytes: &[u8]) -> Option<i64> {
    match *kind {
        Type::INT2 => Some(i16::from_be_bytes(bytes.try_into().ok()?).into()),
        Type::INT4 => Some(i32::from_be_bytes(bytes.try_into().ok()?).into()),
        Type::INT8 => Some(i64::from_be_bytes(bytes.try_into().ok()?)),
        _ => None,
    }
}

pub fn query(client: &mut Client, sql: &str, statement: &Statement, values: &[Raw]) -> Sql<Vec<Row>> {
    let kinds: Vec<&Type> = statement.columns().iter().map(|column| column.type_()).collect();
    let needs_server =
        kinds.iter().any(|kind| !is_text(kind) && !matches!(**kind, Type::INT2 | Type::INT4 | Type::INT8));
    if needs_server && values.is_empty() && printed(client, "SHOW client_encoding")? == [[Some(b"UTF8".to_vec())]] {
        return printed(client, sql);
    }
    let mut rows = binary(client, statement, values)?;
    let mut unread = Vec::new();
    for (cell, kind) in rows.iter_mut().flat_map(|row| row.iter_mut().zip(&kinds)) {
        match cell {
            Some(bytes) if let Some(whole) = whole_number(kind, bytes) => *bytes = whole.to_string().into(),
            Some(_) if !is_text(kind) => unread.push((cell, (*kind).clone())),
            _ => {}
        }
    }
    for batch in unread.chunks_mut(VALUES_A_TRIP) {
        let list: Vec<String> = (1..=batch.len()).map(|number| format!("format('%s', ${number})")).collect();
        let kinds: Vec<Type> = batch.iter().map(|(_, kind)| kind.clone()).collect();
        let printing = client.prepare_typed(&format!("SELECT {}", list.join(", ")), &kinds)?;
        let values: Vec<Raw> = batch.iter_mut().map(|(cell, _)| Raw(cell.take(), Format::Binary)).collect();
        let texts = binary(client, &printing, &values)?.into_iter().flatten();
        batch.iter_mut().zip(texts).for_each(|((cell, _), text)| **cell = text);
    }
    Ok(rows)
}

fn binary(client: &mut Client, statement: &Statement, values: &[Raw]) -> Sql<Vec<Row>> {
    let row = |row: &postgres::Row| (0..row.len()).map(|at| Ok(row.try_get::<_, Raw>(at)?.0)).collect();
    client.query(statement, &borrowed(values))?.iter().map(row).collect()
}

fn printed(client: &mut Client, sql: &str) -> Sql<Vec<Row>> {
    let row = |message: &SimpleQueryMessage| match message {
        SimpleQueryMessage::Row(row) => Some((0..row.len()).map(|at| Ok(row.try_get(at)?.map(Vec::from))).collect()),
        _ => None,
    };
    client.simple_query(sql)?.iter().filter_map(row).collect()
}
