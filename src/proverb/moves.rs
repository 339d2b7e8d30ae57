//! References, and the commands that move data between buffers or calculate.

use bstr::ByteSlice;

use super::buffers::{Input, Pointer, words};
use super::machine::Machine;
use super::syntax::{Index, Operand, Reference, Source, Step};
use crate::error::{Result, fail, failure};
use crate::flavor::Switch;
use crate::limits::STRING_BYTES;
use crate::session::lists::{LIST_COUNT, SelectList};
use crate::value::{VM, dynamic};

const STACK_VALUES: usize = 64;

/// A reference with its indexes worked out.
#[derive(Debug, Clone, Copy)]
enum Address {
    Input(usize),
    Output(usize),
    File(usize, usize),
    Select(usize),
}

impl Address {
    fn next(self) -> Address {
        match self {
            Address::Input(field) => Address::Input(field.saturating_add(1)),
            Address::Output(field) => Address::Output(field.saturating_add(1)),
            Address::File(buffer, field) => Address::File(buffer, field.saturating_add(1)),
            Address::Select(_) => self,
        }
    }
}

/// A whole number; anything else counts as 0.
pub fn integer(text: &[u8]) -> i64 {
    crate::value::number::parse(text.trim_ascii()).map_or(0, |number| number.to_i64())
}

pub fn list_number(number: usize) -> Result<usize> {
    if number >= LIST_COUNT {
        fail!(NotFound, "There is no select register {number}: they are 0 to {}.", LIST_COUNT - 1);
    }
    Ok(number)
}

impl Machine<'_> {
    pub fn number(&mut self, index: &Index) -> Result<usize> {
        match index {
            Index::Number(number) => Ok(*number),
            Index::Of(reference) => Ok(usize::try_from(integer(&self.fetch(reference)?)).unwrap_or(0)),
        }
    }

    fn address(&mut self, reference: &Reference) -> Result<Address> {
        Ok(match reference {
            Reference::Input(field) => Address::Input(self.number(field)?),
            Reference::Output(field) => Address::Output(self.number(field)?),
            Reference::File(buffer, field) => Address::File(self.buffer_number(buffer)?, self.number(field)?),
            Reference::Select(list) => Address::Select(list_number(self.number(list)?)?),
        })
    }

    fn load(&mut self, address: Address) -> Vec<u8> {
        match address {
            Address::Input(field) => self.inputs[0].fields.get(field),
            Address::Output(field) => self.output().get(field),
            Address::File(buffer, 0) => &self.files[buffer].id,
            Address::File(buffer, field) => self.files[buffer].fields.get(field),
            Address::Select(list) => {
                dynamic::part(self.session.lists.get_mut(list).read_next().unwrap_or_default(), VM, 1)
            }
        }
        .to_vec()
    }

    fn store(&mut self, address: Address, value: Vec<u8>) -> Result<()> {
        match address {
            Address::Input(field) => *self.inputs[0].fields.reach(field)? = value,
            Address::Output(field) => *self.output().reach(field)? = value,
            Address::File(buffer, 0) => self.files[buffer].id = value,
            Address::File(buffer, field) => *self.files[buffer].fields.reach(field)? = value,
            Address::Select(list) => {
                dynamic::parts(&value, VM).for_each(|entry| self.session.lists.get_mut(list).push(entry))
            }
        }
        Ok(())
    }

    /// The address to write at. A select register starts afresh.
    fn destination(&mut self, reference: &Reference) -> Result<Address> {
        let address = self.address(reference)?;
        if let Address::Select(list) = address {
            self.session.lists.set(list, SelectList::default());
        }
        Ok(address)
    }

    fn fetch(&mut self, reference: &Reference) -> Result<Vec<u8>> {
        self.address(reference).map(|address| self.load(address))
    }

    pub fn value(&mut self, operand: &Operand) -> Result<Vec<u8>> {
        match operand {
            Operand::Text(text) => Ok(text.clone()),
            Operand::Reference(reference) => self.fetch(reference),
            Operand::Output(reference, code) => {
                self.fetch(reference).and_then(|data| Ok(self.session.oconv(&data, code)?.0))
            }
            Operand::Input(reference, code) => {
                self.fetch(reference).and_then(|data| Ok(self.session.iconv(&data, code)?.0))
            }
            Operand::Extract(extract) => Ok(self.input().extract(*extract).0.to_vec()),
        }
    }

    /// H.
    pub fn append(&mut self, after_blank: bool, operand: &Operand) -> Result<()> {
        let text = self.value(operand)?;
        if after_blank {
            self.output().start_field()?;
        }
        match operand {
            Operand::Text(_) if self.uses_stack => self.output().append_words(&with_line_ends(&text)),
            Operand::Text(_) => self.output().append_words(&text),
            _ => self.output().extend_last(&text),
        }
    }

    pub fn insert_empty(&mut self, adds_field: bool) -> Result<()> {
        let input = self.input();
        let pieces = match input.pointer {
            Pointer { field, .. } if !adds_field || field > input.fields.0.len() => Vec::new(),
            Pointer { offset: 0, .. } => vec![Vec::new(), input.current().to_vec()],
            Pointer { .. } => vec![Vec::new(), Vec::new()],
        };
        input.replace(pieces)
    }

    /// MV. Every source is read before any field is written.
    pub fn move_fields(&mut self, to: &Reference, sources: &[Source]) -> Result<()> {
        let mut values = Vec::new();
        let mut last_read: Option<(usize, usize)> = None;
        for source in sources {
            match source {
                Source::Skip => values.push(None),
                Source::Truncate => {}
                Source::Joined(parts) => values.push(Some(self.join(parts, &mut last_read)?)),
                Source::Following(count) => {
                    let Some((buffer, field)) = last_read else {
                        fail!(Invalid, "A lone * in MV must follow a file buffer's field.")
                    };
                    let following = self.files[buffer].fields.0.iter().skip(field).take(count.unwrap_or(usize::MAX));
                    values.extend(following.cloned().map(Some));
                }
            }
        }
        let mut address = self.destination(to)?;
        for value in values {
            value.map_or(Ok(()), |value| self.store(address, value))?;
            address = address.next();
        }
        match (sources.last(), address) {
            (Some(Source::Truncate), Address::Input(field)) => {
                self.inputs[0].fields.0.truncate(field.saturating_sub(1))
            }
            (Some(Source::Truncate), Address::Output(field)) => self.output().0.truncate(field.saturating_sub(1)),
            (Some(Source::Truncate), Address::File(buffer, field)) => {
                self.files[buffer].fields.0.truncate(field.saturating_sub(1))
            }
            _ => {}
        }
        Ok(())
    }

    fn join(&mut self, parts: &[Operand], last_read: &mut Option<(usize, usize)>) -> Result<Vec<u8>> {
        let mut joined = Vec::new();
        for part in parts {
            let text = match part {
                Operand::Reference(reference) => {
                    let address = self.address(reference)?;
                    if let Address::File(buffer, field) = address {
                        *last_read = Some((buffer, field));
                    }
                    self.load(address)
                }
                other => self.value(other)?,
            };
            STRING_BYTES.check(joined.len() + text.len())?;
            joined.extend(text);
        }
        Ok(joined)
    }

    /// MVA and MVD.
    pub fn change_values(&mut self, to: &Reference, value: &Operand, adds: bool) -> Result<()> {
        let (value, address) = (self.value(value)?, self.address(to)?);
        let field = match address {
            Address::Select(list) => dynamic::join(self.session.lists.take(list).unwrap_or_default().iter(), VM),
            _ => self.load(address),
        };
        let mut values: Vec<&[u8]> = dynamic::parts(&field, VM).collect();
        match values.iter().position(|known| *known == value) {
            None if adds => values.insert(values.iter().take_while(|known| **known < &value[..]).count(), &value),
            Some(at) if !adds => drop(values.remove(at)),
            _ => {}
        }
        if let Address::Input(field) = address {
            self.inputs[0].pointer = Pointer::at(field);
        }
        self.store(address, dynamic::join(values, VM))
    }

    /// `+` and `-`. Leading zeros keep the field's width; Pick's own PROCs keep it always.
    pub fn add(&mut self, amount: i64) -> Result<()> {
        let is_pick = self.session.has(Switch::PickVerbs) && !self.frame.proc.is_new_style;
        let input = self.input();
        if input.pointer.field > input.fields.0.len() {
            return Ok(());
        }
        let old = input.current();
        let is_padded = matches!(old, [b'0' | b'+', _, ..]) || is_pick && old.iter().all(u8::is_ascii_digit);
        let width = if is_padded { old.len().min(40) } else { 0 };
        let sum = integer(old).checked_add(amount).ok_or_else(|| failure!(Invalid, "The result is too large."))?;
        input.replace(vec![format!("{sum:0width$}").into_bytes()])
    }

    /// `F;`.
    pub fn calculate(&mut self, steps: &[Step]) -> Result<()> {
        let mut stack = Vec::new();
        for step in steps {
            match step {
                Step::Push(_) if stack.len() == STACK_VALUES => {
                    fail!(Invalid, "F; holds at most {STACK_VALUES} values.")
                }
                Step::Push(operand) => stack.push(integer(&self.value(operand)?)),
                Step::Operator(sign) => self.operate(&mut stack, *sign)?,
                Step::Store(place) => {
                    let result = stack.last().unwrap_or(&0).to_string().into_bytes();
                    match place {
                        Some(reference) => {
                            self.destination(reference).and_then(|address| self.store(address, result))?
                        }
                        None => self.inputs[0].replace(vec![result])?,
                    }
                }
            }
        }
        Ok(())
    }

    fn operate(&mut self, stack: &mut Vec<i64>, sign: u8) -> Result<()> {
        let (Some(top), Some(second)) = (stack.pop(), stack.pop()) else {
            fail!(Invalid, "{} in F; needs two values.", sign as char)
        };
        let result = match sign {
            b'+' => second.checked_add(top),
            b'-' => second.checked_sub(top),
            b'*' => second.checked_mul(top),
            b'/' | b'R' if top == 0 => {
                self.warn("Division by zero; zero was used.");
                Some(0)
            }
            b'/' => second.checked_div(top),
            b'R' => second.checked_rem(top),
            _ => {
                stack.push(top);
                Some(second)
            }
        };
        stack.push(result.ok_or_else(|| failure!(Invalid, "The result is too large."))?);
        Ok(())
    }

    /// IP and IN.
    pub fn ask(&mut self, into: Option<&Reference>, is_secondary: bool, keeps_blanks: bool) -> Result<()> {
        self.idle_links = 0;
        let answer = self.session.input(&self.prompt)?;
        let pieces = if keeps_blanks && !answer.is_empty() { vec![answer] } else { words(&answer, false) };
        if is_secondary {
            (self.inputs[1], self.uses_secondary) = (Input::new(pieces), true);
            return Ok(());
        }
        if pieces.is_empty() && !self.frame.proc.is_new_style {
            return Ok(());
        }
        match into.map(|reference| self.destination(reference)).transpose()? {
            None => self.input().replace(pieces),
            Some(Address::Input(field)) => self.inputs[0].fields.replace(field, 0, pieces),
            Some(Address::Output(field)) => self.output().replace(field, 0, pieces),
            Some(address) if pieces.is_empty() => self.store(address, Vec::new()),
            Some(first) => {
                pieces.into_iter().try_fold(first, |at, piece| self.store(at, piece).map(|()| at.next())).map(drop)
            }
        }
    }
}

/// Turns each `<` of stacked text into a line end. `<<` starts an inline prompt, or else is dropped.
fn with_line_ends(text: &[u8]) -> Vec<u8> {
    let between: &[u8] = if text.contains_str(">>") { b"<<" } else { b"" };
    bstr::join(between, text.split_str("<<").map(|piece| piece.replace("<", "\n")))
}
