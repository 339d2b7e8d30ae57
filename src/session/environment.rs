//! The environment as ENV has changed it, for BASIC and the commands that this login starts.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};

use super::Session;

#[derive(Default)]
struct Environment(BTreeMap<OsString, OsString>);

impl Session {
    /// The variables that ENV has set.
    pub fn environment(&mut self) -> &mut BTreeMap<OsString, OsString> {
        &mut self.extension::<Environment>().0
    }

    pub fn environment_variable(&mut self, name: impl AsRef<OsStr>) -> Option<OsString> {
        self.environment().get(name.as_ref()).cloned().or_else(|| std::env::var_os(name))
    }
}
