//! A and F codes. Both become steps for one stack machine, which works value by value on multivalued fields.

mod algebraic;
mod postfix;

use std::cmp::Ordering;

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::char;
use nom::combinator::{opt, value};
use nom::multi::many_m_n;
use nom::sequence::preceded;

use super::calendar::Moment;
use super::syntax::{Parsed, number, parenthesized, word};
use super::{Context, Conversion, Counter, Host, Status, push_integer, unchanged};
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::value::display::visible;
use crate::value::number::{Number, compare_strings, parse as parse_number};
use crate::value::{NULL_BYTE, SM, VM, dynamic};

/// An F code can jump backwards; one that takes more steps than this is taken to be stuck.
const MOST_STEPS: usize = 100_000;
/// The field number that stands for the count of records so far.
pub const COUNT_FIELD: usize = 9998;
/// The field number that stands for the size of the record.
pub const SIZE_FIELD: usize = 9999;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Operator {
    Add,
    Subtract,
    /// Multiplies, then divides by this power of ten.
    Multiply(u8),
    Divide,
    Remainder,
    Concatenate,
    /// True if the comparison comes out as the ordering; or, with `false`, if it does not.
    Compare(Ordering, bool),
    And,
    Or,
    IsNull,
    Substring,
    /// Condition, then, else.
    Choose,
}

#[derive(Debug, Clone)]
enum Step {
    Field {
        number: usize,
        repeats: bool,
    },
    Named(Vec<u8>),
    Constant(Vec<u8>),
    Previous,
    Date,
    Time,
    Counter(Counter),
    Apply(Operator),
    Sum,
    Swap,
    Duplicate,
    Drop,
    Convert(Conversion),
    Label(Vec<u8>),
    /// Jumps to the label if the operator holds for the top of the stack, or always.
    Jump(Option<Operator>, Vec<u8>),
    JumpToTop,
    /// Jumps to the step of that number; with `true`, only if the top of the stack is false.
    Skip(bool, usize),
}

/// The operands that A and F codes spell alike.
fn operand(input: &[u8]) -> Parsed<'_, Step> {
    let special = alt((
        value(Step::Counter(Counter::Items), word("NI")),
        value(Step::Counter(Counter::DetailLines), word("ND")),
        value(Step::Counter(Counter::Value), word("NV")),
        value(Step::Counter(Counter::Subvalue), word("NS")),
        value(Step::Counter(Counter::BreakLevel), word("NB")),
        value(Step::Previous, word("LPV")),
    ));
    let field = (number, many_m_n(0, 2, word("R"))).map(|(number, repeats)| match number {
        COUNT_FIELD => Step::Counter(Counter::Items),
        _ => Step::Field { number, repeats: !repeats.is_empty() },
    });
    alt((field, preceded(opt(char('@')), special), value(Step::Date, word("D")), value(Step::Time, word("T"))))
        .parse(input)
}

/// `(code)`, where several codes stand between `]` signs. A and F codes do not nest.
fn conversion<'a>(cx: &Context, input: &'a [u8]) -> Parsed<'a, Step> {
    let parse = |text: &[u8]| {
        let has_brackets = text.contains(&b'[');
        let codes: Vec<u8> = text.iter().map(|byte| if *byte == b']' && !has_brackets { VM } else { *byte }).collect();
        let nests = |code: &[u8]| matches!(code.first(), Some(b'A' | b'a' | b'F' | b'f'));
        if dynamic::parts(&codes, VM).any(nests) { None } else { Conversion::parse(cx, &codes).map(Step::Convert) }
    };
    parenthesized.map_opt(parse).parse(input)
}

#[derive(Debug, Clone, Default)]
struct Entry {
    bytes: Vec<u8>,
    /// Whether its last value stands in for those that it lacks, as a constant's does.
    repeats: bool,
}

impl Entry {
    fn constant(number: impl itoa::Integer) -> Entry {
        let mut bytes = Vec::new();
        push_integer(number, &mut bytes);
        Entry { bytes, repeats: true }
    }
}

fn integer(text: &[u8]) -> i128 {
    let exact = || std::str::from_utf8(text).ok()?.parse().ok();
    if text.len() > 18 { exact() } else { None }.or_else(|| Some(parse_number(text)?.to_i64().into())).unwrap_or(0)
}

/// Adds up the lowest level that there is, as BASIC's SUM does.
fn sum(field: &[u8]) -> Entry {
    let total =
        |values: &[u8], mark| Entry::constant(dynamic::parts(values, mark).map(integer).fold(0, i128::saturating_add));
    if !field.contains(&SM) {
        return total(field, VM);
    }
    let bytes = dynamic::join(dynamic::parts(field, VM).map(|value| total(value, SM).bytes), VM);
    Entry { repeats: !bytes.contains(&VM), bytes }
}

fn is_true(text: &[u8]) -> bool {
    !text.is_empty() && parse_number(text).is_none_or(|number| number.to_f64() != 0.0)
}

impl Operator {
    fn operands(self) -> usize {
        match self {
            Operator::IsNull => 1,
            Operator::Substring | Operator::Choose => 3,
            _ => 2,
        }
    }

    fn apply(self, cx: &Context, [first, second, third]: [&[u8]; 3], out: &mut Vec<u8>) {
        let count = |text: &[u8]| usize::try_from(integer(text)).unwrap_or(0);
        let result = match self {
            Operator::Add => integer(first).saturating_add(integer(second)),
            Operator::Subtract => integer(first).saturating_sub(integer(second)),
            Operator::Multiply(scale) => integer(first).saturating_mul(integer(second)) / 10_i128.pow(scale.into()),
            Operator::Divide => integer(first).checked_div(integer(second)).unwrap_or(0),
            Operator::Remainder
                if cx.has(Switch::CacheConversions)
                    && is_true(second)
                    && [first, second].iter().any(|operand| operand.contains(&b'.')) =>
            {
                let [dividend, divisor] =
                    [first, second].map(|operand| crate::value::number::parse(operand).map_or(0.0, Number::to_f64));
                return Number::Float(dividend % divisor).write(9, out);
            }
            Operator::Remainder => integer(first).checked_rem(integer(second)).unwrap_or(0),
            Operator::Compare(ordering, wanted) => ((compare_strings(first, second) == ordering) == wanted).into(),
            Operator::And => (is_true(first) && is_true(second)).into(),
            Operator::Or => (is_true(first) || is_true(second)).into(),
            Operator::IsNull => (first == [NULL_BYTE]).into(),
            Operator::Concatenate => return out.extend(first.iter().chain(second)),
            Operator::Choose => return out.extend_from_slice(if is_true(first) { second } else { third }),
            Operator::Substring => {
                let rest = cx.units().split(first, count(second).saturating_sub(1)).1;
                return out.extend_from_slice(cx.units().split(rest, count(third)).0);
            }
        };
        push_integer(result, out);
    }

    /// Applies the operator to the operands' values in step, and within those to their subvalues.
    fn spread(self, cx: &Context, marks: &[u8], operands: [&[u8]; 3], repeats: [bool; 3], out: &mut Vec<u8>) {
        let Some((&mark, lower)) = marks.split_first() else { return self.apply(cx, operands, out) };
        let mut lists = operands.map(|operand| dynamic::parts(operand, mark));
        let mut current: [&[u8]; 3] = [b""; 3];
        for position in 0..operands.iter().map(|operand| dynamic::count(operand, mark)).fold(1, usize::max) {
            for at in 0..3 {
                current[at] = lists[at].next().unwrap_or(if repeats[at] { current[at] } else { b"" });
            }
            out.extend((position > 0).then_some(mark));
            self.spread(cx, lower, current, repeats, out);
        }
    }

    fn run(self, cx: &Context, stack: &mut Vec<Entry>) -> Entry {
        let mut entries = std::array::from_fn(|_| Entry { bytes: Vec::new(), repeats: true });
        for entry in entries[..self.operands()].iter_mut().rev() {
            *entry = stack.pop().unwrap_or_default();
        }
        let repeats = entries.each_ref().map(|entry| entry.repeats);
        let mut bytes = Vec::new();
        self.spread(cx, &[VM, SM], entries.each_ref().map(|entry| &entry.bytes[..]), repeats, &mut bytes);
        Entry { bytes, repeats: repeats == [true; 3] }
    }
}

#[derive(Debug, Clone)]
pub struct Correlative(Vec<Step>);

impl Correlative {
    /// Parses a code that starts with A or F.
    pub fn parse(cx: &Context, code: &[u8]) -> Option<Correlative> {
        match code {
            [b'A' | b'a', rest @ ..] => algebraic::parse(cx, rest),
            [b'F' | b'f', b'S' | b's', b';', rest @ ..] => postfix::parse(cx, rest, false),
            [b'F' | b'f', rest @ ..] => postfix::parse(cx, rest, cx.has(Switch::ReverseCorrelative)),
            _ => None,
        }
        .map(Correlative)
    }

    /// Appends the result, which may have values and subvalues. `previous` is what LPV loads.
    pub fn evaluate(&self, cx: &Context, host: &mut dyn Host, previous: &[u8], out: &mut Vec<u8>) -> Status {
        match self.run(cx, host, previous) {
            Ok(result) => unchanged(&result, out, Status::Converted),
            Err(why) => {
                host.warn(&why);
                unchanged(previous, out, Status::BadCode)
            }
        }
    }

    fn label(&self, name: &[u8]) -> Result<usize, String> {
        let found = self.0.iter().position(|step| matches!(step, Step::Label(label) if label == name));
        found.ok_or_else(|| format!("The F code has no label \"{}\".", visible(name)))
    }

    fn run(&self, cx: &Context, host: &mut dyn Host, previous: &[u8]) -> Result<Vec<u8>, String> {
        let mut stack: Vec<Entry> = Vec::with_capacity(4);
        let (mut next, mut made): (usize, usize) = (0, 0);
        for _ in 0..MOST_STEPS + self.0.len() {
            let Some(step) = self.0.get(next) else { return Ok(stack.pop().unwrap_or_default().bytes) };
            next += 1;
            let mut pop = || stack.pop().unwrap_or_default();
            let entry = match step {
                Step::Field { number, repeats } => Entry { bytes: host.field(*number), repeats: *repeats },
                Step::Named(name) => {
                    let unknown = || format!("The A code names \"{}\", which is not in the dictionary.", visible(name));
                    Entry { bytes: host.named_field(name).ok_or_else(unknown)?, repeats: false }
                }
                Step::Constant(text) => Entry { bytes: text.clone(), repeats: true },
                Step::Previous => Entry { bytes: previous.to_vec(), repeats: false },
                Step::Date => Entry::constant(Moment::now().day),
                Step::Time => Entry::constant(Moment::now().second),
                Step::Counter(counter) => Entry::constant(host.counter(*counter)),
                Step::Apply(operator) => operator.run(cx, &mut stack),
                Step::Sum => sum(&pop().bytes),
                Step::Swap => {
                    let (top, second) = (pop(), pop());
                    stack.push(top);
                    second
                }
                Step::Duplicate => stack.last().cloned().unwrap_or_default(),
                Step::Convert(conversion) => {
                    let (top, mut bytes) = (pop(), Vec::new());
                    conversion.apply_to_field(cx, host, &top.bytes, &mut bytes);
                    Entry { bytes, ..top }
                }
                control => {
                    next = self.next_after(cx, control, &mut stack)?.unwrap_or(next);
                    continue;
                }
            };
            made += entry.bytes.len();
            STRING_BYTES.check(made).map_err(|limit| limit.to_string())?;
            stack.push(entry);
        }
        Err(format!("The F code was stopped after {MOST_STEPS} steps."))
    }

    /// Runs a step that pushes nothing, and gives the step to jump to.
    fn next_after(&self, cx: &Context, step: &Step, stack: &mut Vec<Entry>) -> Result<Option<usize>, String> {
        Ok(match step {
            Step::Drop => stack.pop().and(None),
            Step::Jump(test, label) if test.is_none_or(|test| is_true(&test.run(cx, stack).bytes)) => {
                Some(self.label(label)?)
            }
            Step::JumpToTop => Some(self.label(&stack.pop().unwrap_or_default().bytes)?),
            Step::Skip(tests, target) if !tests || !is_true(&stack.pop().unwrap_or_default().bytes) => Some(*target),
            _ => None,
        })
    }
}
