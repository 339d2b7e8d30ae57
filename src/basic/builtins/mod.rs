//! The built-in functions, statements, `!` subroutines and @variables, a file for each family.
//!
//! One row declares each: the parser, the machine, HELP and the manual all read it, and a test runs its example.
//! `grammar` explains the syntax. An example is `code => output`, where code without a PRINT is an expression.

mod control;
mod conversions;
mod devices;
mod dictionaries;
mod dynamic_arrays;
mod editing;
mod encoded_lists;
mod exact;
mod execute;
mod extensions;
mod file_info;
mod files;
mod globals;
pub mod grammar;
pub mod handover;
mod indexes;
mod input;
mod locks;
mod math;
mod matrices;
pub mod messages;
mod national;
mod pieces;
mod print_units;
mod printing;
mod searching;
mod select_lists;
mod sequential;
mod strings;
mod subroutines;
mod system;
mod tape;
pub mod testing;
mod variables;
mod vectors;
mod window;

use std::sync::{LazyLock, OnceLock};

pub use execute::run_sentences;
pub use files::{FileVariable, note_failure};
pub use globals::{Globals, is_sparse, sparse_cell};
use grammar::Grammar;
pub use input::Keyboard;
pub use locks::LastBlocker;
use rustc_hash::FxHashMap;
pub use select_lists::OWN_LIST;
pub use sequential::{Sequential, contents};
pub use variables::{Clock, DEFAULT_FILE, STORED_BLOCK, Stored, stored_offset, stored_variable_count};
pub use vectors::{reused, vector_arithmetic};

use super::vm::{Context, Run};
use crate::flavor::Switch;
use crate::value::Value;

static FAMILIES: &[&Family] = &[
    &control::FAMILY,
    &execute::FAMILY,
    &math::FAMILY,
    &exact::FAMILY,
    &strings::FAMILY,
    &pieces::FAMILY,
    &conversions::FAMILY,
    &dynamic_arrays::FAMILY,
    &searching::FAMILY,
    &vectors::FAMILY,
    &matrices::FAMILY,
    &files::FAMILY,
    &file_info::FAMILY,
    &locks::FAMILY,
    &select_lists::FAMILY,
    &indexes::FAMILY,
    &dictionaries::FAMILY,
    &sequential::FAMILY,
    &devices::FAMILY,
    &tape::FAMILY,
    &printing::FAMILY,
    &print_units::FAMILY,
    &input::FAMILY,
    &editing::FAMILY,
    &national::FAMILY,
    &system::FAMILY,
    &subroutines::FAMILY,
    &testing::FAMILY,
    &variables::FAMILY,
    &extensions::FAMILY,
    &globals::FAMILY,
    &encoded_lists::FAMILY,
];

/// The families of the layers above.
static INSTALLED: OnceLock<&[&Family]> = OnceLock::new();

/// Adds families to the language. This comes before anything is compiled or loaded.
pub fn install(families: &'static [&'static Family]) {
    INSTALLED.get_or_init(|| families);
}

/// What a statement gives back, to choose its clause.
pub mod outcome {
    use crate::value::Value;

    pub const THEN: Value = Value::Int(1);
    pub const ELSE: Value = Value::Int(0);
    pub const LOCKED: Value = Value::Int(2);
}

pub struct Family {
    pub title: &'static str,
    /// Lines that run before each of its examples.
    pub setup: &'static str,
    pub builtins: &'static [Builtin],
}

pub type Work = fn(&mut Context, &mut [Value]) -> Run<Value>;

#[derive(Clone, Copy)]
pub enum Kind {
    /// A function that only computes; any null argument makes its result null.
    Pure,
    /// A pure function of one number, which the machine may call directly.
    Real(fn(f64) -> f64),
    Function,
    Statement,
    Subroutine,
    /// An @variable that is worked out when read. With a parameter, it can be assigned.
    Variable,
    /// An @variable that only holds what is put in it.
    Stored,
    Bytes(&'static [u8]),
    Whole(i64),
    /// What the compiler makes of an operator or of a statement of its own.
    Internal,
}

pub struct Builtin {
    pub kind: Kind,
    pub syntax: &'static str,
    pub help: &'static str,
    pub example: &'static str,
    work: Work,
    /// What a program that was compiled with the switch runs in place of `work`.
    instead: Option<(Switch, Work)>,
}

impl Builtin {
    pub const fn new(kind: Kind, syntax: Text, help: Text, example: Text, work: Work) -> Builtin {
        Builtin { kind, syntax, help, example, work, instead: None }
    }

    /// For a built-in that is another thing altogether in a dialect.
    const fn or_in(self, dialect: Switch, work: Work) -> Builtin {
        Builtin { instead: Some((dialect, work)), ..self }
    }
}

type Text = &'static str;

const fn pure(syntax: Text, help: Text, example: Text, work: Work) -> Builtin {
    Builtin::new(Kind::Pure, syntax, help, example, work)
}

pub const fn function(syntax: Text, help: Text, example: Text, work: Work) -> Builtin {
    Builtin::new(Kind::Function, syntax, help, example, work)
}

const fn statement(syntax: Text, help: Text, example: Text, work: Work) -> Builtin {
    Builtin::new(Kind::Statement, syntax, help, example, work)
}

const fn subroutine(syntax: Text, help: Text, example: Text, work: Work) -> Builtin {
    Builtin::new(Kind::Subroutine, syntax, help, example, work)
}

const fn operator(syntax: Text, work: Work) -> Builtin {
    Builtin::new(Kind::Internal, syntax, "", "", work)
}

/// What a statement returns when it has no clause to choose.
const DONE: Run<Value> = Ok(outcome::THEN);

/// A built-in with its syntax, which is read when first needed.
pub struct Entry {
    pub builtin: &'static Builtin,
    pub family: &'static Family,
    grammar: OnceLock<Box<Grammar>>,
}

impl std::fmt::Debug for Entry {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(self.syntax())
    }
}

impl Entry {
    pub fn names(&self) -> Vec<&'static str> {
        grammar::names(self.syntax()).0
    }

    pub fn name(&self) -> &'static str {
        self.syntax().trim_start_matches('<').split(['|', '>', ' ', '(']).next().unwrap_or_default()
    }

    #[inline(always)]
    pub fn kind(&self) -> Kind {
        self.builtin.kind
    }

    pub fn syntax(&self) -> &'static str {
        self.builtin.syntax
    }

    #[inline]
    pub fn grammar(&self) -> &Grammar {
        self.grammar.get_or_init(|| Box::new(Grammar::parse(self.syntax())))
    }

    pub fn has_effects(&self) -> bool {
        matches!(self.kind(), Kind::Function)
    }

    pub fn spreads_null(&self) -> bool {
        matches!(self.kind(), Kind::Pure | Kind::Real(_))
    }

    /// Its work may index this many arguments without looking.
    pub fn least_arguments(&self) -> usize {
        self.grammar().coercions.len() - usize::from(self.grammar().ends_in_list)
    }

    #[inline(always)]
    pub fn run(&self, machine: &mut Context, arguments: &mut [Value]) -> Run<Value> {
        match (self.kind(), self.builtin.instead) {
            (Kind::Real(function), _) => machine.function_result(function(arguments[0].real())).map(Value::Float),
            (_, Some((dialect, work))) if machine.has(dialect) => work(machine, arguments),
            _ => (self.builtin.work)(machine, arguments),
        }
    }
}

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let entry =
        |family: &'static Family, builtin: &'static Builtin| Entry { builtin, family, grammar: OnceLock::new() };
    let families = FAMILIES.iter().chain(INSTALLED.get().copied().unwrap_or_default());
    families.flat_map(|family| family.builtins.iter().map(move |builtin| entry(family, builtin))).collect()
});

/// By name in upper case, after one letter for the kind.
static BY_NAME: LazyLock<FxHashMap<Vec<u8>, Vec<&'static Entry>>> = LazyLock::new(|| {
    let mut by_name: FxHashMap<Vec<u8>, Vec<&Entry>> = FxHashMap::default();
    for entry in all() {
        let kind = match entry.kind() {
            Kind::Pure | Kind::Real(_) | Kind::Function => b'f',
            Kind::Statement => b's',
            Kind::Subroutine => b'c',
            Kind::Variable | Kind::Stored | Kind::Bytes(_) | Kind::Whole(_) => b'v',
            Kind::Internal => b'i',
        };
        entry.names().iter().for_each(|name| by_name.entry(key(kind, name.as_bytes())).or_default().push(entry));
    }
    by_name
});

fn key(kind: u8, name: &[u8]) -> Vec<u8> {
    std::iter::once(kind).chain(name.iter().map(u8::to_ascii_uppercase)).collect()
}

fn named(kind: u8, name: &[u8]) -> &'static [&'static Entry] {
    BY_NAME.get(&key(kind, name)).map_or(&[], Vec::as_slice)
}

pub fn all() -> impl Iterator<Item = &'static Entry> {
    ENTRIES.iter()
}

/// The statements that start with this word, in the order in which to try them.
pub fn statements(keyword: &[u8]) -> &'static [&'static Entry] {
    named(b's', keyword)
}

pub fn function_named(name: &str) -> Option<&'static Entry> {
    named(b'f', name.as_bytes()).first().copied()
}

pub fn variable(name: &str) -> Option<&'static Entry> {
    named(b'v', name.as_bytes()).first().copied()
}

pub fn internal(name: &str) -> &'static Entry {
    named(b'i', name.as_bytes())[0]
}

/// `!NAME` or `-NAME`: a subroutine of that name, or else the function.
pub fn subroutine_named(name: &[u8]) -> Option<&'static Entry> {
    let bare = name.strip_prefix(b"!").or(name.strip_prefix(b"-"))?;
    named(b'c', &[b"!", bare].concat()).iter().chain(named(b'f', bare)).next().copied()
}

/// For the loader, which must find exactly what the compiler meant. It builds no index, so that a start is quick.
pub fn declared_as(syntax: &str) -> Option<&'static Entry> {
    all().find(|entry| entry.syntax() == syntax)
}

fn names_of(wanted: fn(Kind) -> bool) -> impl Iterator<Item = &'static str> {
    all().filter(move |entry| wanted(entry.kind())).flat_map(Entry::names)
}

pub fn statement_names() -> impl Iterator<Item = &'static str> {
    names_of(|kind| matches!(kind, Kind::Statement))
}

pub fn function_names() -> impl Iterator<Item = &'static str> {
    names_of(|kind| matches!(kind, Kind::Pure | Kind::Real(_) | Kind::Function))
}

pub fn variable_names() -> impl Iterator<Item = &'static str> {
    names_of(|kind| matches!(kind, Kind::Variable | Kind::Stored | Kind::Bytes(_) | Kind::Whole(_)))
}
