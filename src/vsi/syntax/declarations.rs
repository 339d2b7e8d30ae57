//! Statements that declare: types, lists of names, records, routines and options.

use nom::branch::alt;
use nom::bytes::complete::take_till;
use nom::character::complete::{char, space0};
use nom::combinator::{eof, peek};
use nom::multi::separated_list1;
use nom::sequence::delimited;
use nom::{IResult, Parser as _};

use super::Checked;
use super::lexer::Kind;
use super::parser::Parser;
use super::tree::{
    Bound, Datum, Declaration, Expr, Formal, Heading, Item, Member, Name, Routine, Setting, Statement, TypeName,
};
use crate::vsi::fault::Severity;
use crate::vsi::types::{Real, Type};

pub fn type_called(word: &str) -> Option<TypeName> {
    Some(TypeName::Exactly(match word {
        "INTEGER" => return Some(TypeName::Integer),
        "REAL" => return Some(TypeName::Real),
        "DECIMAL" => return Some(TypeName::Decimal),
        "BYTE" => Type::Integer(1),
        "WORD" => Type::Integer(2),
        "LONG" => Type::Integer(4),
        "QUAD" => Type::Integer(8),
        "SINGLE" => Type::Real(Real::Single),
        "DOUBLE" => Type::Real(Real::Double),
        "GFLOAT" => Type::Real(Real::Gfloat),
        "SFLOAT" => Type::Real(Real::Sfloat),
        "TFLOAT" => Type::Real(Real::Tfloat),
        "XFLOAT" | "HFLOAT" => Type::Real(Real::Xfloat),
        "STRING" => Type::Text,
        "RFA" => Type::Rfa,
        _ => return None,
    }))
}

/// The items of a DATA statement or of a line of input. `None` if text follows a closing quote, or there is none.
pub fn data_items(text: &[u8]) -> Option<Vec<Datum>> {
    fn datum(input: &[u8]) -> IResult<&[u8], Datum, ()> {
        let between = |quote: char| delimited(char(quote), take_till(move |byte: u8| byte == quote as u8), char(quote));
        let (input, _) = space0(input)?;
        let is_quoted = matches!(input.first(), Some(b'"' | b'\''));
        let (rest, text) = if is_quoted {
            delimited(space0, alt((between('"'), between('\''))), (space0, peek(alt((eof.map(|_| ','), char(','))))))
                .parse(input)?
        } else {
            take_till(|byte: u8| byte == b',').map(<[u8]>::trim_ascii_end).parse(input)?
        };
        Ok((rest, Datum { text: text.to_vec(), is_quoted }))
    }
    separated_list1(char(','), datum).parse(text).ok().filter(|(rest, _)| rest.is_empty()).map(|(_, items)| items)
}

impl Parser {
    /// A built-in type, or the name of a RECORD when another name follows it.
    pub(super) fn type_name(&mut self) -> Checked<Option<TypeName>> {
        let Some(built_in) = type_called(self.spelling(0)) else {
            return if self.is_name(0) && self.is_name(1) {
                Ok(Some(TypeName::Record(self.name()?)))
            } else {
                Ok(None)
            };
        };
        self.take();
        if matches!(built_in, TypeName::Decimal) && self.eat("(") {
            let digits = self.expression()?;
            let scale = self.after(",", Parser::expression)?.unwrap_or(Expr::integer(digits.at, 0));
            return self.expect(")").map(|()| Some(TypeName::SizedDecimal(Box::new((digits, scale)))));
        }
        Ok(Some(built_in))
    }

    /// [ expression TO ] expression, or nothing in a parameter.
    fn bound(&mut self) -> Checked<Bound> {
        let first = self.argument()?;
        Ok(match self.after("TO", Parser::expression)? {
            Some(upper) => Bound { lower: Some(first), upper },
            None => Bound { lower: None, upper: first },
        })
    }

    /// [ type ] name [ ( bounds ) ] [ = expression ]. A type holds until the next one.
    fn item(&mut self, type_name: &mut Option<TypeName>, by_value: bool) -> Checked<Item> {
        if let Some(stated) = self.type_name()? {
            *type_name = Some(stated);
        }
        let (at, name) = (self.at(), self.name()?);
        let bounds = self.bracketed(Parser::bound)?.unwrap_or_default();
        let given = self.after("=", Parser::expression)?;
        Ok(Item { at, name, type_name: type_name.clone(), bounds, given, by_value: self.by_value(by_value)? })
    }

    pub(super) fn items(&mut self, mut type_name: Option<TypeName>) -> Checked<Vec<Item>> {
        let items = self.list(|parser| parser.item(&mut type_name, false))?;
        let Item { at, name, type_name, .. } = &items[0];
        match (name.bytes().last(), type_name) {
            (_, None)
            | (Some(b'$'), Some(TypeName::Exactly(Type::Text)))
            | (Some(b'%'), Some(TypeName::Integer | TypeName::Exactly(Type::Integer(_)))) => Ok(items),
            (Some(b'$' | b'%'), _) => at.refuse(format!("The suffix of {name} is at odds with its type.")),
            _ => Ok(items),
        }
    }

    pub(super) fn area_name(&mut self) -> Checked<Name> {
        self.expect("(")?;
        let name = self.name()?;
        self.expect(")").map(|()| name)
    }

    fn lone_item(&mut self, type_name: Option<TypeName>) -> Checked<Item> {
        let (at, name) = match self.peek(0) {
            Kind::Quoted { .. } => (self.at(), self.string()?.to_uppercase().into()),
            _ => (self.at(), self.name()?),
        };
        Ok(Item { at, name, type_name, bounds: Vec::new(), given: None, by_value: false })
    }

    /// name [ BY mechanism ] [ ( formals ) ] { , ... }
    fn routines(&mut self, kind: Routine, result: Option<TypeName>) -> Checked<Declaration> {
        let routine = |parser: &mut Parser| {
            let item = parser.lone_item(result.clone())?;
            let all_by_value = parser.by_value(false)?;
            if parser.eat("( )") {
                return Ok((item, Some(Vec::new())));
            }
            let mut last = Formal { type_name: None, rank: 0, is_optional: false, by_value: false };
            let formals = parser.bracketed(|parser| {
                last.is_optional |= parser.eat("OPTIONAL");
                if parser.eat("ANY") {
                    last.type_name = Some(TypeName::Any);
                } else if type_called(parser.spelling(0)).is_some() {
                    last.type_name = parser.type_name()?;
                } else if parser.is_name(0) && !parser.sees("DIM") {
                    last.type_name = Some(TypeName::Record(parser.name()?));
                }
                parser.eat("DIM");
                last.rank = parser.bracketed(|_| Ok(()))?.map_or(0, |commas| commas.len());
                parser.after("=", Parser::expression)?;
                last.by_value = parser.by_value(all_by_value)?;
                Ok(last.clone())
            })?;
            Ok((item, formals))
        };
        Ok(Declaration::Routines(kind, self.list(routine)?))
    }

    pub(super) fn declare(&mut self) -> Checked<Declaration> {
        let type_name = if matches!(self.spelling(0), "CONSTANT" | "FUNCTION") { None } else { self.type_name()? };
        if self.eat("CONSTANT") {
            Ok(Declaration::Constants(self.items(type_name)?))
        } else if self.eat("FUNCTION") {
            self.routines(Routine::Def, type_name)
        } else {
            Ok(Declaration::Variables(self.items(type_name)?))
        }
    }

    pub(super) fn external(&mut self) -> Checked<Declaration> {
        if self.eat("SUB") {
            return self.routines(Routine::Sub, None);
        }
        if self.sees("PICTURE") {
            return self.at().refuse("A PICTURE needs the graphics of VAX BASIC.");
        }
        let type_name = if self.sees("FUNCTION") { None } else { self.type_name()? };
        if self.eat("FUNCTION") {
            return self.routines(Routine::Function, type_name);
        }
        self.eat("CONSTANT");
        Ok(Declaration::Linked(self.items(type_name)?))
    }

    pub(super) fn dimension(&mut self) -> Checked<Declaration> {
        match self.after("#", Parser::expression)? {
            Some(channel) => self.expect(",").and_then(|()| Ok(Declaration::Virtual(channel, self.items(None)?))),
            None => Ok(Declaration::Dimension(self.items(None)?)),
        }
    }

    /// [ type ] name [ ( parameters ) ], and for a DEF of one line, = expression
    pub(super) fn heading(&mut self, kind: Routine) -> Checked<Statement> {
        // REAL DOUBLE is DOUBLE.
        if matches!(self.spelling(0), "REAL" | "INTEGER") && type_called(self.spelling(1)).is_some() && self.is_name(2)
        {
            self.take();
        }
        let result = self.type_name()?;
        let item = self.lone_item(result)?;
        if self.sees(", (") {
            self.take();
        }
        let by_value = self.by_value(false)?;
        let mut type_name: Option<TypeName> = None;
        let parameters =
            if self.eat("( )") { None } else { self.bracketed(|parser| parser.item(&mut type_name, by_value))? };
        let begin = Statement::Begin(Heading { kind, item, parameters: parameters.unwrap_or_default() });
        if matches!(kind, Routine::Def | Routine::OpenDef) && self.eat("=") {
            return Ok(Statement::Several(vec![begin, Statement::Finish(Routine::Def, self.expression()?)]));
        }
        Ok(begin)
    }

    /// Members up to the END or CASE that closes them.
    fn members(&mut self) -> Checked<Vec<Member>> {
        let mut members = Vec::new();
        loop {
            self.skip_line_ends();
            if matches!(self.peek(0), Kind::LineNumber(_)) {
                self.take();
            } else if self.is_done() || matches!(self.spelling(0), "END" | "CASE") {
                return Ok(members);
            } else if self.eat("GROUP") {
                members.push(Member::Group(self.item(&mut None, false)?, self.members_until("END GROUP")?));
            } else if self.eat("VARIANT") {
                let mut cases = Vec::new();
                self.skip_line_ends();
                while self.eat("CASE") {
                    cases.push(self.nested(Parser::members)?);
                }
                self.expect("END VARIANT")?;
                members.push(Member::Variant(cases));
            } else {
                members.extend(self.items(None)?.into_iter().map(Member::Item));
                self.expect_end()?;
            }
        }
    }

    pub(super) fn members_until(&mut self, end: &str) -> Checked<Vec<Member>> {
        let members = self.nested(Parser::members)?;
        self.expect(end)?;
        self.unless_at_end(Parser::name).map(|_| members)
    }

    /// item | ( item { , item } )
    fn some_settings(&mut self, rule: impl Fn(&mut Parser) -> Checked<Option<Setting>>) -> Checked<Vec<Setting>> {
        let settings = self.bracketed(&rule)?.map_or_else(|| rule(self).map(|one| vec![one]), Ok)?;
        Ok(settings.into_iter().flatten().collect())
    }

    pub(super) fn option_clause(&mut self) -> Checked<Vec<Setting>> {
        let classes = [("INTEGER", TypeName::Integer), ("REAL", TypeName::Real), ("DECIMAL", TypeName::Decimal)];
        if let Some(on) = self.choice(&[("ACTIVE =", true), ("INACTIVE =", false)]) {
            return self.some_settings(|parser| {
                parser.one_of(&[
                    ("INTEGER OVERFLOW", Some(Setting::IntegerOverflow(on))),
                    ("DECIMAL OVERFLOW", Some(Setting::DecimalOverflow(on))),
                    ("DECIMAL ROUNDING", Some(Setting::DecimalRounding(on))),
                    ("SUBSCRIPT CHECKING", None),
                    ("SETUP", None),
                ])
            });
        }
        Ok(if self.eat("SIZE =") {
            self.some_settings(|parser| {
                parser.choice(&[("INTEGER", ()), ("REAL", ())]);
                parser.type_name()?.map_or_else(|| parser.expected("a type"), |size| Ok(Some(Setting::Size(size))))
            })?
        } else if self.eat("BASE") {
            vec![Setting::Base(self.expression()?)]
        } else if self.eat("ANGLE =") {
            vec![Setting::Degrees(self.one_of(&[("DEGREES", true), ("RADIANS", false)])?)]
        } else if self.eat("CONSTANT TYPE =") {
            vec![Setting::Constants(self.one_of(&classes)?)]
        } else if self.eat("TYPE =") {
            vec![Setting::Variables(if self.eat("EXPLICIT") { None } else { Some(self.one_of(&classes)?) })]
        } else if self.eat("SCALE =") {
            vec![Setting::Scale(self.expression()?)]
        } else if self.eat("HANDLE =") {
            vec![Setting::Handle(self.one_of(&[
                ("BASIC", Severity::None),
                ("INFORMATIONAL", Severity::Informational),
                ("WARNING", Severity::Warning),
                ("ERROR", Severity::Error),
                ("SEVERE", Severity::Severe),
            ])?)]
        } else if self.eat("OLD VERSION = CDD") {
            Vec::new()
        } else {
            return self.expected("ACTIVE, ANGLE, CONSTANT TYPE, HANDLE, INACTIVE, SCALE, SIZE or TYPE, and \"=\"");
        })
    }

    pub(super) fn data(&mut self) -> Checked<Declaration> {
        let at = self.at();
        let items = if let Kind::Data(text) = self.take() { data_items(&text) } else { None };
        items.map(Declaration::Data).ok_or_else(|| at.problem("A quoted item of DATA must end with its quote."))
    }
}
