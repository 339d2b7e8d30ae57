//! The run-time routines that search folders, match wildcards, and spell numbers and conditions.

use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::library::{NORMAL, Passed, Routine, routine};
use super::status;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::files::{names, opening};
use crate::vsi::help::Topic;
use crate::vsi::machine::Machine;
use crate::vsi::value::Value;

const NO_MORE_FILES: i64 = 0x1_82CA;
const MATCH: i64 = 0x24_8419;
const NO_MATCH: i64 = 0x24_8208;
const DOES_NOT_FIT: i64 = 0x17_8064;
const UNKNOWN_MESSAGE: i64 = 0x621;

pub fn constant(name: &str) -> Option<i64> {
    Some(match name {
        "RMS$_NMF" => NO_MORE_FILES,
        "STR$_MATCH" => MATCH,
        "STR$_NOMATCH" => NO_MATCH,
        "OTS$_OUTCONERR" => DOES_NOT_FIT,
        "SS$_MSGNOTFND" => UNKNOWN_MESSAGE,
        _ => return None,
    })
}

#[rustfmt::skip]
pub static ROUTINES: &[(Topic, Routine)] = &[
    routine("LIB$FIND_FILE", "LIB$FIND_FILE(pattern, result, context [, default])",
        "Gives the path of each file whose name matches, in turn, and then RMS$_NMF. The context starts as 0.",
        find_file),
    routine("LIB$FIND_FILE_END", "LIB$FIND_FILE_END(context)", "Ends a search.", end_search),
    routine("STR$MATCH_WILD", "STR$MATCH_WILD(string, pattern)",
        "STR$_MATCH or STR$_NOMATCH. In the pattern, * is any text and % one character.", match_wild),
    routine("SYS$GETMSG|LIB$SYS_GETMSG", "SYS$GETMSG(condition, length, result)",
        "The text of one of BASIC's conditions, or of the error that BASIC makes of one of RMS's.", get_message),
    routine("OTS$CVT_L_TB", "OTS$CVT_L_TB(number, result [, digits])",
        "A number in binary, at the right of a string whose length stays.", binary),
    routine("OTS$CVT_L_TZ", "OTS$CVT_L_TZ(number, result [, digits])", "The same in hexadecimal.", hexadecimal),
];

/// A search that LIB$FIND_FILE has begun.
pub struct Search {
    pattern: PathBuf,
    /// The next is last.
    left: Vec<PathBuf>,
}

fn matches(text: &[u8], pattern: &[u8]) -> bool {
    // For each length of the text's start, whether the pattern so far matches it.
    let mut reached: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
    for sign in pattern {
        if *sign == b'*' {
            (1..reached.len()).for_each(|at| reached[at] |= reached[at - 1]);
        } else {
            (0..text.len()).rev().for_each(|at| reached[at + 1] = reached[at] && [b'%', text[at]].contains(sign));
            reached[0] = false;
        }
    }
    reached[text.len()]
}

fn match_wild(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(if matches(x.text(0)?, x.text(1)?) { MATCH } else { NO_MATCH })
}

fn find_file(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let (name, default) = (x.name(0)?, if x.has(3) { x.name(3).unwrap_or_default() } else { String::new() });
    let not_found = status::condition(&fault::NO_FILE);
    let Ok(pattern) = opening::path_of(machine.session, &name, &default) else { return Ok(not_found) };
    let (searches, mut context) = (&mut machine.state.searches, x.count(2)?);
    if context == 0 || !searches.contains_key(&context) {
        context = searches.last_key_value().map_or(1, |(last, _)| last + 1);
        x.set(2, Value::Integer(context as i64))?;
    }
    let is_new = searches.get(&context).is_none_or(|search| search.pattern != pattern);
    if is_new {
        let spelling = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
            if name.contains('.') { name } else { name + "." }
        };
        let (wanted, folder) = (spelling(&pattern), pattern.parent().and_then(|folder| folder.read_dir().ok()));
        let is_wanted = |path: &PathBuf| {
            let name = spelling(path);
            let is_shown = !name.starts_with('.') && (names::version(&name).is_none() || wanted.contains(';'));
            is_shown && path.is_file() && matches(name.as_bytes(), wanted.as_bytes())
        };
        let mut left: Vec<_> =
            folder.into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_wanted).collect();
        left.sort_by_cached_key(|path| std::cmp::Reverse(spelling(path)));
        searches.insert(context, Search { pattern, left });
    }
    match searches.get_mut(&context).and_then(|search| search.left.pop()) {
        Some(path) => x.set(1, Value::Text(path.into_os_string().into_vec())),
        None => Ok(if is_new { not_found } else { NO_MORE_FILES }),
    }
}

fn end_search(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.state.searches.remove(&x.count(0)?);
    x.set(0, Value::Integer(0))
}

fn get_message(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let condition = x.count(0)? as i64;
    let known = status::error_behind(condition).map(|number| fault::text(number.into())[1..].to_owned());
    let status = if known.is_some() { NORMAL } else { UNKNOWN_MESSAGE };
    let text = known.unwrap_or_else(|| format!("Message number {condition:08X}"));
    if x.has(1) {
        x.set(1, Value::Integer(text.len() as i64))?;
    }
    x.set(2, Value::Text(text.into())).map(|_| status)
}

fn fill(x: &mut Passed, digits: &str) -> Outcome<i64> {
    let (room, least) = (x.text(1)?.len(), if x.has(2) { x.count(2)? } else { 1 });
    let digits = digits.trim_start_matches('0');
    let Some(blanks) = room.checked_sub(least.max(digits.len())) else {
        return x.set(1, Value::Text(vec![b'*'; room])).map(|_| DOES_NOT_FIT);
    };
    x.set(1, Value::Text((" ".repeat(blanks) + &"0".repeat(room - blanks - digits.len()) + digits).into()))
}

fn binary(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let digits = format!("{:b}", x.get(0, false)?.whole() as u32);
    fill(x, &digits)
}

fn hexadecimal(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let digits = format!("{:X}", x.get(0, false)?.whole() as u32);
    fill(x, &digits)
}
