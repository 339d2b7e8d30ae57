//! What saving one record means for the rest of the account.

use super::{Address, Place, Unit, Workspace};
use crate::catalog::{self, program_name};
use crate::error::Result;
use crate::store::Records;
use crate::value::display::visible;

const NAMES_SHOWN: usize = 12;

#[derive(Default)]
pub struct Consequences {
    /// The programs that include the record, and so need compiling.
    pub users: Vec<Address>,
    /// The names under which the catalog holds an older copy of it.
    pub stale: Vec<Vec<u8>>,
    /// Calls of it with the wrong number of arguments.
    pub misfits: Vec<Place>,
}

impl Workspace<'_> {
    pub fn consequences(&self, unit: &Unit) -> Result<Consequences> {
        if !unit.language.is_basic() {
            return Ok(Consequences::default());
        }
        Ok(Consequences {
            users: self.users_of(&unit.address)?,
            stale: self.stale_copies(unit),
            misfits: self.misfit_calls(unit)?,
        })
    }

    /// A local catalog entry follows recompiling, but a normal or a global one is a copy.
    pub fn stale_copies(&self, unit: &Unit) -> Vec<Vec<u8>> {
        let name = program_name(&unit.address.id);
        let mut globals = catalog::global_catalog().ok().and_then(|catalog| catalog.ids().ok()).unwrap_or_default();
        // `*ACCOUNT*NAME` is a normal entry, which the VOC leads to.
        globals.retain(|id| !id[1..].contains(&b'*'));
        let is_stale = |cataloged: &Vec<u8>| {
            self.cataloged_copy(cataloged).is_some_and(|sources| {
                let (program, includes) = (&sources[0], &sources[1..]);
                let mut stored = includes.iter().filter_map(|old| Some((old, self.find(&old.file, &old.id)?)));
                (&program.file[..], &program.id[..]) == (&unit.address.file, name)
                    && (program.text != unit.text || stored.any(|(old, now)| old.text != now.text))
            })
        };
        std::iter::once(name.to_vec()).chain(globals).filter(is_stale).collect()
    }
}

impl Consequences {
    /// "BP LAYOUT.H is included by 2 programs: BP A, BP B."
    pub fn about_users(&self, saved: &Address) -> Option<String> {
        let names: Vec<_> = self.users.iter().map(Address::title).collect();
        (!names.is_empty()).then(|| format!("{} is included by {}.", saved.title(), listed(&names, "program")))
    }

    pub fn about_catalog(&self) -> Option<String> {
        let names: Vec<_> = self.stale.iter().map(|name| visible(name)).collect();
        (!names.is_empty()).then(|| format!("The cataloged copy {} is now stale: catalog it again.", names.join(", ")))
    }

    pub fn about_calls(&self) -> Option<String> {
        let places: Vec<_> = self.misfits.iter().map(Place::position).collect();
        (!places.is_empty()).then(|| format!("It gets the wrong number of arguments from {}.", listed(&places, "call")))
    }
}

fn listed(names: &[String], noun: &str) -> String {
    let (count, shown) = (names.len(), names[..names.len().min(NAMES_SHOWN)].join(", "));
    let more = if count > NAMES_SHOWN { format!(" and {} more", count - NAMES_SHOWN) } else { String::new() };
    format!("{count} {noun}{}: {shown}{more}", if count == 1 { "" } else { "s" })
}
