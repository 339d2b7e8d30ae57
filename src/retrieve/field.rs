//! A field: where its value comes from and how it is shown, as a D, I, A or S item defines it.

use std::rc::Rc;

use bstr::ByteSlice;

use super::formula::Expression;
use crate::conv::format::Justification;
use crate::conv::{Context, Conversion, Format};
use crate::error::{Result, failure};
use crate::session::Session;
use crate::store::File;
use crate::value::display::visible;
use crate::value::dynamic;

const USUAL_FORMAT: &[u8] = b"10L";

#[derive(Clone)]
pub enum Source {
    /// A field of the record; 0 is the id.
    Stored(usize),
    Correlative(usize, Rc<Conversion>),
    Formula(Rc<Expression>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Single,
    Multiple,
    /// A and S items do not say, so the data decides.
    Unstated,
}

#[derive(Clone)]
pub struct Field {
    pub name: Vec<u8>,
    pub source: Source,
    /// The field number, expression or correlative as the item spells it.
    pub formula: Vec<u8>,
    pub conversion: Option<Rc<Conversion>>,
    /// A value for each line.
    pub heading: Vec<u8>,
    pub format: Format,
    /// Whether numbers compare and sort as numbers.
    pub is_numeric: bool,
    pub depth: Depth,
    pub association: Vec<u8>,
}

/// An item's type, without the description that may follow it.
pub fn kind_of(item: &[u8]) -> &'static str {
    let start: Vec<u8> =
        dynamic::field(item, 1).trim_ascii_start().iter().take(2).map(u8::to_ascii_uppercase).collect();
    ["PH", "D", "I", "V", "A", "S"].into_iter().find(|kind| start.starts_with(kind.as_bytes())).unwrap_or("X")
}

/// The field number, expression or correlative that an item's value comes from.
pub fn formula_of(item: &[u8]) -> &[u8] {
    let correlative = if matches!(kind_of(item), "A" | "S") { dynamic::field(item, 8) } else { b"" };
    if correlative.is_empty() { dynamic::field(item, 2).trim_ascii() } else { correlative }
}

pub fn location_of(item: &[u8]) -> Option<usize> {
    dynamic::field(item, 2).trim_ascii().to_str().ok()?.parse().ok()
}

impl Field {
    /// A field that is shown as text of the usual width.
    pub fn plain(context: &Context, name: &[u8], source: Source) -> Field {
        Field {
            name: name.to_vec(),
            source,
            formula: Vec::new(),
            conversion: None,
            heading: name.to_vec(),
            format: Format::parse(context, USUAL_FORMAT).expect("the usual format is valid"),
            is_numeric: false,
            depth: Depth::Unstated,
            association: Vec::new(),
        }
    }

    /// Gives `None` for an item that defines no field.
    pub fn of_item(
        session: &mut Session,
        dictionary: Option<&File>,
        name: &[u8],
        item: &[u8],
    ) -> Result<Option<Field>> {
        let context = session.conversion_context();
        let at = |position: usize| dynamic::field(item, position);
        let location = || {
            location_of(item).ok_or_else(|| {
                failure!(
                    Invalid,
                    "The dictionary item {} needs a field number, not \"{}\".",
                    visible(name),
                    visible(at(2))
                )
            })
        };
        let source = match kind_of(item) {
            "I" | "V" => Source::Formula(Rc::new(Expression::compile(session, dictionary, name, at(2))?)),
            "A" | "S" if !at(8).is_empty() => {
                let bad =
                    || failure!(Invalid, "The correlative of {}, \"{}\", is not valid.", visible(name), visible(at(8)));
                Source::Correlative(location().unwrap_or(0), Conversion::cached(&context, at(8)).ok_or_else(bad)?)
            }
            "D" | "A" | "S" => Source::Stored(location()?),
            _ => return Ok(None),
        };
        let mut field = Field { formula: formula_of(item).to_vec(), ..Field::plain(&context, name, source) };
        let (conversion, heading, format) = if matches!(kind_of(item), "A" | "S") {
            field.association = match at(4).split_str(";").collect::<Vec<&[u8]>>()[..] {
                [b"C", ..] => at(2).to_vec(),
                [b"D", controller, ..] => controller.to_vec(),
                _ => Vec::new(),
            };
            let width = if at(10).is_empty() { b"10" } else { at(10).trim_ascii() };
            (at(7), at(3), [width, at(9).get(..1).unwrap_or(b"L")].concat())
        } else {
            field.association = at(7).trim_ascii().to_vec();
            let is_multiple = matches!(at(6).first(), Some(b'M' | b'm'));
            field.depth = if is_multiple { Depth::Multiple } else { Depth::Single };
            (at(3), at(4), at(5).trim_ascii().to_vec())
        };
        match heading {
            b"" => {}
            b"\\" => field.heading.clear(),
            _ => field.heading = heading.to_vec(),
        }
        if let Some(format) = Format::parse(&context, &format) {
            field.set_format(format);
        }
        if let Err(error) = field.set_conversion(session, conversion) {
            session.terminal.complain(format!("{error} It is ignored."));
        }
        Ok(Some(field))
    }

    pub fn set_format(&mut self, format: Format) {
        self.is_numeric = format.justification == Justification::Right;
        self.format = format;
    }

    pub fn set_conversion(&mut self, session: &Session, code: &[u8]) -> Result<()> {
        let usual_date = &session.variables.date_format;
        let code = if code == b"D" && !usual_date.is_empty() { usual_date } else { code };
        let bad =
            || failure!(Invalid, "The conversion of {}, \"{}\", is not valid.", visible(&self.name), visible(code));
        self.conversion = match code.trim_ascii() {
            b"" => None,
            _ => Some(Conversion::cached(&session.conversion_context(), code).ok_or_else(bad)?),
        };
        Ok(())
    }

    pub fn is_id(&self) -> bool {
        matches!(self.source, Source::Stored(0))
    }

    /// Whether the two fields' values belong together, position by position.
    pub fn goes_with(&self, other: &Field) -> bool {
        self.name == other.name
            || matches!((&self.source, &other.source), (Source::Stored(own), Source::Stored(its)) if own == its)
            || self.association == other.name
            || other.association == self.name
            || !self.association.is_empty() && self.association == other.association
    }
}
