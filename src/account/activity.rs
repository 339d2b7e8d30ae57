//! What a login's program is doing, for the users' view and PORT.STATUS:
//! `.uvsh/activity/PID`, which lasts while a sentence runs.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use rustix::process::{Pid, Signal, kill_process};
use serde::{Deserialize, Serialize};

use super::Account;
use crate::store::sharing;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Activity {
    /// Innermost first.
    pub calls: Vec<String>,
    pub files: BTreeSet<String>,
    /// A phantom's record in `&PH&`.
    pub output: Vec<u8>,
}

fn path(account: &Path, pid: u32) -> PathBuf {
    account.join(".uvsh/activity").join(pid.to_string())
}

/// Nothing here can fail: a login that cannot be watched goes on all the same.
impl Activity {
    pub fn publish(&self, account: &Account) {
        let (path, text) = (path(&account.path, std::process::id()), serde_json::to_vec(self).unwrap_or_default());
        let open = || sharing::open_or_create(std::fs::File::options().write(true).truncate(true), &path);
        let write = || open().and_then(|mut file| file.write_all(text.as_ref()));
        if write().is_err() && account.private_folder("activity").is_ok() {
            let _ = write();
        }
    }

    pub fn withdraw(account: &Account) {
        let _ = std::fs::remove_file(path(&account.path, std::process::id()));
    }

    /// Asks a login to publish anew. Another user's cannot be asked, and tells only where it waits.
    pub fn ask(pid: u32) -> bool {
        i32::try_from(pid).ok().and_then(Pid::from_raw).is_some_and(|pid| kill_process(pid, Signal::URG).is_ok())
    }

    pub fn of(account: &Path, pid: u32) -> Option<Activity> {
        serde_json::from_slice(&std::fs::read(path(account, pid)).ok()?).ok()
    }
}
