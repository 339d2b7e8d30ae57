//! IMPORT's PREVIEW: what would be made, after every check and with nothing written.

use super::{Load, Request};
use crate::error::Result;
use crate::session::Session;
use crate::store::File;
use crate::value::display::visible;

const RECORDS_SHOWN: usize = 5;

/// Takes what `saving::save` takes, and says how many records would be written.
pub fn show(session: &mut Session, request: &Request, file: Option<File>, mut load: Load, _: bool) -> Result<usize> {
    let (name, mut lines) = (visible(request.file_name), load.remarks);
    lines.extend(file.is_none().then(|| format!("The file {name} would be created.")));
    lines.extend((!load.items.is_empty()).then(|| "Its dictionary would get:".into()));
    lines.extend(load.items.iter().map(|(id, item)| format!("    {:<16} {}", visible(id), visible(item))));
    lines.push("The first records, as they would be stored:".into());
    let (mut written, mut kept) = (0, 0);
    load.records.each(|line| {
        let exists = file.as_ref().map(|file| file.read(line.cell(0))).transpose()?.flatten().is_some();
        if load.repeats.contains(&line.number) {
            return Ok(());
        }
        if exists && !request.overwrites {
            kept += 1;
            return Ok(());
        }
        written += 1;
        let shown = || format!("    {:<16} {}", visible(line.cell(0)), visible(line.cell(1)));
        lines.extend((written <= RECORDS_SHOWN).then(shown));
        Ok(())
    })?;
    session.terminal.end_progress();
    lines.extend((kept > 0).then(|| format!("{kept} records exist and would be kept. OVERWRITING replaces them.")));
    lines.push(format!("{written} records would be written to {name}. Nothing was written."));
    session.terminal.write_line(lines.join("\n")).map(|()| written)
}
