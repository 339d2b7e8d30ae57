//! Reads what an index needs from a dictionary item, and computes the keys of I-descriptors and correlatives.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::account::Account;
use crate::basic::formula::Formula;
use crate::conv::format::Justification;
use crate::conv::{Conversion, Format, Host, Status};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::session::conversions::Converter;
use crate::source;
use crate::store::File;
use crate::store::index::{Definition, Evaluator};
use crate::tcl::Tcl;
use crate::terminal::Terminal;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

// The fields of a dictionary item. A and S items have the last two in place of FORMAT and DEPTH.
const LOCATION: usize = 2;
const FORMAT: usize = 5;
const DEPTH: usize = 6;
const CORRELATIVE: usize = 8;
const JUSTIFICATION: usize = 9;
/// Later fields hold compiled code.
const KEPT_FIELDS: usize = 10;
const MOST_NESTED_NAMES: usize = 16;

fn kind(item: &[u8]) -> u8 {
    item.first().map_or(0, u8::to_ascii_uppercase)
}

fn correlative(item: &[u8]) -> &[u8] {
    if matches!(kind(item), b'A' | b'S') { dynamic::field(item, CORRELATIVE) } else { b"" }
}

fn location(item: &[u8]) -> Option<usize> {
    std::str::from_utf8(dynamic::field(item, LOCATION)).ok()?.trim().parse().ok()
}

/// The field number, expression or correlative that an item's value comes from.
pub fn source(item: &[u8]) -> &[u8] {
    if correlative(item).is_empty() { dynamic::field(item, LOCATION) } else { correlative(item) }
}

fn read_item(dictionary: &File, name: &[u8]) -> Result<Vec<u8>> {
    let Some(item) = dictionary.read(name)? else {
        fail!(NotFound, "\"{}\" is not in {}.", visible(name), dictionary.name())
    };
    Ok(dynamic::join(dynamic::fields(&source::clean(&item).0).take(KEPT_FIELDS), FM))
}

pub fn define(session: &mut Session, file: &File, dictionary: &File, name: &[u8]) -> Result<Definition> {
    let item = read_item(dictionary, name)?;
    let (is_pick_item, is_computed) = match kind(&item) {
        b'A' | b'S' if location(&item).is_some() => (true, !correlative(&item).is_empty()),
        b'D' if location(&item).is_some() => (false, false),
        b'I' | b'V' => (false, true),
        _ => fail!(Invalid, "\"{}\" does not define a field: an index needs a D, I, A or S item.", visible(name)),
    };
    let format = Format::parse(&session.conversion_context(), dynamic::field(&item, FORMAT));
    let folder = file.identity().parent().unwrap_or(file.identity());
    let definition = Definition {
        name: name.to_vec(),
        dictionary: path_from(folder, dictionary.identity()),
        field: location(&item).filter(|_| !is_computed),
        multivalued: is_pick_item || dynamic::field(&item, DEPTH).starts_with(b"M"),
        right_justified: if is_pick_item {
            dynamic::field(&item, JUSTIFICATION).starts_with(b"R")
        } else {
            format.is_some_and(|format| format.justification == Justification::Right)
        },
        no_nulls: false,
        item,
    };
    if is_computed {
        check(session, dictionary, &definition.item)?;
    }
    Ok(definition)
}

/// A relative path, so that the account can be moved or restored elsewhere.
fn path_from(folder: &Path, target: &Path) -> PathBuf {
    let climbed =
        folder.ancestors().enumerate().find_map(|(ups, common)| Some((ups, target.strip_prefix(common).ok()?)));
    climbed.map_or_else(|| target.to_owned(), |(ups, rest)| Path::new(&"../".repeat(ups)).join(rest))
}

/// Refuses an item that cannot be compiled, since every write to the file would then fail.
fn check(session: &mut Session, dictionary: &File, item: &[u8]) -> Result<()> {
    match kind(item) {
        b'I' | b'V' => Formula::of_item(session, Some(dictionary), b"The index", item).map(drop),
        _ => correlate(session, dictionary, item, b"", b"").map(drop),
    }
}

fn correlate(session: &mut Session, dictionary: &File, item: &[u8], id: &[u8], record: &[u8]) -> Result<Vec<u8>> {
    let mut converter = session.converter();
    (converter.id, converter.record) = (id, record);
    Fields { converter, dictionary, depth: 0 }.value_of(item)
}

/// A converter that also knows the dictionary's names, for `N(name)`.
struct Fields<'a> {
    converter: Converter<'a>,
    dictionary: &'a File,
    depth: usize,
}

impl Fields<'_> {
    fn value_of(&mut self, item: &[u8]) -> Result<Vec<u8>> {
        let (context, code) = (self.converter.context, correlative(item));
        let stored = self.field(location(item).unwrap_or(0));
        let mut value = Vec::new();
        match Conversion::cached(&context, code).map(|codes| codes.apply_to_field(&context, self, &stored, &mut value))
        {
            None | Some(Status::BadCode) => fail!(Refused, "The correlative \"{}\" cannot be computed.", visible(code)),
            _ => Ok(value),
        }
    }
}

impl Host for Fields<'_> {
    fn field(&mut self, number: usize) -> Vec<u8> {
        self.converter.field(number)
    }

    fn named_field(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        let item = read_item(self.dictionary, name).ok().filter(|_| self.depth < MOST_NESTED_NAMES)?;
        self.depth += 1;
        let value = self.value_of(&item).ok();
        self.depth -= 1;
        value
    }

    fn read(&mut self, file: &[u8], id: &[u8]) -> Result<Option<Vec<u8>>, String> {
        self.converter.read(file, id)
    }
}

/// A session with no terminal in a file's own account, so that a key is the same whoever writes the record.
struct Workplace {
    file: PathBuf,
    dictionary: File,
    session: Session,
    /// By dictionary item.
    formulas: FxHashMap<Vec<u8>, Formula>,
}

#[derive(Default)]
pub struct Computer {
    /// A workplace is taken out while it is used, since an I-descriptor may itself write to an indexed file.
    idle: RefCell<Vec<Workplace>>,
    depth: std::cell::Cell<usize>,
}

impl Workplace {
    fn open(file: &File, definition: &Definition) -> Result<Workplace> {
        let path: &Path = file.identity();
        let account = path
            .ancestors()
            .find(|folder| Account::is_at(folder))
            .ok_or_else(|| failure!(Invalid, "{} is in no account.", path.display()))?;
        let session = Session::log_in(Account::open(account)?, Terminal::detached(), &Tcl)?;
        // CNAME renames a dictionary along with its file.
        let dictionary = session
            .store
            .open(&path.with_file_name(&definition.dictionary))
            .or_else(|_| session.files().open(crate::account::files::Part::Dictionary, file.name().as_bytes()))?;
        Ok(Workplace { file: path.to_owned(), dictionary, session, formulas: FxHashMap::default() })
    }

    fn compute(&mut self, definition: &Definition, id: &[u8], record: &[u8]) -> Result<Vec<u8>> {
        let Definition { name, item, .. } = definition;
        if !matches!(kind(item), b'I' | b'V') {
            return correlate(&mut self.session, &self.dictionary, item, id, record);
        }
        if !self.formulas.contains_key(item) {
            self.formulas.insert(item.clone(), Formula::of_item(&self.session, Some(&self.dictionary), name, item)?);
        }
        self.formulas[item].evaluate(&mut self.session, id, record)
    }
}

impl Evaluator for Computer {
    fn evaluate(&self, file: &File, definition: &Definition, id: &[u8], record: &[u8]) -> Result<Vec<u8>> {
        if self.depth.get() == MOST_NESTED_NAMES {
            fail!(Invalid, "The index {} writes to its own file without end.", visible(&definition.name));
        }
        let known =
            self.idle.borrow_mut().extract_if(.., |place| place.file.as_os_str() == file.identity().as_os_str()).next();
        let mut place = known.map_or_else(|| Workplace::open(file, definition), Ok)?;
        self.depth.set(self.depth.get() + 1);
        let key = place.compute(definition, id, record);
        self.depth.set(self.depth.get() - 1);
        self.idle.borrow_mut().push(place);
        key.map_err(|error| match error {
            error if error.is_failure() => {
                failure!(Io, "Cannot compute the index {} for \"{}\": {error}", visible(&definition.name), visible(id))
            }
            unwinding => unwinding,
        })
    }
}
