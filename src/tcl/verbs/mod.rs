//! The built-in verbs, a file for each family. One row declares a verb for dispatch, completion, HELP and the manual.

mod accounts;
mod block_letters;
mod calculator;
pub mod como;
mod copy;
mod editors;
mod files;
mod moving_in;
pub mod programs;
pub mod queries;
mod records;
mod revise;
mod screen;
mod setptr;
mod spooler;
mod sql;
pub mod storage;
pub mod system;
mod terminal;
pub mod voc_lists;
pub mod workbench;

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::sentence::Sentence;
use crate::error::Result;
use crate::session::Session;

pub struct Verb {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// What follows the name. The words `file`, `id`, `ids`, `account`, `list` and `verb` drive Tab completion.
    pub syntax: &'static str,
    pub help: &'static str,
    pub examples: &'static [&'static str],
    pub run: fn(&mut Session, &Sentence) -> Result<()>,
}

impl Verb {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }
}

/// Verbs that HELP lists together.
pub struct Family {
    pub title: &'static str,
    pub verbs: &'static [Verb],
}

pub fn families() -> impl Iterator<Item = &'static Family> {
    [
        files::FAMILIES,
        records::FAMILIES,
        editors::FAMILIES,
        programs::FAMILIES,
        workbench::FAMILIES,
        queries::FAMILIES,
        spooler::FAMILIES,
        system::FAMILIES,
        terminal::FAMILIES,
        screen::FAMILIES,
        calculator::FAMILIES,
        accounts::FAMILIES,
        moving_in::FAMILIES,
        voc_lists::FAMILIES,
        storage::FAMILIES,
        sql::FAMILIES,
    ]
    .into_iter()
    .flatten()
}

pub fn all() -> impl Iterator<Item = &'static Verb> {
    families().flat_map(|family| family.verbs)
}

pub fn find(name: &[u8]) -> Option<&'static Verb> {
    static BY_NAME: LazyLock<FxHashMap<&[u8], &Verb>> =
        LazyLock::new(|| all().flat_map(|verb| verb.names().map(move |name| (name.as_bytes(), verb))).collect());
    BY_NAME.get(name).copied()
}
