//! RAID, UniVerse's debugger: when it stops the program, and what its commands do.

mod command;
mod immediate;
mod measures;
mod views;

use bstr::ByteSlice;
use command::{Command, Position};
use measures::Measures;

use super::{Lines, Variable, describe, instruction_at, is_stoppable, list_lines, read_command, say};
use crate::basic::listing;
use crate::basic::vm::{Fault, Machine, Run, Tracer};
use crate::error::Result;
use crate::session::Session;
use crate::terminal::host::{DebuggerState, Report};
use crate::value::display::visible;
use crate::value::dynamic;

/// How many lines W and Z show.
const WINDOW: usize = 10;
const HELP: &str = "\
nS step  nS* step over  SO step out  nI instructions  C or R continue  nG go to line n  Q quit
nB break at line n (NAME:B, NAME:n:B elsewhere)  B* list  nD delete  D* delete all  0xN is an address
NAME/ show (Enter: the next element)  NAME!text change  $R0/ a register  X* registers and variables
NAME M watch  NAME=value M  M run to the next change  V show each line on the way
n show line  /text search  n+ n- move  L next line to run  P this line  nW window  nZ ten more  T calls
;line run a line of BASIC with these variables  ;/NAME show a variable or an EQUATE
X or . next instruction  $ count instructions  # time programs  H statistics  V* version";

/// When to stop, besides breakpoints and watches.
#[derive(Clone, Copy)]
enum Pace {
    /// After so many more instructions, each of which is shown.
    Instructions(usize),
    /// After so many more lines at this depth of calls or less.
    Lines(usize, usize),
    Free,
}

impl Default for Pace {
    fn default() -> Pace {
        Pace::Instructions(0)
    }
}

#[derive(PartialEq)]
struct Breakpoint {
    /// A program, or a local subroutine.
    procedure: String,
    /// `None` is its start.
    position: Option<Position>,
}

impl Breakpoint {
    /// One at a line moves on to the next line that has code.
    fn new(vm: &Machine, procedure: Option<String>, position: Option<Position>) -> Breakpoint {
        let position = match position {
            Some(Position::Number(line)) if procedure.is_none() => {
                Some(Position::Number(line_with_code(vm, line..).unwrap_or(line)))
            }
            _ => position,
        };
        let here = match position {
            Some(Position::Address(_)) => routine_name(vm),
            _ => vm.program().name(),
        };
        Breakpoint { procedure: procedure.unwrap_or(here), position }
    }

    fn is_reached(&self, vm: &Machine, starts_line: bool) -> bool {
        let is_at = |address: usize| address == vm.instruction_number() && self.procedure == routine_name(vm);
        match self.position {
            None => is_at(vm.routine().code.first_statement as usize),
            Some(Position::Address(address)) => is_at(address),
            Some(Position::Number(line)) => {
                starts_line
                    && (vm.place().source, vm.place().line as usize) == (0, line)
                    && [vm.program().name(), routine_name(vm)].contains(&self.procedure)
            }
        }
    }

    fn shown(&self) -> String {
        match self.position {
            None => self.procedure.clone(),
            Some(Position::Number(line)) => format!("{}: {line}", self.procedure),
            Some(Position::Address(address)) => format!("{}: 0x{address:X}", self.procedure),
        }
    }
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
    breakpoints: Vec<Breakpoint>,
    /// Whether those that the editor set have been added.
    has_saved_breakpoints: bool,
    watches: Vec<Watch>,
    /// The line that the listing commands start from.
    viewed: usize,
    sought: Vec<u8>,
    /// The line that ran last, which is the one that changed a watched variable.
    last_line: String,
    /// The array element that Enter would show.
    next_element: Option<String>,
    verbose: bool,
    measures: Measures,
}

fn depth(vm: &Machine) -> usize {
    vm.call_depth() + vm.gosub_depth()
}

/// A local subroutine's own name, or else the program's.
fn routine_name(vm: &Machine) -> String {
    let is_main = std::ptr::eq(vm.routine(), &vm.program().routines[0]);
    if is_main { vm.program().name() } else { vm.routine().code.name.to_str_lossy().into() }
}

/// The program's lines that have code, in any of its routines.
fn lines_with_code<'v>(vm: &'v Machine) -> impl Iterator<Item = usize> + 'v {
    let codes = vm.program().routines.iter().map(|routine| &routine.code);
    let places = codes.flat_map(|code| &code.places[code.first_statement as usize..]);
    places.filter(|place| place.source == 0).map(|place| place.line as usize)
}

fn line_with_code(vm: &Machine, among: std::ops::RangeFrom<usize>) -> Option<usize> {
    lines_with_code(vm).filter(|line| among.contains(line)).min()
}

fn show_instruction(vm: &mut Machine) -> Run {
    say(vm, listing::instruction(vm.routine(), vm.instruction_number()))
}

impl Tracer for Raid {
    fn before(&mut self, vm: &mut Machine) -> Run {
        if !std::mem::replace(&mut self.has_saved_breakpoints, true) && vm.session.terminal.is_interactive() {
            self.breakpoints.extend(super::breakpoints::all(&vm.session.account).into_iter().map(|saved| Breakpoint {
                procedure: visible(crate::catalog::program_name(&saved.id)),
                position: Some(Position::Number(saved.line)),
            }));
        }
        if is_stoppable(vm) && self.must_stop(vm)? {
            self.converse(vm)?;
        }
        if let Pace::Instructions(left @ 1..) = &mut self.pace {
            *left -= 1;
            show_instruction(vm)?;
        }
        self.measures.note(vm);
        Ok(())
    }

    fn after_fatal(&mut self, vm: &mut Machine) -> Run<bool> {
        if is_stoppable(vm) {
            self.converse(vm)?;
        }
        Ok(false)
    }

    fn interrupt(&mut self) {
        self.pace = Pace::default();
    }

    fn finish(&mut self, session: &mut Session) -> Result<()> {
        session.terminal.report(|| Report::Debugger(None));
        self.measures.write(session)
    }
}

impl Raid {
    /// Takes commands here, for another debugger. Says whether the last one was to step or to jump.
    pub(super) fn visit(&mut self, vm: &mut Machine) -> Run<bool> {
        let here = vm.instruction_number();
        show_instruction(vm)?;
        self.interrupt();
        self.before(vm)?;
        vm.session.terminal.report(|| Report::Debugger(None));
        Ok(!matches!(self.pace, Pace::Free) || vm.instruction_number() != here)
    }

    fn must_stop(&mut self, vm: &mut Machine) -> Run<bool> {
        let (arrives, line) = (self.lines.arrives(vm), vm.place().line as usize);
        if let (true, Pace::Lines(left, deepest)) = (arrives, &mut self.pace) {
            *left -= usize::from(depth(vm) <= *deepest);
        }
        let stops = (arrives && self.check_watches(vm)?)
            || self.breakpoints.iter().any(|breakpoint| breakpoint.is_reached(vm, arrives))
            || matches!(self.pace, Pace::Instructions(0) | Pace::Lines(0, _));
        if arrives && self.verbose && !stops {
            list_lines(vm, line..line + 1)?;
        }
        if arrives {
            self.last_line = format!("{}: {line}", vm.program().name());
        }
        Ok(stops)
    }

    fn check_watches(&mut self, vm: &mut Machine) -> Run<bool> {
        let (mut stops, program) = (false, vm.program().name());
        for watch in self.watches.iter_mut().filter(|watch| watch.program == program) {
            let Some(variable) = Variable::named(vm, &watch.name) else { continue };
            let now = describe(vm, &variable.get(vm)).1;
            if now != watch.last && watch.wanted.as_ref().is_none_or(|wanted| *wanted == now) {
                say(
                    vm,
                    format!("{} has changed from \"{}\" to \"{now}\" at {}.", watch.name, watch.last, self.last_line),
                )?;
                stops = true;
            }
            watch.last = now;
        }
        Ok(stops)
    }

    fn converse(&mut self, vm: &mut Machine) -> Run {
        self.measures.write(vm.session)?;
        self.view(vm, vm.place().line as usize, 1)?;
        loop {
            vm.session.terminal.report(|| Report::Debugger(Some(self.state(vm))));
            let command = read_command(vm, "::")?;
            if let Some(pace) = self.obey(vm, command.trim_ascii_start())? {
                self.pace = pace;
                return Ok(());
            }
        }
    }

    /// Gives a pace if the program is to go on.
    fn obey(&mut self, vm: &mut Machine, typed: &[u8]) -> Run<Option<Pace>> {
        let next_element = self.next_element.take().filter(|_| typed.is_empty());
        match next_element.map_or_else(|| Command::parse(typed), Command::Show) {
            Command::Basic(line) => immediate::run(vm, line)?,
            Command::Search(sought) => self.search(vm, sought)?,
            Command::Show(name) => {
                say(vm, views::variable(vm, &name))?;
                self.next_element = views::next_element(vm, &name);
            }
            Command::Change(name, new) => match Variable::named(vm, &name) {
                Some(variable) => variable.set(vm, new),
                None => say(vm, views::variable(vm, &name))?,
            },
            Command::Watch(watches) => {
                watches.into_iter().try_for_each(|(name, wanted)| self.watch(vm, name, wanted))?;
                return Ok(self.verbose.then_some(Pace::Free));
            }
            Command::Other { procedure, position, letters } if matches!(&letters[..], "B" | "D") => {
                let here = procedure.is_none().then_some(Position::Number(self.viewed));
                let breakpoint = Breakpoint::new(vm, procedure, position.or(here));
                self.breakpoints.retain(|known| *known != breakpoint);
                self.breakpoints.extend((letters == "B").then_some(breakpoint));
            }
            Command::Other { position, letters, .. } => return self.go_on(vm, position, &letters),
        }
        Ok(None)
    }

    fn go_on(&mut self, vm: &mut Machine, position: Option<Position>, letters: &str) -> Run<Option<Pace>> {
        let number = if let Some(Position::Number(number)) = position { Some(number) } else { None };
        let times = number.unwrap_or(1).max(1);
        let pace = match letters {
            "S" => Pace::Lines(times, usize::MAX),
            "S*" => Pace::Lines(times, depth(vm)),
            "SO" => Pace::Lines(1, depth(vm) - 1),
            "C" | "R" => Pace::Free,
            "M" => return Ok(Some(Pace::Free)),
            "I" => return Ok(Some(Pace::Instructions(times))),
            "G" if position.is_none() && vm.rules().programs.debug_aborts => Pace::Free,
            "G" => return self.go_to(vm, position),
            "Q" => return Err(Fault::stop()),
            _ => return self.inform(vm, number, letters).map(|()| None),
        };
        self.verbose = false;
        Ok(Some(pace))
    }

    fn go_to(&mut self, vm: &mut Machine, position: Option<Position>) -> Run<Option<Pace>> {
        let code = &vm.routine().code;
        let target = match position.unwrap_or(Position::Number(self.viewed)) {
            Position::Number(line) => instruction_at(vm, line),
            Position::Address(address) => Some(address)
                .filter(|address| (code.first_statement as usize..code.instructions.len()).contains(address)),
        };
        match target {
            Some(instruction) => vm.go_to(instruction),
            None => say(vm, "This routine has no code there.")?,
        }
        Ok(target.map(|_| Pace::Free))
    }

    /// The commands after which the program stays stopped.
    fn inform(&mut self, vm: &mut Machine, number: Option<usize>, letters: &str) -> Run {
        let (line, times) = (number.unwrap_or(self.viewed), number.unwrap_or(1));
        let mut lines = Vec::new();
        match letters {
            "" => self.view(vm, number.unwrap_or(self.viewed + 1), 1)?,
            "+" => self.view(vm, line_with_code(vm, self.viewed + times..).unwrap_or(self.viewed), 1)?,
            "-" => {
                let earlier = lines_with_code(vm).filter(|line| line + times <= self.viewed);
                self.view(vm, earlier.max().unwrap_or(self.viewed), 1)?;
            }
            "L" | "P" => self.view(vm, vm.place().line as usize, 1)?,
            "W" => {
                self.view(vm, line.saturating_sub(WINDOW / 2).max(1), WINDOW)?;
                self.viewed = line;
            }
            "Z" => self.view(vm, line, WINDOW)?,
            "X" | "." => show_instruction(vm)?,
            "D*" => self.breakpoints.clear(),
            "V" => self.verbose = true,
            "$" => self.measures.start_counting(),
            "#" => self.measures.start_timing(),
            "B*" => lines.extend(self.breakpoints.iter().map(Breakpoint::shown)),
            "X*" => lines = views::machine(vm),
            "H" => lines = listing::statistics(vm.program(), vm.routine()),
            "T" => lines = views::calls(vm),
            "V*" => lines.push(listing::compiler(vm.program())),
            "?" | "HELP" => lines.push(HELP.into()),
            _ => lines.push(format!("\"{letters}\" is not a command here. Type ? for the list.")),
        }
        lines.iter().try_for_each(|line| say(vm, line))
    }

    /// Naming a watched variable again, without a value, ends the watch.
    fn watch(&mut self, vm: &mut Machine, name: String, wanted: Option<String>) -> Run {
        let Some(variable) = Variable::named(vm, &name) else { return say(vm, views::variable(vm, &name)) };
        let before = self.watches.len();
        self.watches.retain(|watch| watch.name != name);
        if self.watches.len() == before || wanted.is_some() || self.verbose {
            self.watches.push(Watch {
                program: vm.program().name(),
                name,
                last: describe(vm, &variable.get(vm)).1,
                wanted,
            });
        }
        Ok(())
    }

    fn view(&mut self, vm: &mut Machine, first: usize, count: usize) -> Run {
        self.viewed = (first + count - 1).min(dynamic::fields(&vm.program().source_of(vm.place()).text).count());
        list_lines(vm, first..first + count)
    }

    fn search(&mut self, vm: &mut Machine, sought: &[u8]) -> Run {
        if !sought.is_empty() {
            self.sought = sought.into();
        }
        let lines: Vec<(&[u8], usize)> = dynamic::fields(&vm.program().source_of(vm.place()).text).zip(1..).collect();
        let mut from_next = lines.iter().cycle().skip(self.viewed.min(lines.len())).take(lines.len());
        match from_next.find(|(line, _)| line.contains_str(&self.sought)).map(|(_, number)| *number) {
            Some(number) => self.view(vm, number, 1),
            None => say(vm, "It is not in this program."),
        }
    }

    fn state(&self, vm: &Machine) -> DebuggerState {
        let line_here = |breakpoint: &Breakpoint| match breakpoint.position {
            Some(Position::Number(line)) if breakpoint.procedure == vm.program().name() => Some(line),
            _ => None,
        };
        let watched: Vec<String> = self.watches.iter().map(|watch| watch.name.clone()).collect();
        views::state(vm, &self.breakpoints.iter().filter_map(line_here).collect::<Vec<usize>>(), &watched)
    }
}
