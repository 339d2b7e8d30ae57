//! What the editor does for the typist: finds errors in pauses, completes names, formats, and shows the form.

use std::time::Duration;

use crossterm::event::KeyCode;

use super::Editor;
use super::completing::Completing;
use crate::analysis::tokens::is_word_byte;
use crate::analysis::{Address, Language, Workspace, indent};
use crate::error::{Result, fail};
use crate::ui::background::Background;
use crate::ui::input::Input;
use crate::ui::view::Context;

/// A text is analyzed when no key has come for this long.
pub(super) const PAUSE: Duration = Duration::from_millis(400);

impl Editor {
    /// The texts that differ from what is filed.
    pub(super) fn open_texts(&self) -> Vec<(Address, Vec<u8>)> {
        let account = self.documents.get(self.current).map(|current| &current.account);
        let changed = self.documents.iter().filter(|open| open.is_changed() && Some(&open.account) == account);
        changed.map(|open| (open.address.clone(), open.text.bytes().to_vec())).collect()
    }

    pub(super) fn needs_checking(&self) -> bool {
        self.documents
            .get(self.current)
            .is_some_and(|open| open.is_analyzed() && open.checked != Some(open.text.version()))
    }

    /// The analysis runs on another thread, so that no key waits for it.
    pub(super) fn check_as_typed(&mut self, context: &mut Context) -> Result<()> {
        while let Some((address, version, problems)) = self.checking.take()? {
            let same = self.documents.iter_mut().find(|open| open.address == address && open.text.version() == version);
            same.into_iter().for_each(|document| document.set_problems(problems.clone()));
        }
        if self.checking.is_running()
            || !self.needs_checking()
            || self.last_key.is_some_and(|key| key.elapsed() < PAUSE)
        {
            return Ok(());
        }
        let (texts, session) = (self.open_texts(), context.session()?);
        let document = self.document()?;
        let (unit, version) = (document.unit(), document.text.version());
        document.checked = Some(version);
        if document.check_account(session).is_ok() {
            self.checking = Background::start(&session.account, move |session, results| {
                let mut workspace = Workspace::new(session.files());
                texts.into_iter().for_each(|(address, text)| workspace.overlay(address, text));
                let problems = workspace.problems(&unit)?;
                results.send((unit.address, version, problems));
                Ok(())
            });
        }
        Ok(())
    }

    /// Gives the input to the list of completions or to the form, and says whether it is used up.
    pub(super) fn give_to_parts(&mut self, input: &Input) -> Result<bool> {
        let document = &mut self.documents[self.current];
        if let Some(completing) = self.completing.take() {
            let is_used;
            (self.completing, is_used) = completing.handle(input, &mut document.text);
            return Ok(is_used);
        }
        let Some(form) = document.form.as_mut().filter(|_| document.shows_form) else { return Ok(false) };
        if form.handle(input, &mut document.text)? {
            return Ok(true);
        }
        match input {
            // These work on the text, so it comes into view.
            Input::Ctrl('f' | 't' | 'l') => self.toggle_form().map(|()| false),
            Input::Ctrl('s' | 'w' | 'q' | 'z' | 'y' | 'b') | Input::Alt(_) | Input::Key(KeyCode::Esc) => Ok(false),
            _ => Ok(!matches!(input, Input::With(_, KeyCode::PageUp | KeyCode::PageDown))),
        }
    }

    pub(super) fn toggle_form(&mut self) -> Result<()> {
        let document = self.document()?;
        if document.form.is_none() {
            fail!(Invalid, "Only a data record whose dictionary names its fields has a form.");
        }
        document.finish_entry()?;
        document.shows_form ^= true;
        Ok(())
    }

    /// Tab completes only just after the start of a name; elsewhere it indents.
    pub(super) fn complete(&mut self, input: &Input, context: &mut Context) -> Result<bool> {
        let document = self.document()?;
        let (text, is_tab) = (&document.text, *input == Input::Key(KeyCode::Tab));
        let follows_name = text.bytes()[..text.cursor].last().is_some_and(|byte| is_word_byte(*byte))
            && text.word().iter().any(u8::is_ascii_alphabetic);
        if !document.is_analyzed() || is_tab && (!follows_name || text.selection().is_some()) {
            return Ok(false);
        }
        let (start, offered) =
            self.analyze(context, |workspace, unit, line, column| workspace.completions(unit, line, column))?;
        let text = &mut self.documents[self.current].text;
        match (offered.is_empty(), is_tab) {
            (true, true) => return Ok(false),
            (true, false) => fail!(NotFound, "No name fits here."),
            _ => {
                self.completing =
                    Completing::begin(text, text.line_range(text.line_at(text.cursor)).start + start, offered)
            }
        }
        Ok(true)
    }

    pub(super) fn format(&mut self, context: &mut Context) -> Result<()> {
        let document = self.document()?;
        if document.language != Language::Basic {
            fail!(Unsupported, "Only MultiValue BASIC can be formatted.");
        }
        document.text.rewrite(&indent::format(document.text.bytes()));
        context.say("Formatted. Ctrl-Z undoes it.");
        Ok(())
    }
}
