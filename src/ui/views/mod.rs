//! The views, apart from the TCL pane.

mod accounts;
mod editor;
mod files;
mod help;
mod palette;
mod records;
mod spooler;
mod users;

pub use accounts::Accounts;
pub use editor::Editor;
pub use files::Files;
pub use help::Help;
pub use palette::Palette;
pub use spooler::Spooler;
pub use users::Users;

use std::path::{Path, PathBuf};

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
