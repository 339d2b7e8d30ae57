//! GOTO, GOSUB, ON, ON ERROR and RESUME, and the blocks that they may not enter or be in.

use rustc_hash::{FxHashMap, FxHashSet};

use super::control::{Block, Kind};
use super::{Compiler, Label};
use crate::limits::NESTING;
use crate::vsi::builtins::system;
use crate::vsi::code::{Control, Op};
use crate::vsi::syntax::tree::{Expr, Target};
use crate::vsi::syntax::{Checked, Problem};

/// A block is known by the span of the statement that opens it.
#[derive(Default)]
pub struct Branches {
    /// The innermost closed block around each target, with the word for it.
    homes: FxHashMap<Label, (usize, &'static str)>,
    /// The DEFs and handlers around each target.
    fences: FxHashMap<Label, Vec<usize>>,
    /// The branches that must stay in a DEF or a handler, with that block and the word for it.
    confined: Vec<(Label, Target, usize, &'static str)>,
    /// The targets of RESUME and ON ERROR, and those in a WHEN block or a handler.
    traps: Vec<(Label, Target)>,
    protected: FxHashSet<Label>,
    /// Each branch, with the closed blocks around it.
    made: Vec<(Label, Target, Vec<usize>)>,
}

impl Branches {
    pub fn intrusions(&self) -> impl Iterator<Item = Problem> {
        self.made.iter().filter_map(|(label, Target { at, name }, around)| {
            let (_, word) = self.homes.get(label).filter(|(block, _)| !around.contains(block))?;
            Some(at.problem(format!("{name} is inside a {word} block, which no branch may enter.")))
        })
    }

    pub fn escapes(&self) -> impl Iterator<Item = Problem> {
        let outward = self.confined.iter().filter_map(|(label, Target { at, name }, block, word)| {
            let is_outside = !self.fences.get(label)?.contains(block);
            is_outside.then(|| at.problem(format!("{name} is outside this {word}, which no branch may leave.")))
        });
        let inward = self.traps.iter().filter(|(label, _)| self.protected.contains(label));
        outward.chain(inward.map(|(_, Target { at, name })| {
            at.problem(format!("{name} is in a WHEN block or a handler, where ON ERROR and RESUME cannot lead."))
        }))
    }
}

/// The word for a block that has ways of its own to be left.
fn fence(block: &Block) -> Option<&'static str> {
    match block.kind {
        Kind::Def { is_open: false, .. } => Some("DEF"),
        Kind::Handler { .. } => Some("HANDLER"),
        _ => None,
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
        let around = self.blocks.iter().take(NESTING.most).filter(|block| fence(block).is_some());
        self.branches.fences.insert(label, around.map(|block| block.span).collect());
        self.branches.protected.extend(self.span.region.map(|_| label));
    }

    fn confine(&mut self, label: Label, target: &Target) {
        let mut near = self.blocks.iter().rev().take(NESTING.most);
        self.branches.confined.extend(near.find_map(|block| Some((label, target.clone(), block.span, fence(block)?))));
    }

    pub(super) fn branch(&mut self, target: &Target, op: fn(Label) -> Op) {
        let label = self.target(target);
        let around: Vec<usize> =
            self.blocks.iter().take(NESTING.most).filter(is_closed).map(|block| block.span).collect();
        self.branches.made.push((label, target.clone(), around));
        self.confine(label, target);
        self.emit(op(label));
    }

    pub(super) fn on(
        &mut self,
        index: &Expr,
        returns: bool,
        targets: &[Target],
        otherwise: Option<&Target>,
    ) -> Checked {
        let (index, done) = (self.integer(index)?, self.label());
        for (position, target) in targets.iter().chain(otherwise).enumerate() {
            let (number, other) = (self.whole(position + 1), self.label());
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
        let label = target.map(|target| self.target(target));
        if let Some((label, target)) = label.zip(target) {
            self.confine(label, target);
            self.branches.traps.push((label, target.clone()));
        }
        self.emit(Op::Control(control(label)));
        Ok(())
    }
}
