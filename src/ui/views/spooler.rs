//! The print jobs, live, and the chosen one page by page.

use std::time::Duration;

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::{shown_path, time_ago, typed_path};
use crate::error::{Result, fail};
use crate::spool::pages::Pages;
use crate::spool::queue::{Job, State};
use crate::ui::background::Background;
use crate::ui::input::Input;
use crate::ui::syntax::{Language, spans_within};
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, Dialog, List, count_of, grouped, occurrences, row};
use crate::value::display::{visible, width};

const SIDEWAYS_STEP: isize = 12;

#[derive(Default)]
pub struct Spooler {
    /// Newest first.
    jobs: Vec<Job>,
    list: List,
    paper: Option<Paper>,
    /// Whether the keys go to the pages instead of the list.
    reading: bool,
    sought: String,
    /// What the printer said, since a printer may be slow.
    printing: Background<String>,
}

/// The chosen job's text, and the part of it in view.
struct Paper {
    job: Job,
    pages: Pages,
    page: usize,
    lines: Vec<String>,
    top: usize,
    left: usize,
    /// The line of the latest match.
    found: Option<usize>,
    height: usize,
}

impl Paper {
    fn turn_to(&mut self, page: usize) {
        self.page = page.min(self.pages.count() - 1);
        (self.lines, self.top, self.found) = (self.pages.lines(self.page), 0, None);
        while self.lines.pop_if(|line| line.trim().is_empty()).is_some() {}
    }

    /// Scrolls within the page, and turns it at either end.
    fn scroll(&mut self, rows: isize) {
        let last_top = self.lines.len().saturating_sub(self.height);
        if rows > 0 && self.top >= last_top && self.page + 1 < self.pages.count() {
            self.turn_to(self.page + 1);
        } else if rows < 0 && self.top == 0 && self.page > 0 {
            self.turn_to(self.page - 1);
            self.top = self.lines.len().saturating_sub(self.height);
        } else {
            self.top = self.top.saturating_add_signed(rows).min(last_top);
        }
    }

    fn find(&mut self, sought: &str) -> Result<()> {
        let count = self.pages.count();
        for turn in 0..=count {
            let page = (self.page + turn) % count;
            let first = if turn == 0 { self.found.map_or(self.top, |line| line + 1) } else { 0 };
            let column_in = |line: &str| {
                Some(width(&line.as_bytes()[..occurrences(line.as_bytes(), sought.as_bytes()).next()?.start]))
            };
            let lines = self.pages.lines(page);
            if let Some((line, column)) = (first..lines.len()).find_map(|line| Some((line, column_in(&lines[line])?))) {
                self.turn_to(page);
                (self.found, self.top, self.left) =
                    (Some(line), line.saturating_sub(self.height / 2), column.saturating_sub(40));
                return Ok(());
            }
        }
        fail!(NotFound, "\"{sought}\" is not in this job.")
    }

    fn draw(&mut self, canvas: &mut Canvas, area: Rect, focused: bool, sought: &str) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, &format!("Page {} of {}", self.page + 1, self.pages.count()), focused);
        let widest = self.lines.iter().map(|line| width(line.as_bytes())).max().unwrap_or(0);
        let text_area = inside.inner(Margin::new(u16::from(widest + 2 <= usize::from(inside.width)), 0));
        let room: usize = text_area.width.into();
        self.height = inside.height.into();
        self.top = self.top.min(self.lines.len().saturating_sub(self.height));
        self.left = self.left.min(widest.saturating_sub(room));
        for index in 0..self.height {
            // Bands of three lines, as on listing paper, lead the eye across a wide report.
            canvas
                .fill(row(inside, index), if (self.top + index) / 3 % 2 == 1 { theme.paper_band } else { theme.paper });
            let line: &[u8] = self.lines.get(self.top + index).map_or(b"", |line| line.as_bytes());
            let found: Vec<std::ops::Range<usize>> = occurrences(line, sought.as_bytes()).collect();
            let light = |at: usize, style: Style| {
                if found.iter().any(|range| range.contains(&at)) { theme.found } else { style }
            };
            canvas.put(
                row(text_area, index),
                spans_within(line, Language::Data, self.left..self.left + room, theme, light),
            );
        }
        canvas.scrollbar(inside, self.top, self.lines.len());
        if widest > room {
            canvas.footnote(area, &format!("← columns {}-{} of {widest} →", self.left + 1, self.left + room));
        }
    }
}

impl Spooler {
    fn act_on_job(&mut self, key: char, context: &mut Context) -> Result<()> {
        let Some(number) = self.jobs.get(self.list.selected).map(|job| job.number) else { return Ok(()) };
        let account = context.session()?.account.clone();
        match key {
            'h' => {
                account.print_queue()?.hold(number)?;
                context.say(format!("Job {number} is held."));
            }
            'p' | 'r' => {
                self.printing = Background::start(&account, move |session, results| {
                    let queue = session.account.print_queue()?;
                    if key == 'p' { queue.print(number) } else { queue.release(number) }?;
                    results.send(format!("Job {number} is {}.", if key == 'p' { "printed" } else { "released" }));
                    Ok(())
                });
            }
            'd' => {
                let dialog = Dialog::choice("Delete", format!("Delete print job {number}?"), &[("y", "delete it")]);
                context.ask(dialog, move |spooler: &mut Spooler, _, context| {
                    account.print_queue()?.delete(number)?;
                    spooler.reading = false;
                    context.say(format!("Job {number} is deleted."));
                    spooler.tick(context)
                });
            }
            'e' => {
                let question = "Name the file to write. One that ends in .pdf is a PDF; any other is text.";
                context.ask(Dialog::text("Export", question, &format!("job-{number}.pdf")), Spooler::export);
            }
            '/' => context.ask(Dialog::text("Search", "Find in this job:", ""), |spooler: &mut Spooler, sought, _| {
                (spooler.sought, spooler.reading) = (sought.into(), true);
                spooler.find_next()
            }),
            'n' => self.find_next()?,
            _ => {}
        }
        self.tick(context)
    }

    fn find_next(&mut self) -> Result<()> {
        self.paper.as_mut().filter(|_| !self.sought.is_empty()).map_or(Ok(()), |paper| paper.find(&self.sought))
    }

    fn export(&mut self, name: &str, context: &mut Context) -> Result<()> {
        let path = std::path::absolute(typed_path(name)).unwrap_or_else(|_| typed_path(name));
        let (exists, shown) = (path.exists(), shown_path(&path));
        let write = move |spooler: &mut Spooler, _: &str, context: &mut Context| -> Result<()> {
            spooler.paper.iter().try_for_each(|paper| paper.pages.export(&path))?;
            context.say(format!("Wrote {}.", shown_path(&path)));
            Ok(())
        };
        if !exists {
            return write(self, "", context);
        }
        context.ask(Dialog::choice("Export", format!("{shown} exists already."), &[("y", "replace it")]), write);
        Ok(())
    }

    fn draw_jobs(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, "Print jobs", !self.reading);
        if self.jobs.is_empty() {
            return canvas.notice(inside, "No print jobs. PRINTER ON in a program, or LPTR on a report, makes one.");
        }
        let columns = [
            Column::right("Job", 4),
            Column::left("Name", 0),
            Column::left("State", 6),
            Column::right("Bytes", 10),
            Column::left("User", 8),
            Column::left("Made", 14),
        ];
        self.list.draw(canvas, inside, &columns, self.jobs.len(), |index| {
            let job = &self.jobs[index];
            let age = (jiff::Timestamp::now().as_second() - job.created).try_into().unwrap_or(0);
            vec![
                job.number.to_string().into(),
                visible(job.name.as_bytes()).into(),
                Line::from(Span::styled(
                    job.state.name(),
                    if job.state == State::Hold { theme.warning } else { theme.good },
                )),
                grouped(job.bytes as usize).into(),
                visible(job.user.as_bytes()).into(),
                Line::from(Span::styled(time_ago(age), theme.faint)),
            ]
        });
        if let Some(job) = self.jobs.get(self.list.selected).filter(|job| !job.reason.is_empty()) {
            canvas.footnote(area, &visible(job.reason.as_bytes()));
        }
    }
}

impl View for Spooler {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let list_rows = match &self.paper {
            None => area.height,
            Some(_) if self.reading && area.height < 40 => 0,
            Some(_) => (self.jobs.len().min(99) as u16 + 3).min(area.height / 3).max(4),
        };
        let [list, page] = Layout::vertical([Constraint::Length(list_rows), Constraint::Fill(1)]).areas(area);
        self.draw_jobs(canvas, list);
        if let Some(paper) = &mut self.paper {
            paper.draw(canvas, page, self.reading, &self.sought);
        }
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        let turns_page = matches!(input, Input::Key(KeyCode::PageUp | KeyCode::PageDown));
        if !self.reading && !turns_page && self.list.handle(input, self.jobs.len()) {
            return self.tick(context);
        }
        match (input, &mut self.paper) {
            (Input::Key(KeyCode::Esc), _) if !self.reading => context.request(Request::Back),
            (Input::Key(KeyCode::Esc), _) => self.reading = false,
            (Input::Key(KeyCode::Enter | KeyCode::Tab), Some(_)) => self.reading = !self.reading,
            (Input::Key(KeyCode::Up), Some(paper)) => paper.scroll(-1),
            (Input::Key(KeyCode::Down), Some(paper)) => paper.scroll(1),
            (Input::Char(' '), Some(paper)) => paper.scroll(paper.height as isize),
            (Input::Wheel(rows, _), Some(paper)) => paper.scroll(*rows),
            (Input::Key(KeyCode::PageUp), Some(paper)) => paper.turn_to(paper.page.saturating_sub(1)),
            (Input::Key(KeyCode::PageDown), Some(paper)) => paper.turn_to(paper.page + 1),
            (Input::Key(KeyCode::Home), Some(paper)) => paper.turn_to(0),
            (Input::Key(KeyCode::End), Some(paper)) => paper.turn_to(usize::MAX),
            (Input::Key(KeyCode::Left), Some(paper)) => paper.left = paper.left.saturating_add_signed(-SIDEWAYS_STEP),
            (Input::Key(KeyCode::Right), Some(paper)) => paper.left = paper.left.saturating_add_signed(SIDEWAYS_STEP),
            (Input::Key(KeyCode::Delete), _) => return self.act_on_job('d', context),
            (Input::Ctrl('f'), _) => return self.act_on_job('/', context),
            (Input::Char(key), _) => return self.act_on_job(key.to_ascii_lowercase(), context),
            _ => {}
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        let actions = vec![("p", "print"), ("e", "export"), ("d", "delete"), ("h", "hold"), ("r", "release")];
        match (&self.paper, self.reading) {
            (None, _) => vec![("Esc", "back to TCL")],
            (Some(_), false) => {
                [vec![("Enter", "read")], actions, vec![("PgDn", "next page"), ("/", "search")]].concat()
            }
            (Some(_), true) => [
                vec![("PgUp PgDn", "page"), ("←→", "sideways"), ("/", "search"), ("n", "next"), ("Esc", "jobs")],
                actions,
            ]
            .concat(),
        }
    }

    fn position(&self) -> String {
        match &self.paper {
            _ if self.printing.is_running() => "printing…".into(),
            Some(paper) if self.reading => format!("job {}: {}", paper.job.number, visible(paper.job.name.as_bytes())),
            _ => count_of(self.jobs.len(), "job"),
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.printing.next_tick().or(Some(Duration::from_secs(1)))
    }

    fn enter(&mut self, context: &mut Context) -> Result<()> {
        let newest = self.jobs.first().map(|job| job.number);
        self.tick(context)?;
        if self.jobs.first().map(|job| job.number) > newest {
            (self.list.selected, self.reading) = (0, false);
        }
        self.tick(context)
    }

    fn tick(&mut self, context: &mut Context) -> Result<()> {
        let queue = context.session()?.account.print_queue()?;
        let printed = self.printing.take();
        let chosen = self.jobs.get(self.list.selected).map(|job| job.number);
        let jobs: Vec<Job> = queue.jobs()?.into_iter().rev().collect();
        if jobs != self.jobs {
            context.request(Request::JobsChanged);
        }
        self.jobs = jobs;
        let still_there = self.jobs.iter().position(|job| Some(job.number) == chosen);
        self.list.selected = still_there.unwrap_or(self.list.selected.min(self.jobs.len().saturating_sub(1)));
        match self.jobs.get(self.list.selected) {
            None => (self.paper, self.reading) = (None, false),
            Some(job) if self.paper.as_ref().is_some_and(|paper| paper.job == *job) => {}
            Some(job) => {
                let same = self.paper.take().filter(|paper| paper.job.number == job.number);
                let (page, top, left) = same.map_or((0, 0, 0), |paper| (paper.page, paper.top, paper.left));
                let pages = queue.pages(job)?;
                let mut paper =
                    Paper { job: job.clone(), pages, page, lines: Vec::new(), top, left, found: None, height: 1 };
                paper.turn_to(page);
                self.paper = Some(Paper { top, ..paper });
            }
        }
        context.requests.extend(printed?.map(Request::Say));
        Ok(())
    }
}
