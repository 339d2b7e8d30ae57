//! The run-time system: the built-in functions, a table for each family, and what statements call.

pub mod areas;
pub mod arrays;
pub mod channels;
mod conversions;
mod format;
pub mod input;
pub mod library;
pub mod matrices;
mod numbers;
pub mod printing;
mod searches;
pub mod status;
pub mod strings;
pub mod system;

use std::collections::{BTreeMap, VecDeque};
use std::sync::LazyLock;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::code::{Call, Operand, Program};
use super::fault::Outcome;
use super::help::Topic;
use super::machine::Machine;
use super::machine::registers::{self, Texts};
use super::smg::Screen;
use super::syntax::tree::{Action, Datum};
use super::types::{Options, Type};
use super::value::{Operator, Value};

pub type Act = fn(&mut Machine, &Call) -> Outcome;

/// The first three need only their arguments, and run inside the inner loop.
#[derive(Clone, Copy)]
pub enum Run {
    Integer(fn(&Arguments) -> Outcome<i64>),
    Real(fn(&Arguments) -> Outcome<f64>),
    /// Appends to an empty string.
    Text(fn(&Arguments, &mut Vec<u8>) -> Outcome),
    /// Its result is converted to the type of the call.
    Value(fn(&mut Machine, &Call) -> Outcome<Value>),
    Act(Act),
    Operate(Operator),
}

/// How the compiler finds the type of a function's result.
#[derive(Clone, Copy)]
pub enum Gives {
    /// These two have the sizes that OPTION sets.
    Integer,
    Real,
    Exactly(Type),
    /// The type that holds all its arguments.
    Widest,
    /// The size of this class that its later arguments state.
    Stated(&'static str),
    /// The next two become instructions.
    Length,
    Remainder,
    /// Its argument is not evaluated.
    Address,
    /// Its second argument is a keyword.
    Status,
}

const TEXT: Gives = Gives::Exactly(Type::Text);

#[derive(Clone, Copy)]
pub struct Builtin {
    pub topic: Topic,
    /// A letter for each argument: `i` integer, `r` floating, `n` any number, `s` string, `f` RFA, `a` array and `v`
    /// anything. Those after `?` may be left out.
    pub takes: &'static str,
    pub gives: Gives,
    pub run: Run,
}

const fn function(
    names: &'static str,
    syntax: &'static str,
    help: &'static str,
    takes: &'static str,
    gives: Gives,
    run: Run,
) -> Builtin {
    Builtin { topic: Topic { names, syntax, help }, takes, gives, run }
}

pub fn all() -> impl Iterator<Item = &'static Builtin> {
    let families = [
        numbers::FUNCTIONS,
        strings::FUNCTIONS,
        conversions::FUNCTIONS,
        arrays::FUNCTIONS,
        input::FUNCTIONS,
        channels::FUNCTIONS,
        status::FUNCTIONS,
        system::FUNCTIONS,
    ];
    families.into_iter().flatten()
}

pub fn find(name: &str) -> Option<&'static Builtin> {
    static BY_NAME: LazyLock<FxHashMap<&str, &Builtin>> = LazyLock::new(|| {
        all().flat_map(|builtin| builtin.topic.each_name().map(move |name| (name, builtin))).collect()
    });
    BY_NAME.get(name).copied()
}

pub fn named_constant(name: &str) -> Option<Value> {
    let code = match name {
        "PI" => return Some(Value::Real(std::f64::consts::PI)),
        "NUL" => return Some(Value::Integer(0)),
        "BEL" => 7,
        "BS" => 8,
        "HT" => 9,
        "LF" => 10,
        "VT" => 11,
        "FF" => 12,
        "CR" => 13,
        "SO" => 14,
        "SI" => 15,
        "ESC" => 27,
        "SP" => 32,
        "DEL" => 127,
        _ => return None,
    };
    Some(Value::Text(vec![code]))
}

/// What a statement takes, in the letters of `Builtin::takes`, and what does it.
pub fn action(action: Action) -> (&'static str, Act) {
    match action {
        Action::CauseError => ("i", system::cause_error),
        Action::Chain => ("s", system::chain),
        Action::Close => ("i", channels::close),
        Action::Delete => ("i", |machine, call| status::noted(machine, call, channels::delete)),
        Action::Find => ("iifiiviii", |machine, call| status::noted(machine, call, channels::find)),
        Action::Free => ("i", |machine, call| status::noted(machine, call, channels::free)),
        Action::Get => ("iifiiviii", |machine, call| status::noted(machine, call, channels::get)),
        Action::Kill => ("s", channels::kill),
        Action::Margin => ("ii", printing::set_margin),
        Action::Prompt => ("i", input::set_prompt),
        Action::Put => ("iii", |machine, call| status::noted(machine, call, channels::put)),
        Action::Randomize => ("", numbers::randomize),
        Action::Rename => ("ss", channels::rename),
        Action::RestoreData => ("", input::restore),
        Action::RestoreFile => ("ii", |machine, call| status::noted(machine, call, channels::restore)),
        Action::Scratch => ("i", |machine, call| status::noted(machine, call, channels::scratch)),
        Action::Sleep => ("i", system::sleep),
        Action::Stop => ("", system::stop),
        Action::Unlock => ("i", |machine, call| status::noted(machine, call, channels::unlock)),
        Action::Update => ("iii", |machine, call| status::noted(machine, call, channels::update)),
        Action::Wait => ("i", input::set_wait),
    }
}

pub struct Arguments<'a> {
    pub operands: &'a [Operand],
    pub numbers: &'a [u64],
    pub texts: &'a Texts,
    pub options: &'a Options,
}

impl Arguments<'_> {
    #[inline(always)]
    pub fn integer(&self, index: usize) -> i64 {
        self.numbers[self.operands[index].register as usize] as i64
    }

    /// An integer as a length, for which anything below zero is zero.
    #[inline(always)]
    pub fn count(&self, index: usize) -> usize {
        self.integer(index).max(0) as usize
    }

    #[inline(always)]
    pub fn real(&self, index: usize) -> f64 {
        f64::from_bits(self.integer(index) as u64)
    }

    #[inline(always)]
    pub fn text(&self, index: usize) -> &[u8] {
        self.texts.get(self.operands[index].register)
    }

    /// Any value, with its type.
    pub fn typed(&self, index: usize) -> (Value, Type) {
        let of = self.operands[index].of;
        (
            if of.is_word() {
                registers::from_word(self.integer(index) as u64, of)
            } else {
                registers::from_text(self.text(index), of)
            },
            of,
        )
    }
}

/// What the run-time system remembers between statements.
#[derive(Default)]
pub struct State {
    /// Odd for success, as on OpenVMS.
    pub status: i64,
    pub chained: Option<Program>,
    pub traps_break: bool,
    /// Set while the error of an answer that INPUT could not take is on its way.
    pub was_mistyped: bool,
    /// The words after the program's name.
    command: Vec<u8>,
    /// `None` until the first RND or RANDOMIZE.
    random: Option<fastrand::Rng>,
    prompt: Vec<u8>,
    /// What is left of the line that this INPUT has read.
    items: Option<VecDeque<Datum>>,
    hides_question_mark: bool,
    hides_typing: bool,
    patience: Option<Duration>,
    /// How often in a row the terminal's input has been found to have ended.
    ends_met: usize,
    recount: usize,
    determinant: f64,
    /// NUM and NUM2.
    entered: (i64, i64),
    /// The channels that LIB$GET_LUN has given out.
    reserved_channels: Vec<i64>,
    /// By their contexts.
    searches: BTreeMap<usize, searches::Search>,
    pub screen: Screen,
}

impl State {
    pub fn new(command: &[u8]) -> State {
        LazyLock::force(&system::STARTED);
        State { status: 1, command: command.to_vec(), ..State::default() }
    }
}
