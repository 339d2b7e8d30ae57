//! ProVerb, the PROC language: PQ and PQN.
//!
//! A PROC is parsed once, into `syntax`. `machine` runs it against the buffers, which linked and called PROCs share.

mod buffers;
mod commands;
mod conditions;
mod files;
mod formatting;
mod machine;
pub mod mentions;
mod moves;
mod operands;
mod parse;
mod process;
mod syntax;
mod user_exits;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::session::state::{LanguageState, Owner};
pub use commands::{help, summary};
pub use machine::run;

struct ProVerb;

impl LanguageState for ProVerb {
    const OWNER: Owner = Owner::ProVerb;
    /// The PROCs that have been parsed, by their source.
    type Login = FxHashMap<Vec<u8>, Rc<syntax::Proc>>;
    type Account = ();
    type Command = ();
}
