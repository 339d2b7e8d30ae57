//! Strings of bytes, the marks that divide them, and numbers.

pub mod display;
pub mod dynamic;
pub mod number;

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
