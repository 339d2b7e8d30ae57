//! What a login has opened and compiled for TRANS, ITYPE and CALCULATE, and which formulas it is running.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Dictionary, Field, Item, Kind};
use crate::account::files::Part;
use crate::error::{Result, failure};
use crate::session::Session;
use crate::session::state::{LanguageState, Owner};
use crate::store::File;
use crate::store::index::Occasion;
use crate::value::display::visible;

/// ITYPE is given only a record, so it looks for that record in the dictionaries that were opened last.
const DICTIONARIES_KEPT: usize = 16;

/// A field, with the dictionary that gives its names their meaning.
pub type Bound = (Rc<Dictionary>, Rc<Field>);

/// A dictionary, with its fields by the text of their items, so that a rewritten item is compiled again.
struct Compiled {
    dictionary: Rc<Dictionary>,
    fields: FxHashMap<Vec<u8>, Rc<Field>>,
}

#[derive(Default)]
pub struct Known {
    /// The latest first. They last for the login, since a file variable in named COMMON does.
    opened: Vec<File>,
    /// The dictionary of each formula that is running, innermost last.
    pub running: Vec<Rc<Dictionary>>,
    /// Why a key is being computed, and for which file.
    pub indexing: Option<(Occasion, Rc<Path>)>,
    /// The rest lasts for a command.
    pub files: FxHashMap<(Part, Vec<u8>), File>,
    compiled: Vec<Compiled>,
    /// By an item's text, the dictionary that it was last read from.
    origins: FxHashMap<Vec<u8>, Option<File>>,
}

fn is_same(one: Option<&File>, other: Option<&File>) -> bool {
    one.map(|file| file.path().as_os_str()) == other.map(|file| file.path().as_os_str())
}

impl LanguageState for Known {
    const OWNER: Owner = Owner::Dictionary;
    type Login = Known;
    type Account = ();
    type Command = ();
}

impl Known {
    pub fn of(session: &mut Session) -> &mut Known {
        &mut session.state::<Known>().login
    }

    pub fn forget(&mut self) {
        self.files.clear();
        self.compiled.clear();
        self.origins.clear();
    }

    pub fn note_opened(&mut self, dictionary: &File) {
        self.opened.retain(|known| known.path() != dictionary.path());
        self.opened.insert(0, dictionary.clone());
        self.opened.truncate(DICTIONARIES_KEPT);
    }

    /// Two dictionaries may hold the same text, and mean different things by it.
    pub fn note_read(&mut self, dictionary: &File, record: &[u8]) {
        if matches!(Kind::of(record), Kind::Formula | Kind::Attribute)
            && self.opened.iter().any(|known| is_same(Some(known), Some(dictionary)))
        {
            self.origins.insert(record.to_vec(), Some(dictionary.clone()));
        }
    }

    /// The dictionary that a program had this item from, as far as can be told.
    pub fn origin_of(&mut self, item: &[u8]) -> Result<Option<File>> {
        if let Some(known) = self.origins.get(item) {
            return Ok(known.clone());
        }
        let mut origin = self.opened.first();
        for dictionary in &self.opened {
            let mut holds_it = false;
            dictionary.scan(&mut |_, record| {
                holds_it = record == item;
                !holds_it
            })?;
            if holds_it {
                origin = Some(dictionary);
                break;
            }
        }
        self.origins.insert(item.to_vec(), origin.cloned());
        Ok(origin.cloned())
    }

    /// The field that an item of this dictionary defines.
    pub fn field(session: &mut Session, file: Option<&File>, name: &[u8], item: &[u8]) -> Result<Bound> {
        let compiled = Known::of(session).compiled_for(file);
        let dictionary = Rc::clone(&compiled.dictionary);
        if let Some(field) = compiled.fields.get(item) {
            return Ok((dictionary, Rc::clone(field)));
        }
        let field = Field::unconverted(session, &dictionary, name, &Item::new(item))?;
        let field = Rc::new(
            field.ok_or_else(|| failure!(Invalid, "{} is neither a field nor an I-descriptor.", visible(name)))?,
        );
        Known::of(session).compiled_for(file).fields.insert(item.to_vec(), Rc::clone(&field));
        Ok((dictionary, field))
    }

    fn compiled_for(&mut self, file: Option<&File>) -> &mut Compiled {
        let known = self.compiled.iter().position(|known| is_same(known.dictionary.file.as_ref(), file));
        let at = known.unwrap_or_else(|| {
            let dictionary = Dictionary::in_file(file.cloned(), b"");
            self.compiled.push(Compiled { dictionary, fields: FxHashMap::default() });
            self.compiled.len() - 1
        });
        &mut self.compiled[at]
    }
}
