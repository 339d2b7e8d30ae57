//! The print jobs and the reports in `&HOLD&`, live, and the chosen one page by page.

mod entries;
mod paper;

use std::time::Duration;

use crossterm::event::KeyCode;
use entries::{Entries, Entry, HOLD_FILE};
use paper::Paper;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::time_ago;
use crate::account::Account;
use crate::analysis::Address;
use crate::error::{Result, fail};
use crate::spool::queue::State;
use crate::ui::background::{Background, run_quietly};
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, Dialog, List, count_of, grouped};
use crate::value::display::visible;

const SIDEWAYS_STEP: isize = 12;

#[derive(Default)]
pub struct Spooler {
    entries: Entries,
    list: List,
    paper: Option<Paper>,
    /// Whether the keys go to the pages instead of the list.
    reading: bool,
    sought: String,
    /// What the printer said, since a printer may be slow.
    printing: Background<String>,
}

impl Spooler {
    pub fn held_jobs(&mut self, account: &Account) -> usize {
        self.entries.held_jobs(account)
    }

    fn act_on_job(&mut self, key: char, context: &mut Context) -> Result<()> {
        let Some(entry) = self.entries.all.get(self.list.selected).cloned() else { return Ok(()) };
        let (account, title) = (context.session()?.account.clone(), entry.title());
        let named = title[..1].to_uppercase() + &title[1..];
        match key {
            'h' | 'r' if matches!(entry, Entry::Report(_)) => fail!(Invalid, "A report is in no queue. p prints it."),
            'h' if let Entry::Job(job) = entry => {
                account.print_queue()?.hold(job.number)?;
                context.say(format!("{named} is held."));
            }
            'p' | 'r' => {
                self.printing = Background::start(&account, move |session, results| {
                    let queue = session.account.print_queue()?;
                    let done = match entry {
                        Entry::Job(job) if key == 'p' => queue.print(job.number).map(|()| "printed"),
                        Entry::Job(job) => queue.release(job.number).map(|()| "released"),
                        Entry::Report(report) => {
                            run_quietly(session, &Address::new(HOLD_FILE, &report.id).sentence("SPOOL"))
                                .map(|()| "spooled")
                        }
                    };
                    results.send(format!("{named} is {}.", done?));
                    Ok(())
                });
            }
            'd' => {
                let what = if matches!(entry, Entry::Job(_)) { "print " } else { "the " };
                let dialog = Dialog::choice("Delete", format!("Delete {what}{title}?"), &[("y", "delete it")]);
                context.ask(dialog, move |spooler: &mut Spooler, _, context| {
                    match entry {
                        Entry::Job(job) => account.print_queue()?.delete(job.number)?,
                        Entry::Report(report) => {
                            run_quietly(context.session()?, &Address::new(HOLD_FILE, &report.id).sentence("DELETE"))?
                        }
                    }
                    spooler.reading = false;
                    context.say(format!("{named} is deleted."));
                    spooler.tick(context)
                });
            }
            'e' => {
                let question = "Name the file to write. One that ends in .pdf is a PDF; any other is text.";
                let name = format!("{}.pdf", title.replace([' ', '/'], "-"));
                context.ask(Dialog::text("Export", question, &name), Spooler::export);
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
        let Some(paper) = &self.paper else { return Ok(()) };
        let pages = paper.entry.pages(context.session()?)?;
        super::write_if_agreed(name, context, move |path, _| pages.export(path))
    }

    fn draw_jobs(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, "Print jobs", !self.reading);
        if self.entries.all.is_empty() {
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
        self.list.draw(canvas, inside, &columns, self.entries.all.len(), |index| {
            let (number, name, state, bytes, user) = match &self.entries.all[index] {
                Entry::Job(job) => {
                    let state = Span::styled(
                        job.state.name(),
                        if job.state == State::Hold { theme.warning } else { theme.good },
                    );
                    (job.number.to_string(), job.name.as_bytes(), state, job.bytes, &job.user)
                }
                Entry::Report(report) => {
                    (String::new(), &report.id[..], Span::styled("&HOLD&", theme.function), report.bytes, &report.user)
                }
            };
            let age = (jiff::Timestamp::now().as_second() - self.entries.all[index].made().0).try_into().unwrap_or(0);
            let made = Line::from(Span::styled(time_ago(age), theme.faint));
            vec![
                number.into(),
                visible(name).into(),
                state.into(),
                grouped(bytes as usize).into(),
                visible(user.as_bytes()).into(),
                made,
            ]
        });
        if let Some(Entry::Job(job)) = self.entries.all.get(self.list.selected)
            && !job.reason.is_empty()
        {
            canvas.footnote(area, &visible(job.reason.as_bytes()));
        }
    }
}

impl View for Spooler {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let list_rows = match &self.paper {
            None => area.height,
            Some(_) if self.reading && area.height < 40 => 0,
            Some(_) => (self.entries.all.len().min(99) as u16 + 3).min(area.height / 3).max(4),
        };
        let [list, page] = Layout::vertical([Constraint::Length(list_rows), Constraint::Fill(1)]).areas(area);
        self.draw_jobs(canvas, list);
        if let Some(paper) = &mut self.paper {
            paper.draw(canvas, page, self.reading, &self.sought);
        }
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        let turns_page = matches!(input, Input::Key(KeyCode::PageUp | KeyCode::PageDown));
        if !self.reading && !turns_page && self.list.handle(input, self.entries.all.len()) {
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
            Some(paper) if self.reading => match &paper.entry {
                Entry::Job(job) => format!("job {}: {}", job.number, visible(job.name.as_bytes())),
                report => report.title(),
            },
            _ => count_of(self.entries.all.len(), "job"),
        }
    }

    fn next_tick(&self) -> Option<Duration> {
        self.printing.next_tick().or(Some(Duration::from_secs(1)))
    }

    fn enter(&mut self, context: &mut Context) -> Result<()> {
        let newest = self.entries.all.first().map(Entry::made);
        self.tick(context)?;
        if self.entries.all.first().map(Entry::made) > newest {
            (self.list.selected, self.reading) = (0, false);
        }
        self.tick(context)
    }

    fn tick(&mut self, context: &mut Context) -> Result<()> {
        let printed = self.printing.take();
        let chosen = self.entries.all.get(self.list.selected).map(Entry::title);
        if self.entries.refresh(context.session()?) {
            context.request(Request::JobsChanged);
            let still_there = self.entries.all.iter().position(|entry| Some(entry.title()) == chosen);
            self.list.selected =
                still_there.unwrap_or(self.list.selected.min(self.entries.all.len().saturating_sub(1)));
        }
        match self.entries.all.get(self.list.selected) {
            None => (self.paper, self.reading) = (None, false),
            Some(entry) if self.paper.as_ref().is_some_and(|paper| paper.entry == *entry) => {}
            Some(entry) => {
                let before = self.paper.take().filter(|paper| paper.entry.title() == entry.title());
                self.paper = Some(Paper::new(entry.clone(), entry.pages(context.session()?)?, before));
            }
        }
        context.requests.extend(printed?.map(Request::Say));
        Ok(())
    }
}
