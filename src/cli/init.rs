//! `uvsh init`.

use std::path::PathBuf;

use crate::account::Account;
use crate::account::config::Config;
use crate::account::files::Part;
use crate::account::init::{self, Adoption};
use crate::basic::library;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::flavor::Flavor;
use crate::session::{Outcome, Session};
use crate::source;
use crate::tcl::Tcl;
use crate::tcl::arguments::counted;
use crate::terminal::Terminal;
use crate::ui::syntax::Language;
use crate::value::display::visible;
use crate::vsi;

const FAULTS_SHOWN: usize = 20;

/// Create an account, or adopt a folder as one
#[derive(clap::Args)]
pub struct Arguments {
    /// The account's folder; each subfolder that it has becomes a type 19 file
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The dialect: IDEAL, INFORMATION, PIOPEN, PICK, REALITY, IN2, R83, CACHE or VSI
    #[arg(long, default_value = "IDEAL")]
    flavor: Flavor,
    /// Count characters, not bytes, in LEN and substrings
    #[arg(long)]
    nls: bool,
    /// Add the files, programs and data of the DEMO account
    #[arg(long)]
    demo: bool,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let (account, adoption): (Account, Adoption) =
        init::adopt(&arguments.folder, &Config::new(arguments.flavor, arguments.nls))?;
    if arguments.demo {
        crate::tcl::demo::fill(&account)?;
    }
    let mut terminal: Terminal = Terminal::open();
    terminal.write_line(format!(
        "{} is an account of flavor {}.",
        account.path.display(),
        account.config.flavor.name()
    ))?;
    for paragraph in report(&adoption).into_iter().chain(check_programs(&account, &adoption)?) {
        terminal.write_line(textwrap::fill(
            &paragraph,
            textwrap::Options::new(terminal.width - 1).subsequent_indent("  ").break_words(false),
        ))?;
    }
    terminal.write_line(format!("Log in with: uvsh --account '{}'", arguments.folder.display()))?;
    terminal.flush().map(|()| Outcome::Done)
}

/// Compiles, without keeping anything, each record that looks like BASIC in an adopted folder of programs.
fn check_programs(account: &Account, adoption: &Adoption) -> Result<Vec<String>> {
    if adoption.files.is_empty() {
        return Ok(Vec::new());
    }
    let session: Session = Session::log_in(account.clone(), Terminal::detached(), &Tcl)?;
    let (mut count, mut faults): (usize, Vec<String>) = (0, Vec::new());
    for name in &adoption.files {
        let Some(file) = session.files().find(Part::Data, name)? else { continue };
        file.scan(&mut |id, record| {
            let is_include: bool = id.ends_with(b".H") || id.ends_with(b".h");
            let is_vsi: bool = vsi::is_source(id, account.switches);
            let has_suffix: bool = library::program_name(id) != id;
            if !is_include && (has_suffix || Language::of(name, &source::clean(record).0) == Language::Basic) {
                count += 1;
                let found: Vec<Diagnostic> = if is_vsi {
                    vsi::library::compile_record(&file, name, id, record, &mut |_| None).diagnostics
                } else {
                    library::check(&session.files(), name, id, record)
                };
                let error: Option<Diagnostic> = found.into_iter().find(Diagnostic::is_error);
                faults
                    .extend(error.map(|Diagnostic { path, line, message, .. }| format!("  {path}:{line}: {message}")));
            }
            true
        })?;
    }
    let advice: &str = if faults.is_empty() { "" } else { " These need attention; uvsh check shows all their errors:" };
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
    let mut paragraphs: Vec<String> = Vec::new();
    if !adoption.files.is_empty() {
        let names: Vec<String> = adoption.files.iter().map(|name| visible(name)).collect();
        paragraphs.push(format!("Adopted as type 19 files: {}.", names.join(", ")));
    }
    if !adoption.hashed_files.is_empty() {
        paragraphs.push(format!(
            "UniVerse hashed files, which uvsh cannot read: {}. Dump those that you need on the old system, and \
             load the dumps: see HELP IMPORT. A file that uvsh makes under such a name is kept beside it, as NAME.uvsh.",
            adoption.hashed_files.join(", ")
        ));
    }
    paragraphs.extend(adoption.notes.iter().cloned());
    paragraphs
}
