//! Parses a statement. Nothing here knows what a name refers to.

mod definitions;
mod expressions;
mod queries;
pub mod tokens;
pub mod tree;

use tokens::{Class, Token};
use tree::{Command, Expr, Name, Query, Statement, Target};

use super::problem;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::NESTING;
use crate::retrieve::query::Clauses;
use crate::value::display::visible;

/// The words that cannot be a name without quotes.
const RESERVED: &str = "ALL AND ANY AS BETWEEN BY CASE CROSS DISTINCT ELSE END EXCEPT EXISTS FROM FULL GROUP HAVING IN \
    INNER INTERSECT INTO IS JOIN LEFT LIKE NOT NULL ON OR ORDER OUTER RIGHT SELECT SET SLIST THEN TO UNION VALUES WHEN \
    WHERE";

struct Parser<'a> {
    text: &'a [u8],
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
    parameters: usize,
    /// Whether the SELECT that is being parsed has used a set function.
    has_aggregates: bool,
    options: Clauses,
    never_waits: bool,
}

pub fn parse(text: &[u8]) -> Result<Statement> {
    let mut parser = Parser::new(text)?;
    let command = parser.command()?;
    parser.options()?;
    parser.finish()?;
    let Parser { parameters, options, never_waits, .. } = parser;
    Ok(Statement { text: text.to_vec(), command, parameters, options, never_waits })
}

/// A view's query.
pub fn parse_query(text: &[u8]) -> Result<Query> {
    let mut parser = Parser::new(text)?;
    parser.query().and_then(|query| parser.finish().map(|()| query))
}

/// A column's default, or a CHECK.
pub fn parse_expression(text: &[u8]) -> Result<Expr> {
    let mut parser = Parser::new(text)?;
    parser.expression().and_then(|expression| parser.finish().map(|()| expression))
}

impl<'a> Parser<'a> {
    fn new(text: &'a [u8]) -> Result<Parser<'a>> {
        let tokens = tokens::split(text);
        if let Some(quote) = tokens.iter().find(|token| token.class == Class::Unclosed) {
            return Err(problem(ErrorKind::Syntax, text, quote.at, "syntax error. This quote is never closed."));
        }
        let options = Clauses::default();
        Ok(Parser {
            text,
            tokens,
            next: 0,
            depth: 0,
            parameters: 0,
            has_aggregates: false,
            options,
            never_waits: false,
        })
    }

    fn finish(&mut self) -> Result<()> {
        self.accept(";");
        if self.peek(0).class == Class::End { Ok(()) } else { Err(self.expected("the end of the statement")) }
    }

    fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn at(&self) -> usize {
        self.peek(0).at
    }

    fn take(&mut self) -> Token {
        self.next += 1;
        self.tokens[(self.next - 1).min(self.tokens.len() - 1)].clone()
    }

    /// The statement's text from an offset up to the next token.
    fn text_since(&self, start: usize) -> Vec<u8> {
        self.text[start..self.at().max(start)].trim_ascii().to_vec()
    }

    /// Whether these words, with blanks between, come next.
    fn sees(&self, words: &str) -> bool {
        words.split(' ').enumerate().all(|(ahead, word)| self.peek(ahead).is(word))
    }

    fn accept(&mut self, words: &str) -> bool {
        let is_there = self.sees(words);
        self.next += if is_there { words.split(' ').count() } else { 0 };
        is_there
    }

    fn accept_any(&mut self, choices: &[&str]) -> bool {
        choices.iter().any(|words| self.accept(words))
    }

    /// The meaning of the first spelling that comes next.
    fn choose<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(words, _)| self.accept(words)).map(|(_, meaning)| *meaning)
    }

    fn expect(&mut self, words: &str) -> Result<()> {
        words.split(' ').try_for_each(|word| if self.accept(word) { Ok(()) } else { Err(self.expected(word)) })
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.peek(0) {
            Token { class: Class::End, .. } => "the end".into(),
            token => format!("\"{}\"", visible(&token.text)),
        };
        self.refuse(self.at(), &format!("Expected {what}, but found {found}."))
    }

    fn refuse(&self, at: usize, why: &str) -> Error {
        problem(ErrorKind::Syntax, self.text, at, format!("syntax error. {why}"))
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        NESTING.check(self.depth).map_err(|limit| problem(ErrorKind::Limit, self.text, self.at(), limit.to_string()))
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.depth;
        self.deepen()?;
        inner(self).inspect(|_| self.depth = outer)
    }

    fn sees_name(&self) -> bool {
        let token = self.peek(0);
        token.class == Class::Quoted || token.class == Class::Word && !RESERVED.split(' ').any(|word| token.is(word))
    }

    /// Where only a name can stand, a reserved word is one too.
    fn name(&mut self, what: &str) -> Result<Name> {
        if !matches!(self.peek(0).class, Class::Word | Class::Quoted) {
            return Err(self.expected(what));
        }
        let Token { text, at, .. } = self.take();
        Ok(Name { text, at })
    }

    /// file = ["DICT"] name
    fn file(&mut self) -> Result<Name> {
        let is_dictionary = self.sees("DICT") && matches!(self.peek(1).class, Class::Word | Class::Quoted);
        self.next += usize::from(is_dictionary);
        let Name { text, at } = self.name("a file's name")?;
        Ok(Name { text: if is_dictionary { [b"DICT ", &text[..]].concat() } else { text }, at })
    }

    /// A string in either kind of quotes.
    fn string(&mut self) -> Result<Name> {
        if !matches!(self.peek(0).class, Class::Text | Class::Quoted) {
            return Err(self.expected("a text in quotes"));
        }
        let Token { text, at, .. } = self.take();
        Ok(Name { text, at })
    }

    fn number(&mut self, most: usize) -> Result<usize> {
        let number = visible(&self.peek(0).text).parse().ok().filter(|number| *number <= most);
        number.inspect(|_| self.next += 1).ok_or_else(|| self.expected(&format!("a whole number up to {most}")))
    }

    fn list<T>(&mut self, mut one: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = vec![one(self)?];
        while self.accept(",") {
            all.push(one(self)?);
        }
        Ok(all)
    }

    fn parenthesized<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect("(")?;
        self.nested(inner).and_then(|inside| self.expect(")").map(|()| inside))
    }

    fn column_names(&mut self) -> Result<Vec<Name>> {
        self.parenthesized(|parser| parser.list(|parser| parser.name("a column's name")))
    }

    fn command(&mut self) -> Result<Command> {
        if self.sees("SELECT") || self.sees("(") {
            Ok(Command::Select(self.query()?))
        } else if self.accept("INSERT") {
            self.insert()
        } else if self.accept("UPDATE") {
            self.update()
        } else if self.accept("DELETE") {
            self.expect("FROM")?;
            let source = self.file_source()?;
            Ok(Command::Delete(Target { source, filter: self.clause("WHERE")?, when: None }))
        } else if self.sees("GRANT") || self.sees("REVOKE") {
            Err(super::no_privileges())
        } else {
            self.definition()
        }
    }

    fn clause(&mut self, keyword: &str) -> Result<Option<Expr>> {
        self.accept(keyword).then(|| self.expression()).transpose()
    }

    fn value_or_default(&mut self) -> Result<Option<Expr>> {
        (!self.accept("DEFAULT")).then(|| self.expression()).transpose()
    }

    /// insert = "INTO" file ["(" names ")"] ("VALUES" row {"," row} | query)
    fn insert(&mut self) -> Result<Command> {
        self.expect("INTO")?;
        let file = self.file()?;
        let columns = if self.sees("(") && !self.sees("( SELECT") { self.column_names()? } else { Vec::new() };
        if self.accept("VALUES") {
            let rows = self.list(|parser| parser.parenthesized(|parser| parser.list(Parser::value_or_default)))?;
            return Ok(Command::Insert { file, columns, rows, query: None });
        }
        if !self.sees("SELECT") && !self.sees("(") {
            return Err(self.expected("VALUES or SELECT"));
        }
        Ok(Command::Insert { file, columns, rows: Vec::new(), query: Some(self.query()?) })
    }

    /// update = source "SET" name "=" value {"," name "=" value} ["WHERE" test] ["WHEN" test]
    fn update(&mut self) -> Result<Command> {
        let source = self.file_source()?;
        self.expect("SET")?;
        let settings = self.list(|parser| {
            let name = parser.name("a column's name")?;
            parser.expect("=")?;
            Ok((name, parser.value_or_default()?))
        })?;
        let (filter, when) = self.filters()?;
        Ok(Command::Update(Target { source, filter, when }, settings))
    }

    /// WHERE and WHEN, in either order.
    fn filters(&mut self) -> Result<(Option<Expr>, Option<Expr>)> {
        let (filter, when) = (self.clause("WHERE")?, self.clause("WHEN")?);
        Ok((if filter.is_some() { filter } else { self.clause("WHERE")? }, when))
    }
}
