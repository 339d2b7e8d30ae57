//! Makes changes to directory files, and the renaming of files, part of a database commit.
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
use super::{StoreResult, sharing};

/// Its format: the token, then for each step the path to move (empty for a deletion) and the path that it replaces; a
/// zero byte ends each.
pub const FILE_NAME: &str = "journal-1";
/// With more staged records than this, one sync of the whole disk costs less than one for each.
const FEW_RECORDS: usize = 64;

pub struct Journal<'a> {
    pub site: Rc<Site>,
    changes: Vec<(PathBuf, Option<&'a [u8]>)>,
    moves: Vec<(PathBuf, PathBuf)>,
}

impl<'a> Journal<'a> {
    pub fn new(site: &Rc<Site>) -> Journal<'a> {
        Journal { site: Rc::clone(site), changes: Vec::new(), moves: Vec::new() }
    }

    pub fn is_for(&self, site: &Rc<Site>) -> bool {
        Rc::ptr_eq(&self.site, site)
    }

    pub fn add(&mut self, path: PathBuf, record: Option<&'a [u8]>) {
        self.changes.push((path, record));
    }

    pub fn add_move(&mut self, from: PathBuf, to: PathBuf) {
        self.moves.push((from, to));
    }

    /// Does all that can fail for want of space or permission. The site's database has begun its commit.
    pub fn stage(&self) -> StoreResult<()> {
        settle(&self.site)?;
        let token = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
        let (mut text, mut staged) = ([token.as_bytes(), b"\0"].concat(), Vec::new());
        let mut list = |paths: [&Path; 2]| {
            paths
                .iter()
                .for_each(|path| text.extend(self.site.relative(path).as_os_str().as_bytes().iter().chain(b"\0")))
        };
        for (from, to) in &self.moves {
            list([&writable(from)?, &writable(to)?]);
        }
        for (at, (path, record)) in self.changes.iter().enumerate() {
            let path = writable(path)?;
            let aside = record.map(|_| path.with_file_name(format!("{ASIDE_PREFIX}{token}-{at}"))).unwrap_or_default();
            list([&aside, &path]);
            staged.extend(record.map(|record| (aside, path, record)));
        }
        let journal = self.site.journal.as_path();
        let write = |mut file: fs::File| file.write_all(&text).and_then(|()| file.sync_data());
        sharing::create_new(journal).and_then(write).at("write", journal)?;
        let are_many = staged.len() > FEW_RECORDS && cfg!(target_os = "linux");
        for (aside, path, record) in &staged {
            let written = directory::write_aside(aside, path, &directory::text_of(record));
            written.and_then(|file| if are_many { Ok(()) } else { file.sync_data() }).at("write", path)?;
        }
        let files = staged.iter().map(|(aside, ..)| aside.as_path()).chain([journal]);
        each_folder(files, if are_many { sync_disk } else { fs::File::sync_all })?;
        let sql = "UPDATE journal SET token = ?1";
        self.site.database()?.with(|link| link.prepare_cached(sql)?.execute([token.as_bytes()]).map(drop))
    }
}

/// The path, with no links above it, if its folder may be written.
fn writable(path: &Path) -> StoreResult<PathBuf> {
    let folder = path.parent().unwrap_or(path);
    rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).map_err(io::Error::from).at("write in", folder)?;
    Ok(real_path(folder).join(path.file_name().unwrap_or_default()))
}

/// Writes out everything on the disk that a file is on.
pub fn sync_disk(file: &fs::File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    return Ok(rustix::fs::syncfs(file)?);
    #[cfg(not(target_os = "linux"))]
    {
        rustix::fs::sync();
        file.sync_all()
    }
}

fn each_folder<'a>(files: impl Iterator<Item = &'a Path>, sync: fn(&fs::File) -> io::Result<()>) -> StoreResult<()> {
    for folder in files.filter_map(Path::parent).collect::<BTreeSet<&Path>>() {
        unless_absent(fs::File::open(folder).and_then(|folder| sync(&folder))).at("write", folder)?;
    }
    Ok(())
}

pub fn sync_folders<'a>(files: impl Iterator<Item = &'a Path>) -> StoreResult<()> {
    each_folder(files, fs::File::sync_all)
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|cause| if cause.kind() == ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

/// A step of a journal that was found.
struct Step {
    /// `None` for a deletion.
    from: Option<PathBuf>,
    to: PathBuf,
}

impl Step {
    /// The staged record, which no other step can ever name: so moving it twice does no harm.
    fn staged(&self) -> Option<&Path> {
        let is_staged = |name: &OsStr| name.as_bytes().starts_with(ASIDE_PREFIX.as_bytes());
        self.from.as_deref().filter(|from| from.file_name().is_some_and(is_staged))
    }

    fn carry_out(&self) -> StoreResult<()> {
        let done = self.from.as_ref().map_or_else(|| fs::remove_file(&self.to), |from| fs::rename(from, &self.to));
        unless_absent(done).at("finish a commit to", &self.to)
    }

    fn undo(&self) -> StoreResult<()> {
        self.staged().map_or(Ok(()), |staged| unless_absent(fs::remove_file(staged)).at("delete", staged))
    }
}

/// The journal's steps, and whether it was committed.
fn read(site: &Site) -> StoreResult<Option<(Vec<Step>, bool)>> {
    let text = match fs::read(&site.journal) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.at("read", &site.journal)?,
    };
    let parts: Vec<&[u8]> = text.split(|byte| *byte == 0).collect();
    let sql = "SELECT token FROM journal";
    let committed: Vec<u8> = site.database()?.with(|link| link.query_row(sql, [], |row| row.get(0)))?;
    let path = |listed: &[u8]| site.root.join(OsStr::from_bytes(listed));
    let step = |[from, to]: &[&[u8]; 2]| Step { from: (!from.is_empty()).then(|| path(from)), to: path(to) };
    Ok(Some((parts[1..].as_chunks().0.iter().map(step).collect(), parts[0] == committed)))
}

#[inline]
fn exists(site: &Site) -> bool {
    rustix::fs::access(&site.journal, rustix::fs::Access::EXISTS).is_ok()
}

/// Before a change to a folder: finishes the site's journal, if it has a committed one.
#[inline]
pub fn settle(site: &Site) -> StoreResult<()> {
    if exists(site) { deal_with(site, |_| Ok(false)) } else { Ok(()) }
}

/// Before a read. If the journal's writer is still at work, this helps it and does not wait for it.
#[inline]
pub fn settle_for_reading(site: &Site) -> StoreResult<()> {
    let help = |steps: &[Step]| {
        steps.iter().filter(|step| step.staged().is_some()).try_for_each(Step::carry_out)?;
        Ok(steps.iter().all(|step| step.from.as_ref().unwrap_or(&step.to).symlink_metadata().is_err()))
    };
    if exists(site) { deal_with(site, help) } else { Ok(()) }
}

/// `suffices` says whether the caller can go on beside a committed journal.
#[cold]
fn deal_with(site: &Site, suffices: fn(&[Step]) -> StoreResult<bool>) -> StoreResult<()> {
    let database = site.database()?;
    let _turn = match database.try_turn()? {
        Some(turn) => turn,
        None => match read(site)? {
            Some((steps, true)) if !suffices(&steps)? => database.take_turn()?,
            _ => return Ok(()),
        },
    };
    let Some((steps, is_committed)) = read(site)? else { return Ok(()) };
    steps.iter().try_for_each(if is_committed { Step::carry_out } else { Step::undo })?;
    sync_folders(steps.iter().map(|step| step.to.as_path()))?;
    fs::remove_file(&site.journal).at("delete", &site.journal)?;
    sync_folders([site.journal.as_path()].into_iter())
}
