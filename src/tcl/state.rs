//! All that the command level keeps between sentences.

use rustc_hash::FxHashSet;

use super::Tcl;
use super::dispatch::Recent;
use super::verbs::como::Copies;
use super::verbs::storage::phantoms::Jobs;
use crate::session::state::{LanguageState, Owner};

impl LanguageState for Tcl {
    const OWNER: Owner = Owner::Tcl;
    type Login = Login;
    type Account = Recent;
    type Command = ();
}

#[derive(Default)]
pub struct Login {
    /// The character that UVPROMPT chose.
    pub prompt: Option<Vec<u8>>,
    pub copies: Copies,
    pub phantoms: Jobs,
    /// The entries whose code page has had its warning.
    pub warned_of: FxHashSet<Vec<u8>>,
}
