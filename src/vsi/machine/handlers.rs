//! Takes an error to its handler: the innermost WHEN block, else ON ERROR, else the caller's.

use std::rc::Rc;

use super::{Frame, Level, Machine};
use crate::error::{Error, Result, Unwind, failure};
use crate::vsi::code::{Control, Region, Span, Unit};
use crate::vsi::fault::{self, Fault, Outcome, Severity};
use crate::vsi::syntax::tree::Name;

#[derive(Clone)]
pub struct Raised {
    pub fault: Fault,
    pub unit: Rc<Unit>,
    /// The DEF that was running, or else the unit.
    pub module: Name,
    pub span: Span,
}

/// An error that a handler has taken and not yet finished with.
pub struct Pending {
    raised: Raised,
    /// The statement that failed, in the handler's own unit.
    span: Span,
    /// The WHEN block, or `None` for ON ERROR.
    region: Option<usize>,
}

impl Raised {
    /// As a message starts: the source line, the module, and the line number if there is one.
    pub fn place(&self) -> String {
        let Span { file, line, line_number, .. } = self.span;
        let numbered = if line_number > 0 { format!(" at line {line_number}") } else { String::new() };
        format!("{}:{line}: in module {}{numbered}", self.unit.paths[file as usize], self.unit.name)
    }

    fn report(&self) -> Error {
        failure!(Invalid, "{}: {}.", self.place(), self.fault.message())
    }
}

impl Machine<'_> {
    fn span(&self) -> Span {
        self.frame.unit.span_at(self.frame.next.saturating_sub(1))
    }

    pub fn here(&self, fault: Fault) -> Raised {
        let Frame { unit, outer, .. } = &self.frame;
        let module = outer.last().map_or(&unit.name, |(_, running)| &unit.defs[unit.def_calls[running.call].def].name);
        Raised { fault, unit: Rc::clone(unit), module: module.clone(), span: self.span() }
    }

    /// Whether any handler stands ready for an error of this severity.
    pub fn is_guarded(&self, severity: Severity) -> bool {
        let guards = |frame: &Frame| {
            let covers = |level: &Level, next: usize| {
                level.on_error.is_some() || frame.unit.span_at(next.saturating_sub(1)).region.is_some()
            };
            covers(&frame.level, frame.next) || frame.outer.iter().any(|(level, waiting)| covers(level, waiting.back))
        };
        self.callers.iter().chain([&self.frame]).filter(|frame| severity <= frame.unit.options.handles).any(guards)
    }

    /// Shows an error that does not end the run.
    pub fn warn(&mut self, fault: Fault) {
        let report = self.here(fault).report().to_string();
        self.session.terminal.complain(report);
    }

    pub(super) fn raise(&mut self, fault: Fault) -> Result<()> {
        match fault {
            Fault::Fatal(error)
                if *error == Error::Unwind(Unwind::Interrupted)
                    && self.state.traps_break
                    && !self.is_handling_break() =>
            {
                self.propagate(self.here(fault::CONTROL_C))
            }
            Fault::Fatal(error) if !matches!(*error, Error::Failed(_)) => Err(*error),
            _ if self.is_bad_answer(&fault) => {
                self.warn(fault);
                self.frame.next = self.span().start as usize;
                Ok(())
            }
            _ => {
                let raised = self.passed_on.take().unwrap_or_else(|| self.here(fault));
                self.propagate(raised)
            }
        }
    }

    fn is_handling_break(&self) -> bool {
        let mut pending = self.callers.iter().chain([&self.frame]).flat_map(|frame| &frame.level.pending);
        pending.any(|pending| pending.raised.fault.number() == fault::CONTROL_C.number())
    }

    /// Whether INPUT should ask again: what was typed does not suit its variable, and no handler would take the error.
    fn is_bad_answer(&mut self, fault: &Fault) -> bool {
        std::mem::take(&mut self.state.was_mistyped) && fault.number().is_some() && !self.is_guarded(Severity::None)
    }

    fn propagate(&mut self, raised: Raised) -> Result<()> {
        self.raised = Some(raised.clone());
        while !self.catch(&raised) {
            if self.frame.level.keeps_errors {
                return Err(raised.report());
            }
            // Failing to copy an argument back matters less than the error on its way.
            if self.leave_def().is_none() && self.leave().is_ok() && self.is_over {
                return Err(raised.report());
            }
        }
        Ok(())
    }

    /// Starts the handler that covers the present statement, if there is one.
    fn catch(&mut self, raised: &Raised) -> bool {
        if raised.fault.severity() > self.options().handles {
            return false;
        }
        let (span, unit) = (self.span(), Rc::clone(&self.frame.unit));
        let pending = &mut self.frame.level.pending;
        let mut region = span.region;
        while let Some(Region { handler: None, .. }) = region.map(|index| &unit.regions[index]) {
            // An error in a handler goes to what surrounds the block that it serves.
            region = pending.pop_if(|last| last.region.is_some()).and_then(|last| unit.regions[last.region?].outer);
        }
        let is_trapping = pending.iter().all(|earlier| earlier.region.is_some());
        let handler = match region {
            Some(index) => unit.regions[index].handler.map(|address| address as usize),
            None => self.frame.level.on_error.filter(|_| is_trapping),
        };
        let Some(handler) = handler else { return false };
        pending.retain(|earlier| earlier.region != region);
        pending.push(Pending { raised: raised.clone(), span, region });
        self.frame.next = handler;
        true
    }

    /// Raises an error again, as coming from where it first did.
    fn pass_on(&mut self, raised: Raised) -> Outcome {
        Err(self.passed_on.insert(raised).fault.clone())
    }

    pub(super) fn handle(&mut self, control: Control) -> Outcome {
        let pending = &mut self.frame.level.pending;
        if let Control::OnError(_) | Control::OnErrorStop = control {
            let target = if let Control::OnError(target) = control { target } else { None };
            self.frame.level.keeps_errors = matches!(control, Control::OnErrorStop);
            self.frame.level.on_error = target.map(|address| address as usize);
            let given_up = pending.pop_if(|last| target.is_none() && last.region.is_none());
            return given_up.map_or(Ok(()), |last| self.pass_on(last.raised));
        }
        if let (Control::ExitHandler, Some(last)) = (control, pending.last()) {
            let raised = last.raised.clone();
            return self.pass_on(raised);
        }
        let Pending { span, region, .. } = pending.pop().ok_or(fault::NO_ERROR)?;
        if let Some(outer) = pending.last() {
            self.raised = Some(outer.raised.clone());
        }
        self.frame.next = match control {
            Control::Resume(Some(target)) | Control::Continue(Some(target)) => target,
            Control::Resume(None) if span.line_number > 0 => span.line_start,
            Control::Resume(None) | Control::Retry => span.start,
            Control::EndHandler if let Some(region) = region => self.frame.unit.regions[region].end,
            _ => span.end,
        } as usize;
        Ok(())
    }
}
