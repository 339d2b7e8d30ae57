//! One call's variables.
//!
//! Every slot is reached through a table of pointers, so a local, a constant, an argument passed by reference, a member
//! of COMMON and an array's element all cost the same. Each pointer stays valid while the frame is in use:
//! - a local or a constant lives as long as the frame or its routine;
//! - an argument belongs to a caller, which outlives the call, and the pointer is reset when the call ends;
//! - for COMMON the frame holds the cells, and for an element the slot's own cell holds the array.

use std::rc::Rc;

use super::link::Routine;
use crate::value::number::Number;
use crate::value::{Array, Cells, Value};

pub struct Frame {
    pointers: Box<[*mut Value]>,
    own: Cells,
    /// The COMMON that the pointers lead into, and the machine's epoch when they were set.
    pub commons: Vec<Rc<Cells>>,
    pub linked_in: u64,
}

impl Frame {
    pub fn new(routine: &Routine) -> Box<Frame> {
        let own = Cells::new(routine.code.slot_names.len(), &Value::Unassigned);
        // Nothing is ever written through a constant's pointer: the loader has checked.
        let constants = routine.constants.iter().map(|constant| std::ptr::from_ref(constant).cast_mut());
        let pointers: Box<[*mut Value]> = (0..own.len()).map(|slot| own.address(slot)).chain(constants).collect();
        Box::new(Frame { pointers, own, commons: Vec::new(), linked_in: 0 })
    }

    pub fn bytes_used(&self) -> usize {
        size_of_val(&*self.pointers) + self.own.len() * size_of::<Value>()
    }

    #[inline(always)]
    pub fn table(&mut self) -> *mut *mut Value {
        self.pointers.as_mut_ptr()
    }

    #[inline(always)]
    pub fn address(&self, slot: u32) -> *mut Value {
        self.pointers[slot as usize]
    }

    #[inline(always)]
    pub fn get(&self, slot: u32) -> Value {
        // SAFETY: the pointer is valid (see the top of this file), and the reference ends with the clone.
        unsafe { (*self.address(slot)).clone() }
    }

    #[inline(always)]
    pub fn number(&self, slot: u32) -> Option<Number> {
        // SAFETY: as in `get`.
        let value = unsafe { &*self.address(slot) };
        value.plain_int().map(Number::Int).or_else(|| value.number())
    }

    /// `slot` must not be a constant's.
    #[inline(always)]
    pub fn set(&mut self, slot: u32, value: Value) {
        assert!((slot as usize) < self.own.len());
        // SAFETY: the pointer is valid and not a constant's, and no other reference to a slot is alive.
        unsafe { (*self.address(slot)).set(value) }
    }

    #[inline(always)]
    pub fn set_taken(&mut self, slot: u32, value: &mut Value) {
        assert!((slot as usize) < self.own.len());
        // SAFETY: as in `set`.
        unsafe { (*self.address(slot)).set_taken(value) }
    }

    #[inline(always)]
    pub fn move_out(&mut self, slot: u32, to: &mut Value) {
        assert!((slot as usize) < self.own.len());
        // SAFETY: as in `set`.
        to.set_taken(unsafe { &mut *self.address(slot) })
    }

    /// Makes the slot stand for other storage: a caller's variable, or a cell in `commons`.
    ///
    /// # Safety
    /// `address` stays valid for reads and writes until the slot is pointed elsewhere, or the frame is reset or
    /// dropped.
    #[inline(always)]
    pub unsafe fn point(&mut self, slot: u32, address: *mut Value) {
        self.pointers[slot as usize] = address;
    }

    /// Makes the slot stand for one of the array's elements.
    ///
    /// # Safety
    /// `element` is the address of one of `array`'s cells.
    #[inline(always)]
    pub unsafe fn point_into(&mut self, slot: u32, array: &Rc<Array>, element: *mut Value) {
        // SAFETY: the own cell is valid, and the reference ends here.
        let held =
            matches!(unsafe { &*self.own.address(slot as usize) }, Value::Array(held) if Rc::ptr_eq(held, array));
        // SAFETY: the own cell keeps the array, and so the element, alive from here on.
        unsafe { self.point(slot, element) };
        if !held {
            self.own.replace(slot as usize, Value::Array(Rc::clone(array)));
        }
    }

    /// The array and index of the element, or of the variable in COMMON, that the slot stands for.
    pub fn element_behind(&self, slot: u32) -> Option<(Rc<Array>, usize)> {
        let own = if let Value::Array(held) = self.own.get(slot as usize) { Some(held) } else { None };
        let commons = self.commons.iter().map(|cells| Rc::new(Array::over(cells, 0, cells.len(), 0)));
        own.into_iter().chain(commons).find_map(|array| {
            let index = self.address(slot).addr().checked_sub(array.address(1)?.addr())? / size_of::<Value>();
            (index < array.len()).then_some((array, index))
        })
    }

    /// Makes the slot stand for its own cell, which gets the value.
    pub fn hold(&mut self, slot: u32, value: Value) {
        self.point_home(slot);
        self.own.replace(slot as usize, value);
    }

    #[inline(always)]
    fn point_home(&mut self, slot: u32) {
        self.pointers[slot as usize] = self.own.address(slot as usize);
    }

    /// Readies the frame for another call.
    #[inline]
    pub fn reset(&mut self, routine: &Routine) {
        for &slot in &routine.aliases {
            self.point_home(slot);
        }
        self.own.unassign(routine.code.locals as usize);
    }
}
