//! Serial lines and other devices that `&DEVICE&` names, and the terminal's line settings.

use bstr::ByteSlice;

use super::sequential::{Sequential, seconds};
use super::{DONE, Family, outcome, statement, subroutine};
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Fault, Run};
use crate::error::ErrorKind;
use crate::terminal::signals;
use crate::value::{FM, Position, VM, Value, dynamic};

/// Where TTYGET puts what can be changed here: field and value.
const INVERTS_CASE: [i64; 2] = [4, 4];
const ECHOES: [i64; 2] = [7, 1];
const TAKES_SIGNALS: [i64; 2] = [11, 1];

/// What TTYGET says of a terminal until TTYSET changes it, in the order of the record TTY, with `]` between values.
#[rustfmt::skip]
const USUAL_SETTINGS: [&str; 11] = [
    "3]1]0", "3]-1]26]-1]-1]127]23]21]22]18]4]-1]-1]15]17]19]-1]30]29]28]20]14", "1]0]0", "0]0]0]0", "0]0]1]1]0]0]0]0",
    "0]0]0]0]0]0]0", "1]2]2]1]0", "1]0]0]0", "1]0]0]0]0", "0]38400]8]1]0]0]0", "1]1]1",
];

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Devices", setup: "OPENDEV '/dev/zero' TO D ELSE STOP", builtins: &[
    statement("OPENDEV name TO >stream +error +locked +then",
        "Opens a device by its path, or by its record in &DEVICE&, whose field 2 is the path.",
        "OPENDEV 'NONE' TO N ELSE PRINT 'absent' => absent", open),
    statement("<GET|GETX> >data [, =size] [SETTING >count] FROM %stream [UNTIL ends] [RETURNING >last] [WAITING \
         #seconds] +then?",
        "Reads from a device until it has so many bytes, meets one of the ends, or runs out of time. GETX gives them \
         in hexadecimal.", "GETX B, 2 FROM D; PRINT B => 0000", get),
    statement("SEND data [<:>] TO %stream +then?",
        "Writes to a device, with a line end unless a colon follows the data.",
        "SEND 'AT': TO D THEN PRINT 'sent' => sent", send),
    statement("TTYGET >settings [FROM [<LPTR|MTU|FILE>] [%device]] +then?",
        "The terminal's settings, which the record TTY in UNIVERSE.INCLUDE names.", "TTYGET T THEN PRINT T<7, 1> => 1",
        get_settings),
    statement("TTYSET settings [ON [<LPTR|MTU|FILE>] [%device]] +then?",
        "Changes them. <4,4> inverts case, <7,1> echoes and <11,1> allows the break key; the others are only \
         remembered.", "TTYGET T; T<7, 1> = 0; TTYSET T; PRINT SYSTEM(24) => 0", set_settings),
    statement("TTYCTL %stream, #code +then?", "Codes 2 to 7 drop the typed-ahead input; the others change nothing.",
        "TTYCTL D, 0 THEN PRINT 'done' => done", ttyctl),
    subroutine("!ASYNC|!AMLC(#key, #line, &data, &count, &carrier)",
        "Works the device TTYnn of &DEVICE&. Key 1 reads so many bytes, 2 a line, and 3 writes; 4 and 5 say that none \
         wait.", "TRY\nCALL !ASYNC(4, 10, X, N, C)\nCATCH E\nPRINT E->Name\nEND TRY => <DEVICE>", asynchronous),
]};

fn ttyctl(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if (2..=7).contains(&args[1].int()) {
        vm.session.terminal.clear_input()
    }
    Ok(args[0].object::<Sequential>().is_some().into())
}

fn open(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let Some(device) =
        vm.session.files().device_path(args[0].bytes())?.map(Sequential::open).filter(Sequential::exists)
    else {
        return Ok(outcome::ELSE);
    };
    args[1] = Value::holding(device);
    Ok(outcome::THEN)
}

fn get(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [keyword, data, size, count, stream, ends, last, waiting] = args else { return DONE };
    let most = if size.given().is_some() {
        size.count()
    } else if ends.given().is_some() {
        usize::MAX
    } else {
        1
    };
    let timeout = waiting.given().map(|waiting| seconds(waiting).unwrap_or_default());
    let (mut bytes, timed_out) = Sequential::of(stream)?.read(most, ends.bytes(), timeout)?;
    let found = !timed_out && !bytes.is_empty();
    *last = bytes.pop_if(|byte| ends.bytes().contains(byte)).as_slice().into();
    *count = bytes.len().into();
    *data = if keyword.bytes() == b"GETX" {
        bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>().into()
    } else {
        bytes.into()
    };
    Ok(found.into())
}

fn send(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let line_end: &[u8] = if args[1].given().is_some() { b"" } else { b"\n" };
    Ok(Sequential::of(&args[2])?.write(&[args[0].bytes(), line_end].concat()).is_ok().into())
}

fn get_settings(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let usual = || dynamic::join(USUAL_SETTINGS, FM).replace("]", [VM]).into();
    let mut settings = vm.session.state::<Basic>().login.line_settings.clone().unwrap_or_else(usual);
    let terminal = &vm.session.terminal;
    for ([field, value], on) in [
        (INVERTS_CASE, terminal.is_case_inverted()),
        (ECHOES, terminal.echo),
        (TAKES_SIGNALS, signals::is_break_enabled()),
    ] {
        settings.edit().replace(Position::new(field, value, 0), if on { b"1" } else { b"0" }, true)?;
    }
    args[0] = settings;
    Ok(args[1].given().or(args[2].given()).is_none().into())
}

fn set_settings(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    if args[1].given().or(args[2].given()).is_some() {
        return Ok(outcome::ELSE);
    }
    let setting =
        |[field, value]: [i64; 2]| args[0].extract(Position::new(field, value, 0)).number().map(|on| on.to_i64() != 0);
    setting(INVERTS_CASE).into_iter().for_each(|on| vm.session.terminal.set_case_inverted(on));
    setting(ECHOES).into_iter().for_each(|on| vm.session.terminal.echo = on);
    setting(TAKES_SIGNALS).into_iter().for_each(signals::enable_break);
    vm.session.state::<Basic>().login.line_settings = Some(args[0].clone());
    DONE
}

fn asynchronous(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (number, name) = (args[1].int(), format!("TTY{}", args[1].int()));
    let path = vm
        .session
        .files()
        .device_path(name.as_bytes())?
        .ok_or_else(|| Fault::new(ErrorKind::Device, format!("{name} is not in &DEVICE&.")))?;
    let line = std::rc::Rc::clone(
        vm.session.state::<Basic>().login.lines.entry(number).or_insert_with(|| Sequential::open(path).into()),
    );
    match args[0].int() {
        key @ (1 | 2) => {
            args[2] = line.read(args[3].count(), if key == 2 { b"\n" } else { b"" }, None)?.0.into();
            args[3] = args[2].byte_length().into();
        }
        3 => line.write(&args[2].bytes()[..args[3].count().min(args[2].byte_length())])?,
        _ => (args[3], args[4]) = (Value::Int(0), Value::Int(1)),
    }
    DONE
}
