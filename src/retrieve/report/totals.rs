//! The totals of a report's columns, for the whole report and for each open group.

use std::rc::Rc;

use crate::basic::formula::Formula;
use crate::dictionary::{Evaluator, Record, Source};
use crate::error::Result;
use crate::retrieve::ordering::leaves;
use crate::retrieve::query::{Column, Summary};
use crate::retrieve::row::Row;
use crate::retrieve::tally::Tally;
use crate::value::{VM, dynamic, number};

pub struct Total {
    summary: Summary,
    /// For CALC, the arguments of TOTAL.
    parts: Vec<Formula>,
    /// For the report and then each break, a tally for the column or for each of its parts.
    levels: Vec<Vec<Tally>>,
    /// What PCT divides by.
    pub whole: Tally,
}

impl Total {
    pub fn of(evaluator: &mut Evaluator, column: &Column, breaks: usize) -> Result<Option<Total>> {
        let Some(summary) = column.summary else { return Ok(None) };
        let dictionary = Rc::clone(&evaluator.dictionary);
        let parts = match &column.field.source {
            Source::Formula(formula) if summary == Summary::Calculated => {
                formula.totalled(&evaluator.session().account, &dictionary)?
            }
            _ => Vec::new(),
        };
        let levels = vec![vec![Tally::default(); parts.len().max(1)]; breaks + 1];
        Ok(Some(Total { summary, parts, levels, whole: Tally::default() }))
    }

    pub fn add(&mut self, evaluator: &mut Evaluator, column: &Column, row: &Row, shown: &[u8]) -> Result<()> {
        if self.parts.is_empty() {
            self.levels.iter_mut().for_each(|level| level[0].add(shown, self.summary, column.skips_empty));
        }
        for (at, part) in self.parts.iter().enumerate() {
            let values = evaluator.formula(part, row.record)?;
            let values = &row.narrowed(&column.field, values.into());
            self.levels.iter_mut().for_each(|level| level[at].add(values, Summary::Total, false));
        }
        Ok(())
    }

    pub fn sum(&self, level: usize) -> Vec<u8> {
        self.levels[level][0].result(Summary::Total)
    }

    /// For a PCT column, each value's share.
    pub fn shares(&self, values: &[u8]) -> Option<Vec<u8>> {
        let Summary::Percent(decimals) = self.summary else { return None };
        let share = |value: &[u8]| {
            let part = number::parse(value).map_or(0.0, number::Number::to_f64);
            format!("{:.decimals$}", if self.whole.sum() == 0.0 { 0.0 } else { part * 100.0 / self.whole.sum() })
        };
        Some(dynamic::join(leaves(values).map(share), VM))
    }

    /// The level's total as people read it. The level then starts again. `last` is the group's last record.
    pub fn take(&mut self, evaluator: &mut Evaluator, column: &Column, level: usize, last: Record) -> Result<Vec<u8>> {
        let results: Vec<Vec<u8>> =
            self.levels[level].iter_mut().map(|tally| std::mem::take(tally).result(self.summary)).collect();
        match (self.summary, &column.field.source) {
            (Summary::Count, _) => Ok(results.concat()),
            (Summary::Percent(_), _) => Ok(self.shares(&results[0]).unwrap_or_default()),
            (Summary::Calculated, Source::Formula(formula)) => {
                let dictionary = Rc::clone(&evaluator.dictionary);
                let summed = formula.with_sums(&evaluator.session().account, &dictionary, &results)?;
                let value = evaluator.formula(&summed, last)?;
                evaluator.converted(&column.field, last, &value)
            }
            _ => evaluator.converted(&column.field, last, &results[0]),
        }
    }
}
