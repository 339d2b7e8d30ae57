//! Parses a sentence: `verb [DICT] file {clause}`, with the clauses in any order.
//!
//! nom splits the words. What a word is depends on the dictionary, so the grammar then takes them one at a time.

mod conditions;
mod fields;
mod tokens;
mod words;

use std::collections::VecDeque;
use std::rc::Rc;

use conditions::{has_wildcards, is_operator, joined};
use fields::is_qualifier;
use tokens::Token;
use words::{Meaning, Words};

use super::condition::{Condition, Logic, Test};
use super::keywords::Keyword;
use super::query::{Caption, Clauses, Column, Export, Purpose, Query, SortKey};
use crate::account::files::Part;
use crate::dictionary::{Depth, Dictionary, Evaluator, Kind};
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::lists::LIST_COUNT;
use crate::store::File;
use crate::value::display::visible;

const USUAL_SAMPLE: usize = 10;
const WIDEST_GAP: usize = 1000;

struct Parser<'e, 's> {
    words: Words<'e, 's>,
    clauses: Clauses,
    is_pick: bool,
    has_1985_options: bool,
    /// Tests of the id that have no WITH. They hold together with the rest.
    id_tests: Option<Condition>,
}

/// With `sorts_by_id`, the id is the last sort key.
pub fn parse<'s>(
    session: &'s mut Session,
    sentence: &[u8],
    purpose: Purpose,
    sorts_by_id: bool,
) -> Result<(Evaluator<'s>, Query)> {
    let mut tokens: VecDeque<Token> = tokens::split(sentence)?.into();
    let verb = tokens.pop_front().map(|token| visible(&token.text).to_uppercase()).unwrap_or_default();
    let Some(file_name) = file_name(session, &mut tokens)? else {
        fail!(Invalid, "{verb} needs a file name. See HELP {verb}.")
    };
    let file = session.files().open(Part::Data, &file_name)?;
    let dictionary = match used_dictionary(session, &mut tokens)? {
        Some(used) => Dictionary::in_file(Some(used), &file_name),
        None => Dictionary::of(session, &file_name)?,
    };
    let (is_pick, has_1985_options) = (session.has(Switch::PickVerbs), session.rules().shell.has_1985_verbs);
    let mut evaluator = Evaluator::new(session, dictionary);
    let id_field = evaluator.id_field()?;
    let reads_records = purpose == Purpose::WholeRecords || !id_field.is_id();
    let clauses = Clauses { reads_records, ..Clauses::default() };
    let mut parser = Parser {
        words: Words::new(&mut evaluator, file.clone(), tokens),
        clauses,
        is_pick,
        has_1985_options,
        id_tests: None,
    };
    parser.clauses()?;
    if purpose == Purpose::Report && parser.clauses.columns.is_empty() && !parser.clauses.has(Keyword::OnlyIds) {
        parser.default_columns()?;
    }
    let Parser { mut clauses, id_tests, .. } = parser;
    if let Some(id_tests) = id_tests {
        clauses.condition = Some(joined(clauses.condition, id_tests, Logic::and));
    }
    clauses.sort.extend(sorts_by_id.then(|| SortKey { field: Rc::clone(&id_field), is_descending: false }));
    Ok((evaluator, Query { sentence: sentence.to_vec(), purpose, file, file_name, id_field, clauses }))
}

fn keyword_of(token: &Token) -> Option<Keyword> {
    Keyword::named(&token.text.to_ascii_uppercase()).filter(|_| token.quote.is_none())
}

/// file = {"ONLY" | "WITHIN" | ignored} ["DICT" | "DATA"] name. The first two stay among the tokens.
fn file_name(session: &Session, tokens: &mut VecDeque<Token>) -> Result<Option<Vec<u8>>> {
    let (mut prefix, mut at): (&[u8], usize) = (b"", 0);
    while let Some(token) = tokens.get(at).filter(|_| at + 1 < tokens.len()) {
        let keyword: Option<Keyword> = keyword_of(token);
        let is_data = token.quote.is_none() && token.text == b"DATA";
        let may_precede =
            is_data || matches!(keyword, Some(Keyword::Dict | Keyword::OnlyIds | Keyword::Within | Keyword::Ignored));
        if !may_precede || session.files().find(Part::Data, &token.text)?.is_some() {
            break;
        }
        match keyword {
            Some(Keyword::OnlyIds | Keyword::Within) => at += 1,
            _ => drop(tokens.remove(at)),
        }
        prefix = if keyword == Some(Keyword::Dict) { b"DICT " } else { prefix };
    }
    let Some(Token { text: mut name, .. }) = tokens.remove(at) else { return Ok(None) };
    let upper = name.to_ascii_uppercase();
    if upper != name
        && session.files().find(Part::Data, &name)?.is_none()
        && session.files().find(Part::Data, &upper)?.is_some()
    {
        name = upper;
    }
    Ok(Some([prefix, &name].concat()))
}

/// using = "USING" ["DICT"] name. It is taken out first, since it decides what every other word means.
fn used_dictionary(session: &Session, tokens: &mut VecDeque<Token>) -> Result<Option<File>> {
    let Some(at) = tokens.iter().position(|token| keyword_of(token) == Some(Keyword::Using)) else { return Ok(None) };
    tokens.remove(at);
    let is_dictionary = tokens.get(at).and_then(keyword_of) == Some(Keyword::Dict) && tokens.remove(at).is_some();
    let Some(name) = tokens.remove(at) else { fail!(Invalid, "USING needs a file name after it.") };
    session.files().open(if is_dictionary { Part::Dictionary } else { Part::Data }, &name.text).map(Some)
}

impl Parser<'_, '_> {
    fn clauses(&mut self) -> Result<()> {
        loop {
            match self.words.peek()? {
                Meaning::End => return Ok(()),
                Meaning::Field(_) | Meaning::Keyword(Keyword::Evaluate) => self.column(None)?,
                Meaning::Literal => self.id()?,
                Meaning::Keyword(keyword) if is_operator(keyword) => self.id_test()?,
                Meaning::Keyword(Keyword::Open) if !self.opens_group() => self.letters()?,
                Meaning::Keyword(Keyword::With | Keyword::Open) => {
                    self.with(if self.is_pick { Logic::or } else { Logic::and })?
                }
                Meaning::Keyword(keyword) => {
                    let word = self.words.take().map(|token| token.text).unwrap_or_default();
                    self.clause(keyword, &word)?;
                }
            }
        }
    }

    fn with(&mut self, join: fn(Condition, Condition) -> Condition) -> Result<()> {
        let condition = self.condition("WITH", 0)?;
        self.clauses.condition = Some(joined(self.clauses.condition.take(), condition, join));
        Ok(())
    }

    fn opens_group(&self) -> bool {
        let mut later = (1..).map_while(|ahead| self.words.token(ahead));
        later.find(|token| token.text != b"(").is_some_and(|token| keyword_of(token) == Some(Keyword::With))
    }

    fn id(&mut self) -> Result<()> {
        let Some(token) = self.words.token(0).cloned() else { return Ok(()) };
        if self.words.numbered_field(false).is_some() && self.words.file.read(&token.text)?.is_none() {
            return self.column(None);
        }
        if self.is_pick
            && token.quote.is_some()
            && has_wildcards(&token.text)
            && self.words.file.read(&token.text)?.is_none()
        {
            self.words.put_back(Token::bare(b"EQ"));
            return self.id_test();
        }
        self.words.take();
        if token.quote.is_none() && token.text == b"*" {
            return Ok(());
        }
        self.clauses.bare_ids.extend(token.quote.is_none().then(|| token.text.clone()));
        self.clauses.ids.push(token.text);
        Ok(())
    }

    fn id_test(&mut self) -> Result<()> {
        let field = self.words.evaluator.id_field()?;
        if let Some(checks) = self.checks(&field)? {
            let test = Logic::One(Test { field, needs_every_value: false, checks });
            self.id_tests = Some(joined(self.id_tests.take(), test, Logic::or));
        }
        Ok(())
    }

    /// letters = "(" {letter} [")"]
    fn letters(&mut self) -> Result<()> {
        self.words.take();
        while let Some(token) = self.words.take().filter(|token| token.text != b")") {
            // In R83 a number among the letters is the most items to take.
            let most = token.text.split(|byte| !byte.is_ascii_digit()).find_map(|digits| visible(digits).parse().ok());
            if self.has_1985_options {
                self.clauses.options.extend(most.map(|most: usize| (Keyword::Sample, most)));
            }
            for letter in token.text.to_ascii_uppercase() {
                let keywords: &[Keyword] = match letter {
                    b'C' => &[Keyword::NoColumnHeadings, Keyword::NoHeading],
                    b'D' => &[Keyword::NoDetail],
                    b'H' => &[Keyword::NoHeading],
                    b'I' => &[Keyword::NoId],
                    b'N' => &[Keyword::NoPage],
                    b'O' => &[Keyword::Overwriting],
                    b'P' => &[Keyword::Printer],
                    b'U' => &[Keyword::Unique],
                    // Other systems' letters change only details of the display.
                    b'A'..=b'Z' | b'0'..=b'9' | b',' => &[],
                    _ => fail!(Invalid, "After \"(\" come option letters, not \"{}\".", visible(&token.text)),
                };
                self.clauses.options.extend(keywords.iter().map(|keyword| (*keyword, 0)));
            }
        }
        Ok(())
    }

    /// What follows a keyword, which was spelled as `word`.
    fn clause(&mut self, keyword: Keyword, word: &[u8]) -> Result<()> {
        use Keyword::*;
        match keyword {
            And if self.words.peek_keyword()? == Some(With) => self.with(Logic::and)?,
            Or if self.words.peek_keyword()? == Some(With) => self.with(Logic::or)?,
            // As in: LIST PARTS NAME AND PRICE.
            And => {}
            When => self.when()?,
            By | ByDescending | ByExploded | ByExplodedDescending => self.sort_key(keyword)?,
            ByExplodedSubvalues => {
                self.clauses.options.push((keyword, 0));
                self.sort_key(ByExploded)?
            }
            Total | Average | Largest | Smallest | Enumerate | Percent | Calculate | Transport => {
                self.column(Some(keyword))?
            }
            BreakOn | BreakSuppressed => self.break_column(keyword)?,
            Saving => {
                self.clauses.options.extend(self.words.accept(Unique)?.then_some((Unique, 0)));
                self.column(Some(keyword))?;
            }
            Heading => self.clauses.heading = Some(self.words.string(keyword)?),
            Footing => self.clauses.footing = Some(self.words.string(keyword)?),
            GrandTotal => self.clauses.grand_total = Caption::parse(&self.words.string(keyword)?),
            AllFields => {
                self.clauses.reads_records = true;
                self.clauses.columns.extend(self.words.evaluator.stored_fields()?.into_iter().map(Column::of));
            }
            Declarations => {
                self.words.evaluator.session().terminal.complain("The XML has no DTD or schema: uvsh writes none.")
            }
            Xml => self.clauses.export = Some(Export::Xml),
            To => self.target()?,
            _ if is_qualifier(keyword)
                || matches!(keyword, Or | Close | Every | Associated | Dict | Union | Intersection | Difference) =>
            {
                fail!(Invalid, "{} is out of place here. See HELP {}.", visible(word), keyword.name())
            }
            _ => {
                let number = self.option_number(keyword)?;
                self.clauses.options.push((keyword, number));
            }
        }
        Ok(())
    }

    fn option_number(&mut self, keyword: Keyword) -> Result<usize> {
        let is_numbered = self.words.token(0).is_some_and(|token| token.quote.is_none() && token.is_number());
        match keyword {
            Keyword::Sample => Ok(self.words.optional_number().unwrap_or(USUAL_SAMPLE)),
            Keyword::Sampled | Keyword::BlockSize => self.words.number(keyword, 1, u32::MAX as usize),
            Keyword::From => self.words.number(keyword, 0, LIST_COUNT - 1),
            Keyword::Printer if is_numbered => self.words.number(keyword, 0, u8::MAX.into()),
            Keyword::ColumnSpaces if !is_numbered => Ok(1),
            Keyword::ColumnSpaces | Keyword::Margin | Keyword::TapeUnit => self.words.number(keyword, 0, WIDEST_GAP),
            _ => Ok(0),
        }
    }

    fn sort_key(&mut self, keyword: Keyword) -> Result<()> {
        let field = self.field(keyword.name())?;
        if matches!(keyword, Keyword::ByExploded | Keyword::ByExplodedDescending) {
            self.print_limiter(&field)?;
            let first = self.clauses.exploded.get_or_insert_with(|| Rc::clone(&field));
            let is_unrelated = !first.goes_with(&field) && field.depth == Depth::Multiple;
            if is_unrelated {
                fail!(
                    Invalid,
                    "{} and {} are not associated, so only one can be exploded.",
                    visible(&first.name),
                    visible(&field.name)
                );
            }
        }
        let is_descending = matches!(keyword, Keyword::ByDescending | Keyword::ByExplodedDescending);
        self.clauses.sort.push(SortKey { field, is_descending });
        Ok(())
    }

    /// target = "TO" (number | ("CSV" | "JSON" | "XML" | "XLSX") [string])
    fn target(&mut self) -> Result<()> {
        let Some(export) = self.words.token(0).and_then(|token| Export::named(token.text.as_ref())) else {
            let number = self.words.number(Keyword::To, 0, LIST_COUNT - 1)?;
            self.clauses.options.push((Keyword::To, number));
            return Ok(());
        };
        self.words.take();
        self.clauses.export = Some(export);
        self.clauses.export_path = self
            .words
            .take_if(|token| token.quote.is_some() || token.text.contains(&b'.') && keyword_of(token).is_none())
            .map(|token| token.text);
        Ok(())
    }

    /// An export takes every stored field. A report takes the `@` phrase, else Pick's items 1, 2, 3 and so on.
    fn default_columns(&mut self) -> Result<()> {
        // Pick's listing of a dictionary has no room for D and I items.
        let mut is_pick = self.is_pick;
        if is_pick && self.words.evaluator.dictionary.subject.starts_with(b"DICT ") {
            self.words.file.scan(&mut |id, item| {
                is_pick = id == b"@ID" || !matches!(Kind::of(item), Kind::Data | Kind::Formula);
                is_pick
            })?;
        }
        let evaluator: &mut Evaluator = self.words.evaluator;
        let mut fields = Vec::new();
        if self.clauses.export.is_some() {
            fields = evaluator.stored_fields()?;
        } else if let Some(phrase) = evaluator.dictionary.default_phrase(is_pick, self.clauses.has(Keyword::Printer))? {
            self.words.insert(&phrase)?;
            return self.clauses();
        } else if self.is_pick {
            while let Some(field) = evaluator.field((fields.len() + 1).to_string().as_bytes())? {
                fields.push(field);
            }
        }
        self.clauses.reads_records |= !fields.is_empty();
        self.clauses.columns.extend(fields.into_iter().map(Column::of));
        Ok(())
    }
}
