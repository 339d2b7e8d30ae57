//! Finds where a variable, an element or a member is, and reads and writes it there.

use super::Compiler;
use super::declarations::{ArraySymbol, Member, Symbol};
use crate::suggest::did_you_mean;
use crate::vsi::builtins::{self, Run, areas, arrays};
use crate::vsi::code::{ArrayPlan, Bytes, Home, Op, Operand, Register};
use crate::vsi::syntax::tree::{Expr, Name, Step};
use crate::vsi::syntax::{At, Checked};
use crate::vsi::types::{LONG, QUAD, Type};
use crate::vsi::value::{Operator, Value};

/// An array that nothing declares runs to this in each dimension.
pub const UNDECLARED_BOUND: i64 = 10;
/// Functions of other DEC BASICs, which must not pass for arrays.
const ABSENT_FUNCTIONS: &[&str] = &["ATN2", "COT", "FSS$", "MOD%", "PEEK", "POS%", "SPEC%", "TIM", "USAGE$"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    Register(Operand),
    /// With its place in the unit's list.
    Parameter(Operand, u32),
    Element {
        array: u32,
        position: Register,
        of: Type,
    },
    Bytes(Bytes),
}

impl Bytes {
    pub fn new(area: u32, offset: Register, of: Type) -> Bytes {
        Bytes { area, offset, of, length: None, is_field: false }
    }

    /// The area with the stored type, the offset and the length.
    pub fn operands(self) -> [Operand; 3] {
        let whole = |register: Register| Operand { register, of: QUAD };
        let length = self.length.filter(|_| self.of.is_text()).map_or(Operand::ABSENT, whole);
        [Operand { register: self.area, of: self.of }, whole(self.offset), length]
    }
}

impl Place {
    pub fn of(self) -> Type {
        match self {
            Place::Register(Operand { of, .. })
            | Place::Parameter(Operand { of, .. }, _)
            | Place::Element { of, .. }
            | Place::Bytes(Bytes { of, .. }) => of,
        }
    }
}

impl ArraySymbol {
    pub fn operand(self) -> Operand {
        Operand { register: self.slot, of: self.of }
    }
}

impl Compiler {
    pub(super) fn symbol(&self, name: &Name) -> Option<Symbol> {
        let parameter = self.bodies.last().and_then(|body| body.parameters.get(name).copied());
        parameter.map(Symbol::Variable).or_else(|| self.symbols.get(name).cloned())
    }

    /// Whether a path that starts so is a variable, rather than a constant or a call.
    pub(super) fn is_variable(&self, Step { name, arguments }: &Step) -> bool {
        match (self.symbol(name), arguments) {
            (_, Some(_)) if self.arrays.contains_key(name) => true,
            (Some(Symbol::Variable(_)), None) => true,
            (Some(Symbol::Variable(_) | Symbol::Constant(_)), Some(_)) | (None, _) => {
                builtins::find(name).is_none() && builtins::named_constant(name).is_none() && !self.is_system_name(name)
            }
            _ => false,
        }
    }

    /// Whether an included system library may be taken to declare the name, as it does LIB$WAIT and SS$_NORMAL.
    pub(super) fn is_system_name(&self, name: &str) -> bool {
        self.knows_system_names && name.trim_end_matches(['$', '%']).contains('$')
    }

    pub(super) fn place(&mut self, expr: &Expr) -> Checked<Place> {
        self.place_of(expr.steps(), expr.at)
    }

    fn place_of(&mut self, steps: &[Step], at: At) -> Checked<Place> {
        let Some((first, members)) = steps.split_first() else { return at.refuse("Expected a variable.") };
        let result = self.bodies.iter().rev().find(|body| body.name == first.name).and_then(|body| body.result);
        let start = match (result, &first.arguments) {
            (Some(result), None) => result,
            _ if !self.is_variable(first) => return at.refuse(format!("{} is not a variable.", first.name)),
            (_, None) => self.scalar(&first.name, at)?,
            (_, Some(subscripts)) => {
                let array = self.array(&first.name, subscripts.len(), at)?;
                let position = self.position(array, first, at)?.register;
                self.element(array, position)
            }
        };
        members.iter().try_fold(start, |record, step| {
            let (bytes, member) = self.member(record, step, at)?;
            self.member_element(bytes, &member, step, at).map(Place::Bytes)
        })
    }

    fn implicit_type(&mut self, name: &Name, at: At) -> Checked<Type> {
        if self.variable_type.is_none() {
            let known = self.symbols.keys().chain(self.arrays.keys());
            return at.refuse(format!(
                "{name} is not declared, as OPTION TYPE = EXPLICIT requires.{}",
                did_you_mean(name, known)
            ));
        }
        self.type_for(name, None, at)
    }

    pub(super) fn scalar(&mut self, name: &Name, at: At) -> Checked<Place> {
        if let Some(Symbol::Variable(place)) = self.symbol(name) {
            return Ok(place);
        }
        let of = self.implicit_type(name, at)?;
        let place = self.new_variable(of);
        self.symbols.insert(name.clone(), Symbol::Variable(place));
        Ok(place)
    }

    /// The array of this name; one that is not declared gets the rank.
    pub(super) fn array(&mut self, name: &Name, rank: usize, at: At) -> Checked<ArraySymbol> {
        if let Some(array) = self.arrays.get(name) {
            return Ok(*array);
        }
        if ABSENT_FUNCTIONS.contains(&&**name) {
            return at.refuse(format!("{name} is a reserved word, but no function of VSI BASIC."));
        }
        if name.starts_with("FN") || rank > 7 || self.announced.contains_key(name) {
            return at.refuse(format!("No DEF, EXTERNAL or DIM declares {name}."));
        }
        let of = self.implicit_type(name, at)?;
        let array = self.new_array(ArrayPlan {
            of,
            extents: vec![(self.base, (UNDECLARED_BOUND + 1 - self.base) as usize); rank],
            rank,
            home: Home::Own,
        });
        self.arrays.insert(name.clone(), array);
        Ok(array)
    }

    fn subscripts(&mut self, step: &Step, rank: usize, at: At) -> Checked<Vec<Operand>> {
        let written = step.arguments.as_deref().unwrap_or_default();
        if written.len() != rank {
            return at.refuse(format!("{} takes {rank} subscript{}.", step.name, if rank == 1 { "" } else { "s" }));
        }
        written.iter().map(|subscript| self.integer(subscript)).collect()
    }

    pub(super) fn position(&mut self, array: ArraySymbol, step: &Step, at: At) -> Checked<Operand> {
        let subscripts = self.subscripts(step, array.rank, at)?;
        if let [only] = subscripts[..] {
            return Ok(only);
        }
        let position = self.temporary(QUAD);
        for (dimension, subscript) in subscripts.iter().enumerate() {
            self.emit(Op::Index(dimension as u8, position.register, array.slot, subscript.register));
        }
        Ok(position)
    }

    fn element(&mut self, array: ArraySymbol, position: Register) -> Place {
        if let Some(area) = array.remapped {
            let [offset, length] = [array.slot, array.slot + 1]
                .map(|slot| self.produce(QUAD, |result| Op::Get(result, slot, position)).register);
            return Place::Bytes(Bytes { length: Some(length), ..Bytes::new(area, offset, array.of) });
        }
        if !matches!(array.of, Type::Record { .. }) {
            return Place::Element { array: array.slot, position, of: array.of };
        }
        let area = self.new_area(0);
        let arguments = [array.slot, position, area].map(|register| Operand { register, of: QUAD });
        Place::Bytes(Bytes::new(area, self.call(Run::Value(arrays::locate), &arguments, QUAD).register, array.of))
    }

    /// All that a name may mean. It may skip the groups that lead to it, unless one is an array.
    fn members_called(&self, record: Type, name: &str) -> Vec<Member> {
        let Type::Record { id, .. } = record else { return Vec::new() };
        let members = &self.records[id as usize];
        if let Some(member) = members.iter().find(|member| &*member.name == name) {
            return vec![member.clone()];
        }
        let within = |group: &Member| {
            let start = group.offset;
            self.members_called(group.of, name)
                .into_iter()
                .map(move |inner| Member { offset: start + inner.offset, ..inner })
        };
        members.iter().filter(|group| group.extents.is_empty()).flat_map(within).take(2).collect()
    }

    fn member(&mut self, record: Place, step: &Step, at: At) -> Checked<(Bytes, Member)> {
        let (Place::Bytes(bytes), Type::Record { .. }) = (record, record.of()) else {
            return at.refuse(format!("What comes before ::{} is not a record.", step.name));
        };
        let member = match &self.members_called(bytes.of, &step.name)[..] {
            [only] => only.clone(),
            [] => return at.refuse(format!("The record has no member {}.", step.name)),
            _ => return at.refuse(format!("{} is ambiguous: name the group that it is in.", step.name)),
        };
        let distance = self.whole(member.offset);
        let offset = self.binary(Operator::Add, Operand { register: bytes.offset, of: QUAD }, distance, at)?;
        Ok((Bytes::new(bytes.area, offset.register, member.of), member))
    }

    fn member_element(&mut self, mut bytes: Bytes, member: &Member, step: &Step, at: At) -> Checked<Bytes> {
        let mut stride = member.of.size();
        for (subscript, (first, count)) in
            self.subscripts(step, member.extents.len(), at)?.into_iter().zip(&member.extents).rev()
        {
            let arguments =
                [bytes.operands()[1], subscript, self.whole(*first), self.whole(*count), self.whole(stride)];
            bytes.offset = self.call(Run::Integer(arrays::member_offset), &arguments, QUAD).register;
            stride *= count;
        }
        Ok(bytes)
    }

    /// The array that `A()` or `R::A(,)` names.
    pub(super) fn whole_array(&mut self, expr: &Expr) -> Checked<Option<ArraySymbol>> {
        let rank = expr.steps().last().and_then(Step::whole_rank).filter(|_| self.is_variable(&expr.steps()[0]));
        rank.map(|rank| self.named_array(expr, rank)).transpose()
    }

    /// The array that a path ends in, whatever is in its parentheses.
    pub(super) fn named_array(&mut self, expr: &Expr, rank: usize) -> Checked<ArraySymbol> {
        let Some((last, leading)) = expr.steps().split_last() else { return expr.at.refuse("Expected an array.") };
        if leading.is_empty() {
            let array = self.array(&last.name, rank, expr.at)?;
            return if array.remapped.is_none() {
                Ok(array)
            } else {
                expr.at.refuse("An array of a MAP DYNAMIC can be used only element by element.")
            };
        }
        let record = self.place_of(leading, expr.at)?;
        let (bytes, member) = self.member(record, last, expr.at)?;
        if member.extents.is_empty() {
            return expr.at.refuse(format!("{} is not an array.", last.name));
        }
        let view = self.new_array(ArrayPlan {
            of: member.of,
            extents: Vec::new(),
            rank: member.extents.len(),
            home: Home::Own,
        });
        let mut arguments = vec![view.operand(), bytes.operands()[0], bytes.operands()[1]];
        arguments.extend(
            member
                .extents
                .iter()
                .flat_map(|(first, count)| [self.whole(*first), self.whole(first + *count as i64 - 1)]),
        );
        self.act(arrays::view, &arguments);
        Ok(view)
    }

    pub(super) fn load(&mut self, place: Place) -> Operand {
        match place {
            Place::Register(operand) => operand,
            Place::Parameter(operand, index) => {
                self.emit(Op::Refresh(index));
                operand
            }
            Place::Element { array, position, of } if of.is_word() => {
                self.produce(of, |result| Op::Get(result, array, position))
            }
            Place::Element { array, position, of } => self.produce(of, |result| Op::GetText(result, array, position)),
            Place::Bytes(bytes) => self.call(Run::Value(areas::load), &bytes.operands(), bytes.of),
        }
    }

    pub(super) fn store(&mut self, place: Place, value: Operand, at: At) -> Checked {
        let value = self.convert(value, place.of(), at)?;
        match place {
            Place::Register(variable) => self.copy(variable, value),
            Place::Parameter(variable, index) => {
                self.copy(variable, value);
                self.emit(Op::Publish(index));
            }
            Place::Element { array, position, of } if of.is_word() => {
                self.emit(Op::Set(value.register, array, position))
            }
            Place::Element { array, position, .. } => self.emit(Op::SetText(value.register, array, position)),
            Place::Bytes(bytes) => {
                let [area, offset, length] = bytes.operands();
                self.act(if bytes.is_field { areas::detach } else { areas::store }, &[area, offset, length, value]);
            }
        }
        Ok(())
    }

    /// LOC.
    pub(super) fn address(&mut self, variable: &Expr) -> Checked<Operand> {
        if let Some(name) = variable
            .bare_name()
            .filter(|name| matches!(self.symbol(name), Some(Symbol::External(..) | Symbol::Linked(_))))
        {
            // Nothing is at this address, but it is the same in every unit.
            let hash = name.bytes().fold(0, |hash: i64, byte| (hash * 131 + i64::from(byte)) % 0x07FF_FFFF);
            return Ok(self.constant(Value::Integer(0x4000_0000 + hash * 8), LONG));
        }
        Ok(match self.place(variable)? {
            Place::Register(operand) | Place::Parameter(operand, _) => {
                self.call(Run::Value(areas::register_address), &[operand], LONG)
            }
            Place::Element { array, position, .. } => {
                let arguments = [array, position].map(|register| Operand { register, of: QUAD });
                self.call(Run::Value(areas::element_address), &arguments, LONG)
            }
            Place::Bytes(bytes) => self.call(Run::Value(areas::address), &bytes.operands(), LONG),
        })
    }

    /// Stores a string of the same length, so that a FIELD string stays in its buffer.
    pub(super) fn store_in_place(&mut self, place: Place, value: Operand, at: At) -> Checked {
        match place {
            Place::Bytes(bytes) => self.store(Place::Bytes(Bytes { is_field: false, ..bytes }), value, at),
            Place::Element { array, position, of: Type::Text } => {
                let [array, position] = [array, position].map(|register| Operand { register, of: QUAD });
                self.act(areas::store_in_element, &[array, position, value]);
                Ok(())
            }
            _ => self.store(place, value, at),
        }
    }
}
