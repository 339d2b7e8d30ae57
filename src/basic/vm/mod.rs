//! The register machine. One `Machine` runs one program and all that it calls; EXECUTE starts another.
//!
//! Calls use frames on the heap, so deep recursion is an error message and never a stack overflow. Built-ins get
//! only its `Context`.

mod arithmetic;
mod arrays;
mod binding;
mod calls;
mod coerce;
mod common;
mod data_area;
mod fault;
mod frame;
mod inspect;
mod link;
mod passing;
mod report;
mod run;
mod strings;

use std::ops::{Deref, DerefMut};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

pub use arithmetic::Arithmetic;
pub use binding::Binding;
pub use common::{Block, Commons, NamedCommons};
use fault::Cause;
pub use fault::{Exception, Fault, Run};
use frame::Frame;
pub use link::{Program, Routine};
use rustc_hash::FxHashMap;

use super::code::Instruction;
use crate::error::{Error, Result, Unwind};
use crate::flavor::{Flavor, Rules, Switch, Switches};
use crate::session::Session;
use crate::value::{Cells, Value};

/// @ABORT.CODE after a fatal error.
pub const FATAL_ERROR: i64 = 3;
/// COL1() and COL2() until the first FIELD.
pub const NO_COLUMN: u32 = u32::MAX;

/// What each called program has of its own.
#[derive(Debug, Clone, Copy)]
pub struct Scope {
    pub switches: Switches,
    pub flavor: Flavor,
    pub precision: u8,
    /// COL1() and COL2().
    pub columns: (u32, u32),
}

impl Scope {
    #[inline]
    fn of(program: &Program) -> Scope {
        Scope {
            switches: program.dialect.switches,
            flavor: program.dialect.flavor,
            precision: program.precision,
            columns: (NO_COLUMN, NO_COLUMN),
        }
    }
}

/// Watches a run, one instruction at a time: the debuggers and the profiler.
pub trait Tracer {
    /// Called before each instruction.
    fn before(&mut self, machine: &mut Machine) -> Run;
    /// Asks it to stop before the next instruction, as DEBUG and the break key do.
    fn interrupt(&mut self) {}
    /// Called after a fatal error has been reported. Says whether it has moved the program on to another place.
    fn after_fatal(&mut self, _machine: &mut Machine) -> Run<bool> {
        Ok(false)
    }
    fn finish(&mut self, _session: &mut Session) -> Result<()> {
        Ok(())
    }
}

#[derive(Default)]
pub struct Options {
    pub no_warnings: bool,
    /// A warning enters the debugger.
    pub trap_warnings: bool,
    pub tracer: Option<Box<dyn Tracer>>,
    /// A fatal error enters R83's debugger.
    pub trap_errors: bool,
    /// The mark of the first lock that the program could have taken.
    pub first_lock: u64,
    /// R83's data area, as the program that chained to this one left it.
    pub inherited: Vec<Value>,
}

struct Activation {
    program: Rc<Program>,
    routine: usize,
    frame: Box<Frame>,
    /// Its CALL instruction, while it waits for one.
    at: *const Instruction,
    /// How many GOSUBs its callers have open.
    gosub_base: usize,
    callers_scope: Scope,
}

impl Activation {
    #[inline(always)]
    fn routine(&self) -> &Routine {
        &self.program.routines[self.routine]
    }
}

/// A machine's memory. One that is used again, as an I-descriptor's is, starts without allocating or linking.
#[derive(Default)]
pub struct Workspace {
    calls: Vec<Activation>,
    /// For each open GOSUB, the number of the instruction to return to.
    gosubs: Vec<u32>,
    arguments: Vec<Value>,
    buffer: Vec<u8>,
    pub unnamed_common: Block,
    /// Subroutines found in this epoch, which stay loaded until it ends.
    found: FxHashMap<Vec<u8>, Rc<Program>>,
    /// Marks what call sites and frames have cached for this machine. No two epochs are the same.
    epoch: u64,
    frame_bytes: usize,
}

/// What a built-in gets of the running program: the session, a few registers, and the methods that convert values, warn
/// and say where the program is. It cannot run code, move the program, or write a variable that it was not given.
pub struct Context<'s> {
    pub session: &'s mut Session,
    pub scope: Scope,
    /// STATUS().
    pub status: i64,
    /// INMAT().
    pub inmat: Value,
    /// GET(ARG.): how many words have been read.
    pub arguments_read: usize,
    options: Options,
    work: Workspace,
    /// The current instruction, kept up to date whenever anything might ask.
    at: *const Instruction,
    /// Set to make the run loop start over: a tracer has come, or has moved `at`.
    restart: bool,
    wants_debugger: bool,
    shows_abort: bool,
}

/// A context, with the power to run instructions and to move and change the program, as the debuggers do.
pub struct Machine<'s> {
    context: Context<'s>,
}

impl<'s> Deref for Machine<'s> {
    type Target = Context<'s>;

    #[inline(always)]
    fn deref(&self) -> &Context<'s> {
        &self.context
    }
}

impl DerefMut for Machine<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.context
    }
}

impl Context<'_> {
    /// Makes later calls look their subroutines up afresh.
    pub fn forget_links(&mut self) {
        static EPOCHS: AtomicU64 = AtomicU64::new(1);
        self.work.epoch = EPOCHS.fetch_add(1, Ordering::Relaxed);
        self.work.found.clear();
    }

    #[inline]
    pub fn has(&self, switch: Switch) -> bool {
        self.scope.switches.has(switch)
    }

    #[inline]
    pub fn rules(&self) -> &'static Rules {
        self.scope.switches.rules()
    }

    /// Has a debugger that is already running look at the program, as its ABORT unwinds it.
    pub fn show_abort_to_debugger(&mut self) {
        self.shows_abort = true;
    }

    pub fn first_lock(&self) -> u64 {
        self.options.first_lock
    }

    /// Enters the debugger before the next instruction.
    pub fn debug(&mut self) {
        (self.wants_debugger, self.restart) = (true, true);
    }

    #[inline(always)]
    fn active(&self) -> &Activation {
        self.work.calls.last().expect("an instruction runs only inside a call")
    }

    #[inline(always)]
    fn frame(&mut self) -> &mut Frame {
        &mut self.work.calls.last_mut().expect("an instruction runs only inside a call").frame
    }

    /// An empty buffer to build a string in. `finish` takes it back.
    #[inline]
    pub fn buffer(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.work.buffer)
    }

    #[inline(always)]
    pub fn finish(&mut self, mut buffer: Vec<u8>) -> Value {
        if buffer.len() > strings::LARGE {
            return Value::from(buffer);
        }
        let value = Value::from(&buffer[..]);
        buffer.clear();
        self.work.buffer = buffer;
        value
    }
}

impl<'s> Machine<'s> {
    pub fn new(session: &'s mut Session, work: Workspace, options: Options) -> Machine<'s> {
        let (switches, flavor) = (session.account.switches, session.account.config.emulated());
        let context = Context {
            session,
            scope: Scope { switches, flavor, precision: 4, columns: (NO_COLUMN, NO_COLUMN) },
            status: 0,
            inmat: Value::Int(0),
            arguments_read: 0,
            options,
            work,
            at: std::ptr::null(),
            restart: false,
            wants_debugger: false,
            shows_abort: false,
        };
        let mut machine = Machine { context };
        if machine.work.epoch == 0 {
            machine.forget_links();
        }
        machine
    }

    /// Runs a program to its end. Its parameters are the cells of `arguments`.
    pub fn run(&mut self, program: &Rc<Program>, arguments: &Cells) -> Result<()> {
        self.options.tracer = self.options.tracer.take().or_else(super::debug::coverage::tracer);
        let ended = self.start(program, arguments).and_then(|()| self.inherit()).and_then(|()| self.run_guarded());
        let ended = ended.or_else(|fault| self.conclude(fault));
        while !self.work.calls.is_empty() {
            self.leave();
        }
        match self.options.tracer.take() {
            Some(mut tracer) => tracer.finish(self.session).and(ended),
            None => ended,
        }
    }

    pub fn into_workspace(self) -> Workspace {
        self.context.work
    }

    fn run_guarded(&mut self) -> Run {
        while !self.work.calls.is_empty() {
            if std::mem::take(&mut self.wants_debugger) && !self.session.terminal.is_captive {
                let switches = self.scope.switches;
                self.options.tracer.get_or_insert_with(|| super::debug::debugger(switches)).interrupt();
            }
            self.restart = false;
            let paused = if self.options.tracer.is_some() || self.options.trap_warnings {
                self.execute::<true>()
            } else {
                self.execute::<false>()
            };
            if let Err(fault) = paused {
                self.recover(fault).or_else(|fault| self.trap(fault))?;
            }
        }
        Ok(())
    }

    /// Lets R83's debugger look at the program where it failed.
    #[cold]
    fn trap(&mut self, fault: Fault) -> Run {
        if std::mem::take(&mut self.shows_abort) {
            self.show_to_debugger()?;
        }
        let (Cause::Fatal(exception) | Cause::Failed(exception)) = &*fault.0 else { return Err(fault) };
        if !self.options.trap_errors || self.work.calls.last().is_none_or(|call| call.program.recipe.secret) {
            return Err(fault);
        }
        self.report_fatal(exception);
        let mut debugger = self.options.tracer.take().unwrap_or_else(|| super::debug::debugger(self.scope.switches));
        let resumed = debugger.after_fatal(self);
        self.options.tracer = Some(debugger);
        match resumed.map_err(|fault| *fault.0) {
            Ok(true) => Ok(()),
            Err(Cause::Unwind(error)) => Err(error.into()),
            _ => {
                self.session.variables.abort_code = FATAL_ERROR;
                Err(Error::Unwind(Unwind::Abort).into())
            }
        }
    }

    /// Lets a debugger that is already running look at the program before it ends.
    fn show_to_debugger(&mut self) -> Run {
        let Some(mut debugger) = self.options.tracer.take() else { return Ok(()) };
        let looked = debugger.after_fatal(self);
        self.options.tracer = Some(debugger);
        looked.map(drop)
    }

    fn conclude(&mut self, fault: Fault) -> Result<()> {
        match *fault.0 {
            Cause::Stop => Ok(()),
            Cause::Unwind(error) => Err(error),
            Cause::Fatal(exception) | Cause::Failed(exception) => {
                self.report_fatal(&exception);
                self.session.variables.abort_code = FATAL_ERROR;
                Err(Error::Unwind(Unwind::Abort))
            }
        }
    }
}
