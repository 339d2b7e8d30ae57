//! The terminal that a login writes to: its cells, scrollback, selection and search.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;

use alacritty_terminal::event::{Event, EventListener};
use alacritty_terminal::grid::{Dimensions, Scroll};
use alacritty_terminal::index::{Boundary, Column, Direction, Point, Side};
use alacritty_terminal::selection::{Selection, SelectionType};
use alacritty_terminal::term::cell::{Cell, Flags};
use alacritty_terminal::term::search::{Match, RegexSearch};
use alacritty_terminal::term::test::TermSize;
use alacritty_terminal::term::{Config, Term, TermMode, viewport_to_point};
use alacritty_terminal::vte::ansi::{self, Handler, Processor};
use ratatui::layout::{Position, Rect, Size};
use ratatui::style::{Color, Modifier, Style};

use crate::ui::theme::Theme;
use crate::ui::widgets::Canvas;

const SCROLLBACK_LINES: usize = 10_000;
/// The emulator and ratatui measure emoji joined by these differently, which would leave ghosts on the screen.
const JOINERS: [char; 2] = ['\u{200D}', '\u{FE0F}'];

struct Listener(Sender<Event>);

impl EventListener for Listener {
    fn send_event(&self, event: Event) {
        if matches!(event, Event::PtyWrite(_) | Event::Bell) {
            let _ = self.0.send(event);
        }
    }
}

/// What the terminal does in answer to output.
#[derive(Default)]
pub struct Response {
    pub reply: Vec<u8>,
    pub bell: bool,
}

pub struct Emulator {
    term: Term<Listener>,
    parser: Processor,
    events: Receiver<Event>,
    found: Option<Match>,
    /// The columns that are out of view on the left, when the terminal is wider than the pane.
    left: u16,
    /// Whether the user has turned to the right or the left side, which holds until the next key.
    chosen_side: Option<bool>,
}

impl Emulator {
    pub fn new(size: Size) -> Emulator {
        let (sender, events) = mpsc::channel::<Event>();
        let config = Config { scrolling_history: SCROLLBACK_LINES, ..Config::default() };
        let term = Term::new(config, &dimensions(size), Listener(sender));
        Emulator { term, parser: Processor::new(), events, found: None, left: 0, chosen_side: None }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Response {
        self.found = None;
        self.parser.advance(&mut self.term, bytes);
        let mut response = Response::default();
        for event in self.events.try_iter() {
            match event {
                Event::PtyWrite(reply) => response.reply.extend(reply.bytes()),
                _ => response.bell = true,
            }
        }
        response
    }

    /// When output that is held back for a synchronized update must be shown anyway.
    pub fn held_until(&self) -> Option<Instant> {
        self.parser.sync_timeout().sync_timeout()
    }

    pub fn show_held_output(&mut self) {
        self.parser.stop_sync(&mut self.term);
    }

    pub fn size(&self) -> Size {
        Size::new(self.term.columns() as u16, self.term.screen_lines() as u16)
    }

    pub fn resize(&mut self, size: Size) {
        self.found = None;
        self.term.resize(dimensions(size));
    }

    /// Adds rows at the bottom, so that what a program has drawn stays on its rows.
    pub fn extend_down(&mut self, size: Size) {
        let before = self.term.grid().cursor.point.line;
        self.resize(size);
        if let Ok(pulled_in @ 1..) = usize::try_from((self.term.grid().cursor.point.line - before).0) {
            self.term.scroll_up(pulled_in);
            self.term.grid_mut().cursor.point.line = before;
        }
    }

    pub fn has(&self, mode: TermMode) -> bool {
        self.term.mode().contains(mode)
    }

    /// How many rows the view is above the live screen.
    pub fn scrolled(&self) -> usize {
        self.term.grid().display_offset()
    }

    pub fn scroll(&mut self, scroll: Scroll) {
        self.term.scroll_display(scroll);
    }

    /// Returns to the live screen, with nothing selected or found.
    pub fn follow(&mut self) {
        (self.term.selection, self.found, self.chosen_side) = (None, None, None);
        self.scroll(Scroll::Bottom);
    }

    pub fn look_aside(&mut self, to_right: bool) {
        self.chosen_side = Some(to_right);
    }

    /// Brings the chosen side, or else the cursor, into a view of this width.
    pub fn pan(&mut self, width: u16) {
        let (cursor, hidden) = (self.term.grid().cursor.point.column.0 as u16, self.size().width.saturating_sub(width));
        self.left = match self.chosen_side {
            Some(to_right) => hidden * u16::from(to_right),
            None if cursor < width => 0,
            None => hidden.min(cursor),
        };
    }

    fn point(&self, at: Position) -> Point {
        let row = usize::from(at.y).min(self.term.screen_lines() - 1);
        viewport_to_point(
            self.scrolled(),
            Point::new(row, Column((at.x + self.left).into()).min(self.term.last_column())),
        )
    }

    pub fn start_selection(&mut self, at: Position) {
        self.term.selection = Some(Selection::new(SelectionType::Simple, self.point(at), Side::Left));
    }

    pub fn extend_selection(&mut self, to: Position) {
        let point = self.point(to);
        if let Some(selection) = &mut self.term.selection {
            selection.update(point, Side::Right);
            selection.include_all();
        }
    }

    pub fn selected_text(&self) -> Option<String> {
        self.term.selection_to_string().filter(|text| !text.is_empty())
    }

    /// The line that holds the current match.
    pub fn found_line(&self) -> Option<String> {
        let found = self.found.as_ref()?;
        Some(
            self.term.bounds_to_string(
                self.term.line_search_left(*found.start()),
                self.term.line_search_right(*found.end()),
            ),
        )
    }

    /// Finds the text from the bottom up, or from the current match if `direction` is given, and scrolls to it.
    pub fn search(&mut self, text: &str, direction: Option<Direction>) -> bool {
        let origin = match (&self.found, direction) {
            (Some(found), Some(Direction::Left)) => found.start().sub(&self.term, Boundary::None, 1),
            (Some(found), Some(Direction::Right)) => found.end().add(&self.term, Boundary::None, 1),
            _ => Point::new(self.term.bottommost_line(), self.term.last_column()),
        };
        let literal = |letter: char| match letter.is_ascii_punctuation() {
            true => format!("\\x{:02x}", letter as u32),
            false => letter.to_lowercase().to_string(),
        };
        let pattern = RegexSearch::new(&text.chars().map(literal).collect::<String>()).ok();
        let direction = direction.unwrap_or(Direction::Left);
        self.found = pattern
            .filter(|_| !text.is_empty())
            .and_then(|mut pattern| self.term.search_next(&mut pattern, origin, direction, Side::Left, None));
        if let Some(found) = &self.found {
            self.term.scroll_to_point(*found.start());
        }
        self.found.is_some()
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let content = self.term.renderable_content();
        let place = |point: Point| -> Option<Position> {
            let row = u16::try_from(point.line.0 + content.display_offset as i32).ok()?;
            Some(Position::new(area.x + (point.column.0 as u16).checked_sub(self.left)?, area.y + row))
                .filter(|at| area.contains(*at))
        };
        canvas.cursor = place(content.cursor.point).filter(|_| self.has(TermMode::SHOW_CURSOR));
        for cell in content.display_iter.filter(|cell| !cell.flags.contains(Flags::WIDE_CHAR_SPACER)) {
            let Some(target) = place(cell.point).and_then(|at| canvas.buffer.cell_mut(at)) else { continue };
            let letter = if cell.c.is_control() { ' ' } else { cell.c };
            match cell.zerowidth() {
                None => target.set_char(letter),
                Some(accents) => {
                    let accents = accents.iter().filter(|accent| !JOINERS.contains(accent));
                    target.set_symbol(&std::iter::once(&letter).chain(accents).collect::<String>())
                }
            };
            target.set_style(style_of(&cell, canvas.theme));
            if self.found.as_ref().is_some_and(|found| found.contains(&cell.point)) {
                target.set_style(canvas.theme.found);
            } else if content.selection.is_some_and(|selection| selection.contains(cell.point)) {
                target.set_style(canvas.theme.selected);
            }
        }
    }
}

fn dimensions(size: Size) -> TermSize {
    TermSize::new(size.width.max(2).into(), size.height.max(1).into())
}

fn style_of(cell: &Cell, theme: &Theme) -> Style {
    const EFFECTS: [(Flags, Modifier); 7] = [
        (Flags::BOLD, Modifier::BOLD),
        (Flags::DIM, Modifier::DIM),
        (Flags::ITALIC, Modifier::ITALIC),
        (Flags::ALL_UNDERLINES, Modifier::UNDERLINED),
        (Flags::INVERSE, Modifier::REVERSED),
        (Flags::HIDDEN, Modifier::HIDDEN),
        (Flags::STRIKEOUT, Modifier::CROSSED_OUT),
    ];
    let color = |color: ansi::Color| -> Option<Color> {
        match color {
            _ if theme.ansi.is_empty() => None,
            ansi::Color::Named(name) => {
                Some(name as usize).filter(|index| *index < 16).map(|index| theme.ansi[index % 8])
            }
            ansi::Color::Indexed(index @ 0..16) => Some(theme.ansi[usize::from(index % 8)]),
            ansi::Color::Indexed(index) => Some(Color::Indexed(index)),
            ansi::Color::Spec(rgb) => Some(Color::Rgb(rgb.r, rgb.g, rgb.b)),
        }
    };
    let effects = EFFECTS.iter().filter(|(flag, _)| cell.flags.intersects(*flag)).map(|(_, effect)| *effect);
    Style { fg: color(cell.fg), bg: color(cell.bg), add_modifier: effects.collect(), ..Style::new() }
}
