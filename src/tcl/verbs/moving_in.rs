//! The verbs that bring a UniVerse account's hashed files over.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::{Family, Verb};
use crate::account::files::{Files, PART_NAMES, Part};
use crate::account::foreign;
use crate::account::voc::Kind;
use crate::catalog;
use crate::error::{Error, Failure, Result, fail};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, counted};
use crate::tcl::remaking;
use crate::tcl::sentence::Sentence;
use crate::transfer::import::{self, Request};
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

pub static FAMILIES: &[Family] = &[Family {
    title: "Moving in",
    verbs: &[
        Verb {
            name: "IMPORT.HASHED",
            aliases: &[],
            syntax: "",
            help: "Copies the records of the UniVerse hashed files in this account's folder: the VOC's own entries \
                   first, and then each file and dictionary. The originals are only read. A file that has records \
                   already is left alone, so the verb can be run again. For a file that it refuses, see DUMP.PROGRAM.",
            examples: &["IMPORT.HASHED"],
            run: import_hashed_files,
        },
        Verb {
            name: "DUMP.PROGRAM",
            aliases: &[],
            syntax: "",
            help: "Puts UVSH.DUMP in BP: a short program that, run on a UniVerse system, dumps a file for IMPORT.",
            examples: &["DUMP.PROGRAM"],
            run: write_dump_program,
        },
    ],
}];

fn write_dump_program(session: &mut Session, sentence: &Sentence) -> Result<()> {
    const NAME: &str = "UVSH.DUMP";
    Arguments::new(sentence)?.finish()?;
    let programs = session.files().open_or_create(b"BP")?;
    let source = dynamic::join(import::dump::PROGRAM.lines(), FM);
    if programs.read(NAME.as_bytes())?.is_some_and(|other| other != source) {
        fail!(Exists, "BP holds another {NAME}. Delete or rename it first.");
    }
    programs.write(NAME.as_bytes(), &source)?;
    session.terminal.write_line(format!("The program is in {}. See HELP IMPORT.", programs.path().join(NAME).display()))
}

fn import_hashed_files(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish()?;
    import_each(session).inspect_err(|error| {
        if !error.is_failure() {
            session.terminal.complain("IMPORT.HASHED stopped before it had finished. Run it again to copy the rest.");
        }
    })
}

fn import_each(session: &mut Session) -> Result<()> {
    let old_voc = session.account.path.join("VOC");
    let mut failures: usize = 0;
    if foreign::is_hashed_file(&old_voc) {
        let merged = merge_voc(session, &old_voc);
        failures += usize::from(reported(session, merged, "Cannot import the VOC: ")?);
    }
    name_the_unnamed(&session.files())?;
    let originals = originals(&session.files())?;
    for original in originals.iter().filter(|original| !foreign::is_distributed(&original.path)) {
        session.check_break()?;
        let copied = copy(session, original);
        failures += usize::from(reported(session, copied, "")?);
    }
    for note in remaking::notes(&session.account)? {
        session.terminal.write_paragraph(&note)?;
    }
    match failures {
        0 if originals.is_empty() => session.terminal.write_line("This folder has no hashed data files of UniVerse's."),
        0 => Ok(()),
        _ => fail!(Invalid, "{} could not be copied. See HELP DUMP.PROGRAM.", counted(failures, "file")),
    }
}

/// Shows a failure, so that the other files are still copied, and says whether there was one.
fn reported(session: &mut Session, outcome: Result<()>, preface: &str) -> Result<bool> {
    match outcome {
        Err(Error::Failed(Failure { message: why, .. })) => session.terminal.complain(format!("{preface}{why}")),
        other => return other.map(|()| false),
    }
    Ok(true)
}

/// Whether UniVerse puts this entry in every account, to reach its own installation.
fn is_supplied(entry: &[u8]) -> bool {
    let target = dynamic::field(entry, 2);
    match Kind::of(entry) {
        Kind::Keyword => true,
        // The mode U marks a program in UniVerse's own account.
        Kind::Verb => catalog::address_in(entry).is_none() || dynamic::field(entry, 4).contains(&b'U'),
        Kind::Remote | Kind::Menu => target.starts_with(b"UNIVERSE."),
        Kind::FilePointer => target == b"UV",
        _ => false,
    }
}

fn merge_voc(session: &mut Session, path: &Path) -> Result<()> {
    let mut entries = Vec::new();
    foreign::read_records(path, |id, entry| {
        entries.extend((!is_supplied(entry)).then(|| (id.to_vec(), entry.to_vec())));
        Ok(())
    })?;
    entries.sort();
    let (mut written, mut taken, mut elsewhere): (usize, Vec<String>, Vec<String>) = Default::default();
    for (id, entry) in entries {
        let is_file = Kind::of(&entry) == Kind::File;
        let target = dynamic::field(&entry, 2);
        let is_absolute = matches!(target, [b'/', ..] | [_, b':', b'\\' | b'/', ..]);
        let has_parts = |entry: &[u8]| is_file && dynamic::field(entry, 4).starts_with(b"M");
        match session.voc.read(&id)? {
            // Adoption took a folder of parts for one directory file.
            Some(ours) if has_parts(&entry) && !has_parts(&ours) && dynamic::field(&ours, 2) == target => {}
            Some(ours) => {
                taken.extend((ours != entry && !(is_file && Kind::of(&ours) == Kind::File)).then(|| visible(&id)));
                continue;
            }
            None if is_file && is_absolute && !session.files().path_of(target).exists() => {
                elsewhere.push(visible(&id));
                continue;
            }
            None => {}
        }
        session.voc.write(&id, &entry)?;
        written += 1;
    }
    session.terminal.write_line(format!("{} imported into VOC.", counted(written, "record")))?;
    for (why, names) in [("the VOC has these names already", taken), ("their files are not on this machine", elsewhere)]
    {
        if !names.is_empty() {
            session.terminal.write_paragraph(&format!("Left out, since {why}: {}.", names.join(", ")))?;
        }
    }
    Ok(())
}

/// A hashed file of UniVerse's, and the name that opens its copy.
struct Original {
    name: Vec<u8>,
    path: PathBuf,
}

/// Those in the account that a VOC entry leads to.
fn originals(files: &Files) -> Result<Vec<Original>> {
    let mut found: Vec<Original> = Vec::new();
    for name in files.names()?.iter().filter(|name| !matches!(&name[..], b"VOC" | b"&UFD&")) {
        let Some(entry) = files.entry(name)?.filter(|entry| Kind::of(entry) == Kind::File) else { continue };
        let mut add = |full_name: Vec<u8>, part: Part, member: Option<&[u8]>| {
            let Ok(copy) = files.path_in_entry(&entry, part, name, member) else { return };
            let path: PathBuf = foreign::usual_path(&copy);
            let is_new: bool = !found.iter().any(|known| known.path == path);
            if is_new && path.starts_with(&files.account.path) && foreign::is_hashed_file(&path) {
                found.push(Original { name: full_name, path });
            }
        };
        add([b"DICT ", &name[..]].concat(), Part::Dictionary, None);
        add(name.clone(), Part::Data, None);
        for member in dynamic::parts(dynamic::field(&entry, PART_NAMES), VM).filter(|member| !member.is_empty()) {
            add([name, &b","[..], member].concat(), Part::Data, Some(member));
        }
    }
    Ok(found)
}

/// Gives a VOC entry to each hashed data file in the folder that has none.
fn name_the_unnamed(files: &Files) -> Result<()> {
    let (folder, named) = (&files.account.path, originals(files)?);
    for entry in folder.read_dir().map_err(|cause| Error::io("list", folder, &cause))?.flatten() {
        let (path, name) = (entry.path(), entry.file_name().as_bytes().to_vec());
        let is_unnamed = !name.starts_with(b"D_") && !named.iter().any(|known| known.path == path);
        if is_unnamed && name != b"VOC" && foreign::is_hashed_file(&path) {
            if files.is_taken(&name)? {
                fail!(
                    Invalid,
                    "The hashed file {0} needs a name, since {0} is in the VOC. SETFILE gives it one.",
                    visible(&name)
                );
            }
            let dictionary = [b"D_", &name[..]].concat();
            let dictionary_path = files.path_of(&dictionary);
            if !dictionary_path.exists() {
                files.create_dictionary(&dictionary_path, &name)?;
            }
            files.voc.write(&name, &dynamic::join([b"F", &name[..], &dictionary], FM))?;
        }
    }
    Ok(())
}

fn copy(session: &mut Session, Original { name, path }: &Original) -> Result<()> {
    let mut is_used = false;
    if let Some(file) = session.files().find(Part::Data, name)? {
        // A new dictionary has its @ID.
        file.scan(&mut |id, _| {
            is_used = id != b"@ID" || !name.starts_with(b"DICT ");
            !is_used
        })?;
    }
    if is_used {
        return session.terminal.write_line(format!("{} has records already, and was left alone.", visible(name)));
    }
    import::run(session, &Request::plain(name, path, true)).map(drop)
}
