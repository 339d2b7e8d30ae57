//! Arrays, wherever their elements are kept.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::{Machine, registers};
use crate::limits;
use crate::vsi::code::Extent;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::layout;
use crate::vsi::types::Type;
use crate::vsi::value::Value;

/// The bytes of a MAP, a COMMON, a record or a channel's buffer.
pub type Area = Rc<RefCell<Vec<u8>>>;
pub type Shared = Rc<RefCell<Array>>;

pub fn new_area(size: usize) -> Area {
    Rc::new(RefCell::new(vec![0; size]))
}

/// Where some bytes lie in an area, if they do.
pub fn within(area: &Area, offset: usize, size: usize) -> Outcome<Range<usize>> {
    offset.checked_add(size).filter(|end| *end <= area.borrow().len()).map(|end| offset..end).ok_or(fault::SUBSCRIPT)
}

pub fn window_on(text: Vec<u8>) -> (Area, Range<usize>) {
    let range = 0..text.len();
    (Rc::new(text.into()), range)
}

pub enum Storage {
    /// In `words` or `texts`.
    Own,
    Area(Area, usize),
    /// Strings, once FIELD has put any of them in a buffer.
    Windows(Vec<(Area, Range<usize>)>),
    File {
        channel: i64,
        offset: usize,
    },
}

pub struct Array {
    pub of: Type,
    pub extents: Vec<Extent>,
    /// What to take from a position to get an index: the lower bound of a list, else 0.
    pub first: i64,
    pub words: Vec<u64>,
    pub texts: Vec<Vec<u8>>,
    pub storage: Storage,
    /// The elements that it was made with. MAT may reshape it within them.
    pub capacity: usize,
}

fn count_of(extents: &[Extent]) -> usize {
    extents.iter().fold(usize::from(!extents.is_empty()), |count, (_, each)| count.saturating_mul(*each))
}

impl Array {
    pub fn new(of: Type, extents: Vec<Extent>, storage: Storage) -> Outcome<Array> {
        let capacity = count_of(&extents);
        limits::ARRAY_ELEMENTS.check(capacity)?;
        let storage = match (storage, of) {
            (Storage::Own, Type::Record { .. }) => {
                limits::STRING_BYTES.check(capacity * of.size())?;
                Storage::Area(new_area(capacity * of.size()), 0)
            }
            (storage, _) => storage,
        };
        let mut array =
            Array { of, extents: Vec::new(), first: 0, words: Vec::new(), texts: Vec::new(), storage, capacity };
        array.reshape(extents).map(|()| array)
    }

    pub fn count(&self) -> usize {
        count_of(&self.extents)
    }

    pub fn reshape(&mut self, extents: Vec<Extent>) -> Outcome {
        let count = count_of(&extents);
        if count > self.capacity {
            return Err(fault::REDIMENSIONED);
        }
        match self.storage {
            Storage::Own if self.of.is_word() && self.words.is_empty() => self.words = vec![0; count],
            Storage::Own if self.of.is_word() => self.words.resize(count, 0),
            Storage::Own => self.texts.resize(count, Vec::new()),
            _ => {}
        }
        self.first = if let [(first, _)] = extents[..] { first } else { 0 };
        self.extents = extents;
        Ok(())
    }

    /// Makes an element of an array of dynamic strings a window on an area.
    pub fn set_window(&mut self, index: usize, window: (Area, Range<usize>)) -> Outcome {
        if let Storage::Own = self.storage {
            self.texts.resize(self.capacity, Vec::new());
            self.storage = Storage::Windows(self.texts.drain(..).map(window_on).collect());
        }
        let Storage::Windows(windows) = &mut self.storage else { return Err(fault::ILLEGAL_OPERATION) };
        windows[index] = window;
        Ok(())
    }

    pub fn index(&self, position: i64) -> Outcome<usize> {
        Some(position.wrapping_sub(self.first) as usize).filter(|index| *index < self.count()).ok_or(fault::SUBSCRIPT)
    }
}

impl Machine<'_> {
    pub fn element(&mut self, array: &Shared, index: usize) -> Outcome<Value> {
        let Array { of, words, texts, storage, .. } = &*array.borrow();
        Ok(match storage {
            Storage::Own if of.is_word() => registers::from_word(words[index], *of),
            Storage::Own => registers::from_text(&texts[index], *of),
            Storage::Area(area, offset) => {
                layout::read(&area.borrow()[within(area, offset + index * of.size(), of.size())?], *of)
            }
            Storage::Windows(windows) => Value::Text(windows[index].0.borrow()[windows[index].1.clone()].to_vec()),
            Storage::File { channel, offset } => {
                let mut bytes: Vec<u8> = vec![0; of.size()];
                self.channels.blocks(*channel)?.read_at(&mut bytes, offset + index * of.size().next_power_of_two())?;
                while of.is_text() && bytes.pop_if(|last| *last == 0).is_some() {}
                layout::read(&bytes, *of)
            }
        })
    }

    pub fn set_element(&mut self, array: &Shared, index: usize, value: Value) -> Outcome {
        let Array { of, words, texts, storage, .. } = &mut *array.borrow_mut();
        let value = value.convert(*of, self.options())?;
        match storage {
            Storage::Own if of.is_word() => words[index] = registers::to_word(&value, *of),
            Storage::Own => texts[index] = registers::to_text(value, *of),
            Storage::Area(area, offset) => {
                let range = within(area, *offset + index * of.size(), of.size())?;
                layout::write(&mut area.borrow_mut()[range], *of, &value);
            }
            Storage::Windows(windows) => windows[index] = window_on(value.bytes().to_vec()),
            Storage::File { channel, offset } => {
                let mut bytes: Vec<u8> = vec![0; of.size()];
                if of.is_text() {
                    layout::pad(&mut bytes, value.bytes(), 0)
                } else {
                    layout::write(&mut bytes, *of, &value)
                }
                self.channels.blocks(*channel)?.write_at(&bytes, *offset + index * of.size().next_power_of_two())?;
            }
        }
        Ok(())
    }
}
