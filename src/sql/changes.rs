//! INSERT, UPDATE and DELETE. Each is one transaction, which holds an update lock on every row that it changes.

use std::collections::BTreeMap;

use super::guard::Guardian;
use super::storing::{Destination, Draft, Place};
use super::syntax::tree::{
    Command, Expr, ExprKind, Item, Name, Origin, Qualifiers, Query, Records, Select, Statement, Target,
};
use super::table::{ROW_NUMBER, Scope, Table};
use super::translate::{Purpose, Request, Typed, translate};
use super::values::{self, Datum};
use super::views::View;
use super::{Engine, PREFIX, placed, problem, syntax};
use crate::dictionary::{Depth, Source};
use crate::error::{ErrorKind, Result, fail};
use crate::retrieve::keywords::Keyword;
use crate::session::Session;
use crate::store::File;
use crate::store::locks::{Mode, Wait};
use crate::value::display::visible;
use crate::value::{NULL_BYTE, TM, VM, dynamic};

type RowsById = BTreeMap<Vec<u8>, Vec<Vec<Datum>>>;

/// The dictionary's X item that holds the next id of a table with no key.
const NEXT_ID: &[u8] = b"&NEXT.AVAILABLE&";

struct Change<'a> {
    session: &'a mut Session,
    statement: &'a Statement,
    parameters: &'a [Datum],
    table: Table,
    wait: Wait,
}

/// Rows, with what their columns are like.
type Answer = (Vec<Typed>, Vec<Vec<Datum>>);

pub fn run(session: &mut Session, statement: &Statement, parameters: &[Datum]) -> Result<(usize, String)> {
    let (name, unnested) = match &statement.command {
        Command::Insert { file, .. } => (file, None),
        Command::Update(Target { source, .. }, _) | Command::Delete(Target { source, .. })
            if let Origin::File { name, unnested, .. } = &source.origin =>
        {
            (name, unnested.as_ref())
        }
        _ => fail!(Invalid, "{PREFIX}: This statement changes no rows."),
    };
    if unnested.is_some() || View::named(session, &name.text)?.is_some() {
        let why = "Only a file, or an association such as ORDERS_LINES, can be changed.";
        return Err(problem(ErrorKind::Unsupported, &statement.text, name.at, why));
    }
    let table = Table::open(session, &name.text).map_err(|error| placed(error, &statement.text, name.at))?;
    let (wait, guardian) = (if statement.never_waits { Wait::No } else { Wait::Forever }, Guardian::of(session));
    session.terminal.flush()?;
    let (store, mut change) = (table.file.store().clone(), Change { session, statement, parameters, table, wait });
    let (count, verb) = store.atomically(|| {
        guardian.checking_afterwards(|| match &statement.command {
            Command::Insert { columns, rows, query, .. } => {
                Ok((change.insert(name.at, columns, rows, query.as_ref())?, "inserted"))
            }
            Command::Update(target, settings) => Ok((change.update(target, settings)?, "updated")),
            Command::Delete(target) => Ok((change.delete(target)?, "deleted")),
            _ => Ok((0, "changed")),
        })
    })?;
    Ok((count, format!("{count} record{} {verb}.", if count == 1 { "" } else { "s" })))
}

/// Takes an update lock, which ends with the outermost transaction unless the login had it before.
pub fn lock(session: &Session, file: &File, id: &[u8], wait: Wait) -> Result<()> {
    let was_held = file.own_lock(Some(id))?.is_some();
    if let Some(holder) = file.lock_record(id, Mode::Update, wait)? {
        fail!(Locked, "{PREFIX}: \"{}\" in {} is locked by {}.", visible(id), file.name(), session.name_of(holder));
    }
    if !was_held {
        file.release_record(id);
    }
    Ok(())
}

fn item(kind: ExprKind, at: usize) -> Item {
    Item::One(Expr { at, kind }, Vec::new(), Qualifiers::default())
}

/// An item for each value, and how many items each expression made.
fn items_of(expressions: &[Expr]) -> (Vec<Item>, Vec<usize>) {
    let values = |expression: &Expr| match &expression.kind {
        ExprKind::Values(values) => values.clone(),
        _ => vec![expression.clone()],
    };
    let all: Vec<_> = expressions.iter().map(values).collect();
    (all.iter().flatten().map(|value| item(value.kind.clone(), value.at)).collect(), all.iter().map(Vec::len).collect())
}

fn whole_number(value: &Datum) -> usize {
    if let Datum::Int(whole) = value { usize::try_from(*whole).unwrap_or(0) } else { 0 }
}

impl Change<'_> {
    fn ask(&mut self, query: &Query, purpose: Purpose, records: Option<Scope>, explains: bool) -> Result<Answer> {
        let Statement { text, options, .. } = self.statement;
        let uses_indexes = !options.has(Keyword::NoIndex);
        let request = Request { text, parameters: self.parameters, purpose, uses_indexes, records };
        let translation = translate(self.session, query, request)?;
        let types: Vec<_> = translation.outputs.iter().map(|output| output.value.clone()).collect();
        let constants = types.iter().map(|typed| typed.constant.clone()).collect::<Option<Vec<_>>>();
        if let Some(row) = constants
            .filter(|_| query.first.sources.is_empty() && query.first.filter.is_none() && query.others.is_empty())
        {
            return Ok((types, vec![row]));
        }
        let engine = Engine::new(self.session, translation)?;
        if explains && options.has(Keyword::Explain) {
            engine.plan()?.into_iter().try_for_each(|step| self.session.terminal.write_line(step))?;
        }
        Ok((types, engine.all(self.session)?))
    }

    fn destinations<'n>(&mut self, names: impl Iterator<Item = &'n Name>) -> Result<Vec<Destination>> {
        let mut found: Vec<Destination> = Vec::new();
        for name in names {
            let destination = Destination::named(self.session, &self.table, &self.statement.text, name)?;
            if found.iter().any(|earlier| earlier.place == destination.place) {
                return Err(problem(ErrorKind::Syntax, &self.statement.text, name.at, "This column is set twice."));
            }
            found.push(destination);
        }
        Ok(found)
    }

    /// What a column gets when it is given nothing.
    fn default_of(&self, name: &[u8], at: usize) -> Result<Expr> {
        let kind = match self.table.declared.as_ref().and_then(|table| table.column(name)) {
            Some(column) => column
                .default
                .as_deref()
                .map_or(Ok(ExprKind::Null), |text| syntax::parse_expression(text).map(|default| default.kind))?,
            None => ExprKind::Text(Vec::new()),
        };
        Ok(Expr { at, kind })
    }

    /// Each destination's stored form, from a row in which it has `counts` values.
    fn stored(
        &self,
        to: &[Destination],
        counts: &[usize],
        (types, row): (&[Typed], &[Datum]),
        is_one_value: bool,
    ) -> Result<Vec<Vec<u8>>> {
        let (context, mut given) = (self.session.conversion_context(), row.iter().zip(types));
        let stored = |(to, count): (&Destination, &usize)| {
            to.stored(&context, &given.by_ref().take(*count).collect::<Vec<_>>(), is_one_value)
        };
        to.iter().zip(counts).map(stored).collect()
    }

    fn values(&mut self, to: &[Destination], given: &[Option<Expr>], at: usize) -> Result<Vec<Vec<u8>>> {
        let or_default = |(value, to): (&Option<Expr>, &Destination)| {
            value.clone().map_or_else(|| self.default_of(&to.field.name, at), Ok)
        };
        let (items, counts) = items_of(&given.iter().zip(to).map(or_default).collect::<Result<Vec<_>>>()?);
        let (types, rows) =
            self.ask(&Query::of(Select { items, ..Select::default() }), Purpose::Values, None, false)?;
        self.stored(to, &counts, (&types, &rows.concat()), false)
    }

    fn insert(
        &mut self,
        at: usize,
        columns: &[Name],
        rows: &[Vec<Option<Expr>>],
        query: Option<&Query>,
    ) -> Result<usize> {
        let named = |names: Vec<Vec<u8>>| names.into_iter().map(|text| Name { text, at }).collect::<Vec<_>>();
        let columns = if columns.is_empty() {
            named(self.table.usual_columns(self.session, b"@INSERT")?)
        } else {
            columns.to_vec()
        };
        let (text, mut to) = (&self.statement.text, self.destinations(columns.iter())?);
        let misfit = |count: usize| match to.len() {
            0 => Err(problem(
                ErrorKind::Syntax,
                text,
                at,
                "Name the columns, since the dictionary has no phrase @INSERT.",
            )),
            wanted if wanted == count => Ok(()),
            wanted => Err(problem(
                ErrorKind::ValueCount,
                text,
                at,
                format!("There are {wanted} columns, but {count} values."),
            )),
        };
        let mut stored = Vec::new();
        for row in rows {
            misfit(row.len())?;
            stored.push(self.values(&to, row, at)?);
        }
        if let Some(query) = query {
            let (types, rows) = self.ask(query, Purpose::List, None, true)?;
            misfit(types.len())?;
            // A bare column comes as it is stored.
            let read = |(value, typed): (Datum, &Typed)| match &value {
                Datum::Text(text) if typed.field.as_ref().is_some_and(|field| field.conversion.is_some()) => {
                    values::read(text, typed.kind.is_numeric()).into()
                }
                _ => value,
            };
            for row in rows {
                let row: Vec<_> = row.into_iter().zip(&types).map(read).collect();
                stored.push(self.stored(&to, &vec![1; to.len()], (&types, &row), false)?);
            }
        }
        let declared =
            self.table.declared.iter().flat_map(|table| &table.columns).map(|column| column.name.clone().into_bytes());
        let is_left_out = |name: &Vec<u8>| {
            to.iter().all(|given| {
                given.field.name != *name && !(given.place == Place::Key(0) && self.table.key().contains(name))
            })
        };
        let is_own = |name: &Vec<u8>| {
            self.table.nest.as_ref().is_none_or(|nest| nest.members.iter().any(|member| member.name == *name))
        };
        let others = self.destinations(named(declared.filter(is_left_out).filter(is_own).collect()).iter())?;
        let defaults =
            if others.is_empty() { Vec::new() } else { self.values(&others, &vec![None; others.len()], at)? };
        to.extend(others);
        for row in &mut stored {
            self.session.check_break()?;
            row.extend(defaults.iter().cloned());
            if self.table.nest.is_some() { self.add_position(&to, row)? } else { self.add_record(&to, row)? }
        }
        Ok(stored.len())
    }

    fn add_record(&mut self, to: &[Destination], row: &[Vec<u8>]) -> Result<()> {
        let mut draft = Draft { id: Vec::new(), fields: Vec::new() };
        to.iter().zip(row).try_for_each(|(to, value)| draft.set(to.place, 0, value))?;
        if draft.id.is_empty() && self.table.declared.as_ref().is_some_and(|table| table.key.is_empty()) {
            draft.id = self.generated_id()?;
        }
        self.add(&draft)
    }

    fn add(&mut self, Draft { id, fields }: &Draft) -> Result<()> {
        let (file, name) = (&self.table.file, visible(&self.table.name));
        if id.split(|byte| *byte == TM).any(|part| matches!(part, [] | [NULL_BYTE])) {
            let key = visible(&self.table.key().join(&b", "[..]));
            fail!(Constraint, "{PREFIX}: A row of {name} needs its key, {key}, which cannot be NULL or empty.");
        }
        lock(self.session, file, id, self.wait)?;
        if file.read(id)?.is_some() {
            fail!(Constraint, "{PREFIX}: \"{}\" is in {name} already.", visible(id));
        }
        Ok(file.put(id, Some(fields), self.wait).map(drop)?)
    }

    fn generated_id(&mut self) -> Result<Vec<u8>> {
        let dictionary = self.session.files().open(crate::account::files::Part::Dictionary, &self.table.name)?;
        lock(self.session, &dictionary, NEXT_ID, self.wait)?;
        let mut next: u64 =
            visible(dynamic::field(&dictionary.read(NEXT_ID)?.unwrap_or_default(), 2)).parse().unwrap_or(1);
        while self.table.file.read(next.to_string().as_bytes())?.is_some() {
            next += 1;
        }
        dictionary.put(NEXT_ID, Some(&dynamic::join(["X", &(next + 1).to_string()], crate::value::FM)), self.wait)?;
        Ok(next.to_string().into_bytes())
    }

    /// The numbers of the fields in the association.
    fn nested_fields(&self) -> Vec<usize> {
        let members = self.table.nest.iter().flat_map(|nest| &nest.members);
        let numbers = members
            .filter_map(|member| if let Source::Stored(number @ 1..) = member.source { Some(number) } else { None });
        numbers.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    fn add_position(&mut self, to: &[Destination], row: &[Vec<u8>]) -> Result<()> {
        let mut draft = Draft { id: Vec::new(), fields: Vec::new() };
        to.iter().zip(row).try_for_each(|(to, value)| draft.set(to.place, 0, value))?;
        lock(self.session, &self.table.file, &draft.id, self.wait)?;
        let Some(mut record) = self.table.file.read(&draft.id)? else {
            fail!(
                Constraint,
                "{PREFIX}: \"{}\" is not in {}, so it cannot take values.",
                visible(&draft.id),
                visible(&self.table.name)
            );
        };
        let values_of = |number: &usize| match dynamic::field(&record, *number) {
            [NULL_BYTE] => Vec::new(),
            field => dynamic::parts(field, VM).map(Vec::from).collect(),
        };
        let numbers = self.nested_fields();
        let lists: Vec<_> = numbers.iter().map(values_of).collect();
        let count = lists.iter().map(Vec::len).max().unwrap_or(0);
        let given = to.iter().zip(row).find(|(to, _)| to.place == Place::Position);
        let position =
            given.and_then(|(_, number)| visible(number).parse().ok()).unwrap_or(count + 1).clamp(1, count + 1);
        for (number, mut values) in numbers.into_iter().zip(lists) {
            values.resize(count, Vec::new());
            values.insert(position - 1, dynamic::field(&draft.fields, number).to_vec());
            dynamic::replace(&mut record, [number, 0, 0], &dynamic::join(values, VM))?;
        }
        Ok(self.table.file.put(&draft.id, Some(&record), self.wait).map(drop)?)
    }

    /// The target's rows by id: the values of `items`, and last the row's position or 0. Their records are locked, and
    /// were tested again after that, so what was read from them stays true.
    fn locked_rows(&mut self, target: &Target, mut items: Vec<Item>) -> Result<(Vec<Typed>, RowsById)> {
        let Target { source, filter, when } = target.clone();
        let mut select =
            Select { items: vec![item(ExprKind::Id, 0)], sources: vec![source], filter, when, ..Select::default() };
        let found = self.ask(&Query::of(select.clone()), Purpose::Values, None, true)?.1;
        let mut ids: Vec<_> = found.iter().map(|row| values::stored(row[0].borrowed())).collect();
        ids.sort_unstable();
        ids.dedup();
        ids.iter().try_for_each(|id| lock(self.session, &self.table.file, id, self.wait))?;
        let purpose = match (&self.table.nest, &select.when) {
            (None, Some(_)) => Purpose::Positions,
            (nest, _) => {
                items.push(item(
                    if nest.is_some() {
                        ExprKind::Column(ROW_NUMBER.to_vec())
                    } else {
                        ExprKind::Number(b"0".to_vec())
                    },
                    0,
                ));
                Purpose::Values
            }
        };
        select.items.append(&mut items);
        if let Origin::File { records, .. } = &mut select.sources[0].origin {
            *records = Records::All;
        }
        let (mut types, found) = self.ask(&Query::of(select), purpose, Some(Scope::Ids(ids.into())), false)?;
        let mut rows: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for mut row in found {
            rows.entry(values::stored(row.remove(0).borrowed())).or_default().push(row);
        }
        types.remove(0);
        Ok((types, rows))
    }

    fn update(&mut self, target: &Target, settings: &[(Name, Option<Expr>)]) -> Result<usize> {
        let to = self.destinations(settings.iter().map(|(name, _)| name))?;
        let is_fixed = |to: &Destination| self.table.nest.is_some() && !matches!(to.place, Place::Field(_));
        if let Some(at) = to.iter().position(is_fixed) {
            let why = "A position stays in its record. DELETE it, and INSERT another.";
            return Err(problem(ErrorKind::Unsupported, &self.statement.text, settings[at].0.at, why));
        }
        let or_default = |(name, value): &(Name, Option<Expr>)| {
            value.clone().map_or_else(|| self.default_of(&name.text, name.at), Ok)
        };
        let (items, counts) = items_of(&settings.iter().map(or_default).collect::<Result<Vec<_>>>()?);
        let (types, records) = self.locked_rows(target, items)?;
        let (mut count, mut moved) = (0, Vec::new());
        for (id, rows) in records {
            self.session.check_break()?;
            let mut draft = Draft { fields: self.table.file.read(&id)?.unwrap_or_default(), id: id.clone() };
            for row in &rows {
                let position = row.last().map_or(0, whole_number);
                for (to, value) in to.iter().zip(self.stored(&to, &counts, (&types, row), position > 0)?) {
                    draft.set(
                        to.place,
                        if to.is_nested || to.field.depth != Depth::Single { position } else { 0 },
                        &value,
                    )?;
                }
            }
            count += if self.table.nest.is_some() { rows.len() } else { 1 };
            self.table.file.put(&id, (draft.id == id).then_some(&draft.fields), self.wait)?;
            moved.extend((draft.id != id).then_some(draft));
        }
        moved.iter().try_for_each(|draft| self.add(draft)).map(|()| count)
    }

    fn delete(&mut self, target: &Target) -> Result<usize> {
        let (numbers, mut count) = (self.nested_fields(), 0);
        for (id, rows) in self.locked_rows(target, Vec::new())?.1 {
            self.session.check_break()?;
            count += rows.len();
            let mut kept = if self.table.nest.is_some() { self.table.file.read(&id)? } else { None };
            let mut positions: Vec<_> = rows.iter().map(|row| whole_number(&row[0])).collect();
            positions.sort_unstable();
            for record in &mut kept.iter_mut() {
                for position in positions.iter().rev() {
                    numbers.iter().for_each(|number| dynamic::remove_value(record, *number, *position));
                }
            }
            self.table.file.put(&id, kept.as_deref(), self.wait)?;
        }
        Ok(count)
    }
}
