//! Expressions: columns, literals and operators.

use std::rc::Rc;

use super::{Output, Purpose, Relation, Translator, Typed};
use crate::dictionary::{Field, Source};
use crate::error::{ErrorKind, Result};
use crate::limits::STATEMENT_BYTES;
use crate::sql::syntax::tree::{Expr, ExprKind, Qualifiers, Query};
use crate::sql::table::Reading;
use crate::sql::values::{Datum, LARGEST_SCALE, Type, decimal};

impl Translator<'_> {
    pub(super) fn expression(&mut self, expression: &Expr) -> Result<Typed> {
        let before = self.scope().ungrouped.clone();
        let value = self.compute(expression)?;
        STATEMENT_BYTES.check(value.sql.len())?;
        if self.scope().groups.as_ref().is_some_and(|groups| groups.contains(&value.sql)) {
            self.scope().ungrouped = before;
        }
        Ok(value)
    }

    pub(super) fn expressions(&mut self, all: &[Expr]) -> Result<Vec<Typed>> {
        all.iter().map(|expression| self.expression(expression)).collect()
    }

    fn compute(&mut self, Expr { at, kind }: &Expr) -> Result<Typed> {
        let at = *at;
        Ok(match kind {
            ExprKind::Null => self.constant(Datum::Null, Type::Unknown),
            ExprKind::Text(text) => self.constant(Datum::Text(text.clone()), Type::Text),
            ExprKind::Number(numeral) => {
                let (value, scale) = decimal(numeral).unwrap_or((Datum::Null, 0));
                self.constant(value, Type::Number(scale))
            }
            ExprKind::Parameter(number) => match self.request.parameters.get(*number) {
                Some(Datum::Null) => self.constant(Datum::Null, Type::Unknown),
                Some(text @ Datum::Text(_)) => self.constant(text.clone(), Type::Text),
                Some(number) => self.constant(number.clone(), Type::Number(0)),
                None => return Err(self.error(ErrorKind::Arguments, at, "This parameter has no value.")),
            },
            ExprKind::Column(word) => {
                let (column, level) = self.find_column(word, at)?;
                self.used(column, level, at)
            }
            ExprKind::Id => {
                let id = Field::plain(&self.session.conversion_context(), b"", Source::Stored(0));
                Typed::new(self.reading(0, &Rc::new(id), Reading::Text), Type::Text)
            }
            ExprKind::Eval(source, text) => {
                let column = self.evaluated(source.as_deref(), text, at)?;
                self.used(column, self.scopes.len() - 1, at)
            }
            ExprKind::Values(_) => {
                return Err(self.error(ErrorKind::Syntax, at, "A multivalue can only be stored in a column."));
            }
            ExprKind::Negate(operand) => {
                let operand = self.expression(operand).and_then(|operand| self.as_amount(operand, at))?;
                operand.with_sql(format!("(- {})", operand.sql))
            }
            ExprKind::Arithmetic(operator, sides) => self.arithmetic(*operator, sides, at)?,
            ExprKind::Concatenate(sides) => {
                let [left, right] =
                    [self.expression(&sides[0])?, self.expression(&sides[1])?].map(|side| self.as_text(side));
                Typed {
                    width: left.width + right.width,
                    ..Typed::new(format!("({} || {})", left.sql, right.sql), Type::Text)
                }
            }
            ExprKind::Call(function, arguments) => self.call(*function, arguments, at)?,
            ExprKind::Cast(value, declared) => self.cast(value, *declared)?,
            ExprKind::Aggregate { aggregate, is_distinct, argument } => {
                self.aggregate(*aggregate, *is_distinct, argument.as_deref(), at)?
            }
            ExprKind::Case { subject, arms, otherwise } => {
                self.case(subject.as_deref(), arms, otherwise.as_deref(), at)?
            }
            ExprKind::Subquery(query) => {
                let (sql, column) = self.one_column(query)?;
                column.with_sql(format!("(SELECT only(c0) FROM ({sql}))"))
            }
            ExprKind::Exists(query) => Typed::truth(format!("EXISTS ({})", self.query(query, Purpose::Values)?.0)),
            ExprKind::Not(test) => Typed::truth(format!("(NOT {})", self.expression(test)?.sql)),
            ExprKind::All(parts) => Typed::truth(joined(&self.expressions(parts)?, "AND")),
            ExprKind::Any(parts) => Typed::truth(joined(&self.expressions(parts)?, "OR")),
            ExprKind::Test(test) => self.test(test)?,
        })
    }

    fn used(&mut self, column: Output, level: usize, at: usize) -> Typed {
        let scope = &mut self.scopes[level];
        if scope.groups.as_ref().is_some_and(|groups| !groups.contains(&column.value.sql)) {
            scope.ungrouped.get_or_insert((at, column.name));
        }
        self.at_position(column.value)
    }

    pub(super) fn evaluated(&mut self, source: Option<&[u8]>, text: &[u8], at: usize) -> Result<Output> {
        let Relation::Table(table) = self.sources_named(source.unwrap_or_default(), at)?[0] else {
            return Err(self.error(ErrorKind::Syntax, at, "EVAL needs a file's dictionary, which a view lacks."));
        };
        let field = Field::of_expression(self.session, &self.tables[table].dictionary, text);
        let field = field.map_err(|error| error.at(crate::sql::PREFIX))?;
        Ok(Output { name: text.to_vec(), value: self.of_field(table, Rc::new(field)), shown: Qualifiers::default() })
    }

    /// A subquery, and its one column.
    pub(super) fn one_column(&mut self, query: &Query) -> Result<(String, Typed)> {
        match self.query(query, Purpose::Values)? {
            (sql, outputs) if outputs.len() == 1 => Ok((sql, outputs[0].value.with_sql("c0".into()))),
            _ => Err(self.error(ErrorKind::Syntax, query.first.at, "This subquery must give one column.")),
        }
    }

    fn arithmetic(&mut self, operator: u8, sides: &[Expr; 2], at: usize) -> Result<Typed> {
        let [mut left, mut right] = [self.expression(&sides[0])?, self.expression(&sides[1])?];
        // As in DUE.DATE - '1/1/2020'.
        for _ in 0..2 {
            if matches!(left.kind, Type::Date | Type::Time)
                && matches!(&right.constant, Some(Datum::Text(text)) if decimal(text).is_none())
            {
                right = self.converted(right, left.kind, left.field.as_ref(), at)?;
            }
            std::mem::swap(&mut left, &mut right);
        }
        let [left, right] = [self.as_amount(left, sides[0].at)?, self.as_amount(right, sides[1].at)?];
        let scales = [left.kind.scale(), right.kind.scale()];
        // The column that says how a multiple or a sum of its own kind is shown.
        let like = |kind: Type| {
            [&left, &right]
                .into_iter()
                .filter(|side| side.kind == kind && kind != Type::Number(0))
                .find_map(|side| side.field.clone())
        };
        let (sql, kind) = match operator {
            b'/' => (
                format!("quotient({}, {}, {})", left.sql, right.sql, i32::from(scales[1]) - i32::from(scales[0])),
                Type::Number(0),
            ),
            b'*' if scales[0] + scales[1] > LARGEST_SCALE => {
                (format!("({} * {} / 1e{})", left.sql, right.sql, scales[0] + scales[1]), Type::Number(0))
            }
            b'*' => (format!("({} * {})", left.sql, right.sql), Type::Number(scales[0] + scales[1])),
            _ => {
                let scale = scales[0].max(scales[1]);
                let [one, other] = [&left, &right].map(|side| match scale - side.kind.scale() {
                    0 => side.sql.clone(),
                    more => format!("{} * {}", side.sql, 10_i64.pow(more.into())),
                });
                let kind = match (left.kind, right.kind) {
                    (kind @ (Type::Date | Type::Time), Type::Number(0))
                    | (Type::Number(0), kind @ (Type::Date | Type::Time)) => kind,
                    _ => Type::Number(scale),
                };
                (format!("({one} {} {other})", char::from(operator)), kind)
            }
        };
        let is_multivalued = left.is_multivalued || right.is_multivalued;
        Ok(Typed { field: like(kind), is_multivalued, ..Typed::new(sql, kind) })
    }

    fn case(
        &mut self,
        subject: Option<&Expr>,
        arms: &[(Expr, Expr)],
        otherwise: Option<&Expr>,
        at: usize,
    ) -> Result<Typed> {
        let subject = subject.map(|subject| self.expression(subject)).transpose()?;
        let (mut tests, mut results) = (Vec::new(), Vec::new());
        for (test, result) in arms {
            let value = self.expression(test)?;
            tests.push(match &subject {
                Some(subject) => self
                    .comparable(subject.clone(), value, true, test.at)
                    .map(|[left, right]| format!("{} = {}", left.sql, right.sql))?,
                None => value.sql,
            });
            results.push(self.expression(result)?);
        }
        results.extend(otherwise.map(|otherwise| self.expression(otherwise)).transpose()?);
        let (results, common) = self.unified(results, at)?;
        let arms: String =
            tests.iter().zip(&results).map(|(test, result)| format!(" WHEN {test} THEN {}", result.sql)).collect();
        let otherwise = results.get(tests.len()).map_or("NULL", |last| &last.sql);
        Ok(common.with_sql(format!("(CASE{arms} ELSE {otherwise} END)")))
    }
}

/// In halves, since SQLite limits the depth of a tree.
fn joined(parts: &[Typed], word: &str) -> String {
    match parts {
        [only] => only.sql.clone(),
        _ => {
            format!("({} {word} {})", joined(&parts[..parts.len() / 2], word), joined(&parts[parts.len() / 2..], word))
        }
    }
}
