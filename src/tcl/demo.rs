//! Makes the DEMO account: unpacks its text, and runs the SETUP paragraph that builds the rest.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::Tcl;
use crate::account::config::Config;
use crate::account::{Account, demo, init, registry};
use crate::error::{Error, Result, fail};
use crate::session::{Outcome, Session};
use crate::terminal::Terminal;
use crate::value::display::visible;
use crate::value::dynamic;

pub const NAME: &str = "DEMO";

/// The user's DEMO, made on first use. Making it is finished at the next use if it is cut short.
pub fn account() -> Result<Account> {
    let home: PathBuf = registry::home()?;
    let (folder, unfinished): (PathBuf, PathBuf) = (home.join(NAME), home.join("DEMO.unfinished"));
    let is_ready = || Account::is_at(&folder) && !unfinished.exists();
    if !is_ready() {
        let lock =
            || fs::create_dir_all(&home).and_then(|()| File::open(&home)).and_then(|home| home.lock().map(|()| home));
        let _only_maker: File = lock().map_err(|cause| Error::io("use", &home, &cause))?;
        if !is_ready() {
            File::create(&unfinished).map_err(|cause| Error::io("create", &unfinished, &cause))?;
            fill(&if Account::is_at(&folder) {
                Account::open(&folder)?
            } else {
                init::create(&folder, &Config::default())?
            })?;
            fs::remove_file(&unfinished).map_err(|cause| Error::io("delete", &unfinished, &cause))?;
        }
    }
    Account::open(&folder)
}

/// The account named on the command line, else that of the current folder, else DEMO.
pub fn named_or_default(name: Option<&std::ffi::OsStr>) -> Result<Account> {
    match name {
        Some(name)
            if name.eq_ignore_ascii_case(NAME)
                && !Path::new(name).exists()
                && registry::folder_of(NAME.as_bytes())?.is_none() =>
        {
            account()
        }
        Some(name) => registry::find(name),
        None if Account::is_at(Path::new(".")) => Account::open(Path::new(".")),
        None => account(),
    }
}

/// Puts DEMO's files, programs and data into an account.
pub fn fill(account: &Account) -> Result<()> {
    demo::unpack(account)?;
    let mut session: Session = Session::log_in(account.clone(), Terminal::detached(), &Tcl)?;
    session.terminal.begin_capture();
    if session.execute(b"SETUP") != Ok(Outcome::Done) {
        let said: Vec<String> = dynamic::fields(&session.terminal.end_capture()).map(visible).collect();
        fail!("Cannot set up {}: {}", account.name, said[said.len().saturating_sub(2)..].join(" "));
    }
    Ok(())
}
