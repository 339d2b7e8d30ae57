//! Verbs for file shapes, indexes, locks, logins and phantoms.

use super::Family;
use crate::account::user_name;
use crate::error::Result;
use crate::session::Session;

pub const FAMILIES: &[Family] = &[];

/// Gives a new login its port.
pub fn begin_login(session: &Session) -> Result<()> {
    let device = rustix::termios::ttyname(std::io::stdin(), Vec::new());
    session.take_port(user_name().into(), device.map(|name| name.to_string_lossy().into_owned()).unwrap_or_default())
}
