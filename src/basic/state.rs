//! All that BASIC keeps between statements, outside a program's own variables.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builtins::handover::Own;
use super::builtins::{Clock, Globals, Keyboard, LastBlocker, Sequential};
use super::launch::Running;
use super::library::Loaded;
use super::script::Script;
use super::vm::Commons;
use crate::session::lists::LIST_COUNT;
use crate::session::state::{LanguageState, Owner};
use crate::store::File;
use crate::value::Value;

pub struct Basic;

impl LanguageState for Basic {
    const OWNER: Owner = Owner::Basic;
    type Login = Login;
    type Account = Account;
    type Command = Command;
}

#[derive(Default)]
pub struct Login {
    pub running: Running,
    pub script: Script,
    pub commons: Commons,
    pub globals: Globals,
    /// Rises whenever this login compiles or catalogs.
    pub library_changes: u64,
    pub own: Own,
    /// How many of R83's EXECUTEs are running.
    pub execute_levels: i64,
    pub keyboard: Keyboard,
    /// Whether the bottom line holds a message.
    pub has_bottom_line: bool,
    /// What was last given to AUTHORIZATION, @TTY, @TZ and TTYSET.
    pub authorization: Option<Value>,
    pub terminal_name: Vec<u8>,
    pub zone_name: Vec<u8>,
    pub line_settings: Option<Value>,
    /// The lines that !ASYNC has opened.
    pub lines: FxHashMap<i64, Rc<Sequential>>,
    /// The index behind each numbered select list.
    pub index_lists: [Option<Value>; LIST_COUNT],
    pub last_blocker: LastBlocker,
    /// Caché counts locks: this has a name once for each LOCK of it after the first.
    pub repeated_locks: Vec<Vec<u8>>,
    pub random: fastrand::Rng,
}

#[derive(Default)]
pub struct Account {
    /// By what field 2 of a catalog entry would hold.
    pub programs: FxHashMap<Vec<u8>, Loaded>,
    /// Where globals are kept, by namespace.
    pub global_tables: FxHashMap<Vec<u8>, File>,
}

/// A program that no other has started begins with a fresh one, also in the middle of a paragraph.
#[derive(Default)]
pub struct Command {
    pub clock: Clock,
    /// TABSTOP's setting.
    pub tab_stop: Option<usize>,
    /// SYSTEM(1017): a directory file's records are its files' bytes, and line ends are not field marks.
    pub has_raw_records: bool,
}
