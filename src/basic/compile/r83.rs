//! What R83's compiler refused, and uvsh can run or leave to run time. Each is a warning under R83's number.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Compiler;
use crate::basic::builtins;
use crate::basic::syntax::tree::{Expr, ExprKind, Name};
use crate::diagnostic::Severity;

/// Counting each element of an array.
const MOST_VARIABLES: usize = 3274;

#[derive(Default)]
pub struct Checks<'t> {
    /// Rows and columns, for each array of a constant size.
    shapes: FxHashMap<&'t str, (u32, u32)>,
    elements: usize,
    /// An equate's subscripts are checked once, and not again at each use.
    checked: FxHashSet<u32>,
}

impl<'t> Compiler<'t> {
    pub(super) fn warn_in_r83(&mut self, at: u32, number: u16, message: String) {
        // Warnings must leave room for errors.
        if self.rules().syntax.warns_beyond_1985 && self.findings.diagnostics.len() < crate::basic::MOST_DIAGNOSTICS / 4
        {
            self.say_numbered(at, Severity::Warning, number, message);
        }
    }

    pub(super) fn note_shape(&mut self, name: Name<'t>, (rows, columns): (u32, u32)) {
        if !self.rules().syntax.warns_beyond_1985 || self.checks.shapes.insert(name.text, (rows, columns)).is_some() {
            return;
        }
        let before = self.checks.elements;
        self.checks.elements += rows as usize * columns.max(1) as usize;
        if before <= MOST_VARIABLES && self.checks.elements > MOST_VARIABLES {
            self.warn_in_r83(name.at, 114, format!("with {} there are over {MOST_VARIABLES} elements", name.text));
        }
    }

    pub(super) fn check_subscripts(&mut self, name: &str, at: u32, subscripts: &'t [Expr<'t>], number: u16) {
        let Some(&(rows, columns)) = self.checks.shapes.get(name) else { return };
        let limits: &[u32] = if subscripts.len() == 1 { &[rows * columns.max(1)] } else { &[rows, columns.max(1)] };
        for (subscript, limit) in subscripts.iter().zip(limits) {
            if let Some(index) = self.whole_constant(subscript).filter(|index| !(1..=i64::from(*limit)).contains(index))
                && self.checks.checked.insert(subscript.at)
            {
                self.warn_in_r83(at, number, format!("{name} has no {index} among its subscripts 1 to {limit}"));
            }
        }
    }

    /// Call once the equate is known.
    pub(super) fn check_equate(&mut self, name: Name<'t>, meaning: &'t Expr<'t>) {
        if !self.rules().syntax.warns_beyond_1985 {
            return;
        }
        match (&meaning.kind, &self.resolve(meaning).kind) {
            (ExprKind::Apply(array, subscripts), _) if self.is_array(self.resolve_name(array)) => {
                self.check_subscripts(self.resolve_name(array), meaning.at, subscripts, 128)
            }
            (ExprKind::Apply(other, _), _)
                if builtins::function_named(other).is_none()
                    && !self.routine.functions.contains(other)
                    && !self.is_sparse(other) =>
            {
                self.warn_in_r83(meaning.at, 118, format!("there is no array {other} for {}", name.text))
            }
            (_, ExprKind::Name(last)) if self.equates.contains_key(&self.key(last)) => {
                self.warn_in_r83(name.at, 123, format!("{} leads back to itself", name.text))
            }
            _ => {}
        }
    }
}
