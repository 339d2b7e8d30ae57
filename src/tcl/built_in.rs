//! The verbs and keywords that lie under every VOC.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::{Tcl, verbs};
use crate::account::voc::BuiltIn;
use crate::flavor::Switches;
use crate::value::{FM, dynamic};

/// The keywords of the shell's own verbs. A copy of one's entry is a synonym for it.
const KEYWORDS: &[&str] = &[
    "ALL",
    "APPEND",
    "BRIEF",
    "CRT",
    "DELETING",
    "DICT",
    "DYNAMIC",
    "FORCE",
    "FROM",
    "HEX",
    "ID.SUP",
    "LPTR",
    "NO.PAGE",
    "NUM.SUP",
    "OVERWRITING",
    "SQUAWK",
    "TO",
    "TTY.OFF",
    "TTY.ON",
    "UPDATING",
];

/// Built on the first look-up of a name that is no verb.
static OTHER_ENTRIES: LazyLock<FxHashMap<&'static [u8], Vec<u8>>> = LazyLock::new(|| {
    let own = KEYWORDS.iter().map(|name| (*name, dynamic::join(["K", name], FM)));
    own.chain(verbs::queries::voc_entries()).map(|(name, entry)| (name.as_bytes(), entry)).collect()
});

/// A keyword's own entry, whatever the VOC holds under its name.
pub fn keyword_entry(name: &str) -> Option<&'static [u8]> {
    OTHER_ENTRIES.get(name.as_bytes()).map(Vec::as_slice)
}

impl BuiltIn for Tcl {
    fn entry(&self, id: &[u8], _switches: Switches) -> Option<Vec<u8>> {
        let verb = verbs::find(id).map(|verb| dynamic::join(["V", verb.name, "I"], FM));
        verb.or_else(|| OTHER_ENTRIES.get(id).cloned())
    }

    fn ids(&self, _switches: Switches) -> Vec<Vec<u8>> {
        let verbs = verbs::all().flat_map(verbs::Verb::names).map(str::as_bytes);
        verbs.chain(OTHER_ENTRIES.keys().copied()).map(Vec::from).collect()
    }
}
