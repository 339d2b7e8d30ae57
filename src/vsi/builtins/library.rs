//! The routines of the OpenVMS run-time library that ordinary programs call, and its status codes.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::time::Duration;

use bstr::ByteSlice;

use super::status::{self, ABORT};
use super::{searches, strings, system};
use crate::session;
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome, Severity};
use crate::vsi::files::{LAST_CHANNEL, names, opening};
use crate::vsi::help::Topic;
use crate::vsi::machine::Machine;
use crate::vsi::value::Value;
use crate::vsi::{Vsi, smg};

pub(super) const NORMAL: i64 = 1;

const NO_CHANNEL_LEFT: i64 = 1_409_708;
const NO_SUCH_SYMBOL: i64 = 1_409_892;
const FIRST_RESERVED_CHANNEL: i64 = 100;

pub fn constant(name: &str) -> Option<i64> {
    Some(match name {
        "SS$_NORMAL" | "LIB$K_CLI_LOCAL_SYM" => NORMAL,
        "LIB$K_CLI_GLOBAL_SYM" => 2,
        "SS$_ABORT" => ABORT,
        "BAS$_FACILITY" => 26,
        "LIB$_INSLUN" => NO_CHANNEL_LEFT,
        "LIB$_NOSUCHSYM" => NO_SUCH_SYMBOL,
        _ => return status::called(name).or_else(|| searches::constant(name)).or_else(|| smg::codes::constant(name)),
    })
}

/// Reading an EXTERNAL constant or variable that `constant` lacks.
pub fn unlinked(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Err(fault::needs_openvms(&machine.text(call, 0).to_str_lossy()))
}

/// The arguments, which a routine may change. One that was left out is `None`.
pub struct Passed(pub Vec<Option<Value>>);

impl Passed {
    pub(super) fn has(&self, index: usize) -> bool {
        self.0.get(index).is_some_and(Option::is_some)
    }

    pub(super) fn get(&self, index: usize, is_text: bool) -> Outcome<&Value> {
        let value = self.0.get(index).and_then(Option::as_ref).ok_or(fault::TOO_FEW_ARGUMENTS)?;
        if matches!(value, Value::Text(_)) == is_text { Ok(value) } else { Err(fault::ARGUMENTS_DIFFER) }
    }

    pub(super) fn text(&self, index: usize) -> Outcome<&[u8]> {
        self.get(index, true).map(Value::bytes)
    }

    pub(super) fn name(&self, index: usize) -> Outcome<String> {
        Ok(self.text(index)?.trim_ascii().to_str_lossy().into_owned())
    }

    pub(super) fn count(&self, index: usize) -> Outcome<usize> {
        Ok(self.get(index, false)?.whole().clamp(0, i32::MAX.into()) as usize)
    }

    pub fn set(&mut self, index: usize, value: Value) -> Outcome<i64> {
        self.get(index, matches!(value, Value::Text(_)))?;
        self.0[index] = Some(value);
        Ok(NORMAL)
    }

    fn set_text(&mut self, index: usize, text: Vec<u8>) -> Outcome<i64> {
        crate::limits::STRING_BYTES.check(text.len())?;
        self.set(index, Value::Text(text))
    }

    /// Sets a string, and the third argument, if there is one, to its length.
    fn set_counted(&mut self, index: usize, text: Vec<u8>) -> Outcome<i64> {
        if self.has(2) {
            self.set(2, Value::Integer(text.len() as i64))?;
        }
        self.set_text(index, text)
    }
}

pub type Routine = fn(&mut Machine, &mut Passed) -> Outcome<i64>;

pub(super) const fn routine(
    names: &'static str,
    syntax: &'static str,
    help: &'static str,
    run: Routine,
) -> (Topic, Routine) {
    (Topic { names, syntax, help }, run)
}

#[rustfmt::skip]
static ROUTINES: &[(Topic, Routine)] = &[
    routine("LIB$DATE_TIME", "LIB$DATE_TIME(result)", "The date and time, as 21-MAR-1999 14:05:09.25.", lib_date_time),
    routine("LIB$DELETE_FILE", "LIB$DELETE_FILE(file)", "Deletes a file. The status is even if it could not.",
        lib_delete_file),
    routine("LIB$RENAME_FILE", "LIB$RENAME_FILE(old, new)", "Renames a file. The status is even if it could not.",
        lib_rename_file),
    routine("LIB$DO_COMMAND", "LIB$DO_COMMAND(sentence)", "Ends the program, and runs a TCL sentence in its place.",
        lib_do_command),
    routine("LIB$SPAWN", "LIB$SPAWN(sentence)", "Runs a TCL sentence, and returns. The status is even if it failed.",
        lib_spawn),
    routine("LIB$GET_FOREIGN", "LIB$GET_FOREIGN(result [, prompt [, length]])",
        "The words after the program's name, in capitals outside quotes. If there are none, it may prompt.",
        get_foreign),
    routine("LIB$GET_INPUT|LIB$GET_COMMAND", "LIB$GET_INPUT(result [, prompt [, length]])",
        "Reads a line from the terminal.", get_input),
    routine("LIB$PUT_OUTPUT", "LIB$PUT_OUTPUT(text)", "Prints a line.", lib_put_output),
    routine("LIB$GET_LUN", "LIB$GET_LUN(channel)", "Reserves a channel number from 100 up.", get_channel),
    routine("LIB$FREE_LUN", "LIB$FREE_LUN(channel)", "Gives back a channel number.", lib_free_lun),
    routine("LIB$GET_SYMBOL|LIB$GET_LOGICAL", "LIB$GET_SYMBOL(name, result [, length])",
        "Reads an environment variable of this login, or a logical name of uvsh.toml.", lib_get_symbol),
    routine("LIB$SET_SYMBOL|LIB$SET_LOGICAL", "LIB$SET_SYMBOL(name, value)",
        "Sets an environment variable for the rest of this login.", lib_set_symbol),
    routine("LIB$PUT_COMMON", "LIB$PUT_COMMON(text)",
        "Keeps a string for a later program of this login, such as one that CHAIN starts.", lib_put_common),
    routine("LIB$GET_COMMON", "LIB$GET_COMMON(result)", "What LIB$PUT_COMMON has kept.", lib_get_common),
    routine("LIB$SIGNAL", "LIB$SIGNAL(condition)",
        "Raises a condition, for handlers that OPTION HANDLE admits. With none, it is shown, and only a severe one \
         ends the run.", signal),
    routine("LIB$STOP", "LIB$STOP(condition)", "Raises a condition as severe.", lib_stop),
    routine("SYS$EXIT", "SYS$EXIT(status)", "Ends the program. An even status is a failure.", sys_exit),
    routine("LIB$WAIT", "LIB$WAIT(seconds)", "Pauses, for a time that may have a fraction.", lib_wait),
    routine("STR$APPEND", "STR$APPEND(string, more)", "Adds to the end of a string.", str_append),
    routine("STR$COMPARE", "STR$COMPARE(string, string)", "-1, 0 or 1, with the shorter string padded.", str_compare),
    routine("STR$COMPARE_EQL", "STR$COMPARE_EQL(string, string)", "0 if the strings are the same, and else 1.",
        str_compare_eql),
    routine("STR$COPY_DX", "STR$COPY_DX(result, string)", "Copies a string.", str_copy_dx),
    routine("STR$DUPL_CHAR", "STR$DUPL_CHAR(result, count [, code])", "So many blanks, or so many of one character.",
        str_dupl_char),
    routine("STR$LEFT", "STR$LEFT(result, string, last)", "As LEFT$.", str_left),
    routine("STR$RIGHT", "STR$RIGHT(result, string, start)", "As RIGHT$.", str_right),
    routine("STR$LEN_EXTR", "STR$LEN_EXTR(result, string, start, length)", "As MID$.", str_len_extr),
    routine("STR$POS_EXTR", "STR$POS_EXTR(result, string, first, last)", "As SEG$.", str_pos_extr),
    routine("STR$PREFIX", "STR$PREFIX(string, more)", "Adds to the start of a string.", str_prefix),
    routine("STR$CONCAT", "STR$CONCAT(result, string, ...)", "Joins strings.", str_concat),
    routine("STR$CASE_BLIND_COMPARE", "STR$CASE_BLIND_COMPARE(string, string)", "-1, 0 or 1, whatever the letter case.",
        str_case_blind_compare),
    routine("STR$ELEMENT", "STR$ELEMENT(result, number, delimiter, string)",
        "One piece of a delimited string, counting from 0. The status is even if there is none.", str_element),
    routine("STR$FIND_FIRST_IN_SET", "STR$FIND_FIRST_IN_SET(string, set)",
        "Where the first character that is in the set is, or 0.", str_find_first_in_set),
    routine("STR$FIND_FIRST_NOT_IN_SET", "STR$FIND_FIRST_NOT_IN_SET(string, set)",
        "Where the first character that is not in the set is, or 0.", str_find_first_not_in_set),
    routine("STR$POSITION", "STR$POSITION(string, sought [, start])", "Where one string is in another, or 0.",
        str_position),
    routine("STR$TRIM", "STR$TRIM(result, string [, length])", "A string without its trailing blanks and tabs.",
        str_trim),
    routine("STR$UPCASE", "STR$UPCASE(result, string)", "A string in capitals.", str_upcase),
];

fn lib_date_time(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, system::now().strftime("%e-%^b-%Y %H:%M:%S%.2f").to_string().into())
}

fn lib_delete_file(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let removed = machine.channels.kill(machine.session, &x.name(0)?);
    Ok(removed.map_or_else(|fault| status::condition(&fault), |()| NORMAL))
}

fn lib_rename_file(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let (old, new) =
        (opening::path_of(machine.session, &x.name(0)?, "")?, opening::path_of(machine.session, &x.name(1)?, "")?);
    Ok(machine
        .channels
        .dispose(machine.session, old, Some(new))
        .map_or_else(|fault| status::condition(&fault), |()| NORMAL))
}

fn lib_do_command(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.session.chain(x.text(0)?.to_vec());
    machine.is_over = true;
    Ok(NORMAL)
}

fn lib_spawn(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.channels.flush()?;
    Ok(if matches!(machine.session.execute(x.text(0)?)?, session::Outcome::Done) { NORMAL } else { ABORT })
}

fn lib_put_output(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.write(0, &[x.text(0)?, b"\n"].concat()).map(|()| NORMAL)
}

fn lib_free_lun(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let freed = x.count(0)? as i64;
    machine.state.reserved_channels.retain(|number| *number != freed);
    Ok(NORMAL)
}

fn lib_get_symbol(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let name = x.name(0)?.to_uppercase();
    let value = machine.session.environment_variable(&name);
    value
        .or_else(|| names::configured(&machine.session.account, &name))
        .map_or(Ok(NO_SUCH_SYMBOL), |value| x.set_counted(1, value.into_vec()))
}

fn lib_set_symbol(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.session.environment.insert(x.name(0)?.to_uppercase().into(), OsString::from_vec(x.text(1)?.to_vec()));
    Ok(NORMAL)
}

fn lib_put_common(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.session.state::<Vsi>().login = x.text(0)?.to_vec();
    Ok(NORMAL)
}

fn lib_get_common(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, machine.session.state::<Vsi>().login.clone())
}

fn lib_stop(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Err(status::fault_of(x.count(0)? as i64 & !7 | 4))
}

fn sys_exit(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    (machine.state.status, machine.is_over) = (x.count(0)? as i64, true);
    Ok(NORMAL)
}

fn lib_wait(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    machine.session.terminal.sleep(Duration::from_secs_f64(x.get(0, false)?.real().clamp(0.0, 100_000.0)))?;
    Ok(NORMAL)
}

fn str_append(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, [x.text(0)?, x.text(1)?].concat())
}

fn str_compare(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(crate::vsi::value::compare_text(x.text(0)?, x.text(1)?) as i64)
}

fn str_compare_eql(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok((x.text(0)? != x.text(1)?).into())
}

fn str_copy_dx(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, x.text(1)?.to_vec())
}

fn str_dupl_char(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let mut text = Vec::new();
    strings::repeat(&mut text, x.count(1)?, if x.has(2) { x.count(2)? as u8 } else { b' ' })?;
    x.set_text(0, text)
}

fn str_left(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, strings::part(x.text(1)?, 1, x.count(2)?).to_vec())
}

fn str_right(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, strings::part(x.text(1)?, x.count(2)?, usize::MAX).to_vec())
}

fn str_len_extr(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, strings::part(x.text(1)?, x.count(2)?, x.count(3)?).to_vec())
}

fn str_pos_extr(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, strings::part(strings::part(x.text(1)?, 1, x.count(3)?), x.count(2)?, usize::MAX).to_vec())
}

fn str_prefix(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, [x.text(1)?, x.text(0)?].concat())
}

fn str_concat(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, (1..x.0.len()).map(|index| x.text(index)).collect::<Outcome<Vec<&[u8]>>>()?.concat())
}

fn str_case_blind_compare(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(crate::vsi::value::compare_text(&x.text(0)?.to_ascii_uppercase(), &x.text(1)?.to_ascii_uppercase()) as i64)
}

fn str_element(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let piece = x.text(3)?.split_str(x.text(2)?).nth(x.count(1)?).map(<[u8]>::to_vec);
    piece.map_or(Ok(ABORT), |piece| x.set_text(0, piece))
}

fn str_find_first_in_set(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(x.text(0)?.find_byteset(x.text(1)?).map_or(0, |index| index as i64 + 1))
}

fn str_find_first_not_in_set(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(x.text(0)?.find_not_byteset(x.text(1)?).map_or(0, |index| index as i64 + 1))
}

fn str_position(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    Ok(strings::search(x.text(0)?, x.text(1)?, if x.has(2) { x.count(2)? } else { 1 }))
}

fn str_trim(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_counted(0, strings::trimmed(x.text(1)?).to_vec())
}

fn str_upcase(_: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    x.set_text(0, x.text(1)?.to_ascii_uppercase())
}

pub fn routines() -> impl Iterator<Item = &'static (Topic, Routine)> {
    ROUTINES.iter().chain(searches::ROUTINES)
}

pub fn find(name: &str) -> Option<Routine> {
    routines().find(|(topic, _)| topic.is_called(name)).map(|(_, run)| *run)
}

fn signal(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let fault = status::fault_of(x.count(0)? as i64);
    if matches!(fault.severity(), Severity::None | Severity::Severe) || machine.is_guarded(fault.severity()) {
        return Err(fault);
    }
    machine.warn(fault);
    Ok(NORMAL)
}

fn get_input(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    match machine.ask(if x.has(1) { x.text(1)? } else { b"" }) {
        Err(fault) if fault.number() == fault::END_OF_FILE.number() => Ok(status::condition(&fault)),
        line => x.set_counted(0, line?),
    }
}

fn get_foreign(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    if machine.state.command.is_empty() && x.has(1) {
        return get_input(machine, x);
    }
    let mut is_quoted = false;
    let raise = |byte: &u8| {
        is_quoted ^= *byte == b'"';
        if is_quoted { *byte } else { byte.to_ascii_uppercase() }
    };
    x.set_counted(0, machine.state.command.iter().map(raise).collect())
}

fn get_channel(machine: &mut Machine, x: &mut Passed) -> Outcome<i64> {
    let reserved = &mut machine.state.reserved_channels;
    let free = (FIRST_RESERVED_CHANNEL..=LAST_CHANNEL).rev().find(|number| !reserved.contains(number));
    reserved.extend(free);
    x.set(0, Value::Integer(free.unwrap_or(-1))).map(|status| if free.is_some() { status } else { NO_CHANNEL_LEFT })
}
