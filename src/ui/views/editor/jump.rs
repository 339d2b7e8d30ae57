//! Moves by meaning: to a line or a label, to a name's declaration or its uses, and back.

use super::Editor;
use crate::analysis::symbols::Role;
use crate::analysis::{Place, Unit, Workspace};
use crate::error::{Result, fail};
use crate::ui::view::{Context, Request};
use crate::ui::widgets::Picker;
use crate::value::display::visible;

impl Editor {
    /// Asks the analysis about the cursor's line and column, with every open record as it stands.
    pub(super) fn analyze<T>(
        &mut self,
        context: &mut Context,
        ask: impl FnOnce(&Workspace, &Unit, usize, usize) -> T,
    ) -> Result<T> {
        let session = context.session()?;
        self.document()?.check_account(session)?;
        let mut workspace = Workspace::new(session.files());
        self.open_texts().into_iter().for_each(|(address, text)| workspace.overlay(address, text));
        let document = self.document()?;
        let line = document.text.line_at(document.text.cursor);
        Ok(ask(&workspace, &document.unit(), line, document.text.cursor - document.text.line_range(line).start))
    }

    /// A number is a line; with a colon after it, a label.
    pub(super) fn go_to(&mut self, place: &str, context: &mut Context) -> Result<()> {
        let (unit, name) = (self.document()?.unit(), place.trim().trim_end_matches(':').as_bytes());
        let label = || {
            unit.symbols().iter().find(|symbol| symbol.role == Role::Label && symbol.is(name)).map(|label| label.line)
        };
        match place.trim().parse::<usize>().ok().map(|number| number.saturating_sub(1)).or_else(label) {
            Some(line) => self.jump(&Place::at(unit.address, line), context),
            None => fail!(NotFound, "There is no label {}.", place.trim()),
        }
    }

    pub(super) fn list_labels(&mut self, context: &mut Context) -> Result<()> {
        let document = self.document()?;
        let (unit, here) = (document.unit(), document.text.line_at(document.text.cursor));
        let mut symbols = unit.symbols();
        symbols.retain(|symbol| matches!(symbol.role, Role::Label | Role::Routine { .. }));
        if symbols.is_empty() {
            fail!(NotFound, "This record has no labels.");
        }
        let lines: Vec<_> = symbols.iter().map(|symbol| symbol.line).collect();
        let rows =
            symbols.iter().map(|symbol| (format!("{:>5}", symbol.line + 1), visible(symbol.whole_line.trim_ascii())));
        let picker = Picker::new("Labels", "go there", rows.collect())
            .at(lines.partition_point(|line| *line <= here).saturating_sub(1));
        let address = unit.address.clone();
        context.choose(picker, move |editor: &mut Editor, index, context| {
            editor.jump(&Place::at(address, lines[index]), context)
        });
        Ok(())
    }

    /// Follows the name under the cursor, or else whatever the line refers to.
    pub(super) fn follow(&mut self, context: &mut Context) -> Result<()> {
        let found = self.analyze(context, |workspace, unit, line, column| {
            let is_elsewhere = |place: &Place| place.line != line || place.address != unit.address;
            workspace
                .definition(unit, line, column)
                .filter(is_elsewhere)
                .or_else(|| workspace.target_of_line(unit, line))
        })?;
        match (found, self.document()?.text.word()) {
            (Some(place), _) => self.jump(&place, context),
            (None, b"") => fail!(NotFound, "Put the cursor on a name, or on a line with GOSUB, CALL or $INCLUDE."),
            (None, word) => fail!(NotFound, "{} is declared nowhere else.", visible(word)),
        }
    }

    pub(super) fn list_uses(&mut self, context: &mut Context) -> Result<()> {
        let mut places =
            self.analyze(context, |workspace, unit, line, column| workspace.references(unit, line, column))??;
        places.dedup_by(|later, earlier| (later.line, &later.address) == (earlier.line, &earlier.address));
        if places.is_empty() {
            fail!(NotFound, "Put the cursor on the name of a variable, label, subroutine, file or field.");
        }
        context.request(Request::Found(format!("Uses of {}", visible(self.document()?.text.word())), places));
        Ok(())
    }

    /// Opens the place's record if need be, and remembers where the cursor was.
    pub fn jump(&mut self, place: &Place, context: &mut Context) -> Result<()> {
        let start = self.document().ok().map(|document| (document.address.clone(), document.text.cursor));
        self.open(place.address.clone(), context)?;
        self.trail.extend(start);
        self.document()?.reveal_line(place.line, place.columns.start);
        Ok(())
    }

    pub(super) fn go_back(&mut self, context: &mut Context) -> Result<()> {
        let Some((address, offset)) = self.trail.pop() else { fail!(NotFound, "There is no jump to go back from.") };
        self.open(address, context)?;
        self.document()?.reveal(offset);
        Ok(())
    }
}
