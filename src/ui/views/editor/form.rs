//! A data record as a form: each field by its name, each association as a grid, and dates and money as they are shown.
//!
//! The form keeps nothing of the record. It edits the document's text, so undo and recovery serve it too.

use crossterm::event::KeyCode;

use super::text::Text;
use crate::conv::{self, Context, NoHost, Status};
use crate::dictionary::{Depth, Dictionary};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::ui::input::Input;
use crate::ui::view::Hints;
use crate::ui::widgets::TextBox;
use crate::value::display::visible;
use crate::value::{FM, SM, VM, dynamic, is_mark};

/// A field with a higher number is left to the plain view, since filling it would take as many marks.
const LAST_FIELD: usize = 2000;

#[derive(Clone, Default)]
pub(super) struct Field {
    pub number: usize,
    pub name: String,
    /// Empty unless it is a date's, a time's or an amount's; others cannot be undone, so their fields show as stored.
    conversion: Vec<u8>,
    is_multivalued: bool,
    association: Vec<u8>,
}

/// A field alone, or the columns of a grid.
pub(super) struct Group {
    pub fields: Vec<Field>,
    /// A grid's rows, with an empty one at the end to add to.
    pub rows: Option<usize>,
}

pub struct Form {
    fields: Vec<Field>,
    conversions: Context,
    /// The cursor, among the rows of all groups.
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) top: usize,
    pub(super) typing: Option<TextBox>,
    /// Where each cell was last drawn, with its row and column.
    pub(super) cells: Vec<(ratatui::layout::Rect, usize, usize)>,
}

impl Field {
    pub fn is_amount(&self) -> bool {
        self.conversion.starts_with(b"M") && !self.conversion.starts_with(b"MT")
    }

    fn kind(&self) -> &'static str {
        match &self.conversion[..] {
            [b'D', ..] => "a date",
            [b'M', b'T', ..] => "a time",
            _ => "an amount",
        }
    }
}

impl Form {
    /// A file whose dictionary names no stored field has no form.
    pub fn of(session: &Session, file: &[u8]) -> Option<Form> {
        let dictionary = Dictionary::of(session, file).ok()?;
        let field = |(number, name): (usize, Vec<u8>)| {
            let item = dictionary.item(&name).ok()??;
            let code = item.conversion().trim_ascii();
            let is_typed = ["D", "MT", "MD", "MR", "ML"].iter().any(|start| code.starts_with(start.as_bytes()));
            let conversion = if is_typed && !code.contains(&VM) { code.to_vec() } else { Vec::new() };
            let association = item.association().to_vec();
            let is_multivalued =
                item.depth() == Depth::Multiple || item.depth() == Depth::Unstated && !association.is_empty();
            Some(Field { number, name: visible(&name), conversion, is_multivalued, association })
        };
        let named = dictionary.stored_names().ok()?.into_iter().filter(|(number, _)| (1..=LAST_FIELD).contains(number));
        let fields: Vec<_> = named.filter_map(field).collect();
        let conversions = session.conversion_context();
        (!fields.is_empty()).then(|| Form {
            fields,
            conversions,
            row: 0,
            column: 0,
            top: 0,
            typing: None,
            cells: Vec::new(),
        })
    }

    /// Also has the fields that hold something but have no name.
    pub(super) fn groups(&self, record: &[u8]) -> Vec<Group> {
        let stored: Vec<_> = dynamic::fields(record).take(LAST_FIELD).collect();
        let mut groups = Vec::<Group>::new();
        for number in 1..=stored.len().max(self.fields.iter().map(|field| field.number).max().unwrap_or(0)) {
            let text = stored.get(number - 1).copied().unwrap_or_default();
            let field = match self.fields.iter().find(|field| field.number == number) {
                None if text.is_empty() => continue,
                field => field.cloned().unwrap_or(Field { number, ..Field::default() }),
            };
            let rows = (field.is_multivalued || text.contains(&VM)).then(|| dynamic::count(text, VM) + 1);
            let is_its =
                |group: &&mut Group| group.fields[0].is_multivalued && group.fields[0].association == field.association;
            match groups.iter_mut().find(is_its).filter(|_| field.is_multivalued && !field.association.is_empty()) {
                Some(grid) => {
                    grid.rows = grid.rows.max(rows);
                    grid.fields.push(field);
                }
                None => groups.push(Group { fields: vec![field], rows }),
            }
        }
        groups
    }

    /// The group that the cursor is in, and its value's position there: 0 for a field alone.
    pub(super) fn place(&self, record: &[u8]) -> (Group, usize) {
        let (mut left, mut groups) = (self.row, self.groups(record).into_iter().peekable());
        loop {
            let group = groups.next().expect("a form has a field");
            let height = group.rows.unwrap_or(1);
            if left < height || groups.peek().is_none() {
                let value = group.rows.map_or(0, |_| left.min(height - 1) + 1);
                return (group, value);
            }
            left -= height;
        }
    }

    fn cell(&self, record: &[u8]) -> (Field, usize) {
        let (mut group, value) = self.place(record);
        (group.fields.swap_remove(self.column.min(group.fields.len() - 1)), value)
    }

    pub(super) fn shown(&self, field: &Field, stored: &[u8]) -> Vec<u8> {
        let convert = |value: &[u8]| {
            let mut shown = Vec::new();
            if !field.conversion.is_empty() {
                conv::oconv(&self.conversions, &mut NoHost, value, &field.conversion, &mut shown);
            }
            if shown.is_empty() { value.to_vec() } else { shown.trim_ascii().to_vec() }
        };
        dynamic::join(dynamic::parts(stored, SM).map(convert), SM)
    }

    fn stored(&self, field: &Field, typed: &str) -> Result<Vec<u8>> {
        if field.conversion.is_empty() {
            return Ok(typed.into());
        }
        let (typed, mut stored) = (typed.trim(), Vec::new());
        let status = conv::iconv(&self.conversions, &mut NoHost, typed.as_bytes(), &field.conversion, &mut stored);
        let is_plausible = !field.is_amount() || typed.contains(|digit: char| digit.is_ascii_digit());
        let is_number = !stored.is_empty() && crate::value::number::parse(&stored).is_some();
        let converts = status == Status::Converted && is_plausible && is_number;
        if !typed.is_empty() && !converts {
            let example = visible(&self.shown(field, if field.is_amount() { b"123450" } else { b"20000" }));
            fail!(Invalid, "\"{typed}\" is not {}. {} takes one like {example}.", field.kind(), field.name);
        }
        Ok(stored)
    }

    /// Refuses what was typed in the plain view, if it is not a stored form and the record did not have it before.
    pub fn check(&self, before: &[u8], now: &[u8]) -> Result<()> {
        for field in self.fields.iter().filter(|field| !field.conversion.is_empty()) {
            let values = |record| dynamic::field(record, field.number).split(|byte| is_mark(*byte));
            let is_whole = |value: &[u8]| value.strip_prefix(b"-").unwrap_or(value).iter().all(u8::is_ascii_digit);
            if let Some(wrong) = values(now).find(|value| !is_whole(value) && values(before).all(|old| old != *value)) {
                let (name, kind, wrong) = (&field.name, field.kind(), visible(wrong));
                fail!(
                    Invalid,
                    "Not saved: {name} stores {kind} as a whole number, not as {wrong}. The form (Ctrl-Q) converts."
                );
            }
        }
        Ok(())
    }

    /// Puts what is being typed into the record.
    pub fn commit(&mut self, text: &mut Text) -> Result<()> {
        let Some(typed) = &self.typing else { return Ok(()) };
        let (field, value) = self.cell(text.bytes());
        let mut record = text.bytes().to_vec();
        // A date that shows two digits of its year keeps its century unless it is changed.
        if self.shown(&field, dynamic::extract(&record, [field.number, value, 0])) != typed.text.as_bytes() {
            dynamic::replace(&mut record, [field.number, value, 0], &self.stored(&field, &typed.text)?)?;
            text.rewrite(&record);
        }
        self.typing = None;
        Ok(())
    }

    /// Says whether the input was for the form.
    pub fn handle(&mut self, input: &Input, text: &mut Text) -> Result<bool> {
        let (group, value) = self.place(text.bytes());
        let last_column = group.fields.len() - 1;
        self.column = self.column.min(last_column);
        let (row, column) = (self.row, self.column);
        let target = match input {
            Input::Key(KeyCode::Esc) => return Ok(self.typing.take().is_some()),
            Input::Ctrl('z') if self.typing.take().is_some() => return Ok(true),
            Input::Key(KeyCode::Up) => (row.saturating_sub(1), column),
            Input::Key(KeyCode::Down) => (row + 1, column),
            Input::Key(KeyCode::PageUp) => (row.saturating_sub(10), column),
            Input::Key(KeyCode::PageDown) => (row + 10, column),
            Input::Wheel(rows, _) => (row.saturating_add_signed(*rows), column),
            Input::Key(KeyCode::Enter) if self.typing.is_none() => return self.start_typing(text).map(|_| true),
            Input::Key(KeyCode::Tab | KeyCode::Enter) if column == last_column => (row + 1, 0),
            Input::Key(KeyCode::Tab | KeyCode::Enter) => (row, column + 1),
            Input::Key(KeyCode::BackTab) if column == 0 => (row.saturating_sub(1), usize::MAX),
            Input::Key(KeyCode::BackTab) => (row, column - 1),
            Input::Click(at) => {
                self.cells.iter().find(|cell| cell.0.contains(*at)).map_or((row, column), |cell| (cell.1, cell.2))
            }
            Input::Key(KeyCode::Insert) | Input::Ctrl('n' | 'k') => {
                self.commit(text)?;
                return change_rows(text, &group, value, *input == Input::Ctrl('k')).map(|()| true);
            }
            _ if let Some(typed) = &mut self.typing => return Ok(typed.handle(input)),
            Input::Key(KeyCode::Left) => (row, column.saturating_sub(1)),
            Input::Key(KeyCode::Right) => (row, column + 1),
            Input::Key(KeyCode::Home | KeyCode::End | KeyCode::Backspace) => {
                return Ok(self.start_typing(text)?.handle(input));
            }
            Input::Char(_) | Input::Paste(_) | Input::Key(KeyCode::Delete) => {
                return Ok(self.typing.insert(TextBox::default()).handle(input));
            }
            _ => return Ok(false),
        };
        self.commit(text)?;
        let rows: usize = self.groups(text.bytes()).iter().map(|group| group.rows.unwrap_or(1)).sum();
        (self.row, self.column) = (target.0.min(rows - 1), target.1);
        Ok(true)
    }

    fn start_typing(&mut self, text: &Text) -> Result<&mut TextBox> {
        let (field, value) = self.cell(text.bytes());
        let shown = self.shown(&field, dynamic::extract(text.bytes(), [field.number, value, 0]));
        if visible(&shown).as_bytes() != shown {
            fail!(
                Unsupported,
                "This value holds marks or codes. Type a new one, or edit it in the plain view (Ctrl-Q)."
            );
        }
        Ok(self.typing.insert(TextBox::new(&visible(&shown))))
    }

    pub fn position(&self, record: &[u8]) -> String {
        match self.cell(record) {
            (field, 0) => format!("field {}", field.number),
            (field, value) => format!("field {}, value {value}", field.number),
        }
    }

    pub fn hints(&self, record: &[u8]) -> Hints {
        if self.typing.is_some() {
            return vec![("^S", "save"), ("Enter", "accept"), ("Esc", "leave it as it was")];
        }
        let rows = self.place(record).0.rows.map(|_| [("^N", "insert row"), ("^K", "delete row")]);
        let rest = [("^Q", "plain view"), ("Esc", "close"), ("^Z", "undo"), ("Alt-v", "versions")];
        [("^S", "save"), ("Enter", "change")].into_iter().chain(rows.into_iter().flatten()).chain(rest).collect()
    }
}

/// Inserts an empty row before the value's, or deletes that, in every field of the grid.
fn change_rows(text: &mut Text, grid: &Group, value: usize, deletes: bool) -> Result<()> {
    if value == 0 {
        fail!(Invalid, "This field has one value, so it has no rows.");
    }
    let mut record = text.bytes().to_vec();
    for field in &grid.fields {
        let stored = dynamic::part(&record, FM, field.number);
        if value > dynamic::count(stored, VM) {
            continue;
        } else if deletes {
            dynamic::remove_value(&mut record, field.number, value);
        } else {
            let moved = [&[VM], dynamic::part(stored, VM, value)].concat();
            dynamic::replace(&mut record, [field.number, value, 0], &moved)?;
        }
    }
    text.rewrite(&record);
    Ok(())
}
