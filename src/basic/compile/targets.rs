//! Things that can be assigned, and assignment.

use super::Compiler;
use crate::basic::builtins::{self, Entry, Kind};
use crate::basic::code::{NONE, Opcode};
use crate::basic::program::Constant;
use crate::basic::syntax::tree::{Expr, ExprKind, Operator};
use crate::flavor::Switch;

/// A place with its subscripts already worked out, so that it can be read and then written.
pub enum Target {
    Slot(u32),
    /// `whole<positions>`
    Element(Box<Target>, Vec<u32>),
    /// `whole[bounds]`
    Part(Box<Target>, Vec<u32>),
    /// The slot holds a reference to a node of a global or of a sparse array.
    Node(u32),
    /// An @variable that the session keeps, or a property.
    Accessor(&'static Entry, Vec<u32>),
}

impl<'t> Compiler<'t> {
    pub(super) fn is_array(&self, name: &str) -> bool {
        self.is_declared_in(&self.routine.arrays, name) && !self.is_sparse(name)
    }

    pub(super) fn is_sparse(&self, name: &str) -> bool {
        self.is_declared_in(&self.routine.sparse_arrays, name)
    }

    fn is_declared_in(&self, names: &rustc_hash::FxHashSet<&str>, name: &str) -> bool {
        names.contains(name)
            || (!self.has(Switch::CaseSensitive) && names.iter().any(|known| known.eq_ignore_ascii_case(name)))
    }

    pub(super) fn is_assignable(&self, expression: &'t Expr<'t>) -> bool {
        match &self.resolve(expression).kind {
            ExprKind::Name(name) if self.is_system_name(name) => {
                builtins::variable(name).is_some_and(|entry| matches!(entry.kind(), Kind::Stored))
                    || name.eq_ignore_ascii_case(builtins::DEFAULT_FILE)
            }
            ExprKind::Name(_) => true,
            ExprKind::Apply(name, _) => self.is_array(self.resolve_name(name)),
            _ => false,
        }
    }

    /// `mark` says how the variable is used, as in `Reference`.
    pub(super) fn target(&mut self, expression: &'t Expr<'t>, mark: char) -> Target {
        let written = expression;
        let expression = self.resolve(expression);
        self.deeper(written.at, |compiler| compiler.find_target(expression, written.at, mark))
            .unwrap_or(Target::Slot(0))
    }

    fn find_target(&mut self, expression: &'t Expr<'t>, at: u32, mark: char) -> Target {
        match &expression.kind {
            ExprKind::Name(name) if self.is_system_name(name) => match builtins::variable(name) {
                Some(entry) if !entry.grammar().parameters.is_empty() => return Target::Accessor(entry, Vec::new()),
                Some(_) if !self.is_assignable(expression) => self.error(at, format!("{name} cannot be assigned")),
                _ => return Target::Slot(self.system_variable(name, at, None)),
            },
            ExprKind::Name(name) if self.is_sparse(name) => return self.node(name, at, &[]),
            ExprKind::Name(name) if self.is_array(name) => {
                self.numbered_error(at, 106, format!("{name} is an array: give a subscript, or use MAT {name}"))
            }
            ExprKind::Name(name) => return Target::Slot(self.variable(name, at, mark)),
            ExprKind::Apply(name, subscripts) => match self.resolve_name(name) {
                name if self.is_sparse(name) => return self.node(name, at, subscripts),
                name if self.is_array(name) => {
                    let [array, row, column] = self.subscripts(name, at, mark, subscripts);
                    let alias = self.slots.element_of(array);
                    self.emit(Opcode::Element, [alias, array, row, column]);
                    return Target::Slot(alias);
                }
                name => {
                    self.numbered_error(at, 105, format!("{name} is not an array: no DIM or COMMON gives its size"))
                }
            },
            ExprKind::Extract(whole, positions) => {
                return Target::Element(Box::new(self.target(whole, mark)), self.values(positions));
            }
            ExprKind::Substring(whole, bounds) => {
                return Target::Part(Box::new(self.target(whole, mark)), self.values(bounds));
            }
            ExprKind::Global(name, subscripts) => {
                let root = self.slots.constant(Constant::Text(name.as_bytes().to_vec()));
                return self.node_under("node", root, subscripts);
            }
            ExprKind::Builtin(entry, arguments) if entry.name() == "member" => {
                return Target::Accessor(entry, self.values(arguments));
            }
            _ => self.numbered_error(at, 121, "this cannot be assigned: it is not a variable"),
        }
        Target::Slot(self.slots.temporary())
    }

    fn node(&mut self, name: &'t str, at: u32, subscripts: &'t [Expr<'t>]) -> Target {
        let root = self.variable(name, at, '=');
        self.node_under("sparse.node", root, subscripts)
    }

    fn node_under(&mut self, finder: &str, root: u32, subscripts: &'t [Expr<'t>]) -> Target {
        let path = [vec![root], self.values(subscripts)].concat();
        Target::Node(self.call_builtin(builtins::internal(finder), &path, None, None))
    }

    pub(super) fn subscripts(&mut self, name: &'t str, at: u32, mark: char, subscripts: &'t [Expr<'t>]) -> [u32; 3] {
        if !(1..=2).contains(&subscripts.len()) {
            self.error(at, format!("the array {name} takes one subscript or two"));
        }
        self.check_subscripts(name, at, subscripts, 124);
        [self.variable(name, at, mark), self.optional_value(subscripts.first()), self.optional_value(subscripts.get(1))]
    }

    pub(super) fn load(&mut self, target: &Target) -> u32 {
        match target {
            Target::Slot(slot) => *slot,
            Target::Element(whole, positions) => {
                let whole = self.load(whole);
                self.extract(whole, positions, None)
            }
            Target::Part(whole, bounds) => {
                let whole = self.load(whole);
                self.substring(whole, bounds, None)
            }
            Target::Node(node) => self.call_builtin(builtins::internal("fetch"), &[*node], None, None),
            Target::Accessor(entry, arguments) => {
                self.call_builtin(entry, &[arguments, &[NONE][..]].concat(), None, None)
            }
        }
    }

    /// `load`, except that a node with no value gives an unassigned one.
    pub(super) fn peek(&mut self, target: &Target) -> u32 {
        match target {
            Target::Node(node) => self.call_builtin(builtins::internal("peek"), &[*node], None, None),
            _ => self.load(target),
        }
    }

    /// Whether the expression names a node of a global or of a sparse array.
    pub(super) fn is_node(&self, expression: &'t Expr<'t>) -> bool {
        match &self.resolve(expression).kind {
            ExprKind::Name(name) | ExprKind::Apply(name, _) => self.is_sparse(self.resolve_name(name)),
            kind => matches!(kind, ExprKind::Global(..)),
        }
    }

    pub(super) fn store(&mut self, target: &Target, value: u32) {
        match target {
            Target::Slot(slot) => self.emit(Opcode::Move, [*slot, value]),
            Target::Element(whole, positions) => {
                self.modify_loaded(whole, Self::load_or_empty, |compiler, whole| match positions[..] {
                    [field] => compiler.emit(Opcode::Replace, [whole, value, field, NONE]),
                    [field, position] => compiler.emit(Opcode::Replace, [whole, value, field, position]),
                    _ => {
                        _ = compiler.call_builtin(
                            builtins::internal("replace"),
                            &[&[whole], &positions[..], &[value]].concat(),
                            None,
                            None,
                        )
                    }
                })
            }
            Target::Part(whole, bounds) => self.modify(whole, |compiler, whole| {
                let mut arguments = [&[whole, value], &bounds[..]].concat();
                arguments.resize(5, NONE);
                compiler.call_builtin(builtins::internal("overlay"), &arguments, None, None);
            }),
            Target::Node(node) => _ = self.call_builtin(builtins::internal("store"), &[*node, value], None, None),
            Target::Accessor(entry, arguments) => {
                _ = self.call_builtin(entry, &[arguments, &[value][..]].concat(), None, None)
            }
        }
    }

    /// Lets `change` work in place on a slot that holds the target's value.
    fn modify(&mut self, target: &Target, change: impl FnOnce(&mut Self, u32)) {
        self.modify_loaded(target, Self::load, change);
    }

    /// Caché lets an element be assigned in a node that does not exist yet.
    fn load_or_empty(&mut self, target: &Target) -> u32 {
        match target {
            Target::Node(node) if let Some(get) = builtins::function_named("$GET") => {
                self.call_builtin(get, &[*node, NONE], None, None)
            }
            _ => self.load(target),
        }
    }

    fn modify_loaded(
        &mut self,
        target: &Target,
        load: fn(&mut Self, &Target) -> u32,
        change: impl FnOnce(&mut Self, u32),
    ) {
        let slot = load(self, target);
        change(self, slot);
        if !matches!(target, Target::Slot(_)) {
            self.store(target, slot);
        }
    }

    pub(super) fn assign(&mut self, target: &'t Expr<'t>, operator: Option<Operator>, value: &'t Expr<'t>) {
        let (resolved, value) = (self.resolve(target), self.resolve(value));
        match (operator, &resolved.kind, &value.kind) {
            (Some(Operator::Concatenate), _, ExprKind::Concatenate(parts)) => self.append(target, parts),
            (Some(Operator::Concatenate), ..) => self.append(target, std::slice::from_ref(value)),
            (Some(operator), ..) => {
                let target = self.target(target, '=');
                self.modify(&target, |compiler, slot| _ = compiler.binary(operator, slot, value, Some(slot)));
            }
            (None, _, ExprKind::Concatenate(parts)) if self.is_same_variable(target, &parts[0]) => {
                self.append(target, &parts[1..]);
            }
            (None, _, ExprKind::Apply(name, arguments)) if self.edit_in_place(target, name, arguments) => {}
            (None, ExprKind::Name(_), _) if self.is_assignable(target) => match self.target(target, '=') {
                Target::Slot(slot) => self.value_into(value, slot),
                node => {
                    let value = self.value(value);
                    self.store(&node, value);
                }
            },
            (None, ExprKind::Apply(name, subscripts), _) if self.is_array(name) => {
                let value = self.value(value);
                let [array, row, column] = self.subscripts(name, target.at, '=', subscripts);
                self.emit(Opcode::StoreElement, [value, array, row, column]);
            }
            (None, ..) => {
                let value = self.value(value);
                let target = self.target(target, '=');
                self.store(&target, value);
            }
        }
    }

    fn append(&mut self, target: &'t Expr<'t>, parts: &'t [Expr<'t>]) {
        let parts = self.values(parts);
        let (list, target) = (self.list(&parts), self.target(target, '='));
        self.modify(&target, |compiler, slot| compiler.emit(Opcode::Append, [slot, list]));
    }

    /// `X = REPLACE(X, ...)` and its kin change X where it is, as `X<...> =`, INS and DEL do.
    fn edit_in_place(&mut self, target: &'t Expr<'t>, function: &'t str, arguments: &'t [Expr<'t>]) -> bool {
        let (edit, counts) = match function {
            "REPLACE" => ("replace", [5, 5]),
            "INSERT" => ("insert", [5, 5]),
            "DELETE" => ("delete", [2, 4]),
            _ => return false,
        };
        let fits = (counts[0]..=counts[1]).contains(&arguments.len())
            && !self.is_array(function)
            && !self.functions.contains_key(function);
        if !fits || !self.is_same_variable(target, &arguments[0]) {
            return false;
        }
        let mut rest = self.values(&arguments[1..]);
        rest.resize(counts[1] - 1, NONE);
        let target = self.target(target, '=');
        self.modify(&target, |compiler, slot| {
            _ = compiler.call_builtin(builtins::internal(edit), &[vec![slot], rest].concat(), None, None)
        });
        true
    }

    fn is_same_variable(&self, left: &'t Expr<'t>, right: &'t Expr<'t>) -> bool {
        let same_subscript =
            |(left, right): (&'t Expr<'t>, &'t Expr<'t>)| match (&self.resolve(left).kind, &self.resolve(right).kind) {
                (ExprKind::Name(left), ExprKind::Name(right)) => left == right,
                _ => self.whole_constant(left).is_some_and(|whole| Some(whole) == self.whole_constant(right)),
            };
        self.optimizes()
            && self.is_assignable(left)
            && match (&self.resolve(left).kind, &self.resolve(right).kind) {
                (ExprKind::Name(left), ExprKind::Name(right)) => left == right,
                (ExprKind::Apply(left, these), ExprKind::Apply(right, those)) => {
                    left == right && these.len() == those.len() && these.iter().zip(those).all(same_subscript)
                }
                _ => false,
            }
    }
}
