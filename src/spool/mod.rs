//! The spooler: lays text out in pages, keeps print jobs, and hands them to printers.
//!
//! A job's text is lines ended by line feeds, with a form feed between pages. Nothing here needs a login.

pub mod controls;
mod escapes;
mod fonts;
mod heading;
pub mod layout;
pub mod listing;
pub mod pages;
mod pdf;
pub mod printers;
pub mod queue;
pub mod settings;

pub const FORM_FEED: u8 = 0x0C;
