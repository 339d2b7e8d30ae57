//! The PICK BASIC debugger of R83, with its terse replies.

mod tables;

use std::collections::BTreeMap;

use bstr::ByteSlice;
use tables::{Answer, NO_SUCH_LINE, NOT_UNDERSTOOD, Tables, current_line};

use super::raid::Raid;
use super::{
    Lines, describe, each_element, has_lines, instruction_at, is_stoppable, read_command, say, variable_names, whole,
};
use crate::basic::vm::{Fault, Machine, Run, Tracer};
use crate::basic::{library, object};
use crate::catalog;
use crate::error::{Error, Result, Unwind};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::terminal::{Ending, Field};
use crate::value::display::visible;
use crate::value::{Value, dynamic};

/// Each command's names, syntax and help.
#[rustfmt::skip]
pub const COMMANDS: &[(&str, &str, &str)] = &[
    ("B", "Bcondition[&condition]", "Sets a break, such as BX>5 or B$=12, where $ is the line."),
    ("D", "D", "Shows the traces and the breaks."),
    ("DE|DEBUG", "DE",
        "Enters RAID, which shows instructions and registers, in place of a system debugger. Its C comes back."),
    ("E", "E[n]", "Stops after every n lines, or no longer."),
    ("END", "END", "Ends the program, and any that executed it."),
    ("G", "G[line]", "Goes on, here or at that line. Ctrl-J is G too."),
    ("K", "K[n]", "Kills a break, or all."),
    ("L", "L[n | m-n | *]", "Lists the current line, or those."),
    ("LP", "LP", "Sends PRINT, traces and listings to the printer, or back."),
    ("N", "N[n]", "Passes n + 1 breaks before it stops."),
    ("OFF", "OFF", "Logs out."),
    ("P", "P", "Hides the program's output, or shows it again."),
    ("PC", "PC", "Closes the print jobs."),
    ("R", "R", "Drops the last GOSUB."),
    ("S", "S", "Shows the GOSUBs and CALLs that led here."),
    ("T", "T[variable]", "Shows a variable at each break. Alone, it turns the traces off or on."),
    ("U", "U[variable | n]", "Stops tracing a variable, the nth one, or all."),
    ("Z", "Z [file program]", "Takes the symbols from that compiled program, for one compiled with (S)."),
    ("$", "$", "Shows the number of the next line."),
    ("?", "?", "Shows the program, the last line that ran, and whether its object code is sound."),
    ("/|/*", "/variable[;width]", "Shows a variable, an element or an array, and takes a new value. /* shows all."),
    ("%", "%line,n", "Stands for the nth variable of that line."),
    ("[", "[start,length]", "Shows only that part of each value. [ alone shows all again."),
];

const STACK_EMPTY: &str = "STACK EMPTY";

#[derive(Default)]
pub struct Debugger {
    started: bool,
    lines: Lines,
    /// The line that ran last, and the one that is running.
    recent: [usize; 2],
    /// By the path of each program's source.
    tables: BTreeMap<String, Tables>,
    hides_traces: bool,
    /// `E`: stop every so many lines.
    every: usize,
    lines_run: usize,
    /// `N`: breaks still to pass.
    passes: usize,
    /// The start and length of what is shown of a value.
    window: Option<(usize, usize)>,
    hides_output: bool,
    to_printer: bool,
    /// Once DE has entered it, its steps and breakpoints count too.
    system: Option<Raid>,
}

/// What a command leads to.
enum Next {
    Reply(String),
    Resume,
}

impl Tracer for Debugger {
    fn before(&mut self, vm: &mut Machine) -> Run {
        if let Some(system) = &mut self.system {
            system.before(vm)?;
        }
        if !is_stoppable(vm) || !(self.lines.arrives(vm) && has_lines(vm.program())) && self.started {
            return Ok(());
        }
        self.lines_run += 1;
        self.recent = [self.recent[1], current_line(vm)];
        let reason = match self.tables(vm).break_met(vm) {
            _ if !std::mem::replace(&mut self.started, true) => "I".into(),
            Some(number) => format!("B{number} "),
            None if self.every > 0 && self.lines_run >= self.every => "E ".into(),
            None => return Ok(()),
        };
        self.announce(vm, &reason)?;
        match self.passes.checked_sub(1).filter(|_| reason != "I") {
            Some(left) => self.passes = left,
            None => self.converse(vm)?,
        }
        self.lines_run = 0;
        vm.session.terminal.hushed |= self.hides_output;
        Ok(())
    }

    fn after_fatal(&mut self, vm: &mut Machine) -> Run<bool> {
        let failed = vm.instruction_number();
        (self.started, self.recent) = (true, [current_line(vm); 2]);
        self.announce(vm, "I")?;
        self.converse(vm)?;
        vm.session.terminal.hushed |= self.hides_output;
        Ok(vm.instruction_number() != failed)
    }

    fn interrupt(&mut self) {
        self.started = false;
    }

    fn finish(&mut self, session: &mut Session) -> Result<()> {
        session.terminal.hushed &= !self.hides_output;
        self.system.as_mut().map_or(Ok(()), |system| system.finish(session))
    }
}

impl Debugger {
    fn tables(&mut self, vm: &Machine) -> &mut Tables {
        let program = vm.program();
        self.tables.entry(program.recipe.sources[0].path.clone()).or_insert_with(|| Tables::of(program))
    }

    /// Shows why and where the program has stopped, and the traced variables.
    fn announce(&mut self, vm: &mut Machine, reason: &str) -> Run {
        vm.session.terminal.hushed &= !self.hides_output;
        let mut lines = vec![format!("*{reason}{}", current_line(vm))];
        if !self.hides_traces {
            let traced: Vec<String> = self.tables(vm).traced().cloned().collect();
            lines.extend(traced.iter().flat_map(|name| self.values(vm, name)).map(|line| format!("*{line}")));
        }
        self.show(vm, &lines)
    }

    fn show(&self, vm: &mut Machine, lines: &[String]) -> Run {
        lines.iter().try_for_each(|line| match self.to_printer {
            true => Ok(vm.session.print_line(Channel::Unit(0), line.as_bytes())?),
            false => say(vm, line),
        })
    }

    fn converse(&mut self, vm: &mut Machine) -> Run {
        loop {
            let typed = read(vm)?;
            match self.obey(vm, &typed)? {
                Next::Resume => return Ok(()),
                Next::Reply(reply) if reply.is_empty() => {}
                Next::Reply(reply) => say(vm, reply)?,
            }
        }
    }

    /// The commands that are whole words.
    fn obey(&mut self, vm: &mut Machine, typed: &str) -> Run<Next> {
        let reply = match typed.to_ascii_uppercase().as_str() {
            "" => String::new(),
            "END" if vm.session.depth > 1 => return Err(Error::Unwind(Unwind::Abort).into()),
            "END" => return Err(Fault::stop()),
            "OFF" => return Err(Error::Unwind(Unwind::Logout).into()),
            "G" => return Ok(Next::Resume),
            "HELP" => {
                let rows = COMMANDS.iter().map(|(_, syntax, help)| format!("{syntax:24}{help}"));
                rows.collect::<Vec<String>>().join("\n")
            }
            "DE" | "DEBUG" => {
                say(vm, "RAID stands in for the system debugger: ? lists its commands, and C comes back.")?;
                let has_moved = self.system.get_or_insert_default().visit(vm)?;
                return Ok(if has_moved { Next::Resume } else { Next::Reply(String::new()) });
            }
            "D" => self.tables(vm).entries().join("\n"),
            "LP" => {
                self.to_printer = !vm.session.is_printer_on();
                vm.session.set_printer(self.to_printer);
                on_or_off(self.to_printer)
            }
            "PC" => vm.session.close_all_units().map(|()| String::new())?,
            "P" => {
                self.hides_output ^= true;
                on_or_off(!self.hides_output)
            }
            "T" => {
                self.hides_traces ^= true;
                on_or_off(!self.hides_traces)
            }
            "R" => if vm.forget_last_gosub() { "" } else { STACK_EMPTY }.into(),
            "S" if vm.call_stack().count() == 1 => STACK_EMPTY.into(),
            "S" => {
                let callers = vm.call_stack().skip(1).map(|(program, place, _)| {
                    format!("{} {}", program.name(), if has_lines(program) { place.line } else { 1 })
                });
                callers.collect::<Vec<String>>().join("\n")
            }
            "$" => format!("{} L {}", vm.program().name(), current_line(vm)),
            "?" => format!("{} L {} {}", vm.program().name(), self.recent[0].max(1), verification(vm)?),
            "/*" => match self.tables(vm).check_symbols() {
                Ok(()) => {
                    let lines: Vec<String> = variable_names(vm).iter().flat_map(|name| self.values(vm, name)).collect();
                    self.show(vm, &lines).map(|()| String::new())?
                }
                Err(reply) => reply,
            },
            _ => return self.obey_letter(vm, typed),
        };
        Ok(Next::Reply(reply))
    }

    /// The commands that are a letter and what it applies to.
    fn obey_letter(&mut self, vm: &mut Machine, typed: &str) -> Run<Next> {
        let (letter, rest) = typed.split_at_checked(1).unwrap_or_default();
        let (rest, number) = (rest.trim(), whole(rest));
        let is_count = rest.is_empty() || number.is_some();
        let (done, answer) = match letter.to_ascii_uppercase().as_str() {
            "G" => match number
                .filter(|line| *line > 0 && has_lines(vm.program()))
                .and_then(|line| instruction_at(vm, line))
            {
                Some(instruction) => {
                    vm.go_to(instruction);
                    return Ok(Next::Resume);
                }
                None => (NO_SUCH_LINE, Ok(())),
            },
            "B" => ("+", self.tables(vm).add_break(vm, rest)),
            "K" if is_count => ("-", self.tables(vm).kill_breaks(number)),
            "T" => ("+", self.tables(vm).add_trace(vm, rest)),
            "U" => ("-", self.tables(vm).remove_traces(vm, rest)),
            "E" if is_count => {
                self.every = number.unwrap_or(0);
                ("", Ok(()))
            }
            "N" if is_count => {
                self.passes = number.unwrap_or(0).saturating_add(1);
                ("", Ok(()))
            }
            "[" => {
                let bounds = rest.trim_end_matches(']').split_once(',');
                self.window = bounds
                    .and_then(|(start, length)| whole(start).zip(whole(length)))
                    .filter(|(_, length)| *length > 0);
                ("", Ok(()))
            }
            "L" => ("", self.list(vm, rest)?),
            "Z" => ("", self.load_symbols(vm, rest)?),
            "/" => ("", self.show_and_change(vm, rest)?),
            "%" => ("", self.show_and_change(vm, typed)?),
            _ => (NOT_UNDERSTOOD, Ok(())),
        };
        Ok(Next::Reply(answer.err().unwrap_or_else(|| done.into())))
    }

    fn list(&self, vm: &mut Machine, wanted: &str) -> Run<Answer<()>> {
        let range = match wanted.split_once('-') {
            _ if wanted.is_empty() => Some((current_line(vm), current_line(vm))),
            _ if wanted == "*" => Some((1, usize::MAX)),
            Some((first, last)) => whole(first).zip(whole(last)),
            None => whole(wanted).map(|line| (line, line)),
        };
        let Some((first, last)) = range else { return Ok(Err(NOT_UNDERSTOOD.into())) };
        let lines: Vec<String> = dynamic::fields(&vm.program().source_of(vm.place()).text)
            .zip(1..)
            .filter(|(_, number)| (first..=last).contains(number))
            .map(|(line, number)| format!("{number:03} {}", visible(line)))
            .collect();
        self.show(vm, &lines)?;
        Ok(if lines.is_empty() { Err(NO_SUCH_LINE.into()) } else { Ok(()) })
    }

    fn load_symbols(&mut self, vm: &mut Machine, typed: &str) -> Run<Answer<()>> {
        let names = if typed.is_empty() { read_command(vm, "FILE/PROG NAME?")? } else { typed.into() };
        let names = names.trim_ascii();
        let address = (names.split_once_str(" ").or_else(|| names.split_once_str("/")))
            .map(|(file, id)| catalog::object_address(file, id.trim_ascii()));
        let program = address.and_then(|address| library::load(vm.session, &address).ok()?);
        Ok(self.tables(vm).load_symbols(vm, program.as_deref()))
    }

    fn text_of(&self, vm: &Machine, value: &Value) -> String {
        let text = describe(vm, value).1;
        match self.window {
            _ if !value.is_assigned() => "UNASSIGNED VAR".into(),
            Some((start, length)) => text.chars().skip(start.saturating_sub(1)).take(length).collect(),
            None => text,
        }
    }

    /// `name=value` for a variable, or for each element of an array.
    fn values(&mut self, vm: &Machine, name: &str) -> Vec<String> {
        let line = |name: String| {
            let (_, variable) = self.tables(vm).variable(vm, &name).ok()?;
            Some(format!("{name}={}", self.text_of(vm, &variable.get(vm))))
        };
        each_element(vm, name).into_iter().filter_map(line).collect()
    }

    fn show_and_change(&mut self, vm: &mut Machine, typed: &str) -> Run<Answer<()>> {
        let (wanted, width) = typed.split_once(';').unwrap_or((typed, ""));
        let wanted = match self.tables(vm).variable(vm, wanted) {
            Ok((name, _)) => name,
            Err(reply) => return Ok(Err(reply)),
        };
        for name in each_element(vm, &wanted) {
            let Ok((_, variable)) = self.tables(vm).variable(vm, &name) else { continue };
            let value = variable.get(vm);
            let most = whole(width).filter(|_| value.is_string()).unwrap_or(usize::MAX);
            let text: String = self.text_of(vm, &value).chars().take(most).collect();
            let prompt = if name == wanted { format!("{text}=") } else { format!("{name}={text}=") };
            let new = vm.session.terminal.read_field(&Field { prompt: prompt.as_bytes(), ..Field::default() })?.text;
            if !new.is_empty() {
                variable.set(vm, &new);
            }
        }
        Ok(Ok(()))
    }
}

/// A command. On a keyboard, a line feed alone is G.
fn read(vm: &mut Machine) -> Run<String> {
    vm.session.terminal.finish_line()?;
    let line_feed = [b"\n".to_vec()];
    let answer = vm.session.terminal.read_field(&Field { prompt: b"*", exit_keys: &line_feed, ..Field::default() })?;
    let typed = answer.text.trim_ascii();
    Ok(if typed.is_empty() && answer.ending == Ending::Key(0) { "G".into() } else { typed.to_str_lossy().into() })
}

/// Reads the object record again, and tests its checksum.
fn verification(vm: &Machine) -> Run<&'static str> {
    let source = &vm.program().recipe.sources[0];
    let record = catalog::read_object(vm.session, &catalog::object_address(&source.file, &source.id))?;
    Ok(match record.map(|record| object::read(&record)) {
        Some(Ok(stored)) if stored.recipe.sources[0].text == source.text => "OBJECT VERIFIES",
        Some(Ok(_)) => "OBJECT HAS BEEN REPLACED",
        Some(Err(_)) => "OBJECT DOES NOT VERIFY",
        None => "OBJECT IS NOT ON FILE",
    })
}

fn on_or_off(is_on: bool) -> String {
    if is_on { "ON" } else { "OFF" }.into()
}
