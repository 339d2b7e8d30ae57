//! One login: its account, terminal, select lists, DATA stack and @variables.

pub mod breaks;
pub mod conversions;
mod device;
pub mod held_lock;
pub mod lists;
mod live_list;
pub mod presence;
pub mod printing;
mod prompts;
mod saved_lists;
pub mod stack;
pub mod state;
pub mod units;
pub mod variables;
pub mod words;

use std::collections::{BTreeMap, VecDeque};
use std::ffi::{OsStr, OsString};

use lists::SelectLists;
use printing::SentencePrinting;
use rustc_hash::FxHashMap;
use stack::CommandStack;
use state::States;
use units::Units;
use variables::Variables;

use crate::account::Account;
use crate::account::files::Files;
use crate::account::voc::{self, BuiltIn};
use crate::error::{Error, Failure, Result, Unwind};
use crate::flavor::{Rules, Switch};
use crate::limits::COMMAND_DEPTH;
use crate::store::{File, Store};
use crate::tape::Tapes;
use crate::terminal::{Field, Terminal, signals};
use crate::value::display::visible;

/// How a sentence ended, when it did not unwind its callers too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    Failed,
}

impl Outcome {
    /// For a command that ends as the sentence that it ran did.
    pub fn into_result(self) -> Result<()> {
        if self == Outcome::Done { Ok(()) } else { Err(Error::Reported) }
    }
}

/// The way up: lets a program, a PROC or ED run a sentence without importing `tcl`.
pub trait Shell: BuiltIn {
    /// Runs a sentence. A failure is shown and becomes `Outcome::Failed`; an `Err` unwinds the caller.
    fn execute(&self, session: &mut Session, sentence: &[u8]) -> Result<Outcome>;

    fn has_subroutine(&self, session: &mut Session, name: &[u8]) -> Result<bool>;

    /// Calls a cataloged subroutine, which may change its arguments.
    fn call_subroutine(&self, session: &mut Session, name: &[u8], arguments: &mut [Vec<u8>]) -> Result<()> {
        self.call_walking(session, name, arguments, 0).map(drop)
    }

    /// The same, with REMOVE's place in the first argument at `offset`. Gives the place that the subroutine left.
    fn call_walking(
        &self,
        session: &mut Session,
        name: &[u8],
        arguments: &mut [Vec<u8>],
        offset: usize,
    ) -> Result<usize>;
}

pub struct Session {
    pub account: Account,
    pub store: Store,
    pub voc: File,
    pub terminal: Terminal,
    pub lists: SelectLists,
    /// Lines stacked by DATA, which prompts take before the keyboard.
    pub data: VecDeque<Vec<u8>>,
    pub variables: Variables,
    /// The sentences typed at the prompt.
    pub stack: CommandStack,
    /// How many sentences are running, one inside another.
    pub depth: usize,
    /// Rises with each LOGTO, so that a program can tell that a sentence has moved the login.
    pub account_changes: u64,
    /// What opened this account, for a phantom to log in with.
    pub password: Option<Vec<u8>>,
    /// The variables that ENV has set, for BASIC and the commands that this login starts.
    pub environment: BTreeMap<OsString, OsString>,
    pub tapes: Tapes,
    printing: SentencePrinting,
    units: Units,
    chained: Option<Vec<u8>>,
    shell: &'static dyn Shell,
    /// The answers to inline prompts, by their text.
    answers: FxHashMap<Vec<u8>, Vec<u8>>,
    states: States,
}

impl Session {
    pub fn log_in(account: Account, terminal: Terminal, shell: &'static dyn Shell) -> Result<Session> {
        Session::with_store(Store::new(&account.path), account, terminal, shell)
    }

    /// A session on a given connection, whose locks and transactions it shares.
    pub fn with_store(
        store: Store,
        account: Account,
        terminal: Terminal,
        shell: &'static dyn Shell,
    ) -> Result<Session> {
        let voc = voc::open(&store, &account, shell)?;
        Ok(Session {
            account,
            store,
            voc,
            terminal,
            lists: SelectLists::default(),
            data: VecDeque::new(),
            variables: Variables::default(),
            stack: CommandStack::default(),
            depth: 0,
            account_changes: 0,
            password: None,
            printing: SentencePrinting::default(),
            units: Units::new(),
            chained: None,
            shell,
            environment: BTreeMap::new(),
            tapes: Tapes::new(),
            answers: FxHashMap::default(),
            states: States::default(),
        })
    }

    /// Whether the account's flavor has the switch on.
    pub fn has(&self, switch: Switch) -> bool {
        self.account.switches.has(switch)
    }

    pub fn rules(&self) -> &'static Rules {
        self.account.switches.rules()
    }

    pub fn files(&self) -> Files<'_> {
        Files { account: &self.account, store: &self.store, voc: &self.voc }
    }

    /// Moves the login to another account. Printer settings and select lists stay.
    pub fn change_account(&mut self, account: Account) -> Result<()> {
        let voc = voc::open(&self.store.in_account(&account.path), &account, self.shell)?;
        self.close_all_units()?;
        self.store.move_to(&account.path);
        (self.account, self.voc) = (account, voc);
        self.account_changes += 1;
        self.states.leave_account();
        self.announce_account()
    }

    /// Runs a sentence for a program, and then any that it chains to. A select list that it does not use stays.
    pub fn execute(&mut self, sentence: &[u8]) -> Result<Outcome> {
        let outcome = self.execute_one(sentence)?;
        self.follow_chain(outcome)
    }

    /// Does work that no sentence names, such as a script's, as if it were the current sentence.
    pub fn execute_as(&mut self, work: impl FnOnce(&mut Session) -> Result<()>) -> Result<Outcome> {
        let outcome = self.one_level_down(|session| work(session).map(|()| Outcome::Done))?;
        self.follow_chain(outcome)
    }

    fn follow_chain(&mut self, mut outcome: Outcome) -> Result<Outcome> {
        while let Some(next) = self.chained.take() {
            signals::check()?;
            outcome = self.ending_default_list(|session| session.execute_one(&next))?;
        }
        Ok(outcome)
    }

    /// Runs a sentence as a command: select list 0 ends with it, unless the command made that list.
    pub fn execute_command(&mut self, sentence: &[u8]) -> Result<Outcome> {
        self.ending_default_list(|session| session.execute(sentence))
    }

    fn ending_default_list(&mut self, run: impl FnOnce(&mut Session) -> Result<Outcome>) -> Result<Outcome> {
        let generation = self.lists.default_generation();
        let outcome = run(self);
        if self.lists.default_generation() == generation || outcome.is_err() {
            self.lists.take(0);
        }
        outcome
    }

    pub fn call_subroutine(&mut self, name: &[u8], arguments: &mut [Vec<u8>]) -> Result<()> {
        self.shell.call_subroutine(self, name, arguments)
    }

    pub fn call_walking(&mut self, name: &[u8], arguments: &mut [Vec<u8>], offset: usize) -> Result<usize> {
        self.shell.call_walking(self, name, arguments, offset)
    }

    pub fn has_subroutine(&mut self, name: &[u8]) -> Result<bool> {
        self.shell.has_subroutine(self, name)
    }

    /// Has `sentence` run when the current one ends, in its place.
    pub fn chain(&mut self, sentence: Vec<u8>) {
        self.chained = Some(sentence);
    }

    fn execute_one(&mut self, sentence: &[u8]) -> Result<Outcome> {
        if let Err(limit) = COMMAND_DEPTH.check(self.depth + 1) {
            // A mere failure would let each of the callers try again.
            let (caller, called) = (visible(&self.variables.sentence), visible(sentence));
            self.terminal.complain(format!("\"{caller}\" cannot run \"{called}\". {limit}"));
            return Err(Error::Unwind(Unwind::Abort));
        }
        self.one_level_down(|session| session.shell.execute(session, sentence))
    }

    fn one_level_down(&mut self, run: impl FnOnce(&mut Session) -> Result<Outcome>) -> Result<Outcome> {
        self.depth += 1;
        let outer = std::mem::take(&mut self.printing);
        let outcome = run(self);
        if let Err(Error::Unwind(why)) = outcome {
            self.hold_unfinished_jobs(why);
        }
        let closed = self.end_sentence_printing(outer, outcome.is_ok());
        self.depth -= 1;
        if self.depth == 0 {
            self.states.end_command();
        }
        if outcome.is_err() {
            self.chained = None;
        }
        match closed {
            Err(Error::Failed(Failure { message, .. })) => {
                self.terminal.complain(message);
                outcome.map(|_| Outcome::Failed)
            }
            _ => outcome.and_then(|outcome| closed.map(|()| outcome)),
        }
    }

    /// The number that WHO and @USERNO give.
    pub fn port(&self) -> usize {
        self.store.port() as usize
    }

    /// @TTY: the terminal's device, or `phantom`; empty for a script.
    pub fn tty(&self) -> String {
        self.store.own_login().map(|login| login.terminal).unwrap_or_default()
    }

    /// Asks a question, and says whether the answer starts with Y.
    pub fn confirm(&mut self, question: &str) -> Result<bool> {
        Ok(matches!(self.input(question.as_bytes())?.trim_ascii().first(), Some(b'Y' | b'y')))
    }

    /// Prompts for a line, taking stacked DATA first.
    pub fn input(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        let Some(line) = self.data.pop_front() else {
            return Ok(self.terminal.read_field(&Field { prompt, ..Field::default() })?.text);
        };
        self.terminal.write(prompt)?;
        self.terminal.write_line(&line)?;
        Ok(line)
    }

    pub fn environment_variable(&self, name: impl AsRef<OsStr>) -> Option<OsString> {
        self.environment.get(name.as_ref()).cloned().or_else(|| std::env::var_os(name))
    }
}
