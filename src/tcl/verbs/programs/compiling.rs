//! BASIC and FORMAT, and the verbs that set up for them.

use bstr::ByteSlice;

use super::file_and_ids;
use crate::basic::{Compiled, Settings, Source, indent, library};
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Result, failure};
use crate::flavor::{Flavor, Switch};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::source;
use crate::store::FileType;
use crate::suggest::did_you_mean;
use crate::tcl::arguments::{Arguments, NamedFile, counted};
use crate::tcl::sentence::Sentence;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::dynamic;
use crate::vsi;

/// Where a listing goes.
#[derive(Clone, Copy)]
enum ListTo {
    File,
    Output(Channel),
}

pub fn basic(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    let (settings, list_to): (Settings, ListTo) = take_settings(session, &mut arguments)?;
    let (file, ids): (NamedFile, Vec<Vec<u8>>) = file_and_ids(session, &mut arguments)?;
    let mut failed: Vec<String> = Vec::new();
    for (id, number) in ids.iter().zip(1..) {
        signals::check()?;
        let progress: String = if ids.len() > 1 { format!("[{number}/{}] ", ids.len()) } else { String::new() };
        match compile(session, &file, id, &settings, list_to) {
            Ok(()) => {
                session.terminal.write_line(format!("{progress}Compiled {} {}.", visible(&file.name), visible(id)))?
            }
            Err(Error::Failed(why)) => {
                session.terminal.complain(progress + &why);
                failed.push(visible(id));
            }
            Err(error) => return Err(error),
        }
    }
    session.variables.system_return_code = if failed.is_empty() { ids.len() as i64 } else { -(failed.len() as i64) };
    session.variables.message_numbers = if failed.is_empty() { b"241" as &[u8] } else { b"B100" }.to_vec();
    match ids.len() {
        1 if failed.is_empty() => Ok(()),
        1 => Err(Error::Reported),
        count if failed.is_empty() => session.terminal.write_line(format!("{} compiled.", counted(count, "program"))),
        count => Err(failure!("{} of {count} did not compile: {}", failed.len(), failed.join(" "))),
    }
}

fn take_settings(session: &Session, arguments: &mut Arguments) -> Result<(Settings, ListTo)> {
    let mut given = |names: &[&str], letter: u8| {
        names.iter().filter(|name| arguments.keyword(session, name)).count() > 0 || arguments.has_letter(letter)
    };
    let spools: bool = given(&["-SPOOL", "-S", "LPTR"], b'P');
    let mut settings: Settings = Settings {
        listing: given(&["-LIST", "-L"], b'L') || spools,
        cross_reference: given(&["-XREF", "-X"], b'X') | given(&[], b'M'),
        terse: given(&["-T"], 0),
        secret: given(&["-I"], 0),
        ..Settings::of(session.account.config.flavor)
    };
    arguments.words.retain(|word| match word.text {
        [sign @ (b'+' | b'-'), b'$', name @ ..] => {
            settings.options.push(format!("{}{}", char::from(*sign), visible(name)));
            false
        }
        _ => true,
    });
    let shows: bool = arguments.has_letter(b'L') || arguments.has_letter(b'M');
    let list_to: ListTo = match (spools, shows) {
        (true, _) => ListTo::Output(Channel::Unit(0)),
        (_, true) => ListTo::Output(Channel::Screen),
        _ => ListTo::File,
    };
    Ok((settings, list_to))
}

fn read_program(file: &NamedFile, name: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
    match library::read_source(&file.file, name)? {
        Some(found) => Ok(found),
        None => Err(failure!(
            "{}{}",
            file.missing(name),
            did_you_mean(&visible(name), file.file.ids()?.iter().map(|id| visible(id)))
        )),
    }
}

fn compile(session: &mut Session, file: &NamedFile, name: &[u8], settings: &Settings, list_to: ListTo) -> Result<()> {
    let (id, record): (Vec<u8>, Vec<u8>) = read_program(file, name)?;
    let name: &[u8] = library::program_name(if id.eq_ignore_ascii_case(name) { &id } else { name });
    if vsi::is_source(&id, session.account.switches) {
        let compiled: vsi::Compiled =
            vsi::library::compile_record(&file.file, &file.name, &id, &record, &mut |logical| {
                session.environment_variable(logical)
            });
        compiled.notes.iter().try_for_each(|note| session.terminal.write_line(note))?;
        compiled.diagnostics.iter().for_each(|diagnostic| session.terminal.complain(diagnostic.to_string()));
        return keep(session, file, (&id, name), compiled.object(), compiled.diagnostics.len());
    }
    let source: Source = Source { id: name.to_vec(), ..Source::new(&file.name, &id, &record) };
    let compiled: Compiled = library::compile(&session.files(), source, settings);
    compiled.diagnostics.iter().for_each(|diagnostic| session.terminal.complain(diagnostic.to_string()));
    match list_to {
        _ if compiled.listing.is_empty() => {}
        ListTo::File => {
            session.files().open_or_create(&[&file.name[..], b".L"].concat())?.write(name, &compiled.listing)?
        }
        ListTo::Output(channel) => {
            dynamic::fields(&compiled.listing).try_for_each(|line| session.print_line(channel, line))?
        }
    }
    let errors: usize = compiled.diagnostics.iter().filter(|found| Diagnostic::is_error(found)).count();
    keep(session, file, (&id, name), compiled.object(), errors)
}

/// Writes the object record of the source `id` under `name`, or says that there is none.
fn keep(
    session: &mut Session,
    file: &NamedFile,
    (id, name): (&[u8], &[u8]),
    object: Option<Vec<u8>>,
    errors: usize,
) -> Result<()> {
    let object: Vec<u8> = object.ok_or_else(|| {
        failure!("{} {} has {}, and was not compiled.", visible(&file.name), visible(id), counted(errors, "error"))
    })?;
    library::note_change(session);
    Ok(session.files().open_or_create(&library::object_file_name(&file.name))?.write(name, &object)?)
}

pub fn format(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments: Arguments = Arguments::new(sentence)?;
    let only_shows: bool = arguments.keyword(session, "-LIST") || session.has(Switch::R83Runtime);
    let (file, names): (NamedFile, Vec<Vec<u8>>) = file_and_ids(session, &mut arguments)?;
    for name in names {
        let (id, record): (Vec<u8>, Vec<u8>) = read_program(&file, &name)?;
        if vsi::is_source(&id, session.account.switches) {
            return Err(failure!("{} is VSI BASIC, which FORMAT cannot indent.", visible(&id)));
        }
        let (lines, style) = source::clean(&record);
        let indented: Vec<u8> = indent::format(&lines);
        if only_shows {
            dynamic::fields(&indented).try_for_each(|line| session.terminal.write_line(line))?;
        } else if let Some(holder) = file.file.other_holder(&id)? {
            return Err(failure!("{} is locked by port {}.", visible(&id), holder.port));
        } else {
            file.file.write(&id, &style.restore(&indented))?;
            session.terminal.write_line(format!("Formatted {} {}.", visible(&file.name), visible(&id)))?;
        }
    }
    Ok(())
}

pub fn emulate(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if let Some(name) = Arguments::new(sentence)?.optional() {
        let flavor: Flavor = name.to_str_lossy().parse().map_err(|why| failure!("{why}"))?;
        session.account.config.flavor = flavor;
        session.account.switches = session.account.switches.emulating(flavor);
    }
    session.terminal.write_line(format!("The flavor is {}.", session.account.config.flavor.name()))
}

pub fn create_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let name: &[u8] = Arguments::new(sentence)?.required("a file name")?;
    session.files().create(name, FileType::DIRECTORY)?;
    session.terminal.write_line(format!("Created {} for programs.", visible(name)))
}
