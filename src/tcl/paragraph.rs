//! Paragraphs: stored sentences with labels, GO, IF, LOOP and DATA.

use std::cmp::Ordering;

use bstr::ByteSlice;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_till1};
use nom::character::complete::space0;
use nom::combinator::value;
use nom::multi::many0;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::dispatch::is_comment;
use super::sentence::{self, Sentence, Word};
use crate::account::user_name;
use crate::conv::calendar::Moment;
use crate::conv::pattern;
use crate::error::{Result, fail};
use crate::limits::NESTING;
use crate::session::{Outcome, Session};
use crate::terminal::host::ProcState;
use crate::value::display::visible;
use crate::value::{dynamic, number};

struct Line {
    /// Its field in the record.
    number: usize,
    label: Option<Vec<u8>>,
    statement: Vec<u8>,
}

impl Line {
    fn new(number: usize, text: &[u8]) -> Line {
        let sentence = Sentence::new(text);
        match sentence.verb().strip_suffix(b":").filter(|label| !label.starts_with(b"*")) {
            Some(label) => {
                Line { number, label: Some(label.into()), statement: sentence.rest().trim_ascii_start().into() }
            }
            None => Line { number, label: None, statement: sentence.text.into() },
        }
    }

    fn starts_with(&self, keyword: &str) -> bool {
        Sentence::new(&self.statement).verb().eq_ignore_ascii_case(keyword.as_bytes())
    }
}

/// The lines after the first, each with its field number. One that ends in `_` goes on in the next.
pub fn joined_lines(record: &[u8]) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let mut fields = dynamic::fields(record).zip(1..).skip(1);
    std::iter::from_fn(move || {
        let (first, number) = fields.next()?;
        let mut text = first.to_vec();
        while !text.starts_with(b"*")
            && text.trim_ascii_end().ends_with(b"_")
            && let Some((next, _)) = fields.next()
        {
            text.truncate(text.trim_ascii_end().len() - 1);
            text.extend_from_slice(next);
        }
        Some((number, text))
    })
}

struct Paragraph<'a> {
    name: &'a [u8],
    lines: Vec<Line>,
    next: usize,
    /// How the last sentence ended, which is how the paragraph ends.
    outcome: Outcome,
}

pub fn run(session: &mut Session, name: &[u8], record: &[u8]) -> Result<()> {
    let lines: Vec<Line> = joined_lines(record).map(|(number, text)| Line::new(number, &text)).collect();
    let mut paragraph = Paragraph { name, lines, next: 0, outcome: Outcome::Done };
    while let Some(line) = paragraph.lines.get(paragraph.next) {
        let (number, statement) = (line.number, line.statement.clone());
        paragraph.next += 1;
        session.check_break()?;
        session.terminal.step(|| ProcState {
            name: name.into(),
            source: record.into(),
            line: number,
            buffers: vec![],
        })?;
        paragraph.run_statement(session, &statement, number, 0).map_err(|error| error.at(paragraph.place(number)))?;
    }
    paragraph.outcome.into_result()
}

impl Paragraph<'_> {
    fn place(&self, line: usize) -> String {
        format!("Paragraph {}, line {line}", visible(self.name))
    }

    fn run_statement(&mut self, session: &mut Session, text: &[u8], line: usize, nesting: usize) -> Result<()> {
        NESTING.check(nesting)?;
        let statement = Sentence::new(text);
        match statement.verb().to_ascii_uppercase().as_slice() {
            b"DATA" if !self.follows_a_sentence() => {
                let answer = session.expand_prompts(statement.rest())?;
                session.data.push_back(answer);
            }
            // Other DATA belongs to the sentence above it, which has taken it or was skipped.
            b"" | b"LOOP" | b"DATA" => {}
            _ if is_comment(statement.text) || statement.text.starts_with(b"*") && !is_program(&statement) => {
                session.expand_prompts(text)?;
            }
            b"GO" | b"GOTO" => self.go(session.expand_prompts(statement.rest())?.trim_ascii())?,
            b"REPEAT" => self.repeat()?,
            b"IF" => {
                let Some((condition, consequence)) = split_at_then(statement.rest()) else {
                    fail!(Invalid, "IF needs THEN.")
                };
                if holds(session, condition)? {
                    self.run_statement(session, consequence, line, nesting + 1)?;
                }
            }
            b"DISPLAY" => {
                let shown = session.expand_prompts(statement.rest())?;
                session.terminal.write_line(shown)?;
                self.outcome = Outcome::Done;
            }
            _ => self.run_sentence(session, text, line)?,
        }
        Ok(())
    }

    /// Whether a statement stands above the current line, with no label or LOOP between them.
    fn follows_a_sentence(&self) -> bool {
        let is_passive =
            |line: &Line| line.statement.is_empty() || is_comment(&line.statement) || line.starts_with("DATA");
        let nearest = self.lines[..self.next].iter().rev().find(|line| line.label.is_some() || !is_passive(line));
        nearest.is_some_and(|line| !is_passive(line) && !line.starts_with("LOOP"))
    }

    fn run_sentence(&mut self, session: &mut Session, text: &[u8], line: usize) -> Result<()> {
        let text = session.expand_prompts(text)?;
        let mut stacked = Vec::new();
        for line in self.lines[self.next..].iter().take_while(|line| line.label.is_none()) {
            if line.starts_with("DATA") {
                stacked.push(session.expand_prompts(Sentence::new(&line.statement).rest())?);
            } else if !line.statement.is_empty() && !is_comment(&line.statement) {
                break;
            }
        }
        // Input that was stacked for the whole paragraph waits behind the sentence's own.
        let waiting = session.data.len();
        let has_own_data = !stacked.is_empty();
        stacked.into_iter().rev().for_each(|line| session.data.push_front(line));
        self.outcome = session.execute_command(&text)?;
        if has_own_data {
            session.data.drain(..session.data.len().saturating_sub(waiting));
        }
        if self.outcome == Outcome::Failed {
            session.terminal.complain(format!("({})", self.place(line)));
        }
        Ok(())
    }

    fn go(&mut self, label: &[u8]) -> Result<()> {
        let label = label.strip_suffix(b":").unwrap_or(label);
        let has_it = |line: &Line| line.label.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(label));
        match self.lines[self.next..].iter().position(has_it) {
            Some(distance) => self.next += distance,
            None if self.lines.iter().any(has_it) => {
                fail!(
                    Invalid,
                    "The label \"{}\" is above, and GO only jumps forward. Use LOOP and REPEAT.",
                    visible(label)
                )
            }
            None => fail!(NotFound, "There is no label \"{}\".", visible(label)),
        }
        Ok(())
    }

    fn repeat(&mut self) -> Result<()> {
        let mut inner_loops: usize = 0;
        for (at, line) in self.lines[..self.next - 1].iter().enumerate().rev() {
            if line.starts_with("REPEAT") {
                inner_loops += 1;
            } else if line.starts_with("LOOP") && inner_loops > 0 {
                inner_loops -= 1;
            } else if line.starts_with("LOOP") {
                self.next = at;
                return Ok(());
            }
        }
        fail!(Invalid, "REPEAT has no LOOP.")
    }
}

fn is_program(statement: &Sentence) -> bool {
    super::verbs::programs::is_cataloged_globally(statement.verb())
}

/// Finds the word THEN outside quotes and inline prompts.
fn split_at_then(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (mut at, mut open_prompts): (usize, usize) = (0, 0);
    while let Some(rest) = text.get(at..).filter(|rest| !rest.is_empty()) {
        at += match rest {
            [b'<', b'<', ..] => {
                open_prompts += 1;
                2
            }
            [b'>', b'>', ..] if open_prompts > 0 => {
                open_prompts -= 1;
                2
            }
            [quote @ (b'"' | b'\''), after @ ..] if open_prompts == 0 => {
                after.find_byte(*quote).map_or(1, |end| end + 2)
            }
            [b' ' | b'\t', after @ ..]
                if open_prompts == 0 && Sentence::new(after).verb().eq_ignore_ascii_case(b"THEN") =>
            {
                return Some((&text[..at], Sentence::new(after).rest()));
            }
            _ => 1,
        };
    }
    None
}

#[derive(Debug, Clone, Copy)]
enum Operator {
    Holds(fn(Ordering) -> bool),
    Matches,
}

/// operator = "=" | "#" | "<>" | "<=" | ">=" | "<" | ">" | EQ | NE | LE | GE | LT | GT | MATCHES | MATCH | LIKE
fn operator(input: &[u8]) -> IResult<&[u8], Operator> {
    let holds = |test: fn(Ordering) -> bool| Operator::Holds(test);
    alt((
        value(holds(Ordering::is_ne), alt((tag("#"), tag("<>"), tag("><"), tag_no_case("NE ")))),
        value(holds(Ordering::is_le), alt((tag("<="), tag("=<"), tag_no_case("LE ")))),
        value(holds(Ordering::is_ge), alt((tag(">="), tag("=>"), tag_no_case("GE ")))),
        value(holds(Ordering::is_eq), alt((tag("="), tag_no_case("EQ ")))),
        value(holds(Ordering::is_lt), alt((tag("<"), tag_no_case("LT ")))),
        value(holds(Ordering::is_gt), alt((tag(">"), tag_no_case("GT ")))),
        value(Operator::Matches, alt((tag_no_case("MATCHES "), tag_no_case("MATCH "), tag_no_case("LIKE ")))),
    ))
    .parse(input)
}

/// operand = inline-prompt | quoted | bare. It is found before prompts are answered, since an answer may be anything.
fn operand(input: &[u8]) -> IResult<&[u8], Word<'_>> {
    if matches!(input.first(), Some(b'"' | b'\'' | b'\\')) {
        return sentence::word(input);
    }
    let (mut end, mut open_prompts): (usize, usize) = (0, 0);
    while input.starts_with(b"<<") && end < input.len() && (end == 0 || open_prompts > 0) {
        let (opens, closes) = (input[end..].starts_with(b"<<"), input[end..].starts_with(b">>"));
        open_prompts = open_prompts + usize::from(opens) - usize::from(closes);
        end += if opens || closes { 2 } else { 1 };
    }
    if end > 0 {
        return Ok((&input[end..], Word { text: &input[..end], quoted: true }));
    }
    take_till1(|byte: u8| b" \t=#<>".contains(&byte)).map(|text| Word { text, quoted: false }).parse(input)
}

/// condition = comparison { ("AND" | "OR") comparison }, from left to right
fn holds(session: &mut Session, condition: &[u8]) -> Result<bool> {
    let comparison = || (preceded(space0, operand), preceded(space0, operator), preceded(space0, operand));
    let is_and = preceded(space0, alt((value(true, tag_no_case("AND ")), value(false, tag_no_case("OR ")))));
    let Ok(([], (first, others, _))) = (comparison(), many0((is_and, comparison())), space0).parse(condition) else {
        fail!(
            Invalid,
            "IF needs two values with an operator between them, not \"{}\".",
            visible(condition.trim_ascii())
        );
    };
    let mut so_far = true;
    for (is_and, (left, operator, right)) in std::iter::once((true, first)).chain(others) {
        let (left, right) = (value_of(session, left)?, value_of(session, right)?);
        let is_true = match operator {
            Operator::Holds(test) => test(number::compare_strings(&left, &right)),
            Operator::Matches => pattern::matches(&session.conversion_context(), &left, &right),
        };
        so_far = if is_and { so_far && is_true } else { so_far || is_true };
    }
    Ok(so_far)
}

fn value_of(session: &mut Session, word: Word) -> Result<Vec<u8>> {
    let Some(name) = word.text.strip_prefix(b"@").filter(|_| !word.quoted) else {
        return session.expand_prompts(word.text);
    };
    let now = crate::conv::calendar::now;
    let text = match name.to_ascii_uppercase().as_slice() {
        b"SYSTEM.RETURN.CODE" | b"SYSTEM.SET" => session.variables.system_return_code.to_string(),
        b"USER.RETURN.CODE" if session.variables.user_return_code.is_empty() => "0".into(),
        b"USER.RETURN.CODE" => return Ok(session.variables.user_return_code.clone()),
        b"SELECTED" => session.variables.selected.to_string(),
        b"ABORT.CODE" => session.variables.abort_code.to_string(),
        b"DATE" => Moment::now().day.to_string(),
        b"TIME" => Moment::now().second.to_string(),
        b"DAY" => now().day().to_string(),
        b"MONTH" => now().month().to_string(),
        b"YEAR" => (now().year() % 100).to_string(),
        b"LOGNAME" => user_name().into(),
        b"WHO" | b"ACCOUNT" => session.account.name.clone(),
        b"PATH" => session.account.path.display().to_string(),
        b"USERNO" | b"USER.NO" => session.port().to_string(),
        b"TTY" => session.tty(),
        b"TERM.TYPE" => session.terminal.kind.clone(),
        b"LEVEL" => (session.depth - 1).to_string(),
        _ => fail!(Invalid, "IF does not know the variable @{}.", visible(name)),
    };
    Ok(text.into_bytes())
}
