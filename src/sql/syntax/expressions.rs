//! The grammar of expressions and tests.

use super::Parser;
use super::tokens::{Class, Token};
use super::tree::{Aggregate, Check, Comparison, Expr, ExprKind, Function, Test};
use crate::error::Result;
use crate::suggest::did_you_mean;
use crate::value::display::visible;

const COMPARISONS: &[(&str, Comparison)] = &[
    ("=", Comparison::Equal),
    ("<>", Comparison::Unequal),
    ("><", Comparison::Unequal),
    ("!=", Comparison::Unequal),
    ("#", Comparison::Unequal),
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    ("=<", Comparison::AtMost),
    (">", Comparison::Greater),
    (">=", Comparison::AtLeast),
    ("=>", Comparison::AtLeast),
];

const AGGREGATES: &[(&str, Aggregate)] = &[
    ("COUNT (", Aggregate::Count),
    ("SUM (", Aggregate::Sum),
    ("AVG (", Aggregate::Average),
    ("MIN (", Aggregate::Smallest),
    ("MAX (", Aggregate::Largest),
];

/// Each with the least and the most arguments that it takes.
const FUNCTIONS: &[(&str, Function, usize, usize)] = &[
    ("UPPER", Function::Upper, 1, 1),
    ("LOWER", Function::Lower, 1, 1),
    ("CHAR_LENGTH", Function::Length, 1, 1),
    ("CHARACTER_LENGTH", Function::Length, 1, 1),
    ("SUBSTRING", Function::Substring, 2, 3),
    ("ABS", Function::Abs, 1, 1),
    ("COALESCE", Function::Coalesce, 2, 100),
    ("NULLIF", Function::NullIf, 2, 2),
];

const CONSTANTS: &[(&str, Function)] =
    &[("CURRENT_DATE", Function::Today), ("CURRENT_TIME", Function::Now), ("CURRENT_USER", Function::User)];

impl Parser<'_> {
    /// expression = conjunction {"OR" conjunction}
    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.joined("OR", ExprKind::Any, |parser| parser.joined("AND", ExprKind::All, Parser::negation))
    }

    fn joined(
        &mut self,
        word: &str,
        join: fn(Vec<Expr>) -> ExprKind,
        part: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (at, mut parts) = (self.at(), vec![part(self)?]);
        while self.accept(word) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Expr { at, kind: join(parts) } })
    }

    fn negation(&mut self) -> Result<Expr> {
        let at = self.at();
        if self.accept("NOT") {
            return Ok(Expr { at, kind: ExprKind::Not(Box::new(self.nested(Parser::negation)?)) });
        }
        let needs_every_value = self.accept("EVERY");
        let subject = self.sum()?;
        let mut is_negated = self.accept("NOT");
        let check = match self.check(&mut is_negated)? {
            Some(check) => check,
            None if is_negated || needs_every_value => return Err(self.expected("a test")),
            None => return Ok(subject),
        };
        Ok(Expr { at, kind: ExprKind::Test(Box::new(Test { subject, needs_every_value, is_negated, check })) })
    }

    fn check(&mut self, is_negated: &mut bool) -> Result<Option<Check>> {
        Ok(Some(if let Some(comparison) = self.choose(COMPARISONS) {
            match self.choose(&[("ALL", true), ("ANY", false), ("SOME", false)]) {
                Some(is_all) => Check::Quantified(comparison, is_all, self.parenthesized(Parser::query)?),
                None => Check::Compare(comparison, self.sum()?),
            }
        } else if self.accept("BETWEEN") {
            let low = self.sum()?;
            self.expect("AND")?;
            Check::Between(low, self.sum()?)
        } else if self.accept("IN") {
            match self.sees("( SELECT") {
                true => Check::InQuery(self.parenthesized(Parser::query)?),
                false => Check::In(self.parenthesized(|parser| parser.list(Parser::sum))?),
            }
        } else if self.accept("LIKE") {
            Check::Like(self.sum()?, self.accept("ESCAPE").then(|| self.escape()).transpose()?)
        } else if self.accept("SAID") {
            Check::Said(self.sum()?)
        } else if self.accept("IS") {
            *is_negated ^= self.accept("NOT");
            self.expect("NULL").map(|()| Check::IsNull)?
        } else {
            return Ok(None);
        }))
    }

    fn escape(&mut self) -> Result<u8> {
        let given = self.string()?;
        if let [byte] = given.text[..] { Ok(byte) } else { Err(self.refuse(given.at, "ESCAPE takes one character.")) }
    }

    pub(super) fn sum(&mut self) -> Result<Expr> {
        self.operations(&["+", "-", "||"], |parser| parser.operations(&["*", "/"], Parser::signed))
    }

    fn operations(&mut self, signs: &[&str], operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (outer, mut left) = (self.depth, operand(self)?);
        while signs.iter().any(|sign| self.sees(sign)) {
            // Each operator makes the tree a level deeper.
            self.deepen()?;
            let Token { text, at, .. } = self.take();
            let sides = Box::new([left, operand(self)?]);
            left = Expr {
                at,
                kind: if text == b"||" { ExprKind::Concatenate(sides) } else { ExprKind::Arithmetic(text[0], sides) },
            };
        }
        self.depth = outer;
        Ok(left)
    }

    fn signed(&mut self) -> Result<Expr> {
        let at = self.at();
        if self.accept("+") {
            return self.nested(Parser::signed);
        }
        let kind = match self.accept("-") {
            true if self.peek(0).class == Class::Number => ExprKind::Number([b"-", &self.take().text[..]].concat()),
            true => ExprKind::Negate(Box::new(self.nested(Parser::signed)?)),
            false => self.primary()?,
        };
        Ok(Expr { at, kind })
    }

    fn primary(&mut self) -> Result<ExprKind> {
        let follows_text = matches!(self.peek(1).class, Class::Text | Class::Quoted);
        let (class, word) = (self.peek(0).class, self.peek(0).text.to_ascii_uppercase());
        Ok(match class {
            Class::Number => ExprKind::Number(self.take().text),
            Class::Text => ExprKind::Text(self.take().text),
            _ if self.accept("NULL") => ExprKind::Null,
            _ if self.accept("?") => {
                self.parameters += 1;
                ExprKind::Parameter(self.parameters - 1)
            }
            _ if self.sees("( SELECT") => ExprKind::Subquery(Box::new(self.parenthesized(Parser::query)?)),
            _ if self.sees("(") => self.parenthesized(Parser::expression)?.kind,
            _ if self.accept("<>") => ExprKind::Text(Vec::new()),
            _ if self.accept("<") => {
                let values = self.nested(|parser| parser.list(Parser::sum))?;
                self.expect(">").map(|()| ExprKind::Values(values))?
            }
            _ if self.accept("EXISTS") => ExprKind::Exists(Box::new(self.parenthesized(Parser::query)?)),
            _ if self.accept("CASE") => self.nested(Parser::case)?,
            _ if let Some(function) = self.choose(CONSTANTS) => ExprKind::Call(function, Vec::new()),
            _ if let Some(aggregate) = self.choose(AGGREGATES) => self.nested(|parser| parser.aggregate(aggregate))?,
            Class::Word if follows_text && (word == b"EVAL" || word.ends_with(b".EVAL")) => {
                let source = self.take().text.get(..word.len().wrapping_sub(".EVAL".len())).map(<[u8]>::to_vec);
                ExprKind::Eval(source, self.take().text)
            }
            Class::Word if follows_text && (word == b"DATE" || word == b"TIME") => {
                let declared = self.declared_type()?;
                ExprKind::Cast(Box::new(self.signed()?), declared)
            }
            Class::Word if self.sees_name() && self.peek(1).is("(") => {
                let name = self.take();
                self.parenthesized(|parser| parser.call(&name))?
            }
            _ if self.sees_name() || self.is_reserved_column() => ExprKind::Column(self.take().text),
            _ => return Err(self.expected("a column or a value")),
        })
    }

    /// Dictionaries have items called GROUP and ORDER. Only before BY are those words keywords.
    fn is_reserved_column(&self) -> bool {
        (self.sees("GROUP") || self.sees("ORDER")) && !self.peek(1).is("BY")
    }

    fn aggregate(&mut self, aggregate: Aggregate) -> Result<ExprKind> {
        self.has_aggregates = true;
        let is_distinct = !self.accept("ALL") && self.accept("DISTINCT");
        let counts_rows = aggregate == Aggregate::Count && !is_distinct && self.accept("*");
        let argument = (!counts_rows).then(|| self.expression().map(Box::new)).transpose()?;
        self.expect(")").map(|()| ExprKind::Aggregate { aggregate, is_distinct, argument })
    }

    /// case = [expression] {"WHEN" expression "THEN" expression} ["ELSE" expression] "END"
    fn case(&mut self) -> Result<ExprKind> {
        let subject = (!self.sees("WHEN")).then(|| self.expression().map(Box::new)).transpose()?;
        let mut arms = Vec::new();
        while arms.is_empty() || self.sees("WHEN") {
            self.expect("WHEN")?;
            let test = self.expression()?;
            self.expect("THEN")?;
            arms.push((test, self.expression()?));
        }
        let otherwise = self.clause("ELSE")?.map(Box::new);
        self.expect("END").map(|()| ExprKind::Case { subject, arms, otherwise })
    }

    /// What stands between a function's parentheses.
    fn call(&mut self, name: &Token) -> Result<ExprKind> {
        if name.is("CAST") {
            let value = self.expression()?;
            self.expect("AS")?;
            return Ok(ExprKind::Cast(Box::new(value), self.declared_type()?));
        }
        if name.is("TRIM") {
            return self.trim();
        }
        let Some(&(spelling, function, least, most)) = FUNCTIONS.iter().find(|(known, ..)| name.is(known)) else {
            let known = FUNCTIONS.iter().map(|(known, ..)| *known).chain(["CAST", "TRIM", "COUNT", "SUM", "AVG"]);
            let hint = did_you_mean(&visible(&name.text), known);
            return Err(self.refuse(name.at, &format!("{} is not a function.{hint}", visible(&name.text))));
        };
        let mut arguments = self.list(Parser::expression)?;
        if function == Function::Substring && arguments.len() == 1 {
            arguments.extend(self.clause("FROM")?);
            arguments.extend(self.clause("FOR")?);
        }
        if !(least..=most).contains(&arguments.len()) {
            return Err(self.refuse(name.at, &format!("{spelling} does not take {} arguments.", arguments.len())));
        }
        Ok(ExprKind::Call(function, arguments))
    }

    /// trim = [["LEADING" | "TRAILING" | "BOTH"] [characters] "FROM"] expression
    fn trim(&mut self) -> Result<ExprKind> {
        let ends = [("LEADING", (true, false)), ("TRAILING", (false, true)), ("BOTH", (true, true))];
        let (start, end) = self.choose(&ends).unwrap_or((true, true));
        self.accept("FROM");
        let mut arguments = vec![self.expression()?];
        arguments.splice(0..0, self.clause("FROM")?);
        Ok(ExprKind::Call(Function::Trim(start, end), arguments))
    }
}
