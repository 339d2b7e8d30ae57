//! Multivalues. An expression over multivalued columns is worked out at each of their positions, in a subquery.

use std::rc::Rc;

use super::{Purpose, Translator, Typed};
use crate::dictionary::Field;
use crate::error::Result;
use crate::sql::syntax::tree::{Expr, ExprKind};

/// The multivalued columns that have been met so far.
pub struct Spread {
    alias: String,
    columns: Vec<String>,
    fields: Vec<Rc<Field>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Value,
    Subvalue,
}

/// The rows that an expression was spread over.
pub struct Positions {
    /// What follows FROM.
    pub rows: String,
    /// What WHEN asks of each.
    pub tests: Vec<String>,
    pub number: String,
}

impl Positions {
    /// A subquery that gives this over all the positions.
    pub fn select(&self, result: &str) -> String {
        let filter = if self.tests.is_empty() { String::new() } else { format!(" WHERE {}", self.tests.join(" AND ")) };
        format!("(SELECT {result} FROM {}{filter})", self.rows)
    }
}

pub fn conjuncts(test: &Expr) -> Vec<&Expr> {
    if let ExprKind::All(parts) = &test.kind { parts.iter().flat_map(conjuncts).collect() } else { vec![test] }
}

impl Translator<'_> {
    /// A column as the expression that is being spread sees it.
    pub(super) fn at_position(&mut self, column: Typed) -> Typed {
        let Some(spread) = self.spread.as_mut().filter(|_| column.is_multivalued) else { return column };
        spread.columns.push(column.sql.clone());
        spread.fields.extend(column.field.clone());
        let sql = format!("part({}, {}.value, {})", column.sql, spread.alias, column.kind.code());
        Typed { is_multivalued: false, ..column.with_sql(sql) }
    }

    /// Runs `work`, and gives the positions if it used any multivalued column. With `obeys_when`, WHEN limits them.
    pub(super) fn spreading<T>(
        &mut self,
        (step, obeys_when): (Step, bool),
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Option<Positions>)> {
        if self.spread.is_some() || self.scope().groups.is_some() {
            return Ok((work(self)?, None));
        }
        self.spread = Some(Spread { alias: self.alias(), columns: Vec::new(), fields: Vec::new() });
        let result = work(self)?;
        let met = self.spread.as_ref().map(|spread| spread.fields.clone()).unwrap_or_default();
        let mut tests = Vec::new();
        for (test, fields) in if obeys_when { self.scope().limiters.clone() } else { Vec::new() } {
            if fields.iter().any(|field| met.iter().any(|own| own.goes_with(field))) {
                tests.push(self.expression(&test)?.sql);
            }
        }
        let Some(Spread { alias, mut columns, .. }) = self.spread.take().filter(|spread| !spread.columns.is_empty())
        else {
            return Ok((result, None));
        };
        columns.sort_unstable();
        columns.dedup();
        let (splits, least) = (u8::from(step == Step::Subvalue), u8::from(self.request.purpose != Purpose::Constraint));
        let rows = format!("json_each(positions({splits}, {least}, {})) AS {alias}", columns.join(", "));
        Ok((result, Some(Positions { rows, tests, number: format!("{alias}.key + 1") })))
    }

    /// Notes WHEN's tests, and gives for each what a record must satisfy: that some position passes.
    pub(super) fn limit(&mut self, when: &Expr) -> Result<Vec<String>> {
        for test in conjuncts(when) {
            let fields_met = |translator: &mut Self| {
                translator.expression(test)?;
                Ok(translator.spread.as_ref().map(|spread| spread.fields.clone()).unwrap_or_default())
            };
            let fields = self.spreading((Step::Value, false), fields_met)?.0;
            self.scope().limiters.push((test.clone(), fields));
        }
        let mut filters = Vec::new();
        for test in conjuncts(when) {
            let (passes, positions) =
                self.spreading((Step::Subvalue, true), |translator| translator.expression(test))?;
            filters.push(positions.map_or(passes.sql.clone(), |all| all.select(&format!("max({})", passes.sql))));
        }
        Ok(filters)
    }

    /// An expression's values at all its positions, as one multivalue.
    pub(super) fn gathered(&mut self, work: impl FnOnce(&mut Self) -> Result<Typed>) -> Result<Typed> {
        Ok(match self.spreading((Step::Value, true), work)? {
            (value, Some(positions)) => {
                Typed { is_multivalued: true, ..value.with_sql(positions.select(&format!("gathered({})", value.sql))) }
            }
            (value, None) => value,
        })
    }
}

/// SQL for whether a test holds at some, or at every, row of a subquery. It is NULL if that is unknown.
pub fn quantified(test: &str, needs_every: bool) -> String {
    let (function, of_none) = if needs_every { ("min", 1) } else { ("max", 0) };
    format!("nullif(coalesce({function}(coalesce({test}, 0.5)), {of_none}), 0.5)")
}
