//! The statements that read and write tape.

use super::{Family, outcome, statement};
use crate::basic::vm::{Context, Run};
use crate::tape::{Found, Tape};
use crate::value::Value;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Tape", setup: "EXECUTE 'T.ATT' CAPTURING SAID", builtins: &[
    statement("READT [UNIT (#unit)] >block +then",
        "Reads the next block. ELSE is taken at a file mark (STATUS() 1), at the end (2) and with no tape (3).",
        "READT B ELSE PRINT STATUS() => 2", read),
    statement("WRITET [UNIT (#unit)] block +then",
        "Writes a block, cut to the block size. The empty string is refused.",
        "WRITET 'one' THEN REWIND THEN READT B THEN PRINT B => one", write),
    statement("WEOF [UNIT (#unit)] +then", "Writes a file mark.",
        "WEOF THEN REWIND THEN READT B ELSE PRINT STATUS() => 1", weof),
    statement("REWIND [UNIT (#unit)] +then", "Goes back to the start of the tape.",
        "REWIND THEN PRINT 'rewound' => rewound", rewind_statement),
]};

fn weof(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(unit(vm, &args[0]).map(|tape| tape.write(b"")).transpose()?.is_some().into())
}

fn rewind_statement(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    Ok(unit(vm, &args[0]).map(Tape::rewind).is_some().into())
}

/// The unit is the last digit of UniVerse's three.
fn unit<'v>(vm: &'v mut Context, code: &Value) -> Option<&'v mut Tape> {
    let number = (code.count() % 10) as u8;
    vm.status = if vm.session.tapes.contains_key(&number) { 0 } else { 3 };
    vm.session.tapes.get_mut(&number)
}

fn read(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    match unit(vm, &args[0]).map(Tape::read).transpose()? {
        Some(Found::Block(block)) => args[1] = block.into(),
        Some(Found::Mark) => vm.status = 1,
        Some(Found::End) => vm.status = 2,
        None => {}
    }
    Ok((vm.status == 0).into())
}

fn write(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let (block, pads) = (args[1].bytes(), vm.rules().files.pad_tape_blocks);
    let Some(tape) = unit(vm, &args[0]).filter(|_| !block.is_empty()) else { return Ok(outcome::ELSE) };
    let mut fitted = block.to_vec();
    fitted.resize(if pads { tape.block_size } else { block.len().min(tape.block_size) }, b' ');
    tape.write(&fitted)?;
    if fitted.len() < block.len() {
        vm.warn_worded(11, &[]);
    }
    Ok(outcome::THEN)
}
