//! Conditions, compiled to jumps without making their values.

use super::{Compiler, Label};
use crate::basic::code::{Opcode, when};
use crate::basic::program::Constant;
use crate::basic::syntax::tree::{Expr, ExprKind, Operator};
use crate::flavor::Switch;

impl<'t> Compiler<'t> {
    /// Jumps to `to` if the condition's truth is one of `truths`, a mask of `when::{FALSE, TRUE, NULL}`.
    pub(super) fn branch(&mut self, condition: &'t Expr<'t>, truths: u32, to: Label) {
        let condition = self.resolve(condition);
        if self.deeper(condition.at, |compiler| compiler.optimizes() && compiler.fused_branch(condition, truths, to))
            == Some(false)
        {
            let value = self.value(condition);
            self.emit(Opcode::BranchTruth, [to.0, value, truths]);
        }
    }

    /// Says whether the condition has a form that needs no value.
    fn fused_branch(&mut self, condition: &'t Expr<'t>, truths: u32, to: Label) -> bool {
        if let Some(Constant::Int(whole)) = self.constant(condition) {
            if truths & if whole == 0 { when::FALSE } else { when::TRUE } != 0 {
                self.jump(to);
            }
            return true;
        }
        match &condition.kind {
            ExprKind::Group(inner) => self.branch(inner, truths, to),
            ExprKind::Apply(name, operand)
                if name.eq_ignore_ascii_case("NOT") && operand.len() == 1 && !self.is_array(name) =>
            {
                let swapped: u32 = truths & when::NULL | (truths & when::FALSE) << 1 | (truths & when::TRUE) >> 1;
                self.branch(&operand[0], swapped, to);
            }
            ExprKind::Binary(Operator::Compare(holds), sides) => {
                let if_true = if truths & when::TRUE == 0 { 0 } else { *holds };
                let if_false = if truths & when::FALSE == 0 { 0 } else { when::ANY_ORDER & !holds };
                let (left, orders) = (self.value(&sides[0]), if_true | if_false | truths & when::NULL);
                let (opcode, right) = match self.immediate(&sides[1]) {
                    Some(whole) => (Opcode::BranchInt, whole as u32),
                    None => (Opcode::Branch, self.value(&sides[1])),
                };
                self.emit(opcode, [to.0, left, right, orders]);
            }
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), sides) if !self.has(Switch::FullLogic) => {
                let decisive = if *operator == Operator::And { when::FALSE } else { when::TRUE };
                let skip = self.label();
                if truths & decisive == 0 {
                    self.branch(&sides[0], when::ANY_TRUTH & !truths, skip);
                } else {
                    self.branch(&sides[0], truths, to);
                }
                self.branch(&sides[1], truths, to);
                self.place_label(skip);
            }
            _ => return false,
        }
        true
    }
}
