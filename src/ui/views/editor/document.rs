//! One open record: its lock, its text, and what the compiler last said of it.

use std::path::PathBuf;

use ratatui::layout::Rect;

use super::text::Text;
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::{Outcome, Session};
use crate::store::File;
use crate::store::locks::{Mode, Wait};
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
    pub dictionary: Dictionary,
    pub problems: Vec<Problem>,
    /// The first line and column in view, and where the text was last drawn.
    pub top: usize,
    pub left: usize,
    pub area: Rect,
    held: Held,
    stored: Option<Vec<u8>>,
    /// The versions of the text that were last saved, and last kept for recovery.
    saved: u64,
    kept: u64,
}

/// A record's update lock, released when dropped.
pub struct Held {
    file: File,
    id: Vec<u8>,
}

pub fn hold(file: &File, id: &[u8]) -> Result<Held> {
    // All tabs lock as one owner, so the lock itself cannot keep them apart.
    if file.own_lock(Some(id))?.is_some() {
        fail!("{} is open in the editor.", visible(id));
    }
    if let Some(holder) = file.lock_record(id, Mode::Update, Wait::No)? {
        fail!("{} is locked by {}.", visible(id), crate::ui::views::users::holder_name(&holder));
    }
    Ok(Held { file: file.clone(), id: id.to_vec() })
}

impl Drop for Held {
    fn drop(&mut self) {
        self.file.release_record(&self.id);
    }
}

impl Document {
    /// Also gives whatever the user should know on opening it.
    pub fn open(session: &Session, address: Address) -> Result<(Document, Option<String>)> {
        let held: Held = hold(&session.files().open(address.part, &address.file)?, &address.id)?;
        let stored: Option<Vec<u8>> = held.file.read(&address.id)?;
        let text: Text = Text::new(stored.clone().unwrap_or_default());
        let remark: Option<String> = stored.is_none().then(|| "This is a new record.".into());
        let mut document: Document = Document {
            account: session.account.path.clone(),
            language: Language::Data,
            dictionary: Dictionary::of(session, address.part, &address.file),
            address,
            text,
            problems: Vec::new(),
            top: 0,
            left: 0,
            area: Rect::default(),
            held,
            stored,
            saved: 0,
            kept: 0,
        };
        document.judge_language();
        Ok((document, remark))
    }

    fn judge_language(&mut self) {
        if self.address.part == Part::Data {
            self.language = Language::of(&self.address.file, self.text.bytes());
        }
    }

    pub fn is_changed(&self) -> bool {
        self.text.version() != self.saved
    }

    /// Whether saving should compile it. An include is only part of a program.
    pub fn is_program(&self) -> bool {
        let is_include: bool =
            [&b".H"[..], b".h", b".INC", b".INS"].iter().any(|ending| self.address.id.ends_with(ending));
        self.language == Language::Basic && !is_include && self.stored.is_some()
    }

    pub fn was_changed_elsewhere(&self) -> Result<bool> {
        Ok(self.held.file.read(&self.address.id)? != self.stored)
    }

    /// Takes the record as it is now in the file. Undo brings back what was here.
    pub fn reload(&mut self) -> Result<()> {
        self.stored = self.held.file.read(&self.address.id)?;
        self.text.replace(0..self.text.bytes().len(), self.stored.as_deref().unwrap_or_default());
        self.text.move_to(0, false);
        self.saved = self.text.version();
        Ok(())
    }

    pub fn save(&mut self) -> Result<()> {
        self.held.file.write(&self.address.id, self.text.bytes())?;
        self.stored = self.held.file.read(&self.address.id)?;
        self.text.end_typing();
        self.saved = self.text.version();
        self.judge_language();
        Ok(())
    }

    pub fn needs_keeping(&self) -> bool {
        self.text.version() != self.kept
    }

    pub fn keep_for_recovery(&mut self) -> Result<()> {
        self.kept = self.text.version();
        Ok(())
    }

    pub fn close(self) {}

    /// Runs the BASIC verb, and notes its complaints at their lines.
    pub fn compile(&mut self, session: &mut Session) -> Result<()> {
        if session.account.path != self.account {
            fail!("Saved, but not compiled: the login has left this record's account.");
        }
        let quoted = |name: &[u8]| -> Vec<u8> {
            let quote: &[u8] = if name.contains(&b'"') { b"'" } else { b"\"" };
            [quote, name, quote].concat()
        };
        session.terminal.begin_capture();
        let outcome: Result<Outcome> =
            session.execute(&[b"BASIC".to_vec(), quoted(&self.address.file), quoted(&self.address.id)].join(&b' '));
        let said: Vec<String> = dynamic::fields(&session.terminal.end_capture()).map(visible).collect();
        self.problems = said.iter().filter_map(|line| self.problem_in(line)).collect();
        if outcome? == Outcome::Failed && !self.problems.iter().any(|problem| problem.is_error) {
            fail!("Saved, but not compiled: {}", said.last().map_or("", String::as_str));
        }
        Ok(())
    }

    /// Reads `path:line:column: error: message`. One in an include is put on the line that names it.
    fn problem_in(&self, said: &str) -> Option<Problem> {
        let (is_error, (place, message)): (bool, (&str, &str)) = said
            .split_once(": error: ")
            .map(|parts| (true, parts))
            .or(said.split_once(": warning: ").map(|parts| (false, parts)))?;
        let mut parts = place.rsplitn(3, ':');
        let (column, line): (usize, usize) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let path: &str = parts.next()?;
        let name: &str = path.rsplit(['/', ' ']).next()?;
        if path.ends_with(&visible(&self.address.id)) {
            let line: usize = line.clamp(1, self.text.line_count()) - 1;
            return Some(Problem { line, column: column.saturating_sub(1), is_error, message: message.into() });
        }
        let naming: Option<usize> =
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
        let range: std::ops::Range<usize> = self.text.line_range(line.min(self.text.line_count() - 1));
        self.reveal((range.start + column).min(range.end));
    }

    pub fn next_problem(&mut self) -> Result<()> {
        if self.problems.is_empty() {
            fail!("There are no errors.");
        }
        let line: usize = self.text.position().0;
        self.go_to_problem(self.problems.iter().position(|problem| problem.line > line).unwrap_or(0));
        Ok(())
    }
}
