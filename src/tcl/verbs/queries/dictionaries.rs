//! The verbs that check a dictionary, and that fill a file through one.

use super::{Order, run_query};
use crate::account::files::Part;
use crate::conv::map::Map;
use crate::dictionary::{Dictionary, Evaluator, Kind};
use crate::error::{Error, Failure, Result, fail, failure};
use crate::retrieve::query::{Purpose, Query};
use crate::retrieve::selection::Selection;
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::transfer::import::{self, DateOrder, Request};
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
            name: "LIST.DICT",
            aliases: &["LISTDICT", "LISTDICTS"],
            syntax: "file [ids] [WITH tests] [options]",
            help: "Lists a file's dictionary, as SORT DICT does.",
            examples: &["LIST.DICT ORDERS"],
            run: list_dict,
        },
        Verb {
            name: "PRINT.DICT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [options]",
            help: "As LIST.DICT, to the printer.",
            examples: &["PRINT.DICT ORDERS"],
            run: print_dict,
        },
        Verb {
            name: "REFORMAT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] fields",
            help: "Asks for another file, and writes a record there for each one selected. The first field named is \
                   the new id, and the rest, converted, are its fields.",
            examples: &["REFORMAT CUSTOMERS NAME TOWN PHONE"],
            run: reformat_as_found,
        },
        Verb {
            name: "SREFORMAT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] fields",
            help: "As REFORMAT, with the id as the last sort key.",
            examples: &["SREFORMAT CUSTOMERS BY TOWN NAME TOWN"],
            run: sreformat,
        },
        Verb {
            name: "IMPORT",
            aliases: &[],
            syntax: "file \"path\" [SHEET name] [HEADER|NO.HEADER] [ID column] [DMY|MDY|YMD] [SERIAL|NO.SERIAL] \
                     [ENCODING name] [OVERWRITING] [PREVIEW]",
            help: "Loads CSV, TSV, JSON, JSON Lines, a workbook (.xlsx, .xls, .ods), a UniVerse hashed file or a dump \
                   into a file, which it creates \
                   if need be. Columns are matched to dictionary names or headings, and converted; an empty \
                   dictionary is filled in. The first column is the id unless ID names another. Records that exist \
                   are kept unless OVERWRITING is given. SERIAL reads numbers in a column of dates as a spreadsheet's \
                   day numbers. With NO.HEADER, the columns are the id and the fields in order. If any row is wrong, \
                   nothing is written. PREVIEW shows what would be made, and writes nothing.\n\n\
                   IMPORT.HASHED brings all the hashed files of a UniVerse account. For one that it refuses: type \
                   DUMP.PROGRAM, copy BP/UVSH.DUMP to the old system, compile and run it there, copy its dump back as \
                   a binary file, and IMPORT that. Records arrive byte for byte, with their dictionary.",
            examples: &["IMPORT SUPPLIERS \"suppliers.csv\"", "IMPORT ORDERS \"orders.dump\" OVERWRITING"],
            run: import_file,
        },
    ],
};

fn list_dict(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.execute(&[b"SORT DICT ", sentence.rest()].concat())?.into_result()
}

fn print_dict(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.execute(&[b"SORT DICT ", sentence.rest(), b" LPTR"].concat())?.into_result()
}

fn reformat_as_found(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::AsFound), reformat)
}

fn sreformat(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::ById), reformat)
}

fn import_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let file_name = arguments.file_name()?;
    arguments.next_is("FROM");
    let path = session.files().path_of(arguments.required("a path")?);
    let id_header = arguments.value_of("ID")?.map(visible);
    let named = |name: &[u8]| {
        Map::named(name)
            .map(|map| map.encoding)
            .ok_or_else(|| failure!(Invalid, "\"{}\" is not an encoding that uvsh knows.", visible(name)))
    };
    let encoding = arguments.value_of("ENCODING")?.map(named).transpose()?;
    let orders = [("DMY", DateOrder::Dmy), ("MDY", DateOrder::Mdy), ("YMD", DateOrder::Ymd)];
    let date_order = orders.into_iter().find(|(word, _)| arguments.keyword(session, word)).map(|(_, order)| order);
    let sheet = arguments.value_of("SHEET")?.map(visible);
    let mut choice = |yes: &str, no: &str| {
        if arguments.keyword(session, yes) { Some(true) } else { arguments.keyword(session, no).then_some(false) }
    };
    let (reads_serials, has_header) = (choice("SERIAL", "NO.SERIAL"), choice("HEADER", "NO.HEADER"));
    let previews = arguments.keyword(session, "PREVIEW");
    let overwrites = arguments.keyword(session, "OVERWRITING") || arguments.has_letter(b'O');
    arguments.finish()?;
    let request = Request {
        file_name: &file_name,
        path: &path,
        id_header,
        date_order,
        reads_serials,
        encoding,
        has_header,
        sheet,
        overwrites,
        previews,
    };
    session.variables.system_return_code = import::run(session, &request)? as i64;
    Ok(())
}

fn compile(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.next_is("DICT");
    let name = arguments.required("a file name")?;
    let file = session.files().open(Part::Dictionary, name)?;
    let mut names = arguments.ids(session, &file)?;
    let dictionary = Dictionary::in_file(Some(file), name);
    if names.is_empty() {
        names = dictionary.names()?;
    }
    let mut ended = Ok(());
    for name in names {
        session.check_break()?;
        let Some(item) = dictionary.item(&name)? else {
            fail!(NotFound, "\"{}\" is not in the dictionary.{}", visible(&name), dictionary.hint(&name));
        };
        if item.kind == Kind::Formula {
            session.terminal.write_line(format!("Compiling \"{}\".", visible(&name)))?;
        }
        match dictionary.field(session, &name) {
            Err(Error::Failed(Failure { message, .. })) => {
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
        fail!(Invalid, "Name the field that is the new id, and then the fields of the new record.");
    }
    let name = evaluator.session().input(b"File name = ")?;
    let target = NamedFile::open(evaluator.session(), name)?;
    if target.file.identity() == query.file.identity() {
        selection.fix_ids()?;
    }
    let mut batch = target.file.batch();
    let ended = selection.each(evaluator, &mut |evaluator, row| {
        let mut fields = Vec::new();
        for column in &query.clauses.columns {
            let values = row.shown(evaluator, &column.field)?;
            fields.push(evaluator.converted(&column.field, row.record, &values)?);
        }
        let (id, source) = (&fields[0], visible(row.record.id));
        let session = evaluator.session();
        if id.is_empty() || id.iter().any(|byte| crate::value::is_mark(*byte)) {
            session.terminal.complain(format!("\"{source}\" gives the id \"{}\", and was skipped.", visible(id)));
        } else if let Some(holder) = batch.lock(id)? {
            let holder = session.name_of(holder);
            session.terminal.complain(format!("\"{}\" is locked by {holder}, and was not written.", visible(id)));
        } else {
            batch.write(id, &dynamic::join(&fields[1..], FM))?;
        }
        Ok(())
    });
    let (ended, written) = (ended.and_then(|_| Ok(batch.flush()?)), batch.landed());
    ended
        .inspect_err(|_| evaluator.session().terminal.complain(format!("REFORMAT stopped, with {written} written.")))?;
    evaluator.session().terminal.write_line(format!("{written} records written to {}.", visible(&target.name)))?;
    Ok(written)
}
