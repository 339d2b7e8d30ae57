//! Starts programs for the shell, and tidies up after them.

use std::rc::Rc;

use crate::basic::state::Basic;
use crate::dictionary::Known;
use crate::flavor::Switch;
use crate::flavor::rules::{Debugger, TaskLocks};

use super::builtins::{self};
use super::debug::{self, Profiler};
use super::state::Command;
use super::syntax::tree::RoutineKind;
use super::vm::{Block, Machine, Options, Workspace};
use super::{Program, library};
use crate::error::{Result, fail, failure};
use crate::limits::COMMAND_DEPTH;
use crate::session::Session;
use crate::value::display::visible;
use crate::value::{Cells, Value};

#[derive(Debug, Clone, Copy, Default)]
pub struct Launch {
    pub no_warnings: bool,
    pub trap_warnings: bool,
    pub keep_common: bool,
    /// A fatal error does not enter R83's debugger.
    pub aborts: bool,
    pub debug: bool,
    pub profile: bool,
}

/// How many programs are running, and the memory of some that have ended, so that a loop of EXECUTEs allocates little.
#[derive(Default)]
pub struct Running {
    count: usize,
    subroutines: usize,
    /// STATUS() as the last program left it, which Caché hands on to the next.
    status: i64,
    spare: Vec<Workspace>,
}

pub fn run(session: &mut Session, program: &Rc<Program>, launch: Launch) -> Result<()> {
    let main = &program.routines[0].code;
    if main.parameters > 0 {
        let kind = if main.kind == RoutineKind::Function { "function" } else { "subroutine" };
        let why = format!("{} is a {kind} with arguments: call it from a program.", program.name());
        let is_numbered = program.dialect.switches.rules().messages.are_numbered();
        fail!(Invalid, "{}", if is_numbered { super::messages::worded(session, "B14", &[&why]) } else { why });
    }
    if launch.debug && program.recipe.secret {
        fail!(Refused, "{} was compiled with -I, and cannot be debugged.", program.name());
    }
    let chained_data = std::mem::take(&mut session.state::<Basic>().login.commons.chained_data);
    let switches = program.dialect.switches;
    let rules = switches.rules();
    // Piped input is meant for the program or the prompt, so it goes to the debugger only if that was asked for.
    let is_watched =
        launch.debug || launch.trap_warnings || session.terminal.is_interactive() && !session.terminal.is_capturing();
    if launch.debug || launch.trap_warnings {
        session.terminal.refuse_captive("The debugger")?;
    }
    let is_watched = is_watched && !session.terminal.is_captive;
    let mut options = Options {
        no_warnings: launch.no_warnings,
        trap_warnings: launch.trap_warnings && !launch.aborts,
        trap_errors: rules.programs.debugger == Debugger::Pick && is_watched && !launch.aborts && !launch.profile,
        inherited: if launch.keep_common { chained_data } else { Vec::new() },
        first_lock: session.store.lock_mark(),
        tracer: None,
    };
    let callers_list = switches.has(Switch::OwnDefaultList).then(|| session.lists.take(builtins::OWN_LIST));
    if launch.debug {
        options.tracer = Some(debug::debugger(program.dialect.switches));
    } else if launch.profile {
        options.tracer = Some(Box::<Profiler>::default());
    }
    if rules.programs.hand_over {
        session.state::<Basic>().login.own = builtins::handover::Own::default();
    }
    let running = &mut session.state::<Basic>().login.running;
    let (mut work, is_outermost) = (running.spare.pop().unwrap_or_default(), running.count == 0);
    running.count += 1;
    let chained = std::mem::take(&mut session.state::<Basic>().login.commons.chained);
    work.unnamed_common = if launch.keep_common { chained } else { Block::default() };
    if is_outermost {
        session.state::<Basic>().command = Command::default();
        Known::of(session).forget();
        session.state::<Basic>().login.keyboard.reset(rules.screen.keeps_settings);
        if !rules.screen.keeps_settings {
            session.variables.breaks_turned_off = 0;
        }
    }
    let (first_lock, level) = (session.store.lock_mark(), session.store.transaction_level());

    let mut machine = Machine::new(session, work, options);
    machine.forget_links();
    if rules.statuses.outlive_programs {
        (machine.status, machine.inmat) = (machine.session.state::<Basic>().login.running.status, Value::Int(1));
    }
    let mut ended = machine.run(program, &Cells::new(0, &Value::EMPTY));
    machine.session.state::<Basic>().login.running.status = machine.status;
    let mut work = machine.into_workspace();

    if session.store.roll_back_to(level) {
        session.terminal.complain(format!("{} ended inside a transaction, which was rolled back.", program.name()));
    }
    session.store.release_since(first_lock);
    if is_outermost && rules.files.task_locks == TaskLocks::ForTheProgram {
        ended = ended.and(session.store.release_tasks().map_err(Into::into));
    }
    if let Some(list) = callers_list {
        session.lists.set(builtins::OWN_LIST, list.unwrap_or_default());
    }
    work.unnamed_common = Block::default();
    let running = &mut session.state::<Basic>().login.running;
    running.count -= 1;
    running.spare.push(work);
    ended
}

/// Runs a subroutine on strings, which it may change. REMOVE starts at `offset` in the first, and where it got to is
/// the result.
pub fn call_subroutine(session: &mut Session, name: &[u8], arguments: &mut [Vec<u8>], offset: usize) -> Result<usize> {
    let program = library::find_subroutine(session, name, b"")?
        .ok_or_else(|| failure!(NotFound, "The subroutine \"{}\" is not cataloged.", visible(name)))?;
    let cells = Cells::new(arguments.len(), &Value::EMPTY);
    arguments.iter().enumerate().for_each(|(index, argument)| drop(cells.replace(index, argument[..].into())));
    if offset > 0 {
        let mut walked = cells.replace(0, Value::EMPTY);
        walked.edit().set_remove_pointer(offset);
        cells.replace(0, walked);
    }
    // A conversion's subroutine can use that conversion.
    COMMAND_DEPTH.check(session.state::<Basic>().login.running.subroutines + 1)?;
    session.state::<Basic>().login.running.subroutines += 1;
    let mut machine = Machine::new(session, Workspace::default(), Options::default());
    let ended = machine.run(&program, &cells);
    machine.session.state::<Basic>().login.running.subroutines -= 1;
    ended?;
    arguments.iter_mut().enumerate().for_each(|(index, argument)| *argument = machine.shown(&cells.get(index)));
    Ok(match (offset > 0).then(|| cells.replace(0, Value::EMPTY)) {
        Some(Value::Text(walked)) => walked.remove_pointer(),
        _ => offset,
    })
}

/// Forgets one named block, or all. Programs that are running keep theirs.
pub fn forget_common(session: &mut Session, name: Option<&[u8]>) {
    session
        .state::<Basic>()
        .login
        .commons
        .named
        .borrow_mut()
        .retain(|known, _| known == builtins::STORED_BLOCK || name.is_some_and(|name| name != known));
}
