//! The account's files with their types and sizes, beside the records of the chosen one.

use std::time::Duration;

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Span;

use super::records::Records;
use crate::account::files::Part;
use crate::error::Result;
use crate::session::Session;
use crate::store::FileType;
use crate::ui::background::Background;
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, List, TextBox, contains, count_of, grouped};
use crate::value::display::visible;

const LIST_WIDTH: u16 = 34;
/// In a narrower window, the records take the list's room while they have the keys.
const ROOM_FOR_BOTH: u16 = 120;

struct Entry {
    name: Vec<u8>,
    /// The type and the number of records, once known.
    facts: Option<(FileType, usize)>,
}

#[derive(Default)]
pub struct Files {
    entries: Vec<Entry>,
    filter: TextBox,
    list: List,
    list_area: Rect,
    counting: Background<Entry>,
    /// The chosen file's records, or why they cannot be shown.
    pub(super) records: Option<Result<Records>>,
    in_records: bool,
}

impl Files {
    pub fn browse(&mut self, session: &Session, name: &[u8]) -> Result<()> {
        self.filter = TextBox::default();
        self.list.selected = self.entries.iter().position(|entry| entry.name == name).unwrap_or(0);
        self.open_chosen(session);
        self.enter_records()
    }

    pub(super) fn count_records(&mut self, session: &Session) {
        let names: Vec<Vec<u8>> = self.entries.iter().map(|entry| entry.name.clone()).collect();
        self.counting = Background::start(&session.account, move |session, results| {
            for name in names.into_iter().take_while(|_| results.are_wanted()) {
                let file = session.files().find(Part::Data, &name).ok().flatten();
                let facts = file.and_then(|file| Some((file.file_type(), file.count().ok()?)));
                results.send(Entry { name, facts });
            }
            Ok(())
        });
    }

    fn shown(&self) -> Vec<&Entry> {
        self.entries.iter().filter(|entry| contains(&entry.name, &self.filter.text)).collect()
    }

    fn chosen(&self) -> Option<Vec<u8>> {
        self.shown().get(self.list.selected).map(|entry| entry.name.clone())
    }

    fn open_chosen(&mut self, session: &Session) {
        let chosen = self.chosen();
        if !matches!(&self.records, Some(Ok(records)) if Some(&records.name) == chosen.as_ref()) {
            self.records = chosen.map(|name| Records::open(session, Part::Data, &name));
        }
    }

    fn enter_records(&mut self) -> Result<()> {
        self.in_records = matches!(self.records, Some(Ok(_)));
        self.records.iter().try_for_each(|records| records.as_ref().map(drop).map_err(Clone::clone))
    }

    fn draw_list(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, "Files", !self.in_records);
        let [filter, rows] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(inside);
        self.filter.draw(canvas, filter, " ›", "type to filter");
        let mut list = std::mem::take(&mut self.list);
        let shown = self.shown();
        let columns = [Column::left("Name", 0), Column::right("Type", 4), Column::right("Records", 9)];
        list.draw(canvas, rows, &columns, shown.len(), |index| {
            let Entry { name, facts } = shown[index];
            let (kind, count) = facts.map(|(kind, count)| (kind.0.to_string(), grouped(count))).unwrap_or_default();
            let name =
                if is_housekeeping(name) { Span::styled(visible(name), theme.faint) } else { visible(name).into() };
            vec![name.into(), Span::styled(kind, theme.faint).into(), count.into()]
        });
        self.list = list;
    }
}

/// Whether the system keeps this file for itself. Such files are listed last.
fn is_housekeeping(name: &[u8]) -> bool {
    name.starts_with(b"&") || name.ends_with(b".O")
}

impl View for Files {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let list_width = if self.in_records && area.width < ROOM_FOR_BOTH { 0 } else { LIST_WIDTH };
        let [list, rest] = Layout::horizontal([Constraint::Length(list_width), Constraint::Fill(1)]).areas(area);
        self.list_area = list;
        self.draw_list(canvas, list);
        match &mut self.records {
            Some(Ok(records)) => records.draw(canvas, rest, self.in_records),
            other => {
                let inside = canvas.panel(rest, "", false);
                let why = other.as_ref().and_then(|records| Some(records.as_ref().err()?.to_string()));
                canvas.notice(inside, why.as_deref().unwrap_or("No file has that in its name."));
            }
        }
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        if let Input::Click(at) = input {
            self.in_records = !self.list_area.contains(*at) && matches!(self.records, Some(Ok(_)));
        }
        match (input, &mut self.records) {
            (Input::Ctrl('d'), Some(Ok(records))) => {
                let other = if records.part == Part::Data { Part::Dictionary } else { Part::Data };
                *records = Records::open(context.session()?, other, &records.name)?;
            }
            (_, Some(Ok(records))) if self.in_records => self.in_records = records.handle(input, context)?,
            (Input::Key(KeyCode::Enter | KeyCode::Right | KeyCode::Tab), _) => self.enter_records()?,
            (Input::Key(KeyCode::Esc), _) if self.filter.text.is_empty() => context.request(Request::Back),
            _ => {
                if *input == Input::Key(KeyCode::Esc) {
                    self.filter = TextBox::default();
                } else if !self.list.handle(input, self.shown().len()) && self.filter.handle(input) {
                    self.list.selected = 0;
                }
                self.open_chosen(context.session()?);
            }
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        match &self.records {
            Some(Ok(records)) if self.in_records => records.hints(),
            _ => vec![("↑↓", "choose"), ("Enter", "records"), ("^D", "dictionary"), ("Esc", "back")],
        }
    }

    fn position(&self) -> String {
        match &self.records {
            Some(Ok(records)) if self.in_records => records.position(),
            _ => count_of(self.entries.len(), "file"),
        }
    }

    fn enter(&mut self, context: &mut Context) -> Result<()> {
        let session = context.session()?;
        let chosen = self.chosen();
        let mut names = session.files().names()?;
        names.sort_by(|one, other| (is_housekeeping(one), one).cmp(&(is_housekeeping(other), other)));
        let known = |name: &[u8]| self.entries.iter().find(|entry| entry.name == name).and_then(|entry| entry.facts);
        self.entries = names.iter().map(|name| Entry { name: name.clone(), facts: known(name) }).collect();
        self.list.selected = self.shown().iter().position(|entry| Some(&entry.name) == chosen.as_ref()).unwrap_or(0);
        self.count_records(session);
        if let Some(Ok(records)) = &mut self.records {
            records.reload(session);
        }
        self.open_chosen(session);
        self.in_records &= self.chosen() == chosen;
        Ok(())
    }

    fn next_tick(&self) -> Option<Duration> {
        self.counting.next_tick().or_else(|| self.records.as_ref()?.as_ref().ok()?.next_tick())
    }

    fn tick(&mut self, context: &mut Context) -> Result<()> {
        while let Some(counted) = self.counting.take()? {
            self.entries
                .iter_mut()
                .filter(|entry| entry.name == counted.name)
                .for_each(|entry| entry.facts = counted.facts);
        }
        self.records.iter_mut().flatten().try_for_each(|records| records.tick(context.session()?))
    }
}
