//! Expressions and literals.

use bstr::ByteSlice;

use super::Checked;
use super::lexer::Kind;
use super::parser::Parser;
use super::tree::{Expr, Form, Step, TypeName};
use crate::vsi::types::{DECIMAL_DIGITS, Options, QUAD, Real, Type};
use crate::vsi::value::{Operator, Test, Value, wrap};

const NOT: u8 = 5;
const RELATION: u8 = 6;
const SUM: u8 = 7;
const SIGN: u8 = 9;
const POWER: u8 = 10;

/// An operator, and how tightly it binds.
fn operator(spelling: &str) -> Option<(Operator, u8)> {
    Some(match spelling {
        "EQV" => (Operator::Eqv, 1),
        "IMP" => (Operator::Imp, 2),
        "OR" => (Operator::Or, 3),
        "XOR" => (Operator::Xor, 3),
        "AND" => (Operator::And, 4),
        "=" => (Operator::Compare(Test::EQUAL), RELATION),
        "<>" | "><" => (Operator::Compare(Test::UNEQUAL), RELATION),
        "<" => (Operator::Compare(Test::LESS), RELATION),
        ">" => (Operator::Compare(Test::GREATER), RELATION),
        "<=" | "=<" => (Operator::Compare(Test::AT_MOST), RELATION),
        ">=" | "=>" => (Operator::Compare(Test::AT_LEAST), RELATION),
        "==" => (Operator::Alike, RELATION),
        "+" => (Operator::Add, SUM),
        "-" => (Operator::Subtract, SUM),
        "*" => (Operator::Multiply, 8),
        "/" => (Operator::Divide, 8),
        "^" | "**" => (Operator::Power, POWER),
        _ => return None,
    })
}

impl Parser {
    pub(super) fn expression(&mut self) -> Checked<Expr> {
        self.binding(0)
    }

    pub(super) fn optional_expression(&mut self) -> Checked<Expr> {
        Ok(self.unless_at_end(Parser::expression)?.unwrap_or(self.absent()))
    }

    pub(super) fn relation(&mut self) -> Option<Operator> {
        let (found, _) = operator(self.spelling(0)).filter(|(_, strength)| *strength == RELATION)?;
        self.take();
        Some(found)
    }

    /// operand { operator operand }, with operators at least this strong.
    fn binding(&mut self, weakest: u8) -> Checked<Expr> {
        let first = self.operand(weakest)?;
        let mut rest = Vec::new();
        while let Some((found, strength)) = operator(self.spelling(0)).filter(|(_, strength)| *strength >= weakest) {
            self.take();
            rest.push((found, self.binding(strength + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Expr { at: first.at, form: Form::Chain(Box::new(first), rest) } })
    }

    /// sign operand | NOT operand | ( expression ) | literal | path
    fn operand(&mut self, weakest: u8) -> Checked<Expr> {
        let at = self.at();
        let inner = |parser: &mut Parser, strength: u8| parser.nested(|parser| parser.binding(strength)).map(Box::new);
        let form = if self.eat("-") {
            Form::Negate(inner(self, weakest.max(SIGN))?)
        } else if self.eat("+") {
            Form::Copy(inner(self, weakest.max(SIGN))?)
        } else if self.eat("NOT") {
            Form::Not(inner(self, weakest.max(NOT))?)
        } else if self.eat("(") {
            let grouped = inner(self, 0)?;
            self.expect(")")?;
            Form::Copy(grouped)
        } else if self.is_name(0) {
            return self.nested(Parser::path);
        } else {
            let form = match self.peek(0) {
                Kind::Number(digits) => match digits.strip_suffix('%') {
                    Some(whole) => {
                        integer(whole).map(|number| Form::Literal(Value::Integer(number), TypeName::Integer))
                    }
                    None => Some(Form::Number(if digits.ends_with('E') {
                        format!("{digits}0").into()
                    } else {
                        digits.clone()
                    })),
                },
                Kind::Quoted { radix, text, suffix } => literal(*radix, text, *suffix),
                _ => return self.expected("a value"),
            };
            self.take();
            form.ok_or_else(|| at.problem("This is not a number of the type that it states."))?
        };
        Ok(Expr { at, form })
    }

    /// name [ arguments ] { :: name [ arguments ] }
    pub(super) fn path(&mut self) -> Checked<Expr> {
        let at = self.at();
        let mut steps = Vec::new();
        while steps.is_empty() || self.eat("::") {
            steps.push(Step { name: self.name()?, arguments: self.bracketed(Parser::argument)? });
        }
        Ok(Expr { at, form: Form::Path(steps) })
    }

    /// [ expression [ BY mechanism ] ]
    pub(super) fn argument(&mut self) -> Checked<Expr> {
        self.passed(false)
    }

    /// An argument that goes by value if it says so, or says nothing and `by_value` is set.
    pub(super) fn passed(&mut self, by_value: bool) -> Checked<Expr> {
        if matches!(self.spelling(0), "," | ")") {
            return Ok(self.absent());
        }
        // INKEY$ takes WAIT, with a time or alone.
        if self.eat("WAIT") && self.sees(")") {
            return Ok(Expr::integer(self.at(), 0));
        }
        self.eat("#");
        let value = self.expression()?;
        Ok(if self.by_value(by_value)? { Expr { at: value.at, form: Form::Copy(Box::new(value)) } } else { value })
    }

    /// [ BY VALUE | BY REF | BY DESC ]
    pub(super) fn by_value(&mut self, usually: bool) -> Checked<bool> {
        Ok(self
            .after("BY", |parser| parser.one_of(&[("VALUE", true), ("REF", false), ("DESC", false)]))?
            .unwrap_or(usually))
    }
}

fn integer(digits: &str) -> Option<i64> {
    digits
        .parse()
        .ok()
        .or_else(|| digits.parse::<f64>().ok().filter(|number| *number < 1e15).map(|number| number as i64))
}

/// The type that holds just the digits written.
pub fn decimal_type(text: &str) -> Option<Type> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = whole.bytes().filter(u8::is_ascii_digit).count() + fraction.len();
    (digits <= usize::from(DECIMAL_DIGITS))
        .then(|| Type::Decimal { digits: digits.max(1) as u8, scale: fraction.len() as u8 })
}

fn literal(radix: Option<char>, text: &[u8], suffix: Option<char>) -> Option<Form> {
    let string = |bytes: Vec<u8>| Some(Form::Literal(Value::Text(bytes), TypeName::Exactly(Type::Text)));
    let stated = match suffix {
        None if radix.is_none() => return string(text.to_vec()),
        None | Some('L' | 'C') => Type::Integer(4),
        Some('B') => Type::Integer(1),
        Some('W') => Type::Integer(2),
        Some('Q') => QUAD,
        Some('F') => Type::Real(Real::Single),
        Some('D') => Type::Real(Real::Double),
        Some('G') => Type::Real(Real::Gfloat),
        Some('S') => Type::Real(Real::Sfloat),
        Some('T') => Type::Real(Real::Tfloat),
        Some('P') => decimal_type(text.to_str().ok()?)?,
        Some(_) => Type::Real(Real::Xfloat),
    };
    let value = match (radix, stated, text) {
        (None | Some('D'), ..) => Value::parse(text, stated, &Options::default()).ok()?,
        (Some('A'), Type::Integer(bytes), [code]) => Value::Integer(wrap((*code).into(), bytes)),
        (Some(letter @ ('B' | 'O' | 'X')), Type::Integer(bytes), _) => {
            let base = if letter == 'X' {
                16
            } else if letter == 'O' {
                8
            } else {
                2
            };
            let bits = u64::from_str_radix(text.to_str().ok()?, base).ok()?;
            (u128::from(bits) >> (8 * bytes) == 0).then(|| Value::Integer(wrap(bits as i64, bytes)))?
        }
        _ => return None,
    };
    match suffix {
        Some('C') => string(vec![u8::try_from(value.whole()).ok()?]),
        Some(_) => Some(Form::Literal(value, TypeName::Exactly(stated))),
        None => Some(Form::Literal(value, TypeName::Integer)),
    }
}
