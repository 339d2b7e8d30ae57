//! The object record: the sources of a program that compiled, from which its code is made again as it is loaded.
//!
//! Its fields are `UVSH.VSI.OBJECT`, the layout's version, a CRC-32 of the last field, and a `Recipe` as JSON.

use serde::{Deserialize, Serialize};

use super::Source;
use crate::value::{FM, dynamic};

const MAGIC: &[u8] = b"UVSH.VSI.OBJECT";
const LAYOUT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Recipe {
    pub name: String,
    /// The value of %VARIANT.
    pub variant: i64,
    /// Each path and its text, with a character for each byte.
    sources: Vec<(String, String)>,
}

impl Recipe {
    pub fn new(name: &str, variant: i64, sources: &[Source]) -> Recipe {
        let sources =
            sources.iter().map(|source| (source.path.clone(), source.text.iter().copied().map(char::from).collect()));
        Recipe { name: name.to_owned(), variant, sources: sources.collect() }
    }

    /// The program, then its includes in the order in which they are asked for.
    pub fn sources(&self) -> impl Iterator<Item = Source> {
        self.sources
            .iter()
            .map(|(path, text)| Source { path: path.clone(), text: text.chars().map(|each| each as u8).collect() })
    }

    pub fn write(&self) -> Vec<u8> {
        let body = serde_json::to_vec(self).expect("strings and numbers always serialize");
        dynamic::join(
            [MAGIC, LAYOUT_VERSION.to_string().as_bytes(), crc32fast::hash(&body).to_string().as_bytes(), &body],
            FM,
        )
    }

    /// An `Err` says why the record is of no use.
    pub fn read(record: &[u8]) -> Result<Recipe, &'static str> {
        let number = |field: usize| std::str::from_utf8(dynamic::field(record, field)).ok()?.parse::<u32>().ok();
        if number(2).is_some_and(|version| version > LAYOUT_VERSION) {
            return Err("a newer uvsh made it");
        }
        let body = dynamic::field(record, 4);
        serde_json::from_slice(body).ok().filter(|_| number(3) == Some(crc32fast::hash(body))).ok_or("it is damaged")
    }
}

pub fn is_object(record: &[u8]) -> bool {
    dynamic::field(record, 1) == MAGIC
}
