//! The full screen.

use crate::error::{Result, fail};

/// Opens the full screen, logged in to `account` when one is named.
pub fn run(_account: Option<&std::ffi::OsStr>) -> Result<()> {
    fail!("This build has no full screen: use --plain.")
}
