//! ProVerb, the PROC language: PQ and PQN.
//!
//! A PROC is parsed once, into `syntax`. `machine` runs it against the buffers, which linked and called PROCs share.

mod buffers;
mod commands;
mod conditions;
mod files;
mod formatting;
mod machine;
mod moves;
mod operands;
mod parse;
mod process;
mod syntax;

pub use commands::{help, summary};
pub use machine::run;
