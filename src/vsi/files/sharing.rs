//! What channels and logins leave to each other: ALLOW on a whole file, and the locks on records.
//!
//! A login marks what it does and forbids with a file by shared locks on its folder, at bytes that its name picks. So
//! the marks outlast any replacing of the file, need no right to write, and end with their process.

use std::path::Path;
use std::rc::Rc;

#[cfg(not(target_os = "linux"))]
use nix::fcntl::FcntlArg::{F_GETLK as TEST_LOCK, F_SETLK as SET_LOCK};
#[cfg(target_os = "linux")]
use nix::fcntl::FcntlArg::{F_OFD_GETLK as TEST_LOCK, F_OFD_SETLK as SET_LOCK};
use nix::fcntl::fcntl;
use nix::libc;

use super::records::{self, Records, Sought};
use super::{Channel, Channels, Device};
use crate::store::locks::{Mode, Wait};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::syntax::tree::{Access, Manner};

/// The folder, held open for its locks. The channels of one run that are open on one file share it.
pub type Claim = Rc<std::fs::File>;

/// Whether an OPEN reads, writes, forbids reading and forbids writing. Each mark is at odds with the one two away.
type Marks = [bool; 4];

fn marks(manner: &Manner) -> Marks {
    let allowed = manner.allow.unwrap_or(if manner.access == Access::Read { Access::Read } else { Access::None });
    let reads = !matches!(manner.access, Access::Write | Access::Append);
    [reads, manner.access != Access::Read, allowed == Access::None, matches!(allowed, Access::None | Access::Read)]
}

fn are_at_odds(own: Marks, other: Marks) -> bool {
    (0..own.len()).any(|mark| own[mark] && other[mark ^ 2])
}

fn byte_lock(path: &Path, mark: usize, kind: libc::c_int) -> libc::flock {
    let name = crc32fast::hash(&path.file_name().unwrap_or_default().as_encoded_bytes().to_ascii_uppercase());
    let start = libc::off_t::from(name) * 4 + mark as libc::off_t;
    libc::flock { l_type: kind as _, l_whence: libc::SEEK_SET as _, l_start: start, l_len: 1, l_pid: 0 }
}

/// The marks of all other logins. A file system without locks shows none.
fn others(folder: &Claim, path: &Path) -> Marks {
    std::array::from_fn(|mark| {
        let mut lock = byte_lock(path, mark, libc::F_WRLCK);
        fcntl(folder, TEST_LOCK(&mut lock)).is_ok() && libc::c_int::from(lock.l_type) != libc::F_UNLCK
    })
}

#[derive(Clone, Copy)]
pub enum Locking {
    /// Neither takes nor heeds a lock.
    Regardless,
    /// What others may still do with the record, and how long to wait for it.
    Allow(Access, Wait),
}

impl Channels {
    pub(super) fn on(&self, path: &Path) -> impl Iterator<Item = &Channel> {
        self.open.values().filter(move |channel| channel.path == path)
    }

    fn folder_of(&self, path: &Path) -> Option<Claim> {
        self.on(path)
            .find_map(|channel| channel.claim.clone())
            .or_else(|| std::fs::File::open(path.parent()?).ok().map(Rc::new))
    }

    /// Whether another login has the file open.
    pub(super) fn is_used_elsewhere(&self, path: &Path) -> bool {
        self.folder_of(path).is_some_and(|folder| others(&folder, path).contains(&true))
    }

    /// Takes a file for an OPEN, unless that is at odds with another. A run's own channels are held only to an ALLOW
    /// that one of them states.
    pub(super) fn claim(&self, path: &Path, manner: &Manner) -> Outcome<Option<Claim>> {
        let wanted = marks(manner);
        let objects =
            |own: &Channel| own.manner.allow.or(manner.allow).is_some() && are_at_odds(wanted, marks(&own.manner));
        if !manner.is_connected && self.on(path).any(objects) {
            return Err(fault::FILE_LOCKED);
        }
        let Some(folder) = self.folder_of(path) else { return Ok(None) };
        let check = || if are_at_odds(wanted, others(&folder, path)) { Err(fault::FILE_LOCKED) } else { Ok(()) };
        check()?;
        let mut marked = (0..wanted.len()).filter(|mark| wanted[*mark]);
        if marked.any(|mark| fcntl(&folder, SET_LOCK(&byte_lock(path, mark, libc::F_RDLCK))).is_err()) {
            return Ok(None);
        }
        // Another login may have made its marks meanwhile.
        check().map(|()| Some(Rc::clone(&folder)))
    }

    /// GET and FIND in a file of records.
    pub fn fetch(&mut self, number: i64, sought: &Sought, reads: bool, locking: Locking) -> Outcome<Vec<u8>> {
        loop {
            let channel = self.get(number)?;
            channel.release_automatic();
            let records = channel.records()?;
            records.current = None;
            let found = records.locate(sought, reads)?;
            let is_only_lent = match locking {
                Locking::Allow(allowed, wait) => !self.lock(number, found.number, allowed, wait)?,
                Locking::Regardless => false,
            };
            let records = self.get(number)?.records()?;
            if let Some(record) = records.arrive(found, reads)? {
                records.current = records.current.filter(|_| !matches!(locking, Locking::Regardless));
                records.is_only_lent = is_only_lent;
                return Ok(record);
            }
            crate::terminal::signals::check()?;
        }
    }

    /// Gives false if another holds the record, but lets it be read.
    fn lock(&mut self, number: i64, record: u64, allowed: Access, wait: Wait) -> Outcome<bool> {
        let mode_in = |records: &Records| records.held.iter().find(|(held, _)| *held == record).map(|(_, mode)| *mode);
        let channel = self.get(number)?;
        let keeps = channel.manner.access != Access::Read && allowed != Access::Modify;
        let records = channel.records()?;
        if mode_in(records).is_some() {
            return Ok(true);
        }
        // The store tells logins apart, but not the channels of one login.
        let file = records.file.clone();
        let own = self.open.values().find_map(|other| match &other.device {
            Device::Records(other) if other.file.identity() == file.identity() => mode_in(other),
            _ => None,
        });
        let id = records::record_id(record);
        match own {
            Some(Mode::Shared) => return Ok(false),
            Some(_) => return Err(if matches!(wait, Wait::No) { fault::RECORD_LOCKED } else { fault::DEADLOCK }),
            None => {}
        }
        let mode = if keeps && allowed == Access::None { Mode::Update } else { Mode::Shared };
        match file.lock_record(&id, mode, wait)? {
            Some(holder) if holder.mode == Mode::Shared => return Ok(false),
            Some(holder) => {
                let fault = if matches!(wait, Wait::No) { fault::RECORD_LOCKED } else { fault::WAIT_EXHAUSTED };
                return Err(fault.because(format!("port {} holds the record", holder.port)));
            }
            None if keeps => self.get(number)?.records()?.held.push((record, mode)),
            None => file.release_record(&id),
        }
        Ok(mode == Mode::Update || file.other_holder(&id)?.is_none())
    }
}
