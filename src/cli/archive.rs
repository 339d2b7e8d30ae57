//! `uvsh backup`, `uvsh restore` and `uvsh verify`.

use crate::error::Result;
use crate::session::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(command: Command) -> Result<Outcome> {
    match command {}
}
