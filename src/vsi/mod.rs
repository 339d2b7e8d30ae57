//! VSI BASIC, the typed language of OpenVMS. It shares the shell, terminal, spooler, catalog and store with
//! MultiValue BASIC, and nothing of its syntax or values.
//!
//! `syntax` parses, `compile` checks types and makes `code`, and `machine` runs that, calling on `builtins`,
//! `files` and `smg`.

mod builtins;
mod code;
mod compile;
mod fault;
mod files;
pub mod help;
mod layout;
pub mod library;
mod machine;
mod object;
mod smg;
mod syntax;
mod types;
mod value;

use code::Program;
use library::Origin;
use object::Recipe;
use syntax::Problem;
use syntax::directives::{self, Expanded, Includer, Source};

use crate::diagnostic::{Diagnostic, Severity};
use crate::error::Result;
use crate::flavor::{Switch, Switches};
use crate::session::Session;
use crate::session::state::{LanguageState, Owner};
use crate::value::dynamic;

/// A program that is ready to run.
pub type Loaded = (Program, Origin);

const MOST_DIAGNOSTICS: usize = 200;

/// Whether a source of this name, in an account with these switches, is VSI BASIC.
pub fn is_source(name: &[u8], switches: Switches) -> bool {
    switches.has(Switch::VsiBasic) || name.to_ascii_uppercase().ends_with(b".BAS")
}

pub struct Compiled {
    /// In the order of the source. All are errors.
    pub diagnostics: Vec<Diagnostic>,
    /// The texts of %PRINT.
    pub notes: Vec<String>,
    program: Option<Program>,
    recipe: Recipe,
}

impl Compiled {
    /// The object record, unless there were errors.
    pub fn object(&self) -> Option<Vec<u8>> {
        self.program.as_ref().map(|_| self.recipe.write())
    }
}

/// The value of %VARIANT.
fn variant() -> i64 {
    std::env::var("BASIC_VARIANT").ok().and_then(|text| text.parse().ok()).unwrap_or(0)
}

fn compile(name: &str, source: Source, variant: i64, includer: Includer) -> Compiled {
    let mut expanded = directives::expand(source, variant, includer);
    // Each stage stops the next, since what it skipped would only cause more messages.
    let statements = if expanded.problems.is_empty() { syntax::parse(&mut expanded) } else { Vec::new() };
    let program = expanded.problems.is_empty().then(|| compile::compile(name, &statements, &mut expanded));
    let Expanded { mut problems, sources, notes, .. } = expanded;
    problems.sort_by_key(|problem| problem.at);
    problems.dedup_by_key(|problem| problem.at);
    let diagnostic = |Problem { at, message }: Problem| Diagnostic {
        path: sources[at.file as usize].path.clone(),
        line: at.line as usize,
        column: at.column as usize,
        severity: Severity::Error,
        number: None,
        message,
        source_line: dynamic::field(&sources[at.file as usize].text, at.line as usize).to_vec(),
    };
    let warnings = sources.iter().filter_map(|source| crate::source::code_page_warning(&source.path, &source.text));
    let diagnostics: Vec<Diagnostic> =
        warnings.chain(problems.into_iter().take(MOST_DIAGNOSTICS).map(diagnostic)).collect();
    Compiled {
        program: program.filter(|_| !diagnostics.iter().any(Diagnostic::is_error)),
        diagnostics,
        notes,
        recipe: Recipe::new(name, variant, &sources),
    }
}

/// Runs a program, and any that it chains to. `command` is what LIB$GET_FOREIGN gives.
pub fn run(session: &mut Session, (program, origin): Loaded, command: &[u8]) -> Result<()> {
    let mut next = Some(program);
    while let Some(program) = next {
        crate::terminal::signals::check()?;
        next = machine::run(session, &program, &origin, command)?;
    }
    Ok(())
}

struct Vsi;

impl LanguageState for Vsi {
    const OWNER: Owner = Owner::Vsi;
    /// What LIB$PUT_COMMON keeps.
    type Login = Vec<u8>;
    type Account = ();
    type Command = ();
}
