//! Runs compiled units. Frames are on the heap, so no depth of calls can overflow the stack.

mod arguments;
pub mod array;
mod calls;
mod dispatch;
mod handlers;
#[expect(unsafe_code, reason = "the loader has checked each register")]
mod numeric;
pub mod registers;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builtins::{Arguments, State};
use super::code::{AreaPlan, Call, Control, Home, Operand, Program, Unit};
use super::fault::{self, Outcome};
use super::files::Channels;
use super::library::Origin;
use super::syntax::tree::Name;
use super::types::{Options, Type};
use super::value::Value;
use crate::error::{Result, fail};
use crate::session::Session;
use arguments::Reference;
use array::{Area, Array, Shared, Storage};
use calls::Interrupted;
use handlers::Pending;
pub use handlers::Raised;
use registers::Registers;

/// One run of a unit.
pub struct Frame {
    pub unit: Rc<Unit>,
    pub registers: Registers,
    pub arrays: Vec<Shared>,
    pub areas: Vec<Area>,
    pub next_datum: usize,
    /// For each parameter, where it lives if that is not its register. Empty when none does.
    references: Vec<Option<Reference>>,
    next: usize,
    level: Level,
    /// The levels that wait for a DEF to return.
    outer: Vec<(Level, Interrupted)>,
    /// About how much memory it takes.
    weight: usize,
}

/// What the unit, and each running DEF in it, has of its own.
#[derive(Default)]
struct Level {
    gosubs: Vec<usize>,
    on_error: Option<usize>,
    /// After ON ERROR GOTO 0, an error ends the run instead of going to the caller.
    keeps_errors: bool,
    pending: Vec<Pending>,
}

pub struct Machine<'a> {
    pub session: &'a mut Session,
    pub frame: Frame,
    pub channels: Channels,
    pub state: State,
    /// What ERR, ERL and ERN$ tell of.
    pub raised: Option<Raised>,
    pub is_over: bool,
    /// An error that a handler is giving up.
    passed_on: Option<Raised>,
    pub origin: &'a Origin,
    callers: Vec<Frame>,
    /// The depth of DEF calls, and the memory of all frames.
    defs: usize,
    weight: usize,
    routines: FxHashMap<Name, Rc<Unit>>,
    shared: FxHashMap<Name, Area>,
}

impl Frame {
    fn new(unit: &Rc<Unit>, shared: &mut FxHashMap<Name, Area>) -> Outcome<Frame> {
        let mut weight = size_of::<Frame>() + 8 * unit.numbers.len() + 24 * unit.text_count;
        let area = |plan: &AreaPlan| match plan {
            AreaPlan::Own(size) => {
                weight += size + 64;
                array::new_area(*size)
            }
            AreaPlan::Shared(name, size) => {
                let area = shared.entry(name.clone()).or_insert_with(|| array::new_area(*size));
                let size = area.borrow().len().max(*size);
                area.borrow_mut().resize(size, 0);
                Rc::clone(area)
            }
        };
        let areas: Vec<Area> = unit.areas.iter().map(area).collect();
        let mut arrays = Vec::new();
        for plan in &unit.arrays {
            let storage = match plan.home {
                Home::Own => Storage::Own,
                Home::Area { area, offset } => Storage::Area(Rc::clone(&areas[area as usize]), offset),
                Home::File { channel, offset } => Storage::File { channel, offset },
            };
            let array = Array::new(plan.of, plan.extents.clone(), storage)?;
            weight +=
                size_of::<Array>() + if let Home::Own = plan.home { array.capacity * plan.of.size().max(8) } else { 0 };
            arrays.push(Rc::new(RefCell::new(array)));
        }
        let (registers, level) = (Registers::new(unit), Level::default());
        Ok(Frame {
            unit: Rc::clone(unit),
            registers,
            arrays,
            areas,
            next_datum: 0,
            references: Vec::new(),
            next: 0,
            level,
            outer: Vec::new(),
            weight,
        })
    }
}

/// Runs the main program to its end, and closes its files. Gives a program that it chains to.
pub fn run(session: &mut Session, program: &Program, origin: &Origin, command: &[u8]) -> Result<Option<Program>> {
    let Some(main) = program.units.iter().find(|unit| unit.is_main()) else {
        fail!(Invalid, "{} is a SUB or a FUNCTION: call it from a program.", program.units[0].name);
    };
    let mut shared = FxHashMap::default();
    let frame =
        Frame::new(main, &mut shared).or_else(|fault| -> Result<Frame> { fail!(Invalid, "{}.", fault.message()) })?;
    let mut machine = Machine {
        session,
        frame,
        channels: Channels::default(),
        state: State::new(command),
        raised: None,
        is_over: false,
        passed_on: None,
        origin,
        callers: Vec::new(),
        defs: 0,
        weight: 0,
        routines: FxHashMap::default(),
        shared,
    };
    machine.link(program);
    let ran = machine.run_to_end();
    let closed =
        machine.channels.close_all(machine.session).and(machine.state.screen.release(&mut machine.session.terminal));
    ran?;
    if let Err(fault) = closed {
        fail!(Io, "{} could not close its files: {}.", main.name, fault.message());
    }
    machine.session.variables.system_return_code = machine.state.status;
    if machine.state.status & 1 == 0 {
        fail!(Invalid, "{} ended with status {}.", main.name, machine.state.status);
    }
    Ok(machine.state.chained)
}

impl Machine<'_> {
    fn run_to_end(&mut self) -> Result<()> {
        let mut scratch = Vec::new();
        while !self.is_over {
            let unit = Rc::clone(&self.frame.unit);
            if let Err(fault) =
                dispatch::run(&mut self.frame, &unit, &mut scratch).and_then(|op| self.finish(op, &unit))
            {
                self.raise(fault)?;
            }
        }
        Ok(())
    }

    fn control(&mut self, control: Control, unit: &Unit) -> Outcome {
        crate::terminal::signals::check()?;
        match control {
            Control::CallDef(index) => self.call_def(unit, index as usize),
            Control::CallRoutine(index) => self.call_routine(&unit.routine_calls[index as usize]),
            Control::LeaveDef => self.leave_def().ok_or(fault::NO_CALL),
            Control::Leave => self.leave(),
            _ => self.handle(control),
        }
    }

    pub fn options(&self) -> &Options {
        &self.frame.unit.options
    }

    pub fn assign(&mut self, to: Operand, value: Value) -> Outcome {
        let value = value.convert(to.of, self.options())?;
        self.frame.registers.set(to, value);
        Ok(())
    }

    pub fn arguments<'a>(&'a self, call: &'a Call) -> Arguments<'a> {
        let Registers { numbers, texts } = &self.frame.registers;
        Arguments { operands: &call.arguments, numbers, texts, options: self.options() }
    }

    pub fn value(&self, call: &Call, index: usize) -> Value {
        self.frame.registers.get(call.arguments[index])
    }

    pub fn integer(&self, call: &Call, index: usize) -> i64 {
        self.arguments(call).integer(index)
    }

    /// An integer that may have been left out.
    pub fn given(&self, call: &Call, index: usize) -> Option<i64> {
        call.arguments.get(index).filter(|operand| operand.of != Type::Absent).map(|_| self.integer(call, index))
    }

    pub fn text(&self, call: &Call, index: usize) -> Vec<u8> {
        self.value(call, index).bytes().to_vec()
    }

    pub fn array(&self, call: &Call, index: usize) -> Shared {
        Rc::clone(&self.frame.arrays[call.arguments[index].register as usize])
    }

    pub fn area(&self, call: &Call, index: usize) -> Area {
        Rc::clone(&self.frame.areas[call.arguments[index].register as usize])
    }

    pub fn set_area(&mut self, call: &Call, index: usize, area: Area) {
        self.frame.areas[call.arguments[index].register as usize] = area;
    }
}
