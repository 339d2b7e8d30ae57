//! MultiValue BASIC: preprocess, parse with nom, compile to register code, link, run.
//!
//! This file is the way in for compiling. `library` finds and loads programs, `launch` runs them, and `formula`
//! evaluates I-descriptors.

pub mod builtins;
mod code;
mod compile;
pub mod debug;
pub mod formula;
pub mod help;
pub mod interface;
pub mod launch;
pub mod library;
pub mod listing;
pub mod object;
mod preprocess;
mod program;
pub mod script;
mod state;
mod syntax;
#[expect(unsafe_code, reason = "slots are reached by pointer; see `frame`")]
mod vm;

pub use builtins::handover::EXECUTE_LEVELS;
pub use builtins::{Stored, messages};
use compile::Findings;
pub use compile::Reference;
use preprocess::Dialect;
pub use preprocess::{Includes, Source};
use program::{Code, Recipe};
pub use vm::{Binding, Context, Fault, Program, Run};

use crate::account::Account;
use crate::diagnostic::{Diagnostic, Severity};
use crate::flavor::Flavor;
use crate::source::code_page_warning;

/// After this many, the compiler gives up on a program.
const MOST_DIAGNOSTICS: usize = 200;
/// The id of a line of BASIC typed at the prompt.
pub const PROMPT_LINE: &[u8] = b";";
/// A `%name`, or a variable of such a line, lasts for the login, in a common block named with this and its own name.
/// No program can write that name.
const PUBLIC_BLOCKS: &[u8] = b"/";

#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub flavor: Flavor,
    /// Words of `$OPTIONS`.
    pub options: Vec<String>,
    pub secret: bool,
    pub terse: bool,
    pub listing: bool,
    pub cross_reference: bool,
}

impl Settings {
    pub fn of(flavor: Flavor) -> Settings {
        Settings { flavor, ..Settings::default() }
    }

    /// The account's flavor, with what CEMU has made it emulate.
    pub fn of_account(account: &Account) -> Settings {
        let options: Vec<String> = account.config.emulation.iter().map(|flavor| flavor.name().into()).collect();
        Settings { options, ..Settings::of(account.config.flavor) }
    }
}

pub struct Compiled {
    /// In the order of the source.
    pub diagnostics: Vec<Diagnostic>,
    /// What `Settings::listing` and `cross_reference` asked for, a field for each line.
    pub listing: Vec<u8>,
    pub references: Vec<Reference>,
    product: Option<(Code, Recipe)>,
}

impl Compiled {
    /// The object record, unless there were errors.
    pub fn object(&self) -> Option<Vec<u8>> {
        self.product.as_ref().map(|(code, recipe)| object::write(code, recipe))
    }

    pub fn program(self) -> Option<Program> {
        self.product.and_then(|(code, recipe)| Program::link(code, recipe))
    }
}

pub fn compile(source: Source, settings: &Settings, includes: Includes) -> Compiled {
    let mut dialect = Dialect::of(settings.flavor);
    let unknown: Vec<&String> =
        settings.options.iter().filter(|option| !dialect.apply(option, settings.flavor)).collect();
    let mut expanded = preprocess::expand(source, dialect, includes);
    let mut findings = Findings {
        diagnostics: std::mem::take(&mut expanded.diagnostics),
        references: settings.cross_reference.then(Vec::new),
    };
    let ignored = |option: &&String| {
        expanded.diagnostic(0, Severity::Warning, format!("{option} is not an option, and is ignored"))
    };
    findings.diagnostics.extend(unknown.iter().map(ignored));
    findings
        .diagnostics
        .extend(expanded.sources.iter().filter_map(|source| code_page_warning(&source.path, &source.text)));
    let (routines, complaints) = syntax::parse(&expanded);
    findings.diagnostics.extend(complaints);
    let (parsed, said) = (!findings.diagnostics.iter().any(Diagnostic::is_error), findings.diagnostics.len());
    let code = compile::compile(&routines, &expanded, &mut findings);
    drop(routines);
    if !parsed {
        // A skipped statement may have been the only one to assign a variable.
        let later = findings.diagnostics.split_off(said);
        findings.diagnostics.extend(later.into_iter().filter(Diagnostic::is_error));
    }
    let references = findings.references.clone().unwrap_or_default();
    let listing = listing::of_source(&expanded, settings.listing, findings.references);
    let mut diagnostics = findings.diagnostics;
    diagnostics.sort_by_cached_key(|found| {
        (expanded.sources.iter().position(|source| source.path == found.path), found.line, found.column)
    });
    diagnostics.dedup_by(|later, earlier| {
        later.is_error() == earlier.is_error()
            && (&later.path, later.line, later.column) == (&earlier.path, earlier.line, earlier.column)
    });
    let Settings { flavor, options, secret, terse, .. } = settings.clone();
    let recipe = Recipe { flavor: flavor.name().into(), options, secret, terse, sources: expanded.sources };
    Compiled {
        product: (!diagnostics.iter().any(Diagnostic::is_error)).then_some((code, recipe)),
        diagnostics,
        listing,
        references,
    }
}

fn recompile(recipe: &Recipe) -> Option<Program> {
    let Recipe { options, secret, terse, .. } = recipe.clone();
    let settings = Settings { options, secret, terse, ..Settings::of(Flavor::named(&recipe.flavor)?) };
    let mut includes = |file: &[u8], id: &[u8]| {
        let kept = recipe.sources.iter().find(|source| source.file == file && source.id == id)?;
        preprocess::standard::renewed(kept).or_else(|| Some(kept.clone()))
    };
    compile(recipe.sources[0].clone(), &settings, &mut includes).program()
}
