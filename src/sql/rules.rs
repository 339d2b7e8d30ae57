//! What the store keeps with a file for SQL: the definition of a table, and triggers. It is JSON, so a new field needs
//! a default, and one that changes what a write must do needs a new `VERSION`.

use serde::{Deserialize, Serialize};

use super::values::Type;
use crate::error::{Result, fail, failure};
use crate::store::File;
use crate::value::display::visible;

const VERSION: u32 = 1;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Rules {
    pub version: u32,
    pub table: Option<Table>,
    pub triggers: Vec<Trigger>,
    /// The columns of each UNIQUE index, by its name.
    pub unique_indexes: Vec<(String, Vec<String>)>,
    /// The tables that have a reference to this one.
    pub referrers: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Table {
    pub columns: Vec<Column>,
    /// With none, ids are generated.
    pub key: Vec<String>,
    pub associations: Vec<(String, Vec<String>)>,
    pub uniques: Vec<Vec<String>>,
    /// Each test's text, with its column if it was written beside one.
    pub checks: Vec<(Vec<u8>, Option<String>)>,
    pub references: Vec<Reference>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub declared: Declared,
    pub is_multivalued: bool,
    /// An expression's text.
    pub default: Option<Vec<u8>>,
    pub refuses_null: bool,
    pub refuses_empty: bool,
    pub is_row_unique: bool,
    /// What was given in place of the type's own conversion, heading and format.
    pub shown: [Option<String>; 3],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Declared {
    Integer,
    /// Its digits, and how many of them are decimals.
    Decimal(u8, u8),
    Float,
    Text(Option<u32>),
    Date,
    Time,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reference {
    pub columns: Vec<String>,
    pub table: String,
    /// The other table's columns.
    pub targets: Vec<String>,
    pub on_delete: Action,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    Refuse,
    Cascade,
    SetNull,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Event {
    Insert,
    Update,
    Delete,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trigger {
    pub name: String,
    pub is_before: bool,
    pub events: Vec<Event>,
    pub subroutine: Vec<u8>,
}

impl Event {
    pub fn name(self) -> &'static str {
        ["INSERT", "UPDATE", "DELETE"][self as usize]
    }
}

impl Trigger {
    pub fn timing(&self) -> &'static str {
        if self.is_before { "BEFORE" } else { "AFTER" }
    }
}

impl Declared {
    pub fn kind(self) -> Type {
        match self {
            Declared::Integer | Declared::Float => Type::Number(0),
            Declared::Decimal(_, scale) => Type::Number(scale),
            Declared::Text(_) => Type::Text,
            Declared::Date => Type::Date,
            Declared::Time => Type::Time,
        }
    }

    pub fn spelling(self) -> String {
        match self {
            Declared::Integer => "INTEGER".into(),
            Declared::Decimal(digits, scale) => format!("DECIMAL({digits},{scale})"),
            Declared::Float => "FLOAT".into(),
            Declared::Text(length) => length.map_or("VARCHAR".into(), |length| format!("VARCHAR({length})")),
            Declared::Date => "DATE".into(),
            Declared::Time => "TIME".into(),
        }
    }

    /// The columns that it takes in a report. Longer text wraps.
    pub fn width(self) -> usize {
        match self {
            Declared::Decimal(digits, _) => usize::from(digits) + 2,
            Declared::Text(length) => length.map_or(20, |length| length.clamp(1, 25) as usize),
            Declared::Time => 8,
            Declared::Integer | Declared::Float | Declared::Date => 10,
        }
    }
}

impl Table {
    pub fn column(&self, name: &[u8]) -> Option<&Column> {
        self.columns.iter().find(|column| column.name.as_bytes().eq_ignore_ascii_case(name))
    }

    /// The columns that are not in the key, with their fields' numbers.
    pub fn stored(&self) -> impl Iterator<Item = (usize, &Column)> {
        (1..).zip(self.columns.iter().filter(|column| !self.key.contains(&column.name)))
    }

    /// A column's field number; 0 for a part of the key.
    pub fn number_of(&self, name: &str) -> usize {
        self.stored().find(|(_, column)| column.name == name).map_or(0, |(number, _)| number)
    }
}

impl Rules {
    pub fn of(file: &File) -> Result<Rules> {
        file.rules()?.map_or_else(|| Ok(Rules::default()), |stored| Rules::parse(file, &stored))
    }

    pub fn parse(file: &File, stored: &[u8]) -> Result<Rules> {
        let damaged = |why| failure!(Damaged, "The triggers and constraints of {} are damaged: {why}.", file.name());
        let rules: Rules = serde_json::from_slice(stored).map_err(damaged)?;
        if rules.version > VERSION {
            fail!(Unsupported, "The triggers and constraints of {} need a newer uvsh.", file.name());
        }
        Ok(rules)
    }

    pub fn has_constraints(&self) -> bool {
        self.table.is_some() || !self.unique_indexes.is_empty() || !self.referrers.is_empty()
    }

    /// Every set of columns that no two rows may share.
    pub fn uniques(&self) -> impl Iterator<Item = &Vec<String>> {
        self.table.iter().flat_map(|table| &table.uniques).chain(self.unique_indexes.iter().map(|(_, columns)| columns))
    }

    /// For LIST.SICA.
    pub fn describe(&self) -> Vec<String> {
        let (table, mut lines) = (self.table.clone().unwrap_or_default(), Vec::new());
        for column in &table.columns {
            let default = column.default.as_ref().map_or(String::new(), |text| format!(" DEFAULT {}", visible(text)));
            let flags = [
                (column.is_multivalued, " MULTIVALUED"),
                (column.refuses_null, " NOT NULL"),
                (column.refuses_empty, " NOT EMPTY"),
                (column.is_row_unique, " ROWUNIQUE"),
            ];
            let flags: String = flags.into_iter().filter_map(|(is_on, words)| is_on.then_some(words)).collect();
            lines.push(format!("Column {} {}{default}{flags}", column.name, column.declared.spelling()));
        }
        lines.extend((!table.key.is_empty()).then(|| format!("PRIMARY KEY ({})", table.key.join(", "))));
        lines.extend(table.associations.iter().map(|(name, members)| format!("ASSOC {name} ({})", members.join(", "))));
        lines.extend(self.uniques().map(|columns| format!("UNIQUE ({})", columns.join(", "))));
        lines.extend(table.checks.iter().map(|(test, _)| format!("CHECK ({})", visible(test))));
        for Reference { columns, table, targets, on_delete } in &table.references {
            let action = ["", " ON DELETE CASCADE", " ON DELETE SET NULL"][*on_delete as usize];
            lines.push(format!(
                "FOREIGN KEY ({}) REFERENCES {table} ({}){action}",
                columns.join(", "),
                targets.join(", ")
            ));
        }
        for trigger in &self.triggers {
            let events = trigger.events.iter().map(|event| event.name()).collect::<Vec<_>>().join(" OR ");
            lines.push(format!("Trigger \"{}\" is enabled, and", trigger.name));
            lines.push(format!("   calls \"{}\" for row {} {events}", visible(&trigger.subroutine), trigger.timing()));
        }
        lines
    }

    pub fn save(mut self, file: &File) -> Result<()> {
        self.version = VERSION;
        let stored = serde_json::to_vec(&self).map_err(|why| failure!(Invalid, "{why}"))?;
        Ok(file.set_rules((self.has_constraints() || !self.triggers.is_empty()).then_some(&stored))?)
    }
}
