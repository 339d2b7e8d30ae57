//! Expressions. Only an expression's last instruction writes its destination, so `X = X * 2 + X` is safe.

use super::Compiler;
use crate::basic::builtins::{self, Kind};
use crate::basic::code::{NONE, Opcode, when};
use crate::basic::program::Constant;
use crate::basic::syntax::tree::{Expr, ExprKind, Operator};
use crate::flavor::Switch;
use crate::suggest::did_you_mean;

/// Deeper than the parser allows, so only an equate that uses itself gets here.
const DEEPEST: usize = 12_000;

impl<'t> Compiler<'t> {
    /// The slot that holds the expression's value.
    pub(super) fn value(&mut self, expression: &'t Expr<'t>) -> u32 {
        self.evaluate(expression, None)
    }

    pub(super) fn value_into(&mut self, expression: &'t Expr<'t>, destination: u32) {
        let slot = self.evaluate(expression, Some(destination));
        if slot != destination || matches!(self.resolve(expression).kind, ExprKind::Name(_)) {
            self.emit(Opcode::Move, [destination, slot]);
        }
    }

    pub(super) fn optional_value(&mut self, expression: Option<&'t Expr<'t>>) -> u32 {
        expression.map_or(NONE, |expression| self.value(expression))
    }

    pub(super) fn destination(&mut self, wanted: Option<u32>) -> u32 {
        wanted.unwrap_or_else(|| self.slots.temporary())
    }

    /// Runs `work` one level deeper, unless equates have made the expression endless.
    pub(super) fn deeper<T>(&mut self, at: u32, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.fuel == 1 || (self.fuel > 0 && self.depth == DEEPEST) {
            self.numbered_error(at, 123, "an equate here expands without end");
            self.fuel = 0;
        }
        self.fuel = self.fuel.checked_sub(1)?;
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        Some(result)
    }

    /// The value ends up in `wanted` if that saves a move.
    fn evaluate(&mut self, expression: &'t Expr<'t>, wanted: Option<u32>) -> u32 {
        if let ExprKind::Name(name) = expression.kind
            && self.findings.references.is_some()
            && self.equates.contains_key(name)
        {
            self.refer(name, "Equate", expression.at, ' ');
        }
        let is_literal = !matches!(expression.kind, ExprKind::Binary(..) | ExprKind::Apply(..));
        if let Some(constant) = self.constant(expression).filter(|_| is_literal || self.optimizes()) {
            return self.slots.constant(constant);
        }
        let expression = self.resolve(expression);
        self.deeper(expression.at, |compiler| compiler.compute(expression, wanted)).unwrap_or(0)
    }

    fn compute(&mut self, expression: &'t Expr<'t>, wanted: Option<u32>) -> u32 {
        let at = expression.at;
        match &expression.kind {
            ExprKind::Name(name) if self.is_system_name(name) => self.system_variable(name, at, wanted),
            ExprKind::Name("NULL") if self.rules().syntax.has_object_script_forms && !self.slots.is_known("NULL") => {
                self.slots.constant(Constant::Text(Vec::new()))
            }
            ExprKind::Name(name) if self.is_sparse(name) => {
                let top = self.target(expression, ' ');
                self.load(&top)
            }
            ExprKind::Name(name) => {
                if self.is_array(name) {
                    self.numbered_error(
                        at,
                        106,
                        format!("{name} is an array: give a subscript, or pass it as MAT {name}"),
                    );
                }
                self.variable(name, at, ' ')
            }
            ExprKind::Apply(name, arguments) => self.apply(expression, name, arguments, wanted),
            ExprKind::Extract(array, positions) => {
                let array = self.value(array);
                let positions = self.values(positions);
                self.extract(array, &positions, wanted)
            }
            ExprKind::Substring(string, bounds) => {
                let string = self.value(string);
                let bounds = self.values(bounds);
                self.substring(string, &bounds, wanted)
            }
            ExprKind::Negate(operand) => {
                let (operand, result) = (self.value(operand), self.destination(wanted));
                self.emit(Opcode::Negate, [result, operand]);
                result
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), sides) => self.logic(*operator, sides),
            ExprKind::Binary(operator, sides) => {
                let (left, right) = (&sides[0], &sides[1]);
                let commutes = matches!(operator, Operator::Add | Operator::Multiply) && self.immediate(left).is_some();
                let (left, right) = if commutes { (right, left) } else { (left, right) };
                let left = self.value(left);
                self.binary(*operator, left, right, wanted)
            }
            ExprKind::Concatenate(parts) => {
                let parts = self.values(parts);
                let (list, result) = (self.list(&parts), self.destination(wanted));
                self.emit(Opcode::Concatenate, [result, list]);
                result
            }
            ExprKind::If(parts) => {
                let (result, otherwise, done) = (self.destination(wanted), self.label(), self.label());
                self.branch(&parts[0], when::FALSE | when::NULL, otherwise);
                self.value_into(&parts[1], result);
                self.jump(done);
                self.place_label(otherwise);
                self.value_into(&parts[2], result);
                self.place_label(done);
                result
            }
            ExprKind::Group(inner) => self.evaluate(inner, wanted),
            ExprKind::Global(..) => {
                let node = self.target(expression, ' ');
                self.load(&node)
            }
            ExprKind::Step { target, by, gives_old } => self.step(target, *by, *gives_old),
            ExprKind::Builtin(entry, arguments) => self.invoke(entry, arguments, wanted, None),
            ExprKind::Array(name) => {
                self.error(at, format!("MAT {name} can only be passed to a subroutine or a function of yours"));
                0
            }
            ExprKind::Omitted | ExprKind::Number(_) | ExprKind::Text(_) => {
                self.error(at, "an expression is missing here");
                0
            }
        }
    }

    pub(super) fn values(&mut self, expressions: &'t [Expr<'t>]) -> Vec<u32> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    pub(super) fn system_variable(&mut self, name: &'t str, at: u32, wanted: Option<u32>) -> u32 {
        if name.eq_ignore_ascii_case(builtins::DEFAULT_FILE) {
            return self.variable(builtins::DEFAULT_FILE, at, '=');
        }
        if name.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("$SYSTEM")) {
            return self.slots.constant(Constant::Text(name.into()));
        }
        match builtins::variable(name) {
            Some(entry) if matches!(entry.kind(), Kind::Stored) => {
                self.stored_variable(entry.name(), builtins::stored_offset(entry), at)
            }
            Some(entry) => self.call_builtin(entry, &vec![NONE; entry.grammar().coercions.len()], wanted, None),
            None => {
                self.error(
                    at,
                    format!("{name} is not a system variable.{}", did_you_mean(name, builtins::variable_names())),
                );
                0
            }
        }
    }

    pub(super) fn binary(&mut self, operator: Operator, left: u32, right: &'t Expr<'t>, wanted: Option<u32>) -> u32 {
        let immediate = self.immediate(right).and_then(|whole| match operator {
            Operator::Add => Some((Opcode::AddInt, whole)),
            Operator::Subtract => Some((Opcode::AddInt, -whole)),
            Operator::Multiply => Some((Opcode::MultiplyInt, whole)),
            _ => None,
        });
        if let Some((opcode, whole)) = immediate {
            let result = self.destination(wanted);
            self.emit(opcode, [result, left, whole as u32]);
            return result;
        }
        let (right, result) = (self.value(right), self.destination(wanted));
        match operator {
            Operator::Add => self.emit(Opcode::Add, [result, left, right]),
            Operator::Subtract => self.emit(Opcode::Subtract, [result, left, right]),
            Operator::Multiply => self.emit(Opcode::Multiply, [result, left, right]),
            Operator::Divide => self.emit(Opcode::Divide, [result, left, right]),
            Operator::Power => self.emit(Opcode::Power, [result, left, right]),
            Operator::Compare(mask) => self.emit(Opcode::Compare, [result, left, right, mask]),
            Operator::And => self.emit(Opcode::And, [result, left, right]),
            Operator::Or => self.emit(Opcode::Or, [result, left, right]),
            Operator::Concatenate => {
                let list = self.list(&[left, right]);
                self.emit(Opcode::Concatenate, [result, list]);
            }
            Operator::Matches => {
                _ = self.call_builtin(builtins::internal("matches"), &[left, right], Some(result), None)
            }
            Operator::Format => _ = self.call_builtin(builtins::internal("format"), &[left, right], Some(result), None),
        }
        if matches!(operator, Operator::Multiply | Operator::Divide | Operator::Power) {
            self.truncate_if_scaled(result);
        }
        result
    }

    pub(super) fn truncate_if_scaled(&mut self, slot: u32) {
        if self.has(Switch::ScaledArithmetic) {
            self.emit(Opcode::Truncate, [slot]);
        }
    }

    /// AND or OR for its value. The right side is skipped when the left decides.
    fn logic(&mut self, operator: Operator, sides: &'t [Expr<'t>; 2]) -> u32 {
        let (left, result, done) = (self.value(&sides[0]), self.slots.temporary(), self.label());
        let (opcode, decisive) =
            if operator == Operator::And { (Opcode::And, when::FALSE) } else { (Opcode::Or, when::TRUE) };
        let neutral = self.slots.int((operator == Operator::And).into());
        self.emit(opcode, [result, left, neutral]);
        if !self.has(Switch::FullLogic) {
            self.emit(Opcode::BranchTruth, [done.0, result, decisive]);
        }
        self.binary(operator, result, &sides[1], Some(result));
        self.place_label(done);
        result
    }

    pub(super) fn extract(&mut self, array: u32, positions: &[u32], wanted: Option<u32>) -> u32 {
        let result = self.destination(wanted);
        match *positions {
            [field] => self.emit(Opcode::Extract, [result, array, field, NONE]),
            [field, value] => self.emit(Opcode::Extract, [result, array, field, value]),
            _ => {
                _ = self.call_builtin(
                    builtins::internal("extract"),
                    &[&[array], positions].concat(),
                    Some(result),
                    None,
                )
            }
        }
        result
    }

    pub(super) fn substring(&mut self, string: u32, bounds: &[u32], wanted: Option<u32>) -> u32 {
        let result = self.destination(wanted);
        match *bounds {
            [start, length] => self.emit(Opcode::Substring, [result, string, start, length]),
            [count] => _ = self.call_builtin(builtins::internal("tail"), &[string, count], Some(result), None),
            _ => _ = self.call_builtin(builtins::internal("pieces"), &[&[string], bounds].concat(), Some(result), None),
        }
        result
    }

    fn step(&mut self, target: &'t Expr<'t>, by: i64, gives_old: bool) -> u32 {
        let target = self.target(target, '=');
        let (current, old, new) = (self.load(&target), self.slots.temporary(), self.slots.temporary());
        self.emit(Opcode::AddInt, [old, current, 0]);
        self.emit(Opcode::AddInt, [new, old, by as u32]);
        self.store(&target, new);
        if gives_old { old } else { new }
    }
}
