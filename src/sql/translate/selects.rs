//! A query's clauses.

use super::spread::{Step, conjuncts};
use super::{Output, Purpose, Scope, Translator, Typed};
use crate::error::{ErrorKind, Result};
use crate::sql::syntax::tree::{Expr, ExprKind, Item, Qualifiers, Query, Select};
use crate::sql::table::Reading;
use crate::value::display::visible;

/// One SELECT, before its outputs are fitted to those of the others in a UNION.
struct Block {
    is_distinct: bool,
    outputs: Vec<Output>,
    /// From FROM on.
    rest: String,
}

impl Block {
    fn sql(&self) -> String {
        let columns = self.outputs.iter().enumerate().map(|(at, output)| format!("{} AS c{at}", output.value.sql));
        let distinct = if self.is_distinct { "DISTINCT " } else { "" };
        format!("SELECT {distinct}{}{}", columns.collect::<Vec<_>>().join(", "), self.rest)
    }
}

fn clause(keyword: &str, parts: &[String], between: &str) -> String {
    if parts.is_empty() { String::new() } else { format!(" {keyword} {}", parts.join(between)) }
}

impl Translator<'_> {
    /// The outputs are called c0, c1 and so on.
    pub(super) fn query(&mut self, query: &Query, purpose: Purpose) -> Result<(String, Vec<Output>)> {
        let outer = self.spread.take();
        let (mut sql, outputs) =
            if query.others.is_empty() { self.simple(query, purpose)? } else { self.compound(query)? };
        sql.extend(query.most.map(|most| format!(" LIMIT {most}")));
        self.spread = outer;
        Ok((sql, outputs))
    }

    fn simple(&mut self, query: &Query, purpose: Purpose) -> Result<(String, Vec<Output>)> {
        let mut block = self.select(&query.first, purpose)?;
        let mut keys = Vec::new();
        for (key, descends) in &query.order {
            let value = match self.output_named(key, &block.outputs, false)? {
                Some(at) => block.outputs[at].value.clone(),
                None => self.item(key)?.value,
            };
            // A multivalue sorts by its first value. A bare number would be a position to SQLite.
            let sql = match value.is_multivalued {
                true => format!("part({}, 0, {})", value.sql, value.kind.code()),
                false if value.constant.is_some() => "NULL".into(),
                false => value.sql,
            };
            keys.push(sql + if *descends { " DESC" } else { "" });
        }
        self.scopes.pop();
        for Output { value, shown, .. } in
            block.outputs.iter_mut().filter(|_| matches!(purpose, Purpose::Report | Purpose::List))
        {
            let (Some(table), Some(field)) = (value.table, value.field.clone()) else { continue };
            // Other codes may read the rest of the record, which a result's row lacks.
            if purpose == Purpose::Report
                && !matches!(field.conversion_code[..], [] | [b'D' | b'M', ..])
                && shown.conversion.is_none()
            {
                value.sql = self.reading(table, &field, Reading::Converted);
                shown.conversion = Some(crate::sql::syntax::tree::Name { text: Vec::new(), at: 0 });
            } else if !block.is_distinct {
                value.sql = self.reading(table, &field, Reading::Text);
            }
        }
        Ok((block.sql() + &clause("ORDER BY", &keys, ", "), block.outputs))
    }

    fn compound(&mut self, query: &Query) -> Result<(String, Vec<Output>)> {
        let mut blocks: Vec<Block> = Vec::new();
        for select in std::iter::once(&query.first).chain(query.others.iter().map(|(_, select)| select)) {
            blocks.push(self.select(select, Purpose::Values)?);
            self.scopes.pop();
            if blocks[blocks.len() - 1].outputs.len() != blocks[0].outputs.len() {
                return Err(self.error(
                    ErrorKind::Syntax,
                    select.at,
                    "This SELECT has not as many columns as the first.",
                ));
            }
        }
        let mut outputs = blocks[0].outputs.clone();
        for (at, output) in outputs.iter_mut().enumerate() {
            let (values, common) =
                self.unified(blocks.iter().map(|block| block.outputs[at].value.clone()).collect(), query.first.at)?;
            blocks.iter_mut().zip(values).for_each(|(block, value)| block.outputs[at].value = value);
            output.value = common;
        }
        let mut sql = blocks[0].sql();
        sql.extend(
            query.others.iter().zip(&blocks[1..]).map(|((operator, _), block)| format!(" {operator} {}", block.sql())),
        );
        let mut keys = Vec::new();
        for (key, descends) in &query.order {
            let why = "After a UNION, a sort key is a column of the result, or its position.";
            let at = self
                .output_named(key, &outputs, true)?
                .ok_or_else(|| self.error(ErrorKind::NoSuchColumn, key.at, why))?;
            keys.push(format!("{}{}", at + 1, if *descends { " DESC" } else { "" }));
        }
        Ok((sql + &clause("ORDER BY", &keys, ", "), outputs))
    }

    /// The output that a key names by its position or with AS; with `by_column`, also by its column's name.
    fn output_named(&self, key: &Expr, outputs: &[Output], by_column: bool) -> Result<Option<usize>> {
        match &key.kind {
            ExprKind::Number(digits) => match visible(digits).parse::<usize>() {
                Ok(position) if (1..=outputs.len()).contains(&position) => Ok(Some(position - 1)),
                _ => Err(self.error(ErrorKind::NoSuchColumn, key.at, "The result has no column at this position.")),
            },
            ExprKind::Column(word) => Ok(outputs.iter().position(|output| {
                (by_column || output.shown.alias.is_some()) && output.name.eq_ignore_ascii_case(word)
            })),
            _ => Ok(None),
        }
    }

    /// Leaves its scope open, for ORDER BY.
    fn select(&mut self, select: &Select, purpose: Purpose) -> Result<Block> {
        self.scopes.push(Scope::default());
        let mut from = String::new();
        for source in &select.sources {
            from += if from.is_empty() {
                " FROM "
            } else if source.is_outer {
                " LEFT JOIN "
            } else {
                " JOIN "
            };
            from += &self.source(source)?;
            if let Some(test) = &source.on {
                from += &format!(" ON {}", self.expression(test)?.sql);
                self.narrow(test, source.is_outer)?;
            }
        }
        let mut filters = Vec::new();
        if let Some(test) = &select.filter {
            filters.push(self.expression(test)?.sql);
            self.narrow(test, false)?;
        }
        if let Some(when) = select.when.as_ref().filter(|_| purpose == Purpose::Positions) {
            return self.positions(select, when, from, filters);
        }
        if let Some(when) = &select.when {
            filters.extend(self.limit(when)?);
        }
        let groups: Vec<_> = select.groups.iter().map(|key| self.group(key, select)).collect::<Result<_>>()?;
        if !groups.is_empty() || select.has_aggregates || select.having.is_some() {
            self.scope().groups = Some(groups.clone());
        }
        let mut outputs = Vec::new();
        for item in &select.items {
            outputs.extend(self.outputs(item)?);
        }
        let having: Vec<_> = select.having.iter().map(|test| Ok(self.item(test)?.value.sql)).collect::<Result<_>>()?;
        let rest = [
            from,
            clause("WHERE", &filters, " AND "),
            clause("GROUP BY", &groups, ", "),
            clause("HAVING", &having, ""),
        ];
        Ok(Block { is_distinct: select.is_distinct, outputs, rest: rest.concat() })
    }

    /// A row for each position that passes WHEN.
    fn positions(&mut self, select: &Select, when: &Expr, mut from: String, mut filters: Vec<String>) -> Result<Block> {
        let (mut outputs, positions) = self.spreading((Step::Value, false), |translator| {
            for test in conjuncts(when) {
                filters.push(translator.expression(test)?.sql);
            }
            select.items.iter().map(|item| translator.outputs(item)).collect::<Result<Vec<_>>>().map(|all| all.concat())
        })?;
        from.extend(positions.as_ref().map(|positions| format!(" JOIN {}", positions.rows)));
        let value = Typed::truth(positions.map_or("1".into(), |positions| positions.number));
        outputs.push(Output { name: Vec::new(), value, shown: Qualifiers::default() });
        Ok(Block { is_distinct: false, outputs, rest: from + &clause("WHERE", &filters, " AND ") })
    }

    /// A key of GROUP BY, which may be an item's position or the name that AS gave it.
    fn group(&mut self, key: &Expr, select: &Select) -> Result<String> {
        let item = match &key.kind {
            ExprKind::Number(digits) => {
                visible(digits).parse().ok().and_then(|at: usize| select.items.get(at.wrapping_sub(1)))
            }
            ExprKind::Column(word) if self.find_column(word, key.at).is_err() => {
                let is_word = |alias: &Vec<u8>| alias.eq_ignore_ascii_case(word);
                let is_named =
                    |item: &&Item| matches!(item, Item::One(.., shown) if shown.alias.as_ref().is_some_and(is_word));
                select.items.iter().find(is_named)
            }
            _ => None,
        };
        let key = if let Some(Item::One(expression, ..)) = item { expression } else { key };
        self.scope().groups = Some(Vec::new());
        let value = self.expression(key)?;
        (self.scope().groups, self.scope().ungrouped) = (None, None);
        Ok(if value.constant.is_some() { "NULL".into() } else { value.sql })
    }

    fn outputs(&mut self, item: &Item) -> Result<Vec<Output>> {
        match item {
            Item::Every(name) => {
                self.every_column(name)?.into_iter().map(|column| self.whole(column, name.at, true)).collect()
            }
            Item::One(expression, text, shown) => {
                let Output { name, value, shown: own } = self.item(expression)?;
                let shown = Qualifiers {
                    alias: shown.alias.clone().or(own.alias),
                    format: shown.format.clone().or(own.format),
                    conversion: shown.conversion.clone().or(own.conversion),
                    heading: shown.heading.clone().or(own.heading),
                };
                let name = shown.alias.clone().unwrap_or(if name.is_empty() { text.clone() } else { name });
                Ok(vec![Output { name, value, shown }])
            }
        }
    }

    /// A bare column as an output: all its values, or those that WHEN leaves.
    fn whole(&mut self, column: Output, at: usize, is_own: bool) -> Result<Output> {
        let Output { name, value, .. } = &column;
        if is_own && self.scope().groups.as_ref().is_some_and(|groups| !groups.contains(&value.sql)) {
            return Err(self.ungrouped(at, name));
        }
        let is_limited = |field: &std::rc::Rc<_>| {
            self.scopes
                .iter()
                .flat_map(|scope| &scope.limiters)
                .flat_map(|(_, fields)| fields)
                .any(|own| own.goes_with(field))
        };
        if self.spread.is_none() && !value.field.as_ref().is_some_and(is_limited) {
            return Ok(column);
        }
        Ok(Output { value: self.gathered(|translator| Ok(translator.at_position(value.clone())))?, ..column })
    }

    /// An expression as an output, a sort key or HAVING. Only a bare column has a name.
    fn item(&mut self, expression: &Expr) -> Result<Output> {
        let column = match &expression.kind {
            ExprKind::Column(word) => Some(self.find_column(word, expression.at)?),
            ExprKind::Eval(source, text) => {
                Some((self.evaluated(source.as_deref(), text, expression.at)?, self.scopes.len() - 1))
            }
            _ => None,
        };
        if let Some((column, level)) = column {
            return self.whole(column, expression.at, level + 1 == self.scopes.len());
        }
        let value = self.gathered(|translator| translator.expression(expression))?;
        match self.scope().ungrouped.take() {
            Some((at, name)) => Err(self.ungrouped(at, &name)),
            None => Ok(Output { name: Vec::new(), value, shown: Qualifiers::default() }),
        }
    }

    fn ungrouped(&self, at: usize, name: &[u8]) -> crate::error::Error {
        let why = format!("{} must be in GROUP BY, or inside a set function such as MAX.", visible(name));
        self.error(ErrorKind::Syntax, at, why)
    }
}
