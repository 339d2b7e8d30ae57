//! A cursor over tokens, with the small steps that every rule takes.

use bstr::ByteSlice;

use super::lexer::{Kind, Token};
use super::tree::{Expr, Form, Name, Target};
use super::{At, Checked};
use crate::limits;

/// Words that end an expression or a list, and so can never be a variable.
const RESERVED: &[&str] = &[
    "AND", "AS", "BY", "ELSE", "EQV", "FOR", "GOSUB", "GOTO", "IF", "IMP", "NOT", "OR", "STEP", "THEN", "TO", "UNLESS",
    "UNTIL", "WHILE", "XOR",
];

pub struct Parser {
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
}

impl Parser {
    pub(super) fn new(tokens: Vec<Token>) -> Parser {
        Parser { tokens, next: 0, depth: 0 }
    }

    pub(super) fn is_done(&self) -> bool {
        self.next >= self.tokens.len()
    }

    pub(super) fn at(&self) -> At {
        self.tokens.get(self.next).or(self.tokens.last()).map_or(At::default(), |token| token.at)
    }

    /// Where the token just taken is.
    pub(super) fn previous(&self) -> At {
        self.tokens.get(self.next.saturating_sub(1)).map_or(self.at(), |token| token.at)
    }

    pub(super) fn peek(&self, ahead: usize) -> &Kind {
        self.tokens.get(self.next + ahead).map_or(&Kind::LineEnd, |token| &token.kind)
    }

    /// The word or symbol some tokens ahead; empty for any other token.
    pub(super) fn spelling(&self, ahead: usize) -> &str {
        match self.peek(ahead) {
            Kind::Word(word) | Kind::Directive(word) => word,
            Kind::Symbol(symbol) => symbol,
            _ => "",
        }
    }

    pub(super) fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead), Kind::Word(word) if !RESERVED.contains(&&**word))
    }

    pub(super) fn take(&mut self) -> Kind {
        let kind = self.peek(0).clone();
        self.next += 1;
        kind
    }

    pub(super) fn take_until(&mut self, stops: impl Fn(&Kind) -> bool) -> Vec<Token> {
        let rest = self.tokens.get(self.next..).unwrap_or_default();
        let taken: Vec<Token> = rest
            .iter()
            .take_while(|token| !stops(&token.kind))
            .filter(|token| token.kind != Kind::LineEnd)
            .cloned()
            .collect();
        self.next += rest.iter().take_while(|token| !stops(&token.kind)).count();
        taken
    }

    pub(super) fn rest_of_line(&mut self) -> Vec<Token> {
        self.take_until(|kind| *kind == Kind::LineEnd)
    }

    /// Whether these words, separated by blanks, come next.
    pub(super) fn sees(&self, words: &str) -> bool {
        words.split(' ').enumerate().all(|(ahead, word)| self.spelling(ahead) == word)
    }

    pub(super) fn eat(&mut self, words: &str) -> bool {
        let is_there = self.sees(words);
        if is_there {
            self.next += words.split(' ').count();
        }
        is_there
    }

    pub(super) fn expect(&mut self, words: &str) -> Checked {
        if self.eat(words) { Ok(()) } else { self.expected(&format!("\"{words}\"")) }
    }

    pub(super) fn expected<T>(&self, what: &str) -> Checked<T> {
        self.at().refuse(match self.peek(0) {
            Kind::Bad(why) => (*why).to_owned(),
            Kind::LineEnd => format!("Expected {what} before the end of the line."),
            _ if self.spelling(0).is_empty() => format!("Expected {what}."),
            _ => format!("Expected {what}, not \"{}\".", self.spelling(0)),
        })
    }

    /// Takes one of some words, and gives what it stands for.
    pub(super) fn choice<T: Clone>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(words, _)| self.eat(words)).map(|(_, meaning)| meaning.clone())
    }

    pub(super) fn one_of<T: Clone>(&mut self, choices: &[(&str, T)]) -> Checked<T> {
        let words = || choices.iter().map(|(words, _)| *words).collect::<Vec<&str>>().join(" or ");
        self.choice(choices).map_or_else(|| self.expected(&words()), Ok)
    }

    pub(super) fn is_at_separator(&self) -> bool {
        matches!(self.peek(0), Kind::LineEnd | Kind::LineNumber(_))
            || matches!(self.spelling(0), "\\" | ":" | "ELSE")
            || self.sees("END IF")
    }

    /// Whether the statement proper is over, though modifiers may follow.
    pub(super) fn is_at_end(&self) -> bool {
        self.is_at_separator() || matches!(self.spelling(0), "IF" | "UNLESS" | "FOR" | "WHILE" | "UNTIL")
    }

    pub(super) fn expect_end(&self) -> Checked {
        if self.is_at_separator() { Ok(()) } else { self.expected("the end of the statement") }
    }

    pub(super) fn skip_line_ends(&mut self) {
        while !self.is_done() && matches!(self.peek(0), Kind::LineEnd | Kind::Symbol("\\")) {
            self.next += 1;
        }
    }

    pub(super) fn name(&mut self) -> Checked<Name> {
        let (true, Kind::Word(name)) = (self.is_name(0), self.peek(0).clone()) else { return self.expected("a name") };
        self.next += 1;
        Ok(name)
    }

    pub(super) fn string(&mut self) -> Checked<String> {
        let Kind::Quoted { text, .. } = self.peek(0).clone() else { return self.expected("a quoted string") };
        self.next += 1;
        Ok(text.to_str_lossy().into_owned())
    }

    /// line-number | label
    pub(super) fn target(&mut self) -> Checked<Target> {
        let at = self.at();
        let name = match self.peek(0) {
            Kind::Word(name) => name.clone(),
            Kind::Number(digits) if let Ok(number) = digits.trim_end_matches('%').parse::<u32>() => {
                number.to_string().into()
            }
            _ => return self.expected("a line number or a label"),
        };
        self.next += 1;
        Ok(Target { at, name })
    }

    pub(super) fn absent(&self) -> Expr {
        Expr { at: self.at(), form: Form::Absent }
    }

    /// rule { , rule }
    pub(super) fn list<T>(&mut self, mut rule: impl FnMut(&mut Parser) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = vec![rule(self)?];
        while self.eat(",") {
            items.push(rule(self)?);
        }
        Ok(items)
    }

    /// [ ( rule { , rule } ) ]
    pub(super) fn bracketed<T>(&mut self, rule: impl FnMut(&mut Parser) -> Checked<T>) -> Checked<Option<Vec<T>>> {
        if !self.eat("(") {
            return Ok(None);
        }
        let items = self.list(rule)?;
        self.expect(")").map(|()| Some(items))
    }

    /// [ words rule ]
    pub(super) fn after<T>(&mut self, words: &str, rule: impl FnOnce(&mut Parser) -> Checked<T>) -> Checked<Option<T>> {
        self.eat(words).then(|| rule(self)).transpose()
    }

    pub(super) fn unless_at_end<T>(&mut self, rule: impl FnOnce(&mut Parser) -> Checked<T>) -> Checked<Option<T>> {
        (!self.is_at_end()).then(|| rule(self)).transpose()
    }

    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Parser) -> Checked<T>) -> Checked<T> {
        limits::NESTING.check(self.depth).map_err(|limit| self.at().problem(limit.to_string()))?;
        self.depth += 1;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }
}
