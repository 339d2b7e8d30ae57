//! An account's print jobs: `N.job` describes job N, and `N.txt` is its text.
//!
//! Whoever writes or prints a job holds a kernel lock on its text, so a job whose login died shows as held.

use std::fs::{self, File};
use std::io::{BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::listing::Listing;
use super::pages::Pages;
use super::printers::Printers;
use super::settings::Settings;
use crate::error::{Error, Result, fail, failure};
use crate::store::{sharing, write_atomically};

const FORMAT: u32 = 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Still being written.
    Active,
    /// Deferred: prints when its time has come and a login looks at the queue.
    Wait,
    Hold,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            State::Active => "active",
            State::Wait => "wait",
            State::Hold => "hold",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Job {
    format: u32,
    pub number: u64,
    pub name: String,
    pub user: String,
    /// The port that made it, or 0 if that was not recorded.
    #[serde(default)]
    pub port: usize,
    /// Seconds since 1970.
    pub created: i64,
    pub state: State,
    /// Why the job is held, when nobody asked for that.
    pub reason: String,
    /// Empty for the default printer.
    pub printer: String,
    pub form: String,
    pub copies: u32,
    pub priority: u8,
    pub defer_until: Option<i64>,
    pub retain: bool,
    pub banner_page: bool,
    pub final_eject: bool,
    pub width: usize,
    pub depth: usize,
    /// The first and last page to print.
    #[serde(default)]
    pub first_page: Option<u32>,
    #[serde(default)]
    pub last_page: Option<u32>,
    #[serde(default)]
    pub user_options: String,
    /// The character map that the printer takes; empty for the bytes as they are.
    #[serde(default)]
    pub map: String,
    /// The size of the text.
    #[serde(skip)]
    pub bytes: u64,
}

/// A job that is being written.
pub struct OpenJob {
    pub job: Job,
    text: BufWriter<File>,
    path: PathBuf,
}

impl OpenJob {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.text.write_all(bytes).map_err(|cause| Error::io("write", &self.path, &cause))
    }
}

pub struct Queue {
    folder: PathBuf,
    printers_path: PathBuf,
}

impl Queue {
    pub fn new(folder: PathBuf, printers_path: PathBuf) -> Queue {
        Queue { folder, printers_path }
    }

    fn path(&self, number: u64, extension: &str) -> PathBuf {
        self.folder.join(format!("{number}.{extension}"))
    }

    /// The next number of the named series, from 1. No two logins get the same one.
    pub fn draw_number(&self, series: &str) -> Result<u64> {
        let path = self.folder.join(format!("{series}.last"));
        let draw = || -> std::io::Result<u64> {
            sharing::create_folders(&self.folder)?;
            let mut counter = sharing::open_or_create(File::options().read(true).write(true), &path)?;
            counter.lock()?;
            let mut last = String::new();
            counter.read_to_string(&mut last)?;
            let number = last.trim().parse::<u64>().unwrap_or(0).saturating_add(1);
            counter.write_all_at(format!("{number:<20}\n").as_bytes(), 0)?;
            Ok(number)
        };
        draw().map_err(|cause| Error::io("write", &path, &cause))
    }

    pub fn start(&self, name: String, user: String, port: usize, settings: &Settings) -> Result<OpenJob> {
        let (number, path, text) = loop {
            let number = self.draw_number("job")?;
            let path = self.path(number, "txt");
            match sharing::create_new(&path).and_then(|text| text.lock().map(|()| text)) {
                Ok(text) => break (number, path, text),
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                Err(cause) => return Err(Error::io("create", &path, &cause)),
            }
        };
        let job = Job {
            format: FORMAT,
            number,
            name,
            user,
            port,
            created: jiff::Timestamp::now().as_second(),
            state: State::Active,
            reason: String::new(),
            printer: settings.printer.clone(),
            form: settings.form.clone(),
            copies: settings.copies,
            priority: settings.priority,
            defer_until: settings.defer_until,
            retain: settings.retain,
            banner_page: settings.banner_page,
            final_eject: settings.final_eject,
            width: settings.size.width,
            depth: settings.size.depth,
            first_page: settings.pages[0],
            last_page: settings.pages[1],
            user_options: settings.user_options.clone(),
            map: settings.map.clone(),
            bytes: 0,
        };
        self.update(&job)?;
        Ok(OpenJob { job, text: BufWriter::with_capacity(32 * 1024, text), path })
    }

    /// Ends the writing and leaves the job held.
    pub fn finish(&self, mut open: OpenJob) -> Result<Job> {
        open.text.flush().map_err(|cause| Error::io("write", &open.path, &cause))?;
        open.job.state = State::Hold;
        self.update(&open.job)?;
        // A child that another thread is starting may share the descriptor for a moment.
        let _ = open.text.get_ref().unlock();
        Ok(open.job)
    }

    /// Stores a job's changed description.
    pub fn update(&self, job: &Job) -> Result<()> {
        let text = toml::to_string(job).map_err(|error| failure!(Io, "Cannot store the job: {error}."))?;
        Ok(write_atomically(&self.path(job.number, "job"), text.as_bytes())?)
    }

    /// Every job that can be read, oldest first.
    pub fn jobs(&self) -> Result<Vec<Job>> {
        let entries = match fs::read_dir(&self.folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            listed => listed.map_err(|cause| Error::io("list", &self.folder, &cause))?,
        };
        let number_of = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".job")?.parse::<u64>().ok();
        let mut jobs: Vec<Job> =
            entries.flatten().filter_map(number_of).filter_map(|number| self.job(number).ok()).collect();
        jobs.sort_by_key(|job| job.number);
        Ok(jobs)
    }

    /// Brings a listing of the jobs up to date, and says whether that changed it.
    pub fn refresh(&self, jobs: &mut Listing<Job>) -> bool {
        let read = |name: &std::ffi::OsStr| self.job(name.to_str()?.strip_suffix(".job")?.parse().ok()?).ok();
        jobs.refresh(&self.folder, Some(".job"), read, |job| job.state == State::Active)
    }

    pub fn job(&self, number: u64) -> Result<Job> {
        let path = self.path(number, "job");
        let stored = fs::read_to_string(&path).map_err(|cause| missing(number, &path, &cause))?;
        let mut job: Job = toml::from_str(&stored)
            .map_err(|error| failure!(Damaged, "{} is damaged: {}", path.display(), error.message()))?;
        if job.format > FORMAT {
            fail!(Unsupported, "Print job {number} was made by a newer uvsh.");
        }
        job.bytes = fs::metadata(self.path(number, "txt")).map_or(0, |text| text.len());
        if job.state == State::Active && self.claim(number).is_ok() {
            (job.state, job.reason) = (State::Hold, "Its login ended before the job was closed.".into());
        }
        Ok(job)
    }

    /// Locks a job against other logins until the result is dropped.
    fn claim(&self, number: u64) -> Result<File> {
        let path = self.path(number, "txt");
        let text = File::open(&path).map_err(|cause| missing(number, &path, &cause))?;
        text.try_lock().map_err(|_| failure!(Refused, "Print job {number} is still being written or printed."))?;
        Ok(text)
    }

    pub fn text(&self, number: u64) -> Result<Vec<u8>> {
        let path = self.path(number, "txt");
        fs::read(&path).map_err(|cause| missing(number, &path, &cause))
    }

    pub fn replace_text(&self, number: u64, text: &[u8]) -> Result<()> {
        Ok(write_atomically(&self.path(number, "txt"), text)?)
    }

    pub fn pages(&self, job: &Job) -> Result<Pages> {
        Ok(Pages::of_job(self.text(job.number)?, job))
    }

    pub fn hold(&self, number: u64) -> Result<()> {
        let job = self.job(number)?;
        let _claim = self.claim(number)?;
        self.update(&Job { state: State::Hold, reason: String::new(), ..job })
    }

    /// Prints a job now or, if it is deferred, lets it wait for its time.
    pub fn release(&self, number: u64) -> Result<()> {
        let job = self.job(number)?;
        if job.defer_until.is_none_or(|time| time <= jiff::Timestamp::now().as_second()) {
            return self.print(number);
        }
        let _claim = self.claim(number)?;
        self.update(&Job { state: State::Wait, reason: String::new(), ..job })
    }

    /// Prints a job now, and deletes it unless it is retained. A failure leaves it held, with the reason.
    pub fn print(&self, number: u64) -> Result<()> {
        self.print_from(number, 0)
    }

    /// As `print`, leaving out the text before byte `start`.
    pub fn print_from(&self, number: u64, start: usize) -> Result<()> {
        let _claim = self.claim(number)?;
        let mut job = self.job(number)?;
        let text = self.text(number)?;
        let printed = Printers::read(&self.printers_path)
            .and_then(|printers| printers.find(&job.printer)?.deliver(&job, text.get(start..).unwrap_or_default()));
        if printed.is_ok() && !job.retain {
            return self.remove(number);
        }
        job.state = State::Hold;
        job.reason = printed.as_ref().map_or_else(Error::to_string, |()| "Printed and retained.".into());
        self.update(&job)?;
        printed
    }

    /// Prints the deferred jobs whose time has come, the lowest priority number first.
    pub fn print_due(&self) -> Result<()> {
        let mut waiting = self.jobs()?;
        waiting.retain(|job| job.state == State::Wait);
        waiting.sort_by_key(|job| job.priority);
        for job in waiting {
            // A failure stays with its job as the reason.
            let _ = self.release(job.number);
        }
        Ok(())
    }

    pub fn has_printers(&self) -> bool {
        !Printers::read(&self.printers_path).is_ok_and(|known| known.printers.is_empty())
    }

    pub fn delete(&self, number: u64) -> Result<()> {
        let _claim = self.claim(number)?;
        self.remove(number)
    }

    fn remove(&self, number: u64) -> Result<()> {
        [self.path(number, "job"), self.path(number, "txt")]
            .iter()
            .try_for_each(|path| fs::remove_file(path).map_err(|cause| Error::io("delete", path, &cause)))
    }
}

fn missing(number: u64, path: &Path, cause: &std::io::Error) -> Error {
    match cause.kind() {
        ErrorKind::NotFound => failure!(NotFound, "There is no print job {number}."),
        _ => Error::io("read", path, cause),
    }
}
