//! Follows equates, and works out expressions whose value cannot depend on anything at run time.

use super::Compiler;
use crate::basic::builtins::{self, Kind};
use crate::basic::program::Constant;
use crate::basic::syntax::tree::{Expr, ExprKind, Operator};
use crate::limits::NESTING;
use crate::value::is_mark;
use crate::value::number::Number;

/// A larger expression is left to run time, so that trying costs little.
const MOST_FOLDED_NODES: usize = 64;

impl<'t> Compiler<'t> {
    /// What an equated name stands for; any other expression as it is.
    #[inline]
    pub(super) fn resolve(&self, expression: &'t Expr<'t>) -> &'t Expr<'t> {
        if matches!(expression.kind, ExprKind::Name(_)) && !self.equates.is_empty() {
            self.follow_equates(expression)
        } else {
            expression
        }
    }

    fn follow_equates(&self, mut expression: &'t Expr<'t>) -> &'t Expr<'t> {
        for _ in 0..NESTING.most {
            let ExprKind::Name(name) = expression.kind else { break };
            let Some(meaning) = self.equates.get(&self.key(name)) else { break };
            expression = meaning;
        }
        expression
    }

    /// The name behind an equate that only renames something.
    pub(super) fn resolve_name(&self, name: &'t str) -> &'t str {
        match self.equates.get(&self.key(name)).map(|meaning| &self.resolve(meaning).kind) {
            Some(ExprKind::Name(other)) => other,
            _ => name,
        }
    }

    pub(super) fn constant(&self, expression: &'t Expr<'t>) -> Option<Constant> {
        self.fold(expression, &mut { MOST_FOLDED_NODES })
    }

    pub(super) fn whole_constant(&self, expression: &'t Expr<'t>) -> Option<i64> {
        match self.constant(expression)? {
            Constant::Int(whole) => Some(whole),
            _ => None,
        }
    }

    /// A constant that fits inside an instruction.
    pub(super) fn immediate(&self, expression: &'t Expr<'t>) -> Option<i32> {
        self.whole_constant(expression)
            .filter(|_| self.optimizes())
            .and_then(|whole| i32::try_from(whole).ok())
            .filter(|whole| *whole != i32::MIN)
    }

    fn fold(&self, expression: &'t Expr<'t>, nodes_left: &mut usize) -> Option<Constant> {
        *nodes_left = nodes_left.checked_sub(1)?;
        let mut whole = |operand: &'t Expr<'t>| {
            if let Constant::Int(whole) = self.fold(operand, nodes_left)? { Some(whole) } else { None }
        };
        Some(match &self.resolve(expression).kind {
            ExprKind::Number(Number::Int(whole)) => Constant::Int(*whole),
            ExprKind::Number(Number::Float(real)) => Constant::Float(real.to_bits()),
            ExprKind::Text(bytes) => Constant::Text(bytes.to_vec()),
            ExprKind::Name(name) if name.starts_with(['@', '$']) => match builtins::variable(name)?.kind() {
                Kind::Bytes(bytes) => Constant::Text(bytes.to_vec()),
                Kind::Whole(whole) => Constant::Int(whole),
                _ => return None,
            },
            ExprKind::Group(inner) => self.fold(inner, nodes_left)?,
            ExprKind::Negate(operand) => match self.fold(operand, nodes_left)? {
                Constant::Int(whole) => Constant::Int(whole.checked_neg()?),
                Constant::Float(bits) => Constant::Float((-f64::from_bits(bits)).to_bits()),
                _ => return None,
            },
            ExprKind::Binary(Operator::Add, sides) => Constant::Int(whole(&sides[1])?.checked_add(whole(&sides[0])?)?),
            ExprKind::Binary(Operator::Subtract, sides) => {
                Constant::Int(whole(&sides[1])?.checked_neg()?.checked_add(whole(&sides[0])?)?)
            }
            ExprKind::Binary(Operator::Multiply, sides) => {
                Constant::Int(whole(&sides[1])?.checked_mul(whole(&sides[0])?)?)
            }
            ExprKind::Apply(name, code)
                if name.eq_ignore_ascii_case("CHAR") && code.len() == 1 && !self.is_array(name) =>
            {
                // What the other codes mean depends on NLS.
                let byte = u8::try_from(whole(&code[0])?).ok().filter(|byte| byte.is_ascii() || is_mark(*byte))?;
                Constant::Text(vec![byte])
            }
            ExprKind::Concatenate(parts) if self.optimizes() => {
                let mut joined = Vec::new();
                for part in parts {
                    match self.fold(part, nodes_left)? {
                        Constant::Text(bytes) if bytes.len() < 1024 => joined.extend(bytes),
                        Constant::Int(whole) => Number::Int(whole).write(0, &mut joined),
                        _ => return None,
                    }
                }
                Constant::Text(joined)
            }
            _ => return None,
        })
    }
}
