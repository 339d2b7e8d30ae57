//! The verbs that check a dictionary, and that fill a file through one.

use std::borrow::Cow;

use super::{Order, run_query};
use crate::account::files::Part;
use crate::error::{Error, Result, fail};
use crate::retrieve::dictionary::Dictionary;
use crate::retrieve::evaluator::Evaluator;
use crate::retrieve::field::kind_of;
use crate::retrieve::query::{Purpose, Query};
use crate::retrieve::selection::Selection;
use crate::session::Session;
use crate::store::{Batch, File};
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub const FAMILY: Family = Family {
    title: "Dictionaries and data",
    verbs: &[
        Verb {
            name: "COMPILE.DICT",
            aliases: &["CD"],
            syntax: "file [fields]",
            help: "Checks that I-descriptors compile. A query compiles those it uses by itself, and nothing is stored.",
            examples: &["CD ORDERS"],
            run: compile,
        },
        Verb {
            name: "REFORMAT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] fields",
            help: "Asks for another file, and writes a record there for each one selected. The first field named is \
                   the new id, and the rest, converted, are its fields.",
            examples: &["REFORMAT CUSTOMERS NAME TOWN PHONE"],
            run: |session, sentence| run_query(session, sentence, (Purpose::Columns, Order::AsFound), reformat),
        },
        Verb {
            name: "SREFORMAT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] fields",
            help: "As REFORMAT, with the id as the last sort key.",
            examples: &["SREFORMAT CUSTOMERS BY TOWN NAME TOWN"],
            run: |session, sentence| run_query(session, sentence, (Purpose::Columns, Order::ById), reformat),
        },
    ],
};

fn compile(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    arguments.next_is("DICT");
    let name: &[u8] = arguments.required("a file name")?;
    let file: File = session.files().open(Part::Dictionary, name)?;
    let mut names: Vec<Vec<u8>> = arguments.ids(session, &file)?;
    let mut dictionary: Dictionary = Dictionary::in_file(Some(file), name);
    if names.is_empty() {
        names = dictionary.names()?;
    }
    let mut ended: Result<()> = Ok(());
    for name in names {
        session.check_break()?;
        let Some(item) = dictionary.item(&name)? else {
            fail!("\"{}\" is not in the dictionary.{}", visible(&name), dictionary.hint(&name));
        };
        if matches!(kind_of(&item), "I" | "V") {
            session.terminal.write_line(format!("Compiling \"{}\".", visible(&name)))?;
        }
        match dictionary.field(session, &name) {
            Err(Error::Failed(message)) => {
                session.terminal.complain(message);
                ended = Err(Error::Reported);
            }
            other => drop(other?),
        }
    }
    ended
}

fn reformat(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    if query.clauses.columns.is_empty() {
        fail!("Name the field that is the new id, and then the fields of the new record.");
    }
    let name: Vec<u8> = evaluator.session().input(b"File name = ")?;
    let target: NamedFile = NamedFile::open(evaluator.session(), name)?;
    if target.file.identity() == query.file.identity() {
        selection.fix_ids()?;
    }
    let mut batch: Batch = target.file.batch();
    let mut written: usize = 0;
    selection.each(evaluator, &mut |evaluator, row| {
        let mut fields: Vec<Vec<u8>> = Vec::new();
        for column in &query.clauses.columns {
            let values: Cow<[u8]> = row.shown(evaluator, &column.field)?;
            fields.push(evaluator.converted(&column.field, row.record, &values)?);
        }
        let (id, source): (&[u8], String) = (&fields[0], visible(row.record.id));
        let session: &mut Session = evaluator.session();
        if id.is_empty() || id.iter().any(|byte| crate::value::is_mark(*byte)) {
            session.terminal.complain(format!("\"{source}\" gives the id \"{}\", and was skipped.", visible(id)));
        } else if let Some(holder) = target.file.other_holder(id)? {
            let holder: String = session.name_of(holder);
            session.terminal.complain(format!("\"{}\" is locked by {holder}, and was not written.", visible(id)));
        } else {
            batch.write(id, &dynamic::join(&fields[1..], FM))?;
            written += 1;
        }
        Ok(())
    })?;
    batch.flush()?;
    evaluator.session().terminal.write_line(format!("{written} records written to {}.", visible(&target.name)))?;
    Ok(written)
}
