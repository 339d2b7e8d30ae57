//! Statements and functions about variables, stopping and waiting.

use std::time::Duration;

use super::{DONE, Family, function, messages, operator, statement};
use crate::basic::state::Basic;
use crate::basic::vm::{Block, Context, Exception, Fault, Run};
use crate::error::{Error, ErrorKind, Unwind};
use crate::flavor::Switch;
use crate::value::display::visible;
use crate::value::{FM, Value, dynamic, number};

/// @ABORT.CODE after an ABORT statement.
const ABORTED: i64 = 1;
const CACHE_ERROR_CODES: [(&str, i64); 2] = [("<UNDEFINED>", 9), ("<DIVIDE>", 18)];

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Variables, stopping and waiting", setup: "", builtins: &[
    function("ASSIGNED(!variable)", "1 if the variable has a value.", "A = ''; PRINT ASSIGNED(A):ASSIGNED(B) => 10",
        assigned),
    function("UNASSIGNED(!variable)", "1 if the variable has no value.", "UNASSIGNED(B) => 1", unassigned),
    function("ISNULL(%value)", "1 if the value is SQL's null, which equals nothing, not even itself.",
        "ISNULL(@NULL + 1) => 1", isnull),
    function("DESCRINFO(#key, ?variable)",
        "With key 1, the variable's kind: 0 unassigned, 1 integer, 2 float, 3 string, 4 file, 5 array, 7 sequential \
         file, 10 list or handle, 12 null.", "DESCRINFO(1, 'text') => 3", describe),
    statement("SWAP &left, &right", "Exchanges two variables.", "A = 1; B = 2; SWAP A, B; PRINT A:B => 21", swap),
    statement("CLEAR [<COMMON|COM> [/ 'name /]]",
        "Sets every local variable to 0 or, with COMMON, every variable of a common block.",
        "A = 5; CLEAR; PRINT A => 0", clear),
    statement("CLEARCOMMON|CLEARCOM [/ 'name /]",
        "Sets every variable of the unnamed common block, or of that one, to 0.",
        "COMMON A; A = 5; CLEARCOMMON; PRINT A => 0", clearcommon),
    statement("<STOP|STOPE|STOPM> [message...]",
        "Ends the program, after showing any message. STOPM takes a text; STOPE takes an ERRMSG id and its values; \
         STOP follows the flavor.", "PRINT 'before'; STOP; PRINT 'after' => before", stop),
    statement("<ABORT|ABORTE|ABORTM> [message...]",
        "Like STOP, but also ends every PROC, paragraph and program that led here.",
        "IF 0 THEN ABORT 201, 'PARTS'\nPRINT 'on' => on", abort),
    operator("stray.end()", stray_end),
    operator("exit(#status)", exit),
    statement("ERRMSG id [, value...]", "Shows a message from the ERRMSG file, with the values filled in.",
        "ERRMSG 202, 'P9' => [202] 'P9' is not on file.", errmsg),
    statement("THROW [%exception]", "Goes to the nearest CATCH, with a caught value or a text.",
        "TRY\nTHROW 'why'\nCATCH E\nPRINT E->Data\nEND TRY => why", throw),
    function("ISOBJECT(?value)", "1 for a value that CATCH gave.", "ISOBJECT('text') => 0", isobject),
    operator("member(%object, name, %argument...)", member),
    statement("$XECUTE|$EXECUTE code", "Runs ObjectScript in Caché. Here it is an error that CATCH can take.",
        "TRY\n$XECUTE 'WRITE 1'\nCATCH E\nPRINT E->Name\nEND TRY => <UNIMPLEMENTED>", xecute),
    statement("DEBUG", "Enters the debugger.", "IF 0 THEN DEBUG\nPRINT 'on' => on", debug),
    statement("<SLEEP|RQM> [time]", "Waits for so many seconds, by default one, or until a time such as 14:30.",
        "SLEEP 0.01; PRINT 'awake' => awake", sleep),
    statement("NAP|MSLEEP [#milliseconds]", "Waits for so many milliseconds.", "NAP 1; PRINT 'awake' => awake", nap),
    statement("AUTHORIZATION user",
        "Sets @AUTHORIZATION. The operating system's permissions stay those of the person logged in.",
        "AUTHORIZATION 'clerk'; PRINT @AUTHORIZATION => clerk", authorization),
    function("SUBR(name [, %argument...])",
        "Calls a subroutine, and gives what it puts in its first parameter; the arguments follow that.",
        "SUBR('-ADDS', 1:@VM:2, 10) => 11]2", subr),
]};

fn assigned(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    is_assigned(vm, &args[0]).map(Value::from)
}

fn unassigned(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    is_assigned(vm, &args[0]).map(|is| Value::from(!is))
}

fn isnull(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].is_null().into())
}

fn swap(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    args.swap(0, 1);
    DONE
}

fn clear(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[0].given().is_some() {
        clear_common(vm, &args[1])
    } else {
        vm.clear_variables();
        DONE
    }
}

fn clearcommon(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    clear_common(vm, &args[0])
}

fn stray_end(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::worded(ErrorKind::BadCode, &["this END CASE has no BEGIN CASE"]))
}

fn exit(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.variables.system_return_code = args[0].int();
    Err(Fault::stop())
}

fn errmsg(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let text = numbered_message(vm, args)?;
    vm.session.terminal.write_line(text)?;
    DONE
}

fn isobject(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(args[0].object::<Exception>().is_some().into())
}

fn xecute(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::unsupported("ObjectScript is not supported."))
}

fn debug(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.debug();
    DONE
}

fn nap(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    wait(vm, args[0].given().map_or(1.0, Value::real) / 1000.0)
}

fn authorization(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.state::<Basic>().login.authorization = Some(args[0].take());
    DONE
}

fn subr(_: &mut Context, _: &mut [Value]) -> Run<Value> {
    Err(Fault::unsupported("SUBR cannot call itself."))
}

fn is_assigned(vm: &mut Context, variable: &Value) -> Run<bool> {
    Ok(super::globals::held_by(vm, variable)?.is_some())
}

fn describe(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(Value::Int(match &args[1] {
        _ if args[0].int() != 1 => 0,
        Value::Unassigned | Value::Omitted => 0,
        Value::Int(_) => 1,
        Value::Float(_) => 2,
        Value::Short(_) | Value::Text(_) => 3,
        Value::Array(_) => 5,
        Value::Null => 12,
        handle if handle.object::<super::files::FileVariable>().is_some() => 4,
        handle if handle.object::<super::sequential::Sequential>().is_some() => 7,
        Value::Object(_) => 10,
    }))
}

fn clear_common(vm: &mut Context, name: &Value) -> Run<Value> {
    match name.given() {
        None => vm.unnamed_common().clear(),
        Some(name) => vm
            .session
            .state::<Basic>()
            .login
            .commons
            .named
            .borrow()
            .get(name.bytes())
            .into_iter()
            .for_each(Block::clear),
    }
    DONE
}

pub fn numbered_message(vm: &mut Context, args: &[Value]) -> Run<Vec<u8>> {
    let values: Vec<&[u8]> = args.iter().flat_map(|value| value.bytes().split(|byte| *byte == FM)).collect();
    Ok(messages::text(vm.session, values[0], &values[1..], vm.scope.switches)?)
}

/// `args` starts with the keyword. A message's id is left where RETURNING and a PROC's `IF E` find it.
fn closing_message(vm: &mut Context, args: &[Value]) -> Run<Option<Vec<u8>>> {
    let (keyword, values) = (args[0].bytes(), &args[1..]);
    let Some(first) = values.first() else { return Ok(None) };
    let joined = dynamic::join(values.iter().map(Value::bytes), b' ');
    if keyword.ends_with(b"E") || (!keyword.ends_with(b"M") && vm.has(Switch::StopTakesMessageId)) {
        vm.session.variables.message_numbers = joined;
        if let Some(code) = first.number() {
            vm.session.variables.system_return_code = code.to_i64();
        }
        let message = numbered_message(vm, values)?;
        // Caché's STOP shows only the id of a message that has places for values and is given none.
        let is_bare = keyword == b"STOP"
            && values.len() == 1
            && vm.rules().messages.are_named()
            && message != numbered_message(vm, &[first.clone(), "?".into()])?;
        return Ok(Some(if is_bare { [b"[", first.bytes(), b"]"].concat() } else { message }));
    }
    Ok(Some(joined))
}

fn stop(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let Some(message) = closing_message(vm, args)?.filter(|message| !message.is_empty()) {
        vm.session.terminal.write_line(message)?;
    }
    Err(Fault::stop())
}

fn abort(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let message = closing_message(vm, args)?.unwrap_or_else(|| {
        let why = if vm.rules().messages.are_numbered() {
            messages::worded(vm.session, "B1", &["ABORT."])
        } else {
            "ABORT.".into()
        };
        format!("{}, {why}", vm.location()).into_bytes()
    });
    vm.session.terminal.complain(message);
    if vm.rules().programs.debug_aborts {
        vm.show_abort_to_debugger();
    }
    vm.session.variables.abort_code = ABORTED;
    Err(Error::Unwind(Unwind::Abort).into())
}

fn throw(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if let Some(caught) = args[0].object::<Exception>() {
        return Err(Fault::throw(caught.clone()));
    }
    let text = vm.text(args[0].take())?;
    Err(Fault::new(
        ErrorKind::Thrown,
        text.given().map_or("THROW, with no CATCH to take it.".into(), |text| visible(text.bytes())),
    ))
}

fn member(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let name = visible(args[1].bytes());
    match (args[0].object::<Exception>(), name.as_str()) {
        (Some(caught), "Name") => Ok(caught.kind.cache_name().into()),
        (Some(caught), "Location") => Ok(caught.location.as_str().into()),
        (Some(caught), "Data") => Ok(caught.message.as_str().into()),
        (Some(caught), "DisplayString") => {
            Ok(format!("{} {}, {}", caught.kind.cache_name(), caught.location, caught.message).into())
        }
        (Some(caught), "Code") => Ok(Value::Int(
            CACHE_ERROR_CODES.iter().find(|(known, _)| *known == caught.kind.cache_name()).map_or(0, |found| found.1),
        )),
        _ => Err(Fault::unsupported(format!("->{name}: Caché's classes are not supported."))),
    }
}

fn sleep(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let time = args[1].bytes();
    let seconds = match args[1].given() {
        // A bare RQM only gives other work a turn, except in Caché.
        None if args[0].bytes() == b"RQM" && !vm.rules().programs.rest_a_second => 0.01,
        None => 1.0,
        Some(_) if time.contains(&b':') => {
            let until = number::parse(&vm.session.iconv(time, b"MTS")?.0).map_or(0, number::Number::to_i64);
            crate::conv::calendar::seconds_until(until) as f64
        }
        Some(_) => vm.number_in(time).to_f64(),
    };
    wait(vm, seconds)
}

fn wait(vm: &mut Context, seconds: f64) -> Run<Value> {
    vm.announce_wait();
    vm.session.terminal.sleep(Duration::from_secs_f64(seconds.clamp(0.0, 1e9)))?;
    DONE
}
