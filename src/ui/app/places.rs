//! Lists of places in the account, and the way from one of them, or from a failed run, into the editor.

use super::{App, Message};
use crate::analysis::{Address, Place, Workspace};
use crate::error::{Result, fail};
use crate::tcl::sentence::as_word;
use crate::terminal::host::Found;
use crate::ui::view::{Page, Reply, Request};
use crate::ui::views::Editor;
use crate::ui::widgets::{Dialog, Picker};

pub(super) fn place_of(Found { file, id, line, column, text }: Found) -> Place {
    Place { address: Address::new(&file.0, &id.0), line, columns: column..column, text: text.0 }
}

impl App {
    /// Asks for a word, and gives it to a verb that searches.
    pub(super) fn search_by(&mut self, verb: &'static str, question: &str) -> Result<()> {
        let word = self.view().0.word_for_help().map(|(word, _)| word).unwrap_or_default();
        let reply: Reply = Box::new(move |_, answer, context| {
            context.request(Request::Type([verb.as_bytes(), b" ", &as_word(answer.trim().as_bytes()), b"\r"].concat()));
            Ok(())
        });
        self.grant(Request::Ask(Dialog::text(verb, question, &word), reply))
    }

    pub(super) fn show_found(&mut self) -> Result<()> {
        let Some((title, places, last)) = &self.tab_mut()?.found else {
            fail!(NotFound, "Nothing has been found yet. WHERE.USED and GREP make the list.");
        };
        let rows = places.iter().map(|place| (place.position(), place.shown_text())).collect();
        let picker = Picker::new(title.clone(), "open it there", rows).at(*last);
        let reply: Reply = Box::new(|_, answer, context| {
            context.requests.extend(answer.parse().ok().map(Request::GoToFound));
            Ok(())
        });
        self.grant(Request::Choose(picker, reply))
    }

    pub(super) fn go_to_found(&mut self, index: usize) -> Result<()> {
        let Some((_, places, last)) = &mut self.tab_mut()?.found else { return Ok(()) };
        *last = index;
        places.get(index).cloned().map_or(Ok(()), |place| self.edit_at(&place))
    }

    pub(super) fn go_to_failure(&mut self, mut place: Place) -> Result<()> {
        // A program's name lacks any suffix that its record's id has.
        let session = self.tab_mut()?.session.as_ref();
        let source = session.and_then(|session| {
            Workspace::new(session.files()).find(&place.address.full_file_name(), &place.address.id)
        });
        let Some(source) = source else {
            fail!(NotFound, "The source {} is not in this account.", place.address.title())
        };
        place.address = source.address.clone();
        self.edit_at(&place)?;
        self.message = Some(Message { text: place.shown_text(), is_error: true });
        Ok(())
    }

    fn edit_at(&mut self, place: &Place) -> Result<()> {
        self.show(Page::Editor)?;
        self.with_view(|view, context| {
            (view as &mut dyn std::any::Any)
                .downcast_mut::<Editor>()
                .map_or(Ok(()), |editor| editor.jump(place, context))
        })
    }
}
