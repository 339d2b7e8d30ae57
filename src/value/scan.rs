//! Finds bytes in short strings a word at a time, which is done before a vector search could be set up.

const ONES: u64 = u64::MAX / 255;
const WORD: usize = size_of::<u64>();
/// Past this length, `memchr` is quicker.
const SHORT: usize = 128;

/// A 1 in each byte of the word that is `byte`.
#[inline(always)]
fn matches(word: [u8; WORD], byte: u8) -> u64 {
    let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
    !(((differences & (ONES * 0x7F)) + ONES * 0x7F) | differences) >> 7 & ONES
}

#[inline(always)]
fn sum(matches: u64) -> usize {
    (matches.wrapping_mul(ONES) >> 56) as usize
}

/// Where `byte` occurs, after it has done so `skipped` times.
#[inline]
pub fn find(bytes: &[u8], byte: u8, mut skipped: usize) -> Option<usize> {
    if bytes.len() > SHORT {
        return find_far(bytes, byte, skipped);
    }
    let (words, rest) = bytes.as_chunks();
    for (index, word) in words.iter().enumerate() {
        let mut found = matches(*word, byte);
        while found != 0 {
            if skipped == 0 {
                return Some(index * WORD + found.trailing_zeros() as usize / 8);
            }
            (skipped, found) = (skipped - 1, found & (found - 1));
        }
    }
    (bytes.len() - rest.len()..bytes.len()).filter(|at| bytes[*at] == byte).nth(skipped)
}

#[inline(never)]
fn find_far(bytes: &[u8], byte: u8, skipped: usize) -> Option<usize> {
    memchr::memchr_iter(byte, bytes).nth(skipped)
}

#[inline]
pub fn count(bytes: &[u8], byte: u8) -> usize {
    if bytes.len() > SHORT {
        return memchr::memchr_iter(byte, bytes).count();
    }
    let (words, rest) = bytes.as_chunks();
    sum(words.iter().map(|word| matches(*word, byte)).sum()) + rest.iter().filter(|other| **other == byte).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_give_what_single_bytes_do() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let alphabet = [0, 1, 0x7F, 0x80, 0xFD, 0xFE, 0xFF];
        for length in 0..2 * SHORT {
            let kinds = rng.usize(1..=alphabet.len());
            let bytes: Vec<u8> = (0..length).map(|_| alphabet[rng.usize(..kinds)]).collect();
            for byte in alphabet {
                let places: Vec<usize> = (0..length).filter(|at| bytes[*at] == byte).collect();
                assert_eq!(count(&bytes, byte), places.len());
                (0..=places.len()).for_each(|nth| assert_eq!(find(&bytes, byte, nth), places.get(nth).copied()));
            }
        }
    }
}
