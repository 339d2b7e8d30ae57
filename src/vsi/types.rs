//! The data types, their sizes, and the type that two operands give.

use serde::{Deserialize, Serialize};

use super::fault::Severity;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Real {
    Single,
    Sfloat,
    Double,
    Gfloat,
    Tfloat,
    Xfloat,
}

/// Every floating type holds the sizes between these two.
pub const USUAL_SMALLEST: f64 = f32::MIN_POSITIVE as f64;
pub const USUAL_LARGEST: f64 = VAX_LARGEST;
const VAX_SMALLEST: f64 = 2.938_735_877_055_719e-39;
const VAX_LARGEST: f64 = 1.701_411_834_604_692_3e38;

impl Real {
    /// Rounds to the type's precision. `None` is an overflow, and an underflow gives zero.
    #[inline(always)]
    pub fn fit(self, number: f64) -> Option<f64> {
        let number = self.rounded(number);
        if (USUAL_SMALLEST..=USUAL_LARGEST).contains(&number.abs()) {
            return Some(number);
        }
        let (smallest, largest) = match self {
            Real::Single | Real::Double => (VAX_SMALLEST, VAX_LARGEST),
            Real::Sfloat => (f32::MIN_POSITIVE.into(), f32::MAX.into()),
            Real::Gfloat => (f64::MIN_POSITIVE / 4.0, f64::MAX / 2.0),
            Real::Tfloat | Real::Xfloat => (f64::MIN_POSITIVE, f64::MAX),
        };
        if number.abs() < smallest { Some(0.0) } else { (number.abs() <= largest).then_some(number) }
    }

    #[inline(always)]
    pub fn rounded(self, number: f64) -> f64 {
        if self.is_short() { f64::from(number as f32) } else { number }
    }

    #[inline(always)]
    pub fn is_short(self) -> bool {
        matches!(self, Real::Single | Real::Sfloat)
    }

    /// The significant digits that NUM1$ and PRINT USING show.
    pub fn digits(self) -> usize {
        match self {
            Real::Single | Real::Sfloat => 6,
            Real::Double => 16,
            Real::Gfloat | Real::Tfloat | Real::Xfloat => 15,
        }
    }

    fn with(self, other: Real) -> Real {
        let (low, high) = if (self as u8) < other as u8 { (self, other) } else { (other, self) };
        match (low, high) {
            (Real::Single, Real::Sfloat) | (Real::Sfloat, Real::Double) => Real::Tfloat,
            _ => high,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    /// Of this many bytes.
    Integer(u8),
    Real(Real),
    Decimal {
        digits: u8,
        scale: u8,
    },
    Text,
    /// A string of this length in a MAP, COMMON or RECORD.
    Fixed(u32),
    Rfa,
    Record {
        id: u32,
        size: u32,
    },
    /// An argument that was left out, or the result of a SUB.
    Absent,
}

pub const LONG: Type = Type::Integer(4);
pub const QUAD: Type = Type::Integer(8);
pub const SINGLE: Type = Type::Real(Real::Single);
pub const DOUBLE: Type = Type::Real(Real::Double);
pub const WIDEST_REAL: Type = Type::Real(Real::Tfloat);
pub const DECIMAL_DIGITS: u8 = 31;
/// The length of a fixed string that states none.
pub const USUAL_LENGTH: u32 = 16;

impl Type {
    /// Bytes in a MAP or a record buffer.
    pub fn size(self) -> usize {
        match self {
            Type::Integer(bytes) => bytes.into(),
            Type::Real(Real::Single | Real::Sfloat) => 4,
            Type::Real(Real::Xfloat) => 16,
            Type::Real(_) => 8,
            Type::Decimal { digits, .. } => usize::from(digits) / 2 + 1,
            Type::Text => USUAL_LENGTH as usize,
            Type::Fixed(size) | Type::Record { size, .. } => size as usize,
            Type::Rfa => 6,
            Type::Absent => 0,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Type::Integer(_) | Type::Real(_) | Type::Decimal { .. })
    }

    pub fn is_text(self) -> bool {
        matches!(self, Type::Text | Type::Fixed(_))
    }

    /// Whether a value lives in a number register. All others live in text registers.
    pub fn is_word(self) -> bool {
        matches!(self, Type::Integer(_) | Type::Real(_))
    }

    /// The type of a value read from storage of this type.
    pub fn loaded(self) -> Type {
        if self.is_text() { Type::Text } else { self }
    }

    pub fn accepts(self, other: Type) -> bool {
        match (self, other) {
            (Type::Record { size, .. }, Type::Record { size: other, .. }) => size == other,
            _ => self.is_number() && other.is_number() || self.loaded() == other.loaded(),
        }
    }

    /// The type in which two numbers are added or compared.
    pub fn with(self, other: Type) -> Type {
        match (self, other) {
            (Type::Integer(left), Type::Integer(right)) => Type::Integer(left.max(right)),
            (Type::Real(left), Type::Real(right)) => Type::Real(left.with(right)),
            (Type::Real(real), exact) | (exact, Type::Real(real)) => Type::Real(match (real, exact) {
                (Real::Single | Real::Double, Type::Decimal { digits: 17.., .. }) => Real::Gfloat,
                (Real::Single, QUAD | Type::Decimal { digits: 7.., .. }) => Real::Double,
                (Real::Sfloat, QUAD | Type::Decimal { digits: 7.., .. }) => Real::Tfloat,
                _ => real,
            }),
            _ => {
                let ((left, left_scale), (right, right_scale)) = (self.places(), other.places());
                let whole = left.max(right);
                let scale = left_scale.max(right_scale).min(DECIMAL_DIGITS - whole);
                Type::Decimal { digits: whole + scale, scale }
            }
        }
    }

    /// Digits before and after the point.
    fn places(self) -> (u8, u8) {
        match self {
            Type::Decimal { digits, scale } => (digits - scale, scale),
            Type::Integer(1) => (3, 0),
            Type::Integer(2) => (5, 0),
            LONG => (10, 0),
            _ => (19, 0),
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Type::Integer(_) | Type::Real(_) | Type::Decimal { .. } => "a number",
            Type::Text | Type::Fixed(_) => "a string",
            Type::Rfa => "an RFA",
            Type::Record { .. } => "a record",
            Type::Absent => "nothing",
        }
    }
}

/// What OPTION sets for one program unit.
#[derive(Debug, Clone, Copy)]
pub struct Options {
    pub integer: Type,
    pub real: Type,
    pub decimal: Type,
    pub checks_integers: bool,
    pub checks_decimals: bool,
    pub rounds_decimals: bool,
    pub degrees: bool,
    /// The decimal places that a DOUBLE keeps, or 0 for all.
    pub scale: u8,
    /// The worst of the errors from outside BASIC that a handler gets.
    pub handles: Severity,
}

impl Options {
    pub fn scaled(&self, number: f64) -> f64 {
        let factor = 10_f64.powi(self.scale.into());
        if self.scale == 0 { number } else { (number * factor).round() / factor }
    }
}

impl Default for Options {
    fn default() -> Options {
        Options {
            integer: LONG,
            real: SINGLE,
            decimal: Type::Decimal { digits: 15, scale: 2 },
            checks_integers: true,
            checks_decimals: true,
            rounds_decimals: false,
            degrees: false,
            scale: 0,
            handles: Severity::None,
        }
    }
}
