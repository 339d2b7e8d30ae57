//! PRINT, INPUT, READ, OPEN and the MAT statements.

use super::Compiler;
use super::declarations::{ArraySymbol, Symbol};
use super::places::{Place, UNDECLARED_BOUND};
use crate::vsi::builtins::{Act, Run, channels, input, matrices, printing};
use crate::vsi::code::{Bytes, Key, OpenPlan, Operand};
use crate::vsi::fault;
use crate::vsi::syntax::tree::{Asked, Expr, Form, KeyClause, Open, Printed, Reading, Step};
use crate::vsi::syntax::{At, Checked};
use crate::vsi::types::{QUAD, Type};
use crate::vsi::value::Operator;

fn printable(of: Type, at: At) -> Checked {
    if of.is_number() || of.is_text() {
        Ok(())
    } else {
        at.refuse(format!("This is {}, where a number or a string is needed.", of.description()))
    }
}

impl Compiler {
    fn printed(&mut self, expr: &Expr) -> Checked<Operand> {
        let value = self.expression(expr)?;
        printable(value.of, expr.at).map(|()| value)
    }

    pub(super) fn print(&mut self, channel: &Expr, items: &[Printed]) -> Checked {
        let channel = self.integer(channel)?;
        for item in items {
            match item {
                Printed::Value(expr) => {
                    let (act, value): (Act, Operand) = match expr.steps() {
                        [Step { name, arguments: Some(column) }] if &**name == "TAB" && column.len() == 1 => {
                            (printing::tab, self.integer(&column[0])?)
                        }
                        _ => (printing::value, self.printed(expr)?),
                    };
                    self.act(act, &[channel, value]);
                }
                Printed::Comma => self.act(printing::next_zone, &[channel]),
                Printed::Semicolon => {}
            }
        }
        if matches!(items.last(), None | Some(Printed::Value(_))) {
            self.act(printing::end_line, &[channel]);
        }
        Ok(())
    }

    pub(super) fn print_using(&mut self, channel: &Expr, format: &Expr, items: &[Printed]) -> Checked {
        let mut arguments = vec![self.integer(channel)?, self.expression_as(format, Type::Text)?];
        for item in items {
            if let Printed::Value(expr) = item {
                arguments.push(self.printed(expr)?);
            }
        }
        self.act(printing::using, &arguments);
        if matches!(items.last(), None | Some(Printed::Value(_))) {
            self.act(printing::end_line, &arguments[..1]);
        }
        Ok(())
    }

    fn is_text_constant(&self, expr: &Expr) -> bool {
        let symbol = expr.bare_name().and_then(|name| self.symbol(name));
        matches!(symbol, Some(Symbol::Constant(Operand { of: Type::Text, .. })))
    }

    fn prompt(&mut self, text: &Expr, has_comma: bool) -> Checked {
        let arguments = [self.expression_as(text, Type::Text)?, self.whole(has_comma)];
        self.act(input::prompt, &arguments);
        Ok(())
    }

    pub(super) fn input(&mut self, channel: &Expr, reading: Reading, items: &[Asked]) -> Checked {
        let channel = self.integer(channel)?;
        self.act(input::begin, &[]);
        for item in items {
            match item {
                Asked::Prompt(text, has_comma) => self.prompt(text, *has_comma)?,
                Asked::Variable(name, has_comma) if self.is_text_constant(name) => self.prompt(name, *has_comma)?,
                Asked::Variable(target, _) => {
                    let place = self.place(target)?;
                    printable(place.of(), target.at)?;
                    let value = match reading {
                        Reading::Items => self.call(Run::Value(input::item), &[channel], place.of()),
                        Reading::Line => self.call(Run::Value(input::line), &[channel], Type::Text),
                        Reading::WholeLine => self.call(Run::Value(input::whole_line), &[channel], Type::Text),
                    };
                    self.store(place, value, target.at)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn read(&mut self, target: &Expr) -> Checked {
        if self.unit.data.is_empty() {
            return self.at.refuse("This program unit has no DATA to READ.");
        }
        let place = self.place(target)?;
        printable(place.of(), target.at)?;
        let value = self.call(Run::Value(|machine, call| input::datum(machine, call.result.of)), &[], place.of());
        self.store(place, value, target.at)
    }

    pub(super) fn open(&mut self, open: &Open) -> Checked {
        let map = match &open.map {
            Some(map) => Some(
                *self
                    .areas
                    .get(&map.name)
                    .ok_or_else(|| map.at.problem(format!("There is no MAP called {}.", map.name)))?,
            ),
            None => None,
        };
        let keys = open.keys.iter().map(|clause| self.key(clause, map)).collect::<Checked<_>>()?;
        let written = [&open.name, &open.channel, &open.default_name, &open.record_size].map(Expr::clone);
        let mut arguments = self.arguments("sisi", &written)?;
        arguments.push(self.whole(self.unit.opens.len()));
        self.unit.opens.push(OpenPlan { manner: open.manner, map, keys, user_open: open.user_open.clone() });
        self.act(channels::open, &arguments);
        Ok(())
    }

    fn key(&mut self, clause: &KeyClause, map: Option<u32>) -> Checked<Key> {
        let segment = |expr: &Expr| {
            if let Place::Bytes(Bytes { area, offset, of, length: None, .. }) = self.place(expr)?
                && let Some(offset) = self.known(Operand { register: offset, of: QUAD })
                && map == Some(area)
                && !matches!(of, Type::Real(_))
            {
                // A record of eight bytes is a quadword.
                return Ok((
                    offset.whole() as usize,
                    if matches!(of, Type::Record { size: 8, .. }) { QUAD } else { of },
                ));
            }
            expr.at.refuse("A key is a string, an integer or a DECIMAL in the MAP that the OPEN names.")
        };
        let segments = clause.segments.iter().map(segment).collect::<Checked<_>>()?;
        Ok(Key { segments, duplicates: clause.duplicates, changes: clause.changes, descending: clause.descending })
    }

    /// An array of one or two dimensions, and the bounds that are written after it.
    fn matrix(&mut self, expr: &Expr, rank: usize) -> Checked<(ArraySymbol, Vec<Operand>)> {
        let bounds = expr
            .steps()
            .last()
            .filter(|last| last.whole_rank().is_none())
            .and_then(|last| last.arguments.as_deref())
            .unwrap_or_default();
        let array = self.named_array(expr, if bounds.is_empty() { rank } else { bounds.len() })?;
        printable(array.of, expr.at)?;
        if matches!(array.of, Type::Decimal { .. }) {
            return expr.at.refuse("MAT does not work on DECIMAL arrays.");
        }
        if array.rank > 2 || !bounds.is_empty() && bounds.len() != array.rank {
            return expr
                .at
                .refuse("MAT works on arrays of one or two dimensions, and cannot change how many they have.");
        }
        Ok((array, self.arguments("ii", bounds)?))
    }

    /// A matrix that is about to be filled, after any change to its bounds.
    fn reshaped(&mut self, expr: &Expr) -> Checked<Operand> {
        let is_new = matches!(expr.steps(), [only] if !self.arrays.contains_key(&only.name));
        let (array, bounds) = self.matrix(expr, 2)?;
        for bound in bounds.iter().filter(|bound| is_new && bound.of != Type::Absent) {
            self.check_at_most(*bound, UNDECLARED_BOUND as usize, fault::REDIMENSIONED);
        }
        if !bounds.is_empty() {
            self.act(matrices::reshape, &[&[array.operand()], &bounds[..]].concat());
        }
        Ok(array.operand())
    }

    pub(super) fn mat_read(&mut self, targets: &[Expr]) -> Checked {
        targets.iter().try_for_each(|target| self.reshaped(target).map(|array| self.act(matrices::read, &[array])))
    }

    pub(super) fn mat_input(&mut self, channel: &Expr, reading: Reading, targets: &[Expr]) -> Checked {
        let channel = self.integer(channel)?;
        for target in targets {
            let array = self.reshaped(target)?;
            if reading == Reading::Line && !array.of.is_text() {
                return target.at.refuse("MAT LINPUT fills an array of strings.");
            }
            self.act(if reading == Reading::Line { matrices::input_lines } else { matrices::input }, &[array, channel]);
        }
        Ok(())
    }

    pub(super) fn mat_print(&mut self, channel: &Expr, items: &[Printed]) -> Checked {
        let channel = self.integer(channel)?;
        for (index, item) in items.iter().enumerate() {
            let Printed::Value(expr) = item else { continue };
            let (array, bounds) = self.matrix(expr, 2)?;
            if index > 0 {
                self.act(printing::end_line, &[channel]);
            }
            let next = items.get(index + 1);
            let [zoned, packed] = [matches!(next, Some(Printed::Comma)), matches!(next, Some(Printed::Semicolon))]
                .map(|is| self.whole(is));
            self.act(matrices::print, &[&[array.operand(), channel, zoned, packed], &bounds[..]].concat());
        }
        Ok(())
    }

    pub(super) fn mat_assign(&mut self, target: &Expr, value: &Expr) -> Checked {
        let (act, sources, scale): (Act, Vec<&Expr>, Option<&Expr>) = match (&value.form, value.steps()) {
            (_, [Step { name, arguments }]) if matches!(&**name, "CON" | "IDN" | "ZER" | "NUL$") => {
                let mut steps = target.steps().to_vec();
                steps.last_mut().into_iter().for_each(|last| last.arguments.clone_from(arguments));
                let array = self.reshaped(&Expr { at: target.at, form: Form::Path(steps) })?;
                if array.of.is_text() != (&**name == "NUL$") {
                    return value
                        .at
                        .refuse("NUL$ is for arrays of strings, and CON, IDN and ZER for arrays of numbers.");
                }
                let (diagonal, others) = (self.whole(matches!(&**name, "CON" | "IDN")), self.whole(&**name == "CON"));
                self.act(matrices::fill, &[array, diagonal, others]);
                return Ok(());
            }
            (_, [Step { name, arguments: Some(of) }]) if &**name == "TRN" && of.len() == 1 => {
                if of[0].bare_name().is_some_and(|source| Some(source) == target.bare_name()) {
                    return value.at.refuse("An array cannot be transposed into itself.");
                }
                (matrices::transpose, vec![&of[0]], None)
            }
            (_, [Step { name, arguments: Some(of) }]) if &**name == "INV" && of.len() == 1 => {
                (matrices::invert, vec![&of[0]], None)
            }
            (Form::Path(_), _) => (matrices::copy, vec![value], None),
            (Form::Chain(first, rest), _) => match (&first.form, &rest[..]) {
                (Form::Copy(scale), [(Operator::Multiply, second)]) => (matrices::scale, vec![second], Some(scale)),
                (_, [(Operator::Add, second)]) => (matrices::add, vec![first, second], None),
                (_, [(Operator::Subtract, second)]) => (matrices::subtract, vec![first, second], None),

                _ if rest.iter().all(|(operator, _)| *operator == Operator::Multiply) => (
                    matrices::multiply,
                    [&**first].into_iter().chain(rest.iter().map(|(_, factor)| factor)).collect(),
                    None,
                ),
                _ => return value.at.refuse("MAT takes one sum, one difference, or a product of arrays."),
            },
            _ => return value.at.refuse("Expected an array."),
        };
        let arrays: Vec<ArraySymbol> =
            sources.iter().map(|source| Ok(self.matrix(source, 2)?.0)).collect::<Checked<_>>()?;
        let result = self.matrix(target, arrays[0].rank)?.0;
        let is_arithmetic = matches!(value.form, Form::Chain(..)) || value.steps()[0].name.as_ref() == "INV";
        if arrays.iter().any(|array| !result.of.accepts(array.of)) || is_arithmetic && result.of.is_text() {
            return value.at.refuse("These arrays must all hold numbers.");
        }
        let mut arguments: Vec<Operand> = [result].iter().chain(&arrays).map(|array| array.operand()).collect();
        arguments.extend(scale.map(|scale| self.number_of(scale)).transpose()?);
        self.act(act, &arguments);
        Ok(())
    }
}
