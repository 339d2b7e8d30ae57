//! Variables that lie in bytes: MAP, COMMON, RECORD and virtual arrays, and the statements that move them.

use super::Compiler;
use super::declarations::{ArraySymbol, Member, Symbol, element_count};
use super::places::Place;
use crate::limits;
use crate::vsi::builtins::{Arguments, Run, areas, channels};
use crate::vsi::code::{AreaPlan, ArrayPlan, Bytes, Extent, Home, Op, Operand, Register};
use crate::vsi::fault::{self, Fault};
use crate::vsi::syntax::Checked;
use crate::vsi::syntax::tree::{self, Expr, Item, Moved, Name, Step};
use crate::vsi::types::{QUAD, Type, USUAL_LENGTH};
use crate::vsi::value::Operator;

const BLOCK_BYTES: usize = 512;

impl Compiler {
    /// The type and the extents of an item that takes a fixed number of bytes, and that number.
    fn stored(&mut self, item: &Item) -> Checked<(Type, Vec<Extent>, usize)> {
        let of = match (self.type_of(item)?, &item.given) {
            (Type::Text, None) => Type::Fixed(USUAL_LENGTH),
            (Type::Text, Some(length)) => Type::Fixed(
                u32::try_from(self.whole_constant(length)?).map_err(|_| length.at.problem("This is not a length."))?,
            ),
            (_, Some(length)) => return length.at.refuse("Only a string has a length."),
            (of, None) => of,
        };
        let mut extents = self.extents(item, of)?;
        if let (true, [(0, count)]) = (item.is_fill(), &mut extents[..]) {
            // FILL(n) is a repeat count, not a bound.
            *count -= 1;
        }
        let size = of.size() * element_count(&extents);
        Ok((of, extents, size))
    }

    fn within_limit(&self, size: usize) -> Checked<usize> {
        limits::STRING_BYTES.check(size).map(|()| size).map_err(|limit| self.at.problem(limit.to_string()))
    }

    pub(super) fn declare_area(&mut self, name: &Name, items: &[Item], follows: bool) -> Checked {
        if *self.is_common.entry(name.clone()).or_insert(follows) != follows {
            return self.at.refuse(format!("{name} cannot name both a MAP and a COMMON in one unit."));
        }
        let area = self.areas.get(name).copied().unwrap_or_else(|| self.new_area(0));
        self.areas.insert(name.clone(), area);
        let (AreaPlan::Shared(_, known) | AreaPlan::Own(known)) = self.unit.areas[area as usize];
        let mut offset = if follows { known } else { 0 };
        for item in items {
            let (of, extents, size) = self.stored(item)?;
            if !item.is_fill() && extents.is_empty() {
                let place = Place::Bytes(Bytes::new(area, self.whole(offset).register, of));
                self.define(item, Symbol::Variable(place))?;
            } else if !item.is_fill() {
                self.define_array(item, of, extents, Home::Area { area, offset })?;
            }
            offset = self.within_limit(offset + size)?;
        }
        self.unit.areas[area as usize] = AreaPlan::Shared(name.clone(), known.max(offset));
        Ok(())
    }

    pub(super) fn declare_virtual(&mut self, channel: &Expr, items: &[Item]) -> Checked {
        let channel = self.whole_constant(channel)?;
        let mut offset: usize = 0;
        for item in items {
            let (of, extents, _) = self.stored(item)?;
            if extents.is_empty() || of.size() > BLOCK_BYTES || matches!(of, Type::Record { .. }) {
                return item.at.refuse("A virtual array has bounds, and holds numbers or strings of up to 512 bytes.");
            }
            // No element may cross a block, so each takes a power of two.
            let step = of.size().next_power_of_two();
            let (start, count) = (offset.next_multiple_of(step), element_count(&extents));
            let of = if of.is_text() { Type::Fixed(step as u32) } else { of };
            self.define_array(item, of, extents, Home::File { channel, offset: start })?;
            offset = start + step * count;
        }
        Ok(())
    }

    pub(super) fn record_type(&mut self, written: &[tree::Member]) -> Checked<Type> {
        let mut members = Vec::new();
        let size = self.lay_out(written, 0, &mut members)?;
        self.records.push(members);
        Ok(Type::Record { id: self.records.len() as u32 - 1, size: size as u32 })
    }

    /// Gives the offset after the last member.
    fn lay_out(&mut self, written: &[tree::Member], mut offset: usize, members: &mut Vec<Member>) -> Checked<usize> {
        let first = members.len();
        for member in written {
            let (item, (of, extents, size)) = match member {
                tree::Member::Item(item) => (item, self.stored(item)?),
                tree::Member::Group(item, inner) => {
                    let of = self.record_type(inner)?;
                    let extents = self.extents(item, of)?;
                    let size = of.size() * element_count(&extents);
                    (item, (of, extents, size))
                }
                tree::Member::Variant(cases) => {
                    let start = offset;
                    for case in cases {
                        offset = offset.max(self.lay_out(case, start, members)?);
                    }
                    continue;
                }
            };
            if !item.is_fill() && members[first..].iter().any(|earlier| earlier.name == item.name) {
                return item.at.refuse(format!("There is a member {} here already.", item.name));
            }
            members.push(Member { name: item.name.clone(), offset, of, extents });
            offset = self.within_limit(offset + size)?;
        }
        Ok(offset)
    }

    fn window(&mut self, area: u32, start: u64, of: Type, is_field: bool) -> Symbol {
        let (offset, length) = (self.register(QUAD).register, self.register(QUAD).register);
        self.unit.numbers[offset as usize] = start;
        Symbol::Variable(Place::Bytes(Bytes { area, offset, of, length: Some(length), is_field }))
    }

    pub(super) fn declare_dynamic(&mut self, name: &Name, items: &[Item]) -> Checked {
        let (area, start): (u32, Register) = match (self.areas.get(name), self.symbols.get(name)) {
            (Some(area), _) => (*area, self.whole(0).register),
            (_, Some(Symbol::Variable(Place::Bytes(bytes)))) => {
                let start = self.unit.numbers[bytes.offset as usize] as usize;
                self.dynamic_ends.extend(bytes.length.is_none().then(|| (name.clone(), start + bytes.of.size())));
                (bytes.area, bytes.offset)
            }
            _ if let Some(known) = self.dynamic_maps.get(name) => *known,
            _ if self.parameter_names.contains(name) => (self.new_area(0), self.register(QUAD).register),
            _ => {
                return self
                    .at
                    .refuse(format!("MAP DYNAMIC needs a MAP, a fixed string or a parameter called {name} above it."));
            }
        };
        self.dynamic_maps.insert(name.clone(), (area, start));
        for item in items {
            let of = self.type_of(item)?;
            if item.bounds.is_empty() {
                let symbol = self.window(area, self.unit.numbers[start as usize], of, false);
                self.define(item, symbol)?;
                continue;
            }
            let extents = self.extents(item, QUAD)?;
            let offsets = self.define_array(item, QUAD, extents.clone(), Home::Own)?;
            self.new_array(ArrayPlan { of: QUAD, extents, rank: offsets.rank, home: Home::Own });
            self.arrays.insert(item.name.clone(), ArraySymbol { of, remapped: Some(area), ..offsets });
        }
        Ok(())
    }

    /// Makes each string that a FIELD names a window, wherever the unit uses it.
    pub(super) fn declare_fields(&mut self, parts: &[(Expr, Expr)]) {
        for name in parts.iter().filter_map(|(_, variable)| variable.bare_name()) {
            let is_plain_string = match self.symbols.get(name) {
                Some(Symbol::Variable(Place::Register(operand))) => operand.of == Type::Text,
                known => known.is_none() && name.ends_with('$'),
            };
            if is_plain_string {
                let area = self.new_area(0);
                let symbol = self.window(area, 0, Type::Text, true);
                self.symbols.insert(name.clone(), symbol);
            }
        }
    }

    /// Steps over some bytes, which must lie within the area.
    fn advance(&mut self, area: u32, offset: Operand, size: Operand, overflow: Fault) -> Checked<Operand> {
        let error = self.whole(overflow.number().unwrap_or(0));
        Ok(self.call(Run::Value(areas::advance), &[Operand { register: area, of: QUAD }, offset, size, error], QUAD))
    }

    fn bind_buffer(&mut self, channel: Operand, area: u32) {
        self.act(areas::bind_buffer, &[channel, Operand { register: area, of: QUAD }]);
    }

    pub(super) fn field(&mut self, channel: &Expr, parts: &[(Expr, Expr)]) -> Checked {
        let channel = self.integer(channel)?;
        self.act(channels::note_fields, &[channel]);
        let mut start = self.whole(0);
        for (size, variable) in parts {
            let size = self.integer(size)?;
            let place = self.place(variable)?;
            let area = match place {
                Place::Bytes(Bytes { area, is_field: true, .. }) => area,
                Place::Element { of: Type::Text, .. } => self.new_area(0),
                _ => return variable.at.refuse("FIELD takes dynamic strings that are not parameters or members."),
            };
            self.bind_buffer(channel, area);
            let end = self.advance(area, start, size, fault::FIELD_OVERFLOW)?;
            if let Place::Element { array, position, .. } = place {
                let slots = [array, position, area].map(|register| Operand { register, of: QUAD });
                self.act(areas::field_element, &[&slots[..], &[start, size]].concat());
            } else if let Place::Bytes(Bytes { offset, length: Some(length), .. }) = place {
                self.emit(Op::Move(offset, start.register));
                self.emit(Op::Move(length, size.register));
            }
            start = end;
        }
        Ok(())
    }

    /// The bytes that one item of this type takes in a REMAP or MOVE.
    fn moved_size(&mut self, item: &Moved, of: Type) -> Checked<Operand> {
        match &item.length {
            Some(length) if of.is_text() => self.integer(length),
            Some(length) => length.at.refuse("Only a string has a length."),
            None => Ok(self.whole(of.size())),
        }
    }

    /// The bytes that the item skips, if it is a FILL.
    fn fill_size(&mut self, item: &Moved) -> Checked<Option<Operand>> {
        let [Step { name, arguments }] = item.variable.steps() else { return Ok(None) };
        if !matches!(&**name, "FILL" | "FILL$" | "FILL%") {
            return Ok(None);
        }
        let of = match (&item.type_name, &item.length) {
            (None, Some(_)) => Type::Text,
            (stated, _) => self.type_for(name, stated.as_ref(), item.variable.at)?,
        };
        let size = self.moved_size(item, of)?;
        let Some([count]) = arguments.as_deref() else { return Ok(Some(size)) };
        let count = self.integer(count)?;
        self.binary(Operator::Multiply, size, count, item.variable.at).map(Some)
    }

    pub(super) fn remap(&mut self, name: &Name, items: &[Moved]) -> Checked {
        let Some((area, register)) = self.dynamic_maps.get(name).copied() else {
            return self.at.refuse(format!("There is no MAP DYNAMIC called {name}."));
        };
        let mut start = Operand { register, of: QUAD };
        for item in items {
            if let Some(size) = self.fill_size(item)? {
                start = self.advance(area, start, size, fault::REMAP_OVERFLOW)?;
                continue;
            }
            let array = match item.variable.steps() {
                [step @ Step { arguments: Some(_), .. }] => self.arrays.get(&step.name).map(|array| (*array, step)),
                _ => None,
            };
            if let Some((array, step)) = array.filter(|(array, _)| array.remapped == Some(area)) {
                let size = self.moved_size(item, array.of)?;
                let position = match step.whole_rank() {
                    Some(_) => Operand::ABSENT,
                    None => self.position(array, step, item.variable.at)?,
                };
                let slots = [array.slot, array.slot + 1, area].map(|register| Operand { register, of: QUAD });
                start = self.call(
                    Run::Value(areas::remap_elements),
                    &[slots[0], slots[1], slots[2], position, start, size],
                    QUAD,
                );
                continue;
            }
            let Place::Bytes(Bytes { offset, of, length: Some(length), is_field: false, .. }) =
                self.place(&item.variable)?
            else {
                return item.variable.at.refuse(format!("This is not in the MAP DYNAMIC {name}."));
            };
            let size = self.moved_size(item, of)?;
            let end = self.advance(area, start, size, fault::REMAP_OVERFLOW)?;
            self.emit(Op::Move(offset, start.register));
            self.emit(Op::Move(length, size.register));
            start = end;
        }
        if let Some(end) = self.dynamic_ends.get(name).copied() {
            self.check_at_most(start, end, fault::REMAP_OVERFLOW);
        }
        Ok(())
    }

    pub(super) fn check_at_most(&mut self, value: Operand, most: usize, excess: Fault) {
        let arguments = [value, self.whole(most), self.whole(excess.number().unwrap_or(0))];
        let check =
            |x: &Arguments| (x.integer(0) <= x.integer(1)).then_some(0).ok_or(Fault::Numbered(x.integer(2) as i32));
        self.call(Run::Integer(check), &arguments, QUAD);
    }

    pub(super) fn move_items(&mut self, to_buffer: bool, channel: &Expr, items: &[Moved]) -> Checked {
        let (channel, area) = (self.integer(channel)?, self.new_area(0));
        self.bind_buffer(channel, area);
        let mut start = self.whole(0);
        for item in items {
            if let Some(size) = self.fill_size(item)? {
                start = self.advance(area, start, size, fault::MOVE_OVERFLOW)?;
            } else if let Some(array) = self.whole_array(&item.variable)? {
                let (size, direction) = (self.moved_size(item, array.of)?, self.whole(to_buffer));
                let arguments = [array.operand(), Operand { register: area, of: QUAD }, start, size, direction];
                start = self.call(Run::Value(areas::move_array), &arguments, QUAD);
            } else {
                start = self.move_item(to_buffer, area, start, item)?;
            }
        }
        Ok(())
    }

    fn move_item(&mut self, to_buffer: bool, area: u32, start: Operand, item: &Moved) -> Checked<Operand> {
        let variable = self.place(&item.variable)?;
        let mut size = self.moved_size(item, variable.of())?;
        if to_buffer && item.length.is_none() && variable.of() == Type::Text {
            let text = self.load(variable);
            size = self.produce(QUAD, |length| Op::Length(length, text.register));
        }
        let end = self.advance(area, start, size, fault::MOVE_OVERFLOW)?;
        let in_buffer =
            Place::Bytes(Bytes { length: Some(size.register), ..Bytes::new(area, start.register, variable.of()) });
        let (to, from) = if to_buffer { (in_buffer, variable) } else { (variable, in_buffer) };
        let value = self.load(from);
        self.store(to, value, item.variable.at).map(|()| end)
    }
}
