//! A table is a hashed file with an item for each column, and rules that hold its definition.

use super::Definer;
use crate::account::files::Part;
use crate::conv::{Conversion, Format};
use crate::dictionary::Item;
use crate::error::{ErrorKind, Result};
use crate::sql::constraints;
use crate::sql::rules::{Column, Declared, Rules, Table};
use crate::sql::syntax::parse;
use crate::sql::syntax::tree::Name;
use crate::sql::table::find_file;
use crate::sql::{changes, placed, quoted};
use crate::store::{File, FileType};
use crate::value::display::visible;

fn item_of(table: &Table, column: &Column) -> Item {
    let [conversion, heading, format] = column.shown.clone();
    let usual_conversion = match column.declared {
        Declared::Integer | Declared::Decimal(_, 0) => "MD0".into(),
        other => other.kind().conversion(),
    };
    let side = if matches!(column.declared, Declared::Text(_)) { 'T' } else { 'R' };
    let format = format.unwrap_or_else(|| format!("{}{side}", column.declared.width()));
    let (kind, definition) = match table.key.iter().position(|part| *part == column.name) {
        Some(part) if table.key.len() > 1 => ("I", format!("FIELD(@ID, @TM, {})", part + 1)),
        _ => ("D", table.number_of(&column.name).to_string()),
    };
    let association =
        table.associations.iter().find(|(_, members)| members.contains(&column.name)).map_or("", |(name, _)| name);
    let (conversion, heading) = (conversion.unwrap_or(usual_conversion), heading.unwrap_or_default());
    let depth = if column.is_multivalued { "M" } else { "S" };
    Item::of_parts([kind, &definition, &conversion, &heading, &format, depth, association].map(str::as_bytes))
}

/// The dictionary that describes a table, by name.
fn items_of(name: &str, table: &Table) -> Vec<(String, Item)> {
    let phrase = |words: String| Item::of_parts(["PH", &words, "", "", "", "", ""].map(str::as_bytes));
    let mut items: Vec<_> = table.columns.iter().map(|column| (column.name.clone(), item_of(table, column))).collect();
    items.extend(table.associations.iter().map(|(name, members)| (name.clone(), phrase(members.join(" ")))));
    items.push(("@".into(), phrase(table.stored().map(|(_, column)| &column.name[..]).collect::<Vec<_>>().join(" "))));
    if let [key] = &table.key[..]
        && let Some(column) = table.column(key.as_bytes())
    {
        let shown = [column.shown[0].clone(), Some(name.to_owned()), column.shown[2].clone()];
        items.push(("@ID".into(), item_of(table, &Column { shown, ..column.clone() })));
    }
    items
}

impl Definer<'_> {
    /// Spells every name as its column does, and fills in what the definition left to be understood.
    fn complete(&mut self, name: &Name, table: &mut Table) -> Result<()> {
        let (columns, context) = (table.clone(), self.session.conversion_context());
        for (at, Column { name: own, shown: [conversion, _, format], .. }) in table.columns.iter().enumerate() {
            if table.columns[..at].iter().any(|earlier| earlier.name.eq_ignore_ascii_case(own)) || own.starts_with('@')
            {
                return self.refuse(
                    ErrorKind::Exists,
                    name,
                    format!("The name {own} is in use, so no column can take it."),
                );
            }
            let is_bad = conversion
                .as_ref()
                .is_some_and(|code| !code.is_empty() && Conversion::cached(&context, code.as_bytes()).is_none());
            if is_bad || format.as_ref().is_some_and(|format| Format::parse(&context, format.as_bytes()).is_none()) {
                return self.refuse(
                    ErrorKind::Syntax,
                    name,
                    format!("The conversion or the format of {own} is not valid."),
                );
            }
        }
        let lists = [&mut table.key]
            .into_iter()
            .chain(&mut table.uniques)
            .chain(table.associations.iter_mut().map(|(_, members)| members));
        for listed in lists.chain(table.references.iter_mut().map(|reference| &mut reference.columns)).flatten() {
            match columns.column(listed.as_bytes()) {
                Some(column) => listed.clone_from(&column.name),
                None => {
                    return self.refuse(
                        ErrorKind::NoSuchColumn,
                        name,
                        format!("\"{listed}\" is not one of its columns."),
                    );
                }
            }
        }
        let is_multivalued =
            |name: &String| columns.column(name.as_bytes()).is_some_and(|column| column.is_multivalued);
        let is_misfit = |(name, members): &(String, Vec<String>)| {
            !members.iter().all(is_multivalued) || columns.column(name.as_bytes()).is_some()
        };
        if table.key.iter().any(is_multivalued) || table.associations.iter().any(is_misfit) {
            let why = "A key is single-valued. An association has a name of its own, and its columns are MULTIVALUED.";
            return self.refuse(ErrorKind::Syntax, name, why);
        }
        let own = table.clone();
        for reference in &mut table.references {
            let other = match reference.table.as_bytes().eq_ignore_ascii_case(&name.text) {
                true => Some((name.text.clone(), own.clone())),
                false => {
                    let (found, file) = self.open(&Name { text: reference.table.clone().into_bytes(), at: name.at })?;
                    Rules::of(&file)?.table.map(|table| (found, table))
                }
            };
            let Some((other_name, other)) = other else {
                return self.refuse(
                    ErrorKind::Refused,
                    name,
                    format!("{} is a file, and only a table can be referred to.", reference.table),
                );
            };
            let spelled = |target: &String| {
                other.column(target.as_bytes()).map_or_else(String::new, |column| column.name.clone())
            };
            reference.targets = if reference.targets.is_empty() {
                other.key.clone()
            } else {
                reference.targets.iter().map(spelled).collect()
            };
            reference.table = visible(&other_name);
            if reference.targets.len() != reference.columns.len()
                || reference.targets != other.key && !other.uniques.contains(&reference.targets)
            {
                let why = format!(
                    "{} must refer to the key of {}, or to UNIQUE columns.",
                    reference.columns.join(", "),
                    reference.table
                );
                return self.refuse(ErrorKind::Syntax, name, why);
            }
        }
        Ok(())
    }

    /// Indexes the columns that constraints look up, tells other tables of references to them, and stores the rules.
    fn establish(&mut self, name: &[u8], file: &File, mut rules: Rules) -> Result<()> {
        let (table, own) = (rules.table.clone().unwrap_or_default(), visible(name));
        for columns in table.uniques.iter().chain(table.references.iter().map(|reference| &reference.columns)) {
            if table.key != columns[..1] && file.index(columns[0].as_bytes())?.is_none() {
                self.add_index((name, file), columns[0].as_bytes(), columns[0].as_bytes())?;
            }
        }
        for reference in &table.references {
            let other = self.session.files().open(Part::Data, reference.table.as_bytes())?;
            let mut its = Rules::of(&other)?;
            if reference.table == own && !rules.referrers.contains(&own) {
                rules.referrers.push(own.clone());
            } else if reference.table != own && !its.referrers.contains(&own) {
                its.referrers.push(own.clone());
                its.save(&other)?;
            }
        }
        rules.save(file)
    }

    pub(super) fn create_table(&mut self, name: &Name, mut table: Table) -> Result<String> {
        if table.columns.is_empty() {
            return self.refuse(ErrorKind::Syntax, name, "A table needs a column.");
        }
        self.complete(name, &mut table)?;
        let file = self
            .session
            .files()
            .create(&name.text, FileType::DYNAMIC)
            .map_err(|error| placed(error, self.text, name.at))?;
        match self.describe(&name.text, &file, table) {
            Ok(()) => Ok(format!("Table {} created.", visible(&name.text))),
            Err(error) => self.remove(&name.text, &file).and(Err(error)),
        }
    }

    fn describe(&mut self, name: &[u8], file: &File, table: Table) -> Result<()> {
        let dictionary = self.session.files().open(Part::Dictionary, name)?;
        for (id, item) in items_of(&visible(name), &table) {
            dictionary.write(id.as_bytes(), item.text())?;
        }
        let rules = Rules { table: Some(table), ..Rules::default() };
        // With no records, this only shows whether each CHECK makes sense.
        constraints::first_fault(self.session, file, &rules, &Default::default(), None)?;
        self.establish(name, file, rules)
    }

    fn open_table(&mut self, name: &Name) -> Result<(Vec<u8>, File, Rules, Table)> {
        let (found, file) = self.open(name)?;
        let rules = Rules::of(&file)?;
        match rules.table.clone() {
            Some(table) => Ok((found, file, rules, table)),
            None => self.refuse(
                ErrorKind::Refused,
                name,
                format!("{} is a file that CREATE TABLE did not make.", visible(&found)),
            ),
        }
    }

    pub(super) fn alter_table(&mut self, name: &Name, added: Table) -> Result<String> {
        let (found, file, mut rules, old) = self.open_table(name)?;
        if !added.key.is_empty() {
            return self.refuse(ErrorKind::Unsupported, name, "The key is the record id, so it cannot be changed.");
        }
        let (mut table, own) = (old.clone(), visible(&found));
        let defaulted: Vec<_> =
            added.columns.iter().filter_map(|column| Some((quoted(&column.name), column.default.clone()?))).collect();
        table.columns.extend(added.columns);
        table.associations.extend(added.associations);
        table.uniques.extend(added.uniques);
        table.checks.extend(added.checks);
        table.references.extend(added.references);
        self.complete(&Name { text: found.clone(), at: name.at }, &mut table)?;
        let (dictionary, before) = (self.session.files().open(Part::Dictionary, &found)?, items_of(&own, &old));
        let changed: Vec<_> = items_of(&own, &table).into_iter().filter(|item| !before.contains(item)).collect();
        rules.table = Some(table);
        file.store().clone().atomically(|| {
            for (id, item) in &changed {
                if !before.iter().any(|(known, _)| known == id) && dictionary.read(id.as_bytes())?.is_some() {
                    return self.refuse(ErrorKind::Exists, name, format!("{id} is in its dictionary already."));
                }
                dictionary.put(id.as_bytes(), Some(item.text()), crate::store::PATIENCE)?;
            }
            for (column, default) in defaulted {
                let statement = [format!("UPDATE {} SET {column} = ", quoted(&own)).into_bytes(), default].concat();
                changes::run(self.session, &parse(&statement)?, &[])?;
            }
            constraints::first_fault(self.session, &file, &rules, &Default::default(), None)?;
            self.verify(&file, &rules)
        })?;
        self.establish(&found, &file, rules).map(|()| format!("Table {own} altered."))
    }

    fn remove(&mut self, name: &[u8], file: &File) -> Result<()> {
        let dictionary = self.session.files().find(Part::Dictionary, name)?;
        [file].into_iter().chain(&dictionary).try_for_each(|part| self.session.store.remove(part.path()))?;
        Ok(self.session.voc.delete(name).map(drop)?)
    }

    pub(super) fn drop_table(&mut self, name: &Name, cascades: bool) -> Result<String> {
        let (found, file, rules, _) = self.open_table(name)?;
        let (views, own, mut referrers) = (self.dependent_views(name, cascades)?, visible(&found), Vec::new());
        for referrer in rules.referrers.iter().filter(|referrer| **referrer != own) {
            let Some((_, other)) = find_file(self.session, referrer.as_bytes())? else { continue };
            let mut its = Rules::of(&other)?;
            if its
                .table
                .as_mut()
                .is_some_and(|table| table.references.extract_if(.., |reference| reference.table == own).count() > 0)
            {
                if !cascades {
                    return self.refuse(
                        ErrorKind::Refused,
                        name,
                        format!("{referrer} refers to it. CASCADE drops that reference."),
                    );
                }
                referrers.push((other, its));
            }
        }
        self.remove(&found, &file).map_err(|error| placed(error, self.text, name.at))?;
        referrers.into_iter().try_for_each(|(other, its)| its.save(&other))?;
        views.iter().try_for_each(|view| self.session.voc.delete(view).map(drop))?;
        Ok(format!("Table {own} dropped."))
    }
}
