//! The text of the DEMO account, which `build.rs` embeds from `accounts/DEMO`.

use super::Account;
use crate::error::{Error, Result};

/// Each record's path within the account, and its text.
const RECORDS: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/demo.rs"));

/// Writes the records that the account lacks. One that is there is never replaced.
pub fn unpack(account: &Account) -> Result<()> {
    for (name, text) in RECORDS {
        let path = account.path.join(name);
        if !path.exists() {
            let folder = path.parent().unwrap_or(&account.path);
            let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, text));
            written.map_err(|cause| Error::io("write", &path, &cause))?;
        }
    }
    Ok(())
}
