//! Says what the next word means. The meaning is looked up only when the grammar asks, since a value needs none.

use std::collections::VecDeque;
use std::rc::Rc;

use bstr::ByteSlice;

use super::tokens::{self, Token};
use crate::account::voc::Kind;
use crate::conv::Format;
use crate::dictionary::{self, Evaluator, Field, Item, Source};
use crate::error::{Error, Result, fail, failure};
use crate::retrieve::keywords::{self, Keyword};
use crate::store::File;
use crate::suggest::did_you_mean;
use crate::value::display::visible;

/// More than this many in one sentence are taken to be a phrase that holds itself.
const MOST_PHRASES: usize = 1000;

#[derive(Clone)]
pub enum Meaning {
    Keyword(Keyword),
    Field(Rc<Field>),
    /// A string, or a word that nothing defines.
    Literal,
    End,
}

enum Definition {
    Meaning(Meaning),
    Phrase(Vec<u8>),
}

pub struct Words<'e, 's> {
    pub evaluator: &'e mut Evaluator<'s>,
    /// The file that is queried.
    pub file: File,
    tokens: VecDeque<Token>,
    /// The first token's, once it is known.
    meaning: Option<Meaning>,
    phrases: usize,
}

impl<'e, 's> Words<'e, 's> {
    pub fn new(evaluator: &'e mut Evaluator<'s>, file: File, tokens: VecDeque<Token>) -> Words<'e, 's> {
        Words { evaluator, file, tokens, meaning: None, phrases: 0 }
    }

    pub fn token(&self, ahead: usize) -> Option<&Token> {
        self.tokens.get(ahead)
    }

    pub fn take(&mut self) -> Option<Token> {
        self.take_if(|_| true)
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<Token> {
        self.tokens.pop_front_if(|token| wanted(token)).inspect(|_| self.meaning = None)
    }

    pub fn put_back(&mut self, token: Token) {
        self.tokens.push_front(token);
        self.meaning = None;
    }

    pub fn insert(&mut self, phrase: &[u8]) -> Result<()> {
        tokens::split(phrase)?.into_iter().rev().for_each(|token| self.put_back(token));
        Ok(())
    }

    /// Opens phrases and passes over the words that are ignored.
    pub fn peek(&mut self) -> Result<Meaning> {
        loop {
            if let Some(meaning) = &self.meaning {
                return Ok(meaning.clone());
            }
            let word = match self.tokens.front() {
                None => return Ok(Meaning::End),
                Some(Token { quote: Some(_), .. }) => return Ok(Meaning::Literal),
                Some(token) => token.text.clone(),
            };
            match self.define(&word)? {
                Definition::Meaning(Meaning::Keyword(Keyword::Ignored)) => drop(self.take()),
                Definition::Meaning(meaning) => self.meaning = Some(meaning),
                Definition::Phrase(_) if self.phrases == MOST_PHRASES => {
                    fail!(Invalid, "The phrase {} holds itself, and would never end.", visible(&word))
                }
                Definition::Phrase(phrase) => {
                    self.phrases += 1;
                    self.take();
                    self.insert(&phrase)?;
                }
            }
        }
    }

    pub fn peek_keyword(&mut self) -> Result<Option<Keyword>> {
        Ok(if let Meaning::Keyword(keyword) = self.peek()? { Some(keyword) } else { None })
    }

    pub fn accept(&mut self, keyword: Keyword) -> Result<bool> {
        Ok(self.peek_keyword()? == Some(keyword) && self.take().is_some())
    }

    fn define(&mut self, word: &[u8]) -> Result<Definition> {
        let upper = word.to_ascii_uppercase();
        for spelling in std::iter::once(word).chain((upper != word).then_some(&upper[..])) {
            if let Some(definition) = self.look_up(spelling)? {
                // A record's id outranks a word that would be ignored, IS, ALL, and a word that matches only in upper
                // case.
                let is_weak = spelling != word
                    || word == b"IS"
                    || matches!(
                        definition,
                        Definition::Meaning(Meaning::Keyword(Keyword::Ignored | Keyword::AllFields))
                    );
                let is_id = is_weak
                    && self.file.path() != self.evaluator.session().voc.path()
                    && self.file.read(word)?.is_some();
                return Ok(if is_id { Definition::Meaning(Meaning::Literal) } else { definition });
            }
        }
        // QTY>5 is three words.
        if let Some(at) = word.find_byteset("=<>#").filter(|at| *at > 0)
            && (self.evaluator.field(&word[..at])?.is_some() || self.evaluator.field(&upper[..at])?.is_some())
        {
            let end = word[at..].find_not_byteset("=<>#").map_or(word.len(), |length| at + length);
            return Ok(Definition::Phrase([&word[..at], &word[at..end], &word[end..]].join(&b' ')));
        }
        Ok(Definition::Meaning(Meaning::Literal))
    }

    fn look_up(&mut self, word: &[u8]) -> Result<Option<Definition>> {
        let of_field = |field: Rc<Field>| Definition::Meaning(Meaning::Field(field));
        let of_keyword = |keyword: Keyword| Definition::Meaning(Meaning::Keyword(keyword));
        if let Some(field) = self.evaluator.field(word)? {
            return Ok(Some(of_field(field)));
        }
        if word == b"@ID" {
            return Ok(Some(of_field(self.evaluator.id_field()?)));
        }
        if let Some(phrase) = self.evaluator.dictionary.phrase(word)? {
            return Ok(Some(Definition::Phrase(phrase)));
        }
        if let Some(keyword) = Keyword::named(word) {
            return Ok(Some(of_keyword(keyword)));
        }
        let Some(entry) = self.evaluator.session().files().entry(word)? else { return Ok(None) };
        let item = Item::new(&entry);
        Ok(match Kind::of(&entry) {
            Kind::Keyword => {
                crate::account::keywords::meanings(&entry).into_iter().find_map(Keyword::named).map(of_keyword)
            }
            Kind::Phrase => Some(Definition::Phrase(item.words())),
            Kind::Other | Kind::Sentence if item.kind == dictionary::Kind::Formula || item.location().is_some() => {
                let dictionary = Rc::clone(&self.evaluator.dictionary);
                Field::of_item(self.evaluator.session(), &dictionary, word, &item)?.map(Rc::new).map(of_field)
            }
            _ => None,
        })
    }

    /// The field that the next word numbers, as F3, A3 and *A3 do in any file. A bare 3 counts only if `bare_counts`.
    pub fn numbered_field(&self, bare_counts: bool) -> Option<Rc<Field>> {
        let name = &self.token(0).filter(|token| token.quote.is_none())?.text;
        let upper = name.to_ascii_uppercase();
        let prefixes: &[&str] = if bare_counts { &["F", "*A", "A", ""] } else { &["F", "*A"] };
        let digits = prefixes.iter().find_map(|prefix| upper.strip_prefix(prefix.as_bytes()))?;
        let number: usize = digits.to_str().ok()?.parse().ok()?;
        let (context, mut field) =
            (self.evaluator.context(), Field::plain(&self.evaluator.context(), name, Source::Stored(number)));
        // As UniVerse's VOC defines F1 to F10.
        if upper.starts_with(b"F") && (1..=10).contains(&number) {
            field.set_format(Format::parse(&context, if matches!(number, 2 | 3) { b"13T" } else { b"15T" })?);
        }
        Some(Rc::new(field))
    }

    /// Makes two words of an operator that is joined to its value, as in QTY >5, unless that is a record's id.
    pub fn part_operator(&mut self) -> Result<()> {
        let Some(Token { text, quote: None }) = self.token(0).cloned() else { return Ok(()) };
        let (operator, value) = text.split_at(text.find_not_byteset("=<>#").unwrap_or(0));
        if Keyword::named(operator).is_some()
            && matches!(self.peek()?, Meaning::Literal)
            && self.file.read(&text)?.is_none()
        {
            self.take();
            [value, operator].into_iter().for_each(|word| self.put_back(Token::bare(word)));
        }
        Ok(())
    }

    /// The error for a sentence that lacks `what` after the word `after`.
    pub fn lacks(&self, after: &str, what: &str) -> Error {
        match self.token(0) {
            Some(token) => failure!(Invalid, "{after} needs {what}, not \"{}\".", visible(&token.text)),
            None => failure!(Invalid, "{after} needs {what} after it."),
        }
    }

    pub fn unknown_field(&self, word: &[u8]) -> Error {
        let hint = match self.evaluator.dictionary.hint(word) {
            hint if hint.is_empty() => did_you_mean(&visible(word), keywords::spellings().map(|(name, _)| name)),
            hint => hint,
        };
        failure!(
            NotFound,
            "\"{}\" is not a field of {}.{hint}",
            visible(word),
            visible(&self.evaluator.dictionary.subject)
        )
    }

    pub fn string(&mut self, after: Keyword) -> Result<Vec<u8>> {
        self.take().map(|token| token.text).ok_or_else(|| self.lacks(after.name(), "a text in quotes"))
    }

    pub fn optional_number(&mut self) -> Option<usize> {
        self.take_if(|token| token.quote.is_none() && token.whole_number().is_some())?.whole_number()
    }

    /// A number up to `most`, with or without quotes.
    pub fn number(&mut self, after: Keyword, least: usize, most: usize) -> Result<usize> {
        let fits = |token: &Token| token.whole_number().is_some_and(|number| (least..=most).contains(&number));
        let number = self.take_if(fits).and_then(|token| token.whole_number());
        number.ok_or_else(|| self.lacks(after.name(), &format!("a number from {least} to {most}")))
    }
}
