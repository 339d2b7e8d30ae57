//! Lays cells out: side by side under headings or, when they do not fit, one below another.

use std::collections::BTreeMap;

use super::cells::{Cell, Lines, dotted};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::{Clauses, Column};
use crate::value::display::width;
use crate::value::{VM, dynamic};

const WIDEST_GAP: usize = 4;

pub struct Table {
    /// One for each column, hidden or not.
    pub cells: Vec<Cell>,
    /// The columns that show: each one's number, and where it starts.
    shown: Vec<(usize, usize)>,
    /// The numbers of the columns whose values start on the same lines.
    associations: Vec<Vec<usize>>,
    /// In a vertical table, what stands before each column's text.
    labels: Option<Vec<Vec<u8>>>,
    margin: usize,
}

impl Table {
    pub fn new(columns: &[Column], clauses: &Clauses, page_width: usize) -> Table {
        let cells: Vec<Cell> = columns.iter().map(|column| Cell::under_heading(&column.field)).collect();
        let visible: Vec<usize> =
            (0..columns.len()).filter(|at| !columns[*at].is_hidden && cells[*at].width > 0).collect();
        let margin = clauses.number(Keyword::Margin).unwrap_or(0);
        let (used, gaps) =
            (margin + visible.iter().map(|at| cells[*at].width).sum::<usize>(), visible.len().saturating_sub(1));
        let fitting = (page_width.saturating_sub(used + 1) / gaps.max(1)).clamp(1, WIDEST_GAP);
        let gap = clauses.number(Keyword::ColumnSpaces).unwrap_or(fitting);
        let mut end = margin;
        let placed = visible.iter().map(|at| {
            end += cells[*at].width + gap;
            (*at, end - cells[*at].width - gap)
        });
        let shown: Vec<(usize, usize)> = placed.collect();
        let is_vertical = clauses.has(Keyword::Vertical) || gaps > 0 && used + gaps * gap > page_width;
        let mut associations: Vec<Vec<usize>> = Vec::new();
        for &at in &visible {
            match associations.iter_mut().find(|group| columns[group[0]].field.goes_with(&columns[at].field)) {
                Some(group) => group.push(at),
                None => associations.push(vec![at]),
            }
        }
        associations.retain(|group| group.len() > 1);
        let labels = is_vertical.then(|| labels(columns, clauses));
        Table { cells, shown, associations, labels, margin }
    }

    pub fn is_vertical(&self) -> bool {
        self.labels.is_some()
    }

    pub fn headings(&self, columns: &[Column], lines: &mut Lines) {
        let heading = |at: usize| &columns[at].field.heading;
        let height = self.shown.iter().map(|(at, _)| dynamic::count(heading(*at), VM)).fold(1, usize::max);
        for line in 1..=height {
            for &(at, start) in &self.shown {
                // A heading that starts with an empty line starts lower down.
                let is_lowered = line == 1 && heading(at).starts_with(&[VM]);
                if line <= dynamic::count(heading(at), VM).max(1) && !is_lowered {
                    lines.place(&dotted(dynamic::part(heading(at), VM, line), self.cells[at].width), start, 0, false);
                }
            }
            lines.end_line();
        }
    }

    /// Writes what the cells hold.
    pub fn details(&mut self, lines: &mut Lines) {
        if let Some(labels) = &self.labels {
            for &(at, _) in &self.shown {
                for (line, text) in self.cells[at].lines().enumerate() {
                    self.labelled(&labels[at], line == 0, text, lines);
                }
            }
            return lines.end_line();
        }
        let height = |cells: &[Cell]| {
            self.shown.iter().filter_map(|(at, _)| cells[*at].pieces.last()).map(|last| last.line + 1).max()
        };
        if height(&self.cells) > Some(1) {
            self.associations.iter().for_each(|group| align(&mut self.cells, group));
        }
        for line in 0..height(&self.cells).unwrap_or(0) {
            for &(at, start) in &self.shown {
                let cell = &self.cells[at];
                if let Ok(found) = cell.pieces.binary_search_by_key(&line, |piece| piece.line) {
                    lines.place(
                        &cell.text[cell.pieces[found].bytes.clone()],
                        start,
                        cell.width,
                        cell.is_right_justified(),
                    );
                }
            }
            lines.end_line();
        }
    }

    fn labelled(&self, label: &[u8], shows_label: bool, text: &[u8], lines: &mut Lines) {
        lines.place(if shows_label { label } else { b"" }, self.margin, 0, false);
        lines.place(text.trim_ascii(), self.margin + width(label) + usize::from(!label.is_empty()), 0, false);
        lines.end_line();
    }

    /// Writes a line with a text for each column and a caption at its left, unless all are empty.
    pub fn summary(&self, caption: &[u8], texts: &[Vec<u8>], lines: &mut Lines) {
        let filled: Vec<&(usize, usize)> = self.shown.iter().filter(|(at, _)| !texts[*at].is_empty()).collect();
        lines.place(caption, self.margin, 0, false);
        let is_in_the_way = filled.first().is_none_or(|(_, start)| *start <= self.margin + width(caption));
        if !caption.is_empty() && (self.is_vertical() || is_in_the_way) {
            lines.end_line();
        }
        for &&(at, start) in &filled {
            match &self.labels {
                Some(labels) => self.labelled(&labels[at], true, &texts[at], lines),
                None => lines.place(&texts[at], start, self.cells[at].width, self.cells[at].is_right_justified()),
            }
        }
        if !self.is_vertical() && !filled.is_empty() {
            lines.end_line();
        }
    }
}

fn labels(columns: &[Column], clauses: &Clauses) -> Vec<Vec<u8>> {
    let headings: Vec<Vec<u8>> =
        columns.iter().map(|column| dynamic::join(dynamic::parts(&column.field.heading, VM), b' ')).collect();
    let room = headings.iter().map(|heading| width(heading) + 1).max().unwrap_or(0);
    headings
        .iter()
        .map(|heading| if clauses.has(Keyword::NoColumnHeadings) { Vec::new() } else { dotted(heading, room) })
        .collect()
}

/// Moves pieces down so that the values at one position start on one line.
fn align(cells: &mut [Cell], group: &[usize]) {
    // First each position's height, then its first line.
    let mut lines = BTreeMap::new();
    for run in group.iter().flat_map(|at| cells[*at].pieces.chunk_by(|left, right| left.position == right.position)) {
        let height = lines.entry(run[0].position).or_default();
        *height = run.len().max(*height);
    }
    lines.values_mut().fold(0, |first, height| first + std::mem::replace(height, first));
    for at in group {
        for run in cells[*at].pieces.chunk_by_mut(|left, right| left.position == right.position) {
            let first = lines[&run[0].position];
            run.iter_mut().zip(first..).for_each(|(piece, line)| piece.line = line);
        }
    }
}
