//! The statements and functions for files. The first argument is the channel, where there is one.

use std::path::PathBuf;
use std::rc::Rc;

use bstr::ByteSlice;

use super::{Builtin, Gives, Run, function, input};
use crate::store::locks::Wait;
use crate::vsi::code::Call;
use crate::vsi::fault::{self, Outcome};
use crate::vsi::files::opening::{self, Request};
use crate::vsi::files::records::{Match, Sought};
use crate::vsi::files::sharing::Locking;
use crate::vsi::files::{self, Channel, Device, LAST_CHANNEL};
use crate::vsi::layout;
use crate::vsi::machine::Machine;
use crate::vsi::syntax::tree::Access;
use crate::vsi::types::{LONG, Type};
use crate::vsi::value::Value;

#[rustfmt::skip]
pub static FUNCTIONS: &[Builtin] = &[
    function("BUFSIZ", "BUFSIZ(channel)", "The bytes in a channel's buffer, or 0 if it is closed.", "i",
        Gives::Exactly(LONG), Run::Value(bufsiz)),
    function("GETRFA", "GETRFA(channel)",
        "The address of the record last read or written, for GET and FIND to return to.", "i",
        Gives::Exactly(Type::Rfa), Run::Value(address)),
];

fn bufsiz(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    Ok(Value::Integer(channel(machine, call).map_or(0, |open| open.size as i64)))
}

fn channel<'a>(machine: &'a mut Machine, call: &Call) -> Outcome<&'a mut Channel> {
    let number = machine.integer(call, 0);
    machine.channels.get(number)
}

fn name(machine: &Machine, call: &Call, index: usize) -> String {
    machine.text(call, index).to_str_lossy().into_owned()
}

fn path(machine: &mut Machine, call: &Call, index: usize) -> Outcome<PathBuf> {
    let name = name(machine, call, index);
    opening::path_of(machine.session, &name, "")
}

fn address(machine: &mut Machine, call: &Call) -> Outcome<Value> {
    let latest = match &channel(machine, call)?.device {
        Device::Records(records) => records.latest,
        Device::Lines(lines) => lines.current,
        _ => return Err(fault::ILLEGAL_OPERATION),
    };
    Ok(Value::Text(latest.ok_or(fault::NO_CURRENT_RECORD)?.to_le_bytes()[..Type::Rfa.size()].to_vec()))
}

/// Name, channel, default name, record size, and the index of the plan.
pub fn open(machine: &mut Machine, call: &Call) -> Outcome {
    let (number, unit) = (machine.integer(call, 1), Rc::clone(&machine.frame.unit));
    if !(1..=LAST_CHANNEL).contains(&number) {
        return Err(fault::BAD_CHANNEL);
    }
    let plan = &unit.opens[machine.integer(call, 4) as usize];
    let request = Request {
        name: &name(machine, call, 0),
        default_name: &name(machine, call, 2),
        record_size: machine.given(call, 3),
        map: plan.map.map(|area| Rc::clone(&machine.frame.areas[area as usize])),
        plan,
    };
    machine.channels.close(machine.session, number)?;
    machine.channels.flush()?;
    let opened = opening::open(machine.session, &machine.channels, request)?;
    machine.channels.insert(number, opened);
    Ok(())
}

pub fn note_fields(machine: &mut Machine, call: &Call) -> Outcome {
    channel(machine, call).map(|open| open.has_fields = true)
}

pub fn close(machine: &mut Machine, call: &Call) -> Outcome {
    machine.channels.close(machine.session, machine.integer(call, 0))
}

pub fn kill(machine: &mut Machine, call: &Call) -> Outcome {
    let name = name(machine, call, 0);
    machine.channels.kill(machine.session, &name).map_err(|fault| fault.because(&*name))
}

pub fn rename(machine: &mut Machine, call: &Call) -> Outcome {
    let (old, new) = (path(machine, call, 0)?, path(machine, call, 1)?);
    machine.channels.dispose(machine.session, old, Some(new))
}

/// The arguments are as `Parser::fetch` lists them.
fn fetch(machine: &mut Machine, call: &Call, reads: bool) -> Outcome<Vec<u8>> {
    let address = (call.arguments[2].of == Type::Rfa).then(|| layout::little_endian(&machine.text(call, 2)) as i64);
    let sought = match (machine.given(call, 1).or(address), machine.given(call, 3)) {
        (_, Some(number)) => Sought::Key {
            number,
            how: [Match::Equal, Match::EqualOrNext, Match::Next][machine.integer(call, 4) as usize],
            value: machine.value(call, 5),
        },
        (number, None) => number.map_or(Sought::Next, Sought::Number),
    };
    let wait = machine.given(call, 7).map_or(Wait::No, |count| {
        input::seconds(count).map_or(if count < 0 { Wait::Forever } else { Wait::No }, Wait::For)
    });
    let locking = match (machine.given(call, 6), machine.given(call, 8)) {
        (Some(_), _) => Locking::Regardless,
        (_, Some(_)) if !channel(machine, call)?.manner.keeps_locks => return Err(fault::ILLEGAL_LOCKING),
        (_, allowed) => {
            Locking::Allow([Access::None, Access::Read, Access::Modify][allowed.unwrap_or(0) as usize], wait)
        }
    };
    let number = machine.integer(call, 0);
    machine.channels.get(number)?.check_readable()?;
    let Channel { device, size, .. } = machine.channels.get(number)?;
    match (device, &sought) {
        (Device::Records(_), _) => machine.channels.fetch(number, &sought, reads, locking),
        (Device::Terminal, Sought::Next) => {
            let usual = machine.state.patience;
            machine.state.patience = machine.given(call, 7).map_or(usual, input::seconds);
            let line = machine.ask(b"");
            machine.state.patience = usual;
            line
        }
        (Device::Lines(lines), Sought::Number(position)) if address.is_some() => {
            lines.seek(*position as u64)?;
            let line = lines.read()?;
            if reads { Ok(line) } else { lines.seek(*position as u64).map(|()| line) }
        }
        (Device::Blocks(blocks), Sought::Next | Sought::Number(_)) => {
            let offset = if let Sought::Number(block) = sought { files::block_offset(block)? } else { blocks.next };
            let mut bytes: Vec<u8> = vec![0; *size];
            blocks.next = offset + if reads { size.next_multiple_of(files::plain::BLOCK_BYTES) } else { 0 };
            blocks.current = blocks.read_at(&mut bytes, offset)?.then_some(offset);
            blocks.current.map(|_| bytes).ok_or(fault::END_OF_FILE)
        }
        (_, Sought::Next) => machine.channels.get(number)?.read_line(),
        _ => Err(fault::ILLEGAL_OPERATION),
    }
}

pub fn get(machine: &mut Machine, call: &Call) -> Outcome {
    let record = fetch(machine, call, true)?;
    let open = channel(machine, call)?;
    layout::pad(&mut open.buffer.borrow_mut()[..open.size], &record, 0);
    let fits = record.len() <= open.size;
    machine.state.recount = record.len().min(open.size);
    if fits { Ok(()) } else { Err(fault::RECORD_TOO_BIG) }
}

pub fn find(machine: &mut Machine, call: &Call) -> Outcome {
    fetch(machine, call, false).map(drop)
}

/// The buffer, as far as the third argument counts.
fn buffered(machine: &mut Machine, call: &Call) -> Outcome<Vec<u8>> {
    let count = machine.given(call, 2);
    let open = channel(machine, call)?;
    open.buffer.borrow()[..open.size]
        .get(..count.map_or(open.size, |count| count as usize))
        .map(<[u8]>::to_vec)
        .ok_or(fault::RECORD_SIZE)
}

pub fn put(machine: &mut Machine, call: &Call) -> Outcome {
    let (record, cell, number) = (buffered(machine, call)?, machine.given(call, 1), machine.integer(call, 0));
    let open = machine.channels.get(number)?;
    open.release_automatic();
    open.put(machine.session, &record, cell)
}

fn rewrite(open: &mut Channel, record: Option<&[u8]>) -> Outcome {
    open.check_writable()?;
    if let (Device::Blocks(blocks), Some(record)) = (&mut open.device, record) {
        let offset = blocks.current.take().ok_or(fault::NO_CURRENT_RECORD)?;
        return blocks.write_at(record, offset);
    }
    open.records()?.rewrite(record).map(|()| open.release_automatic())
}

/// Without COUNT, a record keeps the length that GET found.
pub fn update(machine: &mut Machine, call: &Call) -> Outcome {
    let mut record = buffered(machine, call)?;
    let is_counted = machine.given(call, 2).is_some();
    let open = channel(machine, call)?;
    if !is_counted && let Device::Records(records) = &open.device {
        record.truncate(records.length_read.unwrap_or(record.len()));
    }
    rewrite(open, Some(&record))
}

pub fn delete(machine: &mut Machine, call: &Call) -> Outcome {
    rewrite(channel(machine, call)?, None)
}

pub fn scratch(machine: &mut Machine, call: &Call) -> Outcome {
    let open = channel(machine, call)?;
    match &mut open.device {
        Device::Terminal | Device::Printer | Device::Null => Ok(()),
        _ if open.manner.access != Access::Scratch => {
            Err(fault::ILLEGAL_ACCESS.because("SCRATCH needs ACCESS SCRATCH"))
        }
        Device::Lines(lines) => lines.truncate(),
        _ => open.records()?.truncate(),
    }
}

pub fn restore(machine: &mut Machine, call: &Call) -> Outcome {
    if machine.integer(call, 0) == 0 {
        return input::restore(machine, call);
    }
    let key = machine.given(call, 1);
    rewind(channel(machine, call)?, key)
}

pub fn rewind(open: &mut Channel, key: Option<i64>) -> Outcome {
    open.release_automatic();
    match &mut open.device {
        Device::Lines(lines) if key.is_none() => lines.seek(0)?,
        Device::Blocks(blocks) if key.is_none() => blocks.next = 0,
        _ => open.records()?.rewind(key)?,
    }
    Ok(())
}

pub fn unlock(machine: &mut Machine, call: &Call) -> Outcome {
    let open = channel(machine, call)?;
    let current = open.records().ok().and_then(|records| records.current.take().or(records.latest));
    open.release(|number| Some(number) == current);
    Ok(())
}

pub fn free(machine: &mut Machine, call: &Call) -> Outcome {
    unlock(machine, call)?;
    channel(machine, call).map(|open| open.release(|_| true))
}
