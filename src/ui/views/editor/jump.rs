//! Goes to a line or label, follows a GOSUB, $INCLUDE or CALL to what it names, and comes back.

use bstr::ByteSlice;

use super::Editor;
use super::document::Document;
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::ui::syntax::{is_word_byte, label_of};
use crate::ui::view::{Address, Context};
use crate::value::display::visible;

impl Editor {
    /// A number is a line; with a colon after it, a label.
    pub(super) fn go_to(&mut self, place: &str, _: &mut Context) -> Result<()> {
        let document = self.document()?;
        let number = place.trim().parse::<usize>().ok().map(|number| number.saturating_sub(1));
        match number.or_else(|| document.line_of_label(place.trim().trim_end_matches(':').as_bytes())) {
            Some(line) => self.jump_to_line(line),
            None => fail!(NotFound, "There is no label {}.", place.trim()),
        }
    }

    /// Follows the name under the cursor, or else whatever the line refers to.
    pub(super) fn follow(&mut self, context: &mut Context) -> Result<()> {
        let document = self.document()?;
        let line = document.text.line(document.text.position().0);
        let is_gap = |byte: &u8| !is_word_byte(*byte) && !b"-/&".contains(byte);
        let words: Vec<&[u8]> = line.split(is_gap).filter(|word| !word.is_empty()).collect();
        let after = |keywords: &[&str]| -> &[&[u8]] {
            let is_keyword =
                |word: &&[u8]| keywords.iter().any(|keyword| word.eq_ignore_ascii_case(keyword.as_bytes()));
            words.iter().rposition(is_keyword).map_or(&[], |at| &words[at + 1..])
        };
        let labels =
            std::iter::once(document.text.word()).chain(after(&["GOSUB", "GOTO", "GO", "TO"]).first().copied());
        if let Some(line) = labels.into_iter().find_map(|label| document.line_of_label(label)) {
            return self.jump_to_line(line);
        }
        let (file, id): (&[u8], &[u8]) = match (
            after(&["$INCLUDE", "INCLUDE", "$INSERT", "%INCLUDE", "CHAIN", "RUN"]),
            after(&["CALL", "DEFFUN"]),
        ) {
            ([file, id, ..], _) => (file, id),
            ([id], _) | (_, [id, ..]) => (&document.address.file, id),
            _ => (&document.address.file, document.text.word()),
        };
        let target = locate(context.session()?, file, id)?;
        let start = (document.address.clone(), document.text.cursor);
        self.open(target, context)?;
        self.trail.push(start);
        Ok(())
    }

    pub(super) fn go_back(&mut self, context: &mut Context) -> Result<()> {
        let Some((address, offset)) = self.trail.pop() else { fail!(NotFound, "There is no jump to go back from.") };
        self.open(address, context)?;
        self.document()?.reveal(offset);
        Ok(())
    }

    fn jump_to_line(&mut self, line: usize) -> Result<()> {
        let document = self.document()?;
        let start = (document.address.clone(), document.text.cursor);
        document.reveal(document.text.offset_at(line, 0));
        self.trail.push(start);
        Ok(())
    }
}

impl Document {
    fn line_of_label(&self, label: &[u8]) -> Option<usize> {
        let is_there = |line: &usize| {
            label_of(self.text.line(*line), self.language).is_some_and(|found| found.eq_ignore_ascii_case(label))
        };
        (0..self.text.line_count()).find(is_there)
    }
}

/// Looks in `file`, then in every file whose name says that it holds programs, then in the VOC.
fn locate(session: &Session, file: &[u8], id: &[u8]) -> Result<Address> {
    if id.is_empty() {
        fail!(Invalid, "Put the cursor on a label, or on a line with GOSUB, CALL or $INCLUDE.");
    }
    let program_files =
        session.files().names()?.into_iter().filter(|name| name.contains_str("BP") && !name.ends_with(b".O"));
    for name in std::iter::once(file.to_vec()).chain(program_files).chain([b"VOC".to_vec()]) {
        if let Ok(Some(file)) = session.files().find(Part::Data, &name)
            && let Some((id, record)) = crate::catalog::read_source(&file, id)?
            && (name != b"VOC" || record.starts_with(b"P"))
        {
            return Ok(Address { part: Part::Data, file: name, id });
        }
    }
    fail!(NotFound, "There is no label, include or program named {}.", visible(id))
}
