//! ED's copy of a record: its lines, the pointer, the block, and every change so that each can be undone.

use std::ops::Range;

use crate::error::{Result, fail};
use crate::limits::STRING_BYTES;
use crate::value::{FM, dynamic};

/// Putting `removed` back in place of `added` lines at `at` undoes one splice.
struct Splice {
    at: usize,
    added: usize,
    removed: Vec<Vec<u8>>,
}

/// What one command changed.
struct Change {
    command: Vec<u8>,
    pointer: usize,
    splices: Vec<Splice>,
}

#[derive(Default)]
pub struct Buffer {
    lines: Vec<Vec<u8>>,
    /// The size of the lines, each with its mark.
    bytes: usize,
    /// The current line, from 1; 0 is the top.
    pub pointer: usize,
    /// The block's first and last lines; 0 where one is not set.
    pub block: (usize, usize),
    changes: Vec<Change>,
    /// The running command and where it began, until its first splice.
    starting: Option<(Vec<u8>, usize)>,
    /// How many changes had been made at the last filing; `None` once those cannot be returned to.
    filed_at: Option<usize>,
    /// Rises with every splice and undo.
    pub version: u64,
}

impl Buffer {
    pub fn new(record: &[u8]) -> Buffer {
        let lines: Vec<Vec<u8>> = dynamic::fields(record).map(<[u8]>::to_vec).collect();
        Buffer { bytes: size(&lines), lines, filed_at: Some(0), ..Buffer::default() }
    }

    pub fn record(&self) -> Vec<u8> {
        dynamic::join(&self.lines, FM)
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn lines(&self) -> &[Vec<u8>] {
        &self.lines
    }

    pub fn is_changed(&self) -> bool {
        self.filed_at != Some(self.changes.len())
    }

    pub fn mark_filed(&mut self) {
        self.filed_at = Some(self.changes.len());
    }

    /// The index of the current line.
    pub fn current(&self) -> Result<usize> {
        if self.pointer == 0 {
            fail!(Refused, "You are at the top. Go to a line first.");
        }
        Ok(self.pointer - 1)
    }

    /// The indexes of up to `count` lines from the current one or, at the top, from the first.
    pub fn span(&self, count: usize) -> Range<usize> {
        let start = self.pointer.saturating_sub(1);
        start..start.saturating_add(count).min(self.len())
    }

    pub fn block_span(&self) -> Result<Range<usize>> {
        match self.block {
            (0, _) | (_, 0) => fail!(NotFound, "There is no block. Mark its first line with < and its last with >."),
            (first, last) if first > last => fail!(
                Invalid,
                "The block ends at line {last}, before its start at line \
                {first}."
            ),
            (first, last) => Ok(first - 1..last.min(self.len())),
        }
    }

    /// Groups the splices that follow as one change.
    pub fn begin(&mut self, command: &[u8]) {
        self.starting = Some((command.to_vec(), self.pointer));
    }

    /// Replaces the lines at these indexes. A field mark in a new line splits it.
    pub fn splice(&mut self, range: Range<usize>, mut new: Vec<Vec<u8>>) -> Result<()> {
        if new.iter().any(|line| line.contains(&FM)) {
            new = new.iter().flat_map(|line| line.split(|byte| *byte == FM)).map(<[u8]>::to_vec).collect();
        }
        STRING_BYTES.check(self.bytes - size(&self.lines[range.clone()]) + size(&new))?;
        if let Some((command, pointer)) = self.starting.take() {
            self.filed_at = self.filed_at.filter(|filed_at| *filed_at <= self.changes.len());
            self.changes.push(Change { command, pointer, splices: Vec::new() });
        }
        let splice = self.replace(range, new);
        if let Some(change) = self.changes.last_mut() {
            change.splices.push(splice);
        }
        Ok(())
    }

    fn replace(&mut self, range: Range<usize>, new: Vec<Vec<u8>>) -> Splice {
        let (at, end, added) = (range.start, range.end, new.len());
        self.bytes += size(&new);
        let removed: Vec<Vec<u8>> = self.lines.splice(range, new).collect();
        self.bytes -= size(&removed);
        self.version += 1;
        // The block stays with its lines.
        let moved = |line: usize, if_gone: usize| match line {
            _ if line > end => line - (end - at) + added,
            _ if line > at + added => if_gone,
            _ => line,
        };
        let is_gone = added == 0 && self.block.0 > at && self.block.1 <= end;
        self.block =
            if is_gone { (0, 0) } else { (moved(self.block.0, at + added + 1), moved(self.block.1, at + added)) };
        self.pointer = self.pointer.min(self.len());
        Splice { at, added, removed }
    }

    /// Undoes the last change that is not yet undone, and gives the command that made it.
    pub fn undo(&mut self) -> Option<Vec<u8>> {
        let change = self.changes.pop()?;
        for splice in change.splices.into_iter().rev() {
            self.replace(splice.at..splice.at + splice.added, splice.removed);
        }
        self.pointer = change.pointer.min(self.len());
        Some(change.command)
    }
}

fn size(lines: &[Vec<u8>]) -> usize {
    lines.iter().map(|line| line.len() + 1).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn undo_retraces_every_change(edits in prop::collection::vec((0..9usize, 0..4usize, 0..4usize), 0..20)) {
            let mut buffer = Buffer::new(b"a\xFEb\xFEc\xFEd");
            buffer.block = (2, 3);
            let mut earlier = Vec::new();
            for (at, removed, added) in edits {
                earlier.push(buffer.lines().to_vec());
                let start = at.min(buffer.len());
                buffer.begin(b"");
                buffer.splice(start..(start + removed).min(buffer.len()), vec![vec![at as u8, FM]; added]).unwrap();
                prop_assert!(buffer.block_span().ok().is_none_or(|span| buffer.lines().get(span).is_some()));
            }
            while buffer.undo().is_some() {
                prop_assert_eq!(buffer.lines(), earlier.pop().unwrap());
            }
            prop_assert!(!buffer.is_changed());
        }
    }
}
