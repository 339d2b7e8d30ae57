//! The names that may stand at the cursor.

use rustc_hash::FxHashSet;

use super::navigation::{routine_around, symbol_at};
use super::symbols::{Role, Symbol};
use super::tokens::{Kind, is_word_byte, tokens};
use super::{Language, Unit, Workspace};
use crate::account::files::Part;
use crate::catalog::program_name;
use crate::value::display::visible;
use crate::value::{FM, dynamic};

/// No more are offered than anyone would read through.
const MOST: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Variable,
    Equate,
    Label,
    Subroutine,
    Function,
    Statement,
    Field,
    File,
    Record,
}

#[derive(Debug, Clone)]
pub struct Completion {
    pub name: String,
    pub sort: Sort,
    /// Its declaration, its syntax or its heading.
    pub detail: String,
}

struct Offers<'a> {
    begun: &'a [u8],
    seen: FxHashSet<Vec<u8>>,
    all: Vec<Completion>,
}

impl Offers<'_> {
    fn add(&mut self, name: &[u8], sort: Sort, detail: impl FnOnce() -> String) {
        let fits = name.get(..self.begun.len()).is_some_and(|start| start.eq_ignore_ascii_case(self.begun));
        if fits && !name.is_empty() && self.all.len() < MOST && self.seen.insert(name.to_vec()) {
            self.all.push(Completion { name: visible(name), sort, detail: detail() });
        }
    }

    fn add_symbols(&mut self, symbols: &[Symbol], is_wanted: fn(Role) -> bool) {
        for symbol in symbols.iter().filter(|symbol| is_wanted(symbol.role)) {
            let sort = match symbol.role {
                Role::Equate => Sort::Equate,
                Role::Label => Sort::Label,
                Role::Deffun => Sort::Function,
                Role::Routine { .. } => Sort::Subroutine,
                _ => Sort::Variable,
            };
            let is_applied = symbol.whole_line.get(symbol.start + symbol.name.len()) == Some(&b'(');
            if !(is_applied && matches!(symbol.role, Role::Variable { .. })) {
                self.add(symbol.name, sort, || visible(symbol.whole_line.trim_ascii()));
            }
        }
    }
}

impl Workspace<'_> {
    /// Where the word before the cursor starts, and what it may become.
    pub fn completions(&self, unit: &Unit, line: usize, column: usize) -> (usize, Vec<Completion>) {
        // With a letter typed at the cursor, there is a symbol there even if no word is begun, and its role says what
        // fits.
        let Ok(range) = dynamic::find_part(&unit.text, FM, line + 1) else { return (column, Vec::new()) };
        let (text, mut probe) = (unit.line(line), unit.clone());
        let column = column.min(text.len());
        probe.text.insert(range.start + column, b'X');
        let mut symbols = probe.symbols();
        let here = symbol_at(&symbols, line, column + 1).filter(|symbol| symbol.start <= column);
        symbols.retain(|symbol| !symbol.is_at(line, column + 1));
        let word = text[..column].iter().rev().take_while(|byte| is_word_byte(**byte)).count();
        let start = here.map_or(column - word, |symbol| symbol.start);
        let mut offers = Offers { begun: &text[start..column], seen: FxHashSet::default(), all: Vec::new() };
        let is_text = tokens(probe.line(line), unit.language)
            .iter()
            .any(|token| token.range.contains(&column) && matches!(token.kind, Kind::Comment | Kind::String));
        match here.map(|symbol| symbol.role) {
            Some(Role::Jump) => self.offer_own(unit, &symbols, line, &mut offers, |role| role == Role::Label),
            Some(Role::Call(_)) => {
                offers.add_symbols(&symbols, |role| matches!(role, Role::Routine { .. }));
                self.offer_programs(&mut offers);
                offer_built_ins(unit.language, &mut offers, |name| name.starts_with('!'));
            }
            Some(Role::Include(b"")) => {
                self.offer_records(&unit.address.full_file_name(), Sort::Record, &mut offers);
                self.offer_files(&mut offers);
            }
            Some(Role::Include(file)) => self.offer_records(file, Sort::Record, &mut offers),
            Some(Role::File) => self.offer_files(&mut offers),
            Some(Role::Word(file)) => self.offer_words(unit, file, &mut offers),
            _ if is_text || !unit.language.is_basic() => {}
            _ => {
                self.offer_own(unit, &symbols, line, &mut offers, |role| role.declares());
                self.offer_own(unit, &symbols, line, &mut offers, |role| role.is_variable());
                offer_built_ins(unit.language, &mut offers, |name| !name.starts_with('!'));
            }
        }
        (start, offers.all)
    }

    fn offer_own(
        &self,
        unit: &Unit,
        symbols: &[Symbol],
        line: usize,
        offers: &mut Offers,
        is_wanted: fn(Role) -> bool,
    ) {
        let routine = routine_around(symbols, line);
        let own: Vec<_> = symbols.iter().filter(|symbol| routine.contains(&symbol.line)).copied().collect();
        offers.add_symbols(&own, is_wanted);
        self.includes(unit).iter().for_each(|include| offers.add_symbols(&include.symbols(), is_wanted));
    }

    fn offer_programs(&self, offers: &mut Offers) {
        let begun = offers.begun.to_ascii_uppercase();
        let fitting = self.programs().iter().filter(|(name, _)| name.starts_with(&begun));
        let mut addresses: Vec<_> = fitting.flat_map(|(_, addresses)| addresses).collect();
        addresses.sort_by_key(|address| &address.id);
        for unit in addresses.into_iter().take(MOST).filter_map(|address| self.find(&address.file, &address.id)) {
            let headers =
                ["SUBROUTINE", "SUB "].map(|word| super::symbols::near(&unit.text, unit.language, word.as_bytes()));
            if let Some(header) = headers.iter().flatten().find(|symbol| matches!(symbol.role, Role::Routine { .. })) {
                offers
                    .add(program_name(&unit.address.id), Sort::Subroutine, || visible(header.whole_line.trim_ascii()));
            }
        }
    }

    fn offer_files(&self, offers: &mut Offers) {
        self.files.names().unwrap_or_default().iter().for_each(|name| offers.add(name, Sort::File, String::new));
    }

    fn offer_records(&self, file: &[u8], sort: Sort, offers: &mut Offers) {
        let Some(file) = self.open(file) else { return };
        for id in file.ids().unwrap_or_default() {
            let record = || file.read(&id).ok().flatten().unwrap_or_default();
            let lines = if sort == Sort::Field { 4 } else { 1 };
            offers
                .add(&id, sort, || dynamic::fields(&record()).take(lines).map(visible).collect::<Vec<_>>().join("  "));
        }
    }

    fn offer_words(&self, unit: &Unit, file: &[u8], offers: &mut Offers) {
        let is_item = unit.address.part == Part::Dictionary;
        let file = if file.is_empty() && is_item { &unit.address.file } else { file };
        if file.is_empty() {
            self.offer_files(offers);
            return self.offer_records(b"VOC", Sort::Record, offers);
        }
        self.offer_records(&[b"DICT ", file].concat(), Sort::Field, offers);
        if is_item {
            offer_built_ins(Language::Basic, offers, |name| !name.starts_with('!'));
        } else if self.open(&crate::catalog::object_file_name(file)).is_some() {
            self.offer_records(file, Sort::Record, offers);
        }
    }
}

fn offer_built_ins(language: Language, offers: &mut Offers, is_wanted: fn(&str) -> bool) {
    let mut offer = |name: &str, syntax: &str| {
        let is_word = name.bytes().all(|byte| is_word_byte(byte) || byte == b'!') && name.len() > 1;
        if is_word && is_wanted(name) {
            let sort = if syntax.contains('(') { Sort::Function } else { Sort::Statement };
            offers.add(name.as_bytes(), sort, || syntax.to_owned());
        }
    };
    if language == Language::Vsi {
        crate::vsi::help::topics().for_each(|topic| topic.each_name().for_each(|name| offer(name, topic.syntax)));
    } else {
        for topic in crate::basic::help::topics().filter(|topic| topic.family != "Conversion codes") {
            topic.names.iter().for_each(|name| offer(name, &topic.syntax));
        }
    }
}
