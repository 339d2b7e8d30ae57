//! `uvsh init`.

use std::path::PathBuf;

use crate::account::config::Config;
use crate::account::init;
use crate::error::Result;
use crate::flavor::Flavor;
use crate::session::Outcome;

/// Create an account, or adopt a folder as one
#[derive(clap::Args)]
pub struct Arguments {
    /// The account's folder; each subfolder that it has becomes a type 19 file
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The dialect: IDEAL, INFORMATION, PIOPEN, PICK, REALITY, IN2, R83, CACHE or VSI
    #[arg(long, default_value = "IDEAL")]
    flavor: Flavor,
    /// Count characters, not bytes, in LEN and substrings
    #[arg(long)]
    nls: bool,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    init::create(&arguments.folder, &Config::new(arguments.flavor, arguments.nls))?;
    Ok(Outcome::Done)
}
