//! Printers: named destinations, kept in one TOML file. A job's name and form are data; no shell sees them.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::FORM_FEED;
use super::pages::Pages;
use super::queue::Job;
use crate::conv::Direction;
use crate::conv::map::Map;
use crate::error::{Error, Result, cause_of, fail, failure};
use crate::store::write_atomically;
use crate::terminal::signals;
use crate::value::display::with_signs;

const FORMAT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Destination {
    /// A program and its arguments, which reads the job on standard input.
    Command(Vec<String>),
    /// The same, but it reads the job as a PDF.
    PdfCommand(Vec<String>),
    /// Each job becomes a text file here.
    Folder(PathBuf),
    /// Each job becomes a PDF here.
    PdfFolder(PathBuf),
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Printers {
    format: u32,
    pub default: Option<String>,
    #[serde(default)]
    pub printers: BTreeMap<String, Destination>,
}

impl Printers {
    pub fn read(path: &Path) -> Result<Printers> {
        let text = match std::fs::read_to_string(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Printers::default()),
            read => read.map_err(|cause| Error::io("read", path, &cause))?,
        };
        let printers: Printers = toml::from_str(&text)
            .map_err(|error| failure!(Damaged, "{} is damaged: {}", path.display(), error.message()))?;
        if printers.format > FORMAT {
            fail!(Unsupported, "{} was written by a newer uvsh.", path.display());
        }
        Ok(printers)
    }

    pub fn write(mut self, path: &Path) -> Result<()> {
        self.format = FORMAT;
        let text = toml::to_string(&self).map_err(|error| failure!(Io, "Cannot store the printers: {error}."))?;
        Ok(write_atomically(path, text.as_bytes())?)
    }

    /// The printer of that name; the empty name is the default printer.
    pub fn find(&self, name: &str) -> Result<&Destination> {
        let Some(name) = Some(name).filter(|name| !name.is_empty()).or(self.default.as_deref()) else {
            fail!(NotFound, "No printer is set up: see HELP DEFINE.PRINTER.");
        };
        self.printers.get(name).ok_or_else(|| failure!(NotFound, "There is no printer \"{name}\"."))
    }
}

impl Destination {
    pub fn deliver(&self, job: &Job, text: &[u8]) -> Result<()> {
        let paper = finished_copies(job, &chosen_pages(job, text)?);
        match self {
            Destination::Command(words) => run(words, job, &mapped(job, paper)),
            Destination::PdfCommand(words) => run(words, job, &super::pdf::render(&Pages::of_job(paper, job))),
            Destination::Folder(folder) => Ok(write_atomically(&free_path(folder, job, "txt"), &mapped(job, paper))?),
            Destination::PdfFolder(folder) => Pages::of_job(paper, job).export(&free_path(folder, job, "pdf")),
        }
    }
}

impl std::fmt::Display for Destination {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Destination::Command(words) => write!(out, "COMMAND {}", words.join(" ")),
            Destination::PdfCommand(words) => write!(out, "PDF.COMMAND {}", words.join(" ")),
            Destination::Folder(folder) => write!(out, "FOLDER {}", folder.display()),
            Destination::PdfFolder(folder) => write!(out, "PDF {}", folder.display()),
        }
    }
}

fn chosen_pages(job: &Job, text: &[u8]) -> Result<Vec<u8>> {
    if job.first_page.or(job.last_page).is_none() {
        return Ok(text.to_vec());
    }
    let (first, last) = (job.first_page.unwrap_or(1) as usize, job.last_page.unwrap_or(u32::MAX) as usize);
    let chosen = Pages::of_job(text.to_vec(), job).between(first, last);
    chosen.ok_or_else(|| failure!(Invalid, "It has no page between STARTPAGE and ENDPAGE."))
}

/// The text in the job's character map, if it has one.
fn mapped(job: &Job, text: Vec<u8>) -> Vec<u8> {
    let Some(map) = Map::named(job.map.as_bytes()).filter(|_| job.map != "NONE") else { return text };
    let mut converted = Vec::with_capacity(text.len());
    map.convert(Direction::Output, with_signs(&text).as_bytes(), &mut converted);
    converted
}

/// The banner page, each copy, and the last form feed.
fn finished_copies(job: &Job, text: &[u8]) -> Vec<u8> {
    let mut paper = Vec::new();
    if job.banner_page {
        paper.extend(format!("\n\n    {}\n\n    Job {} for {}\n\x0C", job.name, job.number, job.user).bytes());
    }
    for copy in 1..=job.copies {
        paper.extend_from_slice(text);
        if copy < job.copies || job.final_eject {
            paper.push(FORM_FEED);
        }
    }
    paper
}

/// Accounts number their jobs apart and may share a folder, so a name can be taken.
fn free_path(folder: &Path, job: &Job, extension: &str) -> PathBuf {
    let name: String = job.name.chars().take(60).map(|sign| if sign.is_alphanumeric() { sign } else { '_' }).collect();
    let mut path = folder.join(format!("{:04}-{name}.{extension}", job.number));
    for attempt in 2.. {
        if !path.exists() {
            break;
        }
        path = folder.join(format!("{:04}-{name}-{attempt}.{extension}", job.number));
    }
    path
}

fn run(words: &[String], job: &Job, paper: &[u8]) -> Result<()> {
    let Some((program, arguments)) = words.split_first() else { fail!(Invalid, "The printer's command is empty.") };
    let broken = |cause: std::io::Error| failure!(Io, "Cannot run {program}: {}.", cause_of(&cause));
    // Files instead of pipes: a command that reads nothing, or says a lot, cannot block us.
    let mut input = tempfile::tempfile().map_err(broken)?;
    let mut complaints = tempfile::tempfile().map_err(broken)?;
    input.write_all(paper).and_then(|()| input.rewind()).map_err(broken)?;
    let mut child = Command::new(program)
        .args(arguments)
        .envs([("UVSH_JOB", &job.number.to_string()), ("UVSH_JOB_NAME", &job.name), ("UVSH_JOB_FORM", &job.form)])
        .envs([("UVSH_JOB_WIDTH", job.width.to_string()), ("UVSH_JOB_DEPTH", job.depth.to_string())])
        .env("UVSH_JOB_OPTIONS", &job.user_options)
        .stdin(input)
        .stdout(Stdio::null())
        .stderr(complaints.try_clone().map_err(broken)?)
        .spawn()
        .map_err(broken)?;
    let status = loop {
        if let Some(status) = child.try_wait().map_err(broken)? {
            break status;
        }
        if signals::check().is_err() {
            let _ = child.kill().and_then(|()| child.wait());
            fail!(Invalid, "{program} was interrupted.");
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    if status.success() {
        return Ok(());
    }
    let mut said = Vec::new();
    complaints.rewind().and_then(|()| complaints.take(400).read_to_end(&mut said)).map_err(broken)?;
    Err(Error::new(
        crate::error::ErrorKind::Io,
        format!("{program} ended with {status}. {}", said.trim_ascii().as_bstr()).trim_end().replace('\n', " "),
    ))
}
