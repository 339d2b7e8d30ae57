//! Verbs that answer for the whole account: what uses a name, where a text is, and what a record was before.

use super::{Family, Verb};
use crate::analysis::{Address, Pattern, Place, Workspace};
use crate::catalog;
use crate::conv::calendar::Moment;
use crate::ed::record::lines_of;
use crate::ed::versions::{Version, Versions};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile, counted, whole_number};
use crate::tcl::sentence::{Sentence, as_word};
use crate::terminal::host::{Found, Report};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

pub static FAMILIES: &[Family] = &[Family {
    title: "Searching and versions",
    verbs: &[
        Verb {
            name: "WHERE.USED",
            aliases: &[],
            syntax: "name",
            help: "Prints each use of a subroutine, include, EQUATE, COMMON variable, file or dictionary field, as \
                   FILE/ID:line: text. It reads programs, PROCs, paragraphs, menus and dictionaries. Comments, printed \
                   text and longer names are not uses. In the full screen, Enter on a line of the list opens it.",
            examples: &["WHERE.USED ORDER.TOTAL", "WHERE.USED CUSTOMERS"],
            run: where_used,
        },
        Verb {
            name: "GREP",
            aliases: &[],
            syntax: "pattern [[DICT] file]... [NO.CASE]",
            help: "Prints each line that holds the pattern, as it stands or as a regular expression. It reads every \
                   record of the files named, or else all the account's source. Quote a pattern that has blanks.",
            examples: &["GREP READU", "GREP \"^ *OPEN .*ORDERS\" BP VOC"],
            run: grep,
        },
        Verb {
            name: "VERSIONS",
            aliases: &[],
            syntax: "[DICT] file id [SHOW n | DIFF n | RESTORE n]",
            help: "Lists the last 20 versions that ED or the editor saved over, up to 16 MB for a record. Version 1 is \
                   the one before the current. SHOW prints one, DIFF prints what has changed since, and RESTORE saves \
                   it again, so that what it replaces becomes version 1.",
            examples: &["VERSIONS BP HELLO", "VERSIONS BP HELLO SHOW 1"],
            run: versions,
        },
    ],
}];

fn where_used(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let name = arguments.optional().filter(|name| !name.is_empty()).ok_or_else(|| arguments.lacks("a name"))?;
    arguments.finish()?;
    let places = Workspace::new(session.files()).where_used(name)?;
    show(session, &format!("Uses of {}", visible(name)), &places, &format!("Nothing uses {}.", visible(name)))
}

fn grep(session: &mut Session, sentence: &Sentence) -> Result<()> {
    // A pattern may start with a parenthesis, so the words are not searched for Pick's options.
    let mut arguments = Arguments::new(&Sentence::new(sentence.verb()))?;
    arguments.words = sentence.words()?.into();
    let text = arguments.optional().filter(|text| !text.is_empty()).ok_or_else(|| arguments.lacks("a pattern"))?;
    let pattern = Pattern::lenient(text, arguments.keyword(session, "NO.CASE"))?;
    arguments.keyword(session, "NO.PAGE");
    let workspace = Workspace::new(session.files());
    let mut places = if arguments.words.is_empty() { workspace.grep(&pattern)? } else { Vec::new() };
    while !arguments.words.is_empty() {
        let NamedFile { file, name } = arguments.file(session)?;
        places.extend(workspace.grep_file(&name, &file, &pattern)?);
    }
    drop(workspace);
    show(session, &format!("Lines with {}", visible(text)), &places, "No line matches.")
}

fn show(session: &mut Session, title: &str, places: &[Place], if_none: &str) -> Result<()> {
    session.variables.system_return_code = places.len() as i64;
    if places.is_empty() {
        // A script that reads the output gets only places.
        return if session.terminal.is_interactive() { session.terminal.write_line(if_none) } else { Ok(()) };
    }
    if !session.terminal.is_hosted() || session.terminal.is_capturing() || session.depth > 1 {
        return places.iter().try_for_each(|place| session.terminal.write_line(place.to_string()));
    }
    let found = |place: &Place| Found {
        file: place.address.full_file_name().into(),
        id: place.address.id.clone().into(),
        line: place.line,
        column: place.columns.start,
        text: crate::value::display::truncate(&place.text, 400).into(),
    };
    session.terminal.report(|| Report::Found(title.into(), places.iter().map(found).collect()));
    session.terminal.write_line(format!("{title}: {}. Ctrl-G w shows the list again.", counted(places.len(), "line")))
}

/// The sentence that catalogs a program again, under a name that holds a copy of it.
pub fn catalog_sentence(program: &Address, name: &[u8]) -> Vec<u8> {
    let other_name = Some(as_word(name)).filter(|_| name != catalog::program_name(&program.id));
    let words = [b"CATALOG".to_vec(), as_word(&program.file)].into_iter().chain(other_name);
    bstr::join(" ", words.chain([as_word(&program.id), b"FORCE".to_vec()]))
}

fn versions(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    let id = arguments.required("a record id")?;
    let current = named.file.read(id)?;
    let versions = Versions::of(&session.account, &named.file, id).before(current.as_deref());
    let title = format!("{} {}", visible(&named.name), visible(id));
    let lines = |record: &[u8]| lines_of(&named.file, record).0;
    let Some(action) = ["SHOW", "DIFF", "RESTORE"].into_iter().find(|action| arguments.next_is(action)) else {
        arguments.finish()?;
        return match (&versions[..], current) {
            ([], None) => fail!(NotFound, "{}", named.missing(id)),
            ([], Some(_)) => session.terminal.write_line(format!("{title} has no earlier versions.")),
            _ => list(session, &versions),
        };
    };
    let number = arguments.required("a version's number")?;
    arguments.finish()?;
    if versions.is_empty() {
        fail!(NotFound, "{title} has no earlier versions.");
    }
    let number: usize = whole_number(number, &format!("The version of {title}"), 1..=versions.len() as u64)?;
    let earlier = lines(&versions[number - 1].record);
    match action {
        "SHOW" => dynamic::fields(&earlier).try_for_each(|line| print(session, line)),
        "DIFF" => {
            let changes = crate::ed::versions::difference(&earlier, &lines(&current.unwrap_or_default()));
            changes.iter().try_for_each(|line| print(session, line))
        }
        _ => {
            super::editors::open_locked(session, &named, id)?.restore(&versions[number - 1].record)?;
            session
                .terminal
                .write_line(format!("Version {number} of {title} is restored. What it replaced is version 1."))
        }
    }
}

/// An escape code in a record must not drive the screen.
fn print(session: &mut Session, line: &[u8]) -> Result<()> {
    match session.terminal.is_interactive() {
        true => session.terminal.write_line(visible(line)),
        false => session.terminal.write_line(line),
    }
}

fn list(session: &mut Session, versions: &[Version]) -> Result<()> {
    session.terminal.write_line(format!("Version  {:<21} {:>7} {:>9}", "Saved", "Lines", "Bytes"))?;
    for (Version { record, time }, number) in versions.iter().zip(1..) {
        let seconds = time.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_secs();
        let (saved, lines) = (Moment::from_unix(seconds as i64).to_string(), dynamic::count(record, FM));
        session.terminal.write_line(format!("{number:>7}  {saved:<21} {lines:>7} {:>9}", record.len()))?;
    }
    Ok(())
}
