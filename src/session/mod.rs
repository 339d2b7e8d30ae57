//! One login: its account, terminal, select lists, DATA stack and @variables.

pub mod lists;
pub mod variables;

use std::any::{Any, TypeId};
use std::collections::VecDeque;

use lists::SelectLists;
use variables::Variables;

use crate::account::Account;
use crate::account::files::Files;
use crate::account::voc::{self, BuiltIn};
use crate::error::Result;
use crate::flavor::Switch;
use crate::limits::COMMAND_DEPTH;
use crate::store::{File, Store};
use crate::terminal::Terminal;

/// How a sentence ended, when it did not unwind its callers too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Done,
    Failed,
}

/// The way up: lets a program, a PROC or ED run a sentence without importing `tcl`.
pub trait Shell: BuiltIn {
    /// Runs a sentence. A failure is shown and becomes `Outcome::Failed`; an `Err` unwinds the caller.
    fn execute(&self, session: &mut Session, sentence: &[u8]) -> Result<Outcome>;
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
    /// How many sentences are running, one inside another.
    pub depth: usize,
    shell: &'static dyn Shell,
    extensions: Vec<(TypeId, Box<dyn Any>)>,
}

impl Session {
    pub fn log_in(account: Account, terminal: Terminal, shell: &'static dyn Shell) -> Result<Session> {
        let store: Store = Store::new(&account.path);
        let voc: File = voc::open(&store, &account, shell)?;
        Ok(Session {
            account,
            store,
            voc,
            terminal,
            lists: SelectLists::default(),
            data: VecDeque::new(),
            variables: Variables::default(),
            depth: 0,
            shell,
            extensions: Vec::new(),
        })
    }

    /// Whether the account's flavor has the switch on.
    pub fn has(&self, switch: Switch) -> bool {
        self.account.switches.has(switch)
    }

    pub fn files(&self) -> Files<'_> {
        Files { account: &self.account, store: &self.store, voc: &self.voc }
    }

    pub fn execute(&mut self, sentence: &[u8]) -> Result<Outcome> {
        COMMAND_DEPTH.check(self.depth + 1)?;
        self.depth += 1;
        let outcome: Result<Outcome> = self.shell.execute(self, sentence);
        self.depth -= 1;
        outcome
    }

    /// Prompts for a line, taking stacked DATA first.
    pub fn input(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        let Some(line) = self.data.pop_front() else { return self.terminal.read_line(prompt) };
        self.terminal.write(prompt)?;
        self.terminal.write_line(&line)?;
        Ok(line)
    }

    /// State that a higher layer keeps for the length of the login, such as named common. Made on first use.
    pub fn extension<T: Default + 'static>(&mut self) -> &mut T {
        let known: Option<usize> = self.extensions.iter().position(|(kind, _)| *kind == TypeId::of::<T>());
        let at: usize = known.unwrap_or_else(|| {
            self.extensions.push((TypeId::of::<T>(), Box::<T>::default()));
            self.extensions.len() - 1
        });
        self.extensions[at].1.downcast_mut().expect("each extension is stored under its own type")
    }
}
