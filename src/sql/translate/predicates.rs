//! Tests. One on a multivalued column holds if some value passes, or with EVERY if all do.

use super::spread::{Step, quantified};
use super::{Translator, Typed};
use crate::dictionary::Depth;
use crate::error::Result;
use crate::sql::syntax::tree::{Check, Comparison, Expr, ExprKind, Query, Test};

impl Comparison {
    fn sign(self) -> &'static str {
        ["=", "<>", "<", "<=", ">", ">="][self as usize]
    }
}

/// A virtual table is asked to look up only what varies. `narrowing` has told it of the constants.
fn as_subject(value: &Typed, is_against_constants: bool) -> String {
    format!("{}{}", if is_against_constants { "+" } else { "" }, value.sql)
}

impl Translator<'_> {
    pub(super) fn test(&mut self, test: &Test) -> Result<Typed> {
        if let Some(join) = self.join(test)? {
            return Ok(Typed::truth(join));
        }
        let (sql, positions) = self.spreading((Step::Subvalue, false), |translator| translator.check(test))?;
        Ok(Typed::truth(positions.map_or(sql.clone(), |all| all.select(&quantified(&sql, test.needs_every_value)))))
    }

    /// An equality between two tables' columns, put so that one of them can be looked up.
    fn join(&mut self, test: &Test) -> Result<Option<String>> {
        let Test {
            subject,
            needs_every_value: false,
            is_negated: false,
            check: Check::Compare(Comparison::Equal, other),
        } = test
        else {
            return Ok(None);
        };
        let (ExprKind::Column(one), ExprKind::Column(two)) = (&subject.kind, &other.kind) else { return Ok(None) };
        let mut sides = [self.find_column(one, subject.at)?.0.value, self.find_column(two, other.at)?.0.value];
        if self.spread.is_some()
            || self.scope().groups.is_some()
            || sides[0].table.is_some() && sides[0].table == sides[1].table
        {
            return Ok(None);
        }
        for side in &mut sides {
            side.is_multivalued &=
                side.field.as_ref().is_none_or(|field| field.depth != Depth::Unstated || !field.association.is_empty());
        }
        sides.sort_by_key(|side| side.is_multivalued);
        let [single, other] = sides;
        if single.is_multivalued {
            return Ok(None);
        }
        let [single, other] = self.comparable(single, other, true, subject.at)?;
        let (value, positions) =
            self.spreading((Step::Subvalue, false), |translator| Ok(translator.at_position(other)))?;
        Ok(Some(match positions {
            Some(all) => format!("({} IN {})", single.sql, all.select(&value.sql)),
            None => format!("({} = {})", single.sql, value.sql),
        }))
    }

    fn check(&mut self, Test { subject, is_negated, check, .. }: &Test) -> Result<String> {
        let (at, subject) = (subject.at, self.expression(subject)?);
        let sql = match check {
            Check::Compare(comparison, other) => self.compared(&subject, *comparison, other)?,
            Check::Between(low, high) => {
                let low = self.compared(&subject, Comparison::AtLeast, low)?;
                format!("({low} AND {})", self.compared(&subject, Comparison::AtMost, high)?)
            }
            Check::In(choices) => self.among(&subject, choices)?,
            Check::InQuery(query) => self.against_query(subject, Comparison::Equal, false, query, at)?,
            Check::Quantified(comparison, is_all, query) => {
                self.against_query(subject, *comparison, *is_all, query, at)?
            }
            Check::Like(pattern, escape) => {
                let [text, pattern] = [subject, self.expression(pattern)?].map(|value| self.as_text(value));
                format!("fits({}, {}, {})", text.sql, pattern.sql, escape.map_or(-1, i32::from))
            }
            Check::Said(other) => {
                let [text, other] = [subject, self.expression(other)?].map(|value| self.as_text(value));
                format!("(sound({}) = sound({}))", text.sql, other.sql)
            }
            Check::IsNull => format!("({} IS NULL)", subject.sql),
        };
        Ok(if *is_negated { format!("(NOT {sql})") } else { sql })
    }

    fn compared(&mut self, subject: &Typed, comparison: Comparison, other: &Expr) -> Result<String> {
        let (value, is_equality) =
            (self.expression(other)?, matches!(comparison, Comparison::Equal | Comparison::Unequal));
        let [left, right] = self.comparable(subject.clone(), value, is_equality, other.at)?;
        let [one, two] = [as_subject(&left, right.constant.is_some()), as_subject(&right, left.constant.is_some())];
        Ok(format!("({one} {} {two})", comparison.sign()))
    }

    fn among(&mut self, subject: &Typed, choices: &[Expr]) -> Result<String> {
        // Choices that leave the subject in one form share a list.
        let mut lists: Vec<(String, Vec<String>)> = Vec::new();
        for choice in choices {
            let value = self.expression(choice)?;
            let [left, right] = self.comparable(subject.clone(), value, true, choice.at)?;
            match lists.iter_mut().find(|(known, _)| *known == left.sql) {
                Some((_, list)) => list.push(right.sql),
                None => lists.push((left.sql, vec![right.sql])),
            }
        }
        let tests: Vec<_> = lists.iter().map(|(left, list)| format!("+{left} IN ({})", list.join(", "))).collect();
        Ok(format!("({})", tests.join(" OR ")))
    }

    /// The subject stays outside the subqueries, since it may be a set function of the outer query.
    fn against_query(
        &mut self,
        subject: Typed,
        comparison: Comparison,
        is_all: bool,
        query: &Query,
        at: usize,
    ) -> Result<String> {
        let (sql, column) = self.one_column(query)?;
        let (rows, column) = match column.is_multivalued {
            true => {
                let alias = self.alias();
                let value = column.with_sql(format!("part(c0, {alias}.value, {})", column.kind.code()));
                (format!("({sql}) JOIN json_each(positions(1, 1, c0)) AS {alias}"), value)
            }
            false => (format!("({sql})"), column),
        };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let [Typed { sql: subject, .. }, Typed { sql: value, .. }] =
            self.comparable(subject, column, is_equality, at)?;
        let against =
            |extreme: &str| format!("{subject} {} (SELECT {extreme}({value}) FROM {rows})", comparison.sign());
        let test = match (comparison, is_all) {
            (Comparison::Equal, false) => return Ok(format!("({subject} IN (SELECT {value} FROM {rows}))")),
            (Comparison::Unequal, true) => return Ok(format!("({subject} NOT IN (SELECT {value} FROM {rows}))")),
            (Comparison::Equal, true) => format!("{} AND {}", against("min"), against("max")),
            (Comparison::Unequal, false) => format!("{} OR {}", against("min"), against("max")),
            (Comparison::Greater | Comparison::AtLeast, true) | (Comparison::Less | Comparison::AtMost, false) => {
                against("max")
            }
            _ => against("min"),
        };
        // A NULL among the values leaves unknown what the others do not decide.
        let known = format!("(SELECT iif(count(*) = count({value}), {}, NULL) FROM {rows})", u8::from(is_all));
        Ok(match is_all {
            true => format!("(NOT EXISTS ({sql}) OR ({test}) AND {known})"),
            false => format!("(EXISTS ({sql}) AND ({test} OR {known}))"),
        })
    }
}
