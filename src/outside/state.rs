//! All that the outside functions keep between calls, apart from their handles.

use super::http::Defaults;
use super::json::JsonState;
use super::sql_statement::LastError;
use crate::error::Error;
use crate::session::state::{LanguageState, Owner};
use crate::value::Value;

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
    /// @HSTMT, once it has been used.
    pub own_statement: Option<Value>,
    /// What stopped a statement on it, and must now stop the program.
    pub unwinding: Option<Error>,
    pub sql_error: LastError,
}
