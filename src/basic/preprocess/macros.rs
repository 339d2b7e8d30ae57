//! Names that stand for text: `$DEFINE name text` and `EQUATE name LIT "text"`.

use rustc_hash::FxHashMap;

use crate::basic::syntax::tokens::split_word;
use crate::flavor::Switches;
use crate::limits::{Limit, NESTING, SOURCE_BYTES};

pub struct Macros {
    /// An empty text defines the name for `$IFDEF` and replaces nothing.
    texts: FxHashMap<Vec<u8>, Vec<u8>>,
    any_text: bool,
    /// Set by `$MAP`.
    pub encoding: Option<&'static encoding_rs::Encoding>,
}

impl Macros {
    pub fn predefined(switches: Switches) -> Macros {
        let names: &[&str] = switches.rules().syntax.predefined;
        let texts = names.iter().map(|name| (name.as_bytes().to_vec(), Vec::new())).collect();
        Macros { texts, any_text: false, encoding: None }
    }

    pub fn is_defined(&self, name: &[u8]) -> bool {
        self.texts.contains_key(name)
    }

    pub fn define(&mut self, name: &[u8], text: &[u8]) {
        self.any_text |= !text.is_empty();
        self.texts.insert(name.to_vec(), text.to_vec());
    }

    pub fn undefine(&mut self, name: &[u8]) {
        self.texts.remove(name);
    }

    /// Appends the line with its names replaced, and learns any `name LIT "text"` in it.
    pub fn expand_line(&mut self, line: &[u8], out: &mut Vec<u8>) -> Result<(), &'static Limit> {
        let decoded = self.encoding.map(|map| map.decode_without_bom_handling(line).0);
        let line = decoded.as_ref().map_or(line, |text| text.as_bytes());
        let spells_lit = |at: usize| line.get(at..at + 3).is_some_and(|three| three.eq_ignore_ascii_case(b"LIT"));
        if self.any_text || memchr::memchr2_iter(b'L', b'l', line).any(spells_lit) {
            return self.expand(line, 0, &mut 0, out);
        }
        out.extend_from_slice(line);
        Ok(())
    }

    fn expand(
        &mut self,
        mut rest: &[u8],
        depth: usize,
        work: &mut usize,
        out: &mut Vec<u8>,
    ) -> Result<(), &'static Limit> {
        NESTING.check(depth)?;
        *work += rest.len() + 16;
        SOURCE_BYTES.check(*work)?;
        let mut starts_statement = depth == 0;
        while let Some(&first) = rest.first() {
            let (word, after) = split_word(rest);
            let copied = match first {
                b'*' | b'!' if starts_statement => rest.len(),
                b'"' | b'\'' | b'\\' => string_length(rest).unwrap_or(rest.len()),
                b'@' | b'0'..=b'9' => 1 + split_word(&rest[1..]).0.len(),
                _ if word.is_empty() => 1,
                _ => match (literal_after(after), self.texts.get(word)) {
                    (Some(text), _) => {
                        self.define(word, text);
                        word.len()
                    }
                    (None, Some(text)) if !text.is_empty() => {
                        self.expand(&text.clone(), depth + 1, work, out)?;
                        (rest, starts_statement) = (after, false);
                        continue;
                    }
                    (None, _) => word.len(),
                },
            };
            starts_statement = first == b';' || (starts_statement && first.is_ascii_whitespace());
            out.extend_from_slice(&rest[..copied]);
            rest = &rest[copied..];
        }
        Ok(())
    }
}

/// The length of the string that starts the text, with both its quotes.
fn string_length(text: &[u8]) -> Option<usize> {
    let (quote, rest) = text.split_first().filter(|(quote, _)| matches!(quote, b'"' | b'\'' | b'\\'))?;
    Some(memchr::memchr(*quote, rest)? + 2)
}

fn literal_after(text: &[u8]) -> Option<&[u8]> {
    let (keyword, rest) = split_word(text.trim_ascii_start());
    let rest = rest.trim_ascii_start();
    let is_literal = keyword.eq_ignore_ascii_case(b"LIT") || keyword.eq_ignore_ascii_case(b"LITERALLY");
    string_length(rest).filter(|_| is_literal).map(|length| &rest[1..length - 1])
}

/// Whether the backslash that ends the line is left over, and so does not close a string.
pub fn backslash_is_unpaired(mut line: &[u8]) -> bool {
    while line.len() > 1 {
        line = &line[string_length(line).unwrap_or(1)..];
    }
    !line.is_empty()
}
