//! `uvsh backup`, `uvsh restore` and `uvsh verify`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::account::{Account, registry};
use crate::error::{Error, Failure, Result, fail};
use crate::session::{Outcome, Session};
use crate::store::index::Index;
use crate::store::{archive, logins, snapshot};
use crate::tcl::arguments::counted;
use crate::tcl::login;
use crate::terminal::{Terminal, signals};
use crate::value::display::visible;

const MOST_IDS_SHOWN: usize = 5;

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
    },
}

pub fn run(command: Command) -> Result<Outcome> {
    let find =
        |account: Option<OsString>| account.as_deref().map_or_else(|| Account::open(Path::new(".")), registry::find);
    match command {
        Command::Backup { archive, force: false, .. } if archive.symlink_metadata().is_ok() => {
            fail!(Exists, "{} exists already; --force replaces it.", archive.display())
        }
        Command::Backup { account, archive, .. } => {
            login::with_login(find(account)?, |session| back_up(session, &archive))
        }
        Command::Restore { folder, force: false, .. } if is_occupied(&folder) => {
            fail!(Exists, "{} is not empty. Name a new folder, or give --force to move it aside.", folder.display())
        }
        Command::Restore { archive, folder, .. } => restore(&archive, &folder),
        Command::Verify { account } => login::with_login(find(account)?, verify),
    }
}

fn back_up(session: &mut Session, path: &Path) -> Result<Outcome> {
    let copy = snapshot::take(&session.store)?;
    let files = archive::write(copy.path(), path, signals::check)?;
    let line = format!(
        "{} was saved in {}: {}.",
        session.account.name,
        path.display(),
        counted(files, "operating-system file")
    );
    session.terminal.write_line(line)?;
    if let Some(names) = postgres_names(copy.path()) {
        session.terminal.complain(format!(
            "Warning: the records of {names} are in PostgreSQL, and not in the archive. pg_dump saves them."
        ));
    }
    Ok(Outcome::Done)
}

/// The account's files in PostgreSQL, if it has any.
fn postgres_names(account: &Path) -> Option<String> {
    let name = |path: &PathBuf| path.strip_prefix(account).unwrap_or(path).display().to_string();
    let names: Vec<String> = snapshot::postgres_files(account).iter().map(name).collect();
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

fn verify(session: &mut Session) -> Result<Outcome> {
    let findings = snapshot::check_database(&session.store)?;
    let mut faults: Vec<String> =
        findings.iter().map(|finding| format!("The database is damaged: {finding}")).collect();
    for path in
        [snapshot::hashed_files(&session.account.path), snapshot::postgres_files(&session.account.path)].concat()
    {
        match verify_file(session, &path) {
            Ok(found) => faults.extend(found),
            Err(Error::Failed(Failure { message, .. })) => faults.push(message),
            Err(unwinding) => return Err(unwinding),
        }
    }
    if faults.is_empty() {
        return session.terminal.write_line("No faults were found.").map(|()| Outcome::Done);
    }
    faults.iter().for_each(|fault| session.terminal.complain(fault));
    Ok(Outcome::Failed)
}

fn verify_file(session: &mut Session, path: &Path) -> Result<Vec<String>> {
    let file = session.store.open(path)?;
    let mut faults = Vec::new();
    let mut line = format!("{}: {}", file.name(), counted(file.count()?, "record"));
    for index @ Index { definition, is_built, .. } in file.indexes()?.iter() {
        signals::check()?;
        let name = visible(&definition.name);
        line += &format!(", index {name}{}", if *is_built { "" } else { " (not built)" });
        let wrong = if *is_built { file.check_index(index)? } else { Vec::new() };
        if !wrong.is_empty() {
            let ids: Vec<String> = wrong.iter().take(MOST_IDS_SHOWN).map(|id| visible(id)).collect();
            let (file, count) = (file.name(), counted(wrong.len(), "record"));
            faults.push(format!(
                "The index {name} of {file} is wrong for {count} ({}). BUILD.INDEX {file} {name} mends it.",
                ids.join(", ")
            ));
        }
    }
    session.terminal.write_line(line).map(|()| faults)
}
