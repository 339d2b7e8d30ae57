//! A stack of typed commands, and the dot commands that TCL and ED both have. The newest is number 1.

use std::collections::VecDeque;

use bstr::ByteSlice;

use crate::error::{Result, fail};
use crate::terminal::Terminal;
use crate::value::display::visible;

const DEPTH: usize = 99;
const USUAL_LISTING: usize = 20;

#[derive(Debug, Default)]
pub struct CommandStack {
    newest_first: VecDeque<Vec<u8>>,
}

/// `.` letter [number] rest
#[derive(Debug, Clone, Copy)]
pub struct DotCommand<'a> {
    /// In upper case.
    pub letter: u8,
    pub number: Option<usize>,
    pub rest: &'a [u8],
}

impl<'a> DotCommand<'a> {
    pub fn parse(line: &'a [u8]) -> Option<DotCommand<'a>> {
        let [b'.', letter, rest @ ..] = line else { return None };
        // `.X 3` is `.X3`, but `.A 3` appends a 3.
        let is_numbered =
            b"LXRDU".contains(&letter.to_ascii_uppercase()) && rest.trim_ascii().iter().all(u8::is_ascii_digit);
        let rest = if is_numbered { rest.trim_ascii() } else { rest };
        let (digits, rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let number = (!digits.is_empty()).then(|| digits.to_str_lossy().parse().unwrap_or(usize::MAX));
        Some(DotCommand { letter: letter.to_ascii_uppercase(), number, rest })
    }

    /// The words that follow, for the forms that take a name instead of a number.
    pub fn words(&self) -> Vec<&'a [u8]> {
        self.rest.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect()
    }
}

impl CommandStack {
    pub fn push(&mut self, command: &[u8]) {
        self.newest_first.push_front(command.to_vec());
        self.newest_first.truncate(DEPTH);
    }

    pub fn oldest_first(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.newest_first.iter().rev()
    }

    fn index(&self, number: usize) -> Result<usize> {
        if !(1..=self.newest_first.len()).contains(&number) {
            fail!(NotFound, "There is no command {number} on the stack: it holds {}.", self.newest_first.len());
        }
        Ok(number - 1)
    }

    /// The commands between two numbers, typed in either order, oldest first. Each defaults to the one before it, or 1.
    pub fn range(&self, numbers: &[&[u8]]) -> Result<Vec<Vec<u8>>> {
        let mut ends = Vec::new();
        for text in numbers.iter().flat_map(|word| word.split_str(",")).filter(|text| !text.is_empty()) {
            let Ok(number) = text.to_str_lossy().parse() else {
                fail!(Invalid, "\"{}\" is not a stack number.", visible(text))
            };
            ends.push(self.index(number)?);
        }
        let newest = ends.iter().copied().min().map_or_else(|| self.index(1), Ok)?;
        Ok(self.newest_first.range(newest..=ends.into_iter().max().unwrap_or(newest)).rev().cloned().collect())
    }

    pub fn show(&self, terminal: &mut Terminal, index: usize) -> Result<()> {
        terminal.write_line([format!("{:02} ", index + 1).as_bytes(), &self.newest_first[index]].concat())
    }

    /// Does `.A .C .D .I .L .R .U` or `.X`, and gives the command that `.X` asks to run.
    pub fn apply(&mut self, terminal: &mut Terminal, command: DotCommand) -> Result<Option<Vec<u8>>> {
        let text = command.rest.strip_prefix(b" ").unwrap_or(command.rest);
        let number = command.number.unwrap_or(1);
        match command.letter {
            b'L' => {
                let count = command.number.unwrap_or(USUAL_LISTING).min(self.newest_first.len());
                return (0..count).rev().try_for_each(|index| self.show(terminal, index)).map(|()| None);
            }
            b'I' => {
                let index = number.saturating_sub(1).min(self.newest_first.len());
                self.newest_first.insert(index, text.to_vec());
                return self.show(terminal, index).map(|()| None);
            }
            b'A' | b'C' | b'D' | b'R' | b'U' | b'X' => {}
            letter => fail!(NotFound, "There is no stack command .{}. Type .? for the list.", visible(&[letter])),
        }
        let index = self.index(number)?;
        let mut sentence = self.newest_first[index].clone();
        match command.letter {
            b'A' => sentence.extend_from_slice(text),
            b'C' => sentence = changed(&sentence, text)?,
            b'U' => sentence.make_ascii_uppercase(),
            b'D' => {
                self.newest_first.remove(index);
                return terminal.write_line(format!("History #{number} DELETEd.")).map(|()| None);
            }
            letter => {
                if index > 0 || letter == b'R' {
                    self.push(&sentence);
                }
                self.show(terminal, 0)?;
                return Ok((letter == b'X').then_some(sentence));
            }
        }
        self.newest_first[index] = sentence;
        self.show(terminal, index).map(|()| None)
    }
}

fn changed(sentence: &[u8], change: &[u8]) -> Result<Vec<u8>> {
    let parts: Vec<&[u8]> = change.split(|byte| Some(byte) == change.first()).collect();
    let [_, old, new, options @ ..] = parts.as_slice() else {
        fail!(Invalid, "Type the change as .C/old/new or .C/old/new/G.")
    };
    if !sentence.contains_str(old) {
        fail!(NotFound, "\"{}\" is not in that command.", visible(old));
    }
    let is_global = options.first().is_some_and(|option| option.eq_ignore_ascii_case(b"G")) && !old.is_empty();
    Ok(if is_global { sentence.replace(old, new) } else { sentence.replacen(old, new, 1) })
}
