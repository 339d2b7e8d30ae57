//! What the spooler lists: the queue's jobs, and the reports that are kept in `&HOLD&`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::account::Account;
use crate::account::files::Part;
use crate::error::Result;
use crate::session::Session;
use crate::spool::listing::Listing;
use crate::spool::pages::Pages;
use crate::spool::queue::{Job, State};
use crate::store::{Directory, File, Records};
use crate::value::FM;
use crate::value::display::visible;

pub const HOLD_FILE: &[u8] = b"&HOLD&";
/// A report this young may still be growing.
const GROWING_SECONDS: i64 = 10;

#[derive(Clone, PartialEq)]
pub struct Report {
    pub id: Vec<u8>,
    pub bytes: u64,
    pub user: String,
    pub changed: i64,
}

#[derive(Clone, PartialEq)]
pub enum Entry {
    Job(Job),
    Report(Report),
}

impl Entry {
    pub fn title(&self) -> String {
        match self {
            Entry::Job(job) => format!("job {}", job.number),
            Entry::Report(report) => format!("report {}", visible(&report.id)),
        }
    }

    /// What the list is sorted by.
    pub fn made(&self) -> (i64, u64) {
        match self {
            Entry::Job(job) => (job.created, job.number),
            Entry::Report(report) => (report.changed, 0),
        }
    }

    pub fn pages(&self, session: &Session) -> Result<Pages> {
        match self {
            Entry::Job(job) => session.account.print_queue()?.pages(job),
            Entry::Report(report) => {
                Ok(Pages::new(hold_file(session)?.read(&report.id)?.unwrap_or_default().replace([FM], "\n"), 0))
            }
        }
    }
}

pub fn hold_file(session: &Session) -> Result<File> {
    session.files().open(Part::Data, HOLD_FILE)
}

#[derive(Default)]
pub struct Entries {
    jobs: Listing<Job>,
    reports: Listing<Report>,
    is_stale: bool,
    /// Newest first.
    pub all: Vec<Entry>,
}

impl Entries {
    pub fn held_jobs(&mut self, account: &Account) -> usize {
        self.is_stale |= account.print_queue().is_ok_and(|queue| queue.refresh(&mut self.jobs));
        self.jobs.items().filter(|job| job.state == State::Hold).count()
    }

    /// Says whether the list has changed.
    pub fn refresh(&mut self, session: &Session) -> bool {
        self.held_jobs(&session.account);
        let folder = hold_file(session).map_or_else(|_| PathBuf::new(), |file| file.path().to_owned());
        let is_growing = |report: &Report| jiff::Timestamp::now().as_second() - report.changed < GROWING_SECONDS;
        self.is_stale |= self.reports.refresh(&folder, None, |name| report_in(&folder, name), is_growing);
        if self.is_stale {
            self.all = self
                .jobs
                .items()
                .cloned()
                .map(Entry::Job)
                .chain(self.reports.items().cloned().map(Entry::Report))
                .collect();
            self.all.sort_by_cached_key(|entry| (std::cmp::Reverse(entry.made()), entry.title()));
        }
        std::mem::take(&mut self.is_stale)
    }
}

fn report_in(folder: &Path, name: &OsStr) -> Option<Report> {
    let facts =
        folder.join(name).metadata().ok().filter(|facts| facts.is_file() && !name.as_bytes().starts_with(b"."))?;
    let directory = Directory::open(folder).ok()?;
    let is_it = |id: &Vec<u8>| directory.record_path(id).file_name() == Some(name);
    let id = Some(name.as_bytes().to_vec()).filter(is_it).or_else(|| directory.ids().ok()?.into_iter().find(is_it))?;
    let owner = nix::unistd::User::from_uid(facts.uid().into()).ok().flatten();
    Some(Report {
        id,
        bytes: facts.len(),
        user: owner.map_or(facts.uid().to_string(), |user| user.name),
        changed: facts.mtime(),
    })
}
