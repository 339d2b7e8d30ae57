//! Makes a login known to the others, and gives the store what it needs from above.

use super::Session;
use crate::account::registry;
use crate::conv::calendar;
use crate::error::{Result, fail};
use crate::store::Attendant;
use crate::store::logins::{self, Login};
use crate::terminal::{self, signals};

pub const PHANTOM_TERMINAL: &str = "phantom";

impl Session {
    /// Takes a port. Called once, by the session that is the process's login.
    pub fn take_port(&self, user: String, terminal: String) -> Result<()> {
        self.store.set_attendant(Attendant {
            interrupt: signals::check,
            interrupt_later: signals::raise_break,
            notice: terminal::notice,
        });
        let login = Login::new(user, self.account.name.clone(), terminal, calendar::unix_time());
        let is_account = crate::account::Account::is_at(&self.account.path);
        self.store.register(registry::home().ok().as_deref(), is_account.then_some(&self.account.path), login);
        self.apply_isomode()
    }

    /// Called after LOGTO.
    pub(super) fn announce_account(&self) -> Result<()> {
        self.store.announce_account(&self.account.name);
        self.apply_isomode()
    }

    fn apply_isomode(&self) -> Result<()> {
        match self.account.config.section::<u8>("isomode")?.unwrap_or(1) {
            mode @ 0..=2 => self.store.set_isomode(mode),
            mode => fail!(Invalid, "\"isomode\" in uvsh.toml is {mode}; it may be 0, 1 or 2."),
        }
        Ok(())
    }

    /// The logins of this user, and those of anyone in this account.
    pub fn logins(&self) -> Vec<Login> {
        let home = registry::home().ok();
        logins::list(&home.iter().chain([&self.account.path]).map(AsRef::as_ref).collect::<Vec<_>>())
    }

    pub fn is_phantom(&self) -> bool {
        self.store.own_login().is_some_and(|login| login.terminal == PHANTOM_TERMINAL)
    }
}
