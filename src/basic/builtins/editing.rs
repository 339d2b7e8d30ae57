//! Function keys, and editing a field with them.

use super::input::keyboard;
use super::window::{self, Action, Binding, Edited, Window};
use super::{DONE, Family, statement, subroutine};
use crate::basic::vm::{Context, Run};
use crate::terminal::{cursor, same_key};
use crate::value::{Value, dynamic, number};

const ESCAPE: u8 = 0x1B;
/// The numbers of GTI.FNKEYS.IH that a modern keyboard has a key for, and what that key sends.
#[rustfmt::skip]
const FUNCTION_KEYS: &[(i64, &str)] = &[
    (1, "\x1BOP"), (2, "\x1BOQ"), (3, "\x7F"), (3, "\x08"), (4, "\x1B[D"), (5, "\x1B[C"), (6, "\x1B[A"), (7, "\x1B[B"),
    (10, "\x1B[5~"), (11, "\x1B[6~"), (12, "\x1B[H"), (12, "\x1B[1~"), (13, "\x1B[F"), (13, "\x1B[4~"), (16, "\t"),
    (17, "\x1B[Z"), (21, "\x1B[2~"), (23, "\x1B[3~"), (24, "\x15"), (50, "\x1B"), (51, "\x0B"),
];
const LAST_FUNCTION: usize = 82;
/// KEYEDIT's number for each action, and GTI.FNKEYS.IH's, which is 0 if it has none.
#[rustfmt::skip]
const ACTIONS: &[(i64, i64, Action)] = &[
    (2, 4, Action::Left), (3, 0, Action::Enter), (4, 3, Action::Backspace), (6, 5, Action::Right),
    (7, 19, Action::InsertBlank), (8, 23, Action::Delete), (9, 0, Action::Insert), (10, 0, Action::Overlay),
    (11, 51, Action::EraseToEnd), (12, 24, Action::EraseAll), (13, 21, Action::ToggleInsert),
];
/// KEYEDIT's numbers for the keys that start function keys and escape keys.
const FUNCTION_LEAD: i64 = 1;
const ESCAPE_LEAD: i64 = 5;
/// Where the codes of escape keys and of function keys start.
const FIRST_ESCAPE_KEY: i64 = 32;
const FIRST_FUNCTION_KEY: i64 = 160;
/// Bits of !EDIT.INPUT's first argument.
const ENDS_LINE: i64 = 1;
const ENDS_WHEN_FULL: i64 = 2;
const SHOWS_TEXT: i64 = 8;
const INSERTS: i64 = 32;

/// A key as a program names it.
#[derive(PartialEq)]
enum Key {
    Bytes(Vec<u8>),
    AfterEscape(u8),
    AfterFunction(Vec<u8>),
}

impl Key {
    fn named(name: &Value) -> Key {
        match name.int() {
            _ if name.is_string() && name.number().is_none() => Key::Bytes(name.bytes().to_vec()),
            code @ ..FIRST_ESCAPE_KEY => Key::Bytes(vec![code as u8]),
            code @ ..FIRST_FUNCTION_KEY => Key::AfterEscape((code - FIRST_ESCAPE_KEY) as u8),
            code => Key::AfterFunction(
                (code - FIRST_FUNCTION_KEY).to_le_bytes().into_iter().take_while(|byte| *byte != 0).collect(),
            ),
        }
    }
}

/// What KEYEDIT, KEYEXIT and KEYTRAP have set.
#[derive(Default)]
pub struct Keys {
    bound: Vec<(Key, Action)>,
    function_lead: Option<Vec<u8>>,
    escape_lead: Option<Vec<u8>>,
}

impl Keys {
    pub fn bindings(&self) -> Vec<Binding> {
        self.bound.iter().map(|(key, action)| (self.bytes(key), *action)).collect()
    }

    fn bytes(&self, key: &Key) -> Vec<u8> {
        match key {
            Key::Bytes(bytes) => bytes.clone(),
            Key::AfterEscape(byte) => [self.escape_lead.as_deref().unwrap_or(&[ESCAPE]), &[*byte]].concat(),
            Key::AfterFunction(bytes) if self.function_lead.is_none() && bytes.starts_with(&[ESCAPE]) => bytes.clone(),
            Key::AfterFunction(bytes) => [self.function_lead.as_deref().unwrap_or(&[ESCAPE]), bytes].concat(),
        }
    }

    fn bind(&mut self, key: Key, action: Option<Action>) {
        self.bound.retain(|(known, _)| *known != key);
        self.bound.extend(action.map(|action| (key, action)));
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Function keys", setup: "", builtins: &[
    statement("KEYEDIT @pairs...",
        "Each (function, key) gives a key a job in INPUT @: 2 left, 3 enter, 4 backspace, 6 right, 7 insert a blank, 8 \
         delete, 9 insert, 10 overlay, 11 erase to the end, 12 erase all, 13 insert or overlay; 1 and 5 name the keys \
         that start function keys and escape keys. A key is a control code, 32 plus the code that follows Esc, 160 \
         plus the bytes that follow a function key's first (the next lowest), or a string of its bytes.",
        "KEYEDIT (3, 9), (12, 26); PRINT 'set' => set", assign_functions),
    statement("<KEYEXIT|KEYTRAP> @pairs...",
        "Each (value, key) makes that key end an INPUT @, and leaves the value in STATUS(). KEYEXIT keeps what was \
         typed, and KEYTRAP drops it.", "KEYEXIT (1, 27), (2, CHAR(27):'OP'); PRINT 'set' => set", add_exits),
    subroutine("!GET.KEY(>key, >code)",
        "Waits for a whole key. The code is 0 for a character, its number in GTI.FNKEYS.IH for a function key, or else \
         -1.", "IF 0 THEN CALL !GET.KEY(K, CODE)\nPRINT 'on' => on", get_key),
    subroutine("!PACK.FNKEYS(numbers, >table)",
        "Packs function keys' numbers into a table for !EDIT.INPUT; a bad number gives the empty string.",
        "CALL !PACK.FNKEYS(6:@FM:999, T); PRINT LEN(T) => 0", pack),
    subroutine("!EDIT.INPUT(#options, #column, #row, #width, &text, &position, #most, table, >code)",
        "Edits text in a window that scrolls, until Enter (code 0) or a key in the table. GTI.FNKEYS.IH names the \
         options.", "IF 0 THEN CALL !EDIT.INPUT(8, 0, 0, 10, T, P, 30, '', CODE)\nPRINT 'on' => on", edit),
]};

fn assign_functions(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    for [function, key] in args.as_chunks::<2>().0 {
        let (keys, key) = (&mut keyboard(vm).keys, Key::named(key));
        match (function.int(), ACTIONS.iter().find(|(number, ..)| *number == function.int())) {
            (FUNCTION_LEAD, _) => keys.function_lead = Some(keys.bytes(&key)),
            (ESCAPE_LEAD, _) => keys.escape_lead = Some(keys.bytes(&key)),
            (_, Some((.., action))) => keys.bind(key, Some(*action)),
            (..=-1, _) => keys.bind(key, None),
            (unknown, _) => vm.warn(&format!("KEYEDIT has no function {unknown}; they run from 1 to 13.")),
        }
    }
    DONE
}

fn add_exits(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let action: fn(i64) -> Action = if args[0].bytes() == b"KEYTRAP" { Action::Trap } else { Action::Exit };
    for [status, key] in args[1..].as_chunks::<2>().0 {
        keyboard(vm).keys.bind(Key::named(key), Some(action(status.int())));
    }
    DONE
}

/// Each key that has a number in GTI.FNKEYS.IH, the program's own first.
fn numbered_keys(bindings: &[Binding]) -> impl Iterator<Item = (i64, &[u8])> {
    let own = bindings.iter().rev().filter_map(|(key, action)| match action {
        Action::Exit(status) | Action::Trap(status) => Some((*status, &key[..])),
        _ => ACTIONS.iter().find(|(.., known)| known == action).map(|(_, number, _)| (*number, &key[..])),
    });
    own.chain(FUNCTION_KEYS.iter().map(|(number, key)| (*number, key.as_bytes())))
}

fn get_key(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let bindings = keyboard(vm).keys.bindings();
    let key = window::read_key(&mut vm.session.terminal, &bindings, None)?.unwrap_or_default();
    let is_character = key.first().is_some_and(|byte| !byte.is_ascii_control() || matches!(byte, b'\r' | b'\n'));
    let ansi = vm.session.terminal.ansi_key(&key);
    let function = numbered_keys(&bindings).find(|(_, bytes)| same_key(bytes, &key) || same_key(bytes, ansi));
    let function = function.map(|found| found.0);
    (args[1], args[0]) = (function.unwrap_or(i64::from(is_character) - 1).into(), key.into());
    DONE
}

/// The table has a digit for each function.
fn pack(_: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mut table = vec![b'0'; LAST_FUNCTION];
    for function in dynamic::fields(args[0].bytes()).map(number::parse) {
        match function.and_then(|function| table.get_mut(usize::try_from(function.to_i64()).ok()?.checked_sub(1)?)) {
            Some(digit) => *digit = b'1',
            None => table.clear(),
        }
    }
    args[1] = table.into();
    DONE
}

fn edit(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let has = |option: i64| args[0].int() & option != 0;
    let old = if has(SHOWS_TEXT) { vm.text(args[4].clone())? } else { Value::EMPTY };
    let own = keyboard(vm).keys.bindings();
    let is_trapped = |number: i64| usize::try_from(number - 1).is_ok_and(|at| args[7].bytes().get(at) == Some(&b'1'));
    let trapped = numbered_keys(&own).filter(|(number, _)| is_trapped(*number));
    let mut bindings = own.clone();
    bindings.extend(trapped.map(|(number, key)| (key.to_vec(), Action::Exit(number))));
    let (column, row) = (args[1].count(), Some(args[2].count()));
    let window = Window {
        column,
        row,
        width: args[3].count().clamp(1, vm.session.terminal.width.max(1)),
        limit: Some(args[6].count()).filter(|limit| *limit > 0),
        ends_when_full: has(ENDS_WHEN_FULL),
        inserts: has(INSERTS),
        bindings: &bindings,
        ..Window::default()
    };
    vm.session.terminal.write(&cursor::at(column, row))?;
    let edited = window.edit(&mut vm.session.terminal, old.bytes(), args[5].count().saturating_sub(1))?;
    vm.session.terminal.write(if has(ENDS_LINE) { b"\n" } else { b"" })?;
    if let Some(Edited { text, cursor, status }) = edited {
        (args[4], args[5], args[8]) = (text.into(), (cursor + 1).into(), status.into());
    }
    DONE
}
