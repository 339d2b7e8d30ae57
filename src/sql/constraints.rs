//! Tests records against their table's constraints. Those that look at other rows are queries like any other.

use std::collections::HashSet;

use super::changes::{self, lock};
use super::rules::{Action, Reference, Rules, Table};
use super::syntax::parse;
use super::table::{Given, Scope, find_file};
use super::translate::{Purpose, Request, translate};
use super::values::{self, Datum};
use super::{Engine, PREFIX, quoted, syntax};
use crate::error::{Error, Result, fail, failure};
use crate::session::Session;
use crate::store::File;
use crate::store::locks::Wait;
use crate::value::display::visible;
use crate::value::{NULL_BYTE, TM, VM, dynamic};

/// An id that no record has. Its lock makes writers take turns where a constraint spans rows.
const TURN: &[u8] = b"\xFFconstraints";

/// The numbers are ICHECK's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Broken {
    SingleValue = 1,
    NotNull,
    NotEmpty,
    RowUnique,
    Unique,
    Check,
    Key,
    Reference,
}

pub struct Fault {
    pub broken: Broken,
    /// The column's field; 0 for the key, or for no one column.
    pub column: usize,
    id: Vec<u8>,
    why: String,
}

impl Fault {
    pub fn error(&self, file: &File) -> Error {
        failure!(
            Constraint,
            "{PREFIX}: \"{}\" in {} breaks a constraint: {}.",
            visible(&self.id),
            file.name(),
            self.why
        )
    }
}

/// The rows of a query whose first source is `records`.
fn ask(session: &mut Session, text: &[u8], records: Scope) -> Result<Vec<Vec<Datum>>> {
    let request = Request { records: Some(records), ..Request::of(text, Purpose::Constraint) };
    let translation = translate(session, &syntax::parse_query(text)?, request)?;
    Engine::new(session, translation)?.all(session)
}

/// The stored id, as an item of the source `alias`. EVAL has no conversion, and the dots keep it from being a number.
fn id_of(alias: &str) -> String {
    format!("{alias}.EVAL \"'.':@ID:'.'\"")
}

fn id_in(row: &[Datum]) -> Vec<u8> {
    let marked = values::stored(row[0].borrowed());
    marked[1..marked.len() - 1].to_vec()
}

/// `one.a = other.x AND ...`
fn equal((one, own): (&str, &[String]), (other, its): (&str, &[String])) -> String {
    let pairs = own.iter().zip(its).map(|(own, its)| format!("{one}.{} = {other}.{}", quoted(own), quoted(its)));
    pairs.collect::<Vec<_>>().join(" AND ")
}

/// The table as a source, with a row for each value if any of these columns has several.
fn source(name: &str, table: Option<&Table>, columns: &[String], alias: &str) -> String {
    let is_multivalued = |name: &&String| {
        table.and_then(|table| table.column(name.as_bytes())).is_some_and(|column| column.is_multivalued)
    };
    match columns.iter().find(is_multivalued) {
        Some(column) => format!("UNNEST {} ON {} {alias}", quoted(name), quoted(column)),
        None => format!("{} {alias}", quoted(name)),
    }
}

fn fault_in_record(table: &Table, id: &[u8], record: &[u8], only: Option<usize>) -> Option<Fault> {
    let fault = |broken, column, why| Some(Fault { broken, column, id: id.to_vec(), why });
    let parts: Vec<_> = id.split(|byte| *byte == TM).collect();
    if only.is_none_or(|column| column == 0)
        && !table.key.is_empty()
        && (parts.len() != table.key.len() || parts.iter().any(|part| matches!(part, [] | [NULL_BYTE])))
    {
        return fault(Broken::Key, 0, format!("its key needs a value for {}", table.key.join(", ")));
    }
    table.stored().filter(|(number, _)| only.is_none_or(|only| only == *number)).find_map(|(number, column)| {
        let (values, name) =
            (dynamic::field(record, number).split(|byte| *byte == VM).collect::<Vec<_>>(), &column.name);
        let (broken, why) = match () {
            _ if values.len() > 1 && !column.is_multivalued => (Broken::SingleValue, "takes one value"),
            _ if column.refuses_null && values.contains(&&[NULL_BYTE][..]) => (Broken::NotNull, "is NOT NULL"),
            _ if column.refuses_empty && values.contains(&&[][..]) => (Broken::NotEmpty, "is NOT EMPTY"),
            _ if column.is_row_unique && values.iter().collect::<HashSet<_>>().len() < values.len() => {
                (Broken::RowUnique, "is ROWUNIQUE")
            }
            _ => return None,
        };
        fault(broken, number, format!("{name} {why}"))
    })
}

/// The first constraint that one of the records breaks, or would if it were written; with `only`, in that field.
pub fn first_fault(
    session: &mut Session,
    file: &File,
    rules: &Rules,
    records: &Given,
    only: Option<usize>,
) -> Result<Option<Fault>> {
    let (name, table) = (file.name(), rules.table.as_ref());
    if let Some(fault) =
        table.and_then(|table| records.iter().find_map(|(id, record)| fault_in_record(table, id, record, only)))
    {
        return Ok(Some(fault));
    }
    let number_of = |column: Option<&String>| table.zip(column).map_or(0, |(table, column)| table.number_of(column));
    let (own_id, mut tests) = (id_of("N"), Vec::new());
    for columns in rules.uniques() {
        let (own, others) = (source(&name, table, columns, "N"), source(&name, table, columns, "O"));
        let same = equal(("O", columns), ("N", columns));
        let query =
            format!("SELECT {own_id} FROM {own} WHERE EXISTS (SELECT 1 FROM {others} WHERE {same} AND O.@ID <> N.@ID)");
        tests.push((
            query.into_bytes(),
            Broken::Unique,
            number_of(columns.first()),
            format!("{} is UNIQUE", columns.join(", ")),
        ));
    }
    for (test, column) in table.iter().flat_map(|table| &table.checks) {
        let start = format!("SELECT {} FROM {} WHEN NOT (", id_of("").trim_start_matches('.'), quoted(&name));
        tests.push((
            [start.as_bytes(), test, b"\n)"].concat(),
            Broken::Check,
            number_of(column.as_ref()),
            format!("CHECK ({})", visible(test)),
        ));
    }
    for Reference { columns, table: other, targets, .. } in table.iter().flat_map(|table| &table.references) {
        let is_multivalued = |column: &String| {
            table.and_then(|table| table.column(column.as_bytes())).is_some_and(|column| column.is_multivalued)
        };
        // A multivalued column with no values refers to nothing.
        let given = |column: &String| {
            format!("N.{} {} AND ", quoted(column), if is_multivalued(column) { "<> ''" } else { "IS NOT NULL" })
        };
        let (own, given, same) = (
            source(&name, table, columns, "N"),
            columns.iter().map(given).collect::<String>(),
            equal(("O", targets), ("N", columns)),
        );
        let query = format!(
            "SELECT {own_id} FROM {own} WHERE {given}NOT EXISTS (SELECT 1 FROM {} O WHERE {same})",
            quoted(other)
        );
        tests.push((
            query.into_bytes(),
            Broken::Reference,
            number_of(columns.first()),
            format!("{} must be in {other}", columns.join(", ")),
        ));
    }
    for (query, broken, column, why) in tests.into_iter().filter(|test| only.is_none_or(|only| only == test.2)) {
        if let Some(row) = ask(session, &[&query[..], b" FIRST 1"].concat(), Scope::Given(records.clone()))?.first() {
            return Ok(Some(Fault { broken, column, id: id_in(row), why }));
        }
    }
    Ok(None)
}

/// Fails if the records that have changed, each given with what it was before, now break a constraint. It carries out
/// ON DELETE. It must run in the transaction of the changes.
pub fn enforce(session: &mut Session, file: &File, changed: Vec<(Vec<u8>, Option<Vec<u8>>)>) -> Result<()> {
    let rules = Rules::of(file)?;
    let references = rules.table.iter().flat_map(|table| &table.references);
    if rules.uniques().next().is_some() || !rules.referrers.is_empty() {
        lock(session, file, TURN, Wait::Forever)?;
    }
    for reference in references {
        find_file(session, reference.table.as_bytes())?
            .iter()
            .try_for_each(|(_, other)| lock(session, other, TURN, Wait::Forever))?;
    }
    let (mut present, mut replaced, mut deleted) = (Vec::new(), Vec::new(), Vec::new());
    for (id, old) in changed {
        let new = file.read(&id)?;
        (if new.is_some() { &mut replaced } else { &mut deleted }).extend(old.map(|old| (id.clone(), old)));
        present.extend(new.map(|new| (id, new)));
    }
    if !present.is_empty()
        && let Some(fault) = first_fault(session, file, &rules, &present.into(), None)?
    {
        return Err(fault.error(file));
    }
    let (replaced, deleted): (Given, Given) = (replaced.into(), deleted.into());
    for referrer in &rules.referrers {
        let Some(table) = find_file(session, referrer.as_bytes())?
            .map(|(_, other)| Rules::of(&other))
            .transpose()?
            .and_then(|rules| rules.table)
        else {
            continue;
        };
        for reference in table.references.iter().filter(|reference| reference.table == file.name()) {
            settle(session, (referrer, &table), reference, &deleted, reference.on_delete)?;
            if rules.table.as_ref().is_none_or(|own| own.key != reference.targets) {
                settle(session, (referrer, &table), reference, &replaced, Action::Refuse)?;
            }
        }
    }
    Ok(())
}

/// Deals with the rows of `referrer` that refer to values which these old records had, and no record has now.
fn settle(
    session: &mut Session,
    (referrer, table): (&str, &Table),
    reference: &Reference,
    old: &Given,
    action: Action,
) -> Result<()> {
    if old.is_empty() {
        return Ok(());
    }
    let Reference { columns, table: own, targets, .. } = reference;
    let (rows, parent) = (source(referrer, Some(table), columns, "R"), quoted(own));
    let query = format!(
        "SELECT {}, {} FROM {parent} P CROSS JOIN {rows} WHERE {} AND NOT EXISTS (SELECT 1 FROM {parent} O WHERE {})",
        id_of("R"),
        if rows.starts_with("UNNEST") { "R.@ASSOC_ROW" } else { "0" },
        equal(("R", columns), ("P", targets)),
        equal(("O", targets), ("P", targets)),
    );
    let mut orphans = ask(session, query.as_bytes(), Scope::Given(old.clone()))?;
    // Later positions go first, so that the earlier ones keep their numbers.
    orphans.sort_by_key(|row| if let Datum::Int(position) = row[1] { -position } else { 0 });
    for row in orphans {
        let (id, is_position) = (id_in(&row), row[1] != Datum::Int(0));
        let target = quoted(&if is_position { format!("{referrer}_{}", columns[0]) } else { referrer.to_owned() });
        let nulls = columns.iter().map(|column| format!("{} = NULL", quoted(column))).collect::<Vec<_>>().join(", ");
        let statement = match action {
            Action::Refuse => fail!(
                Constraint,
                "{PREFIX}: \"{}\" in {referrer} refers to a row of {own} that would be gone.",
                visible(&id)
            ),
            Action::Cascade => format!("DELETE FROM {target}"),
            Action::SetNull => format!("UPDATE {target} SET {nulls}"),
        };
        let filter = if is_position { " WHERE @ID = ? AND @ASSOC_ROW = ?" } else { " WHERE @ID = ?" };
        changes::run(session, &parse((statement + filter).as_bytes())?, &[Datum::Text(id), row[1].clone()])?;
    }
    Ok(())
}
