//! UniVerse SQL over any file, by its dictionary.
//!
//! `syntax` parses a statement, `translate` resolves it into a query for SQLite, and `engine` runs that over our files.
//! Results go to RetrieVe's report writer, and changes to the store, which calls `guard` for triggers and constraints.
//! Nothing here decodes a dictionary item, or chooses among a file's indexes.

mod changes;
pub mod constraints;
mod engine;
pub mod guard;
mod literals;
pub mod report;
pub mod rules;
mod schema;
mod storing;
pub mod syntax;
mod table;
mod translate;
pub mod values;
mod views;

pub use engine::Engine;
use syntax::tree::{Command, Statement};
pub use translate::{Output, Purpose};
use translate::{Request, translate};
use values::Datum;

use crate::error::{Error, ErrorKind, Result};
use crate::retrieve::keywords::Keyword;
use crate::session::Session;
use crate::value::display::{visible, width};

const PREFIX: &str = "UniVerse/SQL";
/// How much of a long line is shown on each side of an error.
const CONTEXT_BYTES: usize = 60;

pub enum Outcome {
    /// A query that is ready to give its rows.
    Rows(Vec<Output>, Box<Engine>),
    /// How many rows were changed, and what says so.
    Done(usize, String),
}

/// Runs a statement, or for a SELECT gets it ready. If it fails, nothing has changed.
pub fn execute(
    session: &mut Session,
    statement: &Statement,
    parameters: &[Datum],
    purpose: Purpose,
) -> Result<Outcome> {
    let uses_indexes = !statement.options.has(Keyword::NoIndex);
    let request = Request { parameters, uses_indexes, ..Request::of(&statement.text, purpose) };
    let outcome = match &statement.command {
        Command::Select(query) => {
            let translation = translate(session, query, request)?;
            return Ok(Outcome::Rows(translation.outputs.clone(), Box::new(Engine::new(session, translation)?)));
        }
        Command::Insert { .. } | Command::Update(..) | Command::Delete(_) => {
            changes::run(session, statement, parameters)
        }
        _ => schema::run(session, statement).map(|said| (0, said)),
    };
    outcome.map(|(count, said)| Outcome::Done(count, format!("{PREFIX}: {said}")))
}

/// The columns of a statement's result, without running it.
pub fn describe(session: &mut Session, statement: &Statement) -> Result<Vec<Output>> {
    let Command::Select(query) = &statement.command else { return Ok(Vec::new()) };
    let (parameters, records) = (&vec![Datum::Null; statement.parameters], Some(table::Scope::WholeFile));
    Ok(translate(session, query, Request { parameters, records, ..Request::of(&statement.text, Purpose::Values) })?
        .outputs)
}

/// The answer to GRANT and REVOKE.
pub fn no_privileges() -> Error {
    let why = "uvsh keeps no privileges, so it has no GRANT or REVOKE. File permissions say who may use an account.";
    Error::new(ErrorKind::Unsupported, why).at(PREFIX)
}

/// An error that shows its line of the statement, with a caret.
fn problem(kind: ErrorKind, text: &[u8], at: usize, why: impl Into<String>) -> Error {
    placed(Error::new(kind, why), text, at)
}

fn placed(error: Error, text: &[u8], at: usize) -> Error {
    let (before, after) = text.split_at(at.min(text.len()));
    let before = before.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
    let after = after.split(|byte| *byte == b'\n').next().unwrap_or_default();
    let before = visible(&before[before.len().saturating_sub(CONTEXT_BYTES)..]);
    let (after, indent) = (visible(&after[..after.len().min(CONTEXT_BYTES)]), " ".repeat(width(before.as_bytes())));
    error.reworded(|why| format!("{PREFIX}: {why}\n    {before}{after}\n    {indent}^"))
}

/// A name as a statement spells it, whatever it holds.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
