//! WHERE.USED and GREP: every line of the account that uses a name, or that matches a pattern.

use rustc_hash::FxHashSet;

use super::symbols::{self, Role, Symbol};
use super::{Address, Language, Pattern, Place, Unit, Workspace, occurrences};
use crate::catalog::program_name;
use crate::error::Result;
use crate::store::File;
use crate::terminal::signals;
use crate::value::dynamic;

/// Why a line may be a use.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    Certain,
    /// It counts where an EQUATE, a COMMON or a DEFFUN declares the name.
    Variable,
}

impl Workspace<'_> {
    /// Each line that uses a subroutine, include, EQUATE, COMMON variable, file or field of that name. If there is
    /// no such thing, each line that uses a variable or a label of that name.
    pub fn where_used(&self, name: &[u8]) -> Result<Vec<Place>> {
        let is_file = self.open(name).is_some();
        let (mut found, mut declarers, mut labels) = (Vec::new(), FxHashSet::default(), Vec::new());
        let (mut is_known, mut undecided) = (is_file, Vec::new());
        self.each_with(name, &mut |unit| {
            let before = found.len();
            for symbol in symbols::near(&unit.text, unit.language, name).iter().filter(|symbol| names(symbol, name)) {
                if matches!(symbol.role, Role::Equate | Role::Common | Role::Deffun) {
                    declarers.insert(unit.address.clone());
                }
                is_known |= matches!(symbol.role, Role::Routine { .. });
                labels.extend((symbol.role == Role::Jump).then(|| unit.place_of(symbol)));
                found.extend(evidence(&unit, symbol, is_file).map(|evidence| (unit.place_of(symbol), evidence)));
            }
            if found[before..].iter().any(|(_, evidence)| *evidence == Evidence::Variable) {
                undecided.push((unit.address.clone(), self.includes(&unit)));
            }
            Ok(())
        })?;
        if is_known || !declarers.is_empty() || found.iter().any(|(_, evidence)| *evidence == Evidence::Certain) {
            let sees = |(address, includes): &&(Address, Vec<std::rc::Rc<Unit>>)| {
                declarers.contains(address) || includes.iter().any(|unit| declarers.contains(&unit.address))
            };
            let mut seeing: FxHashSet<_> = undecided.iter().filter(sees).map(|(address, _)| address.clone()).collect();
            if seeing.len() < undecided.len() {
                seeing.extend(self.included_beside(&declarers)?);
            }
            found.retain(|(place, evidence)| *evidence == Evidence::Certain || seeing.contains(&place.address));
        } else {
            found.extend(labels.into_iter().map(|place| (place, Evidence::Certain)));
        }
        let mut places: Vec<_> = found.into_iter().map(|(place, _)| place).collect();
        places.dedup_by(|later, earlier| (later.line, &later.address) == (earlier.line, &earlier.address));
        Ok(places)
    }

    /// The includes that get a declaration from the program around them.
    fn included_beside(&self, declarers: &FxHashSet<Address>) -> Result<FxHashSet<Address>> {
        let mut reached = FxHashSet::default();
        if !declarers.is_empty() {
            self.each_unit(&|_| true, &mut |unit| {
                let includes = self.includes(&unit);
                if declarers.contains(&unit.address) || includes.iter().any(|unit| declarers.contains(&unit.address)) {
                    reached.extend(includes.iter().map(|unit| unit.address.clone()));
                }
                Ok(())
            })?;
        }
        Ok(reached)
    }

    /// The matching lines of all the account's source.
    pub fn grep(&self, pattern: &Pattern) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        self.each_unit(&|_| true, &mut |unit| {
            places.extend(matching_lines(&unit, pattern));
            Ok(())
        })?;
        Ok(places)
    }

    /// The matching lines of every record of one file, source or not.
    pub fn grep_file(&self, name: &[u8], file: &File, pattern: &Pattern) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        file.try_scan(|id, record| {
            let is_text = file.file_type().is_directory();
            let text = if is_text { crate::source::clean(record).0.into_owned() } else { record.to_vec() };
            let unit = Unit { address: Address::new(name, id), language: Language::Data, text };
            places.extend(matching_lines(&unit, pattern));
            signals::check()
        })?;
        places.sort_by(|one, other| one.address.id.cmp(&other.address.id));
        Ok(places)
    }
}

/// A global subroutine is also meant without its prefix, and an include without a suffix such as `.b`.
pub(super) fn names(symbol: &Symbol, name: &[u8]) -> bool {
    match (symbol.role, symbol.name) {
        _ if symbol.is(name) => true,
        (Role::Call(_) | Role::Word(_), [b'*' | b'!' | b'-' | b'$', bare @ ..]) => bare.eq_ignore_ascii_case(name),
        (Role::Include(_), id) => program_name(id).eq_ignore_ascii_case(name),
        _ => false,
    }
}

fn evidence(unit: &Unit, symbol: &Symbol, is_file: bool) -> Option<Evidence> {
    let has = |before: &str, variable: &[u8]| {
        occurrences(&unit.text, &[before.as_bytes(), variable].concat()).next().is_some()
    };
    match symbol.role {
        Role::Call(_) | Role::Include(_) | Role::File | Role::Word(_) | Role::Deffun | Role::Common | Role::Block => {
            Some(Evidence::Certain)
        }
        Role::Held(variable) => {
            let is_used = ["CALL @", "ENTER @", "OPEN ", "EXECUTE ", "PERFORM ", "CHAIN "]
                .iter()
                .any(|before| has(before, variable));
            is_used.then_some(Evidence::Certain)
        }
        Role::Passed => is_file.then_some(Evidence::Certain),
        Role::Variable { .. } | Role::Parameter | Role::Dimension => Some(Evidence::Variable),
        Role::Routine { .. } | Role::Equate | Role::Label | Role::Jump => None,
    }
}

fn matching_lines<'a>(unit: &'a Unit, pattern: &'a Pattern) -> impl Iterator<Item = Place> + 'a {
    dynamic::fields(&unit.text).enumerate().filter_map(|(line, text)| {
        pattern.find(text).map(|columns| Place { address: unit.address.clone(), line, columns, text: text.to_vec() })
    })
}
