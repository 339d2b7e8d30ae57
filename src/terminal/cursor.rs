//! The strings that `@(column,row)` and `@(-n)` give.
//!
//! The shell's own screens may use the ANSI ones on any terminal, since the device translates them.

use super::Model;
use crate::flavor::Flavor;

pub const CLEAR_SCREEN: &str = "\x1B[H\x1B[2J";

/// ANSI's `@(column)` or `@(column,row)`, counted from 0.
pub fn at(column: usize, row: Option<usize>) -> Vec<u8> {
    let column = column.saturating_add(1);
    row.map_or_else(|| format!("\x1B[{column}G"), |row| format!("\x1B[{};{column}H", row.saturating_add(1))).into()
}

impl Model {
    /// `@(code[,argument...])` for a negative code. One that the terminal lacks gives the empty string.
    pub fn code(&self, flavor: Flavor, code: i64, arguments: &[i64]) -> Vec<u8> {
        let number = code.unsigned_abs();
        let own = OWN_CODES.iter().filter(|(flavors, _)| flavors.contains(&flavor)).flat_map(|(_, codes)| *codes);
        let first = arguments.first().copied();
        if let (57..=64, Flavor::D3 | Flavor::Mvbase) = (number, flavor) {
            let color = format!("\x1B[2;{}m", 30 + DIM_COLORS[number as usize - 57]);
            return if self.is_modern { color.into() } else { Vec::new() };
        }
        let attributes = |bits: i64, meanings: &[(i64, u8)]| {
            self.attributes(&meanings.iter().filter(|(bit, _)| bits & bit != 0).map(|row| row.1).collect::<Vec<u8>>())
        };
        let color = |name: &str| match first.unwrap_or(1) {
            number @ (0..=7 | 9) => self.filled(name, &[number]),
            _ => Vec::new(),
        };
        match own.copied().find(|(theirs, _)| *theirs == number).map_or(number, |(_, ours)| ours) {
            number if let Some((_, names)) = COUNTED.iter().find(|row| row.0 == number) => {
                self.repeated(*names, first.unwrap_or(1).max(1))
            }
            35 => attributes(first.unwrap_or(0), &[(1, 7), (2, 4), (4, 7), (8, 5), (16, 2), (32, 1), (64, 8)]),
            37 => color("setaf"),
            38 => color("setab"),
            41 => first.and_then(|index| self.line_shape(index)).into_iter().collect(),
            50 if arguments.len() > 1 => self.filled("csr", &arguments[..2]),
            // Reality's video effects: the bits above 128 add up.
            effects @ 128..=191 => attributes(effects as i64, &[(1, 2), (2, 5), (4, 7), (16, 4), (32, 1)]),
            // A type from the system's terminfo may end an attribute only by ending them all.
            end @ (6 | 8 | 12 | 59 | 61) if !self.has(capability(end)) && self.has(capability(end - 1)) => {
                self.get("sgr0").to_vec()
            }
            fixed => self.get(capability(fixed)).to_vec(),
        }
    }

    fn line_shape(&self, index: i64) -> Option<u8> {
        let shape = LINE_SHAPES.get(usize::try_from(index).ok()?)?;
        self.get("acsc").chunks_exact(2).find(|pair| pair[0] == *shape).map(|pair| pair[1])
    }
}

fn capability(number: u64) -> &'static str {
    FIXED.iter().find(|(known, _)| *known == number).map_or("", |(_, name)| name)
}

/// D3's codes from -57: white, yellow, magenta, red, cyan, green, blue and black.
const DIM_COLORS: [u8; 8] = [7, 3, 5, 1, 6, 2, 4, 0];

/// A VT's letter for each shape, in the order that the include record ATFUNCTIONS gives.
const LINE_SHAPES: &[u8] = b"nqxlkmjwtuv";

/// UniVerse's codes that take a count, with the capabilities that do it many times and once.
#[rustfmt::skip]
const COUNTED: [(u64, [&str; 2]); 10] = [
    (9, ["cub", "cub1"]), (10, ["cuu", "cuu1"]), (17, ["il", "il1"]), (18, ["dl", "dl1"]), (19, ["ich", "ich1"]),
    (22, ["dch", "dch1"]), (33, ["cud", "cud1"]), (34, ["cuf", "cuf1"]), (48, ["indn", "ind"]), (49, ["rin", "ri"]),
];

/// UniVerse's other codes.
#[rustfmt::skip]
const FIXED: &[(u64, &str)] = &[
    (1, "clear"), (2, "home"), (3, "ed"), (4, "el"), (5, "blink"), (6, "rmblink"), (7, "prot"), (8, "rmprot"),
    (11, "dim"), (12, "rmdim"), (13, "rev"), (14, "rmso"), (15, "smul"), (16, "rmul"), (20, "smir"), (21, "rmir"),
    (23, "mc5"), (24, "mc4"), (25, "mc5"), (26, "mc4"), (29, "cols80"), (30, "cols132"), (31, "cnorm"), (32, "civis"),
    (39, "smacs"), (40, "rmacs"), (46, "smlock"), (47, "rmlock"), (51, "rmcsr"), (52, "smstat"), (53, "rmstat"),
    (54, "tsl"), (55, "fsl"), (56, "rmkx"), (58, "bold"), (59, "rmbold"), (60, "invis"), (61, "rminvis"), (62, "smpm"),
    (63, "rmpm"), (108, "bel"),
];

/// A flavor's own number for a code, and UniVerse's number for the same thing (0 for nothing).
type Renumbering = &'static [(u64, u64)];

#[rustfmt::skip]
const OWN_CODES: &[(&[Flavor], Renumbering)] = &[
    (&[Flavor::Cache], &[(31, 32), (32, 31), (42, 46), (43, 47), (50, 10)]),
    (&[Flavor::R83, Flavor::D3, Flavor::Mvbase, Flavor::Power95], &[(19, 34), (20, 33)]),
    (&[Flavor::R83], &[(11, 23), (12, 24), (17, 62), (18, 63)]),
    (&[Flavor::D3, Flavor::Mvbase, Flavor::Power95], &[(11, 62), (12, 63), (17, 0), (18, 0)]),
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
        let code = |flavor, number, arguments: &[i64]| Model::ansi().code(flavor, number, arguments);
        assert_eq!(at(10, Some(3)), b"\x1B[4;11H");
        assert_eq!(code(Flavor::Ideal, -9, &[3]), b"\x1B[3D");
        assert_eq!(code(Flavor::Ideal, -19, &[]), b"\x1B[1@");
        assert_eq!(code(Flavor::R83, -19, &[]), b"\x1B[1C");
        assert_eq!(code(Flavor::Ultimate, -19, &[]), code(Flavor::Ideal, -13, &[]));
        assert_eq!(code(Flavor::Reality, -148, &[]), b"\x1B[0;7;4m");
        assert_eq!(code(Flavor::Ideal, i64::MIN, &[i64::MAX]), b"");
    }
}
