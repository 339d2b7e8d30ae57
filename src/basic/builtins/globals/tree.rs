//! Where nodes are kept, in the order of their keys: a table of the database, or memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use crate::basic::vm::{Context, Run};
use crate::store::locks::{Mode, Wait};
use crate::store::{Afterwards, File, Order};
use crate::value::Value;

pub type Memory = Rc<RefCell<BTreeMap<Vec<u8>, Value>>>;

#[derive(Clone)]
pub enum Tree {
    Stored(File),
    Memory(Memory),
}

impl Tree {
    pub fn get(&self, key: &[u8]) -> Run<Option<Value>> {
        Ok(match self {
            Tree::Stored(table) => table.read(key)?.map(Value::from),
            Tree::Memory(map) => map.borrow().get(key).and_then(unwrapped),
        })
    }

    pub fn put(&self, vm: &mut Context, key: &[u8], value: Option<Value>) -> Run {
        match (self, value) {
            (Tree::Stored(table), value) => {
                let text = value.map(|value| vm.text(value)).transpose()?;
                if table.store().in_transaction() {
                    table.lock_record(key, Mode::Update, Wait::Forever)?;
                }
                table.update(key, text.as_ref().map(Value::bytes), Afterwards::Release, Wait::Forever)?;
            }
            (Tree::Memory(map), Some(value)) => drop(map.borrow_mut().insert(key.to_vec(), value)),
            (Tree::Memory(map), None) => drop(map.borrow_mut().remove(key)),
        }
        Ok(())
    }

    /// The nearest key beyond `from` that starts with `within`.
    pub fn next(&self, from: &[u8], order: Order, within: &[u8]) -> Run<Option<Vec<u8>>> {
        let next = match (self, order) {
            (Tree::Stored(table), _) => table.page(Bound::Excluded(from), order, 1)?.pop(),
            (Tree::Memory(map), Order::Ascending) => map
                .borrow()
                .range::<[u8], _>((Bound::Excluded(from), Bound::Unbounded))
                .find(|(_, held)| unwrapped(held).is_some())
                .map(|(key, _)| key.clone()),
            (Tree::Memory(map), _) => map
                .borrow()
                .range::<[u8], _>((Bound::Unbounded, Bound::Excluded(from)))
                .rfind(|(_, held)| unwrapped(held).is_some())
                .map(|(key, _)| key.clone()),
        };
        Ok(next.filter(|key| key.len() > within.len() && key.starts_with(within)))
    }

    /// Visits a key and each of its descendants.
    pub fn each(&self, top: &[u8], mut visit: impl FnMut(&[u8]) -> Run) -> Run {
        let mut next = Some(top.to_vec());
        while let Some(key) = next {
            crate::terminal::signals::check()?;
            visit(&key)?;
            next = self.next(&key, Order::Ascending, top)?;
        }
        Ok(())
    }

    pub fn is(&self, other: &Tree) -> bool {
        match (self, other) {
            (Tree::Memory(this), Tree::Memory(that)) => Rc::ptr_eq(this, that),
            (this, that) => {
                matches!((this, that), (Tree::Stored(this), Tree::Stored(that)) if this.identity() == that.identity())
            }
        }
    }
}

/// The value of a node in memory, which `sparse_cell` may have wrapped.
fn unwrapped(held: &Value) -> Option<Value> {
    Some(if let Value::Array(cell) = held { cell.get(0) } else { held.clone() }).filter(Value::is_assigned)
}
