//! One open record: its lock, its text, and what the compiler last said of it.

use std::path::PathBuf;

use ratatui::layout::Rect;

use super::text::Text;
use crate::account::files::Part;
use crate::ed::record::OpenRecord;
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::session::{Outcome, Session};
use crate::store::File;
use crate::tcl::sentence::as_word;
use crate::ui::dictionary::Dictionary;
use crate::ui::syntax::Language;
use crate::ui::view::Address;
use crate::value::display::visible;
use crate::value::dynamic;

pub struct Problem {
    /// From 0.
    line: usize,
    column: usize,
    pub is_error: bool,
    pub message: String,
}

pub struct Document {
    pub address: Address,
    pub account: PathBuf,
    pub text: Text,
    pub language: Language,
    is_in_vsi_account: bool,
    pub dictionary: Dictionary,
    pub problems: Vec<Problem>,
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
        let record = OpenRecord::open(session, &address.full_file_name(), &address.id)?;
        let mut text = Text::new(record.lines());
        let remark = if let Some(holder) = &record.locked_by {
            Some(format!("This record is locked by {holder}. It cannot be saved until that ends."))
        } else if let Some(unfiled) = record.unfiled() {
            text.replace(0..text.bytes().len(), &unfiled);
            text.move_to(0, false);
            Some("Unsaved work was recovered. Ctrl-Z shows the record as filed.".into())
        } else if record.is_utf16() {
            Some("This record is UTF-16. Saving changes makes it UTF-8.".into())
        } else {
            record.is_new().then(|| "This is a new record.".into())
        };
        let mut document = Document {
            account: session.account.path.clone(),
            language: Language::Data,
            is_in_vsi_account: session.has(Switch::VsiBasic),
            dictionary: Dictionary::of(session, address.part, &address.file),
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
        document.judge_language();
        Ok((document, remark))
    }

    fn judge_language(&mut self) {
        if self.address.part == Part::Data {
            self.language =
                Language::of_record(&self.address.file, &self.address.id, self.text.bytes(), self.is_in_vsi_account);
        }
    }

    pub fn is_changed(&self) -> bool {
        self.text.version() != self.saved
    }

    /// Whether saving should compile it. An include is only part of a program.
    pub fn is_program(&self) -> bool {
        let is_include =
            [&b".H"[..], b".h", b".INC", b".INS", b".HB"].iter().any(|ending| self.address.id.ends_with(ending));
        self.language.is_basic() && !is_include
    }

    pub fn was_changed_elsewhere(&self) -> Result<bool> {
        self.record.has_changed_on_disk()
    }

    /// Takes the record as it is now in the file. Undo brings back what was here.
    pub fn reload(&mut self, session: &mut Session) -> Result<()> {
        self.check_account(session)?;
        self.record.release();
        self.record = OpenRecord::open(session, &self.record.file_name, &self.record.id)?;
        self.text.replace(0..self.text.bytes().len(), &self.record.lines());
        self.text.move_to(0, false);
        self.saved = self.text.version();
        Ok(())
    }

    pub fn save(&mut self) -> Result<()> {
        self.record.save(self.text.bytes())?;
        self.text.end_typing();
        (self.saved, self.kept) = (self.text.version(), self.text.version());
        self.judge_language();
        Ok(())
    }

    pub fn needs_keeping(&self) -> bool {
        self.text.version() != self.kept && self.record.has_lock()
    }

    /// Without the lock nothing is kept, since the place belongs to whoever has it.
    pub fn keep_for_recovery(&mut self) -> Result<()> {
        if !self.needs_keeping() {
            return Ok(());
        }
        self.kept = self.text.version();
        self.record.keep_unfiled(self.text.bytes())
    }

    pub fn close(self) {
        if self.record.has_lock() {
            self.record.discard_unfiled();
        }
    }

    pub fn check_account(&self, session: &Session) -> Result<()> {
        if session.account.path != self.account {
            fail!(Refused, "The login has left this record's account: LOGTO it first.");
        }
        Ok(())
    }

    /// Runs the BASIC verb, and notes its complaints at their lines.
    pub fn compile(&mut self, session: &mut Session) -> Result<()> {
        self.check_account(session)?;
        session.terminal.begin_capture();
        let outcome =
            session.execute(&[b"BASIC".to_vec(), as_word(&self.address.file), as_word(&self.address.id)].join(&b' '));
        let said: Vec<String> = dynamic::fields(&session.terminal.end_capture()).map(visible).collect();
        self.problems = said.iter().filter_map(|line| self.problem_in(line)).collect();
        if outcome? == Outcome::Failed && !self.problems.iter().any(|problem| problem.is_error) {
            fail!(NotFound, "Saved, but not compiled: {}", said.last().map_or("", String::as_str));
        }
        Ok(())
    }

    /// Reads `path:line:column: error: message`. One in an include is put on the line that names it.
    fn problem_in(&self, said: &str) -> Option<Problem> {
        let (is_error, (place, message)) = said
            .split_once(": error: ")
            .map(|parts| (true, parts))
            .or(said.split_once(": warning: ").map(|parts| (false, parts)))?;
        let mut parts = place.rsplitn(3, ':');
        let (column, line): (usize, usize) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let path = parts.next()?;
        let name = path.rsplit(['/', ' ']).next()?;
        if path.ends_with(&visible(&self.address.id)) {
            let line = line.clamp(1, self.text.line_count()) - 1;
            return Some(Problem { line, column: column.saturating_sub(1), is_error, message: message.into() });
        }
        let naming =
            (0..self.text.line_count()).find(|line| self.text.line(*line).trim_ascii_end().ends_with(name.as_bytes()));
        Some(Problem {
            line: naming.unwrap_or(0),
            column: 0,
            is_error,
            message: format!("{name}, line {line}: {message}"),
        })
    }

    pub fn problem_on(&self, line: usize) -> Option<&Problem> {
        self.problems.iter().filter(|problem| problem.line == line).min_by_key(|problem| !problem.is_error)
    }

    /// Keeps the complaints with their lines when lines are added or removed below `line`.
    pub fn shift_problems(&mut self, line: usize, added: isize) {
        for problem in self.problems.iter_mut().filter(|problem| problem.line > line) {
            problem.line = problem.line.saturating_add_signed(added).max(line);
        }
    }

    pub fn go_to_problem(&mut self, index: usize) {
        let Problem { line, column, .. } = self.problems[index];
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
