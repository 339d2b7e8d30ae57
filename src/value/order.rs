//! The orders of left- and right-justified data.

use std::cmp::Ordering;

use super::number;

/// Numbers by value. Other text run by run, where a run of digits counts as its number, so that B99 is before B100.
pub fn right_justified(left: &[u8], right: &[u8]) -> Ordering {
    if let (Some(left), Some(right)) = (number::parse(left), number::parse(right)) {
        return left.compare(right);
    }
    let same_kind = |this: &u8, next: &u8| this.is_ascii_digit() == next.is_ascii_digit();
    let (mut lefts, mut rights) = (left.chunk_by(same_kind), right.chunk_by(same_kind));
    loop {
        let order = match (lefts.next(), rights.next()) {
            (None, None) => return left.cmp(right),
            (Some(left @ [b'0'..=b'9', ..]), Some(right @ [b'0'..=b'9', ..])) => {
                significant(left).cmp(&significant(right))
            }
            (left, right) => left.cmp(&right),
        };
        if order.is_ne() {
            return order;
        }
    }
}

fn significant(digits: &[u8]) -> (usize, &[u8]) {
    let digits = &digits[digits.iter().take_while(|digit| **digit == b'0').count()..];
    (digits.len(), digits)
}

const ONES: u64 = u64::MAX / 255;

/// The first bytes of the text as a number that sorts as they do.
fn first_word(text: &[u8]) -> u64 {
    let mut start: [u8; 8] = [0; 8];
    start[..text.len().min(8)].copy_from_slice(&text[..text.len().min(8)]);
    u64::from_be_bytes(start)
}

/// Walks a list to the element that equals the one sought, or else to the first that is `beyond` it, and gives its
/// index.
///
/// An element of under eight bytes is offered to `passes` as its `first_word` and its length, which settles most.
#[inline(always)]
fn seek(
    mut list: &[u8],
    mark: u8,
    beyond: Ordering,
    passes: impl Fn(u64, usize) -> bool,
    compare: impl Fn(&[u8]) -> Ordering,
) -> Result<usize, usize> {
    let mut passed: usize = 0;
    loop {
        while let Some(word) = list.first_chunk::<8>().map(|word| u64::from_le_bytes(*word)) {
            let zero_at_marks = word ^ (ONES * u64::from(mark));
            let marks = zero_at_marks.wrapping_sub(ONES) & !zero_at_marks & (ONES << 7);
            let length = marks.trailing_zeros() as usize / 8;
            if marks == 0 || !passes((word & ((1 << (8 * length)) - 1)).swap_bytes(), length) {
                break;
            }
            (list, passed) = (&list[length + 1..], passed + 1);
        }
        let end = memchr::memchr(mark, list);
        match (compare(&list[..end.unwrap_or(list.len())]), end) {
            (Ordering::Equal, _) => return Ok(passed),
            (order, _) if order == beyond => return Err(passed),
            (_, Some(end)) => (list, passed) = (&list[end + 1..], passed + 1),
            (_, None) => return Err(passed + 1),
        }
    }
}

pub fn seek_left_justified(list: &[u8], mark: u8, sought: &[u8], beyond: Ordering) -> Result<usize, usize> {
    let word = first_word(sought);
    seek(
        list,
        mark,
        beyond,
        |element, _| if beyond.is_gt() { element < word } else { element > word },
        |element| element.cmp(sought),
    )
}

pub fn seek_right_justified(list: &[u8], mark: u8, sought: &[u8], beyond: Ordering) -> Result<usize, usize> {
    // Whole numbers without leading zeros sort by length, and then as text.
    let is_plain = |word: u64, length: usize| {
        let digits = (word ^ (ONES * u64::from(b'0'))).checked_shr(64 - 8 * length as u32).unwrap_or(u64::MAX);
        (digits | digits.wrapping_add(ONES * 0x76)) & (ONES << 7) == 0 && (length == 1 || word >> 56 != u64::from(b'0'))
    };
    let plain =
        Some((sought.len(), first_word(sought))).filter(|(length, word)| *length <= 8 && is_plain(*word, *length));
    let passes = |word: u64, length: usize| {
        plain.is_some_and(|plain| is_plain(word, length) && (length, word).cmp(&plain) == beyond.reverse())
    };
    seek(list, mark, beyond, passes, |element| right_justified(element, sought))
}
