//! The U command: a cataloged subroutine, or else one of the numbered exits that Pick's PROCs use.

use bstr::ByteSlice;
use nom::Parser;
use nom::combinator::all_consuming;

use super::buffers::{Fields, words};
use super::machine::Machine;
use super::moves::integer;
use super::operands::{elements, reference_or_text};
use crate::account::files::Part;
use crate::error::{Result, fail, failure};
use crate::store::locks::Wait;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

/// The task lock of U0191 and U1191.
const TASK_LOCK: usize = 9;

type Exit = fn(&mut Machine, &[u8]) -> Result<()>;

/// Each with whether it takes parameters, from the rest of its line or else from the next.
const EXITS: &[(&str, bool, Exit)] = &[
    ("0190", true, reckon),
    ("01A6", true, place_cursor),
    ("01AD", true, read_field),
    ("21AD", true, read_values),
    ("31AD", true, give_port),
    ("0191", false, lock),
    ("1191", false, unlock),
    ("218D", false, disable_break),
    ("318D", false, enable_break),
];

fn numbered(text: &[u8]) -> Option<(bool, Exit, &[u8])> {
    let (number, rest) = text.trim_ascii().split_once_str(" ").unwrap_or((text.trim_ascii(), b""));
    let is_it = |known: &str| {
        known.trim_start_matches('0').as_bytes().eq_ignore_ascii_case(number.trim_start_with(|digit| digit == '0'))
    };
    EXITS.iter().find(|exit| is_it(exit.0)).map(|(_, has_parameters, exit)| (*has_parameters, *exit, rest.trim_ascii()))
}

/// Whether the line after this exit is its parameters, and so has no label.
pub fn takes_next_line(text: &[u8]) -> bool {
    matches!(numbered(text), Some((true, _, b"")))
}

impl Machine<'_> {
    pub fn call_user_exit(&mut self, text: &[u8]) -> Result<()> {
        let name = [b"$", text].concat();
        match numbered(text) {
            Some((has_parameters, exit, parameters)) if !self.session.has_subroutine(&name)? => {
                if !has_parameters || !parameters.is_empty() {
                    return exit(self, parameters);
                }
                let line = self.current_line() + 1;
                self.go_on_after(line);
                let parameters = dynamic::field(&self.frame.proc.source, line).to_vec();
                exit(self, &parameters)
            }
            _ => self.call_subroutine(&name),
        }
    }

    fn go_on_after(&mut self, line: usize) {
        self.frame.next = self.frame.proc.statements.partition_point(|statement| statement.line <= line);
    }

    /// The subroutine gets the PROC, and each buffer and pointer to change as it likes. Its REMOVE takes
    /// lines from the PROC, which then goes on after them.
    fn call_subroutine(&mut self, name: &[u8]) -> Result<()> {
        let flag = |is_on: bool| vec![b'0' + u8::from(is_on)];
        let pointer = self.input().byte_offset().to_string().into_bytes();
        let mut arguments = [
            self.frame.proc.source.clone(),
            flag(self.uses_secondary),
            self.inputs[0].fields.joined(FM),
            self.inputs[1].fields.joined(FM),
            pointer.clone(),
            flag(self.uses_stack),
            self.outputs[0].joined(FM),
            self.outputs[1].joined(FM).replace("\n", "<"),
        ];
        let lines = dynamic::fields(&self.frame.proc.source).take(self.current_line());
        let next_line: usize = lines.map(|line| line.len() + 1).sum();
        let reached = self.session.call_walking(name, &mut arguments, next_line)?;
        if reached != next_line && reached > 0 {
            let source = &self.frame.proc.source;
            self.go_on_after(dynamic::count(&source[..(reached - 1).min(source.len())], FM));
        }
        let [_, secondary_flag, primary, secondary, new_pointer, stack_flag, command, stack] = arguments;
        (self.uses_secondary, self.uses_stack) = (integer(&secondary_flag) != 0, integer(&stack_flag) != 0);
        (self.inputs[0].fields, self.inputs[1].fields) = (Fields::split(&primary, FM), Fields::split(&secondary, FM));
        self.outputs = [Fields::split(&command, FM), Fields::split(&stack.replace("<", "\n"), FM)];
        if new_pointer != pointer {
            let column = usize::try_from(integer(&new_pointer)).unwrap_or(0) + 1;
            self.input().pointer = self.input().column(column);
        }
        Ok(())
    }

    /// Words of an exit's parameters, with each reference to a buffer replaced by what is there.
    fn parameters(&mut self, text: &[u8]) -> Result<Vec<Vec<u8>>> {
        let value = |word: Vec<u8>| match &word[..] {
            b"%" => Ok(self.input().current().to_vec()),
            b"#" => Ok(self.output().0.iter().rfind(|field| !field.is_empty()).cloned().unwrap_or_default()),
            [quote @ (b'"' | b'\''), inner @ .., close] if quote == close => Ok(inner.to_vec()),
            _ => self.value(&reference_or_text(&word)),
        };
        words(text, true).into_iter().map(value).collect()
    }

    /// A is the other output buffer, P the primary input buffer, S the active output buffer, and T the terminal.
    fn deliver(&mut self, target: &[u8], text: &[u8]) -> Result<()> {
        match &target.to_ascii_uppercase()[..] {
            b"A" => self.outputs[usize::from(!self.uses_stack)].append_words(text),
            b"P" => self.inputs[0].replace(vec![text.to_vec()]),
            b"S" => self.output().append_words(text),
            b"T" => self.session.terminal.write_line(text),
            _ => fail!(Invalid, "A user exit's result goes to A, P, S or T, not \"{}\".", visible(target)),
        }
    }

    /// `file id field target`. The next line runs only if the file or the record is missing.
    fn translate(&mut self, text: &[u8], shown: fn(&[u8]) -> Vec<u8>) -> Result<()> {
        let Ok([name, id, field, target]) = <[Vec<u8>; 4]>::try_from(self.parameters(text)?) else {
            fail!(Invalid, "This user exit needs a file, an id, a field and a target, not \"{}\".", visible(text));
        };
        let (part, name) = name.strip_prefix(b"*").map_or((Part::Data, &name[..]), |name| (Part::Dictionary, name));
        let Some(record) = self.session.files().find(part, name)?.map(|file| file.read(&id)).transpose()?.flatten()
        else {
            return Ok(());
        };
        let number = match self.session.files().find(Part::Dictionary, name)? {
            Some(dictionary) if !field.iter().all(u8::is_ascii_digit) => {
                let item = dictionary.read(&field)?;
                integer(dynamic::field(
                    &item.ok_or_else(|| failure!(NotFound, "\"{}\" is not in the dictionary.", visible(&field)))?,
                    2,
                ))
            }
            _ => integer(&field),
        };
        let found = if number == 0 { &id } else { dynamic::field(&record, number.max(0) as usize) };
        match &target.to_ascii_uppercase()[..] {
            b"VA" if found.is_empty() => return Ok(()),
            b"V" | b"VA" => {}
            _ => self.deliver(&target, &shown(found))?,
        }
        self.frame.next += 1;
        Ok(())
    }
}

/// Whole numbers in postfix. `?A`, `?P`, `?S` or `?T` delivers the last.
fn reckon(machine: &mut Machine, text: &[u8]) -> Result<()> {
    let mut stack: Vec<i64> = Vec::new();
    for word in machine.parameters(text)? {
        let operation = match &word[..] {
            b"+" => i64::checked_add,
            b"-" => i64::checked_sub,
            b"*" => i64::checked_mul,
            b"/" => i64::checked_div,
            [b'?', target @ ..] => {
                machine.deliver(target, stack.last().unwrap_or(&0).to_string().as_bytes())?;
                continue;
            }
            _ => {
                stack.push(integer(&word));
                continue;
            }
        };
        let (Some(right), Some(left)) = (stack.pop(), stack.pop()) else {
            fail!(Invalid, "{} in U0190 needs two values.", visible(&word));
        };
        stack.push(
            operation(left, right)
                .ok_or_else(|| failure!(Invalid, "U0190 has no result for {left} {} {right}.", visible(&word)))?,
        );
    }
    Ok(())
}

/// The elements of a T command, with no line end after them.
fn place_cursor(machine: &mut Machine, text: &[u8]) -> Result<()> {
    let list = [text.trim_ascii().trim_end_with(|sign| sign == '+' || sign == ','), b",+"].concat();
    let Ok((_, elements)) = all_consuming(elements).parse(&list) else {
        fail!(Invalid, "U01A6 needs the elements of a T command, not \"{}\".", visible(text));
    };
    machine.write_terminal(&elements)
}

fn read_field(machine: &mut Machine, text: &[u8]) -> Result<()> {
    machine.translate(text, |field| dynamic::part(field, VM, 1).to_vec())
}

fn read_values(machine: &mut Machine, text: &[u8]) -> Result<()> {
    machine.translate(text, |field| field.replace([VM], " "))
}

fn give_port(machine: &mut Machine, target: &[u8]) -> Result<()> {
    machine.deliver(target.trim_ascii(), machine.session.port().to_string().as_bytes())
}

/// The next line runs only if another login has the lock.
fn lock(machine: &mut Machine, _: &[u8]) -> Result<()> {
    machine.frame.next += usize::from(machine.session.store.lock_task(TASK_LOCK, Wait::No)?.is_none());
    Ok(())
}

fn unlock(machine: &mut Machine, _: &[u8]) -> Result<()> {
    Ok(machine.session.store.release_named(TASK_LOCK.to_string().as_bytes())?)
}

fn disable_break(_: &mut Machine, _: &[u8]) -> Result<()> {
    signals::enable_break(false);
    Ok(())
}

fn enable_break(_: &mut Machine, _: &[u8]) -> Result<()> {
    signals::enable_break(true);
    Ok(())
}
