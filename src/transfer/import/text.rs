//! Finds a file's encoding, and makes a copy in UTF-8 that can be read more than once.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bstr::ByteSlice;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::table::disk_error;
use crate::error::{Error, Result, cause_of, fail, failure};
use crate::terminal::signals;

const PIECE_BYTES: u64 = 1 << 16;
const FENCE: &[u8] = b"```";

pub struct Text {
    file: File,
    /// The part of the file that is data.
    range: Range<u64>,
    pub encoding: &'static Encoding,
}

pub fn read_error(cause: io::Error) -> Error {
    failure!(Io, "it cannot be read: {}.", cause_of(&cause))
}

/// The bytes from `start` on, up to a piece's worth.
pub fn piece_at(mut file: &File, start: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))
        .and_then(|_| file.take(PIECE_BYTES).read_to_end(&mut bytes))
        .map_err(read_error)?;
    Ok(bytes)
}

/// Visits the file's text piece by piece, saying whether the piece was damaged.
fn decode(file: &File, encoding: &'static Encoding, mut visit: impl FnMut(&str, bool) -> Result<()>) -> Result<()> {
    let (mut decoder, mut at) = (encoding.new_decoder_with_bom_removal(), 0);
    loop {
        signals::check()?;
        let bytes = piece_at(file, at)?;
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
        let (.., is_damaged) = decoder.decode_to_string(&bytes, &mut text, bytes.is_empty());
        visit(&text, is_damaged)?;
        if bytes.is_empty() {
            return Ok(());
        }
        at += bytes.len() as u64;
    }
}

/// The encoding that the file marks, the one `stated`, or else UTF-8, UTF-16 or Windows-1252.
fn encoding_of(file: &File, stated: Option<&'static Encoding>) -> Result<&'static Encoding> {
    let start = piece_at(file, 0)?;
    Ok(match start[..] {
        _ if let Some(known) = Encoding::for_bom(&start).map(|(marked, _)| marked).or(stated) => known,
        [0x1F, 0x8B, ..] => fail!(Refused, "it is compressed. Unpack it first."),
        [1..=0xFF, 0, ..] => UTF_16LE,
        [0, 1..=0xFF, ..] => UTF_16BE,
        _ => {
            let (mut has_damage, mut has_utf8) = (false, false);
            decode(file, UTF_8, |text, is_damaged| {
                has_damage |= is_damaged;
                has_utf8 |= !text.is_ascii() && text.contains(|letter| !matches!(letter, ..'\u{80}' | '\u{FFFD}'));
                Ok(())
            })?;
            if has_damage && !has_utf8 { WINDOWS_1252 } else { UTF_8 }
        }
    })
}

impl Text {
    pub fn of(source: &File, stated: Option<&'static Encoding>) -> Result<Text> {
        let encoding = encoding_of(source, stated)?;
        let mut file = tempfile::tempfile().map_err(disk_error)?;
        let (mut line, mut length): (usize, u64) = (1, 0);
        decode(source, encoding, |text, is_damaged| {
            let line_of = |at: usize| line + text[..at].matches('\n').count();
            if let Some(at) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| is_damaged) {
                fail!(
                    Invalid,
                    "line {} is not {}. Add ENCODING and the name of the right one.",
                    line_of(at),
                    encoding.name()
                );
            }
            if let Some(at) = text.find('\0') {
                fail!(Invalid, "line {} holds a zero byte, so this is not text.", line_of(at));
            }
            (line, length) = (line_of(text.len()), length + text.len() as u64);
            file.write_all(text.as_bytes()).map_err(disk_error)
        })?;
        Ok(Text { range: data_range(&file, length)?, file, encoding })
    }

    /// The first few thousand bytes.
    pub fn start(&self) -> Result<Vec<u8>> {
        let mut start = piece_at(&self.file, self.range.start)?;
        start.truncate((self.range.end - self.range.start) as usize);
        Ok(start)
    }

    pub fn skip(&mut self, bytes: usize) {
        self.range.start += bytes as u64;
    }

    /// Reads from the start. An earlier reader loses its place.
    pub fn reader(&self) -> Result<impl BufRead> {
        (&self.file).seek(SeekFrom::Start(self.range.start)).map_err(disk_error)?;
        Ok(BufReader::new((&self.file).take(self.range.end - self.range.start)))
    }
}

/// Leaves out a closing Ctrl-Z, and the fence around text that was copied from a web page.
fn data_range(file: &File, length: u64) -> Result<Range<u64>> {
    let tail_at = length.saturating_sub(PIECE_BYTES);
    let (head, tail) = (piece_at(file, 0)?, piece_at(file, tail_at)?);
    let tail = &tail[..tail.rfind_not_byteset(b"\x1A").map_or(0, |last| last + 1)];
    Ok(match (head.trim_ascii_start().strip_prefix(FENCE), tail.trim_ascii_end().strip_suffix(FENCE)) {
        (Some(after), Some(before)) => {
            let language = after.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            let start = (head.len() - after.len() + language) as u64;
            start..start.max(tail_at + before.len() as u64)
        }
        _ => 0..tail_at + tail.len() as u64,
    })
}
