//! The object record: compiled code, together with the recipe that made it.
//!
//! Its fields are `UVSH.OBJECT`, the layout's version, the bytecode's version, a CRC-32 of the last two fields, the
//! recipe and the code. The last two are postcard, with each line feed, field mark and escape byte escaped, so that a
//! directory file keeps them. Code of another bytecode version is compiled again from the recipe.

use bstr::ByteSlice;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::code::BYTECODE_VERSION;
use super::program::{Code, Recipe};
use super::vm::Program;
use crate::value::{FM, dynamic};

const MAGIC: &[u8] = b"UVSH.OBJECT";
const LAYOUT_VERSION: u32 = 1;
const ESCAPE: u8 = 0x1B;
const ESCAPED: [u8; 3] = [ESCAPE, b'\n', FM];

#[derive(Debug, thiserror::Error)]
pub enum Unusable {
    #[error("it is not object code that uvsh made")]
    Foreign,
    #[error("it is damaged")]
    Damaged,
    #[error("a newer uvsh made it")]
    Newer,
    #[error("an older uvsh made it, and its source no longer compiles")]
    Stale,
}

pub fn is_object(record: &[u8]) -> bool {
    dynamic::field(record, 1) == MAGIC
}

pub fn write(code: &Code, recipe: &Recipe) -> Vec<u8> {
    let body = dynamic::join([pack(recipe), pack(code)], FM);
    let numbers = [LAYOUT_VERSION, BYTECODE_VERSION, crc32fast::hash(&body)].map(|number| number.to_string());
    dynamic::join([MAGIC, numbers[0].as_bytes(), numbers[1].as_bytes(), numbers[2].as_bytes(), &body], FM)
}

pub fn read(record: &[u8]) -> Result<Program, Unusable> {
    let fields: Vec<&[u8]> = record.splitn(5, |byte| *byte == FM).collect();
    let [MAGIC, layout, bytecode, checksum, body] = fields[..] else {
        return Err(if is_object(record) { Unusable::Damaged } else { Unusable::Foreign });
    };
    let number =
        |field: &[u8]| field.to_str().ok().and_then(|digits| digits.parse::<u32>().ok()).ok_or(Unusable::Damaged);
    if number(layout)? > LAYOUT_VERSION {
        return Err(Unusable::Newer);
    }
    if number(checksum)? != crc32fast::hash(body) {
        return Err(Unusable::Damaged);
    }
    let recipe = || {
        unpack::<Recipe>(dynamic::field(body, 1)).filter(|recipe| !recipe.sources.is_empty()).ok_or(Unusable::Damaged)
    };
    let code = if number(bytecode)? == BYTECODE_VERSION { unpack(dynamic::field(body, 2)) } else { None };
    if let Some(code) = code
        && let Some(program) = Program::link(code, recipe()?)
    {
        return Ok(program);
    }
    super::recompile(&recipe()?).ok_or(Unusable::Stale)
}

fn pack(item: &impl Serialize) -> Vec<u8> {
    let plain = postcard::to_allocvec(item).expect("these types always serialize");
    let mut packed = Vec::with_capacity(plain.len() + plain.len() / 16);
    for byte in plain {
        match ESCAPED.iter().position(|special| *special == byte) {
            Some(index) => packed.extend([ESCAPE, b'0' + index as u8]),
            None => packed.push(byte),
        }
    }
    packed
}

fn unpack<T: DeserializeOwned>(packed: &[u8]) -> Option<T> {
    let mut pieces = packed.split_str(&[ESCAPE]);
    let mut plain = pieces.next()?.to_vec();
    for piece in pieces {
        let (code, rest) = piece.split_first()?;
        plain.push(*ESCAPED.get(usize::from(code.checked_sub(b'0')?))?);
        plain.extend_from_slice(rest);
    }
    postcard::from_bytes(&plain).ok()
}
