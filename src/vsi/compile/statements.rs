//! The second pass: sends each statement to what compiles it, and compiles assignments.

use super::Compiler;
use super::places::Place;
use crate::vsi::builtins::{self, Run, arrays, strings};
use crate::vsi::code::{Control, Op, Operand};
use crate::vsi::syntax::Checked;
use crate::vsi::syntax::tree::{Bound, Declaration, Expr, Form, Item, Routine, Statement};
use crate::vsi::types::Type;
use crate::vsi::value::Operator;

impl Compiler {
    pub(super) fn statement(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::LineNumber(number) => self.line_number(*number)?,
            Statement::Label(name) => {
                self.block_name = Some(name.clone());
                self.mark_target(name)?;
            }
            Statement::Declare(Declaration::Dimension(items)) => {
                items.iter().try_for_each(|item| self.dimension(item))?
            }
            Statement::Begin(heading) if matches!(heading.kind, Routine::Def | Routine::OpenDef) => {
                self.begin_def(heading)?
            }
            Statement::Nothing | Statement::Declare(_) | Statement::Begin(_) | Statement::Several(_) => {}
            Statement::Finish(kind, value) => self.end_routine(*kind, value)?,
            Statement::Leave(kind, value) => self.leave(*kind, value)?,
            Statement::End => {
                self.leave(self.unit.kind.unwrap_or(Routine::Program), &Expr { at: self.at, form: Form::Absent })?
            }
            Statement::Call(step) => self.call_statement(step)?,

            Statement::Assign(targets, value) => self.assign(targets, value)?,
            Statement::Justify { right, targets, value } => {
                let arguments = [self.expression_as(value, Type::Text)?, self.whole(*right)];
                targets.iter().try_for_each(|target| self.rewrite(target, Run::Text(strings::justify), &arguments))?;
            }
            Statement::Overwrite(place, value) => {
                let [target, position @ ..] = &place[..] else { return self.at.refuse("Expected \"(\" after MID$.") };
                if !(1..=2).contains(&position.len()) {
                    return self.at.refuse("MID$ takes a string, a start and perhaps a length.");
                }
                let arguments =
                    [vec![self.expression_as(value, Type::Text)?], self.arguments("ii", position)?].concat();
                self.rewrite(target, Run::Text(strings::overwrite), &arguments)?;
            }
            Statement::Change(from, to) => self.change(from, to)?,

            Statement::If(test, wanted) => self.begin_if(test, *wanted)?,
            Statement::Else => self.begin_else()?,
            Statement::EndIf => self.end_choice("IF")?,
            Statement::For { variable, start, step, until } => self.begin_for(variable, start, step.as_ref(), until)?,
            Statement::While(test, wanted) => self.begin_while(test, *wanted)?,
            Statement::Next(variable) => self.next(variable.as_ref())?,
            Statement::Select(value) => self.begin_select(value)?,
            Statement::Case(cases) => self.case(cases)?,
            Statement::EndSelect => self.end_choice("SELECT")?,
            Statement::Exit(name) => self.leave_block(name.as_ref(), false)?,
            Statement::Iterate(name) => self.leave_block(name.as_ref(), true)?,
            Statement::Goto(target) => self.branch(target, Op::Jump),
            Statement::Gosub(target) => self.branch(target, Op::Gosub),
            Statement::Return => self.emit(Op::Return),
            Statement::On { index, returns, targets, otherwise } => {
                self.on(index, *returns, targets, otherwise.as_ref())?
            }

            Statement::When(handler) => self.begin_when(handler.as_ref()),
            Statement::Use => self.begin_use()?,
            Statement::EndWhen => self.end_protection("WHEN")?,
            Statement::Handler(name) => self.begin_handler(name)?,
            Statement::EndHandler => self.end_protection("HANDLER")?,
            Statement::ExitHandler => self.leave_handler(Control::ExitHandler)?,
            Statement::Retry => self.leave_handler(Control::Retry)?,
            Statement::Continue(target) => {
                let to = target.as_ref().map(|target| self.target(target));
                self.leave_handler(Control::Continue(to))?;
            }
            Statement::OnError(Some(target)) if &*target.name == "0" => self.trap(None, |_| Control::OnErrorStop)?,
            Statement::OnError(target) => self.trap(target.as_ref(), Control::OnError)?,
            Statement::Resume(target) => self.trap(target.as_ref(), Control::Resume)?,

            Statement::Print { channel, format: None, items } => self.print(channel, items)?,
            Statement::Print { channel, format: Some(format), items } => self.print_using(channel, format, items)?,
            Statement::Input { channel, reading, items } => self.input(channel, *reading, items)?,
            Statement::Read(targets) => targets.iter().try_for_each(|target| self.read(target))?,
            Statement::Open(open) => self.open(open)?,
            Statement::Move { to_buffer, channel, items } => self.move_items(*to_buffer, channel, items)?,
            Statement::Field(channel, parts) => self.field(channel, parts)?,
            Statement::Remap(name, items) => self.remap(name, items)?,
            Statement::MatAssign(target, value) => self.mat_assign(target, value)?,
            Statement::MatRead(targets) => self.mat_read(targets)?,
            Statement::MatInput(channel, reading, targets) => self.mat_input(channel, *reading, targets)?,
            Statement::MatPrint(channel, items) => self.mat_print(channel, items)?,
            Statement::Act(action, values) => {
                let (takes, act) = builtins::action(*action);
                let arguments = self.arguments(takes, values)?;
                self.act(act, &arguments);
            }
        }
        Ok(())
    }

    fn line_number(&mut self, number: u32) -> Checked {
        let before = std::mem::replace(&mut self.span.line_number, number);
        self.span.line_start = self.here();
        self.mark_target(&number.to_string())?;
        if number <= before {
            self.at.refuse(format!("Line numbers must rise, and this follows {before}."))
        } else {
            Ok(())
        }
    }

    fn assign(&mut self, targets: &[Expr], value: &Expr) -> Checked {
        let places: Vec<Place> = targets.iter().map(|target| self.place(target)).collect::<Checked<_>>()?;
        let [place] = places[..] else {
            let operand = self.expression(value)?;
            let operand = self.snapshot(operand);
            return places.into_iter().try_for_each(|place| self.store(place, operand, value.at));
        };
        // `A$ = A$ + B$ + C$` appends, so that a string grows in linear time.
        if let (Place::Register(text) | Place::Parameter(text, _), Form::Chain(first, rest)) = (place, &value.form)
            && text.of == Type::Text
            && first
                .bare_name()
                .is_some_and(|name| Some(name) == targets[0].bare_name() && self.is_variable(&first.steps()[0]))
            && rest.iter().all(|(operator, _)| *operator == Operator::Add)
        {
            let tail = self.chain(&rest[0].1, &rest[1..])?;
            let tail = self.convert(tail, Type::Text, rest[0].1.at)?;
            self.load(place);
            self.emit(Op::Join(text.register, text.register, tail.register));
            if let Place::Parameter(_, index) = place {
                self.emit(Op::Publish(index));
            }
            return Ok(());
        }
        let operand = self.expression_as(value, place.of())?;
        self.store(place, operand, value.at)
    }

    /// Replaces a string by a function of it and more arguments, which keeps its length.
    fn rewrite(&mut self, target: &Expr, run: Run, more: &[Operand]) -> Checked {
        let place = self.place(target)?;
        let old = self.load(place);
        let old = self.convert(old, Type::Text, target.at)?;
        let new = self.call(run, &[&[old], more].concat(), Type::Text);
        self.store_in_place(place, new, target.at)
    }

    fn dimension(&mut self, item: &Item) -> Checked {
        let Some(array) = self.arrays.get(&item.name).copied().filter(|_| self.is_sized_later(item)) else {
            return Ok(());
        };
        if !self.unit.arrays[array.slot as usize].extents.is_empty() || array.rank != item.bounds.len() {
            return item.at.refuse(format!("The array {} is declared otherwise already.", item.name));
        }
        let mut arguments = vec![array.operand()];
        for Bound { lower, upper } in &item.bounds {
            arguments.extend([
                self.integer(lower.as_ref().unwrap_or(&Expr::integer(item.at, self.base)))?,
                self.integer(upper)?,
            ]);
        }
        self.act(arrays::dimension, &arguments);
        Ok(())
    }

    fn change(&mut self, from: &Expr, to: &Expr) -> Checked {
        let is_codes = |name: &crate::vsi::syntax::tree::Name| match (self.arrays.get(name), self.symbols.get(name)) {
            (Some(array), _) => array.of.is_number(),
            (None, symbol) => symbol.is_none() && !name.ends_with('$'),
        };
        let from_codes = matches!(from.steps(), [step]
            if (step.arguments.is_none() || step.whole_rank().is_some()) && is_codes(&step.name));
        let codes = self.named_array(if from_codes { from } else { to }, 1)?;
        if !codes.of.is_number() || codes.rank > 2 {
            return self.at.refuse("CHANGE needs a string, and a numeric array of one or two dimensions.");
        }
        if from_codes {
            let (place, text) =
                (self.place(to)?, self.call(Run::Value(arrays::to_text), &[codes.operand()], Type::Text));
            return self.store(place, text, to.at);
        }
        let text = self.expression_as(from, Type::Text)?;
        self.act(arrays::from_text, &[codes.operand(), text]);
        Ok(())
    }
}
