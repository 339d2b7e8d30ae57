//! What an account from UniVerse needs made again, since it is kept in files' headers and not in their records.
//!
//! The headers are not read. Dictionaries show which files were distributed or tables, and programs show the triggers.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;

use crate::account::{Account, foreign};
use crate::analysis::Project;
use crate::error::Result;
use crate::source;
use crate::store::Directory;
use crate::store::distributed::{self, ALGORITHM_ITEM};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const TRIGGER_ARGUMENTS: usize = 14;
/// UniVerse writes this phrase into the dictionary of a table.
const KEY_PHRASE: &str = "@KEY";

/// A paragraph for each kind that the account has.
pub fn notes(account: &Account) -> Result<Vec<String>> {
    let (mut spread, mut tables) = (Vec::new(), Vec::new());
    let mut paths: Vec<_> = account.path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    for path in paths.iter().filter(|path| !distributed::is_stub(&foreign::clear_of(path.to_path_buf()))) {
        let name = path.file_name().unwrap_or_default().as_bytes();
        let dictionary = account.path.join(std::ffi::OsStr::from_bytes(&[b"D_", name].concat()));
        let [algorithm, key] = items(&dictionary, [ALGORITHM_ITEM, KEY_PHRASE]);
        match algorithm {
            Some(item) => spread.push(format!("{} (by {})", visible(name), visible(dynamic::field(&item, 2)))),
            None if foreign::is_distributed(path) => spread.push(visible(name)),
            None => tables.extend(key.filter(|_| foreign::is_hashed_file(path)).map(|_| visible(name))),
        }
    }
    let kinds = [
        ("Distributed files", spread, "LIST.DF on the old system shows their parts; join them again with DEFINE.DF."),
        (
            "These look like SQL tables",
            tables,
            "Their constraints are not copied. LIST.SICA on the old system shows them; make each table with CREATE \
             TABLE under a new name, and COPY its records in.",
        ),
        (
            "These subroutines take a trigger's 14 arguments",
            triggers(account)?,
            "Triggers are not copied. LIST.SICA on the old system shows each file's; make them with CREATE TRIGGER.",
        ),
    ];
    let found = kinds.into_iter().filter(|(_, names, _)| !names.is_empty());
    Ok(found.map(|(kind, names, advice)| format!("{kind}: {}. {advice}", names.join(", "))).collect())
}

/// These items of a dictionary of either kind. One that cannot be read has none; IMPORT.HASHED says why.
fn items<const N: usize>(dictionary: &Path, names: [&str; N]) -> [Option<Vec<u8>>; N] {
    if !foreign::is_hashed_file(dictionary) {
        let read = |name: &str| std::fs::read(Directory::open(dictionary).ok()?.record_path(name.as_bytes())).ok();
        return names.map(|name| read(name).map(|text| source::clean(&text).0.replace("\n", [FM])));
    }
    let mut found = [const { None }; N];
    let _ = foreign::read_records(dictionary, |id, item| {
        if let Some(at) = names.iter().position(|name| name.as_bytes() == id) {
            found[at] = Some(item.to_vec());
        }
        Ok(())
    });
    found
}

fn triggers(account: &Account) -> Result<Vec<String>> {
    let (project, mut found) = (Project::of_account(account.clone())?, Vec::new());
    project.workspace().each_program(&mut |unit| {
        if count_arguments(&unit.text) == Some(TRIGGER_ARGUMENTS) {
            found.push(format!("{} {}", visible(&unit.address.full_file_name()), visible(&unit.address.id)));
        }
        Ok(())
    })?;
    Ok(found)
}

/// Those of a SUBROUTINE statement, which may go on over several lines.
fn count_arguments(text: &[u8]) -> Option<usize> {
    let is_heading = |line: &&[u8]| line.trim_ascii_start().to_ascii_uppercase().starts_with(b"SUBROUTINE");
    let mut lines = text.split(|byte| matches!(*byte, b'\n' | FM)).skip_while(|line| !is_heading(line));
    let (_, first) = lines.next()?.split_once_str("(")?;
    let list = std::iter::once(first).chain(lines).flatten().take_while(|byte| **byte != b')');
    Some(list.filter(|byte| **byte == b',').count() + 1)
}
