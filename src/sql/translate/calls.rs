//! Functions, casts and set functions.

use super::spread::Step;
use super::{Translator, Typed};
use crate::conv::calendar::Moment;
use crate::error::{ErrorKind, Result};
use crate::sql::rules::Declared;
use crate::sql::syntax::tree::{Aggregate, Expr, Function};
use crate::sql::values::{Datum, Type};

fn listed(values: &[Typed]) -> String {
    values.iter().map(|value| &value.sql[..]).collect::<Vec<_>>().join(", ")
}

impl Translator<'_> {
    pub(super) fn call(&mut self, function: Function, arguments: &[Expr], at: usize) -> Result<Typed> {
        let mut values = self.expressions(arguments)?;
        let name = match function {
            Function::Today => return Ok(self.constant(Datum::Int(Moment::now().day), Type::Date)),
            Function::Now => return Ok(self.constant(Datum::Int(Moment::now().second), Type::Time)),
            Function::User => return Ok(self.constant(Datum::Text(crate::account::user_name().into()), Type::Text)),
            Function::Abs => {
                let amount = self.as_amount(values.remove(0), at)?;
                return Ok(amount.with_sql(format!("abs({})", amount.sql)));
            }
            Function::Coalesce | Function::NullIf => {
                let (values, common) = self.unified(values, at)?;
                let name = if function == Function::Coalesce { "coalesce" } else { "nullif" };
                return Ok(common.with_sql(format!("{name}({})", listed(&values))));
            }
            Function::Upper => "upper",
            Function::Lower => "lower",
            Function::Trim(true, true) => "trim",
            Function::Trim(true, false) => "ltrim",
            Function::Trim(false, _) => "rtrim",
            Function::Substring => "piece",
            Function::Length => "length",
        };
        for (number, value) in values.iter_mut().enumerate() {
            *value = match function == Function::Substring && number > 0 {
                true => self
                    .as_amount(value.clone(), at)
                    .and_then(|count| self.converted(count, Type::Number(0), None, at))?,
                false => self.as_text(value.clone()),
            };
        }
        let sql = format!("{name}({})", listed(&values));
        Ok(if function == Function::Length {
            Typed::truth(sql)
        } else {
            Typed { width: values[0].width, ..Typed::new(sql, Type::Text) }
        })
    }

    pub(super) fn cast(&mut self, expression: &Expr, declared: Declared) -> Result<Typed> {
        let value = self.expression(expression)?;
        let value = self.converted(value, declared.kind(), None, expression.at)?;
        let sql = match declared {
            Declared::Text(Some(length)) => format!("piece({}, 1, {length})", value.sql),
            Declared::Integer => format!("whole({}, 0)", value.sql),
            Declared::Decimal(..) => format!("whole({}, 1)", value.sql),
            _ => return Ok(Typed { kind: declared.kind(), ..value }),
        };
        Ok(Typed { kind: declared.kind(), field: None, width: declared.width(), ..value.with_sql(sql) })
    }

    pub(super) fn aggregate(
        &mut self,
        aggregate: Aggregate,
        is_distinct: bool,
        argument: Option<&Expr>,
        at: usize,
    ) -> Result<Typed> {
        let Some(groups) = self.scope().groups.take() else {
            return Err(self.error(ErrorKind::Syntax, at, "A set function cannot stand here. HAVING tests groups."));
        };
        let translate = |translator: &mut Self, argument: &Expr| {
            let value = translator.expression(argument)?;
            if matches!(aggregate, Aggregate::Sum | Aggregate::Average) {
                translator.as_amount(value, at)
            } else {
                Ok(value)
            }
        };
        let (value, positions) = match argument {
            Some(argument) => self.spreading((Step::Subvalue, true), |translator| translate(translator, argument))?,
            None => (Typed::truth("*".into()), None),
        };
        self.scope().groups = Some(groups);
        let distinct = if is_distinct { "DISTINCT " } else { "" };
        // Over multivalues, each record's part is worked out first.
        let over_all = |function: &str, combine: &str| match &positions {
            Some(all) if is_distinct && combine == "sum" => {
                format!(
                    "{function}_distinct({}, {})",
                    all.select(&format!("gathered({})", value.sql)),
                    value.kind.code()
                )
            }
            Some(all) => format!("{combine}({})", all.select(&format!("{function}({})", value.sql))),
            None => format!("{function}({distinct}{})", value.sql),
        };
        Ok(match aggregate {
            Aggregate::Count => Typed::truth(format!("coalesce({}, 0)", over_all("count", "sum"))),
            Aggregate::Sum => value.with_sql(over_all("sum", "sum")),
            Aggregate::Smallest => value.with_sql(over_all("min", "min")),
            Aggregate::Largest => value.with_sql(over_all("max", "max")),
            Aggregate::Average => Typed::truth(format!(
                "quotient({}, {}, -{})",
                over_all("sum", "sum"),
                over_all("count", "sum"),
                value.kind.scale()
            )),
        })
    }
}
