//! A field: an item with its expression compiled, and its codes and format parsed.

use std::rc::Rc;

use super::{Definition, Depth, Dictionary, Item};
use crate::basic::formula::Formula;
use crate::conv::format::Justification;
use crate::conv::{Context, Conversion, Format};
use crate::error::{Result, fail, failure};
use crate::session::Session;
use crate::value::display::visible;

const USUAL_FORMAT: &[u8] = b"10L";

#[derive(Clone)]
pub enum Source {
    /// A field of the record; 0 is the id.
    Stored(usize),
    Correlative(usize, Rc<Conversion>),
    Formula(Rc<Formula>),
}

#[derive(Clone)]
pub struct Field {
    pub name: Vec<u8>,
    pub source: Source,
    /// The field number, expression or correlative as the item spells it.
    pub formula: Vec<u8>,
    pub conversion: Option<Rc<Conversion>>,
    pub conversion_code: Vec<u8>,
    /// A value for each line.
    pub heading: Vec<u8>,
    pub format: Format,
    /// Whether numbers compare and sort as numbers.
    pub is_numeric: bool,
    pub depth: Depth,
    pub association: Vec<u8>,
}

impl Field {
    /// A field that is shown as text of the usual width.
    pub fn plain(context: &Context, name: &[u8], source: Source) -> Field {
        Field {
            name: name.to_vec(),
            source,
            formula: Vec::new(),
            conversion: None,
            conversion_code: Vec::new(),
            heading: name.to_vec(),
            format: Format::parse(context, USUAL_FORMAT).expect("the usual format is valid"),
            is_numeric: false,
            depth: Depth::Unstated,
            association: Vec::new(),
        }
    }

    /// What EVAL makes of an expression over the dictionary's names.
    pub fn of_expression(session: &Session, dictionary: &Dictionary, text: &[u8]) -> Result<Field> {
        let formula = Formula::compile(&session.account, dictionary, b"EVAL", text)?;
        let plain = Field::plain(&session.conversion_context(), text, Source::Formula(Rc::new(formula)));
        Ok(Field { is_numeric: true, ..plain })
    }

    /// Gives `None` for an item that defines no field. A conversion that is not valid gets a warning.
    pub fn of_item(session: &mut Session, dictionary: &Dictionary, name: &[u8], item: &Item) -> Result<Option<Field>> {
        let Some(mut field) = Field::unconverted(session, dictionary, name, item)? else { return Ok(None) };
        if let Err(error) = field.set_conversion(session, item.conversion()) {
            session.terminal.complain(format!("{error} It is ignored."));
        }
        Ok(Some(field))
    }

    /// The same, for a caller that wants only stored forms.
    pub fn unconverted(session: &Session, dictionary: &Dictionary, name: &[u8], item: &Item) -> Result<Option<Field>> {
        let context = session.conversion_context();
        let source = match item.definition() {
            Definition::Stored(number) => Source::Stored(number),
            Definition::Formula(text) => {
                Source::Formula(Rc::new(Formula::compile(&session.account, dictionary, name, text)?))
            }
            Definition::Correlative(number, codes) => {
                let bad =
                    || failure!(Invalid, "The correlative of {}, \"{}\", is not valid.", visible(name), visible(codes));
                Source::Correlative(number, Conversion::cached(&context, codes).ok_or_else(bad)?)
            }
            Definition::BadNumber(text) => {
                fail!(Invalid, "The dictionary item {} needs a field number, not \"{}\".", visible(name), visible(text))
            }
            Definition::NoField => return Ok(None),
        };
        let mut field = Field {
            formula: item.formula().to_vec(),
            depth: item.depth(),
            association: item.association().to_vec(),
            ..Field::plain(&context, name, source)
        };
        match item.heading() {
            b"" => {}
            b"\\" => field.heading.clear(),
            heading => field.heading = heading.to_vec(),
        }
        if let Some(format) = Format::parse(&context, &item.format()) {
            field.set_format(format);
        }
        Ok(Some(field))
    }

    pub fn set_format(&mut self, format: Format) {
        self.is_numeric = format.justification == Justification::Right;
        self.format = format;
    }

    pub fn set_conversion(&mut self, session: &Session, code: &[u8]) -> Result<()> {
        let usual_date = &session.variables.date_format[..];
        let code = if code == b"D" && !usual_date.is_empty() { usual_date } else { code };
        let bad =
            || failure!(Invalid, "The conversion of {}, \"{}\", is not valid.", visible(&self.name), visible(code));
        self.conversion = match code.trim_ascii() {
            b"" => None,
            _ => Some(Conversion::cached(&session.conversion_context(), code).ok_or_else(bad)?),
        };
        self.conversion_code = code.trim_ascii().to_vec();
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
