//! Records in and out of the account, as CSV, JSON, XML, dumps and UniVerse's hashed files.
//!
//! Columns get their meaning from `dictionary`. Nothing here knows how the rows of an export were chosen.

mod cell_text;
pub mod export;
pub mod import;
