//! SETPTR's FTN and LNUM options, which rewrite a finished job line by line.

use super::FORM_FEED;
use super::settings::Settings;

pub fn apply(text: &[u8], settings: &Settings) -> Vec<u8> {
    let mut result = Vec::with_capacity(text.len());
    for (at, mut line) in text.split_inclusive(|byte| *byte == b'\n').enumerate() {
        if let Some(rest) = line.strip_prefix(&[FORM_FEED]) {
            result.push(FORM_FEED);
            line = rest;
        }
        if let (true, [control, rest @ ..]) = (settings.fortran && line != b"\n", line) {
            match control {
                b'0' => result.push(b'\n'),
                b'-' => result.extend_from_slice(b"\n\n"),
                b'1' => result.push(FORM_FEED),
                b'+' if result.pop_if(|last| *last == b'\n').is_some() => result.push(b'\r'),
                _ => {}
            }
            line = rest;
        }
        if settings.line_numbers {
            result.extend(format!("{:04} ", at + 1).bytes());
        }
        result.extend_from_slice(line);
    }
    result
}
