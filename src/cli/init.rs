//! `uvsh init`.

use std::path::PathBuf;

use crate::account::Account;
use crate::account::config::Config;
use crate::account::files::Part;
use crate::account::init::{self, Adoption};
use crate::basic::Settings;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::flavor::{Flavor, Switch};
use crate::session::{Outcome, Session};
use crate::tcl::Tcl;
use crate::tcl::arguments::counted;
use crate::tcl::compiler::{self, Record, Source};
use crate::terminal::Terminal;
use crate::ui::syntax::Language;
use crate::value::display::visible;
use crate::{catalog, source};

const FAULTS_SHOWN: usize = 20;

/// Create an account, or adopt a folder as one
#[derive(clap::Args)]
pub struct Arguments {
    /// The account's folder; each subfolder that it has becomes a type 19 file
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The dialect: IDEAL, INFORMATION, PIOPEN, PICK, REALITY, IN2, R83, CACHE or VSI [default: what the folder's
    /// UniVerse VOC says, or IDEAL]
    #[arg(long)]
    flavor: Option<Flavor>,
    /// Count characters, not bytes, in LEN and substrings
    #[arg(long)]
    nls: bool,
    /// Add the files, programs and data of the DEMO account
    #[arg(long)]
    demo: bool,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let flavor = arguments.flavor.or_else(|| init::noted_flavor(&arguments.folder)).unwrap_or(Flavor::Ideal);
    let (account, adoption) = init::adopt(&arguments.folder, &Config::new(flavor, arguments.nls))?;
    if arguments.demo {
        crate::tcl::demo::fill(&account)?;
    }
    let mut terminal = Terminal::open();
    terminal.write_line(format!(
        "{} is an account of flavor {}.",
        account.path.display(),
        account.config.flavor.name()
    ))?;
    for paragraph in report(&adoption).into_iter().chain(check_programs(&account, &adoption)?) {
        terminal.write_paragraph(&paragraph)?;
    }
    terminal.write_line(format!("Log in with: uvsh --account '{}'", arguments.folder.display()))?;
    terminal.flush().map(|()| Outcome::Done)
}

/// Compiles, without keeping anything, each record that looks like BASIC in an adopted folder of programs.
fn check_programs(account: &Account, adoption: &Adoption) -> Result<Vec<String>> {
    if adoption.files.is_empty() {
        return Ok(Vec::new());
    }
    let settings = Settings::of_account(account);
    let mut session = Session::log_in(account.clone(), Terminal::detached(), &Tcl)?;
    let (mut count, mut faults) = (0, Vec::new());
    for name in &adoption.files {
        let Some(file) = session.files().find(Part::Data, name)? else { continue };
        file.try_scan(|id, record| -> Result<()> {
            let is_include = id.ends_with(b".H") || id.ends_with(b".h");

            let has_suffix = catalog::program_name(id) != id;
            if !is_include
                && (has_suffix
                    || Language::of_record(name, id, &source::clean(record).0, session.has(Switch::VsiBasic))
                        .is_basic())
            {
                count += 1;
                let program =
                    Record { file: &file, file_name: name, id, name: catalog::program_name(id), text: record };
                let compiled = compiler::compile(Source::Record(&mut session, program), &settings)?;
                let error = compiled.diagnostics().iter().find(|found| found.is_error());
                faults
                    .extend(error.map(|Diagnostic { path, line, message, .. }| format!("  {path}:{line}: {message}")));
            }
            Ok(())
        })?;
    }
    let advice = if faults.is_empty() { "" } else { " These need attention; uvsh check shows all their errors:" };
    let summary = (count > 0).then(|| {
        format!(
            "{} of {} compile. BASIC file * compiles a file's programs.{advice}",
            count - faults.len(),
            counted(count, "program")
        )
    });
    Ok(summary.into_iter().chain(faults.into_iter().take(FAULTS_SHOWN)).collect())
}

fn report(adoption: &Adoption) -> Vec<String> {
    let mut paragraphs = Vec::new();
    if !adoption.files.is_empty() {
        let names: Vec<String> = adoption.files.iter().map(|name| visible(name)).collect();
        paragraphs.push(format!("Adopted as type 19 files: {}.", names.join(", ")));
    }
    if !adoption.hashed_files.is_empty() {
        paragraphs.push(format!(
            "UniVerse's binary hashed files, which uvsh cannot use as they are: {}. Log in and type IMPORT.HASHED to \
             copy their records, or dump them on the old system: see HELP IMPORT. The originals stay, and each copy is \
             kept beside its own as NAME.uvsh.",
            adoption.hashed_files.join(", ")
        ));
    }
    paragraphs.extend(adoption.notes.iter().cloned());
    paragraphs
}
