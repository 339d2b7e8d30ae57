//! All that the outside functions keep between calls, apart from their handles.

use super::http::Defaults;
use super::json::JsonState;
use super::sql_statement::LastError;
use crate::session::state::{LanguageState, Owner};

pub struct Outside;

impl LanguageState for Outside {
    const OWNER: Owner = Owner::Outside;
    type Login = Login;
    type Account = ();
    type Command = ();
}

#[derive(Default)]
pub struct Login {
    /// What `protocolLogging` opened.
    pub protocol_log: Option<std::fs::File>,
    pub http_defaults: Defaults,
    pub json: JsonState,
    pub xml_error: String,
    pub sql_error: LastError,
}
