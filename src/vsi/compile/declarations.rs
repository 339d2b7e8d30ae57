//! The first pass: gives each declared name its type and its storage.

use std::rc::Rc;

use super::Compiler;
use super::places::Place;
use crate::limits;
use crate::vsi::code::{ArrayPlan, Bytes, Extent, Home, Operand};
use crate::vsi::syntax::tree::{
    Bound, Declaration, Expr, Form, Formal, Item, Name, Routine, Setting, Statement, TypeName,
};
use crate::vsi::syntax::{At, Checked};
use crate::vsi::types::{DECIMAL_DIGITS, QUAD, Type, WIDEST_REAL};
use crate::vsi::value::Value;

const MOST_DIMENSIONS: usize = 32;

#[derive(Clone)]
pub enum Symbol {
    Variable(Place),
    Constant(Operand),
    Def(usize),
    /// The result's type, unless it is a SUB, and the parameters if they are described.
    External(Option<Rc<Item>>, Option<Rc<[Formal]>>),
    /// An EXTERNAL constant or variable, whose value only the OpenVMS linker knows.
    Linked(Type),
}

#[derive(Clone, Copy)]
pub struct ArraySymbol {
    pub slot: u32,
    pub of: Type,
    pub rank: usize,
    /// In a MAP DYNAMIC: the area. The array then holds its elements' offsets, and the next one their lengths.
    pub remapped: Option<u32>,
}

/// A member of a RECORD.
#[derive(Clone)]
pub struct Member {
    pub name: Name,
    pub offset: usize,
    pub of: Type,
    pub extents: Vec<Extent>,
}

pub fn element_count(extents: &[Extent]) -> usize {
    extents.iter().fold(1, |count, (_, each)| count.saturating_mul(*each))
}

/// Whether other declarations may rest on this one, even those above it.
fn is_basic(declaration: &Declaration) -> bool {
    matches!(
        declaration,
        Declaration::Options(_) | Declaration::Constants(_) | Declaration::Linked(_) | Declaration::Record(..)
    )
}

impl Compiler {
    pub(super) fn declare_basics(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::Declare(declaration) if is_basic(declaration) => self.declaration(declaration),
            _ => Ok(()),
        }
    }

    pub(super) fn declare(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::Declare(declaration) if !is_basic(declaration) => self.declaration(declaration),
            Statement::Begin(heading) if matches!(heading.kind, Routine::Sub | Routine::Function) => {
                self.parameter_names = heading.parameters.iter().map(|item| item.name.clone()).collect();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn declaration(&mut self, declaration: &Declaration) -> Checked {
        match declaration {
            Declaration::Options(settings) => settings.iter().try_for_each(|setting| self.set(setting)),
            Declaration::Variables(items) => items.iter().try_for_each(|item| self.declare_variable(item)),
            Declaration::Dimension(items) => items.iter().try_for_each(|item| self.declare_dimensions(item)),
            Declaration::Constants(items) => items.iter().try_for_each(|item| self.declare_constant(item)),
            Declaration::Virtual(channel, items) => self.declare_virtual(channel, items),
            Declaration::Map(name, items) => self.declare_area(name, items, false),
            Declaration::Common(name, items) => self.declare_area(name, items, true),
            Declaration::MapDynamic(name, items) => self.declare_dynamic(name, items),
            Declaration::Record(name, members) => {
                let of = self.record_type(members)?;
                match self.record_types.insert(name.clone(), of) {
                    Some(earlier) if !earlier.accepts(of) => {
                        self.at.refuse(format!("There is a RECORD {name} already."))
                    }
                    _ => Ok(()),
                }
            }
            Declaration::Routines(Routine::Def, routines) => {
                let each = routines
                    .iter()
                    .map(|(item, formals)| (item.name.clone(), (item.clone(), formals.clone().unwrap_or_default())));
                self.announced.extend(each);
                Ok(())
            }
            Declaration::Routines(kind, routines) => routines.iter().try_for_each(|(item, formals)| {
                let result = (*kind == Routine::Function).then(|| Rc::new(item.clone()));
                self.define(item, Symbol::External(result, formals.as_deref().map(Rc::from)))
            }),
            Declaration::Linked(items) => items.iter().try_for_each(|item| {
                let of = self.type_of(item)?;
                let symbol = self.linked(&item.name, of);
                self.symbols.entry(item.name.clone()).or_insert(symbol);
                Ok(())
            }),
            Declaration::Data(items) => {
                self.unit.data.extend_from_slice(items);
                Ok(())
            }
        }
    }

    pub(super) fn linked(&mut self, name: &str, of: Type) -> Symbol {
        match crate::vsi::builtins::library::constant(name).filter(|_| matches!(of, Type::Integer(_))) {
            Some(number) => Symbol::Constant(self.constant(Value::Integer(number), of)),
            None => Symbol::Linked(of),
        }
    }

    fn set(&mut self, setting: &Setting) -> Checked {
        if matches!(setting, Setting::Variables(_) | Setting::Scale(_) | Setting::Base(_)) {
            if self.settled.contains(&std::mem::discriminant(setting)) {
                return self.at.refuse("A program unit states its TYPE, SCALE or BASE only once.");
            }
            self.settled.push(std::mem::discriminant(setting));
        }
        match setting {
            Setting::Base(base) => match self.whole_constant(base)? {
                first @ (0 | 1) => self.base = first,
                _ => return base.at.refuse("OPTION BASE is 0 or 1."),
            },
            Setting::Scale(places) => match self.whole_constant(places)? {
                scale @ 0..=6 => self.unit.options.scale = scale as u8,
                _ => return places.at.refuse("OPTION SCALE is from 0 to 6."),
            },
            Setting::Handle(severity) => self.unit.options.handles = *severity,
            Setting::Degrees(on) => self.unit.options.degrees = *on,
            Setting::Variables(class) => self.variable_type = class.clone(),
            Setting::Constants(class) => self.constant_type = Some(class.clone()),
            Setting::IntegerOverflow(on) => self.unit.options.checks_integers = *on,
            Setting::DecimalOverflow(on) => self.unit.options.checks_decimals = *on,
            Setting::DecimalRounding(on) => self.unit.options.rounds_decimals = *on,
            Setting::Size(size) => match self.resolve(size, self.at)? {
                of @ Type::Integer(_) => self.unit.options.integer = of,
                of @ Type::Real(_) => self.unit.options.real = of,
                of @ Type::Decimal { .. } => self.unit.options.decimal = of,
                _ => return self.at.refuse("SIZE takes a type of number."),
            },
        }
        Ok(())
    }

    pub(super) fn resolve(&mut self, name: &TypeName, at: At) -> Checked<Type> {
        Ok(match name {
            TypeName::Exactly(of) => *of,
            TypeName::Integer => self.unit.options.integer,
            TypeName::Real => self.unit.options.real,
            TypeName::Decimal => self.unit.options.decimal,
            TypeName::SizedDecimal(size) => self.decimal_type(&size.0, &size.1)?,
            TypeName::Record(name) => {
                *self.record_types.get(name).ok_or_else(|| at.problem(format!("{name} is not a type or a RECORD.")))?
            }
            TypeName::Any => Type::Absent,
        })
    }

    pub(super) fn decimal_type(&mut self, digits: &Expr, scale: &Expr) -> Checked<Type> {
        match (u8::try_from(self.whole_constant(digits)?), u8::try_from(self.whole_constant(scale)?)) {
            (Ok(digits @ 1..=DECIMAL_DIGITS), Ok(scale)) if scale <= digits => Ok(Type::Decimal { digits, scale }),
            _ => digits.at.refuse("A DECIMAL has 1 to 31 digits, and at most that many after the point."),
        }
    }

    /// The type that a name's suffix gives, or else the stated one, or else the default.
    pub(super) fn type_for(&mut self, name: &str, stated: Option<&TypeName>, at: At) -> Checked<Type> {
        let stated = stated.map(|stated| self.resolve(stated, at)).transpose()?;
        match (name.bytes().last(), stated, self.variable_type.clone()) {
            (Some(b'$'), ..) => Ok(Type::Text),
            (Some(b'%'), Some(of @ Type::Integer(_)), _) => Ok(of),
            (Some(b'%'), ..) => Ok(self.unit.options.integer),
            (_, Some(of), _) => Ok(of),
            (_, None, Some(class)) => self.resolve(&class, at),
            (_, None, None) => at.refuse(format!("{name} needs a type, because of OPTION TYPE = EXPLICIT.")),
        }
    }

    pub(super) fn type_of(&mut self, item: &Item) -> Checked<Type> {
        self.type_for(&item.name, item.type_name.as_ref(), item.at)
    }

    pub(super) fn define(&mut self, item: &Item, symbol: Symbol) -> Checked {
        match (self.symbols.get(&item.name), &symbol) {
            (Some(Symbol::Variable(Place::Bytes(old))), Symbol::Variable(Place::Bytes(new))) if old == new => {}
            (Some(Symbol::External(..)), Symbol::External(..)) | (Some(Symbol::Linked(_)), _) | (None, _) => {}
            (Some(Symbol::Constant(old)), Symbol::Constant(new)) if self.known(*old) == self.known(*new) => {}
            _ => return item.at.refuse(format!("{} is declared already.", item.name)),
        }
        self.symbols.insert(item.name.clone(), symbol);
        Ok(())
    }

    pub(super) fn new_variable(&mut self, of: Type) -> Place {
        match of {
            Type::Record { .. } => Place::Bytes(Bytes::new(self.new_area(of.size()), self.whole(0).register, of)),
            _ => Place::Register(self.register(of)),
        }
    }

    pub(super) fn new_array(&mut self, plan: ArrayPlan) -> ArraySymbol {
        let array = ArraySymbol { slot: self.unit.arrays.len() as u32, of: plan.of, rank: plan.rank, remapped: None };
        self.unit.arrays.push(plan);
        array
    }

    pub(super) fn define_array(
        &mut self,
        item: &Item,
        of: Type,
        extents: Vec<Extent>,
        home: Home,
    ) -> Checked<ArraySymbol> {
        if item.bounds.len() > MOST_DIMENSIONS {
            return item.at.refuse("An array has at most 32 dimensions.");
        }
        let array = self.new_array(ArrayPlan { of, extents, rank: item.bounds.len(), home });
        match self.arrays.insert(item.name.clone(), array) {
            Some(_) if !matches!(home, Home::Area { .. }) => {
                item.at.refuse(format!("The array {} is declared already.", item.name))
            }
            _ => Ok(array),
        }
    }

    fn declare_variable(&mut self, item: &Item) -> Checked {
        let of = self.type_of(item)?;
        if let Some(given) = &item.given {
            return given
                .at
                .refuse("Only a CONSTANT has a value here, and only a string in a MAP, COMMON or RECORD a length.");
        }
        if item.bounds.is_empty() {
            let place = self.new_variable(of);
            return self.define(item, Symbol::Variable(place));
        }
        let extents = self.extents(item, of)?;
        self.define_array(item, of, extents, Home::Own).map(drop)
    }

    /// Whether a DIM of this item takes effect when it runs.
    pub(super) fn is_sized_later(&self, item: &Item) -> bool {
        !item.bounds.iter().all(|Bound { lower, upper }| lower.iter().chain([upper]).all(|bound| self.is_fixed(bound)))
    }

    fn declare_dimensions(&mut self, item: &Item) -> Checked {
        if item.bounds.is_empty() {
            return item.at.refuse("DIM needs bounds in parentheses.");
        }
        if !self.is_sized_later(item) {
            return self.declare_variable(item);
        }
        if !self.arrays.contains_key(&item.name) {
            let of = self.type_of(item)?;
            self.define_array(item, of, Vec::new(), Home::Own)?;
        }
        Ok(())
    }

    fn declare_constant(&mut self, item: &Item) -> Checked {
        let given = item.given.as_ref().ok_or_else(|| item.at.problem("A constant needs \"=\" and its value."))?;
        let of = self.type_of(item)?;
        // Its literals have the precision of its own type.
        let usual = self.unit.options.real;
        self.unit.options.real = if let Type::Real(_) = of { of } else { WIDEST_REAL };
        let value = self.constant_expression(given, of);
        self.unit.options.real = usual;
        self.define(item, Symbol::Constant(value?))
    }

    /// Whether an expression is made of constants alone.
    fn is_fixed(&self, expr: &Expr) -> bool {
        match &expr.form {
            Form::Number(_) | Form::Literal(..) => true,
            Form::Negate(inner) | Form::Not(inner) | Form::Copy(inner) => self.is_fixed(inner),
            Form::Chain(first, rest) => self.is_fixed(first) && rest.iter().all(|(_, next)| self.is_fixed(next)),
            _ => expr.bare_name().is_some_and(|name| matches!(self.symbols.get(name), Some(Symbol::Constant(_)))),
        }
    }

    fn constant_expression(&mut self, expr: &Expr, of: Type) -> Checked<Operand> {
        let operand = self.expression_as(expr, of)?;
        self.known(operand)
            .map(|_| operand)
            .ok_or_else(|| expr.at.problem("This must be a constant that fits its type."))
    }

    pub(super) fn whole_constant(&mut self, expr: &Expr) -> Checked<i64> {
        let operand = self.constant_expression(expr, QUAD)?;
        Ok(self.known(operand).map_or(0, |value| value.whole() as i64))
    }

    pub(super) fn extents(&mut self, item: &Item, of: Type) -> Checked<Vec<Extent>> {
        let mut extents = Vec::new();
        for Bound { lower, upper } in &item.bounds {
            let first = lower.as_ref().map_or(Ok(self.base), |lower| self.whole_constant(lower))?;
            match usize::try_from(self.whole_constant(upper)?.saturating_sub(first)) {
                Ok(span) => extents.push((first, span + 1)),
                Err(_) => return upper.at.refuse("The upper bound is below the lower one."),
            }
        }
        let count = element_count(&extents);
        let fits = limits::ARRAY_ELEMENTS.check(count).and(limits::STRING_BYTES.check(count.saturating_mul(of.size())));
        fits.map(|()| extents).map_err(|limit| item.at.problem(limit.to_string()))
    }
}
