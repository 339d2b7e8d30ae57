//! Sequential, relative and indexed files, each kept in an ordered file of the store.
//!
//! The id `H` holds the header. `R` and a record's number, in 8 bytes, holds the record; that number is also its RFA.
//! Each key of a record has an empty entry: `K`, the key's number, its value in bytes that sort, and the record's
//! number. One change to a record and its keys is one commit, made under a lock on the header.

use std::cell::Cell;
use std::ops::Bound;

use serde::{Deserialize, Serialize};

use crate::limits;
use crate::store::locks::{Mode, Wait};
use crate::store::{Batch, File, Order};
use crate::vsi::code::Key;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::layout;
use crate::vsi::syntax::tree::Organization;
use crate::vsi::types::{QUAD, Type};
use crate::vsi::value::Value;

const FORMAT: u32 = 1;
const HEADER_ID: &[u8] = b"H";
const NUMBER_BYTES: usize = 8;
const LONGEST_KEY: usize = limits::ID_BYTES.most - 2 - NUMBER_BYTES;
/// An RFA has six bytes.
const LAST_NUMBER: u64 = (1 << 48) - 1;

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    pub organization: Organization,
    pub is_fixed: bool,
    pub size: usize,
    pub keys: Vec<Key>,
}

/// Which record a GET or FIND wants.
pub enum Sought {
    Next,
    Number(i64),
    Key { number: i64, how: Match, value: Value },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Match {
    Equal,
    EqualOrNext,
    Next,
}

/// A record, and the id by which it was reached.
pub struct Found {
    pub number: u64,
    entry: Vec<u8>,
    is_next: bool,
}

pub struct Records {
    pub file: File,
    pub header: Header,
    pub current: Option<u64>,
    /// The record last read or written, for GETRFA.
    pub latest: Option<u64>,
    /// The records that this channel has locked.
    pub held: Vec<(u64, Mode)>,
    /// Whether the current record was read under another channel's ALLOW READ.
    pub is_only_lent: bool,
    /// Whether the record last written has an alternate key that another has too.
    pub wrote_duplicate: Cell<bool>,
    /// The id after which reading goes on. Its start says in which order.
    cursor: Vec<u8>,
    /// What a FIND has reached, for a GET to read.
    unread: Option<Vec<u8>>,
    /// The length of the current record, if a GET has read it.
    pub length_read: Option<usize>,
}

pub fn record_id(number: u64) -> Vec<u8> {
    [&b"R"[..], &number.to_be_bytes()].concat()
}

fn number_in(id: &[u8]) -> u64 {
    id.last_chunk().map_or(0, |bytes| u64::from_be_bytes(*bytes))
}

/// A number or a string in bytes that sort as it does.
fn sortable(value: &Value, of: Type) -> Vec<u8> {
    let number = match of {
        Type::Integer(_) => value.whole(),
        Type::Decimal { scale, .. } => layout::decimal_units(&value.exact(), scale),
        _ => return value.bytes().to_vec(),
    };
    (number ^ i128::MIN).to_be_bytes().to_vec()
}

impl Key {
    fn prefix(&self, number: usize, value: impl Iterator<Item = u8>) -> Vec<u8> {
        [b'K', number as u8].into_iter().chain(value.map(|byte| if self.descending { !byte } else { byte })).collect()
    }

    fn length(&self) -> usize {
        self.segments.iter().map(|(_, of)| if of.is_number() { size_of::<i128>() } else { of.size() }).sum()
    }

    /// `None` if the record is too short to have this key.
    fn prefix_in(&self, number: usize, record: &[u8]) -> Option<Vec<u8>> {
        let segment = |(offset, of): &(usize, Type)| {
            Some(sortable(&layout::read(record.get(*offset..offset + of.size())?, *of), *of))
        };
        Some(
            self.prefix(
                number,
                self.segments.iter().map(segment).collect::<Option<Vec<Vec<u8>>>>()?.into_iter().flatten(),
            ),
        )
    }
}

impl Header {
    pub fn new(organization: Organization, is_fixed: bool, size: usize, keys: &[Key]) -> Outcome<Header> {
        if organization == Organization::Indexed && keys.is_empty() {
            return Err(fault::NO_PRIMARY_KEY);
        }
        if keys.len() > usize::from(u8::MAX) || keys.iter().any(|key| key.length() > LONGEST_KEY) {
            return Err(fault::KEY_TOO_LARGE.because(format!("a key has at most {LONGEST_KEY} bytes")));
        }
        Ok(Header { format: FORMAT, organization, is_fixed, size, keys: keys.to_vec() })
    }

    pub fn write(&self, file: &File) -> Outcome {
        Ok(file.write(HEADER_ID, &serde_json::to_vec(self).map_err(|_| fault::CORRUPT_FILE)?)?)
    }

    pub fn read(file: &File) -> Outcome<Header> {
        let header: Option<Header> = file.read(HEADER_ID)?.and_then(|text| serde_json::from_slice(&text).ok());
        match header {
            Some(header) if header.format <= FORMAT => Ok(header),
            Some(_) => Err(fault::CORRUPT_FILE.because("a newer uvsh made it")),
            None => Err(fault::ATTRIBUTES_DIFFER.because("it is a MultiValue file")),
        }
    }
}

impl Records {
    pub fn new(file: File, header: Header, at_end: bool) -> Outcome<Records> {
        let mut records = Records {
            file,
            header,
            current: None,
            latest: None,
            held: Vec::new(),
            is_only_lent: false,
            wrote_duplicate: Cell::new(false),
            cursor: Vec::new(),
            unread: None,
            length_read: None,
        };
        records.rewind(None)?;
        if at_end && !records.is_indexed() {
            records.cursor = record_id(records.last_number()?);
        }
        Ok(records)
    }

    fn is_indexed(&self) -> bool {
        self.header.organization == Organization::Indexed
    }

    fn key(&self, number: i64) -> Outcome<&Key> {
        self.header.keys.get(number as usize).ok_or(if self.is_indexed() {
            fault::BAD_KEY_NUMBER
        } else {
            fault::ILLEGAL_OPERATION
        })
    }

    pub fn rewind(&mut self, key: Option<i64>) -> Outcome {
        let in_use = self.unread.as_ref().unwrap_or(&self.cursor).get(1).map_or(0, |number| (*number).into());
        self.cursor = match key.or(self.is_indexed().then_some(in_use)) {
            Some(number) => self.key(number).map(|_| vec![b'K', number as u8])?,
            None => record_id(0),
        };
        (self.current, self.unread) = (None, None);
        Ok(())
    }

    fn first_from(&self, from: Bound<&[u8]>, prefix: &[u8]) -> Outcome<Option<Vec<u8>>> {
        Ok(self.file.page(from, Order::Ascending, 1)?.pop().filter(|id| id.starts_with(prefix)))
    }

    fn last_number(&self) -> Outcome<u64> {
        let last = self.file.page(Bound::Included(&record_id(u64::MAX)), Order::Descending, 1)?.pop();
        Ok(last.filter(|id| id.starts_with(b"R")).map_or(0, |id| number_in(&id)))
    }

    pub fn locate(&self, sought: &Sought, reads: bool) -> Outcome<Found> {
        let entry = match sought {
            Sought::Next => {
                let unread = self.unread.as_deref().filter(|_| reads);
                let from: Bound<&[u8]> = unread.map_or(Bound::Excluded(&self.cursor), Bound::Included);
                self.first_from(from, &unread.unwrap_or(&self.cursor)[..if self.is_indexed() { 2 } else { 1 }])?.ok_or(
                    if !reads && self.header.organization == Organization::Sequential {
                        fault::NO_RECORD
                    } else {
                        fault::END_OF_FILE
                    },
                )?
            }
            Sought::Number(number) => {
                let id = record_id(
                    u64::try_from(*number).ok().filter(|number| *number > 0).ok_or(fault::BAD_RECORD_NUMBER)?,
                );
                let record = self.file.read(&id)?.ok_or(fault::NO_RECORD)?;
                self.header
                    .keys
                    .first()
                    .and_then(|key| key.prefix_in(0, &record))
                    .map_or(id.clone(), |prefix| [&prefix, &id[1..]].concat())
            }
            Sought::Key { number, how, value } => {
                let key = self.key(*number)?;
                let of = if let [(_, of)] = key.segments[..] { of } else { Type::Text };
                let value = match value {
                    Value::Text(bytes) if of == QUAD && bytes.len() == of.size() => &layout::read(bytes, of),
                    _ => value,
                };
                if of.is_number() == matches!(value, Value::Text(_)) {
                    return Err(fault::ILLEGAL_OPERATION.because("the value is not of the key's type"));
                }
                let prefix = key.prefix(*number as usize, sortable(value, of).into_iter());
                if prefix.len() - 2 > key.length() {
                    return Err(fault::KEY_TOO_LARGE);
                }
                let from = if *how == Match::Next {
                    [&prefix[..], &[u8::MAX; limits::ID_BYTES.most]].concat()
                } else {
                    prefix.clone()
                };
                self.first_from(Bound::Included(&from), if *how == Match::Equal { &prefix } else { &prefix[..2] })?
                    .ok_or(fault::NO_RECORD)?
            }
        };
        Ok(Found { number: number_in(&entry), entry, is_next: matches!(sought, Sought::Next) })
    }

    /// Makes a record the current one. `None` means that it has gone since it was located.
    pub fn arrive(&mut self, found: Found, reads: bool) -> Outcome<Option<Vec<u8>>> {
        let Some(record) = self.file.read(&record_id(found.number))? else { return Ok(None) };
        (self.current, self.latest) = (Some(found.number), Some(found.number));
        (self.unread, self.length_read) = ((!reads).then(|| found.entry.clone()), reads.then_some(record.len()));
        // A FIND by number, address or key does not disturb reading in order.
        if reads || found.is_next {
            self.cursor = found.entry;
        }
        Ok(Some(record))
    }

    /// Does some work while no other login can change the file, and commits it.
    fn changing<T>(&self, work: impl FnOnce(&mut Batch) -> Outcome<T>) -> Outcome<T> {
        self.file.lock_record(HEADER_ID, Mode::Update, Wait::Forever)?;
        let mut batch = self.file.batch();
        let done = work(&mut batch).and_then(|done| Ok(batch.flush().map(|()| done)?));
        self.file.release_record(HEADER_ID);
        done
    }

    /// Replaces one state of a record by another, with its keys. `None` is no record.
    fn replace(&self, batch: &mut Batch, number: u64, old: Option<&[u8]>, new: Option<&[u8]>) -> Outcome {
        if new.is_some_and(|new| new.len() > self.header.size || self.header.is_fixed && new.len() != self.header.size)
        {
            return Err(fault::RECORD_SIZE);
        }
        let mut changes = Vec::new();
        for (index, key) in self.header.keys.iter().enumerate() {
            let [before, after] = [old, new].map(|record| key.prefix_in(index, record?));
            match &after {
                None if index == 0 && new.is_some() => return Err(fault::KEY_OUTSIDE),
                _ if before == after => continue,
                Some(_) if before.is_some() && (index == 0 || !key.changes) => return Err(fault::KEY_UNCHANGEABLE),
                _ => {}
            }
            if let Some(prefix) = &after
                && self.first_from(Bound::Included(prefix), prefix)?.is_some()
            {
                if !key.duplicates {
                    return Err(fault::DUPLICATE_KEY);
                }
                self.wrote_duplicate.set(true);
            }
            changes.push([before, after].map(|prefix| Some([&prefix?[..], &number.to_be_bytes()].concat())));
        }
        for [before, after] in changes {
            before.map_or(Ok(()), |id| batch.delete(&id))?;
            after.map_or(Ok(()), |id| batch.write(&id, b""))?;
        }
        Ok(match new {
            Some(record) => batch.write(&record_id(number), record),
            None => batch.delete(&record_id(number)),
        }?)
    }

    pub fn put(&mut self, record: &[u8], cell: Option<i64>, appends: bool) -> Outcome {
        let has_cells = self.header.organization == Organization::Relative
            || self.header.organization == Organization::Sequential && self.header.is_fixed && cell.is_some();
        let number = self.changing(|batch| {
            let number = match (self.header.organization, cell) {
                (Organization::Relative, None) => number_in(&self.cursor) + 1,
                (_, Some(cell)) if has_cells => u64::try_from(cell)
                    .ok()
                    .filter(|cell| (1..=LAST_NUMBER).contains(cell))
                    .ok_or(fault::BAD_RECORD_NUMBER)?,
                (_, Some(_)) => return Err(fault::ILLEGAL_OPERATION),
                (Organization::Sequential, _) if !appends && number_in(&self.cursor) < self.last_number()? => {
                    return Err(fault::NOT_AT_END);
                }
                _ => self.last_number()? + 1,
            };
            if has_cells && self.file.read(&record_id(number))?.is_some() {
                return Err(fault::RECORD_EXISTS);
            }
            self.replace(batch, number, None, Some(record)).map(|()| number)
        })?;
        if !self.is_indexed() && cell.is_none() {
            (self.cursor, self.unread) = (record_id(number), None);
        }
        (self.current, self.latest) = (None, Some(number));
        Ok(())
    }

    /// UPDATE, or with no record DELETE.
    pub fn rewrite(&mut self, record: Option<&[u8]>) -> Outcome {
        let number = self.current.ok_or(fault::NO_CURRENT_RECORD)?;
        if self.is_only_lent {
            return Err(fault::RECORD_LOCKED);
        }
        self.changing(|batch| {
            let old = self.file.read(&record_id(number))?.ok_or(fault::NO_CURRENT_RECORD)?;
            match (self.header.organization, record) {
                (Organization::Sequential, None) => Err(fault::ILLEGAL_OPERATION),
                (Organization::Sequential, Some(new)) if new.len() != old.len() => Err(fault::RECORD_SIZE),
                _ => self.replace(batch, number, Some(&old), record),
            }
        })?;
        (self.current, self.unread) = (None, None);
        Ok(())
    }

    /// Drops the current record and all after it.
    pub fn truncate(&mut self) -> Outcome {
        if self.header.organization != Organization::Sequential {
            return Err(fault::ILLEGAL_OPERATION);
        }
        let first = self.current.take().ok_or(fault::NO_CURRENT_RECORD)?;
        self.changing(|batch| {
            (first..=self.last_number()?).rev().try_for_each(|number| Ok(batch.delete(&record_id(number))?))
        })
    }
}
