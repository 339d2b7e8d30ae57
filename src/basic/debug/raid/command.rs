//! Reads a RAID command: `[position] letter [qualifier]`, as in `12B`, `SUB:3:B`, `0x1F G` and `TOTAL/`.

use bstr::ByteSlice;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// A line, or how many times.
    Number(usize),
    Address(usize),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Command<'a> {
    Basic(&'a [u8]),
    Search(&'a [u8]),
    Show(String),
    Change(String, &'a [u8]),
    /// Variables, each perhaps with the value to wait for.
    Watch(Vec<(String, Option<String>)>),
    /// The letters are in upper case.
    Other {
        procedure: Option<String>,
        position: Option<Position>,
        letters: String,
    },
}

impl Command<'_> {
    pub fn parse(typed: &[u8]) -> Command<'_> {
        if let Some(line) = typed.strip_prefix(b";") {
            return Command::Basic(line);
        }
        if let Some(sought) = typed.strip_prefix(b"/") {
            return Command::Search(sought);
        }
        if let Some((name, new)) = typed.split_once_str("!") {
            return Command::Change(name.to_str_lossy().into(), new);
        }
        let text = &typed.trim_ascii().to_str_lossy();
        if let Some(name) = text.strip_suffix('/') {
            return Command::Show(name.trim().into());
        }
        if let Some(watches) = text.split(';').map(watch).collect() {
            return Command::Watch(watches);
        }
        let (procedure, rest): (Option<String>, &str) = match text.split_once(':') {
            Some((name, rest)) if position(name).1.len() == name.len() => (Some(name.trim().into()), rest),
            _ => (None, text),
        };
        let (position, letters) = position(rest.trim());
        Command::Other { procedure, position, letters: letters.trim_matches([' ', ':']).to_ascii_uppercase() }
    }
}

/// watch = variable ["=" value] "M"
fn watch(text: &str) -> Option<(String, Option<String>)> {
    let watched = text.trim().strip_suffix(['M', 'm']).filter(|watched| !watched.is_empty())?.trim_end();
    Some(
        watched
            .split_once('=')
            .map_or((watched.into(), None), |(name, wanted)| (name.trim().into(), Some(wanted.into()))),
    )
}

/// position = digits | "0X" hexadecimal-digits. Gives what follows it too.
fn position(text: &str) -> (Option<Position>, &str) {
    let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) else {
        let length = text.bytes().take_while(u8::is_ascii_digit).count();
        let number = (length > 0).then(|| text[..length].parse::<u32>().unwrap_or(u32::MAX));
        return (number.map(|number| Position::Number(number as usize)), &text[length..]);
    };
    let mut length = digits.bytes().take_while(u8::is_ascii_hexdigit).count();
    // With nothing after the digits, a last B or D is the command.
    length -= usize::from(length == digits.len() && length > 1 && digits.ends_with(['B', 'D', 'b', 'd']));
    match usize::from_str_radix(&digits[..length], 16) {
        Ok(address) => (Some(Position::Address(address)), &digits[length..]),
        Err(_) => (None, text),
    }
}
