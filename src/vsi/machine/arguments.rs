//! Passing by reference.
//!
//! A variable that a routine can reach by one parameter alone is copied to that parameter's register, and back when
//! the routine ends in any way: no program can tell that from a reference. For any other, such as an element, part of a
//! MAP or a variable passed twice, the parameter has a `Reference` that each use goes through.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::array::{self, Area, Array, Shared, Storage};
use super::{Frame, Machine};
use crate::vsi::code::{Bytes, Operand, Passing};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::types::Type;
use crate::vsi::value::Value;

/// An element. What is in no array is given one of its own.
#[derive(Clone)]
pub struct Reference {
    array: Shared,
    index: usize,
}

impl Reference {
    fn lone(of: Type, storage: Storage) -> Outcome<Reference> {
        Ok(Reference { array: Rc::new(RefCell::new(Array::new(of, vec![(0, 1)], storage)?)), index: 0 })
    }

    /// MAT may have made the array smaller since.
    fn index(&self) -> Outcome<usize> {
        Some(self.index).filter(|index| *index < self.array.borrow().count()).ok_or(fault::SUBSCRIPT)
    }
}

impl Frame {
    fn reference(&self, parameter: usize) -> Option<Reference> {
        self.references.get(parameter).cloned().flatten()
    }

    fn locate(&self, bytes: Bytes) -> Outcome<(Area, Range<usize>)> {
        let number = |register: u32| self.registers.numbers[register as usize] as usize;
        let size = bytes.length.filter(|_| bytes.of.is_text()).map_or(bytes.of.size(), number);
        let area = &self.areas[bytes.area as usize];
        Ok((Rc::clone(area), array::within(area, number(bytes.offset), size)?))
    }

    /// Where an argument lives, unless that is a register.
    fn home_of(&self, argument: Passing) -> Outcome<Option<Reference>> {
        Ok(match argument {
            Passing::Parameter(_, index) => self.reference(index as usize),
            Passing::Element { array, position } => {
                let array = Rc::clone(&self.arrays[array as usize]);
                let index = array.borrow().index(self.registers.numbers[position as usize] as i64)?;
                Some(Reference { array, index })
            }
            Passing::Bytes(bytes) => {
                let (area, range) = self.locate(bytes)?;
                let of = if bytes.of.is_text() { Type::Fixed(range.len() as u32) } else { bytes.of };
                Some(Reference::lone(of, Storage::Area(area, range.start))?)
            }
            _ => None,
        })
    }

    fn type_of(&self, passing: Passing) -> Type {
        match passing {
            Passing::Value(operand) | Passing::Variable(operand) | Passing::Parameter(operand, _) => operand.of,
            Passing::Element { array, .. } => self.arrays[array as usize].borrow().of,
            Passing::Array { of, .. } | Passing::Bytes(Bytes { of, .. }) => of,
        }
    }
}

fn variable_in(argument: Passing) -> Option<Operand> {
    if let Passing::Variable(variable) | Passing::Parameter(variable, _) = argument { Some(variable) } else { None }
}

impl Machine<'_> {
    pub(super) fn refresh(&mut self, parameter: usize) -> Outcome {
        let (Some(home), Some(variable)) =
            (self.frame.reference(parameter), variable_in(self.frame.unit.parameters[parameter]))
        else {
            return Ok(());
        };
        self.element(&home.array, home.index()?).and_then(|value| self.assign(variable, value))
    }

    pub(super) fn publish(&mut self, parameter: usize) -> Outcome {
        let (Some(home), Some(variable)) =
            (self.frame.reference(parameter), variable_in(self.frame.unit.parameters[parameter]))
        else {
            return Ok(());
        };
        self.set_element(&home.array, home.index()?, self.frame.registers.get(variable))
    }

    /// `None` for a whole array, or an argument that was left out.
    pub(super) fn argument(&mut self, argument: Passing) -> Outcome<Option<Value>> {
        Ok(match (self.frame.home_of(argument)?, argument) {
            (Some(home), _) => Some(self.element(&home.array, home.index()?)?),
            (_, Passing::Value(operand)) if operand.of != Type::Absent => Some(self.frame.registers.get(operand)),
            _ => variable_in(argument).map(|variable| self.frame.registers.get(variable)),
        })
    }

    /// Changes an argument, if it is one that can be changed.
    pub(super) fn set_argument(&mut self, argument: Passing, value: Value) -> Outcome {
        match self.frame.home_of(argument)? {
            Some(home) => self.set_element(&home.array, home.index()?, value),
            None => variable_in(argument).map_or(Ok(()), |variable| self.assign(variable, value)),
        }
    }

    /// Gives one argument to its parameter, and says whether it suits.
    pub(super) fn receive(&mut self, callee: &mut Frame, arguments: &[Passing], index: usize) -> Outcome<bool> {
        let (argument, parameter) = (arguments[index], callee.unit.parameters[index]);
        match (argument, parameter) {
            (Passing::Value(Operand::ABSENT), _) => {}
            (Passing::Array { slot: from, of, rank }, Passing::Array { slot: to, of: wanted, rank: wanted_rank })
                if rank == wanted_rank && (of == wanted || !of.is_number() && wanted.accepts(of)) =>
            {
                callee.arrays[to as usize] = Rc::clone(&self.frame.arrays[from as usize]);
            }
            (Passing::Array { .. }, _) | (_, Passing::Array { .. }) => return Ok(false),
            (
                Passing::Bytes(Bytes { of: Type::Record { .. }, .. }),
                Passing::Bytes(to @ Bytes { of: Type::Record { .. }, .. }),
            ) => self.lend(callee, argument, to)?,
            _ if !callee.type_of(parameter).accepts(self.frame.type_of(argument)) => return Ok(false),
            (_, Passing::Bytes(to)) => self.lend(callee, argument, to)?,
            (_, Passing::Parameter(..)) if let Some(home) = self.shared_home(callee, arguments, index)? => {
                callee.references.resize(arguments.len(), None);
                callee.references[index] = Some(home);
            }
            (_, Passing::Parameter(to, _) | Passing::Value(to)) if let Some(value) = self.argument(argument)? => {
                callee.registers.set(to, value.convert(to.of, &callee.unit.options)?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Where an argument lives, if the routine might reach it in more than one way.
    fn shared_home(&mut self, callee: &Frame, arguments: &[Passing], index: usize) -> Outcome<Option<Reference>> {
        let (None, Some(variable)) = (self.frame.home_of(arguments[index])?, variable_in(arguments[index])) else {
            return self.frame.home_of(arguments[index]);
        };
        let mut twins = (0..arguments.len())
            .filter(|other| *other != index && variable_in(arguments[*other]) == Some(variable))
            .peekable();
        if twins.peek().is_none() {
            return Ok(None);
        }
        if let Some(home) = twins.find_map(|twin| callee.reference(twin)) {
            return Ok(Some(home));
        }
        let home = Reference::lone(variable.of, Storage::Own)?;
        self.set_element(&home.array, 0, self.frame.registers.get(variable)).map(|()| Some(home))
    }

    /// For a record, or the string of a MAP DYNAMIC: the argument's own bytes, or a copy if it lies in no area.
    fn lend(&mut self, callee: &mut Frame, argument: Passing, to: Bytes) -> Outcome {
        let (area, range) = if let Passing::Bytes(from) = argument {
            self.frame.locate(from)?
        } else {
            array::window_on(self.argument(argument)?.map_or(Vec::new(), |value| value.bytes().to_vec()))
        };
        callee.areas[to.area as usize] = area;
        callee.registers.numbers[to.offset as usize] = range.start as u64;
        to.length.into_iter().for_each(|length| callee.registers.numbers[length as usize] = range.len() as u64);
        Ok(())
    }

    /// Brings back what was copied to a routine that has ended.
    pub(super) fn take_back(&mut self, callee: &Frame, arguments: &[Passing]) -> Outcome {
        for (index, (argument, parameter)) in arguments.iter().zip(&callee.unit.parameters).enumerate() {
            match (*argument, *parameter) {
                (Passing::Value(_) | Passing::Bytes(_), _) => {}
                (_, Passing::Bytes(copy)) => {
                    self.set_argument(*argument, Value::Text(callee.areas[copy.area as usize].take()))?
                }
                (Passing::Variable(to) | Passing::Parameter(to, _), Passing::Parameter(from, _)) => {
                    let value = match callee.reference(index) {
                        Some(home) => self.element(&home.array, home.index()?)?,
                        None => callee.registers.get(from),
                    };
                    if to.of == from.of || self.frame.registers.get(to).convert(from.of, &callee.unit.options)? != value
                    {
                        self.assign(to, value)?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
