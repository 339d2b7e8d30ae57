//! The small text file that stands in an account's folder for a hashed file, and names its table.

use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use crate::store::directory::write_durably;
use crate::store::error::At;
use crate::store::{FileType, Shape, StoreError, StoreResult};

const FIRST_LINE: &str = "# A hashed file of uvsh. Its records are in the account's .uvsh/database.\n";
/// Only a file with rules has format 2, which keeps out a uvsh that would skip them.
const FORMAT: u64 = 2;
const USUAL_BYTES: usize = 256;
const LONGEST: u64 = 4096;

#[derive(Deserialize)]
struct Stored {
    format: u64,
    key: String,
    #[serde(rename = "type")]
    file_type: u8,
    modulo: u32,
    separation: u32,
}

#[derive(Deserialize)]
struct Version {
    format: u64,
}

pub struct Stub {
    /// Letters and digits only, since it becomes part of a table's name.
    pub key: String,
    pub shape: Shape,
    pub has_rules: bool,
}

fn text_of(path: &Path) -> StoreResult<String> {
    let mut bytes = Vec::with_capacity(USUAL_BYTES);
    if path.is_file() {
        match std::fs::File::open(path).and_then(|file| file.take(LONGEST).read_to_end(&mut bytes)) {
            // CNAME has taken it away just now.
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
                return Err(StoreError::NoSuchFile(path.into()));
            }
            read => read.at("read", path)?,
        };
    }
    let text: String = String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').into();
    if text.starts_with(FIRST_LINE.trim_end()) { Ok(text) } else { Err(StoreError::NoSuchFile(path.to_owned())) }
}

pub fn is_stub(path: &Path) -> bool {
    text_of(path).is_ok()
}

pub fn key_of(path: &Path) -> Option<String> {
    Some(Stub::read(path).ok()?.key)
}

impl Stub {
    pub fn new(shape: Shape) -> Stub {
        Stub { key: format!("{:016x}", RandomState::new().hash_one(std::process::id())), shape, has_rules: false }
    }

    pub fn read(path: &Path) -> StoreResult<Stub> {
        let text = text_of(path)?;
        let damaged = |why: &str| StoreError::Damaged { path: path.to_owned(), why: why.into() };
        let stored = toml::from_str::<Stored>(&text);
        // A newer format may have other fields.
        let version =
            stored.as_ref().map(|stored| Version { format: stored.format }).or_else(|_| toml::from_str(&text));
        let Version { format } = version.map_err(|error| damaged(error.message()))?;
        if format > FORMAT {
            return Err(StoreError::newer_format(path, format, FORMAT));
        }
        let Stored { key, file_type, modulo, separation, .. } = stored.map_err(|error| damaged(error.message()))?;
        if key.len() != 16 || !key.bytes().all(|byte| byte.is_ascii_hexdigit()) || FileType(file_type).is_directory() {
            return Err(damaged("its key or its type is not one that uvsh writes"));
        }
        Ok(Stub { key, shape: Shape { file_type: FileType(file_type), modulo, separation }, has_rules: format > 1 })
    }

    pub fn rewrite(path: &Path, change: impl FnOnce(Stub) -> Stub) -> StoreResult<()> {
        write_durably(path, change(Stub::read(path)?).text().as_bytes())
    }

    pub fn text(&self) -> String {
        let Stub { key, shape: Shape { file_type: FileType(number), modulo, separation }, has_rules } = self;
        let format = 1 + u8::from(*has_rules);
        format!(
            "{FIRST_LINE}format = {format}\nkey = \"{key}\"\ntype = {number}\nmodulo = {modulo}\nseparation = \
             {separation}\n"
        )
    }
}
