//! UniVerse's own hashed files in an adopted folder. uvsh never changes them, nor takes their names.

mod reader;

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use reader::read_records;

const SUFFIX: &str = "uvsh";

/// A dynamic file is a folder with `DATA.30`; a static one starts with the number ACEF, in either byte order.
pub fn is_hashed_file(path: &Path) -> bool {
    let mut start: [u8; 4] = [0; 4];
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => path.join("DATA.30").is_file(),
        Ok(found) if found.is_file() => {
            fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && matches!(start, [0xAC, 0xEF, _, _] | [_, _, 0xEF, 0xAC])
        }
        _ => false,
    }
}

/// Where uvsh keeps the file of this path: there, or as `NAME.uvsh` if UniVerse's file is or once was in the way.
pub fn clear_of(path: PathBuf) -> PathBuf {
    let beside = path.with_added_extension(SUFFIX);
    if beside.exists() || is_hashed_file(&path) { beside } else { path }
}

/// The path that `clear_of` was given.
pub fn usual_path(path: &Path) -> PathBuf {
    if path.extension().is_some_and(|suffix| suffix == SUFFIX) { path.with_extension("") } else { path.to_owned() }
}

/// Whether its header gives type 27, which has no records of its own.
pub fn is_distributed(path: &Path) -> bool {
    let mut start: [u8; 8] = [0; 8];
    path.is_file()
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && matches!(start, [_, _, 0xEF, 0xAC, 27, 0, 0, 0] | [0xAC, 0xEF, _, _, 0, 0, 0, 27])
}
