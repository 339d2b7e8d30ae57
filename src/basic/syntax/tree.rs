//! The syntax tree. Every `at` is an offset into the expanded text.

use rustc_hash::FxHashSet;

use crate::basic::builtins::Entry;
use crate::value::number::Number;

/// In place of a global's name: its first two subscripts are its namespace and its name.
pub const IN_NAMESPACE: &str = "[";

#[derive(Debug, Clone, Copy)]
pub struct Name<'a> {
    pub at: u32,
    pub text: &'a str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Concatenate,
    /// True for the orderings in the mask: see `code::when`.
    Compare(u32),
    Matches,
    And,
    Or,
    Format,
}

#[derive(Debug, Clone)]
pub struct Expr<'a> {
    pub at: u32,
    pub kind: ExprKind<'a>,
}

#[derive(Debug, Clone)]
pub enum ExprKind<'a> {
    Number(Number),
    Text(&'a [u8]),
    /// A variable, an equate or, with its `@`, a system variable.
    Name(&'a str),
    /// `name(arguments)`: an array's element or a function's result.
    Apply(&'a str, Vec<Expr<'a>>),
    Extract(Box<Expr<'a>>, Vec<Expr<'a>>),
    Substring(Box<Expr<'a>>, Vec<Expr<'a>>),
    Negate(Box<Expr<'a>>),
    Binary(Operator, Box<[Expr<'a>; 2]>),
    Concatenate(Vec<Expr<'a>>),
    If(Box<[Expr<'a>; 3]>),
    /// In parentheses, so passed by value.
    Group(Box<Expr<'a>>),
    /// `MAT name`, as an argument.
    Array(&'a str),
    /// `^name(subscripts)`.
    Global(&'a str, Vec<Expr<'a>>),
    /// `n++` and its kin.
    Step {
        target: Box<Expr<'a>>,
        by: i64,
        gives_old: bool,
    },
    /// A built-in with syntax of its own, such as READNEXT used as a condition.
    Builtin(&'static Entry, Vec<Expr<'a>>),
    Omitted,
}

pub type Block<'a> = Vec<Statement<'a>>;

#[derive(Debug)]
pub struct Statement<'a> {
    pub at: u32,
    pub kind: StatementKind<'a>,
}

#[derive(Debug, Default)]
pub struct Clauses<'a> {
    pub on_error: Option<Block<'a>>,
    pub locked: Option<Block<'a>>,
    pub then: Option<Block<'a>>,
    pub otherwise: Option<Block<'a>>,
}

#[derive(Debug)]
pub struct Declared<'a> {
    pub name: Name<'a>,
    /// `None` for a scalar; empty for a sparse array.
    pub sizes: Option<Vec<Expr<'a>>>,
}

#[derive(Debug, Clone)]
pub enum Callee<'a> {
    Named(&'a [u8]),
    Indirect(Expr<'a>),
}

#[derive(Debug, Clone)]
pub struct Branches<'a> {
    pub selector: Expr<'a>,
    pub labels: Vec<Name<'a>>,
    pub returns: bool,
}

#[derive(Debug)]
pub struct For<'a> {
    pub counter: Expr<'a>,
    pub start: Expr<'a>,
    pub limit: Expr<'a>,
    pub step: Option<Expr<'a>>,
    pub body: Block<'a>,
    pub next_at: u32,
}

#[derive(Debug)]
pub enum StatementKind<'a> {
    Label(&'a str),
    Assign {
        target: Expr<'a>,
        operator: Option<Operator>,
        value: Expr<'a>,
    },
    Evaluate(Expr<'a>),
    Builtin {
        entry: &'static Entry,
        arguments: Vec<Expr<'a>>,
        clauses: Option<Box<Clauses<'a>>>,
    },
    If {
        condition: Expr<'a>,
        then: Block<'a>,
        otherwise: Block<'a>,
    },
    Case(Vec<(Expr<'a>, Block<'a>)>),
    For(Box<For<'a>>),
    Loop {
        body: Block<'a>,
        repeat_at: u32,
    },
    /// WHILE and UNTIL.
    LeaveWhen {
        condition: Expr<'a>,
        is_true: bool,
    },
    Exit,
    Continue,
    Goto(Name<'a>),
    Gosub(Name<'a>),
    On(Branches<'a>),
    /// INPUTTRAP; the selector is the characters that trap.
    Trap(Branches<'a>),
    Return(Option<Expr<'a>>),
    ReturnTo(Name<'a>),
    End,
    Call {
        callee: Callee<'a>,
        arguments: Vec<Expr<'a>>,
        returns: bool,
    },
    Transaction {
        begin: Box<Statement<'a>>,
        body: Block<'a>,
    },
    Try {
        body: Block<'a>,
        caught: Option<Expr<'a>>,
        handler: Block<'a>,
    },
    Dimension(Vec<Declared<'a>>),
    Common {
        block: &'a [u8],
        variables: Vec<Declared<'a>>,
    },
    Equate(Vec<(Name<'a>, Expr<'a>)>),
    Deffun {
        name: Name<'a>,
        parameters: Option<usize>,
        calling: &'a [u8],
    },
    Null,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum RoutineKind {
    #[default]
    Program,
    Subroutine,
    Function,
}

/// The main body, or a local subroutine or function.
#[derive(Debug, Default)]
pub struct Routine<'a> {
    pub kind: RoutineKind,
    pub name: &'a [u8],
    /// Each with whether it is a `MAT` parameter.
    pub parameters: Vec<(Name<'a>, bool)>,
    pub body: Block<'a>,
    pub end_at: u32,
    /// Every name that a DIM or COMMON dimensions, since a use may come first.
    pub arrays: FxHashSet<&'a str>,
    pub sparse_arrays: FxHashSet<&'a str>,
    /// Those that a DEFFUN has declared so far.
    pub functions: FxHashSet<&'a str>,
    pub traps: usize,
}
