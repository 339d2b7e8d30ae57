//! The built-in verbs, a file for each family. One row declares a verb for dispatch, completion, HELP and the manual.

pub mod programs;
pub mod queries;
mod shell;
pub mod storage;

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

/// Verbs that HELP lists together.
pub struct Family {
    pub title: &'static str,
    pub verbs: &'static [Verb],
}

pub fn families() -> impl Iterator<Item = &'static Family> {
    [shell::FAMILIES, programs::FAMILIES, queries::FAMILIES, storage::FAMILIES].into_iter().flatten()
}

pub fn all() -> impl Iterator<Item = &'static Verb> {
    families().flat_map(|family| family.verbs)
}

pub fn find(name: &[u8]) -> Option<&'static Verb> {
    all().find(|verb| verb.name.as_bytes() == name || verb.aliases.iter().any(|alias| alias.as_bytes() == name))
}
