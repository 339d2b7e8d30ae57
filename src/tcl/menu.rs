//! Menus. A menu record holds a title, then multivalued choices, their sentences, and their help lines; then a
//! prompt of its own. A choice that starts with `@(column,row)` is shown there.

use bstr::ByteSlice;

use super::arguments::whole_number;
use crate::account::files::Part;
use crate::account::voc::Kind;
use crate::ed::record::OpenRecord;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::source;
use crate::terminal::cursor::{self, CLEAR_SCREEN};
use crate::value::display::{visible, width};
use crate::value::{FM, VM, dynamic};

const TITLE: usize = 1;
const CHOICES: usize = 2;
const SENTENCES: usize = 3;
const HELP: usize = 4;
const PROMPT: usize = 5;

pub fn run(session: &mut Session, file: &[u8], id: &[u8]) -> Result<()> {
    let Some(stored) = session.files().open(Part::Data, file)?.read(id.trim_ascii())? else {
        fail!(NotFound, "The menu \"{}\" is not in {}.", visible(id), visible(file));
    };
    let menu = &source::clean(&stored).0;
    // A choice without a sentence is a subtitle, and has no number.
    let rows = 1..=dynamic::count(dynamic::field(menu, CHOICES), VM);
    let numbered: Vec<usize> = rows.filter(|row| !dynamic::extract(menu, [SENTENCES, *row, 0]).is_empty()).collect();
    let prompt = match dynamic::field(menu, PROMPT) {
        b"" => format!("Which would you like? ( 1 - {} ) ?", numbered.len()).into_bytes(),
        own => placed(own).map_or(own.to_vec(), |(place, text)| [&place[..], text].concat()),
    };
    show(session, menu, &numbered)?;
    loop {
        let answer = session.input(&prompt)?.trim_ascii().to_ascii_uppercase();
        let digits = answer.trim_with(|sign| sign == '?' || sign == ' ');
        let chosen = digits.to_str().ok().and_then(|digits| digits.parse::<usize>().ok());
        match chosen.and_then(|choice| numbered.get(choice.checked_sub(1)?)) {
            _ if matches!(answer.as_slice(), b"" | b"Q" | b"X" | b"END") => return Ok(()),
            Some(&row) if answer.contains(&b'?') => {
                let help = dynamic::extract(menu, [HELP, row, 0]);
                let sentence = dynamic::extract(menu, [SENTENCES, row, 0]);
                session.terminal.write_line(if help.is_empty() { sentence } else { help })?;
            }
            Some(&row) => {
                session.clear_prompts();
                session.terminal.end_command();
                session.execute_command(dynamic::extract(menu, [SENTENCES, row, 0]))?;
                if session.terminal.is_interactive() && session.data.is_empty() {
                    session.terminal.finish_line()?;
                    session.terminal.write(b"Press any key to return to the menu...")?;
                    session.terminal.read_key(None)?;
                }
                show(session, menu, &numbered)?;
            }
            None => session.terminal.write_line("Type a number, a number and ? for its help, or nothing to leave.")?,
        }
    }
}

/// The code that moves the cursor to a text's `@(column,row)`, and the rest of the text.
fn placed(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (place, rest) = text.trim_ascii_start().strip_prefix(b"@(")?.split_once_str(")")?;
    let (column, row) = place.to_str().ok()?.split_once(',')?;
    let code = cursor::at(column.trim().parse().ok()?, Some(row.trim().parse().ok()?));
    Some((code, rest.trim_ascii_start().strip_prefix(b":").unwrap_or(rest).trim_ascii_start()))
}

fn show(session: &mut Session, menu: &[u8], numbered: &[usize]) -> Result<()> {
    let title = dynamic::field(menu, TITLE);
    let mut screen = if session.terminal.is_interactive() { CLEAR_SCREEN.into() } else { Vec::new() };
    screen.extend([b"\n     ", title, b"\n     ", &b"-".repeat(width(title)), b"\n\n"].concat());
    for (choice, row) in dynamic::parts(dynamic::field(menu, CHOICES), VM).zip(1..) {
        let number = numbered.binary_search(&row).map_or(" ".repeat(5), |at| format!("{:>7}. ", at + 1));
        screen.extend(match placed(choice) {
            Some((place, text)) if session.terminal.is_interactive() => {
                [&place[..], number.trim_start().as_bytes(), text, b"\n"].concat()
            }
            found => [number.as_bytes(), found.map_or(choice, |(_, text)| text), b"\n"].concat(),
        });
    }
    session.terminal.write_line(screen)
}

/// MENUS: makes a menu in VOCLIB, or changes the one that a VOC entry names.
pub fn maintain(session: &mut Session) -> Result<()> {
    let name = session.input(b"Name of the menu =")?;
    if name.is_empty() {
        return Ok(());
    }
    let known = session.files().entry(&name)?;
    let entry = known.clone().unwrap_or_else(|| dynamic::join([&b"M"[..], b"VOCLIB", &name], FM));
    if Kind::of(&entry) != Kind::Menu {
        fail!(Invalid, "\"{}\" is in your VOC, and is not a menu.", visible(&name));
    }
    let mut record = OpenRecord::open(session, dynamic::field(&entry, 2), dynamic::field(&entry, 3).trim_ascii())?;
    if let Some(holder) = &record.locked_by {
        fail!(Locked, "The menu \"{}\" is locked by {holder}.", visible(&name));
    } else if known.is_none() && !record.is_new() {
        fail!(Exists, "VOCLIB holds another \"{}\". Choose a different name.", visible(&name));
    }
    let mut menu = record.lines();
    if record.is_new() {
        ask(session, &mut menu, "Title", [TITLE, 0, 0])?;
        add_choices(session, &mut menu)?;
    } else if !change(session, &mut menu)? {
        return Ok(());
    }
    record.save(&menu)?;
    if known.is_none() {
        session.voc.write(&name, &entry)?;
    }
    session.terminal.write_line(format!("Type {} to use the menu.", visible(&name)))
}

/// An empty answer keeps the text and `\` empties it. Says whether there is any now.
fn ask(session: &mut Session, menu: &mut Vec<u8>, label: &str, place: [usize; 3]) -> Result<bool> {
    let old = visible(dynamic::extract(menu, place));
    let prompt = if old.is_empty() { format!("{label} =") } else { format!("{label} ({old}) =") };
    match session.input(prompt.as_bytes())?.as_slice() {
        b"" => {}
        typed => dynamic::replace(menu, place, if typed == b"\\" { b"" } else { typed })?,
    }
    Ok(!dynamic::extract(menu, place).is_empty())
}

fn ask_choice(session: &mut Session, menu: &mut Vec<u8>, row: usize) -> Result<bool> {
    let has_text = ask(session, menu, &format!("Choice {row}"), [CHOICES, row, 0])?;
    if has_text {
        ask(session, menu, "  Sentence", [SENTENCES, row, 0])?;
        ask(session, menu, "  Help", [HELP, row, 0])?;
    }
    Ok(has_text)
}

fn choice_count(menu: &[u8]) -> usize {
    dynamic::count(dynamic::field(menu, CHOICES), VM)
}

fn add_choices(session: &mut Session, menu: &mut Vec<u8>) -> Result<()> {
    let mut row = choice_count(menu) + 1;
    while ask_choice(session, menu, row)? {
        row += 1;
    }
    Ok(())
}

/// Says whether the menu is to be filed.
fn change(session: &mut Session, menu: &mut Vec<u8>) -> Result<bool> {
    loop {
        session.terminal.write_line([b"\n", dynamic::field(menu, TITLE)].concat())?;
        for row in 1..=choice_count(menu) {
            let [choice, sentence] = [CHOICES, SENTENCES].map(|at| visible(dynamic::extract(menu, [at, row, 0])));
            session.terminal.write_line(format!("{row:>3} {choice:<34} {sentence}").trim_end())?;
        }
        let typed = session.input(b"Change which (n, Dn deletes, A adds, T title, Q quits; Enter files) =")?;
        let typed: &[u8] = &typed.trim_ascii().to_ascii_uppercase();
        let digits = typed.strip_prefix(b"D").unwrap_or(typed);
        match (typed, whole_number::<usize>(digits, "The choice", 1..=choice_count(menu) as u64)) {
            (b"" | b"Q", _) => return Ok(typed.is_empty()),
            (b"T", _) => drop(ask(session, menu, "Title", [TITLE, 0, 0])?),
            (b"A", _) => add_choices(session, menu)?,
            ([b'D', ..], Ok(row)) => (CHOICES..=HELP).for_each(|field| dynamic::remove_value(menu, field, row)),
            (_, Ok(row)) => drop(ask_choice(session, menu, row)?),
            (_, Err(error)) => session.terminal.write_line(error.to_string())?,
        }
    }
}
