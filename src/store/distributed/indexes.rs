//! A distributed file has the indexes that all its parts have alike. A search merges theirs.

use std::ops::Bound;
use std::path::PathBuf;
use std::rc::Rc;

use super::Distributed;
use crate::store::index::{Definition, Entry, Index, Indexes, KeyMaker, Keys};
use crate::store::{File, Order, StoreError, StoreResult};
use crate::value::display::visible;

/// Whether two parts' indexes have the same keys. Each part may have its own dictionary.
fn are_alike(one: &Definition, other: &Definition) -> bool {
    let bare = |definition: &Definition| {
        let item = if definition.field.is_some() { Vec::new() } else { definition.item.clone() };
        Definition { dictionary: PathBuf::new(), item, ..definition.clone() }
    };
    bare(one) == bare(other)
}

impl Distributed {
    /// The definition as a part keeps it, with a path that starts from the part's folder.
    fn for_part(&self, part: &File, definition: &Definition) -> Definition {
        let is_beside = part.identity().parent() == self.path.parent();
        let dictionary = &definition.dictionary;
        let dictionary = if is_beside { dictionary.clone() } else { self.path.with_file_name(dictionary) };
        Definition { dictionary, ..definition.clone() }
    }

    /// Each part, with its own index of that name.
    fn each(&self, index: &Index) -> StoreResult<Vec<(&File, Index)>> {
        let name = &index.definition.name;
        let lacks = |part: &File| StoreError::Refused(format!("{} has no index {} now.", part.name(), visible(name)));
        self.parts.iter().map(|part| Ok((part, part.index(name)?.ok_or_else(|| lacks(part))?))).collect()
    }
}

impl Indexes for Distributed {
    fn list(&self) -> StoreResult<Rc<[Index]>> {
        let mut shared = self.parts[0].indexes()?.to_vec();
        for part in &self.parts[1..] {
            let own = part.indexes()?;
            shared.retain_mut(|index| {
                let twin = own.iter().find(|other| are_alike(&other.definition, &index.definition));
                twin.inspect(|twin| index.is_built &= twin.is_built).is_some()
            });
        }
        Ok(shared.into())
    }

    fn add(&self, definition: &Definition) -> StoreResult<()> {
        let mut lacking = Vec::new();
        for part in &self.parts {
            match part.index(&definition.name)? {
                Some(own) if are_alike(&own.definition, definition) => {}
                Some(_) => {
                    let (part, name) = (part.name(), visible(&definition.name));
                    return Err(StoreError::Refused(format!("The part {part} has another index {name}. Delete it.")));
                }
                None => lacking.push(part),
            }
        }
        lacking.into_iter().try_for_each(|part| part.create_index(&self.for_part(part, definition)))
    }

    fn remove(&self, index: &Index) -> StoreResult<()> {
        self.each(index)?.into_iter().try_for_each(|(part, own)| part.delete_index(&own))
    }

    fn rules(&self) -> StoreResult<Option<Rc<[u8]>>> {
        Ok(None)
    }

    fn set_rules(&self, _rules: Option<&[u8]>) -> StoreResult<()> {
        let name = self.path.file_name().unwrap_or_default().display();
        Err(StoreError::Refused(format!("{name} is distributed: give triggers and constraints to each of its parts.")))
    }

    fn build(&self, index: &Index, keys_for: KeyMaker) -> StoreResult<()> {
        self.each(index)?.into_iter().try_for_each(|(part, own)| {
            let definition = Definition { dictionary: own.definition.dictionary.clone(), ..index.definition.clone() };
            part.keeper_of("indexes")?.build(&Index { definition, ..own }, &mut *keys_for)
        })
    }

    fn entries(&self, index: &Index, from: Bound<&Entry>, order: Order, most: usize) -> StoreResult<Vec<Entry>> {
        let mut found = Vec::new();
        for (part, own) in self.each(index)? {
            found.extend(part.cursor(&own).fetch_from(from, order, most)?);
        }
        order.keep_first(&mut found, most);
        Ok(found)
    }

    fn keys_of(&self, index: &Index, id: &[u8]) -> StoreResult<Keys> {
        let keys = |(part, own): (&File, Index)| part.keeper_of("indexes")?.keys_of(&own, id);
        Ok(self.each(index)?.into_iter().map(keys).collect::<StoreResult<Vec<_>>>()?.concat())
    }
}
