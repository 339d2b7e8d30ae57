//! Diagnostics: the compilers' own, and warnings of what only the whole account shows.

use rustc_hash::FxHashSet;

use super::calls::Callees;
use super::commons::Layouts;
use super::symbols::Role;
use super::tokens::is_word_byte;
use super::{Address, Language, Place, Unit, Workspace};
use crate::basic::{self, Compiled, Settings, Source};
use crate::catalog;
use crate::diagnostic::{Diagnostic, Severity};
use crate::dictionary;
use crate::error::Result;
use crate::value::display::visible;
use crate::value::dynamic;
use crate::vsi;

/// A diagnostic as an editor marks it: in the record that is open, even if its cause lies in an include.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problem {
    pub line: usize,
    pub columns: std::ops::Range<usize>,
    pub is_error: bool,
    pub message: String,
}

pub(super) fn warning(place: &Place, message: String) -> Diagnostic {
    Diagnostic {
        path: place.address.path(),
        line: place.line + 1,
        column: place.columns.start + 1,
        severity: Severity::Warning,
        number: None,
        message,
        source_line: place.text.clone(),
    }
}

impl Workspace<'_> {
    /// Compiles MultiValue BASIC, and keeps nothing.
    pub fn compile(&self, unit: &Unit) -> Compiled {
        let source = |unit: &Unit, id: &[u8]| {
            let (file, path) = (unit.address.full_file_name(), unit.address.path());
            Source { file, id: id.to_vec(), path, text: unit.text.clone() }
        };
        let program = source(unit, catalog::program_name(&unit.address.id));
        let mut includes =
            |file: &[u8], id: &[u8]| self.find_include(&unit.address, file, id).map(|found| source(&found, id));
        basic::compile(program, &Settings::of_account(self.files.account), &mut includes)
    }

    /// Everything that is wrong in the account, by record. An include is judged as its users see it.
    pub fn check(&self) -> Result<Vec<Diagnostic>> {
        let (mut callees, mut layouts) = (Callees::default(), Layouts::default());
        let (mut found, included) = (Vec::new(), self.all_includes()?);
        self.each_unit(&|_| true, &mut |unit| {
            if !(unit.language.is_basic() && (included.contains(&unit.address) || unit.address.has_include_name())) {
                found.extend(self.diagnose(&unit, &mut callees, &mut layouts));
            }
            Ok(())
        })?;
        found.extend(layouts.conflicts());
        // A fault in an include is met by each of its users.
        let mut seen = FxHashSet::default();
        found.retain(|found| seen.insert((found.path.clone(), found.line, found.column, found.message.clone())));
        Ok(found)
    }

    fn diagnose(&self, unit: &Unit, callees: &mut Callees, layouts: &mut Layouts) -> Vec<Diagnostic> {
        match unit.language {
            Language::Basic => {
                let compiled = self.compile(unit);
                layouts.note(self, unit, &compiled);
                let calls = callees.check(self, unit, &compiled);
                compiled.diagnostics.into_iter().chain(calls).collect()
            }
            Language::Vsi => self.open(&unit.address.file).map_or(Vec::new(), |file| {
                let Address { file: name, id, .. } = &unit.address;
                vsi::library::compile_record(self.files.account, &file, name, id, &unit.text, &mut |name| {
                    std::env::var_os(name)
                })
                .diagnostics
            }),
            Language::Proc | Language::Paragraph => missing_labels(unit),
            Language::Dictionary => self.bad_formula(unit).into_iter().chain(self.missing_subroutines(unit)).collect(),
            Language::Menu | Language::Entry | Language::Data => Vec::new(),
        }
    }

    fn bad_formula(&self, unit: &Unit) -> Option<Diagnostic> {
        let is_formula = dictionary::Kind::of(&unit.text) == dictionary::Kind::Formula;
        let file = self.open(&unit.address.full_file_name()).filter(|_| is_formula)?;
        let error = dictionary::check(self.files.account, &file, &unit.address.id, &unit.text).err()?;
        let text = unit.line(1).to_vec();
        let place = Place { address: unit.address.clone(), line: 1, columns: 0..text.len(), text };
        Some(warning(&place, error.to_string().lines().next()?.to_owned()))
    }

    /// What is wrong with one record, in the order of its lines.
    pub fn problems(&self, unit: &Unit) -> Result<Vec<Problem>> {
        let own_path = unit.address.path();
        let mut found = self.diagnose_alone(unit)?;
        let is_headed = || unit.symbols().first().is_some_and(|first| matches!(first.role, Role::Routine { .. }));
        if unit.language.is_basic() && (unit.address.has_include_name() || !found.is_empty() && !is_headed()) {
            // An include may lean on labels and variables of the program around it.
            let users = self.users_of(&unit.address)?;
            if let Some(user) = users.first().and_then(|user| self.find(&user.full_file_name(), &user.id)) {
                found = self.diagnose_alone(&user)?;
                found.retain(|found| found.path == own_path);
            } else if unit.address.has_include_name() {
                found.retain(Diagnostic::is_error);
            }
        }
        let mut problems: Vec<_> = found.iter().map(|found| self.problem_of(unit, &own_path, found)).collect();
        problems.sort_by_key(|problem| (problem.line, !problem.is_error));
        Ok(problems)
    }

    /// What the compiler alone would not say of one record.
    pub fn account_warnings(&self, unit: &Unit) -> Result<Vec<Diagnostic>> {
        let own = if unit.language == Language::Basic { self.compile(unit).diagnostics } else { Vec::new() };
        let mut found = self.diagnose_alone(unit)?;
        found.retain(|found| !found.is_error() && own.iter().all(|own| own.message != found.message));
        Ok(found)
    }

    fn diagnose_alone(&self, unit: &Unit) -> Result<Vec<Diagnostic>> {
        let mut layouts = Layouts::default();
        let mut found = self.diagnose(unit, &mut Callees::default(), &mut layouts);
        found.extend(layouts.conflicts_with_others(self, unit)?);
        Ok(found)
    }

    fn problem_of(&self, unit: &Unit, own_path: &str, found: &Diagnostic) -> Problem {
        let is_error = found.is_error();
        if found.path == own_path {
            let line = found.line.clamp(1, dynamic::count(&unit.text, crate::value::FM).max(1)) - 1;
            let text = unit.line(line);
            let start = found.column.saturating_sub(1).min(text.len());
            let length = text[start..].iter().take_while(|byte| is_word_byte(**byte)).count();
            let end = if length == 0 { text.len() } else { start + length };
            return Problem { line, columns: start..end, is_error, message: found.message.clone() };
        }
        let leads_there = |include: &Unit| {
            let is_it = |unit: &Unit| unit.address.path() == found.path;
            is_it(include) || self.includes(include).iter().any(|deeper| is_it(deeper))
        };
        let symbols = unit.symbols();
        let naming =
            symbols.iter().find(|symbol| self.included(&unit.address, symbol).is_some_and(|unit| leads_there(&unit)));
        let Place { line, columns, .. } = naming.map_or_else(|| unit.top(), |symbol| unit.place_of(symbol));
        Problem { line, columns, is_error, message: format!("{}, line {}: {}", found.path, found.line, found.message) }
    }
}

fn missing_labels(unit: &Unit) -> Vec<Diagnostic> {
    let symbols = unit.symbols();
    let labels: Vec<_> = symbols.iter().filter(|symbol| symbol.role == Role::Label).collect();
    let missing = symbols.iter().filter(|symbol| symbol.role == Role::Jump).filter_map(|jump| {
        let last = labels.iter().rfind(|label| super::navigation::is_same_label(label.name, jump.name));
        let name = visible(jump.name);
        let message = match last {
            None => format!("there is no label {name}"),
            Some(label) if unit.language == Language::Paragraph && label.line <= jump.line => {
                format!("the label {name} is above, and GO only jumps forward")
            }
            Some(_) => return None,
        };
        Some(warning(&unit.place_of(jump), message))
    });
    missing.collect()
}
