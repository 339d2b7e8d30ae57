//! The Tfile code: the data is a record id, and a field of that record takes its place.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_till1;
use nom::character::complete::{char, one_of};
use nom::combinator::opt;
use nom::sequence::{delimited, preceded};

use super::syntax::{number, whole};
use super::{Context, Counter, Direction, Host, Status, unchanged};
use crate::flavor::Switch;
use crate::value::display::visible;
use crate::value::{NULL_BYTE, dynamic, is_mark};

#[derive(Debug, Clone)]
pub struct Translation {
    file: Vec<u8>,
    /// What to do when there is no translation: C, I, N, O, V or X.
    subcode: char,
    value: Option<usize>,
    input_field: Option<usize>,
    output_field: Option<usize>,
    break_field: Option<usize>,
}

impl Translation {
    /// After the T: `[DICT ]file ; c [value] ; [in] ; [out] [; break] [, value | [value]]`.
    pub fn parse(cx: &Context, text: &[u8]) -> Option<Translation> {
        let field = || opt(preceded(char(';'), opt(number))).map(Option::flatten);
        let late_value = opt(alt((preceded(char(','), number), delimited(char('['), number, char(']')))));
        let head = (take_till1(|byte| byte == b';'), char(';'), one_of("CINOVXcinovx"), opt(number));
        let ((file, _, subcode, value), input_field, output_field, break_field, late_value) =
            whole(text, (head, field(), field(), field(), late_value))?;
        let file = match file.trim_ascii() {
            [b'*', name @ ..] if cx.has(Switch::TranslateStarIsDict) => [b"DICT ", name].concat(),
            name => name.to_vec(),
        };
        let (subcode, value) = (subcode.to_ascii_uppercase(), value.or(late_value));
        Some(Translation { file, subcode, value, input_field, output_field, break_field })
    }

    pub fn apply(&self, host: &mut dyn Host, direction: Direction, id: &[u8], out: &mut Vec<u8>) -> Status {
        let field = match direction {
            Direction::Input => self.input_field,
            Direction::Output => {
                self.break_field.filter(|_| host.counter(Counter::BreakLevel) > 0).or(self.output_field)
            }
        };
        let Some(field) = field.filter(|_| !id.is_empty()) else { return unchanged(id, out, Status::Converted) };
        let record = match host.read(&self.file, id) {
            Ok(record) => record,
            Err(why) => {
                host.warn(&why);
                return unchanged(id, out, Status::BadCode);
            }
        };
        let found = match &record {
            Some(_) if field == 0 => id,
            Some(record) => dynamic::extract(record, [field, self.value.unwrap_or(0), 0]),
            None => b"",
        };
        match (self.subcode, direction) {
            ('N', _) if found == [NULL_BYTE] => out.extend_from_slice(id),
            _ if !found.is_empty() => out.extend(found.iter().map(|byte| if is_mark(*byte) { b' ' } else { *byte })),
            ('V', _) | ('I', Direction::Input) | ('O', Direction::Output) => {
                host.warn(&format!(
                    "\"{}\" has no translation in field {field} of {}.",
                    visible(id),
                    visible(&self.file)
                ));
                return Status::BadData;
            }
            ('X' | 'N', _) => {}
            _ => out.extend_from_slice(id),
        }
        Status::Converted
    }
}
