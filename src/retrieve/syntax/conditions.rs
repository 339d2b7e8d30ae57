//! The grammar of WITH, WHEN and print limiters.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::rc::Rc;

use bstr::ByteSlice;

use super::tokens::Token;
use super::words::Meaning;
use super::{Parser, keyword_of};
use crate::conv::Status;
use crate::conv::characters::soundex;
use crate::conv::pattern::Pattern;
use crate::dictionary::Field;
use crate::error::Result;
use crate::limits::NESTING;
use crate::retrieve::condition::{Check, Condition, Logic, Outcomes, Test};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::ordering::Comparable;
use crate::retrieve::query::Limiter;
use crate::value::display::{characters, visible};

const WILDCARDS: &[u8] = b"[]^";

pub(super) fn is_operator(keyword: Keyword) -> bool {
    use Keyword::*;
    matches!(
        keyword,
        Not | Equal | Unequal | Less | Greater | AtMost | AtLeast | Between | Like | Unlike | Said | IsNull | IsNotNull
    )
}

pub(super) fn has_wildcards(text: &[u8]) -> bool {
    text.starts_with(b"[") || text.ends_with(b"]") || text.contains(&b'^')
}

impl Parser<'_, '_> {
    /// condition = term {("AND" | "OR") term}
    ///
    /// The two go from left to right, but in Pick's syntax AND binds first.
    pub(super) fn condition(&mut self, after: &str, depth: usize) -> Result<Condition> {
        let (mut alternatives, mut current) = (None, self.term(after, depth)?);
        let (mut changes, mut was_and) = (0, None);
        loop {
            let is_and = match self.words.peek_keyword()? {
                Some(Keyword::And) => true,
                Some(Keyword::Or) => false,
                Some(Keyword::With) if depth > 0 => !self.is_pick,
                _ => break,
            };
            self.words.take();
            if self.words.peek_keyword()? == Some(Keyword::When) {
                break;
            }
            // Each change of connective nests the tests before it one deeper.
            changes += usize::from(!self.is_pick && was_and.replace(is_and) != Some(is_and));
            NESTING.check(changes)?;
            let next = self.term(if is_and { "AND" } else { "OR" }, depth)?;
            if is_and {
                current = current.and(next);
            } else if self.is_pick {
                alternatives = Some(joined(alternatives, std::mem::replace(&mut current, next), Logic::or));
            } else {
                current = current.or(next);
            }
        }
        Ok(joined(alternatives, current, Logic::or))
    }

    /// term = {"WITH" | "NOT" | "EVERY"} ("(" condition ")" | [field] [checks])
    fn term(&mut self, after: &str, depth: usize) -> Result<Condition> {
        NESTING.check(depth)?;
        let (mut negates, mut needs_every_value) = (false, false);
        let field = loop {
            match self.words.peek_keyword()? {
                Some(Keyword::With) => {}
                Some(Keyword::Not) => negates = !negates,
                Some(Keyword::Every) => needs_every_value = true,
                Some(Keyword::Open) => {
                    self.words.take();
                    let group = self.condition("(", depth + 1)?;
                    if !self.words.accept(Keyword::Close)? {
                        return Err(self.words.lacks("The group of tests", "a closing parenthesis"));
                    }
                    return Ok(group.negated_if(negates));
                }
                Some(keyword) if is_operator(keyword) => break self.words.evaluator.id_field()?,
                _ => break self.field(after)?,
            }
            self.words.take();
        };
        let checks = self.checks(&field)?;
        // In Pick's syntax, WITH NO a = 1 AND b = 2 reverses both tests, up to the next WITH.
        let spreads = negates && self.is_pick && checks.is_some() && after == "WITH";
        let mut test =
            Logic::One(Test { field, needs_every_value, checks: checks.unwrap_or(Logic::One(Check::Filled)) });
        while spreads && self.words.peek_keyword()? == Some(Keyword::And) {
            let connective = self.words.take();
            if !matches!(self.words.peek()?, Meaning::Field(_)) {
                connective.into_iter().for_each(|token| self.words.put_back(token));
                break;
            }
            test = test.and(self.term("AND", depth)?);
        }
        Ok(test.negated_if(negates))
    }

    /// checks = check {["AND" | "OR"] check}, where AND binds first and no connective is OR
    pub(super) fn checks(&mut self, field: &Rc<Field>) -> Result<Option<Logic<Check>>> {
        let Some(mut current) = self.check(field)? else { return Ok(None) };
        let mut alternatives: Option<Logic<Check>> = None;
        loop {
            let connective = self.words.peek_keyword()?.filter(|word| matches!(word, Keyword::And | Keyword::Or));
            let taken = connective.and_then(|_| self.words.take());
            // After a connective, NOT starts another field's test and a string is one more value.
            let next = match self.words.peek_keyword()? {
                Some(Keyword::Not) => None,
                None if taken.is_some() && self.words.token(0).is_some_and(|token| token.quote.is_some()) => {
                    Some(self.values(field, Keyword::Equal)?)
                }
                _ => self.check(field)?,
            };
            match next {
                Some(next) if connective == Some(Keyword::And) => current = current.and(next),
                Some(next) => {
                    alternatives = Some(joined(alternatives, std::mem::replace(&mut current, next), Logic::or))
                }
                None => {
                    taken.into_iter().for_each(|token| self.words.put_back(token));
                    return Ok(Some(joined(alternatives, current, Logic::or)));
                }
            }
        }
    }

    /// check = ["NOT"] [operator] values | "BETWEEN" value ["AND"] value | "IS.NULL" | "IS.NOT.NULL"
    fn check(&mut self, field: &Rc<Field>) -> Result<Option<Logic<Check>>> {
        self.words.part_operator()?;
        // In IS NOT, IS LIKE and IS GREATER THAN, the next word is the operator.
        let is_operator_next = self.words.token(1).and_then(keyword_of).is_some_and(is_operator);
        self.words.take_if(|token| is_operator_next && token.quote.is_none() && token.text.eq_ignore_ascii_case(b"IS"));
        let negates = self.words.accept(Keyword::Not)?;
        let operator = match self.words.peek_keyword()?.filter(|keyword| is_operator(*keyword)) {
            Some(operator) => {
                self.words.take();
                operator
            }
            None if negates || self.is_pick && self.words.token(0).is_some_and(is_pick_value) => Keyword::Equal,
            None => return Ok(None),
        };
        let check = match operator {
            Keyword::IsNull | Keyword::IsNotNull => Logic::One(Check::Null).negated_if(operator == Keyword::IsNotNull),
            Keyword::Between => {
                let low = self.operand(field, Keyword::AtLeast)?;
                self.words.accept(Keyword::And)?;
                low.and(self.operand(field, Keyword::AtMost)?)
            }
            Keyword::Unequal | Keyword::Not => self.values(field, Keyword::Equal)?.negated_if(true),
            Keyword::Unlike => self.values(field, Keyword::Like)?.negated_if(true),
            _ => self.values(field, operator)?,
        };
        Ok(Some(check.negated_if(negates)))
    }

    /// values = operand {value}
    fn values(&mut self, field: &Rc<Field>, operator: Keyword) -> Result<Logic<Check>> {
        // As in GREATER THAN 5 and EQUAL TO 5.
        self.words.take_if(|token| {
            token.quote.is_none() && [&b"THAN"[..], b"TO"].contains(&&token.text.to_ascii_uppercase()[..])
        });
        let first_quote = self.words.token(0).and_then(|token| token.quote);
        let mut any = self.operand(field, operator)?;
        while let (Meaning::Literal, Some(token)) = (self.words.peek()?, self.words.token(0)) {
            let is_value = match token.quote {
                Some(b'\'') if self.is_pick => first_quote == token.quote,
                Some(_) => true,
                None => {
                    token.is_number()
                        || first_quote.is_none() && self.words.numbered_field(false).is_none() && !field.is_numeric
                }
            };
            if !is_value {
                break;
            }
            any = any.or(self.operand(field, operator)?);
        }
        Ok(any)
    }

    /// operand = value | field
    fn operand(&mut self, field: &Rc<Field>, operator: Keyword) -> Result<Logic<Check>> {
        let outcomes = match operator {
            Keyword::Less => (Less, Less),
            Keyword::AtMost => (Less, Equal),
            Keyword::Greater => (Greater, Greater),
            Keyword::AtLeast => (Equal, Greater),
            _ => (Equal, Equal),
        };
        let Some(token) = self.words.token(0).cloned() else {
            return Err(self.words.lacks(operator.name(), "a value"));
        };
        if token.quote.is_none() && !token.is_number() && !matches!(operator, Keyword::Like | Keyword::Said) {
            let is_expression = Keyword::named(&token.text) == Some(Keyword::Evaluate);
            if is_expression || self.words.evaluator.field(&token.text)?.is_some() {
                return Ok(Logic::One(Check::CompareField(outcomes, self.field(operator.name())?)));
            }
        }
        self.words.take();
        self.literal(field, operator, outcomes, &token.text).map(Logic::One)
    }

    fn literal(&mut self, field: &Field, operator: Keyword, outcomes: Outcomes, text: &[u8]) -> Result<Check> {
        let like = |pattern: &[u8], prefix: &[u8]| {
            Check::Like(Pattern::parse(&self.words.evaluator.context(), pattern), prefix.to_vec())
        };
        match operator {
            Keyword::Like => {
                let letters = text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
                return Ok(like(text, if text.contains(&crate::value::VM) { b"" } else { &text[..letters] }));
            }
            Keyword::Equal if self.is_pick && has_wildcards(text) => {
                return Ok(like(&wildcard_pattern(text), &text[..text.find_byteset(WILDCARDS).unwrap_or(0)]));
            }
            Keyword::Said => return Ok(Check::Said(soundex(text))),
            _ => {}
        }
        let (mut stored, status) = self.words.evaluator.internal(field, text)?;
        if status == Status::BadData {
            let (text, name) = (visible(text), visible(&field.name));
            let warning = format!("\"{text}\" does not fit the conversion of {name}, and is compared as it is.");
            self.words.evaluator.session().terminal.complain(warning);
        }
        if stored.is_empty() || status == Status::BadData {
            stored = text.to_vec();
        }
        let number = Comparable::new(&stored, field.is_numeric).number;
        Ok(Check::Compare(outcomes, stored, number))
    }

    /// when = "WHEN" ["ASSOCIATED"] condition
    pub(super) fn when(&mut self) -> Result<()> {
        let is_one_position = self.words.accept(Keyword::Associated)?;
        let fields_of = |condition: &Condition| condition.tests().iter().map(|test| Rc::clone(&test.field)).collect();
        let conditions = match self.condition("WHEN", 0)? {
            Logic::All(parts) if !is_one_position => parts,
            condition => vec![condition],
        };
        let limiters = conditions.into_iter().map(|condition| Limiter {
            fields: fields_of(&condition),
            condition,
            drops_records: true,
        });
        self.clauses.limiters.extend(limiters);
        Ok(())
    }

    /// Checks that follow a column or a BY.EXP field hide the values that fail them.
    pub(super) fn print_limiter(&mut self, field: &Rc<Field>) -> Result<()> {
        let is_string = self.words.token(0).is_some_and(|token| token.quote == Some(b'"'));
        if (is_string || self.words.peek_keyword()?.is_some())
            && let Some(checks) = self.checks(field)?
        {
            let condition = Logic::One(Test { field: Rc::clone(field), needs_every_value: false, checks });
            self.clauses.limiters.push(Limiter { condition, fields: vec![Rc::clone(field)], drops_records: false });
        }
        Ok(())
    }
}

fn is_pick_value(token: &Token) -> bool {
    matches!(token.quote, Some(b'"' | b'\\'))
}

pub(super) fn joined<T>(
    earlier: Option<Logic<T>>,
    later: Logic<T>,
    join: fn(Logic<T>, Logic<T>) -> Logic<T>,
) -> Logic<T> {
    match earlier {
        Some(earlier) => join(earlier, later),
        None => later,
    }
}

/// Spells Pick's wildcards as a pattern.
fn wildcard_pattern(text: &[u8]) -> Vec<u8> {
    let mut pattern = Vec::new();
    for (bytes, _) in characters(text) {
        let (is_first, is_last) = (bytes.start == 0, bytes.end == text.len());
        match &text[bytes] {
            b"[" if is_first => pattern.extend(b"0X"),
            b"]" if is_last => pattern.extend(b"0X"),
            b"^" => pattern.extend(b"1X"),
            b"'" => pattern.extend(b"\"'\""),
            character => pattern.extend([b"'", character, b"'"].concat()),
        }
    }
    pattern
}
