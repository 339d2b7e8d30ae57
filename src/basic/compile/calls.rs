//! Calls of built-ins, subroutines and functions.

use super::targets::Target;
use super::{Compiler, Label};
use crate::basic::builtins::grammar::{Parameter, Passing};
use crate::basic::builtins::{self, Entry, Kind};
use crate::basic::code::{NONE, Opcode};
use crate::basic::program::Constant;
use crate::basic::syntax::tree::{Callee, Expr, ExprKind, Operator};
use crate::flavor::Switch;
use crate::flavor::rules::Range;
use crate::suggest::did_you_mean;

impl<'t> Compiler<'t> {
    /// `name(arguments)`: an array comes first, then a DEFFUN, then a built-in function.
    pub(super) fn apply(
        &mut self,
        whole: &'t Expr<'t>,
        name: &'t str,
        arguments: &'t [Expr<'t>],
        wanted: Option<u32>,
    ) -> u32 {
        let (name, at) = (self.resolve_name(name), whole.at);
        if let (true, Some(result)) = (self.is_array(name), wanted) {
            let [array, row, column] = self.subscripts(name, at, ' ', arguments);
            self.emit(Opcode::LoadElement, [result, array, row, column]);
            return result;
        }
        if self.is_array(name) || self.is_sparse(name) {
            let element = self.target(whole, ' ');
            return self.load(&element);
        }
        let own_name = self.is_function() && self.routine.name == name.as_bytes();
        if let Some((count, program)) =
            self.functions.get(&self.key(name)).copied().or(own_name.then_some((None, self.routine.name)))
        {
            if let Some(count) = count.filter(|count| *count != arguments.len()) {
                self.error(
                    at,
                    format!("its DEFFUN gives {name} {}, but it has {} here", plural(count), arguments.len()),
                );
            }
            return self.call_function(program, NONE, arguments);
        }
        let Some(entry) = builtins::function_named(name) else {
            // A format mask in parentheses may follow a variable.
            if let [mask] = arguments
                && self.slots.is_known(&self.key(name))
                && matches!(mask.kind, ExprKind::Text(_) | ExprKind::Concatenate(_))
            {
                let variable = self.variable(name, at, ' ');
                return self.binary(Operator::Format, variable, mask, wanted);
            }
            if self.rules().arrays.can_be_sparse && self.has(Switch::LateUndimensioned) {
                let name = self.slots.constant(Constant::Text(name.into()));
                return self.call_builtin(builtins::internal("undimensioned"), &[name], wanted, None);
            }
            let known =
                builtins::function_names().map(|known| -> &str { known }).chain(self.routine.arrays.iter().copied());
            let message =
                format!("{name} is not a function, and no DIM makes it an array.{}", did_you_mean(name, known));
            self.numbered_error(at, 105, message);
            arguments
                .iter()
                .filter(|argument| !matches!(argument.kind, ExprKind::Array(_) | ExprKind::Omitted))
                .for_each(|argument| _ = self.pass(argument));
            return 0;
        };
        if self.fits(entry, at, arguments) { self.builtin_function(entry, arguments, wanted) } else { 0 }
    }

    fn fits(&mut self, entry: &Entry, at: u32, arguments: &[Expr]) -> bool {
        let grammar = entry.grammar();
        let is_missing = |(index, parameter): (usize, &Parameter)| {
            let is_list = index == grammar.fixed_parameters();
            !parameter.optional
                && arguments.get(index).is_none_or(|argument| !is_list && matches!(argument.kind, ExprKind::Omitted))
        };
        let too_many = !grammar.ends_in_list && arguments.len() > grammar.parameters.len();
        let fits = !too_many && !grammar.parameters.iter().enumerate().any(is_missing);
        if !fits {
            self.error(
                at,
                format!("{} does not take {}. The form is: {}", entry.name(), plural(arguments.len()), grammar.shown()),
            );
        }
        fits
    }

    fn builtin_function(&mut self, entry: &'static Entry, arguments: &'t [Expr<'t>], wanted: Option<u32>) -> u32 {
        match (entry.name(), entry.kind()) {
            ("SUBR", _) => {
                let name = self.value(&arguments[0]);
                self.call_function(b"", name, &arguments[1..])
            }
            ("MOD" | "REM", _) if self.optimizes() => {
                let dividend = self.value(&arguments[0]);
                let (opcode, divisor): (Opcode, u32) =
                    match self.immediate(&arguments[1]).filter(|divisor| *divisor > 0) {
                        Some(divisor) => (Opcode::RemainderInt, divisor as u32),
                        None => (Opcode::Remainder, self.value(&arguments[1])),
                    };
                let result = self.destination(wanted);
                self.emit(opcode, [result, dividend, divisor]);
                result
            }
            ("$ORDER", _)
                if let ExprKind::Name(name) = self.resolve(&arguments[0]).kind
                    && !self.is_system_name(name) =>
            {
                let mut slots = vec![self.slots.constant(Constant::Text(self.key(name).as_bytes().into()))];
                slots.push(
                    self.optional_value(arguments.get(1).filter(|given| !matches!(given.kind, ExprKind::Omitted))),
                );
                let mut to_store = Vec::new();
                match arguments.get(2) {
                    Some(target) => self.builtin_argument(target, Passing::Out, &mut slots, &mut to_store),
                    None => slots.push(NONE),
                }
                let result = self.call_builtin(builtins::internal("next.variable"), &slots, None, None);
                self.store_assigned(to_store);
                result
            }
            ("ACCESS", _) if self.whole_constant(&arguments[0]).is_none_or(|code| !(1..=11).contains(&code)) => {
                self.error(arguments[0].at, "ACCESS takes a number from 1 to 11");
                0
            }
            ("CALCULATE", _)
                if let ExprKind::Name(item) = self.resolve(&arguments[0]).kind
                    && !self.is_system_name(item)
                    && !self.slots.is_known(&self.key(item)) =>
            {
                let item = self.slots.constant(Constant::Text(item.into()));
                self.call_builtin(entry, &[item], wanted, None)
            }
            // The direct call knows nothing of these flavors' smaller numbers.
            (_, Kind::Real(_)) if self.optimizes() && self.rules().numbers.range == Range::Float => {
                let (operand, result) = (self.value(&arguments[0]), self.destination(wanted));
                let function = self.builtin_number(entry);
                self.emit(Opcode::Real, [result, operand, function]);
                self.truncate_if_scaled(result);
                result
            }
            _ => {
                let result = self.invoke(entry, arguments, wanted, None);
                self.truncate_if_scaled(result);
                result
            }
        }
    }

    fn builtin_number(&mut self, entry: &'static Entry) -> u32 {
        *self.builtins.entry(entry).or_insert_with(|| {
            self.code.builtins.push(entry.syntax().into());
            self.code.builtins.len() as u32 - 1
        })
    }

    pub(super) fn call_builtin(
        &mut self,
        entry: &'static Entry,
        arguments: &[u32],
        wanted: Option<u32>,
        on_error: Option<Label>,
    ) -> u32 {
        let (result, number, list) = (self.destination(wanted), self.builtin_number(entry), self.list(arguments));
        self.emit(Opcode::Builtin, [result, number, list, on_error.map_or(NONE, |label| label.0)]);
        result
    }

    /// Passes each argument as the built-in's syntax says, and afterwards stores those that are not plain variables.
    pub(super) fn invoke(
        &mut self,
        entry: &'static Entry,
        arguments: &'t [Expr<'t>],
        wanted: Option<u32>,
        on_error: Option<Label>,
    ) -> u32 {
        let grammar = entry.grammar();
        let mut slots = Vec::with_capacity(grammar.coercions.len());
        let mut to_store = Vec::new();
        for index in 0..arguments.len().max(grammar.fixed_parameters()) {
            let parameter =
                grammar.parameters.get(index).or(grammar.parameters.last().filter(|_| grammar.ends_in_list));
            let passing = parameter.map_or(Passing::Number, |parameter| parameter.passing);
            match arguments.get(index).filter(|argument| !matches!(argument.kind, ExprKind::Omitted)) {
                Some(argument) => self.builtin_argument(argument, passing, &mut slots, &mut to_store),
                None if parameter.is_some_and(|parameter| parameter.name == "file") => {
                    slots.push(self.variable(builtins::DEFAULT_FILE, 0, '='))
                }
                None => slots.extend(std::iter::repeat_n(NONE, passing.width())),
            }
        }
        let result = self.call_builtin(entry, &slots, wanted.filter(|_| to_store.is_empty()), on_error);
        self.store_assigned(to_store);
        result
    }

    fn store_assigned(&mut self, to_store: Vec<(Target, u32)>) {
        for (target, slot) in to_store {
            let unset = self.label();
            self.emit(Opcode::BranchUnassigned, [unset.0, slot]);
            self.store(&target, slot);
            self.place_label(unset);
        }
    }

    fn builtin_argument(
        &mut self,
        argument: &'t Expr<'t>,
        passing: Passing,
        slots: &mut Vec<u32>,
        to_store: &mut Vec<(Target, u32)>,
    ) {
        let (whole, positions): (&Expr, &[Expr]) = match (&self.resolve(argument).kind, passing) {
            (ExprKind::Extract(whole, positions), Passing::Element | Passing::Within) => (whole, positions),
            _ => (argument, &[]),
        };
        let is_variable = self.is_assignable(whole);
        let slot = match (passing, &self.resolve(whole).kind) {
            (Passing::Array | Passing::Raw | Passing::Node, ExprKind::Name(name) | ExprKind::Array(name))
                if self.is_array(name) =>
            {
                self.variable(name, whole.at, '=')
            }
            (Passing::Array, _) => {
                self.numbered_error(whole.at, 122, "this must be a dimensioned array");
                0
            }
            // Asking whether a variable is assigned is not a use of its value.
            (Passing::Raw, ExprKind::Name(name)) if !self.is_system_name(name) && !self.is_sparse(name) => {
                self.variable(name, whole.at, '@')
            }
            (Passing::Raw, _) if self.is_node(whole) || is_variable && self.rules().arrays.can_be_sparse => {
                let place = self.target(whole, '@');
                self.peek(&place)
            }
            (Passing::Out, ExprKind::Name(name)) if name.eq_ignore_ascii_case("NULL") => self.slots.temporary(),
            // Caché's manual writes REMOVE ... SETTING 3.
            (Passing::Out, ExprKind::Number(_)) if self.rules().syntax.has_object_script_forms => {
                self.slots.temporary()
            }
            (Passing::Node, ExprKind::Name(name)) if name.starts_with('@') && self.rules().arrays.can_be_sparse => {
                let nothing = self.slots.temporary();
                self.emit(Opcode::Unassign, [nothing]);
                nothing
            }
            (Passing::List, _) if !is_variable && !self.is_sparse_element(whole) => self.copy_of(whole),
            (Passing::Node, _) if !is_variable && !self.is_node(whole) => self.copy_of(whole),
            (Passing::Out | Passing::InOut | Passing::Element | Passing::List | Passing::Node, _) => {
                match self.target(whole, '=') {
                    Target::Slot(slot) => slot,
                    Target::Node(node) if passing == Passing::Node => node,
                    target => {
                        let slot = if passing == Passing::Out { self.slots.temporary() } else { self.peek(&target) };
                        if passing == Passing::Out {
                            self.emit(Opcode::Unassign, [slot]);
                        }
                        to_store.push((target, slot));
                        slot
                    }
                }
            }
            _ => self.value(whole),
        };
        slots.push(slot);
        match passing {
            Passing::Element | Passing::Within => {
                (0..3).for_each(|level| slots.push(self.optional_value(positions.get(level))))
            }
            Passing::List => slots.push(self.slots.int((is_variable || self.is_sparse_element(whole)).into())),
            _ => {}
        }
    }

    fn is_sparse_element(&self, expression: &'t Expr<'t>) -> bool {
        self.is_node(expression) && !matches!(self.resolve(expression).kind, ExprKind::Global(..))
    }

    fn copy_of(&mut self, expression: &'t Expr<'t>) -> u32 {
        let copy = self.slots.temporary();
        self.value_into(expression, copy);
        copy
    }

    /// A slot that a subroutine may assign: the variable itself, or else a copy of the value.
    fn pass(&mut self, argument: &'t Expr<'t>) -> u32 {
        match &self.resolve(argument).kind {
            ExprKind::Array(name) | ExprKind::Name(name)
                if self.is_array(self.resolve_name(name)) || self.is_sparse(name) =>
            {
                if matches!(argument.kind, ExprKind::Name(_)) {
                    self.warn_in_r83(argument.at, 117, format!("{name} is passed whole, as if MAT came before it"));
                }
                self.variable(self.resolve_name(name), argument.at, '@')
            }
            ExprKind::Array(name) => {
                self.numbered_error(
                    argument.at,
                    122,
                    format!("{name} is not an array: no DIM or COMMON gives its size"),
                );
                0
            }
            ExprKind::Omitted => {
                let nothing = self.slots.temporary();
                self.emit(Opcode::Unassign, [nothing]);
                nothing
            }
            _ if self.is_assignable(argument) => {
                let variable = self.target(argument, '@');
                self.load(&variable)
            }
            _ => self.copy_of(argument),
        }
    }

    fn call_function(&mut self, program: &[u8], indirect: u32, arguments: &'t [Expr<'t>]) -> u32 {
        let mut slots = vec![self.slots.temporary()];
        slots.extend(arguments.iter().map(|argument| self.pass(argument)));
        let empty = self.slots.constant(Constant::Text(Vec::new()));
        self.emit(Opcode::Move, [slots[0], empty]);
        self.emit_call(Opcode::Call, program, indirect, &slots);
        slots[0]
    }

    pub(super) fn call(&mut self, callee: &'t Callee<'t>, arguments: &'t [Expr<'t>], returns: bool) {
        let (program, indirect): (&[u8], u32) = match callee {
            Callee::Named(name) => (name, NONE),
            Callee::Indirect(variable) => (b"", self.value(variable)),
        };
        let slots: Vec<u32> = arguments.iter().map(|argument| self.pass(argument)).collect();
        self.emit_call(if returns { Opcode::Call } else { Opcode::Enter }, program, indirect, &slots);
    }

    fn emit_call(&mut self, opcode: Opcode, program: &[u8], indirect: u32, arguments: &[u32]) {
        let (site, list) = (self.code.call_sites.len() as u32, self.list(arguments));
        self.code.call_sites.push(program.to_vec());
        self.emit(opcode, [site, list, indirect]);
    }
}

fn plural(count: usize) -> String {
    format!("{count} argument{}", if count == 1 { "" } else { "s" })
}
