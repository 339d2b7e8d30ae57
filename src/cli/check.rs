//! `uvsh check`.

use std::path::{Path, PathBuf};

use crate::account::Account;
use crate::basic::Settings;
use crate::diagnostic::{Diagnostic, Severity};
use crate::error::{Error, Result};
use crate::flavor::Flavor;
use crate::session::Outcome;
use crate::tcl::compiler::{self, Source};
use crate::terminal::Terminal;

/// Compile source files without writing anything, and report their errors
#[derive(clap::Args)]
pub struct Arguments {
    /// The dialect; the default is that of the account that the file is in, or IDEAL
    #[arg(long)]
    flavor: Option<Flavor>,
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Source files, or folders of them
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
        let flavor = arguments.flavor.or_else(|| Some(Account::around(&path)?.config.flavor)).unwrap_or_default();
        let found = diagnose(&path, flavor).unwrap_or_else(|error| vec![unreadable(&path, &error)]);
        if arguments.format == Format::Text {
            found.iter().try_for_each(|diagnostic| terminal.write_line(diagnostic.to_string()))?;
        }
        all.extend(found);
    }
    if arguments.format == Format::Json {
        terminal.write_line(serde_json::to_string(&all).expect("diagnostics always serialize"))?;
    }
    terminal.flush()?;
    Ok(if all.iter().any(Diagnostic::is_error) { Outcome::Failed } else { Outcome::Done })
}

fn diagnose(path: &Path, flavor: Flavor) -> Result<Vec<Diagnostic>> {
    Ok(compiler::compile(Source::Path(path, flavor.switches()), &Settings::of(flavor))?.diagnostics().to_vec())
}

fn files_at(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(path) else { return vec![path.to_path_buf()] };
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
