//! A hosted login: its process, the terminal that it writes to, and the pane that shows them.

mod companion;
mod debugger;
mod emulator;
mod pane;
mod process;

pub use pane::Pane;
pub use process::News;
