//! From a name under the cursor to where it is declared, and to everywhere it is used.

use std::ops::Range;
use std::rc::Rc;

use bstr::ByteSlice;
use rustc_hash::FxHashSet;

use super::symbols::{self, Role, Symbol};
use super::{Address, Language, Place, Unit, Workspace};
use crate::account::files::Part;
use crate::catalog::program_name;
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::value::display::visible;

pub(super) fn is_same_label(one: &[u8], other: &[u8]) -> bool {
    one.trim_start_with(|digit| digit == '0').eq_ignore_ascii_case(other.trim_start_with(|digit| digit == '0'))
}

/// The lines of the main body, or of the local subroutine, that a line is in. Each has names of its own.
pub(super) fn routine_around(symbols: &[Symbol], line: usize) -> Range<usize> {
    let is_code =
        |symbol: &&Symbol| matches!(symbol.role, Role::Variable { is_assigned: true } | Role::Call(_) | Role::Label);
    let body = symbols.iter().skip_while(|symbol| !is_code(symbol));
    let starts: Vec<_> =
        body.filter(|symbol| matches!(symbol.role, Role::Routine { .. })).map(|header| header.line).collect();
    let next = starts.partition_point(|start| *start <= line);
    next.checked_sub(1).map_or(0, |index| starts[index])..starts.get(next).copied().unwrap_or(usize::MAX)
}

/// The symbol that the cursor is in or just after.
pub(super) fn symbol_at<'a>(symbols: &[Symbol<'a>], line: usize, column: usize) -> Option<Symbol<'a>> {
    symbols.iter().rfind(|symbol| symbol.is_at(line, column)).copied()
}

impl Workspace<'_> {
    /// Whether two symbols are the same variable, or the same label.
    fn is_same(&self, language: Language, one: &Symbol, other: &Symbol) -> bool {
        let has_case = language == Language::Basic && self.has(Switch::CaseSensitive);
        match one.role.is_label() {
            true if !has_case || one.name.first().is_some_and(u8::is_ascii_digit) => {
                other.role.is_label() && is_same_label(one.name, other.name)
            }
            true => other.role.is_label() && one.name == other.name,
            false => other.role.is_variable() && if has_case { one.name == other.name } else { one.is(other.name) },
        }
    }

    /// Where the name at the cursor is declared.
    pub fn definition(&self, unit: &Unit, line: usize, column: usize) -> Option<Place> {
        let symbols = unit.symbols();
        self.definition_of(unit, &symbols, &symbol_at(&symbols, line, column)?)
    }

    /// Where the line's GOSUB, CALL or include leads.
    pub fn target_of_line(&self, unit: &Unit, line: usize) -> Option<Place> {
        let symbols = unit.symbols();
        let leads =
            |symbol: &&Symbol| matches!(symbol.role, Role::Jump | Role::Call(_) | Role::Include(_) | Role::Word(_));
        let on_line = symbols.iter().rev().filter(|symbol| symbol.line == line);
        on_line.filter(leads).find_map(|symbol| self.definition_of(unit, &symbols, symbol))
    }

    pub(super) fn definition_of(&self, unit: &Unit, symbols: &[Symbol], symbol: &Symbol) -> Option<Place> {
        match symbol.role {
            Role::Include(_) => self.included(&unit.address, symbol).map(|include| include.top()),
            Role::Routine { .. } | Role::Block => Some(unit.place_of(symbol)),
            Role::Call(_) | Role::Held(_) => self.routine_named(unit, symbols, symbol.name),
            Role::Deffun => self.function_of(unit, symbols, symbol).or_else(|| Some(unit.place_of(symbol))),
            Role::File | Role::Passed => self.find(b"VOC", symbol.name).map(|entry| entry.top()),
            Role::Word(file) => self.word_in(unit, file, symbol.name),
            _ => {
                let (home, declared) = self.declaration(unit, symbols, symbol)?;
                let home = home.as_deref().unwrap_or(unit);
                let near = symbols::near(&home.text, home.language, symbol.name);
                let deffun = near.iter().find(|found| found.role == Role::Deffun && found.line == declared.line);
                deffun.and_then(|deffun| self.function_of(unit, &near, deffun)).or(Some(declared))
            }
        }
    }

    /// The program that a DEFFUN among `symbols` stands for.
    fn function_of(&self, unit: &Unit, symbols: &[Symbol], deffun: &Symbol) -> Option<Place> {
        let calling = symbols.iter().find(|other| other.line == deffun.line && matches!(other.role, Role::Call(_)));
        self.routine_named(unit, &unit.symbols(), calling.unwrap_or(deffun).name)
    }

    fn routine_named(&self, unit: &Unit, symbols: &[Symbol], name: &[u8]) -> Option<Place> {
        let is_header = |symbol: &&Symbol| matches!(symbol.role, Role::Routine { .. });
        if let Some(local) = symbols.iter().filter(is_header).rfind(|header| header.name == name) {
            return Some(unit.place_of(local));
        }
        let program = self.program(name, &unit.address.file)?;
        Some(program.symbols().iter().find(is_header).map_or_else(|| program.top(), |header| program.place_of(header)))
    }

    /// A word of a sentence is a field or a record of its file, a program, or an entry in the VOC.
    fn word_in(&self, unit: &Unit, file: &[u8], name: &[u8]) -> Option<Place> {
        let file = if file.is_empty() && unit.address.part == Part::Dictionary { &unit.address.file } else { file };
        let field = || self.find(&[b"DICT ", file].concat(), name);
        let record = || self.find(file, name).filter(|record| record.language != Language::Data);
        let entry = || self.find(b"VOC", name);
        let stored = || entry().filter(|entry| entry.language != Language::Entry);
        let found = field().or_else(record).or_else(stored).or_else(|| self.program(name, b"BP"));
        found
            .or_else(|| entry().filter(|entry| !matches!(entry.text.first(), Some(b'V' | b'K'))))
            .map(|unit| unit.top())
    }

    /// A variable's or a label's declaration, or failing that its first assignment; with the include that has it.
    fn declaration(&self, unit: &Unit, symbols: &[Symbol], symbol: &Symbol) -> Option<(Option<Rc<Unit>>, Place)> {
        let routine = routine_around(symbols, symbol.line);
        let rank = |other: &Symbol| match other.role {
            _ if !self.is_same(unit.language, symbol, other) => None,
            role if role.declares() || role == Role::Label => Some(0),
            Role::Variable { is_assigned } => Some(if is_assigned { 1 } else { 2 }),
            _ => None,
        };
        let own = symbols.iter().filter(|other| routine.contains(&other.line));
        let mut found: Vec<_> = own.filter_map(|other| Some((rank(other)?, None, unit.place_of(other)))).collect();
        for include in self.includes(unit) {
            let near = symbols::near(&include.text, include.language, symbol.name);
            found.extend(
                near.iter().filter_map(|other| Some((rank(other)?, Some(include.clone()), include.place_of(other)))),
            );
        }
        found.into_iter().min_by_key(|(rank, ..)| *rank).map(|(_, home, place)| (home, place))
    }

    /// Every occurrence of the name at the cursor, its declaration too.
    pub fn references(&self, unit: &Unit, line: usize, column: usize) -> Result<Vec<Place>> {
        let symbols = unit.symbols();
        let Some(symbol) = symbol_at(&symbols, line, column) else { return Ok(Vec::new()) };
        let definition = self.definition_of(unit, &symbols, &symbol);
        if let Some(routine) = self.routine_at(&definition) {
            return self.calls_of(&routine, definition.into_iter().collect());
        }
        if symbol.role.is_variable() || symbol.role.is_label() {
            return self.occurrences_of(unit, &symbols, &symbol);
        }
        self.where_used(symbol.name)
    }

    /// The name that a routine is called by, if the place is its header; with its record if it is local to that.
    fn routine_at(&self, place: &Option<Place>) -> Option<(Vec<u8>, Option<Rc<Unit>>)> {
        let place = place.as_ref()?;
        let unit = self.find(&place.address.full_file_name(), &place.address.id)?;
        let symbols = unit.symbols();
        let header = symbol_at(&symbols, place.line, place.columns.start).filter(|_| !place.columns.is_empty())?;
        matches!(header.role, Role::Routine { .. }).then(|| match routine_around(&symbols, header.line).start {
            0 => (program_name(&unit.address.id).to_vec(), None),
            _ => (header.name.to_vec(), Some(unit.clone())),
        })
    }

    fn calls_of(&self, (name, home): &(Vec<u8>, Option<Rc<Unit>>), mut places: Vec<Place>) -> Result<Vec<Place>> {
        let mut visit = |unit: Unit| {
            let near = symbols::near(&unit.text, unit.language, name);
            let is_deffun = |unit: &Unit| {
                symbols::near(&unit.text, unit.language, name)
                    .iter()
                    .any(|other| other.role == Role::Deffun && other.is(name))
            };
            let is_function = is_deffun(&unit) || self.includes(&unit).iter().any(|include| is_deffun(include));
            let calls = near.iter().filter(|other| match other.role {
                Role::Call(_) | Role::Deffun | Role::Word(_) => super::uses::names(other, name),
                Role::Variable { .. } => is_function && other.is(name),
                _ => false,
            });
            // A catalog's prefix is no part of the name.
            let bare = |place: Place| Place { columns: place.columns.end - name.len()..place.columns.end, ..place };
            places.extend(calls.map(|call| bare(unit.place_of(call))));
            Ok(())
        };
        match home {
            Some(unit) => visit(Unit::clone(unit))?,
            None => self.each_with(name, &mut visit)?,
        }
        Ok(places)
    }

    /// A name that an include declares is the same name in every program that uses the include.
    fn occurrences_of(&self, unit: &Unit, symbols: &[Symbol], symbol: &Symbol) -> Result<Vec<Place>> {
        let is_it = |other: &&Symbol| self.is_same(unit.language, symbol, other);
        let routine = routine_around(symbols, symbol.line);
        let own = symbols.iter().filter(|other| routine.contains(&other.line)).filter(is_it);
        let mut places: Vec<_> = own.map(|other| unit.place_of(other)).collect();
        let mut others = self.includes(unit);
        if unit.language.is_basic() {
            let home = self.declaration(unit, symbols, symbol).map_or(unit.address.clone(), |(_, place)| place.address);
            for user in self.users_of(&home)?.iter().filter_map(|user| self.find(&user.full_file_name(), &user.id)) {
                others.extend(self.includes(&user).into_iter().chain([user]));
            }
        }
        let mut seen = FxHashSet::<Address>::from_iter([unit.address.clone()]);
        for other in others.iter().filter(|other| seen.insert(other.address.clone())) {
            let near = symbols::near(&other.text, other.language, symbol.name);
            places.extend(near.iter().filter(is_it).map(|found| other.place_of(found)));
        }
        Ok(places)
    }

    /// The places to give a new name. If the name is a record's id too, that record comes with them.
    pub fn rename(&self, unit: &Unit, line: usize, column: usize, new: &[u8]) -> Result<(Vec<Place>, Option<Address>)> {
        let symbols = unit.symbols();
        let Some(symbol) = symbol_at(&symbols, line, column) else {
            fail!(Invalid, "There is no name here to rename.")
        };
        let definition = self.definition_of(unit, &symbols, &symbol);
        let routine = self.routine_at(&definition);
        let is_numbered = symbol.role.is_label() && new.iter().all(u8::is_ascii_digit) && !new.is_empty();
        let is_name = new.first().is_some_and(u8::is_ascii_alphabetic)
            && new.iter().all(|byte| super::tokens::is_word_byte(*byte) && *byte != b'@');
        let is_built_in =
            crate::basic::help::about(&visible(symbol.name), 80).is_some() && !self.is_own(unit, &symbols, &symbol);
        if routine.is_none() && (!(symbol.role.is_variable() || symbol.role.is_label()) || is_built_in) {
            fail!(Invalid, "Only a variable, an EQUATE, a label or a subroutine whose source is here can be renamed.");
        } else if !is_numbered && (!is_name || unit.language == Language::Proc) {
            fail!(Invalid, "\"{}\" cannot be a name here.", visible(new));
        }
        let places = self.references(unit, line, column)?;
        let renamed = Symbol { name: new, ..symbol };
        let mut seen = FxHashSet::default();
        let touched = places.iter().filter(|place| seen.insert(&place.address));
        let mut units = touched.filter_map(|place| self.find(&place.address.full_file_name(), &place.address.id));
        let has_it = |other: &Unit| {
            symbols::near(&other.text, other.language, new)
                .iter()
                .any(|found| self.is_same(unit.language, &renamed, found))
        };
        let taken = match routine {
            Some(_) => self.program(new, &unit.address.file),
            None => units.find(|other| has_it(other) || self.includes(other).iter().any(|include| has_it(include))),
        };
        if let Some(other) = taken.filter(|_| !symbol.is(new)) {
            fail!(Invalid, "{} is in use already, in {}.", visible(new), other.address.title());
        }
        let record = definition.filter(|_| routine.is_some_and(|(_, home)| home.is_none())).map(|place| place.address);
        Ok((places, record))
    }

    /// Whether the program itself declares the name or gives it a value, so that it is no built-in here.
    pub(super) fn is_own(&self, unit: &Unit, symbols: &[Symbol], symbol: &Symbol) -> bool {
        let is_applied = symbol.whole_line.get(symbol.start + symbol.name.len()) == Some(&b'(');
        let is_declared = |unit: &Unit| {
            let near = symbols::near(&unit.text, unit.language, symbol.name);
            near.iter().any(|other| other.role.declares() && other.is(symbol.name))
        };
        let home = || {
            self.declaration(unit, symbols, symbol)
                .is_some_and(|(home, _)| is_declared(home.as_deref().unwrap_or(unit)))
        };
        !matches!(symbol.role, Role::Variable { .. }) || !is_applied || home()
    }
}
