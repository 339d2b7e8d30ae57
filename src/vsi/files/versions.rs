//! File versions. The newest has the plain name, and those that FOR OUTPUT has replaced lie beside it as `NAME;n`.

use std::path::{Path, PathBuf};

use super::{names, opening};
use crate::session::Session;
use crate::vsi::fault::Outcome;

/// Besides the newest.
const KEPT: usize = 2;

fn numbered(path: &Path, version: i64) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(";{version}"));
    name.into()
}

/// The older versions, the latest first.
fn older(path: &Path) -> Vec<i64> {
    let start = format!("{};", path.file_name().unwrap_or_default().display());
    let entries = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let mut found: Vec<i64> = entries
        .filter_map(|entry| entry.file_name().to_str()?.strip_prefix(&start)?.parse::<u32>().ok().map(i64::from))
        .collect();
    found.sort_by(|one, other| other.cmp(one));
    found
}

/// The version that a specification asks for. A file with only one answers to any number, since a copy from OpenVMS
/// has lost its own.
pub fn chosen(path: PathBuf, specification: &str) -> PathBuf {
    let Some(version) = names::version(specification).filter(|version| *version != 0) else { return path };
    let older = older(&path);
    match older.first() {
        _ if version < 0 => numbered(&path, older.get(version.unsigned_abs() as usize - 1).copied().unwrap_or(0)),
        Some(latest) if version != latest + 1 => numbered(&path, version),
        _ => path,
    }
}

/// Makes the file an older version, and says whether it could. A link stays, and so does a file in a closed folder.
pub fn retire(session: &Session, path: &Path) -> Outcome<bool> {
    let older = older(path);
    let next = numbered(path, older.first().map_or(1, |latest| latest + 1));
    if path.is_symlink() || opening::rename(session, path, &next).is_err() {
        return Ok(false);
    }
    older.iter().skip(KEPT - 1).try_for_each(|version| opening::remove(session, &numbered(path, *version)))?;
    Ok(true)
}

/// After KILL: with no version it meant them all, and with the newest's it uncovers the one before.
pub fn after_deleting(session: &Session, path: &Path, specification: &str) -> Outcome {
    let mut older = older(path).into_iter().map(|version| numbered(path, version));
    match names::version(specification) {
        _ if path.exists() => Ok(()),
        Some(_) => older.next().map_or(Ok(()), |latest| opening::rename(session, &latest, path)),
        None => older.try_for_each(|version| opening::remove(session, &version)),
    }
}
