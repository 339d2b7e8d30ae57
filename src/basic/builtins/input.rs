//! Reading the keyboard, and the DATA that stands in for it.

use std::time::Duration;

use super::conversions::{Way, convert};
use super::editing::Keys;
use super::printing::{self};
use super::window::{Action, Binding, Edited, Window};
use super::{DONE, Family, function, operator, outcome, statement};
use crate::basic::state::Basic;
use crate::basic::vm::{Context, Run};
use crate::conv::Units;
use crate::flavor::Switch;
use crate::terminal::cursor;
use crate::terminal::{Answer, Ending, Field};
use crate::value::{Value, number};

const DOES_NOT_SUIT: &[u8] = b"That does not suit the format ";

/// A column, and perhaps a row.
type Place = (usize, Option<usize>);

/// What the input statements remember until the command ends.
#[derive(Default)]
pub struct Keyboard {
    prompt: Option<Vec<u8>>,
    /// INPUTNULL's character.
    stands_for_empty: Option<Vec<u8>>,
    pub keys: Keys,
    /// What INPUTCTRL has set.
    pub drops_controls: Option<bool>,
    /// The last answer to INPUT @, for INPUTTRAP.
    last_placed: Vec<u8>,
}

impl Keyboard {
    /// Readies it for a new command. INPUTNULL may last for the login.
    pub fn reset(&mut self, keeps_null: bool) {
        *self =
            Keyboard { stands_for_empty: self.stands_for_empty.take().filter(|_| keeps_null), ..Keyboard::default() };
    }

    pub fn prompt(&self) -> Vec<u8> {
        self.prompt.clone().unwrap_or_else(|| b"?".to_vec())
    }
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Input", setup: "", builtins: &[
    statement("<INPUT|INPUTDP|INPUTIF> [@ (#column [, #row]) [{,|:}]] &variable [, =length] [<_>] [<:>] [<_>] [, mask] \
         [mask] [<_>] [{FOR|WAITING} #tenths] +then??",
        "Reads a line, from DATA if there is any. A length ends it without Enter unless _ follows; a colon keeps the \
         cursor on the line; length -1 only asks whether input waits. With @, the old value is offered there, and a \
         mask checks the answer. INPUTIF reads only what is typed already.",
        "DATA 'oak'; INPUT TREE; PRINT UPCASE(TREE) =>~ OAK", input),
    operator("trapped(?characters)", trapped),
    statement("INPUTDISP [@ (#column [, #row]) [{,|:}]] %value",
        "Shows a value, which a mask may follow, at a place on the screen.", "INPUTDISP 7 'R%3' => 007", display),
    statement("PROMPT text", "Sets INPUT's prompt: one character, or none. The default is a question mark.",
        "PROMPT '>'; PRINT SYSTEM(26) => >", set_prompt)
        .or_in(Switch::CacheRuntime, set_whole_prompt),
    statement("DATA line...", "Stacks answers for later INPUT statements and commands.",
        "DATA 'a', 'b'; PRINT @DATA.PENDING => a^b", data),
    statement("CLEARDATA", "Drops the stacked answers.", "DATA 'a'; CLEARDATA; PRINT SYSTEM(10) => 0", cleardata),
    statement("INPUTCLEAR|CLEARINPUT", "Drops what was typed ahead.", "INPUTCLEAR; PRINT 'clear' => clear", inputclear),
    statement("INPUTNULL character",
        "Sets the answer that stands for the empty string. For INPUT @ it is otherwise an underscore.",
        "INPUTNULL '/'; DATA '/'; INPUT A; PRINT '[':A:']' =>~ []", inputnull),
    statement("INPUTCTRL [<ON|OFF>] [#on]", "ON drops control characters from what INPUT reads.",
        "INPUTCTRL ON; DATA 'a':CHAR(7); INPUT A; PRINT '[':A:']' =>~ [a]", inputctrl),
    function("KEYIN|IN([#seconds])", "Waits for one byte from the keyboard, and does not show it.",
        "IF 0 THEN K = KEYIN()\nPRINT 'on' => on", keyin),
    statement("IN >code [{FOR|WAITING} #tenths] +then??", "Waits for one byte from the keyboard, and gives its number.",
        "IF 0 THEN IN K\nPRINT 'on' => on", key_code),
    statement("ECHO [<ON|OFF>] [#on]", "Shows or hides what is typed.", "ECHO OFF; PRINT SYSTEM(24) => 0", echo),
    statement("BREAK [KEY] [<ON|OFF>] [#on]", "Allows or forbids the break key. Each OFF needs its own ON.",
        "BREAK OFF; PRINT SYSTEM(23); BREAK ON => 0", allow_break),
]};

fn data(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.data.extend(args.iter().map(|line| line.bytes().to_vec()));
    vm.session.state::<Basic>().login.own.data += args.len();
    DONE
}

fn cleardata(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.data.clear();
    DONE
}

fn inputclear(vm: &mut Context, _: &mut [Value]) -> Run<Value> {
    vm.session.terminal.clear_input();
    DONE
}

fn inputnull(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    keyboard(vm).stands_for_empty = Some(args[0].bytes().to_vec());
    DONE
}

fn inputctrl(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    keyboard(vm).drops_controls = Some(printing::setting(args) != Some(false));
    DONE
}

fn keyin(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.announce_wait();
    Ok(key(vm, super::sequential::seconds(&args[0]))?.as_slice().into())
}

fn echo(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.terminal.echo = printing::setting(args).unwrap_or(!vm.session.terminal.echo);
    DONE
}

pub fn keyboard<'v>(vm: &'v mut Context) -> &'v mut Keyboard {
    &mut vm.session.state::<Basic>().login.keyboard
}

fn set_prompt(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    args[0] = Units::Characters.split(args[0].bytes(), 1).0.into();
    set_whole_prompt(vm, args)
}

fn set_whole_prompt(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let prompt = args[0].bytes();
    keyboard(vm).prompt = Some(prompt.to_vec());
    vm.session.variables.new_prompt = Some(prompt.to_vec());
    DONE
}

fn tenths(value: &Value) -> Option<Duration> {
    value.given().map(|tenths| Duration::from_millis(tenths.count().min(1 << 32) as u64 * 100))
}

fn input(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [
        keyword,
        column,
        row,
        variable,
        length,
        wait_first,
        colon,
        wait_next,
        first_mask,
        second_mask,
        wait_last,
        timeout,
    ] = args
    else {
        return DONE;
    };
    if length.int() < 0 || keyword.bytes() == b"INPUTIF" {
        let waiting = !vm.session.data.is_empty() || vm.session.terminal.input_waiting()? > 0;
        if length.int() < 0 {
            *variable = waiting.into();
            return DONE;
        } else if !waiting {
            return Ok(outcome::ELSE);
        }
    }
    let is_silent = keyword.bytes() == b"INPUTIF" && vm.rules().screen.checks_input_masks;
    let prompt = if is_silent { Vec::new() } else { keyboard(vm).prompt() };
    let field = Field {
        prompt: &prompt,
        limit: Some(length.count()).filter(|limit| *limit > 0),
        needs_enter: [wait_first, wait_next, wait_last].iter().any(|underscore| underscore.given().is_some()),
        stay_on_line: colon.given().or(column.given()).is_some(),
        timeout: tenths(timeout),
        ..Field::default()
    };
    let mask = first_mask.given().unwrap_or(second_mask).bytes();
    let was_stacked = !vm.session.data.is_empty();
    let answer = match column.given() {
        Some(column) => placed(vm, field, (column.count(), row.given().map(Value::count)), variable, mask)?,
        None => unplaced(vm, &field, mask)?,
    };
    let answered = answer.as_ref().is_some_and(|text| was_stacked || is_silent || !text.is_empty());
    if answer.is_some() || !variable.is_assigned() {
        *variable = answer.unwrap_or_default().into();
    }
    Ok(answered.into())
}

/// INPUT without a place. Only Caché checks that answer against a mask.
fn unplaced(vm: &mut Context, field: &Field, mask: &[u8]) -> Run<Option<Vec<u8>>> {
    while let Some(typed) = ask(vm, field, None)? {
        if keyboard(vm).stands_for_empty.as_ref() == Some(&typed) {
            return Ok(Some(Vec::new()));
        }
        let status = vm.status;
        if typed.is_empty()
            || mask.is_empty()
            || !vm.rules().screen.checks_input_masks
            || unmasked(vm, &typed, mask)?.is_some()
        {
            vm.status = status;
            return Ok(Some(typed));
        }
        vm.session.terminal.write_line([DOES_NOT_SUIT, mask].concat())?;
    }
    Ok(None)
}

/// `None` means that the time ran out.
fn ask(vm: &mut Context, field: &Field, place: Option<Place>) -> Run<Option<Vec<u8>>> {
    vm.status = 0;
    keyboard(vm).last_placed.clear();
    let mut text = match vm.session.data.pop_front() {
        Some(mut line) => {
            line.truncate(
                vm.session.conversion_context().units().split(&line, field.limit.unwrap_or(usize::MAX)).0.len(),
            );
            if !vm.has(Switch::QuietData) {
                let shown: &[u8] = if vm.session.terminal.echo { &line } else { b"" };
                vm.session
                    .terminal
                    .write(&[field.prompt, shown, if field.stay_on_line { &b""[..] } else { b"\n" }].concat())?;
            }
            line
        }
        None => {
            let Some(Edited { text, status, .. }) = typed(vm, field, place)? else { return Ok(None) };
            vm.status = status;
            text
        }
    };
    if keyboard(vm).drops_controls.unwrap_or(vm.session.variables.drops_controls) {
        text.retain(|byte| !byte.is_ascii_control());
    }
    Ok(Some(text))
}

fn typed(vm: &mut Context, field: &Field, place: Option<Place>) -> Run<Option<Edited>> {
    let bindings = keyboard(vm).keys.bindings();
    vm.announce_wait();
    let terminal = &mut vm.session.terminal;
    if let Some((column, row)) = place.filter(|_| !bindings.is_empty()) {
        terminal.write(field.prompt)?;
        let window = Window {
            column,
            row,
            width: terminal.width.saturating_sub(column).max(1),
            limit: field.limit,
            ends_when_full: !field.needs_enter,
            inserts: false,
            replaces: true,
            timeout: field.timeout,
            bindings: &bindings,
        };
        return Ok(window.edit(terminal, field.initial, 0)?);
    }
    // Without a place, only the keys that end the input count.
    let ending = |(key, action): Binding| match action {
        Action::Enter => Some((key, 0)),
        Action::Exit(status) | Action::Trap(status) => Some((key, status)),
        _ => None,
    };
    let (exit_keys, statuses): (Vec<Vec<u8>>, Vec<i64>) = bindings.into_iter().rev().filter_map(ending).unzip();
    Ok(match terminal.read_field(&Field { exit_keys: &exit_keys, ..*field })? {
        Answer { ending: Ending::TimedOut, .. } => None,
        Answer { ending: Ending::Key(index), text } => Some(Edited { text, cursor: 0, status: statuses[index] }),
        Answer { text, .. } => Some(Edited { text, cursor: 0, status: 0 }),
    })
}

/// INPUT @: asks until the answer suits the mask. An empty answer keeps the old value.
fn placed(vm: &mut Context, field: Field, (column, row): Place, old: &Value, mask: &[u8]) -> Run<Option<Vec<u8>>> {
    let old = vm.text(old.clone())?;
    let is_plain = vm.has(Switch::PlainInputAt);
    let echo = vm.session.terminal.echo;
    let [shows_old, shows_typing, shows_new] =
        [Switch::InputAtShowsOld, Switch::InputAtShowsTyping, Switch::InputAtShowsNew]
            .map(|switch| echo || vm.has(Switch::InputAtIgnoresEcho) && vm.has(switch));
    let shown = if is_plain || old.bytes().is_empty() || shows_typing && !shows_old {
        Vec::new()
    } else {
        masked(vm, old.bytes(), mask)?
    };
    let prompt = if is_plain { b"" } else { field.prompt };
    let prompt = [&cursor::at(column.saturating_sub(Units::Columns.measure(prompt)), row), prompt].concat();
    let initial = shown.trim_ascii_end();
    loop {
        vm.session.terminal.echo = shows_typing;
        let asked = ask(vm, &Field { prompt: &prompt, initial, replace_initial: true, ..field }, Some((column, row)));
        vm.session.terminal.echo = echo;
        let Some(typed) = asked? else { return Ok(None) };
        let status = vm.status;
        if vm.session.state::<Basic>().login.has_bottom_line {
            printing::write_bottom_line(vm, b"")?;
        }
        keyboard(vm).last_placed.clone_from(&typed);
        let value = match &typed[..] {
            typed if typed == keyboard(vm).stands_for_empty.as_deref().unwrap_or(b"_") => Some(Vec::new()),
            typed if typed == initial || typed.is_empty() => Some(old.bytes().to_vec()),
            b" " | b"\t" if vm.rules().screen.checks_input_masks => Some(Vec::new()),
            typed => unmasked(vm, typed, mask)?,
        };
        let Some(value) = value else {
            printing::write_bottom_line(vm, &[DOES_NOT_SUIT, mask].concat())?;
            continue;
        };
        let again = if value.is_empty() || !shows_new { Vec::new() } else { masked(vm, &value, mask)? };
        let width = Units::Columns.measure(&typed).max(Units::Columns.measure(&shown));
        let blanks = b" ".repeat(width.saturating_sub(Units::Columns.measure(&again)));
        vm.session.terminal.write(&[cursor::at(column, row), again, blanks].concat())?;
        vm.status = status;
        return Ok(Some(value));
    }
}

fn masked(vm: &mut Context, value: &[u8], mask: &[u8]) -> Run<Vec<u8>> {
    let mut shown = Vec::new();
    convert(vm, Way::Format, value, mask, &mut shown)?;
    Ok(if mask.is_empty() { value.to_vec() } else { shown })
}

/// The stored form of an answer, if it suits the mask.
fn unmasked(vm: &mut Context, typed: &[u8], mask: &[u8]) -> Run<Option<Vec<u8>>> {
    let mut value = Vec::new();
    if matches!(mask, [b'D' | b'M', ..]) {
        convert(vm, Way::In, typed, mask, &mut value)?;
        return Ok(Some(value).filter(|value| !value.is_empty() && vm.status != 1));
    }
    if mask.windows(2).any(|pair| matches!(pair, [b'L' | b'R', b'0'..=b'9'])) {
        value.extend(typed.iter().filter(|byte| !b"$, ".contains(byte)));
        let Some(amount) = number::parse(&value) else { return Ok(None) };
        // What the mask's scale divides by, the answer is multiplied by.
        let scale = match mask {
            [b'L' | b'R', b'0'..=b'9', scale @ b'0'..=b'9', ..] if vm.has(Switch::R83Masks) => {
                i32::from(scale - b'0') - i32::from(vm.scope.precision)
            }
            _ => return Ok(Some(value)),
        };
        return Ok(Some(number::Number::Float(amount.to_f64() * 10f64.powi(scale)).to_bytes(vm.scope.precision)));
    }
    let is_literal = |byte: &u8| !byte.is_ascii_alphanumeric() && !b"#%*()".contains(byte) && mask.contains(byte);
    value.extend(typed.iter().filter(|byte| !is_literal(byte)));
    if !vm.has(Switch::R83Masks) {
        return Ok(Some(value));
    }
    let shown = masked(vm, &value, mask)?;
    let mut rest = shown.iter();
    let fits = value.iter().all(|byte| rest.any(|kept| kept == byte));
    Ok(Some(value).filter(|value| fits && (!mask.contains(&b'%') || value.iter().all(u8::is_ascii_digit))))
}

fn trapped(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let [typed] = keyboard(vm).last_placed[..] else { return Ok(Value::Int(0)) };
    Ok(args[0].bytes().iter().position(|trap| *trap == typed).map_or(0, |index| index + 1).into())
}

fn display(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mut text =
        args[0].given().map(|column| cursor::at(column.count(), args[1].given().map(Value::count))).unwrap_or_default();
    vm.write_text(&args[2], &mut text)?;
    vm.session.terminal.write(&text)?;
    DONE
}

fn key(vm: &mut Context, timeout: Option<Duration>) -> Run<Option<u8>> {
    let byte = vm.session.terminal.read_byte(timeout)?;
    if vm.has(Switch::KeyinEchoes) && vm.session.terminal.echo {
        vm.session.terminal.write(byte.as_slice())?;
    }
    Ok(byte)
}

fn key_code(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let byte = key(vm, tenths(&args[1]))?;
    if vm.has(Switch::InEchoes) && !(vm.has(Switch::KeyinEchoes) && vm.session.terminal.echo) {
        vm.session.terminal.write(byte.as_slice())?;
    }
    args[0] = byte.map_or(Value::EMPTY, |byte| i64::from(byte).into());
    Ok(byte.is_some().into())
}

fn allow_break(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    vm.session.allow_break(printing::setting(args) != Some(false), !vm.has(Switch::BreakDoesNotCount));
    DONE
}
