//! The text that stands in an account's folder for a distributed file: its algorithm and its parts.
//!
//! It is a hashed file's stub in format 3, so a uvsh that knows of no parts refuses it and says to upgrade.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::store::error::At;
use crate::store::{StoreError, StoreResult};

const HEAD: &str = "# A hashed file of uvsh. Its records are in the account's .uvsh/database.\n\
                    # It is distributed: its parts hold them.\n";
const FORMAT: u64 = 3;

/// How an id gives the number of its part.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    /// The number comes before this separator.
    System(String),
    /// An I-descriptor's expression computes it.
    Internal(String),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub number: u32,
    /// From the distributed file's own folder, or absolute if it is outside that.
    pub path: PathBuf,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    format: u64,
    /// The path of the dictionary in which an expression's names are found, like that of a part.
    pub dictionary: PathBuf,
    pub algorithm: Algorithm,
    /// In the order in which they were added.
    #[serde(rename = "part")]
    pub parts: Vec<Member>,
}

#[derive(Deserialize)]
struct Version {
    format: u64,
}

pub fn is_stub(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: std::fs::File| file.take(2 * HEAD.len() as u64).read_to_end(&mut start);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && tidy(&start).starts_with(HEAD)
}

/// As an editor or Git may have saved it.
fn tidy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_start_matches('\u{FEFF}').replace("\r\n", "\n")
}

impl Algorithm {
    /// As DEFINE.DF takes it.
    pub fn spelling(&self) -> String {
        match self {
            Algorithm::System(separator) => format!("SYSTEM \"{separator}\""),
            Algorithm::Internal(expression) => format!("INTERNAL {expression}"),
        }
    }
}

impl Plan {
    pub fn new(dictionary: PathBuf) -> Plan {
        Plan { format: FORMAT, dictionary, algorithm: Algorithm::System("-".into()), parts: Vec::new() }
    }

    pub fn read(path: &Path) -> StoreResult<Plan> {
        let text = tidy(&std::fs::read(path).at("read", path)?);
        let damaged = |why: &str| StoreError::Damaged { path: path.to_owned(), why: why.into() };
        let Version { format } = toml::from_str(&text).map_err(|error| damaged(error.message()))?;
        if format > FORMAT {
            return Err(StoreError::newer_format(path, format, FORMAT));
        }
        let plan: Plan = toml::from_str(&text).map_err(|error| damaged(error.message()))?;
        let repeats = |(at, part): (usize, &Member)| {
            plan.parts[..at].iter().any(|other| other.number == part.number || other.path == part.path)
        };
        if plan.parts.is_empty() || plan.parts.iter().enumerate().any(repeats) {
            return Err(damaged("it has no parts, or the same one twice"));
        }
        Ok(plan)
    }

    pub(super) fn text(&self) -> StoreResult<String> {
        let body = toml::to_string(self).map_err(|error| StoreError::Refused(format!("A part's path: {error}.")))?;
        Ok(HEAD.to_owned() + &body)
    }
}
