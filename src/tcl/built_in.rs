//! The verbs, keywords and other stock entries that lie under every VOC.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::{Tcl, verbs};
use crate::account::keywords;
use crate::account::voc::{BuiltIn, Kind};
use crate::flavor::{Switch, Switches};
use crate::retrieve::keywords::Keyword;
use crate::value::{FM, dynamic};

/// The verbs that have one syntax on Pick and another elsewhere. Field 6 of an entry says which.
pub const OF_TWO_SYNTAXES: [&str; 5] = ["BASIC", "CATALOG", "CREATE.FILE", "DECATALOG", "COPY"];
pub const FORMAT_FIELD: usize = 6;

/// Each with `^` for a field mark.
const STOCK: &[(&str, &str)] = &[
    ("SH", "V^/bin/sh^U^TICRGM"),
    ("SELECTF", "S Selects the files^SSELECT VOC WITH F1 LIKE \"F...\""),
    (
        "SELECTFL",
        "S Selects the files in this account^SSELECT VOC WITH F1 LIKE \"F...\" AND F2 UNLIKE \".../...\" \
         AND F2 # \".\" AND F2 # \"\"",
    ),
    ("LISTSL", "S Lists the saved lists^SORT &SAVEDLISTS&"),
    ("LIST.FILE.STATS", "S Lists what ACCOUNT.FILE.STATS gathered^SORT STAT.FILE"),
    ("LIST.ME", "S Lists your logins^LISTME"),
    ("LISTUSER", "S Lists the logins^LISTU"),
    ("AVAIL", "V Shows the free space on the disks^df^U"),
];

/// Built on the first look-up of a name that is no verb.
static OTHER_ENTRIES: LazyLock<FxHashMap<Vec<u8>, Vec<u8>>> = LazyLock::new(|| {
    let stock = STOCK.iter().map(|(name, entry)| (*name, dynamic::join(entry.split('^'), FM)));
    let named = keywords::numbered().chain(verbs::queries::voc_entries()).chain(stock);
    let field = |number: u8| {
        let format = if matches!(number, 2 | 3) { "13T" } else { "15T" };
        (format!("F{number}").into_bytes(), dynamic::join(["D", &number.to_string(), "", "", format, "S"], FM))
    };
    named.map(|(name, entry)| (name.into(), entry)).chain((1..=10).map(field)).collect()
});

/// Whether every account has this keyword, whatever its VOC holds under the name.
pub fn is_keyword(word: &[u8]) -> bool {
    OTHER_ENTRIES.get(word).is_some_and(|entry| Kind::of(entry) == Kind::Keyword)
}

/// Whether the two are spellings of one keyword of RetrieVe's.
pub fn is_query_synonym(word: &[u8], keyword: &str) -> bool {
    Keyword::named(word).is_some_and(|meant| Some(meant) == Keyword::named(keyword.as_bytes()))
}

impl BuiltIn for Tcl {
    fn entry(&self, id: &[u8], switches: Switches) -> Option<Vec<u8>> {
        match verbs::find(id).filter(|_| id != b"SH") {
            Some(verb) if OF_TWO_SYNTAXES.contains(&verb.name) && switches.has(Switch::PickVerbs) => {
                Some(dynamic::join(["V", verb.name, "I", "", "", "PICK.FORMAT"], FM))
            }
            Some(verb) => Some(dynamic::join(["V", verb.name, "I"], FM)),
            None => OTHER_ENTRIES.get(id).cloned(),
        }
    }

    fn ids(&self, _switches: Switches) -> Vec<Vec<u8>> {
        let verbs = verbs::all().flat_map(verbs::Verb::names).map(Vec::from);
        verbs.chain(OTHER_ENTRIES.keys().cloned()).collect()
    }
}
