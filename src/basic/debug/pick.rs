//! The PICK BASIC debugger of R83, with its terse replies.

use std::cmp::Ordering;

use bstr::ByteSlice;

use super::{
    Lines, Variable, describe, each_element, instruction_at, is_stoppable, list_lines, read_command, say,
    variable_names, whole,
};
use crate::basic::vm::{Fault, Machine, Run, Tracer};
use crate::error::{Error, Result};
use crate::session::Session;
use crate::terminal::Field;
use crate::value::Value;
use crate::value::{dynamic, number};

/// Each command's names, syntax and help.
#[rustfmt::skip]
pub const COMMANDS: &[(&str, &str, &str)] = &[
    ("B", "Bcondition[&condition]", "Sets a break, such as BX>5 or B$=12, where $ is the line."),
    ("D", "D", "Shows the traces and the breaks."),
    ("DE|DEBUG", "DE", "Would enter the system debugger. There is none."),
    ("E", "E[n]", "Stops after every n lines, or no longer."),
    ("END", "END", "Ends the program."),
    ("G", "G[line]", "Goes on, here or at that line."),
    ("K", "K[n]", "Kills a break, or all."),
    ("L", "L[n | m-n | *]", "Lists the current line, or those."),
    ("LP", "LP", "Sends PRINT to the printer, or back."),
    ("N", "N[n]", "Passes n + 1 breaks before it stops."),
    ("OFF", "OFF", "Logs out."),
    ("P", "P", "Hides the program's output, or shows it again."),
    ("PC", "PC", "Closes the print jobs."),
    ("R", "R", "Drops the last GOSUB."),
    ("S", "S", "Shows the GOSUBs and CALLs that led here."),
    ("T", "T[variable]", "Shows a variable at each break. Alone, it turns the traces off or on."),
    ("U", "U[variable]", "Stops tracing a variable, or all."),
    ("Z", "Z", "Would load the symbol table, which is always loaded."),
    ("$|?", "$", "Shows the program and its next line."),
    ("/|/*", "/variable[;width]", "Shows a variable, an element or an array, and takes a new value. /* shows all."),
    ("%", "%line,n", "Stands for the nth variable of that line."),
    ("[", "[start,length]", "Shows only that part of each value. [ alone shows all again."),
];

const MOST_BREAKS: usize = 4;
const MOST_TRACED: usize = 6;

#[derive(Default)]
pub struct Debugger {
    started: bool,
    lines: Lines,
    /// A killed entry leaves a gap, so that the others keep their numbers.
    breaks: [Option<String>; MOST_BREAKS],
    traced: Vec<String>,
    hides_traces: bool,
    /// `E`: stop every so many lines.
    every: usize,
    lines_run: usize,
    /// `N`: breaks still to pass.
    passes: usize,
    /// The start and length of what is shown of a value.
    window: Option<(usize, usize)>,
    hides_output: bool,
}

impl Tracer for Debugger {
    fn before(&mut self, vm: &mut Machine) -> Run {
        if !is_stoppable(vm) || !self.lines.arrives(vm) && self.started {
            return Ok(());
        }
        self.lines_run += 1;
        let met: Option<usize> = self
            .breaks
            .iter()
            .position(|entry| entry.iter().any(|all| all.split('&').all(|one| holds(vm, one) == Some(true))));
        let reason: String = match met {
            _ if !std::mem::replace(&mut self.started, true) => "I".into(),
            Some(index) => format!("B{} ", index + 1),
            None if self.every > 0 && self.lines_run >= self.every => "E".into(),
            None => return Ok(()),
        };
        vm.session.terminal.hushed &= !self.hides_output;
        say(vm, format!("*{reason}{}", vm.place().line))?;
        for name in self.traced.iter().filter(|_| !self.hides_traces) {
            say(vm, format!("{name} {}", self.text_of(vm, name).unwrap_or_default()))?;
        }
        match self.passes.checked_sub(1) {
            Some(left) => self.passes = left,
            None => while !self.obey(vm)? {},
        }
        self.lines_run = 0;
        vm.session.terminal.hushed |= self.hides_output;
        Ok(())
    }

    fn after_fatal(&mut self, vm: &mut Machine) -> Run<bool> {
        vm.session.terminal.hushed &= !self.hides_output;
        say(vm, format!("*I{}", vm.place().line))?;
        let failed: usize = vm.instruction_number();
        while !self.obey(vm)? {}
        self.started = true;
        Ok(vm.instruction_number() != failed)
    }

    fn interrupt(&mut self) {
        self.started = false;
    }

    fn finish(&mut self, session: &mut Session) -> Result<()> {
        session.terminal.hushed &= !self.hides_output;
        Ok(())
    }
}

impl Debugger {
    /// Reads and does one command, and says whether the program is to go on.
    fn obey(&mut self, vm: &mut Machine) -> Run<bool> {
        let typed: String = read_command(vm, "*")?.trim_ascii().to_str_lossy().into_owned();
        let (letter, rest): (&str, &str) = typed.split_at_checked(1).unwrap_or_default();
        let (number, line): (Option<usize>, usize) = (whole(rest), vm.place().line as usize);
        let reply: String = match (typed.to_ascii_uppercase().as_str(), letter.to_ascii_uppercase().as_str()) {
            ("END", _) => return Err(Fault::stop()),
            ("OFF", _) => return Err(Error::Logout.into()),
            ("G", _) => return Ok(true),
            ("", _) => String::new(),
            ("HELP", _) => COMMANDS
                .iter()
                .map(|(_, syntax, help)| format!("{syntax:24}{help}"))
                .collect::<Vec<String>>()
                .join("\n"),
            ("DE" | "DEBUG", _) => "There is no system debugger.".into(),
            ("D", _) => {
                let traces = self.traced.iter().zip(1..).map(|(name, place)| format!("T{place} {name}"));
                let breaks = self
                    .breaks
                    .iter()
                    .zip(1..)
                    .filter_map(|(entry, place)| Some(format!("B{place} {}", entry.as_ref()?)));
                traces.chain(breaks).collect::<Vec<String>>().join("\n")
            }
            ("LP", _) => {
                vm.session.set_printer(!vm.session.is_printer_on());
                on_or_off(vm.session.is_printer_on())
            }
            ("PC", _) => vm.session.close_all_units().map(|()| String::new())?,
            ("P", _) => {
                self.hides_output ^= true;
                on_or_off(!self.hides_output)
            }
            ("T", _) => {
                self.hides_traces ^= true;
                on_or_off(!self.hides_traces)
            }
            ("R", _) => if vm.forget_last_gosub() { "" } else { "STACK EMPTY" }.into(),
            ("S", _) if vm.call_stack().count() == 1 => "STACK EMPTY".into(),
            ("S", _) => vm
                .call_stack()
                .skip(1)
                .map(|(program, place, _)| format!("{} {}\n", program.name(), place.line))
                .collect::<String>()
                .trim_end()
                .into(),
            ("$" | "?", _) => format!("{} L {line}", vm.program().name()),
            (_, "Z") => "The symbol table is always loaded.".into(),
            (_, "G") => match number.and_then(|line| instruction_at(vm, line)) {
                Some(instruction) => {
                    vm.go_to(instruction);
                    return Ok(true);
                }
                None => "NSTAT#".into(),
            },
            (_, "B") => self.add_break(vm, rest).into(),
            (_, "K")
                if number.is_some_and(|number| self.breaks.get(number.wrapping_sub(1)).is_none_or(Option::is_none)) =>
            {
                "NOT IN TBL".into()
            }
            (_, "K") => {
                self.breaks
                    .iter_mut()
                    .zip(1..)
                    .filter(|(_, place)| number.is_none_or(|number| number == *place))
                    .for_each(|(entry, _)| *entry = None);
                "-".into()
            }
            (_, "T") if self.text_of(vm, rest).is_none() => "SYM NOT FND".into(),
            (_, "T") if self.traced.len() == MOST_TRACED => "TBL FULL".into(),
            (_, "T") => {
                self.traced.push(rest.into());
                "+".into()
            }
            (_, "U") if !rest.is_empty() && !self.traced.iter().any(|name| name == rest) => "NOT IN TBL".into(),
            (_, "U") => {
                self.traced.retain(|name| !rest.is_empty() && name != rest);
                "-".into()
            }
            (_, "E") if rest.is_empty() || number.is_some() => {
                self.every = number.unwrap_or(0);
                String::new()
            }
            (_, "N") if rest.is_empty() || number.is_some() => {
                self.passes = number.unwrap_or(0).saturating_add(1);
                String::new()
            }
            (_, "L") => {
                let (first, count) =
                    rest.split_once('-').map_or((number, None), |(first, count)| (whole(first), whole(count)));
                let first: usize = first.unwrap_or(line);
                list_lines(
                    vm,
                    if rest == "*" {
                        1..usize::MAX
                    } else {
                        first..first.saturating_add(1).max(count.unwrap_or(0).saturating_add(1))
                    },
                )?;
                String::new()
            }
            (_, "[") => {
                let bounds: Option<(&str, &str)> = rest.trim_end_matches(']').split_once(',');
                self.window = bounds
                    .and_then(|(start, length)| whole(start).zip(whole(length)))
                    .filter(|(_, length)| *length > 0);
                String::new()
            }
            ("/*", _) => variable_names(vm)
                .iter()
                .map(|name| format!("{name}={}", self.text_of(vm, name).unwrap_or_default()))
                .collect::<Vec<String>>()
                .join("\n"),
            (_, "/") => {
                let (name, width): (&str, &str) = rest.split_once(';').unwrap_or((rest, ""));
                self.show_and_change(vm, &resolve(vm, name), whole(width))?.into()
            }
            _ => "CMND?".into(),
        };
        if !reply.is_empty() {
            say(vm, reply)?;
        }
        Ok(false)
    }

    fn add_break(&mut self, vm: &Machine, conditions: &str) -> &'static str {
        if conditions.split('&').any(|condition| holds(vm, condition).is_none()) {
            return "SYM NOT FND";
        }
        self.breaks.iter_mut().find(|entry| entry.is_none()).map_or("TBL FULL", |entry| {
            *entry = Some(conditions.into());
            "+"
        })
    }

    fn text_of(&self, vm: &Machine, name: &str) -> Option<String> {
        let text: String = describe(vm, &Variable::named(vm, &resolve(vm, name))?.get(vm)).1;
        Some(
            self.window.map_or(text.clone(), |(start, length)| {
                text.chars().skip(start.saturating_sub(1)).take(length).collect()
            }),
        )
    }

    fn show_and_change(&self, vm: &mut Machine, wanted: &str, width: Option<usize>) -> Run<&'static str> {
        for name in each_element(vm, wanted) {
            let (Some(variable), Some(text)) = (Variable::named(vm, &name), self.text_of(vm, &name)) else {
                return Ok("SYM NOT FND");
            };
            let text: String = match (variable.get(vm), width) {
                (Value::Unassigned, _) => "UNASSIGNED VAR".into(),
                (value, Some(width)) if value.is_string() => text.chars().take(width).collect(),
                _ => text,
            };
            let prompt: String = if name == wanted { format!("{text}=") } else { format!("{name}={text}=") };
            let new: Vec<u8> =
                vm.session.terminal.read_field(&Field { prompt: prompt.as_bytes(), ..Field::default() })?.text;
            if !new.is_empty() {
                variable.set(vm, &new);
            }
        }
        Ok("")
    }
}

fn on_or_off(is_on: bool) -> String {
    if is_on { "ON" } else { "OFF" }.into()
}

/// `%line,n` is the nth variable of that line.
fn resolve(vm: &Machine, name: &str) -> String {
    let by_place = || {
        let (line, count): (&str, &str) = name.strip_prefix('%')?.split_once(',')?;
        let line = dynamic::field(&vm.program().recipe.sources[0].text, whole(line)?).to_str_lossy();
        let mut variables = line
            .split(|letter: char| !letter.is_alphanumeric() && !".$".contains(letter))
            .filter(|word| vm.slot_named(word).is_some());
        variables.nth(whole(count)?.checked_sub(1)?).map(str::to_owned)
    };
    by_place().unwrap_or_else(|| name.into())
}

/// `None` if the condition is not one.
fn holds(vm: &Machine, condition: &str) -> Option<bool> {
    let at: usize = condition.find(['<', '>', '=', '#'])?;
    let side = |text: &str| match text.trim() {
        "$" => Some(vm.place().line.to_string().into_bytes()),
        quoted if quoted.starts_with(['"', '\'']) => Some(quoted.trim_matches(['"', '\'']).into()),
        digits if number::parse(digits.as_bytes()).is_some() => Some(digits.into()),
        name => Some(vm.shown(&Variable::named(vm, name)?.get(vm))),
    };
    let order: Ordering = number::compare_strings(&side(&condition[..at])?, &side(&condition[at + 1..])?);
    Some(match &condition[at..=at] {
        "<" => order.is_lt(),
        ">" => order.is_gt(),
        "=" => order.is_eq(),
        _ => order.is_ne(),
    })
}
