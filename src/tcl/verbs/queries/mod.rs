//! RetrieVe verbs, select lists and dictionaries.

use super::Family;

pub static FAMILIES: &[Family] = &[];

/// The keywords of a query as the VOC shows them: each name with its `K` or `PH` entry.
pub fn voc_entries() -> Vec<(&'static str, Vec<u8>)> {
    Vec::new()
}
