//! The full-screen editor: its open records, and the commands that go beyond moving and typing.

mod assists;
mod completing;
mod document;
mod drawing;
mod form;
mod form_drawing;
mod jump;
mod keys;
mod saving;
mod search;
mod text;

use std::time::{Duration, Instant};

use completing::Completing;
use crossterm::event::{KeyCode, KeyModifiers};
use document::Document;
pub use document::refuse_if_open;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use search::Search;

use crate::account::files::Part;
use crate::analysis::{Address, Language, Problem};
use crate::error::{Result, fail};
use crate::tcl::sentence::as_word;
use crate::ui::background::{Background, open_session};
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Dialog};

/// How long after a change the text is kept for recovery.
const RECOVERY_DELAY: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Editor {
    documents: Vec<Document>,
    current: usize,
    search: Search,
    clipboard: Vec<u8>,
    /// The places that jumps started from, latest last.
    trail: Vec<(Address, usize)>,
    completing: Option<Completing>,
    /// The analysis of a text as it is typed: whose it is, its version, and what is wrong.
    checking: Background<(Address, u64, Vec<Problem>)>,
    last_key: Option<Instant>,
    last_kept: Option<Instant>,
}

impl Editor {
    pub fn open(&mut self, address: Address, context: &mut Context) -> Result<()> {
        let account = &context.session()?.account.path;
        if let Some(index) = self.documents.iter().position(|open| open.address == address && open.account == *account)
        {
            self.current = index;
            return Ok(());
        }
        let (document, remark) = Document::open(context.session()?, address)?;
        context.requests.extend(remark.map(Request::Say));
        self.current = self.documents.len();
        self.documents.push(document);
        Ok(())
    }

    /// The titles of the records with unsaved changes.
    pub fn unsaved(&self) -> impl Iterator<Item = String> {
        self.documents.iter().filter(|document| document.is_changed()).map(|document| document.address.title())
    }

    /// Drops unsaved text for good, as the user has agreed to.
    pub fn discard_all(&mut self) {
        self.documents.drain(..).for_each(Document::close);
        self.current = 0;
    }

    /// Puts unsaved text where the next EDIT or ED of its record will find it.
    pub fn keep_for_recovery(&mut self) {
        for document in &mut self.documents {
            // The editor has reported any lasting failure while it was in front.
            let _ = document.keep_for_recovery();
        }
    }

    fn document(&mut self) -> Result<&mut Document> {
        match self.documents.get_mut(self.current) {
            Some(document) => Ok(document),
            None => fail!(NotFound, "No record is open."),
        }
    }

    fn start(&mut self, verbs: [&str; 2], context: &mut Context) -> Result<()> {
        self.document()?.check_account(context.session()?)?;
        let Document { address, language, .. } = self.document()?;
        let words = match language {
            Language::Basic | Language::Vsi => vec![verbs[0].into(), as_word(&address.file), as_word(&address.id)],
            Language::Proc | Language::Paragraph if address.file == b"VOC" && address.part == Part::Data => {
                vec![verbs[1].into(), address.id.clone()]
            }
            _ => fail!(Invalid, "Only a program, or a PROC or paragraph in the VOC, can be run."),
        };
        if address.id.iter().any(u8::is_ascii_control) {
            fail!(Refused, "An id with a control code in it cannot be typed at the prompt.");
        }
        context.request(Request::Type([words.join(&b' ').trim_ascii_start(), b"\r"].concat()));
        Ok(())
    }

    fn close(&mut self, context: &mut Context) -> Result<()> {
        let document = self.document()?;
        if !document.is_changed() {
            return self.discard(context);
        }
        let question = format!("{} has unsaved changes.", document.address.title());
        let dialog = Dialog::choice("Close", question, &[("s", "save them"), ("d", "discard them")]);
        context.ask(dialog, |editor: &mut Editor, answer, context| match answer {
            "s" => editor.save(context, Editor::discard),
            _ => editor.discard(context),
        });
        Ok(())
    }

    fn discard(&mut self, context: &mut Context) -> Result<()> {
        self.documents.remove(self.current).close();
        self.current = self.current.saturating_sub(1);
        if self.documents.is_empty() {
            context.request(Request::Back);
        }
        Ok(())
    }

    fn ask_to_open(&mut self, context: &mut Context) {
        let file = self.document().map_or("BP".into(), |open| crate::value::display::visible(&open.address.file));
        let dialog =
            Dialog::text("Open", "The file and the record, as for ED. It need not exist yet.", &format!("{file} "));
        let account = context.session().ok().map(|session| session.account.clone());
        let dialog = dialog.completed_by(Box::new(move |typed| {
            let Some(session) = account.clone().and_then(|account| open_session(account).ok()) else {
                return (0, Vec::new());
            };
            let (start, words) = crate::tcl::line_editor::complete(&session.files(), &format!("ED {typed}"));
            (start - "ED ".len(), words)
        }));
        context.ask(dialog, |editor: &mut Editor, answer, context| {
            let (part, names) = match answer.trim().split_once(' ') {
                Some((first, rest)) if first.eq_ignore_ascii_case("DICT") => (Part::Dictionary, rest.trim()),
                _ => (Part::Data, answer.trim()),
            };
            let Some((file, id)) = names.split_once(' ') else {
                fail!(Invalid, "Name a file and a record, as in BP HELLO.")
            };
            editor.open(Address { part, file: file.into(), id: id.trim().into() }, context)
        });
    }

    fn draw_titles(&self, canvas: &mut Canvas, area: Rect) {
        let titles = self.documents.iter().enumerate().map(|(index, document)| {
            let title = format!(" {}{} ", document.address.title(), if document.is_changed() { " ●" } else { "" });
            Span::styled(
                title,
                if index == self.current { canvas.theme.accent.underlined() } else { canvas.theme.faint },
            )
        });
        let mut titles: Vec<Span> = titles.collect();
        let mut shown_before = self.current;
        while shown_before > 0
            && titles[..=shown_before].iter().map(Span::width).sum::<usize>() > usize::from(area.width)
        {
            titles.remove(0);
            shown_before -= 1;
        }
        canvas.put_fitted(area, Line::from(titles));
    }
}

impl View for Editor {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        if self.documents.is_empty() {
            let help = "No record is open.\n\nCtrl-E opens one by name, and Ctrl-P finds one.\n\
                              So do Enter on a record in the files (F3), and EDIT BP HELLO at the prompt.";
            return canvas.notice(area, help);
        }
        let rows = [Constraint::Length(1), Constraint::Fill(1), Constraint::Length(self.search.rows())];
        let [titles, text, search] = Layout::vertical(rows).areas(area);
        self.draw_titles(canvas, titles);
        self.documents[self.current].draw(canvas, text, &self.search);
        if let Some((completing, cursor)) = self.completing.as_mut().zip(canvas.cursor) {
            completing.draw(canvas, text, cursor, self.documents[self.current].text.cursor);
        }
        self.search.draw(canvas, search, &self.documents[self.current].text);
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        let count = self.documents.len();
        self.last_key = Some(Instant::now());
        match input {
            Input::Ctrl('e') => self.ask_to_open(context),
            Input::Key(KeyCode::Esc) if count == 0 => context.request(Request::Back),
            _ if count == 0 => {}
            _ if self.give_to_parts(input)? => {}
            _ if self.search.handle(input, &mut self.documents[self.current].text, context)? => {}
            Input::Ctrl('s') => self.save(context, |_, _| Ok(()))?,
            Input::Ctrl('r') => self.save(context, |editor, context| editor.start(["RUN", ""], context))?,
            Input::Ctrl('d') => self.save(context, |editor, context| editor.start(["RAID", "STEP"], context))?,
            Input::Key(KeyCode::Esc) if self.document()?.text.selection().is_some() => {
                self.document()?.text.anchor = None
            }
            Input::Key(KeyCode::Esc) | Input::Ctrl('w') => self.close(context)?,
            Input::Ctrl('l') => context.ask(Dialog::text("Go to", "A line number or a label:", ""), Editor::go_to),
            Input::Ctrl('o') => self.follow(context)?,
            Input::Ctrl('u') => self.list_uses(context)?,
            Input::Ctrl('q') => self.toggle_form()?,
            Input::Ctrl(' ') | Input::Key(KeyCode::Tab) if self.complete(input, context)? => {}
            Input::Key(KeyCode::F(7)) => self.list_labels(context)?,
            Input::Key(KeyCode::F(8)) => self.format(context)?,
            Input::Key(KeyCode::F(9)) => self.document()?.toggle_breakpoint(context.session()?)?,
            Input::Alt('v') => self.list_versions(context)?,
            Input::Ctrl('b') => self.go_back(context)?,
            Input::Ctrl('n') => self.document()?.next_problem()?,
            Input::With(KeyModifiers::CONTROL, KeyCode::PageDown) | Input::Alt('.') => {
                self.current = (self.current + 1) % count
            }
            Input::With(KeyModifiers::CONTROL, KeyCode::PageUp) | Input::Alt(',') => {
                self.current = (self.current + count - 1) % count
            }
            _ => self.documents[self.current].handle(input, &mut self.clipboard, context)?,
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        let Some(document) = self.documents.get(self.current) else {
            return vec![("^E", "open"), ("^P", "find anything"), ("Esc", "back")];
        };
        if let Some(hints) = self.search.hints() {
            return hints;
        }
        if self.completing.is_some() {
            return vec![("↑↓", "choose"), ("Enter", "take it"), ("Esc", "close")];
        } else if let Some(form) = document.form.as_ref().filter(|_| document.shows_form) {
            return form.hints(document.text.bytes());
        }
        let mut hints = match document.language {
            Language::Basic => vec![("^S", "compile"), ("^R", "run"), ("^D", "debug")],
            Language::Vsi => vec![("^S", "compile"), ("^R", "run")],
            Language::Proc | Language::Paragraph => vec![("^S", "save"), ("^R", "run"), ("^D", "step")],
            _ if document.form.is_some() => vec![("^S", "save"), ("^Q", "form"), ("^]", "value mark")],
            _ => vec![("^S", "save"), ("^]", "value mark")],
        };
        hints.extend((!document.problems.is_empty()).then_some(("^N", "next error")));
        hints.extend([("Esc", "close"), ("^F", "find")]);
        if document.is_analyzed() {
            hints.extend([("^O", "definition"), ("^U", "uses"), ("Tab", "complete"), ("F7", "labels")]);
        }
        if document.language == Language::Basic {
            hints.extend([("F8", "format"), ("F9", "breakpoint")]);
        }
        hints.extend([("^Z", "undo"), ("^L", "go to"), ("^T", "replace"), ("Alt-v", "versions")]);
        hints.extend((!self.trail.is_empty()).then_some(("^B", "back")));
        hints.extend((self.documents.len() > 1).then_some(("Alt-.", "next record")));
        hints.extend([("^E", "open"), ("F1", "explain")]);
        hints
    }

    fn position(&self) -> String {
        self.documents.get(self.current).map_or_else(String::new, |document| {
            if let Some(form) = document.form.as_ref().filter(|_| document.shows_form) {
                return form.position(document.text.bytes());
            }
            let (line, column) = document.text.position();
            format!("line {} of {}, column {}", line + 1, document.text.line_count(), column + 1)
        })
    }

    fn word_for_help(&self) -> Option<(String, Language)> {
        let document = self.documents.get(self.current).filter(|open| open.language != Language::Data)?;
        String::from_utf8(document.text.word().to_vec())
            .ok()
            .filter(|word| !word.is_empty())
            .map(|word| (word, document.language))
    }

    fn describe(&mut self, context: &mut Context) -> Option<String> {
        self.analyze(context, |workspace, unit, line, column| workspace.describe(unit, line, column)).ok()?
    }

    fn next_tick(&self) -> Option<Duration> {
        let keeping = self.documents.iter().any(Document::needs_keeping).then_some(RECOVERY_DELAY);
        self.checking.next_tick().or(self.needs_checking().then_some(assists::PAUSE / 2)).or(keeping)
    }

    fn tick(&mut self, context: &mut Context) -> Result<()> {
        if self.last_kept.is_none_or(|kept| kept.elapsed() >= RECOVERY_DELAY)
            && self.documents.iter().any(Document::needs_keeping)
        {
            self.last_kept = Some(Instant::now());
            self.documents.iter_mut().try_for_each(Document::keep_for_recovery)?;
        }
        self.check_as_typed(context)
    }
}
