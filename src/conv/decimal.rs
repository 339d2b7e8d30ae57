//! Scales and rounds a number as a row of decimal digits, so that any length is exact and nothing is allocated.

use smallvec::SmallVec;

pub type Buffer = SmallVec<[u8; 64]>;

/// A number as it was written.
#[derive(Debug, Clone, Copy)]
pub struct Decimal<'a> {
    pub negative: bool,
    pub whole: &'a [u8],
    pub fraction: &'a [u8],
    pub has_point: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Rounding {
    #[default]
    HalfUp,
    Truncate,
}

/// A number with a fixed count of decimals, and at least one digit before them.
pub struct Fixed {
    pub negative: bool,
    digits: Buffer,
    start: usize,
    point: usize,
}

impl<'a> Decimal<'a> {
    pub const ZERO: Decimal<'static> = Decimal { negative: false, whole: b"0", fraction: b"", has_point: false };

    #[inline]
    pub fn parse(text: &'a [u8]) -> Option<Decimal<'a>> {
        let (negative, text) = match text {
            [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
            _ => (false, text),
        };
        let (whole, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let fraction = if rest.is_empty() { rest } else { rest.strip_prefix(b".")? };
        let is_number = whole.len() + fraction.len() > 0 && fraction.iter().all(u8::is_ascii_digit);
        is_number.then_some(Decimal { negative, whole, fraction, has_point: !rest.is_empty() })
    }

    /// The power of ten of the first digit that is not 0.
    pub fn magnitude(&self) -> Option<isize> {
        let first = self.whole.iter().chain(self.fraction).position(|digit| *digit != b'0')?;
        Some(self.whole.len() as isize - 1 - first as isize)
    }

    /// The number times ten to the power of `shift`, with `places` decimals.
    #[inline(always)]
    pub fn fixed(&self, shift: isize, places: usize, rounding: Rounding) -> Fixed {
        let whole_digits = self.whole.len() as isize + shift;
        // One zero in front takes the carry; more stand between the point and a small number.
        let zeros = 1 + (-whole_digits).max(0) as usize;
        let point = (zeros as isize + whole_digits) as usize;
        let mut digits =
            Buffer::from_elem(b'0', (point + places + 1).max(zeros + self.whole.len() + self.fraction.len()));
        let row = &mut digits;
        row[zeros..][..self.whole.len()].copy_from_slice(self.whole);
        row[zeros + self.whole.len()..][..self.fraction.len()].copy_from_slice(self.fraction);
        if rounding == Rounding::HalfUp && row[point + places] >= b'5' {
            for digit in row[..point + places].iter_mut().rev() {
                *digit = if *digit == b'9' { b'0' } else { *digit + 1 };
                if *digit != b'0' {
                    break;
                }
            }
        }
        let first = row[..point + places].iter().position(|digit| *digit != b'0');
        digits.truncate(point + places);
        Fixed {
            negative: self.negative && first.is_some(),
            digits,
            start: first.unwrap_or(point).min(point - 1),
            point,
        }
    }
}

impl Fixed {
    /// Puts zeros in front until so many digits stand before the point.
    pub fn widen(&mut self, whole_digits: usize) {
        let zeros = whole_digits.saturating_sub(self.point - self.start);
        self.digits.insert_many(self.start, std::iter::repeat_n(b'0', zeros));
        self.point += zeros;
    }

    pub fn whole(&self) -> &[u8] {
        &self.digits[self.start..self.point]
    }

    pub fn fraction(&self) -> &[u8] {
        &self.digits[self.point..]
    }

    pub fn is_zero(&self) -> bool {
        self.digits[self.start..].iter().all(|digit| *digit == b'0')
    }

    pub fn drop_trailing_zeros(&mut self) {
        while self.fraction().ends_with(b"0") {
            self.digits.pop();
        }
    }

    pub fn write_plain(&self, out: &mut Vec<u8>) {
        if self.negative {
            out.push(b'-');
        }
        out.extend_from_slice(self.whole());
        if !self.fraction().is_empty() {
            out.push(b'.');
            out.extend_from_slice(self.fraction());
        }
    }
}
