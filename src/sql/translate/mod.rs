//! Turns a query's tree into SQLite's SQL over virtual tables, with every name resolved and every type known.
//!
//! No text of the user's reaches SQLite as SQL: tables and columns go by number, and strings are bound.

mod calls;
mod coercion;
mod expressions;
mod names;
mod narrowing;
mod predicates;
mod selects;
mod spread;

use std::rc::Rc;

use spread::Spread;

use super::problem;
use super::syntax::tree::{Expr, Qualifiers, Query};
use super::table::{Scope as Records, Table};
use super::values::{Datum, Type};
use crate::dictionary::Field;
use crate::error::{Error, ErrorKind, Result};
use crate::session::Session;

/// An expression in SQLite's SQL.
#[derive(Clone)]
pub struct Typed {
    pub sql: String,
    pub kind: Type,
    /// What a literal or a parameter holds.
    pub constant: Option<Datum>,
    /// The column whose conversion and format suit it.
    pub field: Option<Rc<Field>>,
    /// The table, if it is that column and nothing more.
    table: Option<usize>,
    /// Whether it may hold value marks.
    pub is_multivalued: bool,
    /// Whether it may be empty, or text, though its type is numeric.
    is_loose: bool,
    /// How many characters suit it as text.
    pub width: usize,
}

const USUAL_WIDTH: usize = 10;

impl Typed {
    fn new(sql: String, kind: Type) -> Typed {
        let width = USUAL_WIDTH;
        Typed { sql, kind, constant: None, field: None, table: None, is_multivalued: false, is_loose: false, width }
    }

    fn truth(sql: String) -> Typed {
        Typed::new(sql, Type::Number(0))
    }

    /// Another expression that gives values of the same sort.
    fn with_sql(&self, sql: String) -> Typed {
        Typed { sql, constant: None, table: None, ..self.clone() }
    }
}

/// A column of a result.
#[derive(Clone)]
pub struct Output {
    pub name: Vec<u8>,
    pub value: Typed,
    pub shown: Qualifiers,
}

pub struct Translation {
    pub sql: String,
    pub outputs: Vec<Output>,
    /// SQLite calls them t0, t1 and so on.
    pub tables: Vec<Table>,
    pub constants: Vec<Datum>,
    pub uses_indexes: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Values,
    /// A bare column keeps its stored spelling, such as `007`.
    Report,
    /// The same, but with no conversion done early.
    List,
    /// A field with no values has no position to test.
    Constraint,
    /// The rows of an UPDATE with WHEN: one for each passing position, whose number is the last output.
    Positions,
}

pub struct Request<'a> {
    /// What errors point into.
    pub text: &'a [u8],
    pub parameters: &'a [Datum],
    pub purpose: Purpose,
    pub uses_indexes: bool,
    /// The records of the first source, in place of those that it names.
    pub records: Option<Records>,
}

impl<'a> Request<'a> {
    pub fn of(text: &'a [u8], purpose: Purpose) -> Request<'a> {
        Request { text, parameters: &[], purpose, uses_indexes: true, records: None }
    }
}

#[derive(Clone)]
enum Relation {
    Table(usize),
    /// A view or a query, whose outputs are spelled as its reader sees them.
    Derived(Rc<[Output]>),
}

/// The names that one SELECT sees.
#[derive(Default)]
struct Scope {
    sources: Vec<(Vec<u8>, Relation)>,
    /// The tests of WHEN, each with its multivalued fields.
    limiters: Vec<(Expr, Vec<Rc<Field>>)>,
    /// Set where only groups and set functions may be used.
    groups: Option<Vec<String>>,
    /// A column that was used there, and is not yet known to be part of a group's expression.
    ungrouped: Option<(usize, Vec<u8>)>,
}

struct Translator<'a> {
    session: &'a mut Session,
    request: Request<'a>,
    /// The statement, or the view that is being opened.
    text: Vec<u8>,
    tables: Vec<Table>,
    constants: Vec<Datum>,
    /// Outermost first.
    scopes: Vec<Scope>,
    spread: Option<Spread>,
    aliases: usize,
    open_views: usize,
}

pub fn translate<'a>(session: &'a mut Session, query: &Query, request: Request<'a>) -> Result<Translation> {
    let (text, purpose, uses_indexes) = (request.text.to_vec(), request.purpose, request.uses_indexes);
    let (tables, constants, scopes) = Default::default();
    let mut translator =
        Translator { session, request, text, tables, constants, scopes, spread: None, aliases: 0, open_views: 0 };
    let (sql, outputs) = translator.query(query, purpose)?;
    Ok(Translation { sql, outputs, tables: translator.tables, constants: translator.constants, uses_indexes })
}

impl Translator<'_> {
    fn error(&self, kind: ErrorKind, at: usize, why: impl Into<String>) -> Error {
        problem(kind, &self.text, at, why)
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("expressions are translated within a SELECT")
    }

    fn alias(&mut self) -> String {
        self.aliases += 1;
        format!("a{}", self.aliases)
    }

    fn constant(&mut self, value: Datum, kind: Type) -> Typed {
        let (sql, width) = match &value {
            Datum::Null => ("NULL".into(), 0),
            Datum::Int(whole) => (format!("({whole})"), USUAL_WIDTH),
            other => {
                let known = self.constants.iter().take(100).position(|known| known == other);
                let at = known.unwrap_or_else(|| {
                    self.constants.push(other.clone());
                    self.constants.len() - 1
                });
                (format!("?{}", at + 1), if let Datum::Text(text) = other { text.len() } else { USUAL_WIDTH })
            }
        };
        let is_loose = kind.is_numeric() && !matches!(value, Datum::Int(_));
        Typed { constant: Some(value), width, is_loose, ..Typed::new(sql, kind) }
    }
}
