//! Concatenation, substrings and dynamic arrays, on any values.

use std::ops::Range;

use super::{Context, Machine, Run};
use crate::basic::code::Instruction;
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::{Position, Value};

/// A string longer than this is handed over rather than copied out of the machine's buffer.
pub(super) const LARGE: usize = 16 * 1024;

impl Context<'_> {
    /// A variable that a built-in is about to change in place, as a string.
    pub fn editable<'v>(&mut self, variable: &'v mut Value) -> Run<&'v mut Value> {
        if !variable.is_assigned() {
            *variable = self.unassigned("The variable")?;
        }
        if !variable.is_string() {
            *variable = self.text(variable.clone())?;
        }
        Ok(variable)
    }

    #[inline(always)]
    pub fn adds_extra_mark(&self) -> bool {
        self.has(Switch::ExtraMark)
    }

    /// The position that a reading operation means by these numbers.
    pub fn position(&self, [field, value, subvalue]: [i64; 3]) -> Position {
        if self.has(Switch::ZeroIsOne) {
            return Position::new(if field == 0 { 1 } else { field }, value.max(0), subvalue.max(0));
        }
        Position::new(field, value, subvalue)
    }

    /// `array<numbers> = new`, for a string.
    pub fn replace_element(&mut self, array: &mut Value, numbers: [i64; 3], new: &[u8]) -> Run {
        let [field, value, subvalue] = numbers;
        if numbers == [0; 3] && self.has(Switch::ZeroPrepends) {
            return Ok(array.edit().insert(Position::new(1, 0, 0), new, true)?);
        }
        let field = if field == 0 && self.has(Switch::ZeroIsOne) { 1 } else { field };
        Ok(array.edit().replace(Position::new(field, value, subvalue), new, self.adds_extra_mark())?)
    }

    /// LEN: bytes or, with NLS, characters.
    #[inline]
    pub fn length(&self, string: &Value) -> usize {
        if self.session.account.config.nls { string.count_characters() } else { string.byte_length() }
    }

    /// The bytes that hold `count` characters from index `first`.
    pub fn span(&self, string: &Value, first: usize, count: usize) -> Range<usize> {
        let offset = |index: usize| {
            if self.session.account.config.nls {
                string.character_offset(index)
            } else {
                index.min(string.byte_length())
            }
        };
        offset(first)..offset(first.saturating_add(count))
    }

    /// The bytes of `string[start, length]`.
    pub fn substring_span(&self, string: &Value, mut start: i64, mut length: i64) -> Range<usize> {
        if self.has(Switch::SubstringFromEnd) && start.min(length) < 0 {
            let after_last = self.length(string) as i64 + 1;
            start = if start < 0 { after_last + start } else { start };
            length = if length < 0 { (after_last + length).saturating_sub(start.max(1)) + 1 } else { length };
        }
        self.span(string, start.max(1) as usize - 1, length.max(0) as usize)
    }
}

impl Machine<'_> {
    /// Joins the slots into the machine's buffer, to follow so many bytes, and says whether none was null.
    #[inline(always)]
    fn join(&mut self, slots: &[u32], after: usize, joined: &mut Vec<u8>) -> Run<bool> {
        let mut known = true;
        for &slot in slots {
            // SAFETY: the pointer is valid (see `frame`), and nothing writes a slot while the reference lives.
            match unsafe { &*self.frame().address(slot) } {
                Value::Short(short) => short.append_to(joined),
                Value::Text(text) => {
                    STRING_BYTES.check(after + joined.len() + text.len())?;
                    joined.extend_from_slice(text.bytes());
                }
                Value::Null => known = false,
                Value::Unassigned => {
                    let stand_in = self.unassigned_slot(slot)?;
                    self.write_text(&stand_in, joined)?;
                }
                other => self.write_text(other, joined)?,
            }
        }
        Ok(known)
    }

    #[inline(never)]
    pub(super) fn concatenate(&mut self, result: u32, slots: &[u32]) -> Run {
        let mut joined = self.buffer();
        let known = self.join(slots, 0, &mut joined)?;
        if joined.len() > LARGE && known {
            self.frame().set(result, Value::from(joined));
            return Ok(());
        }
        // SAFETY: the loader has checked that the slot can be written, and no other reference to a slot is alive.
        let result = unsafe { &mut *self.frame().address(result) };
        if known {
            result.set_bytes(&joined)
        } else {
            result.set(Value::Null)
        }
        joined.clear();
        self.work.buffer = joined;
        Ok(())
    }

    #[inline(never)]
    pub(super) fn append(&mut self, variable: u32, slots: &[u32]) -> Run {
        let mut tail = self.buffer();
        self.make_text(variable)?;
        // SAFETY: the pointer is valid, and the reference ends here.
        let length = unsafe { &*self.frame().address(variable) }.byte_length();
        let known = self.join(slots, length, &mut tail)?;
        // SAFETY: as in `concatenate`.
        let string = unsafe { &mut *self.frame().address(variable) };
        if known && !string.is_null() {
            STRING_BYTES.check(length + tail.len())?;
            string.append(&tail);
        } else {
            string.set(Value::Null);
        }
        tail.clear();
        self.work.buffer = tail;
        Ok(())
    }

    #[inline(always)]
    fn make_text(&mut self, variable: u32) -> Run {
        // SAFETY: the pointer is valid, and the reference ends here.
        if !unsafe { &*self.frame().address(variable) }.is_string() {
            let text = self.text_of_slot(variable)?;
            self.frame().set(variable, text);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn extract(&mut self, now: &Instruction) -> Run {
        let array = self.text_of_slot(now.b)?;
        let numbers = [self.int_of_slot(now.c)?, self.int_of_slot(now.d)?, 0];
        let element = array.extract(self.position(numbers));
        self.frame().set(now.a, element);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn replace(&mut self, now: &Instruction) -> Run {
        let new = self.text_of_slot(now.b)?;
        let numbers = [self.int_of_slot(now.c)?, self.int_of_slot(now.d)?, 0];
        if self.rules().unassigned.counts_as_empty_array && !self.frame().get(now.a).is_assigned() {
            self.frame().set(now.a, Value::EMPTY);
        }
        self.make_text(now.a)?;
        let mut array = Value::Unassigned;
        self.frame().move_out(now.a, &mut array);
        let replaced = self.replace_element(&mut array, numbers, new.bytes());
        self.frame().set(now.a, array);
        replaced
    }

    #[inline(never)]
    pub(super) fn substring_instruction(&mut self, now: &Instruction) -> Run {
        let string = self.text_of_slot(now.b)?;
        let (start, length) = (self.int_of_slot(now.c)?, self.int_of_slot(now.d)?);
        let part = if string.is_null() {
            Value::Null
        } else {
            Value::from(&string.bytes()[self.substring_span(&string, start, length)])
        };
        self.frame().set(now.a, part);
        Ok(())
    }
}
