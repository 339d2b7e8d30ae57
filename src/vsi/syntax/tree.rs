//! What the parser makes.

use std::rc::Rc;

use super::At;
use crate::vsi::fault::Severity;
use crate::vsi::types::Type;
use crate::vsi::value::{Operator, Value};

/// In capitals, with its `$` or `%`.
pub type Name = Rc<str>;

#[derive(Debug, Clone)]
pub struct Expr {
    pub at: At,
    pub form: Form,
}

#[derive(Debug, Clone)]
pub enum Form {
    /// Digits whose type OPTION decides.
    Number(Name),
    Literal(Value, TypeName),
    /// `A`, `A(1)` or `A(1)::B`: a variable, an element, a component or a call.
    Path(Vec<Step>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Applied from left to right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// In parentheses, or BY VALUE: a routine cannot change it.
    Copy(Box<Expr>),
    /// An argument or clause that was left out.
    Absent,
}

#[derive(Debug, Clone)]
pub struct Step {
    pub name: Name,
    pub arguments: Option<Vec<Expr>>,
}

impl Step {
    /// For a whole array such as `A(,)`, its number of dimensions.
    pub fn whole_rank(&self) -> Option<usize> {
        self.arguments.as_ref().filter(|list| list.iter().all(Expr::is_absent)).map(Vec::len)
    }
}

impl Expr {
    pub fn integer(at: At, number: i64) -> Expr {
        Expr { at, form: Form::Literal(Value::Integer(number), TypeName::Integer) }
    }

    pub fn is_absent(&self) -> bool {
        matches!(self.form, Form::Absent)
    }

    /// The text of a number, if the expression is no more than that and a sign.
    pub fn signed_digits(&self) -> Option<String> {
        match &self.form {
            Form::Number(digits) => Some(digits.to_string()),
            Form::Negate(inner) if let Form::Number(digits) = &inner.form => Some(format!("-{digits}")),
            _ => None,
        }
    }

    /// The name, if the expression is nothing more.
    pub fn bare_name(&self) -> Option<&Name> {
        match self.steps() {
            [Step { name, arguments: None }] => Some(name),
            _ => None,
        }
    }

    pub fn steps(&self) -> &[Step] {
        if let Form::Path(steps) = &self.form { steps } else { &[] }
    }
}

#[derive(Debug, Clone)]
pub enum TypeName {
    Exactly(Type),
    /// The next three have the sizes that OPTION sets.
    Integer,
    Real,
    Decimal,
    SizedDecimal(Box<(Expr, Expr)>),
    Record(Name),
    Any,
}

#[derive(Debug, Clone)]
pub struct Bound {
    pub lower: Option<Expr>,
    pub upper: Expr,
}

/// One name in a declaration or a parameter list.
#[derive(Debug, Clone)]
pub struct Item {
    pub at: At,
    pub name: Name,
    pub type_name: Option<TypeName>,
    /// Empty for a scalar.
    pub bounds: Vec<Bound>,
    /// What follows `=`: a string's length, or a constant's value.
    pub given: Option<Expr>,
    pub by_value: bool,
}

impl Item {
    pub fn is_fill(&self) -> bool {
        matches!(&*self.name, "FILL" | "FILL$" | "FILL%")
    }
}

#[derive(Debug, Clone)]
pub enum Member {
    Item(Item),
    Group(Item, Vec<Member>),
    Variant(Vec<Vec<Member>>),
}

/// A parameter as EXTERNAL or DECLARE FUNCTION describes it.
#[derive(Debug, Clone)]
pub struct Formal {
    pub type_name: Option<TypeName>,
    pub rank: usize,
    pub is_optional: bool,
    pub by_value: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Routine {
    Program,
    Sub,
    Function,
    Def,
    /// DEF*
    OpenDef,
}

#[derive(Debug, Clone)]
pub struct Heading {
    pub kind: Routine,
    pub item: Item,
    pub parameters: Vec<Item>,
}

#[derive(Debug, Clone)]
pub enum Setting {
    Degrees(bool),
    /// The lower bound of arrays that state none.
    Base(Expr),
    /// `None` is EXPLICIT.
    Variables(Option<TypeName>),
    Constants(TypeName),
    Size(TypeName),
    IntegerOverflow(bool),
    DecimalOverflow(bool),
    DecimalRounding(bool),
    Scale(Expr),
    Handle(Severity),
}

#[derive(Debug, Clone)]
pub enum Declaration {
    Options(Vec<Setting>),
    Variables(Vec<Item>),
    Constants(Vec<Item>),
    Dimension(Vec<Item>),
    Virtual(Expr, Vec<Item>),
    Map(Name, Vec<Item>),
    Common(Name, Vec<Item>),
    MapDynamic(Name, Vec<Item>),
    Record(Name, Vec<Member>),
    /// EXTERNAL SUB, EXTERNAL FUNCTION, or DECLARE FUNCTION for a DEF.
    Routines(Routine, Vec<(Item, Option<Vec<Formal>>)>),
    /// EXTERNAL constants and variables.
    Linked(Vec<Item>),
    Data(Vec<Datum>),
}

#[derive(Debug, Clone)]
pub struct Datum {
    pub text: Vec<u8>,
    pub is_quoted: bool,
}

#[derive(Debug, Clone)]
pub struct Target {
    pub at: At,
    /// A label, or a line number without leading zeros.
    pub name: Name,
}

#[derive(Debug, Clone)]
pub enum Until {
    Limit(Expr),
    /// A condition that must hold for the loop to go on.
    Fails(Expr),
    Holds(Expr),
}

#[derive(Debug, Clone)]
pub enum Case {
    Is(Operator, Expr),
    Range(Expr, Expr),
}

#[derive(Debug, Clone)]
pub enum Printed {
    Value(Expr),
    Comma,
    Semicolon,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Items,
    Line,
    /// INPUT LINE keeps the line's end.
    WholeLine,
}

#[derive(Debug, Clone)]
pub enum Asked {
    /// With whether a comma follows it.
    Prompt(Expr, bool),
    /// The same, for a name, which may turn out to be a constant and so a prompt.
    Variable(Expr, bool),
}

#[derive(Debug, Clone)]
pub struct Moved {
    pub type_name: Option<TypeName>,
    pub variable: Expr,
    pub length: Option<Expr>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Organization {
    #[default]
    Terminal,
    Undefined,
    Sequential,
    Relative,
    Indexed,
    Virtual,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Access {
    None,
    Read,
    Write,
    #[default]
    Modify,
    Scratch,
    Append,
}

/// The clauses of an OPEN that are single words.
#[derive(Debug, Clone, Copy, Default)]
pub struct Manner {
    pub must_exist: bool,
    pub replaces: bool,
    pub organization: Organization,
    pub is_fixed: bool,
    pub is_stream: bool,
    pub access: Access,
    pub allow: Option<Access>,
    pub is_temporary: bool,
    pub keeps_locks: bool,
    /// CONNECT makes it one more stream on a file that is open already.
    pub is_connected: bool,
}

#[derive(Debug, Clone, Default)]
pub struct KeyClause {
    pub segments: Vec<Expr>,
    pub duplicates: bool,
    pub changes: bool,
    pub descending: bool,
}

#[derive(Debug, Clone)]
pub struct Open {
    pub name: Expr,
    pub channel: Expr,
    pub default_name: Expr,
    pub record_size: Expr,
    pub map: Option<Target>,
    pub keys: Vec<KeyClause>,
    pub user_open: Option<Name>,
    pub manner: Manner,
}

/// A statement that only passes values to the run-time system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    CauseError,
    Chain,
    Close,
    Delete,
    Find,
    Free,
    Get,
    Kill,
    Margin,
    Prompt,
    Put,
    Randomize,
    Rename,
    RestoreData,
    RestoreFile,
    Scratch,
    Sleep,
    Stop,
    Unlock,
    Update,
    Wait,
}

#[derive(Debug, Clone)]
pub enum Statement {
    Nothing,
    LineNumber(u32),
    Label(Name),
    Declare(Declaration),
    Begin(Heading),
    /// END SUB and its like, with the result.
    Finish(Routine, Expr),
    Leave(Routine, Expr),
    End,
    Assign(Vec<Expr>, Expr),
    Justify {
        right: bool,
        targets: Vec<Expr>,
        value: Expr,
    },
    Overwrite(Vec<Expr>, Expr),
    Change(Expr, Expr),
    If(Expr, bool),
    Else,
    EndIf,
    For {
        variable: Expr,
        start: Expr,
        step: Option<Expr>,
        until: Until,
    },
    While(Expr, bool),
    Next(Option<Expr>),
    Select(Expr),
    /// No cases is CASE ELSE.
    Case(Vec<Case>),
    EndSelect,
    Exit(Option<Name>),
    Iterate(Option<Name>),
    Goto(Target),
    Gosub(Target),
    Return,
    On {
        index: Expr,
        returns: bool,
        targets: Vec<Target>,
        otherwise: Option<Target>,
    },
    Call(Step),
    When(Option<Target>),
    Use,
    EndWhen,
    Handler(Name),
    EndHandler,
    ExitHandler,
    Retry,
    Continue(Option<Target>),
    /// No target is GO BACK.
    OnError(Option<Target>),
    Resume(Option<Target>),
    Print {
        channel: Expr,
        format: Option<Expr>,
        items: Vec<Printed>,
    },
    Input {
        channel: Expr,
        reading: Reading,
        items: Vec<Asked>,
    },
    Read(Vec<Expr>),
    Open(Box<Open>),
    Move {
        to_buffer: bool,
        channel: Expr,
        items: Vec<Moved>,
    },
    Field(Expr, Vec<(Expr, Expr)>),
    Remap(Name, Vec<Moved>),
    MatAssign(Expr, Expr),
    MatRead(Vec<Expr>),
    MatInput(Expr, Reading, Vec<Expr>),
    MatPrint(Expr, Vec<Printed>),
    Act(Action, Vec<Expr>),
    Several(Vec<Statement>),
}

#[derive(Debug, Clone)]
pub struct Placed {
    pub at: At,
    pub statement: Statement,
}
