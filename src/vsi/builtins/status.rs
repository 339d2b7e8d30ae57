//! What OpenVMS would say of a channel or an error: condition values, and the functions that give them.

use super::{Act, Builtin, Gives, Run, TEXT, channels, function};
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Fault, Outcome};
use crate::vsi::files::plain::BLOCK_BYTES;
use crate::vsi::files::{Device, Status};
use crate::vsi::machine::Machine;
use crate::vsi::syntax::tree::Organization;
use crate::vsi::types::LONG;
use crate::vsi::value::Value;

pub const ABORT: i64 = 44;
const RMS_NORMAL: i64 = 0x1_0001;
const RMS_DUPLICATE: i64 = 0x1_8011;
/// BASIC's own conditions are this, eight times the error's number, and a severity.
const BASIC_FACILITY: i64 = 0x1A_8000;
const SEVERE: i64 = 4;
const REWIND: i64 = 3;

/// Conditions of RMS, each with the error that BASIC makes of it.
#[rustfmt::skip]
const CONDITIONS: &[(&str, i64, Option<i32>)] = &[
    ("RMS$_NORMAL", RMS_NORMAL, None), ("RMS$_SUC", RMS_NORMAL, None), ("RMS$_OK_DUP", RMS_DUPLICATE, None),
    ("RMS$_FNF", 0x1_8292, Some(5)), ("RMS$_PRV", 0x1_829A, Some(10)), ("RMS$_EOF", 0x1_827A, Some(11)),
    ("RMS$_TMO", 0x1_81B0, Some(15)), ("RMS$_CHG", 0x1_849C, Some(130)), ("RMS$_CUR", 0x1_84B4, Some(131)),
    ("RMS$_DUP", 0x1_84EC, Some(134)), ("RMS$_FLK", 0x1_828A, Some(138)), ("RMS$_IOP", 0x1_8574, Some(141)),
    ("RMS$_NEF", 0x1_85E4, Some(149)), ("RMS$_REX", 0x1_82A2, Some(153)), ("RMS$_RLK", 0x1_82AA, Some(154)),
    ("RMS$_RNF", 0x1_82B2, Some(155)), ("RMS$_RSZ", 0x1_86A4, Some(156)), ("RMS$_RTB", 0x1_81A8, Some(157)),
];

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("FSP$", "FSP$(channel)",
        "32 bytes about an open file. They start with BYTE organization and format, BYTE attributes, WORD record size, \
         LONG blocks, WORD bucket size and WORD keys.", "i", TEXT, Run::Value(describe)),
    function("MAGTAPE", "MAGTAPE(function, count, channel)", "Function 3 rewinds the channel. There is no other.",
        "iii", Gives::Integer, Run::Value(rewind)),
    function("RMSSTATUS", "RMSSTATUS(channel [, STATUS | VALUE])",
        "How the latest operation on a channel ended, as a condition such as RMS$_EOF. The VALUE is 0.", "v?v",
        Gives::Status, Run::Value(of_channel)),
    function("STATUS", "STATUS",
        "The kind of device last opened or used: 7 for the terminal, 3 for the printer, 8 for a disk.", "",
        Gives::Exactly(LONG), Run::Value(status)),
    function("VMSSTATUS", "VMSSTATUS", "The condition behind the latest error.", "", Gives::Exactly(LONG),
        Run::Value(vmsstatus)),
];

fn status(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.channels.device_bits))
}

fn vmsstatus(machine: &mut Machine, _: &Call) -> Outcome<Value> {
    Ok(Value::Integer(machine.raised.as_ref().map_or(1, |raised| condition(&raised.fault))))
}

pub fn called(name: &str) -> Option<i64> {
    CONDITIONS.iter().find(|(known, ..)| *known == name).map(|(_, value, _)| *value)
}

pub fn condition(fault: &Fault) -> i64 {
    match (fault, fault.number()) {
        (Fault::Signalled(status), _) => (*status).into(),
        (_, None) => ABORT,
        (_, Some(number)) => CONDITIONS
            .iter()
            .find(|(.., error)| *error == Some(number))
            .map_or(BASIC_FACILITY + 8 * i64::from(number) + SEVERE, |(_, value, _)| *value),
    }
}

/// The number of the error of BASIC that goes with a condition.
pub fn error_behind(status: i64) -> Option<i32> {
    match fault_of(status) {
        Fault::Numbered(number) => Some(number),
        _ => CONDITIONS.iter().find(|(_, value, _)| *value == status)?.2,
    }
}

/// The error that signalling a condition raises.
pub fn fault_of(status: i64) -> Fault {
    if status & !0xFFF == BASIC_FACILITY {
        Fault::Numbered((status & 0xFFF) as i32 / 8)
    } else {
        Fault::Signalled(status as i32)
    }
}

/// Does a statement on a channel, and keeps how it ended.
pub fn noted(machine: &mut Machine, call: &Call, act: Act) -> Outcome {
    let (channel, done) = (machine.integer(call, 0), act(machine, call));
    machine.channels.note(channel, done)
}

fn of_channel(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let wants_value = machine.integer(call, 1) != 0;
    Ok(Value::Integer(match &machine.channels.get(machine.integer(call, 0))?.status {
        _ if wants_value => 0,
        Status::Normal => RMS_NORMAL,
        Status::Duplicate => RMS_DUPLICATE,
        Status::Failed(fault) => condition(fault),
    }))
}

fn rewind(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    if machine.integer(call, 0) != REWIND {
        return Err(fault::NOT_IMPLEMENTED.because("MAGTAPE has only function 3"));
    }
    channels::rewind(machine.channels.get(machine.integer(call, 2))?, None).map(|()| Value::Integer(0))
}

fn describe(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    const FIXED: u8 = 1;
    const VARIABLE: u8 = 2;
    const CARRIAGE_RETURN: u8 = 2;
    let open = machine.channels.get(machine.integer(call, 0))?;
    let (kind, attributes, size, keys) = match &open.device {
        Device::Records(records) => {
            let organization = match records.header.organization {
                Organization::Relative => 16,
                Organization::Indexed => 32,
                _ => 0,
            };
            (
                organization + if records.header.is_fixed { FIXED } else { VARIABLE },
                CARRIAGE_RETURN,
                records.header.size,
                records.header.keys.len(),
            )
        }
        Device::Blocks(_) => (FIXED, 0, open.size, 0),
        _ => (VARIABLE, CARRIAGE_RETURN, open.size, 0),
    };
    let blocks = open.path.metadata().map_or(0, |file| file.len().div_ceil(BLOCK_BYTES as u64));
    let parts: [&[u8]; 6] = [
        &[kind, attributes],
        &(size as u16).to_le_bytes(),
        &(blocks as u32).to_le_bytes(),
        &[0; 2],
        &(keys as u16).to_le_bytes(),
        &[0; 20],
    ];
    Ok(Value::Text(parts.concat()))
}
