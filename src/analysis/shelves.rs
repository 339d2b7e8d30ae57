//! Which of an account's files hold source, and a way through all their records.

use std::cell::OnceCell;
use std::path::PathBuf;

use bstr::ByteSlice;
use rustc_hash::FxHashSet;

use super::{Address, Language, Unit, Workspace, occurrences};
use crate::account::files::{PART_NAMES, Part};
use crate::account::voc::Kind;
use crate::error::{Error, Result};
use crate::source;
use crate::store::{Directory, Visitor};
use crate::terminal::signals;
use crate::value::{VM, dynamic};

/// A file whose first so many records are all data is taken for a file of data, and is read no further.
const DATA_RECORDS_TRIED: usize = 200;

/// A part of a file that may hold source.
pub(super) struct Shelf {
    pub part: Part,
    pub name: Vec<u8>,
    pub path: PathBuf,
    /// Whether the VOC or the name says that it does.
    pub is_certain: bool,
    pub is_described: OnceCell<bool>,
}

/// What one reading of the VOC tells.
#[derive(Default)]
pub(super) struct Survey {
    shelves: Vec<Shelf>,
    pub menus: FxHashSet<Address>,
    /// The entries that may name something, so that thousands of catalog entries are read only once.
    entries: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Workspace<'_> {
    pub(super) fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| {
            let (mut survey, mut entries, mut named) = (Survey::default(), Vec::new(), FxHashSet::default());
            let _ = self.files.voc.scan(&mut |id, entry| {
                let entry = source::clean(entry).0;
                let (file, record) = (dynamic::field(&entry, 2).trim_ascii(), dynamic::field(&entry, 3).trim_ascii());
                let is_stored = || Directory::open(self.files.voc.path()).is_ok_and(|voc| voc.record_path(id).exists());
                if !matches!(Kind::of(&entry), Kind::Verb | Kind::Keyword) && is_stored() {
                    survey.entries.push((id.to_vec(), entry.to_vec()));
                }
                match Kind::of(&entry) {
                    // The stock files of the UV account are no part of this one.
                    Kind::File if !self.files.path_of(file).starts_with(&self.files.account.path) && !is_stored() => {}
                    Kind::File if id.ends_with(b".O") => drop(named.insert(id[..id.len() - 2].to_vec())),
                    Kind::File if !id.starts_with(b"&") && !id.ends_with(b".L") => {
                        entries.push((id.to_vec(), entry.to_vec()));
                    }
                    kind @ (Kind::Menu | Kind::Remote) => {
                        named.insert(file.to_vec());
                        survey.menus.extend((kind == Kind::Menu).then(|| Address::new(file, record)));
                    }
                    _ => {}
                }
                true
            });
            // Of two names for one file, the one that programs are compiled under is kept.
            entries.sort_by_key(|(name, _)| !named.contains(name));
            survey.shelves = entries.iter().flat_map(|(name, entry)| self.shelves_of(name, entry, &named)).collect();
            let mut seen = FxHashSet::default();
            survey.shelves.retain(|shelf| shelf.path.exists() && seen.insert(shelf.path.clone()));
            survey.shelves.sort_by(|one, other| (one.part as u8, &one.name).cmp(&(other.part as u8, &other.name)));
            survey
        })
    }

    fn shelves_of(&self, name: &[u8], entry: &[u8], named: &FxHashSet<Vec<u8>>) -> Vec<Shelf> {
        let members = dynamic::parts(dynamic::field(entry, PART_NAMES), VM).filter(|member| *member != name);
        let parts = [(Part::Data, None), (Part::Dictionary, None)].into_iter();
        let shelf = |(part, member): (Part, Option<&[u8]>)| {
            let path = self.files.path_in_entry(entry, part, name, member).ok()?;
            let is_certain =
                part == Part::Dictionary || name == b"VOC" || name.contains_str("BP") || named.contains(name);
            Some(Shelf {
                part,
                name: bstr::join(",", std::iter::once(name).chain(member)),
                path,
                is_certain,
                is_described: OnceCell::new(),
            })
        };
        parts.chain(members.map(|member| (Part::Data, Some(member)))).filter_map(shelf).collect()
    }

    pub(super) fn shelves(&self) -> &[Shelf] {
        &self.survey().shelves
    }

    /// Visits each record of source for which `is_wanted` holds; that sees the stored bytes, and must be quick.
    pub fn each_unit(
        &self,
        is_wanted: &dyn Fn(&[u8]) -> bool,
        visit: &mut dyn FnMut(Unit) -> Result<()>,
    ) -> Result<()> {
        for shelf in self.shelves() {
            let address = |id: &[u8]| Address { part: shelf.part, file: shelf.name.clone(), id: id.to_vec() };
            let Some(file) = self.open(&address(b"").full_file_name()) else { continue };
            let (mut tries_left, mut outcome) = ((!shelf.is_certain).then_some(DATA_RECORDS_TRIED), Ok(()));
            let scan = |visit: Visitor| match file.path() == self.files.voc.path() {
                true => Ok(_ = self.survey().entries.iter().all(|(id, entry)| visit(id, entry))),
                false => file.scan(visit),
            };
            scan(&mut |id, record| {
                let stored = self.unsaved.iter().find(|(open, _)| open.id == id && **open == address(id));
                let record = stored.map_or(record, |(_, text)| text);
                // The letters of UTF-16 lie apart, so it is wanted until it has been cleaned.
                let is_wanted = record.get(..4).is_some_and(|start| start.contains(&0)) || is_wanted(record);
                if is_wanted || tries_left.is_some() {
                    let unit = self.unit(address(id), record);
                    let is_source = unit.language != Language::Data;
                    tries_left = tries_left.filter(|_| !is_source).map(|left| left - 1);
                    outcome = if is_source && is_wanted { visit(unit) } else { Ok(()) };
                }
                outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| signals::check());
                outcome.is_ok() && tries_left != Some(0)
            })
            .map_err(Error::from)?;
            outcome?;
        }
        Ok(())
    }

    /// Visits each record of source that holds the text, in any letter case.
    pub fn each_with(&self, text: &[u8], visit: &mut dyn FnMut(Unit) -> Result<()>) -> Result<()> {
        self.each_unit(&|record| occurrences(record, text).next().is_some(), visit)
    }
}
