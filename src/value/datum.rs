//! What a BASIC variable holds, in two words.
//!
//! A short string lives inside the value. A longer one is shared, and changes in place when it has one owner.
//!
//! Values are written and copied a word at a time. A wide load of what narrower stores just wrote stalls the processor,
//! which triples the time of a tight loop.

use std::any::Any;
use std::cmp::Ordering;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::rc::Rc;

use super::number::Number;
use super::{Array, NULL_BYTE, Text};

const SHORT_BYTES: usize = 14;

/// The tags of some kinds of `Value`.
const INT: u8 = 0;
const FLOAT: u8 = 1;
const SHORT: u8 = 2;
const OMITTED: u8 = 4;
const TEXT: u8 = 6;

type Words = [MaybeUninit<u64>; 2];

/// The bytes beyond the length are zero.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Short {
    bytes: [u8; SHORT_BYTES],
    length: u8,
}

impl Short {
    /// `text` must fit.
    #[inline(always)]
    fn value(text: &[u8]) -> Value {
        let byte = |at: usize| u64::from(text[at]) << (8 * at);
        let half = |bytes: Option<&[u8; 4]>| bytes.map_or(0, |bytes| u64::from(u32::from_le_bytes(*bytes)));
        let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |bytes| u128::from(u64::from_le_bytes(*bytes)));
        // Overlapping reads of a fixed size beat a call to memcpy.
        let packed = match text.len() {
            0 => 0,
            length @ 1..4 => (byte(0) | byte(length / 2) | byte(length - 1)).into(),
            length @ 4..8 => (half(text.first_chunk()) | half(text.last_chunk()) << (8 * (length - 4))).into(),
            length => word(text.first_chunk()) | word(text.last_chunk()) << (8 * (length - 8)),
        };
        let whole: u128 = u128::from(SHORT) | packed << 8 | (text.len() as u128) << 120;
        // SAFETY: `repr(u8)` puts the tag first, and `repr(C)` the bytes and then the length, all without padding.
        unsafe { std::mem::transmute::<[u64; 2], Value>([(whole as u64).to_le(), ((whole >> 64) as u64).to_le()]) }
    }

    /// The number that one to eight digits spell, read all at once.
    #[inline(always)]
    pub fn digits(&self) -> Option<i64> {
        const EACH: u64 = 0x0101_0101_0101_0101;
        let spare = 8_u8.checked_sub(self.length).filter(|spare| *spare < 8)?;
        // The shift drops what lies beyond the length, and brings in leading zeros.
        let digits = (u64::from_le_bytes(*self.bytes.first_chunk()?) ^ (EACH * 0x30)) << (8 * spare);
        if (digits | digits.wrapping_add(EACH * 0x76)) & (EACH * 0x80) != 0 {
            return None;
        }
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64)
    }

    /// The order of two strings, unless both might be numbers.
    #[inline]
    pub fn order_as_text(&self, other: &Short) -> Option<Ordering> {
        let is_text = |first: u8| !matches!(first, b'+' | b'-' | b'.' | b'0'..=b'9');
        if !is_text(self.bytes[0]) && !is_text(other.bytes[0]) {
            return None;
        }
        let key = |short: &Short| {
            let [a, b, c, d, e, f, g, rest @ ..] = short.bytes;
            let [h, i, j, k, l, m, n] = rest;
            (u64::from_be_bytes([0, a, b, c, d, e, f, g]), u64::from_be_bytes([h, i, j, k, l, m, n, short.length]))
        };
        Some(key(self).cmp(&key(other)))
    }

    /// Copying the whole array and then trimming beats a copy of varying length.
    #[inline(always)]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        let length = out.len() + usize::from(self.length);
        out.extend_from_slice(&self.bytes);
        out.truncate(length);
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length).min(SHORT_BYTES)]
    }
}

/// The kinds that own heap memory come last, so that one comparison tells whether there is anything to free.
#[derive(Default)]
#[repr(u8)]
pub enum Value {
    Int(i64) = INT,
    Float(f64) = FLOAT,
    Short(Short) = SHORT,
    #[default]
    Unassigned,
    /// An optional argument that the program left out.
    Omitted = OMITTED,
    Null,
    Text(Rc<Text>) = TEXT,
    Array(Rc<Array>),
    /// A file variable, a select list or another handle.
    Object(Rc<Box<dyn Any>>),
}

const _: () = assert!(size_of::<Value>() == 16);

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Value {
        if let Value::Text(text) = self {
            std::mem::forget(Rc::clone(text));
        } else if self.owns_memory() {
            self.add_owner();
        }
        // SAFETY: the bits are a complete copy, and any memory that they own has just been given one more owner.
        unsafe { std::mem::transmute::<Words, Value>(self.words()) }
    }
}

impl Value {
    pub const EMPTY: Value = Value::Short(Short { bytes: [0; SHORT_BYTES], length: 0 });

    /// Sets of kinds, for `is_among`.
    pub const NUMBER_KINDS: u16 = 1 << INT | 1 << FLOAT;
    pub const STRING_KINDS: u16 = 1 << SHORT | 1 << TEXT;
    pub const OMITTED_KIND: u16 = 1 << OMITTED;

    #[inline(always)]
    pub fn is_among(&self, kinds: u16) -> bool {
        // SAFETY: `repr(u8)` puts the tag in the first byte.
        kinds >> unsafe { *std::ptr::from_ref(self).cast::<u8>() } & 1 != 0
    }

    pub fn holding<T: Any>(object: T) -> Value {
        Value::Object(Rc::new(Box::new(object)))
    }

    pub fn object<T: Any>(&self) -> Option<&T> {
        if let Value::Object(object) = self { object.downcast_ref() } else { None }
    }

    /// An element of a dynamic array, where the stored form of null is null again.
    #[inline]
    pub fn element(bytes: &[u8]) -> Value {
        if bytes == [NULL_BYTE] { Value::Null } else { Value::from(bytes) }
    }

    #[inline(always)]
    fn owns_memory(&self) -> bool {
        matches!(self, Value::Text(_) | Value::Array(_) | Value::Object(_))
    }

    #[inline(never)]
    fn add_owner(&self) {
        match self {
            Value::Array(array) => std::mem::forget(Rc::clone(array)),
            Value::Object(object) => std::mem::forget(Rc::clone(object)),
            _ => {}
        }
    }

    #[inline(always)]
    fn words(&self) -> Words {
        let first: *const MaybeUninit<u64> = std::ptr::from_ref(self).cast();
        // SAFETY: a value is two aligned words. A volatile read of one keeps the two from being merged.
        unsafe { [first.read(), first.add(1).read_volatile()] }
    }

    /// Plain assignment, with the freeing of the old value kept out of line.
    #[inline(always)]
    pub fn set(&mut self, new: Value) {
        let new = ManuallyDrop::new(new);
        match *new {
            Value::Int(whole) => self.set_int(whole),
            Value::Float(real) => self.set_float(real),
            // SAFETY: a value is two words, and `new` is never dropped.
            _ => self.set_words(unsafe { std::mem::transmute::<ManuallyDrop<Value>, Words>(new) }),
        }
    }

    /// Moves in a value that has just been written to memory, reading no more of it at once than was written.
    #[inline(always)]
    pub fn set_taken(&mut self, source: &mut Value) {
        let place: *mut Value = source;
        // SAFETY: the tag is the first byte, and only a short string uses the rest of the first word. The source is
        // overwritten without being dropped, so what it owned has one owner still.
        unsafe {
            let tag = place.cast::<u8>().read_volatile();
            let payload = place.cast::<MaybeUninit<u64>>().add(1).read_volatile();
            let first = if tag == SHORT { place.cast::<u64>().read_volatile() } else { u64::from(tag).to_le() };
            place.write(Value::Unassigned);
            self.set_words([MaybeUninit::new(first), payload]);
        }
    }

    #[inline(always)]
    pub fn set_int(&mut self, whole: i64) {
        self.set_words([u64::from(INT).to_le(), whole as u64].map(MaybeUninit::new));
    }

    #[inline(always)]
    pub fn set_float(&mut self, real: f64) {
        self.set_words([u64::from(FLOAT).to_le(), real.to_bits()].map(MaybeUninit::new));
    }

    /// The words must be those of a value that nothing else will drop.
    #[inline(always)]
    fn set_words(&mut self, [tag, payload]: Words) {
        self.release();
        let first: *mut MaybeUninit<u64> = std::ptr::from_mut(self).cast();
        // SAFETY: the old value owns nothing now, and the callers give the words of a valid one.
        unsafe {
            first.write(tag);
            first.add(1).write(payload);
        }
    }

    /// Gives up any memory that the value owns, which leaves it unassigned.
    #[inline(always)]
    pub fn release(&mut self) {
        if self.owns_memory() {
            std::hint::cold_path();
            self.free();
        }
    }

    #[inline(never)]
    fn free(&mut self) {
        if let Value::Text(_) = self
            && let Value::Text(text) = self.take()
        {
            return Text::recycle(text);
        }
        *self = Value::Unassigned;
    }

    /// Assigns a string, reusing this value's buffer when it has one to itself.
    #[inline]
    pub fn set_bytes(&mut self, bytes: &[u8]) {
        if bytes.len() <= SHORT_BYTES {
            return self.set(Short::value(bytes));
        }
        if let Value::Text(text) = self
            && let Some(text) = Rc::get_mut(text)
        {
            return text.assign(bytes);
        }
        self.set(Value::from(bytes));
    }

    /// The copy that assignment makes: it does not share a REMOVE pointer.
    #[inline(always)]
    pub fn assigned_copy(&self) -> Value {
        match self {
            Value::Text(text) if text.remove_pointer() != 0 => Value::from(text.bytes()),
            _ => self.clone(),
        }
    }

    pub fn take(&mut self) -> Value {
        std::mem::take(self)
    }

    #[inline]
    pub fn is_string(&self) -> bool {
        matches!(self, Value::Short(_) | Value::Text(_))
    }

    pub fn is_assigned(&self) -> bool {
        !matches!(self, Value::Unassigned)
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    /// The argument, unless the program left it out.
    #[inline]
    pub fn given(&self) -> Option<&Value> {
        (!matches!(self, Value::Omitted)).then_some(self)
    }

    /// The bytes of a string, or the stored form of null. Other kinds have none: convert them first.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Value::Short(short) => short.bytes(),
            Value::Text(text) => text.bytes(),
            Value::Null => &[NULL_BYTE],
            _ => &[],
        }
    }

    /// The length of `bytes`, without disturbing a string that is being edited.
    #[inline]
    pub fn byte_length(&self) -> usize {
        if let Value::Text(text) = self { text.len() } else { self.bytes().len() }
    }

    /// The number that this is, or spells. The empty string spells none.
    #[inline]
    pub fn number(&self) -> Option<Number> {
        match self {
            Value::Int(whole) => Some(Number::Int(*whole)),
            Value::Float(real) => Some(Number::Float(*real)),
            _ => super::number::parse(self.bytes()),
        }
    }

    /// A whole number, or the one that a few digits spell, as most fields do. Otherwise ask `number`.
    #[inline(always)]
    pub fn plain_int(&self) -> Option<i64> {
        match self {
            Value::Int(whole) => Some(*whole),
            Value::Short(short) => short.digits(),
            _ => None,
        }
    }

    /// `number` without its fraction; 0 when there is none.
    #[inline]
    pub fn int(&self) -> i64 {
        if let Value::Int(whole) = self { *whole } else { self.number().map_or(0, Number::to_i64) }
    }

    /// `int`, or `default` for an argument that was left out.
    #[inline]
    pub fn int_or(&self, default: i64) -> i64 {
        self.given().map_or(default, Value::int)
    }

    /// `int` as a count, where a negative number is none.
    #[inline]
    pub fn count(&self) -> usize {
        usize::try_from(self.int()).unwrap_or(0)
    }

    #[inline]
    pub fn real(&self) -> f64 {
        self.number().map_or(0.0, Number::to_f64)
    }

    /// A number from a calculation: whole if it can be held exactly.
    #[inline]
    pub fn from_real(real: f64) -> Value {
        if real.abs() < 9e15 && real as i64 as f64 == real { Value::Int(real as i64) } else { Value::Float(real) }
    }

    #[inline]
    pub fn append(&mut self, tail: &[u8]) {
        match self {
            Value::Short(short) if usize::from(short.length) + tail.len() <= SHORT_BYTES => {
                short.bytes[usize::from(short.length)..][..tail.len()].copy_from_slice(tail);
                short.length += tail.len() as u8;
            }
            _ => self.edit().append(tail),
        }
    }

    /// The string, ready to change in place: copied first if it is shared.
    #[inline]
    pub fn edit(&mut self) -> &mut Text {
        if !matches!(self, Value::Text(text) if Rc::strong_count(text) == 1) {
            let mut bytes = Vec::with_capacity(self.bytes().len() + 32);
            bytes.extend_from_slice(self.bytes());
            *self = Value::Text(Rc::new(Text::new(bytes)));
        }
        match self {
            Value::Text(text) => Rc::get_mut(text).expect("it was just given one owner"),
            _ => unreachable!("it was just made a text"),
        }
    }
}

impl From<&[u8]> for Value {
    #[inline(always)]
    fn from(bytes: &[u8]) -> Value {
        if bytes.len() <= SHORT_BYTES { Short::value(bytes) } else { Value::Text(Text::copy_of(bytes)) }
    }
}

impl From<Vec<u8>> for Value {
    #[inline]
    fn from(bytes: Vec<u8>) -> Value {
        if bytes.len() <= SHORT_BYTES { Value::from(&bytes[..]) } else { Value::Text(Rc::new(Text::new(bytes))) }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::from(text.as_bytes())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::from(text.into_bytes())
    }
}

impl From<Number> for Value {
    #[inline]
    fn from(number: Number) -> Value {
        match number {
            Number::Int(whole) => Value::Int(whole),
            Number::Float(real) => Value::Float(real),
        }
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(whole: i64) -> Value {
        Value::Int(whole)
    }
}

impl From<usize> for Value {
    #[inline]
    fn from(count: usize) -> Value {
        Value::Int(count as i64)
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        Value::Int(i64::from(truth))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_digits_read_as_any_number_does() {
        for digits in (0..=9).map(|length| &b"908172635"[..length]) {
            for (at, byte) in (0..digits.len().max(1)).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte))) {
                let mut text = digits.to_vec();
                text.iter_mut().skip(at).take(1).for_each(|place| *place = byte);
                let is_plain = (1..=8).contains(&text.len()) && text.iter().all(u8::is_ascii_digit);
                let value = Value::from(&text[..]);
                assert_eq!(value.plain_int(), is_plain.then(|| value.int()), "{text:?}");
            }
        }
    }
}
