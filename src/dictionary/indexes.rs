//! Indexes on dictionary items: what one is made from, its keys, and mending those made under older rules.

use std::cell::{Cell, RefCell};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Definition as Meaning, Depth, Dictionary, Evaluator, Field, Item, Known, Record, Source, Workplaces};
use crate::account::files::Part;
use crate::conv::correlative::COUNT_FIELD;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::store::index::{self, Definition, Index, Occasion};
use crate::store::{File, distributed};
use crate::terminal::signals;
use crate::value::display::visible;

use rustc_hash::FxHashMap;

/// Raise this when the keys of an item change, and say in `is_doubtful` which items are concerned.
const RULES: u8 = 1;
const MOST_NESTED: usize = 16;

pub fn define(session: &mut Session, file: &File, dictionary: &File, name: &[u8]) -> Result<Definition> {
    let names = Dictionary::in_file(Some(dictionary.clone()), file.name().as_bytes());
    let Some(item) = names.item(name)? else {
        fail!(NotFound, "\"{}\" is not in {}.", visible(name), dictionary.name())
    };
    // An item that cannot be computed is refused, since every write to the file would then fail.
    let Some(field) = Field::unconverted(session, &names, name, &item)? else {
        fail!(Invalid, "\"{}\" does not define a field: an index needs a D, I, A or S item.", visible(name));
    };
    if matches!(field.source, Source::Correlative(..)) {
        Evaluator::nested(session, names).value(&field, Record::default())?;
    }
    let folder = file.identity().parent().unwrap_or(file.identity());
    Ok(Definition {
        name: name.to_vec(),
        dictionary: path_from(folder, dictionary.identity()),
        field: stored_number(&item),
        multivalued: field.depth != Depth::Single,
        right_justified: field.is_numeric,
        no_nulls: false,
        item: Item::without_object_code(item.text()),
        rules: RULES,
    })
}

/// The field that the store can take by itself.
fn stored_number(item: &Item) -> Option<usize> {
    if let Meaning::Stored(number @ ..COUNT_FIELD) = item.definition() { Some(number) } else { None }
}

/// A relative path, so that the account can be moved or restored elsewhere.
fn path_from(folder: &Path, target: &Path) -> PathBuf {
    let climbed =
        folder.ancestors().enumerate().find_map(|(ups, common)| Some((ups, target.strip_prefix(common).ok()?)));
    climbed.map_or_else(|| target.to_owned(), |(ups, rest)| Path::new(&"../".repeat(ups)).join(rest))
}

fn dictionary_of(session: &Session, file: &File, definition: &Definition) -> Result<File> {
    // CNAME renames a dictionary along with its file.
    let beside = session.store.open(&file.identity().with_file_name(&definition.dictionary));
    beside.or_else(|_| {
        // A part's index may have been made from the dictionary of its distributed file.
        for (whole, plan) in distributed::wholes_in(&session.account.path) {
            if plan.parts.iter().any(|part| whole.with_file_name(&part.path) == **file.identity())
                && let Some(names) =
                    session.files().find(Part::Dictionary, whole.file_name().unwrap_or_default().as_bytes())?
                && names.read(&definition.name)?.is_some()
            {
                return Ok(names);
            }
        }
        session.files().open(Part::Dictionary, file.name().as_bytes())
    })
}

/// The index as BUILD.INDEX should fill it.
pub fn renewed(index: &Index) -> Index {
    let field = stored_number(&Item::new(&index.definition.item));
    Index { definition: Definition { rules: RULES, field, ..index.definition.clone() }, ..index.clone() }
}

/// Whether its keys may differ from what a query computes. Under rules 0, indexes had an evaluator of their own, which
/// misread correlatives and mixed up the dictionaries of TRANS.
pub fn is_doubtful(session: &mut Session, file: &File, index: &Index) -> bool {
    let definition = &index.definition;
    if definition.rules >= RULES || !index.is_built || definition.field.is_some_and(|number| number < COUNT_FIELD) {
        return false;
    }
    let dictionary = dictionary_of(session, file, definition).ok();
    let field = Known::field(session, dictionary.as_ref(), &definition.name, &definition.item);
    !field.is_ok_and(|(_, field)| matches!(&field.source, Source::Formula(formula) if !formula.uses_evaluator))
}

/// The index, built again if it is doubtful. Where that cannot be done, it counts as not built.
pub fn sound(session: &mut Session, file: &File, index: Index) -> Result<Index> {
    if !is_doubtful(session, file, &index) {
        return Ok(index);
    }
    let (name, renewed) = (visible(&index.definition.name), renewed(&index));
    let subject = format!("The index {name} of {} was built by an older uvsh, whose keys may be wrong.", file.name());
    match file.build_index(&renewed, &mut signals::check).map_err(crate::error::Error::from) {
        Ok(()) => {
            session.terminal.complain(format!("{subject} It has been built again."));
            Ok(renewed)
        }
        Err(error) if error.is_failure() => {
            session.terminal.complain(format!("{subject} It is not used until BUILD.INDEX has run. {error}"));
            Ok(Index { is_built: false, ..index })
        }
        Err(unwinding) => Err(unwinding),
    }
}

/// The built index whose keys are the field's values, in the order that the field sorts in.
pub fn on_field(session: &mut Session, file: &File, field: &Field) -> Result<Vec<Index>> {
    let holds_field = |Index { definition, .. }: &&Index| match (&field.source, definition.field) {
        (Source::Stored(COUNT_FIELD), _) => false,
        (Source::Stored(number), Some(indexed)) => indexed == *number,
        (_, Some(_)) => false,
        (source, None) => match (source, Item::new(&definition.item).definition()) {
            (Source::Stored(own), Meaning::Stored(its)) => *own == its,
            (Source::Correlative(own, _), Meaning::Correlative(its, codes)) => *own == its && codes == field.formula,
            (Source::Formula(_), Meaning::Formula(text)) => text == field.formula,
            _ => false,
        },
    };
    let mut found = Vec::new();
    for index in file.indexes()?.iter().filter(holds_field) {
        if index.definition.right_justified == field.is_numeric {
            found.extend(Some(sound(session, file, index.clone())?).filter(|index| index.is_built));
        }
    }
    Ok(found)
}

/// Computes the keys of I-descriptors and correlatives for the store.
pub struct Computer {
    workplaces: Rc<Workplaces>,
    /// By the file that each describes.
    dictionaries: RefCell<FxHashMap<Rc<Path>, File>>,
    depth: Cell<usize>,
}

impl Computer {
    pub fn new(workplaces: Rc<Workplaces>) -> Computer {
        Computer { workplaces, dictionaries: RefCell::default(), depth: Cell::new(0) }
    }

    fn compute(&self, session: &mut Session, file: &File, definition: &Definition, record: Record) -> Result<Vec<u8>> {
        let known = self.dictionaries.borrow().get(file.identity()).cloned();
        let names = match known {
            Some(names) => names,
            None => {
                let names = dictionary_of(session, file, definition)?;
                self.dictionaries.borrow_mut().insert(Rc::clone(file.identity()), names.clone());
                names
            }
        };
        let (dictionary, field) = Known::field(session, Some(&names), &definition.name, &definition.item)?;
        Ok(Evaluator::nested(session, dictionary).value(&field, record)?.into_owned())
    }
}

impl index::Evaluator for Computer {
    fn evaluate(
        &self,
        file: &File,
        definition: &Definition,
        id: &[u8],
        fields: &[u8],
        occasion: Occasion,
    ) -> Result<Vec<u8>> {
        let name = || visible(&definition.name);
        if self.depth.get() == MOST_NESTED {
            fail!(Invalid, "The index {} writes to its own file without end.", name());
        }
        self.depth.update(|depth| depth + 1);
        let key = self.workplaces.with(file, |session| {
            Known::of(session).indexing = Some((occasion, Rc::clone(file.identity())));
            let key = self.compute(session, file, definition, Record { id, fields });
            Known::of(session).indexing = None;
            key
        });
        self.depth.update(|depth| depth - 1);
        key.map_err(|error| error.at(format!("Cannot compute the index {} for \"{}\"", name(), visible(id))))
    }
}
