//! The views, apart from the TCL pane.

mod accounts;
mod editor;
mod files;
mod help;
mod palette;
mod record_set;
mod records;
mod spooler;
mod users;
mod watch;

pub use accounts::Accounts;
pub use editor::Editor;
pub use files::Files;
pub use help::Help;
pub use palette::Palette;
pub use spooler::Spooler;
pub use users::Users;

use std::path::{Path, PathBuf};

use super::view::Context;
use super::widgets::Dialog;
use crate::error::Result;

/// "just now", "5 minutes ago", "3 days ago".
fn time_ago(seconds: u64) -> String {
    let units = [(86_400, "day"), (3600, "hour"), (60, "minute")];
    let largest = units.iter().find(|(length, _)| seconds >= *length);
    largest.map_or("just now".into(), |(length, unit)| {
        format!("{} ago", super::widgets::count_of((seconds / length) as usize, unit))
    })
}

/// A path as the user typed it, with `~` for the home folder.
fn typed_path(text: &str) -> PathBuf {
    match (text.trim().strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => text.trim().into(),
    }
}

fn shown_path(path: &Path) -> String {
    let within_home = std::env::home_dir().and_then(|home| Some(Path::new("~").join(path.strip_prefix(home).ok()?)));
    crate::value::display::visible(within_home.as_deref().unwrap_or(path).as_os_str().as_encoded_bytes())
}

/// Writes to a path that the user has typed, after asking if something is there.
fn write_if_agreed(
    name: &str,
    context: &mut Context,
    write: impl FnOnce(&Path, &mut Context) -> Result<()> + 'static,
) -> Result<()> {
    let path = std::path::absolute(typed_path(name)).unwrap_or_else(|_| typed_path(name));
    let (exists, shown) = (path.exists(), shown_path(&path));
    let write = move |_: &str, context: &mut Context| {
        write(&path, context)?;
        context.say(format!("Wrote {}.", shown_path(&path)));
        Ok(())
    };
    if !exists {
        return write("", context);
    }
    context.ask_anywhere(Dialog::choice("Export", format!("{shown} exists already."), &[("y", "replace it")]), write);
    Ok(())
}
