//! Keywords as the VOC holds them: `K`, and UniVerse's number for the meaning. A copy of an entry is a synonym.
//!
//! A keyword that UniVerse lacks has its name in place of a number. Where one number has several meanings here, field 4
//! says which.

use crate::value::{FM, dynamic};

/// A line for each number, with the words that have it.
const NUMBERS: &str = include_str!("../../assets/keywords.txt");
const MEANING: usize = 4;

fn rows() -> impl Iterator<Item = (&'static str, std::str::Split<'static, char>)> {
    NUMBERS.lines().filter_map(|line| line.split_once(' ')).map(|(number, names)| (number, names.split(' ')))
}

/// Every word that has a number, with its entry.
pub fn numbered() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    rows().flat_map(|(number, names)| names.map(move |name| (name, dynamic::join(["K", number], FM))))
}

/// The entry of a word that means the keyword `meaning`. `is_same` says whether another word means that too.
pub fn entry(word: &str, meaning: &str, is_same: impl Fn(&str) -> Option<bool>) -> Vec<u8> {
    match rows().find(|(_, names)| names.clone().any(|name| name == word)) {
        None => dynamic::join(["K", meaning], FM),
        Some((number, names)) if names.clone().find_map(is_same) == Some(true) => dynamic::join(["K", number], FM),
        Some((number, _)) => dynamic::join(["K", number, "", meaning], FM),
    }
}

/// The words that a `K` entry may stand for, the likeliest first.
pub fn meanings(entry: &[u8]) -> Vec<&[u8]> {
    let (code, meaning) = (dynamic::field(entry, 2).trim_ascii(), dynamic::field(entry, MEANING));
    let numbered = rows()
        .filter(|(number, _)| number.as_bytes() == code)
        .flat_map(|(_, names)| names.map(|name| -> &[u8] { name.as_bytes() }));
    [meaning, code].into_iter().filter(|name| !name.is_empty()).chain(numbered).collect()
}
