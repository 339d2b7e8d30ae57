//! What a dictionary item means. Queries, SQL, indexes, ITYPE, TRANS, imports and the full screen all ask here.
//!
//! `Item` is an item decoded, `Field` is one ready to use, and `Evaluator` gives a field's value for a record.
//! BASIC compiles and runs the I-descriptors. Nothing here knows of sentences, conditions or reports.

mod evaluator;
mod field;
pub mod indexes;
mod item;
mod known;
mod names;
mod workplaces;

pub use evaluator::{Evaluator, Record};
pub use field::{Field, Source};
pub use item::{Definition, Depth, Item, Kind};
pub use known::{Bound, Known};
pub use names::Dictionary;
pub use workplaces::Workplaces;

use crate::account::Account;
use crate::basic::formula::Formula;
use crate::error::Result;
use crate::store::File;

/// Whether an item can be used: an error says why an I-descriptor does not compile. It needs no login.
pub fn check(account: &Account, dictionary: &File, name: &[u8], record: &[u8]) -> Result<()> {
    match Item::new(record).definition() {
        Definition::Formula(text) => {
            Formula::compile(account, &Dictionary::in_file(Some(dictionary.clone()), b""), name, text).map(drop)
        }
        _ => Ok(()),
    }
}
