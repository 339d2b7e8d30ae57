//! Reads and changes the elements of a value, starting each search where an earlier one ended.
//!
//! That makes a walk through fields, values or subvalues linear, in either direction and over several fields at once.

use std::ops::Range;

use super::dynamic::LEVELS;
use super::{FM, NULL_BYTE, SM, Text, VM, Value};
use crate::limits::{Limit, STRING_BYTES};

/// How many fields can be walked side by side before one forgets its place.
const LANES: usize = 32;
/// Up to this value or subvalue number, counting from the field's start is as quick as remembering.
const NEAR: usize = 3;
/// How many bytes a leap takes at once, and how many elements it passes in the time of one step back.
const BLOCK: usize = 64;
const BACKWARD_COST: usize = 16;

/// `<field, value, subvalue>`. A negative number means "after the last".
#[derive(Debug, Clone, Copy)]
pub struct Position {
    numbers: [i64; 3],
    /// How many of the numbers count; 0 for the whole string.
    depth: usize,
}

impl Position {
    /// Zeros at the end mean the whole of the level above; a zero before another number is 1.
    #[inline]
    pub fn new(field: i64, value: i64, subvalue: i64) -> Position {
        let depth = if subvalue != 0 {
            3
        } else if value != 0 {
            2
        } else {
            usize::from(field != 0)
        };
        Position { numbers: [field, value, subvalue].map(|number| if number == 0 { 1 } else { number }), depth }
    }

    pub fn depth(self) -> usize {
        self.depth
    }

    /// The field's index from 0, and the position that this is in a string of that field alone.
    pub(super) fn within_field(self) -> Option<(usize, Position)> {
        let [field, value, subvalue] = self.numbers;
        let index = usize::try_from(field).ok().filter(|_| self.depth > 0)? - 1;
        Some((index, Position { numbers: [1, value, subvalue], ..self }))
    }

    #[inline]
    fn appends(self) -> bool {
        self.numbers.iter().any(|number| *number < 0)
    }
}

/// A string's bytes, in one piece or two.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    head: &'a [u8],
    tail: &'a [u8],
}

impl<'a> View<'a> {
    #[inline]
    pub fn whole(bytes: &'a [u8]) -> View<'a> {
        View { head: bytes, tail: &[] }
    }

    pub fn split(head: &'a [u8], tail: &'a [u8]) -> View<'a> {
        View { head, tail }
    }

    #[inline]
    fn len(self) -> usize {
        self.head.len() + self.tail.len()
    }

    #[inline]
    fn byte(self, at: usize) -> Option<u8> {
        self.head.get(at).or_else(|| self.tail.get(at - self.head.len())).copied()
    }

    /// The range's bytes, unless the gap divides them.
    #[inline]
    pub fn get(self, range: Range<usize>) -> Option<&'a [u8]> {
        let split = self.head.len();
        self.head.get(range.clone()).or_else(|| self.tail.get(range.start.checked_sub(split)?..range.end - split))
    }

    /// Whether the range is where a missing part of a null element would go.
    #[inline]
    fn follows_null(self, range: Range<usize>) -> bool {
        range.is_empty() && range.start > 0 && self.byte(range.start - 1) == Some(NULL_BYTE)
    }

    pub fn holds(self, byte: u8, range: Range<usize>) -> bool {
        self.get(range).is_none_or(|bytes| bytes.contains(&byte))
    }

    /// The first `delimiter` from `from` on or, if `nested`, the first mark of its level or a higher one; else the end.
    #[inline]
    fn next(self, delimiter: u8, nested: bool, from: usize) -> usize {
        let find = |bytes: &[u8]| if nested { find_mark(bytes, delimiter) } else { memchr::memchr(delimiter, bytes) };
        let split = self.head.len();
        if let Some(found) = self.head.get(from..).and_then(find) {
            return from + found;
        }
        let from = from.max(split);
        find(&self.tail[from - split..]).map_or(self.len(), |found| from + found)
    }
}

/// The first field, value or subvalue mark that is `lowest` or higher.
///
/// Most elements are a few bytes long, so the first word is tested here before the vector search is set up.
#[inline]
fn find_mark(bytes: &[u8], lowest: u8) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let Some(word) = bytes.first_chunk::<8>().map(|word| u64::from_le_bytes(*word)) else {
        return bytes.iter().position(|byte| (lowest..=FM).contains(byte));
    };
    let low_bits = word & (ONES * 0x7F);
    let marks = word & (low_bits + ONES * (256 - u64::from(lowest))) & !(low_bits + ONES) & (ONES * 0x80);
    match (marks, lowest) {
        (0, FM) => memchr::memchr(FM, bytes),
        (0, VM) => memchr::memchr2(VM, FM, bytes),
        (0, _) => memchr::memchr3(SM, VM, FM, bytes),
        _ => Some(marks.trailing_zeros() as usize / 8),
    }
}

/// An element and where it starts. The default is the first element of the string.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cursor {
    passed: u32,
    start: u32,
}

impl Cursor {
    fn first_at(start: u32) -> Cursor {
        Cursor { passed: 0, start }
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    /// Moves to piece `number` among those that start at `origin`, or to the last, saying how many are missing.
    pub fn seek(self, view: View, delimiter: u8, origin: u32, number: usize) -> (Cursor, usize) {
        self.walk(view, delimiter, false, origin, number)
    }

    #[inline]
    fn walk(mut self, view: View, delimiter: u8, nested: bool, origin: u32, number: usize) -> (Cursor, usize) {
        let wanted = number - 1;
        if wanted <= (self.passed as usize).saturating_sub(wanted) * BACKWARD_COST {
            self = Cursor::first_at(origin);
        }
        if wanted > self.passed as usize + NEAR && view.len() > self.start() + 2 * BLOCK {
            self = self.leap(view, delimiter, nested, wanted);
        }
        while wanted < self.passed as usize {
            let before = (origin..self.start - 1).rev().find(|at| view.byte(*at as usize) == Some(delimiter));
            self = Cursor { passed: self.passed - 1, start: before.map_or(origin, |at| at + 1) };
        }
        while (self.passed as usize) < wanted {
            let end = view.next(delimiter, nested, self.start());
            if view.byte(end) != Some(delimiter) {
                break;
            }
            self = Cursor { passed: self.passed + 1, start: end as u32 + 1 };
        }
        (self, wanted - self.passed as usize)
    }

    /// Moves towards `wanted` by counting the delimiters of whole blocks, which the processor does many at a time.
    #[inline(never)]
    fn leap(self, view: View, delimiter: u8, nested: bool, wanted: usize) -> Cursor {
        let bytes = view.head.get(self.start()..).unwrap_or_else(|| &view.tail[self.start() - view.head.len()..]);
        let higher_marks = if nested { FM - delimiter } else { 0 };
        let (mut passed, mut leapt) = (self.passed as usize, 0);
        for block in bytes.as_chunks::<BLOCK>().0 {
            let found: usize = block.iter().map(|byte| u8::from(*byte == delimiter)).sum::<u8>().into();
            let ends_level = block.iter().fold(false, |ends, byte| ends | (FM.wrapping_sub(*byte) < higher_marks));
            if passed + found > wanted || ends_level {
                break;
            }
            (passed, leapt) = (passed + found, leapt + BLOCK);
        }
        let start = memchr::memrchr(delimiter, &bytes[..leapt]).map_or(0, |last| last + 1);
        Cursor { passed: passed as u32, start: self.start + start as u32 }
    }

    /// Where the element is after a change at `at`. `shift` is `None` when the change may have renumbered it.
    pub fn after_change(self, at: usize, shift: Option<i64>) -> Option<Cursor> {
        if self.start() <= at {
            return Some(self);
        }
        shift.map(|shift| Cursor { start: (i64::from(self.start) + shift) as u32, ..self })
    }
}

/// The field, value and subvalue last reached in one field.
type Lane = [Cursor; 3];

/// What a long string remembers besides its last field.
#[derive(Default)]
pub(super) struct Memory {
    lanes: Vec<Lane>,
    /// A delimiter, and how many parts it makes.
    pub parts: Option<(u8, usize)>,
    /// FIELD's last delimiter and piece.
    pub piece: (u8, Cursor),
    pub characters: Option<usize>,
    /// A character's index and its byte offset.
    pub character: (usize, usize),
    /// How far the gap has moved, in long steps, since it opened.
    pub travelled: usize,
}

impl Memory {
    pub fn appended(&mut self, bytes: &[u8]) {
        if let Some((delimiter, parts)) = &mut self.parts {
            *parts += bytes.iter().filter(|byte| *byte == delimiter).count();
        }
        // The new bytes may complete a character that was cut short.
        if bytes.first().is_some_and(|byte| !byte.is_ascii()) {
            self.character = (0, 0);
        }
        self.characters = self.characters.filter(|_| bytes.is_ascii()).map(|count| count + bytes.len());
    }

    pub fn changed(&mut self, at: usize, shift: Option<i64>, touches: impl Fn(u8) -> bool) {
        // A change at the very start may have emptied the string, which has no parts at all.
        self.parts = self.parts.filter(|(delimiter, _)| at > 0 && !touches(*delimiter));
        self.piece.1 = self.piece.1.after_change(at, None).unwrap_or_default();
        self.characters = None;
        if self.character.1 + 4 > at {
            self.character = (0, 0);
        }
        self.lanes.retain_mut(|lane| {
            let in_later_field = lane[0].start() > at;
            for level in 0..3 {
                match lane[level].after_change(at, shift.filter(|_| in_later_field)) {
                    Some(cursor) => lane[level] = cursor,
                    None if level == 0 => return false,
                    None => lane[level] = Cursor::first_at(lane[level - 1].start),
                }
            }
            true
        });
    }
}

/// Where an element is. If it does not exist, the range is empty and marks must be added there to reach it.
struct Spot {
    range: Range<usize>,
    missing: [usize; 3],
}

impl Spot {
    fn exists(&self) -> bool {
        self.missing == [0; 3]
    }
}

/// Finds a position, moving the lane along. `extra_mark`: appending after a trailing mark adds another.
#[inline]
fn find(view: View, lane: &mut Lane, position: Position, extra_mark: bool) -> Spot {
    let mut origin: u32 = 0;
    for level in 0..position.depth {
        let (mark, number) = (LEVELS[level], position.numbers[level]);
        let mut missing: [usize; 3] = [0; 3];
        let end = if level == 0 && number < 0 {
            view.len()
        } else {
            let (cursor, short) =
                lane[level].walk(view, mark, true, origin, usize::try_from(number).unwrap_or(usize::MAX));
            if cursor.start != lane[level].start {
                lane[level + 1..].fill(Cursor::first_at(cursor.start));
            }
            lane[level] = cursor;
            if short == 0 {
                origin = cursor.start;
                continue;
            }
            missing[level] = short;
            view.next(mark, true, cursor.start())
        };
        if number < 0 {
            missing[level] = usize::from(end > origin as usize && (extra_mark || view.byte(end - 1) != Some(mark)));
        }
        for (count, number) in missing.iter_mut().zip(position.numbers).take(position.depth).skip(level + 1) {
            *count = usize::try_from(number - 1).unwrap_or(0);
        }
        return Spot { range: end..end, missing };
    }
    let start = origin as usize;
    let end = if position.depth == 0 { view.len() } else { view.next(LEVELS[position.depth - 1], true, start) };
    Spot { range: start..end, missing: [0; 3] }
}

impl Text {
    /// Assigns an element to `target`, and gives `View::follows_null` of it.
    #[inline]
    fn copy_at(&self, position: Position, target: &mut Value) -> bool {
        let range = self.find(position, false).range;
        self.copy_element(range.clone(), target);
        range.is_empty() && self.view(|view| view.follows_null(range))
    }

    #[inline]
    fn find(&self, position: Position, extra_mark: bool) -> Spot {
        let field = self.field.get();
        let mut lane = [field, Cursor::first_at(field.start), Cursor::first_at(field.start)];
        let [field_number, value, subvalue] = position.numbers.map(|number| number as usize);
        if position.depth < 2 || (value.max(subvalue) <= NEAR && self.len() < 512) || position.numbers[0] < 0 {
            let spot = self.view(|view| find(view, &mut lane, position, extra_mark));
            self.field.set(lane[0]);
            return spot;
        }
        self.with_memory(|Memory { lanes, .. }| {
            let known = lanes.iter().position(|lane| lane[0].passed as usize + 1 == field_number);
            let at = known.unwrap_or(if lanes.len() < LANES { lanes.len() } else { field_number % LANES });
            if at == lanes.len() {
                lanes.push(lane);
            } else if known.is_none() {
                lanes[at] = lane;
            }
            let spot = self.view(|view| find(view, &mut lanes[at], position, extra_mark));
            self.field.set(lanes[at][0]);
            spot
        })
    }

    /// Puts `pieces` at the spot, after any marks that are missing.
    fn fill(&mut self, spot: Spot, pieces: [&[u8]; 2]) -> Result<(), &'static Limit> {
        let added = spot.missing.iter().fold(pieces[0].len() + pieces[1].len(), |sum, more| sum.saturating_add(*more));
        STRING_BYTES.check((self.len() - spot.range.len()).saturating_add(added))?;
        if added == pieces[0].len() {
            self.splice(spot.range, pieces[0]);
            return Ok(());
        }
        let (mut small, mut large) = ([0; 64], Vec::new());
        let joined: &mut [u8] = small.get_mut(..added).unwrap_or_else(|| {
            large.resize(added, 0);
            &mut large
        });
        let mut rest: &mut [u8] = joined;
        for (mark, count) in LEVELS.into_iter().zip(spot.missing).filter(|(_, count)| *count > 0) {
            rest[..count].fill(mark);
            rest = &mut rest[count..];
        }
        let (first, second): (&mut [u8], &mut [u8]) = rest.split_at_mut(pieces[0].len());
        first.copy_from_slice(pieces[0]);
        second.copy_from_slice(pieces[1]);
        self.splice(spot.range, joined);
        Ok(())
    }

    /// Makes a change in a string that is apart. `None` if it is whole, or the change would add or remove a field.
    #[inline]
    fn change_field(
        &mut self,
        position: Position,
        new: &[u8],
        change: impl FnOnce(&mut Text, Position) -> Result<(), &'static Limit>,
    ) -> Option<Result<(), &'static Limit>> {
        if !self.is_apart() || new.contains(&FM) {
            return None;
        }
        self.set_remove_pointer(0);
        Some(self.in_field(position, change)?.and(STRING_BYTES.check(self.len())))
    }

    pub fn replace(&mut self, position: Position, new: &[u8], extra_mark: bool) -> Result<(), &'static Limit> {
        if let Some(done) = self.change_field(position, new, |field, within| field.replace(within, new, extra_mark)) {
            return done;
        }
        self.fill(self.find(position, extra_mark), [new, &[]])
    }

    pub fn insert(&mut self, mut position: Position, new: &[u8], extra_mark: bool) -> Result<(), &'static Limit> {
        if position.depth > 1
            && let Some(done) = self.change_field(position, new, |field, within| field.insert(within, new, extra_mark))
        {
            return done;
        }
        position.depth = position.depth.max(1);
        let mut spot = self.find(position, extra_mark);
        let mark = LEVELS[position.depth - 1];
        let alone = spot.range.is_empty()
            && self.view(|view| {
                let before = spot.range.start.checked_sub(1).and_then(|at| view.byte(at));
                view.byte(spot.range.end) != Some(mark) && before != Some(mark)
            });
        let separator: &[u8] = if spot.exists() && !position.appends() && !alone { &[mark] } else { &[] };
        spot.range.end = spot.range.start;
        self.fill(spot, [new, separator])
    }

    pub fn delete(&mut self, position: Position) {
        let delete = |field: &mut Text, within: Position| {
            field.delete(within);
            Ok(())
        };
        if position.depth > 1 && self.change_field(position, &[], delete).is_some() {
            return;
        }
        let spot = self.find(position, false);
        if !spot.exists() || position.appends() || position.depth == 0 {
            return;
        }
        let mark = Some(LEVELS[position.depth - 1]);
        let Range { start, end } = spot.range;
        let with_its_mark = self.view(|view| match () {
            () if view.byte(end) == mark => start..end + 1,
            () if start > 0 && view.byte(start - 1) == mark => start - 1..end,
            () => start..end,
        });
        self.splice(with_its_mark, &[]);
    }
}

impl Value {
    /// Where an element of this string lies in its `bytes`; an empty range if there is none.
    #[inline]
    pub fn element_range(&self, position: Position) -> Range<usize> {
        match self {
            _ if position.appends() => 0..0,
            Value::Text(text) => text.find(position, false).range,
            _ => find(View::whole(self.bytes()), &mut Lane::default(), position, false).range,
        }
    }

    /// `target = self<position>`, for a string.
    #[inline]
    pub fn extract_into(&self, position: Position, target: &mut Value) {
        if let Value::Text(text) = self
            && text.is_apart()
            && !position.appends()
            && let Some(follows_null) = text.in_field(position, |field, within| field.copy_at(within, target))
        {
            if follows_null {
                self.spread_null(position, target);
            }
            return;
        }
        let follows_null = match self {
            Value::Null => return target.set(Value::Null),
            _ if position.appends() => return target.set(Value::EMPTY),
            Value::Text(text) => text.copy_at(position, target),
            _ => {
                let (bytes, range) = (self.bytes(), self.element_range(position));
                target.set(Value::element(&bytes[range.clone()]));
                View::whole(bytes).follows_null(range)
            }
        };
        if follows_null {
            self.spread_null(position, target);
        }
    }

    /// Every part of a null field or value is null too.
    #[cold]
    fn spread_null(&self, position: Position, target: &mut Value) {
        if position.depth > 1 && self.extract(Position { depth: position.depth - 1, ..position }).is_null() {
            target.set(Value::Null);
        }
    }

    pub fn extract(&self, position: Position) -> Value {
        let mut element = Value::Unassigned;
        self.extract_into(position, &mut element);
        element
    }
}

#[cfg(test)]
mod tests;
