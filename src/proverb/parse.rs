//! Parses a PROC's lines, and the arguments of each command.

use std::cmp::Ordering;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_till};
use nom::character::complete::{
    char, digit1, i64 as integer, one_of, satisfy, space0, space1, u64 as label, usize as number,
};
use nom::combinator::{eof, fail, not, opt, peek, recognize, rest, success, value};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::commands::{self};
use super::operands::{
    Parsed, converted, elements, extract, extract_operand, index, place, quoted, reference, reference_or_text, text,
    word,
};
use super::syntax::{
    Candidate, Condition, Element, Index, Op, Operand, Proc, Process, Reference, Source, Start, Statement, Step,
    Subject, Surround, Target, Test,
};
use crate::limits::NESTING;
use crate::value::display::visible;
use crate::value::{VM, dynamic};

pub fn parse(source: &[u8]) -> Proc {
    let is_new_style = source.trim_ascii_start().get(2).is_some_and(|letter| letter.eq_ignore_ascii_case(&b'N'));
    let mut proc = Proc { source: source.to_vec(), is_new_style, statements: Vec::new(), labels: Default::default() };
    let mut lines = dynamic::fields(source).zip(1..).skip(1);
    while let Some((whole, line)) = lines.next() {
        let mut command = whole.trim_ascii_start();
        let labelled: Parsed<u64> = terminated(label, (opt(char(':')), space0)).parse(command);
        let before = proc.statements.last().map(|before| &before.op);
        let is_parameters = matches!(before, Some(Op::UserExit(text)) if super::user_exits::takes_next_line(text));
        if let Ok((after, label)) = labelled
            && !is_parameters
        {
            proc.labels.entry(label).or_insert(proc.statements.len());
            command = after;
        }
        let mut op = statement(command);
        let mut last = command;
        while last.trim_ascii_end().ends_with(b",")
            && let Some(list) = element_list(&mut op)
            && let Some((next, _)) = lines.next()
        {
            match terminated(elements, eof).parse(next) {
                Ok((_, more)) => list.extend(more),
                Err(_) => op = Op::Invalid(format!("\"{}\" cannot go on from the line above.", visible(next))),
            }
            last = next;
        }
        proc.statements.push(Statement { line, op });
    }
    proc
}

/// The elements of a T or L command, which may go on in the next line.
fn element_list(op: &mut Op) -> Option<&mut Vec<Element>> {
    match op {
        Op::Terminal(list) | Op::Print(list) | Op::Heading(list) => Some(list),
        Op::If(_, commands) => element_list(commands.last_mut()?),
        _ => None,
    }
}

fn statement(text: &[u8]) -> Op {
    let text = text.trim_ascii_start();
    if text.is_empty() {
        return Op::Nothing;
    }
    let Some((name, command)) = commands::starting(text) else {
        return Op::Invalid(format!("\"{}\" is not a PROC command.", visible(text)));
    };
    match (command.parse)(name, &text[name.len()..]) {
        Ok((after, op)) if after.trim_ascii().is_empty() => op,
        _ => {
            Op::Invalid(format!("\"{}\" does not fit the form {}{}.", visible(text), command.names[0], command.syntax))
        }
    }
}

/// A command that takes nothing, or whose rest is a comment.
pub fn done(op: Op) -> Parsed<'static, Op> {
    Ok((b"", op))
}

/// Text for O, X and Q: a final `+` takes the place of the line end.
pub fn message(text: &[u8]) -> Vec<u8> {
    text.strip_suffix(b"+").map_or_else(|| [text, b"\n"].concat(), <[u8]>::to_vec)
}

/// As `message`, but no text prints nothing.
pub fn farewell(text: &[u8]) -> Vec<u8> {
    if text.trim_ascii().is_empty() { Vec::new() } else { message(text) }
}

pub fn point(input: &[u8]) -> Parsed<'_, Op> {
    let column = delimited(char('('), index, char(')')).map(Op::PointAtColumn);
    preceded(space0, alt((column, index.map(Op::PointAtField), value(Op::PointAtField(Index::Number(1)), eof))))
        .parse(input)
}

pub fn reset_input(input: &[u8]) -> Parsed<'_, Op> {
    let start = alt((
        delimited(char('('), number, char(')')).map(Start::Column),
        number.map(Start::Field),
        success(Start::Pointer),
    ));
    preceded(space0, start).map(Op::ResetInput).parse(input)
}

/// A = "A" [surround] extract
pub fn copy(input: &[u8]) -> Parsed<'_, Op> {
    let (input, sign) =
        opt(satisfy(|sign| sign.is_ascii() && !sign.is_ascii_digit() && sign != '(' && sign != ',')).parse(input)?;
    let surround = match sign {
        None if input.starts_with(b"(") => Surround::Nothing,
        None | Some(' ') => Surround::Blanks,
        Some('\\') => Surround::Nothing,
        Some(sign) => Surround::Byte(sign as u8),
    };
    extract.map(|extract| Op::Copy(extract, surround)).parse(input)
}

pub fn append(input: &[u8]) -> Parsed<'_, Op> {
    match reference_or_text(input.trim_ascii_start()) {
        Operand::Text(_) => done(Op::Append(false, text(input))),
        reference => done(Op::Append(input.starts_with(b" "), reference)),
    }
}

pub fn insert(input: &[u8], keeps_blanks: bool) -> Parsed<'_, Op> {
    match input.trim_ascii_end() {
        b"\\" => done(Op::InsertEmpty(false)),
        b" \\" => done(Op::InsertEmpty(true)),
        _ => done(Op::Insert { text: reference_or_text(input), keeps_blanks }),
    }
}

/// MV = "MV" reference source { "," source }; source = part { "*" part } ["*" [number]] | "*" [number] | "_" | nothing
pub fn move_fields(input: &[u8]) -> Parsed<'_, Op> {
    let part = || alt((quoted, converted, word(b",*")));
    let following =
        || preceded(char('*'), terminated(opt(number), peek((space0, alt((tag(","), eof)))))).map(Source::Following);
    let joined = separated_list1(terminated(char('*'), not(digit1)), part()).map(Source::Joined);
    let source = alt((
        value(vec![Source::Truncate], char('_')),
        following().map(|source| vec![source]),
        (joined, opt(following())).map(|(first, more)| std::iter::once(first).chain(more).collect()),
        success(vec![Source::Skip]),
    ));
    let sources = separated_list1(char(','), delimited(space0, source, space0));
    (preceded(space0, reference), preceded(space1, sources))
        .map(|(to, sources)| Op::Move(to, sources.concat()))
        .parse(input)
}

/// MVA and MVD.
pub fn move_value(input: &[u8], op: fn(Reference, Operand) -> Op) -> Parsed<'_, Op> {
    let source =
        alt((terminated(quoted, (space0, eof)), rest.map(|rest: &[u8]| reference_or_text(rest.trim_ascii_end()))));
    (preceded(space0, reference), preceded(space1, source)).map(|(to, source)| op(to, source)).parse(input)
}

pub fn add(input: &[u8], sign: i64) -> Parsed<'_, Op> {
    preceded(space0, integer).map(|amount| Op::Add(amount.saturating_mul(sign))).parse(input)
}

/// step = ["C"] number | reference | operator | "?P" | "?" reference
pub fn calculate(input: &[u8]) -> Parsed<'_, Op> {
    let step = alt((
        preceded(opt(tag_no_case("C")), recognize(integer)).map(|digits| Step::Push(text(digits))),
        reference.map(|reference| Step::Push(Operand::Reference(reference))),
        value(Step::Store(None), tag_no_case("?P")),
        preceded(char('?'), reference).map(|reference| Step::Store(Some(reference))),
        one_of("+-*/Rr{_").map(|sign| Step::Operator(sign.to_ascii_uppercase() as u8)),
    ));
    terminated(separated_list1(char(';'), delimited(space0, step, space0)), opt(char(';')))
        .map(Op::Calculate)
        .parse(input)
}

/// IP and IN = name [sign] [reference]
pub fn prompt<'a>(name: &str, input: &'a [u8]) -> Parsed<'a, Op> {
    let (is_secondary, keeps_blanks) = (!name.contains('P'), name.contains('B'));
    let signed = (opt(satisfy(|sign| sign.is_ascii())), preceded(space0, opt(reference)));
    alt(((success(None), terminated(reference, (space0, eof)).map(Some)), signed))
        .map(|(sign, into)| Op::Prompt { sign: sign.map(|sign: char| sign as u8), into, is_secondary, keeps_blanks })
        .parse(input)
}

pub fn read_tape(input: &[u8]) -> Parsed<'_, Op> {
    let flag = |letter: &'static str| opt(preceded(space0, tag_no_case(letter))).map(|found| found.is_some());
    (flag("C"), flag("A"), preceded(space0, opt(number)))
        .map(|(from_ebcdic, flips_high_bit, unit)| Op::ReadTape {
            from_ebcdic,
            flips_high_bit,
            unit: unit.unwrap_or(0),
        })
        .parse(input)
}

pub fn display(input: &[u8]) -> Parsed<'_, Op> {
    (preceded(space0, opt(index)), opt(preceded(char(','), number)), preceded(space0, opt(char('+'))))
        .map(|(field, length, plus)| Op::Display { field, length, ends_line: plus.is_none() })
        .parse(input)
}

pub fn print(input: &[u8]) -> Parsed<'_, Op> {
    alt((preceded((space0, tag_no_case("HDR")), elements).map(Op::Heading), elements.map(Op::Print))).parse(input)
}

/// label = number | reference | A-command
pub fn label_operand(input: &[u8]) -> Parsed<'_, Operand> {
    preceded(space0, alt((digit1.map(text), reference.map(Operand::Reference), extract_operand))).parse(input)
}

/// What follows the label is a comment.
pub fn go(input: &[u8]) -> Parsed<'_, Op> {
    let mark = alt((value(Target::NextMark, one_of("Ff")), value(Target::LastMark, one_of("Bb"))));
    terminated(alt((label_operand.map(Target::Label), preceded(space0, mark))), rest).map(Op::Go).parse(input)
}

pub fn skip_count(input: &[u8], op: fn(usize) -> Op) -> Parsed<'_, Op> {
    delimited(space0, opt(number), rest).map(|count| op(count.unwrap_or(1).max(1))).parse(input)
}

pub fn link(input: &[u8], returns: bool) -> Parsed<'_, Op> {
    let closing: &[u8] = if returns { b"]" } else { b")" };
    (terminated(place(closing), tag(closing)), opt(label_operand))
        .map(|(place, label)| Op::Link { place, label, returns })
        .parse(input)
}

pub fn process<'a>(name: &str, input: &'a [u8]) -> Parsed<'a, Op> {
    let letters: Vec<u8> = [&name.as_bytes()[1..], input].concat().to_ascii_uppercase();
    let options = (many0(one_of("PHXW ")), opt(preceded((char('L'), space0), number)), many0(one_of("PHXW ")), eof);
    let parsed: Parsed<_> = { options }.parse(&letters);
    let Ok((_, (_, lock, ..))) = parsed else { return fail().parse(input) };
    let has = |letter: u8| letters.contains(&letter);
    done(Op::Process(Process { shows: has(b'P'), hushes: has(b'H'), exits: has(b'X'), waits: has(b'W'), lock }))
}

pub fn buffer_number(input: &[u8]) -> Parsed<'_, Index> {
    preceded(space0, index).parse(input)
}

pub fn record_id(input: &[u8]) -> Parsed<'_, Option<Operand>> {
    opt(preceded(space1, word(b""))).parse(input)
}

pub fn read_fast(input: &[u8], locks: bool) -> Parsed<'_, Op> {
    let bracketed = delimited((space0, char('(')), place(b")"), char(')'));
    alt((bracketed, place(b""))).map(|place| Op::ReadFast { place, locks }).parse(input)
}

/// IF = "IF" ["N"] (subject test | ["#"] subject) command { value-mark command }
pub fn conditional(input: &[u8], is_numeric: bool) -> Parsed<'_, Op> {
    // Each IF inside another is a level of recursion.
    if NESTING.check(input.windows(2).filter(|pair| pair.eq_ignore_ascii_case(b"IF")).count()).is_err() {
        return done(Op::Invalid(NESTING.to_string()));
    }
    // Text may be compared too, but "IF # #1" and "IF #A" test for absence.
    let literal = preceded(not(char('#')), word(b"=")).map(Subject::Value);
    let compared = (alt((subject, literal)), preceded(space0, comparison));
    let absent = preceded((char('#'), space0), subject).map(|subject| (subject, Test::Exists(false)));
    let present = subject.map(|subject| (subject, Test::Exists(true)));
    let (commands, (subject, test)) = delimited(space0, alt((compared, absent, present)), space1).parse(input)?;
    let is_plain = |list: &[Candidate]| matches!(list, [Candidate::Pattern(_) | Candidate::Value(Operand::Text(_))]);
    let has_choices = matches!(&test, Test::Among(true, list) if !is_plain(list));
    let is_nested = commands.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(b"IF"));
    let mut ops = Vec::new();
    for command in commands.split(|byte| *byte == VM && has_choices && !is_nested) {
        // A label alone is a jump of the same kind as the one before it.
        ops.push(match (terminated(digit1, (space0, eof)).parse(command) as Parsed<&[u8]>, ops.last()) {
            (Ok((_, label)), Some(Op::Gosub(_))) => Op::Gosub(text(label)),
            (Ok((_, label)), _) => Op::Go(Target::Label(text(label))),
            (Err(_), _) => statement(command),
        });
    }
    done(Op::If(Condition { subject, test, is_numeric }, ops))
}

/// subject = A-command | reference | "E" | "S" [number]
fn subject(input: &[u8]) -> Parsed<'_, Subject> {
    let end = || peek(alt((space1, recognize(one_of("=#<>")))));
    alt((
        alt((extract_operand, converted)).map(Subject::Value),
        value(Subject::Error, (tag_no_case("E"), end())),
        delimited(tag_no_case("S"), opt(number), end()).map(|list| Subject::List(list.unwrap_or(0))),
    ))
    .parse(input)
}

/// test = ("=" | "#") candidate { value-mark candidate } | ("<" | ">" | "[" | "]") word
fn comparison(input: &[u8]) -> Parsed<'_, Test> {
    let pattern = delimited(char('('), take_till(|byte| byte == b')'), char(')'))
        .map(|pattern: &[u8]| Candidate::Pattern(pattern.to_vec()));
    let candidates = separated_list1(tag(&[VM][..]), alt((pattern, word(b"").map(Candidate::Value))));
    let among = (one_of("=#"), delimited(space0, candidates, opt(tag(&[VM][..]))));
    let holds = |test: fn(Ordering) -> bool| test;
    // Without its blank, a bracket starts a call.
    let order = alt((
        value(holds(Ordering::is_le), alt((tag("[ "), tag("<=")))),
        value(holds(Ordering::is_ge), alt((tag("]"), tag(">=")))),
        value(holds(Ordering::is_lt), tag("<")),
        value(holds(Ordering::is_gt), tag(">")),
    ));
    alt((
        among.map(|(sign, candidates)| Test::Among(sign == '=', candidates)),
        (order, preceded(space0, word(b""))).map(|(holds, limit)| Test::Order(holds, limit)),
    ))
    .parse(input)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn any_line_is_one_statement(
            line in r#"(IF |MV |T |L |A|F;|IP|FB|P|GO |[(\[])[-+%#&!.,*:;=<()\]"'_ AES019]{0,16}"#
        ) {
            prop_assert_eq!(parse(&[b"PQN\xFE", line.as_bytes()].concat()).statements.len(), 1);
        }
    }

    #[test]
    fn nesting_past_the_limit_is_an_invalid_line() {
        for line in ["IF A ".repeat(5000) + "X", format!("MV {}1 1", "%".repeat(5000))] {
            assert!(matches!(statement(line.as_bytes()), Op::Invalid(_)));
        }
    }
}
