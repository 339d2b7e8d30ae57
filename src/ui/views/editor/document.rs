//! One open record: its lock, its text, and what the compiler last said of it.

use std::path::PathBuf;
use std::time::SystemTime;

use ratatui::layout::Rect;

use super::form::Form;
use super::text::Text;
use crate::account::files::Part;
use crate::analysis::tokens::{Kind, tokens};
use crate::analysis::{Address, Language, Problem, Unit, Workspace};
use crate::basic::debug::breakpoints;
use crate::ed::record::{OpenRecord, lines_of};
use crate::error::{Result, fail};
use crate::session::Session;
use crate::store::File;
use crate::ui::background::run_quietly;
use crate::ui::dictionary::Dictionary;
use crate::value::display::visible;

pub struct Document {
    pub address: Address,
    pub account: PathBuf,
    pub text: Text,
    pub language: Language,
    pub dictionary: Dictionary,
    pub problems: Vec<Problem>,
    /// The version of the text that they were found in.
    pub checked: Option<u64>,
    /// Lines, from 0 and in order.
    pub breakpoints: Vec<usize>,
    /// A data record's, if its dictionary names any field.
    pub form: Option<Form>,
    pub shows_form: bool,
    /// The first line and column in view, and where the text was last drawn.
    pub top: usize,
    pub left: usize,
    pub area: Rect,
    record: OpenRecord,
    /// The versions of the text that were last saved, and last kept for recovery.
    saved: u64,
    kept: u64,
}

impl Document {
    /// Also gives whatever the user should know on opening it.
    pub fn open(session: &mut Session, address: Address) -> Result<(Document, Option<String>)> {
        refuse_if_open(&session.files().open(address.part, &address.file)?, &address.id)?;
        let mut record = OpenRecord::open(session, &address.full_file_name(), &address.id)?;
        let mut text = Text::new(record.lines());
        let remark = if let Some(holder) = &record.locked_by {
            Some(format!("This record is locked by {holder}. It cannot be saved until that ends."))
        } else if let Some(work) = record.unfiled() {
            text.replace(0..text.bytes().len(), &work.lines);
            record.recover(&work);
            text.move_to(0, false);
            let (newer, same) = ("The record has changed since: Ctrl-Z shows it", "Ctrl-Z shows the record as filed");
            Some(format!("Unsaved work was recovered. {}.", if record.is_outdated() { newer } else { same }))
        } else if record.is_utf16() {
            Some("This record is UTF-16. Saving changes makes it UTF-8.".into())
        } else {
            record.is_new().then(|| "This is a new record.".into())
        };
        let mut document = Document {
            account: session.account.path.clone(),
            language: Language::Data,
            dictionary: Dictionary::of(session, address.part, &address.file),
            checked: None,
            breakpoints: breakpoints::of(&session.account, &address.file, &address.id)
                .iter()
                .map(|line| line.saturating_sub(1))
                .collect(),
            form: None,
            shows_form: false,
            address,
            problems: Vec::new(),
            top: 0,
            left: 0,
            area: Rect::default(),
            record,
            saved: 0,
            kept: text.version(),
            text,
        };
        document.judge_language(session);
        if document.language == Language::Data && document.address.part == Part::Data {
            document.form = Form::of(session, &document.address.file);
            document.shows_form = document.form.is_some();
        }
        Ok((document, remark))
    }

    fn judge_language(&mut self, session: &Session) {
        if session.account.path == self.account {
            self.language = Workspace::new(session.files()).unit(self.address.clone(), self.text.bytes()).language;
        }
    }

    pub fn is_changed(&self) -> bool {
        self.text.version() != self.saved || self.form.as_ref().is_some_and(|form| form.typing.is_some())
    }

    /// Whether there can be anything wrong with it.
    pub fn is_analyzed(&self) -> bool {
        self.language.is_code() || self.language == Language::Dictionary
    }

    pub fn unit(&self) -> Unit {
        Unit { address: self.address.clone(), language: self.language, text: self.text.bytes().to_vec() }
    }

    /// Takes what is being typed into the form.
    pub fn finish_entry(&mut self) -> Result<()> {
        self.form.iter_mut().try_for_each(|form| form.commit(&mut self.text))
    }

    /// The record as it is filed, as version 0, if the text differs; then the earlier ones. Each with its time and
    /// lines.
    pub fn versions(&self) -> Vec<(usize, Option<SystemTime>, Vec<u8>)> {
        let earlier = self.record.versions().into_iter().zip(1..);
        let earlier = earlier
            .map(|(version, number)| (number, Some(version.time), lines_of(&self.record.file, &version.record).0));
        self.is_changed().then(|| (0, None, self.record.lines())).into_iter().chain(earlier).collect()
    }

    pub fn was_changed_elsewhere(&self) -> Result<bool> {
        self.record.has_changed_on_disk()
    }

    /// Takes the record as it is now in the file. Undo brings back what was here.
    pub fn reload(&mut self, session: &mut Session) -> Result<()> {
        self.check_account(session)?;
        self.record.discard_unfiled();
        self.record.release();
        self.record = OpenRecord::open(session, &self.record.file_name, &self.record.id)?;
        self.text.replace(0..self.text.bytes().len(), &self.record.lines());
        self.text.move_to(0, false);
        self.saved = self.text.version();
        Ok(())
    }

    pub fn save(&mut self, session: &Session) -> Result<()> {
        self.form.iter().try_for_each(|form| form.check(&self.record.lines(), self.text.bytes()))?;
        self.record.save(self.text.bytes())?;
        self.text.end_typing();
        (self.saved, self.kept) = (self.text.version(), self.text.version());
        self.judge_language(session);
        self.keep_breakpoints(session)
    }

    pub fn needs_keeping(&self) -> bool {
        self.text.version() != self.kept
    }

    pub fn keep_for_recovery(&mut self) -> Result<()> {
        if !self.needs_keeping() {
            return Ok(());
        }
        self.kept = self.text.version();
        if !self.is_changed() {
            self.record.discard_unfiled();
            return Ok(());
        }
        self.record.keep_unfiled(self.text.bytes())
    }

    pub fn close(self) {
        self.record.discard_unfiled();
    }

    pub fn check_account(&self, session: &Session) -> Result<()> {
        if session.account.path != self.account {
            fail!(Refused, "The login has left this record's account: LOGTO it first.");
        }
        Ok(())
    }

    pub fn compile(&mut self, session: &mut Session) -> Result<()> {
        self.check_account(session)?;
        run_quietly(session, &self.address.sentence("BASIC")).map_err(|error| error.at("Saved, but not compiled"))
    }

    pub fn set_problems(&mut self, problems: Vec<Problem>) {
        self.follow_changes();
        (self.problems, self.checked) = (problems, Some(self.text.version()));
    }

    /// Sets or clears the breakpoint of the cursor's line or, if that has no code, of the next that has.
    pub fn toggle_breakpoint(&mut self, session: &Session) -> Result<()> {
        let has_code = |line: &usize| {
            tokens(self.text.line(*line), self.language)
                .iter()
                .any(|token| !matches!(token.kind, Kind::Comment | Kind::Label))
        };
        let here = self.text.position().0;
        let mut lines = (here..self.text.line_count()).filter(|line| self.breakpoints.contains(line) || has_code(line));
        let Some(line) = lines.next().filter(|_| self.language == Language::Basic) else {
            fail!(Invalid, "A breakpoint needs a line of MultiValue BASIC.");
        };
        match self.breakpoints.binary_search(&line) {
            Ok(index) => drop(self.breakpoints.remove(index)),
            Err(index) => self.breakpoints.insert(index, line),
        }
        // The lines of a changed text are not those of the program until it is saved.
        if self.is_changed() { Ok(()) } else { self.keep_breakpoints(session) }
    }

    fn keep_breakpoints(&self, session: &Session) -> Result<()> {
        let lines: Vec<_> = self.breakpoints.iter().map(|line| line + 1).collect();
        if session.account.path != self.account || self.language != Language::Basic {
            return Ok(());
        }
        breakpoints::set(&session.account, &self.address.file, &self.address.id, &lines)
    }

    pub fn problem_on(&self, line: usize) -> Option<&Problem> {
        self.problems.iter().filter(|problem| problem.line == line).min_by_key(|problem| !problem.is_error)
    }

    /// Keeps problems and breakpoints with their lines, whatever has changed the text.
    pub fn follow_changes(&mut self) {
        for shift in self.text.take_shifts() {
            let marked = self.problems.iter_mut().map(|problem| &mut problem.line).chain(&mut self.breakpoints);
            marked.for_each(|line| *line = shift.moved(*line));
        }
        self.breakpoints.dedup();
    }

    pub fn go_to_problem(&mut self, index: usize) {
        self.reveal_line(self.problems[index].line, self.problems[index].columns.start);
    }

    pub fn reveal_line(&mut self, line: usize, column: usize) {
        let range = self.text.line_range(line.min(self.text.line_count() - 1));
        self.reveal((range.start + column).min(range.end));
    }

    pub fn next_problem(&mut self) -> Result<()> {
        if self.problems.is_empty() {
            fail!(NotFound, "There are no errors.");
        }
        let line = self.text.position().0;
        self.go_to_problem(self.problems.iter().position(|problem| problem.line > line).unwrap_or(0));
        Ok(())
    }
}

/// All tabs lock as one owner, so a lock cannot keep one of them from a record that another has open.
pub fn refuse_if_open(file: &File, id: &[u8]) -> Result<()> {
    if file.own_lock(Some(id))?.is_some() {
        fail!(Invalid, "{} is open in an editor (F4).", visible(id));
    }
    Ok(())
}
