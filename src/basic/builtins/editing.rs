//! Function keys, and editing a field with them.

use super::input::keyboard;
use super::{DONE, Family, statement, subroutine};
use crate::basic::vm::{Machine, Run};
use crate::terminal::cursor;
use crate::terminal::{Answer, Ending, Field};
use crate::value::{Value, dynamic, number};

/// The numbers of GTI.FNKEYS.IH that a modern keyboard has a key for, and what that key sends.
const FUNCTION_KEYS: &[(i64, &str)] = &[
    (1, "\x1BOP"),
    (2, "\x1BOQ"),
    (3, "\x7F"),
    (3, "\x08"),
    (4, "\x1B[D"),
    (4, "\x1BOD"),
    (5, "\x1B[C"),
    (5, "\x1BOC"),
    (6, "\x1B[A"),
    (6, "\x1BOA"),
    (7, "\x1B[B"),
    (7, "\x1BOB"),
    (10, "\x1B[5~"),
    (11, "\x1B[6~"),
    (12, "\x1B[H"),
    (13, "\x1B[F"),
    (16, "\t"),
    (17, "\x1B[Z"),
    (21, "\x1B[2~"),
    (23, "\x1B[3~"),
    (24, "\x15"),
    (50, "\x1B"),
    (51, "\x0B"),
];
const LAST_FUNCTION: usize = 82;
/// Bits of !EDIT.INPUT's first argument.
const ENDS_LINE: i64 = 1;
const ENDS_WHEN_FULL: i64 = 2;
const SHOWS_TEXT: i64 = 8;
/// KEYEDIT's function that ends the input as Enter does.
const RETURN_FUNCTION: i64 = 3;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Function keys", setup: "", builtins: &[
    statement("KEYEXIT|KEYTRAP @pairs...", "Each (value, key) makes that key end an INPUT, and leaves the value in STATUS(). A key is a code, or its bytes.",
        "KEYEXIT (1, 27), (2, CHAR(27):'OP'); PRINT 'set' => set", |vm, args| add_exits(vm, args, Some)),
    statement("KEYEDIT @pairs...", "Each (function, key) gives a key a job in INPUT. Function 3 ends the input; moving and erasing stay on the usual keys.",
        "KEYEDIT (3, 9); PRINT 'set' => set", |vm, args| add_exits(vm, args, |function| (function == RETURN_FUNCTION).then_some(0))),
    subroutine("!GET.KEY(>key, >code)", "Waits for a whole key. The code is 0 for a character, its number in GTI.FNKEYS.IH for a function key, or else -1.",
        "IF 0 THEN CALL !GET.KEY(K, CODE)\nPRINT 'on' => on", get_key),
    subroutine("!PACK.FNKEYS(numbers, >table)", "Packs function keys' numbers into a table for !EDIT.INPUT; a bad number gives the empty string.",
        "CALL !PACK.FNKEYS(6:@FM:999, T); PRINT LEN(T) => 0", pack),
    subroutine("!EDIT.INPUT(#options, #column, #row, #width, &text, &position, #most, table, >code)",
        "Edits text at a place on the screen until Enter (code 0) or a key in the table.",
        "IF 0 THEN CALL !EDIT.INPUT(8, 0, 0, 10, T, P, 30, '', CODE)\nPRINT 'on' => on", edit),
]};

/// A number's bytes are a key's, the first lowest.
fn key_bytes(key: &Value) -> Vec<u8> {
    if key.is_string() && key.number().is_none() {
        return key.bytes().to_vec();
    }
    key.int().to_le_bytes().into_iter().take_while(|byte| *byte != 0).collect()
}

fn add_exits(vm: &mut Machine, args: &[Value], status_of: fn(i64) -> Option<i64>) -> Run<Value> {
    let keyboard = keyboard(vm);
    for (status, key) in args.chunks_exact(2).filter_map(|pair| Some((status_of(pair[0].int())?, key_bytes(&pair[1]))))
    {
        match keyboard.exit_keys.iter().position(|known| *known == key) {
            Some(index) => keyboard.exit_codes[index] = status,
            None => {
                keyboard.exit_keys.push(key);
                keyboard.exit_codes.push(status);
            }
        }
    }
    DONE
}

fn get_key(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let key: Vec<u8> = vm.session.terminal.read_key(None)?.unwrap_or_default();
    let is_character: bool = key.first().is_some_and(|byte| !byte.is_ascii_control() || matches!(byte, b'\r' | b'\n'));
    let function: Option<i64> = FUNCTION_KEYS.iter().find(|(_, bytes)| bytes.as_bytes() == key).map(|found| found.0);
    (args[1], args[0]) = (function.unwrap_or(i64::from(is_character) - 1).into(), key.into());
    DONE
}

/// The table has a digit for each function.
fn pack(_: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let mut table: Vec<u8> = vec![b'0'; LAST_FUNCTION];
    for function in dynamic::fields(args[0].bytes()).map(number::parse) {
        match function.and_then(|function| table.get_mut(usize::try_from(function.to_i64()).ok()?.checked_sub(1)?)) {
            Some(digit) => *digit = b'1',
            None => table.clear(),
        }
    }
    args[1] = table.into();
    DONE
}

fn edit(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let (options, old): (i64, Value) = (args[0].int(), vm.text(args[4].clone())?);
    let is_trapped = |(function, _): &&(i64, &str)| args[7].bytes().get(*function as usize - 1) == Some(&b'1');
    let (functions, keys): (Vec<i64>, Vec<Vec<u8>>) =
        FUNCTION_KEYS.iter().filter(is_trapped).map(|(function, key)| (*function, key.as_bytes().to_vec())).unzip();
    let answer: Answer = vm.session.terminal.read_field(&Field {
        prompt: &cursor::at(args[1].count(), Some(args[2].count())),
        limit: Some(args[6].count()).filter(|limit| *limit > 0),
        needs_enter: options & ENDS_WHEN_FULL == 0,
        stay_on_line: options & ENDS_LINE == 0,
        initial: if options & SHOWS_TEXT == 0 { b"" } else { old.bytes() },
        exit_keys: &keys,
        ..Field::default()
    })?;
    args[8] = Value::Int(if let Ending::Key(index) = answer.ending { functions[index] } else { 0 });
    (args[5], args[4]) = ((answer.text.len() + 1).into(), answer.text.into());
    DONE
}
