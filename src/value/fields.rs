//! A long string taken apart into its fields, so that each can grow without moving the others.
//!
//! That keeps `X<1,-1> = A; X<2,-1> = B` linear, where one gap would travel to and fro. Whoever asks for the whole
//! string joins it again.

use super::{FM, Position, Text, dynamic};
use crate::limits::STRING_BYTES;

/// With shorter fields than this on average, the pieces would cost more than they save.
const SHORTEST_AVERAGE: usize = 64;

pub(super) struct Fields(Vec<Text>);

impl Fields {
    /// `None` if the string is better left whole.
    pub fn of(bytes: &[u8]) -> Option<Fields> {
        let is_worthwhile = (2..bytes.len() / SHORTEST_AVERAGE).contains(&dynamic::count(bytes, FM));
        is_worthwhile.then(|| Fields(dynamic::fields(bytes).map(|field| Text::new(field.to_vec())).collect()))
    }

    pub fn joined(&self) -> Vec<u8> {
        dynamic::join(self.0.iter().map(Text::bytes), FM)
    }

    /// The field that holds a position, and the same place within that field alone.
    pub fn holding(&mut self, position: Position) -> Option<(&mut Text, Position)> {
        let (index, within) = position.within_field()?;
        Some((self.0.get_mut(index)?, within))
    }

    /// Whether a string of this length may stay apart. Each field checks only its own length against the limit.
    pub fn may_hold(length: usize) -> bool {
        length < STRING_BYTES.most / 2
    }
}
