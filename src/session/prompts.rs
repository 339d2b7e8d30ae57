//! Inline prompts: `<<control,...,text,check>>` is replaced by an answer, which is remembered under its text.

use bstr::ByteSlice;

use super::Session;
use crate::account::files::Part;
use crate::conv::{Status, pattern};
use crate::error::{Error, Result, Unwind, fail};
use crate::limits::NESTING;
use crate::terminal::{Field, cursor};
use crate::value::display::visible;
use crate::value::dynamic;

#[derive(Debug, Clone, Copy)]
enum Control<'a> {
    /// `A`
    Always,
    /// `P`, which changes nothing: every answer is shared until the command ends.
    Keep,
    /// `Cn`, `In` and `Sn`
    Word { letter: u8, number: usize },
    /// `F(file,id,field,value,subvalue)`
    Record(&'a [u8]),
    /// `R` and `R(separator)`
    Repeat(&'a [u8]),
    /// `@(...)`
    Screen(&'a [u8]),
}

impl<'a> Control<'a> {
    fn parse(text: &'a [u8]) -> Option<Control<'a>> {
        let (letter, rest) = text.trim_ascii().split_first()?;
        let bracketed = rest.trim_ascii().strip_prefix(b"(").and_then(|rest| rest.strip_suffix(b")"));
        match (letter.to_ascii_uppercase(), rest) {
            (b'A', []) => Some(Control::Always),
            (b'P', []) => Some(Control::Keep),
            (b'R', []) => Some(Control::Repeat(b" ")),
            (b'R', _) => bracketed.map(Control::Repeat),
            (b'F', _) => bracketed.map(Control::Record),
            (b'@', _) => bracketed.map(Control::Screen),
            (letter @ (b'C' | b'I' | b'S'), _) => Some(Control::Word { letter, number: number(rest)? }),
            _ => None,
        }
    }
}

fn number(text: &[u8]) -> Option<usize> {
    text.trim_ascii().to_str().ok()?.parse().ok()
}

/// Splits at the commas that are outside parentheses.
fn split_at_commas(text: &[u8]) -> Vec<&[u8]> {
    let mut open: usize = 0;
    let is_separator = |byte: &u8| {
        open = (open + usize::from(*byte == b'(')).saturating_sub(usize::from(*byte == b')'));
        *byte == b',' && open == 0
    };
    text.split(is_separator).collect()
}

/// Word `number` of a sentence, without its quotes; the verb is word 1.
fn word(sentence: &[u8], number: usize) -> Option<&[u8]> {
    let mut rest = sentence;
    let mut words = std::iter::from_fn(|| {
        let text = rest.trim_ascii_start();
        let (found, after) = match text.first()? {
            quote @ (b'"' | b'\'' | b'\\') => text[1..].split_once_str(&[*quote]).unwrap_or((text, b"")),
            _ => text.split_once_str(" ").unwrap_or((text, b"")),
        };
        rest = after;
        Some(found)
    });
    words.nth(number.checked_sub(1)?)
}

impl Session {
    /// CLEARPROMPTS.
    pub fn clear_prompts(&mut self) {
        self.answers.clear();
    }

    /// Replaces each inline prompt, the innermost first. A `<<` that is never closed is plain text.
    pub fn expand_prompts(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        let mut expanded = Vec::with_capacity(text.len());
        let mut openings = Vec::new();
        let mut rest = text;
        while let Some((&byte, after)) = rest.split_first() {
            if rest.starts_with(b"<<") {
                openings.push(expanded.len());
                NESTING.check(openings.len())?;
                expanded.extend_from_slice(b"<<");
                rest = &rest[2..];
            } else if let Some(start) = openings.pop_if(|_| rest.starts_with(b">>")) {
                let prompt = expanded.split_off(start);
                expanded.extend(self.answer(&prompt[2..])?);
                rest = &rest[2..];
            } else {
                expanded.push(byte);
                rest = after;
            }
        }
        Ok(expanded)
    }

    fn answer(&mut self, prompt: &[u8]) -> Result<Vec<u8>> {
        let parts = split_at_commas(prompt);
        let mut controls: Vec<Control> = parts.iter().map_while(|part| Control::parse(part)).collect();
        if controls.len() == parts.len() && !matches!(controls.last(), Some(Control::Word { .. } | Control::Record(_)))
        {
            controls.pop();
        }
        let text = parts.get(controls.len()).copied().unwrap_or(prompt);
        let check = bstr::join(",", parts.get(controls.len() + 1..).unwrap_or_default());
        let mut answer = self.answers.get(text).cloned();
        for control in &controls {
            match *control {
                Control::Always => answer = None,
                Control::Record(place) => answer = Some(self.answer_from_record(place)?),
                Control::Word { letter, number } => {
                    let in_paragraph = letter != b'S' && !self.variables.paragraph_sentence.is_empty();
                    let sentence =
                        if in_paragraph { &self.variables.paragraph_sentence } else { &self.variables.command };
                    let given = word(sentence, number).or((letter == b'C').then_some(b""));
                    answer = given.map(<[u8]>::to_vec).or(answer);
                }
                Control::Keep | Control::Repeat(_) | Control::Screen(_) => {}
            }
        }
        let answer = answer.map_or_else(|| self.ask_with(&controls, text, check.trim_ascii()), Ok)?;
        self.answers.insert(text.to_vec(), answer.clone());
        Ok(answer)
    }

    fn answer_from_record(&self, place: &[u8]) -> Result<Vec<u8>> {
        let parts: Vec<&[u8]> = place.split_str(",").map(<[u8]>::trim_ascii).collect();
        let [file, id, positions @ ..] = parts.as_slice() else {
            fail!(Invalid, "An inline prompt's F() needs a file and an id.")
        };
        let Some(record) = self.files().open(Part::Data, file)?.read(id)? else {
            fail!(NotFound, "An inline prompt reads \"{}\", which is not in {}.", visible(id), visible(file));
        };
        let position = |level: usize| positions.get(level).and_then(|text| number(text)).unwrap_or(0);
        Ok(dynamic::extract(&record, [position(0), position(1), position(2)]).to_vec())
    }

    fn ask_with(&mut self, controls: &[Control], text: &[u8], check: &[u8]) -> Result<Vec<u8>> {
        let mut prompt = Vec::new();
        let mut separator: Option<&[u8]> = None;
        for control in controls {
            match *control {
                Control::Screen(code) => prompt.extend(screen_code(code)),
                Control::Repeat(between) => separator = Some(between),
                _ => {}
            }
        }
        prompt.extend([text, b"="].concat());
        let Some(separator) = separator else { return self.ask(&prompt, check) };
        let mut answers = Vec::new();
        loop {
            match self.ask(&prompt, check)? {
                answer if answer.is_empty() => return Ok(bstr::join(separator, answers)),
                answer => answers.push(answer),
            }
        }
    }

    /// Reads the keyboard, never stacked DATA. An empty answer passes any check.
    fn ask(&mut self, prompt: &[u8], check: &[u8]) -> Result<Vec<u8>> {
        loop {
            let answer = self.terminal.read_field(&Field { prompt, ..Field::default() })?.text;
            if answer == b"QUIT" {
                return Err(Error::Unwind(Unwind::Abort));
            }
            if check.is_empty() || answer.is_empty() || self.passes(&answer, check)? {
                return Ok(answer);
            }
            self.terminal.write_line(format!("The answer must match {}.", visible(check)))?;
        }
    }

    /// A check is a conversion code in brackets, or patterns joined by OR.
    fn passes(&mut self, answer: &[u8], check: &[u8]) -> Result<bool> {
        if let [b'(', code @ .., b')'] = check {
            return Ok(self.iconv(answer, code)?.1 == Status::Converted);
        }
        let matches = |pattern: &[u8]| pattern::matches(&self.conversion_context(), answer, pattern.trim_ascii());
        Ok(check.split_str(" OR ").any(matches))
    }
}

fn screen_code(code: &[u8]) -> Vec<u8> {
    match code.trim_ascii().to_ascii_uppercase().as_slice() {
        b"CLR" => cursor::CLEAR_SCREEN.into(),
        b"BELL" => b"\x07".to_vec(),
        b"TOF" => b"\x0C".to_vec(),
        place => {
            let (column, row) = place.split_once_str(",").unwrap_or((place, b""));
            number(column).map(|column| cursor::at(column, number(row))).unwrap_or_default()
        }
    }
}
