//! Who is logged in and what they run, the locks that are held, and who waits for whom.

use std::time::Duration;

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Span;

use super::time_ago;
use super::watch::Watch;
use crate::account::registry;
use crate::error::{Result, failure};
use crate::store::locks::{Listed, Mode};
use crate::store::logins::{self, Login};
use crate::ui::background::run_quietly;
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, Dialog, List, count_of, marked};
use crate::value::display::visible;

#[derive(Default)]
pub struct Users {
    logins: Vec<Login>,
    /// Those that are waited for come first.
    locks: Vec<Listed>,
    login_list: List,
    lock_list: List,
    in_locks: bool,
    watch: Option<Watch>,
}

/// The lock that keeps a waiting login from the one it wants.
fn obstacle<'a>(locks: &'a [Listed], wanted: &Listed) -> Option<&'a Listed> {
    let is_on_file = |lock: &Listed| lock.holder.mode > Mode::Update;
    locks.iter().find(|held| {
        let overlaps = held.file == wanted.file && (held.id == wanted.id || is_on_file(held) || is_on_file(wanted));
        !held.is_waiting
            && held.holder.pid != wanted.holder.pid
            && overlaps
            && !held.holder.mode.goes_with(wanted.holder.mode)
    })
}

fn since(time: i64) -> String {
    time_ago((jiff::Timestamp::now().as_second() - time).try_into().unwrap_or(0))
}

impl Users {
    /// The chosen login, or the holder of the chosen lock.
    fn chosen(&self) -> Result<Login> {
        let holder = self.locks.get(self.lock_list.selected).map(|lock| lock.holder.pid);
        let chosen = match self.in_locks {
            true => self.logins.iter().find(|login| Some(login.pid) == holder),
            false => self.logins.get(self.login_list.selected),
        };
        chosen
            .cloned()
            .ok_or_else(|| failure!(NotFound, "Choose a login. An editor's lock ends when its record is closed."))
    }

    fn ask_to_log_out(&self, context: &mut Context) -> Result<()> {
        let Login { port, pid, user, .. } = self.chosen()?;
        let question =
            format!("Log out {} on port {port}? An open transaction there is rolled back.", visible(user.as_bytes()));
        context.ask_anywhere(Dialog::choice("Log out", question, &[("y", "log it out")]), move |_, context| {
            run_quietly(context.session()?, format!("LOGOUT -{pid}").as_bytes())?;
            context.say(format!("Port {port} was told to log out."));
            Ok(())
        });
        Ok(())
    }

    fn ask_to_free(&self, context: &mut Context) -> Result<()> {
        let Login { port, pid, .. } = self.chosen()?;
        let question = format!("Free the locks of port {port}? A write there that rests on one of them will fail.");
        context.ask(
            Dialog::choice("Free locks", question, &[("y", "free them")]),
            move |users: &mut Users, _, context| {
                let freed = context.session()?.store.free_locks_of(pid)?;
                context.say(format!("Freed {} of port {port}.", count_of(freed, "lock")));
                users.tick(context)
            },
        );
        Ok(())
    }

    fn draw_logins(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, "Logins", !self.in_locks);
        let columns = [
            Column::right("Port", 4),
            Column::left("User", 8),
            Column::left("Account", 10),
            Column::left("Since", 14),
            Column::left("Latest sentence", 0),
        ];
        self.login_list.unlit = self.in_locks;
        self.login_list.draw(canvas, inside, &columns, self.logins.len(), |index| {
            let login = &self.logins[index];
            let is_waiting = self.locks.iter().any(|lock| lock.is_waiting && lock.holder.pid == login.pid);
            let mut sentence = marked(&login.sentence, theme);
            sentence.extend((login.terminal == "phantom").then(|| Span::styled("  (phantom)", theme.faint)));
            sentence.extend(is_waiting.then(|| Span::styled("  (waiting)", theme.warning)));
            vec![
                login.port.to_string().into(),
                visible(login.user.as_bytes()).into(),
                visible(login.account.as_bytes()).into(),
                Span::styled(since(login.since), theme.faint).into(),
                sentence.into(),
            ]
        });
    }

    fn draw_locks(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let inside = canvas.panel(area, "Locks in this account", self.in_locks);
        if self.locks.is_empty() {
            return canvas.notice(inside, "Nothing is locked.");
        }
        let columns = [
            Column::left("Who", 9),
            Column::left("File", 12),
            Column::left("Record", 0),
            Column::left("Lock", 4),
            Column::left("State", 22),
        ];
        self.lock_list.unlit = !self.in_locks;
        self.lock_list.draw(canvas, inside, &columns, self.locks.len(), |index| {
            let lock = &self.locks[index];
            let state = match lock.is_waiting.then(|| obstacle(&self.locks, lock)) {
                Some(Some(held)) => Span::styled(format!("waits for {}", held.holder), theme.warning),
                Some(None) => Span::styled("waits", theme.warning),
                None => Span::styled(format!("taken {}", since(lock.since)), theme.faint),
            };
            let file = if lock.file.is_empty() {
                Span::styled("task lock", theme.faint).into()
            } else {
                visible(&lock.file).into()
            };
            vec![
                lock.holder.to_string().into(),
                file,
                marked(&lock.id, theme).into(),
                lock.holder.mode.code().into(),
                state.into(),
            ]
        });
    }
}

impl View for Users {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let login_rows = (self.logins.len().clamp(3, 999) as u16 + 3).min(area.height / 2);
        let [logins, locks] = Layout::vertical([Constraint::Length(login_rows), Constraint::Fill(1)]).areas(area);
        self.draw_logins(canvas, logins);
        match &self.watch {
            Some(watch) => watch.draw(canvas, locks),
            None => self.draw_locks(canvas, locks),
        }
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        match input {
            Input::Key(KeyCode::Esc | KeyCode::Tab) if self.watch.take().is_some() => {}
            Input::Key(KeyCode::Enter) => {
                (self.watch, self.in_locks) = (Some(Watch::new(self.chosen()?)), false);
                self.tick(context)?;
            }
            Input::Char('l') => self.ask_to_log_out(context)?,
            Input::Char('f') => self.ask_to_free(context)?,
            Input::Key(KeyCode::Tab | KeyCode::BackTab) => self.in_locks = !self.in_locks,
            Input::Key(KeyCode::Esc) => context.request(Request::Back),
            _ if self.in_locks => _ = self.lock_list.handle(input, self.locks.len()),
            _ => _ = self.login_list.handle(input, self.logins.len()),
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        vec![("Enter", "watch"), ("l", "log out"), ("f", "free locks"), ("Tab", "locks"), ("Esc", "back")]
    }

    fn position(&self) -> String {
        let held = self.locks.iter().filter(|lock| !lock.is_waiting).count();
        format!("{}, {}", count_of(self.logins.len(), "login"), count_of(held, "lock"))
    }

    fn next_tick(&self) -> Option<Duration> {
        Some(Duration::from_millis(if self.watch.is_some() { 300 } else { 1000 }))
    }

    fn tick(&mut self, context: &mut Context) -> Result<()> {
        let (home, account) = (registry::home()?, &context.session()?.account.path);
        self.logins = logins::list(&[&home, account]);
        self.locks = context.session()?.store.list_locks()?;
        if let Some(watch) = &mut self.watch {
            watch.has_ended |= self.logins.iter().all(|login| login.pid != watch.login.pid);
            watch.refresh(context.session()?);
        }
        self.locks.sort_by(|one, other| {
            (!one.is_waiting, &one.file, &one.id).cmp(&(!other.is_waiting, &other.file, &other.id))
        });
        Ok(())
    }
}
