//! Remembers what a code, mask or pattern parsed to, since a program uses the same few again and again.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Context;
use super::locale::Locales;
use crate::flavor::Switches;

/// Programs can make up codes without end, so the cache starts afresh at this size.
const MOST_ENTRIES: usize = 1024;
const LONGEST_TEXT: usize = 1024;

struct Entry<T> {
    dialect: (Switches, bool, Locales),
    parsed: Option<Rc<T>>,
}

pub struct Cache<T>(RefCell<FxHashMap<Box<[u8]>, Entry<T>>>);

impl<T> Cache<T> {
    pub const fn new() -> Cache<T> {
        Cache(RefCell::new(FxHashMap::with_hasher(rustc_hash::FxBuildHasher)))
    }

    #[inline]
    pub fn get(&self, cx: &Context, text: &[u8], parse: fn(&Context, &[u8]) -> Option<T>) -> Option<Rc<T>> {
        if let Some(entry) =
            self.0.borrow().get(text).filter(|entry| entry.dialect == (cx.switches, cx.nls, cx.locales))
        {
            return entry.parsed.clone();
        }
        self.remember(cx, text, parse(cx, text).map(Rc::new))
    }

    #[cold]
    fn remember(&self, cx: &Context, text: &[u8], parsed: Option<Rc<T>>) -> Option<Rc<T>> {
        let entries: &mut FxHashMap<Box<[u8]>, Entry<T>> = &mut self.0.borrow_mut();
        if entries.len() >= MOST_ENTRIES {
            entries.clear();
        }
        if text.len() <= LONGEST_TEXT {
            entries.insert(text.into(), Entry { dialect: (cx.switches, cx.nls, cx.locales), parsed: parsed.clone() });
        }
        parsed
    }
}
