//! Creates an account.

use std::path::Path;

use super::config::Config;
use super::{Account, registry};
use crate::error::{Error, Result, fail};

pub fn create(folder: &Path, config: &Config) -> Result<Account> {
    if Account::is_at(folder) {
        fail!("{} is an account already.", folder.display());
    }
    std::fs::create_dir_all(folder.join("VOC")).map_err(|cause| Error::io("create", folder, &cause))?;
    config.write_new(folder)?;
    let account: Account = Account::open(folder)?;
    registry::register(&account)?;
    Ok(account)
}
