//! SQL's statements as verbs. SELECT and DELETE are older verbs too, which hand over the sentences that are SQL.

use bstr::ByteSlice;

use super::{Family, Verb, queries};
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::retrieve::keywords::Keyword;
use crate::session::{Session, words};
use crate::sql::rules::Rules;
use crate::sql::syntax::tokens::{self, Class};
use crate::sql::{self, Outcome, Purpose, report};
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

pub static FAMILIES: &[Family] = &[Family {
    title: "SQL",
    verbs: &[
        Verb {
            name: "INSERT",
            aliases: &[],
            syntax: "INTO table [(columns)] VALUES (values)|SELECT ...;",
            help: "Adds rows to any file. Values are written as people read them, and <'a', 'b'> is a multivalue. \
                   HELP SQL describes the language.",
            examples: &["INSERT INTO CUSTOMERS (@ID, NAME, TOWN) VALUES ('C900', 'Quay Stores', 'Hull');"],
            run,
        },
        Verb {
            name: "UPDATE",
            aliases: &[],
            syntax: "table SET column = value, ... [WHERE test] [WHEN test] [NOWAIT];",
            help: "Changes the rows that pass, all or none. WHEN changes only the passing positions of multivalues.",
            examples: &["UPDATE PRODUCTS SET PRICE = PRICE * 1.05 WHERE STOCK < 10;"],
            run,
        },
        Verb {
            name: "CREATE",
            aliases: &[],
            syntax: "TABLE|VIEW|[UNIQUE] INDEX|TRIGGER name ...;",
            help: "Makes a table with its dictionary and constraints, a view, an index or a trigger. See HELP SQL.",
            examples: &[
                "CREATE TABLE VANS (PLATE VARCHAR(8) PRIMARY KEY, LOAD INT CHECK (LOAD > 0));",
                "CREATE VIEW SHORT AS SELECT NAME, STOCK FROM PRODUCTS WHERE STOCK < REORDER;",
            ],
            run,
        },
        Verb {
            name: "ALTER",
            aliases: &[],
            syntax: "TABLE name ADD column|constraint, ...;",
            help: "Adds columns or constraints to a table that CREATE TABLE made. Its rows must pass the constraints.",
            examples: &["ALTER TABLE VANS ADD BOUGHT DATE;"],
            run,
        },
        Verb {
            name: "DROP",
            aliases: &[],
            syntax: "TABLE|VIEW name [CASCADE]|INDEX name.index|TRIGGER name trigger|ALL;",
            help: "Removes what CREATE made. A table goes with its records and dictionary.",
            examples: &["DROP TABLE VANS;"],
            run,
        },
        Verb {
            name: "GRANT",
            aliases: &["REVOKE"],
            syntax: "...;",
            help: "Fails: uvsh keeps no privileges, and the permissions of an account's files say who may use it.",
            examples: &[],
            run: refuse_privileges,
        },
        Verb {
            name: "SET.SQL",
            aliases: &[],
            syntax: "ISOLATION level",
            help: "Sets the isolation level, from 0 to 4, of the transactions that name none.",
            examples: &["SET.SQL ISOLATION 2"],
            run: set_isolation,
        },
        Verb {
            name: "LIST.SICA",
            aliases: &[],
            syntax: "file",
            help: "Shows a file's triggers and, for a table, its columns and constraints.",
            examples: &["LIST.SICA ORDERS"],
            run: list_rules,
        },
    ],
}];

/// Whether a SELECT is SQL's: it ends in a semicolon, or has FROM before a name.
pub(super) fn is_query(session: &Session, sentence: &Sentence) -> Result<bool> {
    let ends_statement = sentence.text.trim_ascii_end().ends_with(b";");
    if !ends_statement && !sentence.text.windows(4).any(|word| word.eq_ignore_ascii_case(b"FROM")) {
        return Ok(false);
    }
    let (words, tokens) = (words::split(sentence.rest()).0, tokens::split(sentence.rest()));
    let is_name = |text: &[u8]| crate::value::number::parse(text).is_none();
    let source = tokens
        .windows(2)
        .find(|pair| pair[0].is("FROM") && (pair[1].is("(") || matches!(pair[1].class, Class::Word | Class::Quoted)));
    let Some([_, source]) = source.filter(|pair| is_name(&pair[1].text) && words.iter().any(|word| word.is("FROM")))
    else {
        return Ok(ends_statement);
    };
    // A dictionary may have a field called FROM, as in SELECT MAIL BY FROM BY DATE.
    let is_file = |name: &[u8]| session.files().find(Part::Data, name).map(|file| file.is_some());
    Ok(ends_statement || !is_file(words[0].text)? || is_file(&source.text)?)
}

/// Whether a DELETE is SQL's.
pub(super) fn is_deletion(session: &Session, sentence: &Sentence) -> Result<bool> {
    let starts_with_from = Sentence::new(sentence.rest()).verb().eq_ignore_ascii_case(b"FROM");
    Ok(starts_with_from && (sentence.text.ends_with(b";") || session.files().find(Part::Data, b"FROM")?.is_none()))
}

/// The sentence, and the lines that follow it up to a semicolon or an empty one.
fn whole_statement(session: &mut Session, sentence: &Sentence, verb: &str) -> Result<Vec<u8>> {
    // A VOC entry of another name may stand for the verb.
    let mut text = [verb.as_bytes(), b" ", sentence.rest()].concat();
    while !tokens::split(&text).iter().any(|token| token.is(";") || token.class == Class::Unclosed) {
        match session.input(b"SQL+")?.trim_ascii_end() {
            [] => break,
            line => text.extend([b"\n", line].concat()),
        }
    }
    Ok(text)
}

fn run(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_as(session, sentence, &visible(sentence.verb()))
}

pub(super) fn run_as(session: &mut Session, sentence: &Sentence, verb: &str) -> Result<()> {
    let statement = sql::syntax::parse(&whole_statement(session, sentence, verb)?)?;
    let (list, is_quiet) = (statement.options.number(Keyword::To), statement.options.has(Keyword::NoCount));
    let (count, said) =
        match sql::execute(session, &statement, &[], if list.is_some() { Purpose::List } else { Purpose::Report })? {
            Outcome::Done(count, said) => (count, Some(said)),
            Outcome::Rows(outputs, engine) => {
                if statement.options.has(Keyword::Explain) {
                    engine.plan()?.into_iter().try_for_each(|step| session.terminal.write_line(step))?;
                }
                match list {
                    Some(number) => {
                        let list = report::list(session, &outputs, &engine)?;
                        (list.len(), Some(queries::activate(session, number, list)))
                    }
                    None => (report::print(session, statement, &outputs, &engine)?, None),
                }
            }
        };
    session.variables.system_return_code = count as i64;
    said.filter(|_| !is_quiet).map_or(Ok(()), |line| session.terminal.write_line(line))
}

fn refuse_privileges(_: &mut Session, _: &Sentence) -> Result<()> {
    Err(sql::no_privileges())
}

fn set_isolation(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let Some(level) = arguments.value_of("ISOLATION")? else {
        fail!(Unsupported, "SET.SQL takes only ISOLATION and a level.")
    };
    arguments.finish()?;
    let level: usize = whole_number(level.trim_end_with(|last| last == ';'), "The isolation level", 0..=4)?;
    Ok(session.store.set_default_isolation(level as i64)?)
}

fn list_rules(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    arguments.finish()?;
    let lines = Rules::of(&named.file)?.describe();
    if lines.is_empty() {
        return session.terminal.write_line(format!("{} has no triggers or constraints.", visible(&named.name)));
    }
    lines.into_iter().try_for_each(|line| session.terminal.write_line(line))
}
