//! Numbered messages: the records of the account's ERRMSG file, over a few that every account knows.

use bstr::ByteSlice;

use crate::account::files::Part;
use crate::conv::calendar::Moment;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::flavor::Switches;
use crate::session::Session;
use crate::store::File;
use crate::value::{FM, dynamic, number};

pub const FILE_NAME: &[u8] = b"ERRMSG";

/// Each is written as its record, with `|` for a field mark.
const STANDARD: &[(&str, &str)] = &[
    ("3", "E '|A|H' is not a verb."),
    ("10", "E The file's name is missing."),
    ("24", "E The word '|A|H' is unknown."),
    ("40", "E Program '|A|H' has not been compiled."),
    ("90", "E Tape attached, block size |A|H."),
    ("93", "E Attach the tape first."),
    ("94", "E End of file."),
    ("200", "E Give a file name."),
    ("201", "E '|A|H' is not a file name."),
    ("202", "E '|A|H' is not on file."),
    ("203", "E Give an item name."),
    ("221", "H'|A|H' filed."),
    ("222", "H'|A|H' deleted."),
    ("223", "E '|A|H' is on file already."),
    ("241", "E '|A|H' compiled."),
    ("243", "E The list '|A|H' is saved."),
    ("244", "E '|A|H' cataloged."),
    ("401", "E No items are present."),
    ("404", "A|H items selected."),
    ("407", "A|H items counted."),
    ("413", "E A file of that name exists already."),
    ("415", "E '|A|H' is in the master dictionary already, and is not a program. Choose another name, or add FORCE."),
    ("B0", "E The compiler has read all |A|H lines."),
    ("B1", "E The run ends here. |A"),
    ("B10", "E |A|H has not been assigned a value; zero used."),
    ("B11", "E The tape record was truncated to the block size."),
    ("B12", "E The file has not been opened: this is not a file variable."),
    ("B13", "E The conversion code is empty; no conversion done."),
    ("B14", "E A subroutine was entered wrongly. |A"),
    ("B15", "E This code cannot be run: |A|H."),
    ("B16", "E Nonnumeric data \"|A|H\" where a number is required; zero used."),
    ("B17", "E Array subscript |A|H is out of bounds: |A|H has |A|H elements."),
    ("B18", "E An attribute number less than -1 is illegal."),
    ("B19", "E The pattern is illegal: a count needs N, A or X after it, and those need a count."),
    ("B20", "E COL1 or COL2 is used before any FIELD; zero used."),
    ("B21", "E The item has more attributes than the array's |A|H elements; the last one takes the rest."),
    ("B24", "E Attempt to divide by zero; zero used."),
    ("B25", "E The subroutine \"|A|H\" is not cataloged."),
    ("B27", "E RETURN executed with no GOSUB."),
    ("B28", "E The work space is used up. |A"),
    ("B30", "E Array size mismatch: |A|H elements, where |A|H are wanted."),
    ("B31", "E The stack has overflowed. |A"),
    ("B32", "E A page heading may have at most 1,400 characters."),
    ("B33", "E The precision of |A|H differs from its caller's."),
    ("B34", "E A value is of the wrong kind. |A"),
    ("B35", "E CLEARFILE cannot clear a dictionary, and is ignored."),
    ("B41", "E A lock's number is over 47."),
    ("B42", "E There is no room for the variables. |A"),
    ("B100", "E |A|H has |A|H, and was not compiled."),
    // The compiler's messages get the word that they point at, and then an explanation.
    ("B101", "E A block is left open: |X|A"),
    ("B102", "E This cannot be compiled: |X|A"),
    ("B103", "E A jump leads nowhere: |X|A"),
    ("B104", "E Two statements have one label: |X|A"),
    ("B105", "E A DIM is needed: |X|A"),
    ("B106", "E An array stands where one value should: |X|A"),
    ("B107", "E A clause is needed: |X|A"),
    ("B108", "E A FOR is left open: |X|A"),
    ("B109", "E A counter is left out: |X|A"),
    ("B110", "E A clause is left open: |X|A"),
    ("B111", "E A loop has no test: |X|A"),
    ("B112", "E A LOOP is left open: |X|A"),
    ("B113", "E The statement does not end properly: |X|A"),
    ("B114", "E R83 itself had no room for this: |X|A"),
    ("B115", "E An EQUATE comes too late: |X|A"),
    ("B116", "E A COMMON comes too late: |X|A"),
    ("B117", "E An array has no subscripts: |X|A"),
    ("B118", "E An EQUATE stands for nothing: |X|A"),
    ("B119", "E The precision cannot be set: |X|A"),
    ("B120", "E The precision is set already: |X|A"),
    ("B121", "E Only a variable can change: |X|A"),
    ("B122", "E A name is of the wrong kind: |X|A"),
    ("B123", "E An EQUATE cannot be worked out: |X|A"),
    ("B124", "E A subscript cannot be right: |X|A"),
    ("B126", "E The program is too large: |X|A"),
    ("B128", "E An EQUATE's subscript cannot be right: |X|A"),
    ("B154", "E A FOR has no NEXT of its own: |X|A"),
    ("B199", "E The entry for '|A|H' leads to no file of programs. |A"),
    ("B209", "E The file may not be changed. |A"),
    ("B210", "E The file may not be read. |A"),
];

/// Standard items that an account's ERRMSG file may hold, and that have no place for the message's details.
const WITHOUT_DETAILS: [&str; 8] = [
    "E A variable has not been assigned a value; zero used.",
    "E A subroutine's arguments do not match its call.",
    "E Nonnumeric data where a number is required; zero used.",
    "E An array subscript is out of bounds.",
    "E There is not enough work space.",
    "E Array size mismatch.",
    "E The stack has overflowed.",
    "E A file variable is used as a string.",
];

fn standard_record(id: &[u8], switches: Switches) -> Option<Vec<u8>> {
    let lines = match id {
        b"201" if switches.rules().messages.are_named() => "E Unable to open file '|A|H'.",
        _ => STANDARD.iter().find(|(known, _)| known.as_bytes() == id)?.1,
    };
    Some(lines.as_bytes().replace("|", [FM]))
}

/// The ERRMSG file. It is made on first use, with the standard messages in it.
pub fn file(session: &Session) -> Result<File> {
    if let Some(file) = session.files().find(Part::Data, FILE_NAME)? {
        return Ok(file);
    }
    let file = session.files().open_or_create(FILE_NAME)?;
    for id in STANDARD.iter().map(|(id, _)| id.as_bytes()) {
        file.write(id, &standard_record(id, session.account.switches).unwrap_or_default())?;
    }
    Ok(file)
}

fn stored_record(session: &Session, id: &[u8]) -> Result<Option<Vec<u8>>> {
    Ok(session.files().find(Part::Data, FILE_NAME)?.map(|file| file.read(id)).transpose()?.flatten())
}

pub fn text(session: &Session, id: &[u8], values: &[&[u8]], switches: Switches) -> Result<Vec<u8>> {
    Ok(match stored_record(session, id)?.or_else(|| standard_record(id, switches)) {
        Some(record) => format(id, &crate::source::clean(&record).0, values),
        None if switches.rules().messages.are_named() => [b"Errmsg[", id, b"]"]
            .into_iter()
            .chain(values.iter().flat_map(|value| [value, &b"^"[..]]))
            .flatten()
            .copied()
            .collect(),
        None => dynamic::join(std::iter::once(id).chain(values.iter().copied()), b' '),
    })
}

/// One of uvsh's own messages, in the account's words. Trouble with the ERRMSG file must not hide it.
pub fn worded(session: &Session, id: &str, values: &[&str]) -> String {
    let values: Vec<&[u8]> = values.iter().map(|value| value.as_bytes()).collect();
    let (id, switches) = (id.as_bytes(), session.account.switches);
    let own = stored_record(session, id).ok().flatten().map(|record| crate::source::clean(&record).0.into_owned());
    let record = own
        .filter(|record| !WITHOUT_DETAILS.iter().any(|old| old.as_bytes() == record))
        .or_else(|| standard_record(id, switches));
    format(id, &record.unwrap_or_default(), &values).to_str_lossy().into()
}

/// A run-time message in its standard words, without its number.
pub fn plain(number: u16, values: &[&str]) -> String {
    let values: Vec<&[u8]> = values.iter().map(|value| value.as_bytes()).collect();
    let wanted = format!("B{number}");
    let standard = STANDARD.iter().find(|(id, _)| *id == wanted);
    let record = standard.map_or("", |(_, lines)| &lines["E ".len()..]).as_bytes().replace("|", [FM]);
    format(b"", &[b"H", &record[..]].concat(), &values).to_str_lossy().into()
}

/// A compiler's message, in the account's words if it has a number.
pub fn reworded(session: &Session, found: &Diagnostic) -> Diagnostic {
    let Some(number) = found.number else { return found.clone() };
    let message = worded(session, &format!("B{number}"), &[&found.subject().to_str_lossy(), &found.message]);
    Diagnostic { number: None, message, ..found.clone() }
}

/// Each line is a letter: H text, E the id and text, L new lines, S a column, A and R a value, X skip one, D date, T
/// time.
pub fn format(id: &[u8], record: &[u8], values: &[&[u8]]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut values = values.iter().copied();
    for (letter, rest) in dynamic::fields(record).filter_map(<[u8]>::split_first) {
        let size = number::parse(rest.trim_with(|mark| "() ".contains(mark)))
            .map_or(0, |size| size.to_i64().clamp(0, 1000) as usize);
        match letter {
            b'H' => out.extend_from_slice(rest),
            b'E' => out.extend([b"[", id, b"] ", rest.strip_prefix(b" ").unwrap_or(rest)].concat()),
            b'L' => out.extend(b"\n".repeat(size.max(1))),
            b'S' => out.resize(out.len().max(out.rfind_byte(b'\n').map_or(0, |end| end + 1) + size), b' '),
            b'A' | b'R' => {
                let value = values.next().unwrap_or_default();
                let padding = b" ".repeat(size.saturating_sub(value.len()));
                out.extend(if *letter == b'R' { [&padding, value] } else { [value, &padding] }.concat());
            }
            b'X' => _ = values.next(),
            b'D' => out.extend_from_slice(&Moment::now().to_string().as_bytes()[9..]),
            b'T' => out.extend_from_slice(&Moment::now().to_string().as_bytes()[..8]),
            _ => {}
        }
    }
    out
}
