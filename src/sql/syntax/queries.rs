//! The grammar of SELECT, and of the options that end a statement.

use super::Parser;
use super::tokens::Class;
use super::tree::{Item, Name, Origin, Qualifiers, Query, Records, Select, Source};
use crate::error::Result;
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::Export;
use crate::session::lists::LIST_COUNT;

const USUAL_SAMPLE: usize = 10;
const WIDEST_GAP: usize = 1000;

/// The options that SQL spells in several words.
const PHRASES: &[(&str, Keyword)] = &[
    ("SUPPRESS COLUMN HEADINGS", Keyword::NoColumnHeadings),
    ("SUPPRESS COLUMN HEADING", Keyword::NoColumnHeadings),
    ("SUPPRESS COLUMN HEADER", Keyword::NoColumnHeadings),
    ("COL.HDR.SUPP", Keyword::NoColumnHeadings),
    ("DOUBLE SPACE", Keyword::DoubleSpace),
    ("COLUMN SPACES", Keyword::ColumnSpaces),
];

/// The keywords of RetrieVe that are options here too.
const OPTIONS: &[Keyword] = {
    use Keyword::*;
    &[
        NoColumnHeadings,
        NoHeading,
        NoId,
        NoCount,
        NoPage,
        NoSplit,
        DoubleSpace,
        ColumnSpaces,
        Margin,
        Vertical,
        Printer,
        AuxiliaryPort,
        Heading,
        Footing,
        Sample,
        Explain,
        NoIndex,
        Xml,
        Elements,
    ]
};

impl Parser<'_> {
    /// query = select {("UNION" ["ALL"] | "INTERSECT" | "EXCEPT") select} ["ORDER BY" keys] {option}
    pub(super) fn query(&mut self) -> Result<Query> {
        let operators = ["UNION ALL", "UNION", "INTERSECT", "EXCEPT"].map(|words| (words, words));
        let mut query = Query::of(self.select()?);
        while let Some(operator) = self.choose(&operators) {
            query.others.push((operator, self.select()?));
        }
        query.most = self.options()?;
        if self.accept("ORDER BY") {
            let outer = std::mem::take(&mut self.has_aggregates);
            query.order =
                self.list(|parser| Ok((parser.expression()?, !parser.accept("ASC") && parser.accept("DESC"))))?;
            query.first.has_aggregates |= std::mem::replace(&mut self.has_aggregates, outer);
        }
        query.most = self.options()?.or(query.most);
        Ok(query)
    }

    fn select(&mut self) -> Result<Select> {
        if self.sees("(") {
            return self.parenthesized(Parser::select);
        }
        let mut select = Select { at: self.at(), ..Select::default() };
        let outer = std::mem::take(&mut self.has_aggregates);
        self.expect("SELECT")?;
        select.is_distinct = !self.accept("ALL") && self.accept("DISTINCT");
        select.items = self.list(Parser::item)?;
        self.list_target()?;
        if self.accept("FROM") {
            select.sources = self.sources()?;
        } else if self.sees_name() && self.option().is_none() {
            return Err(self.expected("FROM"));
        }
        (select.filter, select.when) = self.filters()?;
        if self.accept("GROUP BY") {
            select.groups = self.list(Parser::expression)?;
        }
        select.having = self.clause("HAVING")?;
        select.has_aggregates = std::mem::replace(&mut self.has_aggregates, outer);
        Ok(select)
    }

    fn list_target(&mut self) -> Result<()> {
        if self.accept("TO SLIST") {
            let number = self.number(LIST_COUNT - 1)?;
            self.options.options.push((Keyword::To, number));
        }
        Ok(())
    }

    /// item = [name "."] "*" | expression {"AS" name | qualifier}
    fn item(&mut self) -> Result<Item> {
        let (at, first) = (self.at(), self.peek(0).text.clone());
        if self.accept("*") {
            return Ok(Item::Every(Name { text: Vec::new(), at }));
        }
        if let Some(source) = first.strip_suffix(b".").filter(|_| self.sees_name() && self.peek(1).is("*")) {
            self.next += 2;
            return Ok(Item::Every(Name { text: source.to_vec(), at }));
        }
        let expression = self.expression()?;
        let (text, mut shown) = (self.text_since(at), Qualifiers::default());
        loop {
            if self.accept_any(&["FMT", "FORMAT"]) {
                shown.format = Some(self.string()?);
            } else if self.accept_any(&["CONV", "CONVERSION"]) {
                shown.conversion = Some(self.string()?);
            } else if self.accept_any(&["DISPLAYNAME", "DISPLAY.NAME", "COL.HDG"]) {
                shown.heading = Some(self.string()?.text);
            } else if self.accept("AS") {
                shown.alias =
                    Some(if self.peek(0).class == Class::Text { self.string() } else { self.name("a name") }?.text);
            } else if self.sees_name() && shown.alias.is_none() && self.option().is_none() {
                shown.alias = Some(self.take().text);
            } else {
                return Ok(Item::One(expression, text, shown));
            }
        }
    }

    /// sources = source {("," | "CROSS JOIN") source | ["INNER" | "LEFT" ["OUTER"]] "JOIN" source "ON" test}
    fn sources(&mut self) -> Result<Vec<Source>> {
        let joins = [("JOIN", false), ("INNER JOIN", false), ("LEFT JOIN", true), ("LEFT OUTER JOIN", true)];
        let mut sources = vec![self.source()?];
        loop {
            if self.accept_any(&[",", "CROSS JOIN"]) {
                sources.push(self.source()?);
            } else if let Some(is_outer) = self.choose(&joins) {
                let source = self.source()?;
                self.expect("ON")?;
                sources.push(Source { is_outer, on: Some(self.expression()?), ..source });
            } else if self.sees("RIGHT") || self.sees("FULL") {
                return Err(self.refuse(self.at(), "The only outer join is LEFT JOIN."));
            } else {
                return Ok(sources);
            }
        }
    }

    fn source(&mut self) -> Result<Source> {
        if !self.sees("(") {
            return self.file_source();
        }
        let origin = Origin::Query(Box::new(self.parenthesized(Parser::query)?));
        Ok(Source { origin, alias: self.alias()?, is_outer: false, on: None })
    }

    /// source = (file | "UNNEST" file [alias] "ON" name) [alias] [{string} | "SLIST" number]
    pub(super) fn file_source(&mut self) -> Result<Source> {
        let unnests = self.accept("UNNEST");
        let (name, mut alias, mut unnested) = (self.file()?, self.alias()?, None);
        if unnests {
            self.expect("ON")?;
            unnested = Some(self.name("an association or a column")?);
            alias = self.alias()?.or(alias);
        }
        let mut ids = Vec::new();
        while self.peek(0).class == Class::Text {
            ids.push(self.take().text);
        }
        let records = match ids.is_empty() {
            true if self.accept("SLIST") => Records::List(self.number(LIST_COUNT - 1)?),
            true => Records::All,
            false => Records::Ids(ids),
        };
        Ok(Source { origin: Origin::File { name, unnested, records }, alias, is_outer: false, on: None })
    }

    fn alias(&mut self) -> Result<Option<Vec<u8>>> {
        let is_named = self.accept("AS") || self.sees_name() && self.option().is_none() && !self.sees("NOWAIT");
        Ok(is_named.then(|| self.name("a name")).transpose()?.map(|name| name.text))
    }

    /// The option that comes next, and how many words it has.
    fn option(&self) -> Option<(Keyword, usize)> {
        let phrase = PHRASES.iter().find(|(words, _)| self.sees(words));
        let word = Some(self.peek(0)).filter(|token| token.class == Class::Word);
        let named = || Keyword::named(&word?.text.to_ascii_uppercase()).filter(|keyword| OPTIONS.contains(keyword));
        phrase.map(|(words, keyword)| (*keyword, words.split(' ').count())).or_else(|| Some((named()?, 1)))
    }

    /// Takes any options, and gives the most rows that they allow.
    pub(super) fn options(&mut self) -> Result<Option<usize>> {
        let exports =
            [("TO CSV", Export::Csv), ("TO JSON", Export::Json), ("TO XML", Export::Xml), ("TO XLSX", Export::Xlsx)];
        let mut most = None;
        loop {
            self.list_target()?;
            if self.accept("NOWAIT") {
                self.never_waits = true;
            } else if let Some(export) = self.choose(&exports) {
                (self.options.export, self.options.export_path) =
                    (Some(export), self.string().ok().map(|path| path.text));
            } else if let Some((keyword, words)) = self.option() {
                self.next += words;
                let is_numbered = self.peek(0).class == Class::Number;
                match keyword {
                    Keyword::Sample if is_numbered => most = Some(self.number(u32::MAX as usize)?),
                    Keyword::Sample => most = Some(USUAL_SAMPLE),
                    Keyword::Heading => self.options.heading = Some(self.string()?.text),
                    Keyword::Footing => self.options.footing = Some(self.string()?.text),
                    Keyword::Xml => self.options.export = Some(Export::Xml),
                    _ => {
                        let number = match keyword {
                            Keyword::Printer if is_numbered => self.number(u8::MAX.into())?,
                            Keyword::ColumnSpaces | Keyword::Margin => self.number(WIDEST_GAP)?,
                            _ => 0,
                        };
                        self.options.options.push((keyword, number));
                    }
                }
            } else {
                return Ok(most);
            }
        }
    }
}
