//! Finds a named COMMON that is declared in two ways.
//!
//! Variables are shared by position, so other names are no fault. Another size or shape is, and so is a name that has
//! moved.

use indexmap::IndexMap;

use super::checks::warning;
use super::symbols::{self, Role};
use super::{Language, Place, Unit, Workspace};
use crate::basic::Compiled;
use crate::basic::interface::Block;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::value::display::visible;

struct Layout {
    block: Block,
    declared: Place,
    /// How many programs have it so.
    users: usize,
}

/// Each declaration that has been met, by the block's name.
#[derive(Default)]
pub(super) struct Layouts(IndexMap<Vec<u8>, Vec<Layout>>);

fn declaration_in(unit: &Unit, name: &[u8]) -> Option<Place> {
    let symbols = symbols::near(&unit.text, unit.language, name);
    symbols.iter().find(|symbol| symbol.role == Role::Block && symbol.is(name)).map(|symbol| unit.place_of(symbol))
}

impl Layouts {
    pub fn note(&mut self, workspace: &Workspace, unit: &Unit, compiled: &Compiled) {
        for block in compiled.named_blocks() {
            let included = || workspace.includes(unit).iter().find_map(|include| declaration_in(include, &block.name));
            let declared = declaration_in(unit, &block.name).or_else(included).unwrap_or_else(|| unit.top());
            let layouts = self.0.entry(block.name.clone()).or_default();
            match layouts.iter_mut().find(|known| known.declared == declared && known.block == block) {
                Some(known) => known.users += 1,
                None => layouts.push(Layout { block, declared, users: 1 }),
            }
        }
    }

    /// A warning at each declaration that differs from the commonest.
    pub fn conflicts(&self) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for layouts in self.0.values() {
            let mut users = IndexMap::<_, (usize, &Layout)>::new();
            layouts
                .iter()
                .for_each(|layout| users.entry(&layout.block.members).or_insert((0, layout)).0 += layout.users);
            if let Some((_, usual)) = users.values().rev().max_by_key(|(count, _)| *count) {
                found.extend(layouts.iter().filter_map(|layout| layout.conflict(usual)));
            }
        }
        found
    }

    /// A warning at each of one program's declarations that some other record contradicts.
    pub fn conflicts_with_others(&self, workspace: &Workspace, program: &Unit) -> Result<Vec<Diagnostic>> {
        let mut found = Vec::new();
        for (name, own) in &self.0 {
            let (includes, mut conflict) = (workspace.includes(program), None);
            workspace.each_with(name, &mut |unit| {
                let is_own = unit.address == program.address || includes.iter().any(|own| own.address == unit.address);
                if conflict.is_none()
                    && !is_own
                    && unit.language == Language::Basic
                    && declaration_in(&unit, name).is_some()
                {
                    let mut others = Layouts::default();
                    others.note(workspace, &unit, &workspace.compile(&unit));
                    conflict = others.0.get(name).and_then(|others| own[0].conflict(&others[0]));
                }
                Ok(())
            })?;
            found.extend(conflict);
        }
        Ok(found)
    }
}

impl Layout {
    fn conflict(&self, other: &Layout) -> Option<Diagnostic> {
        let (here, there) = (&self.block.members, &other.block.members);
        let shown = |(name, shape): &(String, Option<(u32, u32)>)| match shape {
            None => name.clone(),
            Some((rows, 0)) => format!("{name}({rows})"),
            Some((rows, columns)) => format!("{name}({rows},{columns})"),
        };
        let differs = |at: &usize| {
            let has_moved = here[*at].0 != there[*at].0 && there.iter().any(|(name, _)| *name == here[*at].0);
            here[*at].1 != there[*at].1 || has_moved
        };
        let difference = match (0..here.len().min(there.len())).find(differs) {
            Some(at) => format!("variable {} is {} here, and {}", at + 1, shown(&here[at]), shown(&there[at])),
            None if here.len() == there.len() => return None,
            None => format!(
                "it has {} variable{} here, and {}",
                here.len(),
                if here.len() == 1 { "" } else { "s" },
                there.len()
            ),
        };
        let (name, elsewhere) = (visible(&self.block.name), other.declared.position());
        Some(warning(&self.declared, format!("COMMON /{name}/ is declared two ways: {difference} in {elsewhere}")))
    }
}
