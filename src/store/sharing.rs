//! Makes files and folders that everyone who shares an account can use, whatever the umask of the one who made them.
//!
//! What is made in a folder that its group may write belongs to that group, and that group may write it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

const GROUP_WRITES: u32 = 0o020;
/// As in /tmp, where everyone may write and nobody shares.
const STICKY: u32 = 0o1000;

fn folder_of(path: &Path) -> io::Result<fs::Metadata> {
    path.with_file_name(".").metadata()
}

/// Opens a file or folder that this user has just made to the group of the folder that it is in.
pub fn share(made: &fs::File, path: &Path) -> io::Result<()> {
    let folder = folder_of(path)?;
    if folder.mode() & (GROUP_WRITES | STICKY) != GROUP_WRITES {
        return Ok(());
    }
    let own = made.metadata()?;
    if own.gid() == folder.gid() || std::os::unix::fs::fchown(made, None, Some(folder.gid())).is_ok() {
        let added = folder.mode() & if own.is_dir() { 0o2070 } else { 0o060 };
        // Some file systems have no permissions to set.
        let _ = made.set_permissions(Permissions::from_mode(own.mode() | added));
    }
    Ok(())
}

/// Fails if the file exists.
pub fn create_new(path: &Path) -> io::Result<fs::File> {
    let file = fs::File::create_new(path)?;
    share(&file, path).map(|()| file)
}

/// Opens a file as the options say, and creates it first if it is missing.
pub fn open_or_create(options: &fs::OpenOptions, path: &Path) -> io::Result<fs::File> {
    match options.open(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            let file = options.clone().create(true).open(path)?;
            share(&file, path).map(|()| file)
        }
        opened => opened,
    }
}

/// Fails if the folder exists.
pub fn create_folder(path: &Path) -> io::Result<()> {
    fs::create_dir(path)?;
    share(&fs::File::open(path)?, path)
}

/// Makes a folder and those above it, where they are missing.
pub fn create_folders(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    path.parent().map_or(Ok(()), create_folders)?;
    create_folder(path).or_else(|cause| if path.is_dir() { Ok(()) } else { Err(cause) })
}

/// Makes one of the store's own files or folders, if it is missing, exactly as open as the folder that it is in. So
/// whoever may write to an account may use its locks and database too.
pub(super) fn make_like_its_folder(path: &Path, make: fn(&Path) -> io::Result<()>) -> io::Result<()> {
    match make(path) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(()),
        made => {
            let mode = made.and_then(|()| folder_of(path))?.mode();
            fs::set_permissions(path, Permissions::from_mode(mode & if path.is_dir() { 0o2777 } else { 0o666 }))
        }
    }
}

pub(super) fn empty_file(path: &Path) -> io::Result<()> {
    create_new(path).map(drop)
}

pub(super) fn empty_folder(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), create_folders).and_then(|()| create_folder(path))
}
