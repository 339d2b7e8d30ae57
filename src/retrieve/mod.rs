//! RetrieVe, the query language.
//!
//! `syntax` turns a sentence into a `Query`, with every name resolved through `dictionary`. `selection` then gives the
//! query's rows, in order, to whatever uses them: a report, a select list or an export.

pub mod condition;
pub mod keywords;
pub mod ordering;
pub mod plan;
pub mod query;
pub mod report;
pub mod row;
pub mod selection;
mod shelf;
pub mod syntax;
pub mod tally;
