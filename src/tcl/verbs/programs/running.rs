//! RUN and RAID, cataloged verbs, and lines of BASIC typed at the prompt.

use std::rc::Rc;

use crate::account::files::Part;
use crate::basic::launch::{self, Launch};
use crate::basic::listing::Slots;
use crate::basic::{Program, Settings, Source, library, listing, messages};
use crate::error::{Error, Result, fail, failure};
use crate::session::{Session, words};
use crate::suggest::did_you_mean;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::dynamic;
use crate::{catalog, vsi};

enum Runnable {
    MultiValue(Rc<Program>),
    Vsi(vsi::Loaded),
}

fn load(session: &mut Session, address: &[u8]) -> Result<Option<Runnable>> {
    match library::load(session, address) {
        Ok(found) => Ok(found.map(Runnable::MultiValue)),
        Err(unusable) => Ok(Some(Runnable::Vsi(vsi::library::load(session, address)?.ok_or(unusable)?))),
    }
}

/// The program that a sentence names, and the words after its name.
fn find<'a>(session: &mut Session, sentence: &Sentence<'a>) -> Result<(Runnable, Vec<&'a [u8]>)> {
    let mut words = words::lenient(sentence.rest());
    let Some(&first) = words.first() else { return Err(Arguments::new(sentence)?.lacks("a program's name")) };
    if let Some(program) =
        words.get(1).map(|id| load(session, &catalog::object_address(first, id))).transpose()?.flatten()
    {
        return Ok((program, words.split_off(2)));
    }
    let upper = first.to_ascii_uppercase();
    let is_file =
        |name: &&[u8]| words.len() > 1 && session.files().find(Part::Data, name).is_ok_and(|file| file.is_some());
    let (file, id, used): (&[u8], &[u8], usize) =
        [first, &upper].into_iter().find(is_file).map_or((b"BP", first, 1), |file| (file, words[1], 2));
    if let Some(program) = load(session, &catalog::object_address(file, id))? {
        return Ok((program, words.split_off(used)));
    }
    let sources = NamedFile::open(session, if used == 1 && words.len() > 1 { first } else { file }.to_vec())?;
    if catalog::read_source(&sources.file, id)?.is_some() {
        fail!(NotFound, "{0} {1} has not been compiled. Type: BASIC {0} {1}", visible(file), visible(id));
    }
    fail!(
        NotFound,
        "There is no program \"{}\" in {}.{}",
        visible(id),
        visible(file),
        did_you_mean(&visible(id), sources.file.ids()?.iter().map(|id| visible(id)))
    )
}

pub fn run(session: &mut Session, sentence: &Sentence, debug: bool) -> Result<()> {
    let (program, options) = find(session, sentence)?;
    // The words after the program's name, with their quotes.
    let past_word = |text: &'_ [u8]| text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
    let names = options.len()..words::lenient(sentence.rest()).len();
    let command = names.fold(sentence.rest().trim_ascii(), |rest, _| rest[past_word(rest)..].trim_ascii());
    start(session, program, &options, command, debug)
}

fn start(session: &mut Session, program: Runnable, options: &[&[u8]], command: &[u8], debug: bool) -> Result<()> {
    let is_letters = |letters: &&[u8]| letters.iter().all(|letter| b"ADEINPS,)".contains(&letter.to_ascii_uppercase()));
    let letters = options
        .last()
        .and_then(|last| last.strip_prefix(b"("))
        .filter(is_letters)
        .unwrap_or_default()
        .to_ascii_uppercase();
    let given = |keyword: &str, letter: u8| {
        letters.contains(&letter) || options.iter().any(|word| word.eq_ignore_ascii_case(keyword.as_bytes()))
    };
    if given("LPTR", b'P') {
        session.set_printer(true);
    }
    if letters.contains(&b'N') {
        session.terminal.set_paging(false);
    }
    let launch = Launch {
        no_warnings: given("NO.WARN", b'S'),
        trap_warnings: given("TRAP", b'E'),
        keep_common: given("KEEP.COMMON", b'I'),
        aborts: letters.contains(&b'A'),
        debug: debug || letters.contains(&b'D'),
        profile: given("PROFILE", 0),
    };
    match program {
        Runnable::MultiValue(program) => launch::run(session, &program, launch),
        Runnable::Vsi(_) if debug => fail!(Unsupported, "The debugger cannot run VSI BASIC."),
        Runnable::Vsi(loaded) => vsi::run(session, loaded, command),
    }
}

/// Runs the program that a `V` entry with dispatch `B` points at or, with no entry, a globally cataloged one.
pub fn run_cataloged(session: &mut Session, name: &[u8], entry: Option<&[u8]>, sentence: &Sentence) -> Result<()> {
    let address = entry.map_or(name, |entry| dynamic::field(entry, 2));
    let program = load(session, address)?.ok_or_else(|| {
        if session.rules().messages.are_numbered() {
            session.variables.message_numbers = b"202".to_vec();
            return failure!(
                Invalid,
                "{} Compile and catalog it again.",
                messages::worded(session, "202", &[&visible(address)])
            );
        }
        failure!(
            NotFound,
            "\"{}\" is cataloged, but its object code, {}, is missing. Compile and catalog it again.",
            visible(name),
            visible(address)
        )
    })?;
    // The other words and letters belong to the program.
    let mut options = words::lenient(sentence.rest());
    options.retain(|word| matches!(*word, b"NO.WARN" | b"KEEP.COMMON" | b"(I" | b"(I)"));
    start(session, program, &options, sentence.rest().trim_ascii(), false)
}

pub fn run_line(session: &mut Session, line: &[u8]) -> Result<()> {
    let source = Source { path: ";".into(), ..Source::new(b"BP", crate::basic::PROMPT_LINE, line) };
    let compiled = library::compile(&session.files(), source, &Settings::of_account(&session.account));
    compiled
        .diagnostics
        .iter()
        .filter(|found| found.is_error())
        .for_each(|error| session.terminal.complain(error.to_string()));
    launch::run(session, &Rc::new(compiled.program().ok_or(Error::Reported)?), Launch::default())
}

pub fn list_code(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let (Runnable::MultiValue(program), options) = find(session, sentence)? else {
        fail!(NotFound, "VSI BASIC has no code to list.")
    };
    if program.recipe.secret {
        fail!(Refused, "{} was compiled with -I, and cannot be listed.", program.name());
    }
    let is_numbered = options.iter().any(|option| option.eq_ignore_ascii_case(b"R"));
    listing::of_program(&program, if is_numbered { Slots::Numbered } else { Slots::Named })
        .iter()
        .try_for_each(|line| session.terminal.write_line(line))
}

pub fn clear_common(session: &mut Session, sentence: &Sentence) -> Result<()> {
    launch::forget_common(
        session,
        Arguments::new(sentence)?.optional().filter(|name| !name.eq_ignore_ascii_case(b"ALL")),
    );
    Ok(())
}

pub fn print_messages(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    messages::file(session)?;
    let file = arguments.file(session)?;
    for id in arguments.required_ids(session, &file.file)? {
        session.terminal.write_line(messages::format(&id, &file.read(&id)?, &[b"A", b"B", b"C", b"D"]))?;
    }
    Ok(())
}
