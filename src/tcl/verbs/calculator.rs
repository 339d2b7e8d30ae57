//! The verbs that convert whole numbers between bases, and reckon in them.

use bstr::ByteSlice;

use super::{Family, Verb};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;

macro_rules! conversion {
    ($name:literal, $from:ident, $to:ident, $help:literal, $example:literal) => {
        Verb {
            name: $name,
            aliases: &[],
            syntax: "number",
            help: $help,
            examples: &[concat!($name, " ", $example)],
            run: |session, sentence| convert(session, sentence, Base::$from, Base::$to),
        }
    };
}

macro_rules! operation {
    ($name:literal, $base:ident, $help:literal, $work:expr) => {
        Verb {
            name: $name,
            aliases: &[],
            syntax: "number number",
            help: $help,
            examples: &[concat!($name, " 110 11")],
            run: |session, sentence| reckon(session, sentence, Base::$base, $work),
        }
    };
}

pub static FAMILIES: &[Family] = &[Family {
    title: "Calculator",
    verbs: &[
        Verb {
            name: "PRIME",
            aliases: &[],
            syntax: "number",
            help: "Shows the nearest prime numbers below and above a number.",
            examples: &["PRIME 100"],
            run: prime,
        },
        conversion!("DTX", Decimal, Hexadecimal, "Shows a decimal number in hexadecimal.", "254"),
        conversion!("XTD", Hexadecimal, Decimal, "Shows a hexadecimal number in decimal.", "FE"),
        conversion!("DTO", Decimal, Octal, "Shows a decimal number in octal.", "254"),
        conversion!("OTD", Octal, Decimal, "Shows an octal number in decimal.", "376"),
        conversion!("DTB", Decimal, Binary, "Shows a decimal number in binary.", "254"),
        conversion!("BTD", Binary, Decimal, "Shows a binary number in decimal.", "1010"),
        operation!("ADDD", Decimal, "Adds two decimal numbers.", i64::checked_add),
        operation!("ADDX", Hexadecimal, "Adds two hexadecimal numbers.", i64::checked_add),
        operation!("ADDO", Octal, "Adds two octal numbers.", i64::checked_add),
        operation!("ADDB", Binary, "Adds two binary numbers.", i64::checked_add),
        operation!("SUBD", Decimal, "Takes the second decimal number from the first.", i64::checked_sub),
        operation!("SUBX", Hexadecimal, "Takes the second hexadecimal number from the first.", i64::checked_sub),
        operation!("SUBO", Octal, "Takes the second octal number from the first.", i64::checked_sub),
        operation!("SUBB", Binary, "Takes the second binary number from the first.", i64::checked_sub),
        operation!("MULD", Decimal, "Multiplies two decimal numbers.", i64::checked_mul),
        operation!("MULX", Hexadecimal, "Multiplies two hexadecimal numbers.", i64::checked_mul),
        operation!("MULO", Octal, "Multiplies two octal numbers.", i64::checked_mul),
        operation!("MULB", Binary, "Multiplies two binary numbers.", i64::checked_mul),
        operation!("DIVD", Decimal, "Gives the whole quotient of two decimal numbers.", i64::checked_div),
        operation!("DIVX", Hexadecimal, "Gives the whole quotient of two hexadecimal numbers.", i64::checked_div),
        operation!("DIVO", Octal, "Gives the whole quotient of two octal numbers.", i64::checked_div),
        operation!("DIVB", Binary, "Gives the whole quotient of two binary numbers.", i64::checked_div),
    ],
}];

#[derive(Clone, Copy)]
enum Base {
    Binary = 2,
    Octal = 8,
    Decimal = 10,
    Hexadecimal = 16,
}

impl Base {
    /// In the other bases, a negative number is its 64-bit complement.
    fn read(self, arguments: &mut Arguments) -> Result<i64> {
        let text = arguments.required("a number")?;
        let number = match self {
            Base::Decimal => text.to_str_lossy().parse().ok(),
            _ => u64::from_str_radix(&text.to_str_lossy(), self as u32).ok().map(u64::cast_signed),
        };
        number.ok_or_else(|| {
            failure!(Invalid, "\"{}\" is not a whole number of 64 bits in base {}.", visible(text), self as u32)
        })
    }

    fn show(self, number: i64) -> String {
        match self {
            Base::Binary => format!("{number:b}"),
            Base::Octal => format!("{number:o}"),
            Base::Decimal => number.to_string(),
            Base::Hexadecimal => format!("{number:X}"),
        }
    }
}

fn convert(session: &mut Session, sentence: &Sentence, from: Base, to: Base) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let number = from.read(&mut arguments)?;
    arguments.finish()?;
    session.terminal.write_line(to.show(number))
}

fn reckon(session: &mut Session, sentence: &Sentence, base: Base, work: fn(i64, i64) -> Option<i64>) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let (left, right) = (base.read(&mut arguments)?, base.read(&mut arguments)?);
    arguments.finish()?;
    match work(left, right) {
        Some(result) => session.terminal.write_line(base.show(result)),
        None if right == 0 => fail!(Invalid, "A number cannot be divided by zero."),
        None => fail!(Invalid, "The result does not fit in 64 bits."),
    }
}

fn prime(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let number: u64 = whole_number(Arguments::new(sentence)?.required("a number")?, "The number", 0..=1 << 40)?;
    let is_prime = |number: &u64| *number > 1 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor));
    let (lower, higher) = ((0..number).rfind(is_prime), (number + 1..).find(is_prime));
    if is_prime(&number) {
        session.terminal.write_line(format!("{number} is a prime number."))?;
    }
    let found = [("lower", lower), ("higher", higher)].into_iter().filter_map(|(side, prime)| Some((side, prime?)));
    found
        .map(|(side, prime)| format!("Next {side} prime number: {prime}."))
        .try_for_each(|line| session.terminal.write_line(line))
}
