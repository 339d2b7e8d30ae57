//! What RAID shows of a stopped program. Nothing here changes it.

use super::super::{Variable, describe, variable_names};
use crate::basic::vm::Machine;
use crate::basic::vm::NO_COLUMN;
use crate::terminal::host::{DebuggerState, Text};
use crate::value::Value;
use crate::value::display::visible;

/// How much of each value the debugger view is sent.
const VIEWED_BYTES: usize = 2000;

pub fn variable(vm: &Machine, name: &str) -> String {
    match Variable::named(vm, name).map(|variable| variable.get(vm)) {
        Some(Value::Array(array)) => format!("{name} ARRAY: {} by {}", array.rows, array.columns.max(1)),
        Some(value) => match describe(vm, &value) {
            ("STRING", text) => format!("{name} STRING: \"{text}\""),
            (kind, text) => format!("{name} {kind}: {text}").trim_end_matches([':', ' ']).into(),
        },
        None => format!("There is no variable {name}."),
    }
}

/// The name of the element that follows the one named. The first follows the last, and the array itself.
pub fn next_element(vm: &Machine, name: &str) -> Option<String> {
    let variable = Variable::named(vm, name)?;
    let Value::Array(array) = vm.peek(variable.slot) else { return None };
    let index = variable.element.map_or(0, |index| (index + 1) % array.len());
    let name = &vm.routine().code.slot_names[variable.slot as usize];
    Some(match array.columns {
        0 => format!("{name}({})", index + 1),
        columns => format!("{name}({},{})", index / columns + 1, index % columns + 1),
    })
}

/// The registers, the machine's own settings, and the variables.
pub fn machine(vm: &Machine) -> Vec<String> {
    let (column_1, column_2) = Some(vm.scope.columns).filter(|columns| columns.0 != NO_COLUMN).unwrap_or_default();
    let settings = format!(
        "Inmat={} Col1={column_1} Col2={column_2} Precision={} Printer={} Status={}",
        visible(&vm.shown(&vm.inmat)),
        vm.scope.precision,
        u8::from(vm.session.is_printer_on()),
        vm.status
    );
    let registers = (0..vm.routine().code.registers().count()).map(|number| format!("$R{number}"));
    registers.chain(variable_names(vm)).map(|name| variable(vm, &name)).chain([settings]).collect()
}

pub fn calls(vm: &Machine) -> Vec<String> {
    vm.call_stack()
        .map(|(program, place, is_gosub)| {
            format!("{}: {}{}", program.name(), place.line, if is_gosub { " (GOSUB)" } else { "" })
        })
        .collect()
}

/// For the full screen.
pub fn state(vm: &Machine, breakpoint_lines: &[usize], watched: &[String]) -> DebuggerState {
    let pair = |name: &String| {
        let value = Variable::named(vm, name).map_or(Value::Unassigned, |variable| variable.get(vm));
        let mut text = vm.shown(&value);
        text.truncate(VIEWED_BYTES);
        if text.is_empty() && !value.is_string() {
            text = match describe(vm, &value) {
                ("FILE", name) => format!("file {name}").into(),
                (kind, _) => kind.to_lowercase().into(),
            };
        }
        (Text(name.clone().into()), Text(text))
    };
    DebuggerState {
        source: Text(vm.program().source_of(vm.place()).text.clone()),
        line: vm.place().line as usize,
        breakpoints: breakpoint_lines.iter().map(|line| (*line, *line)).collect(),
        calls: vm
            .call_stack()
            .take(100)
            .map(|(program, place, _)| (Text(program.name().into()), place.line as usize))
            .collect(),
        watches: watched.iter().map(pair).collect(),
        variables: variable_names(vm).iter().map(pair).collect(),
        program: Text(vm.program().name().into()),
    }
}
