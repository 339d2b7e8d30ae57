//! Caché's order of subscripts and ids, as keys that sort by their bytes.
//!
//! A number is byte 1 and 16 hexadecimal digits that sort as it does, a string is byte 2; then comes the text in
//! hexadecimal, and a period. Globals are stored under these keys, so they must never change.

use bstr::ByteSlice;

use super::number;

/// Canonical numbers come first, in order; all else follows in byte order.
pub fn key(subscript: &[u8]) -> Vec<u8> {
    // Caché writes a fraction with no 0 before its point.
    let spells = |digits: Vec<u8>| {
        digits == subscript
            || digits.replacen("0.", ".", 1) == subscript
                && subscript.trim_start_with(|sign| sign == '-').starts_with(b".")
    };
    let canonical = number::parse(subscript).filter(|number| spells(number.to_bytes(15)));
    let start = match canonical.map(|number| number.to_f64().to_bits()) {
        Some(bits) => format!("\x01{:016x}", if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }),
        None => "\x02".into(),
    };
    let digits =
        subscript.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|digit| b"0123456789abcdef"[usize::from(digit)]);
    start.bytes().chain(digits).chain(*b".").collect()
}

/// The text of the first of several keys that stand end to end.
pub fn first_text(key: &[u8]) -> Vec<u8> {
    let digits = key.get(if key.starts_with(b"\x01") { 17 } else { 1 }..).unwrap_or_default();
    digits.chunks_exact(2).map_while(|pair| u8::from_str_radix(std::str::from_utf8(pair).ok()?, 16).ok()).collect()
}
