//! Menus. A menu record holds a title, then multivalued choices, their sentences, and their help lines.

use bstr::ByteSlice;

use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::session::Session;
use crate::source;
use crate::terminal::cursor::CLEAR_SCREEN;
use crate::value::display::{visible, width};
use crate::value::{VM, dynamic};

const TITLE: usize = 1;
const CHOICES: usize = 2;
const SENTENCES: usize = 3;
const HELP: usize = 4;

pub fn run(session: &mut Session, file: &[u8], id: &[u8]) -> Result<()> {
    let Some(stored) = session.files().open(Part::Data, file)?.read(id.trim_ascii())? else {
        fail!("The menu \"{}\" is not in {}.", visible(id), visible(file));
    };
    let menu: &[u8] = &source::clean(&stored).0;
    // A choice without a sentence is a subtitle, and has no number.
    let rows = 1..=dynamic::count(dynamic::field(menu, CHOICES), VM);
    let numbered: Vec<usize> = rows.filter(|row| !dynamic::extract(menu, [SENTENCES, *row, 0]).is_empty()).collect();
    let prompt: String = format!("Which would you like? ( 1 - {} ) ?", numbered.len());
    show(session, menu, &numbered)?;
    loop {
        let answer: Vec<u8> = session.input(prompt.as_bytes())?.trim_ascii().to_ascii_uppercase();
        let digits: &[u8] = answer.trim_with(|sign| sign == '?' || sign == ' ');
        let chosen: Option<usize> = digits.to_str().ok().and_then(|digits| digits.parse::<usize>().ok());
        match chosen.and_then(|choice| numbered.get(choice.checked_sub(1)?)) {
            _ if matches!(answer.as_slice(), b"" | b"Q" | b"X" | b"END") => return Ok(()),
            Some(&row) if answer.contains(&b'?') => {
                let help: &[u8] = dynamic::extract(menu, [HELP, row, 0]);
                let sentence: &[u8] = dynamic::extract(menu, [SENTENCES, row, 0]);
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

fn show(session: &mut Session, menu: &[u8], numbered: &[usize]) -> Result<()> {
    let title: &[u8] = dynamic::field(menu, TITLE);
    let mut screen: Vec<u8> = if session.terminal.is_interactive() { CLEAR_SCREEN.into() } else { Vec::new() };
    screen.extend([b"\n     ", title, b"\n     ", &b"-".repeat(width(title)), b"\n\n"].concat());
    for (choice, row) in dynamic::parts(dynamic::field(menu, CHOICES), VM).zip(1..) {
        let number: String = numbered.binary_search(&row).map_or(" ".repeat(5), |at| format!("{:>7}. ", at + 1));
        screen.extend([number.as_bytes(), choice, b"\n"].concat());
    }
    session.terminal.write_line(screen)
}
