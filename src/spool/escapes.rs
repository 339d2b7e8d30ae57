//! Reads the escape sequences of PCL, ESC/P and ANSI printers, and keeps the settings that they change.

pub const ESCAPE: u8 = 0x1B;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sheet {
    A4,
    Letter,
    Legal,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum SymbolSet {
    #[default]
    Account,
    Pc437,
    Pc850,
}

/// What a job has told its printer so far.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Printer {
    pub is_bold: bool,
    pub is_underlined: bool,
    /// Characters to the inch.
    pitch: Option<f32>,
    is_condensed: bool,
    is_wide: bool,
    pub is_wide_for_line: bool,
    pub is_landscape: Option<bool>,
    pub sheet: Option<Sheet>,
    pub symbols: SymbolSet,
    /// A column to go to, until it is taken.
    pub column: Option<usize>,
}

/// `ESC E` resets a PCL printer and is bold on an Epson, so the whole job decides.
pub fn is_epson(text: &[u8]) -> bool {
    let after = || memchr::memchr_iter(ESCAPE, text).map(|at| &text[at + 1..]);
    let is_pcl =
        |rest: &[u8]| matches!(rest, [b'&', b'a'..=b'z', ..] | [b'(', b's' | b'0'..=b'9', ..] | [b'%', b'-', ..]);
    !after().any(is_pcl) && after().any(|rest| rest.first().is_some_and(|command| b"@F-MPgWx!\x0F".contains(command)))
}

impl Printer {
    /// A character's width, where 1 is ten to the inch.
    pub fn stretch(&self) -> f32 {
        let pitch = (self.pitch.unwrap_or(10.0) * if self.is_condensed { 1.71 } else { 1.0 }).clamp(2.0, 20.0);
        (if self.is_wide || self.is_wide_for_line { 20.0 } else { 10.0 }) / pitch
    }

    /// Obeys the sequence or control code at the start, and gives its length; 0 if it is none of a printer's.
    pub fn obey(&mut self, bytes: &[u8], is_epson: bool) -> usize {
        let length = match bytes {
            [ESCAPE, b'[', rest @ ..] => 2 + self.ansi(rest),
            [ESCAPE, b'%', b'-', ..] if bytes.starts_with(b"\x1B%-12345X") => 9 + job_language(&bytes[9..]),
            // Plotter commands run until PCL is entered again.
            [ESCAPE, b'%', b'0' | b'1', b'B', rest @ ..] => 4 + memchr::memchr(ESCAPE, rest).unwrap_or(rest.len()),
            [ESCAPE, b'E', ..] if !is_epson => {
                *self = Printer::default();
                2
            }
            [ESCAPE, family @ (b'%' | b'&' | b'(' | b')' | b'*'), rest @ ..] if !is_epson => {
                2 + self.pcl(*family, rest)
            }
            [ESCAPE, b']' | ESCAPE | b'\n' | 0x0C, ..] => 0,
            [ESCAPE, command, rest @ ..] => 2 + self.epson(*command, rest),
            // PCL changes fonts with the first two.
            [0x0E | 0x0F, ..] if !is_epson && self.pitch.is_some() => 1,
            [control @ (0 | 0x0E | 0x0F | 0x12 | 0x14), ..] => 1 + self.epson(*control, b""),
            _ => 0,
        };
        length.min(bytes.len())
    }

    fn ansi(&mut self, rest: &[u8]) -> usize {
        let end = rest.iter().position(|byte| !(b' '..b'@').contains(byte)).unwrap_or(rest.len());
        let command = rest.get(end).filter(|command| command.is_ascii_graphic());
        for number in rest[..end].split(|byte| *byte == b';').map(|digits| number(digits) as usize) {
            match (command, number) {
                (Some(b'm'), 0) => (self.is_bold, self.is_underlined) = (false, false),
                (Some(b'm'), 1 | 22) => self.is_bold = number == 1,
                (Some(b'm'), 4 | 24) => self.is_underlined = number == 4,
                (Some(b'G'), _) => self.column = Some(number.saturating_sub(1)),
                _ => {}
            }
        }
        end + usize::from(command.is_some())
    }

    /// A group letter, then values that each end in a letter. A capital ends the sequence.
    fn pcl(&mut self, family: u8, rest: &[u8]) -> usize {
        let group = rest.first().copied().filter(u8::is_ascii_lowercase);
        let mut at = usize::from(group.is_some());
        loop {
            let digits = rest[at..].iter().take_while(|byte| b"+-.0123456789".contains(byte)).count();
            let (value, is_relative) = (number(&rest[at..at + digits]), matches!(rest.get(at), Some(b'+' | b'-')));
            let Some(&letter) = rest.get(at + digits).filter(|letter| (b'@'..=b'~').contains(letter)) else {
                return at + digits;
            };
            at += digits + 1;
            match (family, group.unwrap_or(b' '), letter & !0x20, value as i32) {
                (_, _, b'W', _) | (b'&', b'p', b'X', _) => at = at.saturating_add(value as usize).min(rest.len()),
                (b'(', b's', b'B', weight) => self.is_bold = weight > 0,
                (b'(', b's', b'H', 1..) => self.pitch = Some(value),
                (b'&', b'k', b'H', 1..) => self.pitch = Some(120.0 / value),
                (b'&', b'k', b'S', mode @ (0 | 2 | 4)) => self.pitch = Some([10.0, 16.67, 12.0][mode as usize / 2]),
                (b'&', b'd', command @ (b'D' | b'@'), _) => self.is_underlined = command == b'D',
                (b'&', b'l', b'O', turns) => self.is_landscape = Some(turns % 2 == 1),
                (b'&', b'l', b'A', 2) => self.sheet = Some(Sheet::Letter),
                (b'&', b'l', b'A', 3) => self.sheet = Some(Sheet::Legal),
                (b'&', b'l', b'A', 26) => self.sheet = Some(Sheet::A4),
                (b'&', b'a', b'C', _) if !is_relative => self.column = Some(value as usize),
                (b'(', b' ', b'U', 10) => self.symbols = SymbolSet::Pc437,
                (b'(', b' ', b'U', 12) => self.symbols = SymbolSet::Pc850,
                (b'(', b' ', ..) => self.symbols = SymbolSet::Account,
                _ => {}
            }
            if letter < b'`' {
                return at;
            }
        }
    }

    /// Gives the length of the command's arguments.
    fn epson(&mut self, command: u8, rest: &[u8]) -> usize {
        let byte = |at: usize| usize::from(rest.get(at).copied().unwrap_or(0));
        let (is_on, count) = (byte(0) & 1 == 1, |at: usize| byte(at) + 256 * byte(at + 1));
        match command {
            b'@' => *self = Printer::default(),
            b'E' | b'G' | b'F' | b'H' => self.is_bold = matches!(command, b'E' | b'G'),
            0x0F | 0x12 => self.is_condensed = command == 0x0F,
            0x0E | 0x14 => self.is_wide_for_line = command == 0x0E,
            b'P' => self.pitch = None,
            b'M' => self.pitch = Some(12.0),
            b'g' => self.pitch = Some(15.0),
            b'-' => self.is_underlined = is_on,
            b'W' => self.is_wide = is_on,
            b'!' => {
                let has = |bits: usize| byte(0) & bits != 0;
                (self.pitch, self.is_condensed, self.is_wide) = (has(1).then_some(12.0), has(4), has(32));
                (self.is_bold, self.is_underlined) = (has(8 | 16), has(128));
            }
            _ => {}
        }
        match command {
            b'C' if byte(0) == 0 => 2,
            _ if b"!%+-/3ACIJNQRSUWaijklmpqrstwx\x19 ".contains(&command) => 1,
            b'$' | b'\\' | b'?' | b'c' | b'e' | b'f' => 2,
            b':' | b'X' => 3,
            b'B' | b'D' | b'b' => memchr::memchr(0, rest).map_or(0, |end| end + 1),
            b'K' | b'L' | b'Y' | b'Z' => 2 + count(0),
            b'*' => 3 + count(1) * if byte(0) >= 32 { 3 } else { 1 },
            b'(' => 3 + count(1),
            _ => 0,
        }
    }
}

fn number(digits: &[u8]) -> f32 {
    str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).unwrap_or(0.0)
}

/// The length of the `@PJL` lines at the start.
fn job_language(text: &[u8]) -> usize {
    text.split_inclusive(|byte| *byte == b'\n').take_while(|line| line.starts_with(b"@PJL")).map(<[u8]>::len).sum()
}
