//! The 256 print units: their settings, their open jobs, and where a job goes when it is closed.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use bstr::ByteSlice;

use super::Session;
use super::printing::Channel;
use crate::account::{Account, user_name};
use crate::error::{Error, Result, Unwind, fail};
use crate::flavor::{Switch, Switches};
use crate::spool::FORM_FEED;
use crate::spool::layout::{Layout, PageSize, Paper};
use crate::spool::queue::{OpenJob, Queue};
use crate::spool::settings::{MODE_HOLD_FILE, MODE_QUEUE, Numbering, Settings};
use crate::terminal::signals;
use crate::value::FM;
use crate::value::display::visible;

pub const HOLD_FILE: &[u8] = b"&HOLD&";
pub const DEFAULT_HOLD_ID: &[u8] = b"P#0000";

#[derive(Default)]
pub(super) struct Unit {
    settings: Settings,
    layout: Layout,
    job: Option<OpenJob>,
    /// How deep the sentence was that first used the unit; the job ends with that sentence.
    used_at: Option<usize>,
    /// The last job's number, or its id in `&HOLD&`.
    last_job: Vec<u8>,
}

pub(super) type Units = BTreeMap<u8, Unit>;

impl Unit {
    pub(super) fn ends_with_sentence(&self, depth: usize) -> bool {
        !self.settings.keep_open && self.used_at.is_some_and(|used_at| used_at >= depth)
    }
}

pub(super) struct JobPaper<'a> {
    job: &'a mut Option<OpenJob>,
    settings: &'a Settings,
    account: &'a Account,
    sentence: &'a [u8],
    port: usize,
}

impl Paper for JobPaper<'_> {
    fn size(&self) -> PageSize {
        let size = self.settings.size;
        if self.settings.paginate { size } else { PageSize { depth: 0, top: 0, bottom: 0, ..size } }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(open) = self.job else { return Ok(()) };
        open.write(bytes).inspect_err(|error| open.job.reason = format!("It is incomplete. {error}"))
    }

    /// The first page starts the job.
    fn turn(&mut self) -> Result<()> {
        if self.job.is_some() {
            return self.write(&[FORM_FEED]);
        }
        let name = if self.settings.banner.is_empty() { self.sentence } else { &self.settings.banner };
        let name: String = visible(name).chars().take(80).collect();
        *self.job = Some(self.account.print_queue()?.start(name, user_name().to_owned(), self.port, self.settings)?);
        Ok(())
    }
}

impl Session {
    /// A unit's settings, to read or change. They last until logout.
    pub fn unit_settings(&mut self, number: u8) -> &mut Settings {
        &mut self.units.entry(number).or_default().settings
    }

    /// Takes the device from every unit that has it, and says whether any did.
    pub fn unassign_device(&mut self, path: &Path) -> bool {
        self.units.values_mut().filter_map(|unit| unit.settings.device.take_if(|device| device == path)).count() > 0
    }

    /// The number of the unit's open job; else of its last one, or that job's id in `&HOLD&`; else nothing.
    pub fn last_job(&self, number: u8) -> Vec<u8> {
        match self.units.get(&number) {
            Some(Unit { job: Some(open), .. }) => open.job.number.to_string().into_bytes(),
            Some(unit) => unit.last_job.clone(),
            None => Vec::new(),
        }
    }

    /// The unit of this login that is writing a job.
    pub fn unit_of_job(&self, job: u64) -> Option<u8> {
        self.units
            .iter()
            .find(|(_, unit)| unit.job.as_ref().is_some_and(|open| open.job.number == job))
            .map(|(number, _)| *number)
    }

    pub fn has_open_job(&self, number: u8) -> bool {
        self.units.get(&number).is_some_and(|unit| unit.job.is_some())
    }

    pub(super) fn unit_paper(&mut self, number: u8) -> (&mut Layout, JobPaper<'_>) {
        let port = self.port();
        let unit = self.units.entry(number).or_default();
        unit.used_at.get_or_insert(self.depth);
        let (account, sentence) = (&self.account, &self.variables.sentence);
        (&mut unit.layout, JobPaper { job: &mut unit.job, settings: &unit.settings, account, sentence, port })
    }

    /// PRINTER CLOSE without a unit. A job that SETPTR's KEEP holds open stays open.
    pub fn close_printer(&mut self, switches: Switches) -> Result<()> {
        if switches.has(Switch::CloseAllUnits) {
            self.close_units(|unit| !unit.settings.keep_open)
        } else if self.unit_settings(0).keep_open {
            Ok(())
        } else {
            self.close_unit(0)
        }
    }

    /// Keeps the jobs that the sentence now ending was writing from being printed or filed as if they were whole.
    pub(super) fn hold_unfinished_jobs(&mut self, why: Unwind) {
        // OFF is a way to finish, and a hang-up is not.
        if why == Unwind::Logout && signals::check() != Err(Error::Unwind(why)) {
            return;
        }
        let units = self.units.values_mut().filter(|unit| unit.used_at.is_some_and(|used_at| used_at >= self.depth));
        for open in units.filter_map(|unit| unit.job.as_mut()) {
            open.job.reason = "It is incomplete, since its command was stopped.".into();
        }
    }

    pub fn close_all_units(&mut self) -> Result<()> {
        self.close_units(|_| true)
    }

    pub(super) fn close_units(&mut self, is_due: impl Fn(&Unit) -> bool) -> Result<()> {
        let due: Vec<u8> = self.units.iter().filter(|(_, unit)| is_due(unit)).map(|(number, _)| *number).collect();
        let closed: Vec<Result<()>> = due.into_iter().map(|number| self.close_unit(number)).collect();
        closed.into_iter().collect()
    }

    /// Ends the unit's job, if it has one, and sends it on its way. A job that cannot go stays held in the queue.
    pub fn close_unit(&mut self, number: u8) -> Result<()> {
        let ended = self.end_report(Channel::Unit(number));
        let unit = self.units.entry(number).or_default();
        unit.used_at = None;
        let Some(open) = unit.job.take() else { return ended };
        let settings = unit.settings.clone();
        let queue = self.account.print_queue()?;
        let mut job = queue.finish(open)?;
        ended?;
        if !job.reason.is_empty() {
            self.terminal.complain(format!("Print job {} is held. {}", job.number, job.reason));
            self.units.entry(number).or_default().last_job = job.number.to_string().into_bytes();
            return Ok(());
        }
        if settings.fortran || settings.line_numbers {
            queue.replace_text(job.number, &crate::spool::controls::apply(&queue.text(job.number)?, &settings))?;
        }
        let (name, sent) = match settings.mode {
            MODE_QUEUE if settings.hold => (job.number.to_string().into_bytes(), Ok(())),
            MODE_QUEUE => (job.number.to_string().into_bytes(), queue.release(job.number)),
            MODE_HOLD_FILE => {
                let id = hold_id(&queue, &settings)?;
                let filed = self.file_in_hold(&queue, job.number, &id);
                (id, filed)
            }
            _ => (job.number.to_string().into_bytes(), send_to_device(&queue, job.number, settings.device.as_deref())),
        };
        match sent {
            // Holding is what a machine without printers is meant to do, so only a person is told.
            Err(_) if settings.mode == MODE_QUEUE && !queue.has_printers() => {
                if self.terminal.is_interactive() || settings.inform {
                    self.terminal.write_line(format!("Print job {} is held in the spooler.", job.number))?;
                }
            }
            Err(error) => {
                job.reason = error.to_string();
                queue.update(&job)?;
                self.terminal.complain(format!("Print job {} is held. {error}", job.number));
            }
            Ok(()) if settings.inform => self.terminal.write_line(format!("Spooler Entry #{}", visible(&name)))?,
            Ok(()) => {}
        }
        self.units.entry(number).or_default().last_job = name;
        Ok(())
    }

    fn file_in_hold(&self, queue: &Queue, number: u64, id: &[u8]) -> Result<()> {
        let text = queue.text(number)?;
        let record = text.strip_suffix(b"\n").unwrap_or(&text).replace(b"\n", [FM]);
        self.files().open_or_create(HOLD_FILE)?.write(id, &record)?;
        queue.delete(number)
    }
}

fn hold_id(queue: &Queue, settings: &Settings) -> Result<Vec<u8>> {
    let name = if settings.banner.is_empty() { DEFAULT_HOLD_ID } else { &settings.banner };
    let number = match settings.numbering {
        Numbering::None => return Ok(name.to_vec()),
        Numbering::EachJob => queue.draw_number("hold")?,
        Numbering::Fixed(number) => number,
    };
    Ok([name, format!("_{number:04}").as_bytes()].concat())
}

fn send_to_device(queue: &Queue, number: u64, device: Option<&Path>) -> Result<()> {
    let Some(path) = device else { fail!(NotFound, "Its unit has no device: use ASSIGN, or SETPTR's DEVICE option.") };
    let text = queue.text(number)?;
    let opened = std::fs::File::options().append(true).create(true).open(path);
    opened.and_then(|mut device| device.write_all(&text)).map_err(|cause| Error::io("write", path, &cause))?;
    queue.delete(number)
}
