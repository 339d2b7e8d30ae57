//! I-descriptors: an expression over a dictionary's names is rewritten as a subroutine, and compiled like any other.

use std::cell::RefCell;
use std::rc::Rc;

use bstr::ByteSlice;

use super::builtins::Stored;
use super::vm::{Machine, Options, Workspace};
use super::{Compiled, Program, Settings, Source};
use crate::error::{Result, fail, failure};
use crate::limits::{COMMAND_DEPTH, SOURCE_BYTES};
use crate::session::Session;
use crate::store::File;
use crate::value::display::visible;
use crate::value::{Cells, FM, Value, dynamic};

const OPERATOR_WORDS: &str = "IF THEN ELSE AND OR EQ NE LT LE GT GE CAT MATCH MATCHES";

pub struct Formula {
    program: Rc<Program>,
    /// Empty while it runs.
    spare: RefCell<Option<(Workspace, Cells)>>,
}

/// How many formulas are being evaluated, one inside another.
#[derive(Default)]
struct Depth(usize);

impl Formula {
    /// Any item that gives a value: a field's, or an I-descriptor.
    pub fn of_item(session: &Session, dictionary: Option<&File>, name: &[u8], item: &[u8]) -> Result<Formula> {
        let mut writer: Writer = Writer {
            dictionary,
            lines: vec![b"SUBROUTINE FORMULA(FORMULA.RESULT)".to_vec()],
            open: Vec::new(),
            size: 0,
        };
        let result: Vec<u8> = writer.item(name, item)?;
        writer.lines.extend([[b"FORMULA.RESULT = ", &result[..]].concat(), b"RETURN".to_vec()]);
        let source: Source =
            Source { file: Vec::new(), id: name.to_vec(), path: visible(name), text: dynamic::join(&writer.lines, FM) };
        let settings: Settings =
            Settings { options: vec!["VEC.MATH".into()], terse: true, ..Settings::of(session.account.config.flavor) };
        let compiled: Compiled = super::compile(source, &settings, &mut |_, _| None);
        if let Some(error) = compiled.diagnostics.iter().find(|found| found.is_error()) {
            fail!(
                "{} does not compile: {}.\n    {}",
                visible(name),
                error.message.trim_end_matches('.'),
                visible(dynamic::field(item, 2))
            );
        }
        let program: Program =
            compiled.program().ok_or_else(|| failure!("{} is too large to compile.", visible(name)))?;
        Ok(Formula { program: Rc::new(program), spare: RefCell::default() })
    }

    /// Its value for the present @ID and @RECORD.
    pub fn value(&self, session: &mut Session) -> Result<Value> {
        self.run(session, |_, value| value)
    }

    pub fn evaluate(&self, session: &mut Session, id: &[u8], record: &[u8]) -> Result<Vec<u8>> {
        let (outer_id, outer_record): (Value, Value) =
            (Stored::Id.set(session, id.into()), Stored::Record.set(session, record.into()));
        let result: Result<Vec<u8>> = self.run(session, |machine, value| machine.shown(&value));
        Stored::Id.set(session, outer_id);
        Stored::Record.set(session, outer_record);
        result
    }

    fn run<T>(&self, session: &mut Session, finish: impl FnOnce(&Machine, Value) -> T) -> Result<T> {
        let depth: &mut Depth = session.extension();
        COMMAND_DEPTH
            .check(depth.0 + 1)
            .map_err(|limit| failure!("{} depends on itself. {limit}", self.program.name()))?;
        depth.0 += 1;
        let (work, result): (Workspace, Cells) =
            self.spare.take().unwrap_or_else(|| (Workspace::default(), Cells::new(1, &Value::EMPTY)));
        let mut machine: Machine = Machine::new(session, work, Options::default());
        let value: Result<T> =
            machine.run(&self.program, &result).map(|()| finish(&machine, result.replace(0, Value::EMPTY)));
        self.spare.replace(Some((machine.into_workspace(), result)));
        session.extension::<Depth>().0 -= 1;
        value
    }
}

struct Writer<'a> {
    dictionary: Option<&'a File>,
    lines: Vec<Vec<u8>>,
    /// The I-descriptors being written, outermost first.
    open: Vec<Vec<u8>>,
    size: usize,
}

impl Writer<'_> {
    /// Gives an operand that stands for the item.
    fn item(&mut self, name: &[u8], item: &[u8]) -> Result<Vec<u8>> {
        let item: &[u8] = &crate::source::clean(item).0;
        let definition: &[u8] = dynamic::field(item, 2).trim_ascii();
        match (item.first().map(u8::to_ascii_uppercase), definition.to_str_lossy().parse::<u32>()) {
            (Some(b'I' | b'V'), _) => {}
            (Some(b'D' | b'A' | b'S'), Ok(0)) => return Ok(b"@ID".to_vec()),
            (Some(b'D' | b'A' | b'S'), Ok(9998)) => return Ok(b"@NI".to_vec()),
            (Some(b'D' | b'A' | b'S'), Ok(9999)) => return Ok(b"LEN(@RECORD)".to_vec()),
            (Some(b'D' | b'A' | b'S'), Ok(field)) => return Ok(self.step(format!("@RECORD<{field}>").as_bytes())),
            _ => fail!("{} is neither a field nor an I-descriptor.", visible(name)),
        }
        if self.open.iter().any(|outer| outer == name) {
            fail!("{} depends on itself.", visible(name));
        }
        COMMAND_DEPTH
            .check(self.open.len())
            .and(SOURCE_BYTES.check(self.size))
            .map_err(|limit| failure!("{}: {limit}", visible(name)))?;
        self.open.push(name.to_vec());
        let expression: Vec<u8> = self.expression(definition)?;
        self.open.pop();
        self.size += expression.len();
        Ok([b"(", &expression[..], b")"].concat())
    }

    /// Assigns the expression to a new variable, and gives that.
    fn step(&mut self, expression: &[u8]) -> Vec<u8> {
        let variable: Vec<u8> = format!("FORMULA.{}", self.lines.len()).into_bytes();
        self.lines.push([&variable[..], b" = ", expression].concat());
        variable
    }

    fn expression(&mut self, mut rest: &[u8]) -> Result<Vec<u8>> {
        let (mut out, mut steps): (Vec<u8>, Vec<Vec<u8>>) = (Vec::new(), Vec::new());
        // For each open parenthesis, whether it is a TRANS, and its commas so far.
        let mut calls: Vec<(bool, usize)> = Vec::new();
        let mut last: &[u8] = b"";
        while !rest.is_empty() {
            let names_file_or_field: bool = matches!(calls.last(), Some((true, 0 | 2))) && matches!(last, b"(" | b",");
            let (token, after): (&[u8], &[u8]) = split_token(rest, names_file_or_field);
            let is =
                |words: &str, token: &[u8]| words.split(' ').any(|word| token.eq_ignore_ascii_case(word.as_bytes()));
            let is_called: bool = after.trim_ascii_start().starts_with(b"(");
            let step_number = |digits: &[u8]| {
                if digits.is_empty() { Some(steps.len()) } else { digits.to_str().ok()?.parse::<usize>().ok() }
            };
            match token {
                b";" if after.trim_ascii().is_empty() => {}
                b";" => steps.push(self.step(&std::mem::take(&mut out))),
                [b'@', digits @ ..] if !is_called && let Some(number) = step_number(digits) => {
                    let step: Option<&Vec<u8>> = steps.get(number.wrapping_sub(1));
                    out.extend(step.ok_or_else(|| {
                        failure!("{} uses {} before it has a value.", self.current(), visible(token))
                    })?);
                }
                [b'A'..=b'Z' | b'a'..=b'z' | b'&', ..] if names_file_or_field && !is_called => {
                    out.extend([b"\"", token.trim_ascii(), b"\""].concat())
                }
                _ if is("TOTAL", token) && is_called => {}
                [b'A'..=b'Z' | b'a'..=b'z', ..] if !is_called && !is(OPERATOR_WORDS, token) => {
                    out.extend(self.name(token)?)
                }
                _ => out.extend(token),
            }
            match token {
                b"(" => calls.push((is("TRANS XLATE", last), 0)),
                b")" => drop(calls.pop()),
                b"," => calls.last_mut().into_iter().for_each(|call| call.1 += 1),
                _ => {}
            }
            (rest, last) = (after, if token == b" " { last } else { token });
        }
        Ok(out)
    }

    fn current(&self) -> String {
        visible(self.open.last().map_or(&[], Vec::as_slice))
    }

    fn name(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        for id in [name.to_vec(), name.to_ascii_uppercase()] {
            if let Some(item) = self.dictionary.map(|dictionary| dictionary.read(&id)).transpose()?.flatten() {
                return self.item(&id, &item);
            }
        }
        match name.strip_prefix(b"F").filter(|digits| !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)) {
            Some(digits) => self.item(name, &[b"D", &[FM][..], digits].concat()),
            None => fail!("{} uses {}, which is not in the dictionary.", self.current(), visible(name)),
        }
    }
}

/// A string, a word, a number or one other byte. A file's name may hold more than a word does.
fn split_token(text: &[u8], is_file_name: bool) -> (&[u8], &[u8]) {
    let in_word =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"._$%".contains(byte) || is_file_name && b"-& ".contains(byte);
    let length: usize = match text[0] {
        quote @ (b'"' | b'\'' | b'\\') => text[1..].find_byte(quote).map_or(text.len(), |end| end + 2),
        first if first == b'@' || first != b' ' && in_word(&first) => {
            1 + text[1..].iter().take_while(|byte| in_word(byte)).count()
        }
        _ => 1,
    };
    text.split_at(length)
}
