//! RAID, UniVerse's debugger. A command is `position letter qualifier`, as in `12B` and `TOTAL/`.

use std::time::Instant;

use bstr::ByteSlice;

use super::{
    Lines, Variable, describe, each_element, instruction_at, is_stoppable, list_lines, read_command, say,
    variable_names, whole,
};
use crate::basic::listing;
use crate::basic::vm::{Fault, Machine, Run, Tracer};
use crate::error::Result;
use crate::session::Session;
use crate::terminal::host::{DebuggerState, Report, Text};
use crate::value::{Value, dynamic};

/// How much of each value the debugger view is sent.
const VIEWED_BYTES: usize = 2000;
const HELP: &str = "\
S step  S* step over  SO step out  I one instruction  C continue  R run  nG go to line  Q quit
nB break at line n (PROGRAM:nB elsewhere)  B* list  nD delete  D* delete all
NAME/ show  NAME!text change  NAME M watch (NAME M =value)  V verbose watches  X* all variables
n show line  /text search  + - move  L next line  P this line  W window  Z ten more  T calls
X instruction  . show each instruction  $ count instructions  # timing  H statistics  V* version";

/// When to stop, besides breakpoints and watches.
#[derive(Default, Clone, Copy)]
enum Pace {
    #[default]
    Instruction,
    /// After so many more lines at this depth of calls or less.
    Lines(usize, usize),
    Free,
}

struct Watch {
    program: String,
    name: String,
    last: String,
    wanted: Option<String>,
}

#[derive(Default)]
pub struct Raid {
    pace: Pace,
    lines: Lines,
    breakpoints: Vec<(String, usize)>,
    watches: Vec<Watch>,
    /// The line that the listing commands start from.
    viewed: usize,
    sought: Vec<u8>,
    verbose: bool,
    shows_instructions: bool,
    counted: Option<u64>,
    timed_from: Option<Instant>,
}

fn depth(vm: &Machine) -> usize {
    vm.call_depth() + vm.gosub_depth()
}

impl Tracer for Raid {
    fn before(&mut self, vm: &mut Machine) -> Run {
        self.counted = self.counted.map(|count| count + 1);
        if !is_stoppable(vm) {
            return Ok(());
        }
        if self.shows_instructions {
            say(vm, listing::instruction(vm.routine(), vm.instruction_number()))?;
        }
        let arrives: bool = self.lines.arrives(vm);
        if let (true, Pace::Lines(left, deepest)) = (arrives, &mut self.pace) {
            *left -= usize::from(depth(vm) <= *deepest);
        }
        let is_here = |(program, line): &(String, usize)| {
            *line == vm.place().line as usize && vm.place().source == 0 && *program == vm.program().name()
        };
        let breaks: bool = arrives && self.breakpoints.iter().any(is_here);
        if (arrives && self.check_watches(vm)?) || breaks || matches!(self.pace, Pace::Instruction | Pace::Lines(0, _))
        {
            self.converse(vm)?;
        }
        Ok(())
    }

    fn interrupt(&mut self) {
        self.pace = Pace::Instruction;
    }

    fn finish(&mut self, session: &mut Session) -> Result<()> {
        session.terminal.report(|| Report::Debugger(None));
        Ok(())
    }
}

impl Raid {
    fn check_watches(&mut self, vm: &mut Machine) -> Run<bool> {
        let (mut stops, program): (bool, String) = (false, vm.program().name());
        for watch in self.watches.iter_mut().filter(|watch| watch.program == program) {
            let Some(variable) = Variable::named(vm, &watch.name) else { continue };
            let now: String = describe(vm, &variable.get(vm)).1;
            if now != watch.last && watch.wanted.as_ref().is_none_or(|wanted| *wanted == now) {
                say(vm, format!("{} has changed from \"{}\" to \"{now}\".", watch.name, watch.last))?;
                stops |= !self.verbose;
            }
            watch.last = now;
        }
        Ok(stops)
    }

    fn converse(&mut self, vm: &mut Machine) -> Run {
        self.viewed = vm.place().line as usize;
        list_lines(vm, self.viewed..self.viewed + 1)?;
        self.pace = Pace::Instruction;
        loop {
            vm.session.terminal.report(|| Report::Debugger(Some(self.state(vm))));
            let command: Vec<u8> = read_command(vm, "::")?;
            if let Some(pace) = self.obey(vm, command.trim_ascii_start())? {
                self.pace = pace;
                return Ok(());
            }
        }
    }

    /// Gives a pace if the program is to go on.
    fn obey(&mut self, vm: &mut Machine, command: &[u8]) -> Run<Option<Pace>> {
        if let Some((name, new)) = command.split_once_str("!").filter(|_| !command.starts_with(b"/")) {
            match Variable::named(vm, &name.to_str_lossy()) {
                Some(variable) => variable.set(vm, new),
                None => say(vm, format!("There is no variable {}.", name.as_bstr()))?,
            }
            return Ok(None);
        }
        let text: &str = &command.trim_ascii().to_str_lossy();
        let (program, rest): (String, &str) =
            text.split_once(':').map_or((vm.program().name(), text), |(program, rest)| (program.into(), rest));
        let digits: usize = rest.bytes().take_while(u8::is_ascii_digit).count();
        let (number, here): (Option<usize>, usize) = (whole(&rest[..digits]), vm.place().line as usize);
        let line: usize = number.unwrap_or(self.viewed).min(u32::MAX as usize);
        match rest[digits..].trim().to_ascii_uppercase().as_str() {
            "S" => return Ok(Some(Pace::Lines(number.unwrap_or(1).max(1), usize::MAX))),
            "S*" => return Ok(Some(Pace::Lines(number.unwrap_or(1).max(1), depth(vm)))),
            "SO" => return Ok(Some(Pace::Lines(1, depth(vm) - 1))),
            "C" => return Ok(Some(Pace::Free)),
            "R" if vm.call_depth() == 1 && vm.instruction_number() > vm.routine().code.first_statement as usize => {
                return Ok(go_to(vm, 1));
            }
            "R" => return Ok(Some(Pace::Free)),
            "G" if instruction_at(vm, line).is_some() => return Ok(go_to(vm, line)),
            "I" => {
                return say(vm, listing::instruction(vm.routine(), vm.instruction_number()))
                    .map(|()| Some(Pace::Instruction));
            }
            "Q" => return Err(Fault::stop()),
            "B" => {
                let runs_at: Option<usize> = instruction_at(vm, line).filter(|_| program == vm.program().name());
                self.breakpoints.push((program, runs_at.map_or(line, |at| vm.routine().code.places[at].line as usize)));
            }
            "B*" => self.breakpoints.iter().try_for_each(|(program, line)| say(vm, format!("{program}: {line}")))?,
            "D" => self.breakpoints.retain(|(name, at)| (name, *at) != (&program, line)),
            "D*" => self.breakpoints.clear(),
            "V" => self.verbose = !self.verbose,
            "." => self.shows_instructions = !self.shows_instructions,
            "$" => self.counted = self.counted.xor(Some(0)),
            "#" => self.timed_from = self.timed_from.xor(Some(Instant::now())),
            "" | "+" if number.is_none() => self.view(vm, self.viewed + 1, 1)?,
            "" => self.view(vm, line, 1)?,
            "-" => self.view(vm, self.viewed.saturating_sub(1).max(1), 1)?,
            "L" | "P" => self.view(vm, here, 1)?,
            "W" => list_lines(vm, line.saturating_sub(5)..line + 6)?,
            "Z" => self.view(vm, line + usize::from(number.is_none()), 10)?,
            other => self.inform(vm, other, text)?,
        }
        Ok(None)
    }

    /// The commands that only show something, or name a variable.
    fn inform(&mut self, vm: &mut Machine, letters: &str, text: &str) -> Run {
        let lines: Vec<String> = match letters {
            "?" | "HELP" => vec![HELP.into()],
            "V*" => vec![format!("uvsh {}, flavor {}", env!("CARGO_PKG_VERSION"), vm.program().recipe.flavor)],
            "X" => vec![listing::instruction(vm.routine(), vm.instruction_number())],
            "X*" => variable_names(vm).iter().map(|name| show(vm, name)).collect(),
            "T" => vm
                .call_stack()
                .map(|(program, place, is_gosub)| {
                    format!("{}: {}{}", program.name(), place.line, if is_gosub { " (GOSUB)" } else { "" })
                })
                .collect(),
            "H" => {
                let sizes: String = format!(
                    "{} instructions, {} variables",
                    vm.routine().code.instructions.len(),
                    variable_names(vm).len()
                );
                let counted = self.counted.map(|count| format!("{count} instructions run"));
                [
                    Some(sizes),
                    counted,
                    self.timed_from.map(|start| format!("{:.3} seconds", start.elapsed().as_secs_f64())),
                ]
                .into_iter()
                .flatten()
                .collect()
            }
            _ if let Some(sought) = text.strip_prefix('/') => return self.search(vm, sought),
            _ if let Some(name) = text.strip_suffix('/') => {
                each_element(vm, name.trim()).iter().map(|name| show(vm, name)).collect()
            }
            _ => return self.watch(vm, text),
        };
        lines.iter().try_for_each(|line| say(vm, line))
    }

    fn watch(&mut self, vm: &mut Machine, text: &str) -> Run {
        let (command, wanted): (&str, Option<String>) =
            text.split_once('=').map_or((text, None), |(command, wanted)| (command, Some(wanted.into())));
        let name: Option<&str> =
            command.trim_end_matches([' ', ';']).strip_suffix(['M', 'm']).map(|name| name.trim_end_matches([' ', ';']));
        let Some((name, variable)) = name.and_then(|name| Some((name, Variable::named(vm, name)?))) else {
            return say(vm, format!("\"{text}\" is not a command here. Type ? for the list."));
        };
        let before: usize = self.watches.len();
        self.watches.retain(|watch| watch.name != name);
        if self.watches.len() == before || wanted.is_some() {
            self.watches.push(Watch {
                program: vm.program().name(),
                name: name.into(),
                last: describe(vm, &variable.get(vm)).1,
                wanted,
            });
        }
        Ok(())
    }

    fn view(&mut self, vm: &mut Machine, first: usize, count: usize) -> Run {
        self.viewed = first + count - 1;
        list_lines(vm, first..first + count)
    }

    fn search(&mut self, vm: &mut Machine, sought: &str) -> Run {
        if !sought.is_empty() {
            self.sought = sought.into();
        }
        let lines: Vec<(&[u8], usize)> = dynamic::fields(&vm.program().source_of(vm.place()).text).zip(1..).collect();
        let found = lines
            .iter()
            .cycle()
            .skip(self.viewed.min(lines.len()))
            .take(lines.len())
            .find(|(line, _)| line.contains_str(&self.sought));
        match found.map(|(_, number)| *number) {
            Some(number) => self.view(vm, number, 1),
            None => say(vm, "It is not in this program."),
        }
    }

    fn state(&self, vm: &Machine) -> DebuggerState {
        let name: String = vm.program().name();
        let pair = |name: &String| {
            let value: Value = Variable::named(vm, name).map_or(Value::Unassigned, |variable| variable.get(vm));
            let mut text: Vec<u8> = vm.shown(&value);
            text.truncate(VIEWED_BYTES);
            (
                Text(name.clone().into()),
                Text(if text.is_empty() && !value.is_string() {
                    describe(vm, &value).0.to_lowercase().into()
                } else {
                    text
                }),
            )
        };
        DebuggerState {
            source: Text(vm.program().source_of(vm.place()).text.clone()),
            line: vm.place().line as usize,
            breakpoints: self
                .breakpoints
                .iter()
                .filter(|(program, _)| *program == name)
                .map(|(_, line)| (*line, *line))
                .collect(),
            calls: vm
                .call_stack()
                .take(100)
                .map(|(program, place, _)| (Text(program.name().into()), place.line as usize))
                .collect(),
            watches: self.watches.iter().map(|watch| pair(&watch.name)).collect(),
            variables: variable_names(vm).iter().map(pair).collect(),
            program: Text(name.into()),
        }
    }
}

fn go_to(vm: &mut Machine, line: usize) -> Option<Pace> {
    vm.go_to(instruction_at(vm, line)?);
    Some(Pace::Free)
}

fn show(vm: &Machine, name: &str) -> String {
    match Variable::named(vm, name).map(|variable| describe(vm, &variable.get(vm))) {
        Some(("STRING", text)) => format!("{name} STRING: \"{text}\""),
        Some((kind, text)) => format!("{name} {kind}: {text}").trim_end_matches([':', ' ']).into(),
        None => format!("There is no variable {name}."),
    }
}
