//! The debuggers and the profiler, and what they share: naming variables, and showing them.

pub mod breakpoints;
pub(super) mod coverage;
mod pick;
mod profiler;
mod raid;

pub(super) use pick::COMMANDS as R83_COMMANDS;
pub use profiler::Profiler;

use super::builtins::FileVariable;
use super::preprocess::Place;
use super::syntax::tokens::string;
use super::vm::{Machine, Program, Tracer};
use crate::flavor::Switches;
use crate::flavor::rules::Debugger;
use crate::value::Value;
use crate::value::display::visible;

/// R83's compiler options C and S, as a program's recipe keeps them.
pub const WITHOUT_LINES: &str = "(C)";
pub const WITHOUT_SYMBOLS: &str = "(S)";

pub(super) fn has_lines(program: &Program) -> bool {
    !program.recipe.options.iter().any(|option| option == WITHOUT_LINES)
}

/// One that stops before the first statement that it sees.
pub(super) fn debugger(switches: Switches) -> Box<dyn Tracer> {
    match switches.rules().programs.debugger {
        Debugger::Pick => Box::<pick::Debugger>::default(),
        Debugger::Raid => Box::<raid::Raid>::default(),
    }
}

/// Tells when the program comes to the start of a line.
#[derive(Default)]
struct Lines {
    last: Option<(usize, Place, usize)>,
}

impl Lines {
    fn arrives(&mut self, vm: &Machine) -> bool {
        let (depth, place, number) = (vm.call_depth(), vm.place(), vm.instruction_number());
        let is_same = |(last_depth, last_place, last_number): (usize, Place, usize)| {
            (last_depth, last_place) == (depth, place) && last_number < number
        };
        // A return lands in the middle of the caller's line.
        let is_midway = number > vm.routine().code.first_statement as usize
            && vm.routine().code.places[number - 1] == place
            && self.last.is_some_and(|last| last.0 > depth);
        !self.last.replace((depth, place, number)).is_some_and(is_same) && !is_midway
    }
}

fn is_stoppable(vm: &Machine) -> bool {
    !vm.program().recipe.secret && vm.instruction_number() >= vm.routine().code.first_statement as usize
}

/// The first instruction at or after a line of the program itself.
fn instruction_at(vm: &Machine, line: usize) -> Option<usize> {
    let code = &vm.routine().code;
    let candidates = code
        .places
        .iter()
        .enumerate()
        .skip(code.first_statement as usize)
        .filter(|(_, place)| place.source == 0 && place.line as usize >= line);
    candidates.min_by_key(|(_, place)| place.line).map(|(number, _)| number)
}

/// Where the first of some signs stands outside any string.
fn unquoted(text: &[u8], signs: &[u8]) -> Option<usize> {
    let mut rest = text;
    while !signs.contains(rest.first()?) {
        rest = string(rest).map_or(&rest[1..], |(following, _)| following);
    }
    Some(text.len() - rest.len())
}

fn whole(text: &str) -> Option<usize> {
    text.trim().parse().ok()
}

/// `NAME`, `NAME(row, column)`, `NAME[row, column]` or the register `$Rn`, and any of them with `<field, value,
/// subvalue>`.
struct Variable {
    slot: u32,
    element: Option<usize>,
    positions: [usize; 3],
}

impl Variable {
    fn named(vm: &Machine, text: &str) -> Option<Variable> {
        let numbers = |list: &str| {
            list.split(',')
                .map(|part| whole(part).or_else(|| Some(Variable::named(vm, part)?.get(vm).count())))
                .collect::<Option<Vec<usize>>>()
        };
        let (text, listed) = match text.trim().strip_suffix('>').and_then(|text| text.split_once('<')) {
            Some((text, list)) => (text, numbers(list)?),
            None => (text.trim(), Vec::new()),
        };
        let positions = std::array::from_fn(|level| listed.get(level).copied().unwrap_or(0));
        let Some((name, list)) = text.strip_suffix([')', ']']).and_then(|text| text.split_once(['(', '['])) else {
            let register = || vm.routine().code.registers().nth(whole(text.strip_prefix("$R")?)?);
            return Some(Variable { slot: vm.slot_named(text).or_else(register)?, element: None, positions });
        };
        let slot = vm.slot_named(name.trim())?;
        let Value::Array(array) = vm.peek(slot) else { return None };
        let index = match numbers(list)?[..] {
            [row] => row.checked_sub(1)?,
            [row, column] => row.checked_sub(1)?.checked_mul(array.columns)?.checked_add(column.checked_sub(1)?)?,
            _ => return None,
        };
        (index < array.len()).then_some(Variable { slot, element: Some(index), positions })
    }

    fn get(&self, vm: &Machine) -> Value {
        let value = match (vm.peek(self.slot), self.element) {
            (Value::Array(array), Some(index)) => array.get(index),
            (value, _) => value,
        };
        if self.positions[0] == 0 {
            value
        } else {
            crate::value::dynamic::extract(&vm.shown(&value), self.positions).into()
        }
    }

    fn set(&self, vm: &mut Machine, new: &[u8]) {
        let mut text = new.to_vec();
        if self.positions[0] > 0 {
            text = vm.shown(&Variable { positions: [0; 3], ..*self }.get(vm));
            crate::value::dynamic::replace(&mut text, self.positions, new).ok();
        }
        match (vm.peek(self.slot), self.element) {
            (Value::Array(array), Some(index)) => array.set(index, text.into()),
            (Value::Array(array), None) => array.fill(&text.into()),
            _ => vm.poke(self.slot, text.into()),
        }
    }
}

/// The name, or for an array the name of each element.
fn each_element(vm: &Machine, name: &str) -> Vec<String> {
    match Variable::named(vm, name).map(|variable| variable.get(vm)) {
        Some(Value::Array(array)) if array.columns == 0 => {
            (1..=array.len()).map(|row| format!("{name}({row})")).collect()
        }
        Some(Value::Array(array)) => (0..array.len())
            .map(|index| format!("{name}({},{})", index / array.columns + 1, index % array.columns + 1))
            .collect(),
        _ => vec![name.to_owned()],
    }
}

fn variable_names(vm: &Machine) -> Vec<String> {
    let code = &vm.routine().code;
    (0..code.slot_names.len())
        .filter(|slot| code.is_variable(*slot))
        .map(|slot| code.slot_names[slot].clone())
        .collect()
}

/// A value's kind, and its text.
fn describe(vm: &Machine, value: &Value) -> (&'static str, String) {
    let kind = match value {
        Value::Unassigned | Value::Omitted => return ("UNASSIGNED", String::new()),
        Value::Array(array) => return ("ARRAY", format!("{} elements", array.len())),
        Value::Null => return ("NULL", String::new()),
        Value::Int(_) | Value::Float(_) => "NUMBER",
        _ if let Some(open) = value.object::<FileVariable>() => return ("FILE", visible(&open.name)),
        _ if value.is_string() => "STRING",
        _ => "HANDLE",
    };
    (kind, visible(&vm.shown(value)))
}

fn read_command(vm: &mut Machine, prompt: &str) -> super::vm::Run<Vec<u8>> {
    vm.session.terminal.finish_line()?;
    Ok(vm.session.terminal.read_debugger_command(prompt)?)
}

fn say(vm: &mut Machine, line: impl AsRef<[u8]>) -> super::vm::Run {
    vm.session.terminal.finish_line()?;
    Ok(vm.session.terminal.write_line(line)?)
}

/// Shows those of the lines that the current source has.
fn list_lines(vm: &mut Machine, lines: std::ops::Range<usize>) -> super::vm::Run {
    let (program, place) = (std::rc::Rc::clone(vm.program()), vm.place());
    let numbered = crate::value::dynamic::fields(&program.source_of(place).text)
        .zip(1..)
        .filter(|(_, number)| lines.contains(number));
    numbered
        .into_iter()
        .try_for_each(|(line, number)| say(vm, format!("{}: {number}: {}", program.name(), visible(line))))
}
