//! What ED says after filing source: what the change means for the rest of the account.

use super::editor::Editor;
use crate::analysis::{Address, Workspace};
use crate::error::Result;

/// Only a person, or a pipe that stands for one, is told. A script of stacked commands was written without this in
/// mind.
pub fn after_filing(editor: &mut Editor, address: Address, lines: &[u8]) -> Result<()> {
    if editor.is_scripted || editor.session.terminal.is_capturing() {
        return Ok(());
    }
    let workspace = Workspace::new(editor.session.files());
    let unit = workspace.unit(address, lines);
    // The compiler's own complaints wait for BASIC.
    let (warnings, consequences) = (workspace.account_warnings(&unit)?, workspace.consequences(&unit)?);
    drop(workspace);
    let remarks = [consequences.about_calls(), consequences.about_catalog(), consequences.about_users(&unit.address)];
    let said = warnings.iter().map(ToString::to_string).chain(remarks.into_iter().flatten());
    said.for_each(|remark| editor.session.terminal.complain(remark));
    if !consequences.users.is_empty()
        && editor.session.terminal.is_interactive()
        && editor.agrees("Compile them (Y/N)? ")?
    {
        for user in &consequences.users {
            editor.session.execute(&user.sentence("BASIC"))?;
        }
    }
    Ok(())
}
