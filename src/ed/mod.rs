//! The line editor.

use crate::error::{Result, fail};

pub fn summary() -> String {
    String::new()
}

pub fn help(name: &str) -> Result<String> {
    fail!("There is no help on {name}.")
}
