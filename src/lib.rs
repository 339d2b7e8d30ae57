//! A Pick/UniVerse shell. The product is the `uvsh` program; this library offers only its entry point.
//!
//! `docs/architecture.md` has the map. A module uses only those listed after it in this order:
//! cli, ui, tcl, the languages (ed, proverb, retrieve, vsi), basic, session, account, spool, terminal, store,
//! conv, value, flavor, and the small shared modules (diagnostic, error, limits, source, suggest).

mod account;
mod basic;
mod cli;
mod conv;
mod diagnostic;
mod ed;
mod error;
mod flavor;
mod limits;
mod proverb;
mod retrieve;
mod session;
mod source;
mod spool;
mod store;
mod suggest;
mod tcl;
mod terminal;
mod tls;
mod ui;
mod value;
mod vsi;

pub use cli::main;
