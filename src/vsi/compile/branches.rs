//! GOTO, GOSUB, ON, ON ERROR and RESUME, and the blocks that they may not enter or be in.

use rustc_hash::FxHashMap;

use super::control::{Block, Kind};
use super::{Compiler, Label};
use crate::vsi::builtins::system;
use crate::vsi::code::{Control, Op, Operand};
use crate::vsi::syntax::tree::{Expr, Target};
use crate::vsi::syntax::{Checked, Problem};

/// A block is known by the span of the statement that opens it.
#[derive(Default)]
pub struct Branches {
    /// The innermost closed block around each target, with the word for it.
    homes: FxHashMap<Label, (usize, &'static str)>,
    /// Each branch, with the closed blocks around it.
    made: Vec<(Label, Target, Vec<usize>)>,
}

impl Branches {
    pub fn intrusions(&self) -> impl Iterator<Item = Problem> {
        self.made.iter().filter_map(|(label, Target { at, name }, around)| {
            let (_, word): &(usize, &str) = self.homes.get(label).filter(|(block, _)| !around.contains(block))?;
            Some(at.problem(format!("{name} is inside a {word} block, which no branch may enter.")))
        })
    }
}

/// Whether the only way in is by its start.
fn is_closed(block: &&Block) -> bool {
    matches!(
        block.kind,
        Kind::Loop { .. } | Kind::When { .. } | Kind::Handler { .. } | Kind::Def { is_open: false, .. }
    )
}

impl Compiler {
    pub(super) fn note_home(&mut self, label: Label) {
        self.branches
            .homes
            .extend(self.blocks.iter().rfind(is_closed).map(|block| (label, (block.span, block.words().0))));
    }

    pub(super) fn branch(&mut self, target: &Target, op: fn(Label) -> Op) {
        let label: Label = self.target(target);
        let around: Vec<usize> =
            self.blocks.iter().take(crate::limits::NESTING.most).filter(is_closed).map(|block| block.span).collect();
        self.branches.made.push((label, target.clone(), around));
        self.emit(op(label));
    }

    pub(super) fn on(
        &mut self,
        index: &Expr,
        returns: bool,
        targets: &[Target],
        otherwise: Option<&Target>,
    ) -> Checked {
        let (index, done): (Operand, Label) = (self.integer(index)?, self.label());
        for (position, target) in targets.iter().chain(otherwise).enumerate() {
            let (number, other): (Operand, Label) = (self.whole(position + 1), self.label());
            if position < targets.len() {
                self.emit(Op::JumpIfUnequal(index.register, number.register, other));
            }
            self.branch(target, if returns { Op::Gosub } else { Op::Jump });
            self.emit(Op::Jump(done));
            self.mark(other);
        }
        self.act(system::on_out_of_range, &[]);
        self.mark(done);
        Ok(())
    }

    /// ON ERROR and RESUME.
    pub(super) fn trap(&mut self, target: Option<&Target>, control: fn(Option<Label>) -> Control) -> Checked {
        if self.span.region.is_some() {
            return self.at.refuse("ON ERROR and RESUME cannot be in a WHEN block or a handler.");
        }
        let label: Option<Label> = target.map(|target| self.target(target));
        self.emit(Op::Control(control(label)));
        Ok(())
    }
}
