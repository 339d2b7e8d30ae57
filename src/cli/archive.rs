//! `uvsh backup` and `uvsh restore`, and the arguments of `uvsh verify` and `uvsh compact`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::verify;
use crate::account::{Account, registry};
use crate::error::{Error, Result, fail};
use crate::session::{Outcome, Session};
use crate::store::logins;
use crate::store::upkeep::{self, Snapshot, archive};
use crate::tcl::arguments::counted;
use crate::tcl::login;
use crate::terminal::{Terminal, signals};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write an account to one archive, as it is at one moment, while others go on working
    #[command(allow_missing_positional = true)]
    Backup {
        /// The account; by default the current folder
        #[arg(value_name = "NAME|DIR")]
        account: Option<OsString>,
        /// The archive to write, a tar file
        archive: PathBuf,
        /// Replace the archive if it exists
        #[arg(long)]
        force: bool,
        /// Include the records of files in PostgreSQL, which a restore then makes hashed files
        #[arg(long)]
        postgres: bool,
    },
    /// Make an account from an archive
    Restore {
        archive: PathBuf,
        /// The new account's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// If the folder is in use as an account, move that to DIR.before-restore
        #[arg(long)]
        force: bool,
    },
    /// Check an account's database, and every index against its records
    Verify {
        /// The account; by default the current folder
        #[arg(value_name = "NAME|DIR")]
        account: Option<OsString>,
        /// Mend what can be mended, and name what is lost
        #[arg(long)]
        repair: bool,
    },
    /// Give the room of deleted records and files back to the disk
    Compact {
        /// The account; by default the current folder
        #[arg(value_name = "NAME|DIR")]
        account: Option<OsString>,
    },
}

pub fn run(command: Command) -> Result<Outcome> {
    let find =
        |account: Option<OsString>| account.as_deref().map_or_else(|| Account::open(Path::new(".")), registry::find);
    match command {
        Command::Backup { archive, force: false, .. } if archive.symlink_metadata().is_ok() => {
            fail!(Exists, "{} exists already; --force replaces it.", archive.display())
        }
        Command::Backup { account, archive, postgres, .. } => {
            login::with_login(find(account)?, |session| back_up(session, &archive, postgres))
        }
        Command::Restore { folder, force: false, .. } if is_occupied(&folder) => {
            fail!(Exists, "{} is not empty. Name a new folder, or give --force to move it aside.", folder.display())
        }
        Command::Restore { archive, folder, .. } => restore(&archive, &folder),
        Command::Verify { account, repair } => {
            login::with_login(find(account)?, |session| verify::verify(session, repair))
        }
        Command::Compact { account } => login::with_login(find(account)?, verify::compact),
    }
}

fn back_up(session: &mut Session, path: &Path, takes_server: bool) -> Result<Outcome> {
    let archive = std::path::absolute(path).map_err(|cause| Error::io("write", path, &cause))?;
    session.terminal.progress("Copying the database", 0, None);
    let snapshot = Snapshot::take(&session.store, &archive.with_file_name("."), takes_server)?;
    if archive.exists() && session.store.findings()?.iter().any(|finding| finding.is_loss) {
        let (name, path) = (&session.account.name, path.display());
        fail!(Damaged, "{name} has lost records that {path} may hold, so that was kept. See \"uvsh verify\".");
    }
    let files = archive::write(&snapshot, &archive, &mut |done| {
        session.terminal.progress("Saving", done, Some(snapshot.items.len()));
        signals::check()
    })?;
    session.terminal.end_progress();
    let line = format!(
        "{} was saved in {}: {}.",
        session.account.name,
        path.display(),
        counted(files, "operating-system file")
    );
    session.terminal.write_line(line)?;
    if let Some(names) = postgres_names(&session.account.path).filter(|_| !takes_server) {
        session.terminal.complain(format!(
            "Warning: the records of {names} are in PostgreSQL, and not in the archive. --postgres includes them."
        ));
    }
    Ok(Outcome::Done)
}

/// The account's files in PostgreSQL, if it has any.
fn postgres_names(account: &Path) -> Option<String> {
    let name = |path: &PathBuf| path.strip_prefix(account).unwrap_or(path).display().to_string();
    let names: Vec<String> = upkeep::postgres_files(account).iter().map(name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

fn is_occupied(folder: &Path) -> bool {
    std::fs::read_dir(folder).map_or(folder.symlink_metadata().is_ok(), |mut entries| entries.next().is_some())
}

fn restore(path: &Path, folder: &Path) -> Result<Outcome> {
    let folder = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(folder))
        .map_err(|cause| Error::io("find", folder, &cause))?;
    let aside = is_occupied(&folder).then(|| folder.with_added_extension("before-restore"));
    if let Some(aside) = &aside {
        if !Account::is_at(&folder) {
            fail!(NotFound, "{} is not an account, so it is not replaced.", folder.display());
        } else if let Some(login) = logins::list(&[&folder]).first() {
            fail!(Locked, "{} is in use by {} on port {}.", folder.display(), login.user, login.port);
        } else if aside.symlink_metadata().is_ok() {
            fail!(Exists, "{} is in the way: move or delete it first.", aside.display());
        }
    }
    let unpacked = archive::read(path, folder.parent().unwrap_or(&folder))?;
    Account::open(unpacked.path())?;
    let rename = |from: &Path, to: &Path| std::fs::rename(from, to).map_err(|cause| Error::io("move", from, &cause));
    aside.iter().try_for_each(|aside| rename(&folder, aside))?;
    rename(unpacked.path(), &folder)?;
    registry::register(&Account::open(&folder)?)?;
    let mut terminal = Terminal::open();
    aside.iter().try_for_each(|aside| terminal.write_line(format!("The old account is now {}.", aside.display())))?;
    terminal.write_line(format!("{} was restored.", folder.display()))?;
    if let Some(names) = postgres_names(&folder) {
        terminal.complain(format!(
            "Warning: the records of {names} were not restored. They are those that the PostgreSQL server has now."
        ));
    }
    terminal.flush().map(|()| Outcome::Done)
}
