//! BASIC and FORMAT, and the verbs that set up for them.

use bstr::ByteSlice;

use super::file_and_ids;
use super::r83::{self, Report};
use crate::analysis::indent;
use crate::basic::{EXECUTE_LEVELS, Settings, library, messages};
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Failure, Result, fail, failure};
use crate::limits::COMMAND_DEPTH;
use crate::session::Session;
use crate::session::printing::Channel;
use crate::store::FileType;
use crate::suggest::did_you_mean;
use crate::tcl::arguments::{Arguments, NamedFile, counted};
use crate::tcl::compiler::{self, Compiled, Record, Source};
use crate::tcl::sentence::Sentence;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{FM, dynamic};
use crate::vsi;
use crate::{catalog, source};

/// Where a listing goes.
#[derive(Clone, Copy)]
enum ListTo {
    File,
    Output(Channel),
}

pub fn basic(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let (mut settings, list_to) = take_settings(session, &mut arguments)?;
    let report = session.rules().shell.has_1985_verbs.then(|| Report::take(&arguments, &mut settings));
    if report.is_some() {
        // From now on the messages are there to be edited. An account that cannot have the file has them built in.
        messages::file(session).ok();
        arguments.words.front().map(|word| r83::check_source_file(session, word.text)).transpose()?;
    }
    let (file, ids) = file_and_ids(session, &mut arguments)?;
    let mut failed = Vec::new();
    for (done, id) in ids.iter().enumerate() {
        signals::check()?;
        match compile(session, &file, id, &settings, list_to, report, [done, ids.len()]) {
            Ok(()) => {}
            Err(Error::Reported) => failed.push(visible(id)),
            Err(Error::Failed(Failure { message, .. })) => {
                session.terminal.complain(message);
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
        count => Err(failure!(Invalid, "{} of {count} did not compile: {}", failed.len(), failed.join(" "))),
    }
}

fn take_settings(session: &Session, arguments: &mut Arguments) -> Result<(Settings, Option<ListTo>)> {
    // R83's letters mean other things.
    let has_letters = !session.rules().shell.has_1985_verbs;
    let mut given = |names: &[&str], letter: u8| {
        names.iter().filter(|name| arguments.keyword(session, name)).count() > 0
            || has_letters && arguments.has_letter(letter)
    };
    let spools = given(&["-SPOOL", "-S", "LPTR"], b'P');
    let mut settings = Settings {
        listing: given(&["-LIST", "-L"], b'L') || spools,
        cross_reference: given(&["-XREF", "-X"], b'X') | given(&[], b'M'),
        terse: given(&["-T"], 0),
        secret: given(&["-I"], 0),
        ..Settings::of_account(&session.account)
    };
    arguments.words.retain(|word| match word.text {
        [sign @ (b'+' | b'-'), b'$', name @ ..] => {
            settings.options.push(format!("{}{}", char::from(*sign), visible(name)));
            false
        }
        _ => true,
    });
    let shows = has_letters && (arguments.has_letter(b'L') || arguments.has_letter(b'M'));
    let list_to = match (spools, shows) {
        (true, _) => ListTo::Output(Channel::Unit(0)),
        (_, true) => ListTo::Output(Channel::Screen),
        _ => ListTo::File,
    };
    let lists = settings.listing || settings.cross_reference;
    Ok((settings, lists.then_some(list_to)))
}

fn read_program(file: &NamedFile, name: &[u8]) -> Result<(Vec<u8>, Vec<u8>)> {
    match catalog::read_source(&file.file, name)? {
        Some(found) => Ok(found),
        None => Err(failure!(
            Invalid,
            "{}{}",
            file.missing(name),
            did_you_mean(&visible(name), file.file.ids()?.iter().map(|id| visible(id)))
        )),
    }
}

fn compile(
    session: &mut Session,
    file: &NamedFile,
    name: &[u8],
    settings: &Settings,
    list_to: Option<ListTo>,
    report: Option<Report>,
    [done, total]: [usize; 2],
) -> Result<()> {
    let (id, record) = read_program(file, name)?;
    let name = catalog::program_name(if id.eq_ignore_ascii_case(name) { &id } else { name });
    let program = Record { file: &file.file, file_name: &file.name, id: &id, name, text: &record };
    let (source, address) =
        (visible(&[&file.name[..], b"/", &id].concat()), visible(&catalog::object_address(&file.name, name)));
    if report.is_none() {
        session.terminal.write_line(format!("Compiling: Source = '{source}', Object = '{address}'"))?;
    }
    session.terminal.progress("Compiling", done, Some(total));
    let compiled = compiler::compile(Source::Record(session, program), settings)?;
    let (notes, listing): (&[String], &[u8]) = match &compiled {
        Compiled::MultiValue(compiled) => (&[], &compiled.listing),
        Compiled::Vsi(compiled) => (&compiled.notes, &[]),
    };
    notes.iter().try_for_each(|note| session.terminal.write_line(note))?;
    match (&compiled, report) {
        (Compiled::MultiValue(compiled), Some(report)) => {
            report.show(session, &crate::basic::Source::new(&file.name, &id, &record), compiled)?
        }
        _ => compiled.diagnostics().iter().for_each(|diagnostic| session.terminal.complain(diagnostic.to_string())),
    }
    match list_to {
        _ if listing.is_empty() => {}
        None => {}
        Some(ListTo::File) => {
            session.files().open_or_create(&[&file.name[..], b".L"].concat())?.write(name, listing)?
        }
        Some(ListTo::Output(channel)) => {
            dynamic::fields(listing).try_for_each(|line| session.print_line(channel, line))?
        }
    }
    let errors = compiled.diagnostics().iter().filter(|found| Diagnostic::is_error(found)).count();
    let program = format!("{} {}", visible(&file.name), visible(&id));
    let Some(object) = compiled.object() else {
        if report.is_some() {
            fail!(Invalid, "{}", messages::worded(session, "B100", &[&program, &counted(errors, "error")]));
        }
        session.terminal.write_line(format!("\n{errors} Errors detected, No Object Code Produced."))?;
        return Err(Error::Reported);
    };
    library::note_change(session);
    session.files().open_or_create(&catalog::object_file_name(&file.name))?.write(name, &object)?;
    session.terminal.write_line(if report.is_some() {
        format!("Compiled {program}.")
    } else {
        "\nCompilation Complete.".into()
    })
}

pub fn format(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let only_shows = arguments.keyword(session, "-LIST") || session.rules().shell.has_1985_verbs;
    if arguments.words.is_empty() && session.rules().shell.has_1985_verbs {
        return format_by_asking(session);
    }
    let (file, names) = file_and_ids(session, &mut arguments)?;
    for name in names {
        let (id, record) = read_program(&file, &name)?;
        if vsi::is_source(&id, session.account.switches) {
            return Err(failure!(Unsupported, "{} is VSI BASIC, which FORMAT cannot indent.", visible(&id)));
        }
        let (lines, style) = source::clean(&record);
        let indented = indent::format(&lines);
        if only_shows {
            dynamic::fields(&indented).try_for_each(|line| session.terminal.write_line(line))?;
        } else if let Some(holder) = file.file.other_holder(&id)? {
            return Err(failure!(Locked, "{} is locked by port {}.", visible(&id), holder.port));
        } else {
            file.file.write(&id, &style.restore(&indented))?;
            session.terminal.write_line(format!(
                "{} lines long.\n\nFormatting item \"{}\".",
                dynamic::count(&lines, FM),
                visible(&id)
            ))?;
        }
    }
    Ok(())
}

/// R83's FORMAT, which asks what to do. With no output, the program itself is indented.
fn format_by_asking(session: &mut Session) -> Result<()> {
    let name = session.input(b"BASIC FILE NAME?")?;
    let file = NamedFile::open(session, name)?;
    let output = session.input(b"OUTPUT TO S(CREEN), P(RINTER) OR N(O)?")?.to_ascii_uppercase();
    let name = session.input(b"BASIC PROGRAM NAME?")?;
    let (id, record) = read_program(&file, &name)?;
    let (lines, style) = source::clean(&record);
    let indented = indent::format(&lines);
    let channel = match output.first() {
        Some(b'S') => Channel::Screen,
        Some(b'P') => Channel::Unit(0),
        Some(b'N') => return Ok(file.file.write(&id, &style.restore(&indented))?),
        _ => return Err(failure!(Invalid, "The output goes to S, P or N.")),
    };
    dynamic::fields(&indented).try_for_each(|line| session.print_line(channel, line))
}

/// R83 sets memory aside for EXECUTE with this, which is not needed here, and limits its nesting.
pub fn prepare_workspaces(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let sizes = Arguments::new(sentence)?.optional().unwrap_or_default();
    if !sizes.iter().all(|byte| byte.is_ascii_digit() || *byte == b',') {
        return Err(failure!(Invalid, "\"{}\" is not a number of workspaces and levels.", visible(sizes)));
    }
    if let Some(levels) = sizes.split_str(",").nth(1).filter(|levels| !levels.is_empty()) {
        session.voc.write(EXECUTE_LEVELS, &dynamic::join([b"X", levels], FM))?;
    }
    let setting = session.files().entry(EXECUTE_LEVELS)?.unwrap_or_default();
    let set = dynamic::field(&setting, 2).to_str_lossy().parse().ok().filter(|_| session.rules().programs.hand_over);
    let levels = COMMAND_DEPTH.most.min(set.unwrap_or(usize::MAX));
    session.terminal.write_line(format!("EXECUTE needs no workspaces, and nests up to {levels} levels."))
}

pub fn emulate(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if let Some(name) = Arguments::new(sentence)?.optional() {
        let flavor = name.to_str_lossy().parse().map_err(|why| failure!(Invalid, "{why}"))?;
        session.account.emulate(flavor)?;
    }
    let (account, flavor) = (&session.account.name, session.account.config.emulated().name());
    let report = format!("Emulation for account '{account}' is '{flavor}'");
    session.terminal.write_line(report)
}

pub fn create_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    // A dictionary always comes with its data here.
    arguments.keyword(session, "DICT");
    let name = arguments.required("a file name")?;
    if name.contains(&b',') {
        return session.execute(&[b"CREATE.FILE DATA ", name, b" 19"].concat()).map(drop);
    }
    session.files().create(name, FileType::DIRECTORY)?;
    session.terminal.write_line(format!("Created {} for programs.", visible(name)))
}
