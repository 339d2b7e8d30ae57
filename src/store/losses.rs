//! The account's record of damage that uvsh has worked around, and the folder in which it sets damaged files aside.
//!
//! `.uvsh/losses` has a line for each finding. `uvsh verify` shows them until `--repair` has set them aside too.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::error::At;
use super::{StoreResult, sharing};

const FILE_NAME: &str = "losses";
pub const SET_ASIDE: &str = "set-aside";
const LOSS: &str = "lost ";
const NOTE: &str = "note ";

pub struct Finding {
    /// Whether something is gone that a user was told had been stored, beyond what a loss of power may take.
    pub is_loss: bool,
    pub text: String,
}

fn now() -> String {
    jiff::ZonedDateTime::now().strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// A name in the folder for damaged files that is not in use. `folder` is the account's `.uvsh/`.
pub fn place_for(folder: &Path, name: &str) -> StoreResult<PathBuf> {
    let folder = folder.join(SET_ASIDE);
    sharing::create_folders(&folder).at("create", &folder)?;
    let mut places = (1..).map(|number: u64| folder.join(format!("{name}.{number}")));
    Ok(places.find(|place| place.symlink_metadata().is_err()).unwrap_or_default())
}

/// Adds a finding, and keeps the damaged file's bytes if there is room. It is on disk when this returns.
pub fn record(folder: &Path, finding: &Finding, damaged: Option<(&str, &[u8])>) -> StoreResult<()> {
    if read(folder)?.last().is_some_and(|last| last.text.contains(&finding.text)) && !finding.is_loss {
        return Ok(());
    }
    let keep = |(name, bytes): (&str, &[u8])| {
        let place = place_for(folder, name).ok()?;
        sharing::create_new(&place).and_then(|mut file| file.write_all(bytes)).ok().map(|()| place)
    };
    let kept = damaged.filter(|_| finding.is_loss).and_then(keep);
    let kept = kept.map_or(String::new(), |place| format!(" The damaged file is {}.", place.display()));
    let line = format!("{}{}: {}{kept}\n", if finding.is_loss { LOSS } else { NOTE }, now(), finding.text);
    let path = folder.join(FILE_NAME);
    let write = |mut file: fs::File| file.write_all(line.as_bytes()).and_then(|()| file.sync_all());
    sharing::open_or_create(fs::File::options().append(true), &path).and_then(write).at("write", &path)
}

pub fn read(folder: &Path) -> StoreResult<Vec<Finding>> {
    let path = folder.join(FILE_NAME);
    let text = match fs::read(&path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.at("read", &path)?,
    };
    let finding = |line: &str| {
        let text = line.strip_prefix(LOSS).or(line.strip_prefix(NOTE)).unwrap_or(line).into();
        Finding { is_loss: line.starts_with(LOSS), text }
    };
    Ok(String::from_utf8_lossy(&text).lines().map(finding).collect())
}

/// Somebody has seen the findings.
pub fn acknowledge(folder: &Path) -> StoreResult<()> {
    let path = folder.join(FILE_NAME);
    if path.exists() { fs::rename(&path, place_for(folder, FILE_NAME)?).at("move", &path) } else { Ok(()) }
}
