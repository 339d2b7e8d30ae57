//! Finds a name's item: in the file's dictionary, else among those that uvsh supplies.

use std::rc::Rc;

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::field::{Field, Source, kind_of, location_of};
use crate::account::files::Part;
use crate::error::Result;
use crate::session::Session;
use crate::source;
use crate::store::File;
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

/// Names and items, with `|` for the field mark.
type Supplied = &'static [(&'static str, &'static str)];

/// What describes a dictionary's own items.
const ITEM_FIELDS: Supplied = &[
    ("@ID", "D|0||Name|12L|S"),
    ("@", "PH|TYPE LOC CONV NAME FORMAT SM ASSOC BY TYPE BY LOCATION"),
    ("@PICK", "PH|D/CODE A/AMC S/NAME V/CONV V/CORR V/TYP V/MAX BY D/CODE BY A/AMC"),
    ("TYPE", "A|1|Type|||||G0 1|L|4"),
    ("CODE", "A|1|Type|||||G0 1|L|4"),
    ("LOC", "D|2||Definition|20T|S"),
    ("FIELD.NAME", "D|0||Name|12L|S"),
    ("FIELD.NO", "D|2||Field|5R|S"),
    ("FIELD.DEF", "D|2||Definition|20T|S"),
    ("LOCATION", "D|2||Field|5R|S"),
    ("CONV", "D|3||Conv|7L|S"),
    ("NAME", "D|4||Heading|13T|S"),
    ("FORMAT", "D|5||Format|6L|S"),
    ("SM", "D|6||S/M|3L|S"),
    ("ASSOC", "D|7||Assoc|7L|S"),
    ("D/CODE", "A|1|Type|||||G0 1|L|4"),
    ("A/AMC", "D|2||Field|5R|S"),
    ("S/NAME", "D|3||Heading|13T|S"),
    ("V/STRUC", "D|4||Structure|9L|S"),
    ("V/CONV", "D|7||Conv|9L|S"),
    ("V/CORR", "D|8||Correlative|20L|S"),
    ("V/TYP", "D|9||Just|4L|S"),
    ("V/MAX", "D|10||Width|5R|S"),
];

const VOC_FIELDS: Supplied =
    &[("NAME", "D|0||Name|20L|S"), ("TYPE", "A|1|Type|||||G0 1|L|4"), ("DESC", "A|1|Description|||||G1 99|T|40")];

pub struct Dictionary {
    pub file: Option<File>,
    /// The name of the file that is described.
    pub subject: Vec<u8>,
    supplied: Supplied,
    fields: FxHashMap<Vec<u8>, Option<Rc<Field>>>,
}

impl Dictionary {
    /// The dictionary of a file, whose name may start with `DICT `.
    pub fn of(session: &Session, name: &[u8]) -> Result<Dictionary> {
        let (file, supplied): (Option<File>, Supplied) = match name {
            _ if name.starts_with(b"DICT ") => (session.files().find(Part::Data, b"DICT.DICT")?, ITEM_FIELDS),
            b"VOC" | b"MD" => (session.files().find(Part::Dictionary, name)?, VOC_FIELDS),
            _ => (session.files().find(Part::Dictionary, name)?, &[]),
        };
        Ok(Dictionary { supplied, ..Dictionary::in_file(file, name) })
    }

    pub fn in_file(file: Option<File>, subject: &[u8]) -> Dictionary {
        Dictionary { file, subject: subject.to_vec(), supplied: &[], fields: FxHashMap::default() }
    }

    pub fn item(&self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        if let Some(item) = self.file.as_ref().map(|file| file.read(name)).transpose()?.flatten() {
            return Ok(Some(source::clean(&item).0.into_owned()));
        }
        let supplied = self.supplied.iter().find(|(known, _)| known.as_bytes() == name);
        Ok(supplied.map(|(_, item)| item.as_bytes().replace("|", [FM])))
    }

    pub fn phrase(&self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(self.item(name)?.filter(|item| kind_of(item) == "PH").map(|item| words_of_phrase(&item)))
    }

    /// The words that stand for the columns when a sentence names none.
    pub fn default_phrase(&self, is_pick: bool, is_printing: bool) -> Result<Option<Vec<u8>>> {
        let choices: [(&[u8], bool); 3] = [(b"@LPTR", is_printing), (b"@PICK", is_pick), (b"@", true)];
        choices.iter().filter(|choice| choice.1).find_map(|(name, _)| self.phrase(name).transpose()).transpose()
    }

    pub fn field(&mut self, session: &mut Session, name: &[u8]) -> Result<Option<Rc<Field>>> {
        if let Some(known) = self.fields.get(name) {
            return Ok(known.clone());
        }
        let field = match self.item(name)? {
            Some(item) => Field::of_item(session, self.file.as_ref(), name, &item)?.map(Rc::new),
            None => None,
        };
        self.fields.insert(name.to_vec(), field.clone());
        Ok(field)
    }

    /// Gives a field a name for as long as this dictionary is in use.
    pub fn define(&mut self, field: Rc<Field>) {
        self.fields.insert(field.name.clone(), Some(field));
    }

    pub fn id_field(&mut self, session: &mut Session) -> Result<Rc<Field>> {
        let plain = Field::plain(&session.conversion_context(), b"@ID", Source::Stored(0));
        Ok(self.field(session, b"@ID")?.unwrap_or_else(|| Rc::new(Field { heading: self.subject.clone(), ..plain })))
    }

    pub fn names(&self) -> Result<Vec<Vec<u8>>> {
        let mut names = self.file.as_ref().map(File::ids).transpose()?.unwrap_or_default();
        names.extend(self.supplied.iter().map(|(name, _)| Vec::from(*name)));
        names.sort_unstable();
        Ok(names)
    }

    /// One field for each stored field that has a name, in the record's order.
    pub fn stored_fields(&mut self, session: &mut Session) -> Result<Vec<Rc<Field>>> {
        let mut found = Vec::new();
        for name in self.names()? {
            let item = self.item(&name)?.unwrap_or_default();
            let is_stored = match kind_of(&item) {
                "A" | "S" => dynamic::field(&item, 8).is_empty(),
                kind => kind == "D",
            };
            // Of synonyms, a word is a better name than F1.
            let is_numbered = name.last().is_some_and(u8::is_ascii_digit);
            found.extend(location_of(&item).filter(|at| is_stored && *at > 0).map(|at| (at, is_numbered, name)));
        }
        found.sort_unstable();
        found.dedup_by_key(|(location, ..)| *location);
        found.iter().filter_map(|(.., name)| self.field(session, name).transpose()).collect()
    }

    /// ` Did you mean X?`, or nothing.
    pub fn hint(&self, word: &[u8]) -> String {
        did_you_mean(&visible(word), self.names().unwrap_or_default().iter().map(|name| visible(name)))
    }
}

/// A phrase may go on over several fields, each but the last ending in `_`.
pub fn words_of_phrase(item: &[u8]) -> Vec<u8> {
    let mut words = Vec::new();
    for line in dynamic::fields(item).skip(1) {
        let continued = line.trim_ascii_end().strip_suffix(b"_");
        words.extend_from_slice(continued.unwrap_or(line));
        if continued.is_none() {
            break;
        }
        words.push(b' ');
    }
    words
}
