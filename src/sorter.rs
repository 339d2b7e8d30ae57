//! A stable sort of keyed entries, which moves them to disk when they outgrow its memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use crate::error::{Error, Result};

const USUAL_MEMORY: usize = 64 << 20;
const BUFFER_BYTES: usize = 1 << 16;

struct Entry {
    /// The key's first bytes, which settle most comparisons.
    prefix: u128,
    start: usize,
    key_end: usize,
    end: usize,
}

pub struct Sorter {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    /// Files of sorted entries, oldest first.
    runs: Vec<File>,
    memory: usize,
}

/// A run's next entry: its key, the run's number and the payload.
type Head = Reverse<(Vec<u8>, usize, Vec<u8>)>;

fn disk_error(cause: io::Error) -> Error {
    Error::io("sort in", &std::env::temp_dir(), &cause)
}

impl Default for Sorter {
    fn default() -> Sorter {
        Sorter { bytes: Vec::new(), entries: Vec::new(), runs: Vec::new(), memory: USUAL_MEMORY }
    }
}

impl Sorter {
    pub fn push(&mut self, key: &[u8], payload: &[&[u8]]) -> Result<()> {
        let mut prefix: [u8; 16] = [0; 16];
        let shared = key.len().min(prefix.len());
        prefix[..shared].copy_from_slice(&key[..shared]);
        let start = self.bytes.len();
        self.bytes.extend_from_slice(key);
        payload.iter().for_each(|part| self.bytes.extend_from_slice(part));
        let end = self.bytes.len();
        self.entries.push(Entry { prefix: u128::from_be_bytes(prefix), start, key_end: start + key.len(), end });
        if end + self.entries.len() * size_of::<Entry>() > self.memory {
            self.spill().map_err(disk_error)?;
        }
        Ok(())
    }

    fn sort(&mut self) {
        let key = |entry: &Entry| (&self.bytes[entry.start..entry.key_end], entry.start);
        self.entries
            .sort_unstable_by(|left, right| left.prefix.cmp(&right.prefix).then_with(|| key(left).cmp(&key(right))));
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        let mut run = BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile()?);
        for entry in self.entries.drain(..) {
            for part in [&self.bytes[entry.start..entry.key_end], &self.bytes[entry.key_end..entry.end]] {
                run.write_all(&part.len().to_ne_bytes())?;
                run.write_all(part)?;
            }
        }
        self.bytes.clear();
        let mut run = run.into_inner()?;
        run.rewind()?;
        self.runs.push(run);
        Ok(())
    }

    /// Visits the payloads in the order of their keys.
    pub fn finish(mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            self.sort();
            return self.entries.iter().try_for_each(|entry| visit(&self.bytes[entry.key_end..entry.end]));
        }
        self.spill().map_err(disk_error)?;
        drop((self.bytes, self.entries));
        let mut runs: Vec<BufReader<File>> =
            self.runs.into_iter().map(|run| BufReader::with_capacity(BUFFER_BYTES, run)).collect();
        let mut heads = BinaryHeap::new();
        for number in 0..runs.len() {
            heads.extend(refill(&mut runs, Reverse((Vec::new(), number, Vec::new()))).map_err(disk_error)?);
        }
        while let Some(head) = heads.pop() {
            visit(&head.0.2)?;
            heads.extend(refill(&mut runs, head).map_err(disk_error)?);
        }
        Ok(())
    }
}

/// Reads the next entry of the head's run into its buffers.
fn refill(runs: &mut [BufReader<File>], mut head: Head) -> io::Result<Option<Head>> {
    let Reverse((key, number, payload)) = &mut head;
    let run = &mut runs[*number];
    if run.fill_buf()?.is_empty() {
        return Ok(None);
    }
    for part in [key, payload] {
        let mut length: [u8; size_of::<usize>()] = [0; _];
        run.read_exact(&mut length)?;
        part.resize(usize::from_ne_bytes(length), 0);
        run.read_exact(part)?;
    }
    Ok(Some(head))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spilling_keeps_the_order_and_its_ties() {
        let mut entries: Vec<_> = (0..2000_u32).map(|n| (format!("{:020}", n * 7919 % 101), n.to_string())).collect();
        let mut sorter = Sorter { memory: 10_000, ..Sorter::default() };
        entries.iter().for_each(|(key, payload)| sorter.push(key.as_bytes(), &[payload.as_bytes()]).unwrap());
        assert!(sorter.runs.len() > 5);
        let mut sorted = Vec::new();
        let collect = |payload: &[u8]| {
            sorted.push(String::from_utf8(payload.to_vec()).unwrap());
            Ok(())
        };
        sorter.finish(collect).unwrap();
        entries.sort_by(|left, right| left.0.cmp(&right.0));
        assert_eq!(sorted, entries.into_iter().map(|entry| entry.1).collect::<Vec<_>>());
    }
}
