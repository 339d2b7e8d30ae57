//! The backup format: a tar file of an account's folder, then one block that gives the format's version and a checksum.
//!
//! `tar` itself can unpack it, since it stops reading before that block.

use std::fs::{self, Permissions};
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::{FileExt, PermissionsExt, lchown};
use std::path::{Component, Path, PathBuf};

use super::snapshot::{Item, Snapshot};
use crate::error::Result;
use crate::store::directory::ASIDE_PREFIX;
use crate::store::error::At;
use crate::store::site::PRIVATE_FOLDER;
use crate::store::{StoreError, StoreResult, journal};

const FORMAT: u64 = 1;
const BLOCK: usize = 512;
const SIGNATURE: &str = "uvsh-backup";
const BUFFER_BYTES: usize = 256 << 10;

/// Passes bytes on, and sums them with FNV-1a.
struct Summing<W>(W, u64);

impl<W> Summing<W> {
    fn new(inner: W) -> Summing<W> {
        Summing(inner, 0xCBF2_9CE4_8422_2325)
    }
}

impl<W: Write> Write for Summing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        let step = |sum: u64, byte: &u8| (sum ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3);
        self.1 = bytes[..written].iter().fold(self.1, step);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn append(tar: &mut tar::Builder<impl Write>, Item { name, facts, content }: &Item) -> io::Result<()> {
    let mut header = tar::Header::new_gnu();
    header.set_metadata(facts);
    if facts.is_dir() {
        return tar.append_data(&mut header, name, io::empty());
    } else if facts.is_symlink() {
        return tar.append_link(&mut header, name, content);
    }
    let file = fs::File::open(content)?;
    let length = file.metadata()?.len();
    header.set_size(length);
    // A sequential file may be growing or shrinking meanwhile, and the entry must be as long as its header says.
    tar.append_data(&mut header, name, file.chain(io::repeat(0)).take(length))
}

/// Writes an archive in the folder that the snapshot was given, and counts its files. It takes its name only once it
/// has been read back whole, and only its owner may read it.
/// `each` is told how many items are done, and may stop the work.
pub fn write(snapshot: &Snapshot, archive: &Path, each: &mut dyn FnMut(usize) -> Result<()>) -> StoreResult<usize> {
    let aside = tempfile::NamedTempFile::new_in(snapshot.copies.path()).at("write", archive)?;
    let mut tar = tar::Builder::new(Summing::new(BufWriter::with_capacity(BUFFER_BYTES, aside.as_file())));
    for (done, item) in snapshot.items.iter().enumerate() {
        each(done).map_err(StoreError::Stopped)?;
        append(&mut tar, item).at("archive", &item.name)?;
    }
    let seal = |Summing(mut out, sum): Summing<BufWriter<&fs::File>>| {
        write!(out, "{:BLOCK$}", format!("{SIGNATURE} {FORMAT} {sum:016x}")).and_then(|()| out.flush())?;
        aside.as_file().sync_all()
    };
    tar.into_inner().and_then(seal).at("write", archive)?;
    // So that what is checked comes from the disk, and not from memory.
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(aside.as_file(), 0, None, rustix::fs::Advice::DontNeed);
    check(aside.as_file(), archive)?;
    aside.persist(archive).map_err(|failed| failed.error).at("write", archive)?;
    journal::sync_folders([archive].into_iter())?;
    Ok(snapshot.items.iter().filter(|item| !item.facts.is_dir()).count())
}

fn check(mut file: &fs::File, archive: &Path) -> StoreResult<()> {
    let refused = |why: &str| StoreError::Refused(format!("{} {why}.", archive.display()));
    let (length, mut last) = (file.metadata().at("read", archive)?.len().saturating_sub(BLOCK as u64), [0; BLOCK]);
    let seal = file.read_exact_at(&mut last, length).ok().and_then(|()| str::from_utf8(&last).ok()).unwrap_or_default();
    let [SIGNATURE, format, sum, ..] = seal.split_ascii_whitespace().collect::<Vec<_>>()[..] else {
        return Err(refused("is not a backup of uvsh, or has been cut short"));
    };
    if let Some(newer) = format.parse().ok().filter(|format| *format > FORMAT) {
        return Err(StoreError::newer_format(archive, newer, FORMAT));
    }
    let mut found = Summing::new(io::sink());
    file.rewind().at("read", archive)?;
    io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, file.take(length)), &mut found).at("read", archive)?;
    if format!("{:016x}", found.1) != sum {
        return Err(refused("is damaged: its checksum is wrong"));
    }
    file.rewind().at("read", archive)
}

/// The permissions and owners that an unpacked file is to have.
#[derive(Clone)]
struct Access {
    path: PathBuf,
    mode: u32,
    owner: u32,
    group: u32,
}

impl Access {
    /// Only root may give a file away, and others only to a group of their own.
    fn grant(&self) -> io::Result<()> {
        let is_given = lchown(&self.path, Some(self.owner), Some(self.group)).is_ok();
        let has_group = is_given || lchown(&self.path, None, Some(self.group)).is_ok();
        let facts = self.path.symlink_metadata()?;
        let kept = match (is_given || facts.is_dir(), has_group) {
            _ if facts.is_symlink() => return Ok(()),
            // What the archive's group was allowed must not pass to another.
            (_, false) => 0o1707 | (self.mode & 0o7) << 3,
            (true, true) => 0o7777,
            (false, true) => 0o1777,
        };
        fs::set_permissions(&self.path, Permissions::from_mode(self.mode & kept))
    }
}

fn unpack(file: fs::File, folder: &Path) -> io::Result<()> {
    let mut accesses = Vec::new();
    for entry in tar::Archive::new(BufReader::with_capacity(BUFFER_BYTES, file)).entries()? {
        let mut entry = entry?;
        let name: PathBuf = entry.path()?.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let (path, header) = (folder.join(&name), entry.header());
        let (mode, owner, group) = (header.mode()?, header.uid()? as u32, header.gid()? as u32);
        if !entry.unpack_in(folder)? {
            return Err(io::Error::other("it names a place outside the account"));
        }
        if path.symlink_metadata()?.is_dir() {
            fs::set_permissions(&path, Permissions::from_mode(0o700))?;
        }
        // An archive may have no entry for the account's own folder, which `.uvsh/` was made to be like.
        if name == Path::new(PRIVATE_FOLDER) && accesses.first().is_none_or(|first: &Access| first.path != folder) {
            accesses.insert(0, Access { path: folder.into(), mode, owner, group });
        }
        accesses.push(Access { path, mode, owner, group });
    }
    let opened = fs::File::open(folder)?;
    accesses.iter().rev().try_for_each(Access::grant).and_then(|()| journal::sync_disk(&opened))
}

/// Checks an archive, and unpacks it into a new folder inside `parent`, which goes when the result is dropped.
pub fn read(archive: &Path, parent: &Path) -> StoreResult<tempfile::TempDir> {
    let file = fs::File::open(archive).at("read", archive)?;
    check(&file, archive)?;
    fs::create_dir_all(parent).at("create", parent)?;
    let private = Permissions::from_mode(0o700);
    let folder = tempfile::Builder::new().prefix(ASIDE_PREFIX).permissions(private).tempdir_in(parent);
    let folder = folder.at("write in", parent)?;
    unpack(file, folder.path()).at("unpack", archive).map(|()| folder)
}
