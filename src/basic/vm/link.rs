//! Checks compiled code and readies it to run.
//!
//! The machine trusts what is proved here: every slot, jump, list and table index is in range, no constant is ever
//! written, and control cannot run off the end.

use std::cell::RefCell;

use super::calls::CallSite;
use super::frame::Frame;
use super::passing::Plan;
use crate::basic::builtins::grammar::Coercion;
use crate::basic::builtins::{self, Entry, Kind};
use crate::basic::code::{Instruction, NONE, Opcode, Operand};
use crate::basic::preprocess::{Dialect, Place, Source};
use crate::basic::program::{Code, Constant, Recipe, RoutineCode};
use crate::flavor::{Flavor, Switches};
use crate::limits::ARRAY_ELEMENTS;
use crate::value::Value;
use crate::value::display::visible;

pub struct Program {
    pub recipe: Recipe,
    pub dialect: Dialect,
    pub precision: u8,
    /// The main body comes first.
    pub routines: Vec<Routine>,
}

pub struct Routine {
    pub code: RoutineCode,
    pub(super) constants: Box<[Value]>,
    pub builtins: Vec<&'static Entry>,
    /// One for each of the built-ins.
    pub(super) plans: Vec<Plan>,
    pub(super) call_sites: Vec<RefCell<CallSite>>,
    /// The slots that come to stand for other storage.
    pub(super) aliases: Vec<u32>,
    #[expect(clippy::vec_box, reason = "a frame moves between here and the call stack as one word")]
    pub(super) spare_frames: RefCell<Vec<Box<Frame>>>,
}

impl Program {
    /// `None` means that the code is not sound for this release.
    pub fn link(code: Code, recipe: Recipe) -> Option<Program> {
        let sources = recipe.sources.len();
        let routines: Vec<Routine> =
            code.routines.into_iter().map(|routine| Routine::link(routine, sources)).collect::<Option<_>>()?;
        let dialect = Dialect { flavor: Flavor::named(&code.flavor)?, switches: Switches(code.switches) };
        (!routines.is_empty()).then_some(Program { recipe, dialect, precision: code.precision.min(15), routines })
    }

    /// Its record id.
    pub fn name(&self) -> String {
        visible(&self.recipe.sources[0].id)
    }

    pub fn source_of(&self, place: Place) -> &Source {
        &self.recipe.sources[place.source as usize]
    }

    pub fn line_at(&self, place: Place) -> &[u8] {
        self.source_of(place).line(place.line as usize)
    }
}

impl Routine {
    fn link(code: RoutineCode, sources: usize) -> Option<Routine> {
        let builtins: Vec<&Entry> =
            code.builtins.iter().map(|syntax| builtins::declared_as(syntax)).collect::<Option<_>>()?;
        let is_alias = |(operand, slot): (Operand, u32)| (operand == Operand::Alias).then_some(slot);
        let mut aliases: Vec<u32> =
            code.instructions.iter().flat_map(|instruction| instruction.operands()).filter_map(is_alias).collect();
        aliases.extend(0..code.parameters.min(code.slot_names.len() as u32));
        aliases.sort_unstable();
        aliases.dedup();
        let routine = Routine {
            constants: code.constants.iter().map(Constant::value).collect(),
            call_sites: code.call_sites.iter().map(|_| RefCell::default()).collect(),
            spare_frames: RefCell::default(),
            plans: builtins.iter().copied().map(Plan::of).collect(),
            builtins,
            aliases,
            code,
        };
        routine.is_sound(sources).then_some(routine)
    }

    fn is_sound(&self, sources: usize) -> bool {
        let code = &self.code;
        let (writable, length) = (code.slot_names.len() as u32, code.instructions.len() as u32);
        let shape_fits =
            |(rows, columns): (u32, u32)| ARRAY_ELEMENTS.check(rows as usize * columns.max(1) as usize).is_ok();
        code.parameters <= code.locals
            && code.locals <= writable
            && code.first_statement < length
            && code.instructions.last().is_some_and(|last| last.opcode == Opcode::End)
            && code.places.len() == code.instructions.len()
            && code.places.iter().all(|place| (place.source as usize) < sources)
            && code.guards.iter().all(|guard| guard.handler < length && guard.caught < writable)
            && code.commons.iter().all(|block| {
                ARRAY_ELEMENTS.check(block.size as usize).is_ok()
                    && block.members.iter().all(|member| {
                        (code.locals..writable).contains(&member.slot)
                            && member.offset <= block.size
                            && member.shape.is_none_or(shape_fits)
                    })
            })
            && code.instructions.iter().zip(0..).all(|(instruction, at)| self.is_sound_instruction(*instruction, at))
    }

    fn is_sound_instruction(&self, instruction: Instruction, at: u32) -> bool {
        let code = &self.code;
        let (writable, length) = (code.slot_names.len() as u32, code.instructions.len() as u32);
        let readable = writable + code.constants.len() as u32;
        let in_range = |(operand, value): (Operand, u32)| match operand {
            Operand::Read => value < readable,
            Operand::Optional => value < readable || value == NONE,
            Operand::Write => value < writable,
            Operand::Alias => value < code.locals,
            Operand::Jump => value < length,
            Operand::Handler => value < length || value == NONE,
            Operand::Integer => true,
            Operand::List => code
                .lists
                .get(value as usize)
                .is_some_and(|count| (value as usize + *count as usize) < code.lists.len()),
            Operand::Builtin => (value as usize) < self.builtins.len(),
            Operand::CallSite => (value as usize) < code.call_sites.len(),
        };
        instruction.operands().all(in_range)
            && match instruction.opcode {
                Opcode::Call | Opcode::Enter => code.list(instruction.b).iter().all(|slot| *slot < writable),
                Opcode::Concatenate | Opcode::Append => code.list(instruction.b).iter().all(|slot| *slot < readable),
                Opcode::Choose => at.checked_add(instruction.a).is_some_and(|last| last < length - 1),
                Opcode::RemainderInt => instruction.c as i32 > 0,
                Opcode::Real => matches!(self.builtins[instruction.c as usize].kind(), Kind::Real(_)),
                Opcode::Builtin => {
                    let (entry, slots) = (self.builtins[instruction.b as usize], code.list(instruction.c));
                    let most = |index: usize| match entry.grammar().coercion(index) {
                        Coercion::Out | Coercion::InOut => writable,
                        _ => readable,
                    };
                    slots.len() >= entry.least_arguments()
                        && slots.iter().enumerate().all(|(index, slot)| *slot == NONE || *slot < most(index))
                }
                _ => true,
            }
    }
}
