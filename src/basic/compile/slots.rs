//! Hands out slots, and numbers them for good when a routine is finished.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Compiler;
use crate::basic::builtins;
use crate::basic::code::{Instruction, NONE, Operand};
use crate::basic::program::{CommonMember, Constant, RoutineCode};
use crate::basic::{PROMPT_LINE, PUBLIC_BLOCKS};
use crate::diagnostic::Severity;
use crate::suggest::did_you_mean;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Storage {
    Parameter,
    Local,
    Common,
    Constant,
}

/// One use of a name, for the cross-reference listing.
#[derive(Clone)]
pub struct Reference {
    pub name: String,
    pub kind: &'static str,
    pub line: u32,
    /// `*` defines it, `=` assigns it, `!` dimensions it, `@` passes it.
    pub mark: char,
}

pub struct Slot<'t> {
    name: Cow<'t, str>,
    pub storage: Storage,
    assigned: bool,
    first_read: Option<u32>,
}

#[derive(Default)]
pub struct Slots<'t> {
    pub all: Vec<Slot<'t>>,
    variables: FxHashMap<Cow<'t, str>, u32>,
    constants: FxHashMap<Constant, u32>,
    temporaries: Vec<u32>,
    temporaries_in_use: usize,
    /// For each array, the slots that stand for its elements; each carries the array's name for messages.
    elements: FxHashMap<u32, Vec<u32>>,
    elements_in_use: Vec<u32>,
    /// A CLEAR assigns every variable.
    pub all_assigned: bool,
}

impl<'t> Slots<'t> {
    pub fn add(&mut self, name: Cow<'t, str>, storage: Storage) -> u32 {
        self.all.push(Slot { name, storage, assigned: storage != Storage::Local, first_read: None });
        self.all.len() as u32 - 1
    }

    pub fn is_known(&self, key: &str) -> bool {
        self.variables.contains_key(key)
    }

    /// Frees the temporaries: no value outlives its statement.
    pub fn start_statement(&mut self) {
        self.temporaries_in_use = 0;
        self.elements_in_use.clear();
    }

    pub fn temporary(&mut self) -> u32 {
        if self.temporaries_in_use == self.temporaries.len() {
            let slot = self.add("".into(), Storage::Local);
            self.temporaries.push(slot);
        }
        self.temporaries_in_use += 1;
        self.temporaries[self.temporaries_in_use - 1]
    }

    pub fn element_of(&mut self, array: u32) -> u32 {
        let used = self.elements_in_use.iter().rev().take(1024).filter(|other| **other == array).count();
        let spare = self.elements.get(&array).and_then(|slots| slots.get(used)).copied();
        self.elements_in_use.push(array);
        spare.filter(|_| self.elements_in_use.len() <= 1024).unwrap_or_else(|| {
            let slot = self.add(format!("{}()", self.all[array as usize].name).into(), Storage::Local);
            self.elements.entry(array).or_default().push(slot);
            slot
        })
    }

    pub fn constant(&mut self, constant: Constant) -> u32 {
        self.constants.get(&constant).copied().unwrap_or_else(|| {
            let slot = self.add("".into(), Storage::Constant);
            self.constants.insert(constant, slot);
            slot
        })
    }

    pub fn int(&mut self, whole: i64) -> u32 {
        self.constant(Constant::Int(whole))
    }

    pub fn lay_out(self, code: &mut RoutineCode) {
        let mut order: Vec<u32> = (0..self.all.len() as u32).collect();
        order.sort_by_key(|slot| self.all[*slot as usize].storage);
        let mut numbers: Vec<u32> = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(slot, number)| numbers[*slot as usize] = number);
        let renumber = |slot: &mut u32| *slot = numbers.get(*slot as usize).copied().unwrap_or(NONE);

        for (operand, slot) in code.instructions.iter_mut().flat_map(Instruction::operands_mut) {
            if matches!(operand, Operand::Read | Operand::Optional | Operand::Write | Operand::Alias) {
                renumber(slot);
            }
        }
        let mut lists: &mut [u32] = &mut code.lists;
        while let Some((count, rest)) = lists.split_first_mut() {
            let (list, rest): (&mut [u32], &mut [u32]) = rest.split_at_mut(*count as usize);
            list.iter_mut().for_each(renumber);
            lists = rest;
        }
        code.commons.iter_mut().flat_map(|block| &mut block.members).for_each(|member| renumber(&mut member.slot));
        code.guards.iter_mut().for_each(|guard| renumber(&mut guard.caught));

        let count = |storage: Storage| self.all.iter().filter(|slot| slot.storage <= storage).count();
        (code.parameters, code.locals) = (count(Storage::Parameter) as u32, count(Storage::Local) as u32);
        code.slot_names =
            order[..count(Storage::Common)].iter().map(|slot| self.all[*slot as usize].name.to_string()).collect();
        let mut constants: Vec<(Constant, u32)> = self.constants.into_iter().collect();
        constants.sort_unstable_by_key(|(_, slot)| *slot);
        code.constants = constants.into_iter().map(|(constant, _)| constant).collect();
    }
}

impl<'t> Compiler<'t> {
    /// A variable's slot. `mark` says how it is used here, as in `Reference`; a blank reads it.
    pub(super) fn variable(&mut self, name: &'t str, at: u32, mark: char) -> u32 {
        let is_public = name.starts_with('%')
            || self.expanded.sources[0].id == PROMPT_LINE && !name.starts_with('@') && !self.is_array(name);
        if !is_public || self.slots.is_known(&self.key(name)) {
            return self.slot_of(name, at, mark);
        }
        let slot = self.slot_of(name, at, '=');
        self.slots.all[slot as usize].storage = Storage::Common;
        let block = [PUBLIC_BLOCKS, self.key(name).as_bytes()].concat();
        let block = self.common_block(&block);
        block.size = 1;
        block.members.push(CommonMember { slot, offset: 0, shape: None });
        slot
    }

    fn slot_named(&mut self, name: &'t str) -> u32 {
        let key = self.key(name);
        self.slots.variables.get(&key).copied().unwrap_or_else(|| {
            let slot = self.slots.add(key.clone(), Storage::Local);
            self.slots.variables.insert(key, slot);
            slot
        })
    }

    /// The variable's slot, with this use of it noted.
    fn slot_of(&mut self, name: &'t str, at: u32, mark: char) -> u32 {
        let index = self.slot_named(name);
        let slot = &mut self.slots.all[index as usize];
        slot.assigned |= mark != ' ';
        slot.first_read = slot.first_read.or(Some(at));
        if self.findings.references.is_some() {
            let kinds = match slot.storage {
                _ if name.starts_with('@') => ["@variable"; 2],
                Storage::Parameter => ["Argument", "Array Arg"],
                Storage::Common => ["Common Scalar", "Common Array"],
                _ => ["Local Scalar", "Local Array"],
            };
            self.refer(name, kinds[usize::from(self.is_array(name))], at, mark);
        }
        index
    }

    pub(super) fn declare(&mut self, name: &'t str, at: u32, storage: Storage) -> u32 {
        let key = self.key(name);
        if self.slots.variables.get(&key).is_some_and(|slot| self.slots.all[*slot as usize].storage != Storage::Local) {
            self.error(at, format!("{name} is already a parameter or in COMMON"));
        }
        let slot = self.slot_named(name);
        self.slots.all[slot as usize].storage = storage;
        self.slot_of(name, at, '*')
    }

    /// An @variable that programs assign freely. They all live in one common block.
    pub(super) fn stored_variable(&mut self, name: &'static str, offset: usize, at: u32) -> u32 {
        if self.slots.is_known(name) {
            return self.variable(name, at, '=');
        }
        let slot = self.declare(name, at, Storage::Common);
        let block = self.common_block(builtins::STORED_BLOCK);
        block.size = builtins::stored_variable_count() as u32;
        block.members.push(CommonMember { slot, offset: offset as u32, shape: None });
        slot
    }

    pub(super) fn refer(&mut self, name: &str, kind: &'static str, at: u32, mark: char) {
        if let Some(references) = &mut self.findings.references {
            references.push(Reference { name: name.into(), kind, line: self.expanded.place(at).line, mark });
        }
    }

    pub(super) fn check_assignments(&mut self) {
        let slots: &[Slot] = if self.slots.all_assigned { &[] } else { &self.slots.all };
        let assigned = || slots.iter().filter(|slot| slot.assigned).map(|slot| &slot.name).take(2000);
        let never_assigned =
            slots.iter().filter(|slot| !slot.assigned).filter_map(|slot| Some((slot.first_read?, &slot.name)));
        let warnings: Vec<(u32, String)> = never_assigned
            .take(crate::basic::MOST_DIAGNOSTICS / 2)
            .map(|(at, name)| (at, format!("{name} is never assigned a value.{}", did_you_mean(name, assigned()))))
            .collect();
        for (at, message) in warnings {
            self.say(at, Severity::Warning, message);
        }
    }
}
