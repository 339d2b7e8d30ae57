//! A Pick/UniVerse shell. The product is the `uvsh` program; this library offers only its entry point.
//!
//! `docs/architecture.md` has the map of the modules, and their layers.

#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod account;
mod analysis;
mod basic;
mod catalog;
mod cli;
mod conv;
mod diagnostic;
mod dictionary;
mod ed;
mod error;
mod flavor;
mod limits;
mod lsp;
mod outside;
mod proverb;
mod retrieve;
mod sandbox;
mod session;
mod sorter;
mod source;
mod spool;
mod sql;
mod store;
mod suggest;
mod tape;
mod tcl;
mod terminal;
mod testing;
mod tls;
mod transfer;
mod ui;
mod value;
mod vsi;

pub use cli::main;
