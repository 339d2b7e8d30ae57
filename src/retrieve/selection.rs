//! Finds a query's rows: reads the candidates, tests them, explodes them and sorts them.

use rustc_hash::FxHashSet;

use super::keywords::Keyword;
use super::ordering::push_key;
use super::plan::{self, Lookup};
use super::query::{Clauses, Purpose, Query};
use super::row::{Passing, Position, Row};
use super::shelf::Shelf;
use crate::dictionary::{Evaluator, Field, Item, Record};
use crate::error::{Error, Result, fail};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::lists::SelectList;
use crate::sorter::Sorter;
use crate::value::display::visible;
use crate::value::{SM, VM, dynamic, number};

/// How many records pass between looks at the break key and the clock.
const POLL_EVERY: usize = 64;
/// An exploded record that is longer is kept once, and not with each of its rows.
const COPIED_BYTES: usize = 256;
const WORD: usize = size_of::<usize>();

enum Candidates {
    Listed(SelectList),
    Indexed(Vec<Lookup>),
    WholeFile,
}

pub type Visitor<'v> = &'v mut dyn FnMut(&mut Evaluator, &Row) -> Result<()>;

/// What a report is made of.
pub trait Rows {
    /// Visits the rows in their order, and says how many there were.
    fn each(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<usize>;
}

impl Rows for Selection<'_> {
    fn each(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<usize> {
        Selection::each(self, evaluator, visit)
    }
}

pub struct Selection<'q> {
    query: &'q Query,
    candidates: Candidates,
    /// The ids that the last pass did not find.
    missing: Vec<Vec<u8>>,
}

impl<'q> Selection<'q> {
    /// Decides where the records come from, and uses up the select list if it is that.
    pub fn new(evaluator: &mut Evaluator, query: &'q Query) -> Result<Selection<'q>> {
        let clauses = &query.clauses;
        let candidates = match listed(evaluator.session(), clauses)? {
            Some(list) if clauses.has(Keyword::Within) => Candidates::Listed(tree(evaluator, query, &list)?),
            Some(list) => Candidates::Listed(list),
            None => indexed(evaluator.session(), query)?.map_or(Candidates::WholeFile, Candidates::Indexed),
        };
        if clauses.has(Keyword::RequireIndex) && !matches!(candidates, Candidates::Indexed(_)) {
            fail!(
                NotFound,
                "No index of {} fits this query, and REQUIRE.INDEX demands one.",
                visible(&query.file_name)
            );
        }
        let selection = Selection { query, candidates, missing: Vec::new() };
        if clauses.has(Keyword::Explain) {
            evaluator.session().terminal.write_line(selection.explanation())?;
        }
        Ok(selection)
    }

    /// Notes the ids now, so that records written to the file meanwhile are not read in their turn.
    pub fn fix_ids(&mut self) -> Result<()> {
        if matches!(self.candidates, Candidates::WholeFile) {
            self.candidates = Candidates::Listed(self.query.file.ids()?.into_iter().collect());
        }
        Ok(())
    }

    fn explanation(&self) -> String {
        let mut steps = match &self.candidates {
            Candidates::Listed(list) => vec![format!("Read the {} ids given.", list.len())],
            Candidates::Indexed(lookups) => lookups.iter().map(Lookup::describe).collect(),
            Candidates::WholeFile => vec![format!("Scan all of {}.", visible(&self.query.file_name))],
        };
        let keys: Vec<String> = self.query.clauses.sort.iter().map(|key| visible(&key.field.name)).collect();
        steps.extend(self.query.clauses.condition.as_ref().map(|_| "Test each record.".into()));
        steps.extend((!keys.is_empty()).then(|| format!("Sort by {}.", keys.join(", "))));
        steps.join("\n")
    }

    /// Visits the rows in their order, and says how many there were.
    pub fn each(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<usize> {
        let clauses = &self.query.clauses;
        let mut count: usize = 0;
        let mut counted = |evaluator: &mut Evaluator, row: &Row| {
            count += 1;
            evaluator.counters.items = count;
            (evaluator.counters.value, evaluator.counters.subvalue) = (row.position.value, row.position.subvalue);
            visit(evaluator, row)
        };
        let ended = if clauses.sort.is_empty() {
            self.unsorted(evaluator, &mut counted)
        } else {
            self.sorted(evaluator, &mut counted)
        };
        evaluator.session().terminal.end_progress();
        ended.map(|()| count)
    }

    fn sorted(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<()> {
        let clauses = &self.query.clauses;
        let keeps_fields = self.query.purpose != Purpose::List || !clauses.columns.is_empty();
        let (mut sorter, mut key): (Sorter, Vec<u8>) = Default::default();
        let mut shelf = Shelf::default();
        self.unsorted(evaluator, &mut |evaluator, row| {
            key.clear();
            for sort in &clauses.sort {
                push_key(&row.shown(evaluator, &sort.field)?, sort.field.is_numeric, sort.is_descending, &mut key);
            }
            let fields = if keeps_fields { row.record.fields } else { b"" };
            let is_shelved = row.position.value > 0 && fields.len() > COPIED_BYTES;
            let place = if is_shelved { shelf.put(row.record)? + 1 } else { 0 };
            let numbers =
                [row.position.value, row.position.subvalue, row.record.id.len(), place].map(usize::to_ne_bytes);
            sorter.push(&key, &[numbers.as_flattened(), row.record.id, if is_shelved { b"" } else { fields }])
        })?;
        sorter.finish(|payload| {
            evaluator.session().check_break()?;
            let numbers = payload.as_chunks().0;
            let [value, subvalue, id_length, place] = [0, 1, 2, 3].map(|at| usize::from_ne_bytes(numbers[at]));
            let (id, fields) = payload[4 * WORD..].split_at(id_length);
            let fields = if place > 0 { shelf.get(place - 1)? } else { fields };
            let record = Record { id, fields };
            let passing = if keeps_fields { passing(evaluator, clauses, record)? } else { Vec::new() };
            visit(evaluator, &Row { record, position: Position { value, subvalue }, clauses, passing: &passing })
        })
    }

    fn unsorted(&mut self, evaluator: &mut Evaluator, visit: Visitor) -> Result<()> {
        let clauses = &self.query.clauses;
        let most = clauses.number(Keyword::Sample).unwrap_or(usize::MAX);
        let stride = clauses.number(Keyword::Sampled).unwrap_or(1);
        let total = if let Candidates::Listed(list) = &self.candidates { Some(list.len()) } else { None };
        let (mut read, mut taken): (usize, usize) = (0, 0);
        self.each_candidate(&mut |record, position| {
            read += 1;
            if read.is_multiple_of(POLL_EVERY) {
                evaluator.session().check_break()?;
                evaluator.session().terminal.progress("Reading", read, total);
            }
            evaluator.counters.items = taken + 1;
            if taken < most && (stride == 1 || read.is_multiple_of(stride)) {
                taken += usize::from(offer(evaluator, clauses, record, position, visit)?);
            }
            Ok(taken < most)
        })
    }

    /// `false` from the visitor stops it.
    fn each_candidate(&mut self, visit: &mut dyn FnMut(Record, Position) -> Result<bool>) -> Result<()> {
        let Query { file, clauses, .. } = self.query;
        let mut outcome = Ok(true);
        let mut goes_on = |id: &[u8], fields: &[u8], position: Position| {
            outcome = visit(Record { id, fields }, position);
            matches!(outcome, Ok(true))
        };
        self.missing.clear();
        match &self.candidates {
            Candidates::WholeFile if clauses.reads_records => {
                file.scan(&mut |id, fields| goes_on(id, fields, Position::default()))?
            }
            Candidates::WholeFile => file.each_id(&mut |id| goes_on(id, b"", Position::default()))?,
            Candidates::Indexed(lookups) => {
                for id in plan::find(file, lookups)? {
                    if file.read(&id)?.is_some_and(|fields| !goes_on(&id, &fields, Position::default())) {
                        break;
                    }
                }
            }
            Candidates::Listed(list) => {
                for (id, position) in list.iter().map(split_entry) {
                    match file.read(id)? {
                        Some(fields) if !goes_on(id, &fields, position) => break,
                        Some(_) => {}
                        None => self.missing.push(id.to_vec()),
                    }
                }
            }
        }
        outcome.map(drop)
    }

    /// Names the ids that were not found, and sets the return code. With no rows, a mistyped field name is a failure.
    pub fn finish(self, evaluator: &mut Evaluator, count: usize) -> Result<()> {
        let mut is_mistyped = false;
        for id in &self.missing {
            let hint =
                if self.query.clauses.bare_ids.contains(id) { evaluator.dictionary.hint(id) } else { String::new() };
            is_mistyped |= !hint.is_empty();
            evaluator.session().terminal.complain(format!("\"{}\" not found.{hint}", visible(id)));
        }
        let session = evaluator.session();
        session.variables.system_return_code = count as i64;
        if matches!(self.query.purpose, Purpose::Report | Purpose::Columns) {
            session.variables.selected = count;
        }
        if count == 0 {
            session.variables.message_numbers = if self.missing.is_empty() { b"401" } else { &b"202 401"[..] }.to_vec();
        }
        if is_mistyped && count == 0 { Err(Error::Reported) } else { Ok(()) }
    }
}

/// Visits the record's rows, if it passes, and says whether it did.
#[inline]
fn offer(
    evaluator: &mut Evaluator,
    clauses: &Clauses,
    record: Record,
    position: Position,
    visit: Visitor,
) -> Result<bool> {
    if let Some(condition) = &clauses.condition
        && !condition.holds(evaluator, record)?
    {
        return Ok(false);
    }
    let passing = passing(evaluator, clauses, record)?;
    if clauses
        .limiters
        .iter()
        .zip(&passing)
        .any(|(limiter, passing)| limiter.drops_records && !passing.includes(position))
    {
        return Ok(false);
    }
    let row = Row { record, position, clauses, passing: &passing };
    match clauses.exploded.as_deref().filter(|_| position.value == 0) {
        Some(field) => explode(evaluator, field, row, visit)?,
        None => visit(evaluator, &row)?,
    }
    Ok(true)
}

fn passing(evaluator: &mut Evaluator, clauses: &Clauses, record: Record) -> Result<Vec<Passing>> {
    if clauses.limiters.is_empty() {
        return Ok(Vec::new());
    }
    clauses.limiters.iter().map(|limiter| limiter.condition.positions(evaluator, record)).collect()
}

fn explode(evaluator: &mut Evaluator, field: &Field, row: Row, visit: Visitor) -> Result<()> {
    let values = evaluator.value(field, row.record)?;
    let splits_values =
        !evaluator.session().has(Switch::QueriesIgnoreSubvalues) || row.clauses.has(Keyword::ByExplodedSubvalues);
    for (text, value) in values.split(|byte| *byte == VM).zip(1..) {
        let subvalues = dynamic::count(text, SM);
        for subvalue in if splits_values && subvalues > 1 { 1..=subvalues } else { 0..=0 } {
            let position = Position { value, subvalue };
            if row.shows(field, position) {
                visit(evaluator, &Row { position, ..row })?;
            }
        }
    }
    Ok(())
}

fn split_entry(entry: &[u8]) -> (&[u8], Position) {
    let mut parts = entry.split(|byte| matches!(*byte, VM | SM));
    let id = parts.next().unwrap_or_default();
    let mut next = || parts.next().and_then(number::parse).map_or(0, |at| usize::try_from(at.to_i64()).unwrap_or(0));
    (id, Position { value: next(), subvalue: next() })
}

/// The ids that the sentence, the user or a select list gives.
fn listed(session: &mut Session, clauses: &Clauses) -> Result<Option<SelectList>> {
    let mut named: SelectList = clauses.ids.iter().collect();
    while clauses.has(Keyword::Inquiring) {
        match session.input(b"Record = ")?.as_slice() {
            [] => return Ok(Some(named)),
            id => named.push(id),
        }
    }
    if !named.is_empty() {
        return Ok(Some(named));
    }
    let number = clauses.number(Keyword::From).unwrap_or(0);
    let list = session.lists.take(number);
    if list.is_none() && (number > 0 || clauses.has(Keyword::RequireSelect)) {
        session.variables.message_numbers = b"401".to_vec();
        fail!(Refused, "Select list {number} is not active, so nothing was done.");
    }
    Ok(list)
}

fn indexed(session: &mut Session, query: &Query) -> Result<Option<Vec<Lookup>>> {
    // A sample depends on the order of reading, and an index must not change which records match.
    if [Keyword::NoIndex, Keyword::Sample, Keyword::Sampled].iter().any(|keyword| query.clauses.has(*keyword)) {
        return Ok(None);
    }
    let Some(condition) = &query.clauses.condition else { return Ok(None) };
    plan::choose(session, &query.file, condition)
}

/// WITHIN: each id, followed by those that its record names, each once.
fn tree(evaluator: &mut Evaluator, query: &Query, roots: &SelectList) -> Result<SelectList> {
    let item = evaluator.dictionary.item(b"@ID")?.unwrap_or_else(|| Item::new(b""));
    let entry = evaluator.session().files().entry(&query.file_name)?.unwrap_or_default();
    let named = item.at(8).strip_prefix(b"V;;").unwrap_or(dynamic::field(&entry, 6));
    let Some(children) = number::parse(named) else {
        fail!(
            Invalid,
            "WITHIN needs V;;n in field 8 of @ID, or n in field 6 of the VOC entry, where field n holds the ids below \
             each record."
        );
    };
    let mut waiting: Vec<Vec<u8>> = roots.iter().map(Vec::from).collect();
    waiting.reverse();
    let (mut ids, mut seen): (SelectList, FxHashSet<Vec<u8>>) = Default::default();
    while let Some(id) = waiting.pop() {
        evaluator.session().check_break()?;
        if !id.is_empty() && seen.insert(id.clone()) {
            let record = query.file.read(&id)?.unwrap_or_default();
            waiting
                .extend(dynamic::field(&record, children.to_i64() as usize).rsplit(|byte| *byte == VM).map(Vec::from));
            ids.push(&id);
        }
    }
    Ok(ids)
}
