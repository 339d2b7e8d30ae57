//! Parses expanded source into a tree, with nom and no scanner: a word's position says whether it is a keyword.
//!
//! A bad statement is reported and skipped, so one pass finds every error. Nothing here knows what a name refers to.

mod blocks;
mod declarations;
mod expressions;
mod forms;
mod formula;
mod invocations;
mod statements;
pub mod tokens;
pub mod tree;

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashSet;
use tokens::{Complaint, Input, Parsed, Problem, blanks, refuse, split_word};
use tree::{Expr, ExprKind, Routine};

use super::builtins::Entry;
use super::preprocess::Expanded;
use crate::diagnostic::{Diagnostic, Severity};
use crate::flavor::{Rules, Switch};
use crate::limits::NESTING;
use crate::value::display::visible;

pub use forms::FORMS;
pub use formula::parse_formula;

/// The main body, then each local subroutine and function.
pub fn parse(expanded: &Expanded) -> (Vec<Routine<'_>>, Vec<Diagnostic>) {
    let parser = Parser::new(expanded);
    let routines = parser.routines(&expanded.text);
    (routines, parser.diagnostics.into_inner())
}

struct Parser<'a> {
    expanded: &'a Expanded,
    diagnostics: RefCell<Vec<Diagnostic>>,
    depth: Cell<usize>,
    /// The routine being parsed, without its body.
    routine: RefCell<Routine<'a>>,
    /// The word that will close each open block, innermost last.
    closers: RefCell<Vec<&'static str>>,
    /// The statement being matched, whose keywords end an expression.
    statement: Cell<Option<&'static Entry>>,
    /// Whether this is a one-line THEN clause, which may own the next ELSE.
    in_short_then: Cell<bool>,
    /// In an R83 print list, a colon separates items.
    colon_separates: Cell<bool>,
    /// Each `<` found to be less-than. Trying it only once keeps parsing linear.
    less_thans: RefCell<FxHashSet<u32>>,
    /// Whether this is an I-descriptor.
    in_formula: bool,
}

impl<'a> Parser<'a> {
    fn new(expanded: &'a Expanded) -> Parser<'a> {
        Parser {
            expanded,
            diagnostics: RefCell::default(),
            depth: Cell::new(0),
            routine: RefCell::default(),
            closers: RefCell::default(),
            statement: Cell::new(None),
            in_short_then: Cell::new(false),
            colon_separates: Cell::new(false),
            less_thans: RefCell::default(),
            in_formula: false,
        }
    }

    fn has(&self, switch: Switch) -> bool {
        self.expanded.dialect.switches.has(switch)
    }

    fn rules(&self) -> &'static Rules {
        self.expanded.dialect.switches.rules()
    }

    fn at(&self, input: Input) -> u32 {
        (self.expanded.text.len() - blanks(input).len()) as u32
    }

    fn node(&self, input: Input, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { at: self.at(input), kind }
    }

    fn nested<T>(&self, input: Input<'a>, inner: impl FnOnce(Input<'a>) -> Parsed<'a, T>) -> Parsed<'a, T> {
        if let Err(limit) = NESTING.check(self.depth.get() + 1) {
            return refuse(input, format!("this is nested too deeply. {limit}"));
        }
        with(&self.depth, self.depth.get() + 1, || inner(input))
    }

    fn say(&self, at: u32, severity: Severity, message: String) {
        self.record(self.expanded.diagnostic(at, severity, message));
    }

    fn error(&self, at: u32, number: u16, message: String) {
        self.record(self.expanded.numbered_diagnostic(at, Severity::Error, number, message));
    }

    /// Warns, in R83 alone, of something that its own compiler refused.
    fn note_for_r83(&self, input: Input, number: u16, message: &str) {
        if self.rules().syntax.warns_beyond_1985 {
            self.record(self.expanded.numbered_diagnostic(self.at(input), Severity::Warning, number, message.into()));
        }
    }

    fn record(&self, diagnostic: Diagnostic) {
        let mut diagnostics = self.diagnostics.borrow_mut();
        // Warnings must not use up the room, or the parser would give up on a good program.
        if diagnostic.is_error() || diagnostics.len() < super::MOST_DIAGNOSTICS / 2 {
            diagnostics.push(diagnostic);
        }
    }

    fn has_given_up(&self) -> bool {
        self.diagnostics.borrow().len() >= super::MOST_DIAGNOSTICS
    }

    fn diagnose(&self, problem: nom::Err<Problem>) -> Diagnostic {
        let problem = problem_of(problem);
        let at = self.expanded.text.len() - problem.left;
        let message = self.describe(&problem);
        let continuation = match tokens::blanks(&self.expanded.text[at..]) {
            [b'\\', b'\n', ..] => ". To continue the line, use $OPTIONS LINE.CONT.BSLASH",
            [b'|', b'\n', ..] => ". To continue the line, use $OPTIONS LINE.CONT.VBAR",
            _ => "",
        };
        self.expanded.numbered_diagnostic(at as u32, Severity::Error, problem.number, message + continuation)
    }

    fn describe(&self, problem: &Problem) -> String {
        let rest = &self.expanded.text[self.expanded.text.len() - problem.left..];
        let found = match (rest, split_word(rest).0) {
            ([] | [b'\n', ..], _) => "the end of the line".into(),
            ([0xC2, 0xA0, ..] | [0xA0, ..], _) => "a non-breaking space; retype it as a plain one".into(),
            (_, []) => format!("\"{}\"", visible(crate::value::display::truncate(&rest[..rest.len().min(4)], 1))),
            (_, word) => format!("\"{}\"", visible(word)),
        };
        match &problem.complaint {
            Complaint::Expected(what) => format!("expected {what}, but found {found}"),
            Complaint::Missing(token) => format!("expected \"{token}\", but found {found}"),
            Complaint::Said(message) => message.to_string(),
        }
    }
}

fn problem_of(error: nom::Err<Problem>) -> Problem {
    match error {
        nom::Err::Error(problem) | nom::Err::Failure(problem) => problem,
        nom::Err::Incomplete(_) => Problem::new(0, Complaint::Expected("more")),
    }
}

/// Runs `work` with the cell set, then puts its old value back.
fn with<V: Copy, T>(cell: &Cell<V>, value: V, work: impl FnOnce() -> T) -> T {
    let old = cell.replace(value);
    let result = work();
    cell.set(old);
    result
}
