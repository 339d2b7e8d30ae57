//! Warnings, fatal errors, CATCH and the break key: all that names a place in the running program.

use super::fault::Cause;
use super::{Activation, Context, Exception, Fault, Machine, Program, Run};
use crate::basic::code::Instruction;
use crate::basic::debug::has_lines;
use crate::basic::messages;
use crate::error::{Error, Unwind};
use crate::flavor::rules::Style;
use crate::session::breaks::Resumption;
use crate::terminal::host::{Found, Report};
use crate::terminal::signals;
use crate::value::Value;
use crate::value::display::visible;

/// A longer call stack is shown only at its inner end.
const CALLS_SHOWN: usize = 12;

impl Activation {
    pub(super) fn number_of(&self, instruction: *const Instruction) -> usize {
        (instruction as usize - self.routine().code.instructions.as_ptr() as usize) / size_of::<Instruction>()
    }

    fn describe(&self, instruction: usize) -> String {
        let (name, place) = (self.program.name(), self.routine().code.places[instruction]);
        match place.source {
            _ if self.program.recipe.terse => format!("Program \"{name}\": address {instruction}"),
            _ if !has_lines(&self.program) => format!("Program \"{name}\": Line 1"),
            0 => format!("Program \"{name}\": Line {}", place.line),
            _ => format!("Program \"{name}\": Line {} of {}", place.line, self.program.source_of(place).path),
        }
    }
}

impl Context<'_> {
    pub fn location(&self) -> String {
        self.work
            .calls
            .last()
            .map_or_else(|| "Cannot run it".into(), |active| active.describe(self.instruction_number()))
    }

    #[cold]
    pub fn warn(&mut self, message: &str) {
        if !self.options.no_warnings {
            let warning = format!("{}, {message}", self.location());
            self.session.terminal.complain(warning);
        }
        if self.options.trap_warnings {
            self.debug();
        }
    }

    /// Warns with R83's message of that number, which in R83 the account words.
    #[cold]
    pub fn warn_worded(&mut self, number: u16, values: &[&str]) {
        let message = match self.rules().messages.are_numbered() {
            _ if self.options.no_warnings => String::new(),
            true => messages::worded(self.session, &format!("B{number}"), values),
            false => messages::plain(number, values),
        };
        self.warn(&message);
    }

    /// The current instruction and each CALL and GOSUB that led to it, innermost first, with its call's depth.
    pub(super) fn return_points(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        let calls = &self.work.calls;
        calls.iter().enumerate().rev().flat_map(move |(depth, call)| {
            let callee = calls.get(depth + 1);
            let gosubs =
                &self.work.gosubs[call.gosub_base..callee.map_or(self.work.gosubs.len(), |callee| callee.gosub_base)];
            let here = call.number_of(if callee.is_some() { call.at } else { self.at });
            std::iter::once((depth, here, false))
                .chain(gosubs.iter().rev().map(move |back| (depth, *back as usize - 1, true)))
        })
    }
}

impl Machine<'_> {
    /// How a message names a slot.
    pub(super) fn slot_name(&self, slot: u32) -> String {
        let active = self.active();
        match active
            .routine()
            .code
            .slot_names
            .get(slot as usize)
            .filter(|name| !name.is_empty() && !active.program.recipe.terse)
        {
            Some(name) if name.ends_with("()") => format!("An element of \"{}\"", name.trim_end_matches("()")),
            Some(name) => format!("Variable \"{name}\""),
            None => "A value".into(),
        }
    }

    pub(super) fn report_fatal(&mut self, exception: &Exception) {
        let message = match self.rules().messages.style {
            Style::Numbered => {
                let values: Vec<&str> =
                    exception.values.iter().chain([&exception.message]).map(String::as_str).collect();
                messages::worded(self.session, &format!("B{}", exception.kind.r83_run_number()), &values)
            }
            Style::Named => {
                format!("{} {}", exception.kind.cache_name(), exception.message)
            }
            Style::Plain => exception.message.clone(),
        };
        let mut report = format!("{}, {message}", self.location());
        let shows_source = |program: &Program| !program.recipe.terse && !program.recipe.secret && has_lines(program);
        if let Some(active) = self.work.calls.last().filter(|active| shows_source(&active.program)) {
            let place = self.place();
            let source = active.program.source_of(place);
            self.session.terminal.report(|| {
                let (file, id, text) =
                    (source.file.clone().into(), source.id.clone().into(), message.as_bytes().into());
                Report::Failed(Found { file, id, line: (place.line as usize).saturating_sub(1), column: 0, text })
            });
            report += &format!(
                "\n{:>5} | {}",
                place.line,
                visible(crate::value::display::truncate(active.program.line_at(place), 160)).replace('␉', "    ")
            );
        }
        let callers: Vec<(usize, usize, bool)> = self.return_points().skip(1).collect();
        for &(depth, instruction, is_gosub) in callers.iter().take(CALLS_SHOWN) {
            let how = if is_gosub { "GOSUB" } else { "CALL" };
            report += &format!("\n      from the {how} at {}", self.work.calls[depth].describe(instruction));
        }
        if callers.len() > CALLS_SHOWN {
            report += &format!("\n      and {} more", callers.len() - CALLS_SHOWN);
        }
        self.session.terminal.complain(report);
    }

    /// Goes to the innermost CATCH that takes the fault, if there is one.
    #[cold]
    pub(super) fn recover(&mut self, fault: Fault) -> Run {
        let mut exception = match &*fault.0 {
            Cause::Fatal(exception) | Cause::Failed(exception) => exception.clone(),
            // A wait that was broken starts again if the user goes on.
            Cause::Unwind(Error::Unwind(Unwind::Interrupted)) if !self.work.calls.is_empty() => {
                return self.after_break();
            }
            _ => return Err(fault),
        };
        let mut gosubs_left = self.work.gosubs.len();
        let catcher = self.return_points().find_map(|(depth, instruction, is_gosub)| {
            gosubs_left -= usize::from(is_gosub);
            let guards = &self.work.calls[depth].routine().code.guards;
            Some((depth, *guards.iter().find(|guard| (guard.start..guard.end).contains(&(instruction as u32)))?))
        });
        let Some((depth, guard)) = catcher else { return Err(fault) };
        if exception.location.is_empty() {
            exception.location = self.location();
        }
        while self.work.calls.len() > depth + 1 {
            self.leave();
        }
        self.work.gosubs.truncate(gosubs_left);
        self.frame().set(guard.caught, Value::holding(exception));
        self.go_to(guard.handler as usize);
        Ok(())
    }

    #[cold]
    pub(super) fn on_signal(&mut self) -> Run {
        signals::check()?;
        if signals::take_question() {
            self.publish_activity();
        }
        Ok(())
    }

    fn after_break(&mut self) -> Run {
        let can_debug = !self.active().program.recipe.secret;
        // In R83 the break key is the way into the debugger.
        let is_seen = self.session.terminal.is_interactive() && !self.session.terminal.is_capturing();
        if self.options.trap_errors && can_debug && is_seen && !self.session.variables.break_menu {
            self.debug();
            return Ok(());
        }
        match self.session.offer_break_menu(can_debug)? {
            Resumption::Continue => {}
            Resumption::Debug => self.debug(),
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn trace(&mut self) -> Run {
        let Some(mut tracer) = self.options.tracer.take() else { return Ok(()) };
        let traced = tracer.before(self);
        self.options.tracer = Some(tracer);
        traced
    }
}
