//! CATALOG, and the verbs that list and delete its entries.

use super::file_and_ids;
use crate::account::files::Part;
use crate::basic::{library, messages};
use crate::catalog;
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::session::Session;
use crate::store::Records;
use crate::tcl::arguments::Arguments;
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

pub fn catalog(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if sentence.rest().trim_ascii().is_empty() {
        return ask_and_catalog(session);
    }
    let mut arguments = Arguments::new(sentence)?;
    let [local, forced, ..] =
        ["LOCAL", "FORCE", "NOXREF", "COMPLETE", "DIRECT"].map(|keyword| arguments.keyword(session, keyword));
    let is_pick = session.has(Switch::PickVerbs);
    let is_named = arguments.words.len() == 3 && (!is_pick || catalog::is_global_name(arguments.words[1].text));
    let name = if is_named { arguments.words.remove(1).map(|word| word.text) } else { None };
    let (file, ids) = file_and_ids(session, &mut arguments)?;
    library::note_change(session);
    let mut uncompiled = Vec::new();
    for id in &ids {
        let name = name.unwrap_or(catalog::program_name(id));
        let mut address = catalog::object_address(&file.name, id);
        if catalog::is_global_name(name) && catalog::read_object(session, &address)?.is_none() {
            address = catalog::object_address(&file.name, &id[1..]);
        }
        let Some(object) = catalog::read_object(session, &address)? else {
            uncompiled.push(visible(id));
            continue;
        };
        let kind = if catalog::is_global_name(name) && !local {
            catalog::global_catalog()?.write(name, &object)?;
            " globally"
        } else if session.files().entry(name)?.is_some_and(|entry| !is_program(name, &entry))
            && !may_replace(session, name, forced)?
        {
            session.variables.message_numbers = b"415".to_vec();
            if session.rules().messages.are_numbered() {
                fail!(Invalid, "{}", messages::worded(session, "415", &[&visible(name)]));
            }
            fail!(
                Exists,
                "\"{}\" is already in your VOC, and is not a program. Choose another name, or add FORCE.",
                visible(name)
            );
        } else if local || is_pick {
            session.voc.write(name, &catalog::catalog_entry(&address))?;
            " locally"
        } else {
            let copy = [b"*", session.account.name.as_bytes(), b"*", name].concat();
            catalog::account_catalog(session)?.write(&copy, &object)?;
            catalog::global_catalog()?.write(&copy, &object)?;
            session.voc.write(name, &catalog::catalog_entry(&copy))?;
            ""
        };
        let report = if session.rules().messages.are_numbered() {
            messages::worded(session, "244", &[&visible(name)])
        } else {
            format!("\"{}\" cataloged{kind}.", visible(name))
        };
        session.terminal.write_line(report)?;
    }
    if !uncompiled.is_empty() {
        let (file, have) = (visible(&file.name), if uncompiled.len() == 1 { "has" } else { "have" });
        fail!(NotFound, "{file} {0} {have} not been compiled. Type: BASIC {file} {0}", uncompiled.join(" "));
    }
    session.variables.message_numbers = b"244".to_vec();
    Ok(())
}

fn is_program(name: &[u8], entry: &[u8]) -> bool {
    catalog::address_in(entry).is_some() || catalog::address_in_r83_entry(name, entry).is_some()
}

/// An empty answer ends it, with nothing cataloged.
fn ask_and_catalog(session: &mut Session) -> Result<()> {
    let mut answers: [Vec<u8>; 3] = Default::default();
    for (answer, question) in answers.iter_mut().zip(["Catalog name or LOCAL", "File name", "Program name"]) {
        *answer = session.input(format!("{question:<22}=").as_bytes())?;
        if answer.trim_ascii().is_empty() {
            return Ok(());
        }
    }
    let [name, file, id] = &answers;
    catalog(session, &Sentence::new(&[&b"CATALOG"[..], file, name, id].join(&b' ')))
}

/// A built-in entry is only covered, and comes back when the program's is deleted.
fn may_replace(session: &Session, name: &[u8], forced: bool) -> Result<bool> {
    Ok(forced
        || crate::store::Directory::open(session.voc.path())?.read(name)?.is_none()
            && crate::account::voc::standard_file_entry(name).is_none())
}

/// Compares what a name in the catalog runs with a program's object code.
pub fn verify(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    arguments.keyword(session, "LOCAL");
    let name = if arguments.words.len() == 3 { arguments.words.remove(1).map(|word| word.text) } else { None };
    let (file, ids) = file_and_ids(session, &mut arguments)?;
    for id in &ids {
        let name = name.unwrap_or(catalog::program_name(id));
        let entry = session.files().entry(name)?.unwrap_or_default();
        let Some(cataloged) = catalog::read_object(session, catalog::address_in(&entry).unwrap_or(name))? else {
            fail!(NotFound, "\"{}\" is not cataloged.", visible(name));
        };
        if catalog::read_object(session, &catalog::object_address(&file.name, id))? != Some(cataloged) {
            fail!(Refused, "Program \"{}\" does not verify: it was compiled again since.", visible(name));
        }
        session.terminal.write_line(format!("Program \"{}\" verifies.", visible(name)))?;
    }
    Ok(())
}

pub fn decatalog(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let (file, ids) = file_and_ids(session, &mut Arguments::new(sentence)?)?;
    let objects = session.files().find(Part::Data, &catalog::object_file_name(&file.name))?;
    for name in ids.iter().map(|id| catalog::program_name(id)) {
        let had_object = objects.as_ref().map(|objects| objects.delete(name)).transpose()? == Some(true);
        if !(remove(session, name)? || had_object) {
            fail!(NotFound, "\"{}\" is neither cataloged nor compiled.", visible(name));
        }
        session.terminal.write_line(format!("\"{}\" decataloged.", visible(name)))?;
    }
    Ok(())
}

pub fn delete(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    for name in arguments.required_ids(session, &session.voc.clone())? {
        if !remove(session, &name)? {
            fail!(NotFound, "\"{}\" is not cataloged.", visible(&name));
        }
        session.terminal.write_line(format!("\"{}\" deleted from the catalog.", visible(&name)))?;
    }
    Ok(())
}

fn remove(session: &mut Session, name: &[u8]) -> Result<bool> {
    library::note_change(session);
    let entry = session.files().entry(name)?.unwrap_or_default();
    let address = catalog::address_in(&entry);
    let copy = address.unwrap_or(name);
    let had_copy = catalog::is_global_name(copy)
        && catalog::account_catalog(session)?.delete(copy)? | catalog::global_catalog()?.delete(copy)?;
    Ok(is_program(name, &entry) && session.voc.delete(name)? || had_copy)
}

pub fn map(session: &mut Session, _: &Sentence) -> Result<()> {
    let mut rows = Vec::new();
    session.voc.scan(&mut |id, entry| {
        rows.extend(catalog::address_in(entry).map(|address| (id.to_vec(), visible(address))));
        true
    })?;
    rows.extend(catalog::global_catalog()?.ids()?.into_iter().map(|name| (name, "global".into())));
    session.terminal.write_line(format!("{:<32} Object code", "Name"))?;
    rows.iter().try_for_each(|(name, place)| session.terminal.write_line(format!("{:<32} {place}", visible(name))))
}
