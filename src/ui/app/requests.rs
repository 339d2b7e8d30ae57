//! Does what views, the menu and the palette ask of the frame.

use std::path::PathBuf;

use super::{App, Message, Overlay};
use crate::analysis::Address;
use crate::error::{Result, fail};
use crate::ui::input::Input;
use crate::ui::login::{News, Pane};
use crate::ui::tab::Tab;
use crate::ui::view::{Command, Context, Page, Reply, Request};
use crate::ui::views::{Help, Palette};
use crate::ui::widgets::{Dialog, Picker, count_of};
use crate::ui::{Event, frame};

impl App {
    pub(super) fn obey(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Show(Page::Help) if self.current.is_none() => {
                self.early_help = Some(Help::default());
                return self.enter_view();
            }
            Command::Show(Page::Tcl) if self.current.is_none() && self.early_help.is_some() => self.early_help = None,
            Command::Show(Page::Editor) if let Some(place) = self.tab_mut()?.pane.failure.take() => {
                return self.go_to_failure(place);
            }
            Command::Show(Page::Help) => {
                let (view, session) = self.view();
                if let Some(text) = view.describe(&mut Context { session, requests: &mut Vec::new() }) {
                    let picker = Picker::of_lines("Declaration", "go there", text.lines().map(String::from));
                    let follow: Reply = Box::new(|_, _, context| {
                        context.request(Request::Press(Input::Ctrl('o')));
                        Ok(())
                    });
                    return self.grant(Request::Choose(picker, follow));
                }
                if let Some((word, language)) = self.view().0.word_for_help() {
                    self.tab_mut()?.help.look_up(&word, language);
                }
                return self.show(Page::Help);
            }
            Command::Show(page) => return self.show(page),
            Command::Palette => {
                let (title, keys) = (self.tab().map_or("Login", |tab| tab.page.title()), self.view().0.hints());
                let palette = Palette::new(self.tab().and_then(|tab| tab.session.as_ref()), title, keys);
                self.overlay = Some(Overlay::Palette(Box::new(palette)));
            }
            Command::NewLogin => {
                (self.current, self.early_help) = (None, None);
                return self.enter_view();
            }
            Command::NextTab => return self.select_tab(self.current.map_or(0, |index| (index + 1) % self.tabs.len())),
            Command::CloseTab => {
                let work = self.tab_mut()?.unfinished_work();
                return self.confirm("Close this tab?", &work, ("y", "close it anyway"), Request::CloseTab);
            }
            Command::Quit => {
                let work: Vec<String> = self.tabs.iter().flat_map(Tab::unfinished_work).collect();
                return self.confirm("Quit?", &work, ("y", "quit anyway"), Request::Quit);
            }
            Command::SearchScrollback => {
                self.show(Page::Tcl)?;
                self.tab_mut()?.pane.start_search();
            }
            Command::WhereUsed => return self.search_by("WHERE.USED", "A subroutine, include, EQUATE, file or field:"),
            Command::Grep => return self.search_by("GREP", "A text or a regular expression:"),
            Command::ShowFound => return self.show_found(),
            Command::ToggleCompanion => self.tab_mut()?.pane.companion.hidden ^= true,
            Command::NextTheme => {
                self.theme.cycle()?;
                return self.grant(Request::Say(format!("The theme is now {}.", self.theme.name())));
            }
        }
        Ok(())
    }

    pub(super) fn grant(&mut self, request: Request) -> Result<()> {
        match request {
            Request::Do(command) => self.obey(command)?,
            Request::Say(text) => self.message = Some(Message { text, is_error: false }),
            Request::Ask(dialog, reply) => self.overlay = Some(Overlay::Dialog(dialog, reply)),
            Request::Choose(picker, reply) => self.overlay = Some(Overlay::Picker(picker, reply)),
            Request::Found(title, places) => {
                self.tab_mut()?.found = Some((title, places, 0));
                self.show_found()?;
            }
            Request::GoToFound(index) => self.go_to_found(index)?,
            Request::Press(key) => self.take_input(&key)?,
            Request::LogIn(folder, sentence) => {
                self.log_in(folder)?;
                self.tab_mut()?.first_sentence = sentence;
            }
            Request::Edit(address) => self.edit(address)?,
            Request::Back => match self.tab().map(|tab| (tab.page, tab.before_help, tab.before_editor)) {
                Some((Page::Help, before, _) | (Page::Editor, _, before)) => self.switch_to(before)?,
                Some(_) => self.show(Page::Tcl)?,
                None if self.early_help.take().is_some() => {}
                None => self.select_tab(self.tabs.len().saturating_sub(1))?,
            },
            Request::Browse(file) => {
                self.show(Page::Files)?;
                let tab = self.tab_mut()?;
                tab.session.as_ref().map_or(Ok(()), |session| tab.files.browse(session, &file))?;
            }
            Request::Type(text) => {
                let tab = self.tab_mut()?;
                if !tab.pane.status.at_prompt && !tab.awaits_editor {
                    fail!(Refused, "The login is not at its prompt: finish what runs there (F2), and try again.");
                }
                tab.pane.type_at_prompt(&text);
                self.show(Page::Tcl)?;
            }
            Request::Copy(text) => {
                self.grant(Request::Say(format!("Copied {}.", count_of(text.chars().count(), "character"))))?;
                self.copied = Some(text);
            }
            Request::CloseTab => self.current.map_or(Ok(()), |index| self.close_tab(index))?,
            Request::JobsChanged => self.tab_mut()?.count_held_jobs(),
            Request::Quit => {
                self.tabs.iter_mut().for_each(|tab| tab.editor.discard_all());
                self.has_quit = true;
            }
        }
        Ok(())
    }

    /// Grants the request at once if no work is at stake, and else asks first.
    fn confirm(
        &mut self,
        title: &'static str,
        work: &[String],
        yes: (&'static str, &'static str),
        request: Request,
    ) -> Result<()> {
        if work.is_empty() {
            return self.grant(request);
        }
        let reply: Reply = Box::new(|_, _, context| {
            context.request(request);
            Ok(())
        });
        self.grant(Request::Ask(Dialog::choice(title, work.join("\n"), &[yes]), reply))
    }

    fn log_in(&mut self, folder: PathBuf) -> Result<()> {
        self.logins_started += 1;
        let (key, events) = (self.logins_started, self.events.clone());
        let tell = move |news: News| _ = events.send(Event::Login(key, news));
        let pane = Pane::start(&folder, frame::view_size(self.window), tell)?;
        self.tabs.push(Tab::new(key, folder, pane));
        self.select_tab(self.tabs.len() - 1)
    }

    pub(super) fn select_tab(&mut self, index: usize) -> Result<()> {
        if index < self.tabs.len() {
            self.current = Some(index);
        }
        self.enter_view()
    }

    pub(super) fn close_tab(&mut self, index: usize) -> Result<()> {
        let mut tab = self.tabs.remove(index);
        tab.editor.discard_all();
        tab.pane.process.hang_up();
        if self.current == Some(index) {
            self.overlay = None;
        }
        let last = self.tabs.len().checked_sub(1);
        self.current = self.current.and_then(|current| Some((current - usize::from(current > index)).min(last?)));
        self.enter_view()
    }

    pub(super) fn edit(&mut self, address: Address) -> Result<()> {
        self.show(Page::Editor)?;
        let mut requests = Vec::new();
        let tab = self.tab_mut()?;
        let opened = tab.editor.open(address, &mut Context { session: tab.session.as_mut(), requests: &mut requests });
        requests.into_iter().try_for_each(|request| self.grant(request))?;
        if opened.is_err() {
            self.grant(Request::Back)?;
        }
        opened
    }

    pub(super) fn show(&mut self, page: Page) -> Result<()> {
        let tab = self.tab_mut()?;
        if tab.session.is_none() && !matches!(page, Page::Tcl | Page::Help) {
            fail!(Refused, "Log in first.");
        }
        match (tab.page, page) {
            (Page::Help, _) | (Page::Editor, Page::Editor) => {}
            (from, Page::Help) => tab.before_help = from,
            (from, Page::Editor) => tab.before_editor = from,
            _ => {}
        }
        self.switch_to(page)
    }

    fn switch_to(&mut self, page: Page) -> Result<()> {
        let tab = self.tab_mut()?;
        tab.page = page;
        tab.editor.keep_for_recovery();
        if page == Page::Tcl && std::mem::take(&mut tab.awaits_editor) {
            tab.pane.process.reply();
        }
        tab.count_held_jobs();
        self.enter_view()
    }

    fn enter_view(&mut self) -> Result<()> {
        self.with_view(|view, context| view.enter(context))
    }
}
