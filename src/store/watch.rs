//! Tells a reader which ids of a file this login has written or deleted since it last asked.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::{Rc, Weak};

use super::File;

/// It stops when it is dropped.
pub struct Watch {
    pub file: File,
    touched: RefCell<BTreeSet<Vec<u8>>>,
}

thread_local!(static WATCHES: RefCell<Vec<Weak<Watch>>> = const { RefCell::new(Vec::new()) });

impl Watch {
    pub fn on(file: &File) -> Rc<Watch> {
        let watch = Rc::new(Watch { file: file.clone(), touched: RefCell::default() });
        WATCHES.with_borrow_mut(|watches| {
            watches.retain(|known| known.strong_count() > 0);
            watches.push(Rc::downgrade(&watch));
        });
        watch
    }

    /// A change that was only tried, or was rolled back, counts too.
    pub fn take_touched(&self) -> BTreeSet<Vec<u8>> {
        self.touched.take()
    }
}

#[inline]
pub(super) fn note(file: &File, id: &[u8]) {
    WATCHES.with_borrow(|watches| {
        for watch in watches.iter().filter_map(Weak::upgrade).filter(|watch| watch.file.identity() == file.identity()) {
            watch.touched.borrow_mut().insert(id.to_vec());
        }
    });
}
