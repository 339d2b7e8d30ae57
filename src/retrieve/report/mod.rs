//! LIST and SORT: columns, with breaks and totals.

mod cells;
mod exported;
pub mod items;
pub mod labels;
mod pages;
mod table;
mod totals;

use cells::Lines;
use pages::Pages;
use table::Table;
use totals::Total;

use super::keywords::Keyword;
use super::query::{Caption, Clauses, Column, Query, Summary};
use super::row::Row;
use super::selection::Rows;
use crate::conv::correlative::COUNT_FIELD;
use crate::dictionary::{Evaluator, Record, Source};
use crate::error::Result;
use crate::flavor::Switch;
use crate::session::Session;
use crate::value::display::visible;
use crate::value::dynamic;

/// @NB on the grand total's line.
const GRAND_TOTAL_LEVEL: usize = 255;

/// The rows since a break's field last changed.
struct Group {
    column: usize,
    caption: Caption,
    value: Vec<u8>,
    rows: usize,
}

struct Report<'a> {
    clauses: &'a Clauses,
    pages: &'a Pages<'a>,
    columns: Vec<Column>,
    table: Table,
    totals: Vec<Option<Total>>,
    /// Outermost first.
    groups: Vec<Group>,
    lines: Lines,
    /// The id and fields of the last row, which total lines are converted against.
    last: (Vec<u8>, Vec<u8>),
    shows_details: bool,
    /// A break line asked for a new page, numbered 1 if this holds `true`.
    owed_page: Option<bool>,
}

/// Prints or exports the report, and says how many rows it had.
pub fn print(evaluator: &mut Evaluator, query: &Query, selection: &mut dyn Rows) -> Result<usize> {
    if let Some(format) = query.clauses.export {
        return exported::write(evaluator, query, selection, format);
    }
    Pages::print(evaluator, query, |evaluator, pages| {
        let mut report = Report::new(evaluator, query, pages)?;
        if report.columns.iter().any(|column| matches!(column.summary, Some(Summary::Percent(_)))) {
            selection.each(evaluator, &mut |evaluator, row| report.add_to_wholes(evaluator, row))?;
        }
        let count = selection.each(evaluator, &mut |evaluator, row| report.add(evaluator, row))?;
        if count > 0 {
            report.end_groups(evaluator, 0)?;
            report.grand_total(evaluator)?;
        }
        Ok(count)
    })
}

impl<'a> Report<'a> {
    fn new(evaluator: &mut Evaluator, query: &'a Query, pages: &'a Pages) -> Result<Report<'a>> {
        let clauses = &query.clauses;
        let mut columns = query.columns_with_id();
        let shows_details = !clauses.has(Keyword::NoDetail);
        // With no detail lines the id's column only gives the grand total's label room.
        if !shows_details && clauses.columns.first().is_some_and(|first| first.summary.is_none() && !first.is_hidden) {
            columns.clone_from(&clauses.columns);
        }
        let group = |(column, defined): (usize, &Column)| {
            Some(Group { column, caption: defined.break_caption.clone()?, value: Vec::new(), rows: 0 })
        };
        let groups: Vec<Group> = columns.iter().enumerate().filter_map(group).collect();
        let totals = columns.iter().map(|column| Total::of(evaluator, column, groups.len())).collect::<Result<_>>()?;
        let table = Table::new(&columns, clauses, pages.width);
        let mut headings = Lines::default();
        let has_column_headings = !table.is_vertical() && !clauses.has(Keyword::NoColumnHeadings);
        if has_column_headings {
            table.headings(&columns, &mut headings);
        }
        let layout = evaluator.session().layout(pages.channel);
        if has_column_headings || table.is_vertical() && layout.heading.is_some() {
            headings.end_line();
        }
        layout.column_headings = headings.bytes;
        let (lines, last) = Default::default();
        Ok(Report { clauses, pages, columns, table, totals, groups, lines, last, shows_details, owed_page: None })
    }

    fn add_to_wholes(&mut self, evaluator: &mut Evaluator, row: &Row) -> Result<()> {
        for (column, total) in self.columns.iter().zip(&mut self.totals) {
            if let (Some(Summary::Percent(_)), Some(total)) = (column.summary, total) {
                total.whole.add(&row.shown(evaluator, &column.field)?, Summary::Total, false);
            }
        }
        Ok(())
    }

    fn add(&mut self, evaluator: &mut Evaluator, row: &Row) -> Result<()> {
        if !self.groups.is_empty() {
            self.regroup(evaluator, row)?;
        }
        evaluator.counters.details += 1;
        for (at, column) in self.columns.iter().enumerate() {
            let is_repeat = |group: &Group| group.column == at && group.rows > 1 && group.caption.has(b'O');
            let is_shown = self.shows_details && !column.is_hidden && !self.groups.iter().any(is_repeat);
            self.table.cells[at].clear();
            if !is_shown && column.summary.is_none() {
                continue;
            }
            let values = row.shown(evaluator, &column.field)?;
            if let Some(total) = &mut self.totals[at] {
                total.add(evaluator, column, row, &values)?;
            }
            match self.totals[at].as_ref().and_then(|total| total.shares(&values)) {
                _ if !is_shown => {}
                Some(shares) => self.table.cells[at].fill_converted(evaluator, &shares),
                None => self.table.cells[at].fill(evaluator, &column.field, row.record, &values)?,
            }
        }
        if !self.groups.is_empty() || self.totals.iter().any(Option::is_some) {
            row.record.id.clone_into(&mut self.last.0);
            row.record.fields.clone_into(&mut self.last.1);
        }
        if self.shows_details {
            self.table.details(&mut self.lines);
            if self.clauses.has(Keyword::DoubleSpace) && !self.table.is_vertical() {
                self.lines.end_line();
            }
            self.pages.print_record(evaluator.session(), row.record.id, &self.lines.bytes)?;
            self.lines.bytes.clear();
        }
        Ok(())
    }

    /// Ends the groups that the row is not in, and starts those that it opens.
    fn regroup(&mut self, evaluator: &mut Evaluator, row: &Row) -> Result<()> {
        for level in 0..self.groups.len() {
            let column = self.groups[level].column;
            let value = row.shown(evaluator, &self.columns[column].field)?;
            if self.groups[level].rows > 0 && self.groups[level].value != *value {
                self.end_groups(evaluator, level)?;
            }
            if let Some(restarts_numbers) = self.owed_page.take() {
                self.pages.turn(evaluator.session())?;
                if restarts_numbers {
                    evaluator.session().layout(self.pages.channel).page = 1;
                }
            }
            let group = &mut self.groups[level];
            if group.rows == 0 {
                if group.caption.has(b'B') {
                    let shown = evaluator.converted(&self.columns[column].field, row.record, &value)?;
                    evaluator.session().layout(self.pages.channel).labels.break_value = visible(&shown).into_bytes();
                }
                group.value = value.into_owned();
            }
            group.rows += 1;
        }
        Ok(())
    }

    /// Prints the break lines from the innermost group out to `outermost`.
    fn end_groups(&mut self, evaluator: &mut Evaluator, outermost: usize) -> Result<()> {
        for level in (outermost..self.groups.len()).rev() {
            evaluator.counters.break_level = self.groups.len() - level;
            let totals = self.take_totals(evaluator, level + 1)?;
            let rows = std::mem::take(&mut self.groups[level].rows);
            let caption = &self.groups[level].caption;
            if b"BNP".iter().any(|code| caption.has(*code)) {
                self.owed_page = Some(caption.has(b'N') || self.owed_page == Some(true));
            }
            if !(caption.has(b'D') && rows == 1 && self.shows_details) {
                self.break_lines(evaluator, level, totals)?;
            }
        }
        (evaluator.counters.break_level, evaluator.counters.details) = (0, 0);
        self.flush(evaluator.session())
    }

    fn break_lines(&mut self, evaluator: &mut Evaluator, level: usize, mut totals: Vec<Vec<u8>>) -> Result<()> {
        let Group { column, caption, value, .. } = &self.groups[level];
        let last = Record { id: &self.last.0, fields: &self.last.1 };
        let mut value = evaluator.converted(&self.columns[*column].field, last, value)?.to_vec();
        cells::disarm(evaluator, &self.columns[*column].field, last, &mut value);
        let text = caption.text(visible(&value).as_bytes());
        let value = self.table.cells[*column].unbroken(evaluator, &value).into_owned();
        // Pick's break is one line. UniVerse's is two: the text and rules, then the value and totals.
        let is_one_line = evaluator.session().has(Switch::PickVerbs) || !self.shows_details || self.table.is_vertical();
        let is_hidden = self.columns[*column].is_hidden;
        let mut rules = self.rules(b'-');
        if caption.has(b'L') && self.shows_details && !evaluator.session().has(Switch::PickVerbs) {
            self.lines.end_line();
            return Ok(());
        }
        if is_one_line {
            if caption.has(b'U') {
                self.table.summary(b"", &rules, &mut self.lines);
            } else if self.shows_details && !self.table.is_vertical() && !caption.has(b'L') {
                self.lines.end_line();
            }
            let usual = if self.shows_details && !self.table.is_vertical() { b"***".to_vec() } else { value };
            totals[*column] = if text.is_empty() { usual } else { text.clone() };
            self.table.summary(if is_hidden { &text } else { b"" }, &totals, &mut self.lines);
        } else {
            rules[*column] = if text.is_empty() { b"**".to_vec() } else { text.clone() };
            totals[*column] = value;
            self.table.summary(if is_hidden { &text } else { b"" }, &rules, &mut self.lines);
            self.table.summary(b"", &totals, &mut self.lines);
        }
        if self.shows_details
            || self.table.is_vertical()
            || level + 1 < self.groups.len()
            || self.clauses.has(Keyword::DoubleSpace)
        {
            self.lines.end_line();
        }
        Ok(())
    }

    fn grand_total(&mut self, evaluator: &mut Evaluator) -> Result<()> {
        if self.totals.iter().all(Option::is_none) {
            return Ok(());
        }
        let caption = &self.clauses.grand_total;
        evaluator.counters.break_level = GRAND_TOTAL_LEVEL;
        evaluator.counters.details = evaluator.counters.items;
        let totals = self.take_totals(evaluator, 0)?;
        if caption.has(b'P') {
            self.pages.turn(evaluator.session())?;
        }
        if !caption.has(b'L') {
            self.table.summary(b"", &self.rules(b'='), &mut self.lines);
        }
        let label = Some(caption.text(b""))
            .filter(|text| !text.is_empty() || !self.table.is_vertical())
            .unwrap_or(b"Total".to_vec());
        self.table.summary(&label, &totals, &mut self.lines);
        self.flush(evaluator.session())
    }

    /// A text for each column: its total, or nothing.
    fn take_totals(&mut self, evaluator: &mut Evaluator, level: usize) -> Result<Vec<Vec<u8>>> {
        let last = Record { id: &self.last.0, fields: &self.last.1 };
        // An A or F conversion that reads a totalled field gets its total, as on Pick.
        let mut totalled = last.fields.to_vec();
        for (column, total) in
            self.columns.iter().zip(&self.totals).filter(|(column, _)| column.summary == Some(Summary::Total))
        {
            if let (
                Source::Stored(number @ 1..COUNT_FIELD) | Source::Correlative(number @ 1..COUNT_FIELD, _),
                Some(total),
            ) = (&column.field.source, total)
            {
                dynamic::replace(&mut totalled, [*number, 0, 0], &total.sum(level))?;
            }
        }
        let mut texts = vec![Vec::new(); self.columns.len()];
        for (at, total) in self.totals.iter_mut().enumerate() {
            if let Some(total) = total {
                let is_sum = self.columns[at].summary == Some(Summary::Total);
                let record = if is_sum { Record { fields: &totalled, ..last } } else { last };
                let converted = total.take(evaluator, &self.columns[at], level, record)?;
                texts[at] = self.table.cells[at].unbroken(evaluator, &converted).into_owned();
            }
        }
        Ok(texts)
    }

    fn rules(&self, sign: u8) -> Vec<Vec<u8>> {
        let is_ruled = |total: &Option<Total>| total.is_some() && !self.table.is_vertical();
        self.totals
            .iter()
            .zip(&self.table.cells)
            .map(|(total, cell)| vec![sign; if is_ruled(total) { cell.width } else { 0 }])
            .collect()
    }

    fn flush(&mut self, session: &mut Session) -> Result<()> {
        session.print(self.pages.channel, &std::mem::take(&mut self.lines.bytes))
    }
}
