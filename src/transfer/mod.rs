//! Records in and out of the account, as CSV, JSON, XML, workbooks, dumps and UniVerse's hashed files.
//!
//! Columns get their meaning from `dictionary`. Nothing here knows how the rows of an export were chosen.

mod cell_text;
pub mod export;
pub mod import;

/// The number that a spreadsheet gives to 31 December 1967, which is day 0 here.
const SERIAL_OF_DAY_ZERO: i64 = 24_837;
/// 23 November 1999, whose day, month and year cannot be taken for one another.
const TELLING_DATE: &[u8] = b"11650";
/// The most digits that a spreadsheet, or a reader of JSON, keeps of a number.
const EXACT_DIGITS: usize = 15;
/// A name that our own workbooks define. In those, a row with no id holds further values of the record above it.
const OWN_WORKBOOK: &str = "uvsh_report";
