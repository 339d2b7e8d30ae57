//! What one type of terminal takes and sends: from the built-in tables, or else from the system's terminfo.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::codes::{Code, Dialect};
use super::terminfo::{CAPABILITIES, tparm};
use super::types::{MODERN, TYPES};

/// Types that speak ANSI, which saves looking them up.
const MODERN_NAMES: [&str; 5] = ["xterm", "screen", "tmux", "linux", "ansi"];

pub struct Model {
    pub dialect: Dialect,
    /// Whether it has colors, the alternate screen and the rest of what xterm has.
    pub is_modern: bool,
    strings: FxHashMap<&'static str, Vec<u8>>,
}

static ANSI: LazyLock<Model> = LazyLock::new(|| {
    let strings = CAPABILITIES.iter().map(|(name, _, string)| (*name, *string)).chain(MODERN.iter().copied());
    Model { is_modern: true, ..Model::new(Dialect::Ansi, strings) }
});

static BUILT_IN: LazyLock<Vec<Model>> =
    LazyLock::new(|| TYPES.iter().map(|row| Model::new(row.dialect, row.tables.concat().into_iter())).collect());

impl Model {
    fn new(dialect: Dialect, strings: impl Iterator<Item = (&'static str, &'static str)>) -> Model {
        Model { dialect, is_modern: false, strings: strings.map(|(name, string)| (name, string.into())).collect() }
    }

    pub fn ansi() -> &'static Model {
        &ANSI
    }

    pub fn built_in(name: &str) -> Option<&'static Model> {
        let stem = name.split('-').next().unwrap_or_default().to_ascii_lowercase();
        TYPES.iter().position(|row| row.names.contains(&stem.as_str())).map(|index| &BUILT_IN[index])
    }

    /// For a terminal that is really there. One that nobody knows is taken to speak ANSI.
    pub fn of_device(name: &str) -> &'static Model {
        Model::built_in(name).or_else(|| Model::from_system(name)).unwrap_or(&ANSI)
    }

    /// `None` also for a type that addresses the cursor in ANSI's way.
    fn from_system(name: &str) -> Option<&'static Model> {
        if name.contains('/') || MODERN_NAMES.iter().any(|modern| name.starts_with(modern)) {
            return None;
        }
        let mut strings: FxHashMap<_, _> =
            term::terminfo::TermInfo::from_name(name).ok()?.strings.into_iter().collect();
        strings.values_mut().for_each(drop_padding);
        let dialect = match strings.get("cup")?.as_slice() {
            [0x1B, b'[', ..] => return None,
            [0x1B, b'=', ..] => Dialect::Wyse60,
            _ => Dialect::Other,
        };
        Some(Box::leak(Box::new(Model { dialect, is_modern: false, strings })))
    }

    /// Empty if the terminal cannot do it.
    pub fn get(&self, name: &str) -> &[u8] {
        self.strings.get(name).map_or(b"", Vec::as_slice)
    }

    pub fn has(&self, name: &str) -> bool {
        self.strings.contains_key(name)
    }

    pub fn filled(&self, name: &str, numbers: &[i64]) -> Vec<u8> {
        let texts: Vec<String> = numbers.iter().map(i64::to_string).collect();
        tparm(self.get(name), &texts.iter().map(String::as_bytes).collect::<Vec<&[u8]>>())
    }

    /// The capability that takes a count, or else the single one as often as a screen could need it.
    pub fn repeated(&self, [counted, single]: [&str; 2], count: i64) -> Vec<u8> {
        if self.has(counted) {
            self.filled(counted, &[count])
        } else {
            self.get(single).repeat(count.clamp(0, 255) as usize)
        }
    }

    /// `@(column)` or `@(column,row)`, counted from 0.
    pub fn at(&self, column: usize, row: Option<usize>) -> Vec<u8> {
        let near = |place: usize, last: usize| place.min(last) as i64;
        match row {
            _ if self.is_modern => super::cursor::at(column, row),
            None if column == 0 => b"\r".to_vec(),
            None => [b"\r".to_vec(), self.repeated(["cuf", "cuf1"], near(column, 255))].concat(),
            Some(_) if self.dialect == Dialect::Ansi => super::cursor::at(column, row),
            Some(row) if column >= 80 && self.has("cupw") => self.filled("cupw", &[near(row, 94), near(column, 255)]),
            Some(row) => self.filled("cup", &[near(row, 94), near(column, 94)]),
        }
    }

    /// Sets exactly these attributes, which are given by ANSI's numbers.
    pub fn attributes(&self, numbers: &[u8]) -> Vec<u8> {
        let bits = |base: u8, meanings: [(u8, u8); 5]| {
            meanings.iter().filter(|(number, _)| numbers.contains(number)).fold(base, |all, (_, bit)| all | bit)
        };
        match self.dialect {
            Dialect::Ansi => {
                format!("\x1B[0{}m", numbers.iter().map(|number| format!(";{number}")).collect::<String>()).into()
            }
            Dialect::Wyse50 | Dialect::Wyse60 => {
                vec![0x1B, b'G', bits(b'0', [(8, 1), (5, 2), (7, 4), (4, 8), (2, 64)])]
            }
            Dialect::Viewpoint if !numbers.is_empty() => {
                vec![0x0E, 0x1B, b'0', bits(b'@', [(2, 1), (5, 2), (8, 4), (7, 16), (4, 32)])]
            }
            _ => {
                let names = [(1, "bold"), (2, "dim"), (4, "smul"), (5, "blink"), (7, "rev"), (8, "invis")];
                let chosen = names.iter().filter(|(number, _)| numbers.contains(number));
                self.get("sgr0").iter().chain(chosen.flat_map(|(_, name)| self.get(name))).copied().collect()
            }
        }
    }

    /// This terminal's way to do what an ANSI sequence asks for; nothing if it has none.
    pub(super) fn spell(&self, code: Code) -> Vec<u8> {
        let repeated = |names: [&str; 2], count: usize| self.repeated(names, count as i64);
        let either = |is_on: bool, on: &str, off: &str| self.get(if is_on { on } else { off }).to_vec();
        match code {
            Code::ClearScreen | Code::ClearLine if !self.has("el") => b"\n".to_vec(),
            Code::ClearScreen => self.get("clear").to_vec(),
            Code::ClearToEnd => self.get("ed").to_vec(),
            Code::ClearLine => self.get("el").to_vec(),
            Code::At(column, row) => self.at(column, Some(row)),
            Code::Column(column) => self.at(column, None),
            Code::Left(count) => repeated(["cub", "cub1"], count),
            Code::Right(count) => repeated(["cuf", "cuf1"], count),
            Code::Up(count) => repeated(["cuu", "cuu1"], count),
            Code::Down(count) => repeated(["cud", "cud1"], count),
            Code::InsertLines(count) => repeated(["il", "il1"], count),
            Code::DeleteLines(count) => repeated(["dl", "dl1"], count),
            Code::InsertCells(count) => repeated(["ich", "ich1"], count),
            Code::DeleteCells(count) => repeated(["dch", "dch1"], count),
            Code::Cursor(is_shown) => either(is_shown, "cnorm", "civis"),
            Code::InsertMode(is_on) => either(is_on, "smir", "rmir"),
            Code::Columns(columns) => either(columns > 80, "cols132", "cols80"),
            Code::PrinterOn => self.get("mc5").to_vec(),
            Code::Rendition(parameters) => match parameters {
                b"7" | b"0;7" => self.get("rev").to_vec(),
                b"4" | b"0;4" => self.get("smul").to_vec(),
                b"2" => self.get("dim").to_vec(),
                b"24" => self.get("rmul").to_vec(),
                b"" | b"0" | b"22" | b"27" => self.get("sgr0").to_vec(),
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }
}

/// Takes out delays such as `$<20>`.
fn drop_padding(string: &mut Vec<u8>) {
    while let Some(start) = memchr::memmem::find(string, b"$<")
        && let Some(length) = memchr::memchr(b'>', &string[start..])
    {
        string.drain(start..=start + length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where we follow the terminals' manuals or AccuTerm; and a VT100's arrows, which terminfo gives after `smkx`.
    const DIFFERENT: [(&str, &str); 3] =
        [("wy50", "prot"), ("viewpoint", "cnorm smul kf2 kf3 kf4 kf5"), ("vt100", "kcuu1 kcud1 kcuf1 kcub1")];

    #[test]
    fn the_tables_agree_with_the_types_that_the_system_has() {
        for name in TYPES.iter().map(|row| row.names[0]) {
            let Ok(mut system) = term::terminfo::TermInfo::from_name(name) else { continue };
            system.strings.values_mut().for_each(drop_padding);
            let excused = DIFFERENT.iter().find(|row| row.0 == name).map_or("", |row| row.1);
            for (capability, ours) in &Model::built_in(name).unwrap().strings {
                let Some(theirs) = system.strings.get(capability) else { continue };
                if *capability == "acsc" {
                    assert!(ours.chunks(2).all(|pair| theirs.chunks(2).any(|known| known == pair)), "{name}");
                } else if !excused.split(' ').any(|known| known == *capability) {
                    assert_eq!(ours, theirs, "{name} {capability}");
                }
            }
        }
    }
}
