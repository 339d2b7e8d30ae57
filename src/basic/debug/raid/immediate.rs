//! A line of BASIC typed after `;` at the debugger's prompt. It runs as a subroutine that is passed the stopped
//! routine's variables.

use std::rc::Rc;

use bstr::ByteSlice;

use crate::basic::debug::unquoted;
use crate::basic::vm::{Machine, Options, Run, Workspace};
use crate::basic::{PROMPT_LINE, Program, Settings, Source, builtins, library};
use crate::error::{Error, Unwind};
use crate::value::{Cells, FM, Value, dynamic};

/// `/name` stands for a line that prints the name and its value.
pub(super) fn run(vm: &mut Machine, typed: &[u8]) -> Run {
    let line = match typed.strip_prefix(b"/").map(<[u8]>::trim_ascii) {
        Some(name) => [b"CRT \\", name, b"=\\:", name].concat(),
        None => typed.to_vec(),
    };
    // The variables of a line at the shell's prompt are public already.
    let is_prompt_line = vm.program().recipe.sources[0].id == PROMPT_LINE;
    let slots = if is_prompt_line { Vec::new() } else { passed_slots(vm) };
    let source = match is_prompt_line {
        true => Source::new(b"BP", PROMPT_LINE, &line),
        false => Source::new(b"BP", b"DEBUG", &as_subroutine(vm, &slots, &line)),
    };
    let Some(program) = compile(vm, Source { path: ";".into(), ..source }) else { return Ok(()) };
    let cells = Cells::new(slots.len(), &Value::EMPTY);
    slots.iter().enumerate().for_each(|(index, slot)| drop(cells.replace(index, vm.peek(*slot))));
    let ended = Machine::new(vm.session, Workspace::default(), Options::default()).run(&Rc::new(program), &cells);
    slots.iter().enumerate().for_each(|(index, slot)| vm.poke(*slot, cells.get(index)));
    match ended {
        Err(Error::Unwind(Unwind::Logout)) => Err(Error::Unwind(Unwind::Logout).into()),
        // The line has said what went wrong, and the program stays stopped.
        _ => Ok(()),
    }
}

fn passed_slots(vm: &Machine) -> Vec<u32> {
    let code = &vm.routine().code;
    let is_passed = |slot: &usize| code.is_variable(*slot) && !code.slot_names[*slot].starts_with(['@', '%']);
    (0..code.slot_names.len()).filter(is_passed).map(|slot| slot as u32).collect()
}

fn as_subroutine(vm: &Machine, slots: &[u32], line: &[u8]) -> Vec<u8> {
    let name = |slot: &u32| &vm.routine().code.slot_names[*slot as usize];
    let parameter = |slot: &u32| match vm.peek(*slot) {
        value if matches!(value, Value::Array(_)) || builtins::is_sparse(&value) => format!("MAT {}", name(slot)),
        _ => name(slot).clone(),
    };
    let header = format!("SUBROUTINE DEBUG({})", slots.iter().map(parameter).collect::<Vec<String>>().join(", "));
    let sparse = slots.iter().filter(|slot| builtins::is_sparse(&vm.peek(**slot)));
    let dimensions: String = sparse.map(|slot| format!("DIM {}();", name(slot))).collect();
    let declarations = vm.program().recipe.sources.iter().flat_map(|source| declarations(&source.text));
    dynamic::join([header.as_bytes(), dimensions.as_bytes()].into_iter().chain(declarations).chain([line]), FM)
}

/// The EQUATE, `$OPTIONS` and PRECISION statements that start lines, with the lines that a comma carries them on to.
fn declarations(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut carries_on = false;
    dynamic::fields(text).filter_map(move |line| {
        let statement = line[..unquoted(line, b";").unwrap_or(line.len())].trim_ascii();
        let word = statement.split_str(" ").next().unwrap_or_default().to_ascii_uppercase();
        let is_wanted = carries_on || matches!(&word[..], b"EQU" | b"EQUATE" | b"$OPTIONS" | b"PRECISION");
        carries_on = is_wanted && statement.ends_with(b",");
        is_wanted.then_some(statement)
    })
}

fn compile(vm: &mut Machine, source: Source) -> Option<Program> {
    let settings =
        Settings { options: vm.program().recipe.options.clone(), ..Settings::of(vm.program().dialect.flavor) };
    let compiled = library::compile(&vm.session.files(), source, &settings);
    for error in compiled.diagnostics.iter().filter(|found| found.is_error()) {
        vm.session.terminal.complain(error.to_string());
    }
    compiled.program()
}
