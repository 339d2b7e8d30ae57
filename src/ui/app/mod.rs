//! The state of the whole screen: which view gets an input, and what its logins report.

mod places;
mod requests;

use std::path::PathBuf;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use crossterm::event::KeyCode;
use ratatui::layout::{Rect, Size};

use super::Event;
use super::frame::Target;
use super::input::Input;
use super::login::News;
use super::tab::Tab;
use super::theme::Theme;
use super::view::{COMMANDS, Command, Context, Page, Reply, Request, View};
use super::views::{Accounts, Help, Palette};
use super::widgets::{Dialog, Picker, Verdict};
use crate::account::files::Part;
use crate::analysis::Address;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::terminal::host::{self, Report};

/// The one key that reaches the frame whatever a program is reading.
pub const PREFIX: Input = Input::Ctrl('g');

/// What lies over the view and takes its keys.
pub enum Overlay {
    /// The prefix key was pressed.
    Commands,
    Palette(Box<Palette>),
    Dialog(Dialog, Reply),
    Picker(Picker, Reply),
}

pub struct Message {
    pub text: String,
    pub is_error: bool,
}

pub struct App {
    pub theme: Theme,
    pub tabs: Vec<Tab>,
    /// The tab in front; `None` for the list of accounts.
    pub current: Option<usize>,
    pub overlay: Option<Overlay>,
    /// Stays on the status line until the next key.
    pub message: Option<Message>,
    pub window: Size,
    /// What a click on the top bar means.
    pub targets: Vec<(Rect, Target)>,
    pub copied: Option<String>,
    pub bell: bool,
    pub has_quit: bool,
    accounts: Accounts,
    /// The help, while it is open over the list of accounts.
    pub early_help: Option<Help>,
    events: SyncSender<Event>,
    logins_started: u64,
}

impl App {
    pub fn new(events: SyncSender<Event>) -> App {
        App {
            theme: Theme::preferred(),
            tabs: Vec::new(),
            current: None,
            overlay: None,
            message: None,
            window: Size::default(),
            targets: Vec::new(),
            copied: None,
            bell: false,
            has_quit: false,
            accounts: Accounts::default(),
            early_help: None,
            events,
            logins_started: 0,
        }
    }

    pub fn start(&mut self, window: Size, account: Option<PathBuf>) {
        self.window = window;
        let started = self.grant(account.map_or(Request::Do(Command::NewLogin), |folder| Request::LogIn(folder, None)));
        self.report(started);
    }

    pub fn tab(&self) -> Option<&Tab> {
        self.tabs.get(self.current?)
    }

    fn tab_mut(&mut self) -> Result<&mut Tab> {
        match self.current {
            Some(index) => Ok(&mut self.tabs[index]),
            None => fail!(Refused, "Log in first."),
        }
    }

    pub fn view(&mut self) -> (&mut dyn View, Option<&mut Session>) {
        match (self.current, &mut self.early_help) {
            (Some(index), _) => self.tabs[index].view(),
            (None, Some(help)) => (help, None),
            (None, None) => (&mut self.accounts, None),
        }
    }

    /// Whether function keys go to a running program instead of the frame.
    pub fn program_has_keys(&self) -> bool {
        self.tab().is_some_and(|tab| tab.page == Page::Tcl && tab.pane.program_has_keys)
    }

    pub fn next_tick(&mut self) -> Option<Duration> {
        match &self.overlay {
            Some(Overlay::Palette(palette)) => palette.next_tick(),
            _ => self.view().0.next_tick(),
        }
    }

    pub fn tick(&mut self) {
        let ticked = match &mut self.overlay {
            Some(Overlay::Palette(palette)) => palette.tick(),
            _ => self.with_view(|view, context| view.tick(context)),
        };
        self.report(ticked);
    }

    pub fn handle(&mut self, event: Event) {
        let handled = match event {
            Event::Input(input) => self.take_input(&input),
            Event::Login(key, news) => {
                self.tabs.iter().position(|tab| tab.key == key).map_or(Ok(()), |index| self.take_news(index, news))
            }
            Event::HangUp => {
                self.has_quit = true;
                Ok(())
            }
            Event::Resized => Ok(()),
        };
        self.report(handled);
    }

    fn report(&mut self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.message = Some(Message { text: error.to_string(), is_error: true });
        }
    }

    /// Lets the view in front work, and then grants its requests, even if it went on to fail.
    fn with_view(&mut self, work: impl FnOnce(&mut dyn View, &mut Context) -> Result<()>) -> Result<()> {
        let mut requests = Vec::new();
        let (view, session) = self.view();
        let worked = work(view, &mut Context { session, requests: &mut requests });
        worked.and(requests.into_iter().try_for_each(|request| self.grant(request)))
    }

    fn take_input(&mut self, input: &Input) -> Result<()> {
        if *input != Input::Release {
            self.message = None;
        }
        if let Some(overlay) = self.overlay.take() {
            return self.give_to_overlay(overlay, input);
        }
        if let Input::Click(at) = input
            && let Some((_, target)) = self.targets.iter().find(|(area, _)| area.contains(*at))
        {
            return match *target {
                Target::Tab(index) => self.select_tab(index),
                Target::Command(command) => self.obey(command),
            };
        }
        if *input == PREFIX {
            self.overlay = Some(Overlay::Commands);
            return Ok(());
        }
        match frame_key(input).filter(|_| !self.program_has_keys()) {
            Some(command) => self.obey(command),
            None => self.with_view(|view, context| view.handle(input, context)),
        }
    }

    fn give_to_overlay(&mut self, overlay: Overlay, input: &Input) -> Result<()> {
        match overlay {
            Overlay::Commands => match input {
                _ if *input == PREFIX => self.with_view(|view, context| view.handle(input, context)),
                Input::Char(digit @ '1'..='9') => self.select_tab(*digit as usize - '1' as usize),
                _ => {
                    let lettered = COMMANDS.iter().find(|row| *input == Input::Char(row.0)).map(|row| row.2);
                    lettered.or(frame_key(input)).map_or(Ok(()), |command| self.obey(command))
                }
            },
            Overlay::Palette(mut palette) => match input {
                Input::Key(KeyCode::Esc) | Input::Ctrl('c') => Ok(()),
                Input::Key(KeyCode::Enter) => palette.chosen().map_or(Ok(()), |request| self.grant(request)),
                _ => {
                    palette.handle(input);
                    self.overlay = Some(Overlay::Palette(palette));
                    Ok(())
                }
            },
            Overlay::Picker(mut picker, reply) => match picker.handle(input) {
                Verdict::Answered(answer) => self.with_view(|view, context| reply(view, &answer, context)),
                Verdict::Cancelled => Ok(()),
                Verdict::Undecided => self.grant(Request::Choose(picker, reply)),
            },
            Overlay::Dialog(mut dialog, reply) => match dialog.handle(input) {
                Verdict::Answered(answer) => self.with_view(|view, context| reply(view, &answer, context)),
                Verdict::Cancelled => Ok(()),
                Verdict::Undecided => self.grant(Request::Ask(dialog, reply)),
            },
        }
    }

    fn take_news(&mut self, index: usize, news: News) -> Result<()> {
        let tab = &mut self.tabs[index];
        match news {
            News::Output(output) => {
                self.bell |= tab.pane.show(&output);
                tab.type_first_sentence();
            }
            News::Ended(status)
                if status.is_some_and(|status| status.success()) && tab.editor.unsaved().count() == 0 =>
            {
                return self.close_tab(index);
            }
            News::Ended(status) => tab.pane.note_end(status),
            News::Report(report) => match *report {
                Report::Open(host::View::Editor { dictionary, file, id }) => {
                    let part = if dictionary { Part::Dictionary } else { Part::Data };
                    (self.current, self.overlay) = (Some(index), None);
                    let opened = self.edit(Address { part, file: file.0, id: id.0 });
                    let tab = &mut self.tabs[index];
                    tab.awaits_editor = tab.page == Page::Editor;
                    if !tab.awaits_editor {
                        tab.pane.process.reply();
                    }
                    return opened;
                }
                status @ Report::Status(_) => {
                    tab.pane.note(status, self.window);
                    tab.type_first_sentence();
                    return tab.follow_account();
                }
                Report::Found(title, found) => {
                    (tab.found, self.current) =
                        (Some((title, found.into_iter().map(places::place_of).collect(), 0)), Some(index));
                    return self.show_found();
                }
                Report::Failed(found) => tab.pane.failure = Some(places::place_of(found)),
                other => tab.pane.note(other, self.window),
            },
        }
        Ok(())
    }
}

impl Drop for App {
    /// Ends every login, keeping unsaved edits for recovery, after a panic too.
    fn drop(&mut self) {
        for tab in &mut self.tabs {
            tab.editor.keep_for_recovery();
            tab.pane.process.hang_up();
        }
        self.tabs.iter().for_each(|tab| tab.pane.process.wait_for_end());
    }
}

/// The keys that the frame takes while no program wants them.
fn frame_key(input: &Input) -> Option<Command> {
    match input {
        Input::Key(KeyCode::F(10)) => Some(Command::Quit),
        Input::Key(KeyCode::F(number @ 1..=6)) => Some(Command::Show(Page::ALL[usize::from(number - 1)])),
        Input::Ctrl('p') => Some(Command::Palette),
        _ => None,
    }
}
