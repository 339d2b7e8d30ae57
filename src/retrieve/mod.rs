//! RetrieVe, the query language.
//!
//! `syntax` turns a sentence into a `Query`, with every name resolved through `dictionary`. `selection` then gives the
//! query's rows, in order, to whatever uses them: a report, a select list or an export.

mod cell_text;
mod condition;
pub mod dictionary;
pub mod evaluator;
pub mod export;
pub mod field;
mod formula;
pub mod import;
pub mod keywords;
pub mod ordering;
mod plan;
pub mod query;
pub mod report;
pub mod row;
pub mod selection;
mod sorter;
pub mod syntax;
pub mod tally;
