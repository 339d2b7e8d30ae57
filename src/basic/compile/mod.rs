//! Turns a syntax tree into register code, with every variable resolved to a slot.

mod calls;
mod conditions;
mod constants;
mod control;
mod declarations;
mod expressions;
mod r83;
mod slots;
mod targets;

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use slots::Slots;

use super::builtins::Entry;
use super::code::{Instruction, NONE, Opcode, Operand};
use super::preprocess::{Expanded, Place};
use super::program::{Code, RoutineCode};
use super::syntax::tree::{Expr, ExprKind, Routine, RoutineKind, StatementKind};
use crate::diagnostic::{Diagnostic, Severity};
use crate::flavor::{Rules, Switch};
use crate::value::number::Number;

pub use slots::Reference;

const DEFAULT_PRECISION: u8 = 4;

#[derive(Default)]
pub struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    /// Every use of every name, if this starts as `Some`.
    pub references: Option<Vec<Reference>>,
}

pub fn compile(routines: &[Routine], expanded: &Expanded, findings: &mut Findings) -> Code {
    let precision = declared_precision(routines, expanded).unwrap_or(DEFAULT_PRECISION);
    let routines: Vec<RoutineCode> =
        routines.iter().map(|routine| Compiler::new(routine, expanded, findings).routine()).collect();
    Code { switches: expanded.dialect.switches.0, flavor: expanded.dialect.flavor.name().into(), precision, routines }
}

/// In R83, PRECISION is a property of the program, wherever it stands.
fn declared_precision(routines: &[Routine], expanded: &Expanded) -> Option<u8> {
    routines[0].body.iter().filter(|_| expanded.dialect.switches.has(Switch::ScaledArithmetic)).find_map(|statement| {
        match &statement.kind {
            StatementKind::Builtin { entry, arguments, .. } if entry.name() == "PRECISION" => match arguments[0].kind {
                ExprKind::Number(Number::Int(digits @ 0..=4)) => Some(digits as u8),
                _ => None,
            },
            _ => None,
        }
    })
}

/// A place in the code that jumps can name before it is known.
#[derive(Debug, Clone, Copy)]
struct Label(u32);

struct NamedLabel {
    label: Label,
    defined_at: Option<u32>,
    used_at: Option<u32>,
}

struct OpenLoop {
    next: Label,
    exit: Label,
}

struct Compiler<'t> {
    routine: &'t Routine<'t>,
    expanded: &'t Expanded,
    findings: &'t mut Findings,
    code: RoutineCode,
    slots: Slots<'t>,
    /// The line of the statement being compiled.
    place: Place,
    /// Where each label is, once it is placed.
    addresses: Vec<u32>,
    named_labels: FxHashMap<Cow<'t, str>, NamedLabel>,
    equates: FxHashMap<Cow<'t, str>, &'t Expr<'t>>,
    /// Each DEFFUN's parameter count and program.
    functions: FxHashMap<Cow<'t, str>, (Option<usize>, &'t [u8])>,
    builtins: FxHashMap<*const Entry, u32>,
    loops: Vec<OpenLoop>,
    transaction_ends: Vec<(Label, bool)>,
    /// Arrays of a constant size, which exist from the start: slot, rows, columns.
    fixed_arrays: Vec<[u32; 3]>,
    traps: Vec<Label>,
    traps_placed: usize,
    has_precision: bool,
    checks: r83::Checks<'t>,
    /// How deep the current expression is, and how many nodes may still be compiled: equates can multiply both.
    depth: usize,
    fuel: usize,
}

impl<'t> Compiler<'t> {
    fn new(routine: &'t Routine<'t>, expanded: &'t Expanded, findings: &'t mut Findings) -> Compiler<'t> {
        Compiler {
            routine,
            expanded,
            findings,
            code: RoutineCode { name: routine.name.to_vec(), kind: routine.kind, ..RoutineCode::default() },
            slots: Slots::default(),
            place: expanded.place(routine.body.first().map_or(routine.end_at, |first| first.at)),
            addresses: Vec::new(),
            named_labels: FxHashMap::default(),
            equates: FxHashMap::default(),
            functions: FxHashMap::default(),
            builtins: FxHashMap::default(),
            loops: Vec::new(),
            transaction_ends: Vec::new(),
            fixed_arrays: Vec::new(),
            traps: Vec::new(),
            traps_placed: 0,
            has_precision: false,
            checks: r83::Checks::default(),
            depth: 0,
            fuel: 1_000_000 + 16 * expanded.text.len(),
        }
    }

    fn routine(mut self) -> RoutineCode {
        let first_place = self.place;
        self.declare_parameters();
        self.traps = (0..self.routine.traps).map(|_| self.label()).collect();
        self.block(&self.routine.body);
        self.place = self.expanded.place(self.routine.end_at);
        self.emit(Opcode::End, []);
        self.check_labels();
        self.check_assignments();

        let setup = self.fixed_arrays.iter().map(|&[a, b, c]| Instruction { opcode: Opcode::Dimension, a, b, c, d: 0 });
        let shift = self.fixed_arrays.len() as u32;
        self.code.instructions.splice(0..0, setup);
        self.code.places.splice(0..0, std::iter::repeat_n(first_place, shift as usize));
        self.code.first_statement = shift;
        let address = |label: &mut u32| *label = self.addresses[*label as usize].wrapping_add(shift);
        for (operand, label) in self.code.instructions.iter_mut().flat_map(Instruction::operands_mut) {
            if matches!(operand, Operand::Jump | Operand::Handler) && *label != NONE {
                address(label);
            }
        }
        self.code
            .guards
            .iter_mut()
            .flat_map(|guard| [&mut guard.start, &mut guard.end, &mut guard.handler])
            .for_each(address);
        self.slots.lay_out(&mut self.code);
        self.code
    }

    fn has(&self, switch: Switch) -> bool {
        self.expanded.dialect.switches.has(switch)
    }

    fn rules(&self) -> &'static Rules {
        self.expanded.dialect.switches.rules()
    }

    fn optimizes(&self) -> bool {
        !self.has(Switch::NoOptimizing)
    }

    fn is_function(&self) -> bool {
        self.routine.kind == RoutineKind::Function
    }

    /// The part of a name that tells it from others.
    fn key(&self, name: &'t str) -> Cow<'t, str> {
        let most = self.rules().syntax.significant_bytes;
        let name = &name[..name.len().min(most)];
        if self.has(Switch::CaseSensitive) { Cow::Borrowed(name) } else { Cow::Owned(name.to_ascii_uppercase()) }
    }

    fn say(&mut self, at: u32, severity: Severity, message: String) {
        if self.findings.diagnostics.len() < super::MOST_DIAGNOSTICS {
            self.findings.diagnostics.push(self.expanded.diagnostic(at, severity, message));
        }
    }

    fn error(&mut self, at: u32, message: impl Into<String>) {
        self.say(at, Severity::Error, message.into());
    }

    fn numbered_error(&mut self, at: u32, number: u16, message: impl Into<String>) {
        self.say_numbered(at, Severity::Error, number, message.into());
    }

    fn say_numbered(&mut self, at: u32, severity: Severity, number: u16, message: String) {
        if self.findings.diagnostics.len() < super::MOST_DIAGNOSTICS {
            self.findings.diagnostics.push(self.expanded.numbered_diagnostic(at, severity, number, message));
        }
    }

    /// Whether a name is the system's. In Caché, any other that starts with `$` is a variable.
    fn is_system_name(&self, name: &str) -> bool {
        let is_known = || super::builtins::variable(name).is_some() || name.to_ascii_uppercase().starts_with("$SYSTEM");
        name.starts_with('@') || name.starts_with('$') && (!self.rules().syntax.has_object_script_forms || is_known())
    }

    fn emit<const N: usize>(&mut self, opcode: Opcode, operands: [u32; N]) {
        let [a, b, c, d] = std::array::from_fn(|index| operands.get(index).copied().unwrap_or(0));
        self.code.instructions.push(Instruction { opcode, a, b, c, d });
        self.code.places.push(self.place);
    }

    fn list(&mut self, slots: &[u32]) -> u32 {
        let start = self.code.lists.len() as u32;
        self.code.lists.push(slots.len() as u32);
        self.code.lists.extend_from_slice(slots);
        start
    }

    fn label(&mut self) -> Label {
        self.addresses.push(NONE);
        Label(self.addresses.len() as u32 - 1)
    }

    fn place_label(&mut self, label: Label) {
        self.addresses[label.0 as usize] = self.code.instructions.len() as u32;
    }

    fn label_here(&mut self) -> Label {
        let label = self.label();
        self.place_label(label);
        label
    }

    fn jump(&mut self, to: Label) {
        self.emit(Opcode::Jump, [to.0]);
    }
}
