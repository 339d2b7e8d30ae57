//! Fill masks such as `#3-#4` and `(*10)`: fields that take the data, with literals between them.

use nom::Parser;
use nom::character::complete::{char, one_of};
use nom::combinator::opt;
use nom::sequence::preceded;
use smallvec::SmallVec;

use super::syntax::{WIDEST_FIELD, character, width};
use super::{Context, Units, push_repeated};
use crate::flavor::Switch;

/// The side that the data keeps to. What does not fit is cut from the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

#[derive(Debug, Clone)]
enum Piece {
    /// A width, and a fill unless it is the format's own.
    Field(usize, Option<u8>),
    Literal(Vec<u8>),
}

#[derive(Debug, Clone, Default)]
pub struct Mask {
    pieces: Vec<Piece>,
    /// How much data the fields hold together.
    pub room: usize,
}

impl Mask {
    pub fn blanks(width: usize) -> Mask {
        Mask { pieces: vec![Piece::Field(width, None)], room: width }
    }

    pub fn parse(cx: &Context, text: &[u8]) -> Option<Mask> {
        let mut input = text.strip_prefix(b"(").and_then(|rest| rest.strip_suffix(b")")).unwrap_or(text);
        let mut mask = Mask::default();
        let mut total: usize = 0;
        while !input.is_empty() {
            let counts = cx.has(Switch::CacheConversions);
            let (rest, piece, size) =
                if let Ok((rest, (sign, count))) = (one_of("#*%"), opt(super::syntax::number)).parse(input) {
                    let fill = [('*', b'*'), ('%', b'0')].iter().find(|row| row.0 == sign).map(|row| row.1);
                    (rest, Piece::Field(count.unwrap_or(1), fill), count.unwrap_or(1))
                } else {
                    let (rest, literal) = preceded(opt(char('\\')), character).parse(input).ok()?;
                    let (rest, count) = width(rest).ok().filter(|_| counts).unwrap_or((rest, 1));
                    (rest, Piece::Literal(literal.repeat(count)), count)
                };
            total = Some(total.saturating_add(size)).filter(|total| *total <= WIDEST_FIELD)?;
            mask.push(piece);
            input = rest;
        }
        Some(mask)
    }

    fn push(&mut self, piece: Piece) {
        if let Piece::Field(width, _) = piece {
            self.room += width;
        }
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Field(width, fill)), Piece::Field(more, same)) if *fill == same => *width += more,
            (Some(Piece::Literal(text)), Piece::Literal(more)) => text.extend(more),
            (_, piece) => self.pieces.push(piece),
        }
    }

    pub fn has_field(&self) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Field(..)))
    }

    /// Replaces what `out` holds from `start` on by its masked form.
    pub fn overlay(&self, side: Side, units: Units, blank: &[u8], start: usize, out: &mut Vec<u8>) {
        let data: SmallVec<[u8; 64]> = SmallVec::from_slice(&out[start..]);
        out.truncate(start);
        self.write(side, units, blank, &data, out);
    }

    pub fn write(&self, side: Side, units: Units, blank: &[u8], data: &[u8], out: &mut Vec<u8>) {
        if !self.has_field() {
            out.extend_from_slice(data);
        }
        let mut data = if side == Side::Right { units.last(data, self.room) } else { data };
        let mut lead = if side == Side::Right { self.room.saturating_sub(units.measure(data)) } else { 0 };
        for piece in &self.pieces {
            match piece {
                Piece::Literal(text) => out.extend_from_slice(text),
                Piece::Field(width, fill) => {
                    let fill = if fill.is_some() { fill.as_slice() } else { blank };
                    let before = lead.min(*width);
                    let (shown, rest) = units.split(data, width - before);
                    push_repeated(fill, before, out);
                    out.extend_from_slice(shown);
                    push_repeated(fill, (width - before).saturating_sub(units.measure(shown)), out);
                    (data, lead) = (rest, lead - before);
                }
            }
        }
    }
}
