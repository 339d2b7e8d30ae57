//! The grammar of fields and columns.

use std::rc::Rc;

use bstr::ByteSlice;

use super::Parser;
use super::words::Meaning;
use crate::conv::Format;
use crate::dictionary::{Depth, Field, Source};
use crate::error::{Result, fail, failure};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::{Caption, Column, Summary};
use crate::value::display::visible;
use crate::value::{VM, dynamic};

const USUAL_DECIMALS: usize = 2;
const MOST_DECIMALS: usize = 9;

pub(super) fn is_qualifier(keyword: Keyword) -> bool {
    use Keyword::*;
    matches!(
        keyword,
        Format
            | Conversion
            | ColumnHeading
            | DisplayLike
            | SingleValued
            | MultiValued
            | Association
            | AssociateWith
            | As
    )
}

impl Parser<'_, '_> {
    /// field = (name | "EVAL" string) {qualifier}
    pub(super) fn field(&mut self, after: &str) -> Result<Rc<Field>> {
        let mut field = self.bare_field(after)?;
        let mut is_renamed = false;
        while let Some(keyword) = self.words.peek_keyword()?.filter(|keyword| is_qualifier(*keyword)) {
            self.words.take();
            self.qualifier(keyword, Rc::make_mut(&mut field))?;
            is_renamed |= keyword == Keyword::As;
            if is_renamed {
                self.words.evaluator.dictionary.define(Rc::clone(&field));
            }
        }
        Ok(field)
    }

    fn bare_field(&mut self, after: &str) -> Result<Rc<Field>> {
        let field = match (self.words.peek()?, self.words.token(0)) {
            (Meaning::Field(field), _) => field,
            (Meaning::Keyword(Keyword::Evaluate), _) => {
                self.words.take();
                self.expression()?
            }
            (Meaning::Literal, Some(token)) if token.quote.is_none() => {
                self.words.numbered_field(true).ok_or_else(|| self.words.unknown_field(&token.text))?
            }
            _ => return Err(self.words.lacks(after, "a field")),
        };
        self.words.take();
        self.clauses.reads_records |= !field.is_id();
        Ok(field)
    }

    fn expression(&mut self) -> Result<Rc<Field>> {
        let Some(text) = self.words.token(0).map(|token| token.text.clone()) else {
            return Err(self.words.lacks("EVAL", "an expression in quotes"));
        };
        let dictionary = Rc::clone(&self.words.evaluator.dictionary);
        Field::of_expression(self.words.evaluator.session(), &dictionary, &text).map(Rc::new)
    }

    fn qualifier(&mut self, keyword: Keyword, field: &mut Field) -> Result<()> {
        use Keyword::*;
        match keyword {
            Format => field.set_format(self.format()?),
            Conversion => {
                let code = self.words.string(keyword)?;
                field.set_conversion(self.words.evaluator.session(), &code)?;
            }
            ColumnHeading => field.heading = dynamic::join(self.words.string(keyword)?.split_str("'L'"), VM),
            DisplayLike => {
                let model = Rc::unwrap_or_clone(self.bare_field(keyword.name())?);
                *field = Field {
                    name: field.name.clone(),
                    source: field.source.clone(),
                    formula: field.formula.clone(),
                    ..model
                };
            }
            SingleValued => field.depth = Depth::Single,
            MultiValued => field.depth = Depth::Multiple,
            Association => (field.association, field.depth) = (self.words.string(keyword)?, Depth::Multiple),
            AssociateWith => {
                let other = self.bare_field(keyword.name())?;
                field.association = if other.association.is_empty() { &other.name } else { &other.association }.clone();
                field.depth = Depth::Multiple;
            }
            _ => {
                let name = self.words.string(keyword)?;
                if field.heading == field.name {
                    field.heading = name.clone();
                }
                field.name = name;
            }
        }
        Ok(())
    }

    fn format(&mut self) -> Result<Format> {
        let text = self.words.string(Keyword::Format)?;
        Format::parse(&self.words.evaluator.context(), &text)
            .ok_or_else(|| failure!(Invalid, "FMT needs a format such as \"12R\", not \"{}\".", visible(&text)))
    }

    /// column = [modifier] field ["NO.NULLS"] [limiter]
    pub(super) fn column(&mut self, modifier: Option<Keyword>) -> Result<()> {
        let summary = match modifier {
            Some(Keyword::Total) => Some(Summary::Total),
            Some(Keyword::Average) => Some(Summary::Average),
            Some(Keyword::Largest) => Some(Summary::Largest),
            Some(Keyword::Smallest) => Some(Summary::Smallest),
            Some(Keyword::Enumerate) => Some(Summary::Count),
            Some(Keyword::Percent) => {
                let decimals =
                    self.words.take_if(|token| token.whole_number().is_some_and(|count| count <= MOST_DECIMALS));
                Some(Summary::Percent(decimals.and_then(|token| token.whole_number()).unwrap_or(USUAL_DECIMALS)))
            }
            Some(Keyword::Calculate) => Some(Summary::Calculated),
            Some(Keyword::Transport) => Some(Summary::Last),
            _ => None,
        };
        let field = self.field(modifier.map_or("A column", Keyword::name))?;
        if summary == Some(Summary::Calculated) && !matches!(field.source, Source::Formula(_)) {
            fail!(NotFound, "CALC needs an I-descriptor, and {} is not one.", visible(&field.name));
        }
        let skips_empty = self.words.accept(Keyword::NoNulls)?;
        self.print_limiter(&field)?;
        self.clauses.columns.push(Column { summary, skips_empty, ..Column::of(field) });
        Ok(())
    }

    /// break = ("BREAK.ON" | "BREAK.SUP") ([string] field | field [string])
    pub(super) fn break_column(&mut self, keyword: Keyword) -> Result<()> {
        let mut text = self.words.take_if(|token| token.quote.is_some());
        let field = self.field(keyword.name())?;
        if text.is_none() {
            // Outside Pick's syntax a string here is an id, unless it holds codes.
            text =
                self.words.take_if(|token| token.quote == Some(b'"') && (self.is_pick || token.text.contains(&b'\'')));
        }
        self.clauses.columns.push(Column {
            break_caption: Some(Caption::parse(&text.map(|token| token.text).unwrap_or_default())),
            is_hidden: keyword == Keyword::BreakSuppressed,
            ..Column::of(field)
        });
        Ok(())
    }
}
