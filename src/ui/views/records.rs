//! One file's records in a table by its dictionary, filtered as the user types, with a preview of the chosen one.
//!
//! Only the ids are held, and they are gathered in the background; a record is read when its row is drawn.

use std::time::{Duration, Instant};

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};

use super::Files;
use super::record_set::{self, Ids, Order};
use crate::account::files::Part;
use crate::analysis::{Address, Language};
use crate::dictionary::Record;
use crate::error::{Result, fail, failure};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::held_lock::HeldLock;
use crate::store::File;
use crate::store::locks::Wait;
use crate::ui::background::Background;
use crate::ui::dictionary::{Dictionary, Field};
use crate::ui::input::Input;
use crate::ui::listing::Listing;
use crate::ui::view::{Context, Hints, Request};
use crate::ui::widgets::{Canvas, Column, Dialog, List, Picker, TextBox, count_of, grouped, marked, row};
use crate::value::display::{visible, width};
use crate::value::{FM, dynamic};

/// A test is run when its typing has paused for this long, since a query cannot be called back.
const PAUSE: Duration = Duration::from_millis(400);

pub struct Records {
    pub name: Vec<u8>,
    pub part: Part,
    file: File,
    is_in_vsi_account: bool,
    dictionary: Dictionary,
    ids: Ids,
    loading: Background<Result<Ids>>,
    order: Order,
    /// When the test that is being typed is to be run.
    due: Option<Instant>,
    /// What is wrong with that test.
    complaint: Option<String>,
    /// The record to select when it turns up.
    wanted: Option<Box<[u8]>>,
    filter: TextBox,
    list: List,
    /// How many columns are scrolled off to the left.
    skipped: usize,
}

impl Records {
    pub fn open(session: &Session, part: Part, name: &[u8]) -> Result<Records> {
        let mut records = Records {
            name: name.to_vec(),
            is_in_vsi_account: session.has(Switch::VsiBasic),
            part,
            file: session.files().open(part, name)?,
            dictionary: Dictionary::default(),
            ids: Vec::new(),
            loading: Background::default(),
            wanted: None,
            order: Order::default(),
            due: None,
            complaint: None,
            filter: TextBox::default(),
            list: List::default(),
            skipped: 0,
        };
        records.reload(session);
        Ok(records)
    }

    pub fn reload(&mut self, session: &Session) {
        self.dictionary = Dictionary::of(session, self.part, &self.name);
        self.wanted = self.ids.get(self.list.selected).cloned();
        self.load_ids(session);
    }

    fn load_ids(&mut self, session: &Session) {
        let (file, filter, order) = (self.address(b""), self.filter.text.clone(), self.order.clone());
        self.due = None;
        self.loading = Background::start(&session.account, move |session, results| {
            record_set::gather(session, &file, &filter, &order, results)
        });
    }

    pub fn next_tick(&self) -> Option<Duration> {
        self.loading.next_tick().or(self.due.map(|_| PAUSE / 4))
    }

    pub fn tick(&mut self, session: &Session) -> Result<()> {
        if self.due.is_some_and(|due| due <= Instant::now()) {
            self.load_ids(session);
        }
        while let Some(gathered) = self.loading.take()? {
            self.complaint = gathered.as_ref().err().map(ToString::to_string);
            let ids = gathered.unwrap_or_default();
            let found = self.wanted.as_ref().and_then(|wanted| ids.iter().position(|id| id == wanted));
            self.list.selected = found.unwrap_or(self.list.selected.min(ids.len().saturating_sub(1)));
            self.ids = ids;
        }
        Ok(())
    }

    fn address(&self, id: &[u8]) -> Address {
        Address { part: self.part, file: self.name.clone(), id: id.to_vec() }
    }

    /// Gives false when the user goes back to the list of files.
    pub fn handle(&mut self, input: &Input, context: &mut Context) -> Result<bool> {
        let chosen = self.ids.get(self.list.selected).map(|id| self.address(id));
        match (input, chosen) {
            (Input::Key(KeyCode::Esc), _) if !self.filter.text.is_empty() => {
                self.filter = TextBox::default();
                self.reload(context.session()?);
            }
            (Input::Key(KeyCode::Left), _) if self.skipped > 0 => self.skipped -= 1,
            (Input::Key(KeyCode::Esc | KeyCode::Left | KeyCode::Tab | KeyCode::BackTab), _) => return Ok(false),
            (Input::Key(KeyCode::Right), _) => {
                self.skipped = (self.skipped + 1).min(self.dictionary.columns().count().saturating_sub(1))
            }
            (Input::Key(KeyCode::Enter), _) if self.due.is_some() => self.load_ids(context.session()?),
            (Input::Ctrl('s'), _) => self.ask_order(context),
            (Input::Ctrl('e' | 'l'), _) if self.due.is_some() || self.loading.is_running() => {
                fail!(Refused, "The records are still being read.")
            }
            (Input::Ctrl('e'), Some(_)) => self.ask_export(context),
            (Input::Ctrl('l'), Some(_)) => {
                let session = context.session()?;
                let name = format!("&BROWSED.{}&", crate::account::user_name());
                session.save_list(name.as_bytes(), &record_set::list_of(&self.ids))?;
                context.request(Request::Type(format!("GET.LIST {name}\r").into()));
            }
            (Input::Key(KeyCode::Enter), Some(chosen)) => context.request(Request::Edit(chosen)),
            (Input::Ctrl('n'), _) => {
                let address = self.address(b"");
                context.ask(Dialog::text("New record", "Its id:", ""), move |_: &mut Files, id, context| {
                    context.request(Request::Edit(Address { id: typed_id(id)?, ..address }));
                    Ok(())
                });
            }
            (Input::Ctrl('y'), Some(chosen)) => ask_change(context, Change::Copy, chosen),
            (Input::Ctrl('r'), Some(chosen)) => ask_change(context, Change::Rename, chosen),
            (Input::Key(KeyCode::Delete), Some(chosen)) => ask_change(context, Change::Delete, chosen),
            _ if self.list.handle(input, self.ids.len()) => self.wanted = self.ids.get(self.list.selected).cloned(),
            _ if self.filter.handle(input) => {
                (self.list.selected, self.wanted) = (0, None);
                match record_set::is_test(&self.filter.text) {
                    true => self.due = Some(Instant::now() + PAUSE),
                    false => self.load_ids(context.session()?),
                }
            }
            _ => {}
        }
        Ok(true)
    }

    fn ask_order(&self, context: &mut Context) {
        let columns =
            self.dictionary.columns().filter(|_| self.part == Part::Data).map(|field| Some(field.name.clone()));
        let fields: Vec<_> = std::iter::once(None).chain(columns).collect();
        let rows = fields.iter().map(|field| {
            let note = if *field == self.order.field { "sorted by this; Enter turns the order round" } else { "" };
            (field.clone().unwrap_or("the id".into()), note.into())
        });
        let picker = Picker::new("Sort by", "sort", rows.collect())
            .at(fields.iter().position(|field| *field == self.order.field).unwrap_or(0));
        context.choose(picker, move |files: &mut Files, index, context| {
            if let Some(Ok(records)) = &mut files.records {
                let descends = records.order.field == fields[index] && !records.order.descends;
                (records.order, records.list.selected, records.wanted) =
                    (Order { field: fields[index].clone(), descends }, 0, None);
                records.load_ids(context.session()?);
            }
            Ok(())
        });
    }

    fn ask_export(&self, context: &mut Context) {
        let (file, ids) = (self.address(b""), self.ids.clone());
        let question = format!("Write these {} to a .csv, .xlsx, .json or .xml file:", count_of(ids.len(), "record"));
        let name = format!("{}.csv", visible(&self.name).to_lowercase());
        context.ask_anywhere(Dialog::text("Export", question, &name), |name, context| {
            super::write_if_agreed(name, context, move |path, context| {
                record_set::export(context.session()?, &file, &ids, path)
            })
        });
    }

    fn hold(&self, session: &mut Session, id: &[u8]) -> Result<HeldLock> {
        super::editor::refuse_if_open(&self.file, id)?;
        session
            .hold_lock(&self.file, id, Wait::No)?
            .map_err(|holder| failure!(Locked, "{} is locked by {holder}.", visible(id)))
    }

    fn change(&mut self, change: Change, id: &[u8], answer: &str, session: &mut Session) -> Result<String> {
        let _held = if change == Change::Copy { None } else { Some(self.hold(session, id)?) };
        let Some(record) = self.file.read(id)? else { fail!(NotFound, "{} is gone.", visible(id)) };
        let mut outcome = format!("{} is deleted.", visible(id));
        let new_id = (change != Change::Delete).then(|| typed_id(answer)).transpose()?;
        if let Some(new_id) = &new_id {
            let _also_held = self.hold(session, new_id)?;
            if self.file.read(new_id)?.is_some() {
                fail!(Exists, "There is a record {} already.", visible(new_id));
            }
            self.file.write(new_id, &record)?;
            outcome = format!(
                "{} is {} to {}.",
                visible(id),
                if change == Change::Copy { "copied" } else { "renamed" },
                visible(new_id)
            );
        }
        if change != Change::Copy {
            self.file.delete(id)?;
        }
        self.reload(session);
        self.wanted = new_id.map(Vec::into_boxed_slice);
        Ok(outcome)
    }

    pub fn hints(&self) -> Hints {
        let changes = vec![("^N", "new"), ("^Y", "copy"), ("^R", "rename"), ("Del", "delete")];
        let whole = vec![("Enter", "edit"), ("^S", "sort"), ("^E", "export"), ("^L", "select list"), ("Esc", "files")];
        [whole, changes, vec![("←→", "columns"), ("^D", "dictionary")]].concat()
    }

    pub fn position(&self) -> String {
        format!("{} of {}", grouped((self.list.selected + 1).min(self.ids.len())), grouped(self.ids.len()))
    }

    pub fn draw(&mut self, canvas: &mut Canvas, area: Rect, focused: bool) {
        let preview_rows = if focused && area.height >= 16 && !self.ids.is_empty() { area.height * 2 / 5 } else { 0 };
        let [table, preview] = Layout::vertical([Constraint::Fill(1), Constraint::Length(preview_rows)]).areas(area);
        let mut inside = canvas.panel(table, self.address(b"").title().trim_end(), focused);
        if focused {
            self.filter.draw(canvas, inside, " ›", "type to filter by id or contents, or a test: WITH field > 100");
            inside = Rect { y: inside.y + 1, height: inside.height.saturating_sub(1), ..inside };
        }
        canvas.footnote(
            table,
            &if self.loading.is_running() { "reading…".into() } else { count_of(self.ids.len(), "record") },
        );
        if self.ids.is_empty() && !self.loading.is_running() {
            canvas.notice(
                inside,
                match &self.complaint {
                    Some(complaint) => complaint,
                    None if self.filter.text.is_empty() => "This file is empty.",
                    None if record_set::is_test(&self.filter.text) => "No record passes that test.",
                    None => "No record has that in it.",
                },
            );
        } else {
            self.draw_table(canvas, inside, focused);
        }
        if let Some(id) = self.ids.get(self.list.selected).filter(|_| preview_rows > 0) {
            let inside = canvas.panel(preview, &visible(id), false);
            match self.file.read(id) {
                Ok(Some(record)) => self.draw_preview(canvas, inside, &record),
                Ok(None) => canvas.notice(inside, "This record is gone."),
                Err(error) => canvas.notice(inside, &visible(error.to_string().as_bytes())),
            }
        }
    }

    fn draw_table(&mut self, canvas: &mut Canvas, area: Rect, focused: bool) {
        let theme = canvas.theme;
        let fields: Vec<&Field> = self.dictionary.columns().skip(self.skipped).take(40).collect();
        let nearby = self.ids.iter().skip(self.list.selected.saturating_sub(100)).take(200);
        let id_title = self.dictionary.field(0).map_or("ID", |field| field.name.trim_start_matches('@'));
        let id_width = nearby.map(|id| width(id)).max().unwrap_or(0).max(id_title.len()).min(30);
        let arrow = |field: &Field| match self.order.field.as_ref() == Some(&field.name) {
            true if self.order.descends => "▼",
            true => "▲",
            false => "",
        };
        let mut columns = vec![Column::left(id_title, id_width as u16)];
        columns.extend(fields.iter().map(|field| Column {
            title: format!("{}{}", field.name, arrow(field)),
            width: field.width.max((field.name.len() + arrow(field).chars().count()) as u16),
            right_aligned: field.right_aligned,
        }));
        if fields.is_empty() {
            columns.extend([Column::right("LINES", 5), Column::left("FIRST LINE", 0)]);
        }
        self.list.unlit = !focused;
        self.list.draw(canvas, area, &columns, self.ids.len(), |index| {
            let record = self.file.read(&self.ids[index]).ok().flatten().unwrap_or_default();
            let mut cells = vec![Line::from(marked(&self.ids[index], theme)).style(theme.function)];
            let cell = |field: &&Field| {
                marked(&self.dictionary.cell(field, Record { id: &self.ids[index], fields: &record }), theme).into()
            };
            cells.extend(fields.iter().map(cell));
            if fields.is_empty() {
                cells.extend([
                    grouped(dynamic::count(&record, FM)).into(),
                    marked(dynamic::field(&record, 1), theme).into(),
                ]);
            }
            cells
        });
    }

    fn draw_preview(&self, canvas: &mut Canvas, area: Rect, record: &[u8]) {
        let theme = canvas.theme;
        let Some(name_width) = self.dictionary.name_width() else {
            let id: &[u8] = self.ids.get(self.list.selected).map_or(&[], |id| id);
            Listing::new(record, Language::of(&self.address(id), record, self.is_in_vsi_account)).draw(canvas, area);
            return;
        };
        for (index, stored) in dynamic::fields(record).take(area.height.into()).enumerate() {
            let field = self.dictionary.field(index + 1);
            let name = field.map_or("", |field| &field.name);
            let labels = vec![
                Span::styled(format!("{:03} ", index + 1), theme.faint),
                Span::styled(format!("{name:name_width$.name_width$}  "), theme.function),
            ];
            let shown = field.map_or_else(|| stored.to_vec(), |field| self.dictionary.converted(field, stored));
            canvas.put_fitted(row(area.inner(Margin::new(1, 0)), index), [labels, marked(&shown, theme)].concat());
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Copy,
    Rename,
    Delete,
}

fn ask_change(context: &mut Context, change: Change, record: Address) {
    let (title, id) = (record.title(), visible(&record.id));
    let dialog = match change {
        Change::Copy => Dialog::text("Copy", format!("Copy {title} to the id:"), &id),
        Change::Rename => Dialog::text("Rename", format!("Give {title} the id:"), &id),
        Change::Delete => {
            Dialog::choice("Delete", format!("Delete {title}? This cannot be undone."), &[("y", "delete it")])
        }
    };
    context.ask(dialog, move |files: &mut Files, answer, context| {
        if let Some(Ok(records)) = &mut files.records {
            let outcome = records.change(change, &record.id, answer, context.session()?)?;
            context.say(outcome);
            files.count_records(context.session()?);
        }
        Ok(())
    });
}

fn typed_id(text: &str) -> Result<Vec<u8>> {
    if text.trim().is_empty() {
        fail!(Invalid, "The id is empty, so nothing was done.");
    }
    Ok(text.trim().into())
}
