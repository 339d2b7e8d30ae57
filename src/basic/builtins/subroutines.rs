//! The `!` subroutines that are not just a function under another name.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::file_info::paths_of;
use super::system::{MOST_USERS, cpu_milliseconds, path_value};
use super::{DONE, Family, files, subroutine, vectors};
use crate::account::files::Part;
use crate::account::{self};
use crate::basic::vm::{Context, Run};
use crate::conv::calendar::{Date, Moment};
use crate::store::logins::Login;
use crate::value::display::visible;
use crate::value::number::compare_floats;
use crate::value::{FM, VM, Value, dynamic};

/// The codes of INFO_ERRORS.H, with what !REPORT.ERROR says of each.
const NO_RECORD: (i64, &str) = (30_001, "The record is not there.");
const BAD_PARAMETER: (i64, &str) = (30_002, "An argument is not valid.");
const BAD_KEY: (i64, &str) = (30_003, "The key is not valid.");
const NOT_RELATIVE: (i64, &str) = (30_005, "The path is not a relative one.");
const NOT_DISTRIBUTED: (i64, &str) = (30_010, "The file is not a distributed file.");
const NO_PART: (i64, &str) = (30_013, "The record id gives no part number.");
const UNKNOWN_USER: (i64, &str) = (1757, "is not logged on");
const NOT_SUPPORTED: (i64, &str) = (30_004, "That is not supported.");

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Subroutines", setup: "", builtins: &[
    subroutine("!MATCHES(>result, array, patterns)",
        "1 where an element matches its pattern. Any function can be called like this too, with its result first: CALL \
         !ADDS(R, A, B), or as -ADDS.", "CALL !MATCHES(R, 'ab':@VM:12, '2A':@VM:'1N'); PRINT R => 1]0",
        matches_subroutine),
    subroutine("!FCMP(>result, #left, #right)", "-1, 0 or 1 as the left number is less, equal or greater.",
        "CALL !FCMP(R, 1.5, 2); PRINT R => -1", fcmp),
    subroutine("!CLEAR.PROMPTS()", "CLEARPROMPTS, as a subroutine.", "CALL !CLEAR.PROMPTS; PRINT 'on' => on",
        clear_prompts),
    subroutine("!INLINE.PROMPTS(>result, text)", "ILPROMPT, as a subroutine.",
        "CALL !INLINE.PROMPTS(R, 'plain'); PRINT R => plain", inline_prompts),
    subroutine("!TIMDAT(>facts)",
        "Fields: month, day, year, minutes, seconds, 0, CPU seconds and thousandths, -1, -1, 1000, port and user.",
        "CALL !TIMDAT(T); PRINT DCOUNT(T, @FM) => 13", time_and_date),
    subroutine("!ERRNO(>number)", "The error number of the last call to C. uvsh makes none for a program, so it is 0.",
        "CALL !ERRNO(E); PRINT E => 0", errno),
    subroutine("!GET.PATHNAME(path, >folder, >name, >status)", "Splits a path at its last slash.",
        "CALL !GET.PATHNAME('/srv/ledger', F, N, S); PRINT F:' ':N => /srv ledger", split_path),
    subroutine("!MAKE.PATHNAME(first, second, >path, >status)",
        "Joins two paths, from the account's folder if the first is relative.",
        "CALL !MAKE.PATHNAME('/srv', 'ledger', P, S); PRINT P => /srv/ledger", join_paths),
    subroutine("!VOC.PATHNAME(part, name, >path, >status)", "The path of a file, or with 'DICT' of its dictionary.",
        "CALL !VOC.PATHNAME('', 'BP', P, S); PRINT P[3] => /BP", file_path),
    subroutine("!GET.PARTNUM(?file, id, >part, >status)",
        "The number of the part of a distributed file that an id leads to, whether or not there is such a part.",
        "CALL !GET.PARTNUM('', 'P1', N, S); PRINT N => 0", get_partnum),
    subroutine("!GET.USER.COUNTS(>users, >most, >others)",
        "How many logins there are, and may be; the system's own count is -1.",
        "CALL !GET.USER.COUNTS(N, M, O); PRINT N => 1", count_users),
    subroutine("!GET.USERS(>users, >most, >others, >details, >status)",
        "The same, with a field for each login: port, user, process, and Terminal or Phantom.",
        "CALL !GET.USERS(N, M, O, D, S); PRINT D<1, 1> = @USERNO => 1", list_users),
    subroutine("!USER.TYPE(>kind, >administrator)",
        "1 for a terminal or 65 for a phantom, and whether the user is root.", "CALL !USER.TYPE(K, A); PRINT K => 1",
        user_type),
    subroutine("!MESSAGE(#key, user, #port, text, >status)",
        "With key 3 or 4, sends a line to a user or a port. INFO_KEYS.H names the keys.",
        "CALL !MESSAGE(3, 'nobody', 0, 'hello', S); PRINT S # 0 => 1", message),
    subroutine("!REPORT.ERROR(command, subroutine, code)", "Says what an error's code means.",
        "CALL !REPORT.ERROR('POST', '!MESSAGE', 2) =>~ No such file", report),
]};

fn matches_subroutine(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = vectors::matches(vm, &args[1..])?;
    DONE
}

fn fcmp(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = Value::Int(compare_floats(args[1].real(), args[2].real()) as i64);
    DONE
}

fn clear_prompts(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.clear_prompts();
    DONE
}

fn inline_prompts(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = vm.session.expand_prompts(args[1].bytes())?.into();
    DONE
}

fn errno(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = Value::Int(0);
    DONE
}

fn get_partnum(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let whole = files::file_in(&args[0]).ok().filter(|file| file.distributed().is_some());
    let (number, status) = match whole.map(|file| file.part_number(args[1].bytes())).transpose()? {
        Some(Some(number)) => (number.into(), 0),
        Some(None) => (0, NO_PART.0),
        None => (0, NOT_DISTRIBUTED.0),
    };
    (args[2], args[3]) = (Value::Int(number), Value::Int(status));
    DONE
}

fn user_type(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    (args[0], args[1]) =
        (Value::Int(if vm.session.is_phantom() { 65 } else { 1 }), rustix::process::geteuid().is_root().into());
    DONE
}

fn time_and_date(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (now, cpu) = (Moment::now(), cpu_milliseconds());
    let date = Date::from_number(now.day);
    let pairs = [date.month.into(), date.day.into(), date.year % 100].map(|number: i64| format!("{number:02}"));
    let numbers = [now.second / 60, now.second % 60, 0, cpu / 1000, cpu % 1000, -1, -1, 1000, vm.session.port() as i64]
        .map(|number| number.to_string());
    args[0] = dynamic::join(pairs.into_iter().chain(numbers).chain([account::user_name().to_owned()]), FM).into();
    DONE
}

fn split_path(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let path = args[0].bytes().trim_ascii();
    let (folder, name) = path.rsplit_once_str("/").unwrap_or((b"", path));
    let folder = if folder.is_empty() && path.starts_with(b"/") { b"/" } else { folder };
    (args[1], args[2], args[3]) =
        (folder.into(), name.into(), Value::Int(if path.is_empty() { BAD_PARAMETER.0 } else { 0 }));
    DONE
}

fn join_paths(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let second = args[1].bytes().to_path().unwrap_or(Path::new(""));
    let joined: PathBuf = vm.session.files().path_of(args[0].bytes()).join(second).components().collect();
    let is_wrong = second.is_absolute() && args[0].byte_length() > 0;
    (args[2], args[3]) =
        if is_wrong { (Value::EMPTY, NOT_RELATIVE.0.into()) } else { (path_value(&joined), Value::Int(0)) };
    DONE
}

fn file_path(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let part = match args[0].bytes() {
        b"" | b"0" | b"DATA" => Ok(Part::Data),
        b"1" | b"DICT" => Ok(Part::Dictionary),
        _ => Err(BAD_PARAMETER.0),
    };
    let found = match part {
        Ok(part) => files::find(vm, part, args[1].bytes())?.map(|file| paths_of(&file)).ok_or(NO_RECORD.0),
        Err(code) => Err(code),
    };
    (args[2], args[3]) = found.map_or_else(|code| (Value::EMPTY, code.into()), |path| (path, Value::Int(0)));
    DONE
}

fn count_users(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    (args[0], args[1], args[2]) = (vm.session.logins().len().max(1).into(), MOST_USERS.into(), Value::Int(-1));
    DONE
}

fn list_users(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let row = |login: Login| {
        let kind = if login.terminal == "phantom" { "Phantom" } else { "Terminal" };
        dynamic::join([login.port.to_string(), login.user, login.pid.to_string(), kind.into()], VM)
    };
    (args[3], args[4]) = (dynamic::join(vm.session.logins().into_iter().map(row), FM).into(), Value::Int(0));
    count_users(vm, args)
}

fn message(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let is_meant = |login: &Login| {
        i64::from(login.port) == args[2].int() || (args[2].int() == 0 && login.user.as_bytes() == args[1].bytes())
    };
    let meant: Vec<Login> = vm.session.logins().into_iter().filter(is_meant).collect();
    args[4] = Value::Int(match args[0].int() {
        1 => 0,
        2 => NOT_SUPPORTED.0,
        3..=5 if meant.is_empty() => UNKNOWN_USER.0,
        3 | 4 => meant.iter().try_for_each(|login| login.send(args[3].bytes())).map(|()| 0)?,
        5 => 0,
        _ => BAD_KEY.0,
    });
    DONE
}

fn report(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let code = Value::from(dynamic::field(args[2].bytes(), 1)).int();
    let known =
        [NO_RECORD, BAD_PARAMETER, BAD_KEY, NOT_RELATIVE, NOT_DISTRIBUTED, NO_PART, UNKNOWN_USER, NOT_SUPPORTED];
    let (system, text) = match (known.iter().find(|(number, _)| *number == code), code) {
        (Some((_, text)), _) => ("UniVerse", (*text).into()),
        (None, 0..10_000) => ("System", crate::error::cause_of(&std::io::Error::from_raw_os_error(code as i32))),
        (None, _) => ("UniVerse", "This code has no text.".into()),
    };
    // The later fields say what the error is about.
    let subjects = dynamic::fields(args[2].bytes()).skip(1).map(|subject| visible(subject) + " ");
    let text: String = subjects.chain([text]).collect();
    let [command, subroutine] = [0, 1].map(|index| visible(args[index].bytes()));
    vm.session
        .terminal
        .write_line(format!("Error calling \"{subroutine}\" from \"{command}\" {system} error {code}: {text}"))?;
    DONE
}
