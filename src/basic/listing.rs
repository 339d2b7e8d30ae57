//! Listings: the source, its cross-reference, and VLIST's instructions.

use std::collections::BTreeMap;

use super::code::{NONE, Operand};
use super::compile::Reference;
use super::preprocess::{Expanded, Place};
use super::program::Constant;
use super::vm::{Program, Routine};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub(super) fn of_source(expanded: &Expanded, with_source: bool, references: Option<Vec<Reference>>) -> Vec<u8> {
    let numbered = |(place, line): (Place, &[u8])| {
        [format!("{:04}{} ", place.line, if place.source == 0 { ' ' } else { '+' }).as_bytes(), line].concat()
    };
    let mut lines = if with_source { expanded.lines().map(numbered).collect() } else { Vec::new() };
    let mut uses: BTreeMap<(String, &str), String> = BTreeMap::new();
    for Reference { name, kind, line, mark } in references.into_iter().flatten() {
        *uses.entry((name, kind)).or_default() += format!(" {line:04}{mark}").trim_end();
    }
    if !uses.is_empty() {
        lines
            .push(format!("{:<24} {:<14} Lines (* defines, = assigns, ! dimensions, @ passes)", "Name", "Type").into());
        lines.extend(uses.iter().map(|((name, kind), places)| format!("{name:<24} {kind:<14}{places}").into_bytes()));
    }
    dynamic::join(lines, FM)
}

/// How a listing writes variables and constants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slots {
    Named,
    Numbered,
}

/// Each routine's sizes, then each line of its source followed by its instructions.
pub fn of_program(program: &Program, slots: Slots) -> Vec<String> {
    let mut lines = Vec::new();
    for routine in &program.routines {
        lines.extend(statistics(program, routine));
        let mut shown: Option<Place> = None;
        for (number, place) in routine.code.places.iter().enumerate() {
            if shown.replace(*place) != Some(*place) {
                lines.push(format!("{:05}: {}", place.line, visible(program.line_at(*place))));
            }
            lines.push(format!("{:05} {}", place.line, instruction_with(routine, number, slots)));
        }
    }
    lines
}

/// R83's option A: each instruction after the number of its line.
pub fn of_instructions(program: &Program) -> Vec<String> {
    let lines_of = |routine: &Routine| -> Vec<String> {
        let places = routine.code.places.iter().enumerate();
        places.map(|(number, place)| format!("{:03} {}", place.line, instruction(routine, number))).collect()
    };
    program.routines.iter().flat_map(lines_of).collect()
}

/// R83's option M: the slot of each variable, then the addresses of each line's instructions.
pub fn maps(program: &Program) -> Vec<String> {
    let mut lines = Vec::new();
    for code in program.routines.iter().map(|routine| &routine.code) {
        lines.push("Slot  Variable".into());
        let variables = code.slot_names.iter().enumerate().filter(|(slot, _)| code.is_variable(*slot));
        lines.extend(variables.map(|(slot, name)| format!("{slot:>4}  {name}")));
        lines.push("Line  Addresses".into());
        let mut start = code.first_statement as usize;
        for run in code.places[start..].chunk_by(Place::eq) {
            lines.push(format!("{:>4}  {start:05X}-{:05X}", run[0].line, start + run.len() - 1));
            start += run.len();
        }
    }
    lines
}

pub(super) fn statistics(program: &Program, routine: &Routine) -> Vec<String> {
    let code = &routine.code;
    let name = if std::ptr::eq(routine, &program.routines[0]) { program.name() } else { visible(&code.name) };
    vec![
        format!("{:?} {name}, compiled by {}", code.kind, compiler(program)),
        format!("Constants    : {}", code.constants.len()),
        format!("Variables    : {}", (0..code.slot_names.len()).filter(|slot| code.is_variable(*slot)).count()),
        format!("Arguments    : {}", code.parameters),
        format!("Instructions : {} ({} bytes)", code.instructions.len(), size_of_val(&code.instructions[..])),
    ]
}

pub(super) fn compiler(program: &Program) -> String {
    format!("uvsh {}, flavor {}", env!("CARGO_PKG_VERSION"), program.recipe.flavor)
}

pub(super) fn instruction(routine: &Routine, number: usize) -> String {
    instruction_with(routine, number, Slots::Named)
}

fn instruction_with(routine: &Routine, number: usize, slots: Slots) -> String {
    let slot = |routine: &Routine, number: u32| {
        if slots == Slots::Numbered && number != NONE { format!("[{number}]") } else { slot(routine, number) }
    };
    let instruction = routine.code.instructions[number];
    let operand = |(operand, value): (Operand, u32)| match operand {
        Operand::Integer => (value as i32).to_string(),
        _ if value == NONE => "-".into(),
        Operand::Jump | Operand::Handler => format!("{value:05X}:"),
        Operand::List => format!(
            "({})",
            routine.code.list(value).iter().map(|listed| slot(routine, *listed)).collect::<Vec<String>>().join(", ")
        ),
        Operand::Builtin => routine.builtins[value as usize].name().into(),
        Operand::CallSite => visible(&routine.code.call_sites[value as usize]),
        _ => slot(routine, value),
    };
    let operands: Vec<String> = instruction.operands().map(operand).collect();
    format!("{number:05X} : {:<16} {}", format!("{:?}", instruction.opcode), operands.join(" ")).trim_end().into()
}

fn slot(routine: &Routine, slot: u32) -> String {
    let names = &routine.code.slot_names;
    match (names.get(slot as usize), routine.code.constants.get((slot as usize).wrapping_sub(names.len()))) {
        (Some(name), _) if name.is_empty() => {
            format!("$R{}", routine.code.registers().take_while(|known| *known < slot).count())
        }
        (Some(name), _) => name.clone(),
        (_, Some(Constant::Int(whole))) => whole.to_string(),
        (_, Some(Constant::Float(bits))) => f64::from_bits(*bits).to_string(),
        (_, Some(Constant::Text(text))) => format!("\"{}\"", visible(text)),
        (_, Some(Constant::Null)) => "@NULL".into(),
        (None, None) => "-".into(),
    }
}
