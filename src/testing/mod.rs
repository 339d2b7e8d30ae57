//! Runs users' tests: the programs named `*.TEST`, each in a throw-away copy of the account.

mod copy;
pub mod reports;

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use bstr::ByteSlice;
use copy::Copy;
use reports::Coverage;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::account::Account;
use crate::analysis::{Address, Language, Pattern, Project, Unit, Workspace};
use crate::basic::interface;
use crate::catalog;
use crate::error::{Error, Result, fail};
use crate::sandbox;
use crate::session::{Outcome, Session};
use crate::tcl::login;
use crate::tcl::sentence::as_word;
use crate::terminal::{Terminal, signals};
use crate::value::display::visible;

/// The sentences that the process in the sandbox is to run, a line for each.
const ORDERS: &str = "orders";
const OUTPUT: &str = "output";
/// Only the end of a failed test's output is kept.
const OUTPUT_BYTES: u64 = 16 << 10;

pub struct Test {
    pub address: Address,
    /// Why it failed; empty if it passed.
    pub failure: String,
    pub output: String,
    pub time: Duration,
}

/// An account, copied and compiled, with the tests that are to run.
pub struct Suite {
    master: Copy,
    password: Option<Vec<u8>>,
    pub tests: Vec<Address>,
    /// The errors of programs that do not compile, each with its record.
    pub broken: Vec<(Address, String)>,
    pub coverage: Option<Coverage>,
}

/// A part of `FILE/ID` in any letter case, with `*` for any text.
pub fn pattern(text: &str) -> Result<Pattern> {
    Pattern::new(&text.split('*').map(regex::escape).collect::<Vec<_>>().join(".*"), true)
}

impl Suite {
    pub fn prepare(session: &mut Session, pattern: &Pattern, counts_lines: bool) -> Result<Suite> {
        let (master, mut sentences) = Copy::of_live(session)?;
        let coverage = counts_lines.then(Coverage::default);
        let mut suite =
            Suite { master, password: session.password.clone(), tests: Vec::new(), broken: Vec::new(), coverage };
        let project = Project::of_account(Account::open(&suite.master.account())?)?;
        let workspace = project.workspace();
        workspace.each_program(&mut |unit| {
            let is_chosen = is_test(&unit.address) && pattern.find(unit.address.path().as_bytes()).is_some();
            suite.tests.extend(is_chosen.then(|| unit.address.clone()));
            sentences.extend(suite.refresh(&workspace, &unit)?);
            Ok(())
        })?;
        drop(workspace);
        drop(project);
        if !suite.tests.is_empty() {
            // What fails here is met again, and explained, by the test that needs it.
            suite.execute(&suite.master, &sentences, Duration::MAX)?;
        }
        Ok(suite)
    }

    /// The sentences that bring a program's object code and its catalog entries up to date.
    fn refresh(&mut self, workspace: &Workspace, unit: &Unit) -> Result<Vec<Vec<u8>>> {
        let Address { file, id, .. } = &unit.address;
        let objects = workspace.open(&catalog::object_file_name(file));
        let name = catalog::program_name(id);
        if unit.language == Language::Basic {
            let compiled = workspace.compile(unit);
            self.coverage.iter_mut().for_each(|coverage| coverage.add_program(&compiled));
            let errors: Vec<_> =
                compiled.diagnostics.iter().filter(|found| found.is_error()).map(ToString::to_string).collect();
            let old = objects.as_ref().and_then(|objects| interface::sources_of(&objects.read(name).ok()??));
            let is_current = old.is_some_and(|old| {
                let mut includes = old[1..].iter().filter_map(|old| Some((old, workspace.find(&old.file, &old.id)?)));
                old[0].text == unit.text && includes.all(|(old, now)| old.text == now.text)
            });
            if is_current && workspace.stale_copies(unit).is_empty() {
                return Ok(Vec::new());
            }
            self.broken.extend((!errors.is_empty()).then(|| (unit.address.clone(), errors.join("\n"))));
        }
        // No test may pass on the strength of old object code.
        objects.iter().try_for_each(|objects| objects.delete(name).map(drop))?;
        let mut sentences = vec![unit.address.sentence("BASIC")];
        for cataloged in workspace.stale_copies(unit) {
            sentences.push([b"DELETE.CATALOG ", &as_word(&cataloged)[..]].concat());
            sentences.push(crate::tcl::verbs::workbench::catalog_sentence(&unit.address, &cataloged));
        }
        Ok(sentences)
    }

    pub fn run(&mut self, address: &Address, patience: Duration) -> Result<Test> {
        let mut test =
            Test { address: address.clone(), failure: String::new(), output: String::new(), time: Duration::ZERO };
        if let Some((_, errors)) = self.broken.iter().find(|(broken, _)| broken == address) {
            return Ok(Test { failure: errors.clone(), ..test });
        }
        let (copy, started) = (self.master.duplicate()?, Instant::now());
        let read =
            |name: &str| String::from_utf8_lossy(&fs::read(copy.root().join(name)).unwrap_or_default()).into_owned();
        if self.coverage.is_some() {
            copy.write(sandbox::COVERAGE, b"")?;
        }
        let passed = self.execute(&copy, &[address.sentence("RUN")], patience)?;
        (test.time, test.output) = (started.elapsed(), end_of(&copy.root().join(OUTPUT)));
        test.failure = match (read(sandbox::FAILURES).trim_end(), passed) {
            ("", Some(true)) => String::new(),
            ("", Some(false)) => format!("{}: it ended with an error", address.path()),
            ("", None) => {
                format!("{}: it was stopped after {} s; --timeout allows more", address.path(), patience.as_secs())
            }
            (assertions, _) => assertions.to_owned(),
        };
        self.coverage.iter_mut().for_each(|coverage| coverage.add_counts(&read(sandbox::COVERAGE)));
        Ok(test)
    }

    /// Says whether all went well, or gives `None` if the time ran out.
    fn execute(&self, copy: &Copy, sentences: &[Vec<u8>], patience: Duration) -> Result<Option<bool>> {
        copy.write(ORDERS, &bstr::join("\n", sentences))?;
        let start = || {
            let output = fs::File::create(copy.root().join(OUTPUT))?;
            let mut command = Command::new(std::env::current_exe()?);
            command.arg("sandboxed").arg(copy.account()).arg(copy.root().join(ORDERS)).current_dir(copy.account());
            command.env(sandbox::VARIABLE, copy.root()).env("UVSH_HOME", copy.home()).env("TMPDIR", copy.root());
            command.envs(self.password.iter().map(|password| ("UVSH_PASSWORD", password.to_os_str_lossy())));
            command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output).process_group(0).spawn()
        };
        let (mut child, started) =
            (start().map_err(|cause| Error::io("start a test in", copy.root(), &cause))?, Instant::now());
        let ended = loop {
            match (child.try_wait(), signals::wait(None, Some(Instant::now() + Duration::from_millis(3)))) {
                (Ok(Some(status)), _) => return Ok(Some(status.success())),
                (_, Err(broken)) => break Err(broken),
                _ if started.elapsed() > patience => break Ok(None),
                _ => {}
            }
        };
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        let _ = child.wait();
        ended
    }
}

fn is_test(address: &Address) -> bool {
    catalog::program_name(&address.id).to_ascii_uppercase().ends_with(b".TEST")
}

fn end_of(path: &Path) -> String {
    let read = || -> std::io::Result<Vec<u8>> {
        use std::io::{Read, Seek};
        let (mut file, mut end) = (fs::File::open(path)?, Vec::new());
        file.seek(std::io::SeekFrom::Start(file.metadata()?.len().saturating_sub(OUTPUT_BYTES)))?;
        file.read_to_end(&mut end).map(|_| end)
    };
    read().unwrap_or_default().lines().map(|line| visible(line) + "\n").collect()
}

/// The life of the process in the sandbox.
pub fn run_sandboxed(account: &Path, orders: &Path) -> Result<Outcome> {
    let Some(sandbox) = sandbox::current() else { fail!(Invalid, "Only uvsh test starts this.") };
    if !sandbox.confine() {
        eprintln!("This system cannot confine a test, so SH is free to write anywhere.");
    }
    let orders = fs::read(orders).map_err(|cause| Error::io("read", orders, &cause))?;
    login::with_terminal(Account::open(account)?, Terminal::phantom(), |session| {
        login::run_sentences(session, &orders.lines().map(<[u8]>::to_vec).collect::<Vec<_>>())
    })
}
