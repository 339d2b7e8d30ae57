//! Strings of bytes, the marks that divide them, and numbers.

#[expect(unsafe_code, reason = "cells are shared by address")]
mod array;
pub mod code_page;
pub mod collation;
#[expect(unsafe_code, reason = "a value is two words, packed by hand")]
mod datum;
pub mod display;
pub mod dynamic;
mod fields;
pub mod number;
pub mod order;
mod positions;
pub mod scan;
#[expect(unsafe_code, reason = "a string keeps its bytes in one allocation")]
mod text;

pub use array::{Array, Cells};
pub use datum::Value;
pub use positions::Position;
pub use text::Text;

pub const IM: u8 = 0xFF;
pub const FM: u8 = 0xFE;
pub const VM: u8 = 0xFD;
pub const SM: u8 = 0xFC;
pub const TM: u8 = 0xFB;
/// How the null value is stored.
pub const NULL_BYTE: u8 = 0x80;

#[inline]
pub const fn is_mark(byte: u8) -> bool {
    byte >= TM
}
