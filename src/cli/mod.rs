//! The command line.

mod archive;
mod check;
mod init;
mod manual;
mod run;
mod test;
mod verify;

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::account::Account;
use crate::error::{Error, Result, Unwind};
use crate::limits::STACK_BYTES;
use crate::session::Outcome;
use crate::tcl::login;
use crate::terminal::Terminal;

/// A Pick/UniVerse shell: TCL, BASIC, ED, PROCs and the spooler, full screen or line by line.
#[derive(Parser)]
#[command(name = "uvsh", version, args_conflicts_with_subcommands = true)]
struct Arguments {
    /// Log in to this account
    #[arg(long, short, value_name = "NAME|DIR")]
    account: Option<OsString>,
    /// Use a line-by-line prompt instead of the full screen
    #[arg(long)]
    plain: bool,
    /// Run LOGIN and then log out, with no way to TCL, a shell or the debugger
    #[arg(long, conflicts_with_all = ["sentences", "hosted"])]
    captive: bool,
    /// Be a login of the full screen, which passes its channel as standard input
    #[arg(long, hide = true)]
    hosted: bool,
    /// Run this sentence and exit; may be repeated
    #[arg(short = 'c', value_name = "SENTENCE", allow_hyphen_values = true)]
    sentences: Vec<OsString>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Arguments),
    Run(run::Arguments),
    Check(check::Arguments),
    Test(test::Arguments),
    /// Be a language server for an editor, on standard input and output
    Lsp {
        /// The dialect of files that are in no account
        #[arg(long, default_value = "IDEAL")]
        flavor: crate::flavor::Flavor,
        /// Some editors pass this; there is no other channel
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Run a test's sentences, for uvsh test
    #[command(hide = true)]
    Sandboxed {
        account: std::path::PathBuf,
        orders: std::path::PathBuf,
    },
    #[command(flatten)]
    Archive(archive::Command),
    /// Print a shell's completions for uvsh
    Completions {
        shell: clap_complete::Shell,
    },
    #[command(hide = true)]
    Manual(manual::Arguments),
    /// Be a phantom, which PHANTOM gives its orders on standard input
    #[command(hide = true)]
    Phantom {
        account: std::path::PathBuf,
    },
}

/// Runs `uvsh` with the process's arguments.
pub fn main() -> ExitCode {
    crate::basic::builtins::install(crate::outside::FAMILIES);
    let arguments = Arguments::parse();
    // On the first thread, because that one gets the signals: each is then handled before the keys typed after it.
    let message = match stacker::grow(STACK_BYTES, || run(arguments)) {
        Ok(Outcome::Done) | Err(Error::Unwind(Unwind::Logout | Unwind::OutputClosed)) => return ExitCode::SUCCESS,
        Ok(Outcome::Failed) | Err(Error::Reported) => return ExitCode::FAILURE,
        Err(error) => error.to_string(),
    };
    let _ = writeln!(std::io::stderr(), "uvsh: {message}");
    ExitCode::FAILURE
}

fn run(arguments: Arguments) -> Result<Outcome> {
    match arguments.command {
        Some(Command::Init(arguments)) => return init::run(arguments),
        Some(Command::Run(arguments)) => return run::run(arguments),
        Some(Command::Check(arguments)) => return check::run(arguments),
        Some(Command::Test(arguments)) => return test::run(arguments),
        Some(Command::Lsp { flavor, .. }) => return crate::lsp::run(flavor),
        Some(Command::Sandboxed { account, orders }) => return crate::testing::run_sandboxed(&account, &orders),
        Some(Command::Manual(arguments)) => return manual::run(arguments),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "uvsh", &mut script);
            let mut terminal = Terminal::open();
            terminal.set_paging(false);
            return terminal.write(&script).and_then(|()| terminal.flush()).map(|()| Outcome::Done);
        }
        Some(Command::Phantom { account }) => {
            return crate::tcl::verbs::storage::phantoms::run(Account::open(&account)?);
        }
        Some(Command::Archive(command)) => return archive::run(command),
        None => {}
    }
    if arguments.hosted {
        crate::terminal::host::attach()?;
    }
    if arguments.sentences.is_empty() && !arguments.plain && !arguments.captive && Terminal::suits_full_screen() {
        return crate::ui::run(arguments.account.as_deref()).map(|()| Outcome::Done);
    }
    let account = crate::tcl::demo::named_or_default(arguments.account.as_deref())?;
    let sentences: Vec<Vec<u8>> = arguments.sentences.into_iter().map(OsString::into_vec).collect();
    login::with_login(account, |session| match sentences.as_slice() {
        [] if arguments.captive => login::run_captive(session),
        [] => login::run_prompt(session),
        sentences => login::run_sentences(session, sentences),
    })
}
