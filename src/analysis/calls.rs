//! Checks each CALL against the subroutine that it would reach.

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::checks::warning;
use super::symbols::{self, Role};
use super::{Address, Language, Place, Unit, Workspace};
use crate::basic::Compiled;
use crate::basic::interface::{self, Call};
use crate::catalog;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::value::display::visible;

enum Callee {
    Missing,
    /// It is cataloged, but there is no header to go by.
    Unknown,
    Declared(Header),
}

struct Header {
    position: String,
    is_function: bool,
    /// The number of parameters; several where `$IFDEF` chooses among headers.
    counts: Vec<usize>,
}

impl Header {
    fn of(unit: &Unit) -> Option<Header> {
        let symbols = unit.symbols();
        let code = symbols
            .iter()
            .position(|symbol| matches!(symbol.role, Role::Variable { is_assigned: true } | Role::Call(_)));
        let is_header = |at: &usize| matches!(symbols[*at].role, Role::Routine { .. });
        let headers: Vec<_> = (0..code.unwrap_or(symbols.len())).filter(is_header).collect();
        let first = &symbols[*headers.first().filter(|_| unit.language == Language::Basic)?];
        Some(Header {
            position: unit.place_of(first).position(),
            is_function: first.role == Role::Routine { is_function: true },
            counts: headers.iter().map(|at| symbols::parameters(&symbols[*at..]).len()).collect(),
        })
    }

    fn complaint(&self, call: &Call) -> Option<String> {
        let (given, wanted) = (call.arguments.saturating_sub(self.is_function.into()), self.counts[0]);
        let (name, plural) = (visible(call.name), if wanted == 1 { "" } else { "s" });
        let message =
            || format!("{name} takes {wanted} argument{plural}, and is given {given} (see {})", self.position);
        (!self.counts.contains(&given)).then(message)
    }
}

/// What is known of each name, as it is called from each file.
#[derive(Default)]
pub(super) struct Callees(FxHashMap<(Vec<u8>, Vec<u8>), Callee>);

impl Callees {
    pub fn check(&mut self, workspace: &Workspace, unit: &Unit, compiled: &Compiled) -> Vec<Diagnostic> {
        let beside = &unit.address.file;
        let mut complaint = |call: &Call| {
            let known = self.0.entry((beside.clone(), call.name.to_vec()));
            match known.or_insert_with(|| workspace.callee(call.name, beside)) {
                Callee::Missing => Some(missing(call.name)),
                Callee::Unknown => None,
                Callee::Declared(header) => header.complaint(call),
            }
        };
        let warn =
            |call: &Call, message| Diagnostic { path: call.source.path.clone(), ..warning(&place_of(call), message) };
        compiled.calls().iter().filter_map(|call| complaint(call).map(|message| warn(call, message))).collect()
    }
}

fn missing(name: &[u8]) -> String {
    format!("there is no subroutine {} in this account or its catalog", visible(name))
}

fn place_of(call: &Call) -> Place {
    let text = call.source.line(call.line).to_vec();
    let columns = text.find(call.name).map_or(0..0, |start| start..start + call.name.len());
    Place { address: Address::new(&call.source.file, &call.source.id), line: call.line - 1, columns, text }
}

impl Workspace<'_> {
    fn callee(&self, name: &[u8], beside: &[u8]) -> Callee {
        if let Some(unit) = self.program(name, beside) {
            return Header::of(&unit).map_or(Callee::Unknown, Callee::Declared);
        }
        let entry = self.files.entry(name).ok().flatten().unwrap_or_default();
        let objects = self.open(&catalog::object_file_name(beside));
        let is_known = catalog::address_in(&entry).is_some()
            || catalog::address_in_r83_entry(name, &entry).is_some()
            || self.cataloged_copy(name).is_some()
            || objects.is_some_and(|objects| matches!(objects.read(name), Ok(Some(_))));
        if is_known { Callee::Unknown } else { Callee::Missing }
    }

    /// A warning for each subroutine that a dictionary item names and the account lacks.
    pub(super) fn missing_subroutines(&self, item: &Unit) -> Vec<Diagnostic> {
        let is_missing = |name: &[u8]| {
            !interface::is_built_in_subroutine(name) && matches!(self.callee(name, b"BP"), Callee::Missing)
        };
        let calls =
            item.symbols().into_iter().filter(|symbol| matches!(symbol.role, Role::Call(_)) && is_missing(symbol.name));
        calls.map(|call| warning(&item.place_of(&call), missing(call.name))).collect()
    }

    /// The calls in other programs that do not fit this subroutine's parameters.
    pub(super) fn misfit_calls(&self, subroutine: &Unit) -> Result<Vec<Place>> {
        let Some(header) = Header::of(subroutine) else { return Ok(Vec::new()) };
        let (name, mut places) = (catalog::program_name(&subroutine.address.id), Vec::new());
        self.each_with(name, &mut |unit| {
            // Only a program whose commas look wrong is worth compiling.
            let is_suspect = symbols::near(&unit.text, unit.language, name).iter().any(|symbol| match symbol.role {
                Role::Call(count) => super::uses::names(symbol, name) && !header.counts.contains(&count),
                role => role == Role::Deffun && symbol.is(name),
            });
            if is_suspect && unit.language == Language::Basic && unit.address != subroutine.address {
                let compiled = self.compile(&unit);
                let reaches = |call: &Call| {
                    self.program(call.name, &unit.address.file)
                        .is_some_and(|callee| callee.address == subroutine.address)
                };
                let misfits = compiled
                    .calls()
                    .into_iter()
                    .filter(|call| call.name.ends_with(name) && header.complaint(call).is_some());
                places.extend(misfits.filter(reaches).map(|call| place_of(&call)));
            }
            Ok(())
        })?;
        Ok(places)
    }
}
