//! CREATE, ALTER and DROP.

mod tables;

use super::rules::{Rules, Trigger};
use super::syntax::tree::{Command, Name, Query, Statement};
use super::table::{Table, find_file, open_file};
use super::translate::{Purpose, Request, translate};
use super::views::View;
use super::{PREFIX, constraints, placed, problem};
use crate::account::files::Part;
use crate::dictionary::indexes;
use crate::error::{Error, ErrorKind, Result};
use crate::session::Session;
use crate::store::File;
use crate::store::index::Definition;
use crate::terminal::signals;
use crate::value::display::visible;

/// How many records are tested at a time against a new constraint.
const TESTED_TOGETHER: usize = 100_000;

struct Definer<'a> {
    session: &'a mut Session,
    text: &'a [u8],
}

/// Gives what to say.
pub fn run(session: &mut Session, statement: &Statement) -> Result<String> {
    session.store.forbid_in_transaction("CREATE, ALTER or DROP").map_err(|error| Error::from(error).at(PREFIX))?;
    let mut definer = Definer { session, text: &statement.text };
    match &statement.command {
        Command::CreateTable(name, table) => definer.create_table(name, table.clone()),
        Command::AlterTable(name, added) => definer.alter_table(name, added.clone()),
        Command::DropTable(name, cascades) => definer.drop_table(name, *cascades),
        Command::CreateView(name, columns, query, text) => definer.create_view(name, columns, query, text),
        Command::DropView(name, cascades) => definer.drop_view(name, *cascades),
        Command::CreateIndex { name, file, columns, is_unique } => {
            definer.create_index(name, file, columns, *is_unique)
        }
        Command::DropIndex(name) => definer.drop_index(name),
        Command::CreateTrigger(file, trigger) => definer.create_trigger(file, trigger),
        Command::DropTrigger(file, name) => definer.drop_trigger(file, name.as_ref()),
        Command::Select(_) | Command::Insert { .. } | Command::Update(..) | Command::Delete(_) => Ok(String::new()),
    }
}

impl Definer<'_> {
    fn refuse<T>(&self, kind: ErrorKind, name: &Name, why: impl Into<String>) -> Result<T> {
        Err(problem(kind, self.text, name.at, why))
    }

    fn open(&self, name: &Name) -> Result<(Vec<u8>, File)> {
        open_file(self.session, &name.text).map_err(|error| placed(error, self.text, name.at))
    }

    /// Fails unless every record keeps these rules.
    fn verify(&mut self, file: &File, rules: &Rules) -> Result<()> {
        for ids in file.ids()?.chunks(TESTED_TOGETHER) {
            let read = |id: &Vec<u8>| Ok((id.clone(), file.read(id)?.unwrap_or_default()));
            let records = ids.iter().map(read).collect::<Result<_>>()?;
            if let Some(fault) = constraints::first_fault(self.session, file, rules, &records, None)? {
                return Err(fault.error(file));
            }
        }
        Ok(())
    }

    fn create_view(&mut self, name: &Name, columns: &[Name], query: &Query, text: &[u8]) -> Result<String> {
        if self.session.voc.read(&name.text)?.is_some() {
            return self.refuse(
                ErrorKind::Exists,
                name,
                format!("\"{}\" is already in your VOC.", visible(&name.text)),
            );
        }
        let count = translate(self.session, query, Request::of(self.text, Purpose::Values))?.outputs.len();
        if !columns.is_empty() && columns.len() != count {
            return self.refuse(
                ErrorKind::ValueCount,
                name,
                format!("The view names {} columns, but its query gives {count}.", columns.len()),
            );
        }
        let columns = columns.iter().map(|column| column.text.clone()).collect();
        View { name: name.text.clone(), columns, query: text.to_vec() }.save(self.session)?;
        Ok(format!("View {} created.", visible(&name.text)))
    }

    /// The views that would stop working without this table or view. There must be none, unless it cascades.
    fn dependent_views(&mut self, name: &Name, cascades: bool) -> Result<Vec<Vec<u8>>> {
        let (mut names, mut next) = (vec![name.text.clone()], 0);
        while next < names.len() {
            for view in View::using(self.session, &names[next])? {
                if !cascades {
                    return self.refuse(
                        ErrorKind::Refused,
                        name,
                        format!("The view {} uses it. CASCADE drops that too.", visible(&view.name)),
                    );
                }
                if !names.contains(&view.name) {
                    names.push(view.name);
                }
            }
            next += 1;
        }
        Ok(names.split_off(1))
    }

    fn drop_view(&mut self, name: &Name, cascades: bool) -> Result<String> {
        let Some(view) = View::named(self.session, &name.text)? else {
            return self.refuse(ErrorKind::NoSuchFile, name, format!("\"{}\" is not a view.", visible(&name.text)));
        };
        for name in self.dependent_views(name, cascades)?.iter().chain([&view.name]) {
            self.session.voc.delete(name)?;
        }
        Ok(format!("View {} dropped.", visible(&view.name)))
    }

    fn add_index(&mut self, (file_name, file): (&[u8], &File), column: &[u8], name: &[u8]) -> Result<()> {
        let dictionary = self.session.files().open(Part::Dictionary, file_name)?;
        file.create_index(&Definition {
            name: name.to_vec(),
            ..indexes::define(self.session, file, &dictionary, column)?
        })?;
        let Some(index) = file.index(name)? else { return Ok(()) };
        Ok(file.build_index(&index, &mut signals::check).inspect_err(|_| _ = file.delete_index(&index))?)
    }

    /// The index is on the first column. The others count only towards UNIQUE.
    fn create_index(&mut self, name: &Name, file: &Name, columns: &[Name], is_unique: bool) -> Result<String> {
        let (file_name, opened) = self.open(file)?;
        let (table, mut names) = (Table::open(self.session, &file_name)?, Vec::new());
        for column in columns {
            match table.column(self.session, &column.text)? {
                Some(field) => names.push(visible(&field.name)),
                None => {
                    let why = format!(
                        "\"{}\" is not a column.{}",
                        visible(&column.text),
                        table.dictionary.hint(&column.text)
                    );
                    return self.refuse(ErrorKind::NoSuchColumn, column, why);
                }
            }
        }
        self.add_index((&file_name, &opened), names[0].as_bytes(), &name.text)
            .map_err(|error| placed(error, self.text, name.at))?;
        if is_unique {
            let mut rules = Rules::of(&opened)?;
            rules.unique_indexes.push((visible(&name.text), names));
            if let Err(error) = self.verify(&opened, &rules).and_then(|()| rules.save(&opened)) {
                opened.index(&name.text)?.iter().try_for_each(|index| opened.delete_index(index))?;
                return Err(error);
            }
        }
        Ok(format!("Index {} created.", visible(&name.text)))
    }

    fn drop_index(&mut self, name: &Name) -> Result<String> {
        for dot in (0..name.text.len()).filter(|at| name.text[*at] == b'.') {
            let Some((_, file)) = find_file(self.session, &name.text[..dot])? else { continue };
            let indexes = file.indexes()?;
            let Some(index) =
                indexes.iter().find(|index| index.definition.name.eq_ignore_ascii_case(&name.text[dot + 1..]))
            else {
                continue;
            };
            let (mut rules, own) = (Rules::of(&file)?, visible(&index.definition.name));
            if rules.unique_indexes.extract_if(.., |(unique, _)| *unique == own).count() > 0 {
                rules.save(&file)?;
            }
            file.delete_index(index)?;
            return Ok(format!("Index {own} dropped."));
        }
        self.refuse(
            ErrorKind::NotFound,
            name,
            format!("\"{}\" is not an index. Name one as table.index.", visible(&name.text)),
        )
    }

    fn create_trigger(&mut self, name: &Name, trigger: &Trigger) -> Result<String> {
        let (_, file) = self.open(name)?;
        let mut rules = Rules::of(&file)?;
        let clashes = |other: &&Trigger| {
            other.name == trigger.name
                || other.is_before == trigger.is_before
                    && other.events.iter().any(|event| trigger.events.contains(event))
        };
        if let Some(other) = rules.triggers.iter().find(clashes) {
            let why = format!(
                "{} has the trigger {} already. Each name, and each timing of an event, is used once.",
                file.name(),
                other.name
            );
            return self.refuse(ErrorKind::Exists, name, why);
        }
        if !self.session.has_subroutine(&trigger.subroutine)? {
            return self.refuse(
                ErrorKind::NoSubroutine,
                name,
                format!("The subroutine \"{}\" is not cataloged.", visible(&trigger.subroutine)),
            );
        }
        rules.triggers.push(trigger.clone());
        rules.save(&file).map_err(|error| placed(error, self.text, name.at))?;
        Ok(format!("Trigger {} created.", trigger.name))
    }

    fn drop_trigger(&mut self, name: &Name, trigger: Option<&Name>) -> Result<String> {
        let (_, file) = self.open(name)?;
        let mut rules = Rules::of(&file)?;
        let is_named =
            |own: &mut Trigger| trigger.is_none_or(|name| name.text.eq_ignore_ascii_case(own.name.as_bytes()));
        let count = rules.triggers.extract_if(.., is_named).count();
        match trigger {
            Some(trigger) if count == 0 => {
                return self.refuse(
                    ErrorKind::NotFound,
                    trigger,
                    format!("{} has no trigger {}.", file.name(), visible(&trigger.text)),
                );
            }
            _ if count > 0 => rules.save(&file)?,
            _ => {}
        }
        Ok(format!("{count} trigger{} dropped.", if count == 1 { "" } else { "s" }))
    }
}
