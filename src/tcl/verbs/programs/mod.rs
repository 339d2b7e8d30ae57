//! Verbs that compile, catalog, run and debug programs.

use super::Family;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

pub static FAMILIES: &[Family] = &[];

/// Whether a name that the VOC lacks is a program in the global catalog.
pub fn is_cataloged_globally(_name: &[u8]) -> bool {
    false
}

/// Runs the program that a `V` entry with dispatch `B` points at or, with no entry, a globally cataloged one.
pub fn run_cataloged(_session: &mut Session, name: &[u8], _entry: Option<&[u8]>, _sentence: &Sentence) -> Result<()> {
    fail!("Verb \"{}\" is not in your VOC.", visible(name))
}
