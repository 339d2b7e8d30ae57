//! Compiles programs that are in files, and loads their object code, which it keeps while that is unchanged.

use std::rc::Rc;
use std::time::{Duration, Instant};

use super::script::Script;
use super::{Compiled, Program, Settings, Source, object};
use crate::account::files::{Files, Part};
use crate::account::voc::{self};
use crate::basic::state::Basic;

use crate::catalog::{address_in, address_in_r83_entry, is_global_name, object_address, read_object, read_source};
use crate::error::{Result, failure};
use crate::session::Session;
use crate::value::display::visible;

/// How long another login's recompiling can go unnoticed. This login's own counts at once.
const FRESH_FOR: Duration = Duration::from_millis(2);
const MOST_LOADED: usize = 4096;

pub struct Loaded {
    record: Vec<u8>,
    program: Rc<Program>,
    read_at: (Instant, [u64; 2]),
}

/// Rises whenever this login compiles or catalogs.
pub fn changes(session: &mut Session) -> u64 {
    session.state::<Basic>().login.library_changes
}

pub fn note_change(session: &mut Session) {
    session.state::<Basic>().login.library_changes += 1;
}

pub fn compile(files: &Files, source: Source, settings: &Settings) -> Compiled {
    super::compile(source, settings, &mut |file, id| {
        let (_, record) = read_source(&files.find_by_any_name(Part::Data, file).ok()??, id).ok()??;
        Some(Source::new(file, id, &record))
    })
}

pub fn load(session: &mut Session, address: &[u8]) -> Result<Option<Rc<Program>>> {
    let (now, counts) = (Instant::now(), [changes(session), voc::changes()]);
    let is_fresh = |loaded: &&Loaded| loaded.read_at.1 == counts && now - loaded.read_at.0 < FRESH_FOR;
    if let Some(loaded) = session.state::<Basic>().account.programs.get(address).filter(is_fresh) {
        return Ok(Some(Rc::clone(&loaded.program)));
    }
    let Some(record) = read_object(session, address)? else { return Ok(None) };
    let known = session.state::<Basic>().account.programs.remove(address);
    let program = match known.filter(|loaded| loaded.record == record) {
        Some(unchanged) => unchanged.program,
        None => Rc::new(object::read(&record).map_err(|why| match session.rules().messages.are_numbered() {
            true => {
                let why = format!("{}: {why}. Compile it again", visible(address));
                failure!(Invalid, "{}", super::messages::worded(session, "B15", &[&why]))
            }
            false => failure!(Io, "Cannot run {}: {why}. Compile it again.", visible(address)),
        })?),
    };
    let loaded = &mut session.state::<Basic>().account.programs;
    if loaded.len() == MOST_LOADED {
        loaded.clear();
    }
    loaded.insert(address.to_vec(), Loaded { record, program: Rc::clone(&program), read_at: (now, counts) });
    Ok(Some(program))
}

/// Looks in the VOC, the global catalog, and then the file that the caller came from.
pub fn find_subroutine(session: &mut Session, name: &[u8], beside: &[u8]) -> Result<Option<Rc<Program>>> {
    if let Some(program) = Script::find_sibling(session, name)? {
        return Ok(Some(program));
    }
    let entry = session.files().entry(name)?.unwrap_or_default();
    let addresses = [
        address_in(&entry).map(<[u8]>::to_vec).or_else(|| address_in_r83_entry(name, &entry)),
        is_global_name(name).then(|| name.to_vec()),
        (!beside.is_empty()).then(|| object_address(beside, name)),
    ];
    for address in addresses.iter().flatten() {
        if let Some(program) = load(session, address)? {
            return Ok(Some(program));
        }
    }
    Ok(None)
}
