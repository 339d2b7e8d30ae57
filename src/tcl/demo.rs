//! Makes the DEMO account: unpacks its text, loads its data, and runs the SETUP paragraph that compiles its programs.

use std::fs::{self, File};
use std::path::Path;

use super::Tcl;
use crate::account::config::Config;
use crate::account::files::Part;
use crate::account::{Account, demo, init, registry};
use crate::error::{Error, Result, fail};
use crate::session::{Outcome, Session};
use crate::store::FileType;
use crate::terminal::Terminal;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

pub const NAME: &str = "DEMO";

/// The user's DEMO, made on first use. Making it is finished at the next use if it is cut short.
pub fn account() -> Result<Account> {
    let home = registry::home()?;
    let (folder, unfinished) = (home.join(NAME), home.join("DEMO.unfinished"));
    let is_ready = || Account::is_at(&folder) && !unfinished.exists();
    if !is_ready() {
        let lock =
            || fs::create_dir_all(&home).and_then(|()| File::open(&home)).and_then(|home| home.lock().map(|()| home));
        let _only_maker = lock().map_err(|cause| Error::io("use", &home, &cause))?;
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
    let mut session = Session::log_in(account.clone(), Terminal::detached(), &Tcl)?;
    let seed = session.files().open(Part::Data, b"SEED")?;
    for name in seed.ids()? {
        if session.files().find(Part::Data, &name)?.is_none() {
            session.files().create(&name, FileType::DYNAMIC)?;
        }
        load(&mut session, &name, &seed.read(&name)?.unwrap_or_default())?;
    }
    session.terminal.begin_capture();
    if session.execute(b"SETUP") != Ok(Outcome::Done) {
        let said: Vec<String> = dynamic::fields(&session.terminal.end_capture()).map(visible).collect();
        fail!(Io, "Cannot set up {}: {}", account.name, said[said.len().saturating_sub(2)..].join(" "));
    }
    Ok(())
}

/// Fills an empty file. A row is an id and fields parted by `|`, with `,` between values. The first row gives each
/// column's input conversion.
fn load(session: &mut Session, name: &[u8], rows: &[u8]) -> Result<()> {
    let file = session.files().open(Part::Data, name)?;
    if file.count()? > 0 {
        return Ok(());
    }
    let mut batch = file.batch();
    for row in dynamic::fields(rows).skip(1) {
        let mut fields = Vec::new();
        for (column, code) in dynamic::parts(row, b'|').zip(dynamic::parts(dynamic::field(rows, 1), b'|')) {
            let values = dynamic::parts(column, b',').map(|value| Ok(session.iconv(value, code)?.0));
            fields.push(dynamic::join(values.collect::<Result<Vec<Vec<u8>>>>()?, VM));
        }
        if let Some((id, record)) = fields.split_first() {
            batch.write(id, &dynamic::join(record, FM))?;
        }
    }
    Ok(batch.flush()?)
}
