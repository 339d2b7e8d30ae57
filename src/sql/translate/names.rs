//! Opens the sources of a SELECT, and finds the columns that its words name.

use std::rc::Rc;

use bstr::ByteSlice;

use super::{Output, Purpose, Relation, Translator, Typed};
use crate::dictionary::{Depth, Field};
use crate::error::{ErrorKind, Result};
use crate::limits::{JOINED_TABLES, NESTING};
use crate::sql::syntax::tree::{Name, Origin, Qualifiers, Query, Records, Source};
use crate::sql::table::{Reading, Scope, Table};
use crate::sql::values::Type;
use crate::sql::views::View;
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::{VM, dynamic};

impl Translator<'_> {
    /// Adds the source to the scope, and gives its SQL.
    pub(super) fn source(&mut self, source: &Source) -> Result<String> {
        JOINED_TABLES.check(self.tables.len() + 1)?;
        let (name, (sql, relation)) = match &source.origin {
            Origin::Query(query) => (&[][..], self.derived(query, &[])?),
            Origin::File { name, unnested: None, records: Records::All }
                if let Some(view) = View::named(self.session, &name.text)? =>
            {
                (&name.text[..], self.view(name, view)?)
            }
            Origin::File { name, unnested, records } => {
                let number = self.table(name, unnested.as_ref(), records)?;
                (&name.text[..], (format!("t{number}"), Relation::Table(number)))
            }
        };
        self.scope().sources.push((source.alias.as_deref().unwrap_or(name).to_vec(), relation));
        Ok(sql)
    }

    fn table(&mut self, name: &Name, unnested: Option<&Name>, records: &Records) -> Result<usize> {
        let mut table =
            Table::open(self.session, &name.text).map_err(|error| crate::sql::placed(error, &self.text, name.at))?;
        if let Some(Name { text, at }) = unnested
            && !table.unnest(self.session, text, false)?
        {
            let (file, hint) = (visible(&table.name), table.dictionary.hint(text));
            let why = format!("\"{}\" is not an association or a column of {file}.{hint}", visible(text));
            return Err(self.error(ErrorKind::NoSuchColumn, *at, why));
        }
        table.scope = match (self.request.records.take(), records) {
            (Some(scope), _) => scope,
            (None, Records::All) => Scope::WholeFile,
            (None, Records::Ids(ids)) => distinct(ids.iter().map(Vec::as_slice)),
            (None, Records::List(number)) => match self.session.lists.take(*number) {
                Some(list) => distinct(list.iter().map(|entry| dynamic::part(entry, VM, 1))),
                None => {
                    return Err(self.error(
                        ErrorKind::SelectList,
                        name.at,
                        format!("Select list {number} is not active."),
                    ));
                }
            },
        };
        self.tables.push(table);
        Ok(self.tables.len() - 1)
    }

    fn view(&mut self, name: &Name, view: View) -> Result<(String, Relation)> {
        let endless = |limit| format!("The view {} is made from itself. {limit}", visible(&name.text));
        NESTING.check(8 * self.open_views).map_err(|limit| self.error(ErrorKind::Limit, name.at, endless(limit)))?;
        let query = crate::sql::syntax::parse_query(&view.query)?;
        let outer = (std::mem::replace(&mut self.text, view.query), std::mem::take(&mut self.scopes));
        self.open_views += 1;
        let derived = self.derived(&query, &view.columns)?;
        self.open_views -= 1;
        (self.text, self.scopes) = outer;
        Ok(derived)
    }

    fn derived(&mut self, query: &Query, names: &[Vec<u8>]) -> Result<(String, Relation)> {
        // It cannot see the sources beside it.
        let beside = self.scopes.last_mut().map(|scope| std::mem::take(&mut scope.sources));
        let ((sql, outputs), alias) = (self.query(query, Purpose::Values)?, self.alias());
        beside.into_iter().for_each(|sources| self.scope().sources = sources);
        let column = |(at, output): (usize, Output)| {
            let shown = Qualifiers { alias: names.get(at).cloned().or(output.shown.alias), ..output.shown };
            let name = shown.alias.clone().unwrap_or(output.name);
            Output { name, value: output.value.with_sql(format!("{alias}.c{at}")), shown }
        };
        Ok((format!("({sql}) AS {alias}"), Relation::Derived(outputs.into_iter().enumerate().map(column).collect())))
    }

    pub(super) fn reading(&mut self, table: usize, field: &Rc<Field>, reading: Reading) -> String {
        format!("t{table}.c{}", self.tables[table].number_of(field, reading))
    }

    pub(super) fn of_field(&mut self, table: usize, field: Rc<Field>) -> Typed {
        let kind = Type::of(&field);
        let sql = self.reading(table, &field, if kind.is_numeric() { Reading::Number } else { Reading::Text });
        Typed {
            is_multivalued: field.depth != Depth::Single && !field.is_id() && !self.tables[table].is_nested(&field),
            is_loose: kind.is_numeric(),
            width: field.format.columns(),
            table: Some(table),
            field: Some(field),
            ..Typed::new(sql, kind)
        }
    }

    fn column_of(&mut self, relation: &Relation, name: &[u8]) -> Result<Option<Output>> {
        Ok(match relation {
            Relation::Table(table) => self.tables[*table].column(self.session, name)?.map(|field| Output {
                name: field.name.clone(),
                value: self.of_field(*table, field),
                shown: Qualifiers::default(),
            }),
            Relation::Derived(outputs) => outputs.iter().find(|output| output.name.eq_ignore_ascii_case(name)).cloned(),
        })
    }

    /// The column, and the level of the SELECT that has it. The whole word is tried before it is split at a dot.
    pub(super) fn find_column(&mut self, word: &[u8], at: usize) -> Result<(Output, usize)> {
        for level in (0..self.scopes.len()).rev() {
            let (sources, mut found) = (self.scopes[level].sources.clone(), Vec::new());
            for (_, relation) in &sources {
                found.extend(self.column_of(relation, word)?);
            }
            for dot in word.find_iter(".").filter(|_| found.is_empty()).collect::<Vec<_>>() {
                for (_, relation) in sources.iter().filter(|(name, _)| name.eq_ignore_ascii_case(&word[..dot])) {
                    found.extend(self.column_of(relation, &word[dot + 1..])?);
                }
            }
            if found.len() > 1 {
                let why =
                    format!("\"{}\" is a column of several tables. Put the table's name before it.", visible(word));
                return Err(self.error(ErrorKind::Syntax, at, why));
            }
            if let Some(column) = found.pop() {
                return Ok((column, level));
            }
        }
        let (mut files, mut known) = (Vec::new(), Vec::new());
        for (name, relation) in self.scopes.iter().flat_map(|scope| &scope.sources) {
            let columns = match relation {
                Relation::Table(table) => self.tables[*table].dictionary.names()?,
                Relation::Derived(outputs) => outputs.iter().map(|output| output.name.clone()).collect(),
            };
            known.extend(columns.iter().flat_map(|own| [visible(own), format!("{}.{}", visible(name), visible(own))]));
            files.push(visible(if let Relation::Table(table) = relation { &self.tables[*table].name } else { name }));
        }
        let place = if files.is_empty() {
            ". A text takes single quotes".into()
        } else {
            format!(" of {}", files.join(" or "))
        };
        let hint = did_you_mean(&visible(word), known.iter().filter(|name| name.as_bytes() != word));
        Err(self.error(ErrorKind::NoSuchColumn, at, format!("\"{}\" is not a column{place}.{hint}", visible(word))))
    }

    /// The sources of this SELECT that have the name, or with none all of them.
    pub(super) fn sources_named(&mut self, name: &[u8], at: usize) -> Result<Vec<Relation>> {
        let sources = self.scope().sources.iter().filter(|(own, _)| name.is_empty() || own.eq_ignore_ascii_case(name));
        let found: Vec<_> = sources.map(|(_, relation)| relation.clone()).collect();
        if found.is_empty() {
            return Err(self.error(ErrorKind::NoSuchFile, at, "This names no table that stands after FROM."));
        }
        Ok(found)
    }

    pub(super) fn every_column(&mut self, Name { text, at }: &Name) -> Result<Vec<Output>> {
        let mut outputs = Vec::new();
        for relation in self.sources_named(text, *at)? {
            match &relation {
                Relation::Derived(own) => outputs.extend(own.iter().cloned()),
                Relation::Table(table) => {
                    for name in self.tables[*table].usual_columns(self.session, b"@SELECT")? {
                        outputs.extend(self.column_of(&relation, &name)?);
                    }
                }
            }
        }
        if outputs.is_empty() {
            return Err(self.error(ErrorKind::NoSuchColumn, *at, "The dictionary's phrase names no columns."));
        }
        Ok(outputs)
    }
}

fn distinct<'a>(ids: impl Iterator<Item = &'a [u8]>) -> Scope {
    Scope::Ids(ids.collect::<indexmap::IndexSet<_>>().into_iter().map(Vec::from).collect())
}
