//! What every view is, and how it asks the frame for things. A view knows nothing of the others.

use std::any::Any;
use std::time::Duration;

use ratatui::layout::Rect;

use super::input::Input;
use super::widgets::{Canvas, Dialog, Picker};
use crate::analysis::{Address, Language, Place};
use crate::error::{Result, failure};
use crate::session::Session;

/// Keys that work now, each with what it does; the most useful first, since a narrow window drops the last.
pub type Hints = Vec<(&'static str, &'static str)>;

pub trait View: Any {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect);

    /// An error is shown on the status line.
    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()>;

    fn hints(&self) -> Hints;

    /// A few words for the right of the status line.
    fn position(&self) -> String {
        String::new()
    }

    /// The word that F1 should explain.
    fn word_for_help(&self) -> Option<(String, Language)> {
        None
    }

    /// What F1 should say of the account's own name at the cursor, instead.
    fn describe(&mut self, _context: &mut Context) -> Option<String> {
        None
    }

    /// Called when the view comes to the front.
    fn enter(&mut self, context: &mut Context) -> Result<()> {
        self.tick(context)
    }

    /// How soon `tick` is wanted. A view at rest wants none, so that an idle screen uses no time.
    fn next_tick(&self) -> Option<Duration> {
        None
    }

    fn tick(&mut self, _context: &mut Context) -> Result<()> {
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Page {
    Help,
    Tcl,
    Files,
    Editor,
    Spooler,
    Users,
}

impl Page {
    /// In the order of their function keys.
    pub const ALL: [Page; 6] = [Page::Help, Page::Tcl, Page::Files, Page::Editor, Page::Spooler, Page::Users];

    pub fn title(self) -> &'static str {
        ["Help", "TCL", "Files", "Editor", "Spooler", "Users"][self as usize]
    }
}

/// What the frame itself can do, from the prefix key or the palette.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Show(Page),
    Palette,
    NewLogin,
    NextTab,
    CloseTab,
    SearchScrollback,
    WhereUsed,
    Grep,
    ShowFound,
    ToggleCompanion,
    NextTheme,
    Quit,
}

/// Each command with the key that follows the prefix key, and its description.
pub const COMMANDS: [(char, &str, Command); 17] = [
    ('h', "Help", Command::Show(Page::Help)),
    ('t', "TCL", Command::Show(Page::Tcl)),
    ('f', "Files", Command::Show(Page::Files)),
    ('e', "Editor", Command::Show(Page::Editor)),
    ('s', "Spooler", Command::Show(Page::Spooler)),
    ('u', "Users and locks", Command::Show(Page::Users)),
    ('p', "Find anything", Command::Palette),
    ('r', "Find the uses of a name", Command::WhereUsed),
    ('g', "Find text in all source", Command::Grep),
    ('w', "Show what was last found", Command::ShowFound),
    ('/', "Search the scrollback", Command::SearchScrollback),
    ('v', "Hide or show the side view", Command::ToggleCompanion),
    ('l', "Log in on a new tab", Command::NewLogin),
    ('n', "Next tab", Command::NextTab),
    ('x', "Close this tab", Command::CloseTab),
    ('c', "Change the color theme", Command::NextTheme),
    ('q', "Quit", Command::Quit),
];

/// Takes a dialog's answer to the view that asked.
pub type Reply = Box<dyn FnOnce(&mut dyn Any, &str, &mut Context) -> Result<()>>;

pub enum Request {
    Do(Command),
    /// Shows a message on the status line.
    Say(String),
    Ask(Dialog, Reply),
    Choose(Picker, Reply),
    /// Lists places under a title, for the user to go to one.
    Found(String, Vec<Place>),
    /// Goes to the place of this index in that list.
    GoToFound(usize),
    /// Gives the view in front a key.
    Press(Input),
    /// With a sentence to type once the login is at its prompt.
    LogIn(std::path::PathBuf, Option<Vec<u8>>),
    Edit(Address),
    /// Leaves the view for wherever the user came from.
    Back,
    Browse(Vec<u8>),
    /// Types at the TCL prompt. A line end in the text runs it.
    Type(Vec<u8>),
    /// Has the held jobs counted again.
    JobsChanged,
    /// Puts text on the system's clipboard.
    Copy(String),
    /// Ends the tab's login, or every login, with no further question.
    CloseTab,
    Quit,
}

pub struct Context<'a> {
    /// The full screen's own way into the tab's account; `None` until the login has been let in.
    pub session: Option<&'a mut Session>,
    pub requests: &'a mut Vec<Request>,
}

impl Context<'_> {
    pub fn session(&mut self) -> Result<&mut Session> {
        self.session.as_deref_mut().ok_or_else(|| failure!(Refused, "Log in first."))
    }

    pub fn request(&mut self, request: Request) {
        self.requests.push(request);
    }

    pub fn say(&mut self, message: impl Into<String>) {
        self.request(Request::Say(message.into()));
    }

    /// Opens a list. Unless it is closed, `then` gets the asking view and the index of the chosen row.
    pub fn choose<V: View>(
        &mut self,
        picker: Picker,
        then: impl FnOnce(&mut V, usize, &mut Context) -> Result<()> + 'static,
    ) {
        let reply: Reply = Box::new(|view, answer, context| {
            view.downcast_mut().zip(answer.parse().ok()).map_or(Ok(()), |(view, index)| then(view, index, context))
        });
        self.request(Request::Choose(picker, reply));
    }

    /// As `ask`, for a question that stands even if its view has been left.
    pub fn ask_anywhere(&mut self, dialog: Dialog, then: impl FnOnce(&str, &mut Context) -> Result<()> + 'static) {
        self.request(Request::Ask(dialog, Box::new(|_, answer, context| then(answer, context))));
    }

    /// Opens a dialog. Unless it is cancelled, `then` gets the asking view and the answer.
    pub fn ask<V: View>(
        &mut self,
        dialog: Dialog,
        then: impl FnOnce(&mut V, &str, &mut Context) -> Result<()> + 'static,
    ) {
        let reply: Reply =
            Box::new(|view, answer, context| view.downcast_mut().map_or(Ok(()), |view| then(view, answer, context)));
        self.request(Request::Ask(dialog, reply));
    }
}
