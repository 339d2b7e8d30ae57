//! The syntax tree. Every `at` is an offset into the statement.

use crate::retrieve::query::Clauses;
use crate::sql::rules::{Declared, Table, Trigger};

#[derive(Debug, Clone)]
pub struct Name {
    pub text: Vec<u8>,
    pub at: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Upper,
    Lower,
    /// With whether it trims the start, and the end.
    Trim(bool, bool),
    Substring,
    Length,
    Abs,
    Coalesce,
    NullIf,
    Today,
    Now,
    User,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    Sum,
    Average,
    Smallest,
    Largest,
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub at: usize,
    pub kind: ExprKind,
}

#[derive(Debug, Clone)]
pub enum ExprKind {
    Null,
    Number(Vec<u8>),
    Text(Vec<u8>),
    /// Counted from 0.
    Parameter(usize),
    Column(Vec<u8>),
    /// The id of the first source, exactly as it is stored. No text spells this.
    Id,
    /// An I-descriptor's expression, and the source whose dictionary it uses.
    Eval(Option<Vec<u8>>, Vec<u8>),
    /// `<a, b>`.
    Values(Vec<Expr>),
    Negate(Box<Expr>),
    /// One of `+ - * /`.
    Arithmetic(u8, Box<[Expr; 2]>),
    Concatenate(Box<[Expr; 2]>),
    Call(Function, Vec<Expr>),
    Cast(Box<Expr>, Declared),
    /// With no argument it is `COUNT(*)`.
    Aggregate {
        aggregate: Aggregate,
        is_distinct: bool,
        argument: Option<Box<Expr>>,
    },
    Case {
        subject: Option<Box<Expr>>,
        arms: Vec<(Expr, Expr)>,
        otherwise: Option<Box<Expr>>,
    },
    Subquery(Box<Query>),
    Exists(Box<Query>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Test(Box<Test>),
}

#[derive(Debug, Clone)]
pub struct Test {
    pub subject: Expr,
    pub needs_every_value: bool,
    pub is_negated: bool,
    pub check: Check,
}

#[derive(Debug, Clone)]
pub enum Check {
    Compare(Comparison, Expr),
    Between(Expr, Expr),
    In(Vec<Expr>),
    InQuery(Query),
    /// With `true` for ALL, and `false` for ANY.
    Quantified(Comparison, bool, Query),
    /// The pattern, and the escape character.
    Like(Expr, Option<u8>),
    Said(Expr),
    IsNull,
}

/// How a column is to be shown.
#[derive(Debug, Clone, Default)]
pub struct Qualifiers {
    pub alias: Option<Vec<u8>>,
    pub format: Option<Name>,
    pub conversion: Option<Name>,
    pub heading: Option<Vec<u8>>,
}

#[derive(Debug, Clone)]
pub enum Item {
    /// `*`, or `source.*`.
    Every(Name),
    /// With its text, which is its heading if it has no other.
    One(Expr, Vec<u8>, Qualifiers),
}

#[derive(Debug, Clone, Default)]
pub enum Records {
    #[default]
    All,
    Ids(Vec<Vec<u8>>),
    List(usize),
}

#[derive(Debug, Clone)]
pub enum Origin {
    /// The name starts with `DICT ` for a dictionary.
    File {
        name: Name,
        unnested: Option<Name>,
        records: Records,
    },
    Query(Box<Query>),
}

#[derive(Debug, Clone)]
pub struct Source {
    pub origin: Origin,
    pub alias: Option<Vec<u8>>,
    pub is_outer: bool,
    pub on: Option<Expr>,
}

#[derive(Debug, Clone, Default)]
pub struct Select {
    pub at: usize,
    pub is_distinct: bool,
    pub items: Vec<Item>,
    pub sources: Vec<Source>,
    pub filter: Option<Expr>,
    pub when: Option<Expr>,
    pub groups: Vec<Expr>,
    pub having: Option<Expr>,
    pub has_aggregates: bool,
}

#[derive(Debug, Clone)]
pub struct Query {
    pub first: Select,
    /// Each with its operator, such as `UNION ALL`.
    pub others: Vec<(&'static str, Select)>,
    /// Each with whether it descends.
    pub order: Vec<(Expr, bool)>,
    pub most: Option<usize>,
}

impl Query {
    pub fn of(first: Select) -> Query {
        Query { first, others: Vec::new(), order: Vec::new(), most: None }
    }
}

/// The rows that an UPDATE or a DELETE works on.
#[derive(Debug, Clone)]
pub struct Target {
    pub source: Source,
    pub filter: Option<Expr>,
    pub when: Option<Expr>,
}

pub enum Command {
    Select(Query),
    /// With no query, the rows are the lists of values. An absent value is the column's default.
    Insert {
        file: Name,
        columns: Vec<Name>,
        rows: Vec<Vec<Option<Expr>>>,
        query: Option<Query>,
    },
    Update(Target, Vec<(Name, Option<Expr>)>),
    Delete(Target),
    CreateTable(Name, Table),
    /// What is to be added.
    AlterTable(Name, Table),
    /// Its columns, its query and the query's text.
    CreateView(Name, Vec<Name>, Query, Vec<u8>),
    CreateIndex {
        name: Name,
        file: Name,
        columns: Vec<Name>,
        is_unique: bool,
    },
    CreateTrigger(Name, Trigger),
    /// With whether it cascades.
    DropTable(Name, bool),
    DropView(Name, bool),
    DropIndex(Name),
    /// With no name, all of the file's.
    DropTrigger(Name, Option<Name>),
}

pub struct Statement {
    pub text: Vec<u8>,
    pub command: Command,
    pub parameters: usize,
    /// The options of its report, and `TO SLIST n` as `Keyword::To`.
    pub options: Clauses,
    pub never_waits: bool,
}
