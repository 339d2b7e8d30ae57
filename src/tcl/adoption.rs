//! The report on a folder that has become an account, for `uvsh init` and the login list.

use super::Tcl;
use super::arguments::counted;
use super::compiler::{self, Record, Source};
use crate::account::Account;
use crate::account::init::Adoption;
use crate::analysis::{Address, Project};
use crate::basic::Settings;
use crate::catalog;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::session::Session;
use crate::terminal::Terminal;
use crate::value::display::visible;

const FAULTS_SHOWN: usize = 20;

/// Its paragraphs: what was adopted, what needs attention, and how many programs compile.
pub fn report(account: &Account, adoption: &Adoption) -> Result<Vec<String>> {
    let programs = if adoption.files.is_empty() { Vec::new() } else { check_programs(account)? };
    let is_empty = adoption.files.is_empty() && adoption.hashed_files.is_empty();
    let remade = if is_empty { Vec::new() } else { super::remaking::notes(account)? };
    Ok([about_files(adoption), remade, programs].concat())
}

/// Compiles each program, without keeping anything.
fn check_programs(account: &Account) -> Result<Vec<String>> {
    let (settings, project) = (Settings::of_account(account), Project::of_account(account.clone())?);
    let mut session = Session::log_in(account.clone(), Terminal::detached(), &Tcl)?;
    let (mut count, mut faults, workspace) = (0, Vec::new(), project.workspace());
    workspace.each_program(&mut |unit| {
        let (file_name, Address { id, .. }) = (&unit.address.full_file_name(), &unit.address);
        let Some(file) = &workspace.open(file_name) else { return Ok(()) };
        let program = Record { file, file_name, id, name: catalog::program_name(id), text: &unit.text };
        let compiled = compiler::compile(Source::Record(&mut session, program), &settings)?;
        let error = compiled.diagnostics().iter().find(|found| found.is_error());
        faults.extend(error.map(|Diagnostic { path, line, message, .. }| format!("  {path}:{line}: {message}")));
        count += 1;
        Ok(())
    })?;
    let advice = if faults.is_empty() { "" } else { " These need attention; uvsh check shows all their errors:" };
    let (good, all) = (count - faults.len(), counted(count, "program"));
    let summary =
        (count > 0).then(|| format!("{good} of {all} compile. BASIC file * compiles a file's programs.{advice}"));
    Ok(summary.into_iter().chain(faults.into_iter().take(FAULTS_SHOWN)).collect())
}

fn about_files(adoption: &Adoption) -> Vec<String> {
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
