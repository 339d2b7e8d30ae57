//! `uvsh verify`, which finds an account's faults and with `--repair` mends them; and `uvsh compact`.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::error::{Error, Result};
use crate::session::{Outcome, Session};
use crate::store::index::Index;
use crate::store::upkeep::{self, Stray};
use crate::store::{File, PATIENCE};
use crate::tcl::arguments::counted;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

const MOST_IDS_SHOWN: usize = 5;
const HINT: &str = "\"uvsh verify --repair\"";

struct Inspection<'a> {
    session: &'a mut Session,
    repairs: bool,
    /// The database has been rebuilt, without the entries of its indexes.
    is_salvaged: bool,
    faults: Vec<String>,
    mended: usize,
}

pub fn verify(session: &mut Session, repairs: bool) -> Result<Outcome> {
    let is_salvaged = repairs && session.store.salvage()?;
    let mut inspection = Inspection { session, repairs, is_salvaged, faults: Vec::new(), mended: is_salvaged.into() };
    inspection.check_database()?;
    let account = inspection.session.account.path.clone();
    for path in [upkeep::hashed_files(&account), upkeep::postgres_files(&account)].concat() {
        inspection.noting_failure(|inspection| inspection.check_file(&path))?;
    }
    inspection.noting_failure(Inspection::check_strays)?;
    inspection.check_findings()?;
    let Inspection { session, faults, mended, .. } = inspection;
    faults.iter().for_each(|fault| session.terminal.complain(fault));
    match (faults.is_empty(), mended) {
        (false, _) => Ok(Outcome::Failed),
        (true, 0) => session.terminal.write_line("No faults were found.").map(|()| Outcome::Done),
        (true, _) => session.terminal.write_line("No faults are left.").map(|()| Outcome::Done),
    }
}

pub fn compact(session: &mut Session) -> Result<Outcome> {
    let [before, after] = session.store.compact()?.map(|bytes| bytes.div_ceil(1024));
    session
        .terminal
        .write_line(format!("The database took {before} KB, and now takes {after} KB."))
        .map(|()| Outcome::Done)
}

impl Inspection<'_> {
    /// A part that cannot be checked is a fault, and the others are still checked.
    fn noting_failure(&mut self, check: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match check(self) {
            Err(Error::Failed(failure)) => self.faults.push(failure.message),
            other => other?,
        }
        Ok(())
    }

    fn report_mended(&mut self, what: String) -> Result<()> {
        self.mended += 1;
        self.session.terminal.write_line(what)
    }

    fn check_database(&mut self) -> Result<()> {
        let findings = self.session.store.check_database()?;
        self.faults.extend(findings.iter().map(|finding| format!("The database is damaged: {finding}")));
        if !findings.is_empty() {
            self.faults.push(format!("{HINT} keeps what can still be read."));
        }
        if self.repairs { Ok(self.session.store.sweep_account()?) } else { Ok(()) }
    }

    fn check_file(&mut self, path: &Path) -> Result<()> {
        let file = self.session.store.open(path)?;
        if file.distributed().is_some() {
            return self.session.terminal.write_line(format!(
                "{}: {}",
                file.name(),
                counted(file.holders().len(), "part")
            ));
        }
        let (mut line, indexes) = (format!("{}: {}", file.name(), counted(file.count()?, "record")), file.indexes()?);
        for Index { definition, is_built, .. } in indexes.iter() {
            let state = if *is_built || self.is_salvaged { "" } else { " (not built)" };
            line += &format!(", index {}{state}", visible(&definition.name));
        }
        self.session.terminal.write_line(line)?;
        indexes.iter().try_for_each(|index| self.noting_failure(|inspection| inspection.check_index(&file, index)))
    }

    fn check_index(&mut self, file: &File, index: &Index) -> Result<()> {
        signals::check()?;
        let (name, file_name) = (visible(&index.definition.name), file.name());
        let wrong = if index.is_built { file.check_index(index)? } else { Vec::new() };
        if self.repairs && (!wrong.is_empty() || self.is_salvaged && !index.is_built) {
            file.build_index(index, &mut signals::check)?;
            return self.report_mended(format!("The index {name} of {file_name} was built again."));
        } else if !wrong.is_empty() {
            let ids: Vec<_> = wrong.iter().take(MOST_IDS_SHOWN).map(|id| visible(id)).collect();
            let (count, ids) = (counted(wrong.len(), "record"), ids.join(", "));
            self.faults.push(format!(
                "The index {name} of {file_name} is wrong for {count} ({ids}). BUILD.INDEX {file_name} {name} mends it."
            ));
        }
        Ok(())
    }

    fn check_strays(&mut self) -> Result<()> {
        for stray in self.session.store.strays()? {
            let count = counted(stray.records as usize, "record");
            if self.repairs {
                let name = self.give_a_file(&stray)?;
                self.report_mended(format!("{name} is a file again, with {count}. DELETE.FILE removes it."))?;
            } else {
                let file = stray.path.map_or("a file".into(), |path| path.display().to_string());
                self.faults
                    .push(format!("The database holds {count} of {file}, which has gone. {HINT} brings it back."));
            }
        }
        Ok(())
    }

    /// Gives the file's path from the account, which is also its name if the VOC has that free.
    fn give_a_file(&mut self, stray: &Stray) -> Result<String> {
        let path = self.session.store.adopt(stray)?;
        let name = path.strip_prefix(&self.session.account.path).unwrap_or(&path).as_os_str().as_bytes();
        if self.session.voc.read(name)?.is_none() {
            self.session.voc.put(name, Some(&dynamic::join([b"F", name], FM)), PATIENCE)?;
        }
        Ok(visible(name))
    }

    /// What was lost is a fault until a repair has named it.
    fn check_findings(&mut self) -> Result<()> {
        let findings = self.session.store.findings()?;
        for finding in &findings {
            if finding.is_loss {
                self.faults.push(finding.text.clone());
            } else {
                self.session.terminal.write_line(&finding.text)?;
            }
        }
        if findings.iter().any(|finding| finding.is_loss) {
            let (done, to_do) = ("Only a backup has what was lost. It is not reported again.", "clears this report.");
            self.faults.push(if self.repairs { done.into() } else { format!("{HINT} {to_do}") });
        }
        if self.repairs { Ok(self.session.store.acknowledge_findings()?) } else { Ok(()) }
    }
}
