//! Entering and leaving routines, and GOSUB.

use std::rc::{Rc, Weak};

use super::fault::Cause;
use super::frame::Frame;
use super::link::{Program, Routine};
use super::{Activation, Fault, Machine, Run, Scope};
use crate::basic::builtins::{self, Entry, Kind};
use crate::basic::code::{Instruction, NONE, Opcode};
use crate::basic::library;
use crate::basic::syntax::tree::RoutineKind;
use crate::error::ErrorKind;
use crate::flavor::Switch;
use crate::limits::{CALL_DEPTH, CALL_MEMORY, GOSUB_DEPTH};
use crate::value::display::visible;
use crate::value::{Cells, Value};

/// More than this many idle frames of one routine are left over from a deep recursion.
const MOST_SPARE_FRAMES: usize = 64;

/// What a CALL found last time.
#[derive(Default)]
pub struct CallSite {
    epoch: u64,
    program: Weak<Program>,
    routine: usize,
}

impl Machine<'_> {
    pub(super) fn start(&mut self, program: &Rc<Program>, arguments: &Cells) -> Run {
        let mut frame = self.new_frame(program, 0, arguments.len())?;
        // SAFETY: `run` borrows the arguments until it has left every call, which resets the frame.
        (0..arguments.len()).for_each(|index| unsafe { frame.point(index as u32, arguments.address(index)) });
        self.enter(Rc::clone(program), 0, frame);
        Ok(())
    }

    #[inline(always)]
    fn new_frame(&mut self, program: &Program, index: usize, arguments: usize) -> Run<Box<Frame>> {
        let routine = &program.routines[index];
        if routine.code.parameters as usize != arguments {
            return Err(mismatch(program, routine, arguments));
        }
        CALL_DEPTH.check(self.work.calls.len())?;
        CALL_MEMORY.check(self.work.frame_bytes)?;
        let spare = routine.spare_frames.borrow_mut().pop();
        let mut frame = spare.unwrap_or_else(|| Frame::new(routine));
        if frame.linked_in != self.work.epoch {
            self.link_commons(&mut frame, routine, program.dialect.switches)?;
        }
        Ok(frame)
    }

    #[inline(always)]
    fn enter(&mut self, program: Rc<Program>, routine: usize, frame: Box<Frame>) {
        if let Some(caller) = self.context.work.calls.last_mut() {
            caller.at = self.context.at;
        }
        self.at = program.routines[routine].code.instructions.as_ptr();
        self.work.frame_bytes += frame.bytes_used();
        let callers_scope = std::mem::replace(&mut self.scope, Scope::of(&program));
        let context = &mut self.context;
        context.work.calls.push(Activation {
            program,
            routine,
            frame,
            at: context.at,
            gosub_base: context.work.gosubs.len(),
            callers_scope,
        });
    }

    /// Ends the top call; `at` is then its caller's CALL instruction.
    #[inline(always)]
    pub(super) fn leave(&mut self) {
        let Some(Activation { program, routine, mut frame, gosub_base, callers_scope, .. }) = self.work.calls.pop()
        else {
            return;
        };
        let routine = &program.routines[routine];
        self.work.gosubs.truncate(gosub_base);
        self.work.frame_bytes -= frame.bytes_used();
        self.scope = callers_scope;
        self.at = self.work.calls.last().map_or(std::ptr::null(), |caller| caller.at);
        frame.reset(routine);
        let mut spares = routine.spare_frames.borrow_mut();
        if spares.len() < MOST_SPARE_FRAMES {
            spares.push(frame);
        }
    }

    #[inline(never)]
    pub(super) fn end_routine(&mut self, opcode: Opcode) -> Run {
        if (opcode == Opcode::End || self.work.calls.len() == 1) && self.rules().programs.return_strictly {
            match (opcode, self.active().routine().code.kind) {
                // A program that was called needs no SUBROUTINE line to return.
                (Opcode::Return, RoutineKind::Program) if self.work.calls.len() == 1 => {
                    return Err(Fault::worded(ErrorKind::NoGosub, &[]));
                }
                (Opcode::End, RoutineKind::Subroutine) => return Err(Fault::stop()),
                _ => {}
            }
        }
        self.leave();
        Ok(())
    }

    /// CALL or ENTER. Afterwards `at` is the next instruction to run, in whichever routine is then on top.
    #[inline(never)]
    pub(super) fn call(&mut self, caller: &Routine, now: &Instruction) -> Run {
        let slots = caller.code.list(now.b);
        let known = {
            let site = caller.call_sites[now.a as usize].borrow();
            if site.epoch == self.work.epoch {
                site.program.upgrade().map(|program| (program, site.routine))
            } else {
                None
            }
        };
        let Some((program, routine)) = known.map_or_else(|| self.find_callee(caller, now), |found| Ok(Some(found)))?
        else {
            self.at = self.at.wrapping_add(1);
            return Ok(());
        };
        let mut frame = self.new_frame(&program, routine, slots.len())?;
        if now.opcode == Opcode::Enter {
            return self.replace_program(program, frame, slots);
        }
        let callers_frame = &self.active().frame;
        for (slot, parameter) in slots.iter().zip(0..) {
            // SAFETY: the caller waits, with its slots as they are, until this frame is reset.
            unsafe { frame.point(parameter, callers_frame.address(*slot)) };
        }
        self.enter(program, routine, frame);
        Ok(())
    }

    #[cold]
    fn replace_program(&mut self, program: Rc<Program>, mut frame: Box<Frame>, slots: &[u32]) -> Run {
        slots.iter().zip(0..).for_each(|(slot, parameter)| frame.hold(parameter, self.active().frame.get(*slot)));
        // The instruction being run must outlive its activation.
        let ending = Rc::clone(&self.active().program);
        self.work.found.insert(Vec::new(), ending);
        while !self.work.calls.is_empty() {
            self.leave();
        }
        self.enter(program, 0, frame);
        Ok(())
    }

    /// Looks in this program, then among the built-ins, then in the catalog. A built-in is run here, and gives `None`.
    fn find_callee(&mut self, caller: &Routine, now: &Instruction) -> Run<Option<(Rc<Program>, usize)>> {
        let variable = self.text_of_slot(now.c)?;
        let name: &[u8] = variable.given().map_or(&caller.code.call_sites[now.a as usize], Value::bytes);
        let this = &self.active().program;
        let is_named = |(index, routine): (usize, &Routine)| {
            routine.code.name == name && (index > 0 || this.recipe.sources[0].id == name)
        };
        let local = this.routines.iter().enumerate().rposition(is_named).filter(|_| now.opcode == Opcode::Call);
        let (program, routine) = match (local, self.work.found.get(name).filter(|_| !name.is_empty())) {
            (Some(routine), _) => (Rc::clone(this), routine),
            (None, Some(program)) => (Rc::clone(program), 0),
            (None, None) => match builtins::subroutine_named(name) {
                // An account may have had its own !ASSERT before uvsh did.
                Some(entry) if builtins::testing::has(entry) && self.session.has_subroutine(name)? => {
                    (self.load_subroutine(name)?, 0)
                }
                Some(entry) => return self.call_builtin(entry, caller.code.list(now.b)).map(|()| None),
                None => (self.load_subroutine(name)?, 0),
            },
        };
        if self.rules().programs.share_precision
            && program.precision != self.scope.precision
            && now.opcode == Opcode::Call
        {
            return Err(Fault::worded(ErrorKind::OtherPrecision, &[&program.name()]));
        }
        if now.c == NONE {
            *caller.call_sites[now.a as usize].borrow_mut() =
                CallSite { epoch: self.work.epoch, program: Rc::downgrade(&program), routine };
        }
        Ok(Some((program, routine)))
    }

    fn load_subroutine(&mut self, name: &[u8]) -> Run<Rc<Program>> {
        let beside = self.active().program.recipe.sources[0].file.clone();
        let bare = name.strip_prefix(b"*").filter(|_| self.session.has(Switch::StarIsDropped));
        let found = match (library::find_subroutine(self.session, name, &beside), bare) {
            (Ok(None), Some(bare)) => library::find_subroutine(self.session, bare, &beside),
            (found, _) => found,
        };
        let program = found
            .map_err(|error| Fault::from(error).beyond_on_error())?
            .ok_or_else(|| Fault::worded(ErrorKind::NoSubroutine, &[&visible(name)]))?;
        self.work.found.insert(name.to_vec(), Rc::clone(&program));
        Ok(program)
    }

    /// A function called as a subroutine, such as `!ADDS`, gives its result in the first argument.
    fn call_builtin(&mut self, entry: &'static Entry, slots: &[u32]) -> Run {
        let results = usize::from(!matches!(entry.kind(), Kind::Subroutine));
        let grammar = entry.grammar();
        let required = results + grammar.parameters.iter().filter(|parameter| !parameter.optional).count();
        if slots.len() < required || slots.len() > results + grammar.parameters.len() {
            return Err(Fault::new(
                ErrorKind::Arguments,
                format!("{} takes {required} arguments, and was given {}.", entry.name(), slots.len()),
            ));
        }
        let mut padded = slots[results..].to_vec();
        padded.resize(grammar.coercions.len(), NONE);
        let result = self.run_builtin(entry, &padded)?;
        if results == 1 {
            self.frame().set(slots[0], result);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn open_gosub(&mut self, back: u32) -> Run {
        GOSUB_DEPTH.check(self.work.gosubs.len() + 1)?;
        self.work.gosubs.push(back);
        Ok(())
    }

    /// ON: how many of the jumps that follow to skip.
    #[inline(never)]
    pub(super) fn choose(&mut self, now: &Instruction) -> Run<usize> {
        let (count, choice) = (i64::from(now.a), self.int_of_slot(now.b)?);
        if count == 0 || (self.has(Switch::OnFallsThrough) && !(1..=count).contains(&choice)) {
            return Ok(count as usize);
        }
        if now.c == 1 {
            self.open_gosub(self.instruction_number() as u32 + 1 + now.a)?;
        }
        Ok(choice.clamp(1, count) as usize - 1)
    }

    /// Gives the ON ERROR clause's address if it takes the fault.
    #[cold]
    pub(super) fn on_error(&mut self, fault: Fault, handler: u32) -> Run<u32> {
        match *fault.0 {
            Cause::Failed(exception) if handler != NONE && !self.session.store.in_transaction() => {
                builtins::note_failure(self, exception.kind, &exception.message);
                Ok(handler)
            }
            // Caché also lets the clause take a file that is not open, and a list that is none.
            Cause::Fatal(exception)
                if handler != NONE
                    && self.rules().statuses.on_error_takes_misuse
                    && matches!(exception.kind.cache_name(), "<FILE>" | "<WRITE>" | "<SELECT>") =>
            {
                builtins::note_failure(self, exception.kind, &exception.message);
                Ok(handler)
            }
            _ => Err(fault),
        }
    }
}

#[cold]
fn mismatch(program: &Program, routine: &Routine, given: usize) -> Fault {
    let name = if routine.code.name.is_empty() { program.name() } else { visible(&routine.code.name) };
    let result = usize::from(routine.code.kind == RoutineKind::Function && given > 0);
    let (wanted, given) = (routine.code.parameters as usize - result, given - result);
    Fault::new(ErrorKind::Arguments, format!("Argument mismatch: {name} takes {wanted}, and was given {given}."))
}
