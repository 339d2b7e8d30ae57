//! The protocol's URIs and UTF-16 positions, to and from paths and byte offsets.

use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

use crate::value::FM;
use crate::value::display::characters;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn path_of(uri: &str) -> Option<PathBuf> {
    let place = uri.strip_prefix("file://")?;
    Some(OsString::from_vec(percent_decode_str(&place[place.find('/')?..]).collect()).into())
}

pub fn uri_of(path: &Path) -> String {
    format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED))
}

/// An editor's text with a field for each line, the empty last one too.
pub fn lines_of(text: &str) -> Vec<u8> {
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n").as_bytes().replace("\n", [FM])
}

/// The offset of a position's character in its line, or the line's end.
pub fn column_of(line: &[u8], position: &Value) -> usize {
    let (wanted, mut units) = (position["character"].as_u64().unwrap_or(0) as usize, 0);
    let reached = characters(line).find(|(_, character)| {
        units += character.len_utf16();
        units > wanted
    });
    reached.map_or(line.len(), |(range, _)| range.start)
}

pub fn line_of(position: &Value) -> usize {
    position["line"].as_u64().unwrap_or(0).min(u32::MAX.into()) as usize
}

pub fn range_in(text: &[u8], line: usize, columns: &Range<usize>) -> Value {
    let position = |column: usize| {
        let units: usize =
            characters(&text[..column.min(text.len())]).map(|(_, character)| character.len_utf16()).sum();
        json!({"line": line, "character": units})
    };
    json!({"start": position(columns.start), "end": position(columns.end)})
}

/// Makes one of the editor's changes: to a range, or to the whole text.
pub fn apply(text: &mut String, change: &Value) {
    let offset = |position: &Value| {
        let start: usize = text.split_inclusive('\n').take(line_of(position)).map(str::len).sum();
        start + column_of(text[start..].lines().next().unwrap_or_default().as_bytes(), position)
    };
    let range = change.get("range").filter(|range| !range.is_null());
    let (start, end) = range.map_or((0, text.len()), |range| (offset(&range["start"]), offset(&range["end"])));
    text.replace_range(start..end.max(start), change["text"].as_str().unwrap_or_default());
}
