//! A file as a table: which columns it has, and which of its records a statement wants.

use std::rc::Rc;

use bstr::ByteSlice;

use super::rules::{self, Rules};
use super::values::{Datum, Type};
use crate::account::files::Part;
use crate::dictionary::{Depth, Dictionary, Evaluator, Field, Source};
use crate::error::Result;
use crate::retrieve::condition::Condition;
use crate::session::Session;
use crate::store::File;

pub const ROW_NUMBER: &[u8] = b"@ASSOC_ROW";

/// Ids with their records.
pub type Given = Rc<[(Vec<u8>, Vec<u8>)]>;

#[derive(Clone)]
pub enum Scope {
    WholeFile,
    Ids(Rc<[Vec<u8>]>),
    /// Records that need not be on file.
    Given(Given),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Number,
    Text,
    /// As people read it.
    Converted,
    Position,
}

pub struct Column {
    pub field: Rc<Field>,
    pub reading: Reading,
    /// Whether a row has one of its values, and not all.
    pub is_nested: bool,
}

/// The association of which each position is a row.
pub struct Nest {
    pub members: Vec<Rc<Field>>,
    /// As in `ORDERS_LINES`: it has no other columns but the key, and a record with no values has no row.
    pub is_table: bool,
}

pub struct Table {
    /// The file's.
    pub name: Vec<u8>,
    pub file: File,
    pub dictionary: Rc<Dictionary>,
    /// What CREATE TABLE said.
    pub declared: Option<rules::Table>,
    pub nest: Option<Nest>,
    pub scope: Scope,
    /// What the statement reads.
    pub columns: Vec<Column>,
    /// Every wanted record passes this, and others may too.
    pub condition: Option<Condition>,
    /// The values of which a wanted record's id is one.
    pub keys: Option<Vec<Datum>>,
}

fn words_of(phrase: &[u8]) -> impl Iterator<Item = &[u8]> {
    phrase.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// The name as typed, and then in either case.
pub fn spellings(name: &[u8]) -> Vec<Vec<u8>> {
    let mut all = vec![name.to_vec()];
    all.extend([name.to_ascii_uppercase(), name.to_ascii_lowercase()].into_iter().filter(|other| other != name));
    all
}

/// A file, with its name as the VOC spells it.
pub fn find_file(session: &Session, name: &[u8]) -> Result<Option<(Vec<u8>, File)>> {
    for spelling in spellings(name) {
        if let Some(file) = session.files().find(Part::Data, &spelling)? {
            return Ok(Some((spelling, file)));
        }
    }
    Ok(None)
}

pub fn open_file(session: &Session, name: &[u8]) -> Result<(Vec<u8>, File)> {
    find_file(session, name)?.map_or_else(|| Ok((name.to_vec(), session.files().open(Part::Data, name)?)), Ok)
}

impl Table {
    /// A file, or `file_association`.
    pub fn open(session: &mut Session, name: &[u8]) -> Result<Table> {
        if find_file(session, name)?.is_none() {
            for at in name.find_iter("_").collect::<Vec<_>>().into_iter().rev() {
                let Some(found) = find_file(session, &name[..at])? else { continue };
                let mut table = Table::of(session, found)?;
                if table.unnest(session, &name[at + 1..], true)? {
                    return Ok(table);
                }
            }
        }
        let found = open_file(session, name)?;
        Table::of(session, found)
    }

    fn of(session: &mut Session, (name, file): (Vec<u8>, File)) -> Result<Table> {
        let dictionary = Dictionary::of(session, &name)?;
        let dictionary = Evaluator::new(session, dictionary).dictionary;
        let (declared, scope) = (Rules::of(&file)?.table, Scope::WholeFile);
        Ok(Table {
            name,
            file,
            dictionary,
            declared,
            nest: None,
            scope,
            columns: Vec::new(),
            condition: None,
            keys: None,
        })
    }

    /// Makes a row of each position of an association, or of a column's. Says whether the name is either.
    pub fn unnest(&mut self, session: &mut Session, name: &[u8], is_table: bool) -> Result<bool> {
        let column = self.field(session, name)?;
        if column.as_ref().is_some_and(|column| column.depth == Depth::Single && is_table) {
            return Ok(false);
        }
        let associations = column.as_ref().map_or_else(|| spellings(name), |column| vec![column.association.clone()]);
        let mut names = Vec::new();
        for association in associations.iter().filter(|association| !association.is_empty()) {
            names.extend(words_of(&self.dictionary.phrase(association)?.unwrap_or_default()).map(Vec::from));
            let items = self.dictionary.items()?.into_iter();
            names.extend(items.filter(|(_, item)| item.association() == association).map(|(name, _)| name));
        }
        names.extend(column.map(|column| column.name.clone()));
        let mut members: Vec<Rc<Field>> = Vec::new();
        for name in names {
            let is_new = |field: &Rc<Field>| members.iter().all(|known| known.name != field.name);
            let member = self.dictionary.field(session, &name)?.filter(is_new);
            members.extend(member);
        }
        self.nest = (!members.is_empty()).then_some(Nest { members, is_table });
        Ok(self.nest.is_some())
    }

    pub fn is_nested(&self, field: &Field) -> bool {
        let is_same = |member: &Rc<Field>| match (&member.source, &field.source) {
            (Source::Stored(own), Source::Stored(its)) => own == its,
            _ => member.name == field.name,
        };
        self.nest.as_ref().is_some_and(|nest| nest.members.iter().any(is_same))
    }

    fn field(&self, session: &mut Session, name: &[u8]) -> Result<Option<Rc<Field>>> {
        if name.eq_ignore_ascii_case(b"@ID") {
            return self.dictionary.id_field(session).map(Some);
        }
        let declared = self.declared.iter().flat_map(|table| &table.columns).map(|column| column.name.as_bytes());
        let declared = declared.filter(|own| own.eq_ignore_ascii_case(name)).map(Vec::from);
        let mut names = spellings(name).into_iter().chain(declared);
        names.find_map(|name| self.dictionary.field(session, &name).transpose()).transpose()
    }

    /// The column of this name.
    pub fn column(&self, session: &mut Session, name: &[u8]) -> Result<Option<Rc<Field>>> {
        let Some(nest) = &self.nest else { return self.field(session, name) };
        if name.eq_ignore_ascii_case(ROW_NUMBER) {
            let plain = Field::plain(&session.conversion_context(), ROW_NUMBER, Source::Stored(usize::MAX));
            let mut field = Field { depth: Depth::Single, ..plain };
            crate::conv::Format::parse(&session.conversion_context(), b"10R")
                .into_iter()
                .for_each(|to| field.set_format(to));
            return Ok(Some(Rc::new(field)));
        }
        let is_key = |field: &Field| field.is_id() || self.key().contains(&field.name);
        Ok(self.field(session, name)?.filter(|field| !nest.is_table || self.is_nested(field) || is_key(field)))
    }

    /// The names of the columns that make the id.
    pub fn key(&self) -> Vec<Vec<u8>> {
        match self.declared.as_ref().filter(|table| !table.key.is_empty()) {
            Some(table) => table.key.iter().map(|name| name.clone().into_bytes()).collect(),
            None => vec![b"@ID".to_vec()],
        }
    }

    /// What `*` stands for, with `phrase` as @SELECT; or with @INSERT, the columns of an INSERT that names none.
    pub fn usual_columns(&self, session: &mut Session, phrase: &[u8]) -> Result<Vec<Vec<u8>>> {
        let is_select = phrase == b"@SELECT";
        if let Some(Nest { members, is_table: true }) = &self.nest {
            let members = members.iter().filter(|member| is_select || matches!(member.source, Source::Stored(_)));
            let names = self.key().into_iter().chain(members.map(|member| member.name.clone()));
            return Ok(names.chain(is_select.then(|| ROW_NUMBER.to_vec())).collect());
        }
        Ok(match (self.dictionary.phrase(phrase)?, &self.declared) {
            (Some(words), _) => self.columns_among(session, &words, 0)?,
            (None, Some(table)) => table.columns.iter().map(|column| column.name.clone().into_bytes()).collect(),
            (None, None) if is_select => {
                let words = self.dictionary.phrase(b"@")?.unwrap_or_default();
                let shows_id = !words_of(&words).any(|word| matches!(word, b"ID.SUP" | b"ID-SUPP" | b"@ID"));
                let id = shows_id.then(|| b"@ID".to_vec());
                id.into_iter().chain(self.columns_among(session, &words, 0)?).collect()
            }
            (None, None) => Vec::new(),
        })
    }

    /// The columns that a phrase of RetrieVe's shows. Its keywords and sort keys are passed over.
    fn columns_among(&self, session: &mut Session, phrase: &[u8], depth: usize) -> Result<Vec<Vec<u8>>> {
        const DEEPEST: usize = 4;
        let (mut names, mut is_operand) = (Vec::new(), false);
        for word in words_of(phrase) {
            if !is_operand && self.field(session, word)?.is_some() {
                names.push(word.to_vec());
            } else if let Some(inner) = self.dictionary.phrase(word)?.filter(|_| depth < DEEPEST) {
                names.extend(self.columns_among(session, &inner, depth + 1)?);
            }
            is_operand = matches!(word, b"BY" | b"WITH") || word.starts_with(b"BY.") || word.starts_with(b"BY-");
        }
        Ok(names)
    }

    /// The number under which SQLite reads the field this way.
    pub fn number_of(&mut self, field: &Rc<Field>, reading: Reading) -> usize {
        let reading = if field.name == ROW_NUMBER && self.nest.is_some() { Reading::Position } else { reading };
        let known = self.columns.iter().position(|known| known.field.name == field.name && known.reading == reading);
        known.unwrap_or_else(|| {
            self.columns.push(Column { field: Rc::clone(field), reading, is_nested: self.is_nested(field) });
            self.columns.len() - 1
        })
    }
}

/// The field as one whose tests and indexes follow SQL's order for its type.
pub fn as_typed(field: &Field) -> Rc<Field> {
    Rc::new(Field { is_numeric: Type::of(field).is_numeric(), ..field.clone() })
}
