//! The clock, STATUS() and SYSTEM().

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use bstr::ByteSlice;
use rustix::process;

use super::{DONE, Family, function, input, statement};
use crate::account::{self, registry};
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Run};
use crate::conv::calendar::{self, Moment};
use crate::flavor::{Flavor, Switch};
use crate::session::printing::Channel;
use crate::session::words;
use crate::terminal::signals;
use crate::value::{FM, VM, Value, dynamic};

/// UniVerse's own numbers for its flavors.
const FLAVOR_BITS: [(Flavor, i64); 6] = [
    (Flavor::Ideal, 1),
    (Flavor::Pick, 2),
    (Flavor::Information, 4),
    (Flavor::Reality, 8),
    (Flavor::In2, 16),
    (Flavor::Piopen, 64),
];
pub const MOST_USERS: i64 = 9999;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "The system", setup: "", builtins: &[
    function("DATE()", "Today's number; day 0 is 31 December 1967.", "DATE() > 20000 => 1", date),
    function("TIME()", "The seconds since midnight; in CACHE, with their fraction.", "TIME() < 86400 => 1", time)
        .or_in(Switch::CacheRuntime, time_with_fraction),
    function("TIMEDATE()", "The time and the date, as 13:45:30 07 NOV 2000.", "LEN(TIMEDATE()) => 20", timedate),
    function("STATUS()", "How the last conversion or file operation went.", "ICONV('soon', 'D'):STATUS() => 1", status),
    function("GETENV(name [, >value])",
        "An environment variable. With a second argument, that gets it, and the result says whether it is set.",
        "GETENV('UVSH_HOME') # '' => 1", environment),
    function("SYSTEM(#code)",
        "1 printer on, 2 and 3 page width and depth, 4 lines left, 5 page, 6 line, 7 terminal type, 9 CPU \
         milliseconds, 10 DATA waits, 11 list 0 is active, 12 the time, 14 bytes typed ahead, 16 in a PROC, 18 port, \
         19 user, 23 break key, 24 echo, 25 phantom, 26 prompt, 27 to 30 user and group ids, 32 uvsh's folder, 35 \
         users, 38 temporary folder, 43 who blocked a lock, 99 Unix time, 1001 flavor, 1030 the sentence's words, 9001 \
         the call stack. An unknown code gives the empty string.", "SYSTEM(11) => 0", system_function),
    statement("ASSIGN #status TO STATUS ()", "Sets what STATUS() gives.", "ASSIGN 7 TO STATUS(); PRINT STATUS() => 7",
        assign_statement),
    statement("ASSIGN value TO SYSTEM (#code)",
        "Sets SYSTEM(2), (3), (5), (7) or, for paging, (1005). While (1017) is 1, READ and WRITE take a directory \
         file's bytes as they are, line ends too.", "ASSIGN 60 TO SYSTEM(2); PRINT @CRTWIDE => 60", assign),
]};

fn date(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(calendar::today().into())
}

fn time(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Moment::now().second.into())
}

fn time_with_fraction(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(exact_time())
}

fn timedate(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(Moment::now().to_string().into())
}

fn status(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(vm.status.into())
}

fn system_function(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    system(vm, args[0].int())
}

fn assign_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.status = args[0].int();
    DONE
}

fn exact_time() -> Value {
    let Moment { second, millisecond, .. } = Moment::now();
    Value::Float(second as f64 + millisecond as f64 / 1000.0)
}

pub fn cpu_milliseconds() -> i64 {
    let used = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    used.tv_sec * 1000 + used.tv_nsec / 1_000_000
}

pub fn path_value(path: &Path) -> Value {
    path.as_os_str().as_bytes().into()
}

/// How many EXECUTEs, PROCs and paragraphs stand between the program and the prompt.
pub fn level(vm: &Context) -> usize {
    vm.session.depth.saturating_sub(1)
}

pub fn pending_data(vm: &Context, mark: u8) -> Value {
    dynamic::join(&vm.session.data, mark).into()
}

pub fn command_stack(vm: &Context) -> Value {
    dynamic::join(vm.session.stack.oldest_first().collect::<Vec<&Vec<u8>>>().into_iter().rev(), FM).into()
}

fn environment(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let name = OsStr::from_bytes(args[0].bytes());
    let mut value = vm.session.environment_variable(name);
    if value.is_none() && vm.rules().programs.ignore_case_in_environment {
        let mut known = vm.session.environment.clone().into_iter().chain(std::env::vars_os());
        value = known.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|found| found.1);
    }
    let value = value.map(|value| value.as_bytes().into());
    if args[1].given().is_none() {
        return Ok(value.unwrap_or(Value::EMPTY));
    }
    let is_set = value.is_some();
    args[1] = value.unwrap_or(Value::EMPTY);
    Ok(is_set.into())
}

/// The codes whose meaning another system changes.
fn emulated(vm: &mut Context, code: i64) -> Option<Value> {
    let host = || Value::from(rustix::system::uname().nodename().to_bytes());
    Some(match (code, vm.scope.flavor) {
        (0, Flavor::D3) if vm.rules().statuses.system_codes_differ => {
            vm.session.state::<Basic>().login.last_blocker.pid.into()
        }
        (0 | 30, Flavor::D3) => vm.session.state::<Basic>().login.last_blocker.port.into(),
        (31, Flavor::D3) => {
            vm.session.unit_settings(0).form.trim_start_matches(['F', 'f']).parse::<i64>().unwrap_or(0).into()
        }
        (48, Flavor::Unidata | Flavor::Udpick) => vm.session.variables.phantom_output[..].into(),
        (1053, _) => {
            let connection =
                vm.session.environment_variable("SSH_CONNECTION").map_or(Value::EMPTY, |text| text.as_bytes().into());
            connection.bytes().fields_with(|c| c == ' ').next().unwrap_or(b"127.0.0.1").into()
        }
        (19, Flavor::D3) => {
            format!("{}{:05}{}", calendar::today(), Moment::now().second, jiff::Timestamp::now().subsec_microsecond())
                .into()
        }
        (24, Flavor::D3) => (!vm.session.terminal.echo).into(),
        (33, Flavor::D3) if vm.call_depth() == 1 => Value::EMPTY,
        (33, Flavor::D3) => dynamic::join(vm.call_stack().filter(|call| !call.2).map(|call| call.0.name()), VM).into(),
        (23 | 25..=29 | 32 | 34 | 35 | 40 | 43 | 44, Flavor::D3) if vm.rules().statuses.system_codes_differ => {
            Value::EMPTY
        }
        (22, Flavor::D3) => vm.session.port().into(),
        (33, Flavor::Unidata | Flavor::Udpick) | (1017, Flavor::Jbase | Flavor::Cache) => "UNIX".into(),
        (52, Flavor::Jbase) | (169 | 1015 | 1200, _) => host(),
        (1000 | 1001, Flavor::Jbase) => dynamic::join(words::lenient(&vm.session.variables.sentence), FM).into(),
        (16, Flavor::Ideal | Flavor::Cache | Flavor::Vsi) => vm.session.variables.proc_input.is_some().into(),
        (13, _) => vm.rules().programs.hand_over.into(),
        (40, Flavor::Cache) | (157, _) => {
            dynamic::join([&vm.program().recipe.sources[0].file, &vm.program().recipe.sources[0].id], b'~').into()
        }
        (1001, flavor) if !vm.rules().statuses.system_codes_differ => {
            FLAVOR_BITS.iter().find(|(known, _)| *known == flavor)?.1.into()
        }
        (1001 | 1051, flavor) => i64::from(flavor.number()).into(),
        (1056, flavor) => {
            let pair = |flavor: Flavor| [flavor.number().to_string(), flavor.name().to_owned()];
            dynamic::join([pair(flavor), pair(vm.session.account.config.emulated())].concat(), FM).into()
        }
        _ => return None,
    })
}

fn system(vm: &mut Context, code: i64) -> Run<Value> {
    if let Some(value) = emulated(vm, code) {
        return Ok(value);
    }
    let channel = vm.session.print_channel();
    Ok(match code {
        0 | 21 | 50 | 55 | 91 => Value::Int(0),
        1 => vm.session.is_printer_on().into(),
        2 if channel == Channel::Screen => vm.session.terminal.width.into(),
        3 if channel == Channel::Screen => vm.session.terminal.depth.into(),
        2 => vm.session.page_size(channel).width.into(),
        3 => vm.session.page_size(channel).depth.into(),
        4 => vm.session.lines_left(channel).into(),
        5 => vm.session.layout(channel).page.into(),
        6 => vm.session.layout(channel).line.into(),
        7 => vm.session.terminal.kind.as_str().into(),
        8 => vm.session.tapes.get(&0).map_or(0, |tape| tape.block_size).into(),
        9 => cpu_milliseconds().into(),
        10 => (!vm.session.data.is_empty()).into(),
        11 if vm.has(Switch::SystemCountsList) => super::select_lists::default_list_size(vm)?.into(),
        11 => vm.session.lists.is_active(0).into(),
        12 if vm.has(Switch::TimeInMilliseconds) => ((exact_time().real() * 1000.0).round() as i64).into(),
        12 => exact_time(),
        14 if vm.rules().statuses.system_codes_differ => (vm.session.terminal.input_waiting()? > 0).into(),
        14 => vm.session.terminal.input_waiting()?.into(),
        15 => {
            let options: &[u8] = vm.session.variables.sentence.rsplit_once_str("(").map_or(b"", |(_, options)| options);
            options
                .iter()
                .filter(|letter| letter.is_ascii_alphabetic())
                .map(u8::to_ascii_uppercase)
                .collect::<Vec<u8>>()
                .into()
        }
        16 | 22 => level(vm).into(),
        17 => vm.session.variables.message_numbers.replace(" ", [FM]).into(),
        18 => vm.session.port().into(),
        19 => account::user_name().into(),
        20 => vm.session.last_job(0).into(),
        23 => signals::is_break_enabled().into(),
        24 => vm.session.terminal.echo.into(),
        25 => vm.session.is_phantom().into(),
        26 => input::keyboard(vm).prompt().into(),
        27 => i64::from(process::getuid().as_raw()).into(),
        28 => i64::from(process::geteuid().as_raw()).into(),
        29 => i64::from(process::getgid().as_raw()).into(),
        30 => i64::from(process::getegid().as_raw()).into(),
        31 | 41 | 100 => concat!("uvsh ", env!("CARGO_PKG_VERSION")).into(),
        32 | 1054 => path_value(&registry::home()?),
        33 if vm.rules().statuses.system_codes_differ => command_stack(vm),
        33 => vm.session.variables.command[..].into(),
        34 => pending_data(vm, FM),
        35 | 37 | 104 => vm.session.logins().len().max(1).into(),
        36 => MOST_USERS.into(),
        38 => path_value(&std::env::temp_dir()),
        40 | 1055 => path_value(&vm.session.account.path),
        43 => vm.session.state::<Basic>().login.last_blocker.port.into(),
        44 => Value::Int(1),
        49 | 166 | 9001 => call_stack(vm),
        99 => calendar::unix_time().into(),
        255 => "UNIX".into(),
        1017 => vm.session.state::<Basic>().command.has_raw_records.into(),
        1301 => account::user_name().into(),
        1002 | 1052 => vm.session.account.name.as_str().into(),
        1005 => vm.session.terminal.is_paging().into(),
        1030 => dynamic::join(words::lenient(&vm.session.variables.sentence), FM).into(),
        9010 => "UV".into(),
        _ => Value::EMPTY,
    })
}

/// A field for each call, innermost first: its level, its object's path and its line.
fn call_stack(vm: &Context) -> Value {
    let calls = vm.call_stack().filter(|(_, _, is_gosub)| !is_gosub).zip((1..=vm.call_depth()).rev());
    let rows = calls.map(|((program, place, _), level)| {
        let source = &program.recipe.sources[0];
        let name = [&source.file[..], if vm.rules().statuses.system_codes_differ { b"~" } else { b".O/" }, &source.id]
            .concat();
        dynamic::join([level.to_string().into_bytes(), name, place.line.to_string().into_bytes()], VM)
    });
    // UniVerse ends the last field with a mark too, and programs count the marks.
    dynamic::join(rows.chain((!vm.rules().statuses.system_codes_differ).then(Vec::new)), FM).into()
}

fn assign(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match args[1].int() {
        code @ (2 | 3) if vm.session.is_printer_on() => {
            let size = &mut vm.session.unit_settings(0).size;
            *(if code == 2 { &mut size.width } else { &mut size.depth }) = args[0].count().clamp(1, 32_767);
        }
        2 => vm.session.terminal.set_size(Some(args[0].count().min(32_767)), None),
        3 => vm.session.terminal.set_size(None, Some(args[0].count().min(32_767))),
        5 => vm.session.layout(vm.session.print_channel()).page = args[0].int(),
        7 => vm.session.terminal.set_kind(args[0].bytes().to_str_lossy().into_owned()),
        1005 => _ = vm.session.terminal.set_paging(args[0].int() != 0),
        1017 => vm.session.state::<Basic>().command.has_raw_records = args[0].int() != 0,
        code => vm.warn(&format!("SYSTEM({code}) cannot be assigned.")),
    }
    DONE
}
