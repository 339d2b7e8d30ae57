//! The whole reference, searchable. Its text comes from the tables that declare each verb, command and built-in.

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::Span;

use crate::analysis::{Language, occurrences};
use crate::error::Result;
use crate::ui::input::Input;
use crate::ui::syntax::spans_within;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, List, TextBox, contains, count_of, row};

struct Topic {
    section: &'static str,
    name: String,
    text: String,
}

#[derive(Default)]
pub struct Help {
    topics: Vec<Topic>,
    /// The width that the topics are wrapped to.
    width: usize,
    /// Indexes of the topics that fit the search, best first.
    shown: Vec<usize>,
    sought: TextBox,
    list: List,
    top: usize,
    page_rows: usize,
}

fn topics(width: usize) -> Vec<Topic> {
    let screen = vec![("Keys".into(), include_str!("../../../assets/screen-help.txt").into())];
    let basic = crate::basic::help::topics().flat_map(|topic| {
        let text = topic.text(width);
        topic.names.into_iter().map(move |name| (name.to_owned(), text.clone()))
    });
    let vsi = crate::vsi::help::topics()
        .flat_map(|topic| topic.each_name().map(move |name| (name.to_owned(), topic.text(width))));
    let sections = [
        ("screen", screen),
        ("TCL", crate::tcl::help::topics(width)),
        ("BASIC", basic.collect()),
        ("VSI", vsi.collect()),
    ];
    let each = sections
        .into_iter()
        .flat_map(|(section, topics)| topics.into_iter().map(move |(name, text)| Topic { section, name, text }));
    each.collect()
}

impl Help {
    /// Shows the help on a word of a program.
    pub fn look_up(&mut self, word: &str, language: Language) {
        let section = if language == Language::Vsi { "VSI" } else { "BASIC" };
        self.sought = TextBox::new(word);
        self.search();
        let is_basic_word = |index: &usize| {
            self.topics[*index].section == section && self.topics[*index].name.eq_ignore_ascii_case(word)
        };
        self.list.selected = self.shown.iter().position(is_basic_word).unwrap_or(0);
    }

    fn search(&mut self) {
        if self.topics.is_empty() {
            self.topics = topics(self.width);
        }
        let sought = self.sought.text.trim();
        let rank = |topic: &Topic| -> Option<usize> {
            let in_name = occurrences(topic.name.as_bytes(), sought.as_bytes()).next().map(|found| found.start);
            let in_text = sought.split_whitespace().all(|word| contains(topic.text.as_bytes(), word));
            in_name.map(|start| start.min(1) * 100 + topic.name.len()).or(in_text.then_some(usize::MAX))
        };
        let mut ranked: Vec<(usize, usize)> =
            self.topics.iter().enumerate().filter_map(|(index, topic)| Some((rank(topic)?, index))).collect();
        ranked.sort_unstable();
        self.shown = ranked.into_iter().map(|(_, index)| index).collect();
        (self.list.selected, self.top) = (0, 0);
    }

    fn draw_text(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let topic = self.shown.get(self.list.selected).map(|index| &self.topics[*index]);
        let inside = canvas.panel(area, topic.map_or("", |topic| &topic.name), false);
        let Some(topic) = topic else { return canvas.notice(inside, "The help has nothing on that.") };
        let mut lines = Vec::new();
        let mut source = topic.text.lines().enumerate().peekable();
        while let Some((number, line)) = source.next() {
            let is_indented = |line: &str| line.starts_with("  ");
            let style = match source.peek() {
                _ if number == 0 => theme.accent,
                _ if is_indented(line) => theme.function,
                Some((_, next)) if is_indented(next) && line.len() < 30 => theme.label,
                _ => Style::new(),
            };
            let options =
                textwrap::Options::new(self.width).subsequent_indent(if is_indented(line) { "      " } else { "" });
            lines.extend(textwrap::wrap(line, options).into_iter().map(|piece| (piece.into_owned(), style)));
        }
        self.page_rows = inside.height.into();
        self.top = self.top.min(lines.len().saturating_sub(self.page_rows));
        for (index, (line, style)) in lines.iter().skip(self.top).take(self.page_rows).enumerate() {
            let found: Vec<std::ops::Range<usize>> =
                occurrences(line.as_bytes(), self.sought.text.trim().as_bytes()).collect();
            let light = |at: usize, _| {
                if found.iter().any(|range| range.contains(&at)) { style.underlined().bold() } else { *style }
            };
            canvas.put(
                row(inside.inner(Margin::new(1, 0)), index),
                spans_within(line.as_bytes(), Language::Data, 0..self.width, theme, light),
            );
        }
        canvas.scrollbar(inside, self.top, lines.len());
        if self.top + self.page_rows < lines.len() {
            canvas.footnote(area, "PgDn for more");
        }
    }
}

impl View for Help {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let [side, text] =
            Layout::horizontal([Constraint::Length((area.width / 3).min(34)), Constraint::Fill(1)]).areas(area);
        let width = usize::from(text.width - 4).min(100);
        if std::mem::replace(&mut self.width, width) != width {
            self.topics = topics(width);
        }
        let inside = canvas.panel(side, "Help", true);
        let [search, names] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(inside);
        self.sought.draw(canvas, search, " ›", "type to search");
        self.list.draw(canvas, names, &[Column::left("", 0), Column::right("", 6)], self.shown.len(), |index| {
            let topic = &self.topics[self.shown[index]];
            vec![topic.name.as_str().into(), Span::styled(topic.section, theme.faint).into()]
        });
        self.draw_text(canvas, text);
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        match input {
            Input::Key(KeyCode::PageDown) => self.top += self.page_rows.saturating_sub(1),
            Input::Key(KeyCode::PageUp) => self.top = self.top.saturating_sub(self.page_rows.saturating_sub(1)),
            Input::Key(KeyCode::Esc) => {
                self.sought = TextBox::default();
                self.search();
                context.request(Request::Back);
            }
            _ if self.list.handle(input, self.shown.len()) => self.top = 0,
            Input::Wheel(rows, _) => self.top = self.top.saturating_add_signed(*rows),
            _ if self.sought.handle(input) => self.search(),
            _ => {}
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        vec![("↑↓", "topic"), ("PgUp PgDn", "read"), ("^U", "clear the search"), ("Esc", "back")]
    }

    fn position(&self) -> String {
        count_of(self.shown.len(), "topic")
    }

    fn enter(&mut self, _: &mut Context) -> Result<()> {
        if self.topics.is_empty() {
            self.search();
        }
        Ok(())
    }
}
