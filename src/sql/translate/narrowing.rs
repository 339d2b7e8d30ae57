//! Tells each table what WHERE asks of its records, as a condition of RetrieVe's. Its planner then picks the indexes,
//! and records that fail never reach SQLite, which still tests the others.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::spread::conjuncts;
use super::{Relation, Translator, Typed};
use crate::error::Result;
use crate::retrieve::condition::{self, Condition, Logic, Outcomes};
use crate::retrieve::ordering::Comparable;
use crate::sql::syntax::tree::{Check, Comparison, Expr, ExprKind, Test};
use crate::sql::table::{ROW_NUMBER, as_typed};
use crate::sql::values::{Datum, Type, stored};

struct Narrowing {
    table: usize,
    condition: Condition,
    /// The values that the id must be among.
    keys: Option<Vec<Datum>>,
}

fn compare(outcomes: Outcomes, value: &Datum, kind: Type) -> Logic<condition::Check> {
    let text = stored(value.borrowed());
    let number = Comparable::new(&text, kind.is_numeric()).number;
    Logic::One(condition::Check::Compare(outcomes, text, number))
}

impl Translator<'_> {
    /// An outer join's test may narrow only the table that it joins.
    pub(super) fn narrow(&mut self, test: &Expr, is_outer: bool) -> Result<()> {
        for part in conjuncts(test) {
            let Some(Narrowing { table, condition, keys }) = self.narrowing(part)? else { continue };
            if is_outer && !matches!(self.scope().sources.last(), Some((_, Relation::Table(last))) if *last == table) {
                continue;
            }
            let table = &mut self.tables[table];
            table.condition = Some(match table.condition.take() {
                Some(earlier) => earlier.and(condition),
                None => condition,
            });
            table.keys = table.keys.take().or(keys);
        }
        Ok(())
    }

    fn narrowing(&mut self, test: &Expr) -> Result<Option<Narrowing>> {
        let (parts, is_all) = match &test.kind {
            ExprKind::Test(test) if !test.is_negated => return self.of_test(test),
            ExprKind::All(parts) => (parts, true),
            ExprKind::Any(parts) => (parts, false),
            _ => return Ok(None),
        };
        let mut found = Vec::new();
        for part in parts {
            found.extend(self.narrowing(part)?);
        }
        let Some(table) = found.first().map(|first| first.table) else { return Ok(None) };
        found.retain(|part| part.table == table);
        if !is_all && found.len() < parts.len() {
            return Ok(None);
        }
        let (conditions, keys): (Vec<_>, Vec<_>) = found.into_iter().map(|part| (part.condition, part.keys)).unzip();
        Ok(Some(match is_all {
            true => Narrowing { table, condition: Logic::All(conditions), keys: keys.into_iter().flatten().next() },
            false => {
                let keys = keys.into_iter().collect::<Option<Vec<_>>>().map(|all| all.concat());
                Narrowing { table, condition: Logic::Any(conditions), keys }
            }
        }))
    }

    /// A column of one of this SELECT's own tables.
    fn own_column(&mut self, expression: &Expr) -> Result<Option<Typed>> {
        let ExprKind::Column(word) = &expression.kind else { return Ok(None) };
        let (column, level) = self.find_column(word, expression.at)?;
        Ok((level + 1 == self.scopes.len() && column.name != ROW_NUMBER).then_some(column.value))
    }

    /// The value in the column's type, if it is a literal or a parameter other than NULL.
    fn literal_for(&mut self, column: &Typed, expression: &Expr) -> Result<Option<Datum>> {
        if !matches!(expression.kind, ExprKind::Text(_) | ExprKind::Number(_) | ExprKind::Parameter(_)) {
            return Ok(None);
        }
        let value = self.expression(expression)?;
        let [_, value] = self.comparable(column.clone(), value, true, expression.at)?;
        Ok(value.constant.filter(|constant| *constant != Datum::Null))
    }

    fn of_test(&mut self, Test { subject, check, .. }: &Test) -> Result<Option<Narrowing>> {
        let Some(column) = self.own_column(subject)? else { return Ok(None) };
        let (Some(table), Some(field), kind) = (column.table, column.field.clone(), column.kind) else {
            return Ok(None);
        };
        let operands = match check {
            Check::Compare(_, value) | Check::Like(value, _) => vec![value],
            Check::Between(low, high) => vec![low, high],
            Check::In(choices) => choices.iter().collect(),
            _ => return Ok(None),
        };
        let is_plain_text = kind == Type::Text && field.conversion.is_none();
        if matches!(check, Check::Like(..)) && !is_plain_text {
            return Ok(None);
        }
        let values: Vec<_> =
            operands.into_iter().map(|value| self.literal_for(&column, value)).collect::<Result<_>>()?;
        let Some(values) = values.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let (checks, may_pass_empty) = match check {
            Check::Compare(Comparison::Equal, _) | Check::In(_) => {
                (Logic::Any(values.iter().map(|value| compare((Equal, Equal), value, kind)).collect()), false)
            }
            Check::Compare(Comparison::Unequal, _) => {
                (compare((Equal, Equal), &values[0], kind).negated_if(true), true)
            }
            Check::Compare(Comparison::Less, _) => (compare((Less, Less), &values[0], kind), true),
            Check::Compare(Comparison::AtMost, _) => (compare((Less, Equal), &values[0], kind), true),
            Check::Compare(Comparison::Greater, _) => (compare((Greater, Greater), &values[0], kind), false),
            Check::Compare(Comparison::AtLeast, _) => (compare((Equal, Greater), &values[0], kind), false),
            Check::Like(_, escape) => {
                let is_plain = |byte: &u8| !b"%_".contains(byte) && Some(*byte) != *escape;
                let start: Vec<u8> = stored(values[0].borrowed()).into_iter().take_while(is_plain).collect();
                if start.is_empty() {
                    return Ok(None);
                }
                let end = Datum::Text([&start[..], &[u8::MAX; 2]].concat());
                (compare((Equal, Greater), &Datum::Text(start), kind).and(compare((Less, Equal), &end, kind)), false)
            }
            _ => (compare((Equal, Greater), &values[0], kind).and(compare((Less, Equal), &values[1], kind)), false),
        };
        // A column that is shorter than its association has empty values which the record does not show.
        if self.tables[table].is_nested(&field)
            && (may_pass_empty || values.iter().any(|value| stored(value.borrowed()).is_empty()))
        {
            return Ok(None);
        }
        let is_lookup = field.is_id() && matches!(check, Check::Compare(Comparison::Equal, _) | Check::In(_));
        let condition = Logic::One(condition::Test { field: as_typed(&field), needs_every_value: false, checks });
        Ok(Some(Narrowing { table, condition, keys: is_lookup.then_some(values) }))
    }
}
