//! The strings that `@(column,row)` and `@(-n)` give. Every terminal is taken to speak ANSI.

use crate::flavor::Flavor;

pub const CLEAR_SCREEN: &str = "\x1B[H\x1B[2J";

/// `@(column)` or `@(column,row)`, counted from 0.
pub fn at(column: usize, row: Option<usize>) -> Vec<u8> {
    let column = column.saturating_add(1);
    row.map_or_else(|| format!("\x1B[{column}G"), |row| format!("\x1B[{};{column}H", row.saturating_add(1))).into()
}

/// `@(code[,argument...])` for a negative code. One that has no meaning on an ANSI terminal gives the empty string.
pub fn code(flavor: Flavor, code: i64, arguments: &[i64]) -> Vec<u8> {
    let number = code.unsigned_abs();
    let own = OWN_CODES.iter().filter(|(flavors, _)| flavors.contains(&flavor)).flat_map(|(_, codes)| *codes);
    let first = arguments.first().copied();
    if let (57..=64, Flavor::D3 | Flavor::Mvbase) = (number, flavor) {
        return format!("\x1B[2;{}m", 30 + DIM_COLORS[number as usize - 57]).into_bytes();
    }
    match own.copied().find(|(theirs, _)| *theirs == number).map_or(number, |(_, ours)| ours) {
        counted @ (9 | 10 | 17 | 18 | 19 | 22 | 33 | 34 | 48 | 49) => {
            let command = COUNTED.iter().find(|(known, _)| *known == counted);
            command.map(|(_, command)| format!("\x1B[{}{command}", first.unwrap_or(1).max(1))).unwrap_or_default()
        }
        35 => attributes(first.unwrap_or(0), &[(1, 7), (2, 4), (4, 7), (8, 5), (16, 2), (32, 1), (64, 8)]),
        37 => color(30, first.unwrap_or(1)),
        38 => color(40, first.unwrap_or(1)),
        41 => first.and_then(|index| LINE_SHAPES.chars().nth(index.try_into().ok()?)).into_iter().collect(),
        50 => match arguments {
            [top, bottom, ..] => format!("\x1B[{};{}r", top.saturating_add(1), bottom.saturating_add(1)),
            _ => String::new(),
        },
        // Reality's video effects: the bits above 128 add up.
        effects @ 128..=191 => attributes(effects as i64, &[(1, 2), (2, 5), (4, 7), (16, 4), (32, 1)]),
        fixed => FIXED.iter().find(|(known, _)| *known == fixed).map_or("", |(_, text)| text).to_owned(),
    }
    .into_bytes()
}

fn attributes(bits: i64, meanings: &[(i64, u8)]) -> String {
    let chosen = meanings.iter().filter(|(bit, _)| bits & bit != 0).map(|(_, attribute)| format!(";{attribute}"));
    format!("\x1B[0{}m", chosen.collect::<String>())
}

fn color(base: i64, number: i64) -> String {
    match number {
        0..=7 | 9 => format!("\x1B[{}m", base + number),
        _ => String::new(),
    }
}

/// D3's codes from -57: white, yellow, magenta, red, cyan, green, blue and black.
const DIM_COLORS: [u8; 8] = [7, 3, 5, 1, 6, 2, 4, 0];

/// The line-drawing set's letter for each shape, in the order that the include record ATFUNCTIONS gives.
const LINE_SHAPES: &str = "nqxlkmjwtuv";

/// UniVerse's codes that take a count, with the letter of each one's control sequence.
const COUNTED: [(u64, char); 10] =
    [(9, 'D'), (10, 'A'), (17, 'L'), (18, 'M'), (19, '@'), (22, 'P'), (33, 'B'), (34, 'C'), (48, 'S'), (49, 'T')];

/// UniVerse's other codes. Protected fields show as half intensity. The codes for a slave printer or for locking the
/// keyboard are left out, since a modern terminal that obeys them seems to hang.
const FIXED: &[(u64, &str)] = &[
    (1, CLEAR_SCREEN),
    (2, "\x1B[H"),
    (3, "\x1B[J"),
    (4, "\x1B[K"),
    (5, "\x1B[5m"),
    (6, "\x1B[25m"),
    (7, "\x1B[2m"),
    (8, "\x1B[22m"),
    (11, "\x1B[2m"),
    (12, "\x1B[22m"),
    (13, "\x1B[7m"),
    (14, "\x1B[27m"),
    (15, "\x1B[4m"),
    (16, "\x1B[24m"),
    (20, "\x1B[4h"),
    (21, "\x1B[4l"),
    (29, "\x1B[?3l"),
    (30, "\x1B[?3h"),
    (31, "\x1B[?25h"),
    (32, "\x1B[?25l"),
    (39, "\x1B(0"),
    (40, "\x1B(B"),
    (51, "\x1B[r"),
    (52, "\x1B[7m"),
    (53, "\x1B[27m"),
    (58, "\x1B[1m"),
    (59, "\x1B[22m"),
    (60, "\x1B[8m"),
    (61, "\x1B[28m"),
    (108, "\x07"),
];

/// A flavor's own number for a code, and UniVerse's number for the same thing (0 for nothing).
type Renumbering = &'static [(u64, u64)];

#[rustfmt::skip]
const OWN_CODES: &[(&[Flavor], Renumbering)] = &[
    (&[Flavor::Cache], &[(31, 32), (32, 31), (50, 10)]),
    (&[Flavor::R83, Flavor::D3, Flavor::Mvbase, Flavor::Power95],
     &[(11, 0), (12, 0), (17, 0), (18, 0), (19, 34), (20, 33)]),
    (&[Flavor::Unidata, Flavor::Udpick], &[(19, 108)]),
    (&[Flavor::Ultimate],
     &[(11, 33), (12, 34), (13, 0), (14, 0), (15, 0), (16, 0), (17, 15), (18, 16), (19, 13), (20, 14), (21, 18),
       (22, 17), (23, 48), (24, 58), (25, 59), (26, 22), (27, 19), (28, 20), (29, 21), (33, 29), (34, 30), (50, 39),
       (51, 40), (52, 5), (53, 6), (54, 13), (55, 14), (58, 15), (59, 16), (66, 11), (67, 12), (80, 29), (82, 30)]),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_follow_the_flavor() {
        assert_eq!(at(10, Some(3)), b"\x1B[4;11H");
        assert_eq!(code(Flavor::Ideal, -9, &[3]), b"\x1B[3D");
        assert_eq!(code(Flavor::Ideal, -19, &[]), b"\x1B[1@");
        assert_eq!(code(Flavor::R83, -19, &[]), b"\x1B[1C");
        assert_eq!(code(Flavor::Ultimate, -19, &[]), code(Flavor::Ideal, -13, &[]));
        assert_eq!(code(Flavor::Reality, -148, &[]), b"\x1B[0;7;4m");
        assert_eq!(code(Flavor::Ideal, i64::MIN, &[i64::MAX]), b"");
    }
}
