//! Phantoms: logins that run one sentence in the background, with their output in `&PH&`.

use std::io::{ErrorKind, Seek};
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};

use crate::account::Account;
use crate::conv::calendar::Moment;
use crate::error::{Error, Result, Unwind, cause_of, fail, failure};
use crate::session::printing::Channel;
use crate::session::{Outcome, Session};
use crate::store::{Directory, sharing};
use crate::tcl::arguments::Arguments;
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::tcl::verbs::voc_lists::print_table;
use crate::tcl::{Tcl, login};
use crate::terminal::Terminal;
use crate::value::display::{truncate, visible};

const LONGEST_VERB_IN_ID: usize = 64;

pub const VERBS: &[Verb] = &[
    Verb {
        name: "PHANTOM",
        aliases: &[],
        syntax: "[BRIEF] [SQUAWK] sentence",
        help: "Runs LOGIN and then the sentence in the background, in a login that outlives yours. Its output goes to \
               a record of &PH&, which SQUAWK names and BRIEF does without. Its only input is your stacked DATA.",
        examples: &["PHANTOM BASIC BP *"],
        run: start,
    },
    Verb {
        name: "JOBS",
        aliases: &[],
        syntax: "",
        help: "Lists the phantoms that this login started and that still run.",
        examples: &["JOBS"],
        run: list,
    },
    Verb {
        name: "NOTIFY",
        aliases: &[],
        syntax: "[ON|OFF]",
        help: "Whether the end of a phantom is reported before the next prompt. It starts on.",
        examples: &["NOTIFY OFF"],
        run: notify,
    },
];

fn notify(session: &mut Session, sentence: &Sentence) -> Result<()> {
    match Arguments::new(sentence)?.on_or_off()? {
        Some(on) => session.state::<Tcl>().login.phantoms.is_quiet = !on,
        None if session.state::<Tcl>().login.phantoms.is_quiet => session.terminal.write_line("NOTIFY is off.")?,
        None => session.terminal.write_line("NOTIFY is on.")?,
    }
    Ok(())
}

/// What a phantom reads from its standard input.
#[derive(Serialize, Deserialize)]
struct Orders {
    sentence: Vec<u8>,
    data: Vec<Vec<u8>>,
    /// Its record in `&PH&`, if it has one.
    #[serde(default)]
    output: Option<String>,
}

struct Job {
    process: Child,
    sentence: Vec<u8>,
    output: String,
    started: Moment,
}

#[derive(Default)]
pub struct Jobs {
    running: Vec<Job>,
    ended: Vec<String>,
    is_quiet: bool,
}

impl Jobs {
    fn reap(&mut self) {
        self.running.retain_mut(|job| {
            let Ok(Some(status)) = job.process.try_wait() else { return true };
            let how = if status.success() { "Done" } else { "Failed" };
            self.ended
                .extend((!self.is_quiet).then(|| format!("[{}] {how}: {}", job.process.id(), visible(&job.sentence))));
            false
        });
    }
}

static IS_PHANTOM: AtomicBool = AtomicBool::new(false);

pub(super) fn is_this_process() -> bool {
    IS_PHANTOM.load(Ordering::Relaxed)
}

pub(super) fn report_ended(session: &mut Session) -> Result<()> {
    session.state::<Tcl>().login.phantoms.reap();
    std::mem::take(&mut session.state::<Tcl>().login.phantoms.ended)
        .iter()
        .try_for_each(|line| session.terminal.write_line(line))
}

/// Creates the record `verb_time_date`, with a later time if another phantom has that one.
fn create_output(session: &Session, verb: &[u8], started: Moment) -> Result<(std::fs::File, String)> {
    let folder = Directory::open(session.files().open_or_create(b"&PH&")?.path())?;
    let mut second = started.second;
    loop {
        let id = format!("{}_{second}_{}", visible(truncate(verb, LONGEST_VERB_IN_ID)), started.day);
        let path = folder.place_for(id.as_bytes())?;
        match std::fs::File::options().append(true).create_new(true).open(&path) {
            Ok(file) => {
                sharing::share(&file, &path).map_err(|cause| Error::io("create", &path, &cause))?;
                return Ok((file, id));
            }
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => second += 1,
            Err(cause) => return Err(Error::io("create", &path, &cause)),
        }
    }
}

fn spawn(session: &Session, orders: &Orders, output: Option<std::fs::File>) -> std::io::Result<Child> {
    let mut input = tempfile::tempfile()?;
    serde_json::to_writer(std::io::BufWriter::new(&input), orders)?;
    input.rewind()?;
    let output = output.map_or_else(|| std::fs::File::options().write(true).open("/dev/null"), Ok)?;
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("phantom").arg(&session.account.path).stdin(input).stdout(output.try_clone()?).stderr(output);
    if let Some(password) = &session.password {
        command.env("UVSH_PASSWORD", <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(password));
    }
    command.spawn()
}

fn start(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut rest = Sentence::new(sentence.rest());
    let (mut brief, mut squawk) = (false, false);
    loop {
        match &rest.verb().to_ascii_uppercase()[..] {
            b"BRIEF" => brief = true,
            b"SQUAWK" => squawk = true,
            b"" => fail!(Invalid, "PHANTOM needs a sentence to run. See HELP PHANTOM."),
            _ => break,
        }
        rest = Sentence::new(rest.rest());
    }
    let started = Moment::now();
    let (file, output): (Option<std::fs::File>, Option<String>) =
        (!brief).then(|| create_output(session, rest.verb(), started)).transpose()?.unzip();
    let orders =
        Orders { sentence: rest.text.to_vec(), data: session.data.drain(..).collect(), output: output.clone() };
    let process =
        spawn(session, &orders, file).map_err(|cause| failure!(Io, "Cannot start a phantom: {}.", cause_of(&cause)))?;
    let (pid, output) = (process.id(), output.unwrap_or_default());
    let jobs = &mut session.state::<Tcl>().login.phantoms;
    jobs.reap();
    jobs.running.push(Job { process, sentence: orders.sentence, output: output.clone(), started });
    session.variables.system_return_code = pid.into();
    session.terminal.write_line(format!("Phantom process started with process ID {pid}."))?;
    if squawk && !brief { session.terminal.write_line(format!("Its output is \"{output}\" in &PH&.")) } else { Ok(()) }
}

fn list(session: &mut Session, _: &Sentence) -> Result<()> {
    let jobs = &mut session.state::<Tcl>().login.phantoms;
    jobs.reap();
    let row =
        |job: &Job| [job.process.id().to_string(), job.started.to_string(), job.output.clone(), visible(&job.sentence)];
    let rows: Vec<[String; 4]> = [["Pid", "Started", "Output", "Sentence"].map(String::from)]
        .into_iter()
        .chain(jobs.running.iter().map(row))
        .collect();
    if rows.len() == 1 {
        session.terminal.write_line("No phantoms are running.")
    } else {
        print_table(session, Channel::Screen, &rows)
    }
}

/// The life of a phantom process.
pub fn run(account: Account) -> Result<Outcome> {
    // In a session of its own, it gets no break key or hang-up from its parent's terminal.
    let _ = rustix::process::setsid();
    IS_PHANTOM.store(true, Ordering::Relaxed);
    let orders: Orders = serde_json::from_reader(std::io::stdin().lock())
        .map_err(|_| failure!(Invalid, "Only the PHANTOM verb starts a phantom."))?;
    login::with_terminal(account, Terminal::phantom(), |session| {
        session.variables.phantom_output = orders.output.unwrap_or_default().into_bytes();
        // LOGIN runs apart from the sentence, so that it cannot take the DATA.
        if let Some(entry) = login::login_entry(session)?
            && session.execute_command(&entry) == Err(Error::Unwind(Unwind::Logout))
        {
            return Ok(Outcome::Done);
        }
        session.data = orders.data.into();
        login::run_sentences(session, &[orders.sentence])
    })
}
