//! What a compiled program needs of others, for tools that look at a whole account.

use std::collections::BTreeSet;

use super::code::Opcode;
use super::program::{CommonBlock, RoutineCode};
use super::{Compiled, PUBLIC_BLOCKS, Source, builtins, object, syntax};

/// A call of another program by its name.
pub struct Call<'a> {
    pub name: &'a [u8],
    /// A function's result counts as one.
    pub arguments: usize,
    pub source: &'a Source,
    /// From 1.
    pub line: usize,
}

/// A named COMMON block, as one routine declares it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Block {
    pub name: Vec<u8>,
    /// Each variable, with an array's rows and columns.
    pub members: Vec<(String, Option<(u32, u32)>)>,
}

/// A program with errors has no calls, blocks, lines or sources.
impl Compiled {
    fn routines(&self) -> &[RoutineCode] {
        self.product.as_ref().map_or(&[], |(code, _)| &code.routines)
    }

    /// The program, then its includes.
    pub fn sources(&self) -> &[Source] {
        self.product.as_ref().map_or(&[], |(_, recipe)| &recipe.sources)
    }

    pub fn calls(&self) -> Vec<Call<'_>> {
        let is_local = |name: &[u8]| self.routines().iter().skip(1).any(|routine| routine.name == name);
        let mut calls = Vec::new();
        for routine in self.routines() {
            let placed = routine.instructions.iter().zip(&routine.places);
            for (call, place) in placed.filter(|(call, _)| matches!(call.opcode, Opcode::Call | Opcode::Enter)) {
                let name = &routine.call_sites[call.a as usize][..];
                if !name.is_empty() && !is_local(name) && !is_built_in_subroutine(name) {
                    let (source, line) = (&self.sources()[place.source as usize], place.line as usize);
                    calls.push(Call { name, arguments: routine.list(call.b).len(), source, line });
                }
            }
        }
        calls
    }

    pub fn named_blocks(&self) -> Vec<Block> {
        let is_named = |block: &&CommonBlock| {
            !block.name.is_empty() && block.name != builtins::STORED_BLOCK && !block.name.starts_with(PUBLIC_BLOCKS)
        };
        let mut blocks = Vec::new();
        for routine in self.routines() {
            for block in routine.commons.iter().filter(is_named) {
                let name = |slot: u32| routine.slot_names.get(slot as usize).cloned().unwrap_or_default();
                let members = block.members.iter().map(|member| (name(member.slot), member.shape)).collect();
                blocks.push(Block { name: block.name.clone(), members });
            }
        }
        blocks
    }

    /// The lines that can run, from 1, each with the index of its source.
    pub fn lines_with_code(&self) -> BTreeSet<(usize, usize)> {
        let mut lines = BTreeSet::new();
        for routine in self.routines() {
            // The last instruction only ends the routine.
            let own = routine.places.get(routine.first_statement as usize..routine.places.len() - 1);
            lines.extend(own.into_iter().flatten().map(|place| (place.source as usize, place.line as usize)));
        }
        lines
    }
}

/// The program and the includes that an object record was made from.
pub fn sources_of(record: &[u8]) -> Option<Vec<Source>> {
    object::read(record).ok().map(|program| program.recipe.sources.clone())
}

pub fn is_built_in_subroutine(name: &[u8]) -> bool {
    builtins::subroutine_named(name).is_some()
}

/// Whether a statement may start with the word.
pub fn is_statement(word: &[u8]) -> bool {
    static FORMS: std::sync::LazyLock<rustc_hash::FxHashSet<&[u8]>> = std::sync::LazyLock::new(|| {
        syntax::FORMS.iter().flat_map(|form| form.names.split('|')).map(str::as_bytes).collect()
    });
    FORMS.contains(&word.to_ascii_uppercase()[..]) || !builtins::statements(word).is_empty()
}
