//! UniVerse's SQL statements, which uvsh recognizes only to say what to use instead.

use super::{Family, Verb};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

pub static FAMILIES: &[Family] = &[Family {
    title: "SQL",
    verbs: &[Verb {
        name: "INSERT",
        aliases: &["UPDATE", "CREATE", "ALTER", "DROP", "GRANT", "REVOKE"],
        syntax: "...",
        help: "UniVerse's SQL statements are not supported, and say so. BASIC's SQL client functions reach PostgreSQL.",
        examples: &["INSERT INTO ORDERS VALUES (1)"],
        run: refuse,
    }],
}];

pub(super) fn refuse(_: &mut Session, sentence: &Sentence) -> Result<()> {
    fail!(
        Unsupported,
        "This {} is UniVerse SQL, which uvsh does not have. Use the file verbs, RetrieVe or BASIC; \
         SQLConnect runs SQL on PostgreSQL.",
        visible(sentence.verb())
    )
}
