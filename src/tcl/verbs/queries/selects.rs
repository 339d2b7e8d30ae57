//! The verbs that make a select list from a file.

use memchr::memmem::Finder;
use rustc_hash::FxHashSet;

use super::{Order, activate, list_number, list_target, run_query};
use crate::dictionary::Evaluator;
use crate::error::{Result, fail};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::ordering::leaves;
use crate::retrieve::query::{Clauses, Purpose, Query};
use crate::retrieve::selection::Selection;
use crate::session::Session;
use crate::session::lists::SelectList;
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb, sql};
use crate::value::{FM, VM, dynamic};

pub const FAMILY: Family = Family {
    title: "Selecting",
    verbs: &[
        Verb {
            name: "SELECT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] [SAVING [UNIQUE] fields] [TO n]",
            help: "Makes a select list of ids, which the next command works on. HELP RETRIEVE lists the keywords. \
                   With FROM and a file, it is SQL: see HELP SQL.",
            examples: &["SELECT ORDERS WITH STATUS = \"OPEN\"", "SELECT ORDERS SAVING UNIQUE CUSTOMER"],
            run: select_or_sql,
        },
        Verb {
            name: "SSELECT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] [SAVING [UNIQUE] fields] [TO n]",
            help: "As SELECT, with the id as the last sort key.",
            examples: &["SSELECT ORDERS BY.DSND DATE"],
            run: sselect,
        },
        Verb {
            name: "SEARCH",
            aliases: &["ESEARCH"],
            syntax: "file [ids] [WITH fields] [ALL.MATCH|NO.MATCH] [EXPLODE] [NO.SELECT|SQUAWK] [TO n]",
            help: "Asks for strings until an empty one, and selects the records that hold any of them.",
            examples: &["SEARCH BP"],
            run: search_for_text,
        },
        Verb {
            name: "QSELECT",
            aliases: &[],
            syntax: "file [ids|*] [SAVING n] [TO n]",
            help: "Makes a list of what records hold: all their fields, or the values of field n.",
            examples: &["QSELECT ORDERS 5001 SAVING 4"],
            run: select_contents,
        },
        Verb {
            name: "FORM.LIST",
            aliases: &["FORM-LIST"],
            syntax: "file id [TO n]",
            help: "Makes a list of one record's fields.",
            examples: &["FORM.LIST &SAVEDLISTS& OVERDUE"],
            run: form_list,
        },
        Verb {
            name: "NSELECT",
            aliases: &[],
            syntax: "file [FROM n] [TO n]",
            help: "Keeps those entries of the active list that are not ids in the file.",
            examples: &["NSELECT CUSTOMERS"],
            run: select_missing,
        },
    ],
};

fn sselect(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::List, Order::ById), select)
}

fn search_for_text(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::WholeRecords, Order::AsFound), search)
}

fn form_list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let named = arguments.file(session)?;
    let id = arguments.required("an id")?;
    arguments.finish()?;
    let record = named.read(id).inspect_err(|_| session.variables.message_numbers = b"202".to_vec())?;
    deliver(session, SelectList::from_fields(record))
}

fn select_or_sql(session: &mut Session, sentence: &Sentence) -> Result<()> {
    match sql::is_query(session, sentence)? {
        true => sql::run_as(session, sentence, "SELECT"),
        false => run_query(session, sentence, (Purpose::List, Order::AsFound), select),
    }
}

fn deliver(session: &mut Session, clauses: &Clauses, list: SelectList) -> Result<usize> {
    let count = list.len();
    let said = activate(session, clauses.number(Keyword::To).unwrap_or(0), list);
    if !clauses.has(Keyword::NoCount) {
        session.terminal.write_line(said)?;
    }
    Ok(count)
}

fn select(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    let clauses = &query.clauses;
    let (mut list, mut entry): (SelectList, Vec<u8>) = Default::default();
    let mut seen = clauses.has(Keyword::Unique).then(FxHashSet::default);
    let mut add = |entry: &[u8]| {
        if seen.as_mut().is_none_or(|seen| !seen.contains(entry) && seen.insert(entry.to_vec())) {
            list.push(entry);
        }
    };
    selection.each(evaluator, &mut |evaluator, row| {
        if clauses.columns.is_empty() {
            entry.clear();
            row.push_entry(&mut entry);
            add(&entry);
        }
        for column in &clauses.columns {
            let values = row.shown(evaluator, &column.field)?;
            let skips_empty = column.skips_empty || clauses.has(Keyword::NoNulls);
            leaves(&values).filter(|value| !(skips_empty && value.is_empty())).for_each(&mut add);
        }
        Ok(())
    })?;
    deliver(evaluator.session(), clauses, list)
}

fn search(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    let clauses = &query.clauses;
    let mut strings = Vec::new();
    loop {
        match evaluator.session().input(b"STRING:")?.as_slice() {
            [] => break,
            string => strings.push(Finder::new(string).into_owned()),
        }
    }
    let mut list = SelectList::default();
    let is_in = |text: &[u8]| strings.iter().any(|string| string.find(text).is_some());
    selection.each(evaluator, &mut |evaluator, row| {
        let (id, fields) = (row.record.id, row.record.fields);
        let matches = match clauses.has(Keyword::AllMatch) {
            true => strings.iter().all(|string| string.find(fields).is_some()),
            false => is_in(fields),
        };
        if matches == clauses.has(Keyword::NoMatch) {
            return Ok(());
        }
        if matches && clauses.has(Keyword::Explode) {
            for (field, number) in dynamic::fields(fields).zip(1_usize..) {
                for (_, value) in dynamic::parts(field, VM).zip(1_usize..).filter(|(text, _)| is_in(text)) {
                    list.push(&dynamic::join([id, number.to_string().as_bytes(), value.to_string().as_bytes()], VM));
                }
            }
        } else {
            list.push(id);
        }
        let shows_id = clauses.has(Keyword::NoSelect) || clauses.has(Keyword::Squawk);
        if shows_id { evaluator.session().print_line(clauses.channel(), id) } else { Ok(()) }
    })?;
    if clauses.has(Keyword::NoSelect) { Ok(list.len()) } else { deliver(evaluator.session(), clauses, list) }
}

fn select_contents(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let in_options =
        sentence.words()?.into_iter().find_map(|word| word.text.strip_prefix(b"(").filter(|_| !word.quoted));
    let field = arguments.value_of("SAVING")?.or(in_options.map(|text| text.strip_suffix(b")").unwrap_or(text)));
    let field = field.map(|text| whole_number(text, "The field to save", 0..=u32::MAX.into())).transpose()?;
    let from = list_number(&mut arguments, Keyword::From)?;
    let named = arguments.file(session)?;
    let ids = match from {
        0 => arguments.required_ids(session, &named.file)?,
        _ => active_list(session, from)?.iter().map(|entry| dynamic::part(entry, VM, 1).to_vec()).collect(),
    };
    let mut list = SelectList::default();
    for id in ids {
        session.check_break()?;
        match (named.file.read(&id)?, field) {
            (None, _) => session.terminal.complain(named.missing(&id)),
            (Some(_), Some(0)) => list.push(&id),
            (Some(record), Some(field)) => {
                dynamic::parts(dynamic::field(&record, field), VM).for_each(|value| list.push(value))
            }
            (Some(record), None) => dynamic::parts(&record, FM).for_each(|field| list.push(field)),
        }
    }
    deliver(session, list)
}

/// Uses up a list that must be active.
pub(super) fn active_list(session: &mut Session, number: usize) -> Result<SelectList> {
    let Some(list) = session.lists.take(number) else {
        session.variables.message_numbers = b"401".to_vec();
        fail!(Refused, "Select list {number} is not active.");
    };
    Ok(list)
}

fn select_missing(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let deliver = list_target(&mut arguments)?;
    let from = list_number(&mut arguments, Keyword::From)?;
    let named = arguments.file(session)?;
    arguments.finish()?;
    let mut missing = SelectList::default();
    for entry in active_list(session, from)?.iter() {
        session.check_break()?;
        if named.file.read(dynamic::part(entry, VM, 1))?.is_none() {
            missing.push(entry);
        }
    }
    deliver(session, missing)
}
