//! What the layers above keep in a login: one struct for each owner, divided by how long its parts last.
//!
//! This module knows the owners by name only. It makes a struct on first use, and ends its parts on time.

use std::any::Any;

use super::Session;

#[derive(Debug, Clone, Copy)]
pub enum Owner {
    Tcl,
    ProVerb,
    Vsi,
    Outside,
    Dictionary,
    Sql,
    Basic,
}

const OWNERS: usize = Owner::Basic as usize + 1;

pub trait LanguageState: 'static {
    const OWNER: Owner;
    /// Lasts until the login ends.
    type Login: Default;
    /// Lasts until LOGTO.
    type Account: Default;
    /// Lasts until the outermost sentence ends.
    type Command: Default;
}

pub struct State<L: LanguageState> {
    pub login: L::Login,
    pub account: L::Account,
    pub command: L::Command,
}

trait Kept: Any {
    fn leave_account(&mut self);
    fn end_command(&mut self);
}

impl<L: LanguageState> Kept for State<L> {
    fn leave_account(&mut self) {
        self.account = L::Account::default();
    }

    fn end_command(&mut self) {
        self.command = L::Command::default();
    }
}

#[derive(Default)]
pub(super) struct States([Option<Box<dyn Kept>>; OWNERS]);

impl States {
    pub fn leave_account(&mut self) {
        self.0.iter_mut().flatten().for_each(|state| state.leave_account());
    }

    pub fn end_command(&mut self) {
        self.0.iter_mut().flatten().for_each(|state| state.end_command());
    }
}

impl Session {
    #[inline]
    pub fn state<L: LanguageState>(&mut self) -> &mut State<L> {
        let kept: &mut dyn Any = &mut **self.states.0[L::OWNER as usize].get_or_insert_with(fresh::<L>);
        kept.downcast_mut().expect("an owner has one type of state")
    }
}

#[cold]
fn fresh<L: LanguageState>() -> Box<dyn Kept> {
    Box::new(State::<L> { login: Default::default(), account: Default::default(), command: Default::default() })
}
