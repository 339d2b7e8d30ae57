//! Reads what the program UVSH.DUMP writes on another system.
//!
//! Version 1 is the line `UVSH.DUMP 1`, the entries, and the line `END count`. An entry is the line `D` (a dictionary
//! item) or `R` (a record) with the lengths in bytes of the id and the record, then those bytes and a line feed.

use nom::bytes::complete::{tag, take};
use nom::character::complete::{one_of, usize};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::Load;
use crate::error::{Result, fail};
use crate::retrieve::field::kind_of;
use crate::value::{FM, dynamic};

pub const PROGRAM: &str = include_str!("../../../assets/UVSH.DUMP");
pub const SIGNATURE: &[u8] = b"UVSH.DUMP ";
const VERSION: usize = 1;
/// UniVerse keeps an I-descriptor's object code in the fields after these.
const SOURCE_FIELDS: usize = 10;

/// `D` or `R`, the id and the record.
type Entry<'a> = (char, &'a [u8], &'a [u8]);

fn entry(input: &[u8]) -> IResult<&[u8], Entry<'_>> {
    let length = || preceded(tag(" "), usize);
    let (rest, (kind, id, record)) = terminated((one_of("DR"), length(), length()), tag("\n")).parse(input)?;
    terminated((take(id), take(record)), tag("\n")).map(|(id, record)| (kind, id, record)).parse(rest)
}

fn numbered_line<'a>(start: &[u8], input: &'a [u8]) -> IResult<&'a [u8], usize> {
    delimited(tag(start), usize, tag("\n")).parse(input)
}

pub fn read(bytes: &[u8]) -> Result<Load> {
    let mut rest: &[u8] = match numbered_line(SIGNATURE, bytes) {
        Ok((rest, VERSION)) => rest,
        Ok((_, version)) => fail!("it is a dump of version {version}, and this uvsh reads version {VERSION}."),
        Err(_) => fail!("its line ends were changed on the way. Copy it again, as a binary file."),
    };
    let mut load: Load = Load::default();
    while let Ok((after, (kind, id, record))) = entry(rest) {
        match (kind, kind_of(record)) {
            ('D', "I") => {
                load.items.push((id.to_vec(), dynamic::join(dynamic::fields(record).take(SOURCE_FIELDS), FM)))
            }
            ('D', _) => load.items.push((id.to_vec(), record.to_vec())),
            _ => load.records.push((id.to_vec(), record.to_vec())),
        }
        rest = after;
    }
    let count: usize = load.items.len() + load.records.len();
    if numbered_line(b"END ", rest) != Ok((b"", count)) {
        fail!("it is cut short or damaged at byte {}, after {count} records.", bytes.len() - rest.len());
    }
    Ok(load)
}
