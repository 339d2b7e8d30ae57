//! Draws what surrounds a view: the tabs above, the status and hint lines below, and whatever lies over it.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Size};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::app::{App, Overlay};
use super::tab::Tab;
use super::theme::Theme;
use super::view::{COMMANDS, Command, Page};
use super::widgets::{Canvas, count_of, grouped, row};
use crate::value::display::visible;

const SMALLEST: Size = Size::new(40, 10);
const FRAME_ROWS: u16 = 3;

#[derive(Debug, Clone, Copy)]
pub enum Target {
    Tab(usize),
    Command(Command),
}

/// The room that the frame leaves for a view.
pub fn view_size(window: Size) -> Size {
    Size::new(window.width.max(SMALLEST.width), window.height.max(SMALLEST.height) - FRAME_ROWS)
}

pub fn draw(app: &mut App, frame: &mut Frame) {
    let window = frame.area();
    let theme = app.theme.clone();
    let mut canvas = Canvas { buffer: frame.buffer_mut(), theme: &theme, cursor: None };
    canvas.fill(window, theme.text);
    app.targets.clear();
    if window.width < SMALLEST.width || window.height < SMALLEST.height {
        return canvas.notice(window, &format!("Too small: uvsh needs {}x{}.", SMALLEST.width, SMALLEST.height));
    }
    app.window = window.as_size();
    if app.tab().is_some_and(|tab| tab.page == Page::Tcl && tab.pane.needs_whole_screen) {
        app.view().0.draw(&mut canvas, window);
    } else {
        let rows = [Constraint::Length(1), Constraint::Fill(1), Constraint::Length(1), Constraint::Length(1)];
        let [top, middle, status, hints] = Layout::vertical(rows).areas(window);
        draw_tabs(app, &mut canvas, top);
        app.view().0.draw(&mut canvas, middle);
        draw_status(app, &mut canvas, status);
        draw_hints(app, &mut canvas, hints);
    }
    let over = Rect { y: 1, height: window.height - FRAME_ROWS, ..window };
    match &mut app.overlay {
        Some(Overlay::Commands) => draw_commands(&mut canvas, over),
        Some(Overlay::Palette(palette)) => palette.draw(&mut canvas, over),
        Some(Overlay::Picker(picker, _)) => picker.draw(&mut canvas, over),
        Some(Overlay::Dialog(dialog, _)) => dialog.draw(&mut canvas, over),
        None => {}
    }
    if let Some(cursor) = canvas.cursor {
        frame.set_cursor_position(cursor);
    }
}

fn draw_tabs(app: &mut App, canvas: &mut Canvas, area: Rect) {
    let theme = canvas.theme;
    let total = |buttons: &[(Line, Target)]| -> u16 { buttons.iter().map(|(line, _)| line.width() as u16).sum() };
    let tabs = |named: bool| -> Vec<(Line<'static>, Target)> {
        let logins = app.tabs.iter().enumerate().map(|(index, tab)| {
            let is_current = app.current == Some(index);
            let number = if app.tabs.len() > 1 { format!(" {}", index + 1) } else { String::new() };
            let name = if named || is_current { format!(" {}", tab.name()) } else { String::new() };
            let sign = if tab.pane.ended.is_some() { " ✕" } else { "" };
            let style = if is_current { theme.badge } else { Style::new() };
            (Span::styled(format!("{number}{name}{sign} "), style).into(), Target::Tab(index))
        });
        let new = match app.current {
            Some(_) => Span::styled(" + ", theme.faint),
            None => Span::styled(if app.tabs.is_empty() { " uvsh " } else { " Log in " }, theme.badge),
        };
        logins.chain([(new.into(), Target::Command(Command::NewLogin))]).collect()
    };
    let pages = |named: bool| -> Vec<(Line<'static>, Target)> {
        let available = Page::ALL.into_iter().filter(|page| app.current.is_some() || *page == Page::Help);
        let button = |page: Page| {
            let is_current = app.tab().map_or(app.early_help.is_some(), |tab| tab.page == page);
            let sign = match app.tab() {
                Some(tab) if page == Page::Editor && tab.editor.unsaved().count() > 0 => "●",
                _ => " ",
            };
            let title = if named || is_current { format!(" {}{sign}", page.title()) } else { sign.into() };
            let key =
                Span::styled(format!(" F{}", page as u8 + 1), if is_current { theme.accent } else { theme.faint });
            let line =
                Line::from(vec![key, title.into()]).style(if is_current { theme.selected } else { Style::new() });
            (line, Target::Command(Command::Show(page)))
        };
        available.map(button).collect()
    };
    let fitting = [(true, true), (false, true), (false, false)].map(|(left, right)| (tabs(left), pages(right)));
    let chosen = fitting.iter().position(|(left, right)| total(left) + total(right) <= area.width).unwrap_or(2);
    let (left, right) = &fitting[chosen];
    canvas.fill(area, theme.bar);
    for (mut x, buttons) in [(0, left), (area.width.saturating_sub(total(right)).max(total(left)), right)] {
        for (line, target) in buttons {
            let place = Rect { x, width: line.width() as u16, ..area }.intersection(area);
            canvas.put(place, line.clone());
            app.targets.push((place, *target));
            x = place.right();
        }
    }
}

fn draw_status(app: &mut App, canvas: &mut Canvas, area: Rect) {
    let theme = canvas.theme;
    canvas.fill(area, theme.bar);
    let mode = match app.tab() {
        Some(tab) if tab.page == Page::Tcl => tab.pane.companion.title().unwrap_or("TCL"),
        Some(tab) => tab.page.title(),
        None => "Login",
    };
    let mut spans = vec![Span::styled(format!(" {} ", mode.to_uppercase()), theme.badge), " ".into()];
    if let Some(message) = &app.message {
        spans.push(Span::styled(
            visible(message.text.replace('\n', " ").as_bytes()),
            if message.is_error { theme.error } else { theme.good },
        ));
        return canvas.put_fitted(area, spans);
    }
    for (index, fact) in app.tab().map(|tab| facts(tab, theme)).unwrap_or_default().into_iter().enumerate() {
        spans.extend((index > 0).then(|| Span::styled(" · ", theme.faint)));
        spans.push(fact);
    }
    let left: Line = spans.into();
    let used = (left.width() as u16 + 2).min(area.width);
    canvas.put(area, left);
    let rest = Rect { x: used, width: (area.width - used).saturating_sub(1), ..area };
    canvas.put_fitted(rest, Line::from(app.view().0.position()).right_aligned());
}

fn facts(tab: &Tab, theme: &Theme) -> Vec<Span<'static>> {
    let mut facts = vec![Span::styled(tab.name(), Style::new().bold())];
    let status = &tab.pane.status;
    if let Some(session) = &tab.session {
        facts.extend([session.account.config.flavor.name().into(), format!("port {}", status.port).into()]);
    }
    let warnings = [
        (status.selected > 0, format!("{} selected", grouped(status.selected))),
        (status.in_transaction, "in a transaction".into()),
        (tab.held_jobs > 0, count_of(tab.held_jobs, "held job")),
    ];
    facts.extend(
        warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| Span::styled(text, theme.warning)),
    );
    facts
}

fn draw_hints(app: &mut App, canvas: &mut Canvas, area: Rect) {
    let always = match app.tab().map(|tab| tab.page) {
        _ if app.program_has_keys() => vec![("^G", "menu")],
        // These have more keys than the bar has room for, and the palette lists them all.
        Some(Page::Editor | Page::Files) => vec![("^P", "all keys")],
        _ => vec![("^G", "menu"), ("F10", "quit")],
    };
    // A long error runs on over the hints.
    if let Some(message) = app.message.as_ref().filter(|message| message.text.len() + 12 > usize::from(area.width)) {
        let both = Rect { y: area.y - 1, height: 2, ..area };
        let style = if message.is_error { canvas.theme.error } else { canvas.theme.good };
        ratatui::widgets::Widget::render(ratatui::widgets::Clear, both, canvas.buffer);
        canvas.fill(both, canvas.theme.bar);
        let text = visible(message.text.replace('\n', " ").as_bytes());
        for (index, line) in textwrap::wrap(&text, usize::from(area.width) - 2).into_iter().enumerate() {
            canvas.put(row(both, index), Span::styled(format!(" {line}"), style));
        }
        return;
    }
    let (hints, always) = match &app.overlay {
        Some(Overlay::Commands) => (vec![("1-9", "go to that tab"), ("^G", "send ^G"), ("Esc", "cancel")], Vec::new()),
        Some(Overlay::Palette(_)) => (vec![("↑↓", "choose"), ("Enter", "open"), ("Esc", "cancel")], Vec::new()),
        Some(Overlay::Picker(picker, _)) => (picker.hints(), Vec::new()),
        Some(Overlay::Dialog(dialog, _)) => (dialog.hints(), Vec::new()),
        None => (app.view().0.hints(), always),
    };
    let theme = canvas.theme;
    let spans = |(key, meaning): (&str, &str)| {
        [Span::styled(format!(" {key}"), theme.accent), Span::styled(format!(" {meaning} "), theme.faint)]
    };
    let right: Line = always.into_iter().flat_map(spans).collect();
    let mut room = usize::from(area.width).saturating_sub(right.width());
    let fitting = hints.into_iter().map(spans).take_while(|[key, meaning]| {
        let fits = key.width() + meaning.width() <= room;
        room = room.saturating_sub(key.width() + meaning.width());
        fits
    });
    canvas.put(area, fitting.flatten().collect::<Line>());
    canvas.put(area, right.right_aligned());
}

fn draw_commands(canvas: &mut Canvas, over: Rect) {
    let rows = COMMANDS.len().div_ceil(2);
    let inside = canvas.popup(over, 68, rows as u16 + 2, "Ctrl-G, then");
    let halves: [Rect; 2] = Layout::horizontal([Constraint::Fill(1), Constraint::Fill(1)]).areas(inside);
    for (index, (key, meaning, _)) in COMMANDS.iter().enumerate() {
        let line = vec![Span::styled(format!(" {key}  "), canvas.theme.accent), Span::raw(*meaning)];
        canvas.put_fitted(row(halves[index / rows], index % rows), line);
    }
}
