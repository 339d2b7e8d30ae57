//! A parsed PROC.

use std::cmp::Ordering;

/// A field's number: written out, or taken from another field.
#[derive(Debug, Clone)]
pub enum Index {
    Number(usize),
    Of(Box<Reference>),
}

#[derive(Debug, Clone)]
pub enum Reference {
    /// `%n`: the primary input buffer.
    Input(Index),
    /// `#n`: the active output buffer.
    Output(Index),
    /// `&b.n`; `&n` is the fast buffer, which is number 0.
    File(Index, Index),
    /// `!n`: the next entry of a select list.
    Select(Index),
}

/// A part of the active input buffer, as the A command names it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extract {
    pub start: Start,
    pub length: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default)]
pub enum Start {
    #[default]
    Pointer,
    Field(usize),
    Column(usize),
}

#[derive(Debug, Clone)]
pub enum Operand {
    Text(Vec<u8>),
    Reference(Reference),
    /// `ref:code:`
    Output(Reference, Vec<u8>),
    /// `ref;code;`
    Input(Reference, Vec<u8>),
    Extract(Extract),
}

/// What the A command puts around its text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Surround {
    Blanks,
    Nothing,
    Byte(u8),
}

#[derive(Debug, Clone)]
pub enum Target {
    Label(Operand),
    NextMark,
    LastMark,
}

#[derive(Debug, Clone)]
pub enum Subject {
    Value(Operand),
    /// `E`
    Error,
    /// `S[n]`
    List(usize),
}

#[derive(Debug, Clone)]
pub enum Candidate {
    Value(Operand),
    Pattern(Vec<u8>),
}

#[derive(Debug, Clone)]
pub enum Test {
    Exists(bool),
    /// `=` (true) or `#` (false).
    Among(bool, Vec<Candidate>),
    Order(fn(Ordering) -> bool, Operand),
}

#[derive(Debug, Clone)]
pub struct Condition {
    pub subject: Subject,
    pub test: Test,
    pub is_numeric: bool,
}

/// One item of MV's source.
#[derive(Debug, Clone)]
pub enum Source {
    /// Parts joined by `*`.
    Joined(Vec<Operand>),
    /// Leaves the destination field as it is.
    Skip,
    /// `*` or `*n`: the fields after the last file reference.
    Following(Option<usize>),
    /// `_`
    Truncate,
}

#[derive(Debug, Clone)]
pub enum Step {
    Push(Operand),
    Operator(u8),
    /// `?ref`, or `?P` for the field at the pointer.
    Store(Option<Reference>),
}

/// One element of T or L.
#[derive(Debug, Clone)]
pub enum Element {
    Value(Operand),
    Position(Option<Operand>, Option<Operand>),
    /// `+`
    SameLine,
    /// A number alone: blank lines.
    Lines(usize),
    /// A word, by its first letter in upper case, with the number or reference that follows `I`, `S` or `X`.
    Letter(u8, Option<Operand>),
}

/// `[DICT] file [id]`, each word of which may be a reference.
#[derive(Debug, Clone, Default)]
pub struct Place {
    pub is_dictionary: bool,
    pub file: Option<Operand>,
    pub id: Option<Operand>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Process {
    pub shows: bool,
    pub hushes: bool,
    pub exits: bool,
    pub waits: bool,
    pub lock: Option<usize>,
}

#[derive(Debug, Clone)]
pub enum Op {
    Nothing,
    /// A line that could not be parsed fails only if it is reached, since old PROCs keep notes between their lines.
    Invalid(String),
    UseSecondaryInput(bool),
    UseStack(bool),
    PointAtField(Index),
    PointAtColumn(Index),
    Forward,
    Back,
    BackOutput,
    ResetInput(Start),
    ResetOutput,
    Copy(Extract, Surround),
    /// H; `true` if a blank came before a reference.
    Append(bool, Operand),
    Insert {
        text: Operand,
        keeps_blanks: bool,
    },
    /// `IH\` empties a field, and `IH \` (true) adds an empty one.
    InsertEmpty(bool),
    Move(Reference, Vec<Source>),
    AddValue(Reference, Operand),
    DeleteValue(Reference, Operand),
    Add(i64),
    Calculate(Vec<Step>),
    Prompt {
        sign: Option<u8>,
        into: Option<Reference>,
        is_secondary: bool,
        keeps_blanks: bool,
    },
    ReadTape {
        from_ebcdic: bool,
        flips_high_bit: bool,
        unit: usize,
    },
    Display {
        field: Option<Index>,
        length: Option<usize>,
        ends_line: bool,
    },
    /// O, with its line end if it has one.
    Write(Vec<u8>),
    Terminal(Vec<Element>),
    Print(Vec<Element>),
    Heading(Vec<Element>),
    Go(Target),
    Gosub(Operand),
    EndSubroutine(usize),
    Mark,
    /// One command, or one for each candidate.
    If(Condition, Vec<Op>),
    Link {
        place: Place,
        label: Option<Operand>,
        returns: bool,
    },
    Return(usize),
    Exit(Vec<u8>),
    Quit(Vec<u8>),
    Process(Process),
    UserExit(Vec<u8>),
    Trace(bool),
    Open(Index, Place),
    Read {
        buffer: Index,
        id: Option<Operand>,
        locks: bool,
    },
    ReadFast {
        place: Place,
        locks: bool,
    },
    WriteRecord(Index),
    DeleteRecord(Index),
    ClearBuffer(Index),
    Free(Option<Index>, Option<Operand>),
}

#[derive(Debug)]
pub struct Statement {
    /// Its field in the record.
    pub line: usize,
    pub op: Op,
}

#[derive(Debug)]
pub struct Proc {
    pub source: Vec<u8>,
    /// PQN rather than PQ.
    pub is_new_style: bool,
    pub statements: Vec<Statement>,
    /// The index of the first statement with each label.
    pub labels: rustc_hash::FxHashMap<u64, usize>,
}
