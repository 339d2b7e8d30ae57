//! `uvsh run`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use crate::basic::Settings;
use crate::basic::launch::{self, Launch};
use crate::basic::script::Script;
use crate::error::Result;
use crate::flavor::Flavor;
use crate::session::{Outcome, Session};
use crate::tcl::compiler::{self, Compiled, Source};
use crate::tcl::sentence::as_word;
use crate::tcl::{demo, login};
use crate::vsi;

/// Compile and run one source file; the files beside it serve as includes and subroutines
#[derive(clap::Args)]
pub struct Arguments {
    /// The dialect, if not the account's
    #[arg(long)]
    flavor: Option<Flavor>,
    /// The account whose files it opens, if not the current folder's or DEMO
    #[arg(long, short, value_name = "NAME|DIR")]
    account: Option<OsString>,
    /// Report the costliest lines on standard error
    #[arg(long)]
    profile: bool,
    file: PathBuf,
    /// Words for @SENTENCE and GET(ARG.)
    #[arg(value_name = "ARG", trailing_var_arg = true, allow_hyphen_values = true)]
    words: Vec<OsString>,
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let mut account = demo::named_or_default(arguments.account.as_deref())?;
    if let Some(flavor) = arguments.flavor {
        (account.config.flavor, account.config.emulation, account.switches) = (flavor, None, flavor.switches());
    }
    let name = arguments.file.file_name().unwrap_or_default().as_bytes();
    let words = [name].into_iter().chain(arguments.words.iter().map(|word| word.as_bytes()));
    let sentence = bstr::join(" ", words.map(as_word));
    login::with_login(account, |session: &mut Session| {
        let settings = Settings::of_account(&session.account);
        let program = match compiler::compile(Source::Path(&arguments.file, session.account.switches), &settings)? {
            Compiled::MultiValue(compiled) => Script::adopt(session, &arguments.file, &settings, *compiled)?,
            Compiled::Vsi(compiled) => {
                let loaded = compiled.load(session, &arguments.file)?;
                let command = bstr::join(" ", arguments.words.iter().map(|word| as_word(word.as_bytes())));
                return session.execute_as(|session| vsi::run(session, loaded, &command));
            }
        };
        (session.variables.command, session.variables.sentence) = (sentence.clone(), sentence);
        session.execute_as(|session| {
            launch::run(session, &program, Launch { profile: arguments.profile, ..Launch::default() })
        })
    })
}
