//! Verbs for hashed files, indexes, locks and phantoms.

use super::Family;

pub static FAMILIES: &[Family] = &[];
