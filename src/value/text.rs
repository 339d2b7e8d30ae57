//! A long string that remembers where it was last read, and where it was last changed.
//!
//! A run of changes far from the end opens a gap there, so that each change moves few bytes. Whoever asks for the
//! whole string closes the gap again. A gap that keeps travelling far gives way to separate `fields`.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::rc::Rc;

use super::fields::Fields;
use super::positions::{Cursor, Memory, Position, View};
use super::{FM, NULL_BYTE, Value, dynamic, scan};

/// Moving a tail shorter than this costs less than keeping a gap.
const GAP_WORTHWHILE: usize = 4096;
/// A gap that is closed before it has served this many changes was a loss, and none is opened for a while.
const CHANGES_TO_PAY_OFF: i16 = 4;
const CHANGES_WITHOUT_GAP: i16 = 200;
/// A gap that moves less than this costs no more than any other step.
const FAR: usize = 256;
/// The string is taken apart once its gap has travelled so many times its length, which pays for doing so.
const TRAVELS_BEFORE_PARTING: usize = 16;
/// In place of the gap's length: the buffer is empty, `fields` has the string, and the gap's start is its length.
const APART: u32 = u32::MAX;

const MOST_SPARES: usize = 8;
const LARGEST_SPARE: usize = 256;

thread_local! {
    /// A loop makes and drops strings at the same rate, and reusing one saves two allocations. Having no destructor
    /// makes this as quick to reach as a static.
    static SPARES: ManuallyDrop<RefCell<Vec<Rc<Text>>>> = const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

#[derive(Default)]
pub struct Text {
    /// While the gap is open, no reference to the buffer outlives a method of this file.
    buffer: UnsafeCell<Vec<u8>>,
    gap_start: Cell<u32>,
    gap_length: Cell<u32>,
    /// Changes since the gap opened; negative while gaps are not being opened.
    gap_changes: Cell<i16>,
    /// Set by REUSE: in a vector operation the last element repeats.
    pub reused: bool,
    remove_pointer: Cell<u32>,
    fields: Cell<Option<Box<Fields>>>,
    pub(super) field: Cell<Cursor>,
    pub(super) memory: RefCell<Option<Box<Memory>>>,
}

impl Text {
    #[inline]
    pub fn new(bytes: Vec<u8>) -> Text {
        Text { buffer: UnsafeCell::new(bytes), ..Text::default() }
    }

    #[inline(never)]
    pub(super) fn copy_of(bytes: &[u8]) -> Rc<Text> {
        if bytes.len() <= LARGEST_SPARE
            && let Some(mut spare) = SPARES.with(|spares| spares.borrow_mut().pop())
            && let Some(text) = Rc::get_mut(&mut spare)
        {
            text.assign(bytes);
            return spare;
        }
        Rc::new(Text::new(bytes.to_vec()))
    }

    /// Drops a text, or keeps it for `copy_of`.
    #[inline]
    pub(super) fn recycle(mut text: Rc<Text>) {
        if Rc::get_mut(&mut text)
            .is_some_and(|text| !text.is_apart() && text.buffer.get_mut().capacity() <= LARGEST_SPARE)
        {
            SPARES.with(|spares| {
                let spares = &mut spares.borrow_mut();
                if spares.len() < MOST_SPARES {
                    spares.push(text);
                }
            });
        }
    }

    #[inline]
    pub(super) fn assign(&mut self, bytes: &[u8]) {
        let mut buffer = std::mem::take(self.buffer.get_mut());
        buffer.clear();
        if buffer.capacity() > 4 * bytes.len() + GAP_WORTHWHILE {
            buffer = Vec::new();
        }
        buffer.extend_from_slice(bytes);
        *self = Text::new(buffer);
    }

    #[inline]
    fn raw(&self) -> &[u8] {
        // SAFETY: the buffer changes only through `&mut self` or in `close_gap`, which runs only while the gap is
        // open. Callers let this reference escape only when the gap is closed, and it reopens only under `&mut self`.
        unsafe { &*self.buffer.get() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        if self.is_apart() { self.gap_start.get() as usize } else { self.raw().len() - self.gap_length.get() as usize }
    }

    #[inline]
    pub(super) fn is_apart(&self) -> bool {
        self.gap_length.get() == APART
    }

    /// Reads or changes an element in its own field, if the string is apart and has that field.
    #[inline(never)]
    pub(super) fn in_field<T>(&self, position: Position, work: impl FnOnce(&mut Text, Position) -> T) -> Option<T> {
        let mut fields = self.fields.take()?;
        let done = fields.holding(position).filter(|_| Fields::may_hold(self.len())).map(|(field, within)| {
            let others = self.len() - field.len();
            let done = work(field, within);
            self.gap_start.set((others + field.len()) as u32);
            done
        });
        self.fields.set(Some(fields));
        done
    }

    #[cold]
    pub(super) fn take_apart(&mut self) {
        let (length, fields) = (self.len(), Fields::of(self.bytes()));
        if let Some(fields) = fields {
            *self = Text {
                fields: Cell::new(Some(Box::new(fields))),
                gap_start: Cell::new(length as u32),
                gap_length: Cell::new(APART),
                reused: self.reused,
                ..Text::default()
            };
        }
    }

    #[inline]
    fn join_fields(&self) {
        if self.is_apart() {
            self.close_gap();
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        if self.gap_length.get() != 0 {
            self.close_gap();
        }
        self.raw()
    }

    #[cold]
    fn close_gap(&self) {
        let (start, length) = (self.gap_start.get() as usize, self.gap_length.take() as usize);
        // SAFETY: the gap was open, so no reference to the buffer exists (see `raw`).
        let buffer = unsafe { &mut *self.buffer.get() };
        if let Some(fields) = self.fields.take() {
            return *buffer = fields.joined();
        }
        buffer.drain(start..start + length);
        self.gap_changes.set(if self.gap_changes.get() < CHANGES_TO_PAY_OFF { -CHANGES_WITHOUT_GAP } else { 0 });
    }

    /// Looks at the bytes on both sides of the gap. `look` must not ask this text for its `bytes`.
    #[inline]
    pub(super) fn view<T>(&self, look: impl FnOnce(View) -> T) -> T {
        self.join_fields();
        let (start, length) = (self.gap_start.get() as usize, self.gap_length.get() as usize);
        let raw = self.raw();
        look(if length == 0 { View::whole(raw) } else { View::split(&raw[..start], &raw[start + length..]) })
    }

    /// Assigns part of the string to `target`, as a dynamic array's element.
    #[inline]
    pub(super) fn copy_element(&self, range: Range<usize>, target: &mut Value) {
        let mut assign =
            |piece: &[u8]| if piece == [NULL_BYTE] { target.set(Value::Null) } else { target.set_bytes(piece) };
        if self.view(|view| view.get(range.clone()).map(&mut assign)).is_none() {
            assign(&self.bytes()[range]);
        }
    }

    pub fn remove_pointer(&self) -> usize {
        self.remove_pointer.get() as usize
    }

    pub fn set_remove_pointer(&self, position: usize) {
        self.remove_pointer.set(position.min(self.len() + 1) as u32);
    }

    /// Puts the pointer at the start, but so that it differs from one that has never moved.
    pub fn set_walked_back(&self) {
        self.remove_pointer.set(u32::MAX);
    }

    pub fn is_walked_back(&self) -> bool {
        self.remove_pointer.get() == u32::MAX
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8]) {
        self.join_fields();
        self.buffer.get_mut().extend_from_slice(bytes);
        self.remove_pointer.set(0);
        if let Some(memory) = self.memory.get_mut() {
            memory.appended(bytes);
        }
    }

    /// Replaces a range of bytes, keeping what is remembered about the rest.
    pub fn splice(&mut self, range: Range<usize>, new: &[u8]) {
        if range.start == self.len() {
            return self.append(new);
        }
        self.join_fields();
        self.remove_pointer.set(0);
        self.remember_change(&range, new);
        let tail = self.len() - range.end;
        let changes = self.gap_changes.get();
        self.gap_changes.set(changes.saturating_add(1));
        if self.gap_length.get() != 0 || (tail > GAP_WORTHWHILE && new.len() != range.len() && changes > 0) {
            return self.splice_at_gap(range, new);
        }
        let buffer = self.buffer.get_mut();
        let (old_length, new_end) = (buffer.len(), range.start + new.len());
        if new_end != range.end {
            buffer.resize(old_length.max(new_end + tail), 0);
            buffer.copy_within(range.end..old_length, new_end);
            buffer.truncate(new_end + tail);
        }
        buffer[range.start..new_end].copy_from_slice(new);
    }

    fn splice_at_gap(&mut self, range: Range<usize>, new: &[u8]) {
        let mut length = self.gap_length.get() as usize;
        let start = if length == 0 { range.end } else { self.gap_start.get() as usize };
        if length == 0 {
            self.gap_changes.set(0);
            self.memory.get_mut().iter_mut().for_each(|memory| memory.travelled = 0);
        }
        let buffer = self.buffer.get_mut();
        if range.end < start {
            buffer.copy_within(range.end..start, range.end + length);
        } else {
            buffer.copy_within(start + length..range.end + length, start);
        }
        length += range.len();
        if length <= new.len() {
            let (old_length, more) = (buffer.len(), new.len() + buffer.len() / 8 + 1);
            buffer.resize(old_length + more, 0);
            buffer.copy_within(range.start + length..old_length, range.start + length + more);
            length += more;
        }
        buffer[range.start..range.start + new.len()].copy_from_slice(new);
        self.gap_start.set((range.start + new.len()) as u32);
        self.gap_length.set((length - new.len()) as u32);
        let distance = start.abs_diff(range.end);
        if distance > FAR && self.note_travel(distance) > TRAVELS_BEFORE_PARTING * self.len() {
            self.with_memory(|memory| memory.travelled = 0);
            self.take_apart();
        }
    }

    fn note_travel(&self, distance: usize) -> usize {
        self.with_memory(|memory| {
            memory.travelled += distance;
            memory.travelled
        })
    }

    fn remember_change(&mut self, range: &Range<usize>, new: &[u8]) {
        let touches = |mark: u8| new.contains(&mark) || self.view(|view| view.holds(mark, range.clone()));
        let shift = (!touches(FM)).then(|| new.len() as i64 - range.len() as i64);
        self.field.set(self.field.get().after_change(range.start, shift).unwrap_or_default());
        if let Some(memory) = self.memory.borrow_mut().as_mut() {
            memory.changed(range.start, shift, touches);
        }
    }

    pub(super) fn with_memory<T>(&self, using: impl FnOnce(&mut Memory) -> T) -> T {
        using(self.memory.borrow_mut().get_or_insert_default())
    }
}

/// Below this length, a scan from the start is quicker than remembering.
const WORTH_REMEMBERING: usize = 256;

impl Value {
    fn long_text(&self) -> Option<&Text> {
        match self {
            Value::Text(text) if text.len() >= WORTH_REMEMBERING => {
                // What is remembered is of the whole string, and changes to separate fields would not update it.
                text.join_fields();
                Some(text)
            }
            _ => None,
        }
    }

    /// DCOUNT with one byte as the delimiter. A loop's limit asks this again and again.
    pub fn count_parts(&self, delimiter: u8) -> usize {
        let Some(text) = self.long_text() else { return dynamic::count(self.bytes(), delimiter) };
        text.with_memory(|memory| match memory.parts {
            Some((counted, parts)) if counted == delimiter => parts,
            _ => memory.parts.insert((delimiter, dynamic::count(text.bytes(), delimiter))).1,
        })
    }

    /// Where FIELD's piece `number` starts, counting from 1.
    pub fn piece_start(&self, delimiter: u8, number: usize) -> Option<usize> {
        let Some(text) = self.long_text() else {
            return number
                .checked_sub(2)
                .map_or(Some(0), |skipped| Some(scan::find(self.bytes(), delimiter, skipped)? + 1));
        };
        let (cursor, missing) = text.with_memory(|memory| {
            let from = if memory.piece.0 == delimiter { memory.piece.1 } else { Cursor::default() };
            let found = from.seek(View::whole(self.bytes()), delimiter, 0, number);
            memory.piece = (delimiter, found.0);
            found
        });
        (missing == 0).then_some(cursor.start())
    }

    /// How many UTF-8 characters the string has. A byte that is not UTF-8 is one.
    pub fn count_characters(&self) -> usize {
        let count = || {
            if self.bytes().is_ascii() { self.byte_length() } else { super::display::characters(self.bytes()).count() }
        };
        self.long_text()
            .map_or_else(count, |text| text.with_memory(|memory| *memory.characters.get_or_insert_with(count)))
    }

    /// The byte at which character `index` starts, counting from 0; the length if there are fewer.
    pub fn character_offset(&self, index: usize) -> usize {
        let bytes = self.bytes();
        let walk = |(mut passed, mut offset): (usize, usize)| {
            while passed > index {
                let (character, length) = bstr::decode_last_utf8(&bytes[..offset]);
                (passed, offset) = (passed - 1, offset - character.map_or(1, |_| length));
            }
            while passed < index && offset < bytes.len() {
                let (character, length) = bstr::decode_utf8(&bytes[offset..]);
                (passed, offset) = (passed + 1, offset + character.map_or(1, |_| length));
            }
            (passed, offset)
        };
        let Some(text) = self.long_text() else { return walk((0, 0)).1 };
        text.with_memory(|memory| {
            memory.character = walk(if index < memory.character.0 / 2 { (0, 0) } else { memory.character });
            memory.character.1
        })
    }
}
