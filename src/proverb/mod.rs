//! ProVerb, the PROC language.

use crate::error::{Result, fail};

pub fn summary() -> String {
    String::new()
}

pub fn help(name: &str) -> Result<String> {
    fail!("There is no help on {name}.")
}

pub fn run(_: &mut crate::session::Session, _: &[u8], _: &[u8], _: &[u8]) -> Result<()> {
    fail!("PROCs cannot run yet.")
}
