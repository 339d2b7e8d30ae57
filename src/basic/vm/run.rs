//! The loop that runs instructions. The usual case of each is here; everything else is a call to a safe method.
//!
//! The loop skips the checks that `link` has made: each slot, jump and list is in range, no constant is written, and
//! control cannot run off the end. Slot pointers are valid (see `frame`). A reference to a slot never outlives its
//! instruction, nor a call of a method that touches slots. Operands may be one and the same slot, so each is read
//! before the destination is borrowed, or the addresses are compared first.

use std::sync::atomic::Ordering;

use super::arithmetic::{Arithmetic, on_plain_ints, order_of_floats, order_of_ints, order_of_strings, remainder};
use super::frame::Frame;
use super::link::Routine;
use super::passing::PASSERS;
use super::{Machine, Run};
use crate::basic::builtins::Kind;
use crate::basic::code::{Instruction, NONE, Opcode, when};
use crate::terminal::signals;
use crate::value::{Position, Value};

impl Machine<'_> {
    /// Runs from `self.at` until the program ends, fails, or needs the loop started over.
    pub(super) fn execute<const TRACED: bool>(&mut self) -> Run {
        let signal = signals::flag();
        let (mut routine, mut frame): (*const Routine, *mut Frame);
        let (mut code, mut next): (*const Instruction, *const Instruction);
        let mut slots: *mut *mut Value;
        macro_rules! reload {
            ($next:expr) => {{
                let Some(active) = self.work.calls.last_mut() else { return Ok(()) };
                frame = &raw mut *active.frame;
                routine = active.routine();
                code = active.routine().code.instructions.as_ptr();
                // SAFETY: the frame was borrowed from the top activation just now.
                slots = unsafe { (*frame).table() };
                next = $next;
            }};
        }
        reload!(self.at);
        loop {
            if TRACED {
                self.at = next;
                self.trace()?;
                if self.restart {
                    return Ok(());
                }
            }
            // SAFETY: control cannot run off the end, and the top activation owns the routine.
            let now = unsafe { &*next };
            next = next.wrapping_add(1);

            macro_rules! routine {
                () => {
                    // SAFETY: the top activation owns the routine, and `reload!` runs whenever that changes.
                    unsafe { &*routine }
                };
            }
            macro_rules! address {
                ($slot:expr) => {
                    // SAFETY: the slot is in range.
                    unsafe { *slots.add($slot as usize) }
                };
            }
            macro_rules! read {
                ($slot:expr) => {{
                    let address = address!($slot);
                    // SAFETY: the pointer is valid, and nothing writes the slot while the reference lives.
                    unsafe { &*address }
                }};
            }
            macro_rules! change {
                ($slot:expr) => {{
                    let address = address!($slot);
                    // SAFETY: the pointer is valid and not a constant's, and no other reference to it is alive.
                    unsafe { &mut *address }
                }};
            }
            macro_rules! put {
                ($slot:expr, $value:expr) => {{
                    let value = $value;
                    change!($slot).set(value)
                }};
            }
            macro_rules! slowly {
                ($work:expr) => {{
                    self.at = now;
                    $work?
                }};
            }
            // The hint keeps each instruction's usual case in one straight run of machine code.
            macro_rules! rarely {
                ($work:expr) => {{
                    std::hint::cold_path();
                    slowly!($work)
                }};
            }
            macro_rules! go {
                ($target:expr) => {
                    next = code.wrapping_add($target as usize)
                };
            }
            // Every loop passes through one of these, so only they poll the break key.
            macro_rules! go_back {
                ($target:expr) => {{
                    go!($target);
                    if signal.load(Ordering::Relaxed) != 0 {
                        std::hint::cold_path();
                        self.at = next;
                        return self.on_signal();
                    }
                }};
            }
            macro_rules! arithmetic {
                    ($operation:expr, $right:expr, $checked:ident, $operator:tt) => {{
                        let real = match (read!(now.b), $right) {
                            (&Value::Int(left), &Value::Int(right)) => match left.$checked(right) {
                                Some(whole) => {
                                    change!(now.a).set_int(whole);
                                    continue;
                                }
                                None => f64::NAN,
                            },
                            (&Value::Float(left), &Value::Float(right)) => left $operator right,
                            (&Value::Float(left), &Value::Int(right)) => left $operator right as f64,
                            (&Value::Int(left), &Value::Float(right)) => left as f64 $operator right,
                            (left, right) => {
                                std::hint::cold_path();
                                if let Some(whole) = on_plain_ints(left, right, i64::$checked) {
                                    change!(now.a).set_int(whole);
                                    continue;
                                }
                                f64::NAN
                            }
                        };
                        if real.is_finite() {
                            change!(now.a).set_float(real)
                        } else {
                            rarely!(self.arithmetic($operation, now))
                        }
                    }};
                }
            macro_rules! order {
                ($right:expr) => {
                    match (read!(now.b), $right) {
                        (&Value::Int(left), &Value::Int(right)) => order_of_ints(left, right),
                        (&Value::Float(left), &Value::Float(right)) => order_of_floats(left, right),
                        (&Value::Float(left), &Value::Int(right)) => order_of_floats(left, right as f64),
                        (left, right) => match order_of_strings(left, right) {
                            Some(order) => order,
                            None => rarely!(self.order(now)),
                        },
                    }
                };
            }
            macro_rules! element {
                () => {
                    match (read!(now.b), read!(now.c)) {
                        (Value::Array(array), &Value::Int(row)) if now.d == NONE => {
                            array.address(row).map(|element| (array, element))
                        }
                        (Value::Array(array), &Value::Int(row)) if let &Value::Int(column) = read!(now.d) => {
                            array.address_at(row, column).map(|element| (array, element))
                        }
                        _ => None,
                    }
                };
            }
            macro_rules! position {
                () => {
                    match (read!(now.c), if now.d == NONE { &Value::Int(0) } else { read!(now.d) }) {
                        (&Value::Int(field), &Value::Int(value)) if field != 0 => Some(Position::new(field, value, 0)),
                        _ => None,
                    }
                };
            }
            let immediate = || Value::Int(i64::from(now.c as i32));

            match now.opcode {
                Opcode::Move => match read!(now.b) {
                    &Value::Int(whole) => change!(now.a).set_int(whole),
                    Value::Unassigned => rarely!(self.move_unassigned(now)),
                    value => put!(now.a, value.assigned_copy()),
                },
                Opcode::Unassign => put!(now.a, Value::Unassigned),
                Opcode::Add => arithmetic!(Arithmetic::Add, read!(now.c), checked_add, +),
                Opcode::Subtract => arithmetic!(Arithmetic::Subtract, read!(now.c), checked_sub, -),
                Opcode::Multiply => arithmetic!(Arithmetic::Multiply, read!(now.c), checked_mul, *),
                Opcode::AddInt => {
                    arithmetic!(Arithmetic::Add, &*std::mem::ManuallyDrop::new(immediate()), checked_add, +)
                }
                Opcode::MultiplyInt => {
                    arithmetic!(Arithmetic::Multiply, &*std::mem::ManuallyDrop::new(immediate()), checked_mul, *)
                }
                Opcode::Divide => match (read!(now.b), read!(now.c)) {
                    (&Value::Float(left), &Value::Float(right)) if (left / right).is_finite() => {
                        put!(now.a, Value::Float(left / right))
                    }
                    (&Value::Int(left), &Value::Int(right)) if right > 0 && left.unsigned_abs() < 1 << 53 => {
                        put!(now.a, Value::from_real(left as f64 / right as f64));
                    }
                    (&Value::Float(left), &Value::Int(right)) if right > 0 => {
                        put!(now.a, Value::Float(left / right as f64))
                    }
                    _ => rarely!(self.arithmetic(Arithmetic::Divide, now)),
                },
                Opcode::Remainder => match (read!(now.b), read!(now.c)) {
                    (&Value::Int(left), &Value::Int(right)) if right > 0 => {
                        put!(now.a, Value::Int(remainder(left, right)))
                    }
                    _ => rarely!(self.arithmetic(Arithmetic::Remainder, now)),
                },
                Opcode::RemainderInt => match read!(now.b) {
                    &Value::Int(left) => put!(now.a, Value::Int(remainder(left, i64::from(now.c)))),
                    _ => rarely!(self.arithmetic(Arithmetic::Remainder, now)),
                },
                Opcode::Power => slowly!(self.arithmetic(Arithmetic::Power, now)),
                Opcode::Negate => match read!(now.b) {
                    &Value::Float(real) => put!(now.a, Value::Float(-real)),
                    _ => rarely!(self.negate(now)),
                },
                Opcode::Truncate => self.truncate(now.a),
                Opcode::Real => {
                    let real = match (routine!().builtins[now.c as usize].kind(), read!(now.b)) {
                        (Kind::Real(function), &Value::Float(real)) => function(real),
                        (Kind::Real(function), &Value::Int(whole)) => function(whole as f64),
                        _ => f64::NAN,
                    };
                    if real.is_finite() { put!(now.a, Value::Float(real)) } else { rarely!(self.real_function(now)) }
                }
                Opcode::Compare => {
                    let order = order!(read!(now.c));
                    put!(now.a, if order == when::NULL { Value::Null } else { Value::from(order & now.d != 0) });
                }
                Opcode::And | Opcode::Or => slowly!(self.logic(now)),
                Opcode::Jump => go_back!(now.a),
                Opcode::Branch => {
                    if order!(read!(now.c)) & now.d != 0 {
                        go!(now.a);
                    }
                }
                Opcode::BranchInt => {
                    if order!(&*std::mem::ManuallyDrop::new(immediate())) & now.d != 0 {
                        go!(now.a);
                    }
                }
                Opcode::BranchTruth => {
                    let truth = match read!(now.b) {
                        &Value::Int(whole) => when::FALSE + u32::from(whole != 0),
                        _ => rarely!(self.truth_of_slot(now.b)),
                    };
                    if truth & now.c != 0 {
                        go!(now.a);
                    }
                }
                Opcode::BranchUnassigned => {
                    if !read!(now.b).is_assigned() {
                        go!(now.a);
                    }
                }
                Opcode::ForEnter => {
                    let runs = match (read!(now.b), read!(now.c), read!(now.d)) {
                        (&Value::Int(counter), &Value::Int(limit), &Value::Int(0..)) => counter <= limit,
                        _ => rarely!(self.for_step(now)),
                    };
                    if !runs {
                        go!(now.a);
                    }
                }
                Opcode::ForNext | Opcode::ForNextIfRoom => {
                    if let (&Value::Int(counter), &Value::Int(limit), &Value::Int(step)) =
                        (read!(now.b), read!(now.c), read!(now.d))
                        && let Some(counter) = counter.checked_add(step)
                    {
                        // Flipping every bit reverses the order, for a loop that counts down.
                        let flip = step >> 63;
                        let runs = counter ^ flip <= limit ^ flip;
                        if (runs || now.opcode == Opcode::ForNext)
                            && let Value::Int(whole) = change!(now.b)
                        {
                            *whole = counter;
                        }
                        if runs {
                            go_back!(now.a);
                        } else {
                            std::hint::cold_path();
                        }
                    } else if rarely!(self.for_step(now)) {
                        go_back!(now.a);
                    }
                }
                Opcode::Choose => next = next.wrapping_add(slowly!(self.choose(now))),
                Opcode::Gosub => {
                    // Unless hidden from the optimizer, this subtraction is done before every instruction.
                    let back = (std::hint::black_box(next).addr() - code.addr()) / size_of::<Instruction>();
                    slowly!(self.open_gosub(back as u32));
                    go_back!(now.a);
                }
                Opcode::Return | Opcode::ReturnTo if self.work.gosubs.len() > self.active().gosub_base => {
                    let back = self.work.gosubs.pop().unwrap_or_default();
                    go!(if now.opcode == Opcode::Return { back } else { now.a });
                }
                Opcode::ReturnTo => go_back!(now.a),
                Opcode::Return | Opcode::End => {
                    slowly!(self.end_routine(now.opcode));
                    reload!(self.at.wrapping_add(1));
                }
                Opcode::Call | Opcode::Enter => {
                    slowly!(self.call(routine!(), now));
                    reload!(self.at);
                    if signal.load(Ordering::Relaxed) != 0 {
                        return self.on_signal();
                    }
                }
                Opcode::Builtin => {
                    self.at = now;
                    let (plan, arguments) = (&routine!().plans[now.b as usize], routine!().code.list(now.c));
                    let done = match PASSERS.get(arguments.len()) {
                        // SAFETY: the table is the top frame's, and the loader has checked these operands.
                        Some(pass) => unsafe { pass(self, plan, slots, arguments, now.a) },
                        None => self.run_builtin(plan.entry, arguments).map(|result| put!(now.a, result)),
                    };
                    if let Err(fault) = done {
                        go!(self.on_error(fault, now.d)?);
                    }
                    if self.restart {
                        self.at = next;
                        return Ok(());
                    }
                }
                Opcode::Concatenate => slowly!(self.concatenate(now.a, routine!().code.list(now.b))),
                Opcode::Append => slowly!(self.append(now.a, routine!().code.list(now.b))),
                Opcode::Extract => match (read!(now.b), position!()) {
                    (array, Some(position)) if array.is_string() && address!(now.a) != address!(now.b) => {
                        array.extract_into(position, change!(now.a));
                    }
                    _ => rarely!(self.extract(now)),
                },
                Opcode::Replace => match position!() {
                    Some(position) if read!(now.a).is_string() && address!(now.a) != address!(now.b) => {
                        let mut digits = itoa::Buffer::new();
                        let new = match read!(now.b) {
                            &Value::Int(whole) => digits.format(whole).as_bytes(),
                            text if text.is_string() => text.bytes(),
                            _ => {
                                slowly!(self.replace(now));
                                continue;
                            }
                        };
                        slowly!(change!(now.a).edit().replace(position, new, self.adds_extra_mark()));
                    }
                    _ => rarely!(self.replace(now)),
                },
                Opcode::Substring => match (read!(now.b), read!(now.c), read!(now.d)) {
                    (string, &Value::Int(start @ 1..), &Value::Int(length @ 0..))
                        if string.is_string()
                            && address!(now.a) != address!(now.b)
                            && !self.session.account.config.nls =>
                    {
                        let rest = string.bytes().get(start as usize - 1..).unwrap_or_default();
                        change!(now.a).set_bytes(&rest[..rest.len().min(length as usize)]);
                    }
                    _ => rarely!(self.substring_instruction(now)),
                },
                Opcode::Element => match element!() {
                    // SAFETY: the top activation owns the frame, and the element is this array's.
                    Some((array, element)) if now.a != now.b => unsafe { (*frame).point_into(now.a, array, element) },
                    _ => rarely!(self.element(now)),
                },
                // SAFETY: the slot keeps the array alive, and the element is copied before anything is written.
                Opcode::LoadElement => match element!().map(|(_, element)| unsafe { &*element }) {
                    Some(&Value::Int(whole)) => change!(now.a).set_int(whole),
                    Some(element) if element.is_assigned() => put!(now.a, element.assigned_copy()),
                    _ => rarely!(self.element(now)),
                },
                Opcode::StoreElement => match (element!(), read!(now.a)) {
                    // SAFETY: the slot keeps the array alive, and the value has been copied.
                    (Some((_, element)), &Value::Int(whole)) => unsafe { (*element).set_int(whole) },
                    (Some((_, element)), value) if value.is_assigned() => {
                        let value = value.assigned_copy();
                        // SAFETY: as above.
                        unsafe { (*element).set(value) };
                    }
                    _ => rarely!(self.element(now)),
                },
                Opcode::Dimension | Opcode::DimensionIfNone => rarely!(self.dimension(now)),
                Opcode::Reshape => slowly!(self.reshape(now)),
            }
        }
    }
}
