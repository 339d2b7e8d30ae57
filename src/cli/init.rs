//! `uvsh init`.

use std::path::PathBuf;

use crate::account::config::Config;
use crate::account::init::{self};
use crate::error::Result;
use crate::flavor::Flavor;
use crate::session::Outcome;
use crate::terminal::Terminal;

/// Create an account, or adopt a folder as one
#[derive(clap::Args)]
pub struct Arguments {
    /// The account's folder; each subfolder that it has becomes a type 19 file
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The dialect: IDEAL, INFORMATION, PIOPEN, PICK, REALITY, IN2, R83, CACHE or VSI [default: what the folder's
    /// UniVerse VOC says, or IDEAL]
    #[arg(long)]
    flavor: Option<Flavor>,
    /// Count characters, not bytes, in LEN and substrings
    #[arg(long)]
    nls: bool,
    /// Add the files, programs and data of the DEMO account
    #[arg(long)]
    demo: bool,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let flavor = arguments.flavor.or_else(|| init::noted_flavor(&arguments.folder)).unwrap_or(Flavor::Ideal);
    let (account, adoption) = init::adopt(&arguments.folder, &Config::new(flavor, arguments.nls))?;
    if arguments.demo {
        crate::tcl::demo::fill(&account)?;
    }
    let mut terminal = Terminal::open();
    terminal.write_line(format!(
        "{} is an account of flavor {}.",
        account.path.display(),
        account.config.flavor.name()
    ))?;
    for paragraph in crate::tcl::adoption::report(&account, &adoption)? {
        terminal.write_paragraph(&paragraph)?;
    }
    terminal.write_line(format!("Log in with: uvsh --account '{}'", arguments.folder.display()))?;
    terminal.flush().map(|()| Outcome::Done)
}
