//! Checks the types of a parsed source, and turns each of its units into code.
//!
//! A unit is read twice: first for what it declares, so that a name may be used above its declaration, then for what
//! it does. While it is compiled, an instruction's target is a label, which `finish` turns into an address.

mod branches;
mod control;
mod declarations;
mod emit;
mod expressions;
mod input_output;
mod places;
mod routines;
mod statements;
mod storage;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::code::{Address, Control, Op, Operand, Program, Register, Span, Unit};
use super::syntax::directives::Expanded;
use super::syntax::tree::{Formal, Item, Name, Placed, Routine, Setting, Statement, TypeName};
use super::syntax::{At, Checked, Problem};
use super::types::Type;
use branches::Branches;
use control::Block;
use declarations::{ArraySymbol, Member, Symbol};
use routines::Body;

type Label = u32;

#[derive(Default)]
struct Compiler {
    unit: Unit,
    problems: Vec<Problem>,
    /// The statement being compiled.
    at: At,
    span: Span,
    knows_system_names: bool,
    lacks_line_numbers: bool,

    /// `None` under OPTION TYPE = EXPLICIT.
    variable_type: Option<TypeName>,
    constant_type: Option<TypeName>,
    /// The lower bound of arrays that state none.
    base: i64,
    /// The kinds of setting that may be stated only once, and have been.
    settled: Vec<std::mem::Discriminant<Setting>>,
    /// What DECLARE FUNCTION says of each DEF.
    announced: FxHashMap<Name, (Item, Vec<Formal>)>,
    symbols: FxHashMap<Name, Symbol>,
    arrays: FxHashMap<Name, ArraySymbol>,
    record_types: FxHashMap<Name, Type>,
    records: Vec<Vec<Member>>,
    /// The slot of each MAP and COMMON.
    areas: FxHashMap<Name, u32>,
    is_common: FxHashMap<Name, bool>,
    parameter_names: Vec<Name>,
    /// The area and first offset of each MAP DYNAMIC.
    dynamic_maps: FxHashMap<Name, (u32, Register)>,

    /// Where the string ends, for one that lies over a fixed string.
    dynamic_ends: FxHashMap<Name, usize>,
    /// The unit, then the DEF that is open.
    bodies: Vec<Body>,
    blocks: Vec<Block>,
    /// The label just before this statement, which EXIT and ITERATE can name.
    block_name: Option<Name>,
    labels: Vec<Option<Address>>,
    /// Each line number, label and handler, with where it is first named.
    targets: FxHashMap<Name, (Label, At)>,
    branches: Branches,

    number_constants: FxHashMap<u64, Register>,
    is_constant: Vec<bool>,
    text_constants: Vec<Vec<u8>>,
    /// The temporary registers of this statement, and those that are free in each bank.
    busy: Vec<Operand>,
    idle: [Vec<Register>; 2],
    /// The temporary register that the last instruction sets, if nothing else does.
    produced: Option<Operand>,
}

/// Adds to the source's problems. The program is of use only when there are none.
pub fn compile(name: &str, statements: &[Placed], source: &mut Expanded) -> Program {
    let paths: Rc<[String]> = source.sources.iter().map(|source| source.path.clone()).collect();
    let mut units: Vec<Rc<Unit>> = Vec::new();
    for part in split(statements) {
        let mut compiler: Compiler = Compiler {
            unit: Unit { name: name.to_uppercase().into(), paths: Rc::clone(&paths), ..Unit::default() },
            variable_type: Some(TypeName::Real),
            knows_system_names: source.uses_system_library,
            lacks_line_numbers: !statements.iter().any(|placed| matches!(placed.statement, Statement::LineNumber(_))),
            ..Compiler::default()
        };
        compiler.compile_unit(part);
        source.problems.append(&mut compiler.problems);
        if compiler.unit.is_main() && units.iter().any(|unit| unit.is_main()) {
            let at = part.iter().find(|placed| is_code(placed)).map_or(compiler.at, |placed| placed.at);
            source
                .problems
                .push(at.problem("This is outside every SUB and FUNCTION, and there is a main program already."));
        }
        units.push(Rc::new(compiler.unit));
    }
    Program { units }
}

fn is_code(placed: &Placed) -> bool {
    !matches!(placed.statement, Statement::Nothing | Statement::LineNumber(_) | Statement::Declare(_))
}

fn split(statements: &[Placed]) -> Vec<&[Placed]> {
    let mut parts = Vec::new();
    let (mut start, mut has_code) = (0, false);
    for (index, placed) in statements.iter().enumerate() {
        let end = match &placed.statement {
            Statement::Begin(heading) if has_code && !matches!(heading.kind, Routine::Def | Routine::OpenDef) => {
                index - usize::from(matches!(statements[index - 1].statement, Statement::LineNumber(_)))
            }
            Statement::Finish(kind, _) if *kind != Routine::Def => index + 1,
            _ => {
                has_code |= is_code(placed);
                continue;
            }
        };
        parts.push(&statements[start..end]);
        (start, has_code) = (end, end <= index);
    }
    let is_idle = |placed: &Placed| !is_code(placed) || matches!(placed.statement, Statement::End);
    if parts.is_empty() || !statements[start..].iter().all(is_idle) {
        parts.push(&statements[start..]);
    }
    parts
}

impl Compiler {
    fn compile_unit(&mut self, statements: &[Placed]) {
        self.unit.spans.push(Span::default());
        self.each(statements, Compiler::declare_basics);
        self.each(statements, Compiler::declare);
        self.open_unit_body();
        self.each(statements, Compiler::declare_routine);
        self.each(statements, Compiler::spanned_statement);
        self.check_end(statements);
        self.finish();
    }

    fn check_end(&mut self, statements: &[Placed]) {
        let Some(kind @ (Routine::Sub | Routine::Function)) = self.unit.kind else { return };
        if !statements.iter().any(|placed| matches!(placed.statement, Statement::Finish(ended, _) if ended == kind)) {
            let word = if kind == Routine::Sub { "SUB" } else { "FUNCTION" };
            let heading = statements.iter().find(|placed| is_code(placed));
            self.problems.extend(heading.map(|placed| placed.at.problem(format!("This {word} has no END {word}."))));
        }
    }

    fn each(&mut self, statements: &[Placed], pass: fn(&mut Compiler, &Statement) -> Checked) {
        for placed in statements {
            self.at = placed.at;
            if let Err(problem) = pass(self, &placed.statement) {
                self.problems.push(problem);
            }
            self.release_temporaries();
        }
    }

    fn spanned_statement(&mut self, statement: &Statement) -> Checked {
        let index = self.unit.spans.len();
        self.unit.spans.push(Span { start: self.here(), file: self.at.file, line: self.at.line, ..self.span });
        let compiled = self.statement(statement);
        if matches!(
            statement,
            Statement::For { .. }
                | Statement::While(..)
                | Statement::Next(_)
                | Statement::Case(_)
                | Statement::EndSelect
        ) {
            self.span.line_start = self.here();
        }
        self.unit.spans[index].end = self.here();
        if !matches!(statement, Statement::Label(_) | Statement::LineNumber(_) | Statement::Nothing) {
            self.block_name = None;
        }
        compiled
    }

    fn finish(&mut self) {
        self.problems.extend(self.blocks.drain(..).map(|block| block.unclosed()));
        self.problems.extend(self.branches.intrusions().chain(self.branches.escapes()));
        self.close_unit_body();
        self.emit(Op::Control(Control::Leave));
        for (name, (label, at)) in &self.targets {
            if self.labels[*label as usize].is_none() {
                let what = match name.strip_prefix(':') {
                    Some(handler) => format!("HANDLER {handler}"),
                    None if name.starts_with(|first: char| first.is_ascii_digit()) => format!("line {name}"),
                    None => format!("label {name}"),
                };
                self.problems.push(at.problem(format!("This program unit has no {what}.")));
            }
        }
        let unit = &mut self.unit;
        let labels = (unit.ops.iter_mut().filter_map(Op::target_mut))
            .chain(unit.defs.iter_mut().map(|def| &mut def.entry))
            .chain(unit.regions.iter_mut().flat_map(|region| region.handler.iter_mut().chain([&mut region.end])));
        labels.for_each(|label| *label = self.labels[*label as usize].unwrap_or(0));
        unit.constants = Rc::new(std::mem::take(&mut self.text_constants));
    }
}
