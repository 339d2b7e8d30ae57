//! What published programs use beyond the manuals: later UniVerse releases, and UniData's everyday words.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;

use super::{Family, function, pure, statement};
use crate::basic::vm::{Context, Fault, Run};
use crate::conv::calendar::{self, Moment, UNIX_EPOCH_DAY};
use crate::error::failure;
use crate::store::logins::Login;
use crate::value::{FM, Value, dynamic};

/// IOCTL's commands.
const FIND_RECORD: i64 = 3;
const GET_FILE_NAME: i64 = 200;
const DAY_MILLISECONDS: i64 = 86_400_000;
const EARTH_RADIUS_METRES: f64 = 6_371_000.0;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Extensions", setup: "", builtins: &[
    function("NOW|DATETIMEZ()", "The milliseconds since 1970 began in UTC.", "NOW() > 1E12 => 1", now_function),
    function("DATETIMEL()", "The same count, on the local clock.", "DATETIMEL() > 1E12 => 1", datetimel),
    function("TODATE(#datetime)", "The local date of a value from NOW().", "TODATE(TODATETIME(20000, 43200)) => 20000",
        todate),
    function("TOTIME(#datetime)", "The local time of a value from NOW().", "TOTIME(TODATETIME(20000, 43200)) => 43200",
        totime),
    function("TODATETIME(#date, #time)", "A local date and time, counted as NOW() counts.",
        "TODATETIME(20000, 1) - TODATETIME(20000, 0) => 1000", to_datetime),
    pure("GCDISTANCE(#latitude, #longitude, #latitude2, #longitude2)",
        "The metres between two places, along a great circle.", "INT(GCDISTANCE(0, 0, 0, 1)) => 111194", distance),
    statement("OSDELETE path +error", "Deletes a file of the operating system. STATUS() is 1 if it could not.",
        "OSDELETE 'absent.txt'; PRINT STATUS() => 1", osdelete),
    function("USERINFO(#key, #number, >facts)",
        "Finds a login by its process (key 1) or port (2). Fields: port, user, process, kind, account, terminal and \
         when it began. It gives 0, or -1 for none.", "X = USERINFO(2, @USERNO, F); PRINT F<2> = @LOGNAME => 1",
        user_info),
    statement("GARBAGECOLLECT", "Does nothing: a value's memory is freed as soon as it is unused.",
        "GARBAGECOLLECT; PRINT 'on' => on", garbagecollect),
    statement("STORAGE =size [=size] [=size]", "Does nothing: strings need no buffers to be sized for them.",
        "STORAGE 100 50 10; PRINT 'on' => on", garbagecollect),
    statement("ENABLEDEC|DISABLEDEC fields [, ?file] +error",
        "Does nothing: no field is encrypted, so all are read as they are.",
        "DISABLEDEC 'PAY'; ENABLEDEC 'PAY'; PRINT STATUS() => 0", enabledec),
        function("AuditLog([%details...])", "Fails: uvsh keeps no audit log.",
            "TRY\nX = AuditLog('me', 'PARTS', 'read', '', 0)\nCATCH\nPRINT 'no log'\nEND TRY => no log", audit_log),
        statement("CASING [<ON|OFF>] [#on]",
            "ON does nothing: comparisons always tell upper case from lower. OFF fails.",
            "CASING ON; PRINT 'a' = 'A' => 0", casing),
        function("IOCTL(?file, #command, *argument)",
            "jBASE's questions about a file, with the commands in JBC.h: its path, or whether it has a record (0) or \
             not (1). It gives 0 for any other command.",
            "INCLUDE JBC.h\nOPEN 'NOTES' TO F ELSE STOP\nIF IOCTL(F, JBC_COMMAND_GETFILENAME, P) THEN PRINT P[5] => \
             NOTES", control_file),
    function("PUTENV(setting)",
        "Sets an environment variable, given as NAME=value, for this login and what it starts. It gives 1, or 0 for a \
         bad setting.", "X = PUTENV('TIDE=high'); PRINT GETENV('TIDE') => high", put_environment),
        function("GETCWD(>folder)", "Gets the folder that paths start from, which is the account's, and gives 1.",
            "X = GETCWD(D); PRINT D = @PATH => 1", getcwd),
        statement("ACTIVATEKEY|DEACTIVATEKEY key, password [ON host] +error", "Fails: uvsh does not encrypt files.",
            "ACTIVATEKEY 'K', 'P' ON ERROR PRINT 'no keys' => no keys", activatekey),
    function("PyImport|PyCall|PyCallFunction|PyCallMethod|PyGetAttr|PySetAttr([%arguments...])",
        "Fails: uvsh does not embed Python. Run it with SH.",
        "TRY\nM = PyImport('os')\nCATCH\nPRINT 'no Python'\nEND TRY => no Python", py_import),
]};

fn now_function(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok(now().into())
}

fn datetimel(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Ok((now() + zone_offset(now())).into())
}

fn todate(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(local(args[0].int()).day.into())
}

fn totime(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(local(args[0].int()).second.into())
}

fn osdelete(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.status = std::fs::remove_file(vm.session.files().path_of(args[0].bytes())).is_err().into();
    super::DONE
}

fn garbagecollect(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    super::DONE
}

fn enabledec(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.status = 0;
    super::DONE
}

fn audit_log(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::unsupported("uvsh keeps no audit log."))
}

fn casing(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    if super::printing::setting(args) == Some(false) {
        Err(Fault::unsupported("CASING OFF: comparisons always tell upper case from lower."))
    } else {
        super::DONE
    }
}

fn getcwd(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = super::system::path_value(&vm.session.account.path);
    super::DONE
}

fn activatekey(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(failure!(Refused, "uvsh has no encryption keys: it does not encrypt files.").into())
}

fn py_import(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::unsupported("uvsh does not embed Python. Run it with SH."))
}

fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

fn local(datetime: i64) -> Moment {
    Moment::from_unix(datetime.div_euclid(1000))
}

fn zone_offset(datetime: i64) -> i64 {
    let Moment { day, second, .. } = local(datetime);
    ((day - UNIX_EPOCH_DAY) * DAY_MILLISECONDS + second * 1000).wrapping_sub(datetime.div_euclid(1000) * 1000)
}

fn to_datetime(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let milliseconds = (args[0].real().fract() * DAY_MILLISECONDS as f64 + args[1].real() * 1000.0).round() as i64;
    Ok(calendar::instant(args[0].int(), milliseconds).map_or(Value::EMPTY, |instant| instant.as_millisecond().into()))
}

fn distance(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [north, east, north2, east2] = std::array::from_fn(|index| args[index].real().to_radians());
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = haversine(north2 - north) + north.cos() * north2.cos() * haversine(east2 - east);
    Ok(Value::from_real(2.0 * EARTH_RADIUS_METRES * chord.clamp(0.0, 1.0).sqrt().asin()))
}

fn user_info(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let is_meant = |login: &Login| i64::from(if args[0].int() == 1 { login.pid } else { login.port }) == args[1].int();
    let Some(login) = vm.session.logins().into_iter().find(is_meant) else { return Ok(Value::Int(-1)) };
    let kind = if login.terminal == "phantom" { "phantom" } else { "terminal" };
    let since = Moment::from_unix(login.since).to_string();
    let facts =
        [&login.port.to_string(), &login.user, &login.pid.to_string(), kind, &login.account, &login.terminal, &since];
    args[2] = dynamic::join(facts, FM).into();
    Ok(Value::Int(0))
}

fn put_environment(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let setting =
        args[0].bytes().split_once_str("=").filter(|(name, _)| !name.is_empty() && !args[0].bytes().contains(&0));
    if let Some((name, value)) = setting {
        vm.session.environment.insert(OsStr::from_bytes(name).into(), OsStr::from_bytes(value).into());
    }
    Ok(setting.is_some().into())
}

fn control_file(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let file = super::files::file_in(&args[0])?;
    args[2] = match args[1].int() {
        FIND_RECORD => file.read(vm.text(args[2].clone())?.bytes())?.is_none().into(),
        GET_FILE_NAME => super::system::path_value(file.path()),
        _ => return Ok(false.into()),
    };
    Ok(true.into())
}
