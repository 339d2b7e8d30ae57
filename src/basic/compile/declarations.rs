//! Parameters, DIM, COMMON and EQUATE.

use super::Compiler;
use super::slots::Storage;
use crate::basic::builtins;
use crate::basic::code::{NONE, Opcode};
use crate::basic::program::{CommonBlock, CommonMember};
use crate::basic::syntax::tree::{Declared, Expr, Name};
use crate::diagnostic::Severity;
use crate::flavor::Switch;
use crate::limits::ARRAY_ELEMENTS;

/// A function's result is its first parameter, so this is the first slot made.
pub const RESULT_SLOT: u32 = 0;

impl<'t> Compiler<'t> {
    pub(super) fn declare_parameters(&mut self) {
        if self.is_function() {
            self.slots.add("".into(), Storage::Parameter);
        }
        for (name, _) in &self.routine.parameters {
            self.declare(name.text, name.at, Storage::Parameter);
        }
        // Code with an error in it names slot 0, so there must be one.
        self.slots.temporary();
    }

    /// Rows and columns (0 for a vector), if both are constants.
    fn fixed_shape(&mut self, name: Name<'t>, sizes: &'t [Expr<'t>]) -> Option<(u32, u32)> {
        let size = |size: &'t Expr<'t>| self.constant(size).map(|constant| constant.value().int());
        let (rows, columns) = (size(&sizes[0])?, sizes.get(1).map_or(Some(0), size)?);
        let elements = usize::try_from(rows.saturating_mul(columns.max(1))).unwrap_or(0);
        // An array past the limit fails when its DIM is reached, as one of a variable size does.
        (rows >= 0 && columns >= 0 && ARRAY_ELEMENTS.check(elements).is_ok())
            .then_some((rows as u32, columns as u32))
            .inspect(|shape| self.note_shape(name, *shape))
            .or_else(|| {
                if rows < 0 || columns < 0 {
                    self.error(name.at, format!("{} cannot have a negative size", name.text));
                }
                None
            })
    }

    pub(super) fn dimensions(&mut self, arrays: &'t [Declared<'t>]) {
        let mut named: rustc_hash::FxHashSet<&str> = Default::default();
        for array in arrays {
            if !named.insert(array.name.text) && self.rules().arrays.largest_dimension.is_some() {
                self.error(array.name.at, format!("{} is in this DIM twice", array.name.text));
            }
            self.dimension(array);
        }
    }

    fn dimension(&mut self, array: &'t Declared<'t>) {
        let Some(sizes) = &array.sizes else { return };
        let slot = self.variable(array.name.text, array.name.at, '!');
        if sizes.is_empty() {
            self.call_builtin(builtins::internal("sparse"), &[slot], None, None);
            return;
        }
        let (storage, is_static) = (self.slots.all[slot as usize].storage, self.has(Switch::StaticArrays));
        let largest = self.rules().arrays.largest_dimension;
        // Caché's complaint about a size comes when the DIM is reached, where CATCH can take it.
        let shape = self
            .fixed_shape(array.name, sizes)
            .filter(|(rows, columns)| largest.is_none_or(|most| *rows > 0 && *rows.max(columns) as usize <= most));
        let (rows, columns) = (self.value(&sizes[0]), self.optional_value(sizes.get(1)));
        let is_first = self.fixed_arrays.iter().rev().take(4096).all(|fixed| fixed[0] != slot);
        match storage {
            Storage::Parameter if self.rules().arrays.match_in_size => {
                self.call_builtin(builtins::internal("same.size"), &[slot, rows, columns], None, None);
                if columns != NONE {
                    self.emit(Opcode::Reshape, [slot, columns]);
                }
            }
            Storage::Common if largest.is_some() && !array.name.text.starts_with('%') => {
                self.error(array.name.at, format!("{} is in COMMON, which gives its size", array.name.text));
            }
            // The caller's size holds.
            Storage::Parameter if (is_static || largest.is_some()) && columns != NONE => {
                self.emit(Opcode::Reshape, [slot, columns])
            }
            Storage::Parameter => self.emit(Opcode::DimensionIfNone, [slot, rows, columns]),
            Storage::Common if is_static && !array.name.text.starts_with('%') => {}
            Storage::Local
                if shape.is_some()
                    && is_first
                    && self.is_constant_or_none(rows)
                    && self.is_constant_or_none(columns) =>
            {
                self.fixed_arrays.push([slot, rows, columns]);
                if !is_static {
                    self.emit(Opcode::Dimension, [slot, rows, columns]);
                }
            }
            _ => self.emit(Opcode::Dimension, [slot, rows, columns]),
        }
    }

    fn is_constant_or_none(&self, slot: u32) -> bool {
        self.slots.all.get(slot as usize).is_none_or(|slot| slot.storage == Storage::Constant)
    }

    pub(super) fn common_block(&mut self, name: &[u8]) -> &mut CommonBlock {
        let index = self.code.commons.iter().position(|block| block.name == name).unwrap_or_else(|| {
            self.code.commons.push(CommonBlock { name: name.to_vec(), ..CommonBlock::default() });
            self.code.commons.len() - 1
        });
        &mut self.code.commons[index]
    }

    pub(super) fn common(&mut self, block: &[u8], variable: &'t Declared<'t>) {
        let Declared { name, sizes } = variable;
        if block == builtins::STORED_BLOCK {
            return self.error(name.at, "a COMMON block cannot be named @");
        }
        let sizes = sizes.as_deref().unwrap_or_default();
        let shape = if sizes.is_empty() { None } else { self.fixed_shape(*name, sizes) };
        let is_sized_when_reached = shape.is_none() && !sizes.is_empty();
        if is_sized_when_reached
            && (self.has(Switch::StaticArrays) || sizes.iter().all(|size| self.constant(size).is_some()))
        {
            self.error(name.at, format!("an array in COMMON needs a constant size under STATIC.DIM. {ARRAY_ELEMENTS}"));
        }
        if self.rules().syntax.declares_before_use
            && self.slots.is_known(&self.key(name.text))
            && !self.is_array(name.text)
        {
            self.numbered_error(name.at, 116, format!("{} is used before this COMMON", name.text));
        }
        let slot = self.declare(name.text, name.at, Storage::Common);
        self.fixed_arrays.retain(|fixed| fixed[0] != slot);
        let cells = shape.filter(|_| self.has(Switch::StaticArrays)).map_or(1, |(rows, columns)| rows * columns.max(1));
        let block = self.common_block(block);
        block.members.push(CommonMember { slot, offset: block.size, shape });
        block.size = block.size.saturating_add(cells);
        if let Err(limit) = ARRAY_ELEMENTS.check(block.size as usize) {
            self.error(name.at, format!("this COMMON block is too large. {limit}"));
        }
        if self.is_sparse(name.text) {
            self.call_builtin(builtins::internal("sparse"), &[slot], None, None);
        } else if is_sized_when_reached {
            let (rows, columns) = (self.value(&sizes[0]), self.optional_value(sizes.get(1)));
            self.emit(Opcode::DimensionIfNone, [slot, rows, columns]);
        }
    }

    /// R83's PRECISION is no statement: the first one that is in range holds for the whole program.
    pub(super) fn check_precision(&mut self, decimals: &'t Expr<'t>) {
        if self.whole_constant(decimals).is_none_or(|decimals| !(0..=4).contains(&decimals)) {
            self.say_numbered(
                decimals.at,
                Severity::Warning,
                119,
                "PRECISION is not from 0 to 4, and is ignored".into(),
            );
        } else if std::mem::replace(&mut self.has_precision, true) {
            self.say_numbered(decimals.at, Severity::Warning, 120, "only the first PRECISION counts".into());
        }
    }

    pub(super) fn equate(&mut self, name: Name<'t>, meaning: &'t Expr<'t>) {
        self.refer(name.text, "Equate", name.at, '*');
        let key = self.key(name.text);
        if self.slots.is_known(&key) && self.rules().syntax.declares_before_use {
            self.numbered_error(name.at, 115, format!("{} is used before this EQUATE", name.text));
        } else if self.slots.is_known(&key) {
            self.say(
                name.at,
                Severity::Warning,
                format!("{} was a variable up to here, and is an equate from here on", name.text),
            );
        }
        let changes = |old: &'t Expr<'t>| self.constant(old).is_some_and(|old| Some(old) != self.constant(meaning));
        if self.equates.get(&key).is_some_and(|old| changes(old)) {
            self.say(name.at, Severity::Warning, format!("{} had another value up to here", name.text));
        }
        self.equates.insert(key, meaning);
        self.check_equate(name, meaning);
    }
}
