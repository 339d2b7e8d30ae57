//! Reads the records of one of UniVerse's hashed files, and checks every link on the way.
//!
//! After a header come buffers of one size. The first `modulus` of them each start a group: a chain of items. An item
//! is a forward link, its size XORed with a back link, flags, and then the id, an item mark and the record. Links are 4
//! or 8 bytes wide. A dynamic file has its first buffers in `DATA.30` and the others in `OVER.30`.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bstr::ByteSlice;

use crate::error::{Error, Result, fail, failure};
use crate::limits::STRING_BYTES;
use crate::value::IM;

const REVISION: u8 = 12;
const BLOCK: u64 = 512;
const LARGEST_BUFFER: u64 = 1 << 24;
const HEADER_FIELDS: usize = 40;

mod flag {
    pub const FREE: u16 = 0x0002;
    pub const COUNTED_PADDING: u16 = 0x0010;
    pub const PADDED: u16 = 0x0020;
    pub const CONTINUATION: u16 = 0x0040;
    /// The item starts with the place and the number of the buffers that hold the rest of it.
    pub const LARGE: u16 = 0x0080;
    pub const LEADS_TO_OVERFLOW: u16 = 0x2000;
    /// These say nothing about where the bytes are.
    pub const OTHER_KNOWN: u16 = 0xD200;
    pub const KNOWN: u16 = FREE | COUNTED_PADDING | PADDED | CONTINUATION | LARGE | LEADS_TO_OVERFLOW | OTHER_KNOWN;
}

/// Calls `each` with every id and record. It fails rather than skip or guess anything.
pub fn read_records(path: &Path, mut each: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let mut reader = Reader::open(path)?;
    for group in 0..reader.layout.modulus {
        let mut next = Some(Place { part: 0, at: reader.layout.start_of(group) });
        let mut previous: u64 = 0;
        while let Some(place) = next {
            let item = reader.item(place, previous)?;
            (next, previous) = (item.next, place.at);
            if item.flags & flag::FREE == 0 {
                let whole = reader.whole(item, place)?;
                let (id, record) = whole.split_once_str(&[IM]).ok_or_else(|| reader.damage(place))?;
                each(id, record)?;
            }
        }
    }
    reader.check_that_the_rest_is_free()
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |high, byte| high << 8 | u64::from(*byte))
}

struct Layout {
    link_width: usize,
    modulus: u64,
    buffer_size: u64,
    header_size: u64,
}

impl Layout {
    fn of(header: &[u8; HEADER_FIELDS]) -> Result<Layout> {
        let link_width = match header[..4] {
            [REVISION, width @ (1 | 2), 0xEF, 0xAC] => 4 * usize::from(width),
            [0xAC, 0xEF, ..] => fail!(
                Unsupported,
                "it is from a big-endian machine, which only a dump can bring \
                over."
            ),
            _ => fail!(Unsupported, "it has a layout that uvsh does not know, which only a dump can bring over."),
        };
        let modulus_end = match number(&header[4..8]) {
            2..=18 => 16,
            30 => HEADER_FIELDS,
            other => fail!(Unsupported, "it is of type {other}, which only a dump can bring over."),
        };
        let (modulus, separation) = (number(&header[modulus_end - link_width..modulus_end]), number(&header[16..20]));
        let buffer_size = separation * BLOCK;
        if modulus == 0 || !(1..=LARGEST_BUFFER).contains(&buffer_size) {
            fail!(Damaged, "its header is damaged.");
        }
        let header_size = if separation % 2 == 0 { buffer_size } else { 2 * BLOCK };
        Ok(Layout { link_width, modulus, buffer_size, header_size })
    }

    fn start_of(&self, buffer: u64) -> u64 {
        self.header_size + buffer * self.buffer_size
    }

    fn buffer_at(&self, at: u64) -> Option<u64> {
        at.checked_sub(self.header_size).map(|past| past / self.buffer_size)
    }

    fn flags_in(&self, item: &[u8]) -> u16 {
        number(&item[2 * self.link_width + 2..][..2]) as u16
    }
}

#[derive(Clone, Copy)]
struct Place {
    part: usize,
    at: u64,
}

struct Item {
    flags: u16,
    next: Option<Place>,
    body: Vec<u8>,
}

/// The file, or one of a dynamic file's two.
struct Part {
    name: &'static str,
    file: File,
    /// For each buffer, whether a chain has led to it.
    reached: Vec<bool>,
}

struct Reader {
    layout: Layout,
    parts: Vec<Part>,
}

impl Reader {
    fn open(path: &Path) -> Result<Reader> {
        let names: &[&str] = if path.is_dir() { &["DATA.30", "OVER.30"] } else { &[""] };
        let mut opened = Vec::new();
        for name in names {
            let path = if name.is_empty() { path } else { &path.join(name) };
            let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
            let length = file.metadata().map_err(|cause| Error::io("read", path, &cause))?.len();
            opened.push((name, file, length));
        }
        let mut header: [u8; HEADER_FIELDS] = [0; HEADER_FIELDS];
        opened[0].1.read_exact_at(&mut header, 0).map_err(|_| failure!(Damaged, "its header is cut short."))?;
        let layout = Layout::of(&header)?;
        let parts = opened.into_iter().map(|(name, file, length)| Part {
            name,
            file,
            reached: vec![false; layout.buffer_at(length).unwrap_or(0) as usize],
        });
        Ok(Reader { parts: parts.collect(), layout })
    }

    fn damage(&self, place: Place) -> Error {
        let name = self.parts[place.part].name;
        let part = if name.is_empty() { String::new() } else { format!(" of {name}") };
        failure!(Damaged, "it is cut short or damaged at byte {}{part}, or was copied while it was in use.", place.at)
    }

    fn bytes(&self, place: Place, count: usize) -> Result<Vec<u8>> {
        let mut bytes: Vec<u8> = vec![0; count];
        self.parts[place.part].file.read_exact_at(&mut bytes, place.at).map_err(|_| self.damage(place))?;
        Ok(bytes)
    }

    /// `previous` is where the item before it in the chain starts.
    fn item(&mut self, place: Place, previous: u64) -> Result<Item> {
        let width = self.layout.link_width;
        let buffer = self.layout.buffer_at(place.at).ok_or_else(|| self.damage(place))?;
        let header = self.bytes(place, 3 * width)?;
        let (forward, back) = (number(&header[..width]), number(&header[width..2 * width]));
        let (flags, end) = (self.layout.flags_in(&header), self.layout.start_of(buffer + 1));
        let part = if flags & flag::LEADS_TO_OVERFLOW != 0 { self.parts.len() - 1 } else { place.part };
        let stays = part == place.part && (place.at + 1..end).contains(&forward);
        let size = if stays { forward } else { end } - place.at;
        let is_linked = if place.at == self.layout.start_of(buffer) {
            // A buffer that is reached twice would make the chain endless.
            let reached = self.parts[place.part].reached.get_mut(buffer as usize);
            reached.is_some_and(|reached| !std::mem::replace(reached, true)) && (back ^ size).is_multiple_of(BLOCK)
        } else {
            back ^ size == previous && (self.layout.start_of(buffer)..place.at).contains(&previous)
        };
        if !is_linked || size < header.len() as u64 {
            return Err(self.damage(place));
        }
        let is_padded_otherwise = flags & (flag::PADDED | flag::COUNTED_PADDING) == flag::PADDED;
        if flags & flag::FREE == 0 && (flags & !flag::KNOWN != 0 || is_padded_otherwise) {
            fail!(Unsupported, "the record at byte {} is of a kind that only a dump can bring over.", place.at);
        }
        let body = Place { at: place.at + header.len() as u64, ..place };
        let body = self.bytes(body, size as usize - header.len())?;
        Ok(Item { flags, next: (forward != 0).then_some(Place { part, at: forward }), body })
    }

    /// The id and the record, from every buffer that holds a piece of them.
    fn whole(&mut self, item: Item, place: Place) -> Result<Vec<u8>> {
        if item.flags & flag::LARGE == 0 {
            return without_padding(item).ok_or_else(|| self.damage(place));
        }
        let width = self.layout.link_width;
        let mut whole = without_padding(item).ok_or_else(|| self.damage(place))?;
        if whole.len() < width + 4 {
            return Err(self.damage(place));
        }
        let rest: Vec<u8> = whole.drain(..width + 4).collect();
        let mut next = Some(Place { part: self.parts.len() - 1, at: number(&rest[..width]) });
        let mut left = number(&rest[width..]);
        while let Some(place) = next {
            let piece = self.item(place, 0)?;
            let is_continuation = piece.flags & (flag::CONTINUATION | flag::FREE) == flag::CONTINUATION;
            left = left.checked_sub(1).filter(|_| is_continuation).ok_or_else(|| self.damage(place))?;
            next = piece.next;
            whole.extend(without_padding(piece).ok_or_else(|| self.damage(place))?);
            STRING_BYTES.check(whole.len())?;
        }
        if left == 0 { Ok(whole) } else { Err(self.damage(place)) }
    }

    /// A broken link must not hide records.
    fn check_that_the_rest_is_free(&self) -> Result<()> {
        for (index, part) in self.parts.iter().enumerate() {
            for (buffer, _) in (0..).zip(&part.reached).filter(|(_, reached)| !**reached) {
                let place = Place { part: index, at: self.layout.start_of(buffer) };
                let flags = self.layout.flags_in(&self.bytes(place, 3 * self.layout.link_width)?);
                if flags != 0 && flags & flag::FREE == 0 {
                    return Err(self.damage(place));
                }
            }
        }
        Ok(())
    }
}

/// Padding ends with its own length: in one byte or, if that byte is zero, in eight.
fn without_padding(Item { flags, mut body, .. }: Item) -> Option<Vec<u8>> {
    let padding = match body.last() {
        _ if flags & flag::PADDED == 0 => 0,
        Some(0) => Some(number(body.last_chunk::<8>()?)).filter(|length| *length >= 8)?,
        last => u64::from(*last?),
    };
    body.truncate(body.len().checked_sub(usize::try_from(padding).ok()?)?);
    Some(body)
}
