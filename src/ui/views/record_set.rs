//! Which of a file's records are shown and in what order, and what can be done with them all at once.

use std::path::Path;

use crate::analysis::Address;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::session::lists::SelectList;
use crate::store::File;
use crate::tcl::sentence::as_word;
use crate::transfer::export::Export;
use crate::ui::background::{Results, run_quietly};
use crate::ui::widgets::contains;
use crate::value::{FM, dynamic};

/// This many ids are shown at once, while the rest of a large file is still being read.
const FIRST_IDS: usize = 500;

pub type Ids = Vec<Box<[u8]>>;

#[derive(Clone, Default, PartialEq)]
pub struct Order {
    /// The id, if there is none.
    pub field: Option<String>,
    pub descends: bool,
}

/// Whether a filter is a RetrieVe test, and not a text to look for.
pub fn is_test(filter: &str) -> bool {
    filter
        .trim_start()
        .split_once(' ')
        .is_some_and(|(first, _)| ["WITH", "WITHOUT", "IF"].contains(&&*first.to_ascii_uppercase()))
}

/// `verb [DICT] file`.
fn sentence(verb: &str, file: &Address) -> Vec<u8> {
    let whole = file.sentence(verb);
    whole[..whole.len() - as_word(&file.id).len()].to_vec()
}

pub fn list_of(ids: &Ids) -> SelectList {
    SelectList::from_fields(dynamic::join(ids, FM))
}

/// Sends the ids, or why the test gives none.
pub fn gather(
    session: &mut Session,
    file: &Address,
    filter: &str,
    order: &Order,
    results: &Results<Result<Ids>>,
) -> Result<()> {
    let by = order.field.as_ref().map(|field| format!(" {} {field}", if order.descends { "BY.DSND" } else { "BY" }));
    let mut ids = Ids::new();
    if !is_test(filter) {
        let shows_early = *order == Order::default();
        ids = scan(&session.files().open(file.part, &file.file)?, filter, results, shows_early)?;
    }
    if is_test(filter) || by.is_some() && !ids.is_empty() {
        let test = if is_test(filter) { filter } else { "" };
        session.lists.set(0, list_of(&ids));
        let select =
            [&sentence("SELECT", file), test.as_bytes(), by.as_deref().unwrap_or_default().as_bytes()].concat();
        if let Err(why) = run_quietly(session, &select) {
            results.send(Err(why));
            return Ok(());
        }
        ids = session.lists.take(0).unwrap_or_default().iter().map(Box::from).collect();
    }
    if by.is_none() {
        ids = sorted(ids);
        ids = if order.descends { ids.into_iter().rev().collect() } else { ids };
    }
    results.send(Ok(ids));
    Ok(())
}

/// Whole numbers come first, by value.
fn sorted(mut ids: Ids) -> Ids {
    let rank = |id: &[u8]| if id.iter().all(u8::is_ascii_digit) { id.len() } else { usize::MAX };
    ids.sort_unstable_by(|one, other| (rank(one), one).cmp(&(rank(other), other)));
    ids
}

fn scan(file: &File, filter: &str, results: &Results<Result<Ids>>, shows_early: bool) -> Result<Ids> {
    let mut ids = Ids::new();
    let mut visit = |id: &[u8], record: &[u8]| {
        if contains(id, filter) || contains(record, filter) {
            ids.push(id.into());
            if ids.len() == FIRST_IDS && shows_early {
                results.send(Ok(sorted(ids.clone())));
            }
        }
        results.are_wanted()
    };
    if filter.is_empty() { file.each_id(&mut |id| visit(id, b"")) } else { file.scan(&mut visit) }?;
    Ok(if results.are_wanted() { ids } else { Ids::new() })
}

/// Writes the records in the format that the path's extension names.
pub fn export(session: &mut Session, file: &Address, ids: &Ids, path: &Path) -> Result<()> {
    let format = path.extension().unwrap_or_default().to_string_lossy().to_ascii_uppercase();
    if Export::named(format.as_bytes()).is_none() {
        fail!(Invalid, "The name must end in .csv, .xlsx, .json or .xml.");
    }
    let name = path.as_os_str().as_encoded_bytes();
    let Some(quote) = [b"\"", b"'"].into_iter().find(|quote| !name.contains(&quote[0])) else {
        fail!(Invalid, "The name cannot hold both kinds of quote.");
    };
    session.lists.set(0, list_of(ids));
    let exported = run_quietly(
        session,
        &[&sentence("LIST", file), format!("TO {format} ").as_bytes(), quote, name, quote].concat(),
    );
    session.lists.take(0);
    exported
}
