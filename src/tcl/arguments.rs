//! Takes a verb's arguments apart: keywords anywhere, Pick's `(options` at the end, then a file and its ids.

use std::collections::VecDeque;

use bstr::ByteSlice;

use super::built_in::{is_keyword, is_query_synonym};
use super::sentence::{Sentence, Word};
use crate::account::files::Part;
use crate::account::keywords;
use crate::account::voc::Kind;
use crate::error::{Error, Result, fail, failure};
use crate::session::Session;
use crate::store::File;
use crate::value::display::visible;
use crate::value::{VM, dynamic};

/// An open file with the name that the sentence gave it.
#[derive(Clone)]
pub struct NamedFile {
    pub file: File,
    /// With `DICT ` before it for a dictionary.
    pub name: Vec<u8>,
}

impl NamedFile {
    pub fn open(session: &Session, name: Vec<u8>) -> Result<NamedFile> {
        Ok(NamedFile { file: session.files().open(Part::Data, &name)?, name })
    }

    pub fn missing(&self, id: &[u8]) -> String {
        format!("Record \"{}\" is not in {}.", visible(id), visible(&self.name))
    }

    pub fn read(&self, id: &[u8]) -> Result<Vec<u8>> {
        self.file.read(id)?.ok_or_else(|| failure!(NotFound, "{}", self.missing(id)))
    }
}

pub struct Arguments<'a> {
    verb: &'a [u8],
    pub words: VecDeque<Word<'a>>,
    /// Pick's option letters, in upper case.
    letters: Vec<u8>,
}

impl<'a> Arguments<'a> {
    pub fn new(sentence: &Sentence<'a>) -> Result<Arguments<'a>> {
        Ok(Arguments::of_words(sentence, sentence.words()?))
    }

    /// For a verb that takes `old,new`: each comma outside quotes is a word, and those beside it are no keywords.
    pub fn with_commas(sentence: &Sentence<'a>) -> Result<Arguments<'a>> {
        let mut arguments = Arguments::of_words(sentence, sentence.words_and_commas()?);
        let words = arguments.words.make_contiguous();
        for at in 1..words.len() {
            match (words[at - 1].is(","), words[at].is(",")) {
                (true, false) => words[at].quoted = true,
                (false, true) => words[at - 1].quoted = true,
                _ => {}
            }
        }
        Ok(arguments)
    }

    fn of_words(sentence: &Sentence<'a>, mut words: Vec<Word<'a>>) -> Arguments<'a> {
        words.retain(|word| !word.is("NO.PAGE") && !word.is("NOPAGE"));
        let options_at = words.iter().position(|word| !word.quoted && word.text.starts_with(b"("));
        let options = words.split_off(options_at.unwrap_or(words.len()));
        let letters: Vec<u8> = options.iter().flat_map(|word| word.text.to_ascii_uppercase()).collect();
        Arguments { verb: sentence.verb(), words: words.into(), letters }
    }

    pub fn has_letter(&self, letter: u8) -> bool {
        self.letters.contains(&letter)
    }

    /// Removes a keyword, or a VOC synonym of it, from anywhere in the sentence.
    pub fn keyword(&mut self, session: &Session, name: &str) -> bool {
        let found = self.words.iter().position(|word| means(session, word, name));
        found.and_then(|at| self.words.remove(at)).is_some()
    }

    /// Removes the next word if it is the keyword.
    pub fn next_is(&mut self, name: &str) -> bool {
        self.words.pop_front_if(|word| word.is(name)).is_some()
    }

    /// Removes `name` and the word after it, and gives that word.
    pub fn value_of(&mut self, name: &str) -> Result<Option<&'a [u8]>> {
        let Some(at) = self.words.iter().position(|word| word.is(name)) else { return Ok(None) };
        self.words.remove(at);
        self.words.remove(at).map(|word| Some(word.text)).ok_or_else(|| self.lacks(&format!("a value after {name}")))
    }

    pub fn optional(&mut self) -> Option<&'a [u8]> {
        self.words.pop_front().map(|word| word.text)
    }

    pub fn required(&mut self, what: &str) -> Result<&'a [u8]> {
        self.optional().ok_or_else(|| self.lacks(what))
    }

    pub fn lacks(&self, what: &str) -> Error {
        failure!(Invalid, "{0} needs {what}. See HELP {0}.", visible(self.verb).to_uppercase())
    }

    /// ON or OFF, if either comes next and ends the sentence.
    pub fn on_or_off(mut self) -> Result<Option<bool>> {
        let setting = if self.next_is("ON") { Some(true) } else { self.next_is("OFF").then_some(false) };
        self.finish().map(|()| setting)
    }

    /// `[DICT] name`
    pub fn file_name(&mut self) -> Result<Vec<u8>> {
        let prefix: &[u8] = if self.next_is("DICT") { b"DICT " } else { b"" };
        if self.words.len() > 1 {
            self.next_is("DATA");
        }
        let mut name = [prefix, self.required("a file name")?].concat();
        if self.words.len() > 1 && self.next_is(",") {
            name.extend([b",", self.required("a part's name")?].concat());
        }
        Ok(name)
    }

    pub fn file(&mut self, session: &Session) -> Result<NamedFile> {
        NamedFile::open(session, self.file_name()?)
    }

    /// The remaining words as ids; for `*`, every id; for none, the active select list, which may be missing too.
    pub fn ids(&mut self, session: &mut Session, file: &File) -> Result<Vec<Vec<u8>>> {
        if self.words.len() == 1 && self.next_is("*") {
            return Ok(file.ids()?);
        }
        if self.words.is_empty() {
            return Ok(listed_ids(session));
        }
        Ok(self.words.drain(..).map(|word| word.text.to_vec()).collect())
    }

    /// As `ids`, but something must name them.
    pub fn required_ids(&mut self, session: &mut Session, file: &File) -> Result<Vec<Vec<u8>>> {
        if self.words.is_empty() && !session.lists.is_active(0) && !session.lists.follows_empty_select() {
            return Err(self.lacks("record ids, * or an active select list"));
        }
        self.ids(session, file)
    }

    /// Fails if a word is left over.
    pub fn finish(&self) -> Result<()> {
        match self.words.front() {
            Some(word) => {
                fail!(
                    Invalid,
                    "{0} does not take \"{1}\". See HELP {0}.",
                    visible(self.verb).to_uppercase(),
                    visible(word.text)
                )
            }
            None => Ok(()),
        }
    }
}

/// Uses up select list 0.
pub fn listed_ids(session: &mut Session) -> Vec<Vec<u8>> {
    session.lists.take(0).unwrap_or_default().iter().map(|entry| dynamic::part(entry, VM, 1).to_vec()).collect()
}

fn means(session: &Session, word: &Word, keyword: &str) -> bool {
    let is_synonym = || {
        let entry = session.files().entry(word.text).ok().flatten().unwrap_or_default();
        Kind::of(&entry) == Kind::Keyword && keywords::meanings(&entry).contains(&keyword.as_bytes())
    };
    // A keyword that UniVerse numbers alike is a synonym only where a site has made it one: it may be an id.
    word.is(keyword)
        || !word.quoted && is_keyword(keyword.as_bytes()) && !is_keyword(word.text) && is_synonym()
        || !word.quoted && is_query_synonym(word.text, keyword)
}

/// A whole number in a range, or a message that says what was wanted.
pub fn whole_number<T: TryFrom<u64>>(text: &[u8], what: &str, range: std::ops::RangeInclusive<u64>) -> Result<T> {
    let number = text.trim_ascii().to_str().ok().and_then(|digits| digits.parse().ok());
    number.filter(|number| range.contains(number)).and_then(|number| T::try_from(number).ok()).ok_or_else(|| {
        failure!(
            Invalid,
            "{what} must be a whole number from {} to {}, not \"{}\".",
            range.start(),
            range.end(),
            visible(text)
        )
    })
}

/// `1 record` or `2 records`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
