//! Matches a built-in statement against the syntax that its table row declares; and PRINT, whose list is its own.

use nom::Parser as _;
use nom::combinator::cut;
use nom::error::ParseError;
use nom::multi::separated_list1;
use nom::sequence::separated_pair;

use super::blocks::after_words;
use super::expressions::{Level, starts_operand};
use super::tokens::{
    Complaint, Input, Parsed, Problem, after, at_line_end, blanks, comma, expected, left_over, next_code, numbered,
    numbers, split_word, starts_with_any, token, word,
};
use super::tree::{Clauses, Expr, ExprKind, StatementKind};
use super::{Parser, problem_of, with};
use crate::basic::builtins::grammar::{Grammar, Item, Outcomes, Passing};
use crate::basic::builtins::{self, Entry};
use crate::flavor::Switch;
use crate::value::number::Number;

/// The arguments found so far, and the failure that got furthest, which best explains a mismatch.
struct Matching<'a> {
    grammar: &'static Grammar,
    arguments: Vec<Expr<'a>>,
    furthest: Option<Problem>,
}

impl Matching<'_> {
    fn note(&mut self, problem: Problem) {
        self.furthest = Some(match self.furthest.take() {
            Some(earlier) => earlier.or(problem),
            None => problem,
        });
    }
}

impl<'a> Parser<'a> {
    pub(super) fn invocation(&self, input: Input<'a>, keyword: &[u8]) -> Parsed<'a, StatementKind<'a>> {
        let (rest, (entry, mut arguments)) = self.any_row(input, builtins::statements(keyword))?;
        let grammar = entry.grammar();
        let (rest, clauses) = self.clauses(rest, grammar)?;
        if grammar.takes_locked || grammar.asks_about_else {
            let has_clause = if grammar.takes_locked { &clauses.locked } else { &clauses.otherwise }.is_some();
            // A write also needs to know whether ELSE can take a refusal.
            let has_else = grammar.takes_locked && grammar.outcomes == Outcomes::Rare && clauses.otherwise.is_some();
            arguments
                .push(self.node(input, ExprKind::Number(Number::Int(i64::from(has_clause) + 2 * i64::from(has_else)))));
        }
        let any = [&clauses.on_error, &clauses.locked, &clauses.then, &clauses.otherwise]
            .iter()
            .any(|clause| clause.is_some());
        Ok((rest, StatementKind::Builtin { entry, arguments, clauses: any.then(|| Box::new(clauses)) }))
    }

    /// condition = expression | a statement that has THEN and ELSE, without them
    pub(super) fn condition(&self, input: Input<'a>) -> Parsed<'a, Expr<'a>> {
        let (keyword, following) = split_word(blanks(input));
        let rows = if self.may_be_operand(following) && word(following).is_ok()
            || matches!(blanks(following), [b'(', ..] | [b'@', b'A'..=b'Z' | b'a'..=b'z', ..])
            || blanks(following).starts_with(b"\"")
        {
            builtins::statements(&keyword.to_ascii_uppercase())
        } else {
            &[]
        };
        if rows.first().is_some_and(|entry| entry.grammar().outcomes == Outcomes::Required)
            && let Ok((rest, (entry, mut arguments))) = self.any_row(input, rows)
        {
            arguments.extend(entry.grammar().takes_locked.then(|| self.node(input, ExprKind::Number(Number::Int(0)))));
            return Ok((rest, self.node(input, ExprKind::Builtin(entry, arguments))));
        }
        self.expression(input)
    }

    fn any_row(&self, input: Input<'a>, rows: &[&'static Entry]) -> Parsed<'a, (&'static Entry, Vec<Expr<'a>>)> {
        let mut best: Option<(Problem, &Entry)> = None;
        for &entry in rows {
            let grammar = entry.grammar();
            let omitted = self.node(input, ExprKind::Omitted);
            let mut matching =
                Matching { grammar, arguments: vec![omitted; grammar.fixed_parameters()], furthest: None };
            let matched = with(&self.statement, Some(entry), || self.items(input, &grammar.items, &mut matching));
            let problem = match matched {
                Ok((rest, ())) if self.at_statement_end(rest) || after_words(rest, "ON ERROR").is_some() => {
                    return Ok((rest, (entry, matching.arguments)));
                }
                Ok((rest, ())) => problem_of(left_over::<()>(rest).unwrap_err()),
                Err(failure @ nom::Err::Failure(_)) if rows.len() == 1 => return Err(failure),
                Err(error) => problem_of(error),
            };
            let problem = matching.furthest.take().filter(|further| further.left < problem.left).unwrap_or(problem);
            if best.as_ref().is_none_or(|(earlier, _)| problem.left < earlier.left) {
                best = Some((problem, entry));
            }
        }
        let Some((problem, entry)) = best else { return expected(input, "a statement") };
        let message = format!("{}. The form is: {}", self.describe(&problem), entry.grammar().shown());
        Err(nom::Err::Error(Problem { complaint: Complaint::Said(message.into()), ..problem }))
    }

    fn items(&self, mut input: Input<'a>, mut items: &'static [Item], matching: &mut Matching<'a>) -> Parsed<'a, ()> {
        while let Some(item) = items.first() {
            let mut taken: usize = 1;
            match item {
                Item::Token(",") => input = comma(input)?.0,
                Item::Token(text) => input = token(text)(input)?.0,
                Item::Choice(choices, parameter) => {
                    let found = choices.iter().find_map(|choice| Some((after(input, choice)?, *choice)));
                    let Some((rest, choice)) = found else { return token(choices[0])(input) };
                    if let Some(index) = parameter {
                        matching.arguments[*index] = self.node(input, ExprKind::Text(choice.as_bytes()));
                    }
                    input = rest;
                }
                Item::Parameter(index) => input = self.parameter(input, *index, matching)?.0,
                Item::Optional(inner) if matches!(inner[..], [Item::Parameter(_), Item::Token(",")]) => {
                    return self.leading_option(input, items, matching);
                }
                Item::Optional(_) => {
                    // Options that each start with a keyword may come in any order.
                    taken = items.iter().take_while(|item| item.is_keyword_option()).count().max(1);
                    input = self.options(input, &items[..taken], matching)?.0;
                }
            }
            items = &items[taken..];
        }
        Ok((input, ()))
    }

    /// In `[file,] id, number`, only what follows shows whether the first expression is the file.
    fn leading_option(&self, input: Input<'a>, items: &'static [Item], matching: &mut Matching<'a>) -> Parsed<'a, ()> {
        let (rest, ()) = self.options(input, &items[..1], matching)?;
        match self.items(rest, &items[1..], matching) {
            Err(nom::Err::Error(problem)) if rest.len() < input.len() => {
                matching.note(problem);
                items[0].each_parameter(&mut |index| matching.arguments[index].kind = ExprKind::Omitted);
                self.items(input, &items[1..], matching)
            }
            matched => matched,
        }
    }

    fn options(&self, mut input: Input<'a>, options: &'static [Item], matching: &mut Matching<'a>) -> Parsed<'a, ()> {
        let mut used: u64 = 0;
        'again: loop {
            for (index, option) in options.iter().enumerate().filter(|(index, _)| used >> index & 1 == 0) {
                let Item::Optional(items) = option else { continue };
                if matches!(items[0], Item::Parameter(_)) && !self.may_be_operand(input)
                    || after_words(input, "ON ERROR").is_some() && matching.grammar.takes_on_error
                {
                    continue;
                }
                match self.items(input, items, matching) {
                    Ok((rest, ())) => {
                        (input, used) = (rest, used | 1 << index);
                        continue 'again;
                    }
                    Err(nom::Err::Error(problem)) => matching.note(problem),
                    Err(failure) => return Err(failure),
                }
                option.each_parameter(&mut |index| {
                    if let Some(argument) = matching.arguments.get_mut(index) {
                        argument.kind = ExprKind::Omitted;
                    }
                });
            }
            return Ok((input, ()));
        }
    }

    fn parameter(&self, input: Input<'a>, index: usize, matching: &mut Matching<'a>) -> Parsed<'a, ()> {
        let passing = matching.grammar.parameters[index].passing;
        let argument = |input: Input<'a>| match passing {
            Passing::Array => word.map(|name| self.node(input, ExprKind::Name(name))).parse(input),
            Passing::Out | Passing::InOut | Passing::Element | Passing::Node => self.postfix(input),
            Passing::Unformatted => self.climb(input, Level::Sum),
            Passing::Word => word.map(|name| self.node(input, ExprKind::Text(name.as_bytes()))).parse(input),
            _ => self.expression(input),
        };
        if index < matching.grammar.fixed_parameters() {
            let (rest, found) = argument(input)?;
            matching.arguments[index] = found;
            return Ok((rest, ()));
        }
        let (rest, list) = match passing {
            Passing::Tuple => {
                separated_list1(comma, |input| self.arguments(input)).map(|tuples| tuples.concat()).parse(input)?
            }
            _ if matching.grammar.parameters[index].name == "pairs..." => {
                let pair = separated_pair(argument, cut(token("=")), cut(argument)).map(<[Expr; 2]>::from);
                separated_list1(comma, pair).map(|pairs| pairs.concat()).parse(input)?
            }
            _ => separated_list1(comma, argument).parse(input)?,
        };
        matching.arguments.extend(list);
        Ok((rest, ()))
    }

    /// clauses = ["ON ERROR" clause] ["LOCKED" clause] ["THEN" clause] ["ELSE" clause]
    fn clauses(&self, mut input: Input<'a>, grammar: &Grammar) -> Parsed<'a, Clauses<'a>> {
        let mut clauses = Clauses::default();
        for _ in 0..2 {
            let ahead = if at_line_end(input) { next_code(input) } else { input };
            // On a later line, `ON ERROR GOTO` branches on a variable named ERROR.
            let is_on_statement = |rest: Input| ahead.len() < input.len() && starts_with_any(rest, &["GOTO", "GOSUB"]);
            let (rest, clause) = match (after_words(ahead, "ON ERROR"), after(ahead, "LOCKED")) {
                (Some(rest), _) if grammar.takes_on_error && !is_on_statement(rest) => (rest, &mut clauses.on_error),
                (_, Some(rest)) if grammar.takes_locked && !self.is_assignment(ahead) && !rest.starts_with(b":") => {
                    (rest, &mut clauses.locked)
                }
                _ => break,
            };
            let (rest, block) = self.clause(ahead, rest, true);
            (input, *clause) = (rest, Some(block));
        }
        let required = grammar.outcomes == Outcomes::Required;
        let belongs_to_if =
            grammar.outcomes == Outcomes::Rare && self.in_short_then.get() && after(input, "THEN").is_none();
        if grammar.outcomes == Outcomes::None || belongs_to_if {
            return Ok((input, clauses));
        }
        let strict = required && !self.has(Switch::OptionalClauses);
        let rest = self.then_else(input, &mut clauses, strict);
        if strict && rest.len() == input.len() && clauses.locked.is_none() && clauses.on_error.is_none() {
            let wanted = "THEN or ELSE (only CACHE, D3 and JBASE accounts may leave both out)";
            return numbered(numbers::NO_CLAUSE, expected(input, wanted));
        }
        Ok((rest, clauses))
    }

    /// print = ["ON" expression] ([expression] ("," | ":"))* [expression]
    pub(super) fn print(&self, input: Input<'a>, to_printer: bool) -> Parsed<'a, StatementKind<'a>> {
        let (rest, arguments) = self.print_list(input, to_printer)?;
        Ok((rest, StatementKind::Builtin { entry: builtins::internal("print"), arguments, clauses: None }))
    }

    pub(super) fn timed_print(&self, input: Input<'a>) -> Parsed<'a, StatementKind<'a>> {
        let (rest, arguments) = self.print_list(input, true)?;
        Ok((rest, StatementKind::Builtin { entry: builtins::internal("timed.print"), arguments, clauses: None }))
    }

    /// The unit, whether the line ends, and then the items, where an omitted one is a tab.
    fn print_list(&self, input: Input<'a>, to_printer: bool) -> Parsed<'a, Vec<Expr<'a>>> {
        let whole = |number: i64| self.node(input, ExprKind::Number(Number::Int(number)));
        let (mut rest, unit) = match after(input, "ON").filter(|unit| to_printer && starts_operand(unit)) {
            Some(unit) if let Some(unit) = after(unit, "CHANNEL").and_then(|rest| after(rest, "#")) => {
                self.climb(unit, Level::Operand)?
            }
            Some(unit) => {
                // `PRINT ON UNIT (A + B)` has no array in it.
                let bare = word(unit).ok().filter(|(_, name)| !self.routine.borrow().arrays.contains(name));
                bare.map_or_else(
                    || self.climb(unit, Level::Operand),
                    |(rest, name)| Ok((rest, self.node(unit, ExprKind::Name(name)))),
                )?
            }
            None if to_printer => (input, self.node(input, ExprKind::Omitted)),
            None => (input, whole(-1)),
        };
        if !matches!(unit.kind, ExprKind::Omitted) && to_printer {
            rest = after(rest, ",").unwrap_or(rest);
        }
        let mut arguments = vec![unit, whole(1)];
        let (mut ends_line, mut may_have_item, mut has_tabbed) = (true, true, false);
        loop {
            if let Some(following) = after(rest, ",") {
                // In Caché every second comma only stands for an empty item, and a comma continues the line.
                let pairs_commas = self.rules().syntax.pairs_commas;
                if !(has_tabbed && pairs_commas) {
                    arguments.push(self.node(rest, ExprKind::Omitted));
                }
                rest = if pairs_commas && at_line_end(following) { next_code(following) } else { following };
                (ends_line, may_have_item, has_tabbed) = (true, true, !has_tabbed);
            } else if let Some(following) = after(rest, ":") {
                (rest, ends_line, may_have_item) = (following, false, true);
            } else if may_have_item && starts_operand(rest) {
                let separates = self.has(Switch::ScaledArithmetic);
                let (following, item) = with(&self.colon_separates, separates, || self.expression(rest))?;
                arguments.push(item);
                (rest, ends_line, may_have_item, has_tabbed) = (following, true, false, false);
            } else {
                arguments[1] = whole(ends_line.into());
                return Ok((rest, arguments));
            }
        }
    }
}
