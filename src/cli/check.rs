//! `uvsh check`.

use std::path::{Path, PathBuf};

use crate::account::Account;
use crate::analysis::Project;
use crate::basic::Settings;
use crate::diagnostic::{Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::flavor::Flavor;
use crate::session::Outcome;
use crate::tcl::compiler::{self, Source};
use crate::terminal::Terminal;

/// Compile source files without writing anything, and report their errors. Of an account, check all of it
#[derive(clap::Args)]
pub struct Arguments {
    /// The dialect; the default is that of the account that the file is in, or IDEAL
    #[arg(long)]
    flavor: Option<Flavor>,
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Fail on a warning too
    #[arg(long)]
    strict: bool,
    /// Source files, folders of them, or an account's folder
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    /// One array of objects with path, line, column, severity and message
    Json,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let mut terminal = Terminal::open();
    terminal.set_paging(false);
    let mut all = Vec::new();
    for path in arguments.paths.iter().flat_map(|path| files_at(path)) {
        let found =
            if path.is_dir() { diagnose_account(&path, arguments.flavor) } else { diagnose(&path, arguments.flavor) };
        let found = found.unwrap_or_else(|error| vec![unreadable(&path, &error)]);
        if arguments.format == Format::Text {
            found.iter().try_for_each(|diagnostic| terminal.write_line(diagnostic.to_string()))?;
        }
        all.extend(found);
    }
    if arguments.format == Format::Json {
        terminal.write_line(serde_json::to_string(&all).expect("diagnostics always serialize"))?;
    }
    terminal.flush()?;
    Ok(if all.iter().any(|found| found.is_error() || arguments.strict) { Outcome::Failed } else { Outcome::Done })
}

fn diagnose_account(folder: &Path, flavor: Option<Flavor>) -> Result<Vec<Diagnostic>> {
    let mut account = Account::open(folder)?;
    if let Some(flavor) = flavor {
        (account.config.flavor, account.config.emulation, account.switches) = (flavor, None, flavor.switches());
    }
    let mut found = Project::of_account(account)?.workspace().check()?;
    let prefix = folder.strip_prefix(".").unwrap_or(folder);
    found.iter_mut().for_each(|found| found.path = prefix.join(&found.path).display().to_string());
    Ok(found)
}

fn diagnose(path: &Path, flavor: Option<Flavor>) -> Result<Vec<Diagnostic>> {
    let flavor = flavor.or_else(|| Some(Account::around(path)?.config.flavor)).unwrap_or_default();
    Ok(compiler::compile(Source::Path(path, flavor.switches()), &Settings::of(flavor))?.diagnostics().to_vec())
}

fn files_at(path: &Path) -> Vec<PathBuf> {
    let Some(entries) = std::fs::read_dir(path).ok().filter(|_| !Account::is_at(path)) else {
        return vec![path.to_path_buf()];
    };
    let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut files: Vec<PathBuf> = shown.map(|entry| entry.path()).filter(|path| path.is_file()).collect();
    files.sort();
    files
}

fn unreadable(path: &Path, error: &Error) -> Diagnostic {
    Diagnostic {
        path: path.display().to_string(),
        line: 1,
        column: 1,
        severity: Severity::Error,
        number: None,
        message: error.to_string(),
        source_line: Vec::new(),
    }
}
