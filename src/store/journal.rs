//! Makes changes to directory files part of a database commit.
//!
//! The new records are written beside the old, and a journal lists the renames to come. The commit stores the
//! journal's token in the database. Whoever then finds a journal, its writer or the next login to touch a folder,
//! carries it out if the database has its token, and otherwise removes what was staged.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::directory::{self, ASIDE_PREFIX};
use super::error::At;
use super::site::{Site, real_path};
use super::{StoreError, StoreResult};

/// Its format: the token, then for each record a staged path (empty for a deletion) and a path; a zero byte ends each.
pub const FILE_NAME: &str = "journal-1";

pub struct Journal<'a> {
    site: Rc<Site>,
    changes: Vec<(PathBuf, Option<&'a [u8]>)>,
}

impl<'a> Journal<'a> {
    pub fn new(site: &Rc<Site>) -> Journal<'a> {
        Journal { site: Rc::clone(site), changes: Vec::new() }
    }

    pub fn is_for(&self, site: &Rc<Site>) -> bool {
        Rc::ptr_eq(&self.site, site)
    }

    pub fn add(&mut self, path: PathBuf, record: Option<&'a [u8]>) {
        self.changes.push((path, record));
    }

    pub fn settle(&self) -> StoreResult<()> {
        settle(&self.site)
    }

    /// Does all that can fail for want of space or permission. The site's database has begun its commit.
    pub fn stage(&self) -> StoreResult<()> {
        settle(&self.site)?;
        let token = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
        let mut text = [token.as_bytes(), b"\0"].concat();
        let mut staged = Vec::new();
        for (at, (path, record)) in self.changes.iter().enumerate() {
            let folder = path.parent().unwrap_or(path);
            rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).map_err(io::Error::from).at("write in", folder)?;
            let path = real_path(folder).join(path.file_name().unwrap_or_default());
            let aside = record.map(|_| path.with_file_name(format!("{ASIDE_PREFIX}{token}-{at}"))).unwrap_or_default();
            for listed in [&aside, &path] {
                text.extend(self.site.relative(listed).as_os_str().as_bytes().iter().chain(b"\0"));
            }
            staged.extend(record.map(|record| (aside, path, record)));
        }
        let journal: &Path = &self.site.journal;
        fs::File::create(journal)
            .and_then(|mut file| file.write_all(&text).and_then(|()| file.sync_data()))
            .at("write", journal)?;
        for (aside, path, record) in &staged {
            directory::write_aside(aside, path, &directory::text_of(record))
                .and_then(|file| file.sync_data())
                .at("write", path)?;
        }
        sync_folders(staged.iter().map(|(aside, ..)| aside.as_path()).chain([journal]))?;
        self.site
            .database()?
            .with(|link| link.prepare_cached("UPDATE journal SET token = ?1")?.execute([token.as_bytes()]).map(drop))
    }
}

pub fn sync_folders<'a>(files: impl Iterator<Item = &'a Path>) -> StoreResult<()> {
    for folder in files.filter_map(Path::parent).collect::<BTreeSet<&Path>>() {
        unless_absent(fs::File::open(folder).and_then(|folder| folder.sync_all())).at("write", folder)?;
    }
    Ok(())
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

/// Finishes or undoes the site's journal, if it has one.
#[inline]
pub fn settle(site: &Site) -> StoreResult<()> {
    if rustix::fs::access(&site.journal, rustix::fs::Access::EXISTS).is_ok() { replay(site) } else { Ok(()) }
}

#[cold]
fn replay(site: &Site) -> StoreResult<()> {
    let database = site.database()?;
    let _turn = database.take_turn()?;
    let text = match fs::read(&site.journal) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
        read => read.at("read", &site.journal)?,
    };
    let parts: Vec<&[u8]> = text.split(|byte| *byte == 0).collect();
    let committed: Vec<u8> = database.with(|link| link.query_row("SELECT token FROM journal", [], |row| row.get(0)))?;
    let is_committed: bool = parts[0] == committed;
    let mut touched = Vec::new();
    for [aside, path] in parts[1..].as_chunks::<2>().0 {
        let [aside_path, path] = [aside, path].map(|listed| site.root.join(OsStr::from_bytes(listed)));
        let done = match (is_committed, aside.is_empty()) {
            (true, true) => fs::remove_file(&path),
            (true, false) => fs::rename(&aside_path, &path),
            (false, true) => Ok(()),
            (false, false) => fs::remove_file(&aside_path),
        };
        unless_absent(done).map_err(|cause| StoreError::io("finish a commit to", &path, cause))?;
        touched.push(path);
    }
    sync_folders(touched.iter().map(PathBuf::as_path))?;
    fs::remove_file(&site.journal).at("delete", &site.journal)?;
    sync_folders([site.journal.as_path()].into_iter())
}
