//! Dimensioned arrays, and the storage that they share with COMMON.

use std::cell::UnsafeCell;
use std::rc::Rc;

use super::Value;

/// Values that never move, so that a frame can point at them while it holds this.
///
/// No reference into a cell outlives one VM instruction or one method here, and nothing else runs meanwhile.
pub struct Cells(Box<[UnsafeCell<Value>]>);

impl Cells {
    pub fn new(count: usize, initial: &Value) -> Cells {
        Cells(std::iter::repeat_with(|| UnsafeCell::new(initial.clone())).take(count).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn address(&self, index: usize) -> *mut Value {
        self.0[index].get()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Value {
        // SAFETY: see the type's rule; the reference ends with the clone.
        unsafe { (*self.address(index)).clone() }
    }

    #[inline]
    pub fn replace(&self, index: usize, new: Value) -> Value {
        // SAFETY: see the type's rule; the old value is dropped only after the cell is whole again.
        unsafe { self.address(index).replace(new) }
    }

    /// Unassigns the first so many, at the end of every call.
    #[inline]
    pub fn unassign(&self, count: usize) {
        for cell in &self.0[..count] {
            // SAFETY: see the type's rule.
            unsafe { (*cell.get()).set(Value::Unassigned) }
        }
    }

    pub fn fill(&self, range: std::ops::Range<usize>, value: &Value) {
        for cell in &self.0[range] {
            // SAFETY: see the type's rule; `value` is not a cell, since no reference to one can be held.
            unsafe { (*cell.get()).set(value.clone()) }
        }
    }
}

/// A shape laid over cells, row by row. Redimensioning makes a new array.
pub struct Array {
    first: *mut Value,
    length: usize,
    pub rows: usize,
    /// 0 for a vector.
    pub columns: usize,
    storage: Rc<Cells>,
    offset: usize,
    /// Element 0, which takes what MATREAD and MATPARSE cannot fit.
    pub zero: Cells,
}

impl Array {
    pub fn new(rows: usize, columns: usize, initial: &Value) -> Array {
        let storage = Cells::new(rows * columns.max(1), initial);
        Array::over(&Rc::new(storage), 0, rows, columns)
    }

    /// A view of existing cells, cut short if they run out.
    pub fn over(storage: &Rc<Cells>, offset: usize, rows: usize, columns: usize) -> Array {
        let cells = &storage.0[offset.min(storage.len())..];
        Array {
            first: UnsafeCell::raw_get(cells.as_ptr()),
            length: cells.len().min(rows.saturating_mul(columns.max(1))),
            rows,
            columns,
            storage: Rc::clone(storage),
            offset,
            zero: Cells::new(1, &Value::Unassigned),
        }
    }

    /// The same elements with another row length.
    pub fn reshaped(&self, columns: usize) -> Array {
        Array::over(&self.storage, self.offset, self.length / columns.max(1), columns)
    }

    /// A new array that keeps each element whose subscripts still exist.
    pub fn resized(&self, rows: usize, columns: usize) -> Array {
        let resized = Array::new(rows, columns, &Value::Unassigned);
        let (old_width, new_width) = (self.columns.max(1), columns.max(1));
        for index in (0..self.length).filter(|index| index / old_width < rows && index % old_width < new_width) {
            resized.set(index / old_width * new_width + index % old_width, self.get(index));
        }
        resized.zero.replace(0, self.zero.get(0));
        resized
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// Elements count from 0 here, row by row.
    pub fn get(&self, index: usize) -> Value {
        self.storage.get(self.offset + index)
    }

    pub fn set(&self, index: usize, new: Value) {
        self.storage.replace(self.offset + index, new);
    }

    pub fn fill(&self, value: &Value) {
        self.storage.fill(self.offset..self.offset + self.length, value);
    }

    /// Where element `subscript` is, counting from 1.
    #[inline(always)]
    pub fn address(&self, subscript: i64) -> Option<*mut Value> {
        let index = (subscript as usize).wrapping_sub(1);
        (index < self.length).then(|| self.first.wrapping_add(index))
    }

    #[inline]
    pub fn address_at(&self, row: i64, column: i64) -> Option<*mut Value> {
        let width = self.columns.max(1) as i64;
        let inside = (1..=width).contains(&column) && (1..=self.rows as i64).contains(&row);
        if inside { self.address((row - 1) * width + column) } else { None }
    }
}
