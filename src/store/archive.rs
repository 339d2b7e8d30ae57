//! The backup format: a tar file of an account's folder, then one block that gives the format's version and a checksum.
//!
//! `tar` itself can unpack it, since it stops reading before that block.

use std::fs;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::directory::ASIDE_PREFIX;
use super::error::At;
use super::{StoreError, StoreResult, journal};
use crate::error::Result;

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
        self.1 =
            bytes[..written].iter().fold(self.1, |sum, byte| (sum ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3));
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn append(tar: &mut tar::Builder<impl Write>, path: &Path, name: &Path) -> io::Result<()> {
    let facts = path.symlink_metadata()?;
    if !facts.is_file() {
        return tar.append_path_with_name(path, name);
    }
    let mut header = tar::Header::new_gnu();
    header.set_metadata(&facts);
    // A sequential file may be growing or shrinking meanwhile, and the entry must be as long as its header says.
    tar.append_data(&mut header, name, fs::File::open(path)?.chain(io::repeat(0)).take(facts.len()))
}

/// Archives a folder, and gives the number of its files. The archive appears whole or not at all, and only its owner
/// may read it.
pub fn write(folder: &Path, archive: &Path, interrupt: fn() -> Result<()>) -> StoreResult<usize> {
    let archive: &Path = &std::path::absolute(archive).at("write", archive)?;
    let aside = tempfile::Builder::new()
        .prefix(ASIDE_PREFIX)
        .tempfile_in(archive.parent().unwrap_or(archive))
        .at("write", archive)?;
    let mut tar = tar::Builder::new(Summing::new(BufWriter::with_capacity(BUFFER_BYTES, aside.as_file())));
    tar.follow_symlinks(false);
    let (mut folders, mut files) = (vec![folder.to_owned()], 0);
    while let Some(next) = folders.pop() {
        for entry in fs::read_dir(&next).at("list", &next)? {
            interrupt().map_err(StoreError::Stopped)?;
            let path = entry.at("list", &next)?.path();
            let name = path.strip_prefix(folder).unwrap_or(&path);
            append(&mut tar, &path, name).at("archive", name)?;
            if path.is_dir() && !path.is_symlink() { folders.push(path) } else { files += 1 }
        }
    }
    let seal = |Summing(mut out, sum): Summing<BufWriter<&fs::File>>| {
        write!(out, "{:BLOCK$}", format!("{SIGNATURE} {FORMAT} {sum:016x}")).and_then(|()| out.flush())?;
        aside.as_file().sync_all()
    };
    tar.into_inner().and_then(seal).at("write", archive)?;
    aside.persist(archive).map_err(|failed| failed.error).at("write", archive)?;
    journal::sync_folders([archive].into_iter()).map(|()| files)
}

/// Checks an archive, and unpacks it into a new folder inside `parent`, which goes when the result is dropped.
pub fn read(archive: &Path, parent: &Path) -> StoreResult<tempfile::TempDir> {
    let refused = |why: &str| StoreError::Refused(format!("{} {why}.", archive.display()));
    let mut file = fs::File::open(archive).at("read", archive)?;
    let length = file.metadata().at("read", archive)?.len().saturating_sub(BLOCK as u64);
    let mut last: [u8; BLOCK] = [0; BLOCK];
    let seal =
        file.read_exact_at(&mut last, length).ok().and_then(|()| std::str::from_utf8(&last).ok()).unwrap_or_default();
    let [SIGNATURE, format, sum, ..] = seal.split_ascii_whitespace().collect::<Vec<&str>>()[..] else {
        return Err(refused("is not a backup of uvsh, or has been cut short"));
    };
    if let Some(newer) = format.parse().ok().filter(|format| *format > FORMAT) {
        return Err(StoreError::newer_format(archive, newer, FORMAT));
    }
    let mut found = Summing::new(io::sink());
    io::copy(&mut BufReader::with_capacity(BUFFER_BYTES, (&file).take(length)), &mut found).at("read", archive)?;
    if format!("{:016x}", found.1) != sum {
        return Err(refused("is damaged: its checksum is wrong"));
    }
    fs::create_dir_all(parent).at("create", parent)?;
    let usual = std::os::unix::fs::PermissionsExt::from_mode(0o777);
    let folder =
        tempfile::Builder::new().prefix(ASIDE_PREFIX).permissions(usual).tempdir_in(parent).at("write in", parent)?;
    file.rewind().at("read", archive)?;
    tar::Archive::new(BufReader::with_capacity(BUFFER_BYTES, file)).unpack(folder.path()).at("unpack", archive)?;
    Ok(folder)
}
