//! `uvsh test`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::account::Account;
use crate::error::{Error, Result, fail};
use crate::session::{Outcome, Session};
use crate::tcl::arguments::counted;
use crate::tcl::{demo, login};
use crate::testing::{self, Suite, reports};

/// Run the programs named *.TEST, each in a throw-away copy of the account
#[derive(clap::Args)]
pub struct Arguments {
    /// Run only the tests whose FILE/ID holds this text; * stands for anything
    pattern: Option<String>,
    /// The account, if not the one around the current folder, or DEMO
    #[arg(long, short, value_name = "NAME|DIR")]
    account: Option<OsString>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "junit.xml")]
    junit: Option<PathBuf>,
    /// Write how often each line ran, in lcov's format
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "lcov.info")]
    coverage: Option<PathBuf>,
    /// Stop a test that takes longer
    #[arg(long, value_name = "SECONDS", default_value = "60")]
    timeout: u64,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let around = Account::around(Path::new(".")).filter(|_| arguments.account.is_none());
    let account = around.map_or_else(|| demo::named_or_default(arguments.account.as_deref()), Ok)?;
    login::with_login(account, |session| run_tests(session, &arguments))
}

fn run_tests(session: &mut Session, arguments: &Arguments) -> Result<Outcome> {
    let pattern = arguments.pattern.as_deref().unwrap_or_default();
    let mut suite = Suite::prepare(session, &testing::pattern(pattern)?, arguments.coverage.is_some())?;
    if suite.tests.is_empty() {
        let chosen = if pattern.is_empty() { String::new() } else { format!(" that matches \"{pattern}\"") };
        fail!(NotFound, "{} has no program named *.TEST{chosen}.", session.account.name);
    }
    let mut tests = Vec::new();
    for address in suite.tests.clone() {
        let test = suite.run(&address, Duration::from_secs(arguments.timeout))?;
        let passed = test.failure.is_empty();
        session.terminal.write_line(format!("{} {}", if passed { "ok    " } else { "FAILED" }, address.path()))?;
        if !passed {
            session.terminal.write(textwrap::indent(&test.output, "  | ").as_bytes())?;
            session.terminal.write_line(&test.failure)?;
        }
        session.terminal.flush()?;
        tests.push(test);
    }
    let failed = tests.iter().filter(|test| !test.failure.is_empty()).count();
    for (address, errors) in
        suite.broken.iter().filter(|(address, _)| failed > 0 && !suite.tests.contains(address)).take(20)
    {
        session.terminal.write_line(format!(
            "{} does not compile: {}",
            address.title(),
            errors.lines().next().unwrap_or_default()
        ))?;
    }
    let write =
        |path: &Path, text: String| std::fs::write(path, text).map_err(|cause| Error::io("write", path, &cause));
    if let Some(path) = &arguments.junit {
        write(path, reports::junit(&session.account.name, &tests))?;
    }
    if let Some((path, coverage)) = arguments.coverage.as_ref().zip(suite.coverage) {
        let (here, account) = (Path::new(".").canonicalize().unwrap_or_default(), &session.account.path);
        write(path, coverage.lcov(account.strip_prefix(here).unwrap_or(account)))?;
        let (ran, all) = coverage.totals();
        session.terminal.write_line(format!("{ran} of {} ran.", counted(all, "line")))?;
    }
    session.terminal.write_line(format!(
        "{}: {} passed, {failed} failed.",
        counted(tests.len(), "test"),
        tests.len() - failed
    ))?;
    Ok(if failed == 0 { Outcome::Done } else { Outcome::Failed })
}
