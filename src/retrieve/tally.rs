//! What is gathered about a column's values for its totals.

use std::cmp::Ordering;

use super::ordering::{Comparable, leaves};
use super::query::Summary;
use crate::value::number::{self, Number};

/// The decimals that a sum or a mean keeps.
const SUM_DECIMALS: u8 = 9;
const MEAN_DECIMALS: u8 = 4;

#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// Whole numbers add up exactly, apart from the others.
    whole: i128,
    real: f64,
    pub count: usize,
    /// The largest, smallest or last value, if the summary is one of those.
    kept: Option<Vec<u8>>,
}

impl Tally {
    /// Takes in each value of a field. What is not a number adds nothing.
    pub fn add(&mut self, field: &[u8], summary: Summary, skips_empty: bool) {
        for value in leaves(field).filter(|value| !(skips_empty && value.is_empty())) {
            self.count += 1;
            match number::parse(value) {
                Some(Number::Int(whole)) => self.whole += i128::from(whole),
                Some(Number::Float(real)) => self.real += real,
                None => {}
            }
            let beats = |wanted: Ordering| {
                self.kept
                    .as_ref()
                    .is_none_or(|kept| Comparable::new(value, true).compare(Comparable::new(kept, true)) == wanted)
            };
            let is_kept = match summary {
                Summary::Largest => beats(Ordering::Greater),
                Summary::Smallest => beats(Ordering::Less),
                _ => summary == Summary::Last,
            };
            if is_kept {
                value.clone_into(self.kept.get_or_insert_default());
            }
        }
    }

    pub fn sum(&self) -> f64 {
        self.whole as f64 + self.real
    }

    /// The summary in stored form.
    pub fn result(&self, summary: Summary) -> Vec<u8> {
        match summary {
            Summary::Largest | Summary::Smallest | Summary::Last => self.kept.clone().unwrap_or_default(),
            Summary::Count => self.count.to_string().into_bytes(),
            Summary::Average => Number::Float(self.sum() / self.count.max(1) as f64).to_bytes(MEAN_DECIMALS),
            _ if self.real == 0.0 => self.whole.to_string().into_bytes(),
            _ => Number::Float(self.sum()).to_bytes(SUM_DECIMALS),
        }
    }
}
