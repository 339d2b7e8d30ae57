//! An account's records of source, and which of them a name leads to.
//!
//! A workspace remembers what it has read, so it is made for one question and then dropped.

use std::cell::{OnceCell, RefCell};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;

use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};

use super::shelves::{Shelf, Survey};
use super::symbols::{self, Role, Symbol};
use super::{Address, Language, Unit, occurrences};
use crate::account::files::{Files, Part};
use crate::basic::{Source, interface};
use crate::catalog;
use crate::dictionary::Dictionary;
use crate::error::Result;
use crate::flavor::Switch;
use crate::source;
use crate::store::{Directory, File, Records};
use crate::value::dynamic;

pub struct Workspace<'a> {
    pub files: Files<'a>,
    /// Texts that an editor holds, which count instead of the stored ones.
    pub(super) unsaved: FxHashMap<Address, Vec<u8>>,
    pub(super) survey: OnceCell<Survey>,
    opened: RefCell<FxHashMap<Vec<u8>, Option<File>>>,
    found: RefCell<FxHashMap<Address, Option<Rc<Unit>>>>,
    programs: OnceCell<FxHashMap<Vec<u8>, Vec<Address>>>,
}

impl<'a> Workspace<'a> {
    pub fn new(files: Files<'a>) -> Workspace<'a> {
        let (unsaved, survey, opened, found, programs) = Default::default();
        Workspace { files, unsaved, survey, opened, found, programs }
    }

    /// Has these clean lines stand for the record.
    pub fn overlay(&mut self, address: Address, text: Vec<u8>) {
        self.unsaved.insert(address, text);
    }

    pub fn has(&self, switch: Switch) -> bool {
        self.files.account.switches.has(switch)
    }

    pub fn unit(&self, address: Address, record: &[u8]) -> Unit {
        let text = self.unsaved.get(&address).cloned().unwrap_or_else(|| source::clean(record).0.into_owned());
        let language = match Language::of(&address, &text, self.has(Switch::VsiBasic)) {
            Language::Data | Language::Basic if self.survey().menus.contains(&address) => Language::Menu,
            Language::Data if self.has_object(&address) => Language::Basic,
            // A customer's note may well say CALL BACK.
            _ if address.part == Part::Data && self.is_described_data(&address) => Language::Data,
            language => language,
        };
        Unit { address, language, text }
    }

    /// Whether the record's file has a dictionary that names its fields, and shows no sign of holding source.
    fn is_described_data(&self, address: &Address) -> bool {
        let shelf = self.shelves().iter().find(|shelf| shelf.part == Part::Data && shelf.name == address.file);
        let names_a_field = || {
            let names =
                Dictionary::in_file(self.open(&[b"DICT ", &address.file[..]].concat()), &address.file).stored_names();
            names.is_ok_and(|names| names.iter().any(|(number, _)| *number > 0))
        };
        shelf.is_some_and(|shelf| !shelf.is_certain && *shelf.is_described.get_or_init(names_a_field))
            && catalog::program_name(&address.id) == address.id
    }

    fn has_object(&self, address: &Address) -> bool {
        let objects = self.open(&catalog::object_file_name(&address.file));
        objects.is_some_and(|objects| matches!(objects.read(catalog::program_name(&address.id)), Ok(Some(_))))
    }

    /// A file by its name, or by the whole path of a folder. One that cannot be opened has nothing to show.
    pub fn open(&self, name: &[u8]) -> Option<File> {
        let open = || match Path::new(OsStr::from_bytes(name)) {
            path if path.is_absolute() => self.files.store.open(path).ok(),
            // Opening a standard file that is missing would make it.
            _ if !self.files.locate(Part::Data, name, 0).ok()?.map_or(true, |path| path.exists()) => None,
            _ => self.files.find_by_any_name(Part::Data, name).ok()?,
        };
        self.opened.borrow_mut().entry(name.to_vec()).or_insert_with(open).clone()
    }

    /// The record of that name, under any spelling that the compiler would try.
    pub fn find(&self, file: &[u8], name: &[u8]) -> Option<Rc<Unit>> {
        let address = Address::new(file, name);
        if let Some(known) = self.found.borrow().get(&address) {
            return known.clone();
        }
        let stored = || catalog::read_source(&self.open(file)?, name).ok()?;
        let unit = match self.unsaved.contains_key(&address) {
            true => Some(self.unit(address.clone(), b"")),
            false => stored().map(|(id, record)| self.unit(Address { id, ..address.clone() }, &record)),
        };
        self.found.borrow_mut().entry(address).or_insert(unit.map(Rc::new)).clone()
    }

    /// The records that some other includes.
    pub(super) fn all_includes(&self) -> Result<FxHashSet<Address>> {
        let mut included = FxHashSet::default();
        self.each_unit(&|_| true, &mut |unit| {
            included.extend(self.direct_includes(&unit).iter().map(|include| include.address.clone()));
            Ok(())
        })?;
        Ok(included)
    }

    /// Visits each record of BASIC that is no include.
    pub fn each_program(&self, visit: &mut dyn FnMut(Unit) -> Result<()>) -> Result<()> {
        let included = self.all_includes()?;
        self.each_unit(&|_| true, &mut |unit| {
            let is_whole = !included.contains(&unit.address) && !unit.address.has_include_name();
            if unit.language.is_basic() && is_whole { visit(unit) } else { Ok(()) }
        })
    }

    /// The record that an `$INCLUDE` names.
    pub(super) fn included(&self, from: &Address, symbol: &Symbol) -> Option<Rc<Unit>> {
        match symbol.role {
            Role::Include(b"") => self.find(&from.full_file_name(), symbol.name),
            Role::Include(file) => self.find_include(from, file, symbol.name),
            _ => None,
        }
    }

    /// In a plain folder, as for `uvsh run`, an include may also lie beside its user.
    pub(super) fn find_include(&self, from: &Address, file: &[u8], id: &[u8]) -> Option<Rc<Unit>> {
        let is_plain_folder = self.files.account.name.is_empty();
        self.find(file, id).or_else(|| self.find(&from.file, id).filter(|_| is_plain_folder))
    }

    pub(super) fn direct_includes(&self, unit: &Unit) -> Vec<Rc<Unit>> {
        let near = |word: &&str| symbols::near(&unit.text, unit.language, word.as_bytes());
        let symbols = ["INCLUDE", "$INSERT", "$CHAIN"].iter().flat_map(near);
        symbols.filter_map(|symbol| self.included(&unit.address, &symbol)).collect()
    }

    /// All that a program includes, also through other includes.
    pub fn includes(&self, unit: &Unit) -> Vec<Rc<Unit>> {
        let (mut all, mut waiting) = (Vec::<Rc<Unit>>::new(), self.direct_includes(unit));
        waiting.reverse();
        while let Some(next) = waiting.pop() {
            if next.address != unit.address && all.iter().all(|known| known.address != next.address) {
                waiting.extend(self.direct_includes(&next).into_iter().rev());
                all.push(next);
            }
        }
        all
    }

    /// The programs that include a record, also through other includes. Those other includes are left out.
    pub fn users_of(&self, include: &Address) -> Result<Vec<Address>> {
        let (mut reached, mut programs) = (vec![include.clone()], Vec::new());
        let mut targets = FxHashSet::from_iter([include.clone()]);
        while !reached.is_empty() {
            let names: Vec<_> = reached.iter().map(|address| catalog::program_name(&address.id).to_vec()).collect();
            let sought: FxHashSet<_> = std::mem::take(&mut reached).into_iter().collect();
            let holds_a_name =
                |record: &[u8]| names.len() > 8 || names.iter().any(|name| occurrences(record, name).next().is_some());
            self.each_unit(&holds_a_name, &mut |unit| {
                let mut used = self.direct_includes(&unit);
                used.retain(|used| sought.contains(&used.address));
                targets.extend(used.iter().map(|used| used.address.clone()));
                if !used.is_empty() && !programs.contains(&unit.address) {
                    reached.push(unit.address.clone());
                    programs.push(unit.address);
                }
                Ok(())
            })?;
        }
        programs.retain(|address| !targets.contains(address) && !address.has_include_name());
        Ok(programs)
    }

    /// The records that may be programs, by their names in capitals. No record is read for this.
    pub(super) fn programs(&self) -> &FxHashMap<Vec<u8>, Vec<Address>> {
        self.programs.get_or_init(|| {
            let mut programs = FxHashMap::<_, Vec<_>>::default();
            let may_hold = |shelf: &&Shelf| {
                shelf.part == Part::Data && shelf.name != b"VOC" && (shelf.is_certain || shelf.path.is_dir())
            };
            for shelf in self.shelves().iter().filter(may_hold) {
                for id in self.open(&shelf.name).and_then(|file| file.ids().ok()).unwrap_or_default() {
                    let name = catalog::program_name(&id).to_ascii_uppercase();
                    programs.entry(name).or_default().push(Address::new(&shelf.name, &id));
                }
            }
            programs
        })
    }

    /// The source of the program that a CALL from the file `beside` would reach, or else of any with that name.
    pub fn program(&self, name: &[u8], beside: &[u8]) -> Option<Rc<Unit>> {
        let basic = |file: &[u8], id: &[u8]| self.find(file, id).filter(|unit| unit.language.is_basic());
        let cataloged = || {
            let entry = self.files.entry(name).ok()??;
            let (objects, id) = catalog::address_in(&entry)?.split_once_str("/")?;
            let file = Some(dynamic::field(&entry, 9)).filter(|file| self.open(file).is_some()).unwrap_or(objects);
            basic(file.strip_suffix(b".O").unwrap_or(file), id)
        };
        let copied = || self.cataloged_copy(name).and_then(|sources| basic(&sources[0].file, &sources[0].id));
        let bare = if catalog::is_global_name(name) { &name[1..] } else { name };
        let anywhere =
            || self.programs().get(&bare.to_ascii_uppercase())?.iter().find_map(|at| basic(&at.file, &at.id));
        cataloged().or_else(copied).or_else(|| basic(beside, bare)).or_else(anywhere)
    }

    /// What the copy that a normal or a global catalog entry holds was made from.
    pub(super) fn cataloged_copy(&self, name: &[u8]) -> Option<Vec<Source>> {
        let entry = self.files.entry(name).ok()?.unwrap_or_default();
        let copy = Some(catalog::address_in(&entry).unwrap_or(name)).filter(|copy| catalog::is_global_name(copy))?;
        let catalogs = [self.files.account.path.join(".uvsh"), crate::account::registry::home().ok()?];
        let record =
            catalogs.iter().find_map(|folder| Directory::open(&folder.join("catalog")).ok()?.read(copy).ok()?)?;
        interface::sources_of(&record)
    }
}
