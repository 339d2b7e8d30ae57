//! Finds any verb, paragraph, file, program, record or command of the frame from a few of its letters.

use std::time::Duration;

use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};

use crate::account::files::Part;
use crate::analysis::Address;
use crate::error::Result;
use crate::session::Session;
use crate::tcl::verbs;
use crate::ui::background::{Background, Results};
use crate::ui::input::Input;
use crate::ui::view::{COMMANDS, Command, Hints, Request};
use crate::ui::widgets::{Canvas, Column, List, TextBox, fuzzy_cost, row};
use crate::value::display::visible;
use crate::value::dynamic;

/// Of a larger file, a record is found by typing the file's name and the whole id.
const MOST_IDS_OF_A_FILE: usize = 20_000;
const MOST_ENTRIES: usize = 300_000;
const MOST_SHOWN: usize = 200;

enum Thing {
    Command(Command),
    /// A key of the view in front.
    Key(Input),
    Verb(Vec<u8>),
    File(Vec<u8>),
    Record(Address),
}

struct Entry {
    name: String,
    about: String,
    thing: Thing,
}

#[derive(Default)]
pub struct Palette {
    entries: Vec<Entry>,
    /// Indexes of the entries that fit, best first.
    fitting: Vec<usize>,
    /// The record that the text names outright, as `FILE ID`.
    named: Option<Entry>,
    text: TextBox,
    list: List,
    gathering: Background<Vec<Entry>>,
}

impl Palette {
    /// `keys` are those of the view in front, whose title is `view`; the key bar has no room for them all.
    pub fn new(session: Option<&Session>, view: &str, keys: Hints) -> Palette {
        let keys = keys.into_iter().filter(|(key, _)| *key != "^P").filter_map(|(key, meaning)| {
            Some(Entry { name: format!("{view}: {meaning}"), about: key.into(), thing: Thing::Key(Input::named(key)?) })
        });
        let commands = COMMANDS.iter().filter(|row| row.2 != Command::Palette).map(|(key, name, command)| Entry {
            name: (*name).into(),
            about: format!("Ctrl-G {key}"),
            thing: Thing::Command(*command),
        });
        let mut palette = Palette { entries: keys.chain(commands).collect(), ..Palette::default() };
        if let Some(session) = session {
            palette.gathering = Background::start(&session.account, gather);
        }
        palette.rank();
        palette
    }

    pub fn next_tick(&self) -> Option<Duration> {
        self.gathering.next_tick()
    }

    pub fn tick(&mut self) -> Result<()> {
        let known = self.entries.len();
        while let Some(entries) = self.gathering.take()? {
            self.entries.extend(entries);
        }
        if self.entries.len() > known {
            self.rank();
        }
        Ok(())
    }

    pub fn handle(&mut self, input: &Input) {
        if self.text.handle(input) {
            self.list.selected = 0;
            self.rank();
        } else {
            self.list.handle(input, self.shown().count());
        }
    }

    fn rank(&mut self) {
        let pattern = self.text.text.trim();
        let cost = |entry: &Entry| if pattern.is_empty() { Some(0) } else { fuzzy_cost(&entry.name, pattern) };
        let mut costs: Vec<(usize, usize)> =
            self.entries.iter().enumerate().filter_map(|(index, entry)| Some((cost(entry)?, index))).collect();
        costs.sort_unstable();
        self.fitting = costs.into_iter().take(MOST_SHOWN).map(|(_, index)| index).collect();
        let is_listed = self.fitting.iter().any(|index| self.entries[*index].name.eq_ignore_ascii_case(pattern));
        self.named = pattern.split_once(' ').filter(|_| !is_listed).and_then(|(file, id)| {
            self.entries.iter().find_map(|entry| match &entry.thing {
                Thing::File(name) if entry.name.eq_ignore_ascii_case(file) => {
                    Some(Entry { about: "open or create".into(), ..record_entry(name, id.as_bytes(), b"") })
                }
                _ => None,
            })
        });
    }

    fn shown(&self) -> impl Iterator<Item = &Entry> {
        self.fitting.iter().map(|index| &self.entries[*index]).chain(&self.named)
    }

    pub fn chosen(&self) -> Option<Request> {
        Some(match &self.shown().nth(self.list.selected)?.thing {
            Thing::Key(key) => Request::Press(key.clone()),
            Thing::Command(command) => Request::Do(*command),
            Thing::Verb(name) => Request::Type([name, &b" "[..]].concat()),
            Thing::File(name) => Request::Browse(name.clone()),
            Thing::Record(address) => Request::Edit(address.clone()),
        })
    }

    pub fn draw(&mut self, canvas: &mut Canvas, over: Rect) {
        let theme = canvas.theme;
        let inside = canvas.popup(over, (over.width - 4).min(100), (over.height - 1).min(24), "Find anything");
        self.text.draw(canvas, row(inside, 0), "›", "a verb, program, file or record");
        canvas.put(row(inside, 1), Span::styled("─".repeat(inside.width.into()), theme.border));
        let below =
            Rect { y: inside.y + 2, height: inside.height.saturating_sub(2), ..inside }.outer(Margin::new(1, 0));
        let mut list = std::mem::take(&mut self.list);
        let shown: Vec<&Entry> = self.shown().collect();
        if shown.is_empty() {
            canvas.notice(below, "Nothing fits.");
        }
        let columns = [Column::left("", 6), Column::left("", 28), Column::left("", 0)];
        list.draw(canvas, below, &columns, shown.len(), |index| {
            let kind = match shown[index].thing {
                Thing::Command(_) | Thing::Key(_) => Span::styled("screen", theme.number),
                Thing::Verb(_) => Span::styled("verb", theme.keyword),
                Thing::File(_) => Span::styled("file", theme.function),
                Thing::Record(_) => Span::styled("record", theme.string),
            };
            vec![
                kind.into(),
                Line::from(shown[index].name.clone()),
                Span::styled(shown[index].about.clone(), theme.faint).into(),
            ]
        });
        self.list = list;
    }
}

fn record_entry(file: &[u8], id: &[u8], record: &[u8]) -> Entry {
    let address = Address { part: Part::Data, file: file.to_vec(), id: id.to_vec() };
    Entry { name: address.title(), about: first_words(record), thing: Thing::Record(address) }
}

fn first_words(record: &[u8]) -> String {
    visible(crate::value::display::truncate(dynamic::field(record, 1), 60))
}

fn gather(session: &mut Session, results: &Results<Vec<Entry>>) -> Result<()> {
    let mut entries = Vec::new();
    session.voc.scan(&mut |id, entry| {
        if [&b"V"[..], b"PA", b"PQ", b"S", b"M"].iter().any(|kind| entry.starts_with(kind)) {
            let about = verbs::find(id).map_or_else(|| first_words(entry), |verb| verb.help.replace('\n', " "));
            entries.push(Entry { name: visible(id), about, thing: Thing::Verb(id.to_vec()) });
        }
        true
    })?;
    let mut files = session.files().names()?;
    entries.extend(files.iter().map(|name| Entry {
        name: visible(name),
        about: String::new(),
        thing: Thing::File(name.clone()),
    }));
    let mut room = MOST_ENTRIES;
    results.send(entries);
    files.retain(|name| !name.ends_with(b".O") && name != b"&UFD&");
    for name in files.iter().take_while(|_| results.are_wanted()) {
        let Ok(Some(file)) = session.files().find(Part::Data, name) else { continue };
        let mut entries = Vec::new();
        // A file that cannot be read is left out; opening it says why.
        let _ = file.scan(&mut |id, record| {
            if name != b"VOC" || !matches!(record.first(), Some(b'V' | b'K' | b'F')) {
                entries.push(record_entry(name, id, record));
            }
            entries.len() < MOST_IDS_OF_A_FILE.min(room)
        });
        room = room.saturating_sub(entries.len());
        results.send(entries);
    }
    Ok(())
}
