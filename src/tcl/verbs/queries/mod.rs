//! RetrieVe verbs, select lists and dictionaries.

mod dictionaries;
mod reports;
mod saved_lists;
mod selects;

use super::Family;
use crate::dictionary::Evaluator;
use crate::error::{Result, fail};
use crate::retrieve::keywords::{self, Keyword, PHRASES};
use crate::retrieve::query::{Purpose, Query};
use crate::retrieve::selection::Selection;
use crate::retrieve::syntax;
use crate::session::Session;
use crate::session::lists::{LIST_COUNT, SelectList};
use crate::tcl::arguments::{Arguments, NamedFile, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub static FAMILIES: &[Family] = &[reports::FAMILY, selects::FAMILY, saved_lists::FAMILY, dictionaries::FAMILY];

/// The keywords of a query as the VOC shows them: each name with its `K` or `PH` entry.
pub fn voc_entries() -> Vec<(&'static str, Vec<u8>)> {
    let entry = |name, keyword: Keyword| {
        crate::account::keywords::entry(name, keyword.name(), |other| {
            Some(Keyword::named(other.as_bytes())? == keyword)
        })
    };
    let keywords = keywords::spellings().map(|(name, keyword)| (name, entry(name, keyword)));
    keywords.chain(PHRASES.map(|(name, words)| (name, dynamic::join(["PH", words], FM)))).collect()
}

/// Whether a verb sorts by id after any BY clauses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Order {
    AsFound,
    ById,
}

/// Parses the sentence, and has `work` use its rows and say how many it took.
fn run_query(
    session: &mut Session,
    sentence: &Sentence,
    (purpose, order): (Purpose, Order),
    work: impl FnOnce(&mut Evaluator, &Query, &mut Selection) -> Result<usize>,
) -> Result<()> {
    if purpose == Purpose::List {
        session.variables.selected = 0;
    }
    let (mut evaluator, query) = syntax::parse(session, sentence.text, purpose, order == Order::ById)?;
    if query.clauses.export.is_some() && purpose != Purpose::Report {
        fail!(Refused, "{} cannot export: use LIST or SORT.", visible(sentence.verb()));
    }
    let mut selection = Selection::new(&mut evaluator, &query)?;
    let count = work(&mut evaluator, &query, &mut selection)?;
    selection.finish(&mut evaluator, count)
}

/// The file that a sentence names and the ids that it selects, for a verb that is not a query's.
pub fn selected_ids(session: &mut Session, sentence: &Sentence) -> Result<(NamedFile, Vec<Vec<u8>>)> {
    let (mut evaluator, query) = syntax::parse(session, sentence.text, Purpose::List, false)?;
    let (mut selection, mut ids) = (Selection::new(&mut evaluator, &query)?, Vec::new());
    let count = selection.each(&mut evaluator, &mut |_, row| {
        ids.push(row.record.id.to_vec());
        Ok(())
    })?;
    selection.finish(&mut evaluator, count)?;
    Ok((NamedFile { file: query.file, name: query.file_name }, ids))
}

/// Makes a list active, sets @SELECTED and the return code, and gives the line that says so.
pub(super) fn activate(session: &mut Session, number: usize, list: SelectList) -> String {
    let count = list.len();
    session.lists.set(number, list);
    (session.variables.selected, session.variables.system_return_code) = (count, count as i64);
    session.variables.message_numbers = if count == 0 { b"401" } else { b"404" }.to_vec();
    format!("{count} record(s) selected to SELECT list #{number}.")
}

/// Takes `TO n` and `COUNT.SUP` from the arguments, and gives what to do with the list once it is made.
fn list_target(arguments: &mut Arguments) -> Result<impl FnOnce(&mut Session, SelectList) -> Result<()> + use<>> {
    let number = list_number(arguments, Keyword::To)?;
    let is_quiet = arguments.words.iter().any(|word| word.is(Keyword::NoCount.name()));
    arguments.words.retain(|word| !word.is(Keyword::NoCount.name()));
    Ok(move |session: &mut Session, list: SelectList| {
        let said = activate(session, number, list);
        if is_quiet { Ok(()) } else { session.terminal.write_line(said) }
    })
}

/// The list that follows FROM or TO; 0 without the keyword.
fn list_number(arguments: &mut Arguments, keyword: Keyword) -> Result<usize> {
    arguments.value_of(keyword.name())?.map_or(Ok(0), parse_list_number)
}

fn parse_list_number(text: &[u8]) -> Result<usize> {
    whole_number(text, "A select list's number", 0..=LIST_COUNT as u64 - 1)
}
