//! I-descriptors: an expression over a dictionary's names is rewritten as a subroutine, and compiled like any other.

use std::cell::RefCell;
use std::rc::Rc;

use bstr::ByteSlice;

use super::builtins::Stored;
use super::vm::{Machine, Options, Workspace};
use super::{Program, Settings, Source};
use crate::basic::state::Basic;
use crate::error::{Error, Result, fail, failure};
use crate::limits::{COMMAND_DEPTH, SOURCE_BYTES};
use crate::session::Session;
use crate::store::File;
use crate::suggest::did_you_mean;
use crate::value::display::{characters, visible, width};
use crate::value::{Cells, FM, Value, dynamic};

const OPERATOR_WORDS: &str = "IF THEN ELSE AND OR EQ NE LT LE GT GE CAT MATCH MATCHES";

pub struct Formula {
    program: Rc<Program>,
    /// Empty while it runs.
    spare: RefCell<Option<(Workspace, Cells)>>,
}

impl Formula {
    /// Any item that gives a value: a field's, or an I-descriptor.
    pub fn of_item(session: &Session, dictionary: Option<&File>, name: &[u8], item: &[u8]) -> Result<Formula> {
        let mut writer = Writer { dictionary, lines: Vec::new(), items: Vec::new(), open: Vec::new(), size: 0 };
        writer.lines.push(Code::of(b"SUBROUTINE FORMULA(FORMULA.RESULT)"));
        let result = writer.item(name, item)?;
        writer.lines.extend([Code::of(b"FORMULA.RESULT = ").followed_by(result), Code::of(b"RETURN")]);
        let text = dynamic::join(writer.lines.iter().map(|line| &line.text), FM);
        let source = Source { file: Vec::new(), id: name.to_vec(), path: visible(name), text };
        let mut settings = Settings { terse: true, ..Settings::of_account(&session.account) };
        settings.options.push("VEC.MATH".into());
        let compiled = super::compile(source, &settings, &mut |_, _| None);
        if let Some(error) = compiled.diagnostics.iter().find(|found| found.is_error()) {
            let why = error.message.trim_end_matches('.');
            let line = writer.lines.get(error.line.wrapping_sub(1));
            return Err(match line.and_then(|line| line.place_of(error.column.saturating_sub(1))) {
                // The parenthesis there is the writer's own.
                Some(place) if place.offset == writer.items[place.item].1.len() => {
                    writer.error_at(place, &format!("{}.", why.replace("found \")\"", "found the end")))
                }
                Some(place) => writer.error_at(place, &format!("{why}.")),
                None => failure!(Invalid, "{} does not compile: {why}.", visible(name)),
            });
        }
        let program =
            compiled.program().ok_or_else(|| failure!(Invalid, "{} is too large to compile.", visible(name)))?;
        Ok(Formula { program: Rc::new(program), spare: RefCell::default() })
    }

    /// Its value for the present @ID and @RECORD.
    pub fn value(&self, session: &mut Session) -> Result<Value> {
        self.run(session, |_, value| value)
    }

    pub fn evaluate(&self, session: &mut Session, id: &[u8], record: &[u8]) -> Result<Vec<u8>> {
        let (outer_id, outer_record) = (Stored::Id.set(session, id.into()), Stored::Record.set(session, record.into()));
        let result = self.run(session, |machine, value| machine.shown(&value));
        Stored::Id.set(session, outer_id);
        Stored::Record.set(session, outer_record);
        result
    }

    fn run<T>(&self, session: &mut Session, finish: impl FnOnce(&Machine, Value) -> T) -> Result<T> {
        let depth = &mut session.state::<Basic>().login.formula_depth;
        COMMAND_DEPTH
            .check(*depth + 1)
            .map_err(|limit| failure!(Invalid, "{} depends on itself. {limit}", self.program.name()))?;
        *depth += 1;
        let (work, result) = self.spare.take().unwrap_or_else(|| (Workspace::default(), Cells::new(1, &Value::EMPTY)));
        let mut machine = Machine::new(session, work, Options::default());
        let value = machine.run(&self.program, &result).map(|()| finish(&machine, result.replace(0, Value::EMPTY)));
        self.spare.replace(Some((machine.into_workspace(), result)));
        session.state::<Basic>().login.formula_depth -= 1;
        value
    }
}

/// A byte in the expression of one of the writer's items.
#[derive(Debug, Clone, Copy)]
struct Place {
    item: usize,
    offset: usize,
}

/// BASIC source that knows where its parts came from, so that an error can point into the I-descriptor.
#[derive(Default)]
struct Code {
    text: Vec<u8>,
    /// Where each part starts in the text, in order.
    origins: Vec<(usize, Place)>,
}

impl Code {
    fn of(text: &[u8]) -> Code {
        Code { text: text.to_vec(), origins: Vec::new() }
    }

    /// What is added next comes from there.
    fn mark(&mut self, place: Place) {
        self.origins.push((self.text.len(), place));
    }

    fn followed_by(mut self, more: Code) -> Code {
        self.origins.extend(more.origins.into_iter().map(|(start, place)| (start + self.text.len(), place)));
        self.text.extend(more.text);
        self
    }

    fn place_of(&self, offset: usize) -> Option<Place> {
        self.origins.iter().rfind(|(start, _)| *start <= offset).or(self.origins.first()).map(|(_, place)| *place)
    }
}

struct Writer<'a> {
    dictionary: Option<&'a File>,
    lines: Vec<Code>,
    /// The name and the expression of each I-descriptor that was met.
    items: Vec<(Vec<u8>, Vec<u8>)>,
    /// Those of them that are being written, outermost first.
    open: Vec<usize>,
    size: usize,
}

impl Writer<'_> {
    /// Names the item and the column, and shows the expression with a caret.
    fn error_at(&self, place: Place, why: &str) -> Error {
        let (name, text) = &self.items[place.item];
        let user = if place.item == 0 { String::new() } else { format!(" (used by {})", visible(&self.items[0].0)) };
        let (before, indent) = (characters(&text[..place.offset]).count(), width(&text[..place.offset]));
        let (name, text) = (visible(name), visible(text));
        failure!(
            Invalid,
            "{name}{user} does not compile, at column {}: {why}\n    {text}\n    {}^",
            before + 1,
            " ".repeat(indent)
        )
    }

    /// Gives an operand that stands for the item.
    fn item(&mut self, name: &[u8], item: &[u8]) -> Result<Code> {
        let item = &crate::source::clean(item).0;
        let definition = dynamic::field(item, 2).trim_ascii();
        match (item.first().map(u8::to_ascii_uppercase), definition.to_str_lossy().parse::<u32>()) {
            (Some(b'I' | b'V'), _) => {}
            (Some(b'A' | b'S'), field) if !dynamic::field(item, 8).is_empty() => {
                return correlated(name, field.unwrap_or(0), dynamic::field(item, 8));
            }
            (Some(b'D' | b'A' | b'S'), Ok(0)) => return Ok(Code::of(b"@ID")),
            (Some(b'D' | b'A' | b'S'), Ok(9998)) => return Ok(Code::of(b"@NI")),
            (Some(b'D' | b'A' | b'S'), Ok(9999)) => return Ok(Code::of(b"LEN(@RECORD)")),
            (Some(b'D' | b'A' | b'S'), Ok(field)) => {
                return Ok(Code::of(&self.step(Code::of(format!("@RECORD<{field}>").as_bytes()))));
            }
            _ => fail!(Invalid, "{} is neither a field nor an I-descriptor.", visible(name)),
        }
        COMMAND_DEPTH
            .check(self.open.len())
            .and(SOURCE_BYTES.check(self.size))
            .map_err(|limit| failure!(Invalid, "{}: {limit}", visible(name)))?;
        self.open.push(self.items.len());
        self.items.push((name.to_vec(), definition.to_vec()));
        let mut operand = Code::of(b"(").followed_by(self.expression(definition, self.items.len() - 1)?);
        self.open.pop();
        operand.text.push(b')');
        self.size += operand.text.len() + operand.origins.len() * size_of::<(usize, Place)>();
        Ok(operand)
    }

    /// Assigns the expression to a new variable, and gives that.
    fn step(&mut self, expression: Code) -> Vec<u8> {
        let variable = format!("FORMULA.{}", self.lines.len()).into_bytes();
        self.lines.push(Code::of(&[&variable[..], b" = "].concat()).followed_by(expression));
        variable
    }

    fn expression(&mut self, text: &[u8], item: usize) -> Result<Code> {
        let (mut out, mut steps): (Code, Vec<Vec<u8>>) = Default::default();
        // For each open parenthesis, whether it is a TRANS, its commas so far, and its place.
        let mut calls = Vec::new();
        let (mut rest, mut last): (&[u8], &[u8]) = (text, b"");
        while !rest.is_empty() {
            let place = Place { item, offset: text.len() - rest.len() };
            out.mark(place);
            let names_file_or_field: bool =
                matches!(calls.last(), Some((true, 0 | 2, _))) && matches!(last, b"(" | b",");
            let (token, after) = split_token(rest, names_file_or_field);
            let is =
                |words: &str, token: &[u8]| words.split(' ').any(|word| token.eq_ignore_ascii_case(word.as_bytes()));
            let is_called = after.trim_ascii_start().starts_with(b"(");
            let step_number = |digits: &[u8]| {
                if digits.is_empty() { Some(steps.len()) } else { digits.to_str().ok()?.parse::<usize>().ok() }
            };
            match token {
                b";" if after.trim_ascii().is_empty() => {}
                b";" => steps.push(self.step(std::mem::take(&mut out))),
                b")" if calls.is_empty() => return Err(self.error_at(place, "this parenthesis closes nothing.")),
                [quote @ (b'"' | b'\'' | b'\\'), inside @ ..] if inside.last() != Some(quote) => {
                    return Err(self.error_at(place, "this quote is never closed."));
                }
                [b'@', digits @ ..] if !is_called && let Some(number) = step_number(digits) => {
                    let too_early = || self.error_at(place, &format!("{} has no value yet.", visible(token)));
                    out.text.extend(steps.get(number.wrapping_sub(1)).ok_or_else(too_early)?);
                }
                [b'A'..=b'Z' | b'a'..=b'z' | b'&', ..] if names_file_or_field && !is_called => {
                    out.text.extend([b"\"", token.trim_ascii(), b"\""].concat())
                }
                _ if is("TOTAL", token) && is_called => {}
                [b'A'..=b'Z' | b'a'..=b'z', ..] if !is_called && !is(OPERATOR_WORDS, token) => {
                    out = out.followed_by(self.name(token, place)?)
                }
                _ => out.text.extend(token),
            }
            match token {
                b"(" => calls.push((is("TRANS XLATE", last), 0, place)),
                b")" => drop(calls.pop()),
                b"," => calls.last_mut().into_iter().for_each(|call| call.1 += 1),
                _ => {}
            }
            (rest, last) = (after, if token == b" " { last } else { token });
        }
        if let Some((.., place)) = calls.pop() {
            return Err(self.error_at(place, "this parenthesis is never closed."));
        }
        out.mark(Place { item, offset: text.len() });
        Ok(out)
    }

    fn name(&mut self, name: &[u8], place: Place) -> Result<Code> {
        for id in [name.to_vec(), name.to_ascii_uppercase()] {
            if self.open.iter().any(|outer| self.items[*outer].0 == id) {
                return Err(self.error_at(place, &format!("{} depends on itself.", visible(&id))));
            }
            if let Some(item) = self.dictionary.map(|dictionary| dictionary.read(&id)).transpose()?.flatten() {
                return self.item(&id, &item);
            }
        }
        if let Some(digits) =
            name.strip_prefix(b"F").filter(|digits| !digits.is_empty() && digits.iter().all(u8::is_ascii_digit))
        {
            return self.item(name, &[b"D", &[FM][..], digits].concat());
        }
        let known = self.dictionary.map(File::ids).transpose()?.unwrap_or_default();
        let hint = did_you_mean(&visible(name), known.iter().map(|id| visible(id)));
        Err(self.error_at(place, &format!("{} is not in the dictionary.{hint}", visible(name))))
    }
}

/// An operand for a Pick item's field after its correlative.
fn correlated(name: &[u8], field: u32, codes: &[u8]) -> Result<Code> {
    let quote = b"\"'\\".chunks(1).find(|quote| !codes.contains_str(quote));
    let Some(quote) = quote.filter(|_| !(codes.starts_with(b"A") && codes.contains_str("N("))) else {
        fail!(Refused, "An I-descriptor cannot use {}: its correlative has N() or every kind of quote.", visible(name));
    };
    // A and F codes make all the values at once.
    let function = if matches!(codes, [b'A' | b'F', ..]) { "OCONV" } else { "OCONVS" };
    let stored = if field == 0 { "@ID".into() } else { format!("@RECORD<{field}>") };
    Ok(Code::of(&[format!("{function}({stored}, ").as_bytes(), quote, codes, quote, b")"].concat()))
}

/// A string, a word, a number or one other byte. A file's name may hold more than a word does.
fn split_token(text: &[u8], is_file_name: bool) -> (&[u8], &[u8]) {
    let in_word =
        |byte: &u8| byte.is_ascii_alphanumeric() || b"._$%".contains(byte) || is_file_name && b"-& ".contains(byte);
    let length = match text[0] {
        quote @ (b'"' | b'\'' | b'\\') => text[1..].find_byte(quote).map_or(text.len(), |end| end + 2),
        first if first == b'@' || first != b' ' && in_word(&first) => {
            1 + text[1..].iter().take_while(|byte| in_word(byte)).count()
        }
        _ => 1,
    };
    text.split_at(length)
}
