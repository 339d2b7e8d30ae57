//! Finds a name's item: in the file's dictionary, else among those that uvsh supplies.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Definition, Field, Item, Kind, Source};
use crate::account::files::Part;
use crate::account::{system, voc};
use crate::error::Result;
use crate::session::Session;
use crate::store::File;
use crate::suggest::did_you_mean;
use crate::value::display::visible;

/// Each item is read and compiled once, so a dictionary is kept for one command at most.
pub struct Dictionary {
    pub file: Option<File>,
    /// The name of the file that is described.
    pub subject: Vec<u8>,
    supplied: system::Items,
    fields: RefCell<FxHashMap<Vec<u8>, Option<Rc<Field>>>>,
}

impl Dictionary {
    /// The dictionary of a file, whose name may start with `DICT `.
    pub fn of(session: &Session, name: &[u8]) -> Result<Rc<Dictionary>> {
        let (file, supplied): (_, system::Items) = match name {
            _ if name.starts_with(b"DICT ") => {
                // The stock DICT.DICT only repeats what is supplied.
                let own =
                    voc::is_stored(&session.voc, b"DICT.DICT").then(|| session.files().find(Part::Data, b"DICT.DICT"));
                (own.transpose()?.flatten(), system::DICTIONARY_OF_DICTIONARIES)
            }
            b"DICT.DICT" => (None, system::DICTIONARY_OF_DICTIONARIES),
            b"VOC" | b"MD" => (session.files().find(Part::Dictionary, name)?, system::VOC_DICTIONARY),
            _ => (session.files().find(Part::Dictionary, name)?, &[]),
        };
        Ok(Rc::new(Dictionary { file, subject: name.to_vec(), supplied, fields: RefCell::default() }))
    }

    pub fn in_file(file: Option<File>, subject: &[u8]) -> Rc<Dictionary> {
        Rc::new(Dictionary { file, subject: subject.to_vec(), supplied: &[], fields: RefCell::default() })
    }

    pub fn item(&self, name: &[u8]) -> Result<Option<Item>> {
        if let Some(record) = self.file.as_ref().map(|file| file.read(name)).transpose()?.flatten() {
            return Ok(Some(Item::new(&record)));
        }
        let supplied = self.supplied.iter().find(|(known, _)| known.as_bytes() == name);
        Ok(supplied.map(|(_, item)| Item::new(&system::record(item))))
    }

    /// Every item with its name, in the order of the names.
    pub fn items(&self) -> Result<Vec<(Vec<u8>, Item)>> {
        let named = |name: Vec<u8>| self.item(&name).map(|item| item.map(|item| (name, item))).transpose();
        self.names()?.into_iter().filter_map(named).collect()
    }

    pub fn phrase(&self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(self.item(name)?.filter(|item| item.kind == Kind::Phrase).map(|item| item.words()))
    }

    /// The words that stand for the columns when a sentence names none.
    pub fn default_phrase(&self, is_pick: bool, is_printing: bool) -> Result<Option<Vec<u8>>> {
        let choices: [(&[u8], bool); 3] = [(b"@LPTR", is_printing), (b"@PICK", is_pick), (b"@", true)];
        choices.iter().filter(|choice| choice.1).find_map(|(name, _)| self.phrase(name).transpose()).transpose()
    }

    pub fn field(&self, session: &mut Session, name: &[u8]) -> Result<Option<Rc<Field>>> {
        if let Some(known) = self.fields.borrow().get(name) {
            return Ok(known.clone());
        }
        let field = match self.item(name)? {
            Some(item) => Field::of_item(session, self, name, &item)?.map(Rc::new),
            None => None,
        };
        self.fields.borrow_mut().insert(name.to_vec(), field.clone());
        Ok(field)
    }

    /// Gives a field a name for as long as this dictionary is in use.
    pub fn define(&self, field: Rc<Field>) {
        self.fields.borrow_mut().insert(field.name.clone(), Some(field));
    }

    pub fn id_field(&self, session: &mut Session) -> Result<Rc<Field>> {
        let plain = Field::plain(&session.conversion_context(), b"@ID", Source::Stored(0));
        Ok(self.field(session, b"@ID")?.unwrap_or_else(|| Rc::new(Field { heading: self.subject.clone(), ..plain })))
    }

    pub fn names(&self) -> Result<Vec<Vec<u8>>> {
        let mut names = self.file.as_ref().map(File::ids).transpose()?.unwrap_or_default();
        names.extend(self.supplied.iter().map(|(name, _)| Vec::from(*name)));
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    /// The best name for each stored field that has one, by number. The id is 0.
    pub fn stored_names(&self) -> Result<Vec<(usize, Vec<u8>)>> {
        let stored = |(name, item): (Vec<u8>, Item)| match item.definition() {
            Definition::Stored(number) => Some((number, name)),
            _ => None,
        };
        let mut found: Vec<_> = self.items()?.into_iter().filter_map(stored).collect();
        // Of synonyms, a word is a better name than F1 or @ID.
        found.sort_by_key(|(number, name)| (*number, name.last().is_some_and(u8::is_ascii_digit) || name == b"@ID"));
        found.dedup_by_key(|(number, _)| *number);
        Ok(found)
    }

    /// One field for each stored field that has a name, in the record's order.
    pub fn stored_fields(&self, session: &mut Session) -> Result<Vec<Rc<Field>>> {
        let named = self.stored_names()?.into_iter().filter(|(number, _)| *number > 0);
        named.filter_map(|(_, name)| self.field(session, &name).transpose()).collect()
    }

    /// ` Did you mean X?`, or nothing.
    pub fn hint(&self, word: &[u8]) -> String {
        did_you_mean(&visible(word), self.names().unwrap_or_default().iter().map(|name| visible(name)))
    }
}
