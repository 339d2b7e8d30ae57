//! Saves and compiles, says what that means for the rest of the account, and looks back at earlier versions.

use super::Editor;
use crate::analysis::{Address, Consequences};
use crate::ed::versions::difference;
use crate::error::{Result, fail};
use crate::tcl::verbs::workbench::catalog_sentence;
use crate::ui::background::run_quietly;
use crate::ui::view::{Context, Request};
use crate::ui::views::time_ago;
use crate::ui::widgets::{Dialog, Picker, count_of};
use crate::value::display::visible;
use crate::value::{FM, dynamic};

type Then = fn(&mut Editor, &mut Context) -> Result<()>;

impl Editor {
    /// Saves, compiles if it is a program, and goes on with `then` if all is well.
    pub(super) fn save(&mut self, context: &mut Context, then: Then) -> Result<()> {
        let document = self.document()?;
        document.finish_entry()?;
        if !document.was_changed_elsewhere()? {
            return self.write(context, then);
        }
        let question = format!("{} was changed by something else since it was opened.", document.address.title());
        let dialog = Dialog::choice("Conflict", question, &[("o", "overwrite that"), ("l", "load that instead")]);
        context.ask(dialog, move |editor: &mut Editor, answer, context| match answer {
            "o" => editor.write(context, then),
            _ => editor.document()?.reload(context.session()?),
        });
        Ok(())
    }

    fn write(&mut self, context: &mut Context, then: Then) -> Result<()> {
        let document = self.document()?;
        document.save(context.session()?)?;
        let address = document.address.clone();
        let title = address.title();
        if !document.is_analyzed() {
            context.say(format!("Saved {title}."));
            return then(self, context);
        }
        let (problems, consequences) =
            self.analyze(context, |workspace, unit, _, _| (workspace.problems(unit), workspace.consequences(unit)))?;
        let (document, consequences) = (self.document()?, consequences?);
        document.set_problems(problems?);
        if let Some(first) = document.problems.iter().position(|problem| problem.is_error) {
            document.go_to_problem(first);
            let errors = document.problems.iter().filter(|problem| problem.is_error).count();
            fail!(Invalid, "Saved {title}, but it has {}.", count_of(errors, "error"));
        }
        let is_program = document.language.is_basic() && consequences.users.is_empty() && !address.has_include_name();
        if is_program {
            document.compile(context.session()?)?;
        }
        let warnings = match document.problems.len() {
            0 => String::new(),
            count => format!(" It has {}.", count_of(count, "warning")),
        };
        let done = format!("Saved {}{title}.{warnings}", if is_program { "and compiled " } else { "" });
        let remarks = [Some(done), consequences.about_calls(), consequences.about_catalog()];
        context.say(remarks.into_iter().flatten().collect::<Vec<_>>().join(" "));
        let asked = context.requests.len();
        then(self, context)?;
        // A run that has been asked for comes first.
        if context.requests[asked..].iter().all(|request| !matches!(request, Request::Type(_))) {
            offer(&address, consequences, context);
        }
        Ok(())
    }

    pub(super) fn list_versions(&mut self, context: &mut Context) -> Result<()> {
        let document = self.document()?;
        document.finish_entry()?;
        let versions = document.versions();
        if versions.is_empty() {
            fail!(NotFound, "{} has no earlier versions.", document.address.title());
        }
        let row = |(number, time, lines): &(usize, Option<std::time::SystemTime>, Vec<u8>)| {
            let age =
                time.map_or("as it is filed".into(), |time| time_ago(time.elapsed().unwrap_or_default().as_secs()));
            (format!("Version {number}"), format!("{age:<16} {}", count_of(dynamic::count(lines, FM), "line")))
        };
        let picker = Picker::new("Versions", "show the difference", versions.iter().map(row).collect());
        context.choose(picker, move |editor: &mut Editor, index, context| {
            let (number, _, earlier) = versions[index].clone();
            let changes = difference(&earlier, editor.document()?.text.bytes());
            if changes.is_empty() {
                fail!(NotFound, "The text is the same as version {number}.");
            }
            let lines = changes.iter().map(|line| visible(line));
            let picker = Picker::of_lines(format!("Changes since version {number}"), "bring that version back", lines);
            context.choose(picker.colored_as_diff(), move |editor: &mut Editor, _, context| {
                editor.document()?.text.rewrite(&earlier);
                context.say(format!("Version {number} is back, but not saved yet. Ctrl-Z undoes this."));
                Ok(())
            });
            Ok(())
        });
        Ok(())
    }
}

/// Offers to compile an include's users, or else to refresh a cataloged copy.
fn offer(saved: &Address, consequences: Consequences, context: &mut Context) {
    if let Some(question) = consequences.about_users(saved) {
        let dialog = Dialog::choice("Include", question, &[("y", "compile them")]);
        context.ask_anywhere(dialog, move |_, context| {
            let session = context.session()?;
            let mut failed = Vec::new();
            for user in &consequences.users {
                failed.extend(run_quietly(session, &user.sentence("BASIC")).err().map(|_| user.title()));
            }
            if !failed.is_empty() {
                fail!(Invalid, "{} did not compile: {}.", count_of(failed.len(), "program"), failed.join(", "));
            }
            let workspace = crate::analysis::Workspace::new(session.files());
            let units = consequences.users.iter().filter_map(|user| workspace.find(&user.file, &user.id));
            let stale = Consequences {
                stale: units.flat_map(|unit| workspace.stale_copies(&unit)).collect(),
                ..Consequences::default()
            };
            drop(workspace);
            let compiled = count_of(consequences.users.len(), "program");
            context.say(format!("Compiled {compiled}. {}", stale.about_catalog().unwrap_or_default()));
            Ok(())
        });
    } else if let Some(question) = consequences.about_catalog() {
        let sentences: Vec<_> = consequences.stale.iter().map(|name| catalog_sentence(saved, name)).collect();
        context.ask_anywhere(Dialog::choice("Catalog", question, &[("y", "catalog it now")]), move |_, context| {
            sentences.iter().try_for_each(|sentence| run_quietly(context.session()?, sentence))?;
            context.say("The catalog is up to date.");
            Ok(())
        });
    }
}
