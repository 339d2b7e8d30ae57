//! Expressions, by precedence climbing.

use nom::Parser as _;
use nom::combinator::{cut, opt};
use nom::sequence::{delimited, preceded, terminated};

use super::blocks::after_words;
use super::tokens::{
    Input, Parsed, after, ascii, at_line_end, blanks, comma, expected, is_name_byte, list_of, next_code, numeral,
    refuse, split_word, starts_with_any, string, token, word,
};
use super::tree::{Expr, ExprKind, IN_NAMESPACE, Operator};
use super::{Parser, with};
use crate::basic::builtins;
use crate::basic::code::when::{EQUAL, GREATER, LESS};
use crate::flavor::Switch;
use crate::value::number::{self, Number};

/// A longer run of operators would make a tree too deep to walk.
const MOST_OPERATORS: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Logic,
    Relation,
    Join,
    Format,
    Sum,
    Product,
    Power,
    /// Where R83 puts concatenation.
    TightJoin,
    Operand,
}

impl Level {
    fn tighter(self) -> Level {
        use Level::{Format, Join, Operand, Power, Product, Relation, Sum, TightJoin};
        [Relation, Join, Format, Sum, Product, Power, TightJoin, Operand, Operand][self as usize]
    }
}

/// Longer spellings come before their beginnings.
const OPERATORS: &[(&str, Operator, Level)] = &[
    (":", Operator::Concatenate, Level::Join),
    ("+", Operator::Add, Level::Sum),
    ("-", Operator::Subtract, Level::Sum),
    ("**", Operator::Power, Level::Power),
    ("^", Operator::Power, Level::Power),
    ("*", Operator::Multiply, Level::Product),
    ("/", Operator::Divide, Level::Product),
    ("=<", Operator::Compare(LESS | EQUAL), Level::Relation),
    ("=>", Operator::Compare(GREATER | EQUAL), Level::Relation),
    ("=", Operator::Compare(EQUAL), Level::Relation),
    ("<>", Operator::Compare(LESS | GREATER), Level::Relation),
    ("<=", Operator::Compare(LESS | EQUAL), Level::Relation),
    ("<", Operator::Compare(LESS), Level::Relation),
    ("><", Operator::Compare(LESS | GREATER), Level::Relation),
    (">=", Operator::Compare(GREATER | EQUAL), Level::Relation),
    (">", Operator::Compare(GREATER), Level::Relation),
    ("#>", Operator::Compare(LESS | EQUAL), Level::Relation),
    ("#<", Operator::Compare(GREATER | EQUAL), Level::Relation),
    ("#", Operator::Compare(LESS | GREATER), Level::Relation),
    ("!=", Operator::Compare(LESS | GREATER), Level::Relation),
    ("!", Operator::Or, Level::Logic),
    ("&", Operator::And, Level::Logic),
    ("AND", Operator::And, Level::Logic),
    ("OR", Operator::Or, Level::Logic),
    ("EQ", Operator::Compare(EQUAL), Level::Relation),
    ("NE", Operator::Compare(LESS | GREATER), Level::Relation),
    ("LT", Operator::Compare(LESS), Level::Relation),
    ("GT", Operator::Compare(GREATER), Level::Relation),
    ("LE", Operator::Compare(LESS | EQUAL), Level::Relation),
    ("GE", Operator::Compare(GREATER | EQUAL), Level::Relation),
    ("MATCHES", Operator::Matches, Level::Relation),
    ("MATCH", Operator::Matches, Level::Relation),
    ("CAT", Operator::Concatenate, Level::Join),
];

/// Never an operand.
const RESERVED: &[&str] = &["THEN", "ELSE", "REPEAT"];
/// Not an operand where one is optional, such as a format mask.
const CLAUSE_WORDS: &[&str] = &[
    "THEN", "ELSE", "REPEAT", "END", "NEXT", "DO", "WHILE", "UNTIL", "TO", "STEP", "FROM", "ON", "IN", "BY", "SETTING",
    "LOCKED", "GO", "GOTO", "GOSUB",
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        self.climb(input, Level::Logic)
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    pub(super) fn climb(&self, input: Input<'a>, loosest: Level) -> Parsed<'a, Expr<'a>> {
        let (mut rest, mut left) = self.unary(input)?;
        let mut operators: usize = 0;
        while let Some((operand, operator, level)) = self.operator(rest).filter(|found| found.2 >= loosest) {
            let tighter = if operator == Operator::Format { Level::Operand } else { level.tighter() };
            let (after_right, right) = self.climb(operand, tighter)?;
            match &mut left.kind {
                ExprKind::Concatenate(parts) if operator == Operator::Concatenate => parts.push(right),
                _ if operator == Operator::Concatenate => {
                    left = self.node(input, ExprKind::Concatenate(vec![left, right]))
                }
                _ if operators == MOST_OPERATORS => {
                    return refuse(rest, "an expression may have at most 10,000 operators");
                }
                _ => {
                    operators += 1;
                    left = self.node(input, ExprKind::Binary(operator, Box::new([left, right])));
                }
            }
            rest = after_right;
        }
        Ok((rest, left))
    }

    fn operator(&self, input: Input<'a>) -> Option<(Input<'a>, Operator, Level)> {
        let first = blanks(input).first().filter(|byte| !b"\n),;]".contains(byte))?.to_ascii_uppercase();
        let mut candidates = OPERATORS.iter().filter(|(spelling, ..)| spelling.as_bytes()[0] == first);
        let Some((rest, operator, level)) =
            candidates.find_map(|&(spelling, operator, level)| Some((after(input, spelling)?, operator, level)))
        else {
            let is_mask = !first.is_ascii_digit()
                && first != b'.'
                && self.may_be_operand(input)
                && after_words(input, "RETURN TO").is_none();
            return (is_mask && !self.has(Switch::NoImplicitFormat)).then_some((
                input,
                Operator::Format,
                Level::Format,
            ));
        };
        match operator {
            // A colon that ends a PRINT or an INPUT is not an operator.
            Operator::Concatenate if first == b':' && (self.colon_separates.get() || !starts_operand(rest)) => None,
            Operator::Concatenate
                if self.statement.get().is_some_and(|entry| entry.name() == "SEND") && after(rest, "TO").is_some() =>
            {
                None
            }
            Operator::Concatenate if self.has(Switch::ScaledArithmetic) => Some((rest, operator, Level::TightJoin)),
            _ => Some((rest, operator, level)),
        }
    }

    /// Whether an operand starts here, in a place where the statement could also go on without one.
    pub(super) fn may_be_operand(&self, input: Input) -> bool {
        let word = split_word(blanks(input)).0;
        let is_keyword = || {
            starts_with_any(input, CLAUSE_WORDS)
                || self.statement.get().is_some_and(|entry| entry.grammar().has_keyword(word))
        };
        starts_operand(input) && (word.is_empty() || !is_keyword())
    }

    /// unary = ("-" | "+") unary | postfix
    fn unary(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        match blanks(input) {
            [sign @ (b'+' | b'-'), again, rest @ ..]
                if sign == again && self.rules().syntax.has_object_script_forms && word(rest).is_ok() =>
            {
                let (rest, target) = self.postfix(rest)?;
                let by = if *sign == b'+' { 1 } else { -1 };
                Ok((rest, self.node(input, ExprKind::Step { target: Box::new(target), by, gives_old: false })))
            }
            [b'+', rest @ ..] => self.nested(rest, |rest| self.unary(rest)),
            [b'-', rest @ ..] => {
                let (rest, operand) = self.nested(rest, |rest| self.unary(rest))?;
                Ok((rest, self.node(input, ExprKind::Negate(Box::new(operand)))))
            }
            _ => self.postfix(input),
        }
    }

    /// postfix = primary ("<" positions ">" | "[" expressions "]" | "->" member | "++" | "--")*
    pub(super) fn postfix(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        let (mut rest, mut operand) = self.primary(input)?;
        for _ in 0..MOST_OPERATORS {
            let is_literal = matches!(operand.kind, ExprKind::Number(_) | ExprKind::Text(_));
            let (following, kind) = match blanks(rest) {
                [b'[', ..] => {
                    let bounds = delimited(token("["), |input| self.list(input), token("]"));
                    let (following, bounds) = cut(bounds).parse(rest)?;
                    if bounds.len() > 3 {
                        return refuse(rest, "a substring has at most three parts in its brackets");
                    }
                    (following, ExprKind::Substring(Box::new(operand), bounds))
                }
                [b'<', inside @ ..] if !is_literal && !matches!(operand.kind, ExprKind::Extract(..)) => {
                    let Some((following, positions)) = self.positions(inside)? else { break };
                    (following, ExprKind::Extract(Box::new(operand), positions))
                }
                [b'-', b'>', member @ ..] => self.member(operand, member)?,
                [sign @ (b'+' | b'-'), again, following @ ..]
                    if sign == again && !is_literal && !self.may_be_operand(following) =>
                {
                    let by = if *sign == b'+' { 1 } else { -1 };
                    (following, ExprKind::Step { target: Box::new(operand), by, gives_old: true })
                }
                _ => break,
            };
            (rest, operand) = (following, self.node(input, kind));
        }
        Ok((rest, operand))
    }

    /// positions = sum ["," sum ["," sum]] ">". `None` means that the `<` before them is less-than.
    fn positions(&self, input: Input<'a>) -> Result<Option<(Input<'a>, Vec<Expr<'a>>)>, nom::Err<super::Problem>> {
        if matches!(input, [b'=' | b'>', ..]) || self.less_thans.borrow().contains(&self.at(input)) {
            return Ok(None);
        }
        let position = |input| with(&self.colon_separates, false, || self.climb(input, Level::Join));
        let mut positions = terminated(list_of(token(","), position), token(">"));
        match self.nested(input, |input| positions.parse(input)) {
            // In `A < B, C > 5` a number follows, which no extraction allows.
            Ok((rest, positions)) if positions.len() <= 3 && numeral(rest).is_err() => {
                return Ok(Some((rest, positions)));
            }
            Err(failure @ nom::Err::Failure(_)) => return Err(failure),
            _ => self.less_thans.borrow_mut().insert(self.at(input)),
        };
        Ok(None)
    }

    /// member = name [arguments]
    fn member(&self, object: Expr<'a>, input: Input<'a>) -> Parsed<'a, ExprKind<'a>> {
        let (rest, name) = cut(nom::bytes::complete::take_while1(is_name_byte)).parse(input)?;
        let (rest, arguments) = opt(|input| self.arguments(input)).parse(rest)?;
        let mut all = vec![object, self.node(input, ExprKind::Text(name))];
        all.extend(arguments.into_iter().flatten());
        Ok((rest, ExprKind::Builtin(builtins::internal("member"), all)))
    }

    fn primary(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        let start = blanks(input);
        let (rest, kind) = match start {
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => return self.number(start),
            [b'"' | b'\'' | b'\\', ..] => string.map(ExprKind::Text).parse(start)?,
            [b'(', inside @ ..] => {
                let group = cut(terminated(|input| self.enclosed(input), token(")")));
                group.map(|inner| ExprKind::Group(Box::new(inner))).parse(inside)?
            }
            [b'{', inside @ ..] => {
                let (rest, name) = cut(terminated(word, token("}"))).parse(inside)?;
                (rest, ExprKind::Apply("CALCULATE", vec![self.node(inside, ExprKind::Text(name.as_bytes()))]))
            }
            [b'^', ..] => self.global(start)?,
            [b'@' | b'$' | b'%', name @ ..] => {
                let (name, rest) = start.split_at(1 + name.iter().take_while(|byte| is_name_byte(**byte)).count());
                self.named(ascii(name), rest)?
            }
            _ => {
                let (rest, name) = word(start)
                    .ok()
                    .filter(|_| !starts_with_any(start, RESERVED))
                    .map_or_else(|| expected(start, "an expression"), Ok)?;
                if name.eq_ignore_ascii_case("IF") && starts_operand(rest) {
                    let part = |input| self.enclosed(input);
                    let parts = (part, preceded(token("THEN"), part), preceded(token("ELSE"), part));
                    cut(parts).map(|parts| ExprKind::If(Box::new(parts.into()))).parse(rest)?
                } else {
                    self.named(name, rest)?
                }
            }
        };
        Ok((rest, self.node(start, kind)))
    }

    fn named(&self, name: &'a str, input: Input<'a>) -> Parsed<'a, ExprKind<'a>> {
        if !blanks(input).starts_with(b"(") || (name.len() > 1 && name.starts_with('@')) {
            return Ok((input, ExprKind::Name(name)));
        }
        if self.in_formula && ["TRANS", "XLATE"].iter().any(|known| name.eq_ignore_ascii_case(known)) {
            return self.translation_arguments(input).map(|(rest, arguments)| (rest, ExprKind::Apply(name, arguments)));
        }
        let (rest, mut arguments) = self.arguments(input)?;
        arguments
            .pop_if(|last| name.eq_ignore_ascii_case("EOF") && matches!(last.kind, ExprKind::Name("ARG." | "arg.")));
        Ok((rest, ExprKind::Apply(name, arguments)))
    }

    fn number(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        let (rest, digits) = numeral(input)?;
        let scientific =
            || fast_float2::parse::<f64, _>(digits).ok().filter(|real| real.is_finite()).map(Number::Float);
        let kind = match number::parse(digits) {
            // As a float it would lose digits that SADD and its kin can use.
            Some(Number::Float(_)) if digits.len() > 18 && !digits.contains(&b'.') => ExprKind::Text(digits),
            plain => match plain.or_else(scientific) {
                Some(Number::Float(real)) if real.fract() == 0.0 && real < 9e15 => {
                    ExprKind::Number(Number::Int(real as i64))
                }
                Some(number) => ExprKind::Number(number),
                None => return refuse(input, "this number is too large"),
            },
        };
        Ok((rest, self.node(input, kind)))
    }

    /// An expression inside brackets, where the statement's keywords mean nothing.
    fn enclosed(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        with(&self.colon_separates, false, || self.nested(input, |input| self.expression(input)))
    }

    pub(super) fn list(&self, input: Input<'a>) -> Parsed<'a, Vec<Expr<'a>>> {
        list_of(comma, cut(|input| self.enclosed(input))).parse(input)
    }

    /// global = "^" ["|" | "||" | "|" namespace "|" | "[" namespace "]"] [name] [arguments]
    ///
    /// Bars with no namespace make it private.
    fn global(&self, start: Input<'a>) -> Parsed<'a, ExprKind<'a>> {
        let text = &start[1..];
        let namespace =
            |close: &'static str| terminated(|input| self.climb(input, Level::Sum), token(close)).parse(&text[1..]);
        let (text, mut path) = match text {
            [b'[', ..] => namespace("]").map(|(rest, found)| (rest, vec![found]))?,
            [b'|', ..]
                if let Ok((rest, found)) = namespace("|")
                    && rest.first().is_some_and(|byte| is_name_byte(*byte)) =>
            {
                (rest, vec![found])
            }
            _ => (text, Vec::new()),
        };
        let bars = text.iter().take_while(|byte| **byte == b'|').count();
        let (name, rest) = text.split_at(bars + text[bars..].iter().take_while(|byte| is_name_byte(**byte)).count());
        let (rest, subscripts) = opt(|input| self.arguments(input)).parse(rest)?;
        if name.len() == bars && (subscripts.is_none() || !path.is_empty()) {
            return expected(start, "an expression");
        }
        if path.is_empty() {
            return Ok((rest, ExprKind::Global(ascii(name), subscripts.unwrap_or_default())));
        }
        path.push(self.node(text, ExprKind::Text(name)));
        path.extend(subscripts.unwrap_or_default());
        Ok((rest, ExprKind::Global(IN_NAMESPACE, path)))
    }

    /// arguments = "(" [argument ("," argument)* [";" argument]] ")"
    pub(super) fn arguments(&self, input: Input<'a>) -> Parsed<'a, Vec<Expr<'a>>> {
        let (rest, ()) = token("(")(input)?;
        let rest = if at_line_end(rest) { next_code(rest) } else { rest };
        if let Some(rest) = after(rest, ")") {
            return Ok((rest, Vec::new()));
        }
        let argument = || cut(|input| self.argument(input));
        let (rest, mut arguments) = list_of(comma, argument()).parse(rest)?;
        let (rest, last) = terminated(opt(preceded(token(";"), argument())), cut(token(")"))).parse(rest)?;
        if let Some(last) = last {
            // INSERT(array, field; new) leaves out the value and subvalue.
            arguments.resize(arguments.len().max(4), self.node(rest, ExprKind::Number(Number::Int(0))));
            arguments.push(last);
        }
        Ok((rest, arguments))
    }

    /// argument = "MAT" name | expression | nothing
    pub(super) fn argument(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        if let Ok((rest, name)) = preceded(token("MAT"), word).parse(input) {
            return Ok((rest, self.node(input, ExprKind::Array(name))));
        }
        match blanks(input) {
            [b',' | b')', ..] => Ok((input, self.node(input, ExprKind::Omitted))),
            _ => self.enclosed(input),
        }
    }
}

pub(super) fn starts_operand(input: Input) -> bool {
    match blanks(input) {
        [b'0'..=b'9' | b'"' | b'\'' | b'\\' | b'(' | b'@' | b'-' | b'+' | b'^' | b'{', ..]
        | [b'.', b'0'..=b'9', ..] => true,
        [b'$' | b'%', next, ..] => next.is_ascii_alphabetic(),
        [first, ..] => first.is_ascii_alphabetic() && !starts_with_any(input, RESERVED),
        [] => false,
    }
}
