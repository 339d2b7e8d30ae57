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

impl Watch {
    pub fn on(file: &File) -> Rc<Watch> {
        let watch = Rc::new(Watch { file: file.clone(), touched: RefCell::default() });
        let watches = &mut file.store().connection.watches.borrow_mut();
        watches.retain(|known| known.strong_count() > 0);
        watches.push(Rc::downgrade(&watch));
        watch
    }

    /// A change that was only tried, or was rolled back, counts too.
    pub fn take_touched(&self) -> BTreeSet<Vec<u8>> {
        self.touched.take()
    }
}

impl File {
    #[inline]
    pub(super) fn tell_watchers(&self, id: &[u8]) {
        let watches = self.store().connection.watches.borrow();
        for watch in watches.iter().filter_map(Weak::upgrade).filter(|watch| watch.file.is(self)) {
            watch.touched.borrow_mut().insert(id.to_vec());
        }
    }
}
