//! DEF, SUB and FUNCTION: their headings, their ends, and calls of them.

use rustc_hash::FxHashMap;

use super::control::Kind;
use super::declarations::{ArraySymbol, Symbol};
use super::places::Place;
use super::{Compiler, Label};
use crate::vsi::builtins::system;
use crate::vsi::code::{Bytes, Control, Def, DefCall, Home, Op, Operand, Passing, RoutineCall};
use crate::vsi::syntax::tree::{Expr, Formal, Heading, Item, Name, Routine, Statement, Step, TypeName};
use crate::vsi::syntax::{At, Checked};
use crate::vsi::types::{QUAD, Type};

/// The unit, or a DEF in it.
#[derive(Default)]
pub struct Body {
    pub name: Name,
    pub result: Option<Place>,
    pub parameters: FxHashMap<Name, Place>,
    /// What a call from inside a DEF must keep.
    pub registers: Vec<Operand>,
    exit: Label,
}

impl Compiler {
    pub(super) fn open_unit_body(&mut self) {
        let exit = self.label();
        self.bodies.push(Body { exit, ..Body::default() });
    }

    pub(super) fn close_unit_body(&mut self) {
        self.bodies.truncate(1);
        self.mark(self.bodies[0].exit);
        self.unit.result = self.bodies[0].result.map(|result| self.load(result));
    }

    /// Declares what may use any type or option of the unit, wherever that is declared.
    pub(super) fn declare_routine(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::Begin(heading @ Heading { kind: Routine::Def | Routine::OpenDef, .. }) => {
                self.declare_def(heading)
            }
            Statement::Begin(heading) => self.declare_heading(heading),
            Statement::Field(_, parts) => {
                self.declare_fields(parts);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn declare_def(&mut self, Heading { kind, item, parameters: items }: &Heading) -> Checked {
        let (result_type, formals) = self
            .announced
            .remove(&item.name)
            .map(|(announced, formals)| (announced.type_name, formals))
            .unwrap_or_default();
        if !formals.is_empty() && formals.len() != items.len() {
            return item
                .at
                .refuse(format!("As DECLARE FUNCTION has it, {}", argument_count(&item.name, formals.len())));
        }
        if *kind == Routine::OpenDef && items.len() > 8 {
            return item.at.refuse("A DEF* has at most 8 parameters.");
        }
        let mut register = |item: &Item, announced: Option<&TypeName>| match item.bounds[..] {
            [] => self.type_for(&item.name, item.type_name.as_ref().or(announced), item.at).map(|of| self.register(of)),
            _ => item.at.refuse("A DEF cannot take an array."),
        };
        let result = register(item, result_type.as_ref())?;
        let formal =
            |index: usize| formals.get(index)?.type_name.as_ref().filter(|name| !matches!(name, TypeName::Any));
        let parameters =
            items.iter().enumerate().map(|(index, item)| register(item, formal(index))).collect::<Checked<_>>()?;
        let parameters = if *kind == Routine::OpenDef {
            items.iter().zip(parameters).map(|(item, own)| self.borrowed(item, own)).collect()
        } else {
            parameters
        };
        let entry = self.label();
        self.unit.defs.push(Def {
            name: item.name.clone(),
            entry,
            parameters,
            result,
            is_open: *kind == Routine::OpenDef,
        });
        self.define(item, Symbol::Def(self.unit.defs.len() - 1))
    }

    /// A parameter of a DEF* borrows the unit's variable of the same name and type, so that a GOSUB sees it.
    fn borrowed(&mut self, parameter: &Item, own: Operand) -> Operand {
        let is_free = self.is_variable(&Step { name: parameter.name.clone(), arguments: None });
        match is_free.then(|| self.scalar(&parameter.name, parameter.at)) {
            Some(Ok(Place::Register(variable))) if variable.of == own.of => variable,
            _ => own,
        }
    }

    fn declare_heading(&mut self, Heading { kind, item, parameters }: &Heading) -> Checked {
        (self.unit.name, self.unit.kind) = (item.name.clone(), Some(*kind));
        if *kind == Routine::Function {
            let of = self.type_of(item)?;
            (self.bodies[0].name, self.bodies[0].result) = (item.name.clone(), Some(self.new_variable(of)));
            self.symbols.entry(item.name.clone()).or_insert(Symbol::External(Some(item.clone().into()), None));
        }
        for parameter in parameters {
            let of = self.type_of(parameter)?;
            let passing = if !parameter.bounds.is_empty() {
                let ArraySymbol { slot, rank, .. } = self.define_array(parameter, of, Vec::new(), Home::Own)?;
                Passing::Array { slot, of, rank }
            } else if let Type::Record { .. } = of {
                let bytes = Bytes::new(self.new_area(0), self.register(QUAD).register, of);
                self.define(parameter, Symbol::Variable(Place::Bytes(bytes)))?;
                Passing::Bytes(bytes)
            } else if let (Type::Text, Some((area, offset))) = (of, self.dynamic_maps.get(&parameter.name).copied()) {
                let bytes = Bytes { length: Some(self.register(QUAD).register), ..Bytes::new(area, offset, of) };
                self.define(parameter, Symbol::Variable(Place::Bytes(bytes)))?;
                Passing::Bytes(bytes)
            } else if parameter.by_value {
                let copy = self.register(of);
                self.define(parameter, Symbol::Variable(Place::Register(copy)))?;
                Passing::Value(copy)
            } else {
                let (variable, index) = (self.register(of), self.unit.parameters.len() as u32);
                self.define(parameter, Symbol::Variable(Place::Parameter(variable, index)))?;
                Passing::Parameter(variable, index)
            };
            self.unit.parameters.push(passing);
        }
        Ok(())
    }

    pub(super) fn begin_def(&mut self, heading: &Heading) -> Checked {
        if self.bodies.len() > 1 {
            return self.at.refuse("A DEF cannot be inside another.");
        }
        if self.span.region.is_some() {
            self.problems.push(self.at.problem("A DEF cannot be in a WHEN block or a handler."));
        }
        let (past, exit) = (self.label(), self.label());
        self.emit(Op::Jump(past));
        let known = match self.symbols.get(&heading.item.name) {
            Some(Symbol::Def(index)) => Some(self.unit.defs[*index].clone()),
            _ => None,
        };
        let region = self.span.region.take();
        self.open_block(
            Kind::Def {
                is_open: heading.kind == Routine::OpenDef,
                region,
                result: known.as_ref().map(|def| def.result),
            },
            past,
        );
        self.bodies.push(Body { name: heading.item.name.clone(), exit, ..Body::default() });
        let Some(def) = known else { return Ok(()) };
        self.mark(def.entry);
        for (item, register) in heading.parameters.iter().zip(&def.parameters) {
            let place = self.unpacked(*register)?;
            self.bodies[1].parameters.insert(item.name.clone(), place);
        }
        self.bodies[1].result = Some(self.unpacked(def.result)?);
        self.bodies[1].registers.extend(def.parameters.iter().chain([&def.result]));
        Ok(())
    }

    /// A record arrives in a register, but its members need an area.
    fn unpacked(&mut self, register: Operand) -> Checked<Place> {
        if !matches!(register.of, Type::Record { .. }) {
            return Ok(Place::Register(register));
        }
        let place = self.new_variable(register.of);
        self.store(place, register, self.at).map(|()| place)
    }

    /// Sets the result, if there is one, and gives the label of the routine's end.
    fn conclude(&mut self, kind: Routine, value: &Expr) -> Checked<Label> {
        let is_inside = match kind {
            Routine::Def => self.bodies.len() > 1,
            Routine::Program => self.unit.is_main(),
            _ => self.unit.kind == Some(kind),
        };
        if kind != Routine::Def && kind != Routine::Program && self.bodies.len() > 1 {
            return self.at.refuse("A DEF is open here, and only EXIT DEF can leave it.");
        }
        if !is_inside {
            return self.at.refuse(format!("This is not inside a {}.", format!("{kind:?}").to_uppercase()));
        }
        let body = &self.bodies[usize::from(kind == Routine::Def)];
        let (result, exit) = (body.result, body.exit);
        if kind == Routine::Program && !value.is_absent() {
            let status = self.integer(value)?;
            self.act(system::set_status, &[status]);
        } else if let Some(result) = result.filter(|_| !value.is_absent()) {
            let operand = self.expression_as(value, result.of())?;
            self.store(result, operand, value.at)?;
        }
        Ok(exit)
    }

    pub(super) fn leave(&mut self, kind: Routine, value: &Expr) -> Checked {
        let exit = self.conclude(kind, value)?;
        self.emit(Op::Jump(exit));
        Ok(())
    }

    pub(super) fn end_routine(&mut self, kind: Routine, value: &Expr) -> Checked {
        let concluded = self.conclude(kind, value);
        if kind == Routine::Def
            && self.bodies.len() > 1
            && let Some(body) = self.bodies.pop()
        {
            let block = self.close_block("DEF")?;
            self.mark(body.exit);
            if let Kind::Def { region, result, .. } = block.kind {
                self.span.region = region;
                if let (Some(register), Some(place @ Place::Bytes(_))) = (result, body.result) {
                    let record = self.load(place);
                    self.copy(register, record);
                }
            }
            self.emit(Op::Control(Control::LeaveDef));
            self.end_block(&block);
        }
        concluded.map(drop)
    }

    pub(super) fn call_def(&mut self, def: usize, name: &str, written: &[Expr], at: At) -> Checked<Operand> {
        let Def { parameters, result, is_open, .. } = self.unit.defs[def].clone();
        if written.len() != parameters.len() {
            return at.refuse(argument_count(name, parameters.len()));
        }
        let mut live = self.busy.clone();
        live.extend(self.bodies.iter().flat_map(|body| &body.registers));
        live.extend(parameters.iter().filter(|_| is_open));
        let converted =
            written.iter().zip(&parameters).map(|(argument, parameter)| self.expression_as(argument, parameter.of));
        let arguments = converted.collect::<Checked<_>>()?;
        let result = self.temporary(result.of);
        self.emit(Op::Control(Control::CallDef(self.unit.def_calls.len() as u32)));
        self.unit.def_calls.push(DefCall { def, arguments, result, live });
        Ok(result)
    }

    pub(super) fn call_statement(&mut self, step: &Step) -> Checked {
        let arguments = if step.whole_rank() == Some(1) { &[] } else { step.arguments.as_deref().unwrap_or_default() };
        let formals = if let Some(Symbol::External(_, formals)) = self.symbol(&step.name) { formals } else { None };
        self.call_routine(&step.name, arguments, formals.as_deref(), Type::Absent).map(drop)
    }

    pub(super) fn call_routine(
        &mut self,
        name: &Name,
        written: &[Expr],
        formals: Option<&[Formal]>,
        gives: Type,
    ) -> Checked<Operand> {
        if let Some(formals) = formals
            && !(formals.iter().filter(|formal| !formal.is_optional).count()..=formals.len()).contains(&written.len())
        {
            return self.at.refuse(argument_count(name, formals.len()));
        }

        let passed =
            written.iter().enumerate().map(|(index, argument)| self.pass(argument, formals.map(|all| &all[index])));
        let arguments = passed.collect::<Checked<_>>()?;
        let result = if gives == Type::Absent { Operand::ABSENT } else { self.temporary(gives) };
        self.emit(Op::Control(Control::CallRoutine(self.unit.routine_calls.len() as u32)));
        self.unit.routine_calls.push(RoutineCall { name: name.clone(), arguments, result });
        Ok(result)
    }

    fn pass(&mut self, argument: &Expr, formal: Option<&Formal>) -> Checked<Passing> {
        let at = argument.at;
        let stated =
            formal.and_then(|formal| formal.type_name.as_ref()).map(|name| self.resolve(name, at)).transpose()?;
        let wanted = stated.filter(|of| *of != Type::Absent);
        if argument.is_absent() {
            return Ok(Passing::Value(Operand::ABSENT));
        }
        if let Some(ArraySymbol { slot, of, rank, .. }) = self.whole_array(argument)? {
            return match (wanted, formal) {
                (Some(wanted), Some(formal)) if formal.rank != rank || !wanted.accepts(of) => {
                    at.refuse("This array is not what EXTERNAL describes.")
                }
                _ => Ok(Passing::Array { slot, of, rank }),
            };
        }
        // A function's bare name, where it would need arguments, hands the function itself to a system routine.
        if let Some(Symbol::External(_, Some(formals))) = argument.bare_name().and_then(|name| self.symbol(name))
            && formals.iter().any(|formal| !formal.is_optional)
            && wanted.is_none()
        {
            return self.address(argument).map(Passing::Value);
        }
        let is_variable = argument.steps().first().is_some_and(|first| self.is_variable(first));
        let place =
            (is_variable && !formal.is_some_and(|formal| formal.by_value)).then(|| self.place(argument)).transpose()?;
        let fits =
            |of: Type| wanted.is_none_or(|wanted| wanted == of.loaded() || !of.is_number() && wanted.accepts(of));
        Ok(match place {
            Some(Place::Register(variable)) if fits(variable.of) => Passing::Variable(variable),
            Some(Place::Parameter(variable, index)) if fits(variable.of) => Passing::Parameter(variable, index),
            Some(Place::Bytes(bytes)) if fits(bytes.of) => Passing::Bytes(bytes),
            Some(Place::Element { array, position, of })
                if fits(of) && !matches!(self.unit.arrays[array as usize].home, Home::File { .. }) =>
            {
                Passing::Element { array, position }
            }
            _ => {
                let value = match (place, wanted) {
                    (Some(place), _) => self.load(place),
                    (None, Some(of)) => self.expression_as(argument, of)?,
                    (None, None) => self.expression(argument)?,
                };
                Passing::Value(self.convert(value, wanted.unwrap_or(value.of), at)?)
            }
        })
    }
}

fn argument_count(name: &str, count: usize) -> String {
    format!("{name} takes {count} argument{}.", if count == 1 { "" } else { "s" })
}
