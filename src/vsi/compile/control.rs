//! Blocks: IF, loops, SELECT, and the WHEN blocks and handlers of errors.
//!
//! A block opens before its own expressions are compiled, so that a mistake in them does not upset its end.

use super::places::Place;
use super::{Compiler, Label};
use crate::limits;

use crate::vsi::code::{Control, Op, Operand, Region};
use crate::vsi::syntax::tree::{Case, Expr, Name, Target, Until};
use crate::vsi::syntax::{At, Checked, Problem};
use crate::vsi::types::Type;
use crate::vsi::value::{Operator, Test, Value};

pub struct Block {
    pub kind: Kind,
    at: At,
    name: Option<Name>,
    end: Label,
    /// Of the statement that opens it.
    pub span: usize,
}

pub enum Kind {
    /// With where a failed test goes, until ELSE.
    If(Option<Label>),
    Loop {
        top: Label,
        again: Label,
        counter: Option<Counter>,
    },
    Select {
        value: Option<Operand>,
        next_case: Option<Label>,
        has_else: bool,
        /// The span of each CASE, from which CONTINUE goes past END SELECT.
        spans: Vec<usize>,
    },
    /// With the handler, until USE starts it.
    When {
        outer: Option<usize>,
        handler: Option<Label>,
    },
    Handler {
        outer: Option<usize>,
    },
    Def {
        is_open: bool,
        region: Option<usize>,
        result: Option<Operand>,
    },
}

pub struct Counter {
    name: Name,
    place: Place,
    limit: Option<Operand>,
    step: Operand,
}

impl Block {
    /// The words that open and close it.
    pub fn words(&self) -> (&'static str, &'static str) {
        match self.kind {
            Kind::If(_) => ("IF", "END IF"),
            Kind::Loop { .. } => ("loop", "NEXT"),
            Kind::Select { .. } => ("SELECT", "END SELECT"),
            Kind::When { .. } => ("WHEN", "END WHEN"),
            Kind::Handler { .. } => ("HANDLER", "END HANDLER"),
            Kind::Def { .. } => ("DEF", "END DEF"),
        }
    }

    pub fn unclosed(&self) -> Problem {
        self.at.problem(format!("This {} has no {}.", self.words().0, self.words().1))
    }
}

impl Compiler {
    pub(super) fn open_block(&mut self, kind: Kind, end: Label) {
        if self.blocks.len() == limits::NESTING.most {
            self.problems.push(self.at.problem(limits::NESTING.to_string()));
        }
        self.blocks.push(Block {
            kind,
            at: self.at,
            name: self.block_name.take(),
            end,
            span: self.unit.spans.len() - 1,
        });
    }

    /// Takes off the innermost block of this kind. Any that are open inside it are mistakes.
    pub(super) fn close_block(&mut self, opener: &str) -> Checked<Block> {
        let near = self.blocks.iter().enumerate().rev().take(limits::NESTING.most);
        let Some((index, _)) = near.into_iter().find(|(_, block)| block.words().0 == opener) else {
            return self.at.refuse(format!("No {opener} is open here."));
        };
        self.problems.extend(self.blocks.drain(index + 1..).map(|block| block.unclosed()));
        Ok(self.blocks.remove(index))
    }

    pub(super) fn end_block(&mut self, block: &Block) {
        self.mark(block.end);
        let cases: &[usize] = if let Kind::Select { spans, .. } = &block.kind { spans } else { &[] };
        for span in cases.iter().chain([&block.span]) {
            self.unit.spans[*span].end = self.here();
        }
    }

    pub(super) fn begin_if(&mut self, test: &Expr, wanted: bool) -> Checked {
        let (otherwise, end) = (self.label(), self.label());
        self.open_block(Kind::If(Some(otherwise)), end);
        self.jump_if(test, !wanted, otherwise)
    }

    pub(super) fn begin_else(&mut self) -> Checked {
        let Some(Block { kind: Kind::If(otherwise @ Some(_)), end, .. }) = self.blocks.last_mut() else {
            return self.at.refuse("No IF is open for this ELSE.");
        };
        let (otherwise, end) = (otherwise.take(), *end);
        self.emit(Op::Jump(end));
        otherwise.into_iter().for_each(|label| self.mark(label));
        Ok(())
    }

    /// END IF and END SELECT.
    pub(super) fn end_choice(&mut self, opener: &str) -> Checked {
        let block = self.close_block(opener)?;
        if let Kind::If(Some(rest)) | Kind::Select { next_case: Some(rest), .. } = block.kind {
            self.mark(rest);
        }
        self.end_block(&block);
        Ok(())
    }

    fn open_loop(&mut self) -> (Label, Label) {
        let (top, again, end) = (self.label(), self.label(), self.label());
        self.open_block(Kind::Loop { top, again, counter: None }, end);
        (top, end)
    }

    pub(super) fn begin_while(&mut self, test: &Expr, wanted: bool) -> Checked {
        let (top, end) = self.open_loop();
        self.mark(top);
        self.jump_if(test, !wanted, end)
    }

    pub(super) fn begin_for(&mut self, variable: &Expr, start: &Expr, step: Option<&Expr>, until: &Until) -> Checked {
        let (top, end) = self.open_loop();
        let place = self.place(variable)?;
        let of = place.of();
        if !of.is_number() || variable.steps().iter().any(|step| step.arguments.is_some()) {
            return variable.at.refuse("FOR counts in a numeric variable that has no subscripts.");
        }
        let counts_in_it =
            |block: &Block| matches!(&block.kind, Kind::Loop { counter: Some(outer), .. } if outer.place == place);
        if self
            .blocks
            .iter()
            .rev()
            .take(limits::NESTING.most)
            .take_while(|block| !matches!(block.kind, Kind::Def { .. }))
            .any(counts_in_it)
        {
            return variable.at.refuse("A loop around this one counts in the same variable.");
        }
        let place = self.kept(place);
        let (limit, stride) = (self.local(of), self.local(of));
        let one = Expr::integer(self.at, 1);
        let limit = if let Until::Limit(last) = until {
            let last = self.expression_as(last, of)?;
            self.copy(limit, last);
            Some(limit)
        } else {
            None
        };
        let step = self.expression_as(step.unwrap_or(&one), of)?;
        self.copy(stride, step);
        let first = self.expression_as(start, of)?;
        self.store(place, first, start.at)?;
        let counter = Counter { name: variable.steps()[0].name.clone(), place, limit, step: stride };
        let first = self.load(place);
        self.leave_if_past(first, &counter, end)?;
        self.mark(top);
        if let Some(Block { kind: Kind::Loop { counter: kept, .. }, .. }) = self.blocks.last_mut() {
            *kept = Some(counter);
        }
        match until {
            Until::Limit(_) => Ok(()),
            Until::Fails(test) => self.jump_if(test, false, end),
            Until::Holds(test) => self.jump_if(test, true, end),
        }
    }

    /// The same place, by registers that outlive the statement.
    fn kept(&mut self, mut place: Place) -> Place {
        if let Place::Bytes(bytes) = &mut place {
            let offset = self.local(crate::vsi::types::QUAD);
            self.emit(Op::Move(offset.register, bytes.offset));
            bytes.offset = offset.register;
        }
        place
    }

    fn leave_if_past(&mut self, value: Operand, counter: &Counter, end: Label) -> Checked {
        let Some(limit) = counter.limit else { return Ok(()) };
        let (downward, within) = (self.label(), self.label());
        let zero = self.constant(Value::zero(value.of), value.of);
        self.jump_on(Operator::Compare(Test::LESS), counter.step, zero, true, downward)?;
        self.jump_on(Operator::Compare(Test::GREATER), value, limit, true, end)?;
        self.emit(Op::Jump(within));
        self.mark(downward);
        self.jump_on(Operator::Compare(Test::LESS), value, limit, true, end)?;
        self.mark(within);
        Ok(())
    }

    pub(super) fn next(&mut self, variable: Option<&Expr>) -> Checked {
        let block = self.close_block("loop")?;
        let Kind::Loop { top, again, counter } = &block.kind else { return Ok(()) };
        self.mark(*again);
        match counter {
            Some(Counter {
                place: Place::Register(Operand { register, of: Type::Integer(_) }),
                limit: Some(limit),
                ..
            }) => {
                self.emit(Op::Next(*register, limit.register, *top));
            }
            Some(Counter {
                place: Place::Register(Operand { register, of: Type::Real(real) }),
                limit: Some(limit),
                ..
            }) => {
                self.emit(Op::NextReal(*real, *register, limit.register, *top));
            }
            Some(counter) => {
                let value = self.load(counter.place);
                let value = self.binary(Operator::Add, value, counter.step, self.at)?;
                self.leave_if_past(value, counter, block.end)?;
                self.store(counter.place, value, self.at)?;
                self.emit(Op::Jump(*top));
            }
            None => self.emit(Op::Jump(*top)),
        }
        self.end_block(&block);
        match (variable, counter) {
            (Some(named), Some(counter)) if named.steps()[0].name != counter.name => {
                named.at.refuse(format!("The loop that is open here counts in {}.", counter.name))
            }
            (Some(named), None) => named.at.refuse("The NEXT of a WHILE or UNTIL loop names no variable."),
            _ => Ok(()),
        }
    }

    /// EXIT and ITERATE. Without a name they mean the innermost loop.
    pub(super) fn leave_block(&mut self, name: Option<&Name>, iterates: bool) -> Checked {
        let mut open = self.blocks.iter().rev().take_while(|block| !matches!(block.kind, Kind::Def { .. }));
        let found = open.find(|block| {
            name.map_or(matches!(block.kind, Kind::Loop { .. }), |name| block.name.as_ref() == Some(name))
        });
        let to = match (found, name) {
            (Some(block), _) if !iterates => block.end,
            (Some(Block { kind: Kind::Loop { again, .. }, .. }), _) => *again,
            (_, Some(name)) => {
                return self.at.refuse(format!(
                    "This is not inside a {} labelled {name}.",
                    if iterates { "loop" } else { "block" }
                ));
            }
            _ => return self.at.refuse("This is not inside a loop."),
        };
        self.emit(Op::Jump(to));
        Ok(())
    }

    pub(super) fn begin_select(&mut self, selector: &Expr) -> Checked {
        let (end, value) = (self.label(), self.expression(selector));
        let kept = value.as_ref().ok().map(|value| {
            let kept = self.local(value.of);
            self.copy(kept, *value);
            kept
        });
        self.open_block(Kind::Select { value: kept, next_case: None, has_else: false, spans: Vec::new() }, end);
        value.map(drop)
    }

    pub(super) fn case(&mut self, cases: &[Case]) -> Checked {
        let (body, following) = (self.label(), self.label());
        let Some(Block { kind: Kind::Select { value, next_case, has_else, spans }, end, .. }) = self.blocks.last_mut()
        else {
            return self.at.refuse("No SELECT is open for this CASE.");
        };
        spans.push(self.unit.spans.len() - 1);
        if std::mem::replace(has_else, cases.is_empty()) {
            return self.at.refuse("CASE ELSE must be the last CASE.");
        }
        let (value, end) = (*value, *end);
        if let Some(this_case) = next_case.replace(following) {
            self.emit(Op::Jump(end));
            self.mark(this_case);
        }
        let Some(value) = value.filter(|_| !cases.is_empty()) else { return Ok(()) };
        for case in cases {
            let missed = self.label();
            let (relation, bound) = match case {
                Case::Is(relation, bound) => (*relation, bound),
                Case::Range(low, high) => {
                    let low = self.expression(low)?;
                    self.jump_on(Operator::Compare(Test::LESS), value, low, true, missed)?;
                    (Operator::Compare(Test::AT_MOST), high)
                }
            };
            let bound = self.expression(bound)?;
            self.jump_on(relation, value, bound, true, body)?;
            self.mark(missed);
        }
        self.emit(Op::Jump(following));
        self.mark(body);
        Ok(())
    }

    fn enter_region(&mut self, handler: Option<Label>, end: Label, outer: Option<usize>) {
        self.unit.regions.push(Region { handler, end, outer });
        self.span.region = Some(self.unit.regions.len() - 1);
    }

    pub(super) fn begin_when(&mut self, detached: Option<&Target>) {
        let (outer, end) = (self.span.region, self.label());
        let handler = match detached {
            Some(Target { at, name }) => self.target(&Target { at: *at, name: format!(":{name}").into() }),
            None => self.label(),
        };
        self.enter_region(Some(handler), end, outer);
        self.open_block(Kind::When { outer, handler: detached.is_none().then_some(handler) }, end);
    }

    pub(super) fn begin_use(&mut self) -> Checked {
        let Some(Block { kind: Kind::When { outer, handler: handler @ Some(_) }, end, .. }) = self.blocks.last_mut()
        else {
            return self.at.refuse("No WHEN ERROR IN is open for this USE.");
        };
        let (outer, handler, end) = (*outer, handler.take(), *end);
        self.emit(Op::Jump(end));
        handler.into_iter().for_each(|label| self.mark(label));
        self.enter_region(None, end, outer);
        Ok(())
    }

    pub(super) fn begin_handler(&mut self, name: &str) -> Checked {
        let (outer, end) = (self.span.region, self.label());
        self.emit(Op::Jump(end));
        self.enter_region(None, end, None);
        self.open_block(Kind::Handler { outer }, end);
        self.mark_target(&format!(":{name}"))
    }

    /// END WHEN and END HANDLER.
    pub(super) fn end_protection(&mut self, opener: &str) -> Checked {
        let block = self.close_block(opener)?;
        if self.span.region.is_some_and(|region| self.unit.regions[region].handler.is_none()) {
            self.emit(Op::Control(Control::EndHandler));
        }
        if let Kind::When { outer, .. } | Kind::Handler { outer } = block.kind {
            self.span.region = outer;
        }
        self.end_block(&block);
        if matches!(block.kind, Kind::When { handler: Some(_), .. }) {
            block.at.refuse("This WHEN ERROR IN has no USE.")
        } else {
            Ok(())
        }
    }

    /// RETRY, CONTINUE and EXIT HANDLER.
    pub(super) fn leave_handler(&mut self, how: Control) -> Checked {
        let mut regions = std::iter::successors(self.span.region, |region| self.unit.regions[*region].outer);
        if !regions.any(|region| self.unit.regions[region].handler.is_none()) {
            return self.at.refuse("This belongs in a handler: after USE, or in a HANDLER.");
        }
        let is_detached = self
            .blocks
            .iter()
            .rev()
            .find(|block| matches!(block.kind, Kind::When { .. } | Kind::Handler { .. }))
            .is_some_and(|block| matches!(block.kind, Kind::Handler { .. }));
        if is_detached && matches!(how, Control::Continue(Some(_))) {
            return self.at.refuse("In a HANDLER, CONTINUE takes no target.");
        }
        self.emit(Op::Control(how));
        Ok(())
    }
}
