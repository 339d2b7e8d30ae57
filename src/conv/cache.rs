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
/// How many short texts are remembered without hashing into the table.
const SHORT_PLACES: usize = 128;

struct Entry<T> {
    dialect: (Switches, bool, Locales),
    parsed: Option<Rc<T>>,
}

/// An entry with its text packed into a word.
type ShortEntry<T> = (u64, Entry<T>);

pub struct Cache<T> {
    short: [RefCell<Option<ShortEntry<T>>>; SHORT_PLACES],
    all: RefCell<FxHashMap<Box<[u8]>, Entry<T>>>,
}

impl<T> Cache<T> {
    pub const fn new() -> Cache<T> {
        Cache {
            short: [const { RefCell::new(None) }; SHORT_PLACES],
            all: RefCell::new(FxHashMap::with_hasher(rustc_hash::FxBuildHasher)),
        }
    }

    #[inline]
    pub fn get(&self, cx: &Context, text: &[u8], parse: fn(&Context, &[u8]) -> Option<T>) -> Option<Rc<T>> {
        if text.len() >= size_of::<u64>() {
            return self.look_up(cx, text, parse);
        }
        let word: u64 = text.iter().fold(1, |word, byte| word << 8 | u64::from(*byte));
        let place = &self.short[(word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SHORT_PLACES.ilog2())) as usize];
        if let Some((known, entry)) = &*place.borrow()
            && *known == word
            && entry.dialect == dialect(cx)
        {
            return entry.parsed.clone();
        }
        let parsed = self.look_up(cx, text, parse);
        place.replace(Some((word, Entry { dialect: dialect(cx), parsed: parsed.clone() })));
        parsed
    }

    #[inline(never)]
    fn look_up(&self, cx: &Context, text: &[u8], parse: fn(&Context, &[u8]) -> Option<T>) -> Option<Rc<T>> {
        if let Some(entry) = self.all.borrow().get(text).filter(|entry| entry.dialect == dialect(cx)) {
            return entry.parsed.clone();
        }
        let parsed = parse(cx, text).map(Rc::new);
        let entries = &mut self.all.borrow_mut();
        if entries.len() >= MOST_ENTRIES {
            entries.clear();
        }
        if text.len() <= LONGEST_TEXT {
            entries.insert(text.into(), Entry { dialect: dialect(cx), parsed: parsed.clone() });
        }
        parsed
    }
}

/// The settings that parsing depends on.
#[inline]
fn dialect(cx: &Context) -> (Switches, bool, Locales) {
    (cx.switches, cx.nls, cx.locales)
}
