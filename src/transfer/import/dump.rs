//! Reads what the program UVSH.DUMP writes on another system.
//!
//! Version 1 is the line `UVSH.DUMP 1`, the entries, and the line `END count`. An entry is the line `D` (a dictionary
//! item) or `R` (a record) with the lengths in bytes of the id and the record, then those bytes and a line feed.

use std::io::{BufRead, Read};

use nom::bytes::complete::tag;
use nom::character::complete::{one_of, usize};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::Load;
use super::text::read_error;
use crate::dictionary::Item;
use crate::error::{Result, fail};
use crate::limits::STRING_BYTES;

pub const PROGRAM: &str = include_str!("../../../assets/UVSH.DUMP");
pub const SIGNATURE: &[u8] = b"UVSH.DUMP ";
const VERSION: usize = 1;
const LONGEST_LINE: usize = 64;

/// `D` or `R`, and the lengths of the id and the record.
fn entry_line(input: &[u8]) -> IResult<&[u8], (char, usize, usize)> {
    let length = || preceded(tag(" "), usize);
    terminated((one_of("DR"), length(), length()), tag("\n")).parse(input)
}

fn numbered_line<'a>(start: &[u8], input: &'a [u8]) -> IResult<&'a [u8], usize> {
    delimited(tag(start), usize, tag("\n")).parse(input)
}

fn next_line(source: &mut impl BufRead) -> Result<Vec<u8>> {
    let mut line = Vec::new();
    source.take(LONGEST_LINE as u64).read_until(b'\n', &mut line).map_err(read_error)?;
    Ok(line)
}

pub fn read(mut source: impl BufRead) -> Result<Load> {
    let mut line = next_line(&mut source)?;
    match numbered_line(SIGNATURE, &line) {
        Ok((_, VERSION)) => {}
        Ok((_, version)) => {
            fail!(Unsupported, "it is a dump of version {version}, and this uvsh reads version {VERSION}.")
        }
        Err(_) => fail!(Invalid, "its line ends were changed on the way. Copy it again, as a binary file."),
    }
    let (mut load, mut position) = (Load::new()?, line.len());
    loop {
        line = next_line(&mut source)?;
        let Ok((_, (kind, id_length, length))) = entry_line(&line) else { break };
        STRING_BYTES.check(id_length.max(length))?;
        let (mut bytes, expected) = (Vec::new(), id_length + length + 1);
        (&mut source).take(expected as u64).read_to_end(&mut bytes).map_err(read_error)?;
        if bytes.len() < expected || bytes.pop() != Some(b'\n') {
            break;
        }
        let (id, record) = bytes.split_at(id_length);
        match kind {
            'D' => load.items.push((id.to_vec(), Item::without_object_code(record))),
            _ => load.records.push(load.records.count, &[id, record])?,
        }
        position += line.len() + expected;
    }
    let count = load.items.len() + load.records.count;
    if numbered_line(b"END ", &line) != Ok((b"", count)) || !next_line(&mut source)?.is_empty() {
        fail!(Damaged, "it is cut short or damaged at byte {position}, after {count} records.");
    }
    Ok(load)
}
