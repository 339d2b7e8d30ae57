//! One login with its views.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::background::open_session;
use super::login::Pane;
use super::view::{Page, View};
use super::views::{Editor, Files, Help, Spooler, Users};
use crate::account::Account;
use crate::analysis::Place;
use crate::error::Result;
use crate::session::Session;

pub struct Tab {
    /// Tells this tab's events from those of others, open or closed.
    pub key: u64,
    pub folder: PathBuf,
    /// Opened only once the login has been let in, so that no view gets round a password.
    pub session: Option<Session>,
    pub code_page: Option<crate::value::code_page::CodePage>,
    pub page: Page,
    pub held_jobs: usize,
    /// Where leaving the editor or the help leads.
    pub before_editor: Page,
    pub before_help: Page,
    /// Whether the login waits for the editor to be left.
    pub awaits_editor: bool,
    /// What to type when the login first comes to its prompt.
    pub first_sentence: Option<Vec<u8>>,
    /// The last list of places: its title, the places, and the index of the one last visited.
    pub found: Option<(String, Vec<Place>, usize)>,
    pub pane: Pane,
    pub editor: Editor,
    pub files: Files,
    pub help: Help,
    spooler: Spooler,
    users: Users,
}

impl Tab {
    pub fn new(key: u64, folder: PathBuf, pane: Pane) -> Tab {
        Tab {
            key,
            folder,
            session: None,
            code_page: None,
            page: Page::Tcl,
            held_jobs: 0,
            before_editor: Page::Tcl,
            before_help: Page::Tcl,
            awaits_editor: false,
            first_sentence: None,
            found: None,
            pane,
            editor: Editor::default(),
            files: Files::default(),
            help: Help::default(),
            spooler: Spooler::default(),
            users: Users::default(),
        }
    }

    pub fn name(&self) -> String {
        crate::value::display::visible(self.folder.file_name().unwrap_or_default().as_bytes())
    }

    /// The view in front, and the session that it works in.
    pub fn view(&mut self) -> (&mut dyn View, Option<&mut Session>) {
        let view: &mut dyn View = match self.page {
            Page::Help => &mut self.help,
            Page::Tcl => &mut self.pane,
            Page::Files => &mut self.files,
            Page::Editor => &mut self.editor,
            Page::Spooler => &mut self.spooler,
            Page::Users => &mut self.users,
        };
        (view, self.session.as_mut())
    }

    /// Follows the login into the account that it last reported.
    pub fn follow_account(&mut self) -> Result<()> {
        let reported = Path::new(OsStr::from_bytes(&self.pane.status.account.0));
        if self.session.is_none() || reported != self.folder {
            (self.folder, self.session) = (reported.to_owned(), None);
            (self.files, self.spooler) = (Files::default(), Spooler::default());
            let account = Account::open(&self.folder)?;
            self.code_page = account.config.code_page()?;
            self.session = Some(open_session(account)?);
        }
        self.count_held_jobs();
        Ok(())
    }

    pub fn type_first_sentence(&mut self) {
        if let Some(sentence) = self.first_sentence.take_if(|_| self.pane.status.at_prompt && self.pane.has_spoken) {
            self.pane.type_at_prompt(&sentence);
        }
    }

    pub fn count_held_jobs(&mut self) {
        self.held_jobs = self.session.as_ref().map_or(0, |session| self.spooler.held_jobs(&session.account));
    }

    /// What would be lost or cut short if the tab were closed now.
    pub fn unfinished_work(&self) -> Vec<String> {
        let mut work: Vec<String> =
            self.editor.unsaved().map(|title| format!("{title} has unsaved changes.")).collect();
        if self.pane.is_busy() && !self.awaits_editor {
            let sentence = if self.pane.sentence.is_empty() { "LOGIN" } else { &self.pane.sentence };
            work.push(format!("\"{sentence}\" is still running in {}.", self.name()));
        }
        if self.pane.status.in_transaction {
            work.push(format!("A transaction is open in {}.", self.name()));
        }
        work
    }
}
