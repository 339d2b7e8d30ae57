//! The constants of SMG$: its statuses, its flags and the codes of keys.

use crate::vsi::fault::Fault;

pub const NORMAL: i64 = 1;
pub const STILL_BATCHED: i64 = 0x12_8009;
pub const WAS_BATCHED: i64 = 0x12_8011;
pub const WAS_NOT_BATCHED: i64 = 0x12_8019;
pub const EXISTS_ALREADY: i64 = 0x12_8031;
pub const BAD_ARGUMENT: i64 = 0x12_800C;
pub const BAD_COLUMN: i64 = 0x12_8014;
pub const NO_DISPLAY: i64 = 0x12_801C;
pub const NO_PASTEBOARD: i64 = 0x12_8024;
pub const BAD_ROW: i64 = 0x12_802C;
pub const NO_KEYBOARD: i64 = 0x12_8044;
pub const NOT_PASTED: i64 = 0x12_807C;
pub const DIAGONAL: i64 = 0x12_8084;
pub const END_OF_FILE: i64 = 0x12_8402;
pub const TIMED_OUT: i64 = 556;
pub const NO_MEMORY: i64 = 0x15_8214;

pub const INVISIBLE: u8 = 16;
pub const NO_ECHO: i64 = 64;
pub const CAPITALS: i64 = 256;
pub const PURGE: i64 = 2048;

pub const CONTROL_Z: i64 = 26;
const PF1: i64 = 256;
const KP0: i64 = 260;
const UP: i64 = 274;
/// What Fn is n above.
const F0: i64 = 280;
const FIND: i64 = 311;
const SELECT: i64 = 314;
pub const TIMEOUT: i64 = 509;
pub const BUFFER_FULL: i64 = 510;
pub const UNKNOWN: i64 = 511;

#[rustfmt::skip]
const CONSTANTS: &[(&str, i64)] = &[
    ("SMG$_BATSTIPRO", STILL_BATCHED), ("SMG$_BATWAS_ON", WAS_BATCHED), ("SMG$_BATWASOFF", WAS_NOT_BATCHED),
    ("SMG$_PASALREXI", EXISTS_ALREADY), ("SMG$_INVARG", BAD_ARGUMENT), ("SMG$_INVCOL", BAD_COLUMN),
    ("SMG$_INVDIS_ID", NO_DISPLAY), ("SMG$_INVPAS_ID", NO_PASTEBOARD), ("SMG$_INVROW", BAD_ROW),
    ("SMG$_INVKBD_ID", NO_KEYBOARD), ("SMG$_NOTPASTED", NOT_PASTED), ("SMG$_DIALINNOT", DIAGONAL),
    ("SMG$_EOF", END_OF_FILE), ("SS$_TIMEOUT", TIMED_OUT), ("LIB$_INSVIRMEM", NO_MEMORY),
    ("SMG$M_NORMAL", 0), ("SMG$M_BOLD", 1), ("SMG$M_REVERSE", 2), ("SMG$M_BLINK", 4), ("SMG$M_UNDERLINE", 8),
    ("SMG$M_INVISIBLE", INVISIBLE as i64), ("SMG$M_BORDER", 1), ("SMG$M_KEEP_CONTENTS", 1), ("SMG$M_ERASE_PBD", 1),
    ("SMG$K_TOP", 0), ("SMG$K_BOTTOM", 1), ("SMG$K_LEFT", 2), ("SMG$K_RIGHT", 3),
    ("SMG$M_UP", 1), ("SMG$M_DOWN", 2), ("SMG$M_RIGHT", 4), ("SMG$M_LEFT", 8),
    ("SMG$C_UPPER_LEFT", 0), ("SMG$C_LOWER_LEFT", 1), ("SMG$C_UPPER_RIGHT", 2), ("SMG$C_LOWER_RIGHT", 3),
    ("SMG$M_CURSOR_OFF", 1), ("SMG$M_CURSOR_ON", 2), ("SMG$M_ERASE_LINE", 1), ("SMG$M_ERASE_TO_EOL", 2),
    ("SMG$M_WRAP_CHAR", 1), ("SMG$M_WRAP_WORD", 2), ("SMG$M_KEYPAD_APPLICATION", 1),
    ("TRM$M_TM_NOECHO", NO_ECHO), ("TRM$M_TM_CVTLOW", CAPITALS), ("TRM$M_TM_PURGE", PURGE),
];

/// What follows `SMG$K_TRM_`.
#[rustfmt::skip]
const KEYS: &[(&str, i64)] = &[
    ("BS", 8), ("HT", 9), ("LF", 10), ("CR", 13), ("ESCAPE", 27), ("SPACE", 32), ("DELETE", 127),
    ("ENTER", 270), ("MINUS", 271), ("COMMA", 272), ("PERIOD", 273),
    ("UP", UP), ("DOWN", UP + 1), ("LEFT", UP + 2), ("RIGHT", UP + 3), ("HELP", F0 + 15), ("DO", F0 + 16),
    ("FIND", FIND), ("INSERT_HERE", 312), ("REMOVE", 313), ("SELECT", SELECT), ("PREV_SCREEN", 315),
    ("NEXT_SCREEN", 316), ("CANCELLED", 508), ("TIMEOUT", TIMEOUT), ("BUFFER_FULL", BUFFER_FULL), ("UNKNOWN", UNKNOWN),
];
/// Keys with a number: the name, the code of number 0, and the first and last numbers.
const NUMBERED_KEYS: [(&str, i64, i64, i64); 4] =
    [("PF", PF1 - 1, 1, 4), ("KP", KP0, 0, 9), ("F", F0, 1, 20), ("E", FIND - 1, 1, 6)];
const LETTER_KEYS: [(&str, i64); 3] = [("CTRL", 1), ("UPPERCASE_", 65), ("LOWERCASE_", 97)];
/// The numbers that a terminal sends for F1 to F20.
const FUNCTION_KEYS: [i64; 20] = [11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24, 25, 26, 28, 29, 31, 32, 33, 34];

/// Ends a routine with a status, which `super::call` gives to the program.
pub fn refusal(status: i64) -> Fault {
    Fault::Signalled(status as i32)
}

pub fn constant(name: &str) -> Option<i64> {
    let find = |table: &[(&str, i64)], name: &str| table.iter().find(|(known, _)| *known == name).map(|row| row.1);
    let Some(key) = name.strip_prefix("SMG$K_TRM_") else { return find(CONSTANTS, name) };
    let numbered = |(prefix, base, first, last): (&str, i64, i64, i64)| {
        key.strip_prefix(prefix)?.parse().ok().filter(|number| (first..=last).contains(number)).map(|at: i64| base + at)
    };
    let lettered = |(prefix, base): (&str, i64)| match key.strip_prefix(prefix)?.as_bytes() {
        [letter @ b'A'..=b'Z'] => Some(base + i64::from(letter - b'A')),
        _ => None,
    };
    find(KEYS, key)
        .or_else(|| NUMBERED_KEYS.into_iter().find_map(numbered))
        .or_else(|| LETTER_KEYS.into_iter().find_map(lettered))
}

/// A PC's F1 to F4 are PF1 to PF4, and with Shift its F1 to F8 are F13 to F20.
pub fn key_code(key: &[u8]) -> i64 {
    let function = |digits: &[u8]| {
        let number: i64 = str::from_utf8(digits).ok()?.parse().ok()?;
        let editing = (1..=6).contains(&number).then_some(FIND - 1 + number);
        editing.or_else(|| (1..).zip(FUNCTION_KEYS).find(|(_, sent)| *sent == number).map(|(at, _)| F0 + at))
    };
    let found = match key {
        [byte] => Some(i64::from(*byte)),
        [0x1B, b'[' | b'O', last] => match last {
            b'A' | b'B' => Some(UP + i64::from(last - b'A')),
            b'C' | b'D' => Some(UP + 3 - i64::from(last - b'C')),
            b'P'..=b'S' => Some(PF1 + i64::from(last - b'P')),
            b'p'..=b'y' => Some(KP0 + i64::from(last - b'p')),
            b'H' => Some(FIND),
            b'F' => Some(SELECT),
            _ => (KP0 + 10..).zip(b"Mmln").find(|(_, known)| *known == last).map(|(code, _)| code),
        },
        [0x1B, b'[', b'1', b';', b'2', last @ b'P'..=b'S'] => Some(F0 + 13 + i64::from(last - b'P')),
        [0x1B, b'[', digits @ .., b';', b'2', b'~'] => {
            function(digits).filter(|code| (F0 + 1..=F0 + 8).contains(code)).map(|code| code + 12)
        }
        [0x1B, b'[', digits @ .., b'~'] => function(digits),
        _ => str::from_utf8(key)
            .ok()
            .and_then(|text| text.parse::<char>().ok())
            .map(|sign| sign as i64)
            .filter(|code| *code < PF1),
    };
    found.unwrap_or(UNKNOWN)
}
